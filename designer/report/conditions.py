"""The page for a safety review: one row for each failure condition, and under it that condition's own sections."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from designer.models.sections import CONDITIONS

Stored = dict[str, Any]  # a section as data
Rows = list[list[Any]]


class Page(NamedTuple):
    """`details` are by condition, and then by what the title says after the condition's name."""

    summary: Stored | None
    details: dict[str, dict[str, Stored]]
    others: list[Stored]


def page_of(sections: Sequence[Stored]) -> Page:
    summary = next((each for each in sections if each["title"] == CONDITIONS), None)
    details: dict[str, dict[str, Stored]] = {row[0]: {} for row in summary["rows"]} if summary else {}
    others = []
    for section in (each for each in sections if each is not summary):
        name, _, topic = section["title"].rpartition(": ")
        if name in details:
            details[name][topic] = section
        else:
            others.append(section)
    return Page(summary, details, others)


def grouped(sections: Sequence[Stored], heading: str, owner: str) -> list[tuple[str, list[Stored]]]:
    """For a page: the conditions come first, each under its own heading, and then the rest, modules first."""
    summary, details, others = page_of(sections)
    own = [(f"Condition {name}", list(topics.values())) for name, topics in details.items()]
    others.sort(key=lambda section: section["type"] != "placement")
    return [*([(f"The conditions of {owner}", [summary])] if summary else []), *own, (heading, others)]


def records(section: Stored) -> Iterator[dict[str, Any]]:
    if section["type"] == "table":
        yield from (dict(zip(section["columns"], row)) for row in section["rows"])
    for curve in section.get("curves", ()):
        for x, y in zip(curve["x"], curve["y"]):
            yield {"curve": curve["name"], section["x_label"]: x, section["y_label"]: y}


def sheets(explanations: Mapping[int | None, Mapping[str, Sequence[Stored]]]) -> dict[str, Rows]:
    """A sheet of conditions and one for each topic, over all designs, so that a spreadsheet can filter them."""
    found: dict[str, list[dict[str, Any]]] = {}
    notes: dict[tuple[str, str], None] = {}
    for design, models in explanations.items():
        for model, sections in models.items():
            summary, details, _ = page_of(sections)
            owner = {"model": model} if design is None else {"design": design, "model": model}
            parts = [("conditions", owner, summary)] if summary else []
            parts += [
                (topic, owner | {"condition": name}, each)
                for name, own in details.items()
                for topic, each in own.items()
            ]
            for topic, keys, section in parts:
                found.setdefault(topic, []).extend(keys | record for record in records(section))
                notes |= {(topic, section["note"]): None} if section["note"] else {}
    made = {topic: _as_rows(each) for topic, each in found.items() if each}
    return made | ({"notes": [["sheet", "note"], *map(list, notes)]} if notes else {})


def _as_rows(found: list[dict[str, Any]]) -> Rows:
    columns = list(dict.fromkeys(name for record in found for name in record))
    return [columns, *([record.get(name) for name in columns] for record in found)]
