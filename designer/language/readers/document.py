"""Reads YAML 1.2 into plain data that remembers the file and line of every entry."""

import functools
import re
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError

from designer.language import limits
from designer.language.errors import Place, StudyError, suggest
from designer.language.syntax import NUMBER

_CONSTANTS = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_REAL = re.compile(rf"[-+]?{NUMBER}")


class Map(dict[str, Any]):
    def __init__(self) -> None:
        super().__init__()
        self.origins: dict[Any, tuple[str, int]] = {}

    def put(self, key: str, value: Any, origin: tuple[str, int]) -> None:
        self[key] = value
        self.origins[key] = origin

    def overlaid(self, later: "Map") -> "Map":
        copy = self.changed(**later)
        copy.origins.update(later.origins)
        return copy

    def changed(self, /, **changes: Any) -> "Map":
        """A copy, since an alias may share this mapping."""
        copy = Map()
        copy.update(self, **changes)
        copy.origins.update(self.origins)
        return copy


class Items(list[Any]):
    def __init__(self) -> None:
        super().__init__()
        self.origins: dict[Any, tuple[str, int]] = {}


def step_into(data: Any, place: Place, key: str | int) -> tuple[Any, Place]:
    """The entry under `key` and its place; where there is none, the holder's line stands in."""
    if isinstance(key, str) and re.fullmatch(r"\[\d+\]", key) and not isinstance(data, dict):  # an unnamed channel
        return step_into(data, place, int(key[1:-1]) - 1) if isinstance(data, list) else (data, place)
    field = f"{place.field}[{key + 1}]" if isinstance(key, int) else f"{place.field}.{key}".lstrip(".")
    origin = getattr(data, "origins", {}).get(key)
    if origin is None or (isinstance(data, dict) and key not in data):
        return None, Place(place.file, place.line, field)
    return data[key], Place(origin[0], origin[1], field)


def mapping_under(holder: Any, key: str) -> Map:
    """Empty where there is anything else, which is left for validation to refuse."""
    return holder[key] if isinstance(holder, Map) and isinstance(holder.get(key), Map) else Map()


def scalar(text: str) -> Any:
    """What YAML 1.2 makes of unquoted text."""
    if text in _CONSTANTS:
        return _CONSTANTS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) else text


@functools.lru_cache(maxsize=16)
def read_yaml(text: str, file: str) -> Any:
    """The result is shared between callers, so they must not change it."""
    try:
        return _Reader(text, file).document()
    except YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
        problem = getattr(error, "problem", None) or "it holds a control character"
        remedy = "Check the indentation and brackets here and above; quote text that holds : , [ ] { } or #."
        if "\\t" in problem:
            remedy = "Indent with spaces, not tabs."
        if "'`'" in problem:
            remedy = 'Put text that starts with a backtick in quotes, as in "`FCC-1` or `FCC-2`".'
        raise StudyError(f"not valid YAML: {problem}. {remedy}", Place(file, line)) from None
    except (AssertionError, ValueError, OverflowError) as error:  # ruamel on odd directives and escapes
        raise StudyError(f"not valid YAML: {error}. Check its directives and escapes.", Place(file, 1)) from None


class _Reader:
    def __init__(self, text: str, file: str) -> None:
        self.events = iter(YAML(typ="safe", pure=True).parse(text))
        self.lines = text.split("\n")
        self.file = file
        self.anchors: dict[str, tuple[Any, int, int]] = {}
        self.items = 0
        self.deepest = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, events.NodeEvent):
                found = self.value(event, 0)
                if data is not None and found is not None:
                    raise self.error("a file holds one study. Remove the '---' above this line.", event)
                data = found if data is None else data
        return data

    def error(self, message: str, event: Any) -> StudyError:
        return StudyError(message, Place(self.file, event.start_mark.line + 1))

    def grow(self, items: int, depth: int, event: Any) -> None:
        self.items += items
        self.deepest = max(self.deepest, depth)
        if self.items > limits.YAML_ITEMS:
            raise self.error(f"the file expands to over {limits.YAML_ITEMS} entries. Nest fewer aliases.", event)
        if depth > limits.NESTING:
            raise self.error(f"the file is nested over {limits.NESTING} levels deep. Flatten it.", event)

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                hint = suggest(event.anchor, self.anchors)
                raise self.error(f"no anchor '{event.anchor}' is complete above this line. {hint}", event)
            data, items, height = self.anchors[event.anchor]
            self.grow(items, depth + height, event)
            return data
        if event.ctag is not None and str(event.tag) != "tag:yaml.org,2002:str":
            raise self.error(f"the tag '{event.tag}' is not allowed. Remove it.", event)
        items_before, deepest_before, self.deepest = self.items, self.deepest, depth
        self.grow(1, depth, event)
        if isinstance(event, events.ScalarEvent):
            self.check_uncut(event)
            data = event.value if event.style or event.ctag else scalar(event.value)
        elif isinstance(event, events.SequenceStartEvent):
            data = self.sequence(depth + 1)
        else:
            data = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = (data, self.items - items_before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return data

    def check_uncut(self, event: Any) -> None:
        if not event.style and event.value.count("(") > event.value.count(")"):
            end = event.end_mark
            if end.line < len(self.lines) and self.lines[end.line][end.column :].lstrip().startswith(","):
                raise self.error(
                    f"inside {{ }} or [ ] a comma ends '{event.value}'. Put the whole text in quotes.", event
                )

    def sequence(self, depth: int) -> Items:
        items = Items()
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            items.origins[len(items)] = (self.file, event.start_mark.line + 1)
            items.append(self.value(event, depth))
        return items

    def mapping(self, depth: int) -> Map:
        own, inherited = Map(), Map()
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.error("a key must be a plain word. Check the brackets and colons.", event)
            key, value = event.value, self.value(next(self.events), depth)
            mark = event.start_mark
            if value is None and key[:1].isdigit() and re.search(r"\d,$", self.lines[mark.line][: mark.column]):
                raise self.error(f"',{key}' looks like a decimal comma. Write decimals with a point.", event)
            if key == "<<" and not event.style:
                for source in reversed(value if isinstance(value, list) else [value]):
                    if not isinstance(source, Map):
                        raise self.error("'<<' merges mappings only. Give an alias of one, such as *module.", event)
                    inherited.update(source)
                    inherited.origins.update(source.origins)
            elif key in own:
                raise self.error(f"'{key}' is given twice (first on line {own.origins[key][1]}). Remove one.", event)
            else:
                own.put(key, value, (self.file, mark.line + 1))
        inherited.update(own)
        inherited.origins.update(own.origins)
        return inherited
