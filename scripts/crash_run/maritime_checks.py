"""The checks of port calls and incidents. Each yields its faults."""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from itertools import pairwise

from .checks import Records, grouped
from .maritime import CALL_FIELDS, is_along_route, recipients_of
from .messages import ACK, CALL_UPDATE, COPY, HOST, REPORT, field


def results_in(ack: str) -> list[tuple[str, str]]:
    return re.findall('Authority="([^"]*)" Result="([^"]*)"', ack)


def every_report_arrives(records: Records) -> Iterator[str]:
    reports = records.acknowledged(REPORT)
    owed = {(report, to) for report, verdict in reports.items() for to in recipients_of(verdict.message)}
    arrived = grouped(records.arrivals[COPY], lambda it: (field("SSNRefId", it.body), field("To", it.body)))
    for report, to in sorted(owed | arrived.keys()):
        keys = {arrival.key for arrival in arrived[report, to]}
        if (report, to) not in owed:
            yield f"{to} got report {report}, which was not for it"
        elif len(keys) != 1:
            yield f"{to} got report {report} under {len(keys)} keys"


def reports_in_order(records: Records) -> Iterator[str]:
    by_line = grouped(records.arrivals[COPY], lambda it: (field("To", it.body), field("IncidentID", it.body)))
    for (to, _), arrivals in by_line.items():
        for earlier, later in pairwise(dict.fromkeys(field("MSRefId", arrival.body) for arrival in arrivals)):
            if earlier > later:
                yield f"{to} got {earlier} before {later}"


def one_ack(records: Records) -> Iterator[str]:
    reports = records.acknowledged(REPORT)
    written = Counter(item["reference"] for item in records.journal if item["message"] == ACK)
    arrived = grouped(records.arrivals[ACK], lambda arrival: field("SSNRefId", arrival.body))
    for report, verdict in reports.items():
        keys = {arrival.key for arrival in arrived[report]}
        count = written[verdict.message.reference]
        if (count, len(keys)) != (1, 1):
            yield f"report {report} has {count} in the journal, and {len(keys)} at the reporter"
    for report in arrived.keys() - reports.keys():
        yield f"the reporter got one for {report}, which it never reported"


def acks_are_true(records: Records) -> Iterator[str]:
    reports = records.acknowledged(REPORT)
    copies = grouped(records.arrivals[COPY], lambda it: (field("SSNRefId", it.body), field("To", it.body)))
    acks = {field("SSNRefId", arrival.body): results_in(arrival.body) for arrival in records.arrivals[ACK]}
    for report in acks.keys() & reports.keys():
        message = reports[report].message
        listed = sorted(to for to, _ in acks[report])
        # If the report came before the call, it had no recipient yet.
        if listed != recipients_of(message) and (listed or not is_along_route(message)):
            yield f"that of report {report} lists {listed}"
        for to, result in acks[report]:
            reactions = {arrival.reaction for arrival in copies[report, to]}
            is_true = {"Delivered": "takes" in reactions, "Failed": "rejects" in reactions, "Pending": True}
            if not is_true.get(result):
                yield f"report {report} is said to be {result}, but {to} {sorted(reactions) or 'never saw it'}"


def calls_are_merged(records: Records) -> Iterator[str]:
    calls = grouped(records.calls, lambda call: call["ship_call_id"])
    by_call = grouped(records.acknowledged(CALL_UPDATE).values(), lambda it: field("ShipCallId", it.message.body))
    for name in sorted(calls.keys() | by_call.keys()):
        if len(calls[name]) != 1:
            yield f"call {name} has {len(calls[name])} records"
            continue
        [call] = calls[name]
        updates = sorted(by_call[name], key=lambda verdict: field("SentAt", verdict.message.body))
        # The API gives a call's latest 1,000 messages.
        if [entry["id"] for entry in call["history"]] != [verdict.id for verdict in updates[-1000:]]:
            yield f"the history of call {name} is not its {len(updates)} accepted messages"
        for attribute, key in CALL_FIELDS.items():
            stated = (field(attribute, verdict.message.body) for verdict in reversed(updates))
            if call[key] != (latest := next(filter(None, stated), None)):
                yield f"call {name} has the {key} {call[key]}, but its messages give {latest}"


def races_are_joined(records: Records) -> Iterator[str]:
    recipients = {it["id"]: [to["authority"] for to in it["recipients"]] for it in records.incidents}
    for report, verdict in records.acknowledged(REPORT).items():
        if is_along_route(verdict.message) and recipients.get(report) != [HOST]:
            yield f"incident {report} has the recipients {recipients.get(report)}, not {HOST}"


def are_all_told(records: Records) -> bool:
    """Between two steps of a report no delivery may be pending, so that alone does not show that the hub is done."""
    copied = {(field("SSNRefId", it.body), field("To", it.body)) for it in records.arrivals[COPY]}
    answered = {field("SSNRefId", arrival.body) for arrival in records.arrivals[ACK]}
    return all(
        report in answered and all((report, to) in copied for to in recipients_of(verdict.message))
        for report, verdict in records.acknowledged(REPORT).items()
    )


MARITIME_CHECKS = {
    "every recipient gets every report, under one key": every_report_arrives,
    "an incident's reports first arrive in order at each recipient": reports_in_order,
    "every accepted report has exactly one acknowledgement message": one_ack,
    "an acknowledgement message says what the recipients confirm": acks_are_true,
    "each call's record is what its accepted messages give": calls_are_merged,
    "a call and a report that arrive at once find each other": races_are_joined,
}


def maritime_figures(records: Records) -> dict[str, object]:
    interrupted = 0
    copies = (item for item in records.journal if item["message"] == COPY)
    for items in grouped(copies, lambda item: item["reference"]).values():
        times = [datetime.fromisoformat(item["received_at"]) for item in items]
        interrupted += any(min(times) < kill < max(times) for kill in records.kills)
    acks = {field("MSRefId", arrival.body): results_in(arrival.body) for arrival in records.arrivals[ACK]}
    results = Counter(result for listed in acks.values() for _, result in listed)
    races = [listed for reference, listed in acks.items() if reference.startswith("race")]
    return {
        "reports with a kill between their steps": interrupted,
        "results in acknowledgement messages": ", ".join(f"{n} {result}" for result, n in sorted(results.items())),
        "races in which the call came first": f"{sum(map(bool, races))} of {len(races)}",
    }
