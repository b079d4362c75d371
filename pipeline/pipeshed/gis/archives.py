"""Zip archives, which are unpacked in a scratch folder and never beside the user's files."""

import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from pipeshed.base import limits
from pipeshed.base.decoding import guess_encoding
from pipeshed.base.errors import InputError

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
_UTF8_NAME_FLAG = 0x800


def check_archive(path: Path) -> None:
    """Refuse one that is damaged, or that would unpack beyond the limit."""
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
    except _DAMAGE as error:
        raise InputError(
            f"{path.name}: is not a whole {path.suffix} file ({error}). Save or copy it again, with no password."
        ) from error
    limits.refuse_beyond(limits.MAX_UNZIPPED_BYTES, size, "unzipped bytes", path.name)


def unpack(path: Path, folder: Path) -> Path:
    """`zipfile` keeps every member inside `folder`, and within its stated size."""
    check_archive(path)
    try:
        with zipfile.ZipFile(path) as archive:
            for member in archive.infolist():
                if not member.flag_bits & _UTF8_NAME_FLAG:
                    with suppress(UnicodeError):
                        name = member.filename.encode("cp437")
                        member.filename = name.decode(guess_encoding(name))
                member.filename = member.filename.replace("\\", "/")
                archive.extract(member, folder)
    except _DAMAGE as error:
        raise InputError(f"{path.name}: cannot be unzipped ({error}). Unzip it, and give the file inside.") from error
    return folder
