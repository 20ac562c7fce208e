"""A recipient that pulls from any hub, now and then forgets to acknowledge, and keeps its own record."""

import http.client
import threading
import time
from random import Random

from .hubs import Answer, Node
from .recipients import Arrival

UNACKNOWLEDGED = 0.03


class Puller:
    def __init__(self, nodes: list[Node], holder: str, seed: str) -> None:
        self.nodes = nodes
        self.holder = holder
        self.random = Random(seed)
        self.arrivals: list[Arrival] = []
        threading.Thread(target=self.pull, daemon=True).start()

    def pull(self) -> None:
        while True:
            fetched = self.call("/mailbox?wait=1")
            if fetched.status != 200:
                continue
            key = fetched.headers["Idempotency-Key"]
            self.arrivals.append(Arrival(key, fetched.body.decode(), "takes"))
            if self.random.random() >= UNACKNOWLEDGED:
                self.call(f"/mailbox/{key}/ack", "")

    def call(self, path: str, body: str | None = None) -> Answer:
        """Tries until some hub answers."""
        while True:
            node = self.random.choice(self.nodes)
            try:
                if (port := node.port) is not None and (
                    answer := node.call(port, self.holder, path, body)
                ).status != 503:
                    return answer
            except (OSError, http.client.HTTPException):
                pass
            time.sleep(0.02)
