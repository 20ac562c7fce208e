"""Recipients that fail, hang and recover, and keep their own record."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from random import Random

from .hubs import DELIVERY_TIMEOUT
from .messages import field

MOODS = {"takes": 16, "fails": 2, "hangs": 1, "hangs up": 1}
STATUSES = {"takes": 200, "fails": 503, "rejects": 422}
REJECTED = 0.01


@dataclass(frozen=True)
class Arrival:
    key: str
    body: str
    reaction: str


class Recipient(ThreadingHTTPServer):
    request_queue_size = 256

    def __init__(self, seed: str, on_taking: Callable[[str], None] = lambda _: None) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/"
        self.seed = seed
        self.on_taking = on_taking
        self.mood = "takes"
        self.arrivals: list[Arrival] = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def change_mood(self, random: Random) -> None:
        self.mood = random.choices(list(MOODS), list(MOODS.values()))[0]

    def react(self, key: str, body: str) -> str:
        reference = field("MSRefId", body) or field("BizMsgIdr", body)
        reaction = "rejects" if Random(f"{self.seed}/{reference}").random() < REJECTED else self.mood
        self.arrivals.append(Arrival(key, body, reaction))
        if reaction == "takes":
            self.on_taking(body)
        return reaction


class Handler(BaseHTTPRequestHandler):
    server: Recipient

    def handle(self) -> None:
        try:
            super().handle()
        except ConnectionError:
            # The hub was killed.
            return

    def do_POST(self) -> None:
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if not body or len(body) < length:
            return
        reaction = self.server.react(self.headers.get("Idempotency-Key", ""), body.decode())
        if reaction == "hangs":
            time.sleep(DELIVERY_TIMEOUT + 0.5)
        elif reaction in STATUSES:
            self.send_response(STATUSES[reaction])
            self.send_header("Content-Length", "0")
            self.end_headers()

    def log_message(self, format: str, *args: object) -> None:
        """The record is `arrivals`."""
