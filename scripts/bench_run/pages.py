"""How long the journal's filters and the console's pages take."""

import html
import http.client
import json
import re
import secrets
import time
from contextlib import closing
from datetime import UTC, datetime
from statistics import median
from urllib.parse import urlencode

from crash_run.messages import OPERATOR, PROVIDER, REQUESTER, field

from . import network
from .bench import PATIENCE, expect
from .hubs import Hub

PAGE = 10
RARE_VESSEL = 99_999
ABSENT = {
    "family": "ecms",
    "message": "MS2SSN_Alert_Not",
    "sender": "NOBODY",
    "from": "NOBODY",
    "to": "NOBODY",
    "reference": "none",
    "rule": "too-late",
    "status": "Timeout",
    "dialogue": "01a00000-0000-7000-8000-000000000000",
    "test_id": "none",
    "imo": "1234567",
    "mmsi": "999999999",
    "since": "2200-01-01",
    "until": "2000-01-01",
}


def connect(hub: Hub) -> closing[http.client.HTTPConnection]:
    return closing(http.client.HTTPConnection("127.0.0.1", hub.port, timeout=PATIENCE))


def get(connection: http.client.HTTPConnection, path: str, headers: dict[str, str]) -> tuple[float, str]:
    """The time in milliseconds, and the page."""
    began = time.perf_counter()
    connection.request("GET", path, headers=headers)
    answer = connection.getresponse()
    body = answer.read()
    milliseconds = (time.perf_counter() - began) * 1000
    expect(f"the status of {path}", answer.status, 200)
    return milliseconds, body.decode()


def timed(hub: Hub, path: str, headers: dict[str, str]) -> tuple[float, str]:
    """The median, of many calls if they are quick and of three if not."""
    calls: list[tuple[float, str]] = []
    with connect(hub) as connection:
        while len(calls) < 3 or (len(calls) < 101 and sum(call[0] for call in calls) < 100):
            calls.append(get(connection, path, headers))
    return median(call[0] for call in calls), calls[-1][1]


def plant(hub: Hub) -> dict[str, str]:
    """Stores a page of rare entries, and gives a value that each filter finds. Being oldest, they expose a scan."""
    for number in range(PAGE):
        request = network.filled(network.UNANSWERABLE_REQUEST, f"rare{number}", network.OUTSIDER, RARE_VESSEL)
        receipt = hub.post(network.OUTSIDER, request.replace('To="SSN"', 'To="SSN" TestId="rare"'))
        refusal = hub.post(PROVIDER, network.filled(network.PORT_CALL, f"wrong{number}", REQUESTER, RARE_VESSEL), 403)
    return {
        "family": "ssn",
        "message": "MS2SSN_Security_Req",
        "sender": network.OUTSIDER,
        "from": network.OUTSIDER,
        "to": network.OUTSIDER,
        "reference": field("MSRefId", request),
        "rule": refusal.headers["Fairway-Rule"],
        "status": "NotFound",
        "dialogue": receipt.headers["Fairway-Id"],
        "test_id": "rare",
        "imo": network.imo(RARE_VESSEL),
        "mmsi": f"211{RARE_VESSEL:06}",
        "direction": "out",
        "outcome": "refused",
        "since": "2000-01-01",
        "until": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ}",
    }


def filter_cases(present: dict[str, str]) -> dict[str, tuple[str, dict[str, str], int]]:
    """By label: who asks, the query, and how many items it finds."""
    cases = {f"`{name}`, found": (OPERATOR, {name: value}, PAGE) for name, value in present.items()}
    cases |= {f"`{name}`, absent": (OPERATOR, {name: value}, 0) for name, value in ABSENT.items()}
    return cases | {"a busy NCA's view": (REQUESTER, {}, PAGE), "a quiet NCA's view": (network.OUTSIDER, {}, PAGE)}


def filter_ms(hub: Hub, connection: http.client.HTTPConnection, present: dict[str, str], label: str) -> float:
    holder, query, size = filter_cases(present)[label]
    # A request and its answer.
    wanted = min(size, 2) if query.keys() & {"reference", "dialogue"} else size
    path = f"/api/v1/messages?{urlencode(query | {'limit': str(PAGE)})}"
    milliseconds, page = get(connection, path, {"Authorization": f"Bearer {hub.site.tokens[holder]}"})
    expect(f"items for {label}", len(json.loads(page)["items"]), wanted)
    return milliseconds


def sign_in(hub: Hub, person: str) -> dict[str, str]:
    password = secrets.token_hex(16)
    hub.site.output("passwd", person, given=f"{password}\n")
    with connect(hub) as connection:
        connection.request("GET", "/console/sign-in")
        form = connection.getresponse()
        csrf = field('name="csrf" value', form.read().decode())
        headers = {"Cookie": form.headers["Set-Cookie"].partition(";")[0]}
        headers["Content-Type"] = "application/x-www-form-urlencoded"
        fields = urlencode({"csrf": csrf, "user": person, "password": password})
        connection.request("POST", "/console/sign-in", fields, headers)
        answer = connection.getresponse()
        expect(f"the status of {person}'s sign-in", answer.status, 303)
        return {"Cookie": answer.headers["Set-Cookie"].partition(";")[0]}


def console(hub: Hub, person: str, dialogue: str) -> dict[str, float]:
    """The pages in that person's navigation, a ship's page, and a message and a dialogue if any is in view."""
    cookie = sign_in(hub, person)
    navigation = timed(hub, "/console", cookie)[1].partition("<nav")[2].partition("</nav>")[0]
    links = [html.unescape(link) for link in re.findall('href="(/console[^"]*)"', navigation)]
    expect("the navigation links to the messages", "/console/messages" in links, True)
    paths = {link: link for link in [*links, "/console/account", f"/console/find?q={network.imo(1)}"]}
    if message := re.search("/console/messages/[0-9a-f-]{36}", timed(hub, "/console/messages", cookie)[1]):
        paths["/console/messages/ID"] = message[0]
    if person == OPERATOR:
        paths["/console/dialogues/ID"] = f"/console/dialogues/{dialogue}"
    return {label: timed(hub, path, cookie)[0] for label, path in paths.items()}
