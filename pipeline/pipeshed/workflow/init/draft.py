"""A project file in the making, with a mark on each guess and on each thing that is missing."""

import json
import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from pipeshed.base.sql import quoted

GUESS, MISSING = "GUESS", "MISSING"
_WIDTH = 116
_MOST_LISTED = 8


@dataclass
class Table:
    """One `[table]`. Keys are written in the order in which they are first set or remarked on."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    remarks: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """The mark and the text of each comment, by the key that it stands above; `""` is the table itself."""
    blanks: dict[str, str] = field(default_factory=dict)
    """Keys for the user to fill in, which are written as comments."""
    active: bool = True

    def set(self, key: str, value: Any) -> None:
        self.values[key] = value
        self.remarks.setdefault(key, [])

    def guess(self, key: str, value: Any, why: str) -> None:
        """Set a key, in place of any earlier guess at it."""
        self.values[key], self.remarks[key] = value, [(GUESS, why)]

    def remark(self, text: str, key: str = "", mark: str = "") -> None:
        self.remarks.setdefault(key, []).append((mark, text))

    def offer(self, key: str, text: str = "", mark: str = "", blank: str = "...") -> None:
        self.blanks[key] = blank
        self.remarks.setdefault(key, []).extend([(mark, text)] if text else [])

    def leave_out(self, why: str) -> None:
        self.active = False
        self.remark(f"Left out: {why} To use it, take the first # off each line below.", mark=GUESS)

    def marked(self, mark: str) -> list[str]:
        """What a table that is left out lacks does not hold up a run."""
        remarks = self.remarks.values() if self.active else [self.remarks.get("", [])]
        return [text for some in remarks for kind, text in some if kind == mark]

    def lines(self) -> list[str]:
        off = "" if self.active else "# "
        lines = [*self._comments(""), *([f"{off}[{self.name}]"] if self.name else [])]
        body = []
        for key in filter(None, self.remarks):
            body += self._comments(key)
            if key in self.values:
                body.append(f"{key} = {as_toml(self.values[key])}")
            elif key in self.blanks:
                body.append(f"# {key} = {self.blanks[key]}")
        if self.values and not self.active:  # nothing in it may look like a line to fill in
            body = [f"# {line.replace(f'# {MISSING}:', '# It lacks')}" for line in body]
        return lines + body

    def _comments(self, key: str) -> list[str]:
        texts = (f"{mark}: {text}" if mark else text for mark, text in self.remarks.get(key, []))
        return [line for text in texts for line in comment(text)]


def comment(text: str) -> list[str]:
    """Whatever users' names hold, it stays within the comment."""
    plain = "".join(char if char.isprintable() else " " for char in text)
    return textwrap.wrap(plain, _WIDTH, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)


def as_toml(value: Any) -> str:
    if isinstance(value, dict):
        keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else as_toml(key) for key in value)
        return (
            "{ " + ", ".join(f"{key} = {as_toml(part)}" for key, part in zip(keys, value.values(), strict=True)) + " }"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def listed(names: Iterable[object]) -> str:
    every = [str(name) for name in names]
    more = f" and {len(every) - _MOST_LISTED} more" if len(every) > _MOST_LISTED else ""
    return ", ".join(every[:_MOST_LISTED]) + more


def sql_among(column: str, values: Iterable[str], *, negated: bool = False) -> str:
    """A `where` condition. Negated, it keeps the features that have no value."""
    name = quoted(column)  # even a plain name may be a word of SQL
    texts = ", ".join("'" + value.replace("'", "''") + "'" for value in values)
    return f"({name} NOT IN ({texts}) OR {name} IS NULL)" if negated else f"{name} IN ({texts})"


def narrow(table: Table, condition: str, why: str) -> None:
    """Add a condition to the table's `where`."""
    table.set("where", " AND ".join(filter(None, [table.values.get("where"), condition])))
    table.remark(why, "where", GUESS)
