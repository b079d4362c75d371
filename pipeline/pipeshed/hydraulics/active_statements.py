"""A network's statements as they act on the part of it that a scenario leaves in the model."""

from functools import cached_property

import numpy as np
import pandas as pd

from pipeshed.base.arrays import Bools
from pipeshed.hydraulics.loading import Loading
from pipeshed.hydraulics.statements import ALWAYS, NEVER, RULE_TOLERANCE, Words, clauses, joined, without_actions
from pipeshed.network.graph import controlled_links, label_components
from pipeshed.network.network import Ref, Statement

_ABOVE_ANY_PRESSURE_M = "100000"


class ActiveStatements:
    """Leaves out the actions on links that are held closed or cut off, and settles conditions on what is cut off.

    A link that is cut off carries nothing, and a junction that is cut off has no pressure.
    """

    def __init__(self, loading: Loading) -> None:
        self._loading, network = loading, loading.network
        self.statements: list[Statement] = []
        """They mention only what is in the model."""
        self.guessed: list[tuple[Statement, Ref]] = []
        """The controls and rules that watch something cut off whose state is not certain, each with that thing."""
        mentioned = {word for each in network.statements for word in each.words if isinstance(word, Ref)}
        self._rows: dict[Ref, int] = {}
        for kind, frame in (("node", network.nodes), ("link", network.links)):
            ids = frame["id"][frame["id"].isin([ref.id for ref in mentioned if ref.kind == kind])]
            self._rows |= {Ref(kind, name): row for row, name in ids.items()}  # type: ignore[arg-type]
        kept = {"node": loading.supplied, "link": loading.included}
        present = {ref for ref, row in self._rows.items() if kept[ref.kind][row]}
        self._absent = {ref for ref in mentioned if ref.kind in kept} - present
        held = {ref for ref in present if ref.kind == "link" and loading.held_closed[self._rows[ref]]}
        idle = held | {ref for ref in self._absent if ref.kind == "link"}
        for statement in network.statements:
            words = without_actions(statement, idle)
            if not self._absent.isdisjoint(words):
                settle = {"CONTROLS": self._control, "RULES": self._rule}.get(statement.section)
                words = settle(Statement(statement.section, words)) if settle else ()
            if words:
                self.statements.append(Statement(statement.section, words))

    def _control(self, control: Statement) -> Words:
        """A control on a junction that is cut off either never acts or always does."""
        *action, _, _, node, relation, level = control.words
        assert isinstance(node, Ref)
        assert isinstance(action[1], Ref)
        if not self._holds(control, node, "PRESSURE", str(relation), str(level)):
            return ()
        network, row = self._loading.network, self._rows[action[1]]
        end = network.end[row] if network.is_junction[network.end[row]] else network.start[row]
        return (*action, "IF", "NODE", Ref("node", network.nodes["id"].iloc[end]), "BELOW", _ABOVE_ANY_PRESSURE_M)

    def _rule(self, rule: Statement) -> Words:
        lines = clauses(rule.words)
        for at, line in enumerate(lines):
            if len(line) > 2 and isinstance(subject := line[2], Ref) and subject in self._absent:
                if line[0] == "THEN":
                    lines[at] = ("THEN", "LINK", self._spare_link, *line[3:])
                else:
                    lines[at] = (line[0], *(ALWAYS if self._holds(rule, subject, *map(str, line[3:])) else NEVER))
        return joined(lines)

    @cached_property
    def _spare_link(self) -> Ref:
        """A link for an action that changes nothing. If another rule worked it, the two would compete."""
        links = self._loading.network.links
        rows = np.flatnonzero(self._loading.included & ~links["check_valve"].to_numpy(bool))
        return Ref("link", links["id"].iloc[rows[self._controlled[rows].argmin()]])

    @cached_property
    def _controlled(self) -> Bools:
        return controlled_links(self._loading.network)

    @cached_property
    def _drained(self) -> Bools:
        """The nodes of the cut-off pieces from which water is drawn. Other pieces may keep their pressure."""
        loading, network = self._loading, self._loading.network
        links = ~loading.supplied[network.start] & ~loading.supplied[network.end] & ~loading.closed
        piece = label_components(len(network.nodes), network.start[links], network.end[links])
        return np.isin(piece, piece[self._drawing])

    @cached_property
    def _drawing(self) -> Bools:
        demands = self._loading.demands
        return self._loading.network.nodes.index.isin(demands["node"][demands["base_lps"] > 0]) | (
            self._loading.emitter > 0
        )

    def _holds(self, statement: Statement, subject: Ref, variable: str, relation: str, value: str) -> bool:
        """Whether a condition on something that is cut off is met."""
        state: str | float = np.nan
        certain = False
        if subject in self._rows:
            read = self._node_state if subject.kind == "node" else self._link_state
            state, certain = read(self._rows[subject], variable)
        if not certain:
            self.guessed.append((statement, subject))
        if isinstance(state, str):
            return relation in (("=", "IS") if state == value else ("<>", "NOT"))
        return not np.isnan(state) and _compare(state - float(value), relation)

    def _node_state(self, row: int, variable: str) -> tuple[float, bool]:
        """The value of a variable at a junction that is cut off, and whether it is certain."""
        if variable == "DEMAND":
            return 0.0, not self._drawing[row]
        floor_m = self._loading.network.nodes["elevation_m"].iloc[row] if variable == "HEAD" else 0.0
        return floor_m - 2 * RULE_TOLERANCE, bool(self._drained[row])

    def _link_state(self, row: int, variable: str) -> tuple[str | float, bool]:
        """The value of a variable of a link that is cut off, and whether it is certain."""
        if variable == "FLOW":
            return 0.0, True
        loading = self._loading
        link, closed = loading.network.links.iloc[row], loading.closed[row]
        fixed = bool(loading.held_closed[row] or not self._controlled[row])
        if variable == "STATUS":
            works_itself = link["check_valve"] or link["kind"] == "pump" or pd.notna(link["setting"])
            return "CLOSED" if closed else "OPEN", fixed and bool(closed or not works_itself)
        return link["speed"] if link["kind"] == "pump" else np.nan if closed else link["setting"], fixed


def _compare(excess: float, relation: str) -> bool:
    """A rule's test of how far a value exceeds another. In EPANET, < and > admit equality, while <= and >= do not."""
    equal = abs(excess) <= RULE_TOLERANCE
    if relation in ("=", "IS", "<>", "NOT"):
        return equal == (relation in ("=", "IS"))
    if equal:
        return relation not in ("<=", ">=")
    return (excess < 0) == (relation in ("<", "<=", "BELOW"))
