"""Starts each server under test on loopback, and stops it afterwards."""

import http.client
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import urlsplit

from bench_run.bench import ending
from bench_run.database import new_cluster
from scratch_postgres import free_port

from .packages import JAVA_PACKAGES, NGINX, class_path

JAVA_SOURCES = Path(__file__).resolve().parent / "java"
JAVA_FLAGS = "-XX:+UseParallelGC -Xmx1g"
# These are PostgreSQL's defaults. A scratch cluster has other values, which would add to the peer's memory.
POSTGRES_DEFAULTS = ["max_connections=100", "ssl=off", "dynamic_shared_memory_type=posix"]
NGINX_CONFIG = """
daemon off;
master_process off;
pid nginx.pid;
events {{ worker_connections 1024; }}
http {{
    access_log off;
    keepalive_requests 100000000;
    client_body_temp_path .;
    proxy_temp_path .;
    fastcgi_temp_path .;
    uwsgi_temp_path .;
    scgi_temp_path .;
    server {{ listen 127.0.0.1:{port}; return 202; }}
}}
"""


@dataclass(frozen=True)
class Server:
    # Without a path.
    url: str
    token: str
    # The server's process, and that of its database.
    pids: list[int]
    # Counts the stored messages.
    count: Callable[[], int] | None = None
    # When its first process was started, by `time.monotonic`. It is unknown for a hub that was running already.
    started: float | None = None


def call(url: str, token: str, body: str | None = None) -> tuple[int, str]:
    """The status and text of the answer."""
    parts = urlsplit(url)
    with closing(http.client.HTTPConnection(parts.netloc, timeout=60)) as connection:
        connection.request("POST" if body else "GET", parts.path, body, {"Authorization": f"Bearer {token}"})
        answer = connection.getresponse()
        return answer.status, answer.read().decode()


@contextmanager
def scratch_folder(parent: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="fairway-peer-", dir=parent) as folder:
        yield Path(folder)


@contextmanager
def serving(folder: Path, port: int, command: list[str]) -> Iterator[Server]:
    token = secrets.token_hex(16)
    started = time.monotonic()
    process = subprocess.Popen(command, cwd=folder, env=os.environ | {"TOKEN": token}, stdout=sys.stderr, text=True)
    with ending(process):
        yield Server(f"http://127.0.0.1:{port}", token, [process.pid], started=started)


@contextmanager
def nginx(parent: Path) -> Iterator[Server]:
    with scratch_folder(parent) as folder:
        port = free_port()
        (folder / "nginx.conf").write_text(NGINX_CONFIG.format(port=port))
        with serving(folder, port, [NGINX, "-p", str(folder), "-c", "nginx.conf", "-e", "stderr"]) as server:
            yield server


def compile_java(folder: Path) -> None:
    flags = ["-encoding", "UTF-8", "-proc:none", "-cp", class_path(), "-d", "."]
    subprocess.run(["javac", *flags, *JAVA_SOURCES.glob("*.java")], cwd=folder, check=True)


@contextmanager
def java_hub(folder: Path, store: str) -> Iterator[Server]:
    port = free_port()
    flags = os.environ.get("JAVA_OPTS", JAVA_FLAGS).split()
    arguments = [str(port), str(JAVA_SOURCES / "notification.xsd"), store]
    with serving(folder, port, ["java", *flags, "-cp", class_path(), "Hub", *arguments]) as server:

        def count() -> int:
            _, text = call(f"{server.url}/count", server.token)
            return int(text)

        yield replace(server, count=count)


@contextmanager
def java_activemq(parent: Path) -> Iterator[Server]:
    with scratch_folder(parent) as folder:
        compile_java(folder)
        with java_hub(folder, "kahadb") as server:
            yield server


@contextmanager
def java_postgres(parent: Path) -> Iterator[Server]:
    with scratch_folder(parent) as folder, new_cluster(parent) as cluster:
        compile_java(folder)
        cluster.overrides = POSTGRES_DEFAULTS
        started = time.monotonic()
        cluster.start()
        assert cluster.server is not None
        sign_in = f"user=fairway&password={cluster.password}&sslmode=disable"
        with java_hub(folder, f"jdbc:postgresql://127.0.0.1:{cluster.port}/postgres?{sign_in}") as server:
            yield replace(server, pids=[cluster.server.pid, *server.pids], started=started)


@dataclass(frozen=True)
class Peer:
    # Takes the folder in which it may make its own.
    start: Callable[[Path], AbstractContextManager[Server]]
    packages: list[str]
    needs_warm_up: bool = True


PEERS = {
    "nginx": Peer(nginx, ["nginx-light"], needs_warm_up=False),
    "java-activemq": Peer(java_activemq, JAVA_PACKAGES),
    "java-postgres": Peer(java_postgres, [*JAVA_PACKAGES, "postgresql"]),
}
