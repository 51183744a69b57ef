"""One monitor's rate of false trips in one scenario: worked out where its noise is Gaussian, else estimated."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from designer.models.dynamic.false_trips.probing import Probe
from designer.numerics.alarms import excursions, extrapolation
from designer.numerics.alarms.excursions import Rate

WORKED_OUT, ESTIMATED, UNKNOWN = "worked out", "estimated", "not known"
LOUDER = 2.5  # The linear response must also hold for noise this much larger, which reaches towards the limits.
NEGLIGIBLE = 1e-30  # per hour
_MOST_MISFIT = 0.03
_ROWS, _SAMPLES = 32, 4000  # simulated for each scale of the noise
_MOST_STEPS = 40_000
_TRIED_SCALES = 2 ** (np.arange(_ROWS) / 5)
_FITTED_SCALES = 2 ** (-np.array([1, 2, 3, 4]) / 5)  # of the scale at which trips are common
_COMMON = 0.02  # share of the time tripped


class Estimate(NamedTuple):
    """Per hour. `lasts` is a trip's mean length in the monitor's samples, were it not latched."""

    rate: float
    low: float
    high: float
    lasts: float
    method: str


class Observed(NamedTuple):
    """Over the second span, as (steps, signals): the signals with no noise, and what the known noise adds to them."""

    quiet: np.ndarray
    added: np.ndarray


def runs(alarms: np.ndarray, length: int) -> np.ndarray:
    """Along the last axis, where `length` alarms in a row end."""
    counts = np.cumsum(np.pad(alarms, [(0, 0)] * (alarms.ndim - 1) + [(1, 0)]), axis=-1)
    return counts[..., length:] - counts[..., :-length] == length


def _onsets(tripped: np.ndarray) -> int:
    return int((tripped[..., 1:] & ~tripped[..., :-1]).sum())


class Estimator:
    def __init__(self, probe: Probe, index: int) -> None:
        self.probe, self.watch, self.columns = probe, probe.watches[index], probe.columns[index]
        self.stride = self.watch.monitor.stride
        self.per_hour = 3600 * probe.diagram.rate / self.stride
        self.covariances: np.ndarray | None = None
        self._curve: extrapolation.ScaledNoise | None = None

    def own(self, traces: np.ndarray) -> np.ndarray:
        """This monitor's samples of its signals."""
        return traces[..., :: self.stride, self.columns]

    def trips_without_noise(self, quiet: np.ndarray, state: int = 0) -> bool:
        watch = self.watch
        return not watch.is_frozen and bool(runs(watch.alarms(self.own(quiet), state), watch.persistence(state)).any())

    def linear_part(self, responses: np.ndarray, added: dict[float, np.ndarray]) -> tuple[np.ndarray | None, float]:
        """The noise's covariances, if its impulse `responses` account for what it has `added` at each scale.

        With them comes the share that they leave unexplained.
        """
        probe, responses = self.probe, responses[:, :, self.columns]
        strides = np.array([block.stride for block, _ in probe.sources])
        if (self.stride % strides[responses.any(axis=(1, 2))]).any() or not np.isfinite(responses).all():
            return None, math.inf
        drawn = probe.noise.T * (np.arange(probe.span) % strides[:, None] == 0)  # A source holds each draw.
        spectra = [np.fft.rfft(each, 2 * probe.span, axis=1) for each in (drawn, responses[:, : probe.span])]
        predicted = np.fft.irfft(np.einsum("sf,sfi->fi", *spectra), axis=0)[: probe.span : self.stride]
        misfit = 0.0
        for scale, traces in added.items():
            seen = self.own(traces) / scale
            size = np.maximum(np.linalg.norm(seen, axis=0), np.linalg.norm(predicted, axis=0))
            unexplained = np.linalg.norm(seen - predicted, axis=0) / np.maximum(size, 1e-9 * size.max() + 1e-300)
            misfit = max(misfit, float(np.nan_to_num(unexplained, nan=math.inf).max()))
        if misfit > _MOST_MISFIT:
            return None, misfit
        # E[x_i(t + lag) x_j(t)] is the sum over the draws of h_i(t + lag) h_j(t).
        steps = responses.shape[1]
        at_draws = responses * (np.arange(steps) % strides[:, None] == 0)[:, :, None]
        spectrum = np.fft.rfft(at_draws, 2 * steps, axis=1)
        products = np.einsum("sfi,sfj->fij", spectrum, spectrum.conj())
        return np.fft.irfft(products, axis=0)[: steps : self.stride], misfit

    def gaussian(self, covariances: np.ndarray, means: list[np.ndarray], state: int = 0) -> Estimate:
        """Around whichever of the noise-free traces leaves the least room."""
        variances, persistence = np.diag(covariances[0]), self.watch.persistence(state)
        margins = [self.watch.margins(self.own(each), state) for each in means]
        bounds = [excursions.rate_bound(variances, each, persistence) for each in margins]
        if max(bounds) * self.per_hour < NEGLIGIBLE:
            return self._hourly(Rate(max(bounds), 0.0, max(bounds)), WORKED_OUT)
        return self._hourly(excursions.trip_rate(covariances, margins[int(np.argmax(bounds))], persistence), WORKED_OUT)

    def _hourly(self, rate: Rate, method: str) -> Estimate:
        hourly, low, high = (each * self.per_hour for each in rate[:3])
        return Estimate(hourly, low, high, rate.lasts, method)

    def _alarms(self, scales: np.ndarray, first_stream: int) -> np.ndarray:
        spans = math.ceil(
            min(_MOST_STEPS, max(_SAMPLES, 20 * self.watch.persistence()) * self.stride) / self.probe.span
        )
        return self.watch.alarms(self.own(self.probe.with_fresh_noise(scales, first_stream, spans * self.probe.span)))

    def by_simulation(self) -> Estimate:
        """Counts trips with the noise made larger until they are common, and scales the count back."""
        persistence = self.watch.persistence()
        share = runs(self._alarms(_TRIED_SCALES, 1), persistence)
        if not share.any():  # not even with over 70 times the noise
            return Estimate(0.0, 0.0, 0.0, 1.0, ESTIMATED)
        common = _TRIED_SCALES[np.argmax(share.mean(axis=1) >= min(_COMMON, share.mean(axis=1).max()))]
        scales, counts = np.maximum(1, common * _FITTED_SCALES), []
        scales = scales if scales[-1] > 1 else 1 / _FITTED_SCALES[::-1] * _FITTED_SCALES[0]
        for level, scale in enumerate(scales):
            tripped = runs(self._alarms(np.full(_ROWS, scale), 1 + (level + 1) * _ROWS), persistence)
            counts.append((_onsets(tripped), int(tripped.sum())))
        trips, alarmed = np.array(counts, float).T
        if not trips.any():
            return Estimate(0.0, 0.0, math.inf, 1.0, UNKNOWN)
        self._curve = extrapolation.ScaledNoise(scales, trips, tripped.size, persistence)
        is_counted = scales[-1] == 1 and trips[-1] >= extrapolation.ENOUGH
        rate = extrapolation.counted(trips[-1], tripped.size) if is_counted else self._curve.at(1)
        return self._hourly(rate._replace(lasts=alarmed.sum() / trips.sum()), ESTIMATED)

    def frozen(self, observed: Observed) -> Estimate:
        """Noise keeps a signal moving, but may by chance leave it still for some samples."""
        alarms, persistence = self._alarms(np.ones(_ROWS), 1), self.watch.persistence()
        starts = np.zeros(persistence)
        for length in range(1, persistence + 1):
            starts[length - 1] = _onsets(runs(alarms, length))
            if starts[length - 1] < extrapolation.ENOUGH:
                break
        if alarms.mean() > 0.5 and not starts[0]:
            return Estimate(0.0, 0.0, math.inf, 1.0, UNKNOWN)
        spread = np.diff(self.own(observed.added), axis=0).std(axis=0).max() * math.sqrt(2)
        chance = math.erf(self.watch.numbers()["tolerance"] / spread) if spread else 0.0
        return self._hourly(extrapolation.longer_runs(starts, alarms.size, max(chance, alarms.mean())), ESTIMATED)

    def scaled(self, healthy: Observed, failed: Observed, state: int) -> float | None:
        """Per hour, after a failure: the fault-free estimate for noise that would leave as little room."""
        room = [self._room(healthy, 0), self._room(failed, state)]
        if self._curve is None or not math.isfinite(room[0]):
            return None
        return self._curve.at(max(room[0] / room[1], 1e-3) if room[1] > 0 else math.inf).rate * self.per_hour

    def _room(self, observed: Observed, state: int) -> float:
        """In standard deviations, at the worst time."""
        deviations = np.sqrt(np.mean(self.own(observed.added) ** 2, axis=0)) + 1e-300
        with np.errstate(over="ignore"):
            room = (self.watch.margins(self.own(observed.quiet), state) / deviations).min(axis=(1, 2))
        return float(sliding_window_view(room, min(len(room), self.watch.persistence(state))).max(axis=1).min())
