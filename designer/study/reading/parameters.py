"""A parameter as the file declares it: its axis, its default, and its catalogue's attributes."""

import contextlib
import math
import numbers
import re
from collections.abc import Callable, Collection
from functools import cached_property
from typing import Any

from designer.language.arithmetic import Scope, Value
from designer.language.errors import NOWHERE, Place, StudyError, listing, suggest
from designer.language.expression import Expression, Rule, reads_only
from designer.language.readers.document import scalar
from designer.language.schema import expressions_in
from designer.language.syntax import Node, is_name
from designer.study.axes import Axis
from designer.study.reading.schema import ParameterSpec

_STARTS_AS_A_NUMBER = re.compile(r"\s*[-+]?\.?[0-9]")


class Attribute:
    """`grade.cost`: the chosen entry's expression."""

    def __init__(self, parameter: str, entries: dict[str, Expression]) -> None:
        self.parameter, self.entries = parameter, entries
        self.names = tuple(dict.fromkeys([parameter, *(name for entry in entries.values() for name in entry.names)]))
        self.place = next(iter(entries.values())).place

    def __call__(self, scope: Scope) -> Value:
        return self.entries[scope[self.parameter]](scope)


class Parameter:
    """`quantities` are the expressions that its values come from.

    They count in hours or in seconds as the fields that read the parameter do, so its numbers are final only once the
    study is linked and has called `settle`.
    """

    def __init__(self, name: str, spec: ParameterSpec, constants: Scope, known: Collection[str]) -> None:
        self.name, self.spec, self.constants, self.known = name, spec, constants, known
        self.attributes: dict[str, dict[str, Expression]] = {}
        self.quantities: list[Expression] = list(expressions_in([spec.range, spec.integers, spec.step]))
        self._listed = [] if spec.choices is None else self._choices()
        self.words = [choice for choice in self._listed if isinstance(choice, str)]
        self._onto_clock: Callable[[Expression], None] = lambda given: None

    def settle(self, onto_clock: Callable[[Expression], None]) -> None:
        """`onto_clock` converts a value that is given for this parameter."""
        self._onto_clock = onto_clock
        for number in ("axis", "default", "resting"):
            vars(self).pop(number, None)
            getattr(self, number)

    @cached_property
    def axis(self) -> Axis:
        if self.spec.choices is None:
            return self._bounded()
        choices: list[Any] = []
        for index, listed in enumerate(self._listed):
            if (choice := listed({}) if isinstance(listed, Expression) else listed) in choices:
                raise self.spec.error(f"'{choice}' is listed twice. Remove one.", "choices", index)
            choices.append(choice)
        return Axis(self.name, "choice", choices=choices)

    @cached_property
    def default(self) -> Any:
        return None if self.spec.default is None else self.on_axis(self.spec.default, self.spec.place("default"))

    @cached_property
    def resting(self) -> Any:
        return self.axis.value(self.axis.ends[0]) if self.default is None else self.default

    def _bounded(self) -> Axis:
        spec, key = self.spec, "range" if self.spec.range else "integers"
        low, high = (fixed_number(end, self.constants) for end in getattr(spec, key))
        if low > high:
            raise spec.error(f"[{low:g}, {high:g}] runs downwards. Write [{high:g}, {low:g}].", key)
        if spec.log and low <= 0:
            raise spec.error("a logarithmic range must start above 0. Raise its low end, or remove `log`.", key)
        if spec.integers:
            return Axis(self.name, "integer", round(low), round(high))
        if spec.step is None:
            return Axis(self.name, "real", low, high, log=spec.log)
        if (high - low) / (step := fixed_number(spec.step, self.constants)) > 1e15:
            raise spec.error("the step is too fine for the range. Remove it.", "step")
        return Axis(self.name, "stepped", low, high, step)

    def _choices(self) -> list[Any]:
        """Words, bare numbers, and expressions for the numbers that have a unit."""
        spec, given = self.spec, self.spec.choices
        if not given or not isinstance(given, list | dict):
            raise spec.error("must be a list such as [hot, cold], a catalogue, or a table's file name.", "choices")
        if isinstance(given, dict):
            for entry, attributes in given.items():
                if not isinstance(attributes, dict):
                    raise spec.error("an entry is a mapping of attributes, such as {cost: 3}.", "choices", entry)
                for name, value in attributes.items():
                    self.attributes.setdefault(name, {})[entry] = self._entry(value, spec.place("choices", entry, name))
            return list(given)
        choices: list[Any] = []
        for index, choice in enumerate(given):
            if not isinstance(choice, str | int | float) or choice in (float("inf"), float("-inf")):
                raise spec.error("a choice is a word or a number. For attributes, use a catalogue.", "choices", index)
            is_numeric = isinstance(choice, str) and _STARTS_AS_A_NUMBER.match(choice)
            choices.append((is_numeric and self._quantity(choice, spec.place("choices", index))) or choice)
        if any(isinstance(choice, Expression) for choice in choices):
            self.quantities = [
                choice if isinstance(choice, Expression) else Expression(choice, place=spec.place("choices", index))
                for index, choice in enumerate(choices)
                if not isinstance(choice, str)
            ]
        return choices

    def _quantity(self, choice: Any, place: Place) -> Expression | None:
        """The choice as an expression, if it is one number with a unit."""
        if isinstance(choice, str):
            with contextlib.suppress(ValueError):
                found = Expression(choice, taken=self.known, place=place)
                signs = {node.op for node in found.tree.walk()}
                if found.has_unit and signs <= {"number", "*", "**", "neg"}:
                    return found
        return None

    def _entry(self, value: Any, place: Place) -> Expression:
        """Text that is no expression over the study's names is a word, such as a supplier."""
        try:
            expression = Expression(value, taken=self.known, place=place)
            if reads_only(expression, self.known):
                return expression
        except ValueError as error:
            if not isinstance(value, str):
                raise StudyError(str(error), place) from None
        return Expression(Node("word", value=value), place=place)

    def accept(self, value: Any, place: Place = NOWHERE) -> Any:
        """A value as a user writes it, in this parameter's type. A number may lie outside the range."""
        choices = self.axis.choices
        if choices:
            for form in [value, scalar(value)] if isinstance(value, str) else [value, str(value)]:
                if isinstance(form, str | numbers.Real) and form in choices:
                    return choices[choices.index(form)]
            if quantity := self._quantity(value, place):
                self._onto_clock(quantity)
                for choice in choices:  # 1 d and 24 h may differ in the last bit.
                    if not isinstance(choice, str) and math.isclose(choice, quantity.number({}), rel_tol=1e-14):
                        return choice
            raise StudyError(f"'{value}' is no choice of '{self.name}'. {suggest(value, choices)}", place)
        rule = (self.spec.integers or self.spec.range or [])[0].rule
        try:
            given = Expression(value, Rule(), self.known, place)
            self._onto_clock(given)
            number = fixed_number(given.under(rule), self.constants)
        except ValueError as error:
            raise StudyError(f"{self.name}: {error}", place) from None
        return round(number) if self.spec.integers else number

    def on_axis(self, value: Any, place: Place) -> Any:
        value = self.accept(value, place)
        if (code := self.axis.code(value)) is None:
            raise StudyError(f"{value:g} is not among the values of '{self.name}': {self.span()}.", place)
        return self.axis.value(code)

    def span(self) -> str:
        axis = self.axis
        if axis.choices:
            return listing(axis.choices, 8)
        detail = {"stepped": f" in steps of {axis.step:g}", "integer": ", whole"}.get(axis.kind, ", log" * axis.log)
        return f"{axis.low:g} to {axis.high:g}{detail}"

    def attribute(self, name: str) -> Attribute:
        entries = self.attributes[name]
        if lacking := [choice for choice in self.axis.choices if choice not in entries]:
            raise self.spec.error(f"'{lacking[0]}' has no '{name}', which the study reads.", "choices", lacking[0])
        return Attribute(self.name, entries)


def fixed_number(expression: Expression, constants: Scope) -> float:
    for name in expression.names:
        if name not in constants:
            hint = suggest(name, constants) if is_name(name) and constants else "Give a number."
            raise expression.error(f"'{name}' is no constant value, and only those can stand here. {hint}")
    return expression.number(constants)
