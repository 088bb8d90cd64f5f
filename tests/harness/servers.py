"""Real databases and brokers on spare loopback ports, for tests and benchmarks."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import redis

from tests.harness.ports import spare_port

# PostgreSQL and PgBouncer refuse to run as root.
_UNPRIVILEGED = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None


class Missing(Exception):
    """A program that is not installed."""


def until(condition, seconds=60):
    """Wait for a condition to give something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.03)
    return value


def program(name):
    debian = sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}"))
    found = (
        shutil.which(name) or shutil.which(name, path="/usr/sbin") or (debian and str(debian[-1]))
    )
    if not found:
        raise Missing(f"{name} is not installed")
    return found


class Postgres:
    def __init__(self, durable=False):
        self._bin = Path(program("initdb")).resolve().parent
        self.port = spare_port()
        self.url = f"postgresql://wearplan@127.0.0.1:{self.port}"
        self._durable = durable
        self._folder = Path(tempfile.mkdtemp(prefix="wearplan-pg-"))
        self._user = _UNPRIVILEGED
        if self._user:
            shutil.chown(self._folder, self._user)
        self._run("initdb", "-U", "wearplan", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()

    def _run(self, name, *arguments, check=True):
        command = [self._bin / name, "-D", self._folder / "data", *arguments]
        quiet = subprocess.DEVNULL
        subprocess.run(command, user=self._user, cwd=self._folder, stdout=quiet, check=check)

    def start(self):
        options = f"-p {self.port} -h 127.0.0.1 -k {self._folder} -c fsync={self._durable}"
        self._run("pg_ctl", "-w", "-l", self._folder / "log", "-o", options, "start")

    def stop(self, check=True):
        self._run("pg_ctl", "-w", "-m", "immediate", "stop", check=check)

    def execute(self, statement):
        with psycopg.connect(f"{self.url}/postgres", autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, like="template1"):
        """A copy of the database with this name or URL; by default an empty one."""
        name = f"db_{uuid.uuid4().hex}"
        self.execute(f"CREATE DATABASE {name} TEMPLATE {like.rpartition('/')[2]}")
        return f"{self.url}/{name}"

    def drop(self, url):
        """Hundreds of databases would slow each checkpoint, and take a minute to delete."""
        self.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    @contextmanager
    def frozen(self):
        """Every process of this server stands still, while its machine takes connections."""
        pid = int((self._folder / "data/postmaster.pid").read_text().split()[0])
        postmaster = psutil.Process(pid)
        postmaster.suspend()
        children = postmaster.children()
        try:
            for child in children:
                with suppress(psutil.NoSuchProcess):
                    child.suspend()
            yield
        finally:
            for process in (*children, postmaster):
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def close(self):
        self.stop(check=False)
        shutil.rmtree(self._folder)


class Redis:
    """It keeps nothing on disk, so it always starts empty."""

    def __init__(self):
        self.port = spare_port()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.start()

    def start(self):
        options = ["--bind", "127.0.0.1", "--port", str(self.port), "--save", ""]
        self.process = subprocess.Popen(
            [program("redis-server"), *options], stdout=subprocess.DEVNULL
        )
        until(self._answers)

    def _answers(self):
        try:
            with redis.Redis.from_url(self.url) as client:
                return client.ping()
        except redis.ConnectionError:
            return False

    def close(self):
        self.process.kill()
        self.process.wait()


def certificate(folder, name="localhost"):
    """A certificate that signs itself, and its key."""
    files = folder / f"{name}.crt", folder / f"{name}.key"
    command = f"req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN={name}".split()
    command += ["-addext", f"subjectAltName=DNS:{name}", "-out", files[0], "-keyout", files[1]]
    subprocess.run([program("openssl"), *command], check=True, capture_output=True)
    return files


class Listener:
    """A program that listens on `port` once it is started."""

    def __init__(self, port, *command, user=None):
        self.port, self._command, self._user = port, command, user
        self.start()

    def start(self):
        quiet = subprocess.DEVNULL
        self.process = subprocess.Popen(self._command, user=self._user, stdout=quiet, stderr=quiet)
        until(self._listens)

    def _listens(self):
        assert self.process.poll() is None, f"{self._command[0]} has ended"
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True
        return False

    def close(self):
        self.process.terminate()
        self.process.wait()


class PgBouncer(Listener):
    """In transaction mode, with so few connections that clients must share them."""

    def __init__(self, postgres):
        port = spare_port()
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            folder.chmod(0o755)
            (folder / "users").write_text('"wearplan" ""\n')
            (folder / "ini").write_text(
                f"[databases]\n* = host=127.0.0.1 port={postgres.port}\n[pgbouncer]\n"
                f"listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
                f"auth_type = trust\nauth_file = {folder / 'users'}\n"
                "pool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1\n"
            )
            super().__init__(port, program("pgbouncer"), folder / "ini", user=_UNPRIVILEGED)
            with psycopg.connect(f"postgresql://wearplan@127.0.0.1:{port}/postgres"):
                pass  # It has read its files.

    def close(self):
        self.process.kill()
        self.process.wait()


class Mosquitto(Listener):
    """It keeps its sessions in `folder`, through a restart. `settings` are more lines for it."""

    def __init__(self, folder, *settings):
        port = spare_port()
        self.url = f"mqtt://127.0.0.1:{port}"
        lines = [f"listener {port} 127.0.0.1", "allow_anonymous true", "user root"]
        lines += ["persistence true", f"persistence_location {folder}/", "max_queued_messages 0"]
        (folder / "mosquitto.conf").write_text("\n".join([*lines, *settings, ""]))
        super().__init__(port, program("mosquitto"), "-c", folder / "mosquitto.conf")
