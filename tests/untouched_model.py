"""EPANET's own run of an untouched file, state by state, with what the audit makes of each."""

import ctypes
from pathlib import Path

import numpy as np

from pipeshed.hydraulics.audit.ledger import Ledger
from pipeshed.hydraulics.engine import LINK_CODES, NODE_CODES, Engine
from pipeshed.hydraulics.epanet_model import EpanetModel

_PER_CFS = (1, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699, 2.4466, 101.94, 2446.6)
_DURATION = 0


class UntouchedModel(EpanetModel):
    """Reads the file at `path` in its own units, by the rows of the loading that was imported from it."""

    def __init__(self, loading, path):
        super().__init__(loading)
        self.engine.close()
        self.engine = Engine(Path(path).read_text("latin-1"))
        self.engine.call("setstatusreport", 0)
        self.engine.call("settimeparam", _DURATION, ctypes.c_long(loading.scenario.duration_s))
        network = loading.network
        for what, index, ids in (
            ("node", self._node_index, network.nodes["id"]),
            ("link", self._link_index, network.links["id"]),
        ):
            for row in np.flatnonzero(index):
                index[row] = self.engine.ask(f"get{what}index", ids[row].encode(), kind=ctypes.c_int)
        unit = self.engine.ask("getflowunits", kind=ctypes.c_int)
        flow, length, pressure = 28.317 / _PER_CFS[unit], *((0.3048, 0.3048 / 0.4333) if unit < 5 else (1, 1))
        self._factors = {("node", NODE_CODES[name]): flow for name in ("outflow_lps", "deficit_lps")}
        self._factors |= {("node", NODE_CODES["head_m"]): length, ("link", LINK_CODES["flow_lps"]): flow}
        by_type = dict.fromkeys(("prv", "psv", "pbv"), pressure) | {"fcv": flow}
        self._per_setting = np.ones(self._link_index.max() + 1)
        self._per_setting[self._link_index] = network.links["valve_type"].map(by_type).astype(float).fillna(1)

    def _get(self, what, index, code):
        is_setting = (what, code) == ("link", LINK_CODES["current_setting"])
        return super()._get(what, index, code) * (
            self._per_setting[index] if is_setting else self._factors.get((what, code), 1)
        )

    def audited(self):
        """Each state as EPANET gives it, and its breaches. It ends early if EPANET halts."""
        ledger, before, step_s = Ledger(self.loading.network, self.auditor.network, self.loading.supplied), None, 1
        self.engine.call("initH", 0)
        while step_s:
            state = self.read_state(self.engine.ask("runH", kind=ctypes.c_long))
            breaches = self.auditor.audit(state).breaches + (ledger.step_breaches(before, state) if before else [])
            before, step_s = state, self.engine.ask("nextH", kind=ctypes.c_long)
            yield state, breaches + ([] if step_s else ledger.closing_breaches())
