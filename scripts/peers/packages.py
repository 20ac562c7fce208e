"""The Debian packages that each server needs, and which of them are missing."""

import shutil
from pathlib import Path

from scratch_postgres import program

NGINX = "/usr/sbin/nginx"
# The jars on the class path, by a package that installs them or depends on one that does.
JARS = {
    "libjetty9-java": ["jetty9-server", "jetty9-http", "jetty9-io", "jetty9-util", "servlet-api"],
    "libslf4j-java": ["slf4j-api", "slf4j-nop"],
    "libhikaricp-java": ["HikariCP"],
    "libpostgresql-jdbc-java": ["postgresql"],
    "libactivemq-java": [
        "activemq-broker",
        "activemq-client",
        "activemq-kahadb-store",
        "activemq-openwire-legacy",
        "activemq-protobuf",
        "hawtbuf",
        "geronimo-jms_1.1_spec",
        "geronimo-j2ee-management-1.1-spec",
    ],
}
PROGRAMS = {"wrk": "wrk", "nginx-light": NGINX, "default-jdk-headless": "javac"}
JAVA_PACKAGES = ["default-jdk-headless", *JARS]


def jars_of(package: str) -> list[Path]:
    return [Path(f"/usr/share/java/{name}.jar") for name in JARS[package]]


def class_path() -> str:
    jars = [str(jar) for package in JARS for jar in jars_of(package)]
    return ":".join([".", *jars])


def has_postgres() -> bool:
    try:
        program("initdb")
    except RuntimeError:
        return False
    return True


def is_installed(package: str) -> bool:
    """Looks for the files and not for the package, so that any JDK will do."""
    if package == "postgresql":
        return has_postgres()
    if package in JARS:
        return all(jar.exists() for jar in jars_of(package))
    return shutil.which(PROGRAMS[package]) is not None


def require(packages: set[str]) -> None:
    missing = sorted(package for package in packages if not is_installed(package))
    if missing:
        command = f"sudo apt-get install --no-install-recommends {' '.join(missing)}"
        raise RuntimeError(f"Debian packages are missing. Install them with:\n  {command}")
