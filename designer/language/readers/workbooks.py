"""The cells of one sheet of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from typing import Any

from designer.language import limits
from designer.language.errors import Place, StudyError, suggest
from designer.language.readers.files import tidy
from designer.language.units import Labelled

Cell = float | str | None
Row = tuple[int, list[Cell]]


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
    except StudyError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise StudyError(f"not a readable workbook ({error}). Save it again as .xlsx.", place) from None
    return [
        (line, [_cell(value, formula, Place(place.file, line)) for value, formula in zip(row, written)])
        for line, (row, written) in enumerate(zip(values, formulas), 1)
    ]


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
    """A cell that shows 99% holds 0.99, and a % in its header must not divide it again."""
    is_share = isinstance(cell.value, int | float) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format)
    return Labelled(cell.value, "%") if is_share else cell.value


def _cell(value: Any, formula: Any, place: Place) -> Cell:
    if value is None and formula is not None and str(formula).startswith("="):
        raise StudyError(f"the formula {formula} has no stored result. Open the workbook and save it again.", place)
    if value is None or isinstance(value, Labelled):
        return value
    return float(value) if isinstance(value, int | float) else tidy(str(value))
