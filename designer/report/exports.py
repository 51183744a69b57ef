"""CSV, JSON and xlsx files. Users' text stays text: a spreadsheet never takes it for a formula."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from designer.language.errors import StudyError
from designer.report.columns import columns
from designer.report.formats import as_json, in_full, printable
from designer.report.summaries import run_facts, run_json
from designer.results.disk import replace_file
from designer.results.run import Run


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


def write_workbook(path: Path, sheets: Mapping[str, Sequence[Sequence[Any]]]) -> None:
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        for number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                cell = sheet.cell(number, column)
                if isinstance(value, str) or (isinstance(value, float) and not math.isfinite(value)):
                    cell.value = printable(value) if isinstance(value, str) else in_full(value)
                    cell.data_type = "s"
                else:
                    cell.value = value
                    cell.number_format = "0.00000E+00" if 0 < abs(value) < 1e-3 else "General"
                if number == 1:
                    cell.font = Font(bold=True)
                    sheet.column_dimensions[cell.column_letter].width = max(14, len(str(value)) + 2)
    content = io.BytesIO()
    book.save(content)
    replace_file(path, content.getvalue())


def export_front(run: Run, ids: np.ndarray, path: Path) -> None:
    kind, table = path.suffix.lower(), columns(run, ids)
    if kind == ".csv":
        write_csv(path, table)
    elif kind == ".json":
        replace_file(path, as_json(run_json(run, ids)) + "\n")
    elif kind == ".xlsx":
        rows = [list(table), *zip(*map(_listed, table.values()))]
        write_workbook(path, {"front": rows, "run": [["item", "value"], *run_facts(run).rows]})
    else:
        raise StudyError(f"cannot export to '{path}'. End the name with .csv, .json or .xlsx.")
