"""Decides which column of a table is which field. Where a guess could be wrong it refuses, and shows what to write."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from designer.language.errors import Place, StudyError, suggest
from designer.language.readers.cells import Cell, as_text, is_number, is_plain_number
from designer.language.readers.headers import Grid
from designer.language.readers.spelt_units import is_amount_unit, meaning
from designer.study.reading.tables import vocabulary
from designer.study.reading.tables.columns import ANSWERS, NOTHING, Column, as_expression, kind_of
from designer.study.reading.tables.naming import TableSpec
from designer.study.reading.tables.vocabulary import Vocabulary, readings

# Headers that an FMEA also uses for prose, such as "Repair: replace the seal".
_MAY_BE_PROSE = ("inspected", "detected", "repair", "error_factor", "quantity", "share", "mode_rate")


@dataclass(frozen=True)
class Surroundings:
    """`names` are the study's; `mentioned` are the words that its model uses; `resources` may be bare headers."""

    names: Collection[str]
    mentioned: Collection[str]
    resources: Collection[str] | None = None


class Matching:
    """`columns` are by field, `name` among them. `unread` says of each other column why it is not read."""

    def __init__(self, grid: Grid, spec: TableSpec, words: Vocabulary, around: Surroundings) -> None:
        self.grid, self.spec, self.words, self.around = grid, spec, words, around
        self.columns: dict[str, Column] = {}
        self.unread = dict.fromkeys(spec.ignored_columns(grid), "ignored")
        self.warnings: list[str] = []
        for field, index in spec.named_columns(grid).items():
            self._take_named(field, index)
        if "name" not in self.columns:
            self._take("name", self._name_column(), "")
        self._take_usual()
        self._attach_unit_columns()
        for index in self._free():
            self.unread[index] = self._why_unread(index)
        self._settle_units()

    def _free(self) -> list[int]:
        taken = {*self.unread, *(column.index for column in self.columns.values())}
        return [index for index in range(len(self.grid.headings)) if index not in taken]

    def _cells(self, index: int) -> list[Cell]:
        found = (cells[index] for _, cells in self.grid.rows)
        return [cell for cell in found if cell is not None and not NOTHING.fullmatch(as_text(cell))]

    def _has_numbers(self, index: int) -> bool:
        return any(map(is_plain_number, self._cells(index)))

    def _has_formulas(self, index: int) -> bool:
        return any(as_expression(cell, self.around.names) for cell in self._cells(index))

    def _has_answers(self, index: int) -> bool:
        return all(as_text(cell).lower() in ANSWERS for cell in self._cells(index))

    def _is(self, index: int, pattern: str) -> bool:
        return any(re.fullmatch(pattern, words) for words, _ in readings(self.grid.headings[index].title))

    def _place(self, index: int) -> Place:
        heading = self.grid.headings[index]
        return Place(self.grid.file, self.grid.header_line, heading.name or heading.title)

    def _to_write(self, option: str) -> str:
        return f"{{file: {self.spec.file}, {option}}}"

    def _header(self, index: int) -> str:
        """As `columns` takes it."""
        title = self.grid.headings[index].title
        short = re.sub(r"\s*[(\[].*", "", title)
        header = short if short and self.spec.find(self.grid, short) == [index] else title
        return header if re.fullmatch(r"\w[\w ./-]*", header) else f'"{header}"'

    def _take(self, field: str, index: int, unit: str) -> None:
        heading = self.grid.headings[index]
        kind = "text" if field == "name" else kind_of(self.words.rule_of(field))
        self.columns[field] = Column(index, heading.title, field, kind, unit or heading.beside, self._place(index))

    def _take_named(self, field: str, index: int) -> None:
        known = ["name", *self.words.rules, f"{self.words.nested}_RESOURCE"]
        if field not in known and not field.startswith(f"{self.words.nested}_"):
            if not (usual := self.words.field_of(field)):
                raise self.spec.error(f"'{field}' is no field of this table. {suggest(field, known)}", "columns", field)
            field = usual[0]
        self._take(field, index, next(readings(self.grid.headings[index].title))[1])

    def _name_column(self) -> int:
        """The column `name`; or else the likeliest one that holds names which the model uses."""
        free = self._free()
        if named := [index for index in free if self.grid.headings[index].name == "name"]:
            return named[0]
        usual = [index for index in free if self._is(index, self.words.names)]
        usual.sort(key=lambda index: self._is(index, r".* (no|nr|number|id|ref)"))
        others = [index for index in free if self._is(index, rf"{vocabulary.IDENTIFIERS}|description|designation")]
        first = [index for index in free[:1] if not self.words.field_of(self.grid.headings[index].title)]
        for index in (*first, *usual, *others):
            if any(as_text(cell) in self.around.mentioned for cell in self._cells(index)):
                return index
        worded = [index for index in (*usual, *first) if not all(map(is_number, self._cells(index)))]
        if not (worded or usual or free):
            raise self.spec.error("no column is left to name the rows. Name one under `columns`.")
        return (worded or usual or free)[0]

    def _usual_field(self, index: int) -> tuple[str, str] | None:
        heading = self.grid.headings[index]
        if heading.name.startswith("note"):
            return None
        if heading.name.startswith(f"{self.words.nested}_") and heading.title.endswith((")", "]")):
            return heading.name, heading.unit
        if re.fullmatch(rf"{self.words.nested}_\w+", heading.title, re.IGNORECASE):
            return heading.name, ""  # capacity_memory_MB is the resource memory_mb
        if found := self.words.field_of(heading.title):
            return ("evident", "") if found[0] == "detected" and self._has_answers(index) else found
        if self.around.resources is None:
            return None
        for words, unit in readings(heading.title):
            if (resource := words.replace(" ", "_")) in self.around.resources:
                return f"{self.words.nested}_{resource}", unit
            if usual := re.fullmatch(vocabulary.RESOURCES, words):
                return f"{self.words.nested}_{usual[1].replace(' ', '')}", unit
        return None

    def _take_usual(self) -> None:
        claims: dict[str, list[tuple[int, str]]] = {}
        for index in self._free():
            if not self._cells(index):
                self.unread[index] = "empty"
            elif (found := self._usual_field(index)) and not self._is_prose(index, found[0]):
                field, unit = found
                stated = meaning(unit or self.grid.headings[index].beside)
                is_rate = field == "probability" and stated and stated.kind == "rate"  # a probability per flight hour
                claims.setdefault("rate" if is_rate else field, []).append((index, unit))
        if len(modes := claims.get("mode", [])) > 1:  # The other may be the operating mode.
            claims["mode"] = [each for each in modes if self._is(each[0], r".*(failure|fault) mode.*")] or modes
        for field, found_for in claims.items():
            if field in self.columns or (field in ("rate", "mtbf") and {"rate", "mtbf"} & self.spec.columns.keys()):
                self.unread |= {index: "replaced by `columns`" for index, _ in found_for}
            elif len(found_for) > 1 and field != "description":
                raise self._rivals(field, [index for index, _ in found_for])
            else:
                self._take(field, *found_for[0])
        if "mode" not in self.columns and "share" in self.columns:
            raise StudyError(
                "this seems to be the share of a failure mode, but no column names the modes. Name it, as in "
                f"{self._to_write('columns: {mode: HEADER}')}, or add "
                f"ignore: [{self._header(self.columns['share'].index)}].",
                self.columns["share"].place,
            )

    def _is_prose(self, index: int, field: str) -> bool:
        if field in ("latent", "evident"):
            return not self._has_answers(index)
        is_exact = self.grid.headings[index].name == field and field not in _MAY_BE_PROSE
        is_numeric = self.words.rule_of(field) is not None and not field.startswith(f"{self.words.nested}_")
        return (
            is_numeric and not is_exact and not (any(map(is_number, self._cells(index))) or self._has_formulas(index))
        )

    def _rivals(self, field: str, indices: list[int]) -> StudyError:
        first, second = (self.grid.headings[index].title for index in indices[:2])
        option = self._to_write(f"columns: {{{field}: {self._header(indices[0])}}}")
        return StudyError(
            f"two columns may be the `{field}`: '{first}' and '{second}'. Say which, as in {option}.",
            self._place(indices[1]),
        )

    def _attach_unit_columns(self) -> None:
        """A column that holds only units gives them to its left neighbour, or else to the only one that they fit."""
        for index in self._free():
            units = {as_text(cell) for cell in self._cells(index)}
            kinds = {found.kind if (found := meaning(u)) else "amount" if is_amount_unit(u) else "" for u in units}
            is_so_named = self._is(index, r"(.* )?(units?|uom|currency)( .*)?")
            is_note = self.grid.headings[index].name.startswith("note")
            if is_note or self._has_numbers(index) or not (is_so_named or kinds == {"rate"}):
                continue
            kinds -= {"amount"} if "" in kinds else set()  # such as ea beside kg
            fitting = [each for each in self.columns.values() if each.kind in kinds and not each.unit]
            fitting = [each for each in fitting if each.kind != "amount" or each.field in ("mass", "cost", "power")]
            fitting = [each for each in fitting if each.index == index - 1] or [
                each for each in fitting if each.kind != "amount"
            ]
            if len(fitting) == 1:
                fitting[0].unit_column, self.unread[index] = index, f"the unit of {fitting[0].field}"
            elif fitting:
                raise StudyError("these units fit several columns. Put them right after theirs.", self._place(index))

    def _why_unread(self, index: int) -> str:
        heading, known = self.grid.headings[index], list(self.words.rules)
        for field, pattern in vocabulary.LINE_TOTALS.items() if "rate" in known else ():
            if self._is(index, pattern) and field in self.columns:
                return f"a total of {field}"
        identifying = rf"{self.words.names}|{vocabulary.NAMES}|{vocabulary.IDENTIFIERS}"
        is_telling = self._is(index, r".*\b(common|rates?|probability|β|beta)\b.*") and self._has_numbers(index)
        if heading.name.startswith("note") or heading.title == "#" or self._is(index, identifying):
            return "for the reader"
        if self._is(index, vocabulary.FOR_THE_READER) and not is_telling:
            return "for the reader"
        hint = suggest(next((word for word in heading.name.split("_") if word in known), heading.name), known)
        for field, pattern in vocabulary.HINTS.items():
            hint = f"Did you mean '{field}'?" if field in known and self._is(index, pattern) else hint
        is_misspelt = "?" in suggest(heading.name, known) and ("standby" in hint or self._has_formulas(index))
        if (is_misspelt or self._has_numbers(index)) and not (
            self.spec.columns or self._is(index, vocabulary.NOT_APPLIED)
        ):
            field = hint.split("'")[1] if "?" in hint else "FIELD"
            raise StudyError(
                f"unknown column '{heading.name or heading.title}'. {hint} To read it, write "
                f"{self._to_write(f'columns: {{{field}: {self._header(index)}}}')}; "
                f"to pass over it, {self._to_write(f'ignore: [{self._header(index)}]')}.",
                self._place(index),
            )
        self.warnings.append(f"{self._place(index)}: this column is not used.")
        return "not used"

    def _settle_units(self) -> None:
        for field, unit in self.spec.units.items():
            if field not in self.columns:
                raise self.spec.error(f"no column is read as '{field}'. {suggest(field, self.columns)}", "units", field)
            self.columns[field].unit = unit
        for column in self.columns.values():
            if column.kind in ("rate", "time", "share") and column.unit:
                column.stated(column.unit, column.place)
            elif column.field in ("quantity", "copies", "need") and re.search(r"\d", column.unit):
                raise StudyError(f"a count has no unit, but '{column.unit}' is given. Convert it.", column.place)

    def listed(self) -> Iterator[tuple[str, str, str]]:
        """Each column's header, what it was read as, and its unit."""
        read = {column.index: column for column in self.columns.values()}
        for index, heading in enumerate(self.grid.headings):
            if index in read:
                yield heading.title, read[index].field, "" if read[index].kind == "text" else read[index].shown_unit()
            else:
                why = self.unread[index]
                yield heading.title, why if why.startswith("the unit") else f"not read ({why})", ""
