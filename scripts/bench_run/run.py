"""Measure the hub against its targets, and print the figures as Markdown. Needs Linux, wrk and a quiet machine.

  peers        notifications beside the Java peers: rate, latency, memory
  postgres     the same on one PostgreSQL node
  updates      PortPlus updates beside the peers' plain notifications
  distance     requests to PostgreSQL 4 ms away: one caller, 32, and one on each of four hubs
  growth       2,000,000 stored messages against 200,000; the start, the console and the disk on the way
  calls        a port's board and a ship's history, with 2,000,000 port calls against 200,000
  incidents    a report to 500 recipients against 1,000 single posts, and a bystander's slowest post meanwhile
  authorities  50,000 authorities against 5,000
  dialogues    all four legs, between two mocks
  ecms         signed instructions against notifications, and their disk; with --xsd, also validated ones
  backlog      100,000 deliveries waiting for a dead recipient, against none
  size         a 10 MiB message against 1 MiB
  isolation    a bystander's slowest post beside each of 15 disturbances, on both stores; what idle long-polls cost
  stream       the memory of an export of 1,000,000 messages and of its replay; only when asked for
  migration    1,000,000 messages of an earlier release, on both stores; only with --old-binary
  upkeep       notifications with proofs, the report and retention, against an --old-binary without; only when asked for

The first three need the Java peers, whose program names any Debian package that is missing.
Exit status: 0 measured, even if a target is missed; 1 a part failed.
"""

import argparse
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

from . import report
from .bench import Bench
from .calls import calls, updates
from .dialogues import backlog, dialogues
from .distance import distance
from .ecms import ecms
from .growth import authorities, growth, stream
from .incidents import incidents
from .isolation import isolation
from .migration import migration
from .peers import peers, postgres
from .size import size
from .upkeep import upkeep

PROJECT = Path(__file__).resolve().parents[2]
IN_ORDER = [
    peers,
    postgres,
    updates,
    distance,
    growth,
    calls,
    incidents,
    authorities,
    dialogues,
    ecms,
    backlog,
    size,
    isolation,
    stream,
    migration,
    upkeep,
]
PARTS = {part.__name__: part for part in IN_ORDER}
PEERS = PROJECT / "scripts/peers"
SECONDS_PER_PART = 1800


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--binary", type=Path, help="the hub; by default a release build is made")
    parser.add_argument("--old-binary", type=Path, metavar="FILE", help="the hub of an earlier release")
    parser.add_argument("--peers", type=Path, default=PEERS, metavar="DIR", help="the peers' folder (scripts/peers)")
    parser.add_argument("--xsd", type=Path, metavar="DIR", help="the folder with the ISO 20022 XSDs")
    parser.add_argument("--only", nargs="+", action="extend", choices=PARTS, metavar="PART")
    parser.add_argument("--matching", default="", metavar="TEXT", help="only the disturbances with this in their name")
    parser.add_argument("--runs", type=int, default=3, help="of which the median counts (3)")
    parser.add_argument("--seconds", type=int, default=5, help="of each run that has a fixed time (5)")
    parser.add_argument("--scale", type=float, default=1, help="0.005 to 1: shrinks counts and warm-ups for a trial")
    parser.add_argument("--dir", type=Path, default=Path("/var/tmp"), help="for the stores, on a real disk (/var/tmp)")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures here, after each part")
    args = parser.parse_args()
    for is_wrong, cause in [
        (min(args.runs, args.seconds) < 1, "--runs and --seconds must be at least 1"),
        (not 0.005 <= args.scale <= 1, "--scale must be from 0.005 to 1"),
        (not args.dir.is_dir(), f"{args.dir} is no folder"),
        (args.json and not args.json.parent.is_dir(), f"the folder for {args.json} is missing"),
        (args.binary and not args.binary.is_file(), f"{args.binary} is no file"),
        (args.old_binary and not args.old_binary.is_file(), f"{args.old_binary} is no file"),
        (args.xsd and not args.xsd.is_dir(), f"{args.xsd} is no folder"),
        (not (args.peers / "run").is_file(), f"{args.peers} has no `run`"),
        (not shutil.which("wrk"), "wrk is missing; install it with: sudo apt-get install wrk"),
    ]:
        if is_wrong:
            parser.error(cause)
    return args


def release_build() -> Path:
    if subprocess.run(["cargo", "build", "--release", "--locked"], cwd=PROJECT).returncode != 0:
        sys.exit("error: the build failed")
    return PROJECT / os.environ.get("CARGO_TARGET_DIR", "target") / "release/fairway"


def give_up(*_: object) -> None:
    raise RuntimeError(f"it took more than {SECONDS_PER_PART} s")


def main() -> int:
    args = arguments()
    binary = (args.binary or release_build()).resolve()
    bench = Bench(binary, args.peers.resolve(), args.dir.resolve(), args.runs, args.seconds, args.scale)
    bench.old_binary = args.old_binary and args.old_binary.resolve()
    bench.iso_schemas = args.xsd and args.xsd.resolve()
    bench.matching = args.matching
    left_out = {"stream", "upkeep"}
    left_out |= set() if args.old_binary else {"migration"}
    chosen = args.only or PARTS.keys() - left_out
    host = report.machine(bench.folder)
    signal.signal(signal.SIGALRM, give_up)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for name in (name for name in PARTS if name in chosen):
        began, is_stopped = time.monotonic(), False
        signal.alarm(SECONDS_PER_PART)
        try:
            PARTS[name](bench)
        except KeyboardInterrupt:
            bench.failures[name], is_stopped = "it was stopped", True
        except Exception as error:  # The other parts' figures are still wanted.
            bench.failures[name] = f"{type(error).__name__}: {error}"
        signal.alarm(0)
        print(f"{name}: {bench.failures.get(name, 'done')} ({time.monotonic() - began:.0f} s)", file=sys.stderr)
        if args.json:
            report.save(bench, host, args.json)
        if is_stopped:
            break
    print(report.markdown(bench, host))
    return 1 if bench.failures else 0
