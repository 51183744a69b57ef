"""The rows of a list of parts or applications, as fields. Totals and headings are no entries."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from designer.language.errors import Place, StudyError
from designer.language.readers.cells import Numbers, Row, as_text, is_number
from designer.language.readers.files import ColumnReading, Files
from designer.language.readers.headers import filled
from designer.language.readers.spelt_units import in_hours, units_named_in
from designer.language.readers.tables import read_grid
from designer.study.reading.tables.columns import Column, bracketed_numbers, number_in
from designer.study.reading.tables.matching import Matching, Surroundings
from designer.study.reading.tables.naming import TableSpec
from designer.study.reading.tables.vocabulary import Vocabulary, words_of

TOTAL = re.compile(r"(grand |sub ?|system |overall )?(totals?|sum|summe|gesamt|σ)|sub ?total .*|")
_PERHAPS_A_TOTAL = re.compile(r"(totals?|sum) .*|.* (sub ?)?totals?")
_ADDITIVE = ("rate", "mass", "cost", "power", "quantity")
_ROUNDING_OF_A_TOTAL = 0.02


@dataclass
class Record:
    """One row's filled cells, by field."""

    line: int
    fields: dict[str, Any]


class Listing:
    def __init__(self, files: Files, spec: TableSpec, words: Vocabulary, around: Surroundings) -> None:
        named = {words_of(header) for header in spec.columns.values()}

        def is_known(title: str) -> bool:
            return words.is_known(title) or words_of(re.sub(r"[(\[].*", "", title)) in named

        self.files, self.around = files, around
        self.grid = grid = read_grid(files, spec.path, spec.place("file"), is_known)
        self.file = grid.file
        self.matching = Matching(grid, spec, words, around)
        self.columns = self.matching.columns
        files.warnings += self.matching.warnings
        numeric = [column.index for column in self.columns.values() if column.kind != "text"]
        self._numbers = Numbers(grid.file, grid.rows, grid.delimiter, numeric)
        entries, self._totals, remarks = self._sorted_rows()
        self.records = self._read(entries)
        self._check_remarks([*grid.titles, *remarks])
        self._check_totals()

    def place(self, line: int, field: str = "") -> Place:
        return Place(self.file, line, self.columns[field].place.field if field in self.columns else field)

    def warn(self, line: int, message: str, field: str = "") -> None:
        self.files.warnings.append(f"{self.place(line, field)}: {message}")

    def show(self) -> None:
        self.files.columns += [ColumnReading(self.file, *each) for each in self.matching.listed()]

    def _sorted_rows(self) -> tuple[list[Row], list[Row], list[Row]]:
        """Entries, totals, and remarks. A row that the model names is an entry, whatever it is called."""
        entries, totals, remarks = list[Row](), list[Row](), list[Row]()
        named_by, mode = self.columns["name"].index, self.columns.get("mode")
        for at, row in enumerate(self.grid.rows):
            (line, cells), name = row, as_text(row[1][named_by])
            label = name or next((cell for cell in cells if isinstance(cell, str) and not is_number(cell)), "")
            in_mode = as_text(cells[mode.index]) if mode else ""
            if in_mode and TOTAL.fullmatch(words_of(in_mode)) and in_mode not in self.around.mentioned:
                continue  # the sum of one part's modes
            if name in self.around.mentioned or in_mode:
                entries.append(row)
            elif label and TOTAL.fullmatch(words_of(label) or "-"):
                totals.append(row)
            elif filled(row) == 1 and label and not self._heads_modes(at):
                remarks.append(row)
                self.warn(line, "skipped as a heading or a remark, since the rest of the row is empty.")
            elif _PERHAPS_A_TOTAL.fullmatch(words_of(label)) or (not label and self._sums(row, entries)):
                totals.append(row)
                self.warn(line, "skipped as a total.")
            else:
                entries.append(row)
        return entries, totals, remarks

    def _heads_modes(self, at: int) -> bool:
        """Whether the next row is a mode of the part that this one names."""
        if "mode" not in self.columns or at + 1 == len(self.grid.rows):
            return False
        below = self.grid.rows[at + 1][1]
        return below[self.columns["name"].index] is None and below[self.columns["mode"].index] is not None

    def _read(self, rows: Sequence[Row]) -> list[Record]:
        records = [Record(line, {}) for line, _ in rows]
        for field, column in self.columns.items():
            cells = [column.read(row, self._numbers, self.around.names) for row in rows]
            for record, cell in zip(records, column.in_one_unit(cells) if column.kind == "amount" else cells):
                record.fields |= {} if cell is None else {field: cell}
                if column.kind != "text":
                    self.files.warnings += bracketed_numbers(cell, self.place(record.line, field))
        return records

    def _check_remarks(self, rows: Iterable[Row]) -> None:
        """A title such as "All rates in FIT" may or may not speak of a column of bare numbers."""
        bare = [column for column in self.columns.values() if "" in column.seen and column.kind != "amount"]
        for line, cells in rows:
            for text in (cell for cell in cells if isinstance(cell, str)):
                check_remark(text, [each for each in bare if each.field != "share"], Place(self.file, line))

    def _amount(self, row: Row, column: Column) -> float | None:
        """The cell in base units, if it is a number. Reading it leaves no trace on the column."""
        trial = Column(**{**vars(column), "seen": {}})
        try:
            cell = trial.read(row, self._numbers, self.around.names)
            return number_in(trial.in_one_unit([cell])[0] if column.kind == "amount" else cell)
        except StudyError:
            return None

    def _column_sums(self, rows: Sequence[Row], column: Column) -> tuple[float, float]:
        """Plain, and with each row taken `quantity` times."""
        counted = self.columns.get("quantity") or self.columns.get("copies")
        amounts = [self._amount(row, column) or 0.0 for row in rows]
        counts = [self._amount(row, counted) if counted and counted is not column else 1 for row in rows]
        return math.fsum(amounts), math.fsum(a * (1 if n is None else n) for a, n in zip(amounts, counts))

    def _additive(self) -> list[Column]:
        return [each for field, each in self.columns.items() if field in _ADDITIVE or field.startswith("demand_")]

    def _sums(self, row: Row, above: Sequence[Row]) -> bool:
        stated = [(column, total) for column in self._additive() if (total := self._amount(row, column))]
        return (len(above) > 1 and bool(stated)) and all(
            any(_agree(total, each) for each in self._column_sums(above, column)) for column, total in stated
        )

    def _check_totals(self) -> None:
        """A total shows whether a column is for one piece, and whether every row was read."""
        if len(self._totals) != 1 or self._totals[0][0] < max((each.line for each in self.records), default=0):
            return
        lines = {record.line for record in self.records}
        rows = [row for row in self.grid.rows if row[0] in lines]
        for column in self._additive() if "mode" not in self.columns else ():
            total = self._amount(self._totals[0], column)
            is_constant = all(self._amount(row, column) is not None for row in rows if row[1][column.index])
            plain, counted = self._column_sums(rows, column)
            if total is not None and is_constant and not _agree(total, counted):
                doubt = (
                    "this total leaves out the quantities. Each row is read as that of one piece; if it is for all "
                    "of them, divide it."
                    if _agree(total, plain)
                    else f"this total is {total:.4g}, but the rows give {counted:.4g}. Check that none is missing."
                )
                self.warn(self._totals[0][0], doubt, column.field)


def _agree(total: float, found: float) -> bool:
    return math.isclose(total, found, rel_tol=_ROUNDING_OF_A_TOTAL)


def check_remark(text: str, bare: Iterable[Column], place: Place) -> None:
    for unit in (each for each in units_named_in(text) if in_hours(each) != 1):
        for column in bare:
            is_a_scale = unit.kind == "share" and unit.scale < 1e-2 and column.field in ("rate", "probability")
            is_of_it = unit.kind == column.kind != "share" and (unit.kind == "rate" or _speaks_of(text, column))
            is_percent = unit.kind == column.kind == "share" and _speaks_of(text, column)
            is_hourly = unit.kind == "rate" and column.field == "probability" and _speaks_of(text, column)
            if is_a_scale or is_of_it or is_percent or is_hourly:
                raise StudyError(
                    f"'{text[:80]}' names a unit, but the column '{column.title}' has none. Put the unit in that "
                    f"column's header, or in the study: {{file: ..., units: {{{column.field}: UNIT}}}}.",
                    place,
                )


def _speaks_of(text: str, column: Column) -> bool:
    stems = {word[:4] for word in (*words_of(column.title).split(), "time", "unit", "all", "valu", "reli")}
    return any(word[:4] in stems for word in words_of(text).split())
