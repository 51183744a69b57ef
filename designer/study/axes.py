"""One parameter as the search sees it. A design is a row of codes, one for each axis."""

import functools
import math
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

import numpy as np

from designer.language.columns import as_column


@dataclass(frozen=True)
class Axis:
    """A real's code is its value; any other code counts from 0. A `fixed` axis is never varied."""

    name: str
    kind: Literal["real", "integer", "stepped", "choice"]
    low: float = 0
    high: float = 0
    step: float = 1
    log: bool = False
    choices: list[Any] = field(default_factory=list)
    fixed: bool = False

    @property
    def size(self) -> float:
        if self.fixed:
            return 1
        if self.kind == "real":
            return math.inf if self.low < self.high else 1
        return len(self.choices) or _steps_within(self.low, self.high, self.step) + 1

    @property
    def ends(self) -> tuple[float, float]:
        """The lowest and the highest code."""
        return (self.low, self.high) if self.kind == "real" else (0, self.size - 1)

    def value(self, code: float) -> Any:
        if self.kind == "choice":
            return self.choices[int(code)]
        if self.kind == "stepped":  # In decimal, so that 0.1 + 2 * 0.1 is 0.3.
            return min(float(self.high), float(Decimal(repr(self.low)) + int(code) * Decimal(repr(self.step))))
        return float(code) if self.kind == "real" else int(self.low + code)

    def code(self, value: Any) -> float | None:
        """None for a value that is not on the axis."""
        if self.kind == "choice":
            return self.choices.index(value) if value in self.choices else None
        if not self.low <= value <= self.high:
            return None
        if self.kind == "real":
            return value
        code = round((value - self.low) / self.step)
        rounding = 1e-9 * self.step + 4 * math.ulp(value) * (self.kind == "stepped")
        return code if abs(self.value(code) - value) <= rounding and code < self.size else None

    def column(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The values as expressions read them, with small codes for them where the axis is discrete."""
        if self.kind == "real":
            return codes, None
        if self.size <= 256:
            distinct, index = np.arange(len(self.choices) or self.size), codes.astype(np.int64)
        else:
            distinct, index = np.unique(codes, return_inverse=True)
        return as_column([in_scope(self.value(code)) for code in distinct.tolist()])[index], index

    def to_unit(self, codes: Any) -> Any:
        """Positions from 0 to 1, on the axis's own scale."""
        low, high = self.ends
        if self.log:
            codes, low, high = np.log(codes), math.log(low), math.log(high)
        return (codes - low) / ((high - low) or 1)

    def from_unit(self, positions: Any) -> Any:
        low, high = self.ends
        codes = low * (high / low) ** positions if self.log else low + (high - low) * positions
        return np.clip(codes if self.kind == "real" else np.rint(codes), low, high)


@functools.lru_cache(maxsize=4096)
def _steps_within(low: float, high: float, step: float) -> int:
    """The ends are rounded on their own scale, which in a narrow range is far coarser than that of their difference."""
    rounding = 4 * math.ulp(max(abs(low), abs(high))) + 1e-12 * (high - low)
    return math.floor((high - low + min(rounding, step / 4)) / step)


def in_scope(value: Any) -> float | str:
    """Expressions see only floats and words; a whole number times a word would repeat the word."""
    return value if isinstance(value, str) else float(value)


def decode(axes: list[Axis], design: np.ndarray) -> dict[str, Any]:
    return {axis.name: axis.value(code) for axis, code in zip(axes, design.tolist())}
