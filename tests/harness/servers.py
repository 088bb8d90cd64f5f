"""Real PostgreSQL and Redis servers on spare loopback ports, for tests and benchmarks."""

import os
import shutil
import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import psycopg
import redis

from tests.harness.ports import spare_port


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
    found = shutil.which(name) or (debian and str(debian[-1]))
    if not found:
        raise Missing(f"{name} is not installed")
    return found


class Postgres:
    def __init__(self, durable=False):
        self._bin = Path(program("initdb")).resolve().parent
        self.port = spare_port()
        self._durable = durable
        self._folder = Path(tempfile.mkdtemp(prefix="wearplan-pg-"))
        # PostgreSQL refuses to run as root.
        self._user = "nobody" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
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

    def new_database(self):
        name, server = f"db_{uuid.uuid4().hex}", f"postgresql://wearplan@127.0.0.1:{self.port}"
        with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{server}/{name}"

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
