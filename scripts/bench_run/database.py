"""A scratch PostgreSQL cluster, tuned alike for the hub and for the Java peer."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scratch_postgres import Cluster

from .bench import Bench

SERVER_SETTINGS = "shared_buffers = 256MB\nmax_wal_size = 4GB\nlog_min_messages = panic\n"


@contextmanager
def new_cluster(parent: Path) -> Iterator[Cluster]:
    """The caller starts it. It is stopped and removed afterwards."""
    with tempfile.TemporaryDirectory(prefix="fairway-bench-postgres-", dir=parent) as folder:
        cluster = Cluster(Path(folder))
        try:
            cluster.create()
            with (cluster.folder / "data/postgresql.conf").open("a") as settings:
                settings.write(SERVER_SETTINGS)
            yield cluster
        finally:
            cluster.stop()


@contextmanager
def database(bench: Bench) -> Iterator[Cluster]:
    with new_cluster(bench.folder) as cluster:
        cluster.start()
        yield cluster
