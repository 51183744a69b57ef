"""A semi-Markov process whose sojourns are mixtures of exponentials, some of them cut off by a fatal deadline."""

import math
from dataclasses import dataclass

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.markov.chain import Chain
from designer.numerics.markov.elimination import until_exit

_DAMPING = 25.0  # The inversion's aliasing error is about e^-25.
_AVERAGED = 15
_BINOMIAL = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED + 1)]) / 2**_AVERAGED
TOLERANCE = 1e-8
WORST_ACCEPTED = 1e-5


@dataclass
class Process:
    """On entering state x, branch k is drawn with chance mix[x, k]; it leads to y at rates[x, k, y].

    A `timed` state fails once it has lasted `deadline`. The process starts in state 0.
    """

    mix: np.ndarray
    rates: np.ndarray
    timed: np.ndarray
    deadline: float

    def _transforms(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """For each s: the kernel, the sojourn's survival, 1 minus the kernel's row sum, and the chance to time out."""
        leaving = self.rates.sum(axis=2)
        decay, timed = s[:, None, None] + leaving, self.timed[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            cut = np.where(decay == 0, self.deadline, -np.expm1(-decay * self.deadline) / decay)
            stay = np.where(self.mix > 0, self.mix * np.where(timed, cut, 1 / decay), 0)
            kernel = np.einsum("sxk,xky->sxy", np.where(leaving > 0, stay, 0), self.rates)
            lost = s[:, None, None] * np.where(np.isinf(stay), 0, stay) + timed * self.mix * np.exp(
                -decay * self.deadline
            )
        fatal = (timed * self.mix * np.exp(-leaving * self.deadline)).sum(axis=1)
        return kernel, stay.sum(axis=2), lost.sum(axis=2), fatal

    def mean_time_to_failure(self) -> float:
        kernel, stay, _, fatal = self._transforms(np.zeros(1))
        chain = Chain.from_matrix(kernel[0])
        seen = chain.reachable(np.eye(len(fatal))[0])
        label, closed = chain.classes()
        safe = closed & (np.bincount(label, fatal) == 0)
        if safe[label[seen]].any() or np.isinf(stay[0, seen]).any():
            return math.inf
        mean = until_exit(kernel[0][np.ix_(seen, seen)].copy(), fatal[seen], stay[0, seen, None].copy())[0, 0]
        return float(mean) if np.isfinite(mean) else math.inf

    def _inverted(self, time: float, terms: int, of_states: bool) -> np.ndarray:
        """Abate and Whitt's Euler summation. The deadline's own delay is left out of the failure's transform."""
        s = (_DAMPING + 2j * np.pi * np.arange(terms + _AVERAGED + 1)) / (2 * time)
        kernel, stay, lost, fatal = self._transforms(s)
        rewards = stay[:, :, None] * np.eye(len(fatal)) if of_states else (fatal / s[:, None])[:, :, None]
        arrays = map(np.ascontiguousarray, (kernel, lost, rewards))
        values = np.array([until_exit(*each)[0].real for each in zip(*arrays)])
        values[0] /= 2
        values[1::2] *= -1
        return math.exp(_DAMPING / 2) / time * (_BINOMIAL @ np.cumsum(values, axis=0)[terms:])

    def failed_by(self, time: float) -> tuple[float, float]:
        """The chance of having failed, and an estimate of its relative error."""
        if time <= self.deadline:
            return 0.0, 0.0
        value, error = float(self._inverted(time - self.deadline, 24, False)[0]), math.inf
        for terms in (64, 160, 400, 1000, 2500):
            coarse, value = value, float(self._inverted(time - self.deadline, terms, False)[0])
            if (error := abs(value - coarse) / (abs(value) + 1e-300)) <= TOLERANCE:
                break
        if not error <= WORST_ACCEPTED:
            raise DesignerError(
                f"the renewal equation did not converge (error {error:.0e}). Check `time` and `deadline`."
            )
        return min(1.0, max(0.0, value)), error

    def state_probabilities(self, time: float) -> np.ndarray:
        """Good to about 1e-5 absolute: for plots."""
        return self._inverted(time, 160, True).clip(0, 1)
