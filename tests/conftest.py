"""Fixtures: both databases, the service inside this process, and a webhook receiver."""

import os

# As in a worker, and before NumPy loads: on more threads a sum can differ in its last digit.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gc
import inspect
import shutil
import signal
import threading
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from loky import cpu_count

from app.core.settings import Settings
from app.history import clock as plant_clock
from app.jobs.running import run_job
from app.operations.runtime import Runtime, open_migrated
from app.server import Server, listen_on
from app.store.database import Database, sqlite_file
from app.store.schema import migrate
from tests.harness.plant import Clock, Plant
from tests.harness.receiver import SECRET, Receiver
from tests.harness.servers import Missing, Postgres
from tests.harness.service import JobCalls, client_of

for name in [name for name in os.environ if name.startswith("WEARPLAN_")]:
    if name != "WEARPLAN_CACHE_DIR":
        del os.environ[name]  # A developer's own database must never be a test's.

PROCESSES = Path(__file__).with_name("processes")
QUICK_CASES = 2
QUICK_SERVICES = 3
"""So many of a file's tests that start the service are quick."""


def pytest_xdist_auto_num_workers():
    """One more than the cores, since many tests spend their time waiting for other processes."""
    return cpu_count() + 1


def pytest_collection_finish():
    """Spare the garbage collector the program and the tests, which stay to the end."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark as slow what needs PostgreSQL, a browser or processes, and most repeats of a set-up."""
    # The longest files go first, or one of them would run on alone at the end.
    in_a_browser = {item.path for item in items if "browser" in item.fixturenames}
    items.sort(key=lambda item: (PROCESSES not in item.path.parents, item.path not in in_a_browser))
    first_seeds, cases, services = {}, Counter(), Counter()
    for item in items:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        seed = parameters.get("seed")
        is_slow = (
            parameters.get("database_url") == "postgresql"
            or {"postgres", "browser"} & set(item.fixturenames)
            or PROCESSES in item.path.parents
            or seed != first_seeds.setdefault(item.function, seed)
        )
        cases[item.function] += not is_slow
        is_slow = is_slow or cases[item.function] > QUICK_CASES
        if not is_slow and "open_api" in item.fixturenames:
            services[item.path] += 1
            is_slow = services[item.path] > QUICK_SERVICES
        if is_slow:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """A missing program skips its tests, with the reason. In CI it fails them."""
    try:
        return (yield)
    except Missing as reason:
        if os.environ.get("REQUIRE_ALL_TESTS"):
            raise
        pytest.skip(str(reason))


@pytest.fixture(scope="session")
def postgres():
    with closing(Postgres()) as server:
        yield server


def migrated(url):
    with closing(Database(url)) as database:
        migrate(database)
    return url


@pytest.fixture(scope="session")
def migrated_sqlite(tmp_path_factory):
    return sqlite_file(migrated(f"sqlite:///{tmp_path_factory.mktemp('template') / 'db'}"))


@pytest.fixture(scope="session")
def migrated_postgresql(postgres):
    return migrated(postgres.new_database())


@pytest.fixture
def new_database(request, tmp_path):
    """Call it with `sqlite` or `postgresql` for the URL of a new database.

    That is empty if the test itself takes `database_url`. Otherwise it is a copy of one that has
    been migrated, which is several times as quick as migrating it.
    """
    stays_empty = "database_url" in inspect.signature(request.function).parameters

    def make(sort):
        if sort == "sqlite":
            if not stays_empty:
                shutil.copy(request.getfixturevalue("migrated_sqlite"), tmp_path / "wearplan.db")
            return f"sqlite:///{tmp_path / 'wearplan.db'}"
        server = request.getfixturevalue("postgres")
        like = "template1" if stays_empty else request.getfixturevalue("migrated_postgresql")
        url = server.new_database(like)
        request.addfinalizer(lambda: server.drop(url))
        return url

    return make


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, new_database):
    """A new database of each sort."""
    return new_database(request.param)


class Api(JobCalls):
    """The whole service but its worker processes: a job runs when a test waits for it."""

    def __init__(self, settings):
        runtime, ready = Runtime(open_migrated(settings)), threading.Event()
        listener = listen_on("127.0.0.1", 0)
        self.context = runtime.context
        self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self.client = client_of(self.url)
        self._server = Server(runtime, ready.set)
        self._thread = threading.Thread(target=self._server.run, args=[[listener]], daemon=True)
        self._thread.start()
        assert ready.wait(60)

    def close(self):
        self.client.close()
        self._server.handle_exit(signal.SIGTERM, None)
        self._thread.join()

    def finished(self, job_id):
        run_job(self.context, job_id)
        return self.job(job_id)


@pytest.fixture
def open_api(database_url):
    """Call it with settings to start an `Api` on this test's database."""
    with ExitStack() as stack:

        def start(**settings):
            defaults = {"callback_hosts": "127.0.0.1", "callback_secret": SECRET}
            # A job over its memory limit ends its process, which here is pytest's.
            fixed = {"database_url": database_url, "workers": 0, "job_memory_limit_mb": 10**6}
            return stack.enter_context(closing(Api(Settings(**defaults | settings | fixed))))

        yield start


@pytest.fixture
def api(open_api):
    return open_api()


@pytest.fixture
def plant(api):
    return Plant(api)


@pytest.fixture
def clock(monkeypatch):
    """Stops the plant's clock. Set its `day` to move it."""
    stopped = Clock()
    monkeypatch.setattr(plant_clock, "now", stopped)
    return stopped


@pytest.fixture
def receiver():
    with closing(Receiver()) as server:
        yield server
