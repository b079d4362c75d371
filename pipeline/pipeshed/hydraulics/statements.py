"""Edits to the controls, rules and other statements that a network carries."""

from collections.abc import Container, Iterable
from dataclasses import replace
from itertools import groupby

from pipeshed.network.network import Network, Ref, Statement

Words = tuple[str | Ref, ...]
ALWAYS: Words = ("SYSTEM", "TIME", ">=", "0:00:00")
NEVER: Words = ("SYSTEM", "TIME", "<", "0:00:00")
"""Premises that stand in for one whose truth is known."""
NO_CHANGE: Words = ("STATUS", "IS", "ACTIVE")
"""The end of an action that EPANET accepts for any link, and on which it does nothing."""
RULE_TOLERANCE = 1e-3
"""Within this, in the units of its file, a rule takes two numbers as equal."""


def clauses(rule: Words) -> list[Words]:
    """The lines of a rule. One about a node or link has an opening, type, `Ref`, variable, relation and value."""
    return [tuple(words) for is_break, words in groupby(rule, lambda word: word == "\n") if not is_break]


def joined(lines: Iterable[Words]) -> Words:
    """The words of a rule, from its lines."""
    return tuple(word for line in lines for word in ("\n", *line))[1:]


def without_actions(statement: Statement, idle: Container[Ref]) -> Words:
    """The words of a statement without its actions on the `idle` links; none if it then does nothing.

    A rule needs a THEN, so one that is left with only its ELSE keeps a first action that changes nothing.
    """
    words = statement.words
    if statement.section not in ("CONTROLS", "RULES") or not any(word in idle for word in words):
        return words
    if statement.section == "CONTROLS":
        return ()
    parts: dict[str | Ref, list[Words]] = {"IF": [], "THEN": [], "ELSE": [], "PRIORITY": []}
    heading, *lines = clauses(words)
    part = parts["IF"]
    for line in lines:
        part = parts.get(line[0], part)
        part.append(line)
    then, otherwise = ([line[1:] for line in parts[branch] if line[2] not in idle] for branch in ("THEN", "ELSE"))
    if not otherwise and all(action[2:] == NO_CHANGE for action in then):
        return ()
    actions = [
        ("AND" if at else branch, *action)
        for branch, kept in (("THEN", then or [(*parts["THEN"][0][1:3], *NO_CHANGE)]), ("ELSE", otherwise))
        for at, action in enumerate(kept)
    ]
    return joined([heading, *parts["IF"], *actions, *parts["PRIORITY"]])


def says(statement: Statement, section: str, *opening: str) -> bool:
    """Whether a statement is of a section and its first words begin with `opening`."""
    pairs = zip(statement.words, opening, strict=False)
    return statement.section == section and all(isinstance(word, str) and word.startswith(stem) for word, stem in pairs)


def unsaid(network: Network, section: str, *opening: str) -> Network:
    """The network without the statements that `says` picks."""
    return replace(network, statements=tuple(each for each in network.statements if not says(each, section, *opening)))


def said(network: Network, section: str, *sentences: Words) -> Network:
    return replace(network, statements=(*network.statements, *(Statement(section, words) for words in sentences)))


def restated(network: Network, section: str, key: str, *values: str | Ref) -> Network:
    """The network with one keyword of a section set anew."""
    return said(unsaid(network, section, key), section, (key, *values))
