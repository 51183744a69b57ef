"""Finds the parts of a design whose effects add up, and puts their best settings together.

Local search changes a few parameters at a time, and under a binding constraint the next better design may differ in
many. But cost adds up over subsystems, and so does the hazard -log(1 - unreliability) of those in series. So:

1. Change each parameter, and each pair, from one design. A pair *interacts* where its effects do not add up.
2. Join interacting parameters into groups, and evaluate every setting of each group with the others held.
3. Combine the groups by dynamic programming, keeping only the sums that nothing dominates.

Where the effects add up exactly, that gives the exact front. Either way the evaluator judges what it proposes.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from designer.results import pareto
from designer.results.ledger import Ledger
from designer.study.evaluation import goals
from designer.study.space.designs import Space

MOST_SETTINGS = 8000  # of one group
MOST_IGNORED = 0.05  # the strongest interaction that may be left between groups, as a share of the two effects
MOST_SUMS = 3_000_000  # compared at once, in up to three measures; a tenth of it in more
PROBE_SHARE, TABLE_SHARE = 0.1, 0.5  # of the budget

Rising = Callable[[np.ndarray], np.ndarray]
# Each with its inverse: amounts add up as they are, failures in series as hazards, and redundant ones as logarithms.
SCALES: list[tuple[Rising, Rising]] = [
    (np.positive, np.positive),
    (lambda chance: -np.log1p(-chance), lambda hazard: -np.expm1(-hazard)),
    (np.log, np.exp),
]


@dataclass
class _Group:
    columns: list[int]
    settings: np.ndarray  # (settings, columns)
    effects: np.ndarray  # (settings, measures): the change from the centre, on the measure's scale; less is better


def recombinable(space: Space, room: int) -> list[int]:
    """The columns to work on, or none where the budget is too small for it."""
    hosts = {at for symmetry in space.symmetries for at in symmetry.columns}
    columns = [at for at in space.varied if space.axes[at].size <= MOST_SETTINGS and at not in hosts]
    return columns if len(columns) > 2 and len(columns) ** 2 / 2 <= PROBE_SHARE * room else []


class Recombination:
    """The *measures* are the objectives, then each constraint's `used`, then each one's `allowed`."""

    def __init__(self, space: Space, ledger: Ledger, centre: int, judge: Callable[[np.ndarray], np.ndarray]) -> None:
        self.space, self.ledger, self.judge = space, ledger, judge
        self.centre, self.at_centre = ledger.designs[centre].copy(), self._measures(np.array([centre]))[0]
        self.objectives, self.constraints = len(ledger.objectives), len(ledger.limits)
        signs = [-1 if objective.maximize else 1 for objective in ledger.objectives]
        self.signs = np.array([*signs, *[1] * self.constraints, *[-1] * self.constraints], float)
        self.scales = [SCALES[0]] * len(self.signs)

    def run(self, room: int) -> None:
        columns = recombinable(self.space, room)
        with np.errstate(all="ignore"):
            grouping = self._grouped(columns, self._interactions(columns), TABLE_SHARE * room)
            if len(grouping) < 2:
                return
            groups = [self._tabled(group) for group in grouping]
            designs, hoped = self._combined(groups)
        ledger = self.ledger
        if len(designs) and len(ledger.best):
            front = ledger.scaled(ledger.best)
            points = goals.on_search_scale(ledger.objectives, hoped)
            designs = designs[pareto.margins(points / pareto.spans(front), front / pareto.spans(front)) > 1e-12]
        self.judge(self.space.canonical(designs))

    def _measures(self, ids: np.ndarray) -> np.ndarray:
        return np.hstack([self.ledger.values[ids], self.ledger.loads[ids, :, 0], self.ledger.loads[ids, :, 1]])

    def _effects(self, measures: np.ndarray) -> np.ndarray:
        pairs = zip(self.scales, measures.T, self.at_centre)
        scaled = [
            np.where(values == centre, 0.0, scale(values) - scale(centre)) for (scale, _), values, centre in pairs
        ]
        return np.column_stack(scaled) * self.signs

    def _predicted(self, effects: np.ndarray) -> np.ndarray:
        pairs = zip(self.scales, (effects * self.signs).T, self.at_centre)
        return np.column_stack([back(scale(centre) + change) for (scale, back), change, centre in pairs])

    def _interactions(self, columns: list[int]) -> np.ndarray:
        """(columns, columns), from 0 to about 1. Each measure gets the scale on which the fewest pairs interact."""
        count = len(columns)
        one, other = np.triu_indices(count)
        sizes = np.array([self.space.axes[at].size for at in columns])
        moved = np.where(self.centre[columns] + 1 < sizes, self.centre[columns] + 1, self.centre[columns] - 1)
        probes = np.tile(self.centre, (len(one), 1))
        for side in (one, other):
            probes[np.arange(len(side)), np.array(columns)[side]] = moved[side]
        measures = self._measures(self.judge(self.space.canonical(probes)))
        strongest = np.zeros((count, count))
        for measure, (values, centre) in enumerate(zip(measures.T, self.at_centre)):
            candidates = []
            for scale, _ in SCALES:
                effect = np.where(values == centre, 0.0, scale(values) - scale(centre))
                alone = effect[one == other]
                apart = np.abs(alone[one]) + np.abs(alone[other]) + np.abs(effect)
                excess = np.abs(effect - alone[one] - alone[other]) * (one != other)
                rounding = 1e-12 * (apart + abs(scale(centre)))
                candidates.append(np.nan_to_num(np.where(excess <= rounding, 0.0, excess / apart), nan=1.0))
            # A design that could not be evaluated says nothing.
            candidates = [np.where(np.isnan(values), 0.0, each) for each in candidates]
            best = min(range(len(SCALES)), key=lambda at: ((candidates[at] > 0).sum(), candidates[at].sum()))  # noqa: B023
            self.scales[measure] = SCALES[best]
            strongest[one, other] = np.maximum(strongest[one, other], candidates[best])
        for name in self.space.conditional:
            tied = [columns.index(at) for at in self.space.feeding([name]) if at in columns]
            strongest[np.ix_(tied, tied)] = 1.0
        return np.triu(strongest, 1)

    def _grouped(self, columns: list[int], interactions: np.ndarray, most: float) -> list[list[int]]:
        """Joins the strongest pairs first, while the groups' settings can be paid for. Empty if that is not enough."""

        def settings(group: list[int]) -> float:
            return math.prod(self.space.axes[at].size for at in group)

        groups = [[at] for at in columns]
        for pair in np.argsort(-interactions, axis=None, kind="stable")[: np.count_nonzero(interactions)].tolist():
            ends = {columns[at] for at in divmod(pair, len(columns))}
            rest = [group for group in groups if ends.isdisjoint(group)]
            joined = sorted(at for group in groups if not ends.isdisjoint(group) for at in group)
            if settings(joined) <= MOST_SETTINGS and sum(map(settings, [*rest, joined])) <= most:
                groups = [*rest, joined]
            elif interactions.flat[pair] > MOST_IGNORED:
                return []
        return sorted(groups) if sum(map(settings, groups)) <= most else []

    def _tabled(self, columns: list[int]) -> _Group:
        settings = np.array(list(itertools.product(*(range(int(self.space.axes[at].size)) for at in columns))), float)
        designs = np.tile(self.centre, (len(settings), 1))
        designs[:, columns] = settings
        effects = self._effects(self._measures(self.judge(self.space.canonical(designs))))
        usable = np.isfinite(effects).all(axis=1)
        return _Group(columns, settings[usable], effects[usable])

    def _may_fit(self, effects: np.ndarray) -> np.ndarray:
        used, allowed = np.hsplit(self._predicted(effects)[:, self.objectives :], 2)
        return ~(used - allowed > pareto.EQUAL * np.abs(allowed)).any(axis=1)

    def _combined(self, groups: list[_Group]) -> tuple[np.ndarray, np.ndarray]:
        """The designs that no other sum of effects dominates, and the objectives that they promise."""
        least = np.array([group.effects.min(axis=0) for group in groups])  # (groups, measures)
        moves = np.array([group.effects.any(axis=0) for group in groups])
        in_constraint = moves[:, self.objectives :].reshape(len(groups), 2, -1).any(axis=1)
        # A constraint that one group alone moves only sifts that group's settings. A cost that is both an objective
        # and a constraint is compared once.
        shared = np.concatenate([np.ones(self.objectives, bool), np.tile(in_constraint.sum(axis=0) > 1, 2)])
        everything = np.vstack([group.effects for group in groups])
        distinct = {everything[:, at].tobytes(): at for at in np.flatnonzero(shared & moves.any(axis=0)).tolist()}
        compared = list(distinct.values())
        most = MOST_SUMS if len(compared) <= 3 else MOST_SUMS // 10
        sums, chosen = np.zeros((1, len(self.signs))), np.zeros((1, 0), np.int64)
        for number, group in enumerate(groups):
            rows = np.flatnonzero(self._may_fit(group.effects + least.sum(axis=0) - least[number]))
            rows = rows[_undominated(group.effects[rows][:, compared], math.isqrt(most))]
            kept = _undominated(sums[:, compared], most // max(1, len(rows)))
            before, added = np.repeat(kept, len(rows)), np.tile(rows, len(kept))
            best = _undominated(sums[:, compared][before] + group.effects[:, compared][added], most)
            before, added = before[best], added[best]
            sums, chosen = sums[before] + group.effects[added], np.column_stack([chosen[before], added])
            fits = self._may_fit(sums + least[number + 1 :].sum(axis=0))
            sums, chosen = sums[fits], chosen[fits]
        best = _undominated(sums[:, : self.objectives], MOST_SETTINGS)
        designs = np.tile(self.centre, (len(best), 1))
        for group, rows in zip(groups, chosen[best].T):
            designs[:, group.columns] = group.settings[rows]
        return designs, self._predicted(sums[best])[:, : self.objectives]


def _undominated(points: np.ndarray, most: int) -> np.ndarray:
    """Their rows. Where they are more than `most`, those of an ever coarser grid."""
    import moocore

    def on(grid: np.ndarray) -> np.ndarray:
        few = not len(grid) or grid.shape[1] < 3
        return pareto.non_dominated(grid) if few else np.flatnonzero(moocore.is_nondominated(grid))

    rows, cells = on(points) if points.shape[1] else np.arange(len(points))[:1], 4096
    while len(rows) > most:
        kept = points[rows]
        rows, cells = rows[on(np.floor((kept - kept.min(axis=0)) / pareto.spans(kept) * cells))], cells // 2
    return rows
