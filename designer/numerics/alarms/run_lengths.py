"""What an alarm test achieves over a window of samples, with the quadrature refined until the figures hold still."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from designer.language import limits
from designer.language.errors import DesignerError
from designer.numerics.alarms.chains import Test, Threshold, TooManyStates, beyond
from designer.numerics.control import stochastic

TOLERANCE = 1e-7
Faults = Sequence[tuple[float, float]]  # size and weight


class Figures(NamedTuple):
    false_alarm: float
    missed_detection: float
    run_length: float
    delay: float


def performance(test: Test, faults: Faults, samples: int, deadline: int) -> "Performance":
    if isinstance(test, Threshold) and test.persistence == 1:
        return _Memoryless(test, faults, samples, deadline, 0)
    density, error = 1.5, math.inf
    try:
        found = Performance(test, faults, samples, deadline, density)
        while not test.exact and error > TOLERANCE:
            density *= 1.4
            coarse, found = found, Performance(test, faults, samples, deadline, density)
            changes = [0.0 if a == b else abs(a - b) / (abs(b) + 1e-100) for a, b in zip(coarse.figures, found.figures)]
            found.error = error = math.inf if math.isnan(sum(changes)) else max(changes)
    except TooManyStates:
        reached = f" (its figures still move by {error:.0e})" if math.isfinite(error) else ""
        raise DesignerError(
            f"the test needs more than {limits.DETECTOR_STATES} states{reached}. "
            "Lower the threshold, persistence or correlation, or raise the weight or the noise."
        ) from None
    return found


class Performance:
    """`missed` holds, for each healthy state, the chance of no alarm by the deadline if the fault starts now."""

    error = 0.0

    def __init__(self, test: Test, faults: Faults, samples: int, deadline: int, density: float) -> None:
        self.test, self.faults, self.samples, self.deadline, self.density = test, faults, samples, deadline, density
        self.figures = self._figures()

    @cached_property
    def powers(self) -> list[np.ndarray]:
        return stochastic.squarings(self.test.matrix(0, 0, self.density), self.samples)

    @cached_property
    def _after_fault(self) -> tuple[np.ndarray, float]:
        missed, delay = np.zeros(len(self.powers[0])), 0.0
        for size, weight in self.faults:
            onset, faulty = (self.test.matrix(before, size, self.density) for before in (0, size))
            quiet = np.append(np.ones(len(faulty) - 1), 0)
            if self.deadline < 4 * len(faulty):
                for _ in range(self.deadline - 1):
                    quiet = faulty @ quiet
            else:
                powers = stochastic.squarings(faulty, self.deadline - 1)
                quiet = stochastic.advance(quiet, [power.T for power in powers], self.deadline - 1)
            missed += weight * (onset @ quiet)
            delay += weight * _run_length(onset, faulty)
        return missed, delay

    def _figures(self) -> Figures:
        missed, delay = self._after_fault
        alarmed = stochastic.advance(np.eye(1, len(missed))[0], self.powers, self.samples)[-1]
        run_length = _run_length(self.powers[0], self.powers[0])
        return Figures(min(1.0, float(alarmed)), min(1.0, max(0.0, float(missed[0]))), run_length, delay)

    def missed_at_constant_hazard(self, hazard: float) -> float:
        """The chance that a part with this hazard a sample fails in the window, and no alarm comes by the deadline."""
        sums = self._after_fault[0]
        state, total = np.eye(1, len(sums))[0], 0.0
        for bit, power in enumerate(self.powers):
            surviving = math.exp(-hazard * 2**bit)
            if self.samples >> bit & 1:
                total += state @ sums
                state = surviving * (state @ power)
            sums = sums + surviving * (power @ sums)
        return -math.expm1(-hazard) * max(0.0, float(total))

    def missed_for(self, fails_at: Callable[[np.ndarray], np.ndarray]) -> float:
        """The same for any smooth chance of failing at sample k = 1, 2, ..."""
        coarse = self._sampled_sum(fails_at, 5)
        for bits in range(6, 14):
            fine = self._sampled_sum(fails_at, bits)
            if abs(fine - coarse) <= 1e-9 * abs(fine) + 1e-300:
                return max(0.0, fine)
            coarse = fine
        raise DesignerError("the lifetime is too sharply peaked to sum over the window. Lower its shape.")

    def _sampled_sum(self, fails_at: Callable[[np.ndarray], np.ndarray], bits: int) -> float:
        """Blocks that double in length are each sampled 2**bits times, and extrapolated to a stride of one."""
        missed = self._after_fault[0]
        state, total, done = np.eye(1, len(missed))[0], 0.0, 0
        while done < self.samples:
            length = min(max(done, 8 << bits), 1 << (self.samples - done).bit_length() - 1)
            level = 0 if length <= 8 << bits else length.bit_length() - 1 - bits
            terms = [state @ missed]
            for _ in range(length >> level):
                state = state @ self.powers[level]
                terms.append(state @ missed)
            values = np.array(terms) * fails_at(done + 1.0 + np.arange(len(terms)) * 2.0**level)
            total += float(values[:-1].sum() if level == 0 else _at_stride_one(values, 2.0**level))
            done += length
        return total


def _at_stride_one(values: np.ndarray, stride: float) -> float:
    """A trapezoid sum is a series in the square of its stride (Euler and Maclaurin), so four strides fix it."""
    skips, ends = (1, 2, 4, 8), (values[0] + values[-1]) / 2
    total = (values[0] - values[-1]) / 2
    for skip in skips:
        weight = math.prod((stride**-2 - other**2) / (skip**2 - other**2) for other in skips if other != skip)
        total += weight * skip * stride * (values[::skip].sum() - ends)
    return total


def _run_length(first: np.ndarray, later: np.ndarray) -> float:
    from designer.numerics.markov.elimination import until_exit

    onward = until_exit(later[:-1, :-1].copy(), later[:-1, -1].copy(), np.ones((len(later) - 1, 1)))[:, 0]
    return 1 + float(first[0, :-1] @ onward) if (np.abs(onward) < 1e290).all() else math.inf


class _Memoryless(Performance):
    """The plain threshold test, in closed form."""

    test: Threshold

    def _figures(self) -> Figures:
        above, within = beyond(self.test.threshold, 0)
        self._log_quiet = math.log1p(-above) if above < 0.5 else math.log(within) if within else -math.inf
        faulty = [(weight, *beyond(self.test.threshold, size)) for size, weight in self.faults]
        return Figures(
            -math.expm1(self.samples * self._log_quiet),
            sum(weight * quiet**self.deadline for weight, _, quiet in faulty),
            1 / above if above else math.inf,
            sum(weight / alarm if alarm else math.inf for weight, alarm, _ in faulty),
        )

    def missed_at_constant_hazard(self, hazard: float) -> float:
        if hazard == 0:
            return 0.0
        both = self._log_quiet - hazard
        return -math.expm1(-hazard) * self.figures.missed_detection * math.expm1(self.samples * both) / math.expm1(both)
