"""Senders, who post a message until it has a verdict, and keep their own record."""

import http.client
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from queue import Queue
from random import Random

from .hubs import Node
from .messages import Message

SENT_TWICE = 0.05
# These wait for a beat that all clients share, and so form batches. A lone message is committed in another way.
IN_COMPANY = 0.7
SECONDS_PER_BEAT = 0.1


@dataclass(frozen=True)
class Verdict:
    message: Message
    status: int
    id: str
    rule: str | None
    replay: bool
    # Posts before this one that got no answer, or a 503.
    failures: int


class Clients:
    def __init__(self, nodes: list[Node], seed: int) -> None:
        self.nodes = nodes
        self.seed = seed
        self.verdicts: list[Verdict] = []
        self.queues: list[Queue[Message]] = []
        self.racers: list[threading.Thread] = []
        self.on_acceptance: Callable[[Node], None] = lambda _: None

    def add(self, threads: int = 1) -> Queue[Message]:
        """A client with one thread keeps the order of its queue."""
        queue: Queue[Message] = Queue()
        self.queues.append(queue)
        for _ in range(threads):
            threading.Thread(target=self.work, args=(queue,), daemon=True).start()
        return queue

    def are_done(self) -> bool:
        is_racing = any(racer.is_alive() for racer in self.racers)
        return not is_racing and all(queue.unfinished_tasks == 0 for queue in self.queues)

    def race(self, pair: tuple[Message, Message], random: Random) -> None:
        """Posts the two at the same moment, and to different hubs if there are several."""
        start = threading.Barrier(len(pair))
        nodes = random.sample(self.nodes, len(pair)) if len(self.nodes) > 1 else self.nodes * len(pair)

        def post_at_start(message: Message, node: Node) -> None:
            start.wait()
            self.verdicts.append(self.post(message, Random(f"{self.seed}/{message.reference}"), node))

        for message, node in zip(pair, nodes, strict=True):
            racer = threading.Thread(target=post_at_start, args=(message, node), daemon=True)
            racer.start()
            self.racers.append(racer)

    def work(self, queue: Queue[Message]) -> None:
        while True:
            message = queue.get()
            random = Random(f"{self.seed}/{message.reference}")
            # A client that has fallen behind catches up.
            if queue.qsize() < 8:
                to_beat = -time.monotonic() % SECONDS_PER_BEAT
                time.sleep(to_beat if random.random() < IN_COMPANY else random.uniform(0, SECONDS_PER_BEAT))
            for _ in range(2 if random.random() < SENT_TWICE else 1):
                self.verdicts.append(self.post(message, random))
            queue.task_done()

    def post(self, message: Message, random: Random, first: Node | None = None) -> Verdict:
        failures = 0
        node = first or random.choice(self.nodes)
        while True:
            if (port := node.port) is not None:
                try:
                    answer = node.call(port, message.caller, message.route, message.body)
                except (OSError, http.client.HTTPException):
                    answer = None
                if answer is not None and answer.status != 503:
                    break
                failures += 1
            time.sleep(random.uniform(0.01, 0.05))
            node = random.choice(self.nodes)
        if answer.status == 202:
            self.on_acceptance(node)
        header = answer.headers.get
        replay = header("Fairway-Replay") == "true"
        return Verdict(message, answer.status, header("Fairway-Id", ""), header("Fairway-Rule"), replay, failures)
