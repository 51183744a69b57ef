"""The fields of a diagram, and of each kind of block."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from designer.language.schema import (
    Amount,
    Coefficient,
    Count,
    Hertz,
    KeyProblem,
    Name,
    Number,
    OneOrMore,
    Positive,
    PositiveCount,
    PositiveSeconds,
    Seconds,
    Spec,
    Word,
    about,
    by_kind,
    word_field,
)
from designer.models.base import ModelSpec
from designer.models.dynamic.diagram.fields import Argument, Block, Channels, Host, Signal
from designer.models.linear import LinearSystem, Matrix
from designer.models.user_code import names_python

Method = Annotated[Word, *word_field("median", "mean", "min", "max", "agreement")]
Pair = Annotated[list[Coefficient], Field(min_length=2, max_length=2)]
MOST_STATES = 200


class Filter(Block):
    input: Channels = about("A signal or an expression of signals; a list or mapping of them makes channels.")


class Joint(Block):
    inputs: OneOrMore[Signal] = about("The signals to combine. A block with copies gives all of them.", min_length=1)


class Linear(LinearSystem, Filter):
    initial: OneOrMore[Number] | None = about("The state at the start. Default: zero.", None)
    files: OneOrMore[str] = about("Other files that a Python `system` imports or opens.", [])


def _as_equation(data: Any) -> Any:
    return data if isinstance(data, dict) else {"derivative": data}


class Equation(Spec):
    derivative: Signal = about("The change in a second. It reads the block's states, and any signal, held over a step.")
    initial: Number = about("The value at the start.", 0)


class Ode(Block):
    states: dict[Name, Annotated[Equation, BeforeValidator(_as_equation, json_schema_input_type=Any)]] | None = about(
        "The states, which are also the output's channels.", None, min_length=1, max_length=MOST_STATES
    )
    system: str | None = about("In place of `states`: a python-control system, as file.py:name.", None)
    input: Channels | None = about("The system's inputs, by label or in order; or names for the derivatives.", None)
    initial: Channels | None = about("The system's state at the start, by label or in order. Default: zero.", None)
    set: dict[str, Coefficient] = about("The system's parameters, or numbers for the derivatives, by name.", {})
    files: OneOrMore[str] = about("Other files that the system's file imports or opens.", [])

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        self.one_of("states", "system")
        if self.system is not None and not names_python(self.system):
            raise KeyProblem("system", "write it as file.py:name. For saved matrices use kind: state_space.")
        if self.states is not None:
            if self.initial is not None or self.files:
                key = "files" if self.files else "initial"
                raise KeyProblem(key, "this goes with `system`. With `states`, each state has its own `initial`.")
            if any(name.startswith("[") for name in self.input or ()):
                raise KeyProblem("input", "name each input, as in {torque: sum(motor)}, for the derivatives to read.")
            for key in ("input", "set"):
                for name in (getattr(self, key) or {}).keys() & {*self.states, *(self.set if key == "input" else ())}:
                    raise KeyProblem(key, f"the block has two things named '{name}'. Rename one.")
        return self


class Fmu(Block):
    file: str = about("An FMI 2 or 3 co-simulation unit.")
    input: Channels | None = about("The unit's inputs, by name or in order.", None)
    outputs: list[str] | dict[Name, str] | None = about(  # type: ignore[assignment]
        "The unit's variables to read, or a mapping of channel names to them. Default: all its outputs.", None
    )
    set: dict[str, Coefficient] = about("The unit's parameters and start values, by name.", {})


class Lookup(Filter):
    points: list[Pair] | None = about("One input: [input, output] pairs, joined by straight lines.", None, min_length=1)
    rows: OneOrMore[Coefficient] | None = about("Two inputs: the first one's value at each row of the table.", None)
    columns: OneOrMore[Coefficient] | None = about("Two inputs: the second one's value at each column.", None)
    table: Matrix | None = about("Two inputs: the outputs, as a list of rows.", None)

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if [bool(getattr(self, key)) for key in ("rows", "columns", "table")] != [self.points is None] * 3:
            raise ValueError("give `points` for one input, or `rows`, `columns` and `table` for two.")
        return self


class Pid(Filter):
    kp: Number = about("Proportional gain.", 0)
    ki: Number = about("Integral gain. The integral includes this step's error.", 0)
    kd: Number = about("Derivative gain, on the backward difference.", 0)
    low: Number | None = about("Lower limit of the output, and of the integral term if it is below 0.", None)
    high: Number | None = about("Upper limit of the output, and of the integral term if it is above 0.", None)


class Gain(Filter):
    gain: Signal = about("The factor. It may read signals, such as a monitor's.")


class Delay(Filter):
    delay: Seconds = about("A whole number of steps, in seconds.")
    initial: Number = about("The output until the first input arrives.", 0)


class Saturation(Filter):
    low: Number | None = about("The lowest output.", None)
    high: Number | None = about("The highest output.", None)


class RateLimit(Filter):
    limit: Amount = about("The largest change in a second.")
    initial: Number = about("The output before the first step.", 0)


class Quantiser(Filter):
    step: Positive = about("The resolution.")
    rounding: Literal["nearest", "up", "down"] = about("Which way to round.", "nearest")


class Sum(Joint):
    pass


class Voter(Joint):
    method: Method = about("median, mean, min, max, or agreement: the median of the most that agree.", "median")
    tolerance: Amount | None = about("agreement: k values agree if they span less than k - 1 times this.", None)
    fallback: Number = about("agreement: the output when no two agree.", 0)


class Monitor(Block):
    persistence: PositiveCount = about("Steps in a row before the output turns from 0 to 1.", 1)
    latch: bool = about("Stay at 1 once tripped.", True)


class RangeMonitor(Monitor, Saturation):
    pass


class FrozenMonitor(Monitor, Filter):
    tolerance: Amount = about("The largest change between steps that counts as none.", 0)


class ComparisonMonitor(Monitor, Joint):
    tolerance: Amount = about("The largest difference between the inputs that is accepted.", 0)


class Source(Block):
    pass


class Step(Source):
    amplitude: Number = about("The size of the step.")
    at: Seconds = about("When it comes.", 0)
    offset: Number = about("The value before.", 0)


class Ramp(Source):
    slope: Number = about("The change in a second.")
    at: Seconds = about("When it starts.", 0)
    offset: Number = about("The value before.", 0)


class Sine(Source):
    amplitude: Number = about("The peak value. The wave starts positive.")
    period: PositiveSeconds = about("In seconds.")
    offset: Number = about("The mean value.", 0)


class Square(Sine):
    pass


class Profile(Source):
    points: list[Pair] = about("[seconds, value] pairs, joined by straight lines.", min_length=1)
    period: PositiveSeconds | None = about("Repeat after this long.", None)


class Noise(Source):
    deviation: Amount = about("The standard deviation of white Gaussian noise. Each copy has its own.")


BLOCKS: dict[str, type[Spec]] = {
    "expression": Filter,
    "state_space": Linear,
    "transfer_function": Linear,
    "ode": Ode,
    "fmu": Fmu,
    "lookup": Lookup,
    "pid": Pid,
    "gain": Gain,
    "sum": Sum,
    "delay": Delay,
    "saturation": Saturation,
    "rate_limit": RateLimit,
    "quantiser": Quantiser,
    "voter": Voter,
    "range_monitor": RangeMonitor,
    "frozen_monitor": FrozenMonitor,
    "comparison_monitor": ComparisonMonitor,
    "step": Step,
    "ramp": Ramp,
    "sine": Sine,
    "square": Square,
    "profile": Profile,
    "noise": Noise,
}
AnyBlock = Annotated[Any, by_kind(BLOCKS, lambda data: "group" if data.keys() & {"blocks", "use"} else "expression")]


class Group(Block):
    blocks: dict[Name, AnyBlock] = about("The blocks inside. They read each other, and blocks outside, by name.", {})
    output: Channels | None = about("The group's own output, which its failures act on.", None)
    use: str | None = about("The entry of `groups` that this one is made from.", None)
    arguments: dict[Name, Argument] = about("Names for the inside: signals or numbers from outside.", {}, alias="with")


BLOCKS["group"] = Group


class Template(Spec):
    blocks: dict[Name, AnyBlock] = about("The blocks. They read each other, the names under `with`, and the top level.")
    output: Channels | None = about("The group's own output.", None)


class DiagramSpec(ModelSpec):
    sample_rate: Hertz = about("Simulation steps a second.")
    seed: Count = about("For noise and random failures.", 0)
    groups: dict[Name, Template] = about("Groups of blocks to `use` more than once.", {})
    hosts: dict[Name, Host] = about("Shared modules. One that fails takes every block that it hosts along.", {})
    blocks: dict[Name, AnyBlock] = about("The diagram.")
