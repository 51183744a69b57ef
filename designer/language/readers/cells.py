"""The numbers in a table's cells, with their decimal marks, thousands separators, currency signs and units."""

import functools
import re
import unicodedata
from collections.abc import Collection, Sequence

from designer.language import units
from designer.language.errors import Place, StudyError
from designer.language.readers.spelt_units import CURRENCY, is_amount_unit, meaning, symbol
from designer.language.syntax import NUMBER
from designer.language.units import Labelled

Cell = float | str | None
Row = tuple[int, list[Cell]]  # with its line

_DIGITS = r"[-+]?[.,]?[0-9][0-9.,'’ ]*?"
_POWER_OF_TEN = r"[eE][-+]?[0-9]+| ?[x×·*] ?10(?:\^ ?[-+]?[0-9]+|-[0-9]+|[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
_NUMBER = re.compile(rf"(?:({CURRENCY}) ?)?({_DIGITS})({_POWER_OF_TEN})?\s*([^\s\d.,'’+*^·×-].*)?", re.DOTALL)
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([.,'’ ])[0-9]{3}(\1[0-9]{3})*")
# East Asian keyboards type digits and brackets at full width.
NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}


class Unsolved(str):
    """A workbook's formula that has no stored result."""


@functools.lru_cache(maxsize=4096)
def _written(text: str) -> tuple[str, str, str] | None:
    """The digits, the exponent and the unit, if the text is one number in a unit that is known."""
    if not (match := _NUMBER.fullmatch(text.translate(NARROW))):
        return None
    currency, digits, power, unit = (part or "" for part in match.groups())
    if unit and not (is_amount_unit(currency + unit) if currency else meaning(unit) or is_amount_unit(unit)):
        return None
    exponent = re.sub(r"^ ?[x×·*] ?10\^? ?", "e", unicodedata.normalize("NFKC", power)).replace("−", "-")
    return digits, exponent, symbol(currency + unit)


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float | Unsolved) or (cell is not None and _written(cell) is not None)


def is_plain_number(cell: Cell) -> bool:
    """With no unit, or with one of those that an expression takes."""
    written = _written(cell) if isinstance(cell, str) else None
    return written[2] in ("", "%", *units.UNITS) if written else is_number(cell)


def as_text(cell: Cell) -> str:
    return "" if cell is None else f"{cell:.15g}" if isinstance(cell, float) else " ".join(cell.split())


def _decimal_mark(digits: str, exponent: str) -> str | None:
    """The mark that this number proves to be the decimal one, if it proves anything."""
    marks = re.findall(r"[.,]", digits)
    if not marks or _THOUSANDS.fullmatch(digits + exponent) or marks.count(marks[-1]) > 1:
        return None
    return marks[-1]


class Numbers:
    """Reads cells. What 1,200 means is settled by the other numbers in its column, or else in the `trusted` ones."""

    def __init__(self, file: str, rows: Sequence[Row], delimiter: str, trusted: Collection[int]) -> None:
        self.file, self.delimiter = file, delimiter
        self.marks: dict[int, set[str]] = {}
        for _, cells in rows:
            for column, cell in enumerate(cells):
                if isinstance(cell, str) and (written := _written(cell)) and (mark := _decimal_mark(*written[:2])):
                    self.marks.setdefault(column, set()).add(mark)
        self.anywhere = set[str]().union(*(self.marks.get(column, ()) for column in trusted))

    def read(self, cell: Cell, line: int, column: int, header: str) -> Cell:
        """A number with a unit is Labelled, and stays as it is written unless the unit is %. Other text stays."""
        if isinstance(cell, Unsolved):
            problem = f"the formula {cell} has no stored result. Open the workbook and save it again."
            raise StudyError(problem, Place(self.file, line, header))
        if not isinstance(cell, str) or not (written := _written(cell)):
            return cell
        digits, exponent, unit = written
        mark = _decimal_mark(digits, exponent)
        if _THOUSANDS.fullmatch(digits + exponent):
            mark = self._mark_for(digits, cell, column, Place(self.file, line, header))
        whole, _, fraction = digits.rpartition(mark) if mark and mark in digits else (digits, "", "")
        whole = re.sub(r"[.,'’ ]", "", whole) if _GROUPED.fullmatch(whole) else whole
        plain = (f"{whole}.{fraction}" if fraction else whole) + exponent
        if not re.fullmatch(rf"[-+]?{NUMBER}", plain):
            return cell  # a date, or a part number
        return Labelled(float(plain) / (100 if unit == "%" else 1), unit) if unit else float(plain)

    def _mark_for(self, digits: str, cell: str, column: int, place: Place) -> str:
        is_english = ("." in digits or cell.startswith(("$", "£"))) and self.delimiter != ";"
        marks = self.marks.get(column) or self.anywhere or ({"."} if is_english else set())
        if len(marks) != 1:
            raise StudyError(
                f"'{digits}' may have a decimal mark or a thousands separator. "
                "Write it without separators, or with a fourth decimal.",
                place,
            )
        return min(marks)
