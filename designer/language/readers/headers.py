"""Finds a table's header among its titles, and the units that stand in the rows above and below it."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from designer.language.errors import Place, StudyError
from designer.language.readers.cells import NARROW, Cell, Row, as_text, is_number, is_plain_number
from designer.language.readers.spelt_units import is_amount_unit, meaning, seems_a_unit

_MOST_ROWS_ABOVE = 30
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")
_BRACKETED = re.compile(r"[(\[](.+)[)\]]$")


@dataclass(frozen=True)
class Heading:
    """`beside` is a unit from the row above or below the header."""

    title: str
    beside: str = ""

    @property
    def name(self) -> str:
        found = _WITH_UNIT.fullmatch(self.title)
        return header_name(found[1] if found else self.title)

    @property
    def unit(self) -> str:
        found = _WITH_UNIT.fullmatch(self.title)
        return found[2].strip() if found else self.beside


@dataclass
class Grid:
    """A table's cells as they are written. `titles` are the rows above its header."""

    file: str
    delimiter: str
    header_line: int
    headings: list[Heading]
    rows: list[Row]
    titles: list[Row]


def header_name(text: str) -> str:
    return re.sub(r"\W+", "_", text.strip().lower()).strip("_")


def filled(row: Row) -> int:
    return sum(cell is not None for cell in row[1])


def under_header(rows: list[Row], file: str, delimiter: str, is_known: Callable[[str], bool] | None) -> Grid:
    """`is_known` tells the headers that the caller expects."""
    width = max((len(cells) for _, cells in rows), default=0)
    rows = [(line, cells + [None] * (width - len(cells))) for line, cells in rows]
    at = _header_among(rows, file, is_known)
    (line, names), body = rows[at], rows[at + 1 :]
    headings = [
        Heading(as_text(name).translate(NARROW), _unit_above(rows[:at], column)) for column, name in enumerate(names)
    ]
    while len(body) > 1 and _continues(names, body[0][1], is_known is not None):
        headings = _continued(headings, body.pop(0)[1])
    for number, cells in body:
        if any(cell is not None and not heading.title for cell, heading in zip(cells, headings)):
            raise StudyError(
                "this row has a cell under no column name. Name the column, or quote a number that holds a comma.",
                Place(file, number),
            )
    used = [column for column, heading in enumerate(headings) if heading.title]
    # A printed list repeats its header on each page.
    body = [(number, [cells[column] for column in used]) for number, cells in body if cells != names or len(used) < 2]
    return Grid(file, delimiter, line, [headings[column] for column in used], body, rows[:at])


def _header_among(rows: list[Row], file: str, is_known: Callable[[str], bool] | None) -> int:
    """The first row with the most known headers; or else the first of the widest rows before any number."""
    if is_known:
        known = [
            0 if any(map(is_plain_number, cells)) else sum(is_known(as_text(cell)) for cell in cells if cell)
            for _, cells in rows[:-1][:_MOST_ROWS_ABOVE]
        ]
        if max(known, default=0) >= 2:
            at = known.index(max(known))
            while at + 1 < len(known) and known[at + 1] == known[at] and _lies_under(rows[at + 1][1], rows[at][1]):
                at += 1
            while at and known[at - 1] >= 2 and _continues(rows[at - 1][1], rows[at][1], True):
                at -= 1
            return at
    leading = list(itertools.takewhile(lambda row: not any(map(is_plain_number, row[1])), rows))
    if not leading or (len(leading) == len(rows) and max(map(filled, rows)) == 1) or len(rows) < 2:
        line = rows[0][0] if rows else 1
        raise StudyError("the table needs a row of column names, and rows of data under it.", Place(file, line))
    widest = max(map(filled, leading))
    return len(leading) - 1 if widest == 1 else [filled(row) for row in leading].index(widest)


def _lies_under(lower: Sequence[Cell], upper: Sequence[Cell]) -> bool:
    """Whether the upper row only groups the columns that the lower one names."""
    first = next(column for column, cell in enumerate(upper) if cell is not None)
    return lower[first] not in (None, upper[first]) and lower.count(None) < upper.count(None)


def _bare(text: str) -> str:
    return re.sub(r"^[(\[](.*)[)\]]$", r"\1", text).strip()


def _is_unit(text: str) -> bool:
    return bool(meaning(text) or is_amount_unit(text))


def _unit_above(titles: Sequence[Row], column: int) -> str:
    """A lone title in the first column speaks of the whole table, and not of that column."""
    for row in reversed(titles):
        if (text := as_text(row[1][column])) and not is_number(row[1][column]) and (column or filled(row) > 1):
            if (found := _BRACKETED.search(text)) and (_is_unit(found[1]) or seems_a_unit(found[1])):
                return found[1].strip()
            if _is_unit(text) and row is titles[-1] and len(text) > 1 and not _is_plain_share(text):
                return text
    return ""


def _is_plain_share(text: str) -> bool:
    found = meaning(text)
    return found is not None and (found.kind, found.scale) == ("share", 1)


def _continues(names: Sequence[Cell], cells: Sequence[Cell], may_name: bool) -> bool:
    """Whether a row is a second line of the header: it holds units, or names the columns under a merged header."""
    own = {at: as_text(cell) for at, cell in enumerate(cells) if cell is not None and cell != names[at]}
    first = next(at for at, name in enumerate(names) if name is not None)
    if any(map(is_plain_number, cells)) or not own:
        return False
    if first in own and not re.fullmatch(r"\[-?\]|\(?units?\)?:?" + "|-" * may_name, own.pop(first).lower()):
        return False
    if may_name and len(own) > 1 and any(names[at] is None for at in own):
        return True
    stated = [text for text in own.values() if text != "-"]
    names_a_row = any(header_name(as_text(names[at])) == "name" and text != "-" for at, text in own.items())
    return bool(stated) and not names_a_row and all(_may_be_a_unit(text) for text in stated)


def _may_be_a_unit(text: str) -> bool:
    return _is_unit(text) or seems_a_unit(text) or text != _bare(text)


def _continued(headings: Sequence[Heading], cells: Sequence[Cell]) -> list[Heading]:
    result, group = list[Heading](), Heading("")
    for heading, text in zip(headings, map(as_text, cells)):
        group = heading if heading.title else group
        if text in ("", heading.title, "-", "[-]") or (not result and heading.title):
            result.append(heading)
        elif heading.title and _may_be_a_unit(text):
            result.append(Heading(heading.title, _bare(text)))
        else:
            stem = _BRACKETED.sub("", group.title).strip()
            result.append(Heading(f"{stem} {text}".strip(), group.unit))
    return result
