"""What a large message costs: a provider's response with a long cargo list, which the hub passes on."""

import time
from statistics import median

from crash_run.messages import PROVIDER, REQUESTER, response

from . import network
from .bench import Bench, Row, expect
from .hubs import maritime_hub

MIB = 1024 * 1024
CARGO = '<Cargo UNNumber="1263" Class="3" Stowage="bay 12, row 4, tier 82">Paint, 20 drums of 200 litres</Cargo>'


def cost(bench: Bench, size: int) -> tuple[float, float, float]:
    """Milliseconds to the receipt, the hub's peak memory, and its peak before the message."""
    with maritime_hub(bench, authorities=0) as hub:
        hub.post(PROVIDER, network.filled(network.HAZMAT, "cargo", PROVIDER, 1))
        receipt = hub.post(REQUESTER, network.filled(network.HAZMAT_REQUEST, "cargo", REQUESTER, 1))
        dialogue = receipt.headers["Fairway-Id"]
        short = response(dialogue).body
        body = short.replace("<Details>", "<Details>" + CARGO * ((size - len(short)) // len(CARGO)))
        idle, began = hub.peak_mib(), time.perf_counter()
        hub.post(PROVIDER, body)
        milliseconds, peak = (time.perf_counter() - began) * 1000, hub.peak_mib()
        assert hub.port is not None
        passed_on = hub.call(hub.port, REQUESTER, "/mailbox").body
        expect("cargo in leg 4", passed_on.count(b"Paint"), body.count("Paint"))
        return milliseconds, peak, idle


def size(bench: Bench) -> None:
    times, peaks = {}, {}
    for mib in (1, 10):
        runs = [cost(bench, bench.scaled(mib * MIB)) for _ in range(bench.runs)]
        times[mib], peaks[mib], idle = (median(column) for column in zip(*runs, strict=True))
        bench.note("other figures", f"memory that a {mib} MiB message adds, MiB", "measured", peaks[mib] - idle)
    bench.rows += [
        Row("time of a 10 MiB message, against 1 MiB", times[10], times[1], "ms", "at most", 12),
        Row("peak memory with a 10 MiB message, against 1 MiB", peaks[10], peaks[1], "MiB", "at most", 12),
    ]
