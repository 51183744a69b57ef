"""Reads a table from CSV or xlsx as people really save it. What is ambiguous is refused, with the cause."""

import csv
import functools
import io
import itertools
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

from designer.language import units
from designer.language.errors import Place, StudyError, suggest
from designer.language.readers.files import Files
from designer.language.readers.workbooks import Cell, Row, workbook_rows
from designer.language.syntax import NUMBER
from designer.language.units import Labelled

_NUMERIC = re.compile(r"([-+]?[.,]?[0-9][0-9.,' ]*?(?:[eE][-+]?[0-9]+)?)\s*(%|/ ?[a-z]+|[A-Za-z]+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPELT_OUT = {
    "ms": "milliseconds?",
    "s": "seconds?|secs?",
    "min": "minutes?|mins",
    "h": "hours?|hrs?",
    "d": "days?",
    "yr": "years?|yrs",
    "fit": "fits",
    "%": "percent",
}
_HEADER_UNIT = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")


@dataclass
class Sheet:
    """Headers are lower case with _ for spaces. A cell with a unit is text such as '50.0 FIT'."""

    file: str
    header_line: int
    headers: list[str]
    header_units: list[str]
    rows: list[Row]

    def column(self, name: str, place: Place) -> int:
        if header_name(name) not in self.headers:
            raise StudyError(f"{self.file} has no column '{name}'. {suggest(name, self.headers)}", place)
        return self.headers.index(header_name(name))


def header_name(text: str) -> str:
    return re.sub(r"\W+", "_", text.strip().lower()).strip("_")


def read_table(files: Files, name: str, place: Place) -> Sheet:
    """`name` is a file, or `file.xlsx#Sheet`."""
    path, _, sheet = name.partition("#")
    shown, data = files.read(path, place)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise StudyError("old .xls workbooks are not read. Save it as .xlsx or CSV.", Place(shown, 1))
    if data.startswith(b"PK\x03\x04"):
        rows, delimiter = workbook_rows(data, sheet, Place(shown, 1), files.warnings), ""
    else:
        rows, delimiter = _text_rows(files.decode(data, shown), shown)
    rows = [(line, [_stripped(cell) for cell in cells]) for line, cells in rows]
    table = _under_header([row for row in rows if _filled(row)], shown, files.warnings)
    _read_numbers(table, delimiter)
    _apply_header_units(table)
    return table


def _stripped(cell: Cell) -> Cell:
    return (cell.strip() or None) if isinstance(cell, str) else cell


def _filled(row: Row) -> int:
    return sum(cell is not None for cell in row[1])


def _text_rows(text: str, file: str) -> tuple[list[Row], str]:
    def split(delimiter: str, source: str) -> Any:
        return csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True, strict=source is text)

    def fit(delimiter: str) -> int:
        """How many lines have as many cells as some line of words, which may be the header."""
        sample = list(itertools.islice(split(delimiter, text[:50_000] + "\n"), 200))
        widths = Counter(len(cells) for cells in sample if len(cells) > 1)
        headers = [cells for cells in sample if not any(_NUMERIC.fullmatch(cell.strip()) for cell in cells)]
        return max((widths[len(cells)] for cells in headers), default=0)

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


def _under_header(rows: list[Row], file: str, notes: list[str]) -> Sheet:
    def only_words(row: Row) -> bool:
        return not any(isinstance(cell, float) or (cell and _is_number(cell)) for cell in row[1])

    leading = list(itertools.takewhile(only_words, rows))
    if not leading or (len(leading) == len(rows) and max(map(_filled, rows)) == 1) or len(rows) < 2:
        line = rows[0][0] if rows else 1
        raise StudyError("the table needs a row of column names, and rows of data under it.", Place(file, line))
    widest = max(map(_filled, leading))
    at = len(leading) - 1 if widest == 1 else [_filled(row) for row in leading].index(widest)
    notes += [f"{file}:{line}: skipped as a title above the header." for line, _ in rows[:at]]
    (line, names), body = rows[at], rows[at + 1 :]
    used = [index for index, name in enumerate(names) if name is not None]
    for number, cells in body:
        if any(cell is not None and index not in used for index, cell in enumerate(cells)):
            raise StudyError(
                "this row has a cell under no column name. Name the column, or quote a number that holds a comma.",
                Place(file, number),
            )
    split = [_HEADER_UNIT.fullmatch(str(names[index])) or ("", names[index], "") for index in used]
    headers = [header_name(str(parts[1])) for parts in split]
    for header, count in Counter(headers).items():
        if count > 1:
            raise StudyError(f"two columns are named '{header}'. Rename one.", Place(file, line))
    body = [(number, [cells[index] if index < len(cells) else None for index in used]) for number, cells in body]
    return Sheet(file, line, headers, [_unit(str(parts[2])) for parts in split], body)


@functools.lru_cache(maxsize=256)
def _unit(text: str) -> str:
    spelt = re.sub(r"^(1 ?/|per |/) ?", "/", text.strip().lower())
    for unit, words in _SPELT_OUT.items():
        spelt = re.sub(rf"\b({words})$", unit, spelt)
    return {unit.lower(): unit for unit in (*units.UNITS, "%")}.get(spelt, text.strip())


def _is_number(text: str) -> bool:
    match = _NUMERIC.fullmatch(text)
    return match is not None and (match[2] in (None, "%") or _unit(match[2]) in units.UNITS)


def _decimal_mark(digits: str) -> str | None:
    """The mark that this number proves to be the decimal one, if it proves anything."""
    marks = re.findall(r"[.,]", digits)
    if not marks or _THOUSANDS.fullmatch(digits):
        return None
    if marks.count(marks[-1]) == 1:
        return marks[-1]
    return None


def _read_numbers(table: Sheet, delimiter: str) -> None:
    found = [
        (line, cells, column, match)
        for line, cells in table.rows
        for column, cell in enumerate(cells)
        if isinstance(cell, str) and _is_number(cell) and (match := _NUMERIC.fullmatch(cell))
    ]
    proven: dict[int, set[str]] = {column: set() for column in range(len(table.headers))}
    for _, _, column, match in found:
        if mark := _decimal_mark(match[1]):
            proven[column].add(mark)
    anywhere = set().union(*proven.values())
    for line, cells, column, match in found:
        digits, mark = match[1], _decimal_mark(match[1])
        if _THOUSANDS.fullmatch(digits):
            marks = proven[column] or anywhere or ({"."} if "." in digits and delimiter != ";" else set())
            if len(marks) != 1:
                raise StudyError(
                    f"'{digits}' may have a decimal mark or a thousands separator. "
                    "Write it without separators, or with a fourth decimal.",
                    Place(table.file, line, table.headers[column]),
                )
            (mark,) = marks
        whole, _, fraction = digits.rpartition(mark) if mark and mark in digits else (digits, "", "")
        if re.fullmatch(r"[-+]?[1-9][0-9]{0,2}([.,' ])[0-9]{3}(\1[0-9]{3})*", whole):
            whole = re.sub(r"[.,' ]", "", whole)
        plain = f"{whole}.{fraction}" if fraction else whole
        if re.fullmatch(rf"[-+]?{NUMBER}", plain):  # Otherwise it is a date or a part number, and stays text.
            value = Labelled(float(plain) / 100, "%") if match[2] == "%" else float(plain)
            cells[column] = value if match[2] in (None, "%") else f"{value!r} {_unit(match[2])}"


def _apply_header_units(table: Sheet) -> None:
    for column, unit in enumerate(table.header_units):
        for _, cells in table.rows if unit else ():
            if isinstance(bare := cells[column], float) and not isinstance(bare, Labelled):
                known = unit in units.UNITS
                cells[column] = f"{bare!r} {unit}" if known else Labelled(bare / 100 if unit == "%" else bare, unit)
