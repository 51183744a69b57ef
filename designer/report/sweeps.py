"""A sweep as a table, a CSV file and plots."""

from pathlib import Path
from typing import Any

from designer.models.sections import Curve, Plot, Table
from designer.report.exports import write_csv
from designer.report.formats import for_reading
from designer.report.pages import write_sections
from designer.results.sweep import Sweep


def sweep_table(sweep: Sweep) -> Table:
    names = [*sweep.names, *sweep.shown]
    names += ["feasible"] * (not all(row["feasible"] for row in sweep.rows))
    names += ["error"] * any("error" in row for row in sweep.rows)
    return Table("Sweep", names, [[row.get(name) for name in names] for row in sweep.rows])


def _spread_by_ratio(values: list[Any]) -> bool:
    distinct = sorted({value for value in values if isinstance(value, int | float)})
    return len(distinct) > 2 and distinct[0] > 0 and distinct[len(distinct) // 2] < 0.2 * distinct[-1]


def _plot(sweep: Sweep, shown: str) -> Plot:
    across, *second = sweep.names
    lines: dict[str, list[dict[str, Any]]] = {}
    for row in sweep.rows:
        lines.setdefault(", ".join(f"{name} = {for_reading(row[name], 4)}" for name in second), []).append(row)
    curves = []
    for label, rows in lines.items():
        x, y = [row[across] for row in rows], [row.get(shown) for row in rows]
        joined = len(set(x)) == len(x) and not any(isinstance(value, str) for value in x + y)
        curves.append(Curve(label, x, y, "line" if joined else "points"))
    log_x = _spread_by_ratio([row[across] for row in sweep.rows])
    return Plot(f"{shown} against {across}", across, shown, curves, log_x, shown in sweep.logarithmic)


def write_sweep(sweep: Sweep, title: str, directory: Path) -> None:
    names = dict.fromkeys(name for row in sweep.rows for name in row)
    write_csv(directory / "sweep.csv", {name: [row.get(name) for row in sweep.rows] for name in names})
    write_sections(directory / "sweep.html", title, {"": [*(_plot(sweep, s) for s in sweep.shown), sweep_table(sweep)]})
