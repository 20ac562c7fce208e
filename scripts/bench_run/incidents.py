"""How long a report takes to reach hundreds of recipients, and whether it holds up a bystander."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from statistics import median
from typing import IO

from crash_run import maritime
from crash_run.hubs import ENVIRONMENT
from crash_run.messages import REPORTER, credential

from . import network
from .bench import Bench, Row, ending, expect, wait_until
from .hubs import Hub, scratch_hub
from .isolation import IDLE_SECONDS, PAUSE_BETWEEN_POSTS, beside_a_bystander
from .scene import authority

RECIPIENTS = 500
SINGLE_POSTS = 1000


@dataclass(frozen=True)
class Times:
    """In milliseconds."""

    until_all_have_it: float
    single_posts: float
    slowest_post: float
    idle_median: float


@contextmanager
def mock_output(bench: Bench) -> Iterator[IO[str]]:
    """The mock prints its URL, and then a line for each message."""
    command = [str(bench.binary), "mock", "--listen", "127.0.0.1:0"]
    with ending(subprocess.Popen(command, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True)) as process:
        assert process.stdout is not None
        yield process.stdout


def directory(hub: Hub, stations: list[str], url: str) -> str:
    rights = f'permissions = ["notify:*"]\ncredentials = ["{credential(hub.site.tokens[REPORTER])}"]'
    entries = [authority(REPORTER, f'{rights}\nalert_url = "pull"')]
    entries += [authority(name, f'permissions = ["notify:*"]\nalert_url = "{url}/{name}"') for name in stations]
    return network.directory(hub.site.tokens, 0, network.Urls()) + "".join(entries)


def measure(bench: Bench, stations: list[str]) -> Times:
    with mock_output(bench) as output, scratch_hub(bench) as hub:
        hub.open(directory(hub, stations, output.readline().split()[-1]))
        singles = hub.load(network.PORT_CALL, network.ports(0)[:1], count=bench.scaled(SINGLE_POSTS), connections=1)
        idle = beside_a_bystander(hub, "idle", lambda: time.sleep(IDLE_SECONDS))
        report = maritime.report("spill", 0, "", maritime.naming(stations))
        seconds = 0.0

        def distribute() -> None:
            nonlocal seconds
            began = time.perf_counter()
            hub.post(REPORTER, report.body)
            lines = [output.readline() for _ in stations]
            seconds = time.perf_counter() - began
            expect("the recipients' paths", {line.split()[1] for line in lines}, {f"/{name}" for name in stations})
            acks = "messages?message=SSN2MS_Alert_Ack"
            wait_until("the reporter is answered", lambda: bool(hub.page(acks)["items"]))
            # A short distribution may end before the bystander has posted at all.
            time.sleep(10 * PAUSE_BETWEEN_POSTS)

        during = beside_a_bystander(hub, "busy", distribute)
        expect("the bystander's errors", during.errors[:3], [])
        assert hub.port is not None
        ack = hub.call(hub.port, REPORTER, "/mailbox").body
        expect("recipients that are said to have it", ack.count(b'"Delivered"'), len(stations))
        return Times(seconds * 1000, singles.seconds * 1000, max(during.milliseconds), median(idle.milliseconds))


def incidents(bench: Bench) -> None:
    stations = [f"CST{number:06}" for number in range(bench.scaled(RECIPIENTS))]
    runs = [measure(bench, stations) for _ in range(bench.runs)]
    spreading = median(run.until_all_have_it for run in runs)
    posting = median(run.single_posts for run in runs)
    work = f"a report until {len(stations)} recipients have it, against {bench.scaled(SINGLE_POSTS):,} single posts"
    bench.rows.append(Row(work, spreading, posting, "ms", "at most", 1))
    slowest = median(run.slowest_post for run in runs)
    idle = median(run.idle_median for run in runs)
    bench.rows.append(
        Row("a bystander's slowest post meanwhile, against its idle median", slowest, idle, "ms", "at most", 50)
    )
