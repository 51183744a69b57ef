"""Tables as plain text. Words wrap to the terminal's width; a number is never cut."""

import shutil
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from designer.models.sections import Drawing, Placement, Plot, Section, Table, placement_table
from designer.report.formats import for_reading, printable

MOST_ROWS = 30
_PLOT_ROWS = 6
_NARROWEST = 36


def evenly(items: Sequence[Any], count: int) -> list[Any]:
    """The first, the last, and others at even steps."""
    if len(items) <= count:
        return list(items)
    return [items[round(at * (len(items) - 1) / (count - 1))] for at in range(count)]


def _grid(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    numeric = [all(not isinstance(row[at], str) or not row[at] for row in rows) for at in range(len(columns))]
    lines = [[" ".join(for_reading(cell).split()) for cell in row] for row in (columns, *rows)]
    widths = [max(1, *(len(line[at]) for line in lines)) for at in range(len(columns))]
    while sum(widths) + 2 * len(widths) > shutil.get_terminal_size((140, 40)).columns and max(widths) > _NARROWEST:
        widths[widths.index(max(widths))] -= 1
    for line in (lines[0], ["-" * width for width in widths], *lines[1:]):
        cells = [
            textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)
            for text, width in zip(line, widths)
        ]
        for depth in range(max(1, *map(len, cells))):
            pieces = (cell[depth] if depth < len(cell) else "" for cell in cells)
            yield "  ".join(
                p.rjust(w) if right else p.ljust(w) for p, w, right in zip(pieces, widths, numeric)
            ).rstrip()


def _plot_table(plot: Plot, most_points: int | None) -> Table:
    def some(points: Iterable[Any]) -> list[Any]:
        return evenly(list(points), most_points) if most_points else list(points)

    if plot.curves and all(curve.x == plot.curves[0].x for curve in plot.curves):
        rows = some(zip(plot.curves[0].x, *(curve.y for curve in plot.curves)))
        return Table(plot.title, [plot.x_label, *(curve.name for curve in plot.curves)], rows, plot.note)
    rows = [(curve.name, *point) for curve in plot.curves for point in some(zip(curve.x, curve.y))]
    return Table(plot.title, ["curve", plot.x_label, plot.y_label], rows, plot.note)


def _drawing_table(drawing: Drawing) -> Table:
    labels = [label.replace("\n", ": ") for label, _ in drawing.nodes]
    labels = [f"{label} #{at}" if labels.count(label) > 1 else label for at, label in enumerate(labels)]
    leads: dict[int, list[str]] = {}
    for start, end, label in drawing.links:
        leads.setdefault(start, []).append(labels[end].partition(": ")[0] + (f" ({label})" if label else ""))
    rows = [[labels[start], ", ".join(ends)] for start, ends in leads.items()]
    return Table(drawing.title, ["node", "links to"], rows, drawing.note)


def as_table(section: Section, most_points: int | None = _PLOT_ROWS) -> Table:
    if isinstance(section, Plot):
        return _plot_table(section, most_points)
    if isinstance(section, Drawing):
        return _drawing_table(section)
    return placement_table(section) if isinstance(section, Placement) else section


def render(sections: Iterable[Section], most_rows: int | None = MOST_ROWS) -> str:
    blocks = []
    for section in map(as_table, sections):
        rows = section.rows[:most_rows]
        lines = [section.title, *(_grid(section.columns, rows) if rows else ["None."] * bool(section.columns))]
        if len(rows) < len(section.rows):
            lines.append(f"... and {len(section.rows) - len(rows):,} more rows; --json has them all.")
        blocks.append(printable("\n".join([*lines, *textwrap.wrap(section.note, 120)])))
    return "\n\n".join(blocks)
