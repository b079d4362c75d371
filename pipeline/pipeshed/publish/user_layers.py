"""What users add to a results GeoPackage, and how it passes to the next one.

Tables are copied with SQL, so that rasters, views, field domains and saved QGIS projects arrive as they were.
"""

import hashlib
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from pipeshed.base.sql import quoted

_RECORD = "pipeshed_written"
"""A table, unlisted in a GIS, of the layers and styles that pipeshed wrote."""
_STYLES = "layer_styles"
_SYSTEMS = "gpkg_spatial_ref_sys"


@contextmanager
def _opened(path: Path) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect(path, timeout=0.2, isolation_level=None)) as database:
        yield database


def is_in_use(path: Path) -> bool:
    """Whether another program holds the file. Edits that a crashed one left in a `-wal` file are taken in."""
    try:
        with _opened(path) as database:
            database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; ROLLBACK")
    except sqlite3.Error as error:
        if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return True
    return path.with_name(f"{path.name}-wal").exists()


def record_own(path: Path) -> None:
    """Mark everything now in a new GeoPackage as pipeshed's own."""
    with _opened(path) as database:
        database.executescript("PRAGMA synchronous = OFF; BEGIN")
        rows = [("layer", name, sql) for name, sql in _tables(database, "main").items() if not _is_shared(name)]
        rows += [("style", "", mark) for mark in _styles(database, "main").values()]
        database.execute(f"CREATE TABLE {_RECORD} (kind TEXT, name TEXT, mark TEXT)")
        database.executemany(f"INSERT INTO {_RECORD} VALUES (?, ?, ?)", rows)
        database.execute("COMMIT")


def carry_over(old: Path, new: Path | None) -> bool:
    """Copy the user's layers and styles to `new`. False if `old` still holds work that would be lost with it."""
    try:
        with _opened(new or Path(":memory:")) as database:
            database.execute("ATTACH ? AS old", [str(old)])
            tables = _tables(database, "old")
            record = database.execute(f"SELECT * FROM old.{_RECORD}").fetchall() if _RECORD in tables else []
            own = {name: sql for kind, name, sql in record if kind == "layer"}
            marks = {mark for kind, _, mark in record if kind == "style"}
            layers = [name for name in tables if name not in own and not _is_shared(name)]
            styles = [row for row, mark in _styles(database, "old").items() if mark not in marks]
            if layers or styles:
                if not new:
                    return False
                _copy(database, layers, styles)
            return all(tables.get(name, sql) == sql for name, sql in own.items())
    except sqlite3.Error as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            raise
        return False  # not a database, or a layer has a name that is now taken


def _is_shared(name: str) -> bool:
    return name in (_RECORD, _STYLES) or name.startswith(("gpkg_", "sqlite_", "rtree_"))


def _tables(database: sqlite3.Connection, side: str) -> dict[str, str]:
    return dict(database.execute(f"SELECT name, sql FROM {side}.sqlite_master WHERE type IN ('table', 'view')"))


def _columns(database: sqlite3.Connection, side: str, table: str) -> list[str]:
    return [row[1] for row in database.execute(f"PRAGMA {side}.table_info({quoted(table)})")]


def _styles(database: sqlite3.Connection, side: str) -> dict[int, str]:
    """A mark of each saved style's content, by its row."""
    if _STYLES not in _tables(database, side):
        return {}
    rows = database.execute(f"SELECT rowid, f_table_name, styleName, styleQML FROM {side}.{_STYLES}")
    return {row: hashlib.sha256(ascii(content).encode()).hexdigest() for row, *content in rows}


def _copy(database: sqlite3.Connection, layers: list[str], styles: list[int]) -> None:
    database.execute("BEGIN")
    old, present = _tables(database, "old"), _tables(database, "main")
    whole = [*layers, *([_STYLES] if styles and _STYLES not in present else [])]
    drawn = database.execute("SELECT table_name, column_name FROM old.gpkg_geometry_columns").fetchall()
    indexes = [name for table, column in drawn if table in layers and (name := f"rtree_{table}_{column}") in old]
    lacking = [name for name in old if name.startswith("gpkg_") and name not in present]
    for name in (*whole, *indexes, *lacking):
        database.execute(old[name])
    systems = _copy_systems(database)
    for name in (*layers, *indexes):
        if not old[name].upper().startswith("CREATE VIEW"):
            _copy_rows(database, name)
    _copy_registers(database, whole)
    _renumber_systems(database, [pair for pair in drawn if pair[0] in layers], layers, systems)
    _copy_styles(database, styles)
    extras = "SELECT tbl_name, sql FROM old.sqlite_master WHERE type IN ('index', 'trigger') AND sql IS NOT NULL"
    for table, sql in database.execute(extras).fetchall():
        if table in whole or table in lacking:
            database.execute(sql)
    if _STYLES in whole and "gpkg_ogr_contents" in old:
        database.execute("UPDATE main.gpkg_ogr_contents SET feature_count = NULL WHERE table_name = ?", [_STYLES])
    database.execute("COMMIT")


def _copy_rows(
    database: sqlite3.Connection, table: str, where: str = "1", values: Any = (), **instead: str | None
) -> None:
    """`instead` gives an SQL expression for a column, or `None` to leave it out."""
    known = {name.casefold() for name in _columns(database, "main", table)}
    picked = {name: instead.get(name, quoted(name)) for name in _columns(database, "old", table)}
    columns = {quoted(name): value for name, value in picked.items() if value and name.casefold() in known}
    database.execute(
        f"INSERT INTO main.{quoted(table)} ({', '.join(columns)}) "
        f"SELECT {', '.join(columns.values())} FROM old.{quoted(table)} WHERE {where}",
        values,
    )


def _copy_registers(database: sqlite3.Connection, layers: list[str]) -> None:
    """The rows about `layers` in the format's own tables."""
    old = [name for name in _tables(database, "old") if name.startswith("gpkg_") and name != _SYSTEMS]
    shift = (
        database.execute("SELECT coalesce(max(id), 0) FROM main.gpkg_metadata").fetchone()[0]
        if "gpkg_metadata" in old
        else 0
    )
    theirs = f"table_name COLLATE NOCASE IN ({', '.join('?' * len(layers))})"
    for table in old:
        if table == "gpkg_metadata":
            used = f"id IN (SELECT md_file_id FROM old.gpkg_metadata_reference WHERE {theirs})"
            _copy_rows(database, table, used, layers, id=f"id + {shift}")
        elif "table_name" in _columns(database, "old", table):
            moved = {name: f"{name} + {shift}" for name in ("md_file_id", "md_parent_id")}
            _copy_rows(database, table, theirs, layers, **moved)
        else:
            _copy_rows(database, table)
    if "gpkg_extensions" in old:
        new = "extension_name NOT IN (SELECT extension_name FROM main.gpkg_extensions) AND extension_name"
        _copy_rows(
            database, "gpkg_extensions", f"{new} NOT IN ('gpkg_rtree_index') AND NOT coalesce({theirs}, 0)", layers
        )


def _copy_systems(database: sqlite3.Connection) -> dict[int, int]:
    """Copy the coordinate systems. One with no EPSG code may need a new number, which is returned by its old one."""
    query = "SELECT srs_id, CASE upper(organization) WHEN 'EPSG' THEN organization_coordsys_id ELSE definition END"
    old, new = (dict(database.execute(f"{query} FROM {side}.{_SYSTEMS} WHERE srs_id > 0")) for side in ("old", "main"))
    for column in set(_columns(database, "old", _SYSTEMS)) - set(_columns(database, "main", _SYSTEMS)):
        kind = "DOUBLE" if column == "epoch" else "TEXT NOT NULL DEFAULT 'undefined'"
        database.execute(f"ALTER TABLE main.{_SYSTEMS} ADD COLUMN {quoted(column)} {kind}")
    _copy_rows(database, _SYSTEMS, f"srs_id NOT IN (SELECT srs_id FROM main.{_SYSTEMS})")
    clashes = [number for number in old if new.get(number, old[number]) != old[number]]
    renumbered = {number: free for free, number in enumerate(clashes, max([0, *old, *new]) + 1)}
    for number, free in renumbered.items():
        _copy_rows(database, _SYSTEMS, "srs_id = ?", [number], srs_id=str(free))
    return renumbered


def _renumber_systems(
    database: sqlite3.Connection, drawn: list[tuple[str, str]], layers: list[str], systems: dict[int, int]
) -> None:
    def renumbered(blob: bytes | None) -> bytes | None:
        """The number is also in each geometry's header."""
        if not blob:
            return blob
        order: Any = "little" if blob[3] & 1 else "big"
        number = int.from_bytes(blob[4:8], order, signed=True)
        return blob[:4] + systems.get(number, number).to_bytes(4, order, signed=True) + blob[8:]

    if not systems:
        return
    tables = _tables(database, "main")
    for register in tables.keys() & {"gpkg_contents", "gpkg_geometry_columns", "gpkg_tile_matrix_set"}:
        rows = [(free, number, layer) for number, free in systems.items() for layer in layers]
        database.executemany(f"UPDATE main.{register} SET srs_id = ? WHERE srs_id = ? AND table_name = ?", rows)
    database.create_function("renumbered", 1, renumbered)
    for table, column in drawn:
        if not tables[table].upper().startswith("CREATE VIEW"):
            database.execute(f"UPDATE main.{quoted(table)} SET {quoted(column)} = renumbered({quoted(column)})")


def _copy_styles(database: sqlite3.Connection, rows: list[int]) -> None:
    """A style of the user's replaces one of the same name, and stays the default if it was."""
    for row in rows:
        theirs = f"FROM old.{_STYLES} WHERE rowid = {row}"
        database.execute(
            f"DELETE FROM main.{_STYLES} WHERE (f_table_name, styleName) = (SELECT f_table_name, styleName {theirs})"
        )
        database.execute(
            f"UPDATE main.{_STYLES} SET useAsDefault = 0 "
            f"WHERE f_table_name = (SELECT f_table_name {theirs} AND useAsDefault)"
        )
        _copy_rows(database, _STYLES, f"rowid = {row}", id=None, fid=None)
