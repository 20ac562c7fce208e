"""The figures as a Markdown table or as JSON."""

import json
import os
from dataclasses import asdict

from bench_run.report import table

from .measure import Figures

Line = dict[str, object]

HEADINGS = {
    "name": "hub",
    "connections": "connections",
    "accepted_per_s": "accepted/s",
    "p50_ms": "p50 ms",
    "p99_ms": "p99 ms",
    "cpu_ms_per_1000": "CPU ms/1,000",
    "peak_mib": "peak MiB",
    "start_s": "start s",
    "non_202": "not 202",
    "stored_without_202": "stored without a 202",
    "load_average": "load average",
}


def disk_ceiling(connections: int, sync_ms: float) -> Line:
    """What a server would reach that did nothing but one sync for all its connections."""
    return {
        "name": "disk ceiling",
        "connections": connections,
        "accepted_per_s": int(connections * 1000 / sync_ms),
        "p50_ms": round(sync_ms, 3),
    }


def lines(measured: list[Figures], connections: list[int], sync_ms: float) -> list[Line]:
    ceilings = [disk_ceiling(count, sync_ms) for count in connections]
    return [*map(asdict, measured), *ceilings]


def cell(value: object) -> str:
    return "" if value is None else str(value)


def as_markdown(rows: list[Line]) -> str:
    body = [[cell(row.get(key)) for key in HEADINGS] for row in rows]
    return table(list(HEADINGS.values()), body)


def as_json(rows: list[Line], seconds: int, sync_ms: float) -> str:
    return json.dumps({"cores": os.cpu_count(), "seconds": seconds, "fdatasync_ms": sync_ms, "rows": rows}, indent=1)
