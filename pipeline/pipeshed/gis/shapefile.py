"""What GDAL leaves to chance in a shapefile: its companion files, and the encoding of its text."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from pipeshed.base.decoding import decodes, guess_encoding
from pipeshed.base.errors import InputError
from pipeshed.base.problems import ProblemLog
from pipeshed.gis.tables import report_encoding

# The language byte of a DBF header. 0x57 means "this computer's code page", which says nothing.
_LANGUAGE_DRIVERS = {
    0x01: "cp437", 0x02: "cp850", 0x03: "cp1252", 0x13: "cp932", 0x4D: "gbk", 0x4E: "cp949", 0x4F: "cp950",
    0x64: "cp852", 0x65: "cp866", 0x7A: "gbk", 0x7C: "cp874", 0x7D: "cp1255", 0x7E: "cp1256", 0xC8: "cp1250",
    0xC9: "cp1251", 0xCA: "cp1254", 0xCB: "cp1253",
}  # fmt: skip
_SHX_HEADER_BYTES, _SHX_RECORD_BYTES = 100, 8


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with another suffix, in any letter case."""
    if path.with_suffix(suffix).is_file():
        return path.with_suffix(suffix)
    wanted = path.with_suffix(suffix).name.casefold()
    return next((other for other in path.parent.iterdir() if other.name.casefold() == wanted), None)


def check_shapefile(path: Path) -> None:
    """GDAL reads a set with missing, cut or mismatched files without a word, and leaves out what it cannot find."""
    parts = {suffix: companion(path, suffix) for suffix in (".shx", ".dbf")}
    shx, dbf = parts.values()
    if shx is None or dbf is None:
        absent = " and ".join(path.with_suffix(suffix).name for suffix, part in parts.items() if part is None)
        raise InputError(f"{path.name}: cannot be read without {absent}. Copy all the files of the shapefile together.")
    with path.open("rb") as file:
        stated_bytes = 2 * int.from_bytes(file.read(28)[24:], "big")
    if path.stat().st_size < stated_bytes:
        raise InputError(f"{path.name}: is cut short. Copy or export it again.")
    shapes, rows = (shx.stat().st_size - _SHX_HEADER_BYTES) // _SHX_RECORD_BYTES, _layout(dbf)[0]
    if shapes != rows:
        raise InputError(
            f"{path.name}: has {max(shapes, 0):,} shapes, but {dbf.name} has {rows:,} rows, so they cannot be paired. "
            "Export the layer again."
        )


def _layout(dbf: Path) -> tuple[int, int, int, int]:
    """The number of rows, the bytes of the header and of a row, and the language byte."""
    with dbf.open("rb") as file:
        head = file.read(32)
    rows, header, width, language = struct.unpack("<4xIHH17xB2x", head.ljust(32, b"\0"))
    if len(head) < 32 or dbf.stat().st_size < header + rows * width:
        raise InputError(f"{dbf.name}: is cut short. Copy or export it again.")
    return rows, header, width, language


def _fields(dbf: Path, header: int) -> list[Any]:
    """The name, the type, the address, the width and the rest of each field's description."""
    return np.fromfile(dbf, "S11, S1, V4, u1, V15", max(header - 33, 0) // 32, offset=32).tolist()


def _records(dbf: Path) -> Any:
    """A row of bytes for each record, mapped from the file and not copied."""
    rows, header, width, _ = _layout(dbf)
    return np.asarray(np.memmap(dbf, np.uint8, "r"))[header : header + rows * width].reshape(rows, width)


def dbf_cells(path: Path, place: int) -> Any:
    """The bytes of one field, in each row that is not marked as deleted."""
    dbf = companion(path, ".dbf") or path
    sizes, records = [size for *_, size, _ in _fields(dbf, _layout(dbf)[1])], _records(dbf)
    start = 1 + sum(sizes[:place])
    return records[records[:, 0] != ord("*"), start : start + sizes[place]].copy().view(f"S{sizes[place]}").ravel()


def dbf_encoding(path: Path, log: ProblemLog) -> str | None:
    """What the `.cpg` file or the header states, unless the text shows otherwise. `None` if it is all ASCII."""
    dbf = companion(path, ".dbf") or path
    _, header, width, language = _layout(dbf)
    claimed = _stated(path) or _LANGUAGE_DRIVERS.get(language)
    fields = _fields(dbf, header)
    records = _records(dbf)
    records = records[records.max(axis=1) > 127] if records.max(initial=0) > 127 else records[:0]
    texts, start = [name.partition(b"\0")[0] for name, *_ in fields], 1
    for _, kind, _, size, _ in fields:
        if kind == b"C" and size and start + size <= width:
            cells = np.unique(np.ascontiguousarray(records[:, start : start + size]).view(f"S{size}")).tolist()
            texts += [_whole_letters(cell) if len(cell.rstrip()) == size else cell.rstrip() for cell in cells]
        start += size
    if not len(records) and all(map(bytes.isascii, texts)):
        return None
    encoding = guess_encoding(b"\n".join(texts), claimed)
    if encoding != claimed:
        report_encoding(path.name, encoding, log)
    return encoding


def _whole_letters(cell: bytes) -> bytes:
    """A full cell of UTF-8 may be cut in the middle of its last letter."""
    cut = re.sub(rb"[\xc2-\xf4][\x80-\xbf]{0,2}$", b"", cell)
    return cut if decodes(cut, "utf-8") and (not cut.isascii() or cell[-1:] == b"\xc3") else cell


def _stated(path: Path) -> str | None:
    if not (cpg := companion(path, ".cpg")):
        return None
    name = cpg.read_bytes()[:40].decode("ascii", "ignore").strip().lower()
    if number := re.fullmatch(r"(?:ansi|oem|windows|cp)?[ -]?(\d{3,5}|8859-\d+)", name):
        return f"iso8859-{number[1][4:].lstrip('-')}" if number[1].startswith("8859") else f"cp{number[1]}"
    return name
