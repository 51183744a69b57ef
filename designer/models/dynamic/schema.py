"""The fields of a `dynamic` model: what is tested, and what must hold."""

from typing import Literal, Self

from pydantic import model_validator

from designer.language import limits
from designer.language.expression import Rule
from designer.language.schema import (
    Anything,
    Count,
    Hours,
    KeyProblem,
    Name,
    OneOrMore,
    Positive,
    PositiveCount,
    PositiveSeconds,
    Probability,
    Seconds,
    Spec,
    about,
)
from designer.models.dynamic.diagram.fields import Signal
from designer.models.dynamic.diagram.schema import DiagramSpec


class Requirement(Spec):
    signal: Signal = about("The signal to judge.")
    metric: Literal["deviation", "rms", "overshoot", "settling_time", "maximum", "minimum"] = about(
        "What to measure in each window.", "deviation"
    )
    reference: Signal | None = about("As the default design gives it. Default: the signal itself.", None)
    band: Positive | None = about("settling_time: how close to the reference counts as settled.", None)
    limit: Anything | None = about(
        "The most that is allowed (for minimum, the least). Without it, only measured.", None
    )
    after_failure: OneOrMore[Anything] = about("The limit after one failure, after two, and so on.", [])

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if (self.band is None) == (self.metric == "settling_time"):
            raise KeyProblem("band", "`band` and the metric settling_time go together. Give both or neither.")
        if self.metric in ("overshoot", "settling_time") and self.reference is None:
            raise KeyProblem("metric", "this needs a `reference`: the set point that the signal should reach.")
        if self.metric in ("maximum", "minimum") and self.reference is not None:
            raise KeyProblem("reference", "this metric has no reference. Remove it, or subtract it in `signal`.")
        rule = Rule(unit="seconds" if self.metric == "settling_time" else "none")
        self.limit = self.limit and self.limit.under(rule)
        self.after_failure = [limit.under(rule) for limit in self.after_failure]
        return self


class DynamicSpec(DiagramSpec):
    time: Hours = about("Mission time, in hours.")
    window: PositiveSeconds = about("How long each sequence is simulated, in seconds.")
    inject_at: Seconds = about("When in its window a sequence's newest failure strikes.", 0)
    depth: Count | None = about("The longest sequence to simulate.", None)
    gap: Probability | None = about("Explore until the bounds differ by at most this share of the upper.", None)
    max_sequences: PositiveCount = about("The most sequences to explore, as if none were lumped.", limits.SEQUENCES)
    shortcuts: Anything = about("false simulates every sequence from the start and to the end, as a check.", True)
    requirements: dict[Name, Requirement] = about("What a surviving sequence must meet.", min_length=1)

    @model_validator(mode="after")
    def _has_an_end(self) -> Self:
        if self.depth is None and self.gap is None:
            raise ValueError("give `depth` (the longest sequence of failures) or `gap` (how close the bounds must be).")
        return self
