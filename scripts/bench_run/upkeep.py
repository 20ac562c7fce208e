"""What the tree, the report's sums, the audit trail and retention cost, against a binary that has none of them."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path
from statistics import median

from crash_run.hubs import Site

from . import network
from .bench import BURSTS, Bench, Row, wait_until
from .hubs import Hub, maritime_hub

MESSAGES_PER_BURST = 30_000


def sealed_rate(bench: Bench, hub: Hub) -> float:
    """Counts the time until all is sealed, since work that is only put off still costs."""
    load = hub.load(network.PORT_CALL, hub.ports, count=bench.scaled(MESSAGES_PER_BURST))
    answered = time.perf_counter()
    wait_until("all is sealed", lambda: hub.count("unsealed") == 0)
    return load.accepted / (load.seconds + time.perf_counter() - answered)


def upkeep(bench: Bench) -> None:
    if bench.old_binary is None:
        raise RuntimeError("this part needs --old-binary")
    with tempfile.TemporaryDirectory(prefix="fairway-bench-key-", dir=bench.folder) as folder:
        key = Path(folder) / "evidence.key"
        Site(bench.binary, Path(folder)).output("evidence", "new-key", str(key))
        settings = f'[evidence]\nkey = "{key}"\n[retention]\ndefault = "5y"\nbodies = "90d"\n'
        old = replace(bench, binary=bench.old_binary)
        with maritime_hub(bench, settings=settings) as hub, maritime_hub(old) as earlier:
            turns = [(sealed_rate(bench, hub), sealed_rate(bench, earlier)) for _ in range(BURSTS * bench.runs)]
    ours = median(rate for rate, _ in turns)
    theirs = median(rate for _, rate in turns)
    work = "notifications accepted and sealed, against the earlier binary"
    bench.rows.append(Row(work, ours, theirs, "/s", "at least", 0.9))
