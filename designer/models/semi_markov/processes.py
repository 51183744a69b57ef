"""The two processes that a model's matrices can be read as, and how quickly its diagnosis settles."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.numerics.markov.chain import Chain
from designer.numerics.markov.long_run import long_run
from designer.numerics.markov.renewal import Process


@dataclass
class Modes:
    """Rates are per hour, with zero diagonals. Below, i and j are true modes, k and l diagnosed ones."""

    faults: np.ndarray  # (i, j)
    diagnosis: np.ndarray  # (i, k, l)
    deadline: float

    @cached_property
    def long_run(self) -> np.ndarray:
        """(i, k): the paper's pi, the long-run distribution of the diagnosis in each true mode."""
        start = np.eye(self.diagnosis.shape[1])[0]
        return np.array([long_run(Chain.from_matrix(rates), start)[0] for rates in self.diagnosis])

    @cached_property
    def moves(self) -> np.ndarray:
        """(i, k, j, l): the rate from one pair of modes to another. A jump changes one of the two."""
        same_mode, same_diagnosis = np.eye(len(self.faults)), np.eye(self.diagnosis.shape[1])
        by_fault = np.einsum("ij,kl->ikjl", self.faults, same_diagnosis)
        return by_fault + np.einsum("ij,ikl->ikjl", same_mode, self.diagnosis)

    @cached_property
    def reached(self) -> np.ndarray:
        """(i, k): the pairs that can occur."""
        shape = self.moves.shape[:2]
        pairs = math.prod(shape)
        return Chain.from_matrix(self.moves.reshape(pairs, pairs)).reachable(np.eye(pairs)[0]).reshape(shape)

    def _diagnoses(self) -> list[tuple[int, np.ndarray]]:
        """Each true mode in which the diagnosis has a choice, with the rates among the diagnoses that occur there."""
        return [
            (mode, self.diagnosis[mode][np.ix_(seen, seen)]) for mode, seen in enumerate(self.reached) if seen.sum() > 1
        ]

    @cached_property
    def latches(self) -> bool:
        """Whether some diagnosis occurs that cannot be returned to: then the long run says nothing of it."""
        return any(len(Chain.from_matrix(rates).classes()[1]) > 1 for _, rates in self._diagnoses())

    @cached_property
    def _settling_rates(self) -> list[tuple[int, float]]:
        """The spectral gap of the diagnosis in each true mode."""
        return [
            (mode, float(np.sort(np.linalg.eigvals(np.diag(rates.sum(axis=1)) - rates).real)[1]))
            for mode, rates in self._diagnoses()
        ]

    def separation(self, horizon: float) -> float:
        """How many times quicker the diagnosis settles than a true mode lasts, or than `horizon` passes."""
        paces = np.maximum(self.faults.sum(axis=1), 1 / horizon if horizon else math.inf)
        return min((gap / paces[mode] for mode, gap in self._settling_rates if paces[mode]), default=math.inf)

    def stationary(self, met: np.ndarray) -> Process:
        """Theorem 1 of Li, Zhao and Yang, which draws the diagnosis from its long run after every jump.

        State 2i is true mode i with the objective met, and 2i + 1 is that mode with the objective missed.
        """
        modes, diagnosed = met.shape
        outcome = np.stack([met, 1 - met], axis=1)  # (i, met or missed, k)
        mix = outcome * self.long_run[:, None]
        mix = np.where(mix.any(axis=2, keepdims=True), mix, self.long_run[:, None])
        rates = np.einsum("ikjl,jvl->ikjv", self.moves, outcome).reshape(modes, diagnosed, 2 * modes)
        return Process(
            (mix / mix.sum(axis=2, keepdims=True)).reshape(2 * modes, diagnosed),
            np.repeat(rates, 2, axis=0),
            np.tile([False, True], modes),
            self.deadline,
        )

    def joint(self, met: np.ndarray) -> tuple[Process, np.ndarray]:
        """The diagnosis is part of the state, so nothing is assumed of its speed.

        Also gives, for each state, the number of the state of `stationary` that it belongs to.
        """
        outcome = np.stack([met, 1 - met], axis=2)  # (i, k, met or missed)
        occurs = self.reached[:, :, None] & (outcome > 0)
        occurs[0, 0, 0] = True  # The start.
        mode, diagnosed, missed = np.nonzero(occurs)
        rates = self.moves[mode, diagnosed][:, mode, diagnosed] * outcome[occurs]
        return Process(np.ones((len(mode), 1)), rates[:, None], missed == 1, self.deadline), 2 * mode + missed
