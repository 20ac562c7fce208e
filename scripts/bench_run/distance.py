"""Whether commits run side by side when PostgreSQL is some way off."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from statistics import median

from crash_run.messages import PROVIDER, REQUESTER
from loopback_link import Link

from . import network
from .bench import Bench, Row
from .database import database
from .hubs import Hub, maritime_hub, scratch_hub

ROUND_TRIP = 0.004
HUBS = 4
VESSELS = 2_000


def another_hub(bench: Bench, stack: ExitStack, first: Hub, number: int) -> Hub:
    hub = stack.enter_context(scratch_hub(bench))
    hub.site.tokens = first.site.tokens
    # The count of its loads begins its references, which must not be another hub's.
    hub.loads = 1000 * number
    for name in ("fairway.toml", "vessels"):
        (hub.folder / name).write_text((first.folder / name).read_text())
    hub.start()
    return hub


def request_rate(bench: Bench, hubs: list[Hub], callers_on_each: int) -> float:
    """Each request finds its vessel's notification, and queues a leg 2 in the provider's mailbox."""

    def rate(hub: Hub) -> float:
        asking = [(REQUESTER, REQUESTER)]
        return hub.load(
            network.HAZMAT_REQUEST, asking, seconds=bench.seconds, connections=callers_on_each, entries=None
        ).rate

    with ThreadPoolExecutor(len(hubs)) as pool:
        return sum(pool.map(rate, hubs))


def distance(bench: Bench) -> None:
    with ExitStack() as stack:
        cluster = stack.enter_context(database(bench))
        link = stack.enter_context(closing(Link(int(cluster.port), ROUND_TRIP / 2)))
        # No request reaches its deadline while the part runs, so one measurement leaves no work to the next.
        settings = (
            f'[store]\nurl = "{cluster.plain_url(link.port)}"\n[ssn]\ndefault_timeout = "1h"\nmax_timeout = "1h"\n'
        )
        first = stack.enter_context(maritime_hub(bench, authorities=0, settings=settings))
        vessels = bench.scaled(VESSELS)
        (first.folder / "vessels").write_text("".join(f"{network.imo(n + 1)}\n" for n in range(vessels)))
        first.load(network.HAZMAT, [(PROVIDER, PROVIDER)], count=vessels, entries=None)
        hubs = [first, *(another_hub(bench, stack, first, number) for number in range(1, HUBS))]
        ways = [([first], 1), ([first], 32), (hubs, 1)]
        runs = [[request_rate(bench, *way) for way in ways] for _ in range(bench.runs)]
    one, many, spread = (median(column) for column in zip(*runs, strict=True))
    away = f"PostgreSQL {ROUND_TRIP * 1000:.0f} ms away"
    bench.rows += [
        Row(f"{away}: requests from 32 callers, against one", many, one, "/s", "at least", 10),
        Row(f"{away}: one caller on each of four hubs, against one", spread, one, "/s", "at least", 3),
    ]
