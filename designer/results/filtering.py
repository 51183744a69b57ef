"""The designs on a stored front that meet the conditions of `front --where`."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from designer.language.arithmetic import CONSTANTS
from designer.language.errors import Place, StudyError, suggest
from designer.language.expression import Expression, Rule
from designer.results.run import Run
from designer.study.axes import in_scope
from designer.study.reading.names import idle_comparisons

_PLACE = Place(field="--where")
_ON_A_SIMULATIONS_CLOCK = ("ms", "s", "/ms", "/s", "Hz", "kHz")


def where(run: Run, conditions: Sequence[str]) -> tuple[np.ndarray, list[str]]:
    """The ids that meet every condition, and warnings."""
    designs = [run.design(design) for design in run.front.tolist()] if conditions else []
    rows = [{"id": each["id"], **each["outputs"], **each["parameters"], **each["objectives"]} for each in designs]
    kept, warnings = np.ones(len(run.front), bool), list[str]()
    for expression in (_parsed(run, condition) for condition in conditions):
        names = [name for name in expression.names if rows and (name in rows[0] or name not in CONSTANTS)]
        for name in names:
            if name not in rows[0]:
                raise StudyError(f"unknown name '{name}'. {suggest(name, rows[0])}", _PLACE)
            if not all(name in row for row in rows):
                raise StudyError(f"some designs have no '{name}'. Name it under `values`, and --update.", _PLACE)
        warnings += _doubts(expression, names, rows, run.labels)
        scopes = ({**CONSTANTS, **{name: in_scope(row[name]) for name in names}} for row in rows)
        kept &= np.array([expression.holds(scope) for scope in scopes], bool)
    return run.front[kept], warnings


def _parsed(run: Run, condition: str) -> Expression:
    try:
        expression = Expression(condition, Rule(low=0, high=1, whole=True), place=_PLACE)
    except ValueError as error:
        raise StudyError(str(error), _PLACE) from None
    for slip in idle_comparisons(expression, {axis.name: axis.choices for axis in run.ledger.axes}):
        raise StudyError(slip, _PLACE)
    return expression


def _doubts(expression: Expression, names: list[str], rows: list[dict[str, Any]], labels: list[str]) -> Iterator[str]:
    for name in names:
        if not any(all(row[name] == row[label] for row in rows) for label in ("id", *labels)):
            yield (
                f"'{name}' is no objective. A design off the front may meet the condition and be better. "
                "To find it, add a constraint and run again."
            )
    if any(node.quantity and node.quantity.unit in _ON_A_SIMULATIONS_CLOCK for node in expression.tree.walk()):
        yield "a unit is converted to hours here, but a column may be in seconds. If so, give a bare number."
