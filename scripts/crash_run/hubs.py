"""The hub's processes and commands."""

import http.client
import json
import os
import secrets
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .messages import ADDRESS, APPLICATION, HOST, HUB, OPERATOR, PROVIDER, REPORTER, REQUESTER, credential

Item = dict[str, Any]

DELIVERY_TIMEOUT = 1
# So short that some acknowledgement messages are due to the deadline, and others to the last delivery.
ALERT_DEADLINE = 2
# So many that only a recipient's rejection makes a delivery dead.
RETRIES = ["50ms", "100ms", *["200ms"] * 500]
# A FAIRWAY_STORE__URL of the caller's must not lead the run to a real store.
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.upper().startswith("FAIRWAY_")}


@dataclass(frozen=True)
class Answer:
    status: int
    headers: http.client.HTTPMessage
    body: bytes


class Site:
    """The folder that all nodes share."""

    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary = binary
        self.folder = folder
        holders = (PROVIDER, REQUESTER, REPORTER, HOST, OPERATOR, ADDRESS, APPLICATION)
        self.tokens = {holder: secrets.token_hex(24) for holder in holders}

    def run(self, *args: str, given: str = "") -> subprocess.CompletedProcess[str]:
        command = [str(self.binary), *args]
        return subprocess.run(command, cwd=self.folder, env=ENVIRONMENT, input=given, capture_output=True, text=True)

    def output(self, *args: str, given: str = "") -> str:
        done = self.run(*args, given=given)
        if done.returncode != 0:
            raise RuntimeError(f"fairway {' '.join(args)} failed: {done.stdout}{done.stderr}")
        return done.stdout

    def prepare(self, store_url: str, application_url: str, directory: str) -> None:
        self.output("init", "start")
        (self.folder / "directory.toml").write_text(directory)
        (self.folder / "fairway.toml").write_text(
            f'[server]\nlisten = "127.0.0.1:0"\n[store]\nurl = "{store_url}"\n'
            f'[delivery]\nallow_loopback = true\ntimeout = "{DELIVERY_TIMEOUT}s"\nretry = {json.dumps(RETRIES)}\n'
            f'[ssn]\nalert_deadline = "{ALERT_DEADLINE}s"\n'
            f'[ecms]\nbic = "{HUB}"\ncert = "start/keys/hub.pem"\nkey = "start/keys/hub.key"\n'
            f'trust = ["start/keys/ca.pem"]\napplication_url = "{application_url}"\n'
            f'application_credentials = ["{credential(self.tokens[APPLICATION])}"]\n'
        )
        self.output("directory", "apply", "directory.toml")

    def sign(self, xml: str) -> str:
        return self.output("sign", "-", "--cert", "start/keys/bank.pem", "--key", "start/keys/bank.key", given=xml)


class Node:
    def __init__(self, site: Site, name: str) -> None:
        self.site = site
        self.log = site.folder / f"{name}.log"
        self.process: subprocess.Popen[str] | None = None
        self.port: int | None = None
        self.environment = ENVIRONMENT
        # A command that sets something up and then becomes the hub.
        self.launcher: list[str] = []

    def start(self) -> None:
        with self.log.open("a") as log:
            command, folder = [*self.launcher, str(self.site.binary), "serve"], self.site.folder
            self.process = subprocess.Popen(
                command, cwd=folder, env=self.environment, stdout=subprocess.PIPE, stderr=log, text=True
            )
        assert self.process.stdout is not None
        with self.process.stdout as output:
            line = output.readline()
        if not line.startswith("listening on "):
            raise RuntimeError(f"the hub did not start: {self.log.read_text()[-500:]}")
        self.port = int(line.rpartition(":")[2])

    def kill(self) -> None:
        # Another program may get the port.
        self.port = None
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def assert_running(self) -> None:
        if self.process is None or self.process.poll() is not None:
            raise RuntimeError(f"a hub ended by itself: {self.log.read_text()[-500:]}")

    def call(self, port: int, holder: str, path: str, body: str | None = None) -> Answer:
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
        try:
            headers = {"Authorization": f"Bearer {self.site.tokens[holder]}"}
            connection.request("GET" if body is None else "POST", path, body and body.encode(), headers)
            answer = connection.getresponse()
            return Answer(answer.status, answer.headers, answer.read())
        finally:
            connection.close()

    def page(self, path: str) -> Item:
        assert self.port is not None
        answer = self.call(self.port, OPERATOR, f"/api/v1/{path}")
        if answer.status != 200:
            raise RuntimeError(f"{path} gave {answer.status}: {answer.body!r}")
        page: Item = json.loads(answer.body)
        return page

    def items(self, path: str) -> list[Item]:
        pages = [self.page(f"{path}?limit=1000")]
        while cursor := pages[-1]["next"]:
            pages.append(self.page(f"{path}?limit=1000&cursor={cursor}"))
        return [item for page in pages for item in page["items"]]

    def documents(self, path: str) -> list[Item]:
        return [self.page(f"{path}/{item['id']}") for item in self.items(path)]
