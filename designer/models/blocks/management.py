"""Redundancy management: every part is a state machine, and the machines run until nothing changes."""

from collections.abc import Collection, Iterator, Sequence
from typing import get_args

from designer.language.arithmetic import Scope
from designer.language.errors import listing, suggest
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.blocks.schema import Management, State, Transition

STATES = get_args(State)


def isolating_rules(spec: Management | None, names: Collection[str]) -> dict[str, Node]:
    """For each part that a rule can isolate, the success logic that keeps it from that. Also checks the names."""
    if spec is None:
        return {}
    _check_names(spec, names)
    needs: dict[str, list[Node]] = {}
    for rule in spec.rules:
        if rule.to == "isolated":
            needs.setdefault(rule.part, []).append(_spared_by(rule.when.tree, rule, names))
    return {part: Node("and", tuple(terms)) for part, terms in needs.items()}


def _spared_by(node: Node, rule: Transition, names: Collection[str]) -> Node:
    if node.op in ("and", "or"):
        return Node("or" if node.op == "and" else "and", tuple(_spared_by(term, rule, names) for term in node.args))
    asks_isolated = node.op == "==" and node.args[1] == Node("word", value="isolated")
    if rule.origin is None and asks_isolated and node.args[0].op == "name" and node.args[0].value in names:
        return node.args[0]
    raise rule.error(
        "a rule that isolates changes the failure probability, so it may not depend on the order of failures. "
        "Give it no `from`, and only `PART == 'isolated'` joined by and, or.",
        "when",
    )


def managed(spec: Management | None) -> Iterator[tuple[str, tuple[str | int, ...]]]:
    """Each part whose state is set, with the keys of the place that sets it."""
    if spec is not None:
        for function, priority in spec.priorities.items():
            yield from ((name, ("priorities", function)) for lane in priority.lanes for name in lane)
        yield from ((rule.part, ("rules", index)) for index, rule in enumerate(spec.rules))
        yield from ((name, ("initial", name)) for name in spec.initial)


def _check_names(spec: Management, names: Collection[str]) -> None:
    in_lanes = {name for name, keys in managed(spec) if keys[0] == "priorities"}
    for name, keys in managed(spec):
        if name not in names:
            raise spec.error(f"'{name}' is no component, application or system. {suggest(name, names)}", *keys)
    for name, state in spec.initial.items():
        if state == "isolated":
            raise spec.error("a part cannot start isolated. Give it `copies: 0` instead.", "initial", name)
    for rule in spec.rules:
        if rule.to != "isolated" and rule.part in in_lanes:
            raise rule.error(f"a priority already sets the state of '{rule.part}'. Use one or the other.", "part")
        for node in rule.when.tree.walk():
            if node.op in ("==", "!=") and any(side.op == "name" and side.value in names for side in node.args):
                for word in (side.value for side in node.args if side.op == "word" and side.value not in STATES):
                    raise rule.when.error(f"'{word}' is no state. {suggest(word, STATES)}")


def study_names(spec: Management | None, names: Collection[str]) -> Iterator[tuple[str, Expression]]:
    rules = spec.rules if spec else []
    return ((name, rule.when) for rule in rules for name in rule.when.names if name not in names)


class Machines:
    def __init__(self, spec: Management | None, names: Sequence[str], scope: Scope) -> None:
        self.spec = spec or Management.model_validate({})
        self.scope = scope
        self.states: dict[str, str] = {name: self.spec.initial.get(name, "active") for name in names}

    def settle(self, isolated: Collection[str]) -> None:
        """All machines step together, so the order in which they are written does not matter."""
        self.states = self.states | dict.fromkeys(isolated, "isolated")
        visited: list[tuple[dict[str, str], list[int]]] = []
        while True:
            following, fired = self._step()
            if following == self.states:
                return
            visited.append((self.states, fired))
            loop = next((at for at, (states, _) in enumerate(visited) if states == following), None)
            if loop is not None or len(visited) > 1000:
                rules = sorted({index for _, indexes in visited[loop:] for index in indexes})
                named = [f"rule {at + 1} ({self.spec.rules[at].part} to {self.spec.rules[at].to})" for at in rules]
                raise self.spec.error(
                    f"these never settle: {listing(named)}. Narrow their conditions.", "rules", *rules[:1]
                )
            self.states = following

    def in_control(self) -> dict[str, list[str] | None]:
        return {
            function: next((lane for lane in priority.lanes if all(self.states[n] != "isolated" for n in lane)), None)
            for function, priority in self.spec.priorities.items()
        }

    def _step(self) -> tuple[dict[str, str], list[int]]:
        wanted: dict[str, str] = {}
        for priority in self.spec.priorities.values():
            wanted |= {name: priority.standby for lane in priority.lanes for name in lane}
        wanted |= {name: "active" for lane in self.in_control().values() for name in lane or ()}
        scope, fired = {**self.scope, **self.states}, []
        for index, rule in enumerate(self.spec.rules):
            state = self.states[rule.part]
            if rule.part in wanted or "isolated" in (state, rule.to) or state not in (rule.origin or STATES):
                continue
            if rule.when.holds(scope):
                wanted[rule.part] = rule.to
                fired += [index] if rule.to != state else []
        return {name: s if s == "isolated" else wanted.get(name, s) for name, s in self.states.items()}, fired
