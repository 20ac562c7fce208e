"""The machine, and the figures as Markdown and JSON."""

import json
import os
import platform
import re
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from statistics import median

from .bench import Bench, Row

BLOCK, BLOCKS = 4096, 300


def sync_ms(folder: Path) -> float:
    """Overwrites blocks that exist, so that no metadata has to be synced."""
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        file.write(bytes(BLOCK * BLOCKS))
        os.fsync(file.fileno())
        times = []
        for block in range(BLOCKS):
            os.pwrite(file.fileno(), os.urandom(BLOCK), block * BLOCK)
            began = time.perf_counter()
            os.fdatasync(file.fileno())
            times.append(time.perf_counter() - began)
    return median(times) * 1000


def machine(folder: Path) -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{len(os.sched_getaffinity(0))} cores of {model[1] if model else platform.machine()}, {memory:.0f} GiB, "
        f"Linux {platform.release()}. A sync takes {sync_ms(folder):.3f} ms. "
        f"The load average at the start was {os.getloadavg()[0]:.1f}."
    )


def number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def table(head: list[str], lines: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [head, ["---"] * len(head), *lines])


def cells(row: Row) -> list[str]:
    unit = row.unit if row.unit.startswith("/") else f" {row.unit}"
    result, more = (f"{row.result:+.1f}{unit}", f"{unit} more") if row.is_difference else (f"{row.result:.3g}", "")
    figures = [number(row.measured) + unit, number(row.against) + unit]
    return [row.work, *figures, result, f"{row.bound} {row.limit:g}{more}", "met" if row.is_met else "**missed**"]


def markdown(bench: Bench, host: str) -> str:
    trial = f" A trial at scale {bench.scale:g}: its figures do not count." if bench.scale < 1 else ""
    blocks = [f"{host} Medians of {bench.runs} runs; those of a fixed time take {bench.seconds} s.{trial}"]
    if bench.rows:
        blocks.append(table(["work", "measured", "against", "ratio", "target", "verdict"], [*map(cells, bench.rows)]))
    for title, lines in bench.details.items():
        columns = list(dict.fromkeys(column for line in lines.values() for column in line))
        body = [[name, *(number(line[it]) if it in line else "" for it in columns)] for name, line in lines.items()]
        blocks.append(table([title, *columns], body))
    blocks += [f"**The part `{part}` failed:** {cause}" for part, cause in bench.failures.items()]
    return "\n\n".join(blocks)


def save(bench: Bench, host: str, path: Path) -> None:
    rows = [asdict(row) | {"result": row.result, "met": row.is_met} for row in bench.rows]
    document = asdict(bench) | {"machine": host, "rows": rows, "markdown": markdown(bench, host)}
    draft = path.with_name(f"{path.name}.new")
    draft.write_text(json.dumps(document, indent=1, default=str))
    draft.replace(path)
