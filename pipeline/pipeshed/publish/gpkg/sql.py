"""SQL on a GeoPackage, with whole columns as parameters."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextmanager
def transaction(path: Path) -> Iterator[Callable[..., list[Any]]]:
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
