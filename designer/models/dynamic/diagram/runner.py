"""Takes many simulations of one compiled diagram through time."""

from collections.abc import Sequence

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram.lowering import Lowering
from designer.numerics.simulation import machine as op


class Runner:
    """A compiled diagram. `probes` are recorded when a trace is asked for."""

    def __init__(self, lowering: Lowering, probes: Sequence[Node]) -> None:
        for column, probe in enumerate(probes):
            lowering.program.record(column, lowering.tree(probe))
        self.code, self.columns, self.probes = lowering.finish(), lowering.columns, len(probes)
        self.initial = np.array([lowering.program.initial or [0.0]])
        self._tables: dict[tuple[int, int], np.ndarray] = {}

    def advance(self, states: np.ndarray, first: int, end: int, traced: bool = False) -> np.ndarray | None:
        if (first, end) not in self._tables:
            columns = [column(np.arange(first, end)) for column in self.columns] if end > first else []
            self._tables[first, end] = np.array(columns, float).reshape(len(columns), end - first).T.copy()
        trace = np.zeros((end - first, self.probes)) if traced else None
        op.advance(self.code, states, first, self._tables[first, end], trace)
        return trace
