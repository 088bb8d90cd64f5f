"""The floor under a reading: a FastAPI route that commits one row by the driver, and no more.

`python -m benchmarks.bare_route URL PORT` serves it as `wearplan serve` is served.
"""

import sys
from datetime import datetime
from typing import Any

import psycopg
import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

from app.core.time import to_microseconds
from app.server import listen_on
from app.store import sqlite
from app.store.database import sqlite_file


class Reading(BaseModel):
    """As `POST /v1/readings` takes it."""

    asset: str
    time: datetime
    values: dict[str, float]


class BareTable:
    """A table like that of readings, on one connection of the driver. Each commit is flushed."""

    def __init__(self, url: str) -> None:
        self._file, self._connection = sqlite_file(url), _connect(url)
        columns = "series BIGINT, time BIGINT, value DOUBLE PRECISION, PRIMARY KEY (series, time)"
        layout = "WITHOUT ROWID" if self._file else ""
        self._connection.execute(f"CREATE TABLE IF NOT EXISTS bare ({columns}) {layout}")
        self._connection.commit()

    def commit(self, rows: list[tuple[int, int, float]]) -> None:
        """Store rows in one transaction: by `executemany`, or many on PostgreSQL by `COPY`."""
        if self._file:
            self._connection.executemany("INSERT INTO bare VALUES (?, ?, ?)", rows)
        elif len(rows) == 1:
            self._connection.execute("INSERT INTO bare VALUES (%s, %s, %s)", rows[0])
        else:
            with self._connection.cursor().copy("COPY bare FROM STDIN") as copy:
                for row in rows:
                    copy.write_row(row)
        self._connection.commit()

    def close(self) -> None:
        """Disconnect."""
        self._connection.close()


def _connect(url: str) -> Any:
    if (file := sqlite_file(url)) is None:
        return psycopg.connect(url)
    connection = sqlite.driver.connect(file.with_name("bare.db"), check_same_thread=False)
    connection.execute("PRAGMA journal_mode=WAL")
    connection.execute("PRAGMA synchronous=FULL")
    return connection


def main(url: str, port: str) -> None:
    """Serve until killed."""
    app, table = FastAPI(), BareTable(url)

    @app.post("/v1/readings")
    def add_reading(body: list[Reading]) -> dict[str, int]:
        table.commit([(0, to_microseconds(body[0].time), body[0].values["vibration"])])
        return {"accepted": 1}

    config = uvicorn.Config(app, log_level="warning", timeout_keep_alive=600)
    uvicorn.Server(config).run([listen_on("127.0.0.1", int(port))])


if __name__ == "__main__":
    main(*sys.argv[1:])
