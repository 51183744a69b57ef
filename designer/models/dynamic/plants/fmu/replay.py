"""Lets a simulation with units be a row of numbers like any other, to be copied and taken on at will.

Few units can save their state. So a row only names its past: the stretches of time that it went through, each with the
settings that it had. To take the row on, fresh instances are first taken through that past again.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from designer.language.errors import DesignerError
from designer.models.dynamic.plants.fmu.archive import Unit
from designer.models.dynamic.plants.fmu.host import HOST, Crashed
from designer.models.dynamic.plants.fmu.instances import Done, Job, Linked, Stretch
from designer.numerics.simulation.lanes import WIDTH
from designer.numerics.simulation.machine import NO_TRACE, Code
from designer.numerics.simulation.program import Program, Slot, Value

_ROWS_IN_A_JOB = 8 * WIDTH  # A crash makes a job's rows run again, half at a time.


class UnitCall(NamedTuple):
    """One block's unit, with the registers that hold its outputs, and its inputs."""

    path: str
    unit: Unit
    outputs: list[Slot]
    inputs: list[Value]


class _Past(NamedTuple):
    earlier: int  # the number of the past before it; 0 is none
    first: int
    end: int
    settings: bytes


class Replayer:
    """Adds one register to the program, for the number of a row's past. A row whose unit crashed is all NaN."""

    def __init__(
        self,
        program: Program,
        calls: Sequence[UnitCall],
        table: Callable[[int, int], np.ndarray],
        python: Callable[[int, np.ndarray], None],
    ) -> None:
        self.calls, self.table, self.python = calls, table, python
        self.complaints: dict[str, str] = {}
        self.warnings: dict[str, None] = {}
        self._settings = [slot.number for slot in program.settings]
        self._register = program.state().number
        self._pasts: list[_Past] = [_Past(0, 0, 0, b"")]
        self._numbers: dict[_Past, int] = {}
        self._foreseen: dict[tuple[int, int, bytes], np.ndarray] = {}  # by the two steps and the row before
        self._side_by_side = program.share and not any(call.unit.linkage.once_only for call in calls)
        self._linked = self._link(program.share)
        self.initial = np.array([program.initial])
        self._start()
        # A unit may work out its initial state from its inputs, and those may follow from its outputs.
        inputs = [value for call in calls for value in call.inputs]
        trace = np.zeros((1, 1, len(inputs)))
        self.advance(program.finish(inputs), self.initial.copy(), 0, 1, trace)
        if inputs and np.isfinite(trace).all():
            values = np.split(trace[0, 0], np.cumsum([len(call.inputs) for call in calls]))
            self._linked = [each._replace(first_inputs=tuple(v.tolist())) for each, v in zip(self._linked, values)]
            self._start()

    def _link(self, trusting: bool) -> list[Linked]:
        linked, seen = [], Counter[str]()
        for path, unit, outputs, _ in self.calls:
            copy, seen[unit.digest] = seen[unit.digest], seen[unit.digest] + 1
            if copy and unit.linkage.once_only and not unit.archive.is_one_library:
                raise unit.archive.refusal(
                    f"it allows one instance to a process and has several libraries, so '{path}' cannot be a second "
                    "one. Export the copies as one unit."
                )
            folder = unit.archive.folder(copy if unit.linkage.once_only or not trusting else 0)
            linked.append(Linked(unit.linkage, folder, tuple(slot.number for slot in outputs)))
        return linked

    def _ask(self, task: str, request: Any) -> Any:
        outcome, result = HOST.ask(task, request, self.python)
        if outcome == "refused":
            call = self.calls[result[0]]
            raise DesignerError(f"the unit of '{call.path}' {result[1]}".strip(), call.unit.archive.place)
        return result

    def _who(self) -> str:
        return "the unit of " + " or ".join(f"'{call.path}'" for call in self.calls)

    def _start(self) -> None:
        try:
            outputs = self._ask("start", self._linked)
        except Crashed:
            place = self.calls[0].unit.archive.place
            raise DesignerError(f"{self._who()} crashes as it starts. Check the numbers under `set`.", place) from None
        self.initial[0, [register for each in self._linked for register in each.registers]] = outputs

    def advance(self, code: Code, states: np.ndarray, first: int, end: int, trace: np.ndarray) -> np.ndarray:
        """As `calls.advance`."""
        reports = np.zeros(len(code.equations), np.int64)
        trace[:] = np.nan
        wanted = np.isfinite(states[:, self._register]) & (end > first)
        for row in np.flatnonzero(wanted)[len(trace) :] if self._foreseen else ():
            if (after := self._foreseen.get((first, end, states[row].tobytes()))) is not None:
                states[row], wanted[row] = after, False
        pending = self._batches(states, np.flatnonzero(wanted))
        while pending:
            members = pending.pop()
            rows = np.array([row for row, _ in members])
            traced = rows[rows < len(trace)]
            job = self._job(code, [lineage for _, lineage in members], states[rows], first, end, trace[traced])
            numbers = [self._number(states[row], first, end) for row in rows]
            try:
                done: Done = self._ask("run", job)
            except Crashed:
                if len(members) > 1:
                    pending += [members[: len(members) // 2], members[len(members) // 2 :]]
                else:
                    states[rows] = np.nan
                    self.warnings[f"{self._who()} crashes in some simulations. They count as failed."] = None
                continue
            done.states[:, self._register] = numbers
            states[rows], trace[traced] = done.states, done.trace
            reports |= done.reports
            for number, complaint in done.complaints.items():
                path = self.calls[number].path
                self.complaints[path] = complaint
                self.warnings[f"the unit of '{path}' gives up in some simulations. They count as failed."] = None
        return reports

    def foresee(self, code: Code, states: np.ndarray, cuts: Sequence[int], cleared: np.ndarray) -> None:
        """Works out in one pass the advances from each cut to the next, which would each replay the past.

        What is not NaN in `cleared` is written at each later cut. A row that meets anything else is just replayed.
        """
        self._foreseen.clear()
        stretches = list(itertools.pairwise(cuts))
        further = [(first, self.table(first, end)) for first, end in stretches[1:]]
        for members in self._batches(states, np.flatnonzero(np.isfinite(states[:, self._register]))) if further else ():
            before = states[[row for row, _ in members]]
            job = self._job(code, [lineage for _, lineage in members], before, *stretches[0], NO_TRACE)
            try:
                done: Done = self._ask("run", job._replace(further=further, cleared=cleared))
            except Crashed:
                continue
            if done.complaints or done.reports.any():  # It may be of a simulation that nobody will take so far.
                continue
            for (first, end), after in zip(stretches, [done.states, *done.further]):
                after[:, self._register] = [self._number(row, first, end) for row in before]
                self._foreseen.update(zip([(first, end, row.tobytes()) for row in before], after))
                before = np.where(np.isnan(cleared), after, cleared)

    def _batches(self, states: np.ndarray, rows: np.ndarray) -> list[list[tuple[int, list[_Past]]]]:
        """Rows with their pasts. They can run side by side if those have the same stretches of time."""
        groups: dict[tuple[tuple[int, int], ...], list[tuple[int, list[_Past]]]] = defaultdict(list)
        for row in rows.tolist():
            lineage = self._lineage(int(states[row, self._register]))
            groups[tuple((past.first, past.end) for past in lineage)].append((row, lineage))
        return [
            each[at : at + _ROWS_IN_A_JOB] for each in groups.values() for at in range(0, len(each), _ROWS_IN_A_JOB)
        ]

    def _lineage(self, number: int) -> list[_Past]:
        found = []
        while number:
            found.append(self._pasts[number])
            number = found[-1].earlier
        return found[::-1]

    def _number(self, state: np.ndarray, first: int, end: int) -> int:
        """Settings are mostly 0, so only the others are kept: their places, then their values."""
        settings = state[self._settings]
        places = np.flatnonzero(settings)
        past = _Past(int(state[self._register]), first, end, np.append(places, settings[places]).tobytes())
        if past not in self._numbers:
            self._numbers[past] = len(self._pasts)
            self._pasts.append(past)
        return self._numbers[past]

    def _job(
        self, code: Code, lineages: list[list[_Past]], states: np.ndarray, first: int, end: int, trace: np.ndarray
    ) -> Job:
        stretches = []
        for pasts in zip(*lineages):
            settings = np.zeros((len(pasts), len(self._settings)))
            for row, past in zip(settings, pasts):
                places, values = np.frombuffer(past.settings).reshape(2, -1)
                row[places.astype(int)] = values
            stretches.append(Stretch(pasts[0].first, self.table(pasts[0].first, pasts[0].end), settings))
        start = (self._side_by_side, self.initial[0], self._settings, stretches)
        return Job(code, self._linked, *start, states, first, self.table(first, end), trace)

    def crash(self, code: Code, before: np.ndarray, after: np.ndarray, first: int, end: int) -> tuple[str, int] | None:
        """If the one row crashed between these two states: who, and in which step. A crash leaves no trace to read."""
        if np.isnan(before[0, self._register]) or not np.isnan(after[0, self._register]):
            return None
        survived, crashed = first, end
        while crashed - survived > 1:
            state, middle = before.copy(), (survived + crashed) // 2
            self.advance(code, state, first, middle, NO_TRACE)
            survived, crashed = (survived, middle) if np.isnan(state[0, self._register]) else (middle, crashed)
        return f"{self._who()} crashes", survived
