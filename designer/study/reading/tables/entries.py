"""A model's `components` or `applications`, from tables and mappings. A later one adds to an earlier one."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from designer.language.errors import Place, StudyError, listing, suggest
from designer.language.readers.document import Map, step_into
from designer.language.schema import checked_part_name
from designer.language.units import Labelled
from designer.study.reading.tables.columns import ratio
from designer.study.reading.tables.naming import TableSpec, table_named_by
from designer.study.reading.tables.records import Listing, Record

_NESTED = ("weibull", "capacity", "demand")


@dataclass
class Entries:
    """`tables` has each table with the names of its rows. `units` has each amount's unit, from its first table."""

    merged: Map = field(default_factory=Map)
    tables: list[tuple[Listing, list[str]]] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)

    def gather(
        self, data: Any, place: Place, read: Callable[[TableSpec], None], is_complete: Callable[[Map], bool]
    ) -> None:
        """`read` adds a table. An entry that no table has must be complete, or else it is a misspelt name."""
        items = [step_into(data, place, at) for at in range(len(data))] if isinstance(data, list) else [(data, place)]
        for item, where in items:
            if spec := table_named_by(item, where):
                read(spec)
                continue
            if not isinstance(item, Map):
                raise StudyError("each entry of this list is a table, or a mapping of names to their fields.", where)
            for name, fields in item.items():
                if self.tables and name not in self.merged and isinstance(fields, Map) and not is_complete(fields):
                    problem = f"no table above has '{name}', and it is not complete by itself."
                    raise StudyError(f"{problem} {suggest(name, self.merged)}", step_into(item, where, name)[1])
                self._add(name, fields, item.origins[name])

    def _add(self, name: str, fields: Any, origin: tuple[str, int]) -> None:
        earlier = self.merged.get(name)
        is_added = isinstance(earlier, Map) and isinstance(fields, Map)
        self.merged.put(name, self.merged[name].overlaid(fields) if is_added else fields, origin)

    def add_table(self, table: Listing, records: Iterable[Record]) -> None:
        lines: dict[str, int] = {}
        factors = {field: self._factor(table, field) for field, each in table.columns.items() if each.kind == "amount"}
        for record in records:
            name, origin = _name_of(table, record, lines), (table.file, record.line)
            entry = Map()
            for key, cell in record.fields.items():
                if isinstance(cell, Labelled):
                    cell = float(cell) * factors.get(key, 1)
                group, _, inner = key.partition("_")
                if group in _NESTED:
                    entry.put(group, entry.get(group, Map()), origin)
                    entry[group].put(inner, cell, origin)
                elif key != "name":
                    entry.put(key, cell, origin)
            earlier = self.merged.get(name)
            for group in entry.keys() & _NESTED if isinstance(earlier, Map) else ():
                if isinstance(held := self.merged[name].get(group), Map):  # Each column is a field of its own.
                    entry[group] = held.overlaid(entry[group])
            self._add(name, entry, origin)
        self.tables.append((table, list(lines)))
        table.show()

    def _factor(self, table: Listing, key: str) -> float:
        """Masses, prices and resources from several tables are added up, so they must have one unit."""
        column = table.columns[key]
        if not column.unit or key in ("quantity", "copies", "need", "error_factor", "weibull_shape"):
            return 1.0
        wanted = self.units.setdefault(key, column.unit)
        if (factor := ratio(column.unit, wanted)) is None:
            problem = f"this is in '{column.unit}', but an earlier table has '{wanted}'. Convert one of them."
            raise StudyError(problem, column.place)
        if factor != 1:
            column.seen = {f"{column.unit} = {factor:g} {wanted}": None}
            table.files.warnings.append(f"{column.place}: converted to '{wanted}', as an earlier table has it.")
        return factor

    def blank(self, table: Listing, names: Collection[str], key: str) -> list[str]:
        """The rows that leave the column empty, and to which nothing has added it."""
        group, _, inner = key.partition("_")
        found = {name: self.merged[name] for name in names if isinstance(self.merged[name], Map)}
        if group in _NESTED:
            return [
                n for n, each in found.items() if isinstance(held := each.get(group, {}), dict) and inner not in held
            ]
        return [name for name, each in found.items() if key not in each]

    def say_blank(self, table: Listing, blank: list[str], key: str, meaning: str) -> None:
        if blank:
            line = next(record.line for record in table.records if record.fields.get("name") == blank[0])
            table.warn(line, f"empty, so {meaning}, for {listing(blank)}.", key)


def _name_of(table: Listing, record: Record, lines: dict[str, int]) -> str:
    name = record.fields.get("name")
    if name is None or name in lines:
        problem = "has no name" if name is None else f"repeats '{name}' (line {lines[name]})"
        raise StudyError(
            f"this row {problem}. Give each row its own name, or name the column that does: columns: {{name: HEADER}}.",
            table.place(record.line),
        )
    try:
        lines[checked_part_name(name)] = record.line
    except ValueError as error:
        raise StudyError(str(error), table.place(record.line)) from None
    return str(name)
