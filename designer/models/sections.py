"""What a model explains itself with: plain tables, plots and drawings that every kind of output can render."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal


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


Section = Table | Plot | Drawing


def times_up_to(time: float, count: int = 20) -> list[float]:
    return [time * step / count for step in range(1, count + 1)]


def as_data(
    explanation: Mapping[str, Sequence[Section]], most_rows: int | None = None
) -> dict[str, list[dict[str, Any]]]:
    def plain(section: Any) -> dict[str, Any]:
        kind = type(section).__name__.lower()
        if kind == "table" and most_rows and len(section.rows) > most_rows:
            note = f"{section.note} The first {most_rows} of {len(section.rows):,} rows.".strip()
            section = dataclasses.replace(section, rows=section.rows[:most_rows], note=note)
        return {"type": kind, **(vars(section) if kind == "table" else dataclasses.asdict(section))}

    return {model: [plain(section) for section in sections] for model, sections in explanation.items()}
