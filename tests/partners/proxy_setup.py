"""Certificates from `openssl`, a hub with the demo's data, and real proxies that run the recipes of the manual."""

import http.client
import os
import re
import socket
import ssl
import subprocess
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
BINARY = Path(os.environ.get("FAIRWAY_BINARY", ROOT / "target/debug/fairway")).resolve()
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("FAIRWAY_")}
PATIENCE = 60
# The clients call from here, so that they are not taken for the proxy at 127.0.0.1.
CLIENT_ADDRESS = "127.0.0.2"

P256 = ("ec", "-pkeyopt", "ec_paramgen_curve:P-256")
CA = "basicConstraints=critical,CA:TRUE\nkeyUsage=keyCertSign"
LEAF = "basicConstraints=CA:FALSE\nsubjectAltName=IP:127.0.0.1"


def run(folder: Path, *command: str | Path, typed: str = "") -> str:
    done = subprocess.run(command, cwd=folder, env=ENVIRONMENT, input=typed, text=True, capture_output=True)
    assert done.returncode == 0, f"{command}: {done.stdout}{done.stderr}"
    return done.stdout


def issue(folder: Path, name: str, subject: str, issuer: str, extensions: str, key: tuple[str, ...] = P256) -> None:
    """Writes NAME.pem and NAME.key. A root is its own issuer."""
    new_key = ["-newkey", *key, "-nodes", "-keyout", f"{name}.key"]
    request = run(folder, "openssl", "req", "-new", *new_key, "-subj", f"/CN={subject}")
    flags = ["-signkey", f"{name}.key"] if issuer == name else ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"]
    if extensions:
        (folder / "extensions").write_text(extensions)
        flags += ["-extfile", "extensions"]
    run(folder, "openssl", "x509", "-req", *flags, "-out", f"{name}.pem", typed=request)


def join(folder: Path, name: str, *parts: str) -> None:
    (folder / name).write_text("".join((folder / part).read_text() for part in parts))


def make_certificates(folder: Path) -> None:
    """The files that the recipes name, and the certificates of some clients."""
    issue(folder, "callers-root", "Root", "callers-root", CA)
    issue(folder, "callers-intermediates", "Intermediate", "callers-root", CA)
    issue(folder, "other-root", "Other", "other-root", CA)
    issue(folder, "proxy", "Proxy", "callers-root", LEAF)
    issue(folder, "germany", "Germany", "callers-intermediates", LEAF)
    issue(folder, "operator", "Operator", "callers-intermediates", LEAF)
    issue(folder, "foreign", "Germany", "other-root", LEAF)
    issue(folder, "version-1", "Germany", "callers-root", "")
    issue(folder, "short-key", "Germany", "callers-root", LEAF, key=("rsa:1024",))
    issue(folder, "rsa", "Germany", "callers-intermediates", LEAF, key=("rsa:2048",))
    join(folder, "callers.pem", "callers-root.pem", "callers-intermediates.pem")
    join(folder, "proxy-with-key.pem", "proxy.pem", "proxy.key")


def recipe(language: str, replacements: dict[str, str]) -> str:
    """A block of the manual, with this test's files and ports."""
    [text] = re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/proxies.md").read_text(), re.DOTALL)
    for old, new in replacements.items():
        assert old in text, f"the {language} recipe no longer has {old}"
        text = text.replace(old, new)
    return str(text)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def start(cleanup: ExitStack, log: Path, port: int, *command: str | Path) -> None:
    """Runs a server until `cleanup` ends, and waits until it listens."""
    output = cleanup.enter_context(log.open("w"))
    child = subprocess.Popen(command, cwd=log.parent, env=ENVIRONMENT, stdout=output, stderr=output)
    cleanup.enter_context(child)
    cleanup.callback(child.terminate)
    deadline = time.monotonic() + PATIENCE
    while True:
        assert child.poll() is None and time.monotonic() < deadline, log.read_text()
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return
        time.sleep(0.02)


def start_hub(cleanup: ExitStack, folder: Path, port: int, server_table: str) -> None:
    """Serves the demo's store with this `[server]`. The log is hub.log."""
    others = re.sub(r"(?ms)^\[server\].*?(?=^\[)", "", (folder / "fairway.toml").read_text())
    (folder / "hub.toml").write_text(server_table + others)
    start(cleanup, folder / "hub.log", port, BINARY, "-c", "hub.toml", "serve")


def start_nginx(cleanup: ExitStack, folder: Path, port: int, places: dict[str, str]) -> None:
    server = recipe("nginx", places | {"listen 443": f"listen 127.0.0.1:{port}"})
    kinds = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    scratch = "".join(f"{kind}_temp_path {folder}/nginx-{kind};" for kind in kinds)
    process = f"daemon off; master_process off; pid {folder}/nginx.pid; error_log stderr; events {{}}"
    (folder / "nginx.conf").write_text(f"{process} http {{ access_log off; {scratch}\n{server} }}")
    start(cleanup, folder / "nginx.log", port, "/usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf")


def start_haproxy(cleanup: ExitStack, folder: Path, port: int, places: dict[str, str]) -> None:
    sections = recipe("haproxy", places | {"bind :443": f"bind 127.0.0.1:{port}"})
    (folder / "haproxy.cfg").write_text(f"global\n    maxconn 100\n{sections}")
    start(cleanup, folder / "haproxy.log", port, "/usr/sbin/haproxy", "-db", "-f", folder / "haproxy.cfg")


@dataclass
class Answer:
    status: int
    headers: http.client.HTTPMessage
    text: str


class Client:
    """An HTTPS client that sends only its own certificate, keeps cookies and follows no redirect."""

    def __init__(self, folder: Path, port: int, certificate: str | None = None) -> None:
        self.port = port
        self.cookies: dict[str, str] = {}
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self.tls.load_verify_locations(folder / "callers-root.pem")
        # Otherwise OpenSSL refuses to load the short key.
        self.tls.set_ciphers("DEFAULT:@SECLEVEL=1")
        if certificate:
            self.tls.load_cert_chain(folder / f"{certificate}.pem", folder / f"{certificate}.key")

    def call(self, path: str, body: str | None = None, headers: dict[str, str] | None = None) -> Answer:
        connection = http.client.HTTPSConnection(
            "127.0.0.1", self.port, timeout=PATIENCE, source_address=(CLIENT_ADDRESS, 0), context=self.tls
        )
        cookies = {"Cookie": "; ".join(f"{name}={value}" for name, value in self.cookies.items())}
        content = None if body is None else body.encode()
        connection.request("GET" if body is None else "POST", path, content, cookies | (headers or {}))
        response = connection.getresponse()
        answer = Answer(response.status, response.headers, response.read().decode(errors="replace"))
        connection.close()
        for cookie in answer.headers.get_all("Set-Cookie", []):
            name, _, value = cookie.split(";")[0].partition("=")
            self.cookies[name] = value
        return answer
