"""The `detector` model: false alarms and missed faults of a test on a Gaussian residual."""

import dataclasses
from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from cachetools import LRUCache

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError, listing
from designer.language.expression import Expression
from designer.models.base import Context, Model, Outcome
from designer.models.detection.schema import DetectorSpec
from designer.models.sections import Curve, Plot, Section, Table, basis
from designer.numerics.alarms import run_lengths as alarms
from designer.numerics.alarms.chains import CorrelatedThreshold, Cusum, Ewma, Threshold, beyond

_MEANINGS = {
    "false_alarm": "chance of an alarm within the window, with no fault",
    "false_alarm_rate": "false alarms an hour",
    "missed_detection": "chance of no alarm by the deadline",
    "run_length": "mean samples to a false alarm",
    "delay": "mean samples to the alarm after a fault",
    "detection_rate": "one over that delay, per hour",
    "quadrature_error": "relative change at the last refinement",
}
_RECORD_MEANINGS = {
    "noise": "standard deviation in use",
    "correlation": "correlation in use",
    "recorded_alarms": "alarms that the record would have raised",
    "predicted_alarms": "alarms that the model expects in as many samples",
}

_TEST_OF_FIELD = {"persistence": "threshold", "drift": "cusum", "sides": "cusum", "weight": "ewma"}
_LATE_DEADLINE = "`deadline_samples` outlast the whole of `time`, so a late alarm still counts as timely. Check both."
_TOO_PERSISTENT = "`persistence` needs more samples than `deadline_samples` allow, so a fault is all but always missed."
_BLIND = "a one-sided cusum watches only for a rise, but a fault is a fall. Write `sides: 2`."


class Setting(NamedTuple):
    """A detector in units of its noise. Of several `cases` of fault, the worst counts."""

    test: Any
    cases: tuple[tuple[tuple[float, float], ...], ...]
    samples: int
    deadline: int


class Detector(Model):
    schema = DetectorSpec
    failure_probabilities = ("false_alarm", "false_alarm_rate", "missed_detection")
    dimensions = {"false_alarm_rate": "rate", "detection_rate": "rate"}
    spec: DetectorSpec

    def __init__(self, name: str, spec: DetectorSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        self.record = None
        if spec.record:
            from designer.models.detection.record import Record

            self.record = Record(spec.record, context.files)
        self.meanings = _MEANINGS | (_RECORD_MEANINGS if self.record else {})
        self.outputs = list(self.meanings)
        self._recent: LRUCache[Setting, alarms.Performance] = LRUCache(2)  # A duplex asks for the same again.

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterator[str]:
        spec = self.spec
        tests = self.context.possible_values(spec.test) if spec.test.names else {spec.test.chosen({})}
        given = spec.model_fields_set - ({"persistence"} if spec.persistence.constant == 1 else set())
        for key, test in _TEST_OF_FIELD.items():
            if key in given and tests is not None and test not in tests:
                yield f"{spec.place(key)}: only `test: {test}` uses this, and no design has that test."

    def noise(self, scope: Scope) -> float:
        return self.record.noise if self.record and self.spec.noise is None else self._needed("noise").number(scope)

    def _needed(self, key: str) -> Expression:
        if (expression := getattr(self.spec, key)) is None:
            raise self.spec.error(f"this test needs `{key}`. Add it.", "test")
        return expression

    def _test(self, scope: Scope, noise: float) -> Any:
        spec = self.spec
        kind, threshold = spec.test.chosen(scope), spec.threshold.number(scope) / noise
        persistence = spec.persistence.whole(scope)
        recorded = self.record.correlation if self.record and kind == "threshold" else 0.0
        correlation = recorded if spec.correlation is None else spec.correlation.number(scope)
        if kind == "threshold":
            plain = correlation == 0
            return (
                Threshold(threshold, persistence) if plain else CorrelatedThreshold(threshold, persistence, correlation)
            )
        if correlation:
            raise spec.error(f"only the threshold test takes a correlated residual, not {kind}.", "correlation")
        if persistence > 1 and not spec.test.names:
            raise spec.error(f"only the threshold test counts samples in a row, not {kind}.", "persistence")
        if kind == "ewma":
            return Ewma(threshold, self._needed("weight").number(scope))
        return Cusum(threshold, self._needed("drift").number(scope) / noise, spec.sides.whole(scope) == 2)

    def _cases(self, scope: Scope, noise: float, test: Any) -> tuple[tuple[tuple[float, float], ...], ...]:
        fault = self.spec.fault
        if fault.worst_of is None:
            sizes = [(each.size.number(scope) / noise, each.weight.number(scope)) for each in fault.sizes or ()]
            if not (total := sum(weight for _, weight in sizes)):
                raise fault.error("the weights are all 0. Give one size a positive weight.")
            return (tuple((size, weight / total) for size, weight in sizes if weight),)
        low, high = (end.number(scope) / noise for end in fault.worst_of)
        if low > high:
            raise fault.error("the range runs downwards. Write [low, high].", "worst_of")
        # Where the quiet region is convex and symmetric, the size nearest to zero is the hardest (Anderson).
        worst = [low if isinstance(test, Cusum) and not test.two_sided else min(max(0.0, low), high)]
        if isinstance(test, CorrelatedThreshold) and test.persistence > 1:
            worst += np.linspace(low, high, 9).tolist()
        return tuple(((size, 1.0),) for size in dict.fromkeys(worst))

    def setting(self, scope: Scope) -> Setting:
        spec, noise = self.spec, self.noise(scope)
        samples = spec.time.number(scope) * 3600 * spec.sample_rate.number(scope)
        if not 0.5 < samples <= 1e15:
            raise spec.error(f"the window holds {samples:g} samples. It must hold from 1 to 1e15.", "time")
        test = self._test(scope, noise)
        return Setting(test, self._cases(scope, noise, test), round(samples), spec.deadline_samples.whole(scope))

    def performance(self, setting: Setting) -> alarms.Performance:
        if (worst := self._recent.get(setting)) is None:
            test, cases, samples, deadline = setting
            try:
                found = [alarms.performance(test, case, samples, deadline) for case in cases]
            except DesignerError as error:
                raise DesignerError(error.message, self.spec.place()) from None
            worst = self._recent[setting] = max(found, key=lambda each: each.figures.missed_detection)
        return worst

    def evaluate(self, scope: Scope) -> Outcome:
        setting = self.setting(scope)
        found, hourly = self.performance(setting), 3600 * self.spec.sample_rate.number(scope)
        false_alarm, missed, run_length, delay = found.figures
        values = [false_alarm, hourly / run_length, missed, run_length, delay, hourly / delay, found.error]
        warnings: tuple[str, ...] = ()
        if self.record:
            raised, predicted, warnings = self.record.compare(setting.test, self.noise(scope), run_length)
            values += [self.noise(scope), getattr(setting.test, "correlation", 0.0), float(raised), predicted]
        one_sided = isinstance(setting.test, Cusum) and not setting.test.two_sided
        doubts = {
            _LATE_DEADLINE: setting.deadline > setting.samples,
            _TOO_PERSISTENT: getattr(setting.test, "persistence", 1) > setting.deadline,
            _BLIND: one_sided and any(size < 0 for case in setting.cases for size, _ in case),
        }
        warnings += tuple(text for text, applies in doubts.items() if applies)
        return Outcome(dict(zip(self.meanings, values)), warnings=warnings)

    def explain(self, scope: Scope) -> list[Section]:
        outputs, setting, noise = self.evaluate(scope).outputs, self.setting(scope), self.noise(scope)
        rows = [[name, value, self.meanings[name]] for name, value in outputs.items()]
        sizes = listing(f"{size * noise:g}" for case in setting.cases for size, _ in case)
        error = max(outputs["quadrature_error"], 1e-12)
        tested = [
            f"{setting.samples:,} healthy samples with noise {noise:g}.",
            f"A fault of {sizes}, to be found within {setting.deadline:,} samples.",
        ]
        tails = "Real noise: no `record` checks its tails."
        if self.record:
            tails = f"The noise's tails beyond its {len(self.record.samples):,} recorded samples."
        rests_on = basis(
            [f"The alarm's chances are good to {error:.0e}, if the noise is Gaussian."],
            tested,
            [tails, "Other sizes of fault, and faults that drift."],
        )
        return [Table("Detector", ["output", "value", "meaning"], rows), rests_on]

    def roc(self, scope: Scope) -> Plot:
        setting = self.setting(scope)

        def single(level: float) -> tuple[float, float]:
            return beyond(level, 0)[0], sum(weight * beyond(level, size)[0] for size, weight in setting.cases[0])

        def window(level: float) -> tuple[float, float]:
            test = dataclasses.replace(setting.test, threshold=level)
            figures = self.performance(setting._replace(test=test)).figures
            return figures.false_alarm, 1 - figures.missed_detection

        def curve(name: str, points: list[tuple[float, float]], style: Any) -> Curve:
            return Curve(name, [x for x, _ in points], [y for _, y in points], style)

        chosen, whole = setting.test.threshold, []
        for level in np.linspace(0.3 * chosen, 1.5 * chosen, 81 if setting.test.exact else 25).tolist():
            try:
                whole.append(window(level))
            except DesignerError:
                break
        marked = [window(chosen), *([single(chosen)] if setting.test == Threshold(chosen) else [])]
        curves = [
            curve("one sample against a level", [single(level) for level in np.linspace(0, 8, 161).tolist()], "line"),
            curve("whole window", whole, "dashed"),
            curve("this design", marked, "points"),
        ]
        return Plot("ROC curves", "chance of a false alarm", "chance of detection", curves)
