"""The address of a PostGIS database, kept apart from its password."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

_SCHEME = re.compile(r"\s*(?:jdbc:|pg:)?postg(?:res|resql|is)(?:\+\w+)?://", re.IGNORECASE)
_SECRET = re.compile(r"(?<=[?&])(password|sslpassword)=(.*?)(?:&(?=\w+=)|$)", re.IGNORECASE | re.DOTALL)
_OPTIONS_WITHOUT_USER = re.compile(r"[^/@:]*(:\d+)?/[^@?]*\?\w+=")


@dataclass(frozen=True)
class Database:
    url: str
    """Without any password, so that it can be shown."""
    secrets: dict[str, str] = field(repr=False)


def names_database(path: object) -> bool:
    """Whether a path is meant for a database, however it is written."""
    return bool(_SCHEME.search(str(path)) or re.search(r"(?i)^\s*PG:|\bpassword\s*=", str(path)))


def parse_database(text: str) -> Database:
    """A password may hold `@`, `/` or `#` as they are, though a URL should escape them."""
    if not (scheme := _SCHEME.match(text)):
        raise ValueError('write a database as "postgresql://user@host:5432/name"')
    rest = text[scheme.end() :].strip()
    secrets = {found[1].lower(): unquote(found[2]) for found in _SECRET.finditer(rest)}
    rest = _SECRET.sub("", rest).rstrip("?&")
    if "@" in rest and not _OPTIONS_WITHOUT_USER.match(rest):
        login, _, place = rest.rpartition("@")
        user, _, password = login.partition(":")
        secrets |= {"password": unquote(password)} if password else {}
        rest = f"{user.replace('@', '%40')}@{place}"
    if re.match(r"(?:[^@/]*@)?[^@/:\[]*:(?!\d+(?:[/?,]|$))", rest):  # what follows the colon may be a password
        raise ValueError('write a database as "postgresql://user@host:5432/name", with a number for the port')
    return Database(f"postgresql://{rest}", secrets)
