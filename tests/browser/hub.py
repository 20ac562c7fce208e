"""A hub from `fairway init` in a scratch folder, with mock partners."""

import json
import os
import re
import subprocess
import tomllib
import urllib.request
from contextlib import ExitStack
from pathlib import Path

BINARY = Path(os.environ.get("FAIRWAY_BINARY", Path(__file__).parents[2] / "target/debug/fairway")).resolve()
IMO = "9074729"
PASSWORD = "correct horse battery"


class Hub:
    """Everybody uses the mailbox until `route` gives them a URL. `cleanup` ends the processes."""

    def __init__(self, folder: Path, cleanup: ExitStack, more_settings: str = "") -> None:
        self.folder, self.cleanup = folder, cleanup
        folder.mkdir(exist_ok=True)
        self.run("init", ".")
        with (folder / "fairway.toml").open("a") as config:
            config.write(more_settings)
        self.tokens: dict[str, str] = tomllib.loads((folder / "tokens.toml").read_text())
        self.directory = (folder / "directory.toml").read_text()
        self.route("provider_url|requester_url|alert_url", "pull")
        self.url = self.start("serve")

    def run(self, *arguments: str, typed: str = "") -> None:
        subprocess.run([BINARY, *arguments], cwd=self.folder, env=environment(), input=typed, text=True, check=True)

    def start(self, *arguments: str) -> str:
        """Returns the URL at which it listens."""
        child = subprocess.Popen(
            [BINARY, *arguments], cwd=self.folder, env=environment(), stdout=subprocess.PIPE, text=True
        )
        self.cleanup.enter_context(child)
        self.cleanup.callback(child.kill)
        assert child.stdout
        line = child.stdout.readline()
        assert line.startswith("listening on "), f"{arguments} did not start"
        return line.split()[2]

    def mock(self, *arguments: str) -> str:
        return self.start("mock", "--listen", "127.0.0.1:0", *arguments)

    def route(self, keys: str, url: str) -> None:
        self.directory = re.sub(rf"(?m)^({keys}) = .*", rf'\1 = "{url}"', self.directory)
        (self.folder / "directory.toml").write_text(self.directory)
        self.run("directory", "apply", "directory.toml")

    def let_germany_answer(self) -> None:
        self.route("provider_url", self.mock("--url", self.url, "--tokens", "tokens.toml", "--as", "NCADEBON1"))

    def let_spain_answer_by_form(self) -> None:
        """Spain has no system that gives details, and Germany has a duty officer."""
        self.directory += '[[user]]\nid = "Officer"\nauthority = "NCADEBON1"\nroles = ["ssn-web:execution", "2-eyes"]\n'
        self.route("provider_url", "pull")

    def let_only_germany_take_alerts(self) -> None:
        """Finland's system refuses them. Germany has a duty officer."""
        self.directory = re.sub(r"(?m)^alert_url = .*\n", "", self.directory)
        for country, url in [("Germany", self.mock()), ("Finland", self.mock("--status", "400"))]:
            name = f'name = "{country}, single point of contact"\n'
            self.directory = self.directory.replace(name, f'{name}alert_url = "{url}"\n')
        self.directory = self.directory.replace('"Port of Hamburg"', '"Hamburg harbour"')
        self.let_spain_answer_by_form()

    def let_the_application_answer(self) -> None:
        """Carries the next instruction from the mailbox to a mock application, which accepts and settles it."""
        token = self.tokens["application"]
        application = self.mock("--application", "--url", self.url, "--token", token, "--settle-after", "0s")
        _, instruction = self.call("/mailbox?wait=30", token)
        request = urllib.request.Request(application, instruction.encode(), {"Content-Type": "application/xml"})
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60).close()

    def sample(self, name: str) -> str:
        return (self.folder / "samples" / f"{name}.xml").read_text()

    def call(self, path: str, token: str, body: str | None = None) -> tuple[int, str]:
        headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/xml"}
        request = urllib.request.Request(self.url + path, None if body is None else body.encode(), headers)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
            return response.status, response.read().decode()

    def notify_hazmat(self) -> None:
        self.call("/ssn", self.tokens["NCADEBON1"], self.sample("2-hazmat-notification"))

    def request_hazmat(self) -> None:
        self.call("/ssn", self.tokens["NCAESMAD1"], self.sample("3-hazmat-request"))

    def listed(self, query: str) -> list[dict[str, object]]:
        """The operator's view of a list of the JSON API."""
        return list(json.loads(self.call(f"/api/v1/{query}", self.tokens["operator"])[1])["items"])


def environment() -> dict[str, str]:
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("FAIRWAY_")}
    return inherited | {"FAIRWAY_SERVER__LISTEN": "127.0.0.1:0"}
