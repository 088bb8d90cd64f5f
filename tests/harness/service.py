"""Wearplan as its users run it: the installed command, in processes of its own."""

import os
import ssl
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import httpx
import psutil

from app.store import jobs
from app.store.database import Database
from tests.harness.ports import spare_port
from tests.harness.servers import until

WEARPLAN = str(Path(sys.executable).parent / "wearplan")


def environment(**settings):
    """This process's environment with only the given Wearplan settings, and its kernel cache."""
    kept = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("WEARPLAN_") or name == "WEARPLAN_CACHE_DIR"
    }
    settings = {"precompile": False, "workers": 2} | settings
    return kept | {f"WEARPLAN_{k.upper()}": str(v) for k, v in settings.items() if v is not None}


def wearplan(*arguments, stdin=None, **settings):
    """Run a command to its end."""
    return subprocess.run(
        [WEARPLAN, *map(str, arguments)],
        env=environment(**settings),
        input=stdin,
        capture_output=True,
        text=True,
        timeout=300,
    )


class Process:
    """A long-running command, with its output kept in `log`."""

    def __init__(self, *command, cwd=None, **settings):
        self._command, self._cwd, self.settings = command, cwd, settings
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self.start()

    def start(self):
        self.process = subprocess.Popen(
            self._command,
            cwd=self._cwd,
            env=environment(**self.settings),
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
        )

    @property
    def log(self):
        self._log.seek(0)
        return self._log.read().decode()

    def children(self):
        with suppress(psutil.NoSuchProcess):
            return psutil.Process(self.process.pid).children(recursive=True)
        return []

    def wait_for_workers(self, count=2):
        until(lambda: self.log.count("worker ready") >= count, 180)
        return self

    def kill(self):
        """`kill -9` of the command and all that it started."""
        children = self.children() if self.process.poll() is None else []
        self.process.kill()
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()
        self.process.wait()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.kill()
        if failure:
            print(self.log[-5000:])
        self._log.close()


def client_of(url):
    """A client for plain HTTP. Its context trusts nobody, and so has no certificates to load."""
    return httpx.Client(
        base_url=url, timeout=90, trust_env=False, verify=ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    )


class JobCalls:
    """The job routes, for anything that has a `client`."""

    def submit(self, body):
        reply = self.client.post("/v1/jobs", json=body)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, job_id, wait=0):
        return self.client.get(f"/v1/jobs/{job_id}?wait={wait}").raise_for_status().json()

    def finished(self, job_id):
        return until(lambda: (job := self.job(job_id, wait=30))["finished_at"] and job, 300)

    def solve(self, body):
        """The finished job, which must have succeeded."""
        job = self.finished(self.submit(body))
        assert job["status"] == "succeeded", job["error"]
        return job


class Service(Process, JobCalls):
    """`wearplan serve` on a spare port."""

    def __init__(self, *flags, command=WEARPLAN, wait=True, cwd=None, **settings):
        port = spare_port()
        self.url = f"http://127.0.0.1:{port}"
        self.client = client_of(self.url)
        super().__init__(command, "serve", "--port", str(port), *flags, cwd=cwd, **settings)
        if wait:
            self.wait_until_up()

    def wait_until_up(self):
        def answers():
            assert self.process.poll() is None, self.log
            with suppress(httpx.TransportError):
                return self.client.get("/healthz").is_success
            return False

        until(answers)

    def __exit__(self, *failure):
        self.client.close()
        super().__exit__(*failure)


def worker_of(database_url, job_id):
    """The process that is running a job now, or None."""
    with closing(Database(database_url)) as database, database.reading() as connection:
        worker = {job.id: job.worker for job in jobs.running(connection)}.get(job_id)
    return process_of(worker)


def process_of(worker):
    """The process of the worker with this name, or None."""
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(worker.split(":")[-1])) if worker else None
    return None


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
