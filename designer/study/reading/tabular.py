"""Puts CSV and xlsx tables in place of the file names given for `choices` and `components`."""

import contextlib
import itertools
from collections.abc import Collection
from typing import Any

from designer.language.errors import Place, StudyError, listing, suggest
from designer.language.expression import Expression
from designer.language.readers.document import Map, step_into
from designer.language.readers.files import Files
from designer.language.readers.tables import Sheet, read_table
from designer.language.syntax import is_name
from designer.language.units import UNITS
from designer.models.lifetimes import LAWS

_UNIT_COLUMNS = ("rate", "mtbf", "weibull_scale")


def declared_names(study: Map) -> set[str]:
    sections = [study.get(section) for section in ("parameters", "values", "models")]
    return {name for section in sections if isinstance(section, Map) for name in section}


def with_tables(study: Map, place: Place, files: Files) -> Map:
    names = declared_names(study)
    for section, key, read in (("parameters", "choices", _catalogue), ("models", "components", _components)):
        entries, where = step_into(study, place, section)
        for name in entries if isinstance(entries, Map) else ():
            entry, entry_place = step_into(entries, where, name)
            if isinstance(entry, Map) and key in entry:
                filled = entry.changed(**{key: read(files, names, *step_into(entry, entry_place, key))})
                study = study.changed(**{section: study[section].changed(**{name: filled})})
    return study


def _as_expression(cell: Any, names: Collection[str]) -> Expression | None:
    with contextlib.suppress(ValueError):
        found = Expression(cell, taken=names)
        if all(name.partition(".")[0] in names for name in found.names):
            return found
    return None


def _is_quantity(cell: Any) -> bool:
    return isinstance(cell, float) or bool((found := _as_expression(cell, ())) and found.has_unit)


def _check_units(table: Sheet, names: Collection[str]) -> None:
    for column, (header, unit) in enumerate(zip(table.headers, table.header_units)):
        if unit in (*UNITS, "%"):
            for line, cell in ((line, cells[column]) for line, cells in table.rows):
                if isinstance(cell, str) and (found := _as_expression(cell, names)) and not found.has_unit:
                    raise StudyError(
                        f"the header's '{unit}' applies to plain numbers, and '{cell}' is an expression. "
                        "Give the cell its own unit, as in 100 FIT * k, or take the unit out of the header.",
                        Place(table.file, line, header),
                    )
        elif unit and (header.endswith(_UNIT_COLUMNS) or any(c.isdigit() for c in unit) or "/" in unit):
            where = Place(table.file, table.header_line, header)
            raise StudyError(f"the unit '{unit}' is not known. Convert the column, or use: {listing(UNITS)}.", where)


def _entries(table: Sheet, names: Collection[str]) -> Map:
    """One entry a row, named by the column `name`, or else by the first column."""
    _check_units(table, names)
    named_by = table.headers.index("name") if "name" in table.headers else 0
    entries = Map()
    for line, cells in table.rows:
        cell = cells[named_by]
        name = f"{cell:.15g}" if isinstance(cell, float) else cell
        if name is None or name in entries:
            problem = "has no name" if name is None else f"repeats '{name}' (line {entries.origins[name][1]})"
            raise StudyError(f"this row {problem}. Give each row its own name.", Place(table.file, line))
        entries.put(name, Map(), (table.file, line))
        for column, (header, value) in enumerate(zip(table.headers, cells)):
            if column != named_by and value is not None:
                entries[name].put(header, value, (table.file, line))
    return entries


def _catalogue(files: Files, names: Collection[str], choices: Any, place: Place) -> Any:
    return _entries(read_table(files, choices, place), names) if isinstance(choices, str) else choices


def _components(files: Files, names: Collection[str], components: Any, place: Place) -> Any:
    """A list may mix tables and mappings. A later one adds to, or replaces, fields of an earlier one."""
    if not isinstance(components, str | list):
        return components
    from designer.models.blocks.events import AMOUNTS

    merged, tabled = Map(), list[Map]()
    for item in components if isinstance(components, list) else [components]:
        part = _component_table(read_table(files, item, place), files, names) if isinstance(item, str) else item
        if not isinstance(part, Map):
            raise StudyError("each entry of this list is a table's file name or a mapping of components.", place)
        tabled += [part] * isinstance(item, str)
        for name, fields in part.items():
            if isinstance(merged.get(name), Map) and isinstance(fields, Map):
                earlier, later = merged[name], fields
                fields = earlier.changed(**later)
                fields.origins.update(later.origins)
            elif tabled and part is not tabled[-1] and isinstance(fields, Map) and not fields.keys() & set(LAWS):
                problem = f"no table above has '{name}', and it has no lifetime of its own. {suggest(name, merged)}"
                raise StudyError(problem, step_into(part, place, name)[1])
            merged.put(name, fields, part.origins[name])
    for part, amount in itertools.product(tabled, AMOUNTS):
        blank = [name for name in part if isinstance(merged[name], Map) and amount not in merged[name]]
        if blank and any(amount in fields for fields in part.values()):
            files.warnings.append(f"{Place(*part.origins[blank[0]], amount)}: empty, so 0, for {listing(blank)}.")
    return merged


def _component_table(table: Sheet, files: Files, names: Collection[str]) -> Map:
    from designer.models.blocks.schema import Component

    plain = [name for name in Component.model_fields if name not in ("weibull", "capacity")]
    known = [*plain, "weibull_scale", "weibull_shape"]
    entries = _entries(table, names)
    used = dict.fromkeys(header for row in entries.values() for header in row)
    for header in (header for header in used if header not in known and not header.startswith(("capacity_", "note"))):
        likely = next((word for word in header.split("_") if word in known), header)
        where, hint = Place(table.file, table.header_line, header), suggest(likely, known)
        if "?" in suggest(header, known) or any(_is_quantity(row.get(header)) for row in entries.values()):
            raise StudyError(f"unknown column '{header}'. {hint} To have it ignored, start it with 'note'.", where)
        files.warnings.append(f"{where}: this column is not used.")
    for name, row in entries.items():
        origin = entries.origins[name]
        if not is_name(name):
            raise StudyError(f"'{name}' cannot be a name. Use letters, digits and _.", Place(*origin))
        entries[name] = component = Map()
        for header, value in row.items():
            group, _, key = header.partition("_")
            if header == "standby" and str(value).lower() in ("hot", "warm", "cold"):
                value = value.lower()
            if header in plain:
                component.put(header, value, origin)
            elif header in known or group == "capacity":
                component.put(group, component.get(group, Map()), origin)
                component[group].put(key, value, origin)
    return entries
