"""Whether the hub stays as fast with a larger journal, or a larger directory."""

import json
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from crash_run.hubs import ENVIRONMENT
from crash_run.messages import OPERATOR, REQUESTER

from . import network, pages, peers
from .bench import Bench, Row, ending, expect, peak_mib
from .hubs import AUTHORITIES, Hub, maritime_hub

SMALL, MIDDLE, LARGE = 200_000, 1_000_000, 2_000_000
# The rate is taken over the last messages before a size. Runs of a fixed time would outgrow the small store.
TIMED_MESSAGES = 150_000
LOOK_UPS = 1_000
SECONDS_FOR_INDEXING = 2


@dataclass(frozen=True)
class Survey:
    rate: float
    look_up_ms: float
    filter_ms: dict[str, float]


def survey(bench: Bench, hub: Hub, size: int, present: dict[str, str], table: str, column: str) -> Survey:
    hub.fill(bench.scaled(size - TIMED_MESSAGES))
    burst = bench.scaled(TIMED_MESSAGES // bench.runs)
    rate = median(hub.load(network.PORT_CALL, hub.ports, count=burst).rate for _ in range(bench.runs))
    time.sleep(SECONDS_FOR_INDEXING)
    filter_runs = [pages.filters(hub, present) for _ in range(bench.runs)]
    filter_ms = {label: median(run[label] for run in filter_runs) for label in filter_runs[0]}

    answered = "dialogues WHERE status = 'OK'"
    before, count, asker = hub.count(answered), bench.scaled(LOOK_UPS), [(REQUESTER, REQUESTER)]
    loads = [hub.load(network.PORT_REQUEST, asker, count=count, connections=1, entries=2) for _ in range(bench.runs)]
    expect("look-ups that found their vessel", hub.count(answered) - before, count * bench.runs)
    expect("rows in the journal", hub.count("messages"), hub.stored())
    look_up_ms = median(load.median_ms for load in loads)

    bench.note(table, "accepted per second", column, rate)
    for label, value in {"provider look-up": look_up_ms, **filter_ms}.items():
        bench.note(table, f"{label}, ms", column, value)
    return Survey(rate, look_up_ms, filter_ms)


def compare(bench: Bench, what: str, large: Survey, small: Survey, limit: float) -> None:
    worst = max(large.filter_ms, key=lambda label: large.filter_ms[label] / small.filter_ms[label])
    bench.rows += [
        Row(f"time per accepted message, {what}", 1e6 / large.rate, 1e6 / small.rate, "µs", "at most", limit),
        Row(f"provider look-up, {what}", large.look_up_ms, small.look_up_ms, "ms", "at most", limit),
        Row(f"worst filter ({worst}), {what}", large.filter_ms[worst], small.filter_ms[worst], "ms", "at most", limit),
    ]


def restart_seconds(hub: Hub, number: int) -> float:
    hub.stop()
    began = time.perf_counter()
    hub.start()
    hub.post(REQUESTER, network.filled(network.PORT_CALL, f"start{number}", REQUESTER, 1))
    return time.perf_counter() - began


def start_and_console(bench: Bench, hub: Hub, dialogue: str) -> None:
    stored = f"{bench.scaled(MIDDLE):,} stored"
    for person in (OPERATOR, network.NCA_PERSON, network.PORT_PERSON):
        for page, value in pages.console(hub, person, dialogue).items():
            bench.note(f"console with {stored}, ms", f"`{page}`", person, value)
    start_ms = 1000 * median(restart_seconds(hub, number) for number in range(bench.runs))
    work = f"start to first receipt with {stored}"
    if "peers" in bench.peer_runs:
        theirs = 1000 * peers.best(bench, min, 1, "start_s")
        bench.rows.append(Row(f"{work}, against the best peer with none", start_ms, theirs, "ms", "at most", 0.1))
    bench.note("other figures", f"{work}, ms", "measured", start_ms)


def growth(bench: Bench) -> None:
    with maritime_hub(bench) as hub:
        present, surveys = pages.plant(hub), {}
        for size in (SMALL, MIDDLE, LARGE):
            surveys[size] = survey(bench, hub, size, present, "messages stored", f"{bench.scaled(size):,}")
            if size == MIDDLE:
                start_and_console(bench, hub, present["dialogue"])
        what = f"{bench.scaled(LARGE):,} stored against {bench.scaled(SMALL):,}"
        compare(bench, what, surveys[LARGE], surveys[SMALL], 1.3)
        stored = hub.stored()
        hub.stop()
        for name, files in [("store", list(hub.folder.glob("hub.db*"))), ("log", [hub.log])]:
            size_per_message = sum(file.stat().st_size for file in files) / stored
            bench.note("other figures", f"{name}, bytes per message", "measured", size_per_message)


def authorities(bench: Bench) -> None:
    surveys, many = {}, 10 * AUTHORITIES
    for size in (AUTHORITIES, many):
        with maritime_hub(bench, size) as hub:
            surveys[size] = survey(bench, hub, SMALL, pages.plant(hub), "authorities", f"{bench.scaled(size):,}")
    what = f"{bench.scaled(many):,} authorities against {bench.scaled(AUTHORITIES):,}"
    compare(bench, what, surveys[many], surveys[AUTHORITIES], 1.1)


def watch(bench: Bench, hub: Hub, label: str, output: Path, *args: str) -> None:
    """Samples the peak, since the one that `wait4` reports includes this script's own memory."""
    began, peak, command = time.perf_counter(), 0.0, [str(bench.binary), *args]
    with output.open("w") as file:
        process = subprocess.Popen(command, cwd=hub.folder, env=ENVIRONMENT, stdout=file, text=True)
    with ending(process):
        while process.poll() is None:
            peak = max(peak, peak_mib(process.pid))
            time.sleep(0.02)
    expect(f"the exit status of {label}", process.returncode, 0)
    table = f"with {bench.scaled(MIDDLE):,} stored"
    bench.note(table, label, "peak MiB", peak)
    bench.note(table, label, "seconds", time.perf_counter() - began)


def stream(bench: Bench) -> None:
    with maritime_hub(bench) as hub:
        hub.fill(bench.scaled(MIDDLE))
        hub.stop()
        export, verdict = hub.folder / "export.jsonl", hub.folder / "replay.json"
        watch(bench, hub, "`journal export`", export, "journal", "export")
        watch(bench, hub, "`replay --offline`", verdict, "--json", "replay", str(export), "--offline")
        expect("messages replayed alike", json.loads(verdict.read_text())["same"], bench.scaled(MIDDLE))
