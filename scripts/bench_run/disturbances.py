"""What one caller or recipient can do that might hold up the others."""

import secrets
import socket
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from urllib.parse import urlencode

from crash_run import messages
from crash_run.messages import ADDRESS, ISO, PARTIES, PROVIDER, REQUESTER, field

from . import network
from .bench import expect
from .scene import DISPATCHER, PERSON, SWITCHED_OFF, Scene, at_once, authority, port, ports_below

Disturb = Callable[[], None]

LARGE = 9_500_000
SECONDS_OF_A_FLOOD = 4


@dataclass(frozen=True)
class Disturbance:
    name: str
    # Opens the hub and fills it, and gives what is then done beside the bystander.
    prepare: Callable[[Scene], Disturb]
    # The most that it has open, which the memory bound allows for.
    connections: int = 1


def large_notification(scene: Scene) -> bytes:
    """Its size is in many small nodes, which are the slowest to parse."""
    short = network.filled(network.HAZMAT, "large", PROVIDER, 1)
    comment = "<!-- bay 12, row 4 -->"
    filler = comment * (scene.bench.scaled(LARGE) // len(comment))
    return short.replace("</Notification>", f"{filler}</Notification>").encode()


def request_a_large_notification(scene: Scene) -> Disturb:
    scene.open()
    notification = large_notification(scene)

    def request(number: int) -> None:
        scene.call(REQUESTER, "/ssn", network.filled(network.HAZMAT_REQUEST, f"r{number}", REQUESTER, 1).encode())

    def disturb() -> None:
        scene.call(PROVIDER, "/ssn", notification)
        at_once(30, request)

    return disturb


def post_a_file_and_reuse_its_references(scene: Scene) -> Disturb:
    scene.open()
    count = scene.bench.scaled(9_000)
    first = messages.instruction_file(PARTIES[0], count)
    second = first.replace("<QtyAndAcctDtls>", "<TxId>other</TxId><QtyAndAcctDtls>")
    files = [scene.hub.site.sign(it).encode() for it in (first, second)]

    def disturb() -> None:
        for file, result in zip(files, [b'Outcome="accepted"', b'Rule="reference-reused"'], strict=True):
            expect(f"results with {result!r}", scene.call(ADDRESS, "/nsp/ecms", file).body.count(result), count)

    return disturb


def resend_all(scene: Scene) -> Disturb:
    scene.open()
    count = scene.bench.scaled(50_000)
    scene.queue_answers_for([DISPATCHER], count)
    scene.sql("UPDATE deliveries SET state = 'dead', due_at = NULL")

    def disturb() -> None:
        answer = scene.call(DISPATCHER, f"/api/v1/deliveries/resend?recipient={DISPATCHER}", b"")
        expect(f"whether all are resent by {answer.body!r}", f'"resent":{count},'.encode() in answer.body, True)

    return disturb


def apply_directory(scene: Scene, size: int, is_chain: bool) -> Disturb:
    scene.open()
    added = ports_below(
        scene.bench.scaled(size), lambda number: port(number - 1) if is_chain and number else DISPATCHER
    )
    (scene.hub.folder / "next.toml").write_text(scene.directory() + added + authority("LAST", "active = false"))

    def disturb() -> None:
        scene.hub.site.output("directory", "apply", "next.toml")

    return disturb


def inherit_a_hanging_url(scene: Scene, ports: int) -> Disturb:
    # The system completes each handshake, and nothing is ever read.
    listener = scene.stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=4096))
    names = [port(number) for number in range(scene.bench.scaled(ports))]
    scene.hub.launcher = ["prlimit", "--nofile=1024"]
    scene.open(len(names))
    scene.queue_answers_for(names, 64)
    hanging = scene.directory(len(names), f"http://127.0.0.1:{listener.getsockname()[1]}/")
    (scene.hub.folder / "next.toml").write_text(hanging)

    def disturb() -> None:
        scene.hub.site.output("directory", "apply", "next.toml")
        time.sleep(SECONDS_OF_A_FLOOD)
        scene.call(PROVIDER, "/healthz", statuses=(200,))

    return disturb


def hold_idle_connections(scene: Scene) -> Disturb:
    scene.hub.launcher = ["prlimit", "--nofile=1024"]
    scene.open()

    def disturb() -> None:
        for _ in range(scene.bench.scaled(1_200)):
            scene.hold_open(None, "/healthz")

    return disturb


def download_without_reading(scene: Scene) -> Disturb:
    scene.open()
    message = scene.call(PROVIDER, "/ssn", large_notification(scene)).headers["Fairway-Id"]

    def disturb() -> None:
        for _ in range(scene.bench.scaled(200)):
            scene.hold_open(PROVIDER, f"/api/v1/messages/{message}/raw")

    return disturb


def post_many_elements(scene: Scene) -> Disturb:
    scene.open()
    response = messages.response("01900000-0000-7000-8000-000000000000").body
    body = response.replace("<Details>", "<Details>" + "<a/>" * scene.bench.scaled(900_000)).encode()

    def disturb() -> None:
        # Each is parsed and validated before the hub finds that it answers no request.
        at_once(48, lambda _: scene.call(PROVIDER, "/ssn", body, statuses=(422, 503)))

    return disturb


def hold_idle_polls(scene: Scene, polls: int, waiting_recipients: int) -> Disturb:
    names = [port(number) for number in range(scene.bench.scaled(waiting_recipients))]
    scene.open(len(names))
    scene.queue_answers_for(names, 1)

    def disturb() -> None:
        for _ in range(scene.bench.scaled(polls)):
            scene.hold_open(REQUESTER, "/mailbox?wait=60")
        # This waits behind the first look of each poll.
        scene.call(REQUESTER, "/mailbox", statuses=(204,))

    return disturb


def read_the_api(scene: Scene) -> Disturb:
    scene.open()
    scene.queue_answers_for([DISPATCHER], 200)

    def read(_: int) -> None:
        for _ in range(25):
            scene.call(DISPATCHER, "/api/v1/messages", statuses=(200,))

    return lambda: expect("readers", len(at_once(32, read)), 32)


def flood(clients: int, once: Callable[[], object]) -> None:
    end = time.monotonic() + SECONDS_OF_A_FLOOD

    def repeat(_: int) -> None:
        while time.monotonic() < end:
            once()

    at_once(clients, repeat)


def noting_the_journal(scene: Scene, what: str, disturb: Disturb) -> None:
    disturb()
    stored = int(scene.sql("SELECT sum(length(body) + length(checks)) FROM messages"))
    scene.bench.note("other figures", f"bodies and checks in the journal after {what}, MiB", "measured", stored / 2**20)


def post_junk(scene: Scene) -> Disturb:
    scene.open()
    junk = secrets.token_hex(32_000).encode()
    post = partial(scene.call, SWITCHED_OFF, "/ssn", junk, statuses=(400,))
    return partial(noting_the_journal, scene, "4 s of junk", partial(flood, 8, post))


def post_empty_payloads(scene: Scene) -> Disturb:
    scene.open()
    file = f'<Xchg xmlns="{ISO}head.002.001.01">{"<Pyld/>" * scene.bench.scaled(10_000)}</Xchg>'.encode()

    def post() -> None:
        scene.call(ADDRESS, "/nsp/ecms", file)

    return partial(noting_the_journal, scene, "10,000 empty payloads", post)


def fail_to_sign_in(scene: Scene) -> Disturb:
    scene.open()
    password = secrets.token_hex(16)
    scene.hub.site.output("passwd", PERSON, given=f"{password}\n")
    form = scene.call(PROVIDER, "/console/sign-in", statuses=(200,))
    headers = {"Cookie": form.headers["Set-Cookie"].partition(";")[0]}
    csrf = field('name="csrf" value', form.body.decode())

    def sign_in(user: str, password: str) -> int:
        with closing(scene.connect()) as connection:
            fields = urlencode({"csrf": csrf, "user": user, "password": password})
            connection.request("POST", "/console/sign-in", fields, headers)
            return connection.getresponse().status

    def disturb() -> None:
        flood(32, lambda: expect("the status of a guess", sign_in(secrets.token_hex(8), "a guess"), 401))
        expect("the status of the person's sign-in", sign_in(PERSON, password), 303)

    return disturb


DISTURBANCES = [
    Disturbance("a 9.5 MB notification and 30 requests for it", request_a_large_notification, 30),
    Disturbance("a file of 9,000, and one that reuses its references", post_a_file_and_reuse_its_references),
    Disturbance("resending 50,000 dead deliveries", resend_all),
    Disturbance("a directory of 50,000", partial(apply_directory, size=50_000, is_chain=False)),
    Disturbance("a directory 2,000 deep", partial(apply_directory, size=2_000, is_chain=True)),
    Disturbance("20 ports at a hanging URL, with 1,024 descriptors", partial(inherit_a_hanging_url, ports=20)),
    Disturbance("260 ports at a hanging URL, with 1,024 descriptors", partial(inherit_a_hanging_url, ports=260)),
    Disturbance("1,200 idle connections, with 1,024 descriptors", hold_idle_connections, 475),
    Disturbance("200 unread downloads of 9.5 MB", download_without_reading, 200),
    Disturbance("48 posts of 900,000 elements", post_many_elements, 48),
    Disturbance("500 idle long-polls", partial(hold_idle_polls, polls=500, waiting_recipients=100), 500),
    Disturbance("32 clients reading the API", read_the_api, 32),
    Disturbance("junk from an inactive authority", post_junk, 8),
    Disturbance("a file of 10,000 empty payloads", post_empty_payloads),
    Disturbance("failed sign-ins under new names", fail_to_sign_in, 32),
]
