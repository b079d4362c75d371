"""Edits to the controls, rules and other statements that a network carries."""

from dataclasses import replace

from pipeshed.base.network import Network, Ref, Statement


def without_actions(statement: Statement, idle: set[Ref]) -> tuple[str | Ref, ...]:
    """The words of a statement without its actions on the `idle` links; none if it then does nothing."""
    if statement.section not in ("CONTROLS", "RULES") or idle.isdisjoint(statement.words):
        return statement.words
    if statement.section == "CONTROLS":
        return ()
    kept: list[str | Ref] = []
    clause: list[str | Ref] = []
    branch, opened = "", set()
    for word in (*statement.words, "\n"):
        clause.append(word)
        if word != "\n":
            continue
        branch = str(clause[0]) if clause[0] in ("THEN", "ELSE", "PRIORITY") else branch
        if not branch:
            kept += clause
        elif idle.isdisjoint(clause):
            kept += ["AND" if branch in opened else branch, *clause[1:]]
            opened.add(branch)
        clause = []
    return tuple(kept[:-1]) if "THEN" in opened else ()


def says(statement: Statement, section: str, *opening: str) -> bool:
    """Whether a statement is of a section and its first words begin with `opening`."""
    pairs = zip(statement.words, opening, strict=False)
    return statement.section == section and all(isinstance(word, str) and word.startswith(stem) for word, stem in pairs)


def unsaid(network: Network, section: str, *opening: str) -> Network:
    """The network without the statements that `says` picks."""
    return replace(network, statements=tuple(each for each in network.statements if not says(each, section, *opening)))


def said(network: Network, section: str, *sentences: tuple[str | Ref, ...]) -> Network:
    return replace(network, statements=(*network.statements, *(Statement(section, words) for words in sentences)))


def restated(network: Network, section: str, key: str, *values: str | Ref) -> Network:
    """The network with one keyword of a section set anew."""
    return said(unsaid(network, section, key), section, (key, *values))
