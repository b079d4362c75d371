"""Every sentence for people has its Spanish."""

import ast
import tomllib
from collections import defaultdict
from functools import cache
from string import Formatter

from pipeshed.base.bundled import PACKAGE
from pipeshed.base.text import translations


@cache
def text_calls():
    """The place and the first argument of each `Text(...)` in the package."""
    return [
        (f"{path.relative_to(PACKAGE).as_posix()}:{node.lineno}", node.args[0])
        for path in sorted(PACKAGE.rglob("*.py"))
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Text"
    ]


def templates():
    return {first.value: place for place, first in text_calls() if isinstance(first, ast.Constant)}


def placeholders(template):
    return {part[1:] for part in Formatter().parse(template) if part[1] is not None}


def test_every_template_is_a_literal():
    assert [place for place, first in text_calls() if not isinstance(first, ast.Constant)] == []


def test_every_template_has_its_spanish():
    assert len(templates()) > 100
    assert {text: place for text, place in templates().items() if not translations("es").get(text)} == {}


def test_the_spanish_has_the_same_placeholders():
    assert [text for text, spanish in translations("es").items() if placeholders(text) != placeholders(spanish)] == []


def test_no_translation_is_unused():
    assert sorted(translations("es").keys() - templates().keys()) == []


def test_packages_agree_on_a_template_that_they_share():
    """All the files are merged, so one would silently replace the other."""
    found = defaultdict(dict)
    for path in PACKAGE.rglob("es.toml"):
        for text, spanish in tomllib.loads(path.read_text("utf-8")).items():
            found[text][spanish] = path.parent.name
    assert {text: versions for text, versions in found.items() if len(versions) > 1} == {}
