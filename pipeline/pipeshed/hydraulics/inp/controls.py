"""The controls and rules of an EPANET file, checked, and restated in SI units and in whole keywords."""

from collections.abc import Iterator

import numpy as np

from pipeshed.base.text import Text
from pipeshed.hydraulics.clock import clock, time_of_day
from pipeshed.hydraulics.inp.file import InpFile, Record
from pipeshed.hydraulics.inp.sections import Line, is_number, seconds
from pipeshed.hydraulics.inp.valves import is_positional, valve_setting
from pipeshed.hydraulics.statements import NEVER, RULE_TOLERANCE, Words, clauses, joined
from pipeshed.network.network import Ref, Statement

_NODES, _LINKS = ("NODE", "JUNCTION", "RESERVOIR", "TANK"), ("LINK", "PIPE", "PUMP", "VALVE")
_STATUSES = ("OPEN", "CLOSED", "ACTIVE")
_RELATIONS = ("=", "<>", "<=", ">=", "<", ">", "IS", "NOT", "BELOW", "ABOVE")
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<=", "BELOW": "ABOVE", "ABOVE": "BELOW"}
_TOLERANCE_SIDE = {"<": 1, "BELOW": 1, ">=": 1, ">": -1, "ABOVE": -1, "<=": -1}
_MAY_FOLLOW = {
    "RULE": ("IF",),
    "IF": ("AND", "OR", "THEN"),
    "THEN": ("AND", "ELSE", "PRIORITY", "DISABLED"),
    "ELSE": ("AND", "PRIORITY", "DISABLED"),
    "PRIORITY": ("DISABLED",),
}


def read_controls(file: InpFile) -> list[Statement]:
    """The simple controls and the rules that are in force."""
    controls = [Statement("CONTROLS", words) for line in file.sections["CONTROLS"] if (words := _control(file, line))]
    rules = [Statement("RULES", words) for lines in _rule_lines(file) if (words := _rule(file, lines))]
    return [*_stopped_pumps(file, rules), *controls, *rules]


def _stopped_pumps(file: InpFile, rules: list[Statement]) -> Iterator[Statement]:
    """Controls that take a pump to speed 0 at the start, where rules read or set its speed and so can tell."""
    by_speed = {clause[2] for rule in rules for clause in clauses(rule.words) if clause[3:4] == ("SETTING",)}
    for name, link in file.links.items():
        if link.get("at_speed_0") and not link.get("pattern") and Ref("link", name) in by_speed:
            yield Statement("CONTROLS", ("LINK", Ref("link", name), "CLOSED", "AT", "TIME", clock(0)))


def _note_disabled(file: InpFile, line: Line) -> Words:
    file.note(line, "inp_disabled", Text("this control or rule is disabled, so it is left out."))
    return ()


def _worked_link(file: InpFile, line: Line, at: int) -> Record:
    if (link := file.link(line, at)).get("check_valve"):
        raise line.fault(Text("EPANET cannot work a check valve. Work the next pipe instead."))
    return link


def _new_state(file: InpFile, link: Record, line: Line, at: int, *statuses: str) -> str:
    """The status or the setting that a control or an action gives a link."""
    if not is_number(line.word(at)) or link.get("valve_type") == "gpv":
        return line.keyword(at, *statuses)
    if link["kind"] == "pipe":
        return "OPEN" if line.not_negative(at) else "CLOSED"
    return repr(line.not_negative(at) if link["kind"] == "pump" else valve_setting(file, link, line, at))


def _control(file: InpFile, line: Line) -> Words:
    if line.words[-1].upper() == "DISABLED":
        return _note_disabled(file, line)
    link = _worked_link(file, line, 1)
    action = ("LINK", Ref("link", link["id"]), _new_state(file, link, line, 2, "OPEN", "CLOSED"))
    timer = line.match(4, "TIME", "CLOCKTIME")
    if len(line.words) > (7 if timer else 8):
        message = Text("a control has one condition, so the words after it are left out. Write a rule instead.")
        file.warn(line, "inp_extra_words", message, link["id"])
    if timer:
        time_s = seconds(line, 5)
        return (*action, "AT", timer, *(time_of_day(time_s) if timer == "CLOCKTIME" else [clock(time_s)]))
    node = file.node(line, 5)
    if node["kind"] == "reservoir":
        message = Text(
            "EPANET applies a control on a reservoir's level always, whatever the level. Write a rule instead."
        )
        file.warn(line, "inp_control_on_reservoir", message, link["id"])
    level = line.number(7) * (file.units.pressure if node["kind"] == "junction" else file.units.length)
    return (*action, "IF", "NODE", Ref("node", node["id"]), line.keyword(6, "BELOW", "ABOVE"), repr(level))


def _rule_lines(file: InpFile) -> list[list[Line]]:
    rules: list[list[Line]] = []
    for line in file.sections["RULES"]:
        if line.starts("RULE") or not rules:
            line.keyword(0, "RULE")
            rules.append([])
        rules[-1].append(line)
    return rules


def _rule(file: InpFile, lines: list[Line]) -> Words:
    heading, part = lines[0], "RULE"
    if any(line.starts("DISABLED") for line in lines):
        return _note_disabled(file, heading)
    found: list[Words] = [("RULE", "_".join(" ".join([heading.word(1), *heading.words[2:]]).split()) or "_")]
    for line in lines[1:]:
        opening = line.keyword(0, *_MAY_FOLLOW[part])
        part = part if opening in ("AND", "OR") else opening
        if part == "PRIORITY":
            found.append((opening, repr(line.number(1))))
        else:
            found.append((opening, *(_premise if part == "IF" else _action)(file, line)))
    if part in ("RULE", "IF"):
        file.warn(
            heading, "inp_line_left_out", Text("the rule has no action, so it is left out. Add a line with THEN.")
        )
        return ()
    return joined(found)


def _check_clause_length(line: Line, most: int = 6) -> None:
    if len(line.words) > most:
        raise line.fault(Text("the clause has too many words. Give each condition and each action its own line."))


def _action(file: InpFile, line: Line) -> Words:
    _check_clause_length(line)
    link = _worked_link(file, line, 2)
    state = _new_state(file, link, line, 5, *_STATUSES)
    if state == "ACTIVE":
        message = Text("EPANET does nothing on the action ACTIVE. To make a valve regulate, give it a SETTING.")
        file.warn(line, "inp_idle_clause", message, link["id"])
    elif is_number(state):
        line.not_negative(5)
    subject = line.match(1, *_LINKS) or "LINK", Ref("link", link["id"])
    return (*subject, "SETTING" if is_number(state) else "STATUS", "IS", state)


def _premise(file: InpFile, line: Line) -> Words:
    subject = line.keyword(1, *_NODES, *_LINKS, "SYSTEM")
    _check_clause_length(line)
    at = 3 if subject == "SYSTEM" else 4
    relation = line.keyword(at, *_RELATIONS)
    if line.word(at) != relation and not relation.isalpha() and line.word(at) != "==":
        message = Text(
            "EPANET reads this comparison as {relation}. Write <=, >= or <> if one is meant.", relation=relation
        )
        file.warn(line, "inp_comparison", message)
    if subject in _NODES:
        return (subject, *_node_premise(file, line, relation))
    if subject in _LINKS:
        return _link_premise(file, line, subject, relation)
    variable = line.keyword(2, "DEMAND", "TIME", "CLOCKTIME")
    if variable == "DEMAND":
        return (subject, variable, relation, _threshold(line.number(len(line.words) - 1), file.units.flow, relation))
    return (subject, variable, relation, clock(seconds(line, 4)))


def _threshold(value: float, factor: float, relation: str, shift: float = 0.0) -> str:
    """A rule compares to within 0.001 of its file's unit, so its value is moved to make it fire as before."""
    return repr(value * factor + _TOLERANCE_SIDE.get(relation, 0) * RULE_TOLERANCE * (factor - 1) + shift)


def _node_premise(file: InpFile, line: Line, relation: str) -> Words:
    node, units = file.node(line, 2), file.units
    factors = {"DEMAND": units.flow, "PRESSURE": units.pressure, "LEVEL": units.length, "HEAD": units.length}
    variable = line.keyword(3, *factors, "GRADE", *(() if node["kind"] == "junction" else ("FILLTIME", "DRAINTIME")))
    variable = variable.replace("GRADE", "HEAD")
    if variable in factors:
        # A tank that is read as a reservoir has its water surface for its elevation.
        depth_m = node.get("depth_m", 0.0) * {"LEVEL": 1.0, "PRESSURE": units.specific_gravity}.get(variable, 0.0)
        value = _threshold(line.number(5), factors[variable], relation, -depth_m)
    else:
        value = repr(line.number(5) if is_number(line.word(5)) else seconds(line, 5) / 3600)
    return (Ref("node", node["id"]), variable, relation, value)


def _link_premise(file: InpFile, line: Line, subject: str, relation: str) -> Words:
    link, variable = file.link(line, 2), line.keyword(3, "FLOW", "STATUS", "SETTING")
    opening = subject, Ref("link", link["id"])
    if not is_number(line.word(5)):
        return (*opening, "STATUS", relation, line.keyword(5, *_STATUSES))
    if variable == "STATUS":
        message = Text("a status is never a number, so this condition is never met. Write OPEN, CLOSED or ACTIVE.")
        file.warn(line, "inp_idle_clause", message, link["id"])
        return NEVER
    if variable == "SETTING" and is_positional(link):
        if not link["minor_loss"] or (np.diff(link["opening_curve"][:, 1]) <= 0).any():
            message = Text(
                "the valve's loss does not tell its opening, so this condition cannot be tested. "
                "Give the valve a minor loss, and a curve that rises throughout."
            )
            raise line.fault(message)
        return (*opening, variable, _MIRRORED.get(relation, relation), repr(valve_setting(file, link, line, 5)))
    factor = file.units.flow if variable == "FLOW" else file.units.setting(link.get("valve_type", ""))
    return (*opening, variable, relation, _threshold(line.number(5), factor, relation))
