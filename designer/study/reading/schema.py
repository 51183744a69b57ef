"""The sections of a study file. Each model is validated by its own kind."""

from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Anything,
    Count,
    KeyProblem,
    Name,
    OneOrMore,
    PositiveCount,
    PositiveSeconds,
    Spec,
    Text,
    about,
    expression_field,
)
from designer.study.reading.statistics import Summary
from designer.study.reading.uncertain import UncertainSpec

Bound = Annotated[Expression, *expression_field(Rule(low=-1e300, high=1e300))]
WholeBound = Annotated[Expression, *expression_field(Rule(low=-1e15, high=1e15, whole=True))]
Step = Annotated[Expression, *expression_field(Rule(low=0, above=True))]
DRAWS = Rule(low=16, high=2**20, whole=True, unit="none")
DrawCount = Annotated[Expression, *expression_field(DRAWS)]
Sampler = Literal["auto", "nsga2", "tpe", "random"]


class ParameterSpec(Spec):
    description: Text = about("Words for the reader.", "")
    range: list[Bound] | None = about("Any real number in [low, high].", None, min_length=2, max_length=2)
    log: bool = about("Search the range on a logarithmic scale.", False)
    step: Step | None = about("Only low, low + step, ... of the range.", None)
    integers: list[WholeBound] | None = about("Any whole number in [low, high].", None, min_length=2, max_length=2)
    choices: Any = about("A list; a catalogue of entries with attributes; or a CSV or xlsx file of one.", None)
    default: Any = about("The value for `evaluate`, for the first design, and where `when` is false.", None)
    when: Anything | None = about("The parameter matters only where this holds.", None)

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.one_of("range", "integers", "choices")
        if self.range is None and (self.log or self.step):
            raise KeyProblem("log" if self.log else "step", "this goes with `range` only. Remove it.")
        if self.log and self.step:
            raise KeyProblem("step", "`log` and `step` exclude each other. Keep one.")
        return self


class ObjectiveSpec(Spec):
    minimize: Summary | None = about("The quantity to make small.", None)
    maximize: Summary | None = about("The quantity to make large.", None)
    log: bool | None = about("Sample and plot on a log scale. Default: for a model's failure probability.", None)

    @model_validator(mode="after")
    def _one_direction(self) -> Self:
        self.one_of("minimize", "maximize")
        return self


class SearchSpec(Spec):
    trials: PositiveCount = about("Designs that Optuna samples. A space with no more is enumerated.", 500)
    refine: Count | None = about("At most this many more evaluations near the front. Default: `trials`.", None)
    rechecks: PositiveCount | None = about("At most this many designs are rechecked.", None)
    batch: PositiveCount | None = about("Designs proposed at once, at least. Raise it for a cluster.", None)
    sampler: Sampler = about("auto takes tpe for up to 300 trials, and nsga2 for more.", "auto")
    seed: Count = about("The same seed gives the same front.", 0)
    time_limit: PositiveSeconds | None = about("The most seconds that one evaluation may take.", None)


class StudySpec(Spec):
    include: OneOrMore[str] = about("Study files to build on. What this file says wins; null removes.", [])
    name: Text = about("The study's name. Default: the file's.", "")
    description: Text = about("Words for the reader.", "")
    parameters: dict[Name, ParameterSpec] = about("What the search may vary.", {})
    values: dict[Name, Summary] = about("Constants, and quantities derived from parameters and outputs.", {})
    uncertain: dict[Name, UncertainSpec] = about("Distributions for some of the `values`.", {})
    draws: DrawCount | None = about("Draws of the uncertain inputs, rounded up to a power of two.", None)
    models: dict[Name, Any] = about("Named models. An output reads as model.output.", {})
    objectives: dict[str, ObjectiveSpec] = about("What to minimize or maximize.", {})
    constraints: dict[str, Summary] = about("Requirements: A <= B, A >= B or A == B.", {})
    baselines: dict[str, dict[str, Any]] = about("Named designs that are evaluated first and marked in reports.", {})
    search: SearchSpec = about("Budget, sampler and seed.", {})
    recheck: dict[Name, Summary] = about("Stricter values, with which the final front is evaluated again.", {})
