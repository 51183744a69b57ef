"""Puts CSV and xlsx tables in place of the file names given for `choices`, `components` and `applications`."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from designer.language.errors import Place
from designer.language.readers.document import Items, Map, step_into
from designer.language.readers.files import Files
from designer.language.syntax import STEP

_NAMES = re.compile(rf"(?<![\w.]){STEP}(?:\.{STEP})*")


def declared_names(study: Map) -> set[str]:
    sections = [study.get(section) for section in ("parameters", "values", "models")]
    return {name for section in sections if isinstance(section, Map) for name in section}


def with_tables(study: Map, place: Place, files: Files) -> Map:
    for section, fill in (("parameters", _with_catalogue), ("models", _with_lists)):
        entries, where = step_into(study, place, section)
        for name in entries if isinstance(entries, Map) else ():
            entry, entry_place = step_into(entries, where, name)
            if isinstance(entry, Map) and (filled := fill(entry, entry_place, study, files)) is not entry:
                study = study.changed(**{section: study[section].changed(**{name: filled})})
    return study


def _names_a_table(data: Any) -> bool:
    return isinstance(data, str) or (isinstance(data, Map) and isinstance(data.get("file"), str))


def _with_catalogue(parameter: Map, place: Place, study: Map, files: Files) -> Map:
    if not _names_a_table(parameter.get("choices")):
        return parameter
    from designer.study.reading.tables.catalogues import catalogue
    from designer.study.reading.tables.naming import table_named_by

    spec = table_named_by(*step_into(parameter, place, "choices"))
    assert spec is not None
    return parameter.changed(choices=catalogue(files, declared_names(study), spec))


def _with_lists(model: Map, place: Place, study: Map, files: Files) -> Map:
    listed = [key for key in ("components", "applications") if _is_listed(model.get(key))]
    if not listed:
        return model
    from designer.study.reading.tables.applications import Applications
    from designer.study.reading.tables.components import Components
    from designer.study.reading.tables.matching import Surroundings

    names, hosts = declared_names(study), None
    logic = [value for key, value in model.items() if key not in ("description", "kind", *listed)]
    added = [item for key in listed if isinstance(model[key], list) for item in model[key] if not _names_a_table(item)]
    mentioned = set(_words([logic, added]))
    applications = None
    if "applications" in listed:
        around = Surroundings(names, mentioned, _resources(model.get("components"), "capacity"))
        applications = Applications(files, around, *step_into(model, place, "applications"))
        model = _with_apart(model.changed(applications=applications.merged), applications.apart)
    if isinstance(guests := model.get("applications"), Map) and guests:
        fields = [each.get("host") for each in guests.values() if isinstance(each, Map)]
        hosts = set(_words([fields, study.get("parameters"), study.get("values")]))
    units: dict[str, str] = {}
    if "components" in listed:
        resources = None if hosts is None else _resources(guests, "demand")
        around = Surroundings(names, mentioned | (hosts or set()), resources)
        components = Components(files, around, *step_into(model, place, "components"), hosts)
        model, units = model.changed(components=components.merged), components.units
    if applications:
        applications.match_units(model.get("components"), units)
    return model


def _is_listed(data: Any) -> bool:
    return isinstance(data, list) or _names_a_table(data)


def _with_apart(model: Map, groups: list[list[str]]) -> Map:
    written = model.get("apart", Items())
    if not groups or not isinstance(written, Items):
        return model
    apart = Items()
    apart += [*written, *(group for group in groups if group not in written)]
    apart.origins.update(written.origins)
    model.put("apart", apart, model.origins.get("apart", model.origins["applications"]))
    return model


def _resources(entries: Any, key: str) -> Collection[str]:
    found = [each.get(key) for each in entries.values() if isinstance(each, Map)] if isinstance(entries, Map) else []
    return {resource for each in found if isinstance(each, Map) for resource in each}


def _words(data: Any) -> Iterator[str]:
    """Whatever may be a row's name: keys, whole texts, the names within expressions, and their leading parts."""
    if isinstance(data, dict | list):
        for entry in (*data, *data.values()) if isinstance(data, dict) else data:
            yield from _words(entry)
    elif isinstance(data, str):
        yield from (
            each.strip() for each in (data, *re.split("[,;|]", data)) if each.strip() and not each.strip().isdigit()
        )
        for name in _NAMES.findall(data):
            steps = [step.strip("`") for step in re.findall(STEP, name)]
            yield from (*steps, ".".join(steps))
