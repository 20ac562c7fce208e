"""Holds the hub's account against what clients and recipients saw. Each check yields its faults."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import TypeVar

from .clients import Verdict
from .hubs import Item
from .messages import INSTRUCTION, LEG_2, LEG_4, PARTIES, REQUEST, RESPONSE, STATUS_ADVICE, field
from .recipients import Arrival

T = TypeVar("T")
K = TypeVar("K")


def grouped(values: Iterable[T], key: Callable[[T], K]) -> defaultdict[K, list[T]]:
    groups: defaultdict[K, list[T]] = defaultdict(list)
    for value in values:
        groups[key(value)].append(value)
    return groups


@dataclass(frozen=True)
class Records:
    verdicts: list[Verdict]
    # By the name of the message that each recipient gets.
    arrivals: dict[str, list[Arrival]]
    # When a hub or the database was killed, or a link was cut.
    kills: list[datetime]
    # The hub's own account.
    journal: Sequence[Item] = ()
    deliveries: Sequence[Item] = ()
    calls: Sequence[Item] = ()
    incidents: Sequence[Item] = ()

    def acknowledged(self, name: str | None = None) -> dict[str, Verdict]:
        return {it.id: it for it in self.verdicts if it.status == 202 and name in (None, it.message.name)}

    def all_arrivals(self) -> list[Arrival]:
        return [arrival for arrivals in self.arrivals.values() for arrival in arrivals]


def journalled_once(records: Records) -> Iterator[str]:
    accepted = (item for item in records.journal if item["outcome"] == "accepted")
    journalled = grouped(accepted, lambda item: (item["message"], item["reference"]))
    for verdict in records.verdicts:
        name, reference = verdict.message.name, verdict.message.reference
        ids = [item["id"] for item in journalled[name, reference]]
        if verdict.status == 202:
            if ids != [verdict.id]:
                yield f"{name} {reference} was acknowledged as {verdict.id}, but the journal has {ids or 'nothing'}"
        elif ids or verdict.rule != "too-late":
            yield f"{name} {reference} got {verdict.status} {verdict.rule}, and was accepted {len(ids)} times"
    for name, reference in journalled.keys() - {(it.message.name, it.message.reference) for it in records.verdicts}:
        yield f"{name} {reference} is in the journal, but its sender has no verdict"


def one_leg_4(records: Records) -> Iterator[str]:
    written = Counter(item["dialogue"] for item in records.journal if item["message"] == LEG_4)
    arrived = grouped(records.arrivals[LEG_4], lambda arrival: field("SSNRefId", arrival.body))
    requests = records.acknowledged(REQUEST)
    answered = {verdict.message.reference for verdict in records.acknowledged(RESPONSE).values()}
    for dialogue in requests:
        keys = {arrival.key for arrival in arrived[dialogue]}
        if (written[dialogue], len(keys)) != (1, 1):
            yield f"request {dialogue} has {written[dialogue]} in the journal, and {len(keys)} at the requester"
        elif ((status := field("StatusCode", arrived[dialogue][0].body)) == "OK") != (dialogue in answered):
            yield f"request {dialogue} ended with {status}, but its response was accepted: {dialogue in answered}"
    for dialogue in arrived.keys() - requests.keys():
        yield f"the requester got an answer to {dialogue}, which it never asked"


def accounted_for(records: Records) -> Iterator[str]:
    """The recipients have recovered and the hub has had time, so `pending` means stuck."""
    deliveries = grouped(records.deliveries, lambda delivery: delivery["message_id"])
    arrived = grouped(records.all_arrivals(), lambda arrival: arrival.key)
    outgoing = {item["id"]: item["message"] for item in records.journal if item["direction"] == "out"}
    for message, name in (outgoing | dict.fromkeys(records.acknowledged(INSTRUCTION), INSTRUCTION)).items():
        if len(deliveries[message]) != 1:
            yield f"{name} {message} has {len(deliveries[message])} deliveries"
            continue
        delivery = deliveries[message][0]
        reactions = {arrival.reaction for arrival in arrived[delivery["id"]]}
        is_true = {"delivered": "takes" in reactions, "dead": "rejects" in reactions, "expired": name == LEG_2}
        if not is_true.get(delivery["state"]):
            yield f"{name} {message} is {delivery['state']}, but its recipient {sorted(reactions) or 'never saw it'}"
    for key in arrived.keys() - {delivery["id"] for delivery in records.deliveries}:
        yield f"a message arrived under the key {key}, which the hub does not know"


def same_repeats(records: Records) -> Iterator[str]:
    for key, arrivals in grouped(records.all_arrivals(), lambda arrival: arrival.key).items():
        if len({arrival.body for arrival in arrivals}) > 1:
            yield f"the key {key} came with different bytes"
    for name, arrivals in records.arrivals.items():
        label = "BizMsgIdr" if name in (INSTRUCTION, STATUS_ADVICE) else "MSRefId"
        pairs = {(f"{field(label, it.body)} to {field('To', it.body)}", it.key) for it in arrivals}
        for reference, keys in Counter(reference for reference, _ in pairs).items():
            if keys > 1:
                yield f"{name} {reference} came under {keys} keys"


def one_copy_for_the_subscriber(records: Records) -> Iterator[str]:
    arrived = {field("BizMsgIdr", arrival.body) for arrival in records.arrivals[STATUS_ADVICE]}
    acknowledged = {verdict.message.reference for verdict in records.acknowledged(STATUS_ADVICE).values()}
    yield from (f"{reference} was acknowledged, but is not in the mailbox" for reference in acknowledged - arrived)
    yield from (f"{reference} is in the mailbox, but was not acknowledged" for reference in arrived - acknowledged)


def in_order(records: Records) -> Iterator[str]:
    for name in (INSTRUCTION, STATUS_ADVICE):
        first_arrivals = dict.fromkeys(field("BizMsgIdr", arrival.body) for arrival in records.arrivals[name])
        for party in PARTIES:
            for earlier, later in pairwise(reference for reference in first_arrivals if reference.startswith(party)):
                if earlier > later:
                    yield f"{name} {earlier} arrived before {later}"


def all_kinds_seen(records: Records) -> Iterator[str]:
    """The other checks would pass a run in which nothing happened."""
    yield from (f"no {name} arrived" for name, arrivals in records.arrivals.items() if not arrivals)
    if not records.acknowledged(RESPONSE):
        yield "no response was accepted"


CHECKS = {
    "every acknowledged message is in the journal exactly once": journalled_once,
    "every accepted request has exactly one leg 4": one_leg_4,
    "every outgoing message is in a state that its recipient confirms": accounted_for,
    "repeats are the same bytes under the same key": same_repeats,
    "every outbound ECMS message reaches its subscriber's mailbox": one_copy_for_the_subscriber,
    "each party's instructions and status advices first arrive in order": in_order,
    "every kind of message took part": all_kinds_seen,
}


def figures(records: Records) -> dict[str, object]:
    def counted(values: Iterable[str]) -> str:
        return ", ".join(f"{count} {value}" for value, count in sorted(Counter(values).items()))

    acknowledged, arrivals = records.acknowledged(), records.all_arrivals()
    firsts = [verdicts[0] for verdicts in grouped(records.verdicts, lambda verdict: verdict.id).values()]
    return {
        "acknowledged": f"{len(acknowledged)}: {counted(it.message.name for it in acknowledged.values())}",
        "posts without an answer, or with 503": sum(verdict.failures for verdict in records.verdicts),
        "committed, but the answer was lost": sum(verdict.replay for verdict in firsts),
        "legs 4": counted(item["status"] for item in records.journal if item["message"] == LEG_4),
        "deliveries": counted(delivery["state"] for delivery in records.deliveries),
        "repeats at recipients": len(arrivals) - len({arrival.key for arrival in arrivals}),
    }
