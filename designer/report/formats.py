"""Numbers and users' text, as people and programs should see them."""

import json
import math
import re
from typing import Any

_SMALL = 1e-3
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Control characters could move a terminal's cursor, and a workbook cannot hold them."""
    return _CONTROL.sub("\ufffd", text)


def for_reading(value: Any, digits: int = 6) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else printable(str(value))
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    if value % 1 == 0 and abs(value) < 1e15:
        return str(int(value))
    if abs(value) < _SMALL:
        return f"{value:.{digits - 1}e}"
    rounded = f"{value:.{digits}g}"
    return repr(value) if rounded == "1" else rounded  # A reliability just under 1 must not read as certain.


def briefly(value: float, digits: int = 3) -> str:
    """For a sentence: few digits, and no zeros for padding."""
    return re.sub(r"\.?0*e([-+])0*", lambda found: "e" + found[1].strip("+"), for_reading(float(value), digits))


def in_full(value: float) -> str:
    """The shortest text that reads back as the same number."""
    if value % 1 == 0 and abs(value) < 1e15:
        return str(int(value))
    text = repr(value)
    if 0 < abs(value) < _SMALL and "e" not in text:
        return f"{value:.{len(text.lstrip('-0.')) - 1}e}"
    return "" if math.isnan(value) else text


def strict(item: Any) -> Any:
    """JSON has no infinity, so it becomes the text "Infinity" or "-Infinity". NaN becomes null."""
    if isinstance(item, dict):
        return {str(key): strict(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [strict(value) for value in item]
    if hasattr(item, "tolist"):
        return strict(item.tolist())
    if isinstance(item, float) and not math.isfinite(item):
        return None if math.isnan(item) else "Infinity" if item > 0 else "-Infinity"
    return int(item) if isinstance(item, float) and item % 1 == 0 and abs(item) < 1e15 else item


def as_json(item: Any, indent: int | None = 1) -> str:
    return json.dumps(strict(item), indent=indent, allow_nan=False)
