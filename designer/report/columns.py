"""Designs as the columns of a table, for data frames, CSV files and workbooks."""

from typing import TYPE_CHECKING

import numpy as np

from designer.models.sections import Placement, Plot, Section, Table, placement_table
from designer.results.run import Run
from designer.study.evaluation import goals

if TYPE_CHECKING:
    import pandas

MOST_TRIAL_ROWS = 100_000


def trial_columns(run: Run) -> dict[str, np.ndarray]:
    """Every design; past 100,000, only those in the Optuna study."""
    size = run.ledger.size
    return columns(run, np.arange(size) if size <= MOST_TRIAL_ROWS else np.array(sorted(run.ledger.listed)), True)


def columns(run: Run, ids: np.ndarray, detailed: bool = False) -> dict[str, np.ndarray]:
    """A table of designs. A name that is already taken gets its section as a prefix."""
    ledger = run.ledger
    table = {"id": ids}

    def add(section: str, name: str, column: np.ndarray) -> None:
        if name not in table:
            table[name] = column
        elif str(table[name].tolist()) != str(column.tolist()):
            table[f"{section}.{name}"] = column

    for label, column in zip(run.labels, ledger.values[ids].T):
        add("objectives", label, column)
    for axis, codes in zip(ledger.axes, ledger.designs[ids].T):
        distinct, index = np.unique(codes, return_inverse=True)
        kind = {"choice": object, "integer": np.int64}.get(axis.kind, float)
        add("parameters", axis.name, np.array([axis.value(code) for code in distinct.tolist()], kind)[index])
    for name, column in _outputs(run, ids).items():
        add("outputs", name, column)
    if run.manifest["recheck"]:
        add("run", "rechecked", np.isin(ids, list(ledger.rechecked)))
    if detailed:
        phases = np.array([entry.phase for entry in ledger.entries], object)
        add("run", "phase", phases[np.searchsorted(ledger.starts, ids, "right") - 1])
        add("run", "feasible", ledger.feasible[ids])
        for label, column in zip(ledger.limits, goals.excess(ledger.loads[ids]).T):
            add("run", f"violations.{label}", np.maximum(column, 0))
        add("run", "error", np.array([ledger.errors.get(design, ("",))[0] for design in ids.tolist()], object))
    return table


def _outputs(run: Run, ids: np.ndarray) -> dict[str, np.ndarray]:
    ledger, order = run.ledger, np.argsort(ids)
    found: dict[str, np.ndarray] = {}
    for start, entry in zip(ledger.starts, ledger.entries):
        own = np.array(entry.ids) if entry.ids else start + np.arange(len(entry.batch.objectives))
        at = np.searchsorted(ids, own, sorter=order).clip(max=len(ids) - 1)
        rows = np.flatnonzero(ids[order[at]] == own) if len(ids) else at[:0]
        for name in found if entry.ids else ():
            found[name][order[at[rows]]] = np.nan
        for name, column in entry.batch.outputs.items():
            kept = found[name] if name in found else np.full(len(ids), np.nan)
            found[name] = kept.astype(object) if column.dtype == object and kept.dtype != object else kept
            found[name][order[at[rows]]] = column[rows]
    return found


def frame(table: dict[str, np.ndarray]) -> "pandas.DataFrame":
    import pandas

    return pandas.DataFrame(table).infer_objects()


def section_frame(section: Section) -> "pandas.DataFrame":
    import pandas

    if isinstance(section, Placement):
        section = placement_table(section)
    if isinstance(section, Table):
        return pandas.DataFrame(list(section.rows), columns=list(section.columns))
    if isinstance(section, Plot):
        points = [(curve.name, x, y) for curve in section.curves for x, y in zip(curve.x, curve.y)]
        return pandas.DataFrame(points, columns=["curve", section.x_label, section.y_label])
    links = [(section.nodes[start][0], section.nodes[end][0], label) for start, end, label in section.links]
    return pandas.DataFrame(links, columns=["from", "to", "label"])
