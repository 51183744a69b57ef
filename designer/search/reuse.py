"""Spares a costly model whose parameters did not move, whichever worker or earlier run evaluated it."""

from collections.abc import Iterable

import numpy as np

from designer.models.base import Outcome
from designer.results.ledger import Ledger
from designer.study.evaluation.batches import Batch
from designer.study.space.designs import Space
from designer.workers.pool import Pool
from designer.workers.tasks import Call


class Reuse:
    def __init__(self, space: Space, ledger: Ledger, pool: Pool) -> None:
        self.space, self.ledger, self.pool = space, ledger, pool
        feeding = {name: space.feeding([name]) for name, model in space.problem.models.items() if model.costly}
        self.columns = {name: columns for name, columns in feeding.items() if columns != space.varied}
        self.known: dict[tuple[str, bytes], Outcome | int] = {}
        self.indexed = 0

    def _keys(self, design: np.ndarray) -> list[tuple[str, bytes]]:
        return [(name, design[columns].tobytes()) for name, columns in self.columns.items()]

    def evaluate(self, designs: np.ndarray, likely: Iterable[Call] = ()) -> Batch:
        """Of the designs that share a model's parameters one goes first, and the others take its outcome."""
        if not self.columns:
            return self.pool.evaluate(designs, likely=likely)
        for design in range(self.indexed, self.ledger.size):
            if design not in self.ledger.errors:
                for key in self._keys(self.ledger.designs[design]):
                    self.known.setdefault(key, design)
        self.indexed = self.ledger.size
        parts, order, waiting = list[Batch](), list[int](), list(range(len(designs)))
        while waiting:
            claimed: set[tuple[str, bytes]] = set()
            wave, later = [], []
            for row in waiting:
                new = {key for key in self._keys(designs[row]) if key not in self.known}
                if new & claimed and len(parts) < 2:
                    later.append(row)
                else:
                    claimed |= new
                    wave.append(row)
            hints = [
                {key[0]: self._recall(key) for key in self._keys(designs[row]) if key in self.known} for row in wave
            ]
            parts.append(self.pool.evaluate(designs[wave], hints, likely=() if later else likely))
            for position, row in enumerate(wave):
                for key in self._keys(designs[row]) if position not in parts[-1].errors else ():
                    self.known.setdefault(key, self._outcome(key[0], parts[-1], position))
            order, waiting = order + wave, later
        return Batch.joined(parts, order)

    def _recall(self, key: tuple[str, bytes]) -> Outcome:
        found = self.known[key]
        if isinstance(found, int):
            entry, row = self.ledger.origin(found)
            return self._outcome(key[0], entry.batch, row)
        return found

    def _outcome(self, model: str, batch: Batch, row: int) -> Outcome:
        problem, prefix = self.space.problem, f"{model}."
        outputs = {
            name.removeprefix(prefix): float(c[row]) for name, c in batch.outputs.items() if name.startswith(prefix)
        }
        loads = {
            label: batch.loads[row, problem.limits.index(prefix + label)] for label in problem.models[model].limits
        }
        return Outcome({k: v for k, v in outputs.items() if v == v}, {k: tuple(v.tolist()) for k, v in loads.items()})
