"""Guesses good real parameters for one structure, from what every structure has shown.

Simulated verdicts make unreliability a staircase over gains and thresholds, whose height differs from structure to
structure by orders of magnitude, but whose steps often lie in the same places. So a Gaussian process learns each
design's *shortfall*: how far it is behind the best of its own structure, from 0 to 1.
"""

import numpy as np

REACHES = (0.08, 0.2, 0.6)  # the distances, as shares of an axis, over which results may stay alike
SHARED = 0.4  # the part of the shortfall's variance that all structures have in common
NOISE = 0.05
MOST_EXAMPLES = 450
CANDIDATES = 240
STEPS = (0.25, 0.1, 0.04)
MOVED = 0.65  # the chance that a candidate moves along each axis
OPTIMISM = 1.0  # standard deviations


class Settings:
    """`positions` is (designs, reals), from 0 to 1. `structures` is (designs, discrete parameters)."""

    def __init__(self, positions: np.ndarray, structures: np.ndarray, shortfalls: np.ndarray) -> None:
        kept = np.arange(len(positions))[-MOST_EXAMPLES:]
        self.positions, self.structures = positions[kept], structures[kept]
        self.mean = float(shortfalls[kept].mean())
        self.targets = shortfalls[kept] - self.mean
        self.reach = np.full(positions.shape[1], REACHES[1])
        self._fit_reaches()
        self._solve()

    def _kinship(self, structures: np.ndarray) -> np.ndarray:
        """(structures, examples): 1 for the same, and less with each parameter that differs."""
        return SHARED + (1 - SHARED) * 0.5 ** (structures[:, None] != self.structures).sum(axis=2)

    def _closeness(self, positions: np.ndarray, reach: np.ndarray) -> np.ndarray:
        """(positions, examples), by Matérn's kernel of order 3/2, which suits a rough function."""
        one, other = positions / reach, self.positions / reach
        squared = (one**2).sum(axis=1)[:, None] + (other**2).sum(axis=1) - 2 * one @ other.T
        distance = np.sqrt(3 * np.maximum(squared, 0))
        return (1 + distance) * np.exp(-distance)

    def _fit_reaches(self) -> None:
        """One axis after another, by likelihood. An axis that does not matter then draws no exploration."""
        from scipy.linalg import solve_triangular

        kinship, noise = self._kinship(self.structures), NOISE * np.eye(len(self.targets))

        def misfit(reach: np.ndarray) -> float:
            factor = np.linalg.cholesky(self._closeness(self.positions, reach) * kinship + noise)
            surprise = (solve_triangular(factor, self.targets, lower=True) ** 2).sum()
            return len(factor) / 2 * np.log(surprise + 1e-300) + np.log(factor.diagonal()).sum()

        least = misfit(self.reach)
        for axis in range(len(self.reach)):
            for other in (REACHES[0], REACHES[2]):
                reach = np.where(np.arange(len(self.reach)) == axis, other, self.reach)
                if (found := misfit(reach)) < least:
                    least, self.reach = found, reach

    def _solve(self) -> None:
        covariance = self._closeness(self.positions, self.reach) * self._kinship(self.structures)
        self.inverse = np.linalg.inv(covariance + NOISE * np.eye(len(covariance)))
        self.weights = self.inverse @ self.targets
        self.size = float(np.sqrt(max(self.targets @ self.weights, 1e-12) / len(covariance)))

    def hoped(self, positions: np.ndarray, structure: np.ndarray, optimism: float = OPTIMISM) -> np.ndarray:
        cross = self._closeness(positions, self.reach) * self._kinship(structure[None])
        unexplained = np.maximum(1 - ((cross @ self.inverse) * cross).sum(axis=1), 0)
        return self.mean + cross @ self.weights - optimism * self.size * np.sqrt(unexplained)

    def near(
        self, centre: np.ndarray, active: np.ndarray, structure: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """The most hopeful of some random steps from `centre`, along its `active` axes."""
        shape = (CANDIDATES, len(centre))
        moved = active & (random.random(shape) < MOVED)
        steps = random.choice(STEPS) * random.standard_normal(shape) * moved * np.sqrt(self.reach / REACHES[1])
        positions = np.clip(centre + steps[moved.any(axis=1)], 0, 1)
        return positions[self.hoped(positions, structure).argmin()]
