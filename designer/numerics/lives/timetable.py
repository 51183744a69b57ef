"""When inspections and take-offs fall, and the stretches of time between them. All times are hours."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from designer.language.errors import DesignerError

MOST_INSPECTIONS = 1_000_000
_SLACK = 1e-11  # Instants this close, relatively, are one: 3 * 0.1 is 0.3.


class Mission(NamedTuple):
    time: float
    flight: float | None = None

    def whole_flights(self) -> int:
        return math.floor(self.time / self.flight * (1 + _SLACK)) if self.flight else 0

    def last_take_off(self) -> float:
        return (math.ceil(self.time / self.flight * (1 - _SLACK)) - 1) * self.flight if self.flight else 0.0


@dataclass(frozen=True)
class Schedule:
    """Inspections fall due at `first` and every `interval` after it. One that falls due in the air waits to land."""

    interval: float
    first: float
    flight: float | None = None

    def count(self, times: np.ndarray) -> np.ndarray:
        """How many have fallen due by each of the times, inclusive."""
        return np.maximum(0.0, np.floor((times * (1 + _SLACK) - self.first) / self.interval) + 1)

    def instant(self, counts: np.ndarray) -> np.ndarray:
        """When the inspection of each number takes place. Number 0 is the start."""
        due = np.where(counts > 0, self.first + (counts - 1) * self.interval, 0.0)
        return np.ceil(due / self.flight * (1 - _SLACK)) * self.flight if self.flight else due

    def age(self, times: np.ndarray) -> np.ndarray:
        return np.maximum(0.0, times - self.instant(self.count(times)))

    def before(self, time: float) -> np.ndarray:
        if (time - self.first) / self.interval > MOST_INSPECTIONS:
            raise DesignerError(
                f"an inspection every {self.interval:g} h comes over {MOST_INSPECTIONS:,} times in {time:g} h. "
                "Check the unit, or describe so quick a test with `detected` and `repair`."
            )
        instants = self.instant(np.arange(1, self.count(np.array(time)) + 1))
        return instants[instants < time * (1 - _SLACK)]


class Moments:
    """Instants as `starts` + `elapsed`, each (points,).

    A start is an inspection or a take-off, just done, and none happens in the elapsed time. So the instant before an
    inspection and the instant after it are different moments, and rounding cannot confuse them.
    """

    def __init__(self, starts: np.ndarray, elapsed: np.ndarray) -> None:
        self.starts, self.elapsed = starts, elapsed
        self._ages: dict[Schedule, np.ndarray] = {}
        self._cycles: dict[Schedule | None, tuple[np.ndarray, ...]] = {}

    def ages(self, schedule: Schedule) -> np.ndarray:
        """The time since the last inspection."""
        if schedule not in self._ages:
            self._ages[schedule] = schedule.age(self.starts) + self.elapsed
        return self._ages[schedule]

    @functools.cached_property
    def distinct_elapsed(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.elapsed, return_inverse=True)

    @functools.cached_property
    def _distinct_starts(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.starts, return_inverse=True)

    def cycles(self, schedule: Schedule | None) -> tuple[np.ndarray, ...]:
        """For the distinct starts, the inspections so far and the time since the last; and each point's index there."""
        if schedule not in self._cycles:
            starts, start_of = self._distinct_starts
            if schedule and schedule.flight:  # With flights every cycle is alike.
                ages, age_of = np.unique(np.rint(schedule.age(starts) / schedule.flight), return_inverse=True)
                self._cycles[schedule] = np.zeros(len(ages), np.int64), ages * schedule.flight, age_of[start_of]
                return self._cycles[schedule]
            counts = schedule.count(starts) if schedule else np.zeros(len(starts))
            self._cycles[schedule] = counts.astype(np.int64), schedule.age(starts) if schedule else starts, start_of
        return self._cycles[schedule]


class Stretches(NamedTuple):
    """Each stands for `weights` stretches that are alike. All are (stretches,)."""

    starts: np.ndarray
    lengths: np.ndarray
    weights: np.ndarray


@functools.lru_cache(maxsize=16)
def breaks(schedules: frozenset[Schedule], time: float) -> np.ndarray:
    """0, and the instants before `time` at which anything is inspected."""
    instants = np.sort(np.concatenate([[0.0], *(schedule.before(time) for schedule in schedules)]))
    return instants[np.append(True, np.diff(instants) > instants[1:] * _SLACK / 2)]


def final_moment(schedules: frozenset[Schedule], mission: Mission) -> tuple[float, float]:
    """The mission's end, before any inspection that is due then, as (start, elapsed)."""
    start = mission.last_take_off() if mission.flight else float(breaks(schedules, mission.time)[-1])
    return start, mission.time - start


@functools.lru_cache(maxsize=16)
def stretches(schedules: frozenset[Schedule], time: float, settled: float) -> Stretches:
    """The stretches between inspections. From `settled` on, a part's state depends only on its last inspection."""
    starts = breaks(schedules, time)
    lengths = np.diff(starts, append=time)
    if settled >= time or len(starts) == 1:
        return Stretches(starts, lengths, np.ones(len(starts)))
    # A part whose first inspection is still to come has an age like any other, but not the same future.
    unsettled = starts < max(settled, *(each.first for each in schedules if each.first != each.interval), 0.0)
    traits = [np.where(unsettled, starts, -time), lengths, *(schedule.age(starts) for schedule in schedules)]
    rounded = np.rint(np.array(traits) / (time * 1e-13))
    _, first, counts = np.unique(rounded, axis=1, return_index=True, return_counts=True)
    order = np.argsort(first)  # In the order of time, so that sums do not depend on the order of a set.
    return Stretches(starts[first[order]], lengths[first[order]], counts[order].astype(float))
