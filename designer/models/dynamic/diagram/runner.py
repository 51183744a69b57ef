"""Takes many simulations of one compiled diagram through time."""

from collections.abc import Callable, Sequence

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.plants.fmu.replay import Replayer
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Slot, Value

_TRACED_NUMBERS = 2_000_000  # at a time, in the search for a fault


class Runner:
    """A compiled diagram. A simulation's state is one row of floats, which starts as `initial`.

    `probes` are recorded when a trace is asked for. Between advances only settings and meters may be written.
    `warnings` gathers what the simulations so far have shown to be doubtful.
    """

    def __init__(self, lowering: Lowering, probes: Sequence[Node | Value]) -> None:
        program = lowering.program
        for column, probe in enumerate(probes):
            program.record(column, lowering.tree(probe) if isinstance(probe, Node) else probe)
        self.code, self.columns, self.probes = lowering.finish(), lowering.columns, len(probes)
        self.has_calls = bool(lowering.equations or lowering.functions or lowering.units)
        self.resumes_cheaply = not lowering.units
        self.warnings: list[str] = []
        self._lowering = lowering
        self._tables: dict[tuple[int, int], np.ndarray] = {}
        self._replayer = None
        self.initial = np.array([program.initial or [0.0]])
        if lowering.units:
            self._replayer = Replayer(program, lowering.units, self.table, self._call_python)
            self.code, self.initial = program.finish(), self._replayer.initial

    def table(self, first: int, end: int) -> np.ndarray:
        """The commands, as (steps, columns)."""
        if (first, end) not in self._tables:
            columns = [column(np.arange(first, end)) for column in self.columns] if end > first else []
            self._tables[first, end] = np.array(columns, float).reshape(len(columns), end - first).T.copy()
        return self._tables[first, end]

    def advance(self, states: np.ndarray, first: int, end: int, traced: bool = False) -> np.ndarray | None:
        """From step `first` up to `end`, in place. The trace is the first row's, as (steps, probes)."""
        trace = np.zeros((1, end - first, self.probes)) if traced else op.NO_TRACE
        self._advance(self.code, states, first, end, trace)
        return trace[0] if traced else None

    def traces(self, states: np.ndarray, first: int, end: int) -> np.ndarray:
        """As `advance`, with the trace of every row: (rows, steps, probes)."""
        trace = np.zeros((len(states), end - first, self.probes))
        self._advance(self.code, states, first, end, trace)
        return trace

    def foresee(self, states: np.ndarray, cuts: Sequence[int], clear: Callable[[np.ndarray], None]) -> None:
        """A hint, which changes no result: these rows will be advanced from cut to cut, and cleared at each."""
        if self._replayer and self._lowering.program.share:
            cleared = np.full_like(self.initial, np.nan)
            clear(cleared)
            self._replayer.foresee(self.code, states, cuts, cleared[0])

    def _advance(self, code: op.Code, states: np.ndarray, first: int, end: int, trace: np.ndarray) -> None:
        if not self.has_calls:
            op.advance(code, states, first, self.table(first, end), trace)
            return
        from designer.numerics.simulation import calls, integration

        if self._replayer is None:
            reports = calls.advance(code, states, first, self.table(first, end), trace, self._call_python)
        else:
            reports = self._replayer.advance(code, states, first, end, trace)
        found = list(self._replayer.warnings) if self._replayer else []
        for path, report in zip(self._lowering.equations, reports.tolist()):
            if report & integration.ROUGH:
                found.append(
                    f"a derivative of '{path}' switches back and forth without end, as dry friction does at rest. "
                    f"There it is followed in {integration.ROUGH_STEPS} fixed steps to each step, without error "
                    "control. For accuracy and speed smooth the switch, as tanh(speed / 0.001) does for sign(speed)."
                )
            if report & integration.EXHAUSTED:
                found.append(
                    f"in some simulations '{path}' moves too fast to be integrated in {integration.MOST_TRIES} steps "
                    "to each step. They count as failed. Unless they diverge, raise `sample_rate`."
                )
        self.warnings += [text for text in found if text not in self.warnings]

    def _call_python(self, number: int, frame: np.ndarray) -> None:
        self._lowering.functions[number](frame)

    def first_fault(self, states: np.ndarray, first: int, end: int) -> str | None:
        """Which block first goes undefined or diverges, and when, in the simulation of one row. `states` stays."""
        # Within a step the states come first, and the rest in the order of their instructions.
        watched = sorted(
            ((path, value) for path, value in self._lowering.watched if isinstance(value, Slot)),
            key=lambda each: (not each[1].persistent, each[1].number),
        )
        code, state = self._lowering.program.finish([value for _, value in watched]), states[:1].copy()
        stretch = max(1, _TRACED_NUMBERS // max(1, len(watched)))
        for start in range(first, end, stretch):
            stop, before = min(end, start + stretch), state.copy()
            trace = np.zeros((1, stop - start, len(watched)))
            self._advance(code, state, start, stop, trace)
            if self._replayer and (crash := self._replayer.crash(code, before, state, start, stop)):
                return f"{crash[0]} at {crash[1] / self._lowering.rate:.10g} s"
            final = [state[0, value.number] if value.persistent else 0.0 for _, value in watched]
            values = np.vstack([trace[0], final])
            for step, column in np.argwhere(~(np.abs(values) <= op.DIVERGED))[:1]:
                path, slot = watched[column]
                what = "is undefined" if np.isnan(values[step, column]) else "diverges"
                if self._replayer and slot.persistent and path in self._replayer.complaints:
                    what, step = self._replayer.complaints[path], step - 1
                name = f"'{path}'" if path else "a requirement"
                return f"{name} {what} at {(start + step) / self._lowering.rate:.10g} s"
        return None
