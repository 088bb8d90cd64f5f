"""Connections to PostgreSQL. No state outlasts a transaction, so PgBouncer may pool them."""

import re
import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import psycopg
from psycopg import errors
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import URL, Connection, Engine, create_engine, event, exc, make_url

from app.core.errors import Malformed

SILENCE_SECONDS = 3
"""How long a server may say nothing before it is asked whether it still runs."""
IDLE_WRITER_SECONDS = 60
"""A process that freezes inside a transaction keeps its locks for this long."""

# A server that has gone silent must look down within seconds, not minutes. The URL goes first.
_DEFAULTS = {
    "connect_timeout": 2,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 10_000,
}
# Histories are read by many small probes of an index, which the planner takes to be slow. It would
# spend ten times as long compiling such a query as running it.
_NO_COMPILING = "SET LOCAL jit = off"
_IN_THE_QUEUE_SECONDS, _OUT_OF_IT_SECONDS = 0.25, 0.5
_SEVERAL_HOSTS = re.compile(r"[^/]*//([^/]*@)?[^/@?]*,[^/@?]*(/[^@]*)?(\?.*)?")

Value = TypeVar("Value")


class _Frozen(psycopg.OperationalError):
    """The server's machine answers, and the server does not."""


class _WatchedConnection(psycopg.Connection[Any]):
    """Raises `OperationalError` for all that is the server's fault, silence included."""

    connect_again: Callable[..., "_WatchedConnection"]

    def wait(self, gen: PQGen[Value], *arguments: Any, **options: Any) -> Value:
        """Wait for the server, as every operation of psycopg does."""
        try:
            return super().wait(self._unless_frozen(gen), *arguments, **options)
        except _Frozen:
            self.pgconn.finish()
            raise
        except (errors.ReadOnlySqlTransaction, errors.IdleInTransactionSessionTimeout) as error:
            self.pgconn.finish()  # After a failover, a new connection finds the new primary.
            raise psycopg.OperationalError(str(error)) from error
        except errors.InsufficientPrivilege as error:
            raise psycopg.OperationalError(str(error)) from error

    def _unless_frozen(self, steps: PQGen[Value]) -> PQGen[Value]:
        heard_at = time.monotonic()
        try:
            wanted = next(steps)
            while True:
                ready = yield wanted
                if ready:
                    heard_at = time.monotonic()
                elif time.monotonic() - heard_at > SILENCE_SECONDS:
                    # Outside a transaction only pings are sent, and those are never slow.
                    if self.autocommit or self._server_is_frozen():
                        raise _Frozen("the server does not answer")
                    heard_at = time.monotonic()
                wanted = steps.send(ready)
        except StopIteration as end:
            result: Value = end.value
            return result

    def _server_is_frozen(self) -> bool:
        """Tell a frozen server from a slow statement, by a ping on a new connection."""
        try:
            with self.connect_again(autocommit=True) as other:
                other.execute("SELECT 1")
        except psycopg.OperationalError as error:
            return isinstance(error, _Frozen | errors.ConnectionTimeout)  # A refusal is an answer.
        return False


def sqlstate(error: BaseException | None) -> str | None:
    """PostgreSQL's code for a failure."""
    own: str | None = getattr(error, "sqlstate", None)
    return own or (sqlstate(error.__cause__) if error else None)


def _parsed(url: str) -> URL:
    try:
        if _SEVERAL_HOSTS.fullmatch(url):  # libpq's form, which SQLAlchemy does not read.
            options = conninfo_to_dict(url.replace("+psycopg", "", 1))
            return URL.create("postgresql", query={k: str(v) for k, v in options.items()})
        return make_url(url)
    except (ValueError, psycopg.ProgrammingError):
        raise Malformed(
            "WEARPLAN_DATABASE_URL cannot be read. Give postgresql://USER:PASSWORD@HOST:PORT/NAME, "
            "with any special character of the password percent-encoded."
        ) from None


def _connect(_dialect: Any, _record: Any, arguments: Any, given: dict[str, Any]) -> Any:
    options: dict[str, Any] = (
        _DEFAULTS | given | {"client_encoding": "utf8", "prepare_threshold": None}
    )
    if "," in str(options.get("host", "")):
        options.setdefault("target_session_attrs", "read-write")
    connect = partial(_WatchedConnection.connect, *arguments, **options)
    try:
        connection = connect()
    except psycopg.ProgrammingError as error:  # The URL has an option that libpq does not know.
        raise psycopg.OperationalError(str(error)) from error
    connection.connect_again = connect
    return connection


def _lock_timeout(seconds: float) -> str:
    return f"SET LOCAL lock_timeout = {max(round(seconds * 1000), 1)}"


def lock_without_a_queue(connection: Connection, key: int) -> None:
    """Take an advisory lock alone, in a writer's transaction.

    All who would share a lock queue behind one who waits to have it alone. So this waits only for
    moments, and lets them pass in between.
    """
    waits = connection.get_execution_options()["waits"]
    deadline = time.monotonic() + waits
    while True:
        try:
            with connection.begin_nested():
                connection.exec_driver_sql(
                    f"{_lock_timeout(_IN_THE_QUEUE_SECONDS)}; "
                    f"SELECT pg_advisory_xact_lock({key}); {_lock_timeout(waits)}"
                )
        except exc.OperationalError as error:
            is_held = isinstance(error.orig, errors.LockNotAvailable)
            if not is_held or time.monotonic() + _OUT_OF_IT_SECONDS > deadline:
                raise
            time.sleep(_OUT_OF_IT_SECONDS)
        else:
            return


def begin_snapshot(connection: Connection) -> None:
    """Begin a transaction whose reads all see one state of the database."""
    connection.execution_options(isolation_level="REPEATABLE READ").exec_driver_sql(_NO_COMPILING)


def _begin(connection: Connection) -> None:
    if (waits := connection.get_execution_options().get("waits")) is not None:
        connection.exec_driver_sql(
            f"{_NO_COMPILING}; {_lock_timeout(waits)}; "
            f"SET LOCAL idle_in_transaction_session_timeout = '{IDLE_WRITER_SECONDS}s'"
        )


def engine_for(url: str, connections: int) -> Engine:
    """A pool of connections. The execution option `waits` makes a transaction a writer's."""
    engine = create_engine(
        _parsed(url),
        pool_size=connections // 2,
        max_overflow=connections - connections // 2,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
    )
    event.listen(engine, "do_connect", _connect)
    event.listen(engine, "begin", _begin)
    return engine
