"""Pareto local search from the front. Each proposal follows from the ledger alone, so a resume changes nothing.

A *centre* is a design whose neighbours are tried. A *level* is a size of step, from the coarsest at 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from designer.results import pareto
from designer.results.ledger import Ledger
from designer.search.placement.packing import Packing
from designer.search.refining import surrogate
from designer.search.refining.moves import Moves
from designer.search.refining.scouting import Send
from designer.search.refining.screen import Screen
from designer.search.refining.tuning import Tuning
from designer.study.evaluation import goals
from designer.study.plan import Plan
from designer.study.space.designs import Space

COMBINED = -1  # the level at which two moves that were each evaluated are made together
MOST_COMBINED = 40  # such pairs from one centre
MOST_SINGLE_MOVES = 400  # that are paired
MOST_CLOSE = 400  # designs off the front that get pairs of moves too
MOST_CANDIDATES = 3000  # that the surrogate ranks
SMALL_BUDGET = 5000
NEAREST = 5  # centres, while nothing is feasible
BATCHES = 40  # in a budget: each batch learns from the last, and a larger one keeps more workers busy
SMALLEST_BATCH, LARGEST_BATCH = 16, 4000


@dataclass
class _Archive:
    """The designs that nothing dominates once slack counts. It holds while `binding` and `rechecks` stay the same."""

    binding: np.ndarray  # (constraints,)
    rechecks: int
    seen: int  # how much of the ledger it covers
    members: np.ndarray


class Refinement:
    """`explored` holds the (centre, level) pairs that have nothing more to offer."""

    def __init__(self, space: Space, ledger: Ledger, plan: Plan, packing: Packing | None, send: Send) -> None:
        self.space, self.ledger = space, ledger
        self.moves, self.screen = Moves(space, packing), Screen(space, packing)
        self.tuning = Tuning(space, ledger, self.moves, self.screen, plan, send)
        self.frugal = plan.dear and plan.refine <= SMALL_BUDGET
        self.explored = {(centre, level) for pairs in ledger.notes("explored") for centre, level in pairs}
        self.batch = max(plan.batch, min(LARGEST_BATCH, max(SMALLEST_BATCH, plan.refine // BATCHES)))
        self._archive: _Archive | None = None

    def propose(self, room: int, finest: int) -> tuple[np.ndarray, dict[str, Any]]:
        """At most `room` new designs, none where nothing is left to try; and the note to store with them."""
        levels = self.moves.levels[: finest + 1]
        if self._tunes():
            picked, note = self.tuning.propose(min(room, self.batch), room)
            if len(picked) or note:
                return picked, note
        if self.frugal and len(picked := self._most_promising(room, levels, self.batch)):
            return picked, {}
        # A batch may run over, so that its last centre is finished. One that is cut short stays unexplored.
        enough, most = min(room, self.batch), min(room, 2 * self.batch)
        finished: list[tuple[int, int]] = []
        found: list[np.ndarray] = [self.ledger.designs[:0]]
        taken: set[bytes] = set()
        for centres, level in self._stages(levels):
            for centre in centres.tolist():
                if (centre, level) not in self.explored and len(taken) < enough:
                    found.append(self._new_neighbours(centre, level, taken))
                    if len(taken) <= most:
                        self.explored.add((centre, level))
                        finished.append((centre, level))
            if taken:
                break
        else:
            self.explored.difference_update(finished)  # No batch will store them, so a resume would not know.
        return np.vstack(found)[:most], {"explored": finished}

    def likely(self, count: int) -> np.ndarray:
        """Designs that a later batch may well ask for. It changes nothing."""
        if self._tunes():  # Its next settings depend on this batch's results.
            return self.ledger.designs[:0]
        if self.frugal:
            return self._most_promising(self.batch + count, self.moves.levels, self.batch + count)[self.batch :]
        taken: set[bytes] = set()
        centres = [centre for centre in self._centres().tolist() if (centre, 0) not in self.explored]
        found = [self._new_neighbours(centre, 0, taken) for centre in centres if len(taken) < count]
        return np.vstack([self.ledger.designs[:0], *found])[:count]

    def settled(self) -> bool:
        """Whether every neighbour of the front has been evaluated, or is known to be infeasible."""
        pending = [(centre, level) for centre in self._centres().tolist() for level in self.moves.levels]
        return not any(len(self._new_neighbours(*pair, set())) for pair in pending if pair not in self.explored)

    def _tunes(self) -> bool:
        return self.frugal and self.tuning.split.suits and len(self.ledger.best) > 1

    def _centres(self) -> np.ndarray:
        return self.ledger.front() if len(self.ledger.best) else self.ledger.nearest(NEAREST)

    def _stages(self, levels: range) -> Iterator[tuple[np.ndarray, int]]:
        """Centres and a level, the likeliest to gain first. A stage is reached only once those before it are spent."""
        centres = self._centres()
        yield from ((centres, level) for level in (0, COMBINED, *levels[1:]))
        if len(self.ledger.best):
            archive = self._wider_archive()
            yield from ((archive[:MOST_CLOSE], 0), (archive[:MOST_CLOSE], COMBINED), (archive, 0))

    def _most_promising(self, room: int, levels: range, count: int) -> np.ndarray:
        """Where the front has more neighbours than the budget can pay for, those that a surrogate picks."""
        random = np.random.default_rng(self.ledger.size)
        taken: set[bytes] = set()
        found = [self.ledger.designs[:0]]
        for centre in random.permutation(self._centres()).tolist():
            if len(taken) < 5 * MOST_CANDIDATES:
                found += [self._new_neighbours(centre, level, taken, bool(self.screen.packing)) for level in levels[:2]]
        if 2 * len(taken) <= room or len(taken) <= self.batch:
            return found[0]
        candidates = random.permutation(np.vstack(found))[:MOST_CANDIDATES]
        if not (self.screen.models and len(self.ledger.best)):
            return surrogate.most_promising(self.ledger, candidates, min(room, count))
        picked = surrogate.most_promising(self.ledger, candidates, 3 * count)  # Too many to screen them all.
        return picked[self.screen.may_fit(picked)][: min(room, count)]

    def _new_neighbours(self, centre: int, level: int, taken: set[bytes], screened: bool = True) -> np.ndarray:
        """They join `taken`."""
        ledger = self.ledger
        if level == COMBINED:
            designs = ledger.unseen(self._combined(centre))[:MOST_COMBINED]
        else:
            designs = self.space.canonical(self.moves.around(ledger.designs[centre], level))
        # While nothing is feasible, designs that miss by less are the way on.
        if screened and len(ledger.best) and (self.screen.packing or self.screen.models):
            designs = designs[self.screen.may_fit(designs)]
        return ledger.unseen(designs, taken)

    def _combined(self, centre: int) -> np.ndarray:
        """Pairs of moves whose separate effects, taken together, would be feasible and improve the front.

        This is how one part is traded for another under a binding constraint, which neither move alone can do.
        """
        ledger, design = self.ledger, self.ledger.designs[centre]
        moved = self.moves.around(design, 0)[:MOST_SINGLE_MOVES]  # (moves, axes)
        ids = ledger.find(self.space.canonical(moved))
        moved, ids = moved[ids >= 0], ids[ids >= 0]
        changed = (moved != design).astype(float)
        one, other = np.nonzero(np.triu(changed @ changed.T == 0, 1))  # the pairs that change no parameter twice
        if not len(ledger.best) or not len(one):
            return moved[:0]
        with np.errstate(all="ignore"):
            loads, values, at_centre = ledger.loads[ids], ledger.values[ids], ledger.values[centre]
            fits = (goals.excess(loads[one] + loads[other] - ledger.loads[centre]) <= 0).all(axis=1)
            one, other = one[fits], other[fits]
            added, multiplied = values[one] + values[other] - at_centre, values[one] * values[other] / at_centre
        # A failure probability adds up over parts in series, and multiplies over redundant ones.
        logarithmic = np.array([objective.log for objective in ledger.objectives])
        hoped = np.where(logarithmic & (added <= 0), multiplied, added)  # (pairs, objectives)
        points, front = goals.on_search_scale(ledger.objectives, hoped), ledger.scaled(ledger.best)
        gains = pareto.margins(points / pareto.spans(front), front / pareto.spans(front), pareto.EQUAL)
        gaining = np.flatnonzero(gains > pareto.EQUAL)
        best = gaining[np.argsort(-gains[gaining], kind="stable")[: 10 * MOST_COMBINED]]  # Most will be known already.
        return self.space.canonical(np.where(changed[one[best]] > 0, moved[one[best]], moved[other[best]]))

    def _wider_archive(self) -> np.ndarray:
        """The front with each binding constraint as one more objective: designs with slack to spend lead to others.

        Those closest to the front come first.
        """
        ledger, front = self.ledger, self.ledger.scaled(self.ledger.best)
        # A constraint binds if it alone keeps some design from improving the front.
        blocked = np.flatnonzero(~ledger.feasible & ~np.isnan(ledger.values[:, 0]))
        blocked = blocked[pareto.margins(ledger.scaled(blocked), front, 0) > 0]
        broken = goals.excess(ledger.loads[blocked]) > 0  # (blocked, constraints)
        binding = broken[broken.sum(axis=1) == 1].any(axis=0)
        old = self._archive
        if old is None or (binding != old.binding).any() or old.rechecks != len(ledger.rechecked):
            old = _Archive(binding, len(ledger.rechecked), 0, np.zeros(0, np.int64))
        ids = np.concatenate([np.sort(old.members), old.seen + np.flatnonzero(ledger.feasible[old.seen :])])
        slack = goals.excess(ledger.loads[ids][:, binding])
        members = ids[pareto.non_dominated(np.hstack([ledger.minimised(ids), slack]))]
        self._archive = _Archive(binding, old.rechecks, ledger.size, members)
        closeness = pareto.margins(ledger.scaled(members) / pareto.spans(front), front / pareto.spans(front))
        return members[np.argsort(-closeness, kind="stable")]
