"""The port calls and the incidents: who takes part, and what they send."""

import re
from datetime import UTC, datetime, timedelta
from random import Random

from .messages import CALL_UPDATE, HOST, REPORT, REPORTER, Message, credential, maritime, nest

# A receipt's transaction writes to 8 recipients, so a report to all of these takes a second one.
STATIONS = [f"CSTFRSTA{number:02}" for number in range(11)]
CALLS = 3
# The attributes that an update may state, and their names in JSON.
CALL_FIELDS = {"PositionInPortOfCall": "berth", "LastPort": "last_port", "NextPort": "next_port"}
FIRST_UPDATED_SHIP = 265_000_000
FIRST_RACING_SHIP = 266_000_000


def directory(tokens: dict[str, str], copies_url: str, acks_url: str) -> str:
    lines = []
    for name, url in [(REPORTER, acks_url), (HOST, copies_url), *((station, copies_url) for station in STATIONS)]:
        lines += [f'[[authority]]\nid = "{name}"\nrole = "{name[:3]}"\nlocation = "{name[3:8]}"']
        lines += [f'alert_url = "{url}"\npermissions = ["notify:*"]']
        if name in tokens:
            lines += [f'credentials = ["{credential(tokens[name])}"]']
    return "\n".join(lines) + "\n"


def call_update(reference: str, ship: int, attributes: str, second: int = 0) -> Message:
    """Each ship has one call, whose ShipCallId is the ship's number."""
    content = (
        f'<NotificationStatus UpdateStatus="U"/><Notification><VesselIdentification MMSINumber="{ship}"/>'
        f'<VoyageInformation ShipCallId="{ship}" PortOfCall="SESTO" {attributes}/></Notification>'
    )
    return maritime(CALL_UPDATE, reference, HOST, "", content, second)


def call_updates(count: int, random: Random) -> list[Message]:
    """Each states some of the fields, and they are not posted in the order of their SentAt."""
    updates = []
    for number, second in enumerate(random.sample(range(count), count)):
        stated = random.sample(list(CALL_FIELDS), random.randint(1, 2))
        attributes = " ".join(f'{name}="SE{random.randrange(1000):03}"' for name in stated)
        updates.append(call_update(f"call-{number}", FIRST_UPDATED_SHIP + random.randrange(CALLS), attributes, second))
    return updates


def report(incident: str, number: int, vessel: str, distribution: str) -> Message:
    """An incident's references sort in the order of sending."""
    content = f'<Notification>{vessel}<Incident Type="POLREP" IncidentID="{incident}"/>{distribution}</Notification>'
    return maritime(REPORT, f"{incident}-{number:06}", REPORTER, "", content, number)


def naming(stations: list[str]) -> str:
    return nest("Distribution", "".join(f'<Recipient Authority="{station}"/>' for station in stations))


def wide_report(incident: str, number: int) -> Message:
    return report(incident, number, "", naming(STATIONS))


def reports(count: int) -> list[list[Message]]:
    """Those of two incidents, which share some recipients."""
    wide = [wide_report("wide", number) for number in range(count)]
    narrow = [report("narrow", number, "", naming(STATIONS[:2])) for number in range(count)]
    return [wide, narrow]


def race(number: int) -> tuple[Message, Message]:
    """A new ship's first call, and a report that has no recipient but the country of that call."""
    ship = FIRST_RACING_SHIP + number
    eta = f'ETAToPortOfCall="{datetime.now(UTC) + timedelta(days=1):%Y-%m-%dT%H:%M:%SZ}"'
    vessel = f'<VesselIdentification MMSINumber="{ship}"/>'
    along_route = report(f"race{number}", 0, vessel, '<Distribution AlongRoute="true"/>')
    return call_update(f"race-call-{number}", ship, eta), along_route


def is_along_route(report: Message) -> bool:
    return "AlongRoute" in report.body


def recipients_of(report: Message) -> list[str]:
    return [HOST] if is_along_route(report) else re.findall('Authority="([^"]*)"', report.body)
