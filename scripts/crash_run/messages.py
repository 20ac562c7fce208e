"""Who takes part, and what they send."""

import hashlib
import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from random import Random

PROVIDER = "NCADEBON1"
REQUESTER = "NCAESMAD1"
# It reports the incidents.
REPORTER = "NCAPTLIS1"
# It reports the port calls, which are all in its own country.
HOST = "NCASESTO1"
OPERATOR = "operator"
ADDRESS = "CN=UVW,O=Provider B"
APPLICATION = "application"
HUB = "TRGTXECMXXX"
NCB = "NCBADEFFXXX"
PARTIES = ["PTYADEFFXXX", "PTYBDEFFXXX", "PTYCDEFFXXX"]
# The subject of the bank's certificate that `fairway init` makes.
BANK = "CN=XYZ,O=Party A"

REQUEST = "MS2SSN_Hazmat_Req"
RESPONSE = "MS2SSN_Hazmat_Res"
LEG_2 = "SSN2MS_Hazmat_Req"
LEG_4 = "SSN2MS_Hazmat_Res"
CALL_UPDATE = "MS2SSN_PortPlus_Not"
REPORT = "MS2SSN_Alert_Not"
COPY = "SSN2MS_Alert_Not"
ACK = "SSN2MS_Alert_Ack"
INSTRUCTION = "sese.023.001.11"
STATUS_ADVICE = "sese.024.001.12"
ISO = "urn:iso:std:iso:20022:tech:xsd:"
VESSELS = 10


@dataclass(frozen=True)
class Message:
    name: str
    reference: str
    route: str
    caller: str
    body: str


def credential(token: str) -> str:
    return f"token-sha256:{hashlib.sha256(token.encode()).hexdigest()}"


def directory(tokens: dict[str, str], provider_url: str, requester_url: str) -> str:
    def holding(holder: str) -> str:
        return f'credentials = ["{credential(tokens[holder])}"]'

    def administered(bic: str) -> str:
        return f'[[user]]\nid = "Admin{bic}"\nparty = "{bic}"\nroles = ["u2a-party-administrator:execution", "2-eyes"]'

    lines = [f'[[user]]\nid = "{OPERATOR}"\nroles = ["operator"]', holding(OPERATOR)]
    for name, url in [
        (PROVIDER, f'provider_url = "{provider_url}"'),
        (REQUESTER, f'requester_url = "{requester_url}"'),
    ]:
        lines += [f'[[authority]]\nid = "{name}"\nrole = "NCA"\nlocation = "{name[3:8]}"', url, holding(name)]
        lines += ['permissions = ["notify:*", "request:*"]']
    lines += [f'[[address]]\ndn = "{ADDRESS}"\nclosed_user_group = true', holding(ADDRESS)]
    lines += [f'[[party]]\nbic = "{NCB}"\nkind = "ncb"', administered(NCB)]
    for bic in PARTIES:
        lines += [f'[[party]]\nbic = "{bic}"\nkind = "counterparty"\nparent = "{NCB}"\naccounts = ["ASSET-{bic}"]']
        lines += [f'[[user]]\nid = "Manager{bic}"\nparty = "{bic}"\ndns = ["{BANK}"]']
        lines += ['roles = ["a2a-marketable-assets"]', administered(bic)]
        lines += [f'[[subscription]]\nparty = "{bic}"\nmessages = ["sese.024"]\naddress = "{ADDRESS}"']
    return "\n".join(lines) + "\n"


def maritime(name: str, reference: str, sender: str, attributes: str, content: str, second: int = 0) -> Message:
    """`second` orders messages by their SentAt."""
    sent_at = (datetime(2020, 1, 1, 10) + timedelta(seconds=second)).isoformat()
    header = f'Version="1.6" MSRefId="{reference}" SentAt="{sent_at}" Sender="{sender}" To="SSN" {attributes}'
    body = f'<Header {header}/><Body><OriginatorDetails From="{sender}"/>{content}</Body>'
    return Message(name, reference, "/ssn", sender, f'<{name} xmlns="urn:eu.emsa.ssn">{body}</{name}>')


def notification(reference: str, random: Random) -> Message:
    vessel = f'<VesselIdentification MMSINumber="{211_000_000 + random.randrange(VESSELS)}"/>'
    return maritime("MS2SSN_Hazmat_Not", reference, PROVIDER, "", f"<Notification>{vessel}</Notification>")


def request(reference: str, random: Random) -> Message:
    """Now and then for a vessel that nobody notifies."""
    criteria = f'<SearchCriteria MMSINumber="{211_000_000 + random.randrange(VESSELS + 1)}"/>'
    return maritime(REQUEST, reference, REQUESTER, f'TimeoutValue="{random.choice([1, 3, 8])}"', criteria)


def response(dialogue: str) -> Message:
    attributes = f'SSNRefId="{dialogue}" StatusCode="OK"'
    return maritime(RESPONSE, dialogue, PROVIDER, attributes, "<Details><Cargo>Paint</Cargo></Details>")


def nest(path: str, content: str) -> str:
    for name in reversed(path.split("/")):
        content = f"<{name}>{content}</{name}>"
    return content


def instruction_file(party: str, count: int) -> str:
    """A head.002 file, which lets one call of `fairway sign` sign them all. References sort in the order of sending."""
    names = {"BICFI": party, "ClrSysMmbId/MmbId": f"Manager{party}", "Othr/Id": NCB}
    sides = nest("Fr/FIId/FinInstnId", "".join(nest(*pair) for pair in names.items()))
    sides += nest("To/FIId/FinInstnId/BICFI", HUB)
    facts = nest("MsgDefIdr", INSTRUCTION) + nest("CreDt", f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}")
    content = nest("SctiesSttlmTxInstr/QtyAndAcctDtls/SfkpgAcct/Id", f"ASSET-{party}")
    payloads = "".join(
        f'<Pyld><BizData xmlns="{ISO}head.003.001.01">'
        f'<AppHdr xmlns="{ISO}head.001.001.01">{sides}<BizMsgIdr>{party}-{number:06}</BizMsgIdr>{facts}</AppHdr>'
        f'<Document xmlns="{ISO}{INSTRUCTION}">{content}</Document></BizData></Pyld>'
        for number in range(count)
    )
    return f'<Xchg xmlns="{ISO}head.002.001.01"><PyldDesc/>{payloads}</Xchg>'


def instructions(signed_file: str) -> list[Message]:
    bodies = re.findall("<Pyld>(.*?)</Pyld>", signed_file, re.DOTALL)
    return [Message(INSTRUCTION, field("BizMsgIdr", body), "/nsp/ecms", ADDRESS, body) for body in bodies]


def status_advices(party: str, count: int) -> list[Message]:
    """From the application to a party, whose address pulls them. References sort in the order of sending."""
    references = (f"{party}-{number:06}" for number in range(count))
    document = (
        f'<Document xmlns="{ISO}{STATUS_ADVICE}">{nest("SctiesSttlmTxStsAdvc/TxId/AcctOwnrTxId", "%s")}</Document>'
    )
    return [
        Message(STATUS_ADVICE, it, f"/ecms/outbound?party={party}&reference={it}", APPLICATION, document % it)
        for it in references
    ]


def field(name: str, xml: str) -> str:
    """The first attribute or element of that name, or nothing."""
    found = re.search(rf'(?:\s{name}="|<{name}>)([^"<]*)', xml)
    return found[1] if found else ""
