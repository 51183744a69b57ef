"""Reads a table from CSV or xlsx as people really save it. What is ambiguous is refused, with the cause."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from designer.language import units
from designer.language.errors import Place, StudyError, suggest
from designer.language.readers.cells import Cell, Numbers, Row, Unsolved
from designer.language.readers.files import Files
from designer.language.readers.headers import Grid, filled, header_name, under_header
from designer.language.readers.spelt_units import symbol
from designer.language.readers.workbooks import workbook_rows
from designer.language.units import Labelled

_NUMERIC = re.compile(r"[-+]?[.,]?[0-9][0-9.,' ]*?(?:[eE][-+]?[0-9]+)?\s*(%|/ ?[a-z]+|[A-Za-z]+)?")


@dataclass
class Sheet:
    """A table of samples. Headers are lower case with _ for spaces. A time or a rate is text such as '50.0 FIT'."""

    file: str
    headers: list[str]
    rows: list[Row]

    def column(self, name: str, place: Place) -> int:
        if header_name(name) not in self.headers:
            raise StudyError(f"{self.file} has no column '{name}'. {suggest(name, self.headers)}", place)
        return self.headers.index(header_name(name))


def read_grid(files: Files, name: str, place: Place, is_known: Callable[[str], bool] | None = None) -> Grid:
    """`name` is a file, or `file.xlsx#Sheet`. `is_known` tells the headers to look for."""
    path, _, sheet = name.partition("#")
    shown, data = files.read(path, place)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError("old .xls workbooks are not read. Save it as .xlsx or CSV.", Place(shown, 1))
    if data.startswith(b"PK\x03\x04"):
        rows, delimiter = workbook_rows(data, sheet, Place(shown, 1), files.warnings), ""
    else:
        rows, delimiter = _text_rows(files.decode(data, shown), shown)
    rows = [(line, [_stripped(cell) for cell in cells]) for line, cells in rows]
    grid = under_header([row for row in rows if filled(row)], shown, delimiter, is_known)
    if is_known is None:  # Otherwise the header was recognised, and not guessed.
        files.warnings += [f"{shown}:{line}: skipped as a title above the header." for line, _ in grid.titles]
    return grid


def distinct_names(grid: Grid) -> list[str]:
    names = [heading.name for heading in grid.headings]
    for name, count in Counter(names).items():
        if count > 1:
            raise StudyError(f"two columns are named '{name}'. Rename one.", Place(grid.file, grid.header_line))
    return names


def read_table(files: Files, name: str, place: Place) -> Sheet:
    grid = read_grid(files, name, place)
    headers = distinct_names(grid)
    numbers = Numbers(grid.file, grid.rows, grid.delimiter, range(len(headers)))
    for column, heading in enumerate(grid.headings):
        unit = symbol(heading.unit)
        for line, cells in grid.rows:
            cells[column] = in_unit(numbers.read(cells[column], line, column, headers[column]), unit)
    return Sheet(grid.file, headers, grid.rows)


def in_unit(cell: Cell, unit: str) -> Cell:
    """A number under its header's unit, unless it has its own. A unit that is no time, rate or % is a label."""
    if not isinstance(cell, float):
        return cell
    if isinstance(cell, Labelled):
        unit = cell.unit
    elif unit:
        cell = Labelled(cell / 100 if unit == "%" else cell, unit)
    return f"{float(cell)!r} {unit}" if unit in units.UNITS else cell


def _stripped(cell: Cell) -> Cell:
    return (cell.strip() or None) if isinstance(cell, str) and not isinstance(cell, Unsolved) else cell


def _text_rows(text: str, file: str) -> tuple[list[Row], str]:
    def split(delimiter: str, source: str) -> Any:
        return csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True, strict=source is text)

    def fit(delimiter: str) -> int:
        """How many lines have as many cells as some line of words, which may be the header."""
        sample = list(itertools.islice(split(delimiter, text[:50_000] + "\n"), 200))
        widths = Counter(len(cells) for cells in sample if len(cells) > 1)
        headers = [cells for cells in sample if not any(_NUMERIC.fullmatch(cell.strip()) for cell in cells)]
        return max((widths[len(cells)] for cells in headers), default=0)

    text = re.sub(r"(?m)^```\w*$", "", text)  # left by a copy from a chat or a wiki
    if declared := re.match(r'"?sep=([^\n"])"?\n', text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max("\t;,|", key=fit)
        if fit(delimiter) < 2:
            delimiter = "\t"
    reader = split(delimiter, text)
    try:
        return [(reader.line_num, list(cells)) for cells in reader], delimiter
    except csv.Error as error:
        raise StudyError(f"not valid CSV: {error}. Check the quotes.", Place(file, reader.line_num)) from None
