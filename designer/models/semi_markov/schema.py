"""The fields of a `semi_markov` model."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, PlainValidator, TypeAdapter, ValidationInfo

from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Count,
    Hours,
    Name,
    Number,
    OneOrMore,
    Positive,
    Probability,
    Spec,
    about,
    expression_field,
)
from designer.models.base import ModelSpec
from designer.models.linear import LinearSystem, rectangular

SignedRate = Annotated[Expression, *expression_field(Rule(unit="per hour"))]
Samples = Annotated[Expression, *expression_field(Rule(low=1, high=100_000, whole=True, unit="none"))]
Rates = Annotated[list[list[SignedRate]], AfterValidator(rectangular)]
Chances = Annotated[list[list[Probability]], AfterValidator(rectangular)]


class PlantBlock(LinearSystem):
    input: OneOrMore[Number] = about("Each input, as a linear expression of signals.", min_length=1)
    outputs: list[Name] | None = about("Names for several outputs, which read as block.name.", None)
    uncertain: bool = about("An unknown stable system with a gain of at most 1, drawn anew for each sample.", False)


class Plant(Spec):
    disturbances: list[Name] = about("Exogenous inputs: commands, disturbances and noises.", min_length=1)
    controls: list[Name] = about("The controller's outputs.", min_length=1)
    blocks: dict[Name, PlantBlock] = about("Linear systems. A block with only an `input` is a sum.")
    errors: list[Number] = about("The weighted outputs whose norm is judged.", min_length=1)
    measurements: list[Number] = about("The controller's inputs.", min_length=1)
    arguments: dict[Name, Number] = about("Numbers for this plant, so that modes can share the rest.", {}, alias="with")


class Controller(LinearSystem):
    synthesis: Literal["hinf", "lqr"] | None = about("Design it for its mode's plant, in place of giving it.", None)
    margin: Positive = about("hinf: how far above the optimal norm to design.", 0.01)
    arguments: dict[Name, Number] = about("The plant's numbers to change for the design only.", {}, alias="with")


class Loops(Spec):
    plants: list[Plant] = about("One for each true mode.", min_length=1)
    controllers: list[Controller] = about(
        "One for each diagnosed mode: controls = controller(measurements).", min_length=1
    )
    norm: Literal["hinf", "h2"] = about("The norm from disturbances to errors.", "hinf")
    bounds: list[Positive] = about("The largest acceptable norm in each true mode.")
    uncertain: dict[Name, Annotated[list[Number], Field(min_length=2, max_length=2)]] = about(
        "Numbers in the plants that are drawn uniformly from [low, high]. Designs use the middle.", {}
    )
    band: list[Positive] = about(
        "Corner frequencies of uncertain blocks, in rad/s.", [0.1, 100], min_length=2, max_length=2
    )
    samples: Samples = about("Plants to draw. Every design meets the same draws.", 200)
    seed: Count = about("For the draws.", 0)


def _performance(data: Any, info: ValidationInfo) -> Any:
    if isinstance(data, dict):
        return Loops.model_validate(data, context=info.context)
    return TypeAdapter(Chances).validate_python(data, context=info.context)


class SemiMarkovSpec(ModelSpec):
    time: Hours | None = about("For reliability and unreliability, in hours.", None)
    deadline: Hours = about("How long the objective may be missed, in hours.")
    faults: Rates = about("Rates from the row's true mode to the column's. The diagonal is 0, or a generator's.")
    diagnosis: list[Rates] = about("For each true mode, the rates between diagnosed modes.", min_length=1)
    method: Literal["stationary", "joint"] | None = about(
        "Whether the diagnosis is taken as stationary, or followed. Default: stationary, where that can be trusted.",
        None,
    )
    performance: Annotated[Any, PlainValidator(_performance, json_schema_input_type=Chances | Loops)] = about(
        "The chance that the objective is met, by true and diagnosed mode; or the loops to compute it from."
    )
