"""Open-PSA's numerical expressions, as functions of the study's scope and the mission time."""

import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.readers.markup import Element
from designer.language.syntax import NUMBER
from designer.models.base import Recent
from designer.models.blocks.open_psa import laws
from designer.models.blocks.open_psa.definitions import Definition, Definitions, only_child, refuse
from designer.models.lifetimes import Chances

T = TypeVar("T")

_MANY = range(1, 10**9)
_PLAIN_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")
_LAWS: dict[str, tuple[Callable[..., Chances], tuple[int, ...]]] = {
    "exponential": (laws.exponential, (2,)),
    "Weibull": (laws.weibull, (4,)),
    "GLM": (laws.glm, (4,)),
    "periodic-test": (laws.periodic_test, (4, 5, 11)),
}


def _folding(operation: Callable[[float, float], float]) -> Callable[..., float]:
    return lambda *values: functools.reduce(operation, values)


def _histogram_mean(low: float, *bins: float) -> float:
    ends, weights = (low, *bins[::2]), bins[1::2]
    return sum(w * (a + b) / 2 for w, a, b in zip(weights, ends, ends[1:])) / sum(weights)


_UNARY = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt", "ceil")
_ORDERS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
_OPERATIONS: dict[str, tuple[Callable[..., float], range | tuple[int, ...]]] = {
    **{name: (getattr(math, name), (1,)) for name in (*_UNARY, "floor")},
    **{name: (getattr(operator, function), (2,)) for name, function in _ORDERS.items()},
    **{name: (_folding(getattr(operator, name)), _MANY) for name in ("add", "sub", "mul")},
    **{name: (lambda *values, law=law: law(*values)[0], counts) for name, (law, counts) in _LAWS.items()},
    "div": (_folding(operator.truediv), _MANY),
    "min": (_folding(min), _MANY),
    "max": (_folding(max), _MANY),
    "mean": (lambda *values: sum(values) / len(values), _MANY),
    "and": (lambda *values: all(values), _MANY),
    "or": (lambda *values: any(values), _MANY),
    "not": (operator.not_, (1,)),
    "neg": (operator.neg, (1,)),
    "abs": (abs, (1,)),
    "mod": (math.fmod, (2,)),
    "pow": (math.pow, (2,)),
    "pi": (lambda: math.pi, (0,)),
    # A deviate stands at its mean.
    "uniform-deviate": (lambda low, high: (low + high) / 2, (2,)),
    "normal-deviate": (lambda mean, deviation: mean, (2,)),
    "lognormal-deviate": (lambda a, b, level=None: math.exp(a + b * b / 2) if level is None else a, (2, 3)),
    "gamma-deviate": (operator.mul, (2,)),
    "beta-deviate": (lambda alpha, beta: alpha / (alpha + beta), (2,)),
    "histogram": (_histogram_mean, range(3, 10**9, 2)),
}


@dataclass
class Formula:
    value: Callable[[Scope, float], float]
    reads: tuple[str, ...] = ()
    timed: bool = False


def combined(value: Callable[[Scope, float], float], parts: list[Formula]) -> Formula:
    reads = tuple(dict.fromkeys(name for part in parts for name in part.reads))
    return Formula(value, reads, any(part.timed for part in parts))


def literal(element: Element) -> float:
    text = element.required("value")
    if element.tag in ("bool", "constant"):
        if text not in ("true", "false", "1", "0"):
            raise element.error(f"'{text}' must be true or false.")
        return float(text in ("true", "1"))
    if not re.fullmatch(rf"[-+]?{NUMBER}", text):
        raise element.error(f"'{text}' is no number. Write it as 0.001 or 1e-3, with a decimal point.")
    return float(text)


class Formulas:
    def __init__(self, definitions: Definitions, replaced: Mapping[Definition, Expression]) -> None:
        self.definitions = definitions
        self.parameters: dict[Definition, Formula] = {}
        found = {each.name: each for each in definitions.all if each.kind == "parameter"}
        reads = {name: list(self._parameters_in(each.element, each.scope)) for name, each in found.items()}
        for definition in map(found.__getitem__, in_order(reads, lambda name: found[name].element.place)):
            element = definition.element
            if (unit := element.attributes.get("unit", "float")) not in _PLAIN_UNITS and definition not in replaced:
                raise element.error(f"the unit '{unit}' is not converted. Give the value in hours or hours-1.")
            if definition in replaced:
                self.parameters[definition] = _from_study(replaced[definition])
            else:
                written = self.formula(only_child(element, "expression"), definition.scope)
                self.parameters[definition] = _remembering(written)

    def _parameters_in(self, element: Element, scope: tuple[str, ...]) -> Iterator[str]:
        for child in element.children:
            if child.tag == "parameter":
                yield self.definitions.resolve(child, scope).name
            yield from self._parameters_in(child, scope)

    def formula(self, element: Element, scope: tuple[str, ...]) -> Formula:
        tag = element.tag
        if tag in ("float", "int", "bool"):
            constant = literal(element)
            return Formula(lambda study, time: constant)
        if tag == "system-mission-time":
            if element.attributes.get("unit", "hours") != "hours":
                raise element.error("the mission time is in hours. Remove the unit, and convert it in the formula.")
            return Formula(lambda study, time: time, timed=True)
        if tag == "parameter":
            return self.parameters[self.definitions.resolve(element, scope)]
        if tag not in _OPERATIONS and tag not in ("ite", "switch"):
            raise refuse(element, "Write it with arithmetic, a built-in law or a deviate.")
        inner = [
            part for child in element.children for part in (child.children if child.tag in ("bin", "case") else [child])
        ]
        parts = [self.formula(child, scope) for child in inner]
        if len(parts) not in (_OPERATIONS[tag][1] if tag in _OPERATIONS else range(1, 10**9, 2)):
            raise element.error(f"<{tag}> cannot take {len(parts)} arguments.")
        if tag in ("ite", "switch"):
            return combined(functools.partial(_first_case, parts), parts)
        operation = _OPERATIONS[tag][0]
        if tag == "sub" and [child.tag for child in inner][1:] == ["exp"]:  # 1 - exp(-x), without losing its digits
            parts[1], operation = self.formula(inner[1].children[0], scope), _minus_exp
        return combined(lambda study, time: float(_apply(element, operation, parts, study, time)), parts)

    def law(self, element: Element, scope: tuple[str, ...]) -> tuple[Formula, Callable[[Scope, float], Chances]]:
        whole = self.formula(element, scope)
        if element.tag in _LAWS:
            parts = [self.formula(child, scope) for child in element.children]
            return whole, lambda study, time: _apply(element, _LAWS[element.tag][0], parts, study, time)

        def chances(study: Scope, time: float) -> Chances:
            if not 0 <= (failed := whole.value(study, time)) <= 1:
                raise element.error(f"a probability lies between 0 and 1, but this is {failed:g}.")
            return failed, 1 - failed

        return whole, chances


def _minus_exp(first: float, exponent: float) -> float:
    return -math.expm1(exponent) if first == 1 else first - math.exp(exponent)


def _apply(element: Element, operation: Callable[..., T], parts: list[Formula], study: Scope, time: float) -> T:
    values = [part.value(study, time) for part in parts]
    try:
        if not all(map(math.isfinite, values)):
            raise ValueError("an argument is not finite")
        return operation(*values)
    except (ArithmeticError, ValueError) as error:
        raise element.error(f"<{element.tag}> of {values} is undefined: {error}.") from None


def _first_case(parts: list[Formula], study: Scope, time: float) -> float:
    chosen = (value for condition, value in zip(parts[::2], parts[1::2]) if condition.value(study, time))
    return next(chosen, parts[-1]).value(study, time)


def _from_study(expression: Expression) -> Formula:
    return Formula(lambda study, time: expression.number(study), expression.names)


def _remembering(formula: Formula) -> Formula:
    """Parameters that read each other twice over would otherwise take exponential time."""
    last: Recent[float] = Recent(1)

    def value(study: Scope, time: float) -> float:
        key = (time if formula.timed else 0.0, *(study[name] for name in formula.reads))
        return last.get(key, lambda: formula.value(study, time))

    if not formula.reads and not formula.timed:
        value({}, 0.0)
    return Formula(value, formula.reads, formula.timed)
