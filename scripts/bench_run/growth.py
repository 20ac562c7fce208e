"""Whether the hub stays as fast with a larger journal, or a larger directory."""

import json
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from crash_run.hubs import ENVIRONMENT
from crash_run.messages import OPERATOR, REQUESTER

from . import network, pages, peers
from .bench import BURSTS, Bench, Row, ending, expect, peak_mib
from .hubs import AUTHORITIES, Hub, maritime_hub

SMALL, MIDDLE, LARGE = 200_000, 1_000_000, 2_000_000
# The rate is taken over the last messages before a size. Runs of a fixed time would outgrow the small store.
TIMED_MESSAGES = 150_000
LOOK_UPS = 1_000
SEARCHES = 100
SECONDS_FOR_INDEXING = 2


@dataclass(frozen=True)
class Subject:
    """A hub at the size to be measured, less the timed messages."""

    label: str
    hub: Hub
    # A value that each filter finds.
    present: dict[str, str]


def look_up_ms(bench: Bench, hub: Hub) -> float:
    answered, count = "dialogues WHERE status = 'OK'", bench.scaled(LOOK_UPS)
    before = hub.count(answered)
    load = hub.load(network.PORT_REQUEST, [(REQUESTER, REQUESTER)], count=count, connections=1, entries=2)
    expect("look-ups that found their vessel", hub.count(answered) - before, count)
    return load.median_ms


def compare(bench: Bench, what: str, small: Subject, large: Subject, limit: float) -> None:
    """The two take turns at each measurement, since a machine's speed drifts by more than the limit."""

    def both(line: str, rounds: int, measure: Callable[[Subject], float]) -> tuple[float, float]:
        times = [(measure(small), measure(large)) for _ in range(rounds)]
        of_small, of_large = (median(column) for column in zip(*times, strict=True))
        bench.note(what, line, small.label, of_small)
        bench.note(what, line, large.label, of_large)
        return of_large, of_small

    def accepting_us(subject: Subject) -> float:
        burst = bench.scaled(TIMED_MESSAGES // (BURSTS * bench.runs))
        return 1e6 / subject.hub.load(network.PORT_CALL, subject.hub.ports, count=burst).rate

    def filter_ms(label: str) -> tuple[float, float]:
        with pages.connect(small.hub) as to_small, pages.connect(large.hub) as to_large:
            return both(
                f"{label}, ms",
                SEARCHES * bench.runs,
                lambda it: pages.filter_ms(it.hub, to_small if it is small else to_large, it.present, label),
            )

    accepting = both("accepting, µs", BURSTS * bench.runs, accepting_us)
    time.sleep(SECONDS_FOR_INDEXING)
    filters = {label: filter_ms(label) for label in pages.filter_cases(small.present)}
    look_up = both("provider look-up, ms", bench.runs, lambda subject: look_up_ms(bench, subject.hub))
    both("peak memory, MiB", 1, lambda subject: subject.hub.peak_mib())
    for subject in (small, large):
        expect("rows in the journal", subject.hub.count("messages"), subject.hub.stored())

    by_ratio = sorted(filters, key=lambda label: filters[label][0] / filters[label][1])
    middle, worst = by_ratio[len(by_ratio) // 2], by_ratio[-1]
    versus = f"{large.label} {what} against {small.label}"
    bench.rows += [
        Row(f"time per accepted message, {versus}", *accepting, "µs", "at most", limit),
        Row(f"provider look-up, {versus}", *look_up, "ms", "at most", limit),
        Row(f"middle filter ({middle}), {versus}", *filters[middle], "ms", "at most", limit),
        Row(f"worst filter ({worst}), {versus}", *filters[worst], "ms", "at most", limit),
    ]


def filled(bench: Bench, hub: Hub, label: int, size: int, present: dict[str, str]) -> Subject:
    hub.fill(bench.scaled(size - TIMED_MESSAGES))
    return Subject(f"{bench.scaled(label):,}", hub, present)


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
    with maritime_hub(bench) as hub, maritime_hub(bench) as other:
        present = pages.plant(hub)
        hub.fill(bench.scaled(MIDDLE))
        start_and_console(bench, hub, present["dialogue"])
        small = filled(bench, other, SMALL, SMALL, pages.plant(other))
        compare(bench, "stored", small, filled(bench, hub, LARGE, LARGE, present), 1.3)
        stored = hub.stored()
        hub.stop()
        for name, files in [("store", list(hub.folder.glob("hub.db*"))), ("log", [hub.log])]:
            size_per_message = sum(file.stat().st_size for file in files) / stored
            bench.note("other figures", f"{name}, bytes per message", "measured", size_per_message)


def authorities(bench: Bench) -> None:
    with maritime_hub(bench, AUTHORITIES) as few, maritime_hub(bench, 10 * AUTHORITIES) as many:
        small = filled(bench, few, AUTHORITIES, SMALL, pages.plant(few))
        compare(bench, "authorities", small, filled(bench, many, 10 * AUTHORITIES, SMALL, pages.plant(many)), 1.1)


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
