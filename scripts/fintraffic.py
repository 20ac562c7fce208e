#!/usr/bin/env python3
"""Turn Fintraffic's open data into SafeSeaNet notifications, one file each.

    fintraffic.py port-calls calls.json out --sender NCAFIHEL1 --from PORFIRAU01
    fintraffic.py reported-times calls.json out --sender NCAFIHEL1 --from PORFIRAU01
    fintraffic.py vessels vessels.csv out --sender NCAFIHEL1 --from PORFIRAU01

A port call becomes an MS2SSN_Port_Not, and a row of the vessel list an MS2SSN_Ship_Not.
With reported-times, a port call becomes an MS2SSN_PortPlus_Not for each of its ETA, ETD, ATA and ATD, sent when that
time was reported. The files' names sort by that moment. A ship without a number is left for the hub to refuse.
The same input gives the same bytes, so a hub takes a second run for repeats.
Exit status: 0 fine, 1 some records could not be converted, 2 wrong call or unreadable input.
"""

import argparse
import csv
import json
import re
import sys
import xml.etree.ElementTree as ET
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

Record = dict[str, Any]
Attributes = dict[str, str]

# A position is given in 1/10,000 minute.
UNITS_PER_DEGREE = 600_000
# Where a PortPlus notification has each of the source's times.
TIMES = {
    "eta": ("VoyageInformation", "ETAToPortOfCall"),
    "etd": ("VoyageInformation", "ETDFromPortOfCall"),
    "ata": ("ArrivalNotificationDetails", "ATAPortOfCall"),
    "atd": ("DepartureNotificationDetails", "ATDPortOfCall"),
}
# Finnish for "not known".
UNKNOWN_BERTH = "ei tiedossa"


@dataclass
class Notification:
    type: str
    # It has the time in it, since an update needs an MSRefId of its own.
    reference: str
    sent_at: str
    elements: dict[str, Attributes]
    version: str = "1.6"
    # N for new or U for an update, in a PortPlus notification.
    update_status: str = ""


@dataclass(frozen=True, order=True)
class ReportedTime:
    reported_at: str
    # A key of TIMES.
    kind: str
    time: str


def compact(time: str) -> str:
    return re.sub("[-:]", "", time)


def text(value: object) -> str:
    """The source writes null, nothing or a space for what it does not know."""
    return "" if value is None else re.sub(r"[\x00-\x1f]", " ", str(value)).strip()


def number(value: object, digits: int) -> str:
    """JSON numbers have lost their leading zeros, and 0 means unknown."""
    return text(value).zfill(digits) if text(value).strip("0") else ""


def utc(value: object) -> str:
    if not text(value):
        return ""
    time = datetime.fromisoformat(text(value))
    return (time.astimezone(UTC) if time.tzinfo else time).strftime("%Y-%m-%dT%H:%M:%S")


def location(value: object) -> str:
    """The source also has codes of its own, which SafeSeaNet has no place for."""
    return text(value) if re.fullmatch("[A-Z]{2}[A-Z0-9]{3}", text(value)) else ""


def required(value: str, name: str) -> str:
    if not value:
        raise ValueError(f"it has no usable {name}")
    return value


def vessel(record: Record, *, imo: str, mmsi: str, call_sign: str, name: str, flag: str) -> Attributes:
    """The keyword arguments name the record's fields."""
    numbers = {"IMONumber": number(record.get(imo), 7), "MMSINumber": number(record.get(mmsi), 9)}
    return numbers | {
        "CallSign": text(record.get(call_sign)),
        "ShipName": text(record.get(name)),
        "Flag": text(record.get(flag)),
    }


def vessel_of_call(call: Record) -> Attributes:
    return vessel(call, imo="imoLloyds", mmsi="mmsi", call_sign="radioCallSign", name="vesselName", flag="nationality")


def ship_number(identification: Attributes, fields: str) -> str:
    return required(identification["IMONumber"] or identification["MMSINumber"], fields)


def call_id(call: Record) -> int:
    return int(required(text(call.get("portCallId")), "portCallId"))


def ports(call: Record) -> Attributes:
    return {
        "PortOfCall": required(location(call.get("portToVisit")), "portToVisit"),
        "LastPort": location(call.get("prevPort")),
        "NextPort": location(call.get("nextPort")),
    }


def persons_on_arrival(call: Record) -> str:
    """A count of 0 means that none was declared."""
    for declaration in call.get("imoInformation") or []:
        if declaration.get("imoGeneralDeclaration") == "Arrival":
            return str((declaration.get("numberOfCrew") or 0) + (declaration.get("numberOfPassangers") or 0) or "")
    return ""


def port_call(call: Record) -> list[Notification]:
    berths = call.get("portAreaDetails") or []
    identification = vessel_of_call(call)
    ship_number(identification, "imoLloyds or mmsi")
    voyage = ports(call) | {
        "ETA": min((utc(berth["eta"]) for berth in berths if berth.get("eta")), default=""),
        "ETD": max((utc(berth["etd"]) for berth in berths if berth.get("etd")), default=""),
        "TotalPersonsOnBoard": persons_on_arrival(call),
    }
    subject = f"call-{call_id(call)}"
    sent_at = required(utc(call.get("portCallTimestamp")), "portCallTimestamp")
    elements = {"VesselIdentification": identification, "VoyageInformation": voyage}
    return [Notification("Port", f"{subject}-{compact(sent_at)}", sent_at, elements)]


def reported_times(call: Record) -> list[ReportedTime]:
    """In the order of their reports. A call begins at its first berth and ends at its last; shifts are left out."""
    times = []
    for kind in TIMES:
        berths = [berth for berth in call.get("portAreaDetails") or [] if text(berth.get(kind))]
        if not berths:
            continue
        berths.sort(key=lambda berth: utc(berth[kind]))
        berth = berths[0] if kind in ("eta", "ata") else berths[-1]
        reported_at = utc(berth.get(f"{kind}Timestamp")) or utc(call.get("portCallTimestamp"))
        times.append(ReportedTime(required(reported_at, f"{kind}Timestamp"), kind, utc(berth[kind])))
    return sorted(times)


def first_known_berth(call: Record) -> str:
    names = (text(berth.get("berthName")) for berth in call.get("portAreaDetails") or [])
    return next((name for name in names if name and name.lower() != UNKNOWN_BERTH), "")


def port_plus(call: Record) -> list[Notification]:
    """Each states one time. The rest is the same in all of them, since the source keeps no history of it."""
    voyage = {"ShipCallId": str(call_id(call))} | ports(call) | {"PositionInPortOfCall": first_known_berth(call)}
    notifications: list[Notification] = []
    for report in reported_times(call):
        elements = {"VesselIdentification": vessel_of_call(call), "VoyageInformation": dict(voyage)}
        if persons := persons_on_arrival(call):
            elements["PreArrival24HoursNotificationDetails"] = {"POBVoyageTowardsPortOfCall": persons}
        block, attribute = TIMES[report.kind]
        elements.setdefault(block, {})[attribute] = f"{report.time}Z"
        reference = f"{compact(report.reported_at)}-{call_id(call)}-{report.kind}"
        status = "U" if notifications else "N"
        notifications.append(Notification("PortPlus", reference, f"{report.reported_at}Z", elements, "3.0", status))
    if not notifications:
        raise ValueError("it has no reported time")
    return notifications


def ship_position(row: Record) -> list[Notification]:
    def angle(field: str) -> str:
        return str(round(float(required(text(row.get(field)), field)) * UNITS_PER_DEGREE))

    identification = vessel(row, imo="imo", mmsi="mmsi", call_sign="callsign", name="name", flag="natcode")
    ship = ship_number(identification, "imo or mmsi")
    seen_at = required(utc(row.get("timestamp")), "timestamp")
    position = {"Latitude": angle("lat"), "Longitude": angle("lon"), "Timestamp": seen_at}
    elements = {"VesselIdentification": identification, "Position": position}
    return [Notification("Ship", f"ship-{int(ship)}-{compact(seen_at)}", seen_at, elements)]


def read_port_calls(path: Path) -> list[Record]:
    document = json.loads(path.read_bytes())
    calls = document.get("portCalls") if isinstance(document, dict) else None
    if not isinstance(calls, list) or not all(isinstance(call, dict) for call in calls):
        raise ValueError("it has no list of portCalls")
    return calls


def read_vessels(path: Path) -> list[Record]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def to_xml(notification: Notification, sender: str, originator: str) -> bytes:
    root = ET.Element(f"MS2SSN_{notification.type}_Not", xmlns="urn:eu.emsa.ssn")
    header = {"Version": notification.version, "MSRefId": notification.reference, "SentAt": notification.sent_at}
    ET.SubElement(root, "Header", header, Sender=sender, To="SSN")
    body = ET.SubElement(root, "Body")
    ET.SubElement(body, "OriginatorDetails", From=originator)
    if notification.update_status:
        ET.SubElement(body, "NotificationStatus", UpdateStatus=notification.update_status)
    parent = ET.SubElement(body, "Notification")
    for name, attributes in notification.elements.items():
        ET.SubElement(parent, name, {key: value for key, value in attributes.items() if value})
    ET.indent(root)
    document: bytes = ET.tostring(root, encoding="UTF-8", xml_declaration=True)
    return document + b"\n"


SOURCES: dict[str, tuple[Callable[[Path], list[Record]], Callable[[Record], list[Notification]]]] = {
    "port-calls": (read_port_calls, port_call),
    "reported-times": (read_port_calls, port_plus),
    "vessels": (read_vessels, ship_position),
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=SOURCES)
    parser.add_argument("input", type=Path)
    parser.add_argument("out", type=Path, help="the folder for the messages")
    parser.add_argument("--sender", required=True, metavar="ID", help="the authority that will post them")
    parser.add_argument("--from", required=True, metavar="ID", dest="originator", help="the one that answers for them")
    args = parser.parse_args()
    read, convert = SOURCES[args.kind]

    written: set[str] = set()
    converted = 0
    try:
        records = read(args.input)
        args.out.mkdir(parents=True, exist_ok=True)
        for index, record in enumerate(records, start=1):
            try:
                notifications = convert(record)
                if repeated := written.intersection(each.reference for each in notifications):
                    raise ValueError(f"an earlier record is {min(repeated)} too")
            except (ValueError, TypeError, AttributeError, OverflowError) as error:
                print(f"{args.input}: record {index} is left out: {error}", file=sys.stderr)
                continue
            for notification in notifications:
                xml = to_xml(notification, args.sender, args.originator)
                (args.out / f"{notification.reference}.xml").write_bytes(xml)
                written.add(notification.reference)
            converted += 1
    except (OSError, ValueError, csv.Error) as error:
        print(f"error: cannot convert {args.input}: {error}", file=sys.stderr)
        return 2
    if convert is port_plus:
        print(f"wrote {len(written)} notifications for {converted} of {len(records)} port calls to {args.out}")
    else:
        print(f"wrote {converted} of {len(records)} notifications to {args.out}")
    return 0 if converted == len(records) else 1


if __name__ == "__main__":
    sys.exit(main())
