#!/usr/bin/env python3
"""A PostgreSQL cluster for tests: on loopback, with TLS and a random password.

    scratch_postgres.py start FOLDER [--quick]    creates it if need be, and prints its URL
        [--follow PRIMARY]                        creates it as a streaming standby of the cluster in that folder
    scratch_postgres.py stop FOLDER               at once, so that the next start has to recover
    scratch_postgres.py promote FOLDER            makes a standby a primary
    scratch_postgres.py freeze FOLDER             SIGSTOP for each of its processes; `stop` still ends them

Run by root, the server runs as the user postgres, who must be able to reach FOLDER.
"""

import argparse
import contextlib
import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import quote

PATIENCE = 60
OWNER = "postgres" if os.geteuid() == 0 else None
NEW_KEY = "openssl req -x509 -days 30 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
ROOT = f"{NEW_KEY} -subj /CN=Root -keyout root.key -out root.pem"
SERVER = (
    f"{NEW_KEY} -subj /CN=Server -keyout data/server.key -out data/server.crt -CA root.pem -CAkey root.key"
    " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE"
)


def program(name: str) -> str:
    """Debian keeps the server's programs off the PATH."""
    installed = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"), key=lambda path: float(path.parts[-3]))
    found = str(installed[-1]) if installed else shutil.which(name)
    if found is None:
        raise RuntimeError(f"{name} is missing; install PostgreSQL's server")
    return found


def free_port() -> int:
    """Below the ports that the system hands out, so that it is still free after a restart."""
    while True:
        port = 20_000 + secrets.randbelow(10_000)
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def children(parent: int) -> list[int]:
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError, IndexError):
            if int(stat.read_text().rpartition(")")[2].split()[1]) == parent:
                found.append(int(stat.parent.name))
    return found


class Cluster:
    def __init__(self, folder: Path, quick: bool = False) -> None:
        self.folder = folder.resolve()
        self.quick = quick
        # Settings such as "ssl=off", which win over those of `start`.
        self.overrides: list[str] = []
        self.server: subprocess.Popen[bytes] | None = None

    @property
    def port(self) -> str:
        return (self.folder / "port").read_text()

    @property
    def url(self) -> str:
        return self.url_for([self.port])

    def url_for(self, ports: list[str]) -> str:
        """A cluster and its standbys have the same password and certificate."""
        hosts, root = ",".join(f"127.0.0.1:{port}" for port in ports), quote(str(self.folder / "root.pem"))
        return f"postgres://fairway:{self.password}@{hosts}/postgres?sslmode=verify-full&sslrootcert={root}"

    def plain_url(self, port: int | None = None) -> str:
        """Without TLS, and by way of another port if one is given."""
        return f"postgres://fairway:{self.password}@127.0.0.1:{port or self.port}/postgres?sslmode=disable"

    @property
    def password(self) -> str:
        return (self.folder / "password").read_text()

    def sql(self, statement: str) -> str:
        command = [program("psql"), "-XAtq", self.plain_url(), "-c", statement]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        if done.returncode != 0:
            raise RuntimeError(f"psql failed: {done.stderr.strip()}")
        return done.stdout.strip()

    def run(self, *command: str) -> None:
        done = subprocess.run(command, cwd=self.folder, user=OWNER, group=OWNER, capture_output=True, text=True)
        if done.returncode != 0:
            raise RuntimeError(f"{command[0]} failed: {done.stderr.strip()}")

    def claim_folder(self, password: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        if any(self.folder.iterdir()):
            raise RuntimeError(f"{self.folder} is neither empty nor a scratch cluster")
        self.folder.chmod(0o700)
        (self.folder / "password").write_text(password)
        if OWNER:
            for path in (self.folder, self.folder / "password"):
                shutil.chown(path, OWNER, OWNER)

    def create(self) -> None:
        self.claim_folder(secrets.token_hex(16))
        # SCRAM is slow in a debug build.
        method = "password" if self.quick else "scram-sha-256"
        flags = f"-D data -U fairway --pwfile password --auth {method} --encoding UTF8 --no-locale --no-sync"
        self.run(program("initdb"), *flags.split())
        self.run(*ROOT.split())
        self.run(*SERVER.split())
        (self.folder / "port").write_text(str(free_port()))

    def create_standby_of(self, primary: "Cluster") -> None:
        self.claim_folder(primary.password)
        flags = ["-D", "data", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"]
        self.run(program("pg_basebackup"), "-d", primary.plain_url(), *flags)
        shutil.copy(primary.folder / "root.pem", self.folder)
        (self.folder / "port").write_text(str(free_port()))

    def wait_for_standby(self) -> None:
        """From now on a commit returns only when a standby has it on disk."""
        self.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
        # The checkpoint after a crash would remove a file of the log that the standby has yet to read to its end.
        self.sql("ALTER SYSTEM SET wal_keep_size = '256MB'")
        self.sql("SELECT pg_reload_conf()")
        deadline = time.monotonic() + PATIENCE
        while self.sql("SELECT sync_state FROM pg_stat_replication") != "sync":
            if time.monotonic() > deadline:
                raise RuntimeError("no standby became synchronous")
            time.sleep(0.05)

    def promote(self) -> None:
        self.run(program("pg_ctl"), "-D", "data", "promote")

    def signal_all(self, number: signal.Signals) -> None:
        """Signals the server that runs in this folder, and then each of its processes."""
        server = int((self.folder / "data/postmaster.pid").read_text().split()[0])
        # The file may be that of a server which was killed, and its number another process's by now.
        with contextlib.suppress(OSError):
            if Path(f"/proc/{server}/cwd").resolve(strict=True) == self.folder / "data":
                os.kill(server, number)
                for child in children(server):
                    with contextlib.suppress(ProcessLookupError):
                        os.kill(child, number)

    def start(self) -> None:
        if not (self.folder / "port").exists():
            self.create()
        if self.is_ready():
            return
        settings = ["listen_addresses=127.0.0.1", f"port={self.port}", "unix_socket_directories=", "ssl=on"]
        settings += ["max_connections=400", f"fsync={'off' if self.quick else 'on'}"]
        # A standby finds a restarted primary quickly, for which every commit waits.
        settings += ["wal_retrieve_retry_interval=200ms"]
        # Nothing is left in /dev/shm after a kill.
        settings += ["dynamic_shared_memory_type=mmap"]
        settings += self.overrides
        command = [program("postgres"), "-D", "data", *(f"--{setting}" for setting in settings)]
        log_file, deadline = self.folder / "server.log", time.monotonic() + PATIENCE
        while not self.is_ready():
            if time.monotonic() > deadline:
                raise RuntimeError(f"PostgreSQL did not start: {log_file.read_text()[-1000:]}")
            # It refuses to start while a process of the killed server lingers.
            if self.server is None or self.server.poll() is not None:
                with log_file.open("ab") as log:
                    self.server = subprocess.Popen(
                        command,
                        cwd=self.folder,
                        user=OWNER,
                        group=OWNER,
                        stdin=subprocess.DEVNULL,
                        stdout=log,
                        stderr=log,
                    )
            time.sleep(0.05)

    def is_ready(self) -> bool:
        command = [program("pg_isready"), "-q", "-h", "127.0.0.1", "-p", self.port, "-U", "fairway", "-d", "postgres"]
        return (self.folder / "data/postmaster.pid").exists() and subprocess.run(command).returncode == 0

    def kill(self) -> None:
        """SIGKILL for the server that `start` started, and for each of its processes."""
        assert self.server is not None
        self.server.send_signal(signal.SIGSTOP)
        # Until it has stopped it may fork a child, which could wait for ever for a lock that a killed one held.
        os.waitid(os.P_PID, self.server.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        for child in children(self.server.pid):
            with contextlib.suppress(ProcessLookupError):
                os.kill(child, signal.SIGKILL)
        self.server.kill()
        self.server.wait()

    def stop(self) -> None:
        if self.server is not None:
            self.server.send_signal(signal.SIGQUIT)
            self.server.wait()
        elif (self.folder / "data/postmaster.pid").exists():
            self.signal_all(signal.SIGCONT)
            self.run(program("pg_ctl"), "-D", "data", "-m", "immediate", "stop")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("action", choices=["start", "stop", "promote", "freeze"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--quick", action="store_true", help="no fsync, and a plain password in place of SCRAM")
    parser.add_argument("--follow", type=Path, metavar="PRIMARY")
    args = parser.parse_args()
    cluster = Cluster(args.folder, args.quick)
    try:
        if args.action == "start":
            if args.follow:
                cluster.create_standby_of(Cluster(args.follow))
            cluster.start()
            print(cluster.url)
        elif args.action == "promote":
            cluster.promote()
        elif args.action == "freeze":
            cluster.signal_all(signal.SIGSTOP)
        else:
            cluster.stop()
    except (RuntimeError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
