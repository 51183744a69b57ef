"""The fields of a `blocks` model."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, PlainValidator, ValidationInfo, model_validator

from designer.language import limits
from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Amount,
    Anything,
    Copies,
    ErrorFactor,
    Hours,
    KeyProblem,
    Name,
    OneOrMore,
    PartName,
    PositiveCount,
    PositiveHours,
    Probability,
    Rate,
    Spec,
    Text,
    Word,
    about,
    expression_field,
    word_field,
)
from designer.models.base import ModelSpec
from designer.models.hosting import HostField
from designer.models.lifetimes import LAWS, Lifetime

State = Literal["active", "active_hot", "passive_warm", "passive_cold", "isolated"]
AMOUNTS = ("cost", "mass", "power")
LIFETIMES = (*LAWS, "failures")
WAYS_TO_WAIT = ("hot", "warm", "cold", "active")
SEVERITIES = {"catastrophic": 1e-9, "hazardous": 1e-7, "major": 1e-5, "minor": 1e-3}  # per flight hour


def _way_to_wait(source: Any, info: ValidationInfo) -> Word:
    """A study's own name `active` stays its own."""
    return Word(source, WAYS_TO_WAIT[:3] if source == "active" and source in (info.context or ()) else WAYS_TO_WAIT)


_AT_LEAST = {"at_least": (2, math.inf)}
SuccessLogic = Annotated[Expression, *expression_field(Rule(functions=_AT_LEAST | {"standby": (2, math.inf)}))]
FailureLogic = Annotated[Expression, *expression_field(Rule(functions=_AT_LEAST | {"failed": (1, 2)}))]
Standby = Annotated[Word, PlainValidator(_way_to_wait), word_field(*WAYS_TO_WAIT)[1]]
Severity = Annotated[Word, *word_field(*SEVERITIES)]
IntegrityLevel = Annotated[Expression, *expression_field(Rule(low=1, high=4, whole=True, unit="none"))]
Budget = Annotated[Expression, *expression_field(Rule(low=0, high=1, above=True))]


class Mode(Spec):
    description: Text = about("Words for the reader.", "")
    rate: Rate = about("The rate of failing in this mode, per hour.")
    error_factor: ErrorFactor | None = about("Makes it lognormal: the 95th percentile over the median.", None)
    detected: Probability | None = about("The share of this mode that is found at once. Default: the part's.", None)


class Component(Lifetime):
    description: Text = about("Words for the reader.", "")
    copies: Copies = about("Identical copies. 0 is an absent part, which is failed and costs nothing.", 1)
    need: PositiveCount = about("The group works while this many copies do.", 1)
    standby: Standby = about("How spares wait: hot, warm or cold. With active, every copy is in service.", "hot")
    dormancy: Probability | None = about("A warm spare's rate as a share of the full rate.", None)
    coverage: Probability = about("The chance that the failure of a copy in service is handled.", 1)
    common_cause: Probability = about("The share of the rate that fails all copies at once.", 0)
    cost: Amount = about("Cost of one copy.", 0)
    mass: Amount = about("Mass of one copy.", 0)
    power: Amount = about("Power of one copy.", 0)
    capacity: dict[str, Amount] = about("What it can host, by resource.", {})
    failures: dict[PartName, Mode] | None = about("Named modes in place of a rate. It fails in one only.", None)
    inspected: PositiveHours | None = about("A failure stays hidden until an inspection, at this interval.", None)
    detected: Probability | None = about("The share of the rate that is found at once.", None)
    repair: PositiveHours | None = about("The mean time to mend a copy once its failure is found.", None)

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        self.one_of(*LIFETIMES)
        return self

    @model_validator(mode="after")
    def _upkeep_fits_the_law(self) -> Self:
        if self.failures == {}:
            raise KeyProblem("failures", "there is no mode here. Add one, as in {stuck: {rate: 1e-6}}.")
        for key in ("inspected", "detected", "repair"):
            if self.probability is not None and getattr(self, key) is not None:
                raise KeyProblem(key, "a `probability` holds whatever the time. Give a `rate`, or remove this.")
        return self


class Override(Component):
    """Without a lifetime of its own, the imported one stays."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        self.one_of(*LIFETIMES, required=False)
        return self


class Application(Spec):
    host: HostField = about("Its component, an expression that names one, a list to choose from, or any.")
    demand: dict[str, Amount] = about("What it takes of its host's capacity, by resource.", {})


class Condition(Spec):
    description: Text = about("Words for the reader.", "")
    when: FailureLogic = about("Failure logic over failed(part), failed(part.mode) and failed(system).")
    severity: Severity | None = about("Sets a budget per flight hour: catastrophic, hazardous, major or minor.", None)
    sil: IntegrityLevel | None = about("Sets the budget of this safety integrity level.", None)
    demand: Literal["low", "high"] | None = about("low budgets the unavailability, and high the frequency.", None)
    budget: Budget | None = about("A budget of your own, in place of the severity's or the level's.", None)

    @model_validator(mode="after")
    def _one_standard(self) -> Self:
        self.one_of("severity", "sil", required=False)
        self.one_of("severity", "demand", required=False)
        return self


def _as_condition(data: Any) -> Any:
    return {"when": data} if isinstance(data, str) else data


class Priority(Spec):
    lanes: list[OneOrMore[str]] = about("From first choice to last. A lane is a name, or a list of names.")
    standby: Literal["active_hot", "passive_warm", "passive_cold"] = about("How lanes wait.", "active_hot")


class Transition(Spec):
    part: str = about("The component, application or system that changes state.")
    origin: OneOrMore[State] | None = about("The states that the rule applies in. Default: any.", None, alias="from")
    to: State = about("The new state.")
    when: Anything = about("A condition on states, such as pump == 'isolated'.")


def _as_priority(data: Any) -> Any:
    return {"lanes": data} if isinstance(data, list) else data


class Management(Spec):
    priorities: dict[str, Annotated[Priority, BeforeValidator(_as_priority, json_schema_input_type=Any)]] = about(
        "For each function, the lanes that may control it. The first with nothing isolated is active.", {}
    )
    initial: dict[str, State] = about("States at the start. Default: active.", {})
    rules: list[Transition] = about("State changes. For each part the first rule that holds applies.", [])


class BlocksSpec(ModelSpec):
    time: Hours | None = about("Mission time, in hours. Needed where a lifetime depends on it.", None)
    flight: PositiveHours | None = about("The length of one flight within `time`.", None)
    components: dict[PartName, Component] = about("The physical parts, or a CSV or xlsx table of them.", {})
    applications: dict[PartName, Application] = about("Software that works while its host does.", {})
    apart: list[list[str]] = about("Groups of applications that may not share a host.", [])
    systems: dict[Name, SuccessLogic] = about("Success logic: and, or, not, at_least(k, ...), a if c else b.", {})
    conditions: dict[Name, Annotated[Condition, BeforeValidator(_as_condition, json_schema_input_type=Any)]] = about(
        "Failure conditions, each with its own figures and budget.", {}
    )
    top: str | None = about("The system or gate to report. Default: the only one that no other names.", None)
    management: Management | None = about("Who takes over after a failure.", None)
    open_psa: OneOrMore[str] = about("Open-PSA files, in place of components and systems.", [])
    overrides: dict[str, Override] = about("Imported events to replace, or to turn into groups of copies.", {})
    constants: dict[str, Anything] = about("New values for parameters of the imported files.", {})
    max_nodes: PositiveCount = about("The largest decision diagram to build.", limits.DIAGRAM_NODES)

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        written = ("components", "applications", "apart", "systems", "management")
        for key in written if self.open_psa else ("overrides", "constants"):
            if getattr(self, key):
                remedy = "Change imported events under `overrides`." if self.open_psa else "Add it, or remove this."
                raise KeyProblem(key, f"this {'excludes' if self.open_psa else 'needs'} `open_psa`. {remedy}")
        if not self.open_psa and not self.systems and not self.conditions:
            raise ValueError("give `components` with `systems` or `conditions`, or give `open_psa`.")
        return self
