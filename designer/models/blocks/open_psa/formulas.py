"""Open-PSA's numerical expressions, as functions of the study's scope and the mission time."""

import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.readers.markup import Element
from designer.language.syntax import NUMBER
from designer.models.blocks.open_psa import deviates, laws
from designer.models.blocks.open_psa.definitions import Definition, Definitions, only_child, refuse
from designer.models.blocks.parts.drawn import Drawn, numbers
from designer.models.lifetimes import Chances
from designer.numerics.lives.groups import Numbers

T = TypeVar("T")

_MANY = range(1, 10**9)
_PLAIN_UNITS = ("bool", "int", "float", "hours", "hours-1", "demands")
LAWS: dict[str, tuple[Callable[..., Chances], tuple[int, ...]]] = {
    "exponential": (laws.exponential, (2,)),
    "Weibull": (laws.weibull, (3, 4)),
    "GLM": (laws.glm, (4,)),
    "periodic-test": (laws.periodic_test, (4, 5, 11)),
}


def _folding(operation: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(operation, values)


_UNARY = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt", "ceil")
_ORDERS = {"eq": "eq", "df": "ne", "lt": "lt", "gt": "gt", "leq": "le", "geq": "ge"}
_OPERATIONS: dict[str, tuple[Callable[..., float], range | tuple[int, ...]]] = {
    **{name: (getattr(math, name), (1,)) for name in (*_UNARY, "floor")},
    **{name: (getattr(operator, function), (2,)) for name, function in _ORDERS.items()},
    **{name: (_folding(getattr(operator, name)), _MANY) for name in ("add", "sub", "mul")},
    **{name: (lambda *values, law=law: law(*values)[0], counts) for name, (law, counts) in LAWS.items()},
    **{name: (deviate.mean, deviate.counts) for name, deviate in deviates.KINDS.items()},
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
}
# Of the time, these may set a probability back, as a test or a repair does.
_RESETTING = ("GLM", "mod", "floor", "ceil", "sin", "cos", "tan", *_ORDERS)
# What is not here takes arrays one entry at a time.
_ON_ARRAYS: dict[str, Callable[..., Numbers]] = {
    **{name: _OPERATIONS[name][0] for name in ("add", "sub", "mul", "div", "mean", "neg", "abs", *_ORDERS)},
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt")},
    "pow": np.power,
    "min": _folding(np.minimum),
    "max": _folding(np.maximum),
}


@dataclass
class Formula:
    """`value` takes a scope and a time, and either may hold arrays. `tests` are the periodic tests within it."""

    value: Callable[[Scope, Numbers], Numbers]
    reads: tuple[str, ...] = ()
    timed: bool = False
    deviates: tuple[str, ...] = ()
    tests: tuple["Call", ...] = ()
    repairs: bool = False
    law: "Call | None" = None  # where it is no more than a built-in law
    is_the_time: bool = False
    is_a_lifetime: bool = False  # Its form says that it is the chance of a first failure.


@dataclass(eq=False)
class Call:
    element: Element
    arguments: list[Formula]

    def apply(self, operation: Callable[..., T], study: Scope, time: Numbers) -> T:
        values = [part.value(study, time) for part in self.arguments]
        return self.checked(operation, values)

    def checked(self, operation: Callable[..., T], values: list[Numbers]) -> T:
        try:
            if any(isinstance(value, np.ndarray) for value in values):
                with np.errstate(all="raise", under="ignore"):
                    return operation(*values)
            if not all(map(math.isfinite, values)):
                raise ValueError("an argument is not finite")
            return operation(*values)
        except (ArithmeticError, ValueError) as error:
            shown = ["a draw or a time" if isinstance(value, np.ndarray) else value for value in values]
            raise self.element.error(f"<{self.element.tag}> of {shown} is undefined: {error}.") from None


def combined(value: Callable[[Scope, Numbers], Numbers], parts: list[Formula]) -> Formula:
    def all_of(field: str) -> tuple[Any, ...]:
        return tuple(dict.fromkeys(each for part in parts for each in getattr(part, field)))

    timed, repairs = any(part.timed for part in parts), any(part.repairs for part in parts)
    return Formula(value, all_of("reads"), timed, all_of("deviates"), all_of("tests"), repairs)


def literal(element: Element) -> float:
    text = element.required("value")
    if element.tag == "bool" or (element.tag == "constant" and text in ("true", "false")):
        if text not in ("true", "false", "1", "0"):
            raise element.error(f"'{text}' must be true or false.")
        return float(text in ("true", "1"))
    if not re.fullmatch(rf"[-+]?{NUMBER}", text):
        raise element.error(f"'{text}' is no number. Write it as 0.001 or 1e-3, with a decimal point.")
    return float(text)


def is_known(tag: str) -> bool:
    return tag in _OPERATIONS or tag in (
        "float",
        "int",
        "parameter",
        "system-mission-time",
        "ite",
        "switch",
        "case",
        "bin",
    )


class Formulas:
    """Only what is asked for is read. `label` starts the name of each deviate."""

    def __init__(self, definitions: Definitions, replaced: Mapping[Definition, Expression], label: str) -> None:
        self.definitions, self.replaced, self.label = definitions, replaced, label
        self.parameters: dict[Definition, Formula] = {}
        self._deviates: dict[str, Element] = {}

    def _parameter(self, wanted: Definition) -> Formula:
        """Those that it reads are read first, without recursion: a chain of them may be long."""
        found, reads, pending = dict[str, Definition](), dict[str, list[str]](), [wanted]
        while pending:
            each = pending.pop()
            if each not in self.parameters and each.name not in found:
                inner = [] if each in self.replaced else list(self._parameters_in(each.element, each.scope))
                found[each.name], reads[each.name] = each, [other.name for other in inner]
                pending += inner
        for name in in_order(reads, lambda name: found[name].element.place) if found else ():
            definition, element = found[name], found[name].element
            if definition in self.replaced:
                self.parameters[definition] = _from_study(self.replaced[definition])
            else:
                _check_unit(element)
                self.parameters[definition] = _remembering(self.formula(only_child(element, "expression"), definition))
        return self.parameters[wanted]

    def _parameters_in(self, element: Element, scope: tuple[str, ...]) -> Iterator[Definition]:
        for child in element.children:
            if child.tag == "parameter":
                yield self.definitions.resolve(child, scope)
            yield from self._parameters_in(child, scope)

    def formula(self, element: Element, owner: Definition) -> Formula:
        tag, unit = element.tag, element.attributes.get("unit")
        if tag == "system-mission-time":
            if unit not in (None, "hours"):
                raise element.error("the mission time is in hours. Remove the unit, and convert it in the formula.")
            return Formula(lambda study, time: time, timed=True, is_the_time=True)
        if tag == "parameter":
            definition = self.definitions.resolve(element, owner.scope)
            stated = definition.element.attributes.get("unit")
            if definition not in self.replaced:
                _check_unit(element)
            if unit and stated and unit != stated:
                raise element.error(f"'{definition.name}' is defined in {stated}, not {unit}. Correct one of the two.")
            return self._parameter(definition)
        _check_unit(element)
        if tag in ("float", "int", "bool", "constant"):
            constant = literal(element)
            return Formula(lambda study, time: constant)
        if tag not in _OPERATIONS and tag not in ("ite", "switch"):
            raise refuse(element, "Write it with arithmetic, a built-in law or a deviate.")
        return self._operation(element, owner)

    def _operation(self, element: Element, owner: Definition) -> Formula:
        tag = element.tag
        inner = [
            part for child in element.children for part in (child.children if child.tag in ("bin", "case") else [child])
        ]
        if len(inner) not in (_OPERATIONS[tag][1] if tag in _OPERATIONS else range(1, 10**9, 2)):
            raise element.error(f"<{tag}> cannot take {len(inner)} arguments.")
        # 1 - exp(-x), without losing its digits
        is_minus_exp = tag == "sub" and [(each.tag, len(each.children)) for each in inner][1:] == [("exp", 1)]
        parts = [self.formula(child, owner) for child in ([inner[0], *inner[1].children] if is_minus_exp else inner)]
        call = Call(element, parts)
        if tag in ("ite", "switch"):
            return combined(functools.partial(_first_case, parts), parts)
        if tag in deviates.KINDS:
            return self._deviate(call, owner)
        on_numbers = _minus_exp if is_minus_exp else _OPERATIONS[tag][0]
        if tag == "mod" and not any(part.timed for part in parts):
            on_numbers = _whole_remainder
        on_arrays = _minus_exp_of_arrays if is_minus_exp else _ON_ARRAYS.get(tag) or np.vectorize(on_numbers, "d")

        def operation(*values: Numbers) -> Numbers:
            has_arrays = any(isinstance(value, np.ndarray) for value in values)
            return 1.0 * on_arrays(*values) if has_arrays else float(on_numbers(*values))

        found = combined(functools.partial(call.apply, operation), parts)
        if tag in LAWS:
            found.law = call
            found.tests += (call,) * (tag == "periodic-test" and found.timed)
        found.repairs |= found.timed and tag in _RESETTING
        found.is_a_lifetime = (is_minus_exp or tag in ("exponential", "Weibull")) and not (found.repairs or found.tests)
        return found

    def _deviate(self, call: Call, owner: Definition) -> Formula:
        """At its mean, except in a draw. As in SCRAM, a deviate among its arguments always stays at its mean."""
        kind, name = deviates.KINDS[call.element.tag], f"deviate of {self.label}.{owner.name}"
        while self._deviates.setdefault(name, call.element) is not call.element:
            name += "'"

        def value(study: Scope, time: Numbers) -> Numbers:
            if not isinstance(study, Drawn) or name not in study.columns:
                return call.apply(kind.mean, study, time)
            inputs = study.without(inner.deviates) if inner.deviates else study
            return call.apply(functools.partial(kind.drawn, study.columns[name]), inputs, time)

        inner, found = (combined(value, call.arguments) for _ in range(2))
        found.deviates = (name,)
        return found


def _check_unit(element: Element) -> None:
    """No tool converts them, so a file may or may not have allowed for its units in its own formulas."""
    if (unit := element.attributes.get("unit", "float")) not in _PLAIN_UNITS:
        raise element.error(f"the unit '{unit}' is not converted. Give the value in hours or hours-1.")


def _whole_remainder(top: float, bottom: float) -> float:
    """As in SCRAM, which drops the fractions first."""
    return math.fmod(math.trunc(top), math.trunc(bottom))


def _minus_exp(first: float, exponent: float) -> float:
    return -math.expm1(exponent) if first == 1 else first - math.exp(exponent)


def _minus_exp_of_arrays(first: Numbers, exponent: Numbers) -> np.ndarray:
    return np.where(first == 1, -np.expm1(exponent), first - np.exp(exponent))


def _first_case(parts: list[Formula], study: Scope, time: Numbers) -> Numbers:
    if len(parts) == 1:
        return parts[0].value(study, time)
    holds = parts[0].value(study, time)
    if np.all(holds) or not np.any(holds):
        return parts[1].value(study, time) if np.all(holds) else _first_case(parts[2:], study, time)
    return np.where(holds, parts[1].value(study, time), _first_case(parts[2:], study, time))


def _from_study(expression: Expression) -> Formula:
    return Formula(lambda study, time: numbers(expression, study), expression.names)


def _remembering(formula: Formula) -> Formula:
    """Parameters that read each other twice over would otherwise take exponential time."""
    last: list[Any] = [None, None, None]  # the key, the value, and the objects whose identities the key holds

    def value(study: Scope, time: Numbers) -> Numbers:
        varies = isinstance(study, Drawn) and (formula.reads or formula.deviates)
        moment = (id(time), "array") if isinstance(time, np.ndarray) else time
        key = (moment if formula.timed else 0.0, id(study) if varies else 0, *(study[name] for name in formula.reads))
        if key != last[0]:
            last[:] = key, formula.value(study, time), (study, time)
        return last[1]

    if not formula.reads and not formula.timed:
        value({}, 0.0)
    return replace(formula, value=value)
