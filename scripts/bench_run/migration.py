"""A large store of an earlier release is migrated, killed halfway, and finished. Each search must find the same."""

import json
import re
import subprocess
import time
from contextlib import ExitStack
from dataclasses import replace
from urllib.parse import urlencode

from crash_run.hubs import ENVIRONMENT
from crash_run.messages import OPERATOR, REQUESTER

from . import network, pages
from .bench import Bench, expect, wait_until
from .database import database
from .hubs import Hub, maritime_hub

MESSAGES = 1_000_000
PAGES_OF_A_SEARCH = 3
PROGRESS = re.compile(r"search index: (\d+) of (\d+)")


def searches(present: dict[str, str], halfway: str) -> list[tuple[str, dict[str, str]]]:
    """Who asks, and for what: each filter with a rare value and with none, and some that find much."""
    cases = [(holder, query) for holder, query, _ in pages.filter_cases(present).values()]
    common = [{"imo": network.imo(7)}, {"from": "POR000003"}, {"outcome": "accepted", "until": halfway}]
    common += [{"since": halfway, "mmsi": "211000009"}, {"sender": "NCA05", "message": "MS2SSN_Port_Not"}]
    return cases + [(holder, query) for holder in (OPERATOR, REQUESTER) for query in common]


def found_ids(hub: Hub, holder: str, query: dict[str, str]) -> list[str]:
    ids: list[str] = []
    cursor: dict[str, str] = {}
    with pages.connect(hub) as connection:
        for _ in range(PAGES_OF_A_SEARCH):
            path = f"/api/v1/messages?{urlencode(query | cursor | {'limit': '200'})}"
            page = json.loads(pages.get(connection, path, {"Authorization": f"Bearer {hub.site.tokens[holder]}"})[1])
            ids += [item["id"] for item in page["items"]]
            if not page["next"]:
                break
            cursor = {"cursor": page["next"]}
    return ids


def kill_halfway(hub: Hub) -> None:
    def is_halfway() -> bool:
        expect("the hub's exit status", process.poll(), None)
        log = hub.log.read_text()
        expect("the migration ended before it could be killed", "migrated the store" in log, False)
        return any(2 * int(done) >= int(total) for done, total in PROGRESS.findall(log))

    with hub.log.open("w") as output:
        command = [str(hub.site.binary), "serve"]
        process = subprocess.Popen(command, cwd=hub.folder, env=ENVIRONMENT, stdout=output, stderr=output)
    try:
        wait_until("half of the search index is built", is_halfway)
    finally:
        process.kill()
        process.wait()


def migrate(
    bench: Bench, label: str, hub: Hub, cases: list[tuple[str, dict[str, str]]], wanted: list[list[str]]
) -> None:
    head = json.loads(hub.site.output("--json", "journal", "verify"))["head"]
    old_binary, hub.site.binary = hub.site.binary, bench.binary
    began = time.perf_counter()
    kill_halfway(hub)
    killed = time.perf_counter()
    hub.start()
    table = f"migrating {bench.scaled(MESSAGES):,} messages, seconds"
    bench.note(table, label, "until the kill", killed - began)
    bench.note(table, label, "from there until it listens", time.perf_counter() - killed)
    for (holder, query), ids in zip(cases, wanted, strict=True):
        expect(f"whether {holder} finds the same with {query}", found_ids(hub, holder, query) == ids, True)
    bench.note(table, label, "searches that find the same", len(cases))
    hub.stop()
    hub.site.output("journal", "verify", "--expect", head)
    checking = time.perf_counter()
    hub.site.output("store", "check")
    bench.note(table, label, "`store check`", time.perf_counter() - checking)
    hub.site.binary = old_binary


def migration(bench: Bench) -> None:
    if bench.old_binary is None:
        raise RuntimeError("this part needs --old-binary")
    with ExitStack() as stack:
        cluster = stack.enter_context(database(bench))
        hub = stack.enter_context(maritime_hub(replace(bench, binary=bench.old_binary)))
        present = pages.plant(hub)
        hub.fill(bench.scaled(MESSAGES // 2))
        halfway = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
        hub.fill(bench.scaled(MESSAGES))
        cases = searches(present, halfway)
        wanted = [found_ids(hub, *case) for case in cases]
        hub.stop()
        # The old release writes the PostgreSQL store too, by copying this one.
        hub.site.output("backup", cluster.plain_url())
        migrate(bench, "SQLite", hub, cases, wanted)
        with (hub.folder / "fairway.toml").open("a") as settings:
            settings.write(f'[store]\nurl = "{cluster.plain_url()}"\n')
        migrate(bench, "PostgreSQL", hub, cases, wanted)
