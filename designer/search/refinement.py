"""Pareto local search from the front. Each proposal follows from the ledger alone, so a resume changes nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from designer.results import pareto
from designer.results.ledger import Ledger
from designer.search import surrogate
from designer.search.moves import Moves
from designer.study.evaluation import goals
from designer.study.space.designs import Space

COMBINED = -1  # the level at which two moves that were each evaluated are made together
MOST_COMBINED = 40
MOST_CLOSE = 400
MOST_CANDIDATES = 3000
SMALL_BUDGET = 5000


class Refinement:
    """`explored` holds the (design, level) pairs that have nothing more to offer."""

    def __init__(self, space: Space, ledger: Ledger, budget: int) -> None:
        self.space, self.ledger, self.budget = space, ledger, budget
        self.moves = Moves(space)
        self.explored = {(design, level) for pairs in ledger.notes("explored") for design, level in pairs}
        self.batch = min(4000, max(16, budget // 40))
        self._archive: tuple[Any, int, np.ndarray] = (None, 0, np.zeros(0, np.int64))

    def propose(self, room: int, finest: int) -> tuple[np.ndarray, dict[str, Any]]:
        """At most `room` new designs, none where nothing is left to try; and the note to store with them."""
        finished: list[tuple[int, int]] = []
        levels = self.moves.levels[: finest + 1]
        if self.budget <= SMALL_BUDGET and (picked := self._frugal(room, levels)) is not None:
            return picked, {}
        found: list[np.ndarray] = [self.ledger.designs[:0]]
        taken: set[bytes] = set()
        for centres, level in self._stages(levels):
            for centre in centres.tolist():
                if (centre, level) not in self.explored and len(taken) < min(room, self.batch):
                    found.append(self._offer(centre, level, taken))
                    if len(taken) <= min(room, 2 * self.batch):
                        self.explored.add((centre, level))
                        finished.append((centre, level))
            if taken:
                break
        else:
            self.explored.difference_update(finished)  # No batch will store them, so a resume would not know.
        return np.vstack(found)[: min(room, 2 * self.batch)], {"explored": finished}

    def settled(self) -> bool:
        """Whether every neighbour of the front has been evaluated."""
        pending = [(c, level) for c in self._centres().tolist() for level in self.moves.levels]
        return not any(len(self._offer(*pair, set())) for pair in pending if pair not in self.explored)

    def _centres(self) -> np.ndarray:
        return self.ledger.front() if len(self.ledger.best) else self.ledger.nearest(5)

    def _stages(self, levels: range) -> Iterator[tuple[np.ndarray, int]]:
        centres = self._centres()
        yield from ((centres, level) for level in (0, COMBINED, *levels[1:]))
        if len(self.ledger.best):
            archive = self._wider_archive()
            yield from ((archive[:MOST_CLOSE], 0), (archive[:MOST_CLOSE], COMBINED), (archive, 0))

    def _frugal(self, room: int, levels: range) -> np.ndarray | None:
        """Where the front has more neighbours than the budget can pay for, only the most promising."""
        random = np.random.default_rng(self.ledger.size)
        taken: set[bytes] = set()
        found = [self.ledger.designs[:0]]
        for centre in random.permutation(self._centres()).tolist():
            if len(taken) < 5 * MOST_CANDIDATES:
                found += [self._offer(centre, level, taken) for level in levels[:2]]
        if 2 * len(taken) <= room or len(taken) <= self.batch:
            return None
        candidates = random.permutation(np.vstack(found))[:MOST_CANDIDATES]
        return surrogate.most_promising(self.ledger, candidates, min(room, self.batch))

    def _offer(self, centre: int, level: int, taken: set[bytes]) -> np.ndarray:
        if level == COMBINED:
            return self.ledger.unseen(self.ledger.unseen(self._combined(centre))[:MOST_COMBINED], taken)
        return self.ledger.unseen(self.space.canonical(self.moves.around(self.ledger.designs[centre], level)), taken)

    def _combined(self, centre: int) -> np.ndarray:
        """Pairs of moves whose separate effects, taken together, would be feasible and improve the front.

        This is how one part is traded for another under a binding limit, which neither move alone can do.
        """
        ledger, design = self.ledger, self.ledger.designs[centre]
        moved = self.moves.around(design, 0)[:400]
        ids = ledger.find(self.space.canonical(moved))
        moved, ids = moved[ids >= 0], ids[ids >= 0]
        changed = (moved != design).astype(float)
        one, other = np.nonzero(np.triu(changed @ changed.T == 0, 1))
        if not len(ledger.best) or not len(one):
            return moved[:0]
        with np.errstate(all="ignore"):
            loads, values, base = ledger.loads[ids], ledger.values[ids], ledger.values[centre]
            fits = (goals.excess(loads[one] + loads[other] - ledger.loads[centre]) <= 0).all(axis=1)
            one, other = one[fits], other[fits]
            added, multiplied = values[one] + values[other] - base, values[one] * values[other] / base
        # A failure probability adds up over parts in series, and multiplies over redundant ones.
        logarithmic = np.array([objective.log for objective in ledger.objectives])
        hoped = np.where(logarithmic & (added <= 0), multiplied, added)
        points, front = goals.on_search_scale(ledger.objectives, hoped), ledger.scaled(ledger.best)
        gains = pareto.margins(points / pareto.spans(front), front / pareto.spans(front), 1e-9)
        order = np.flatnonzero(gains > 1e-9)
        order = order[np.argsort(-gains[order], kind="stable")[: 10 * MOST_COMBINED]]
        return self.space.canonical(np.where(changed[one[order]] > 0, moved[one[order]], moved[other[order]]))

    def _wider_archive(self) -> np.ndarray:
        """The front with each binding limit as one more objective: designs with slack to spend lead to others."""
        ledger = self.ledger
        key, seen, members = self._archive
        front = ledger.scaled(ledger.best)
        scale = pareto.spans(front)
        # A limit binds if it alone keeps some design from improving the front.
        blocked = np.flatnonzero(~ledger.feasible & ~np.isnan(ledger.values[:, 0]))
        blocked = blocked[pareto.margins(ledger.scaled(blocked), front, 0) > 0]
        broken = goals.excess(ledger.loads[blocked]) > 0
        binding = broken[broken.sum(axis=1) == 1].any(axis=0)
        if key is None or (binding != key[0]).any() or key[1] != len(ledger.rechecked):
            seen, members = 0, members[:0]
        ids = np.concatenate([np.sort(members), seen + np.flatnonzero(ledger.feasible[seen:])])
        slack = goals.excess(ledger.loads[ids][:, binding])
        members = ids[pareto.non_dominated(np.hstack([ledger.minimised(ids), slack]))]
        self._archive = ((binding, len(ledger.rechecked)), ledger.size, members)
        closeness = pareto.margins(ledger.scaled(members) / scale, front / scale)
        return members[np.argsort(-closeness, kind="stable")]
