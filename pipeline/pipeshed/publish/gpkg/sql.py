"""SQL on a GeoPackage, with whole columns as parameters."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from pipeshed.base.sql import quoted

Execute = Callable[..., list[Any]]
_ROWS_AT_ONCE = 8


def replace_rows(execute: Execute, table: str, columns: list[Any]) -> None:
    """A statement costs more than a value, so each takes several rows."""
    rows = pa.table(columns, names=[str(at) for at in range(len(columns))])
    start, marks = f"INSERT INTO {quoted(table)} VALUES", f"({', '.join('?' * len(columns))})"
    whole = len(rows) - len(rows) % _ROWS_AT_ONCE
    execute(f"DELETE FROM {quoted(table)}")
    if whole:
        turns = [rows.take(np.arange(turn, whole, _ROWS_AT_ONCE)) for turn in range(_ROWS_AT_ONCE)]
        execute(f"{start} {', '.join([marks] * _ROWS_AT_ONCE)}", *(column for turn in turns for column in turn.columns))
    if whole < len(rows):
        execute(f"{start} {marks}", *rows.slice(whole).columns)


@contextmanager
def transaction(path: Path) -> Iterator[Execute]:
    """Yields a function of a statement and a column for each `?`. The file is a draft, so it needs no journal."""
    import adbc_driver_sqlite
    from adbc_driver_manager import AdbcConnection, AdbcStatement, Error

    def execute(sql: str, *columns: Any) -> list[Any]:
        with AdbcStatement(connection) as statement:
            statement.set_sql_query(sql)
            if columns:
                statement.bind_stream(pa.table(list(columns), names=[str(at) for at in range(len(columns))]))
            if not sql.startswith("SELECT"):
                statement.execute_update()
                return []
            found = pa.table(statement.execute_query()[0])
            return list(zip(*(column.to_pylist() for column in found.columns), strict=True))

    try:
        with adbc_driver_sqlite.connect(str(path.resolve())) as database, AdbcConnection(database) as connection:
            for sql in ("PRAGMA journal_mode = OFF", "PRAGMA synchronous = OFF", "BEGIN"):
                execute(sql)
            yield execute
            execute("COMMIT")
    except Error as error:
        raise OSError(str(error)) from error
