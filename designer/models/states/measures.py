"""A model's measures: expected values of the marking, with throughputs and integrals over time among their terms."""

from collections.abc import Mapping

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.syntax import COMPARISONS, Node
from designer.language.units import Dimension
from designer.models.states.compiling import FormulaSet
from designer.models.states.state_space import Solvable, StateSpace
from designer.numerics.markov.long_run import long_run
from designer.numerics.markov.transient import distribution_at, mean_distribution
from designer.numerics.nets.formulas import values_of

FUNCTIONS = {"throughput": (1, 1), "accumulated": (1, 1)}
_CONDITIONS = (*COMPARISONS, "and", "or", "not")


def _calls(node: Node, function: str) -> bool:
    return node.op == "call" and node.value == function


def dimension_of(node: Node, states: Mapping[str, int]) -> Dimension | None:
    """Only where it is certain: a coefficient may make a cost of either. `states` are names that are 0 or 1."""
    if _calls(node, "throughput"):
        return "rate"
    if _calls(node, "accumulated"):
        inner = node.args[0]
        is_condition = inner.op in _CONDITIONS or (inner.op == "name" and inner.value in states)
        return "time" if is_condition else None
    if node.op in ("+", "neg") and len(found := {dimension_of(term, states) for term in node.args}) == 1:
        return found.pop()
    if node.op == "/" and node.args[0] == Node("number", value=1.0) and dimension_of(node.args[1], states) == "rate":
        return "time"
    return None


def distribution_of(found: Solvable, time: float | None) -> tuple[np.ndarray, float]:
    """At `time`, or in the long run; with its residual."""
    return long_run(found.chain, found.initial) if time is None else distribution_at(found.chain, found.initial, time)


class Measures:
    """A call becomes a name that no study can write, whose number is known before the rest is evaluated.

    So a throughput enters as its mean, and a ratio of two is the ratio of their means.
    """

    def __init__(self, written: Mapping[str, Expression], down: Expression | None, space: StateSpace) -> None:
        self.space, self.down = space, down
        self.flows: dict[str, str] = {}  # The transition of each throughput.
        self.integrands: dict[str, Expression] = {}
        self.expressions = {label: each.part(self._named(each.tree, each)) for label, each in written.items()}
        self.formulas = FormulaSet(space.places)
        compiled = (*self.expressions.values(), *self.integrands.values(), *([down] if down else []))
        self._numbered = {each: self.formulas.add(each, always=True) for each in compiled}

    def is_own(self, name: str) -> bool:
        return name in self.space.places or name in self.flows or name in self.integrands

    def _named(self, node: Node, whole: Expression) -> Node:
        if _calls(node, "throughput"):
            name, known = node.args[0].value, [each.name for each in self.space.net.transitions]
            if node.args[0].op != "name" or name not in known:
                raise whole.error(f"throughput() takes a transition, and '{name}' is none. {suggest(name, known)}")
            self.flows[f"throughput:{name}"] = name
            return Node("name", value=f"throughput:{name}")
        terms = tuple(self._named(term, whole) for term in node.args)
        if not _calls(node, "accumulated"):
            return Node(node.op, terms, node.value) if terms else node
        if self.integrands.keys() & set(terms[0].names()):
            raise whole.error("accumulated() cannot stand inside another. Remove one.")
        if not self._is_linear_in_flows(terms[0]):
            raise whole.error(
                "inside accumulated(), throughputs may only be added up and multiplied by constants. "
                "Accumulate each by itself, and combine them outside."
            )
        self.integrands[name := f"accumulated:{len(self.integrands)}"] = whole.part(terms[0])
        return Node("name", value=name)

    def _is_linear_in_flows(self, node: Node) -> bool:
        """Only then is the mean over time of a measure the measure of the mean distribution."""
        if node.op == "name" or not self.flows.keys() & set(node.names()):
            return True
        fixed = [not any(map(self.is_own, term.names())) for term in node.args]
        allowed = {"+": True, "neg": True, "*": any(fixed), "/": fixed[-1], "if": fixed[0]}
        return allowed.get(node.op, False) and all(map(self._is_linear_in_flows, node.args))

    def at(self, found: Solvable, time: float | None, scope: Scope) -> tuple[dict[str, float], float]:
        """Each measure, and the largest residual."""
        residual = 0.0
        if self.integrands:
            assert time is not None
            mean, residual = mean_distribution(found.chain, found.initial, time)
            means = self._expected(self.integrands, found, mean, scope)
            scope = {**scope, **{name: time * value for name, value in means.items()}}
        names = {name for each in self.expressions.values() for name in each.names} - self.integrands.keys()
        distribution, error = distribution_of(found, time) if any(map(self.is_own, names)) else (found.initial, 0.0)
        return self._expected(self.expressions, found, distribution, scope), max(residual, error)

    def never_true(self, found: Solvable, scope: Scope) -> list[str]:
        """The measures that are conditions on the marking alone, and hold nowhere."""
        if not (conditions := {label: each for label, each in self.expressions.items() if self._is_condition(each)}):
            return []
        numbers = self.formulas.numbers(scope)
        return [label for label, each in conditions.items() if not self._in_each_state(each, found, numbers).any()]

    def _is_condition(self, measure: Expression) -> bool:
        return measure.tree.op in _CONDITIONS and all(name in self.space.places for name in measure.names)

    def down_states(self, found: Solvable, scope: Scope) -> np.ndarray:
        assert self.down is not None
        return self._in_each_state(self.down, found, self.formulas.numbers(scope)) != 0

    def _expected(
        self, expressions: Mapping[str, Expression], found: Solvable, distribution: np.ndarray, scope: Scope
    ) -> dict[str, float]:
        rates = found.throughputs(distribution) if self.flows else {}
        numbers = self.formulas.numbers({**scope, **{key: rates[name] for key, name in self.flows.items()}})
        return {
            label: float(distribution @ self._in_each_state(each, found, numbers))
            for label, each in expressions.items()
        }

    def _in_each_state(self, expression: Expression, found: Solvable, numbers: list[float]) -> np.ndarray:
        markings, rows = found.explored.graph.markings, found.explored.tangible
        values = values_of(self.formulas.bound(numbers), np.array([self._numbered[expression]]), markings, rows)
        if np.isnan(values).any():
            where = self.space.described(markings[rows[np.isnan(values).argmax()]])
            raise expression.error(f'"{expression.text}" is undefined in the marking {where}. Guard it with `if`.')
        return values
