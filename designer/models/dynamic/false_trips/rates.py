"""The false trips of one design, as events of its chain: their rates with no failure, and after each one."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.false_trips import estimates
from designer.models.dynamic.false_trips.estimates import Estimate, Estimator, Observed
from designer.models.dynamic.false_trips.probing import Probe
from designer.models.dynamic.false_trips.watches import Watch, counting_monitors, noisy_shutdowns, watches
from designer.models.dynamic.schema import DynamicSpec
from designer.models.dynamic.verdicts.masking import Strike

_UNCHANGED = 1e-3  # of the noise, by which a failure may move a signal and leave the rate as it is
_EVENTS_AT_ONCE = 16
_LONG_TRIP = 3  # times the mean length: about one trip in twenty lasts longer


class FalseTrips:
    """All tests share one chain, so each rate is that of the worst scenario.

    `estimates` are by monitor. `strikes` and `rates` (per hour) are those of the monitors that are events.
    """

    def __init__(self, spec: DynamicSpec, diagrams: Mapping[str, Diagram], failures: Sequence[Strike]) -> None:
        self._failures = failures
        self._scenarios = [
            _Scenario(spec, diagram, found) for diagram in diagrams.values() if (found := watches(diagram))
        ]
        self.estimates: dict[str, Estimate] = {}
        for path, estimate in (item for scenario in self._scenarios for item in scenario.estimates.items()):
            self.estimates[path] = max(estimate, self.estimates.get(path, estimate))
        # A rate that is negligible now may not be so once a failure has used up the room.
        listed = {path: each for path, each in self.estimates.items() if failures or each.rate >= estimates.NEGLIGIBLE}
        self.strikes = [Strike(path, _length(each), trip=True) for path, each in listed.items()]
        self.rates = _significant(np.array([each.rate for each in listed.values()]))
        self.warnings = [text for scenario in self._scenarios for text in scenario.warnings()]
        self.warnings += [
            f"noise reaches the `shutdown` of '{block.path}' through no monitor, so its false trips are not counted. "
            "Write the test as a `range_monitor`."
            for diagram in diagrams.values()
            for block in itertools.islice(noisy_shutdowns(diagram), 1)
        ]

    def rates_after(self, events: Sequence[int]) -> np.ndarray:
        """(events, trips). Another monitor's false trip is taken to change no rate."""
        found = np.tile(self.rates, (len(events), 1))
        rows = [row for row, event in enumerate(events) if event < len(self._failures)]
        for first in range(0, len(rows), _EVENTS_AT_ONCE):
            chunk = rows[first : first + _EVENTS_AT_ONCE]
            after = [scenario.after([self._failures[events[row]] for row in chunk]) for scenario in self._scenarios]
            for column, trip in enumerate(self.strikes):
                found[chunk, column] = np.max([each[trip.path] for each in after if trip.path in each], axis=0)
        return _significant(found)


def _length(estimate: Estimate) -> int:
    return math.ceil(1 + _LONG_TRIP * (estimate.lasts - 1) - 0.05)


def _significant(rates: np.ndarray) -> np.ndarray:
    return np.where(rates >= estimates.NEGLIGIBLE, rates, 0.0)


class _Scenario:
    def __init__(self, spec: DynamicSpec, diagram: Diagram, found: list[Watch]) -> None:
        window = diagram.steps(spec.window.number(diagram.scope), spec.window, "the window")
        instant = min(round(spec.inject_at[0].number(diagram.scope) * diagram.rate), window - 1)
        self.diagram, self.probe = diagram, Probe(diagram, found, window, instant)
        self.estimators = {watch.monitor.path: Estimator(self.probe, at) for at, watch in enumerate(found)}
        self.estimates: dict[str, Estimate] = {}
        self._switching: list[str] = []
        (state,), (first,) = self.probe.first_span([None])
        quiet, noisy, louder = self.probe.second_span(state[None], [0, 1, estimates.LOUDER])[0]
        self.healthy = Observed(quiet, noisy - quiet)
        if not np.isfinite(quiet).all():  # The design diverges, and fails whatever its monitors do.
            return
        responses, died_out = self.probe.impulse_responses(state)
        for path, estimator in self.estimators.items():
            if estimator.trips_without_noise(first):
                self._switching += [path] * (not estimator.watch.monitor.spec.latch)
            elif estimator.watch.is_frozen:
                self.estimates[path] = estimator.frozen(self.healthy)
            else:
                added = {1.0: self.healthy.added, estimates.LOUDER: louder - quiet}
                estimator.covariances, misfit = estimator.linear_part(responses, added)
                if estimator.covariances is None:
                    self.estimates[path] = estimator.by_simulation()
                    continue
                estimate = _widened(estimator, [first, quiet], misfit)
                if not died_out[estimator.columns].all():
                    estimate = estimate._replace(high=math.inf, method=estimates.UNKNOWN)
                self.estimates[path] = estimate

    def after(self, strikes: Sequence[Strike]) -> dict[str, list[float]]:
        """By monitor, its rate once each failure's own transient is over."""
        states, _ = self.probe.first_span(strikes)
        found: dict[str, list[float]] = {path: [] for path in self.estimates}
        for strike, state, (quiet, noisy) in zip(strikes, states, self.probe.second_span(states, [0, 1])):
            responses = cache(lambda state=state: self.probe.impulse_responses(state)[0])
            for path, rates in found.items():
                own_state = strike.state if strike.path == path else 0
                rate = self._rate(self.estimators[path], Observed(quiet, noisy - quiet), own_state, responses)
                rates.append(self.estimates[path].rate if rate is None else rate)
        return found

    def _rate(
        self, estimator: Estimator, failed: Observed, state: int, responses: Callable[[], np.ndarray]
    ) -> float | None:
        """None where the fault-free rate stands: also if the failure trips the monitor, which is then simulated."""
        healthy = Observed(*map(estimator.own, self.healthy))
        size = np.abs(healthy.added).max()
        same_mean, same_noise = (
            np.abs(estimator.own(now) - before).max() <= _UNCHANGED * size for now, before in zip(failed, healthy)
        )
        if (
            (same_mean and same_noise and state not in estimator.watch.monitor.numbers.keys() - {0})
            or estimator.watch.is_frozen
            or not np.isfinite(failed.added).all()
            or estimator.trips_without_noise(failed.quiet, state)
        ):
            return None
        if estimator.covariances is None:
            return estimator.scaled(self.healthy, failed, state)
        covariances = estimator.covariances if same_noise else estimator.linear_part(responses(), {1: failed.added})[0]
        if covariances is None:  # No longer linear: the same kind of noise is taken, at its new size.
            now, before = (np.linalg.norm(each, axis=0) for each in (estimator.own(failed.added), healthy.added))
            growth = now / np.maximum(before, 1e-300) * (before > 0)
            covariances = estimator.covariances * np.outer(growth, growth)
        return estimator.gaussian(covariances, [failed.quiet], state).rate

    def warnings(self) -> Iterator[str]:
        by_hand = "Give it a failure mode of kind `forced` with a rate of your own."
        for path, estimate in self.estimates.items():
            if estimate.method == estimates.UNKNOWN:
                yield (
                    f"the noise that reaches '{path}' builds up for longer than can be simulated, so its false trips "
                    f"may be far more frequent than is counted. {by_hand}"
                )
            elif estimate.method == estimates.ESTIMATED and estimate.high >= estimates.NEGLIGIBLE:
                yield (
                    f"the rate of false trips of '{path}' cannot be worked out exactly, so it is estimated by "
                    "simulation. The explanation gives its interval."
                )
        for path in self._switching:
            yield f"'{path}' also trips with no noise and no failure, so its false trips are not counted. {by_hand}"
        for monitor, source in counting_monitors(self.diagram, list(self.probe.watches)):
            yield (
                f"'{monitor.path}' counts alarms of '{source.path}', and false ones that last long enough may be "
                f"missed. Give the `persistence` to '{source.path}'."
            )


def _widened(estimator: Estimator, means: list[np.ndarray], misfit: float) -> Estimate:
    """What the linear response leaves unexplained may add to the noise's size, or take from it."""
    assert estimator.covariances is not None
    estimate = estimator.gaussian(estimator.covariances, means)
    if misfit < 1e-4:
        return estimate
    low, high = (estimator.gaussian(estimator.covariances * (1 + side * misfit) ** 2, means) for side in (-1, 1))
    method = estimates.WORKED_OUT if high.rate <= 2 * estimate.rate else estimates.ESTIMATED
    return estimate._replace(low=low.low, high=high.high, method=method)
