"""The `markov` kind: a chain given by its transitions. It is solved as a net with one token."""

import contextlib
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import chain
from typing import Annotated, Any

from designer.language.arithmetic import Scope
from designer.language.errors import StudyError, suggest
from designer.language.expression import Expression
from designer.language.schema import ErrorFactor, Name, Rate, Spec, Text, Word, about, names_in, word_field
from designer.language.syntax import Node
from designer.models.base import Context, Outcome, uses
from designer.models.sections import Drawing
from designer.models.states.model import StateModel, StateModelSpec
from designer.models.states.net import TOKENS, Net, Transition


class Move(Spec):
    origin: Text = about("The state that it leaves.", alias="from")
    to: Text = about("The state that it enters.")
    rate: Rate = about("Per hour.")
    error_factor: ErrorFactor | None = about("Makes it lognormal: the 95th percentile over the median.", None)
    name: Name | None = about("For throughput(). Default: FROM_to_TO.", None)


class MarkovSpec(StateModelSpec):
    states: list[Text] | None = about("Every state. With this list, a misspelt one is an error.", None)
    initial: Annotated[Word, *word_field()] = about("The state at time 0.")
    transitions: list[Move] = about("Each as {from, to, rate}. A state's name is 1 in that state and 0 elsewhere.")


class Markov(StateModel):
    schema = MarkovSpec
    has_one_token = True
    spec: MarkovSpec

    def __init__(self, name: str, spec: MarkovSpec, context: Context) -> None:
        states = {state: move for move in spec.transitions[::-1] for state in (move.to, move.origin)}
        self.states = list(dict.fromkeys(state for move in spec.transitions for state in (move.origin, move.to)))
        spec.initial.allow(self.states)
        start = Node("word", value=spec.initial.text) if spec.initial.text in self.states else spec.initial.tree
        places = {
            state: Expression(Node("==", (start, Node("word", value=state))), TOKENS, place=states[state].place())
            for state in self.states
        }
        one, transitions = Expression(1, TOKENS), []
        for move in spec.transitions:
            if move.origin == move.to:
                raise move.error(f"this leads from '{move.to}' to itself. Correct or remove it.")
            label = move.name or f"{move.origin}_to_{move.to}"
            transitions.append(Transition(label, move.place(), move.rate, take={move.origin: one}, give={move.to: one}))
        super().__init__(name, spec, context, Net(places, transitions))
        if spec.states is not None:
            listed = set(spec.states)
            for state in (state for state in reversed(self.states) if state not in listed):
                raise states[state].error(f"'{state}' is not among the `states`. {suggest(state, spec.states)}")
            return
        spellings = Counter(state.casefold() for state in self.states)
        for state, doubt in self._doubts(spellings):
            if spellings[state.casefold()] > 1:
                others = [other for other in self.states if other != state]
                raise states[state].error(f"{doubt}. {suggest(state, others)}")
            context.files.warnings.append(f"{states[state].place()}: {doubt}. If that is meant, list the `states`.")

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterator[str]:
        yield from super().link(read, in_goals)
        spec, seen = self.spec, set()
        for state in (state for state in spec.states or () if state not in self.space.places):
            yield f"{spec.place('states')}: no transition enters or leaves '{state}'. Add one, or remove the state."
        for each in filter(None, (*spec.measures.values(), spec.down)):
            if each.tree.op == "number" and (state := f"{each.tree.value:g}") in self.space.places:
                yield f'{each.place}: this is the number {state}. For the state of that name, write "`{state}`".'
        for move in spec.transitions:
            if (key := (move.origin, move.to, move.rate.tree, move.name)) in seen:
                yield f"{move.place()}: this is written twice, so its rate counts twice. If that is meant, `name` it."
            seen.add(key)

    def _doubts(self, spellings: Counter[str]) -> Iterator[tuple[str, str]]:
        """Transitions declare the states, so a misspelt name would pass for a new one."""
        spec = self.spec
        entered = {spec.initial.text, *(move.to for move in spec.transitions)}
        left_or_named = {*(move.origin for move in spec.transitions), *names_in([spec.measures, spec.down])}
        for state in reversed(self.states):
            if state not in entered and spec.initial.tree.op != "if":
                if not spec.initial.names:
                    yield state, f"nothing leads to '{state}'"
            elif state not in left_or_named and (spellings[state.casefold()] > 1 or not self._is_down(state)):
                yield state, f"nothing leaves '{state}', and no measure names it"

    def _is_down(self, state: str) -> bool:
        """False also where `down` reads more than the states."""
        with contextlib.suppress(StudyError):
            return bool(self.spec.down and self.spec.down.holds({each: float(each == state) for each in self.states}))
        return False

    @staticmethod
    def local_names(data: dict[str, Any]) -> set[str]:
        moves = data["transitions"] if isinstance(data.get("transitions"), list) else []
        return {str(move.get(end)) for move in moves if isinstance(move, dict) for end in ("from", "to")}

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        return chain(uses(self.spec.initial), super().study_names())

    def simulated_inputs(self) -> Collection[str]:
        return ()  # A chain that is written out is small.

    def evaluate(self, scope: Scope) -> Outcome:
        self.spec.initial.chosen(scope)
        return super().evaluate(scope)

    def drawing(self) -> Drawing:
        moves = self.spec.transitions
        labels = [move.rate.text or f"{move.rate.constant:g}" for move in moves]
        links = [(self.states.index(m.origin), self.states.index(m.to), label) for m, label in zip(moves, labels)]
        return Drawing("The chain", [(state, "round") for state in self.states], links)
