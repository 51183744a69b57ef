"""Carries a folder's designs over to an edited study, or to corrected code.

No stored figure is carried: every design is evaluated again, and only the kept outcomes of models make that quick.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from designer.language.errors import DesignerError, StudyError, listing
from designer.results.ledger import CARRIED, CHARGED, REFINING, SAMPLING, Entry, Ledger, rows_of
from designer.results.storing.store import Earlier
from designer.search.driver import Progress
from designer.search.evaluations import Evaluations
from designer.study.axes import Axis, in_scope
from designer.study.plan import Plan
from designer.study.space.designs import Space
from designer.workers.pool import Pool

MOST_NEW_CODES = 4  # of one axis, to try on each design of the front
SAME_FIGURE = 1e-9


class Update:
    """`ledger` is the new one. `new_ids` gives each earlier design's id in it, or -1 outside the edited space."""

    def __init__(self, space: Space, plan: Plan, earlier: Earlier, pool: Pool, progress: Progress) -> None:
        self.space, self.earlier, self.pool, self.progress = space, earlier, pool, progress
        self.old, self.enumerable = earlier.ledger, space.size()[0] <= plan.trials
        self.old_axes = {axis.name: (axis, codes) for axis, codes in zip(self.old.axes, self.old.designs.T)}
        self.ledger = Ledger(space.axes, space.problem.objectives, space.problem.limits)
        self.evaluations = Evaluations(space, self.ledger, pool, self.ledger.add)
        self.new_ids = np.full(self.old.size, -1)

    def carry_over(self) -> tuple[Ledger, str]:
        """The new ledger, and a sentence on what was kept."""
        designs = self._translated()
        fits = ~np.isnan(designs).any(axis=1)
        designs[fits] = self.space.canonical(designs[fits])
        for phase, rows in self._batches():
            self.progress("Updating", rows.start, self.old.size)
            self.pool.expect(self.old.size - rows.start)
            self.evaluations.add(phase, self.ledger.unseen(designs[rows][fits[rows]]))
        self.new_ids[fits] = self.ledger.find(designs[fits])
        self._require_one_success()
        self._recheck_again()
        remark = self._remark()
        if self.ledger.size:  # Or else the search starts as in a new folder.
            self._renew_budgets()
            Evaluations(self.space, self.ledger, self.pool, self.ledger.add).add("anchor", self._starting_points())
        return self.ledger, remark

    def _batches(self) -> Iterator[tuple[str, slice]]:
        """The earlier designs in their order, with neighbouring batches of one phase joined."""
        old = self.old
        phases = [(entry.phase, start) for entry, start in zip(old.entries, old.starts) if not entry.ids]
        changes = [each for each, before in zip(phases, [("", 0), *phases]) if each[0] != before[0]]
        for (phase, start), (_, end) in zip(changes, [*changes[1:], ("", old.size)]):
            while start < end:
                yield phase, (rows := slice(start, min(end, start + self.pool.batch_size())))
                start = rows.stop

    def _translated(self) -> np.ndarray:
        """The earlier designs on the new axes, as (designs, axes), with NaN for a value that is not on its axis."""
        designs = np.empty((self.old.size, len(self.space.axes)))
        for column, axis in enumerate(self.space.axes):
            if axis.name not in self.old_axes:
                designs[:, column] = self._code_of_new_parameter(column)
                continue
            was, codes = self.old_axes[axis.name]
            distinct, index = np.unique(codes, return_inverse=True)
            designs[:, column] = np.array([_code(axis, was.value(code)) for code in distinct.tolist()])[index]
            # Where a parameter did not matter, any value is as good as the one that it rested at.
            lost = np.isnan(designs[:, column]) & self._resting(axis.name)
            designs[lost, column] = self.space.encode({})[column]
        return designs

    def _resting(self, name: str) -> np.ndarray:
        old, column = self.old, list(self.old_axes).index(name)
        resting = np.zeros(old.size, bool)
        for entry, start in zip(old.entries, old.starts):
            if entry.resting is not None:
                resting[start : start + len(entry.resting)] = entry.resting[:, column]
        return resting

    def _code_of_new_parameter(self, column: int) -> float:
        """What it was as a value of the earlier study, so that the models' outcomes still hold; or its default."""
        axis, evaluated = self.space.axes[column], np.flatnonzero(~np.isnan(self.old.values).any(axis=1))
        was = self.old.outputs(int(evaluated[0]), first=True).get(axis.name) if len(evaluated) else None
        code = math.nan if was is None else _code(axis, was)
        return self.space.encode({})[column] if math.isnan(code) else code

    def _require_one_success(self) -> None:
        errors = self.ledger.errors
        if errors and len(errors) == self.ledger.size and len(self.old.errors) < self.old.size:
            reason, bad_input = errors[min(errors)]
            raise (StudyError if bad_input else DesignerError)(
                f"none of the {len(errors)} stored designs could be evaluated, so the results are left as they were. "
                f"The first: {reason}"
            )

    def _recheck_again(self) -> None:
        """Those that were rechecked before and now stand on the front, lest the search build on one that fell."""
        ledger, before = self.ledger, set(self.new_ids[list(self.old.rechecked)].tolist())
        while self.space.problem.spec.recheck:
            ids = [design for design in ledger.front().tolist() if design in before and design not in ledger.rechecked]
            if not ids:
                break
            self.progress("Updating the recheck", len(ledger.rechecked), len(ledger.rechecked) + len(ids))
            self.evaluations.recheck(ids)

    def _renew_budgets(self) -> None:
        """The budgets were spent on the earlier study. As much of them is given back as is new in this one."""
        ledger = self.ledger
        new_space = 1 - math.prod(self._share_known(axis) for axis in self.space.axes)
        front = ledger.front()
        newcomers = np.isin(front, self.new_ids[self.old.front()], invert=True)
        new_front = float(newcomers.mean()) if len(front) else float(len(self.old.best) > 0)
        if not self.enumerable:
            shares: dict[tuple[str, ...], float] = {SAMPLING: new_space, REFINING: max(new_space, new_front)}
            self.ledger = _with_budgets_given_back(ledger, self.old.charged, shares)

    def _share_known(self, axis: Axis) -> float:
        """How much of an axis the earlier search could reach."""
        if axis.size == 1:
            return 1.0
        was = self.old_axes[axis.name][0] if axis.name in self.old_axes else None
        if was is None or was.size == 1:
            return 1 / axis.size
        if axis.kind == "choice":
            return sum(not math.isnan(_code(was, choice)) for choice in axis.choices) / axis.size
        if was.kind == "choice":
            return min(1.0, was.size / axis.size)
        low, high = (float(np.clip(end, axis.low, axis.high)) for end in (was.low, was.high))
        if axis.kind == "real":
            return float(axis.to_unit(high) - axis.to_unit(low))
        return min(1.0, (high - low + axis.step) / (axis.high - axis.low + axis.step), was.size / axis.size)

    def _starting_points(self) -> np.ndarray:
        """The baselines, and some of the front with each widened parameter at its new values."""
        ledger, space = self.ledger, self.space
        found = [ledger.designs[:0], *space.baselines().values()]
        centres = ledger.front() if len(ledger.best) else ledger.nearest(3)
        centres = centres[np.unique(np.linspace(0, len(centres) - 1, 3).astype(int))] if len(centres) else centres
        for column, axis in enumerate(space.axes) if not self.enumerable else ():
            for code in self._new_codes(axis)[:MOST_NEW_CODES]:
                found.append(ledger.designs[centres].copy())
                found[-1][:, column] = code
        return ledger.unseen(space.canonical(np.vstack(found)))

    def _new_codes(self, axis: Axis) -> list[float]:
        codes = range(int(axis.size)) if axis.kind == "choice" else axis.ends
        if axis.name not in self.old_axes:
            return list(codes)
        return [code for code in codes if math.isnan(_code(self.old_axes[axis.name][0], axis.value(code)))]

    def _remark(self) -> str:
        old, carried = self.old, np.flatnonzero(self.new_ids >= 0)
        cause = "the edited study" if self.earlier.edited else "this version of Designer"
        said = [f"Updated to {cause}: {len(carried):,} of {old.size:,} designs were carried over"]
        said[0] += "." if len(carried) == old.size else "; the others lie outside its space."
        counts, models = self.pool.counts, self.space.problem.models
        kept = [
            f"{name} {counts[name, True]:,} of {counts[name, True] + counts[name, False]:,}"
            for name in models
            if counts[name, True]
        ]
        said += [f"Outcomes reused: {listing(kept)}."] * bool(kept)
        redone = [name for name in models if not counts[name, True]]
        said.append(f"Worked out again: {listing([*redone, 'values'])} and goals.")
        if len(carried):
            said.append(f"Objectives changed for {self._changed(carried):,} of them.")
        return " ".join([*said, "The earlier results are in the folder's `before-update`."])

    def _changed(self, carried: np.ndarray) -> int:
        old, new = self.old, self.ledger
        if [each.label for each in old.objectives] != [each.label for each in new.objectives]:
            return len(carried)
        before, now = _first_objectives(old)[carried], _first_objectives(new)[self.new_ids[carried]]
        return int((~np.isclose(now, before, SAME_FIGURE, 0, equal_nan=True)).any(axis=1).sum())


def _first_objectives(ledger: Ledger) -> np.ndarray:
    return np.vstack([entry.batch.objectives for entry in ledger.entries if not entry.ids])


def _code(axis: Axis, value: Any) -> float:
    """NaN for a value that is not on the axis."""
    if axis.kind != "choice" and isinstance(in_scope(value), str):
        return math.nan
    code = axis.code(value)
    return math.nan if code is None else code


def _with_budgets_given_back(ledger: Ledger, charged: int, shares: dict[tuple[str, ...], float]) -> Ledger:
    """The same ledger, in which that share of each group of phases, the earliest, counts against no budget."""
    renewed = Ledger(ledger.axes, ledger.objectives, ledger.limits)
    owed = {phases: round(share * ledger.count(phases)) for phases, share in shares.items()}
    for at, entry in enumerate(ledger.entries):
        if entry.ids:
            renewed.add(entry)
            continue
        designs = ledger.designs_of(at)
        phases = next((phases for phases in owed if entry.phase in phases), ())
        free = min(len(designs), owed.get(phases, 0))
        if free:
            owed[phases] -= free
        for phase, rows in ((CARRIED, np.arange(free)), (entry.phase, np.arange(free, len(designs)))):
            if len(rows):
                resting = None if entry.resting is None else entry.resting[rows]
                renewed.add(Entry(phase, designs[rows], rows_of(entry.batch, rows), resting=resting))
    if charged := round(charged * (1 - shares[REFINING])):
        renewed.add(ledger.remark({CHARGED: charged}))
    return renewed
