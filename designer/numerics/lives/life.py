"""A part's life: the chance of each of its failed outcomes at any moment, and the flows into and out of them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from designer.numerics.lives import groups
from designer.numerics.lives.groups import Numbers, Pair
from designer.numerics.lives.timetable import Mission, Moments, Schedule, final_moment


class Flows(IntEnum):
    """How much of a Course is wanted."""

    NONE = 0
    MENDING = 1
    BOTH = 2


class Course(NamedTuple):
    """`failed` has an entry for each outcome, and outcomes exclude each other.

    `mending` is the probability that repairs take out of each outcome in an hour, and `striking` what failures put in.
    They are empty where they are 0 or not wanted.
    """

    failed: Sequence[Numbers]
    working: Numbers
    mending: Sequence[Numbers] = ()
    striking: Sequence[Numbers] = ()


class Life(ABC):
    """From `settled` on, its state follows from the time since its `schedules` last came round.

    `pace` is the rate of its quickest repair or test. `no_frequency` gives the reason if its flows are not known,
    and `no_averages` if only its chances at the mission's end are.
    """

    schedules: tuple[Schedule, ...] = ()
    settled = 0.0
    pace = 0.0
    outcomes = 1
    ages = True  # Its chances change with time.
    restored = False  # Something makes it work again.
    as_new = False  # It is wholly as new after each inspection, or with none at each take-off.
    rises_at_tests = False  # An inspection itself may fail it.
    passes_on = False  # It goes from one failed outcome straight to another.
    no_frequency = ""
    no_averages = ""

    @abstractmethod
    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course: ...

    def at_the_end(self, mission: Mission) -> tuple[float, float]:
        """Failed and working, for one draw."""
        start, elapsed = final_moment(frozenset(self.schedules), mission)
        course = self.at(Moments(np.array([start]), np.array([elapsed])))
        return np.asarray(sum(course.failed)).item(), np.asarray(course.working).item()


class Constant(Life):
    ages = False

    def __init__(self, failed: Sequence[Numbers], working: Numbers) -> None:
        self.course, self.outcomes = Course(failed, working), len(failed)

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        return self.course


def slope(function: Callable[[np.ndarray], Pair], ages: np.ndarray) -> Numbers:
    """The rise of the failed chance with age, by a central difference that is good to about nine digits."""
    ages, step = np.maximum(ages, 1e-12), 1e-5
    (failed, working), (later_failed, later_working) = function(ages * (1 - step)), function(ages * (1 + step))
    return np.where(failed < 0.5, later_failed - failed, working - later_working) / (2 * step * ages)


class Renewed(Life):
    """As new after each inspection, or with none at each take-off. `law` gives the chances at an age.

    `shares` divide its failures among the outcomes.
    """

    def __init__(
        self, law: Callable[[Numbers], Pair], schedule: Schedule | None, flying: bool, shares: Sequence[Numbers] = ()
    ) -> None:
        self.law, self.flying, self.shares = law, flying, shares
        self.schedules = (schedule,) if schedule else ()
        self.restored = self.as_new = bool(schedule or flying)
        self.settled = 0.0 if self.restored else math.inf
        self.outcomes = len(shares) or 1

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        if self.schedules:
            ages = moments.ages(self.schedules[0])
        else:
            ages = moments.elapsed if self.flying else moments.starts + moments.elapsed
        failed, working = self.law(ages)
        striking = self._divided(slope(self.law, ages)) if flows == Flows.BOTH else ()
        return Course(self._divided(failed), working, (), striking)

    def _divided(self, whole: Numbers) -> list[Numbers]:
        return [share * whole for share in self.shares] or [whole]


class Worn(Life):
    """Working at each take-off, but as old as the mission. `law` gives the chances after a cumulative hazard."""

    settled, restored = math.inf, True

    def __init__(self, hazard: Callable[[Numbers], Numbers], law: Callable[[Numbers], Pair]) -> None:
        self.hazard, self.law = hazard, law

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        def in_flight(elapsed: np.ndarray) -> Pair:
            return self.law(self.hazard(moments.starts + elapsed) - self.hazard(moments.starts))

        failed, working = in_flight(moments.elapsed)
        if flows < Flows.BOTH:
            return Course([failed], working)
        # The difference of two large hazards has too few digits for a step relative to a short elapsed time.
        ages = moments.starts + moments.elapsed
        growth = slope(lambda age: (self.hazard(age), -self.hazard(age)), ages)
        suffered = self.hazard(ages) - self.hazard(moments.starts)
        return Course([failed], working, (), [growth * slope(self.law, suffered)])


class Derived(Life):
    """A life that is a function of another, and so keeps its timetable."""

    def __init__(self, source: Life) -> None:
        self.source = source
        for trait, value in vars(Life).items():
            if not trait.startswith("_") and not callable(value):
                setattr(self, trait, getattr(source, trait))


class Copies(Derived):
    """Independent copies of a life with one outcome, of which `need` must work."""

    def __init__(self, source: Life, copies: int, need: int) -> None:
        super().__init__(source)
        self.copies, self.need = copies, need

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        one = self.source.at(moments, flows)
        chances = one.failed[0], one.working
        failed, working = groups.independent(self.copies, self.need, chances)
        pivotal = groups.pivotal(self.copies, self.need, chances) if one.mending or one.striking else 0.0
        return Course([failed], working, [pivotal * f for f in one.mending], [pivotal * f for f in one.striking])


class Scaled(Derived):
    """Failed with a `share` of the chance of a life with one outcome."""

    def __init__(self, source: Life, share: Numbers) -> None:
        super().__init__(source)
        self.share = share

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        whole, share = self.source.at(moments, flows), self.share
        working = whole.working + (1 - share) * whole.failed[0]
        mending, striking = ([share * flow for flow in each] for each in (whole.mending, whole.striking))
        return Course([share * whole.failed[0]], working, mending, striking)


class Spared(Derived):
    """Working wherever its source would be in one of the outcomes `spared`."""

    def __init__(self, source: Life, spared: Sequence[int]) -> None:
        super().__init__(source)
        self.spared = spared

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        course = self.source.at(moments, flows)
        failed, mending, striking = (
            [0.0 if outcome in self.spared else value for outcome, value in enumerate(each)]
            for each in (course.failed, course.mending, course.striking)
        )
        return Course(failed, sum((course.failed[each] for each in self.spared), course.working), mending, striking)
