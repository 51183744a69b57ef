"""CSV, JSON and xlsx files. Users' text stays text: a spreadsheet never takes it for a formula."""

import csv
import io
import itertools
import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from designer.language.errors import StudyError, listing
from designer.models.sections import Section, as_data, from_data
from designer.report import conditions
from designer.report.bands import Bands
from designer.report.columns import columns
from designer.report.formats import as_json, in_full, printable
from designer.report.stress import Stress
from designer.report.summaries import run_facts, run_json
from designer.report.terminal import as_table
from designer.results.disk import replace_file
from designer.results.run import Run

MOST_CHARTS = 12
_TITLE_LENGTH = 28  # A sheet's name has up to 31 characters, and a repeated one gets a number.


def _csv_cell(value: Any) -> Any:
    if isinstance(value, float):
        return in_full(value)
    if isinstance(value, str):
        return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
    return value


def write_csv(path: Path, table: Mapping[str, Any]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_cell, table))
    writer.writerows(zip(*(map(_csv_cell, _listed(column)) for column in table.values())))
    content = text.getvalue()
    # Without the mark, Excel reads accents in the local code page.
    replace_file(path, content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def _listed(column: Any) -> list[Any]:
    return column.tolist() if isinstance(column, np.ndarray) else list(column)


def _add_charts(sheet: Any, rows: Sequence[Sequence[Any]]) -> None:
    """Beside a sheet whose last columns are a curve, its x and its y: a chart for each value of the columns before."""
    from openpyxl.chart import Reference, ScatterChart, Series
    from openpyxl.utils import get_column_letter

    width, charts = len(rows[0]), dict[tuple, Any]()
    for (*owner, curve), own in itertools.groupby(enumerate(rows[1:], 2), lambda numbered: numbered[1][:-2]):
        if tuple(owner) not in charts:
            if len(charts) == MOST_CHARTS:
                break
            chart = charts[tuple(owner)] = ScatterChart()
            chart.title = printable(", ".join(map(str, owner)))
            for axis, label in zip((chart.x_axis, chart.y_axis), rows[0][-2:]):
                axis.title, axis.delete = printable(label), False
            sheet.add_chart(chart, f"{get_column_letter(width + 2)}{16 * len(charts) - 14}")
        lines = [line for line, _ in own]
        x, y = (Reference(sheet, column, lines[0], column, lines[-1]) for column in (width - 1, width))
        series = Series(y, x, title=printable(str(curve)))
        series.smooth = False
        charts[tuple(owner)].series.append(series)


def write_workbook(path: Path, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(re.sub(r"[][:*?/\\']", " ", printable(title))[:_TITLE_LENGTH])
        sheet.freeze_panes = "A2"
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column)
                if isinstance(value, str) or (isinstance(value, float) and not math.isfinite(value)):
                    cell.value = printable(value) if isinstance(value, str) else in_full(value)
                    cell.data_type = "s"
                elif value is not None:
                    cell.value = value
                    cell.number_format = "0.00000E+00" if 0 < abs(value) < 1e-3 else "General"
                if number == 1:
                    cell.font = Font(bold=True)
                    longest = max(len(each[column - 1]) for each in rows[:200] if isinstance(each[column - 1], str))
                    sheet.column_dimensions[cell.column_letter].width = min(70, max(14, longest + 2))
        if "curve" in rows[0] and rows[0].index("curve") == len(rows[0]) - 3:
            _add_charts(sheet, rows)
    content = io.BytesIO()
    book.save(content)
    replace_file(path, content.getvalue())


def export_front(run: Run, ids: np.ndarray, path: Path, explanations: Mapping[int, Any] | None = None) -> None:
    """A workbook also gets the bands, the stress, and the failure conditions that the `explanations` hold."""
    kind, table = path.suffix.lower(), columns(run, ids)
    if kind == ".csv":
        write_csv(path, table)
    elif kind == ".json":
        replace_file(path, as_json(run_json(run, ids)) + "\n")
    elif kind == ".xlsx":
        rows = [list(table), *zip(*map(_listed, table.values()))]
        sheets = {"front": rows, "run": [["item", "value"], *run_facts(run).rows]}
        for title, found in (("bands", Bands(run).table(as_numbers=True)), ("stress", Stress(run).table())):
            if own := [row for row in found.rows if int(str(row[0]).split()[0]) in ids]:
                sheets[title] = [found.columns, *own]
        explained = {design: (explanations or {})[design] for design in ids.tolist() if design in (explanations or {})}
        review = conditions.sheets(explained)
        if review and (left_out := [design for design in ids.tolist() if design not in explained]):
            note = f"No explanation is stored for the designs {listing(left_out)}. Export each with `evaluate`."
            review.setdefault("notes", [["sheet", "note"]]).append(["conditions", note])
        write_workbook(path, sheets | review)
    else:
        raise StudyError(f"cannot export to '{path}'. End the name with .csv, .json or .xlsx.")


def export_design(path: Path, groups: Mapping[str, Sequence[Section]]) -> None:
    """One design as a workbook: the failure conditions first, and then a sheet for each other section."""
    if path.suffix.lower() != ".xlsx":
        raise StudyError(f"cannot export a design to '{path}'. End the name with .xlsx.")
    stored = as_data(groups)
    sheets: dict[str, Any] = conditions.sheets({None: stored})
    for group, sections in stored.items():
        for section in conditions.page_of(sections).others:
            table = as_table(from_data(section), most_points=None)
            notes = [[table.note, *[None] * (len(table.columns) - 1)]] * bool(table.note)
            if table.columns:
                sheets[f"{table.title} ({group})" if table.title in sheets else table.title] = [
                    table.columns,
                    *table.rows,
                    *notes,
                ]
    write_workbook(path, sheets)
