"""The cells of one sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from typing import Any

from designer.language import limits
from designer.language.errors import Place, StudyError, suggest
from designer.language.readers.cells import Cell, Row, Unsolved
from designer.language.readers.files import tidy
from designer.language.readers.spelt_units import is_amount_unit, meaning, symbol
from designer.language.units import Labelled

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]{1,3})([0-9]{1,7}):[A-Z]{1,3}([0-9]{1,7})["']""")


def workbook_rows(data: bytes, sheet: str, place: Place, notes: list[str]) -> list[Row]:
    import openpyxl

    def opened(data_only: bool) -> Any:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
        for page in book.worksheets:
            page.reset_dimensions()
        return book

    def rows_of(page: Any) -> list[list[Any]]:
        rows, cells = [], 0
        for row in page.iter_rows():
            rows.append([_as_shown(cell) for cell in row])
            if (cells := cells + len(row) + 1) > limits.TABLE_CELLS:
                raise StudyError(f"the sheet has over {limits.TABLE_CELLS} cells. Shorten it.", place)
        return rows

    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > 4 * limits.FILE_BYTES:
            raise StudyError("the workbook unpacks to too much. Save the table alone, or as CSV.", place)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            unsolved = opened(False)
            names = (
                [page.title for page in unsolved.worksheets] if sheet else _sheets_with_tables(unsolved, place, notes)
            )
            if sheet not in names and (sheet or len(names) > 1):
                raise StudyError(f"name a sheet of this workbook, as FILE.xlsx#SHEET. {suggest(sheet, names)}", place)
            values, formulas = (rows_of(book[sheet or names[0]]) for book in (opened(True), unsolved))
            markup = zipfile.ZipFile(io.BytesIO(data)).read(unsolved[sheet or names[0]]._worksheet_path)
    except StudyError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise StudyError(f"not a readable workbook ({error}). Save it again as .xlsx.", place) from None
    rows = [list(map(_cell, row, written)) for row, written in zip(values, formulas)]
    _fill_merged(rows, markup)
    return list(enumerate(rows, 1))


def _fill_merged(rows: list[list[Cell]], markup: bytes) -> None:
    """A cell that is merged downwards stands in each of its rows that holds anything else.

    openpyxl lists merged cells only if it loads every cell's style as well, so they are taken from the markup.
    """
    from openpyxl.utils import column_index_from_string

    is_filled = [any(cell is not None for cell in row) for row in rows]
    room = limits.TABLE_CELLS
    for letters, top, bottom in _MERGED.findall(markup):
        column, first = column_index_from_string(letters.decode()) - 1, int(top) - 1
        if not 0 <= first < len(rows) or column >= len(rows[first]):
            continue
        for below in range(first + 1, min(int(bottom), len(rows))):
            if (room := room - 1 - max(0, column - len(rows[below]))) < 0:
                return
            if is_filled[below]:
                rows[below] += [None] * (column + 1 - len(rows[below]))
                rows[below][column] = rows[first][column]


def _sheets_with_tables(book: Any, place: Place, notes: list[str]) -> list[str]:
    def is_prose(row: tuple[Any, ...]) -> bool:
        cells = [cell for cell in row if cell is not None]
        return len(cells) < 2 and all(
            isinstance(cell, str) and not re.fullmatch(r"=.*|[-+.,\deE ]+", cell) for cell in cells
        )

    filled = [page for page in book.worksheets if any(any(row) for row in page.values)] or book.worksheets[:1]
    tables = [page for page in filled if not all(map(is_prose, page.values))] or filled
    notes += [f"{place.file}: the sheet '{page.title}' holds no table." for page in filled if page not in tables]
    return [page.title for page in tables]


def _as_shown(cell: Any) -> Any:
    """A cell that shows 99% holds 0.99, and a % in its header must not divide it again. A format may show a unit."""
    if not isinstance(cell.value, int | float):
        return cell.value
    shown = cell.number_format.partition(";")[0]
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return Labelled(cell.value, "%")
    written = re.findall(r'"([^"]*)"|\\(.)|\[\$([^-\]]*)|([$€£])', shown)
    unit = symbol("".join(map("".join, written)))
    if unit != "-" and (meaning(unit) or is_amount_unit(unit)):
        return Labelled(cell.value / (100 if unit == "%" else 1), unit)
    return cell.value


def _cell(value: Any, formula: Any) -> Cell:
    if value is None and formula is not None and str(formula).startswith("="):
        return Unsolved(formula)
    if value is None or isinstance(value, Labelled):
        return value
    return float(value) if isinstance(value, int | float) else tidy(str(value))
