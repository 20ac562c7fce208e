"""Signed instructions, against parsing them and checking their signatures alone."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from crash_run import messages
from crash_run.messages import ADDRESS, HUB, PARTIES

from .bench import Bench, Row, expect
from .hubs import Hub, scratch_hub

CORES = len(os.sched_getaffinity(0))
FILES = 2 * CORES
MESSAGES_PER_FILE = 5_000


def signed_file(signer: Hub, number: int, count: int) -> Path:
    unsigned = messages.instruction_file(PARTIES[number % len(PARTIES)], count)
    path = signer.folder / f"signed-{number}.xml"
    path.write_text(signer.site.sign(unsigned.replace("<BizMsgIdr>", f"<BizMsgIdr>{number}-")))
    return path


def hub_rate(bench: Bench, keys: Path, bodies: list[str]) -> float:
    """The instructions stay in the application's mailbox."""
    with scratch_hub(bench) as hub:
        settings = (
            f'[ecms]\nbic = "{HUB}"\ncert = "{keys}/hub.pem"\nkey = "{keys}/hub.key"\ntrust = ["{keys}/ca.pem"]\n'
            f'application_url = "pull"\napplication_credentials = ["{messages.credential(os.urandom(24).hex())}"]\n'
        )
        hub.open(messages.directory(hub.site.tokens, "pull", "pull"), settings)
        finished = "".join(f"{body}\0" for body in bodies)
        load = hub.load(finished, [(ADDRESS, "-")], count=len(bodies), route="/nsp/ecms", entries=None)
        expect("accepted instructions", hub.count("messages WHERE outcome = 'accepted'"), len(bodies))
        expect("instructions in the mailbox", hub.count("deliveries WHERE state = 'pending'"), len(bodies))
        stored = (hub.folder / "hub.db").stat().st_size / len(bodies)
        bench.note("other figures", f"store, bytes per instruction of {len(bodies[0]):,}", "measured", stored)
        return load.rate


def ecms(bench: Bench) -> None:
    count, ours, alone = bench.scaled(MESSAGES_PER_FILE), [], []
    with scratch_hub(bench) as signer, ThreadPoolExecutor(CORES) as pool:
        signer.site.output("init", "start")
        keys = signer.folder / "start/keys"
        files = list(pool.map(lambda number: signed_file(signer, number, count), range(FILES)))
        bodies = [message.body for file in files for message in messages.instructions(file.read_text())]

        def verified(file: Path) -> int:
            return signer.site.output("verify", str(file), "--trust", str(keys / "ca.pem")).count(messages.BANK)

        for _ in range(bench.runs):
            began = time.perf_counter()
            expect("verified signatures", sum(pool.map(verified, files)), FILES * count)
            alone.append(FILES * count / (time.perf_counter() - began))
            ours.append(hub_rate(bench, keys, bodies))
    work = "signed ECMS messages, against `fairway verify` on all cores"
    bench.rows.append(Row(work, median(ours), median(alone), "/s", "at least", 0.5))
