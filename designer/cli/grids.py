"""The points of a sweep, as `--over` gives them."""

import math
from typing import Any

import numpy as np

from designer.language.errors import StudyError
from designer.language.expression import Expression, Rule
from designer.language.syntax import on_clock
from designer.language.units import SECONDS_AN_HOUR, Quantity

_END, _COUNT = Rule(low=-1e300), Rule(low=1, high=10_000, whole=True)


def grid(name: str, text: str) -> list[Any]:
    if ":" not in text:
        return [value.strip() for value in text.split(",")]
    parts = text.removesuffix(":log").split(":")
    try:
        fields = [Expression(part, rule) for part, rule in zip(parts, (_END, _END, _COUNT), strict=True)]
        low, high, count = (each.number({}) for each in fields)
        if text.endswith(":log") and min(low, high) <= 0:
            raise ValueError("a logarithmic range must be positive")
        unit = _unit_of(fields[0]) or _unit_of(fields[1])
    except (ValueError, StudyError):
        forms = "LOW:HIGH:COUNT, LOW:HIGH:COUNT:log with positive ends, or a,b,c"
        raise StudyError(f"--over {name}: cannot read '{text}'. Write {forms}.") from None
    size = Quantity(1, unit).on("hours") if unit else 1.0
    points = (np.geomspace if text.endswith(":log") else np.linspace)(low / size, high / size, round(count))
    rounded = [float(f"{point:.12g}") for point in points]
    # Only the study knows whether the name counts in hours or in seconds, so each point keeps the unit.
    return [f"{point!r} {unit.replace('/', 'per ')}" for point in rounded] if unit else rounded


def _unit_of(end: Expression) -> str:
    """A unit in which the end can be written, if it is a time or a rate other than 0."""
    hours, seconds = end.number({}), end.part(on_clock(end.tree, "seconds")).number({})
    power = round(math.log(abs(seconds / hours), SECONDS_AN_HOUR)) if hours else 0
    written = (node.quantity.unit for node in end.tree.walk() if node.quantity and node.quantity.power == power)
    return next(written, {1: "h", -1: "/h"}.get(power, ""))
