"""The hub as one more row of the peers' own program."""

import json
import shlex
import subprocess
import sys
from collections.abc import Callable
from statistics import median
from typing import Any

from crash_run.messages import REQUESTER
from scratch_postgres import program

from .bench import Bench, Row, ending, expect
from .database import database
from .hubs import STORED, Hub, maritime_hub

JAVA = ["java-activemq", "java-postgres"]
FAIRWAY = "url"
SQLITE_QUERY = "import sqlite3, sys; print(sqlite3.connect(sys.argv[1], uri=True).execute(sys.argv[2]).fetchone()[0])"
COLUMNS = ["accepted_per_s", "p50_ms", "p99_ms", "cpu_ms_per_1000", "peak_mib"]


def run(bench: Bench, part: str, flags: list[str]) -> None:
    command = [str(bench.peers / "run"), "--json", "--seconds", str(bench.seconds), "--dir", str(bench.folder), *flags]
    with ending(subprocess.Popen(command, stdout=subprocess.PIPE, text=True)) as process:
        output = process.communicate()[0]
    if process.returncode != 0:
        raise RuntimeError(f"the peers' run failed: {output or 'its error is printed above'}")
    bench.peer_runs.setdefault(part, []).append(json.loads(output))


def java_flags(bench: Bench, names: list[str]) -> list[str]:
    """Only a trial cuts the warm-up, which Java needs."""
    return [f"--only={name}" for name in names] + (["--warmup=1"] if bench.scale < 1 else [])


def hub_flags(hub: Hub, count: list[str]) -> list[str]:
    token = hub.site.tokens[REQUESTER]
    return [f"--url={hub.url}", f"--token={token}", f"--pid={hub.pid}", f"--count={shlex.join(count)}"]


def figure(bench: Bench, part: str, name: str, connections: int, column: str) -> float:
    rows: list[dict[str, Any]] = [row for each in bench.peer_runs[part] for row in each["rows"]]
    return float(median(row[column] for row in rows if (row["name"], row["connections"]) == (name, connections)))


def best(bench: Bench, pick: Callable[[list[float]], float], connections: int, column: str) -> float:
    return pick([figure(bench, "peers", name, connections, column) for name in JAVA])


def note(bench: Bench, part: str, name: str, label: str, connections: int) -> None:
    for column in COLUMNS:
        value = figure(bench, part, name, connections, column)
        bench.note("hub and connections", f"{label}, {connections}", column.replace("_", " "), value)


def peers(bench: Bench) -> None:
    for _ in range(bench.runs):
        # The peers know three authorities.
        with maritime_hub(bench, authorities=0) as hub:
            count = [sys.executable, "-c", SQLITE_QUERY, f"{(hub.folder / 'hub.db').as_uri()}?mode=ro", STORED]
            run(bench, "peers", java_flags(bench, JAVA) + hub_flags(hub, count))
            expect("rows in the journal", hub.count("messages"), hub.stored())

    def against_best(work: str, connections: int, column: str, unit: str, limit: float) -> Row:
        is_rate = unit == "/s"
        ours = figure(bench, "peers", FAIRWAY, connections, column)
        theirs = best(bench, max if is_rate else min, connections, column)
        return Row(f"{work}, against the best peer", ours, theirs, unit, "at least" if is_rate else "at most", limit)

    bench.rows += [
        against_best("notifications accepted, 256 connections", 256, "accepted_per_s", "/s", 2),
        against_best("p99 at 64 connections", 64, "p99_ms", "ms", 0.5),
        against_best("median at one connection", 1, "p50_ms", "ms", 1),
        against_best("peak memory at 256 connections", 256, "peak_mib", "MiB", 0.125),
    ]
    for name in [*JAVA, FAIRWAY]:
        for connections in (1, 64, 256):
            note(bench, "peers", name, "Fairway" if name == FAIRWAY else name, connections)


def postgres(bench: Bench) -> None:
    has_peer = "peers" in bench.peer_runs
    for _ in range(bench.runs):
        if not has_peer:
            run(bench, "postgres", [*java_flags(bench, ["java-postgres"]), "--connections=256"])
        with database(bench) as cluster:
            # Without TLS, like the peer.
            url = cluster.plain_url()
            with maritime_hub(bench, authorities=0, settings=f'[store]\nurl = "{url}"\n') as hub:
                assert cluster.server is not None
                query = [program("psql"), "-XAt", url, "-c"]
                flags = ["--only=url", f"--warmup={bench.scaled(5)}", "--connections=256"]
                run(bench, "postgres", [*flags, *hub_flags(hub, [*query, STORED]), f"--pid={cluster.server.pid}"])
                gaps = subprocess.check_output([*query, "SELECT max(seq) - count(*) FROM messages"])
                expect("gaps in the journal", int(gaps), 0)
    ours = figure(bench, "postgres", FAIRWAY, 256, "accepted_per_s")
    theirs = figure(bench, "peers" if has_peer else "postgres", "java-postgres", 256, "accepted_per_s")
    bench.rows.append(Row("PostgreSQL, one node, against the Java peer", ours, theirs, "/s", "at least", 1.5))
    note(bench, "postgres", FAIRWAY, "Fairway with PostgreSQL", 256)
