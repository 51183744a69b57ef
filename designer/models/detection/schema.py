"""The fields of the `detector` and `duplex` models."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Amount,
    Hertz,
    Number,
    Positive,
    PositiveCount,
    PositiveHours,
    Probability,
    Spec,
    Text,
    Word,
    about,
    expression_field,
    word_field,
)
from designer.models.base import ModelSpec
from designer.models.lifetimes import Lifetime

Weight = Annotated[Expression, *expression_field(Rule(low=0, above=True, high=1, unit="none"))]
Correlation = Annotated[Expression, *expression_field(Rule(low=-0.999999, high=0.999999, unit="none"))]
Sides = Annotated[Expression, *expression_field(Rule(low=1, high=2, whole=True, unit="none"))]
TestName = Annotated[Word, *word_field("threshold", "cusum", "ewma")]


class FaultSize(Spec):
    size: Number = about("The residual's mean under this fault.")
    weight: Amount = about("How likely this size is, relative to the others.", 1)


class Fault(Spec):
    sizes: list[FaultSize] | None = about("A weighted list of sizes.", None, min_length=1)
    worst_of: list[Number] | None = about("The range [low, high] of sizes.", None, min_length=2, max_length=2)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        self.one_of("sizes", "worst_of")
        return self


def _as_fault(data: Any) -> Any:
    if isinstance(data, list) and not all(isinstance(each, dict) for each in data):
        raise ValueError("write a range as {worst_of: [low, high]}, and several sizes as [{size: a}, {size: b}].")
    return data if isinstance(data, dict) else {"sizes": data if isinstance(data, list) else [{"size": data}]}


class RecordSpec(Spec):
    file: str = about("A CSV or xlsx file of healthy residuals, one sample a row.")
    column: Text | None = about("The column to read. Default: the only one.", None)


class DetectorSpec(ModelSpec):
    test: TestName = about("threshold, cusum or ewma.", "threshold")
    threshold: Amount = about("The alarm level, in the residual's units.")
    persistence: PositiveCount = about("threshold test: samples in a row above the level.", 1)
    drift: Amount | None = about("cusum test: what is taken off each sample.", None)
    sides: Sides = about("cusum test: 1 watches for a rise, 2 for a rise or a fall.", 1)
    weight: Weight | None = about("ewma test: the weight of the newest sample.", None)
    noise: Positive | None = about("The healthy residual's standard deviation. Default: the record's.", None)
    correlation: Correlation | None = about("threshold test: correlation of neighbouring samples.", None)
    record: RecordSpec | None = about("Recorded healthy residuals.", None)
    fault: Annotated[Fault, BeforeValidator(_as_fault, json_schema_input_type=Any)] = about(
        "The residual's mean after a fault: a size, a list of {size, weight}, or {worst_of: [low, high]}."
    )
    sample_rate: Hertz = about("Samples a second.")
    deadline_samples: PositiveCount = about("A fault is missed if no alarm comes within this many samples.")
    time: PositiveHours = about("The window for false alarms, in hours.")

    @model_validator(mode="after")
    def _has_noise(self) -> Self:
        if self.noise is None and self.record is None:
            raise ValueError("give `noise`, or a `record` to take it from.")
        return self


class DuplexSpec(ModelSpec):
    detector: str = about("The detector model that monitors the primary.")
    primary: Lifetime = about("The lifetime of the part in use at the start.")
    backup: Lifetime = about("The lifetime of the part that takes over on an alarm.")
    common_cause: Probability = about("The share of the smaller rate that fails both at once.", 0)
