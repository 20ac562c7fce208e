"""PostgreSQL with a synchronous standby, and what the run does to the two."""

import shutil
import tempfile
from contextlib import ExitStack
from pathlib import Path

from loopback_link import Link
from scratch_postgres import Cluster

FOLLOW_THE_PRIMARY = "&target_session_attrs=read-write&connect_timeout=2"


def scratch_cluster(cleanup: ExitStack) -> Cluster:
    cluster = Cluster(Path(tempfile.mkdtemp(prefix="fairway-postgres-")))
    cleanup.callback(shutil.rmtree, cluster.folder)
    cleanup.callback(cluster.stop)
    return cluster


class Database:
    def __init__(self, cleanup: ExitStack) -> None:
        self.primary = scratch_cluster(cleanup)
        self.primary.start()
        self.standby = scratch_cluster(cleanup)
        self.standby.create_standby_of(self.primary)
        self.standby.start()
        self.primary.wait_for_standby()
        clusters = [self.primary, self.standby]
        self.url = self.primary.url_for([cluster.port for cluster in clusters]) + FOLLOW_THE_PRIMARY
        # One hub reaches both servers through links that can be cut.
        self.links = [Link(int(cluster.port)) for cluster in clusters]
        for link in self.links:
            cleanup.callback(link.close)
        self.url_through_links = self.primary.url_for([str(link.port) for link in self.links]) + FOLLOW_THE_PRIMARY
        self.kills = self.cuts = self.failovers = 0

    def kill(self) -> None:
        self.primary.kill()
        self.kills += 1

    def restart(self) -> None:
        self.primary.start()

    def fail_over(self) -> None:
        """After a kill, in place of a restart."""
        self.standby.promote()
        self.primary = self.standby
        self.failovers += 1

    def cut_links(self) -> None:
        for link in self.links:
            link.cut()
        self.cuts += 1

    def mend_links(self) -> None:
        for link in self.links:
            link.mend()
