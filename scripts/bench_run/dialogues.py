"""Whole dialogues between two mocks, with and without a backlog for somebody else."""

import os
import signal
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from statistics import median

from crash_run.hubs import ENVIRONMENT
from crash_run.messages import PROVIDER, REQUESTER
from scratch_postgres import free_port

from . import network
from .bench import BURSTS, Bench, Row, ending, expect, wait_until
from .hubs import Hub, maritime_hub

BACKLOG = 100_000
SHARE_OF_NOTIFICATIONS = 0.2
PENDING = "deliveries WHERE state = 'pending'"
ANSWERED = "dialogues WHERE status = 'OK' AND by_provider = 1"
DELIVERED_ANSWERS = "deliveries WHERE state = 'delivered' AND asks IS NULL"


@contextmanager
def mock(hub: Hub, port: int, *flags: str) -> Iterator[None]:
    command = [str(hub.site.binary), "mock", "--listen", f"127.0.0.1:{port}", *flags]
    environment = ENVIRONMENT | ({"FAIRWAY_TOKEN": hub.site.tokens[PROVIDER]} if flags else {})
    process = subprocess.Popen(command, cwd=hub.folder, env=environment, stdout=subprocess.DEVNULL, text=True)

    def listens() -> bool:
        expect("the mock's exit status", process.poll(), None)
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with ending(process):
        wait_until("the mock listens", listens)
        yield


@contextmanager
def hub_with_mocks(bench: Bench, outsider_url: str | None = None) -> Iterator[Hub]:
    provider = requester = free_port()
    while requester == provider:
        requester = free_port()
    provider_url, requester_url = (f"http://127.0.0.1:{port}/" for port in (provider, requester))
    urls = network.Urls(provider_url, requester_url, outsider_url or requester_url)
    with ExitStack() as stack:
        hub = stack.enter_context(maritime_hub(bench, urls=urls))
        stack.enter_context(mock(hub, provider, "--url", hub.url, "--as", PROVIDER))
        stack.enter_context(mock(hub, requester))
        hub.load(network.HAZMAT, [(PROVIDER, PROVIDER)], count=hub.vessels)
        yield hub


def dialogue_rate(hub: Hub, count: int) -> float:
    """From the first request until the last leg 4 is recorded as delivered."""
    stored, pending, answered = hub.stored(), hub.count(PENDING), hub.count(ANSWERED)
    load = hub.load(network.HAZMAT_REQUEST, [(REQUESTER, REQUESTER)], count=count, entries=None)
    all_asked = time.perf_counter()
    wait_until("all dialogues are over", lambda: hub.stored() >= stored + 4 * count and hub.count(PENDING) <= pending)
    seconds = load.seconds + time.perf_counter() - all_asked
    expect("dialogues that the provider answered", hub.count(ANSWERED) - answered, count)
    expect("delivered legs 4", hub.count(DELIVERED_ANSWERS), hub.count("dialogues") - pending)
    return count / seconds


def rates(hub: Hub, seconds: float) -> tuple[float, float]:
    """Notifications and dialogues per second. At the target, the dialogues take as long as the notifications."""
    load = hub.load(network.PORT_CALL, hub.ports, seconds=seconds)
    return load.rate, dialogue_rate(hub, max(round(load.accepted * SHARE_OF_NOTIFICATIONS), 1))


def medians(runs: list[tuple[float, float]]) -> tuple[float, float]:
    return median(run[0] for run in runs), median(run[1] for run in runs)


def dialogues(bench: Bench) -> None:
    with hub_with_mocks(bench) as hub:
        notifications, whole = medians([rates(hub, bench.seconds) for _ in range(bench.runs)])
    work = "whole four-leg dialogues, against notifications"
    bench.rows.append(Row(work, whole, notifications, "/s", "at least", SHARE_OF_NOTIFICATIONS))


def rates_alone(hub: Hub, other: Hub, seconds: float) -> tuple[float, float]:
    """The other hub is suspended meanwhile, so that its retries cost this one nothing."""
    os.kill(other.pid, signal.SIGSTOP)
    try:
        return rates(hub, seconds)
    finally:
        os.kill(other.pid, signal.SIGCONT)


def backlog(bench: Bench) -> None:
    """Two hubs store the same requests and take turns. They differ only in whether the answers can be delivered."""
    count, seconds = bench.scaled(BACKLOG), bench.seconds / BURSTS
    with socket.socket() as dead, ExitStack() as stack:
        # Bound but not listening: it refuses connections, and no other program can take the port.
        dead.bind(("127.0.0.1", 0))
        clear = stack.enter_context(hub_with_mocks(bench))
        stuck = stack.enter_context(hub_with_mocks(bench, f"http://127.0.0.1:{dead.getsockname()[1]}/"))
        for hub in (clear, stuck):
            hub.load(network.UNANSWERABLE_REQUEST, [(network.OUTSIDER, network.OUTSIDER)], count=count, entries=2)
        wait_until("the answers are delivered", lambda: clear.count(PENDING) == 0)
        turns = range(BURSTS * bench.runs)
        runs = [(rates_alone(clear, stuck, seconds), rates_alone(stuck, clear, seconds)) for _ in turns]
        expect("waiting deliveries", stuck.count(PENDING), count)
        free = (*medians([run[0] for run in runs]), clear.peak_mib())
        held = (*medians([run[1] for run in runs]), stuck.peak_mib())
    what = f"{bench.scaled(BACKLOG):,} deliveries waiting against none"
    bench.rows += [
        Row(f"notifications, {what}", held[0], free[0], "/s", "at least", 0.9),
        Row(f"dialogues, {what}", held[1], free[1], "/s", "at least", 0.9),
        Row(f"peak memory, {what}", held[2], free[2], "MiB", "at most", 20, is_difference=True),
    ]
