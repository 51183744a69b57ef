"""A design's neighbours: one parameter changed, two that describe the same thing, or guests moved between hosts."""

import itertools

import numpy as np

from designer.search.placement.moves import PackingMoves
from designer.search.placement.packing import Packing
from designer.search.placement.recognition import host_columns
from designer.study.space.designs import Space

FIRST_STEP = 1 / 8  # of a long axis; each finer level takes a quarter of the last
FINEST_LEVEL = 4
SHORT_AXIS = 16
TINY_AXIS = 4  # Any value is a neighbour: two voting copies can be worse than both one and three.
MOST_PAIRS = 3000
FEW_GUESTS = 8  # Beyond these, two guests move together only by the moves that suit packing.


class Moves:
    def __init__(self, space: Space, packing: Packing | None = None) -> None:
        self.space = space
        groups = [space.feeding(names) for model in space.problem.models.values() for names in model.related_names()]
        groups += [space.feeding([name]) for name in space.conditional]
        pairs = {pair for group in groups or [space.varied] for pair in itertools.combinations(group, 2)}
        self.related = np.zeros((len(space.axes),) * 2, bool)
        for pair in pairs:
            self.related[pair] = True
        hosting = [columns for model in space.problem.models.values() if len(columns := host_columns(space, model)) > 1]
        self.packing_moves = [PackingMoves(space, columns, packing) for columns in hosting]
        for columns in hosting:
            self.related[np.ix_(columns, columns)] &= len(columns) <= FEW_GUESTS
        self.long = [at for at in space.varied if space.axes[at].kind != "choice" and space.axes[at].size > SHORT_AXIS]
        self.levels = range(FINEST_LEVEL + 1 if self.long else 1)

    def _codes(self, column: int, code: float, level: int) -> list[float]:
        axis = self.space.axes[column]
        if axis.kind == "choice" or 1 < axis.size <= TINY_AXIS:
            return [other for other in range(int(axis.size)) if other != code]
        codes = [code - 1, code + 1]
        if column in self.long and (axis.kind == "real" or level < FINEST_LEVEL):
            codes = axis.from_unit(axis.to_unit(np.float64(code)) + np.array([-1, 1]) * FIRST_STEP / 4**level).tolist()
            # Rounded, so that a step there and back returns to a design that is already known.
            codes = [float(f"{other:.12g}") for other in codes] if axis.kind == "real" else codes
        low, high = axis.ends
        return [kept for other in codes if (kept := min(high, max(low, other))) != code]

    def around(self, design: np.ndarray, level: int) -> np.ndarray:
        """Not yet canonical. Levels above 0 take finer steps on the long axes only."""
        if level:
            return self.of_parameters(design, self.long, level)
        return np.vstack(
            [self.of_parameters(design, self.space.varied), *(m.around(design) for m in self.packing_moves)]
        )

    def of_hosts(self, design: np.ndarray, hosts: list[int]) -> np.ndarray:
        alone = [self.of_parameters(design, [column]) for column in hosts]
        return np.vstack([*alone, *(moves.around(design) for moves in self.packing_moves)])

    def of_parameters(self, design: np.ndarray, varied: list[int], level: int = 0) -> np.ndarray:
        """Each of these columns changed alone, then the pairs that are related."""
        codes = design.tolist()
        singles = [(at, new) for at in varied for new in self._codes(at, codes[at], level)]
        if not singles:
            return np.empty((0, len(design)))
        columns, values = np.array([at for at, _ in singles]), np.array([new for _, new in singles], float)
        if len(singles) <= MOST_PAIRS:
            first, second = np.nonzero(self.related[columns[:, None], columns])
        else:
            first = second = np.zeros(0, int)
        if len(first) > MOST_PAIRS:
            chosen = np.random.default_rng(0).permutation(len(first))[:MOST_PAIRS]
            first, second = first[chosen], second[chosen]
        first, second = (np.concatenate([np.arange(len(singles)), part]) for part in (first, second))
        neighbours = np.tile(design, (len(first), 1))
        for part in (first, second):
            neighbours[np.arange(len(part)), columns[part]] = values[part]
        return neighbours
