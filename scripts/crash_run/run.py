"""Kill a busy hub again and again, then check that nothing was lost or doubled.

The seed fixes the messages, the recipients' moods and the schedule of kills, but not how threads interleave.
Exit status: 0 fine, 1 a promise was broken, 2 the run could not be made. A failed run keeps its folder.
"""

import argparse
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from random import Random

from . import maritime, messages
from .checks import CHECKS, Records, figures
from .clients import Clients
from .database import Database
from .hubs import Node, Site
from .mailbox import Puller
from .maritime_checks import MARITIME_CHECKS, are_all_told, maritime_figures
from .messages import ACK, ADDRESS, COPY, INSTRUCTION, LEG_2, LEG_4, PARTIES, STATUS_ADVICE, Message, field
from .recipients import Recipient

# Of each client, between two kills.
MESSAGES_PER_ROUND = 4
RACES_PER_ROUND = 2
ROUNDS_PER_AIMED_KILL = 4
HUBS_ON_POSTGRES = 4
# In each cycle the database is killed once, and the first hub's link to it is cut for some rounds.
ROUNDS_PER_CYCLE = 10
ROUND_OF_DATABASE_KILL = 4
ROUNDS_OF_CUT = range(6, 9)
UNANSWERED = 0.05
SECONDS_TO_SETTLE = 60
TRIES_TO_START = 3
FAULTS_SHOWN = 5


class Run:
    def __init__(self, args: argparse.Namespace, folder: Path, cleanup: ExitStack) -> None:
        self.seed: int = args.seed
        self.rounds: int = args.kills
        self.site = Site(args.binary, folder)
        self.database = Database(cleanup) if args.store == "postgres" else None
        self.nodes = [Node(self.site, f"node-{number}") for number in range(HUBS_ON_POSTGRES if self.database else 1)]
        self.clients = Clients(self.nodes, self.seed)
        self.responses = self.clients.add(threads=4)
        self.recipients = {
            LEG_2: Recipient(f"{self.seed}/provider", self.respond),
            LEG_4: Recipient(f"{self.seed}/requester"),
            INSTRUCTION: Recipient(f"{self.seed}/application"),
            COPY: Recipient(f"{self.seed}/stations"),
            ACK: Recipient(f"{self.seed}/reporter"),
        }
        self.kills: list[datetime] = []
        self.puller = Puller(self.nodes, ADDRESS, f"{self.seed}/puller")
        if self.database:
            self.nodes[0].environment = self.nodes[0].environment | {
                "FAIRWAY_STORE__URL": self.database.url_through_links
            }
        provider, requester, application, copies, acks = (recipient.url for recipient in self.recipients.values())
        directory = messages.directory(self.site.tokens, provider, requester)
        directory += maritime.directory(self.site.tokens, copies, acks)
        self.site.prepare(self.database.url if self.database else "sqlite:hub.db", application, directory)
        for node in self.nodes:
            cleanup.callback(node.kill)
            node.start()

    def respond(self, leg_2: str) -> None:
        if Random(f"{self.seed}/unanswered/{field('MSRefId', leg_2)}").random() >= UNANSWERED:
            self.responses.put(messages.response(field("SSNRefId", leg_2)))

    def workloads(self) -> list[list[Message]]:
        """All that each client will send."""
        random, count = Random(f"{self.seed}/messages"), self.rounds * MESSAGES_PER_ROUND
        makers = [messages.notification, messages.notification, messages.request, messages.request]
        plain = [[make(f"{client}-{n}", random) for n in range(count)] for client, make in enumerate(makers)]
        files = [self.site.sign(messages.instruction_file(party, count)) for party in PARTIES]
        # One address gets them all, one at a time, so there are fewer.
        outbound = [messages.status_advices(party, self.rounds) for party in PARTIES]
        # Two clients update the same calls.
        updates = maritime.call_updates(count, Random(f"{self.seed}/calls"))
        calls = [updates[::2], updates[1::2]]
        reports = maritime.reports(self.rounds)
        return plain + [messages.instructions(file) for file in files] + outbound + calls + reports

    def play(self) -> None:
        random = Random(f"{self.seed}/kills")
        clients = [(self.clients.add(), workload) for workload in self.workloads()]
        for number in range(self.rounds):
            for queue, workload in clients:
                share = len(workload) // self.rounds
                for message in workload[number * share : (number + 1) * share]:
                    queue.put(message)
            for race in range(number * RACES_PER_ROUND, (number + 1) * RACES_PER_ROUND):
                self.clients.race(maritime.race(race), random)
            for recipient in self.recipients.values():
                recipient.change_mood(random)
            reachable = self.trouble_database(self.database, number, random) if self.database else self.nodes
            victim = random.choice(reachable)
            if number % ROUNDS_PER_AIMED_KILL == ROUNDS_PER_AIMED_KILL - 1:
                self.kill_between_steps(victim, number)
            else:
                self.strike(victim.kill, [victim], random)
            self.start_again(victim)
        if self.database:
            self.database.mend_links()

    def start_again(self, victim: Node) -> None:
        """A hub gives up if the database does not answer it at the start, as on a busy machine just after a crash.
        A supervisor would then start it once more."""
        for tries_left in reversed(range(TRIES_TO_START)):
            try:
                return victim.start()
            except RuntimeError as error:
                if tries_left == 0 or "the database gave no answer" not in str(error).splitlines()[-1]:
                    raise
                print(f"a hub is started once more: {str(error).splitlines()[-1]}")

    def trouble_database(self, database: Database, number: int, random: Random) -> list[Node]:
        """Gives the hubs that could start now."""
        cycle, place = divmod(number, ROUNDS_PER_CYCLE)
        if place == ROUND_OF_DATABASE_KILL:
            self.strike(database.kill, self.nodes, random)
            if cycle == self.rounds // ROUNDS_PER_CYCLE // 2:
                database.fail_over()
            else:
                database.restart()
        if place == ROUNDS_OF_CUT.start:
            self.strike(database.cut_links, self.nodes[:1], random)
        if place == ROUNDS_OF_CUT.stop:
            database.mend_links()
        return self.nodes[1:] if place in ROUNDS_OF_CUT else self.nodes

    def strike(self, kill: Callable[[], None], watched: list[Node], random: Random) -> None:
        """Kills after a random time or, in half of the cases, the instant that the next 202 is read."""
        time.sleep(random.uniform(0.05, 0.4))
        for node in self.nodes:
            node.assert_running()
        turn, done = threading.Lock(), threading.Event()

        def kill_once() -> None:
            if turn.acquire(blocking=False):
                kill()
                self.kills.append(datetime.now(UTC))
                done.set()

        if random.random() < 0.5:
            self.clients.on_acceptance = lambda node: kill_once() if node in watched else None
            done.wait(0.2)
        kill_once()
        done.wait()

    def kill_between_steps(self, victim: Node, number: int) -> None:
        """Kills at a wide report's 202, when only its first recipients are written. Chance seldom finds that moment."""
        time.sleep(0.2)
        victim.assert_running()
        report = maritime.wide_report(f"aimed{number}", 0)
        verdict = self.clients.post(report, Random(f"{self.seed}/{report.reference}"), victim)
        victim.kill()
        self.kills.append(datetime.now(UTC))
        self.clients.verdicts.append(verdict)

    def seen_outside(self) -> Records:
        """The clients' and recipients' own records, without the hub's."""
        arrivals = {name: list(recipient.arrivals) for name, recipient in self.recipients.items()}
        arrivals[STATUS_ADVICE] = list(self.puller.arrivals)
        return Records(list(self.clients.verdicts), arrivals, self.kills)

    def settle(self) -> bool:
        """Lets the recipients recover, and waits until nothing is left to do."""
        for recipient in self.recipients.values():
            recipient.mood = "takes"

        def is_quiet() -> bool:
            if not self.clients.are_done() or not are_all_told(self.seen_outside()):
                return False
            asked = {it.id for it in self.clients.verdicts if it.message.name == messages.REQUEST}
            answered = {field("SSNRefId", arrival.body) for arrival in self.recipients[LEG_4].arrivals}
            return asked <= answered and not self.nodes[-1].page("deliveries?state=pending&limit=1")["items"]

        def work_done() -> int:
            """A repeat does not count, so a hub that sends the same again and again makes no progress."""
            arrivals = self.seen_outside().arrivals.values()
            return len(self.clients.verdicts) + sum(len({arrival.key for arrival in each}) for each in arrivals)

        # A long run leaves a backlog, whose time depends on the machine. So only a standstill is a fault.
        done, progressed_at = 0, time.monotonic()
        while not (is_quiet() and self.clients.are_done()):
            if (done_now := work_done()) > done:
                done, progressed_at = done_now, time.monotonic()
            if time.monotonic() - progressed_at > SECONDS_TO_SETTLE:
                return False
            time.sleep(0.5)
        return True

    def judge(self) -> bool:
        settled = self.settle()
        node = self.nodes[-1]
        records = replace(
            self.seen_outside(),
            journal=node.items("messages"),
            deliveries=node.items("deliveries"),
            calls=node.documents("calls"),
            incidents=node.documents("incidents"),
        )
        # Entries are sealed within a second.
        time.sleep(1)
        check = self.site.run("store", "check")
        results = {"all work ends once the kills do": [] if settled else ["some was left, and it stood still"]}
        results |= {promise: list(faults_of(records)) for promise, faults_of in (CHECKS | MARITIME_CHECKS).items()}
        damage = [] if check.returncode == 0 else [(check.stdout + check.stderr).strip()]
        results["the store is sound, and its chain verifies"] = damage

        print(f"seed {self.seed}: {self.rounds} kills of a hub")
        if database := self.database:
            print(f"PostgreSQL: {database.kills} kills, {database.failovers} failovers, {database.cuts} cut links")
        for name, value in (figures(records) | maritime_figures(records)).items():
            print(f"{name}: {value}")
        for promise, faults in results.items():
            print(f"FAILED  {promise} ({len(faults)} faults)" if faults else f"ok      {promise}")
            for fault in faults[:FAULTS_SHOWN]:
                print(f"        {fault}")
        return not any(results.values())


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--binary", type=Path, default=Path(__file__).parents[2] / "target/debug/fairway")
    parser.add_argument("--store", choices=["sqlite", "postgres"], default="sqlite", help="postgres: four hubs")
    parser.add_argument("--kills", type=int, default=20, help="of a hub; PostgreSQL gets a tenth as many")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    args.binary = args.binary.resolve()
    if not args.binary.is_file():
        parser.error(f"{args.binary} is missing; run cargo build, or give --binary")
    if not 5 <= args.kills <= 2000:
        parser.error("--kills must be 5 to 2000")
    return args


def interrupt(number: int, _: object) -> None:
    raise RuntimeError("the run took too long" if number == signal.SIGALRM else "the run was interrupted")


def main() -> int:
    args, started = arguments(), time.monotonic()
    for number in (signal.SIGALRM, signal.SIGTERM, signal.SIGINT):
        signal.signal(number, interrupt)
    signal.alarm(4 * SECONDS_TO_SETTLE + 4 * args.kills)
    folder = Path(tempfile.mkdtemp(prefix="fairway-crash-"))
    try:
        with ExitStack() as cleanup:
            run = Run(args, folder, cleanup)
            run.play()
            status = 0 if run.judge() else 1
    except (RuntimeError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2
    print(f"{time.monotonic() - started:.0f} s on {args.store}")
    if status == 0:
        shutil.rmtree(folder)
    else:
        print(f"the hubs' logs are in {folder}", file=sys.stderr)
    return status
