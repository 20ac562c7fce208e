"""Puts one server under load, and takes its figures."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bench_run.bench import ending

from .servers import Server, call
from .usage import cpu_ms, memory_mib

LOAD_SCRIPT = Path(__file__).resolve().with_name("load.lua")
MESSAGE = Path(__file__).resolve().with_name("message.xml")
WARM_UP_CONNECTIONS = 64
SECONDS_BETWEEN_MEMORY_READINGS = 2
SECONDS_TO_START = 60


@dataclass(frozen=True)
class Figures:
    name: str
    connections: int
    accepted: int
    non_202: int
    unanswered: int
    accepted_per_s: int
    p50_ms: float
    p99_ms: float
    cpu_ms_per_1000: float
    peak_mib: int
    # How many more messages the store gained than got a 202. It is None for a server that cannot count them.
    stored_without_202: int | None
    load_average: float
    start_s: float | None = None

    @property
    def is_valid(self) -> bool:
        """A message whose answer came too late to be counted may be stored all the same."""
        store_agrees = self.stored_without_202 is None or 0 <= self.stored_without_202 <= self.unanswered
        return self.accepted > 0 and self.non_202 == 0 and store_agrees


def wait_for_first_receipt(name: str, server: Server) -> None:
    message = MESSAGE.read_text() % (secrets.token_hex(8), "2026-01-01T00:00:00", 9074729, 224000000, 0, 0)
    deadline = time.monotonic() + SECONDS_TO_START
    while True:
        try:
            status, text = call(f"{server.url}/ssn", server.token, message)
        except OSError as error:
            if server.started is None or time.monotonic() > deadline:
                raise RuntimeError(f"{name} does not answer: {error}") from error
            time.sleep(0.01)
            continue
        if status != 202:
            raise RuntimeError(f"{name} answered {status} instead of 202: {text}")
        return


def run_wrk(server: Server, connections: int, seconds: int) -> tuple[str, int]:
    """The line of JSON that load.lua prints, and the server's peak memory meanwhile."""
    # The load stops a second before wrk does, so that the last answers are counted.
    flags = ["-t1", f"-c{connections}", f"-d{seconds + 1}s", "--timeout", "30s", "-s", str(LOAD_SCRIPT)]
    command = ["wrk", *flags, f"{server.url}/ssn", "--", str(MESSAGE), str(seconds)]
    wrk = subprocess.Popen(command, env=os.environ | {"TOKEN": server.token}, stdout=subprocess.PIPE, text=True)
    peak_mib = 0
    with ending(wrk):
        while wrk.returncode is None:
            with suppress(subprocess.TimeoutExpired):
                wrk.wait(SECONDS_BETWEEN_MEMORY_READINGS)
            peak_mib = max(peak_mib, memory_mib(server.pids))
        output, _ = wrk.communicate()
    if wrk.returncode != 0:
        raise RuntimeError(f"wrk failed: {output}")
    return output.splitlines()[-1], peak_mib


def under_load(name: str, server: Server, connections: int, seconds: int) -> Figures:
    stored_before = server.count() if server.count else 0
    cpu_before = cpu_ms(server.pids)
    summary, peak_mib = run_wrk(server, connections, seconds)
    cpu_used = cpu_ms(server.pids) - cpu_before
    counted = json.loads(summary)
    accepted = counted["accepted"]
    return Figures(
        name=name,
        connections=connections,
        accepted=accepted,
        non_202=counted["non_202"],
        unanswered=counted["unanswered"],
        accepted_per_s=accepted // seconds,
        p50_ms=counted["p50_ms"],
        p99_ms=counted["p99_ms"],
        cpu_ms_per_1000=round(cpu_used * 1000 / max(accepted, 1), 1),
        peak_mib=peak_mib,
        stored_without_202=server.count() - stored_before - accepted if server.count else None,
        load_average=round(os.getloadavg()[0], 1),
    )


def measure(name: str, server: Server, warm_up_seconds: int, seconds: int, connections: list[int]) -> list[Figures]:
    """One result for each number of connections."""
    print(f"measuring {name}", file=sys.stderr)
    wait_for_first_receipt(name, server)
    start_s = None if server.started is None else round(time.monotonic() - server.started, 2)
    under_load(name, server, WARM_UP_CONNECTIONS, warm_up_seconds)
    return [replace(under_load(name, server, count, seconds), start_s=start_s) for count in connections]
