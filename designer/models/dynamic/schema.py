"""The fields of a `dynamic` model: what is tested, and what must hold."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from designer.language import limits
from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Anything,
    Count,
    Hours,
    KeyProblem,
    Name,
    OneOrMore,
    Passed,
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

BOUNDS = ("unreliability", "unreliability_lower")  # outputs


class Requirement(Spec):
    signal: Signal = about("The signal to judge.")
    metric: Literal["deviation", "rms", "overshoot", "settling_time", "maximum", "minimum"] = about(
        "What to measure in each window.", "deviation"
    )
    reference: Signal | None = about("As the default design gives it. Default: the signal itself.", None)
    target: Signal | None = about("In place of `reference`: as the same simulation gives it.", None)
    band: Positive | None = about("settling_time: how close to the reference counts as settled.", None)
    limit: Anything | None = about(
        "The most that is allowed (for minimum, the least). Without it, only measured.", None
    )
    after_failure: OneOrMore[Anything] = about("The limit after one failure, after two, and so on.", [])

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if (self.band is None) == (self.metric == "settling_time"):
            raise KeyProblem("band", "`band` and the metric settling_time go together. Give both or neither.")
        self.one_of("reference", "target", required=False)
        if self.metric == "overshoot" and self.target is not None:
            raise KeyProblem("target", "overshoot is a share of a fixed step. Give the set point as `reference`.")
        if self.metric in ("overshoot", "settling_time") and self.reference is None and self.target is None:
            raise KeyProblem("metric", "this needs a `reference`: the set point that the signal should reach.")
        for key in ("reference", "target"):
            if self.metric in ("maximum", "minimum") and getattr(self, key) is not None:
                raise KeyProblem(key, f"this metric has no {key}. Remove it, or subtract it in `signal`.")
        rule = Rule(unit="seconds" if self.metric == "settling_time" else "none")
        self.limit = self.limit and self.limit.under(rule)
        self.after_failure = [limit.under(rule) for limit in self.after_failure]
        return self

    @property
    def has_reference(self) -> bool:
        """Whether it is judged against the default design."""
        return self.metric not in ("maximum", "minimum") and self.target is None

    @property
    def is_limited(self) -> bool:
        return self.limit is not None or bool(self.after_failure)

    def limit_after(self, failures: int) -> Expression | None:
        return [self.limit, *self.after_failure][min(failures, len(self.after_failure))]


Changes = Annotated[
    dict[Name, Passed], BeforeValidator(lambda data: {} if data is None else data, json_schema_input_type=Any)
]


class DynamicSpec(DiagramSpec):
    time: Hours = about("Mission time, in hours.")
    window: PositiveSeconds = about("How long each sequence is simulated, in seconds.")
    inject_at: OneOrMore[Seconds] = about(
        "When in its window a sequence's newest failure strikes. Each instant of a list is a test.", 0, min_length=1
    )
    scenarios: dict[Name, Changes] = about("Named changes to the study's `values`. A sequence must survive each.", {})
    follow: Seconds = about("How much longer to simulate a sequence that ends its window heading for a limit.", 0)
    follow_all: Count = about("With `follow`: up to this many failures, even what seems settled is followed.", 1)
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

    def judged(self) -> list[Expression]:
        """Each requirement's signal, followed by its target if it has one."""
        return [signal for each in self.requirements.values() for signal in (each.signal, each.target) if signal]
