"""Statements that are compiled once, and then run by the driver alone.

SQLAlchemy takes twenty times as long to build and run a small query as SQLite takes to answer it.
So the queries on the way of every reading are `Prepared`. The server keeps nothing of them.
"""

import json
from collections.abc import Callable, Collection
from itertools import starmap
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import ColumnElement, Connection, Dialect, Integer, bindparam
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler
from sqlalchemy.sql.functions import FunctionElement
from sqlalchemy.types import UserDefinedType

from app.store.bulk import OnTheDriver, integer_array, sql_type
from app.store.rows import field_names

Typed = TypeVar("Typed")
Conversion = Callable[[Any], Any]


class _Listed(UserDefinedType[Collection[Any]]):
    """Any number of values as one parameter."""

    cache_ok = True

    def __init__(self, of_integers: bool) -> None:
        self.of_integers = of_integers

    def bind_processor(self, dialect: Dialect) -> Conversion:
        if dialect.name == "sqlite":
            return lambda values: json.dumps(list(values))
        return integer_array if self.of_integers else list


class _Among(FunctionElement[bool]):
    inherit_cache = True


@compiles(_Among)
def _among(element: _Among, compiler: SQLCompiler, **options: Any) -> str:
    column: Any = next(iter(element.clauses))
    name, values = (compiler.process(each, **options) for each in element.clauses)
    if compiler.dialect.name == "sqlite":
        return f"{name} IN (SELECT value FROM json_each({values}))"
    return f"{name} = ANY({values}::{sql_type(column, compiler.dialect)}[])"


def among_given(column: ColumnElement[Any], name: str) -> ColumnElement[bool]:
    """`column IN values`, where a `Prepared` statement is given the values under this name."""
    listed = _Listed(isinstance(column.type, Integer))
    return _Among(column, bindparam(name, type_=listed)).as_comparison(1, 2)


class _Compiled(NamedTuple):
    sql: str
    constants: dict[str, Any]
    order: list[str] | None
    """The parameters' names, if the driver takes them by position."""
    going_in: dict[str, Conversion]
    coming_out: dict[int, Conversion]


class Prepared:
    """A statement that returns rows. Each `bindparam` in it is given by name at every run."""

    def __init__(self, statement: Any) -> None:
        self._statement = statement
        self._columns = list(statement.exported_columns)
        self._names = tuple(column.name for column in self._columns)
        self._by_dialect: dict[str, _Compiled] = {}

    def rows(self, connection: Connection, **given: Any) -> list[Any]:
        """Run it, and return its rows as plain sequences."""
        sql, constants, order, going_in, coming_out = self._compiled(connection.dialect)
        values = constants | given
        for name, convert in going_in.items():
            values[name] = convert(values[name])
        with OnTheDriver(connection) as driver:
            parameters = values if order is None else [values[name] for name in order]
            rows: list[Any] = driver.execute(sql, parameters).fetchall()
        if coming_out:
            rows = list(map(list, rows))
        for place, convert in coming_out.items():
            for row in rows:
                row[place] = convert(row[place])
        return rows

    def typed(self, row_class: type[Typed], connection: Connection, **given: Any) -> list[Typed]:
        """Its rows as `row_class`, whose fields must be the statement's columns, in order."""
        make_row: Callable[..., Typed] = row_class
        assert field_names(make_row) == self._names
        return list(starmap(make_row, self.rows(connection, **given)))

    def _compiled(self, dialect: Dialect) -> _Compiled:
        if dialect.name not in self._by_dialect:
            compiled = self._statement.compile(dialect=dialect)
            parameters = {name: each for each, name in compiled.bind_names.items()}
            going_in = {name: p.type.bind_processor(dialect) for name, p in parameters.items()}
            coming_out = [each.type.result_processor(dialect, None) for each in self._columns]
            self._by_dialect[dialect.name] = _Compiled(
                str(compiled),
                {name: each.value for name, each in parameters.items() if not each.required},
                compiled.positiontup,
                {name: convert for name, convert in going_in.items() if convert},
                {place: convert for place, convert in enumerate(coming_out) if convert},
            )
        return self._by_dialect[dialect.name]
