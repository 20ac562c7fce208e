"""Signed instructions against notifications, with and without XSD validation, and the disk that they take."""

import json
import os
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from crash_run import messages
from crash_run.messages import ADDRESS, HUB, PARTIES

from . import network
from .bench import Bench, Row, expect, wait_until
from .hubs import Hub, maritime_hub, scratch_hub

CORES = len(os.sched_getaffinity(0))
FILES = 2 * CORES
MESSAGES_PER_FILE = 5_000


@dataclass(frozen=True)
class Run:
    rate: float
    bytes_per_instruction: float


def signed_file(signer: Hub, number: int, count: int) -> str:
    """Each message is the sample of `fairway init`, with the party's account and a TxId of its own."""
    party = PARTIES[number % len(PARTIES)]
    sample = (signer.folder / "start/samples/sese.023.xml").read_text()
    sample = sample[sample.index("<Document") :].replace("ASSET-A-1", f"ASSET-{party}")
    documents = (sample.replace("MOBILISE-1", f"TX-{number}-{index:06}") for index in range(count))
    unsigned = re.sub("<Document .*?</Document>", lambda _: next(documents), messages.instruction_file(party, count))
    return signer.site.sign(unsigned.replace("<BizMsgIdr>", f"<BizMsgIdr>{number}-"))


def instruct(bench: Bench, keys: Path, bodies: list[str], schemas: Path | None) -> Run:
    """The instructions stay in the application's mailbox."""
    with scratch_hub(bench) as hub:
        settings = (
            f'[ecms]\nbic = "{HUB}"\ncert = "{keys}/hub.pem"\nkey = "{keys}/hub.key"\ntrust = ["{keys}/ca.pem"]\n'
            f'application_url = "pull"\napplication_credentials = ["{messages.credential(os.urandom(24).hex())}"]\n'
        )
        if schemas:
            settings += f"schemas = {json.dumps(str(schemas))}\n"
        hub.open(messages.directory(hub.site.tokens, "pull", "pull"), settings)
        finished = "".join(f"{body}\0" for body in bodies)
        load = hub.load(finished, [(ADDRESS, "-")], count=len(bodies), route="/nsp/ecms", entries=None)
        expect("accepted instructions", hub.count("messages WHERE outcome = 'accepted'"), len(bodies))
        expect("instructions in the mailbox", hub.count("deliveries WHERE state = 'pending'"), len(bodies))
        validated = hub.count("messages WHERE checks LIKE '%header and document are valid%'")
        expect("validated instructions", validated, len(bodies) if schemas else 0)
        wait_until("all is sealed", lambda: hub.count("unsealed") == 0)
        stored = hub.number("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")
        return Run(load.rate, stored / len(bodies))


def notification_rate(bench: Bench) -> float:
    """One port sends, as beside the peers."""
    with maritime_hub(bench, authorities=0) as hub:
        return hub.load(network.PORT_CALL, hub.ports[:1], seconds=bench.seconds).rate


def ecms(bench: Bench) -> None:
    count = bench.scaled(MESSAGES_PER_FILE)
    notifications, plain, validated = [], [], []
    with scratch_hub(bench) as signer, ThreadPoolExecutor(CORES) as pool:
        signer.site.output("init", "start")
        keys = signer.folder / "start/keys"
        files = pool.map(lambda number: signed_file(signer, number, count), range(FILES))
        bodies = [message.body for file in files for message in messages.instructions(file)]
        for _ in range(bench.runs):
            notifications.append(notification_rate(bench))
            plain.append(instruct(bench, keys, bodies, None))
            if bench.iso_schemas:
                validated.append(instruct(bench, keys, bodies, bench.iso_schemas))
    for work, runs in [("signed instructions", plain), ("signed instructions with XSD validation", validated)]:
        if runs:
            rate = median(run.rate for run in runs)
            bench.rows.append(Row(f"{work}, against notifications", rate, median(notifications), "/s", "at least", 0.5))
    stored = median(run.bytes_per_instruction for run in plain)
    size = len(bodies[0].encode())
    bench.rows.append(Row("disk for a signed instruction, against its size", stored, size, "bytes", "at most", 2))
