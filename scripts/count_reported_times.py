#!/usr/bin/env python3
"""Count the ATAs and ATDs in a file of Fintraffic's port calls, as the hub's report should.

    count_reported_times.py calls.json [--late-after-hours 3]

It reads only the JSON file, and shares no code with the hub or with fintraffic.py, so it can check both.
A call arrives at its first berth and departs from its last.
A ship without any number is left out, since a hub refuses it.
"""

import argparse
import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

MISSING_AFTER = timedelta(days=1)


def times(call: dict[str, Any], kind: str) -> list[tuple[datetime, datetime]]:
    """Each berth's time of this kind, with the time of its report, earliest first."""
    found = []
    for berth in call["portAreaDetails"]:
        if berth.get(kind):
            reported_at = berth.get(f"{kind}Timestamp") or call["portCallTimestamp"]
            found.append((datetime.fromisoformat(berth[kind]), datetime.fromisoformat(reported_at)))
    return sorted(found, key=lambda pair: pair[0])


def count(calls: list[dict[str, Any]], late_after: timedelta, now: datetime) -> dict[str, dict[str, int]]:
    counts = {kind: {"reported": 0, "late": 0, "missing": 0} for kind in ("ata", "atd")}
    for call in calls:
        if not call["imoLloyds"] and not call["mmsi"]:
            continue
        arrival = times(call, "ata")[:1]
        departure = times(call, "atd")[-1:]
        for kind, stated in (("ata", arrival), ("atd", departure)):
            for time, reported_at in stated:
                counts[kind]["reported"] += 1
                counts[kind]["late"] += reported_at - time > late_after
        for estimate, _ in times(call, "etd")[-1:] or times(call, "eta")[:1]:
            if not departure and now - estimate > MISSING_AFTER:
                counts["atd" if arrival else "ata"]["missing"] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("input", type=Path)
    parser.add_argument("--late-after-hours", type=float, default=3)
    args = parser.parse_args()
    calls = json.loads(args.input.read_bytes())["portCalls"]
    print(json.dumps(count(calls, timedelta(hours=args.late_after_hours), datetime.now(UTC))))


if __name__ == "__main__":
    main()
