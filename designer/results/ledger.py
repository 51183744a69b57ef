"""Every evaluated design, in the order of evaluation. A design's id is its row here."""

import bisect
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from designer.results import pareto
from designer.study.axes import Axis, decode
from designer.study.evaluation import goals
from designer.study.evaluation.batches import Batch
from designer.study.evaluation.goals import Objective

SAMPLING = ("anchor", "sample", "enumerate")
REFINING = ("refine", "polish", "place")
CARRIED = "carried"  # by an update, and counted against no budget
CHARGED = "charged"  # the note of work that counts against `refine` as so many evaluations


@dataclass
class Entry:
    """One batch. A recheck has no new designs and replaces the results of `ids`. `note` is the search's own state.

    `unfinished` entries are what a stop cut short. They come last, and the next run drops them.
    """

    phase: str
    designs: np.ndarray
    batch: Batch
    note: dict[str, Any] = field(default_factory=dict)
    ids: list[int] = field(default_factory=list)
    resting: np.ndarray | None = None  # (designs, axes): where a parameter's `when` is false
    unfinished: bool = False


class Ledger:
    """`listed` are the designs in the Optuna study: all that were sampled, and those that reached the front."""

    def __init__(self, axes: list[Axis], objectives: list[Objective], limits: list[str]) -> None:
        self.axes, self.objectives, self.limits = axes, objectives, limits
        self.entries: list[Entry] = []
        self.starts: list[int] = []
        self.size = 0
        self.counts = dict.fromkeys((*SAMPLING, *REFINING, CARRIED, "recheck"), 0)
        self.errors: dict[int, tuple[str, bool]] = {}
        self.rechecked: dict[int, tuple[Batch, int]] = {}
        self.listed: dict[int, None] = {}
        self.best = np.zeros(0, np.int64)
        self.last_gain = self.charged = 0
        self._index: dict[bytes, int] = {}
        self._small = [at for at, axis in enumerate(axes) if axis.kind != "real" and axis.size <= 256]
        self._large = [at for at in range(len(axes)) if at not in self._small]
        self._arrays = [np.empty((0, len(axes))), np.empty((0, len(objectives))), np.empty((0, len(limits), 2))]
        self._arrays.append(np.empty(0, bool))
        self._refresh_views()

    def _refresh_views(self) -> None:
        filled: list[np.ndarray] = [array[: self.size] for array in self._arrays]
        self.designs, self.values, self.loads, self.feasible = filled

    def keys(self, designs: np.ndarray) -> list[bytes]:
        large = np.ascontiguousarray(designs[:, self._large]).view(np.uint8)
        packed = np.hstack([np.ones((len(designs), 1), np.uint8), designs[:, self._small].astype(np.uint8), large])
        return np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel().tolist()

    def find(self, designs: np.ndarray) -> np.ndarray:
        """Each design's id, or -1."""
        return np.array([self._index.get(key, -1) for key in self.keys(designs)], np.int64)

    def unseen(self, designs: np.ndarray, taken: set[bytes] | None = None) -> np.ndarray:
        """The designs that are neither evaluated nor in `taken`, each once. They join `taken`."""
        taken, rows = set() if taken is None else taken, []
        for row, key in enumerate(self.keys(designs)):
            if key not in self._index and key not in taken:
                taken.add(key)
                rows.append(row)
        return designs[rows]

    def add(self, entry: Entry) -> None:
        batch, start = entry.batch, self.size
        self.entries.append(entry)
        self.starts.append(start)
        self.counts[entry.phase] += len(batch.objectives)
        self.charged += entry.note.get(CHARGED, 0)
        ids = np.array(entry.ids, np.int64) if entry.ids else np.arange(start, start + len(entry.designs))
        self._append(entry.designs)
        self.values[ids], self.loads[ids] = batch.objectives, batch.loads
        self.feasible[ids] = (goals.excess(batch.loads) <= 0).all(axis=1) & ~np.isnan(batch.objectives).any(axis=1)
        self.errors |= {int(ids[row]): reason for row, reason in batch.errors.items()}
        self.rechecked |= {design: (batch, row) for row, design in enumerate(entry.ids)}
        entry.designs = entry.designs[:0].copy()
        self.best = self.undominated(np.arange(self.size) if entry.ids else np.concatenate([self.best, ids]))
        if len(self.best) and self.best.max() >= start and self.front().max() >= start:
            self.last_gain = self.size
        self.listed |= dict.fromkeys([*(ids.tolist() if entry.phase in SAMPLING else ()), *sorted(self.best.tolist())])

    def _append(self, designs: np.ndarray) -> None:
        start, self.size = self.size, self.size + len(designs)
        if self.size > len(self._arrays[0]):
            for at, old in enumerate(self._arrays):
                self._arrays[at] = np.empty((self.size * 3 // 2, *old.shape[1:]), old.dtype)
                self._arrays[at][:start] = old[:start]
        self._refresh_views()
        self.designs[start:] = designs
        self._index.update(zip(self.keys(designs), range(start, self.size)))

    def minimised(self, ids: Any) -> np.ndarray:
        return goals.minimised(self.objectives, self.values[ids])

    def scaled(self, ids: Any) -> np.ndarray:
        return goals.on_search_scale(self.objectives, self.values[ids])

    def undominated(self, ids: np.ndarray) -> np.ndarray:
        ids = np.sort(ids[self.feasible[ids]])
        return ids[pareto.non_dominated(self.minimised(ids))]

    def gain_since(self, size: int) -> float:
        """How far the front is ahead of that of the first `size` designs, at most, as a share of its extent."""
        before, front = self.scaled(self.undominated(np.arange(size))), self.scaled(self.best)
        if not len(before):
            return np.inf
        return float(pareto.margins(front / pareto.spans(front), before / pareto.spans(front)).max())

    def front(self) -> np.ndarray:
        """One feasible design for each distinct point, best in the first objective first."""
        ids = np.sort(self.best)
        return ids[pareto.distinct_front(self.minimised(ids))]

    def nearest(self, count: int) -> np.ndarray:
        """The designs that miss their constraints by the least."""
        missed = np.maximum(goals.pressure(self.loads), 0).sum(axis=1)
        missed[list(self.errors)] = np.nan
        ids = np.argsort(missed, kind="stable")[:count]
        return ids[~np.isnan(missed[ids])]

    def count(self, phases: tuple[str, ...]) -> int:
        return sum(self.counts[phase] for phase in phases)

    @property
    def refined(self) -> int:
        """How much of `refine` is spent."""
        return self.count(REFINING) + self.charged

    def origin(self, design: int) -> tuple[Entry, int]:
        """The entry that first evaluated a design, and its row there."""
        at = bisect.bisect_right(self.starts, design) - 1
        return self.entries[at], design - self.starts[at]

    def designs_of(self, at: int) -> np.ndarray:
        """The designs whose results an entry holds, by its position. The entry itself keeps none, to save memory."""
        entry, start = self.entries[at], self.starts[at]
        return self.designs[entry.ids] if entry.ids else self.designs[start : start + len(entry.batch.objectives)]

    def parameters(self, design: int) -> dict[str, Any]:
        return decode(self.axes, self.designs[design])

    def choices_made(self, design: int) -> dict[str, Any]:
        """The parameters, with None for those that do not matter in this design."""
        entry, row = self.origin(design)
        resting = [False] * len(self.axes) if entry.resting is None else entry.resting[row].tolist()
        return {
            name: None if rests else value for (name, value), rests in zip(self.parameters(design).items(), resting)
        }

    def outputs(self, design: int, first: bool = False) -> dict[str, Any]:
        """After the recheck, unless `first`."""
        entry, row = self.origin(design)
        batch, row = (entry.batch, row) if first else self.rechecked.get(design, (entry.batch, row))
        found = {name: column[row : row + 1].tolist()[0] for name, column in batch.outputs.items()}
        return {name: value for name, value in found.items() if value == value}

    def violations(self, design: int) -> dict[str, float]:
        amounts = goals.excess(self.loads[design]).tolist()
        return {label: amount for label, amount in zip(self.limits, amounts) if amount > 0}

    def remark(self, note: dict[str, Any]) -> Entry:
        """An entry that holds only a note."""
        return Entry("polish", self.designs[:0], Batch(self.values[:0], self.loads[:0]), note)

    def notes(self, key: str) -> list[Any]:
        return [entry.note[key] for entry in self.entries if key in entry.note]


def rows_of(batch: Batch, rows: np.ndarray) -> Batch:
    """Some of a batch's results. Its warnings are not told by row, so all stay."""
    errors = {at: batch.errors[row] for at, row in enumerate(rows.tolist()) if row in batch.errors}
    outputs = {name: column[rows] for name, column in batch.outputs.items()}
    return Batch(batch.objectives[rows], batch.loads[rows], outputs, errors, batch.warnings)
