"""A hub with both families and its default limits, on either store, for one disturbance."""

import http.client
import socket
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import TypeVar

from crash_run import messages
from crash_run.hubs import Answer
from crash_run.messages import APPLICATION, HUB, credential
from scratch_postgres import Cluster

from . import network
from .bench import PATIENCE, Bench, expect, wait_until
from .hubs import Hub

T = TypeVar("T")

BYSTANDER = network.OUTSIDER
# It dispatches for the ports, which inherit its Requester URL.
DISPATCHER = network.NCAS[2]
SWITCHED_OFF = network.NCAS[3]
PERSON = "officer"


def port(number: int) -> str:
    return f"POR{number:06}"


def authority(name: str, more: str) -> str:
    return f'[[authority]]\nid = "{name}"\nrole = "POR"\nlocation = "ESBCN"\n{more}\n'


def ports_below(count: int, parent_of: Callable[[int], str]) -> str:
    entries = (authority(port(n), f'permissions = ["request:*"]\nparent = "{parent_of(n)}"') for n in range(count))
    return "".join(entries)


def at_once(count: int, job: Callable[[int], T]) -> list[T]:
    with ThreadPoolExecutor(count) as pool:
        return list(pool.map(job, range(count)))


class Scene:
    def __init__(self, bench: Bench, stack: ExitStack, hub: Hub, cluster: Cluster | None) -> None:
        self.bench = bench
        # What is entered here stays open until the measurement is over.
        self.stack = stack
        self.hub = hub
        self.cluster = cluster

    def directory(self, ports: int = 0, ports_url: str = "pull") -> str:
        tokens = self.hub.site.tokens
        text = messages.directory(tokens, "pull", "pull")
        text += f'[[user]]\nid = "{PERSON}"\nauthority = "{BYSTANDER}"\nroles = ["ssn-web:execution", "2-eyes"]\n'
        for name, more in [
            (BYSTANDER, ""),
            (SWITCHED_OFF, "active = false"),
            (DISPATCHER, f'requester_url = "{ports_url}"'),
        ]:
            rights = (
                f'permissions = ["dispatch", "notify:*", "request:*"]\ncredentials = ["{credential(tokens[name])}"]'
            )
            text += authority(name, f"{rights}\n{more}")
        return text + ports_below(ports, lambda _: DISPATCHER)

    def open(self, ports: int = 0, ports_url: str = "pull") -> None:
        self.hub.site.output("init", "start")
        settings = (
            f'[ecms]\nbic = "{HUB}"\ncert = "start/keys/hub.pem"\nkey = "start/keys/hub.key"\n'
            'trust = ["start/keys/ca.pem"]\napplication_url = "pull"\n'
            f'application_credentials = ["{credential(self.hub.site.tokens[APPLICATION])}"]\n'
        )
        if self.cluster is not None:
            self.cluster.sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
            # This frees the log's files for reuse.
            self.cluster.sql("CHECKPOINT")
            settings += f'[store]\nurl = "{self.cluster.plain_url()}"\n'
        self.hub.open(self.directory(ports, ports_url), settings)

    def sql(self, statement: str) -> str:
        """The first value of the result, if there is one."""
        if self.cluster is not None:
            return self.cluster.sql(statement).strip()
        with closing(sqlite3.connect(self.hub.folder / "hub.db", timeout=PATIENCE, isolation_level=None)) as store:
            return str((store.execute(statement).fetchone() or [""])[0])

    def wait_until_sealed(self) -> None:
        wait_until("all is sealed", lambda: self.sql("SELECT count(*) FROM unsealed") == "0")

    def connect(self) -> http.client.HTTPConnection:
        assert self.hub.port is not None
        return http.client.HTTPConnection("127.0.0.1", self.hub.port, timeout=PATIENCE)

    def call(self, holder: str, path: str, body: bytes | None = None, statuses: tuple[int, ...] = (202,)) -> Answer:
        with closing(self.connect()) as connection:
            headers = {"Authorization": f"Bearer {self.hub.site.tokens[holder]}"}
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            answer = Answer(response.status, response.headers, response.read())
        expect(f"whether {answer.status} {answer.body[:300]!r} is in {statuses}", answer.status in statuses, True)
        return answer

    def hold_open(self, holder: str | None, path: str) -> socket.socket:
        """Sends a GET, and reads nothing."""
        assert self.hub.port is not None
        connection = self.stack.enter_context(socket.create_connection(("127.0.0.1", self.hub.port), PATIENCE))
        header = f"Authorization: Bearer {self.hub.site.tokens[holder]}\r\n" if holder else ""
        connection.sendall(f"GET {path} HTTP/1.1\r\nHost: hub\r\n{header}\r\n".encode())
        return connection

    def queue_answers_for(self, recipients: list[str], each: int) -> None:
        """Nobody has notified these ships, so each request leaves one delivery for its originator."""
        callers = [(DISPATCHER, recipient) for recipient in recipients]
        self.hub.load(network.UNANSWERABLE_REQUEST, callers, count=len(callers) * each, connections=32, entries=None)
