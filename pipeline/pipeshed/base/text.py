"""Sentences for people. They are written in English and translated from the package's `es.toml` files."""

import re
import string
import tomllib
import unicodedata
from functools import cache
from typing import Any, Self

from pipeshed.base.bundled import PACKAGE


class Text(str):
    """An English string that remembers its template, so that it can be said again in another language.

    The template must be a literal: a test finds each one in the source and looks for its translation.
    """

    __slots__ = ("template", "values")
    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        text = super().__new__(cls, template.format(**values))
        text.template, text.values = template, values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


class _SpacedThousands(string.Formatter):
    """Outside English, `1,234` reads as a decimal."""

    def format_field(self, value: Any, format_spec: str) -> str:
        written = format(value, format_spec)
        return written.replace(",", "\u202f") if "," in format_spec else written


@cache
def translations(language: str) -> dict[str, str]:
    """English template to translated template."""
    merged: dict[str, str] = {}
    for path in sorted(PACKAGE.rglob(f"{language}.toml")):
        merged |= tomllib.loads(path.read_text(encoding="utf-8"))
    return merged


def translate(text: str, language: str) -> str:
    """A `Text` in `language`. A plain string is the user's own and stays as it is."""
    if language == "en" or not isinstance(text, Text):
        return str(text)
    values = {
        key: translate(value, language) if isinstance(value, Text) else value for key, value in text.values.items()
    }
    return _SpacedThousands().format(translations(language).get(text.template, text.template), **values)


def fold(word: str) -> str:
    """A word without case, accents, spaces or punctuation, for matching names that people type."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", word).casefold())
