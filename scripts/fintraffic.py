#!/usr/bin/env python3
"""Turn Fintraffic's open data into SafeSeaNet notifications, one file each.

    fintraffic.py port-calls calls.json out --sender NCAFIHEL1 --from PORFIRAU01
    fintraffic.py vessels vessels.csv out --sender NCAFIHEL1 --from PORFIRAU01

A port call becomes an MS2SSN_Port_Not, and a row of the vessel list an MS2SSN_Ship_Not.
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


@dataclass
class Notification:
    type: str
    subject: str
    sent_at: str
    elements: dict[str, Attributes]

    @property
    def reference(self) -> str:
        """Has the time in it, since an update needs an MSRefId of its own."""
        return f"{self.subject}-{re.sub('[-:]', '', self.sent_at)}"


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
    required("".join(numbers.values()), f"{imo} or {mmsi}")
    return numbers | {
        "CallSign": text(record.get(call_sign)),
        "ShipName": text(record.get(name)),
        "Flag": text(record.get(flag)),
    }


def persons_on_arrival(call: Record) -> str:
    """A count of 0 means that none was declared."""
    for declaration in call.get("imoInformation") or []:
        if declaration.get("imoGeneralDeclaration") == "Arrival":
            return str((declaration.get("numberOfCrew") or 0) + (declaration.get("numberOfPassangers") or 0) or "")
    return ""


def port_call(call: Record) -> Notification:
    berths = call.get("portAreaDetails") or []
    identification = vessel(
        call, imo="imoLloyds", mmsi="mmsi", call_sign="radioCallSign", name="vesselName", flag="nationality"
    )
    voyage = {
        "PortOfCall": required(location(call.get("portToVisit")), "portToVisit"),
        "LastPort": location(call.get("prevPort")),
        "NextPort": location(call.get("nextPort")),
        "ETA": min((utc(berth["eta"]) for berth in berths if berth.get("eta")), default=""),
        "ETD": max((utc(berth["etd"]) for berth in berths if berth.get("etd")), default=""),
        "TotalPersonsOnBoard": persons_on_arrival(call),
    }
    return Notification(
        "Port",
        f"call-{int(required(text(call.get('portCallId')), 'portCallId'))}",
        required(utc(call.get("portCallTimestamp")), "portCallTimestamp"),
        {"VesselIdentification": identification, "VoyageInformation": voyage},
    )


def ship_position(row: Record) -> Notification:
    def angle(field: str) -> str:
        return str(round(float(required(text(row.get(field)), field)) * UNITS_PER_DEGREE))

    identification = vessel(row, imo="imo", mmsi="mmsi", call_sign="callsign", name="name", flag="natcode")
    seen_at = required(utc(row.get("timestamp")), "timestamp")
    position = {"Latitude": angle("lat"), "Longitude": angle("lon"), "Timestamp": seen_at}
    subject = f"ship-{int(identification['IMONumber'] or identification['MMSINumber'])}"
    return Notification("Ship", subject, seen_at, {"VesselIdentification": identification, "Position": position})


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
    header = {"Version": "1.6", "MSRefId": notification.reference, "SentAt": notification.sent_at}
    ET.SubElement(root, "Header", header, Sender=sender, To="SSN")
    body = ET.SubElement(root, "Body")
    ET.SubElement(body, "OriginatorDetails", From=originator)
    parent = ET.SubElement(body, "Notification")
    for name, attributes in notification.elements.items():
        ET.SubElement(parent, name, {key: value for key, value in attributes.items() if value})
    ET.indent(root)
    document: bytes = ET.tostring(root, encoding="UTF-8", xml_declaration=True)
    return document + b"\n"


SOURCES: dict[str, tuple[Callable[[Path], list[Record]], Callable[[Record], Notification]]] = {
    "port-calls": (read_port_calls, port_call),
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
    try:
        records = read(args.input)
        args.out.mkdir(parents=True, exist_ok=True)
        for index, record in enumerate(records, start=1):
            try:
                notification = convert(record)
                if notification.reference in written:
                    raise ValueError(f"an earlier record is {notification.reference} too")
            except (ValueError, TypeError, AttributeError, OverflowError) as error:
                print(f"{args.input}: record {index} is left out: {error}", file=sys.stderr)
                continue
            (args.out / f"{notification.reference}.xml").write_bytes(to_xml(notification, args.sender, args.originator))
            written.add(notification.reference)
    except (OSError, ValueError, csv.Error) as error:
        print(f"error: cannot convert {args.input}: {error}", file=sys.stderr)
        return 2
    print(f"wrote {len(written)} of {len(records)} notifications to {args.out}")
    return 0 if len(written) == len(records) else 1


if __name__ == "__main__":
    sys.exit(main())
