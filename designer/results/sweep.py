"""The rows of a sweep."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Sweep:
    """`shown` names the columns worth printing and plotting; `logarithmic` are those on a log scale."""

    names: list[str]
    rows: list[dict[str, Any]] = field(default_factory=list)
    shown: list[str] = field(default_factory=list)
    logarithmic: set[str] = field(default_factory=set)
    warnings: dict[str, None] = field(default_factory=dict)
