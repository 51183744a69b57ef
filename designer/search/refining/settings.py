"""Guesses good real parameters for one architecture, from what every architecture has shown.

Simulated verdicts make unreliability a staircase over gains and thresholds. Its height differs between architectures
by orders of magnitude, but its steps often lie in the same places. So one Gaussian process learns each design's
*shortfall*, how far it is behind the best of its own architecture; and another learns where settings are hopeless.
"""

import numpy as np

REACHES = (0.2, 0.08, 0.7)  # how far along an axis results stay alike; the first is assumed
LIKENESSES = (0.7, 0.2, 0.97)  # the correlation that is left when one discrete parameter differs
OFFSET = 0.3  # the variance of an architecture's own level
NOISE = 0.05
MOST_EXAMPLES = 300
CANDIDATES = 300
STEPS = (0.25, 0.1, 0.04)
MOVED = 0.65  # the chance that a candidate moves along each axis
OPTIMISM = (1.0, 3.0)  # standard deviations, drawn anew for each pick: a staircase has no slope to follow
RISK = 0.3  # the chance of being hopeless that a candidate may have without a penalty


class _Process:
    """`positions` is (examples, reals), from 0 to 1, and `shapes` is (examples, discrete parameters)."""

    def __init__(self, positions: np.ndarray, shapes: np.ndarray, targets: np.ndarray) -> None:
        self.positions, self.shapes, targets = (each[-MOST_EXAMPLES:] for each in (positions, shapes, targets))
        self.mean, noise = float(targets.mean()), NOISE * np.eye(len(targets))
        self.reach, self.likeness = np.full(positions.shape[1], REACHES[0]), np.full(shapes.shape[1], LIKENESSES[0])
        self._fit(targets - self.mean, noise)
        self.inverse = np.linalg.inv(self._covariance(self.positions, self.shapes) + noise)
        self.weights = self.inverse @ (targets - self.mean)
        self.size = float(np.sqrt(max((targets - self.mean) @ self.weights / len(targets), 1e-3)))

    def _closeness(self, positions: np.ndarray) -> np.ndarray:
        """Matérn's kernel of order 3/2, which suits a rough function."""
        one, other = positions / self.reach, self.positions / self.reach
        squared = (one**2).sum(axis=1)[:, None] + (other**2).sum(axis=1) - 2 * one @ other.T
        distance = np.sqrt(3 * np.maximum(squared, 0))
        return (1 + distance) * np.exp(-distance)

    def _kinship(self, shapes: np.ndarray) -> np.ndarray:
        return np.exp((shapes[:, None] != self.shapes) @ np.log(self.likeness))

    def _covariance(self, positions: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """(positions, examples)."""
        kinship = self._kinship(shapes)
        return self._closeness(positions) * kinship + OFFSET * (kinship == 1)

    def _fit(self, targets: np.ndarray, noise: np.ndarray) -> None:
        """One parameter after another, by likelihood. One that does not matter then draws no exploration."""
        from scipy.linalg import solve_triangular

        def misfit(closeness: np.ndarray, kinship: np.ndarray) -> float:
            factor = np.linalg.cholesky(closeness * kinship + OFFSET * (kinship == 1) + noise)
            surprise = (solve_triangular(factor, targets, lower=True, check_finite=False) ** 2).sum()
            return len(factor) / 2 * np.log(surprise + 1e-300) + np.log(factor.diagonal()).sum()

        closeness, kinship = self._closeness(self.positions), self._kinship(self.shapes)
        least = misfit(closeness, kinship)
        for fitted, choices in ((self.reach, REACHES), (self.likeness, LIKENESSES)):
            for at in range(len(fitted)):
                for choice in choices[1:]:
                    kept, fitted[at] = fitted[at], choice
                    tried = (
                        self._closeness(self.positions) if fitted is self.reach else closeness,
                        kinship if fitted is self.reach else self._kinship(self.shapes),
                    )
                    if (found := misfit(*tried)) < least - 0.5:
                        least, (closeness, kinship) = found, tried
                        break
                    fitted[at] = kept

    def predict(self, positions: np.ndarray, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the standard deviation."""
        cross = self._covariance(positions, shape[None])
        unexplained = np.maximum(1 + OFFSET - ((cross @ self.inverse) * cross).sum(axis=1), 0)
        return self.mean + cross @ self.weights, self.size * np.sqrt(unexplained)


class Settings:
    """`shortfalls` run from 0 to 1, and are NaN for the hopeless. At least one design is not."""

    def __init__(self, positions: np.ndarray, shapes: np.ndarray, shortfalls: np.ndarray) -> None:
        hopeless = np.isnan(shortfalls)
        self.worked = np.unique(positions[~hopeless], axis=0)
        self.shortfall = _Process(positions[~hopeless], shapes[~hopeless], shortfalls[~hopeless])
        self.hopeless = _Process(positions, shapes, hopeless * 1.0)

    def near(
        self, centre: np.ndarray, active: np.ndarray, shape: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """The most hopeful of some random steps from `centre`, along its `active` axes.

        Half of them run parallel to a line between two settings that worked, and so along a valley if there is one.
        A third start from any setting that worked, since the best step may lie at the valley's other end.
        """
        size = (CANDIDATES, len(centre))
        steps = random.choice(STEPS, (CANDIDATES, 1)) * random.standard_normal(size) * (random.random(size) < MOVED)
        one, other = self.worked[random.integers(len(self.worked), size=(2, CANDIDATES // 2))]
        steps[: len(one)] = steps[: len(one)] / 4 + (one - other) * random.uniform(0, 1.5, (len(one), 1))
        elsewhere = self.worked[random.integers(len(self.worked), size=len(steps[::3]))]
        steps[::3] += elsewhere - centre
        positions = np.clip(centre + steps * active, 0, 1)
        (mean, spread), (risk, doubt) = (
            self.shortfall.predict(positions, shape),
            self.hopeless.predict(positions, shape),
        )
        hoped = (
            mean
            - random.uniform(*OPTIMISM) * spread
            + 10 * self.shortfall.size * np.maximum(risk - doubt / 2 - RISK, 0)
        )
        return positions[hoped.argmin()]
