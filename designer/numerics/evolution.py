"""Differential evolution (Storn and Price, 1997) in the unit cube, for scores that are staircases with slight slopes.

Each *pattern*, which is one stair, keeps only a few members that lie apart. So the population holds several stairs,
and a step between two of them can reach the narrow one where the merits of both meet.
"""

import numpy as np

MEMBERS = 24
PER_PATTERN = 6
APART = 0.04  # along some axis
JITTERS = (0.003, 0.01, 0.03)
REDRAWN = 0.1  # the chance, for each axis, that a trial takes any value


class Population:
    """`positions` is (members, axes), the best first. Lower `scores` are better."""

    def __init__(self, axes: int) -> None:
        self.positions, self.scores, self._patterns = np.zeros((0, axes)), np.zeros(0), np.zeros(0)

    @property
    def bar(self) -> float:
        """A trial must score below this to be of interest."""
        return float(self.scores[-1]) if len(self.scores) >= MEMBERS // 2 else np.inf

    def add(self, positions: np.ndarray, scores: np.ndarray, patterns: np.ndarray) -> None:
        """A position that is a member already takes its new score. An infinite score keeps one out."""
        old = ~(self.positions[:, None] == positions[np.newaxis]).all(axis=2).any(axis=1)
        positions, scores = np.vstack([self.positions[old], positions]), np.append(self.scores[old], scores)
        patterns, kept = np.append(self._patterns[old], patterns), list[int]()
        for row in np.argsort(scores, kind="stable")[: np.isfinite(scores).sum()].tolist():
            alike = positions[kept][patterns[kept] == patterns[row]]
            if len(alike) < PER_PATTERN and (np.abs(alike - positions[row]).max(axis=1) >= APART).all():
                kept.append(row)
            if len(kept) == MEMBERS:
                break
        self.positions, self.scores, self._patterns = positions[kept], scores[kept], patterns[kept]

    def trials(self, count: int, random: np.random.Generator) -> np.ndarray:
        """(count, axes). The better members are the likelier to be their starting points."""
        members, shape = self.positions, (count, self.positions.shape[1])
        if not len(members):
            return random.random(shape)
        start = (random.random(count) ** 2 * len(members)).astype(int)
        towards, away = random.integers(len(members), size=(2, count))
        away = np.where(random.random(count) < 0.3, start, away)
        moved = members[start] + random.uniform(0, 1.1, (count, 1)) ** 2 * (members[towards] - members[away])
        moved += random.choice(JITTERS, (count, 1)) * random.standard_normal(shape)
        # A little beyond the cube, so that its faces get their share.
        return np.where(random.random(shape) < REDRAWN, random.uniform(-0.05, 1.05, shape), moved).clip(0, 1)
