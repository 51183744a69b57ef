"""Works out one design's fields as numbers, steps and signals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from designer.language import limits
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.fields import Block, Effect
from designer.models.dynamic.diagram.instances import Instance, Vector
from designer.models.dynamic.diagram.signals import Resolver
from designer.models.linear import array_of, vector_of

_OWN_FIELDS = {
    kind: [key for key in kind.model_fields if key not in Block.model_fields] for kind in schema.BLOCKS.values()
}
_EFFECT_NUMBERS = ("gain", "bias", "delay", "low", "high", "slope", "amplitude", "period", "deviation")


def numeric(vector: Vector, expression: Expression) -> Vector:
    for node in vector:
        if node.op == "word":
            raise expression.error(f"a signal is a number, not the word '{node.value}'.")
    return vector


class Reader:
    """`rate` is the model's steps a second. `warnings` gathers what is doubtful about this design."""

    def __init__(self, resolver: Resolver, rate: float) -> None:
        self.resolver, self.rate = resolver, rate
        self.warnings: list[str] = []

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def steps(self, seconds: float, expression: Expression, owner: str, stride: int = 1) -> int:
        """In the model's steps, which must make whole strides."""
        count = seconds * self.rate / stride
        fits = abs(count - round(count)) <= 1e-6 and (round(count) or not (seconds and expression.rule.above))
        if not fits or count * stride > limits.WINDOW_STEPS:
            wanted = f"at most {limits.WINDOW_STEPS // stride} steps" if fits else "a whole number of steps"
            raise expression.error(
                f"{owner}: {seconds:g} s is {count:g} steps of {stride / self.rate:g} s. Make it {wanted}."
            )
        return round(count) * stride

    def steps_of(self, expression: Expression, at: Instance, what: str, stride: int = 1) -> int:
        return self.steps(self.resolver.number(expression, at), expression, f"{what} of '{at.path}'", stride)

    def signal(self, expression: Expression, at: Instance, own: Mapping[str, Node] | None = None) -> Node:
        return numeric([self.resolver.scalar(expression, at, own)], expression)[0]

    def vector(self, entries: Sequence[Expression], at: Instance) -> list[float]:
        return vector_of(entries, lambda entry: self.resolver.numbers(entry, at))

    def numbers(self, block: Instance, spec: Any) -> dict[str, Any]:
        """The fields of a block that is no plant. `spec` is its own, or what a failure makes of it."""
        if isinstance(spec, schema.Lookup):
            return self._table(block, spec)
        found: dict[str, Any] = {}
        for key in _OWN_FIELDS[type(spec)]:
            value = getattr(spec, key)
            if key == "gain":
                found[key] = self.signal(value, block)
            elif key == "method":
                found[key] = value.chosen(self.resolver.scope)
            elif key == "delay":
                found[key] = self.steps_of(value, block, "the delay", block.stride)
            elif key == "points":
                found[key] = tuple(tuple(self.resolver.number(each, block) for each in point) for point in value)
                if any(later[0] < point[0] for point, later in zip(found[key], found[key][1:])):
                    raise spec.error("the times must not go down. Sort the points.", key)
            elif isinstance(value, Expression):
                found[key] = self.resolver.number(value, block)
        if found.get("low", -np.inf) > found.get("high", np.inf):
            raise spec.error(f"in '{block.path}' `low` is above `high`. Swap them.", "low")
        if isinstance(spec, schema.Saturation) and not found.keys() & {"low", "high"}:
            raise spec.error("give `low`, `high` or both.")
        if found.get("method") == "agreement" and "tolerance" not in found:
            raise spec.error("agreement needs a `tolerance`. Add it.", "method")
        return found

    def _table(self, block: Instance, spec: schema.Lookup) -> dict[str, Any]:
        """A table of one input has one column."""
        table = np.atleast_2d(array_of(spec.points or spec.table or [], lambda e: self.resolver.numbers(e, block)))
        if spec.points:
            rows, columns, table = table[:, 0].tolist(), [0.0], table[:, 1:]
        else:
            rows, columns = self.vector(spec.rows or (), block), self.vector(spec.columns or (), block)
        if table.shape != (len(rows), len(columns)):
            found = "{} by {}".format(*table.shape)
            raise spec.error(
                f"this is {found}, but there are {len(rows)} `rows` and {len(columns)} `columns`.", "table"
            )
        for key, values in (("points" if spec.points else "rows", rows), ("columns", columns)):
            if any(later < value for value, later in zip(values, values[1:])):
                raise spec.error("the input's values must not go down. Sort them, with their outputs.", key)
        return {"rows": tuple(rows), "columns": tuple(columns), "table": tuple(map(tuple, table.tolist()))}

    def effect(self, part: Instance, effect: Effect) -> tuple[str, Any]:
        """Its kind and its numbers. Omission, gain, bias and a fixed value are all a gain and a bias: "distort"."""
        number = {key: self.resolver.number(e, part) for key in _EFFECT_NUMBERS if (e := getattr(effect, key))}
        if effect.to is not None:
            vector = numeric(self.resolver.vector(effect.to, part)[0], effect.to)
            if len(vector) not in (1, len(part.channels or ())):
                raise effect.error(f"size mismatch: '{part.path}' cannot be forced to {len(vector)} channels.", "to")
            fixed = len(vector) == 1 and vector[0].op == "number"
            return ("distort", (0.0, vector[0].value)) if fixed else ("forced", tuple(vector))
        if effect.delay is not None:
            return "delay", self.steps(number["delay"], effect.delay, f"the delay failure of '{part.path}'")
        if effect.kind in ("omission", "gain", "bias"):
            return "distort", (number.get("gain", float(effect.kind == "bias")), number.get("bias", 0.0))
        if effect.kind == "oscillation" and number["period"] * self.rate <= 2 + 1e-6:
            raise effect.error(
                f"an oscillation of '{part.path}' with a period of two steps or less cannot be seen at "
                f"{self.rate:g} Hz. Raise `sample_rate`.",
                "period",
            )
        return str(effect.kind), tuple(number.values())

    def spell(self, part: Instance, effect: Effect) -> tuple[int, int]:
        assert effect.duration is not None
        duration = self.steps_of(effect.duration, part, "the duration of a failure")
        repeat = 0 if effect.repeat is None else self.steps_of(effect.repeat, part, "the repeat of a failure")
        if 0 < repeat < duration:
            raise effect.error("this is the whole period, so it cannot be below `duration`. Add the pause.", "repeat")
        return duration, repeat
