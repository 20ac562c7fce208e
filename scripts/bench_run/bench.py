"""What every part is given: the flags, and a place for its figures."""

import operator
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

PATIENCE = 300
# Where two hubs take turns, each run is cut into so many.
BURSTS = 3
BOUNDS = {"at least": operator.ge, "at most": operator.le}


@dataclass(frozen=True)
class Row:
    work: str
    measured: float
    against: float
    unit: str
    bound: Literal["at least", "at most"]
    limit: float
    is_difference: bool = False

    @property
    def result(self) -> float:
        return self.measured - self.against if self.is_difference else self.measured / self.against

    @property
    def is_met(self) -> bool:
        return bool(BOUNDS[self.bound](self.result, self.limit))


@dataclass
class Bench:
    binary: Path
    # The folder with the peers' program, `run`.
    peers: Path
    folder: Path
    runs: int
    seconds: int
    scale: float
    # That of an earlier release, for the part that migrates its store.
    old_binary: Path | None = None
    # The ISO 20022 XSDs, with which the part `ecms` also measures validation.
    iso_schemas: Path | None = None
    # Narrows the part `isolation` to the disturbances that have this in their name.
    matching: str = ""
    rows: list[Row] = field(default_factory=list)
    # Figures without a target: by table, line and column.
    details: dict[str, dict[str, dict[str, float]]] = field(default_factory=dict)
    # What the peers' program printed, by part.
    peer_runs: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)

    def scaled(self, count: int) -> int:
        return max(round(count * self.scale), 1)

    def note(self, table: str, line: str, column: str, value: float) -> None:
        self.details.setdefault(table, {}).setdefault(line, {})[column] = value


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise RuntimeError(f"{what}: expected {wanted}, found {found}")


def wait_until(what: str, is_so: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not is_so():
        if time.monotonic() > deadline:
            raise RuntimeError(f"waited {PATIENCE} s in vain until {what}")
        time.sleep(0.03)


def peak_mib(pid: int) -> float:
    """The most resident memory so far; 0 for a process that has ended but is not yet waited for."""
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM:")) / 1024


@contextmanager
def ending(process: subprocess.Popen[str]) -> Iterator[subprocess.Popen[str]]:
    """SIGTERM first, so that the process can stop what it started in turn."""
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(30)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
