"""Verdicts in words."""

from collections.abc import Iterable, Sequence

import numpy as np

from designer.models.dynamic.verdicts.tree import FAILED, UNDECIDED

SURVIVES = "survives"


def story(events: Iterable[str]) -> str:
    return ", then ".join(events) or "no failure"


def verdict(fate: int, metrics: np.ndarray, excess: np.ndarray, names: Sequence[str]) -> str:
    """`metrics` and `excess` are one sequence's, for each of the requirements' `names`."""
    if fate != FAILED:
        return "unsettled" if fate == UNDECIDED else SURVIVES
    missed = [name for name, beyond in zip(names, excess) if beyond > 0]
    return "diverges" if not missed or (np.isinf(metrics).all() and len(names) > 1) else f"misses {', '.join(missed)}"


def joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last
