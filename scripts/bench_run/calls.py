"""Port calls: how fast updates are accepted, and whether a port's board and a ship's history slow down with age."""

import json
import re
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice
from statistics import median

from crash_run.messages import PROVIDER, REQUESTER

from . import network, pages, peers
from .bench import Bench, Row, expect
from .growth import LARGE, SEARCHES, SECONDS_FOR_INDEXING, SMALL
from .hubs import Hub, maritime_hub

UPDATES = 60_000
# So many finished messages are handed to wrk at once.
MESSAGES_PER_LOAD = 100_000
PORTS = 100
CALLS_PER_PORT_AND_DAY = 20
STAY = timedelta(hours=10)
# This ship has the same calls in both stores. Every other ship has ten times as many in the larger one.
RARE_VESSEL_CALLS = 20
PAST_DAY = timedelta(days=30)


@dataclass(frozen=True)
class Call:
    id: str
    vessel: int
    port: str
    eta: datetime


def written(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds")


def port_plus(call: Call, reference: str, status: str, sent_at: datetime) -> str:
    """It states the arrival and the departure if they are past."""
    etd = call.eta + STAY
    blocks = [
        network.VESSEL % (network.imo(call.vessel), call.vessel),
        f'<VoyageInformation ShipCallId="{call.id}" PortOfCall="{call.port}" LastPort="DEHAM" NextPort="FIHEL"'
        f' ETAToPortOfCall="{written(call.eta)}" ETDFromPortOfCall="{written(etd)}"/>',
        f'<ArrivalNotificationDetails ATAPortOfCall="{written(call.eta)}"/>' if call.eta <= sent_at else "",
        f'<DepartureNotificationDetails ATDPortOfCall="{written(etd)}"/>' if etd <= sent_at else "",
    ]
    header = f'<Header Version="3.0" MSRefId="{reference}" SentAt="{written(sent_at)}" Sender="{REQUESTER}" To="SSN"/>'
    body = (
        f'<OriginatorDetails From="{REQUESTER}"/><NotificationStatus UpdateStatus="{status}"/>'
        f"<Notification>{''.join(blocks)}</Notification>"
    )
    return f'<MS2SSN_PortPlus_Not xmlns="urn:eu.emsa.ssn">{header}<Body>{body}</Body></MS2SSN_PortPlus_Not>'


def post_all(hub: Hub, messages: Iterable[str]) -> float:
    """Gives how many were accepted in a second."""
    remaining = iter(messages)
    accepted = 0
    seconds = 0.0
    while some := list(islice(remaining, MESSAGES_PER_LOAD)):
        load = hub.load("\0".join(some) + "\0", [(REQUESTER, REQUESTER)], count=len(some))
        expect("accepted notifications", load.accepted, len(some))
        accepted += load.accepted
        seconds += load.seconds
    return accepted / seconds


def update_rate(bench: Bench) -> float:
    """Each ship has one call, and each update gives that call a new ETA."""
    now = datetime.now(UTC).replace(microsecond=0)
    first_eta = now + timedelta(days=1)
    with maritime_hub(bench, authorities=0) as hub:

        def message(number: int, status: str) -> str:
            # A prime stride visits every ship, and not in the order of an index.
            vessel = number * 7919 % hub.vessels + 1
            minutes = timedelta(minutes=number // hub.vessels)
            call = Call(f"ESBCN-{vessel}", vessel, "ESBCN", first_eta + minutes)
            return port_plus(call, f"update-{number:09}", status, now - timedelta(days=1) + minutes)

        post_all(hub, (message(number, "N") for number in range(hub.vessels)))
        numbers = range(hub.vessels, hub.vessels + bench.scaled(UPDATES))
        rate = post_all(hub, (message(number, "U") for number in numbers))
        [call] = hub.page("calls?ship_call_id=ESBCN-1")["items"]
        expect("the ETA has moved", datetime.fromisoformat(call["eta"]) > first_eta, True)
        return rate


def updates(bench: Bench) -> None:
    rates = []
    for _ in range(bench.runs):
        peers.run(bench, "updates", [*peers.java_flags(bench, peers.JAVA), "--connections=256"])
        rates.append(update_rate(bench))
    theirs = max(peers.figure(bench, "updates", name, 256, "accepted_per_s") for name in peers.JAVA)
    work = "PortPlus updates accepted, against the best peer's plain notifications"
    bench.rows.append(Row(work, median(rates), theirs, "/s", "at least", 1))


def history(bench: Bench, hub: Hub, size: int, now: datetime) -> Iterator[Call]:
    """The calls up to tomorrow, oldest first. A larger store has the same daily traffic, and reaches further back."""
    for number in range(RARE_VESSEL_CALLS):
        yield Call(f"rare-{number}", pages.RARE_VESSEL, "ESBCN", now - timedelta(days=2 * number + 1))
    ports = bench.scaled(PORTS)
    interval = timedelta(days=1) / (ports * CALLS_PER_PORT_AND_DAY)
    for number in reversed(range(size - RARE_VESSEL_CALLS)):
        vessel = number * 7919 % hub.vessels + 1
        port = (number + number // hub.vessels) % ports
        yield Call(f"call-{number}", vessel, f"ES{port:03}", now + timedelta(days=1) - number * interval)


def fill(bench: Bench, hub: Hub, size: int, now: datetime) -> None:
    """Posts one message for each call, so the store is just what a hub makes of them."""
    numbered = enumerate(history(bench, hub, size, now))
    messages = (port_plus(call, f"fill-{number:09}", "N", min(call.eta + STAY, now)) for number, call in numbered)
    rate = post_all(hub, messages)
    bench.note("calls", "new calls accepted in a second", f"{size:,}", rate)


def questions(now: datetime) -> dict[str, str]:
    """The paths to be timed, by their labels."""
    paths = {}
    for label, day in [("today", now.date()), ("a past day", (now - PAST_DAY).date())]:
        paths[f"a port's board for {label}, console"] = f"/console/calls?port=ES000&day={day}"
        period = f"since={day}&until={day + timedelta(days=1)}"
        paths[f"a port's calls of {label}, JSON"] = f"/api/v1/calls?port=ES000&{period}"
    rare = network.imo(pages.RARE_VESSEL)
    return paths | {
        "a port's expected calls, JSON": "/api/v1/calls?port=ES000&state=expected",
        "a ship's history, console": f"/console/find?q={rare}",
        "a ship's history, JSON": f"/api/v1/calls?imo={rare}",
        "a busy ship's latest five calls, JSON": f"/api/v1/calls?imo={network.imo(1)}&limit=5",
    }


def calls_in(path: str, page: str) -> int:
    if path.startswith("/api/"):
        return len(json.loads(page)["items"])
    return len(set(re.findall(r'href="/console/calls/([0-9a-f-]{16,})', page)))


class Reader:
    """A person of the calls' own state in the console, and another state's system at the API."""

    def __init__(self, hub: Hub) -> None:
        self.hub = hub
        self.cookie = pages.sign_in(hub, network.NCA_PERSON)

    def headers(self, path: str) -> dict[str, str]:
        token = self.hub.site.tokens[PROVIDER]
        return {"Authorization": f"Bearer {token}"} if path.startswith("/api/") else self.cookie


def compare(bench: Bench, path: str, small: Reader, large: Reader) -> tuple[float, float]:
    """The median milliseconds on each. The two take turns, since a machine's speed drifts by more than the limit."""
    of_small = []
    of_large = []
    with pages.connect(small.hub) as to_small, pages.connect(large.hub) as to_large:
        for _ in range(max(bench.scaled(SEARCHES), 5) * bench.runs):
            of_small.append(pages.get(to_small, path, small.headers(path)))
            of_large.append(pages.get(to_large, path, large.headers(path)))
    shown = calls_in(path, of_small[0][1])
    expect(f"{path} shows calls", shown > 0, True)
    expect(f"the calls that {path} shows from the larger store", calls_in(path, of_large[0][1]), shown)
    return median(ms for ms, _ in of_small), median(ms for ms, _ in of_large)


def calls(bench: Bench) -> None:
    now = datetime.now(UTC).replace(microsecond=0)
    few = bench.scaled(SMALL)
    many = bench.scaled(LARGE)
    with maritime_hub(bench) as small_hub, maritime_hub(bench) as large_hub:
        fill(bench, small_hub, few, now)
        fill(bench, large_hub, many, now)
        time.sleep(SECONDS_FOR_INDEXING)
        small = Reader(small_hub)
        large = Reader(large_hub)
        for label, path in questions(now).items():
            small_ms, large_ms = compare(bench, path, small, large)
            bench.rows.append(Row(f"{label}, {many:,} calls against {few:,}", large_ms, small_ms, "ms", "at most", 1.3))
