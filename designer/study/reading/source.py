"""From a file or a mapping to the study's plain data, with includes merged and tables read in."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from designer.language import limits
from designer.language.errors import NOWHERE, Place, StudyError
from designer.language.readers.document import Map, read_yaml, step_into
from designer.language.readers.files import Files
from designer.study.reading.hosts import with_host_parameters
from designer.study.reading.schema import StudySpec
from designer.study.reading.tabular import with_tables

# Whatever holds named entries, so that a section added later is merged too.
_SECTIONS = [name for name, each in StudySpec.model_fields.items() if isinstance(each.default, dict)]
_TEN_TIMES_A_POWER = re.compile(r"^[^#\n]*?(?<![\w.])(10[eE]-0?([5-9]|1\d))(?![\w.])", re.MULTILINE)


@dataclass(frozen=True)
class Source:
    """A study as it can travel. Once `contents` holds its files, loading it never touches the disk."""

    folder: str
    entry: str
    contents: Mapping[str, bytes] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    text: str | None = None  # in place of the entry's file, for a study that is given as a mapping

    @staticmethod
    def plain(settings: Mapping[str, Any]) -> dict[str, Any]:
        return json.loads(_as_json(settings))

    @staticmethod
    def of(study: "str | os.PathLike[str] | Mapping[str, Any]", settings: Mapping[str, Any]) -> "Source":
        settings = Source.plain(settings)
        if isinstance(study, Mapping):
            return Source("", "from-python.yaml", None, settings, _as_json(study))
        if not isinstance(study, str | os.PathLike):
            raise StudyError(f"a study is a file's name or a mapping, but {study!r:.60} is given.")
        folder, entry = os.path.split(os.fspath(study))
        return Source(folder, entry, None, settings)


def _as_json(data: Any) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, Mapping):
            return dict(item)
        if hasattr(item, "tolist"):
            return item.tolist()
        if isinstance(item, os.PathLike):
            return os.fspath(item)
        if hasattr(item, "dt") and hasattr(item, "ninputs"):
            from designer.models.linear import from_python_control

            return from_python_control(item)
        raise StudyError(f"a study cannot hold {item!r:.60}. Use numbers, text, lists, mappings or linear systems.")

    try:
        return json.dumps(data, default=plain, ensure_ascii=False, allow_nan=False, indent=1)
    except (TypeError, ValueError, RecursionError) as error:
        raise StudyError(f"the study is not plain, finite data: {error}.") from None


def read_study(source: Source, files: Files) -> tuple[Map, Place]:
    if source.text is None:
        data, place = _with_includes(files, source.entry, NOWHERE, [])
    else:
        files.contents[source.entry] = source.text.encode()
        data, place = _merge_includes(files, read_yaml(source.text, ""), Place("", 1), [])
    return with_host_parameters(with_tables(data, place, files), place, source.settings), place


def _with_includes(files: Files, name: str, place: Place, trail: list[str]) -> tuple[Map, Place]:
    shown, content = files.read(name, place, limits.STUDY_BYTES)
    if shown in trail:
        raise StudyError(f"the files include each other: {' -> '.join([*trail, shown])}. Remove one include.", place)
    text = files.decode(content, shown)
    files.warnings += _powers_of_ten(text, shown)
    return _merge_includes(files, read_yaml(text, shown), Place(shown, 1), [*trail, shown])


def _powers_of_ten(text: str, file: str) -> Iterator[str]:
    """10e-9 is often typed for ten to the minus nine."""
    for found in _TEN_TIMES_A_POWER.finditer(text):
        line, exponent = text.count("\n", 0, found.end()) + 1, int(found[2])
        yield f"{file}:{line}: {found[1]} is 1e-{exponent - 1}. Write that, or 1e-{exponent} if that is meant."


def _merge_includes(files: Files, data: Any, place: Place, trail: list[str]) -> tuple[Map, Place]:
    if not isinstance(data, Map):
        raise StudyError("a study is a mapping with sections such as `models`. `designer new` lists examples.", place)
    names, where = step_into(data, place, "include")
    merged = Map()
    for name in names if isinstance(names, list) else [] if names is None else [names]:
        if not isinstance(name, str):
            raise StudyError("must be the name of a study file, or a list of them.", where)
        files.included.append(files.key(name, where))
        if len(files.included) > limits.NESTING:
            raise StudyError(f"a study includes at most {limits.NESTING} files in all.", where)
        merged = _overlaid(merged, _with_includes(files, name, where, trail)[0])
    if "name" not in data:
        merged.pop("name", None)
    return _overlaid(merged, data), place


def _overlaid(base: Map, own: Map) -> Map:
    """Models merge at every depth. In the other sections an entry replaces the included one whole."""
    base = base.changed()
    for section, rival in (("parameters", "values"), ("values", "parameters")):
        if isinstance(own.get(section), Map) and isinstance(base.get(rival), Map):
            base[rival] = base[rival].changed()
            for name in own[section]:
                base[rival].pop(name, None)
    result = _merged(base, own, 0)
    for section in _SECTIONS:
        if isinstance(base.get(section), Map) and isinstance(own.get(section), Map):
            result[section] = _merged(base[section], own[section], limits.NESTING if section == "models" else 0)
        elif section in result and result[section] is None:
            del result[section]
    return result


def _merged(base: Map, own: Map, depth: int) -> Map:
    result = base.changed()
    for key, value in own.items():
        old = base.get(key)
        if value is None and key in base:
            del result[key]
            continue
        both = depth and isinstance(old, Map) and isinstance(value, Map)
        if both and value.get("kind", base[key].get("kind")) == base[key].get("kind"):
            value = _merged(base[key], value, depth - 1)
        result.put(key, value, own.origins[key])
    return result
