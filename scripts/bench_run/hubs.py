"""A hub with its default settings on a scratch store, and the load on it."""

import json
import secrets
import sqlite3
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from crash_run.hubs import ENVIRONMENT, Answer, Node, Site

from . import network
from .bench import PATIENCE, Bench, expect, peak_mib

# Counting the rows would read the whole journal.
STORED = "SELECT coalesce(max(seq), 0) FROM messages"
AUTHORITIES = 5_000
VESSELS = 20_000


@dataclass(frozen=True)
class Load:
    accepted: int
    seconds: float
    # With one connection only.
    median_ms: float

    @property
    def rate(self) -> float:
        return self.accepted / self.seconds


class Hub(Node):
    def __init__(self, bench: Bench, folder: Path) -> None:
        super().__init__(Site(bench.binary, folder), "hub")
        self.folder = folder
        self.site.tokens |= {nca: secrets.token_hex(24) for nca in [*network.NCAS, network.OUTSIDER]}
        self.ports: list[tuple[str, str]] = []
        self.vessels = bench.scaled(VESSELS)
        self.most_connections = bench.scaled(1024)
        self.loads = 0
        (folder / "vessels").write_text("".join(f"{network.imo(n + 1)}\n" for n in range(self.vessels)))

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    @property
    def pid(self) -> int:
        assert self.process is not None
        return self.process.pid

    def open(self, directory: str, settings: str = "") -> None:
        (self.folder / "directory.toml").write_text(directory)
        basics = '[server]\nlisten = "127.0.0.1:0"\n[delivery]\nallow_loopback = true\n'
        (self.folder / "fairway.toml").write_text(basics + settings)
        self.site.output("directory", "apply", "directory.toml")
        self.start()

    def stop(self) -> None:
        assert self.process is not None
        self.process.terminate()
        expect("the hub's exit status", self.process.wait(PATIENCE), 0)

    def peak_mib(self) -> float:
        self.assert_running()
        return peak_mib(self.pid)

    def number(self, query: str) -> int:
        with closing(sqlite3.connect(f"{(self.folder / 'hub.db').as_uri()}?mode=ro", uri=True)) as store:
            return int(store.execute(query).fetchone()[0])

    def count(self, rows: str) -> int:
        return self.number(f"SELECT count(*) FROM {rows}")

    def stored(self) -> int:
        return self.number(STORED)

    def post(self, holder: str, body: str, status: int = 202) -> Answer:
        assert self.port is not None
        answer = self.call(self.port, holder, "/ssn", body)
        expect(f"the status of {answer.body[:600]!r}", answer.status, status)
        return answer

    def load(
        self,
        bodies: str,
        callers: list[tuple[str, str]],
        *,
        count: int = 10**9,
        seconds: float = PATIENCE,
        connections: int = 256,
        route: str = "/ssn",
        entries: int | None = 1,
    ) -> Load:
        """Every answer must be a 202, and the journal must grow by `entries` for each."""
        self.loads += 1
        # A connection that never gets to send would be answered with 408.
        connections = min(connections, count, self.most_connections)
        (self.folder / "bodies").write_text(bodies)
        lines = (f"{self.site.tokens[holder]} {holder.replace(' ', '_')} {origin}\n" for holder, origin in callers)
        (self.folder / "callers").write_text("".join(lines))
        given = {"BODIES": "bodies", "CALLERS": "callers", "VESSELS": "vessels", "PREFIX": f"{self.loads:04}"}
        given |= {"COUNT": str(count), "SECONDS": str(seconds), "CONNECTIONS": str(connections)}
        script, limit = str(Path(__file__).with_name("load.lua")), f"{round(seconds) + 60}s"
        command = ["wrk", "-t1", f"-c{connections}", "-d", limit, "--timeout", limit, "-s", script, self.url + route]
        before = 0 if entries is None else self.stored()
        done = subprocess.run(command, cwd=self.folder, env=ENVIRONMENT | given, capture_output=True, text=True)
        last_line = done.stdout.strip().rpartition("\n")[2]
        if done.returncode != 0 or not last_line.startswith("{"):
            raise RuntimeError(f"not every post got a 202: {done.stderr}{done.stdout}")
        load = Load(**json.loads(last_line))
        if entries is not None:
            expect("new journal entries", self.stored() - before, load.accepted * entries)
        return load

    def fill(self, size: int) -> None:
        while (missing := size - self.stored()) > 0:
            self.load(network.PORT_CALL, self.ports, count=missing)


@contextmanager
def scratch_hub(bench: Bench) -> Iterator[Hub]:
    with tempfile.TemporaryDirectory(prefix="fairway-bench-", dir=bench.folder) as folder:
        hub = Hub(bench, Path(folder))
        try:
            yield hub
        finally:
            hub.kill()


@contextmanager
def maritime_hub(
    bench: Bench, authorities: int = AUTHORITIES, urls: network.Urls | None = None, settings: str = ""
) -> Iterator[Hub]:
    with scratch_hub(bench) as hub:
        size = bench.scaled(authorities)
        hub.ports = network.ports(size)
        hub.open(network.directory(hub.site.tokens, size, urls or network.Urls()), settings)
        yield hub
