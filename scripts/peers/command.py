"""Measure conventional hubs, and optionally a running one, under the same load. README.md describes them.

Exit status: 0 measured; 1 a package is missing, a server failed, or its store disagrees with its receipts.
"""

import argparse
import signal
import subprocess
import sys
from pathlib import Path

from bench_run.report import sync_ms

from . import output, packages
from .measure import Figures, measure
from .servers import PEERS, Server

# The name of the row for the hub at --url.
RUNNING_HUB = "url"


def is_on_disk(folder: Path) -> bool:
    """A sync costs nothing on a file system in memory."""
    file_system = subprocess.run(["stat", "-f", "-c%T", folder], capture_output=True, text=True).stdout.strip()
    return folder.is_dir() and file_system not in ("tmpfs", "ramfs")


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", action="append", choices=[*PEERS, RUNNING_HUB], help="may be repeated")
    parser.add_argument("--seconds", type=int, default=10, help="of each measurement (10)")
    parser.add_argument("--warmup", type=int, default=30, help="seconds of load before the measurements (30)")
    parser.add_argument("--connections", type=int, nargs="+", default=[1, 64, 256], help="(1 64 256)")
    parser.add_argument("--dir", type=Path, default=Path("/var/tmp"), help="for the stores, on a real disk (/var/tmp)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--url", help="also measure the hub that is running at this http:// address")
    parser.add_argument("--token", help="its token for NCAESMAD1")
    parser.add_argument("--pid", type=int, action="append", help="its process id; repeat it for its database")
    parser.add_argument("--count", help="a shell command that prints how many messages it has stored")
    args = parser.parse_args()
    if args.url or RUNNING_HUB in (args.only or []):
        is_alive = args.pid and all(Path(f"/proc/{pid}").exists() for pid in args.pid)
        if not (args.url and args.token and is_alive):
            parser.error("a running hub needs --url, --token and the --pid of a live process")
    if min(args.seconds, args.warmup, *args.connections) < 1:
        parser.error("--seconds, --warmup and --connections must be at least 1")
    if not is_on_disk(args.dir):
        parser.error(f"{args.dir} is no folder on a real disk; name one with --dir")
    return args


def running_hub(args: argparse.Namespace) -> Server:
    def count() -> int:
        return int(subprocess.check_output(args.count, shell=True))

    url = args.url.rstrip("/").removesuffix("/ssn")
    return Server(url, args.token, args.pid, count if args.count else None)


def measure_all(args: argparse.Namespace) -> list[Figures]:
    chosen = {name: peer for name, peer in PEERS.items() if not args.only or name in args.only}
    packages.require({"wrk"}.union(*(peer.packages for peer in chosen.values())))
    measured = []
    for name, peer in chosen.items():
        warm_up_seconds = args.warmup if peer.needs_warm_up else 1
        with peer.start(args.dir.resolve()) as server:
            measured += measure(name, server, warm_up_seconds, args.seconds, args.connections)
    if args.url:
        measured += measure(RUNNING_HUB, running_hub(args), args.warmup, args.seconds, args.connections)
    return measured


def main() -> int:
    args = arguments()
    # The exception unwinds the stack, which stops the servers and removes their folders.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sync = sync_ms(args.dir)
    try:
        measured = measure_all(args)
    except KeyboardInterrupt:
        sys.exit("error: it was stopped")
    except (RuntimeError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
    rows = output.lines(measured, args.connections, sync)
    print(output.as_json(rows, args.seconds, sync) if args.json else output.as_markdown(rows))
    return 0 if all(figures.is_valid for figures in measured) else 1
