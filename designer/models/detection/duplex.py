"""The `duplex` model: a monitored primary with a backup, by equations 16 and A2 of Hu and Seiler."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.models.base import Context, Model, Outcome, uses
from designer.models.detection.detector import Detector
from designer.models.detection.schema import DuplexSpec
from designer.models.lifetimes import NO_FACTOR_ON_WEAR, absurd_rate, after_hazard
from designer.models.sections import Section, Table, basis
from designer.numerics.alarms.run_lengths import Performance

_TERMS = {
    "both_failed": "both parts fail",
    "after_false_alarm": "a false alarm hands over to a backup that fails",
    "after_missed_fault": "the primary fails and no alarm comes in time",
}
_SHORTEST_MTBF = 0.01  # hours


class Duplex(Model):
    schema = DuplexSpec
    outputs = failure_probabilities = ("unreliability", *_TERMS, "approximation")
    spec: DuplexSpec

    def __init__(self, name: str, spec: DuplexSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        detector = context.model(spec.detector, spec.place("detector"))
        if not isinstance(detector, Detector):
            raise spec.error(f"'{spec.detector}' is a {detector.spec.kind} model. Name a detector.", "detector")
        self.detector = detector

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        return uses([self.spec, self.detector.spec])

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterator[str]:
        def numbers(field: Expression | None) -> list[float]:
            return [each for each in (field and self.context.possible_values(field)) or () if isinstance(each, float)]

        exposure = min(numbers(self.detector.spec.time), default=0.0)
        for life in (self.spec.primary, self.spec.backup):
            if (
                life.rate
                and not life.rate.has_unit
                and (text := absurd_rate(max(numbers(life.rate), default=0), exposure))
            ):
                yield f"{life.rate.place}: {text}"
            if life.mtbf and not life.mtbf.has_unit and min(numbers(life.mtbf), default=1) < _SHORTEST_MTBF:
                yield f"{life.mtbf.place}: this is under a minute. If it is a failure rate, write `rate`."
            if life.weibull and life.error_factor:
                yield f"{life.error_factor.place}: {NO_FACTOR_ON_WEAR}"

    def evaluate(self, scope: Scope) -> Outcome:
        spec, time = self.spec, self.detector.spec.time.number(scope)
        found = self.detector.performance(self.detector.setting(scope))
        rates, shared = (spec.primary.constant_rate(scope), spec.backup.constant_rate(scope)), 0.0
        if share := spec.common_cause.number(scope):
            if rates[0] is None or rates[1] is None:
                raise spec.error("this needs constant rates. Give `rate` or `mtbf` for both parts.", "common_cause")
            shared = share * min(rates[0], rates[1])
        (primary, primary_works), (backup, backup_works) = (
            life.chances(scope, time) if rate is None else after_hazard((rate - shared) * time)
            for life, rate in zip((spec.primary, spec.backup), rates)
        )
        if rates[0] is not None:
            missed = found.missed_at_constant_hazard((rates[0] - shared) * time / found.samples)
        else:
            missed = self._missed_by_age(scope, found, time)
        shock, no_shock = after_hazard(shared * time)
        terms = (
            shock + no_shock * primary * backup,
            no_shock * found.figures.false_alarm * primary_works * backup,
            no_shock * missed * backup_works,
        )
        approximation = terms[0] + terms[1] + no_shock * found.figures.missed_detection * primary * backup_works
        return Outcome(dict(zip(self.outputs, (min(1.0, math.fsum(terms)), *terms, approximation))))

    def _missed_by_age(self, scope: Scope, found: Performance, time: float) -> float:
        weibull = self.spec.primary.weibull
        if weibull is None:  # A bare probability is that of being failed from the first sample.
            return self.spec.primary.chances(scope, time)[0] * found.figures.missed_detection
        scale, shape = weibull.scale.number(scope) / time * found.samples, weibull.shape.number(scope)

        def fails_at(sample: np.ndarray) -> np.ndarray:
            with np.errstate(divide="ignore", over="ignore"):
                hazard = np.minimum((sample / scale) ** shape, 1e300)
                earlier = shape * np.log1p(-1 / sample)
            return np.exp(-hazard * np.exp(earlier)) * -np.expm1(hazard * np.expm1(earlier))

        return found.missed_for(fails_at)

    def explain(self, scope: Scope) -> list[Section]:
        outputs = self.evaluate(scope).outputs
        total = outputs["unreliability"]
        one, works = self.spec.primary.chances(scope, self.detector.spec.time.number(scope))
        terms = [[words, outputs[name], outputs[name] / total if total else 0.0] for name, words in _TERMS.items()]
        others = [
            ["this duplex, exact", total],
            ["this duplex, by the approximation that ignores earlier alarms", outputs["approximation"]],
            ["simplex: the primary alone", one],
            ["triplex: two of three such parts, independent, with a perfect voter", one**3 + 3 * one**2 * works],
        ]
        shared = self.spec.common_cause.number(scope)
        return [
            Table("Why the pair fails", ["cause", "probability", "share"], terms),
            Table("Comparison", ["architecture", "unreliability"], others),
            self.detector.roc(scope),
            basis(
                tested=["The primary's failure or a false alarm at every sample of the mission."],
                not_tested=[
                    "A failure of the monitor or of the switch.",
                    *["A cause that fails both parts: `common_cause` is 0."] * (not shared),
                ],
            ),
        ]
