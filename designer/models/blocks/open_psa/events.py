"""An imported basic event as a part. A built-in law of the mission time becomes the life that it describes."""

import math

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.readers.markup import Element
from designer.models.blocks.open_psa.formulas import LAWS, Call, Formula
from designer.models.blocks.parts.base import Hidden, Imported, fewest_for, lasting
from designer.models.blocks.parts.drawn import held_within, single
from designer.models.lifetimes import Chances
from designer.numerics.lives import groups
from designer.numerics.lives.chains import Chain, Member
from designer.numerics.lives.groups import Numbers, equals
from designer.numerics.lives.life import Constant, Course, Flows, Life, Renewed, Worn, slope
from designer.numerics.lives.proof_test import ProofTest, Tested
from designer.numerics.lives.timetable import Mission, Moments, Schedule


class BasicEvent(Imported):
    def __init__(self, name: str, element: Element, formula: Formula) -> None:
        super().__init__(name, formula.reads)
        self.element, self.formula = element, formula
        self.timed, self.deviates = formula.timed, formula.deviates
        self.kept_up = bool(formula.tests) or formula.repairs
        law = formula.law
        is_of_time = law and law.arguments[-1].is_the_time and not any(each.timed for each in law.arguments[:-1])
        self.law = law if is_of_time else None
        self.kind = self.law.element.tag if self.law else ""

    def chances(self, scope: Scope, time: float) -> Chances:
        if law := self.formula.law:
            return law.apply(LAWS[law.element.tag][0], scope, time)
        failed = self.probability(scope, time)
        return failed, 1 - failed

    def probability(self, scope: Scope, time: Numbers, factor: Numbers = 1.0) -> Numbers:
        failed = self.formula.value(scope, time)
        failed = failed if equals(factor, 1) else failed * factor
        if isinstance(failed, np.ndarray) and failed.ndim == 2:
            return held_within(failed, 1, f"the probability of {self.name}", scope)
        for extreme in (failed.min(), failed.max()) if isinstance(failed, np.ndarray) else (failed,):
            if not 0 <= extreme <= 1:
                raise self.element.error(f"a probability lies between 0 and 1, but this is {extreme:g}.")
        return failed

    def _arguments(self, law: Call, scope: Scope, factor: Numbers = 1.0) -> list[Numbers]:
        """Those of its law, without the time. `factor` is on the rates of failure."""
        values = [each.value(scope, 0.0) for each in law.arguments[:-1]]
        if self.kind == "Weibull" and not equals(factor, 1):
            raise self.element.error(f"'{self.name}' has a Weibull law, which takes no `error_factor`. Remove that.")
        failing = [1] if self.kind == "GLM" else [0, 1] if len(values) == 10 else [0]
        for index, value in enumerate(values):
            values[index] = value = value * factor if index in failing else value
            if isinstance(value, np.ndarray):
                high = 1 if (self.kind, index) == ("GLM", 0) else math.inf
                values[index] = held_within(value, high, f"a number in the law of {self.name}", scope)
        # The law refuses what is out of its range.
        lowest = [float(value.min()) if isinstance(value, np.ndarray) else value for value in values]
        law.checked(LAWS[self.kind][0], [*lowest, 0.0])
        return values

    def rate(self, scope: Scope) -> Numbers | None:
        return self._arguments(self.law, scope)[0] if self.law and self.kind == "exponential" else None

    def life(self, scope: Scope, mission: Mission, factor: Numbers = 1.0) -> Life:
        flying = bool(mission.flight)
        if not self.timed:
            if self.formula.law and equals(factor, 1) and not isinstance(self.formula.value(scope, 0.0), np.ndarray):
                failed, working = self.chances(scope, 0.0)
                return Constant([failed], working)
            return Constant([failed := self.probability(scope, 0.0, factor)], 1 - failed)
        if self.law is None:
            return _Written(self, scope, mission, factor)
        values = self._arguments(self.law, scope, factor)
        if self.kind == "Weibull":
            scale, shape, shift = (*values, 0.0)[:3]

            def hazard(age: Numbers) -> Numbers:
                return groups.weibull_hazard(np.maximum(age - shift, 0.0), scale, shape)

            return (
                Worn(hazard, groups.after_hazard)
                if flying
                else Renewed(lambda age: groups.after_hazard(hazard(age)), None, False)
            )
        if len(values) == 10:
            if flying:
                raise self.element.error(
                    "a test that takes time does not fit between flights. Override it with `inspected`."
                )
            return Tested(ProofTest(*map(single, values)), mission.time)
        if self.kind == "exponential" or (self.kind == "periodic-test" and len(values) == 3):
            schedule = _schedule(values[1], values[2], mission) if values[1:] else None
            return Renewed(lambda age: groups.after_hazard(values[0] * age), schedule, flying)
        return self._chain(values, mission)

    def _chain(self, values: list[Numbers], mission: Mission) -> Chain:
        if self.kind == "GLM":
            on_demand, rate, repair = values
            return Chain([Member([rate], [1.0], 1.0 * repair)], None, mission, failed_at_first=on_demand)
        repair = 1.0 * values[1] if len(values) == 4 else 0.0
        is_mended = len(values) == 3 or not equals(repair, 0)
        schedule = _schedule(values[-2], values[-1], mission) if is_mended else None
        return Chain([Member([values[0]], [0.0], repair, self.kind != "exponential")], schedule, mission)

    def chain(self, scope: Scope, mission: Mission) -> Chain:
        if not self.timed:
            return lasting(self.probability(scope, 0.0))
        values = self._arguments(self.law, scope) if self.law and self.kind != "Weibull" else []
        if len(values) in (0, 10) or (self.kind == "GLM" and mission.flight and not equals(values[0], 0)):
            return super().chain(scope, mission)
        return self._chain(values, mission)

    def fewest(self, scope: Scope) -> list[float]:
        if not self.timed:
            return [fewest_for(self.chances(scope, 0.0)[0])]
        return [fewest_for(0.0) if self.rate(scope) == 0 else 1.0]

    def hidden(self, scope: Scope, mission: Mission) -> list[Hidden]:
        tests = [test_timing(test, scope) for test in self.formula.tests]
        rates = [test.arguments[0].value(scope, 0.0) for test in self.formula.tests]
        found = [Hidden(self.name, rate, interval) for rate, (interval, _, _) in zip(rates, tests)]
        is_never_found = self.timed and not self.kept_up and not mission.flight
        return [Hidden(self.name, self.rate(scope), None)] if is_never_found else found


def _schedule(interval: Numbers, first: Numbers, mission: Mission) -> Schedule:
    return Schedule(single(interval), single(first) or single(interval), mission.flight)


def test_timing(test: Call, scope: Scope) -> tuple[float, float, float]:
    """The interval, the first test, and a test's duration."""
    count = len(test.arguments)
    positions = (3, 4, 6) if count == 11 else (count - 3, count - 2)
    interval, first, duration = (*(single(test.arguments[at].value(scope, 0.0)) for at in positions), 0.0)[:3]
    return interval, first, duration


class _Written(Life):
    """Any other formula of the time. With flights, its time starts again at each take-off."""

    settled, restored = math.inf, True  # Nothing is known of it beyond the mission.

    def __init__(self, event: BasicEvent, scope: Scope, mission: Mission, factor: Numbers) -> None:
        self.event, self.scope, self.factor, self.flying = event, scope, factor, bool(mission.flight)
        tests = event.formula.tests
        if tests and (self.flying or not all(test.arguments[-1].is_the_time for test in tests)):
            self.no_averages = (
                f"the periodic test within the formula of '{event.name}' cannot be followed through time."
            )
            if self.flying:
                raise event.element.error(f"{self.no_averages} Override the event with `rate` and `inspected`.")
        timings = [test_timing(test, scope) for test in tests if not self.no_averages]
        self.schedules = tuple(
            Schedule(each, first + after) for each, first, lasts in timings for after in {0.0, lasts}
        )
        if not event.formula.is_a_lifetime:
            self.no_frequency = f"the formula of '{event.name}' hides how often it fails. Let its law stand alone."

    def _law(self, times: np.ndarray) -> groups.Pair:
        failed = self.event.probability(self.scope, times, self.factor)
        return failed, 1 - failed

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        times = moments.elapsed if self.flying else moments.starts + moments.elapsed
        if self.schedules:  # On the right side of a test, in spite of rounding.
            times = times * np.where(moments.elapsed > 0, 1 - 1e-14, 1 + 1e-14)
        failed, working = self._law(times)
        return Course([failed], working, (), [slope(self._law, times)] if flows == Flows.BOTH else ())
