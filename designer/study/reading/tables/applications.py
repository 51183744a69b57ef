"""A `blocks` model's applications, from a table of their hosts and demands."""

import re
from typing import Any

from designer.language.errors import Place, StudyError
from designer.language.readers.document import Map
from designer.language.readers.files import Files
from designer.study.reading.tables import vocabulary
from designer.study.reading.tables.columns import NOTHING, Column, number_in, ratio
from designer.study.reading.tables.entries import Entries
from designer.study.reading.tables.matching import Surroundings
from designer.study.reading.tables.naming import TableSpec
from designer.study.reading.tables.records import Listing

_SURELY_PERCENT = 50  # No capacity that is a share of a module, or a count of its cores, is so large.


class Applications(Entries):
    """`apart` has the groups that the tables name."""

    def __init__(self, files: Files, around: Surroundings, data: Any, place: Place) -> None:
        super().__init__()
        self.files, self.around = files, around
        self._kept_from: list[tuple[str, str, Place]] = []
        self.gather(data, place, self._read, lambda fields: "host" in fields)
        for table, names in self.tables:
            for key in (key for key in table.columns if key.startswith("demand_")):
                self.say_blank(table, self.blank(table, names, key), key, "0")
            for name in self.blank(table, names, "host"):
                self.merged[name] = self.merged[name].changed()
                self.merged[name].put("host", "any", self.merged.origins[name])
        self.apart = self._groups()

    def _read(self, spec: TableSpec) -> None:
        table = Listing(self.files, spec, vocabulary.of_applications(), self.around)
        for record in table.records:
            for label in re.split(r"\s*[,;|]\s*", record.fields.pop("apart", "")):
                if label and not NOTHING.fullmatch(label):
                    self._kept_from.append((record.fields.get("name", ""), label, table.place(record.line, "apart")))
        self.add_table(table, table.records)

    def _groups(self) -> list[list[str]]:
        """A cell names other applications, or a group whose members all carry its label."""
        groups: dict[Any, list[str]] = {}
        for name, label, _ in self._kept_from:
            if label in self.merged and label != name:
                groups.setdefault(frozenset({name, label}), [name, label])
            else:
                groups.setdefault(label, []).append(name)
        for _, label, place in self._kept_from:
            if len(groups.get(label, "..")) < 2 and label not in self.merged:
                raise StudyError(f"'{label}' is no application, and no other row has it as its group.", place)
        return [group for group in groups.values() if len(group) > 1]

    def match_units(self, components: Any, units: dict[str, str]) -> None:
        """Puts each demand in the unit of its capacity, which `units` has where a table gives it."""
        done = set[tuple[str, str]]()  # Two sheets of one workbook may both give a demand.
        for table, names in self.tables:
            for key, column in table.columns.items():
                if not key.startswith("demand_"):
                    continue
                resource = key.removeprefix("demand_")
                demands = self._demands(names, resource)
                unit, wanted = self.units.get(key, ""), units.get(f"capacity_{resource}", "")
                sizes = [each[resource] for each in demands.values()], _capacities(components, resource)
                factor = _factor(column, unit, wanted, *sizes)
                for name, demand in demands.items() if factor != 1 else ():
                    if demand.origins[resource][0] == table.file and (name, resource) not in done:
                        demand[resource] = float(f"{demand[resource] * factor:.15g}")
                        done.add((name, resource))
                self._show_conversion(table, column, factor, wanted)

    def _demands(self, names: list[str], resource: str) -> dict[str, Map]:
        """Those that hold a plain number for the resource, by application."""
        found = {name: self.merged[name].get("demand") for name in names if isinstance(self.merged[name], Map)}
        return {n: each for n, each in found.items() if isinstance(each, Map) and isinstance(each.get(resource), float)}

    def _show_conversion(self, table: Listing, column: Column, factor: float, wanted: str) -> None:
        for at, each in enumerate(self.files.columns if factor != 1 else ()):
            if (each.file, each.column) == (table.file, column.title):
                unit = f"{each.unit} = {factor:g} {wanted}" if wanted else f"{each.unit}, as the capacities are"
                self.files.columns[at] = type(each)(each.file, each.column, each.read_as, unit)


def _capacities(components: Any, resource: str) -> list[float]:
    parts = [part for part in components.values() if isinstance(part, Map)] if isinstance(components, Map) else []
    held = [part["capacity"].get(resource) for part in parts if isinstance(part.get("capacity"), Map)]
    return [size for cell in held if (size := float(cell) if isinstance(cell, int) else number_in(cell))]


def _factor(column: Column, unit: str, wanted: str, demands: list[float], capacities: list[float]) -> float:
    """Percentages are held as fractions, so bare numbers on the other side must show which of the two they are."""
    if unit == "%" and not wanted and max(capacities, default=0) > 1:
        if min(capacities) >= _SURELY_PERCENT:
            return 100.0
    elif wanted == "%" and not unit and max(demands, default=0) > 1:
        pass
    elif not (unit and wanted):
        return 1.0
    elif (factor := ratio(unit, wanted)) is not None:
        return factor
    raise StudyError(
        f"this demand is in {_named(unit)}, but the capacity in {_named(wanted)}. Give both the same unit.",
        column.place,
    )


def _named(unit: str) -> str:
    return f"'{unit}'" if unit else "bare numbers"
