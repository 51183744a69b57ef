"""One column that is read as a field: its cells, in the unit that the field needs."""

import contextlib
import dataclasses
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from designer.language.errors import Place, StudyError, listing
from designer.language.expression import Expression, Rule, reads_only
from designer.language.readers.cells import Cell, Numbers, Row, as_text
from designer.language.readers.spelt_units import Meaning, amount_unit, in_hours, meaning, symbol
from designer.language.syntax import NUMBER
from designer.language.units import UNITS, Labelled

NOTHING = re.compile(r"[-–—]+|n/?a|n\.a\.|none", re.IGNORECASE)
_EACH_FLIGHT = re.compile(r"(1|one|each|every|per|pre)[ -]?flight|continuous(ly)?", re.IGNORECASE)
ANSWERS = {"yes": 1.0, "y": 1.0, "no": 0.0, "n": 0.0}
_EXAMPLES = {
    "rate": "/h, FIT, FPMH, per FH, per 1e6 h, %/1000 h",
    "time": "h, FH, min, days, weeks, months, years",
    "share": "%, per mille, ppm, per demand",
}
_BARE = {"rate": "/h", "time": "h", "share": "fraction"}


def as_expression(cell: Cell, names: Collection[str]) -> Expression | None:
    with contextlib.suppress(ValueError):
        if reads_only(found := Expression(cell, taken=names), names):
            return found
    return None


def refuse_bare_expression(cell: Cell, unit: str, names: Collection[str], place: Place) -> None:
    """For a cell under a header whose `unit` scales its numbers."""
    if isinstance(cell, str) and (found := as_expression(cell, names)) and not found.has_unit:
        raise StudyError(
            f"the header's '{unit}' applies to plain numbers, and '{cell}' is an expression. "
            "Give the cell its own unit, as in 100 FIT * k, or take the unit out of the header.",
            place,
        )


def bracketed_numbers(cell: Cell, place: Place) -> list[str]:
    """A warning for (1.25), which accounts write for -1.25."""
    found = isinstance(cell, str) and re.fullmatch(rf"\(\s*({NUMBER})\s*\)", cell)
    return [f"{place}: {cell} is read as {found[1]}. If it is negative, write -{found[1]}."] if found else []


def kind_of(rule: Rule | None) -> str:
    """text, rate, time, share, or amount: any other number, whose unit is only a label."""
    if rule is None:
        return "text"
    kinds = {"per hour": "rate", "hours": "time"}
    return kinds.get(rule.unit, "share" if (rule.low, rule.high) == (0, 1) else "amount")


@dataclass
class Column:
    """`unit` is the header's. `unit_column` is a neighbour that gives each row's own. `seen` are all the units met."""

    index: int
    title: str
    field: str
    kind: str
    unit: str
    place: Place
    unit_column: int | None = None
    seen: dict[str, None] = dataclasses.field(default_factory=dict)

    def stated(self, unit: str, place: Place) -> Meaning:
        found = meaning(unit)
        if found is None:
            raise StudyError(
                f"the unit '{unit}' is not known. Convert the column, or use one such as {_EXAMPLES[self.kind]}. "
                f"If it is no unit, say which is: units: {{{self.field}: {_BARE[self.kind]}}}.",
                place,
            )
        if found.kind != self.kind:
            raise StudyError(
                f"`{self.field}` is a {self.kind}, but the unit '{unit}' is that of a {found.kind}. Use one such as "
                f"{_EXAMPLES[self.kind]}, or name the field that is meant: columns: {{FIELD: {self.title}}}.",
                place,
            )
        return found

    def read(self, row: Row, numbers: Numbers, names: Collection[str]) -> Cell:
        """A number, or text that is an expression. An amount is Labelled with its unit."""
        (line, cells), place = row, Place(self.place.file, row[0], self.place.field)
        if self.kind == "text":
            return as_text(cells[self.index]) or None
        cell = numbers.read(cells[self.index], line, self.index, self.place.field)
        unit = (self.unit_column is not None and as_text(cells[self.unit_column])) or self.unit
        if isinstance(cell, str) and cell not in names:
            if self.field in ("detected", "latent", "evident") and cell.lower() in ANSWERS:
                return ANSWERS[cell.lower()]
            if self.field == "inspected" and _EACH_FLIGHT.fullmatch(cell):
                return None  # as for a part that has no interval
            if self.field == "quantity" and (count := re.fullmatch(r"(\d+) ?(x|ea|each|pcs?|off)\.?", cell, re.I)):
                return float(count[1])
            cell = None if NOTHING.fullmatch(cell) else cell
        if not isinstance(cell, float):
            scale = meaning(unit) if self.kind != "amount" or symbol(unit) == "%" else None
            if scale and (scale.unit or scale.scale != 1):
                refuse_bare_expression(cell, unit, names, place)
            return cell
        if isinstance(cell, Labelled) and cell.unit == "%" and self.kind in ("share", "amount"):
            self.seen["%"] = None
            return cell
        unit = cell.unit if isinstance(cell, Labelled) else symbol(unit)
        self.seen[unit] = None
        if self.kind != "amount":
            return self.stated(unit, place).of(cell) if unit else cell
        if unit in UNITS and not self.field.startswith(("capacity_", "demand_")):
            return f"{float(cell)!r} {unit}"  # which the field refuses
        return Labelled(cell / 100 if unit == "%" else cell, unit)

    def in_one_unit(self, cells: Sequence[Cell]) -> list[Cell]:
        """Amounts in the header's unit; without one, in their own, or in the base unit if they differ."""
        stated = [unit for unit in self.seen if unit]
        wanted = symbol(self.unit) or (stated[0] if len(stated) == 1 else amount_unit(stated[0])[0] if stated else "")
        if len(stated) > 1 and "" in self.seen and not self.unit:
            raise StudyError(f"some cells have no unit, and others {listing(stated)}. Give each its unit.", self.place)
        is_share = stated == ["%"] and not self.unit and "" in self.seen  # 50% beside 0.4
        self.unit, self.seen = wanted, {wanted: None}
        return [cell if is_share or not isinstance(cell, Labelled) else self._converted(cell, wanted) for cell in cells]

    def _converted(self, cell: Labelled, wanted: str) -> Labelled:
        if (factor := ratio(cell.unit or wanted, wanted)) is None:
            raise StudyError(f"this mixes '{cell.unit}' and '{wanted}'. Convert the column to one unit.", self.place)
        return Labelled(cell if factor == 1 else float(f"{cell * factor:.15g}"), wanted)

    def shown_unit(self) -> str:
        if self.field in ("latent", "evident"):
            return "yes or no"
        bare = _BARE.get(self.kind, "")
        units = [unit or bare for unit in self.seen] or [self.unit or bare]
        return ", ".join(_explained(unit) if self.kind in _BARE else unit for unit in dict.fromkeys(units))


def _explained(unit: str) -> str:
    found = meaning(unit)
    return unit if found is None or unit in (*UNITS, "%", "fraction") else f"{unit} = {found or 1}".removesuffix(" = ")


def ratio(unit: str, wanted: str) -> float | None:
    """How many of the wanted unit one of `unit` is. None where they measure different things."""
    (measure, size), (wanted_measure, wanted_size) = amount_unit(unit), amount_unit(wanted)
    if unit != wanted and unit in UNITS and wanted in UNITS:
        first, second = Meaning(1, unit), Meaning(1, wanted)
        return in_hours(first) / in_hours(second) if first.kind == second.kind else None
    return size / wanted_size if measure.casefold() == wanted_measure.casefold() else None


def number_in(cell: Cell) -> float | None:
    """In hours or per hour, if the cell is a constant."""
    if isinstance(cell, str) and (found := as_expression(cell, ())):
        with contextlib.suppress(StudyError):
            return value if isinstance(value := found({}), float) else None
    return cell if isinstance(cell, float) else None
