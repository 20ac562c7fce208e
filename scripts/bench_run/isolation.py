"""Whether one caller or recipient can hold up another: each disturbance runs beside a bystander, on both stores."""

import multiprocessing
import os
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median

from scratch_postgres import Cluster, children

from . import network
from .bench import Bench, Row, expect
from .database import database
from .disturbances import DISTURBANCES, Disturbance, hold_idle_polls
from .hubs import Hub, scratch_hub
from .scene import BYSTANDER, Scene

PAUSE_BETWEEN_POSTS = 0.01
IDLE_SECONDS = 1.5
# The sealer and a new directory's loading go on after a disturbance has had its answer.
AFTERMATH_SECONDS = 2
SECONDS_OF_IDLE_POLLS = 10
IN_FLIGHT_MIB = 256
LOG_FILES = 32


@dataclass(frozen=True)
class Posts:
    milliseconds: list[float]
    errors: list[str]


def post_until_told(hub: Hub, prefix: str, pipe: Connection) -> None:
    """Runs in a process of its own, so that the disturbance's threads do not delay it. Each post connects anew."""
    posts = Posts([], [])
    while not pipe.poll(PAUSE_BETWEEN_POSTS):
        body = network.filled(network.PORT_CALL, f"{prefix}{len(posts.milliseconds)}", BYSTANDER, 99)
        began = time.perf_counter()
        try:
            hub.post(BYSTANDER, body)
        except (OSError, RuntimeError) as error:
            posts.errors.append(str(error))
        posts.milliseconds.append((time.perf_counter() - began) * 1000)
    pipe.send(posts)


def beside_a_bystander(hub: Hub, prefix: str, work: Callable[[], None]) -> Posts:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    process = context.Process(target=post_until_told, args=(hub, prefix, theirs))
    process.start()
    try:
        work()
    finally:
        ours.send("stop")
        posts: Posts = ours.recv()
        process.join()
    return posts


def open_scene(bench: Bench, stack: ExitStack, cluster: Cluster | None) -> Scene:
    return Scene(bench, stack, stack.enter_context(scratch_hub(bench)), cluster)


def measure(bench: Bench, cluster: Cluster | None, store: str, disturbance: Disturbance) -> None:
    slowest, idle, peaks = [], [], []
    for _ in range(bench.runs):
        with ExitStack() as stack:
            scene = open_scene(bench, stack, cluster)
            disturb = disturbance.prepare(scene)
            scene.wait_until_sealed()
            before = beside_a_bystander(scene.hub, "idle", lambda: time.sleep(IDLE_SECONDS))

            def disturb_and_linger(disturb: Callable[[], None] = disturb) -> None:
                disturb()
                time.sleep(AFTERMATH_SECONDS)

            during = beside_a_bystander(scene.hub, "busy", disturb_and_linger)
            expect(f"the bystander's errors on {store} during: {disturbance.name}", during.errors[:3], [])
            slowest.append(max(during.milliseconds))
            idle.append(median(before.milliseconds))
            peaks.append(scene.hub.peak_mib())
    bound = 100 + 3 * IN_FLIGHT_MIB + disturbance.connections / 2
    expect(f"whether {max(peaks):.0f} MiB is within the bound during: {disturbance.name}", max(peaks) <= bound, True)
    work = f"{store}, {disturbance.name}: a bystander's slowest post, against its idle median"
    bench.rows.append(Row(work, median(slowest), median(idle), "ms", "at most", 50))
    bench.note("peak memory, MiB", disturbance.name, store, max(peaks))
    bench.note("peak memory, MiB", disturbance.name, "bound", bound)
    print(f"  {store}, {disturbance.name}: {bench.rows[-1].result:.0f} times", file=sys.stderr)


def processor_seconds(pids: list[int]) -> float:
    ticks = 0
    for pid in pids:
        fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        # Its own time in user and kernel mode, and that of its children that have ended.
        ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def measure_idle_polls(bench: Bench, cluster: Cluster | None, store: str) -> None:
    with ExitStack() as stack:
        scene = open_scene(bench, stack, cluster)
        hold_idle_polls(scene, polls=2_000, waiting_recipients=1_000)()
        scene.wait_until_sealed()

        def used() -> float:
            if cluster is None:
                return processor_seconds([scene.hub.pid])
            server = int((cluster.folder / "data/postmaster.pid").read_text().split()[0])
            return processor_seconds([scene.hub.pid, server, *children(server)])

        before = used()
        time.sleep(SECONDS_OF_IDLE_POLLS)
        seconds = used() - before
    work = f"{store}: processor time of 2,000 idle long-polls beside 1,000 waiting recipients, against the time passed"
    bench.rows.append(Row(work, seconds, SECONDS_OF_IDLE_POLLS, "s", "at most", 0.05))


def allocate_log(cluster: Cluster) -> None:
    """A server in service reuses its log's files. A new one creates each in turn, and every commit waits meanwhile."""
    cluster.sql(f"ALTER SYSTEM SET min_wal_size = '{16 * LOG_FILES}MB'")
    cluster.sql("SELECT pg_reload_conf()")
    for _ in range(LOG_FILES):
        cluster.sql("SELECT pg_logical_emit_message(false, 'bench', ''), pg_switch_wal()")


def isolation(bench: Bench) -> None:
    chosen = [it for it in DISTURBANCES if bench.matching in it.name]
    for disturbance in chosen:
        measure(bench, None, "SQLite", disturbance)
    if bench.matching in "idle long-polls":
        measure_idle_polls(bench, None, "SQLite")
    with database(bench) as cluster:
        allocate_log(cluster)
        for disturbance in chosen:
            measure(bench, cluster, "PostgreSQL", disturbance)
        if bench.matching in "idle long-polls":
            measure_idle_polls(bench, cluster, "PostgreSQL")
