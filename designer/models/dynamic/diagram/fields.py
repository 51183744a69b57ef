"""What all blocks of a `dynamic` model have in common: signals, copies, hosts and failure modes."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, model_validator

from designer.language import limits
from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Amount,
    Anything,
    ErrorFactor,
    KeyProblem,
    Name,
    Number,
    PositiveSeconds,
    Probability,
    Rate,
    Spec,
    Text,
    Word,
    about,
    expression_field,
    word_field,
)

SIGNAL_FUNCTIONS = dict.fromkeys(("sum", "mean", "count", "own", "previous", "handled"), (1, 1.0))
Signal = Annotated[Expression, *expression_field(Rule(unit="none", functions=SIGNAL_FUNCTIONS))]
Argument = Annotated[Expression, *expression_field(Rule(unit="passed", functions=SIGNAL_FUNCTIONS))]
FewCopies = Annotated[Expression, *expression_field(Rule(low=0, high=limits.SIMULATED_COPIES, whole=True, unit="none"))]


def _as_channels(data: Any) -> Any:
    """Unnamed channels get keys that are no names."""
    if isinstance(data, dict):
        return data
    return {f"[{number}]": item for number, item in enumerate(data if isinstance(data, list) else [data], 1)}


Channels = Annotated[dict[str, Signal], BeforeValidator(_as_channels, json_schema_input_type=Any)]

EffectKind = Literal[
    "omission", "stuck", "gain", "bias", "delay", "random", "forced", "changed", "drift", "oscillation", "noise"
]
_NEEDS = {
    "gain": ("gain",),
    "bias": ("bias",),
    "delay": ("delay",),
    "random": ("low", "high"),
    "forced": ("to",),
    "changed": ("set",),
    "drift": ("slope",),
    "oscillation": ("amplitude", "period"),
    "noise": ("deviation",),
}


class Effect(Spec):
    kind: EffectKind | None = about("What happens to the output. Default: the mode's name.", None)
    gain: Number | None = about("gain: the factor on the output.", None)
    bias: Number | None = about("bias: what is added to the output.", None)
    delay: PositiveSeconds | None = about("delay: how late the output comes, in seconds.", None)
    low: Number | None = about("random: the lowest output.", None)
    high: Number | None = about("random: the highest output.", None)
    to: Signal | None = about("forced: the value or signal that the output takes.", None)
    set: dict[str, Any] | None = about("changed: new values for the block's own fields.", None)
    slope: Number | None = about("drift: what is added to the output in each second since the failure.", None)
    amplitude: Number | None = about("oscillation: the peak of the sine that is added, from the failure on.", None)
    period: PositiveSeconds | None = about("oscillation: its period, in seconds.", None)
    deviation: Amount | None = about("noise: the standard deviation of the white Gaussian noise that is added.", None)
    duration: PositiveSeconds | None = about("The effect ends after this many seconds. Default: never.", None)
    repeat: PositiveSeconds | None = about("With `duration`: the period at which the effect returns.", None)

    @model_validator(mode="after")
    def _fields_fit(self) -> Self:
        if self.kind is None:
            raise ValueError("say what the failure does with `kind`: " + ", ".join(get_args(EffectKind)) + ".")
        for kind, keys in _NEEDS.items():
            for key in keys:
                if (getattr(self, key) is None) == (kind == self.kind):
                    wrong = (
                        f"a {kind} failure needs `{key}`. Add it." if kind == self.kind else f"only for kind {kind}."
                    )
                    raise KeyProblem(key, wrong)
        if self.repeat is not None and self.duration is None:
            raise KeyProblem("repeat", "an effect returns only if it ends. Give it a `duration`.")
        return self


def _as_effect(data: Any) -> Any:
    return None if data == "flagged" else {"kind": data} if isinstance(data, str) else data


class Mode(Effect):
    rate: Rate = about("Per hour, from the healthy part. 0 for a mode that only `then` leads to.")
    error_factor: ErrorFactor | None = about("Makes it lognormal: the 95th percentile over the median.", None)
    coverage: Probability | None = about("The share of the rate that is handled.", None)
    handled: Annotated[Effect | None, BeforeValidator(_as_effect, json_schema_input_type=Any)] = about(
        "What a handled failure does: omission, stuck, an effect, or flagged (the same, but handled() reads 1).",
        "omission",
    )
    then: dict[str, Rate] = about("Modes that this one leads to, with their rates.", {})


def _kinds_from_names(modes: Any) -> Any:
    if not isinstance(modes, dict):
        return modes
    return {
        name: {"kind": name, **mode} if isinstance(mode, dict) and name in get_args(EffectKind) else mode
        for name, mode in modes.items()
    }


class Part(Spec):
    description: Text = about("Words for the reader.", "")
    failures: Annotated[dict[Name, Mode], BeforeValidator(_kinds_from_names)] = about("Its failure modes.", {})
    cost: Amount = about("Cost of one copy.", 0)
    mass: Amount = about("Mass of one copy.", 0)


class Host(Part):
    capacity: dict[str, Amount] = about("What it can host, by resource.", {})


class Block(Part):
    kind: str = about("The kind of block. Default: group if it has `blocks` or `use`, else expression.", "")
    when: Anything | None = about("The block exists only where this holds.", None)
    copies: FewCopies | None = about("Redundant copies. Inside one, `copy` is its number, from 1.", None)
    outputs: list[Name] | None = about("Names for the output's channels, which read as block.name.", None)
    shutdown: Signal | None = about("The output is 0 while this signal is not.", None)
    sample_time: PositiveSeconds | None = about("It runs once in this many seconds, and holds in between.", None)
    host: Annotated[Word, *word_field()] | None = about("The host whose failure strikes this block too.", None)
    demand: dict[str, Amount] = about("What it takes of its host's capacity, by resource.", {})
