"""The fields of a `blocks` model."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from designer.language import limits
from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Amount,
    Anything,
    Copies,
    Hours,
    KeyProblem,
    Name,
    OneOrMore,
    PositiveCount,
    Probability,
    Spec,
    Text,
    Word,
    about,
    expression_field,
    word_field,
)
from designer.models.base import ModelSpec
from designer.models.lifetimes import LAWS, Lifetime

State = Literal["active", "active_hot", "passive_warm", "passive_cold", "isolated"]
SuccessLogic = Annotated[Expression, *expression_field(Rule(functions={"at_least": (2, math.inf)}))]
Standby = Annotated[Word, *word_field("hot", "warm", "cold")]
Host = Annotated[Word, *word_field()]


class Component(Lifetime):
    description: Text = about("Words for the reader.", "")
    copies: Copies = about("Identical copies. 0 is an absent part, which is failed and costs nothing.", 1)
    need: PositiveCount = about("The group works while this many copies do.", 1)
    standby: Standby = about("How the spare copies wait: hot, warm or cold.", "hot")
    dormancy: Probability | None = about("A warm spare's rate as a share of the full rate.", None)
    coverage: Probability = about("The chance that the failure of a copy in service is handled.", 1)
    common_cause: Probability = about("The share of the rate that fails all copies at once.", 0)
    cost: Amount = about("Cost of one copy.", 0)
    mass: Amount = about("Mass of one copy.", 0)
    power: Amount = about("Power of one copy.", 0)
    capacity: dict[str, Amount] = about("What it can host, by resource.", {})


class Override(Component):
    """Without a lifetime of its own, the imported one stays."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        self.one_of(*LAWS, required=False)
        return self


class Application(Spec):
    host: Host = about("The component that it runs on, or an expression that names one.")
    demand: dict[str, Amount] = about("What it takes of its host's capacity, by resource.", {})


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
    components: dict[Name, Component] = about("The physical parts, or the name of a CSV or xlsx table of them.", {})
    applications: dict[Name, Application] = about("Software that works while its host does.", {})
    apart: list[list[str]] = about("Groups of applications that may not share a host.", [])
    systems: dict[Name, SuccessLogic] = about("Success logic: and, or, not, at_least(k, ...), a if c else b.", {})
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
        if not self.open_psa and not self.systems:
            raise ValueError("give `components` and `systems`, or `open_psa`.")
        return self
