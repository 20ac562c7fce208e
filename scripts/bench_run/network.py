"""Who takes part, and what they send."""

from dataclasses import dataclass

from crash_run.messages import OPERATOR, PROVIDER, REQUESTER, credential

STATES = 25
# Its Requester URL is the one that `backlog` lets refuse connections.
OUTSIDER = "NCAFIHEL1"
QUIET_PORT = "PORESTAR01"
NCA_PERSON, PORT_PERSON = "nca-person", "port-person"
NCAS = [REQUESTER, PROVIDER, *(f"NCA{number:02}" for number in range(2, STATES))]


@dataclass(frozen=True)
class Urls:
    provider: str = "pull"
    requester: str = "pull"
    outsider: str = "pull"


def ports(authorities: int) -> list[tuple[str, str]]:
    """The busy ports of a directory of that size, each after its NCA."""
    others = range(max(authorities - STATES - 3, STATES))
    return [(REQUESTER, "PORESBCN01"), *((NCAS[number % STATES], f"POR{number:06}") for number in others)]


def directory(tokens: dict[str, str], authorities: int, urls: Urls) -> str:
    def holding(holder: str) -> str:
        return f'credentials = ["{credential(tokens[holder])}"]'

    lines = [f'[[user]]\nid = "{OPERATOR}"\nroles = ["operator"]', holding(OPERATOR)]
    for person, employer in [(NCA_PERSON, REQUESTER), (PORT_PERSON, QUIET_PORT)]:
        lines += [f'[[user]]\nid = "{person}"\nauthority = "{employer}"']
        lines += ['roles = ["ssn-web:execution", "ssn-administrator:execution", "2-eyes"]']
    for nca in [*NCAS, OUTSIDER]:
        lines += [f'[[authority]]\nid = "{nca}"\nrole = "NCA"\nlocation = "ESMAD"', holding(nca)]
        lines += ['permissions = ["dispatch", "notify:*", "request:*"]', f'provider_url = "{urls.provider}"']
        lines += [f'requester_url = "{urls.outsider if nca == OUTSIDER else urls.requester}"']
    for nca, port in [*ports(authorities), (REQUESTER, QUIET_PORT)]:
        lines += [f'[[authority]]\nid = "{port}"\nrole = "POR"\nlocation = "ESBCN"\nparent = "{nca}"']
        lines += ['permissions = ["notify:Port", "request:Ship"]']
    return "\n".join(lines) + "\n"


def imo(vessel: int) -> str:
    digits = str(800_000 + vessel)
    return f"{digits}{sum(int(digit) * (7 - place) for place, digit in enumerate(digits)) % 10}"


def template(name: str, content: str) -> str:
    """Takes, with %: a prefix, a serial number, the time, the sender, the originator, an IMO number and its vessel."""
    header = '<Header Version="1.6" MSRefId="%s-%09d" SentAt="%s" Sender="%s" To="SSN"/>'
    body = f'<Body><OriginatorDetails From="%s"/>{content}</Body>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{name} xmlns="urn:eu.emsa.ssn">{header}{body}</{name}>'


def filled(text: str, reference: str, sender: str, vessel: int) -> str:
    return text % (reference, 0, "2020-01-01T10:00:00", sender, sender, imo(vessel), vessel)


NUMBERS = 'IMONumber="%s" MMSINumber="211%06d"'
VESSEL = f'<VesselIdentification {NUMBERS} CallSign="DABC" ShipName="NORTHERN LIGHT" Flag="DE"/>'
VOYAGE = (
    '<VoyageInformation PortOfCall="ESBCN" LastPort="DEHAM" NextPort="FIHEL" ETA="2030-03-01T08:00:00"'
    ' ETD="2030-03-02T20:00:00" TotalPersonsOnBoard="19"/>'
)
CONTACT = '<ContactDetails Name="Harbour office" Phone="+49400000000" EMail="office@harbour.example"/>'
# The hub answers a request for a port call itself, from the contact. One for hazmat goes to the provider.
PORT_CALL = template("MS2SSN_Port_Not", f"<Notification>{VESSEL}{VOYAGE}{CONTACT}</Notification>")
HAZMAT = template("MS2SSN_Hazmat_Not", f'<Notification>{VESSEL}<HazmatSummary IMOHazardClass="3"/></Notification>')
PORT_REQUEST, HAZMAT_REQUEST, UNANSWERABLE_REQUEST = (
    template(f"MS2SSN_{kind}_Req", f"<SearchCriteria {NUMBERS}/>") for kind in ("Port", "Hazmat", "Security")
)
