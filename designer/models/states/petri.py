"""The `petri` kind: a generalised stochastic Petri net, written in the study or imported."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from designer.language.errors import listing
from designer.language.expression import Expression
from designer.language.readers.markup import read_xml
from designer.language.schema import (
    Amount,
    Anything,
    ErrorFactor,
    KeyProblem,
    Name,
    Rate,
    Spec,
    about,
    expression_field,
    names_in,
)
from designer.language.syntax import Node
from designer.models.base import Context
from designer.models.states.importers.greatspn import read_greatspn
from designer.models.states.importers.pipe import read_pipe
from designer.models.states.model import StateModel, StateModelSpec
from designer.models.states.net import PRIORITY, TOKENS, Net, Transition
from designer.models.states.state_space import Solvable

Tokens = Annotated[Expression, *expression_field(TOKENS)]


def _counted(places: Any) -> Any:
    return (
        places
        if isinstance(places, dict)
        else dict(Counter(map(str, places if isinstance(places, list) else [places])))
    )


Arcs = Annotated[dict[str, Tokens], BeforeValidator(_counted, json_schema_input_type=Any)]


class TransitionSpec(Spec):
    take: Arcs = about("Input places: a list, or a mapping to multiplicities.", {})
    give: Arcs = about("Output places.", {})
    inhibit: Arcs = about("Places that disable it once they hold this many tokens.", {})
    when: Anything | None = about("A guard on the marking.", None)
    rate: Rate | None = about("Timed: firings an hour, with one server. It may read the marking.", None)
    error_factor: ErrorFactor | None = about("Makes it lognormal: the 95th percentile over the median.", None)
    weight: Amount | None = about("Immediate: its relative chance among those of its priority.", None)
    priority: Annotated[Expression, *expression_field(PRIORITY)] | None = about(
        "Immediate: higher first. Default 1.", None
    )

    @model_validator(mode="after")
    def _timed_or_immediate(self) -> Self:
        self.one_of("rate", "weight")
        self.one_of("rate", "priority", required=False)
        return self


class PetriSpec(StateModelSpec):
    places: dict[Name, Tokens] = about("Each place with its initial tokens.", {})
    transitions: dict[Name, TransitionSpec] = about("What can happen.", {})
    net: str | None = about("A GreatSPN .pnpro or PIPE .xml file, in place of places and transitions.", None)
    constants: dict[str, Anything] = about("Values for the imported net's constants and templates.", {})

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        for key in ("places", "transitions") if self.net else ("constants",):
            if getattr(self, key):
                raise KeyProblem(key, f"this {'excludes' if self.net else 'needs'} `net`. Give one form of the net.")
        return self


class Petri(StateModel):
    schema = PetriSpec
    spec: PetriSpec

    def __init__(self, name: str, spec: PetriSpec, context: Context) -> None:
        super().__init__(name, spec, context, _imported(spec, spec.net, context) if spec.net else _written(spec))

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterator[str]:
        yield from super().link(read, in_goals)
        shaping = [self.net.places, *([t.take, t.give, t.inhibit, t.when, t.priority] for t in self.net.transitions)]
        names = [name for name in names_in(shaping) if name not in self.net.places]
        some = next(iter(self.net.places.values()))
        options = (self.context.possible_values(some.part(Node("name", value=name))) for name in names)
        self.has_one_structure = all(len(found or ()) == 1 for found in options)
        for each in self.net.transitions:
            for place in (place for place, size in each.inhibit.items() if size.constant == 0):
                yield f"{each.inhibit[place].place}: an inhibitor of 0 does nothing. For an empty place, write 1."
        for factor in (each.error_factor for each in self.spec.transitions.values() if each.weight):
            if factor:
                yield f"{factor.place}: a `weight` takes none. Make it a value, and put that under `uncertain`."

    def dead_transitions(self, found: Solvable) -> list[str]:
        dead = [f"'{found.transitions[at].name}'" for at in np.flatnonzero(~found.explored.fires).tolist()]
        return [f"no reachable marking lets {listing(dead)} fire. Check the arcs, guards and priorities."] * bool(dead)

    @staticmethod
    def local_names(data: dict[str, Any]) -> set[str]:
        # An imported net's places are not known yet, so there `1 / s` is always a division.
        return set(data["places"]) if isinstance(data.get("places"), dict) else {"s", "h", "d"}


def _written(spec: PetriSpec) -> Net:
    transitions = []
    for name, each in spec.transitions.items():
        speed = each.rate or each.weight
        assert speed is not None
        priority = None if each.rate else each.priority or Expression(1, PRIORITY)
        transitions.append(
            Transition(name, each.place(), speed, priority, each.when, each.take, each.give, each.inhibit)
        )
    return Net(spec.places, transitions)


def _imported(spec: PetriSpec, name: str, context: Context) -> Net:
    file, _, page = name.partition("#")
    root = read_xml(context.files, file, spec.place("net"))
    if root.tag not in ("project", "pnml"):
        raise root.error(f"a net starts with <project> (GreatSPN) or <pnml> (PIPE), not <{root.tag}>.")
    if root.tag == "pnml":
        return read_pipe(root, spec.constants, context.files.warnings)
    return read_greatspn(root, page, spec.constants, context.files.warnings)
