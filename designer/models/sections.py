"""What a model explains itself with: plain tables, plots and drawings that every kind of output can render."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

# Tables that the report looks for by title, and shows on its first screen.
BASIS = "What the figure rests on"
WARNINGS = "Warnings of this design"
# One row for each failure condition, which the first column names. Its own sections are titled "NAME: ...".
CONDITIONS = "Failure conditions"

HOW_SURE, TESTED, NOT_TESTED = "how sure", "tested", "not tested"


@dataclass
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]
    note: str = ""


@dataclass
class Curve:
    name: str
    x: Sequence[Any]
    y: Sequence[Any]
    style: Literal["line", "dashed", "points"] = "line"


@dataclass
class Plot:
    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    log_x: bool = False
    log_y: bool = False
    note: str = ""


@dataclass
class Drawing:
    """`nodes` are (label, shape), with shape "box", "round" or "bar". `links` are (from, to, label), by index."""

    title: str
    nodes: list[tuple[str, str]] = field(default_factory=list)
    links: list[tuple[int, int, str]] = field(default_factory=list)
    note: str = ""


@dataclass
class Host:
    """`loads` are (resource, used, capacity), where a capacity of None is no limit. No applications: not in use."""

    name: str
    applications: Sequence[str]
    loads: Sequence[tuple[str, float, float | None]] = ()


@dataclass
class Placement:
    """Each module with the applications that it runs, and how full they make it."""

    title: str
    hosts: Sequence[Host]
    note: str = ""


Section = Table | Plot | Drawing | Placement


def basis(how_sure: Sequence[str] = (), tested: Sequence[str] = (), not_tested: Sequence[str] = ()) -> Table:
    """A model's answer to a reviewer, as a few short sentences under each heading."""
    groups = ((HOW_SURE, how_sure), (TESTED, tested), (NOT_TESTED, not_tested))
    return Table(
        BASIS, ["aspect", "statement"], [[aspect, each] for aspect, statements in groups for each in statements]
    )


def warnings_table(warnings: Iterable[str]) -> Table:
    return Table(WARNINGS, ["warning"], [[warning] for warning in dict.fromkeys(warnings)])


def placement_table(placement: Placement) -> Table:
    def in_words(resource: str, used: float, capacity: float | None) -> str:
        return f"{resource} {used:g}" + ("" if capacity is None else f" of {capacity:g}")

    rows = [
        [host.name, ", ".join(host.applications), ", ".join(in_words(*load) for load in host.loads)]
        for host in placement.hosts
    ]
    return Table(placement.title, ["module", "applications", "loads"], rows, placement.note)


def times_up_to(time: float, count: int = 20) -> list[float]:
    return [time * step / count for step in range(1, count + 1)]


def from_data(data: Mapping[str, Any]) -> Section:
    """The inverse of `as_data`, for one section."""
    fields = {key: value for key, value in data.items() if key != "type"}
    for key, part in (("curves", Curve), ("hosts", Host)):
        if key in fields:
            fields[key] = [part(**each) for each in fields[key]]
    return {"table": Table, "plot": Plot, "drawing": Drawing, "placement": Placement}[data["type"]](**fields)


def as_data(
    explanation: Mapping[str, Sequence[Section]], most_rows: int | None = None
) -> dict[str, list[dict[str, Any]]]:
    def plain(section: Any) -> dict[str, Any]:
        kind = type(section).__name__.lower()
        if kind == "table" and most_rows and len(section.rows) > most_rows and section.title != CONDITIONS:
            note = f"{section.note} The first {most_rows} of {len(section.rows):,} rows.".strip()
            section = dataclasses.replace(section, rows=section.rows[:most_rows], note=note)
        return {"type": kind, **(vars(section) if kind == "table" else dataclasses.asdict(section))}

    return {model: [plain(section) for section in sections] for model, sections in explanation.items()}
