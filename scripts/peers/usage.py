"""The processor time and memory of a server's processes and their children."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from scratch_postgres import children


def total(pids: list[int], read: Callable[[Path], int]) -> int:
    """The sum of what `read` finds in each process's folder of /proc."""
    child_pids = [child for pid in pids for child in children(pid)]
    result = 0
    for pid in pids + child_pids:
        # A process may have ended since it was listed.
        with suppress(FileNotFoundError, ProcessLookupError, IndexError):
            result += read(Path(f"/proc/{pid}"))
    return result


def clock_ticks(process: Path) -> int:
    """In user and system mode, including the children that have ended."""
    fields_after_name = (process / "stat").read_text().rpartition(")")[2].split()
    return sum(int(field) for field in fields_after_name[11:15])


def proportional_kib(process: Path) -> int:
    """Pss is resident memory in which shared pages, such as PostgreSQL's buffers, count once over all processes."""
    after_label = (process / "smaps_rollup").read_text().split("\nPss:")[1]
    return int(after_label.split()[0])


def cpu_ms(pids: list[int]) -> float:
    return total(pids, clock_ticks) * 1000 / os.sysconf("SC_CLK_TCK")


def memory_mib(pids: list[int]) -> int:
    return total(pids, proportional_kib) // 1024
