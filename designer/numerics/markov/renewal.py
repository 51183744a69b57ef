"""A semi-Markov process whose sojourns are mixtures of exponentials, some of them cut off by a fatal deadline."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from designer.numerics.markov.chain import Chain
from designer.numerics.markov.elimination import each_until_exit, until_exit

_DAMPING = 25.0  # The inversion's aliasing error is about e^-25.
_AVERAGED = 15  # Partial sums that Euler's summation averages, less one.
_BINOMIAL = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED + 1)]) / 2**_AVERAGED
_TERMS = (24, 64, 160, 400, 1000, 2500)  # The delays put kinks into the solution, and near one it takes many.
_TERMS_FOR_PLOTS = 160
TOLERANCE = 1e-8


class Transforms(NamedTuple):
    """Laplace transforms of one sojourn, at each point s."""

    kernel: np.ndarray  # (points, states, states): of the density of moving from x to y
    stay: np.ndarray  # (points, states): of the chance of not having left
    lost: np.ndarray  # (points, states): 1 minus the kernel's row sum, found without that subtraction


@dataclass
class Process:
    """On entering state x, branch k is drawn with chance mix[x, k]; it leads to y at rates[x, k, y].

    A `timed` state fails once it has lasted `deadline`. The process starts in state 0.
    """

    mix: np.ndarray  # (states, branches)
    rates: np.ndarray  # (states, branches, states)
    timed: np.ndarray  # (states,)
    deadline: float

    def _fatal(self) -> np.ndarray:
        """(states,): the chance that a sojourn outlasts the deadline."""
        return self.timed * (self.mix * np.exp(-self.rates.sum(axis=2) * self.deadline)).sum(axis=1)

    def _transforms(self, s: np.ndarray) -> Transforms:
        leaving, timed = self.rates.sum(axis=2), self.timed[:, None]
        decay = s[:, None, None] + leaving  # (points, states, branches)
        with np.errstate(divide="ignore", invalid="ignore"):
            until_deadline = np.where(decay == 0, self.deadline, -np.expm1(-decay * self.deadline) / decay)
            stay = np.where(self.mix > 0, self.mix * np.where(timed, until_deadline, 1 / decay), 0)
            kernel = np.einsum("sxk,xky->sxy", np.where(leaving > 0, stay, 0), self.rates)
            timed_out = timed * self.mix * np.exp(-decay * self.deadline)
            lost = s[:, None, None] * np.where(np.isinf(stay), 0, stay) + timed_out
        return Transforms(kernel, stay.sum(axis=2), lost.sum(axis=2))

    def mean_time_to_failure(self) -> float:
        kernel, stay, _ = (each[0] for each in self._transforms(np.zeros(1)))
        chain, fatal = Chain.from_matrix(kernel), self._fatal()
        seen = chain.reachable(np.eye(len(fatal))[0])
        label, closed = chain.classes()
        safe = closed & (np.bincount(label, fatal) == 0)
        if safe[label[seen]].any() or np.isinf(stay[seen]).any():
            return math.inf
        mean = until_exit(kernel[np.ix_(seen, seen)].copy(), fatal[seen], stay[seen, None].copy())[0, 0]
        return float(mean) if np.isfinite(mean) else math.inf

    def _inverted(self, time: float, terms: int, of_states: bool) -> np.ndarray:
        """Abate and Whitt's Euler summation. The deadline's own delay is left out of the failure's transform."""
        s = (_DAMPING + 2j * np.pi * np.arange(terms + _AVERAGED + 1)) / (2 * time)
        kernel, stay, lost = self._transforms(s)
        rewards = stay[:, :, None] * np.eye(len(self.timed)) if of_states else (self._fatal() / s[:, None])[:, :, None]
        series = each_until_exit(*map(np.ascontiguousarray, (kernel, lost, rewards))).real
        series[0] /= 2
        series[1::2] *= -1
        return math.exp(_DAMPING / 2) / time * (_BINOMIAL @ np.cumsum(series, axis=0)[terms:])

    def failed_by(self, time: float, roughly: bool = False) -> tuple[float, float]:
        """The chance of having failed, and an estimate of its relative error. `roughly` is a third of the work."""
        if time <= self.deadline:
            return 0.0, 0.0
        value, error = float(self._inverted(time - self.deadline, _TERMS[0], False)[0]), math.inf
        for terms in () if roughly else _TERMS[1:]:
            coarse, value = value, float(self._inverted(time - self.deadline, terms, False)[0])
            if (error := abs(value - coarse) / (abs(value) + 1e-300)) <= TOLERANCE:
                break
        return min(1.0, max(0.0, value)), error

    def state_probabilities(self, time: float) -> np.ndarray:
        """Good to about 1e-5 absolute: for plots."""
        return self._inverted(time, _TERMS_FOR_PLOTS, True).clip(0, 1)
