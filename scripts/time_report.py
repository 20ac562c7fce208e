#!/usr/bin/env python3
"""Time `fairway report` for a month of 10 million messages, on a SQLite store whose sums are filled in directly.

    time_report.py target/release/fairway

A whole month reads the sums and no message, so the journal is left empty. Each of 30 states has every figure in every
hour, with 8 rules and 150 distinct answer times a day, and 60,000 calls wait for their ATA.
"""

import json
import resource
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

HOUR = 3_600_000_000
START = int(datetime(2026, 1, 1, tzinfo=UTC).timestamp()) * 1_000_000
STATES = [f"authority:NCA{number:02}" for number in range(30)]
# One state's counts in one hour.
FIGURES = {"accepted": 441, "warnings": 9, "asked": 34, "answered": 30, "timed_out": 2, "not_available": 2}
FIGURES |= {"ata_reported": 40, "ata_late": 4, "atd_reported": 40, "atd_late": 4}


def hourly_sums() -> Iterator[tuple[int, str, str, str, int]]:
    for hour in range(31 * 24):
        counts = [(figure, "", count) for figure, count in FIGURES.items()]
        counts += [("refused", f"rule-{rule}", 1) for rule in range(8)]
        counts += [("answer_time", str(10 * (1 + (30 * hour + answer) % 150)), 1) for answer in range(30)]
        for state in STATES:
            yield from ((START + hour * HOUR, state, *count) for count in counts)


def fill(store: Path) -> None:
    with closing(sqlite3.connect(store)) as database, database:
        database.executemany(f"INSERT INTO report_sums VALUES ('', {HOUR}, ?1, ?2, ?3, ?4, ?5, ?1, ?1)", hourly_sums())
        database.execute(f"""
            INSERT INTO report_sums SELECT '', {24 * HOUR}, begins_at - begins_at % {24 * HOUR}, state, figure, detail,
                sum(total), min(earliest), max(latest) FROM report_sums GROUP BY 3, 4, 5, 6""")
        awaited = ((START + call, STATES[call % 30]) for call in range(60_000))
        database.executemany("INSERT INTO awaited_times VALUES ('', ?, ?, 'ata_missing', 1)", awaited)


def processor_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    binary = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:

        def fairway(*arguments: str) -> bytes:
            return subprocess.run([binary, *arguments], cwd=folder, check=True, capture_output=True).stdout

        fairway("init", ".")
        fairway("directory", "apply", "directory.toml")
        fill(Path(folder) / "hub.db")
        elapsed, busy = [], []
        for _ in range(5):
            began, busy_before = time.perf_counter(), processor_seconds()
            states = json.loads(fairway("report", "--month", "2026-01", "--json"))["states"]
            elapsed.append(time.perf_counter() - began)
            busy.append(processor_seconds() - busy_before)
    messages = sum(state["accepted"] + state["refused"] for state in states)
    print(
        f"{messages:,} messages: {statistics.median(elapsed):.2f} s, {statistics.median(busy):.2f} s of processor time"
    )


if __name__ == "__main__":
    main()
