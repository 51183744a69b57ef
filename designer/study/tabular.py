"""Puts CSV and xlsx tables in place of the file names given for `choices` and `components`."""

from typing import Any

from designer.language.document import Map, step_into
from designer.language.errors import Place, StudyError, listing, suggest
from designer.language.files import Files
from designer.language.syntax import is_name
from designer.language.tables import Sheet, read_table
from designer.language.units import UNITS

_UNIT_COLUMNS = ("rate", "mtbf", "weibull_scale")


def with_tables(study: Map, place: Place, files: Files) -> Map:
    for section, key, read in (("parameters", "choices", _catalogue), ("models", "components", _components)):
        entries, where = step_into(study, place, section)
        for name in entries if isinstance(entries, Map) else ():
            entry, entry_place = step_into(entries, where, name)
            if isinstance(entry, Map) and key in entry:
                filled = entry.changed(**{key: read(files, *step_into(entry, entry_place, key))})
                study = study.changed(**{section: study[section].changed(**{name: filled})})
    return study


def _entries(table: Sheet) -> Map:
    """One entry a row, named by the column `name`, or else by the first column."""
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
    for header, unit in zip(table.headers, table.header_units):
        timelike = header.endswith(_UNIT_COLUMNS) or any(c.isdigit() for c in unit) or "/" in unit
        if unit and unit not in (*UNITS, "%") and timelike:
            where = Place(table.file, table.header_line, header)
            raise StudyError(f"the unit '{unit}' is not known. Convert the column, or use: {listing(UNITS)}.", where)
    return entries


def _catalogue(files: Files, choices: Any, place: Place) -> Any:
    return _entries(read_table(files, choices, place)) if isinstance(choices, str) else choices


def _components(files: Files, components: Any, place: Place) -> Any:
    """A list may mix tables and mappings. A later one adds to, or replaces, fields of an earlier one."""
    if not isinstance(components, str | list):
        return components
    merged = Map()
    for item in components if isinstance(components, list) else [components]:
        part = _component_table(read_table(files, item, place), files) if isinstance(item, str) else item
        if not isinstance(part, Map):
            raise StudyError("each entry of this list is a table's file name or a mapping of components.", place)
        for name, fields in part.items():
            if isinstance(merged.get(name), Map) and isinstance(fields, Map):
                earlier, later = merged[name], fields
                fields = earlier.changed(**later)
                fields.origins.update(later.origins)
            merged.put(name, fields, part.origins[name])
    return merged


def _component_table(table: Sheet, files: Files) -> Map:
    from designer.models.blocks.schema import Component

    plain = [name for name in Component.model_fields if name not in ("weibull", "capacity")]
    known = [*plain, "weibull_scale", "weibull_shape"]
    entries = _entries(table)
    used = dict.fromkeys(header for row in entries.values() for header in row)
    for header in (header for header in used if header not in known and not header.startswith(("capacity_", "note"))):
        where, hint = Place(table.file, table.header_line, header), suggest(header, known)
        if "?" in hint or any(isinstance(row.get(header), float) for row in entries.values()):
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
