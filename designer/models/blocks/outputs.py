"""The outputs of each system and condition, and the work that gives just those that are asked for."""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError
from designer.language.units import Dimension
from designer.models.blocks.schema import BlocksSpec
from designer.models.blocks.structure import Source, Structure
from designer.numerics.lives import first_failure, timetable
from designer.numerics.lives.figures import AVERAGES, Figures

FIGURES = (*AVERAGES, "order", "mttf")
DIMENSIONS: dict[str, Dimension] = {"frequency": "rate", "per_flight_hour": "rate", "mttf": "time"}
# What nobody asked for is given only while it is cheap.
_MOST_UNASKED_WORK = 5_000_000  # nodes times stretches
_MOST_UNASKED_NODES_WITH_NOT = 300
_MOST_UNASKED_STATES = 100


class Output(NamedTuple):
    name: str
    row: int
    figure: str


def catalogue(spec: BlocksSpec, source: Source, figures: Collection[str]) -> Iterator[Output]:
    """The model's own first. An imported top gate has no others."""
    prefixes = {"": source.top} if source.top else {}
    prefixes |= {f"{name}.": name for name in (*spec.systems, *spec.conditions)}
    rows = {name: row for row, name in enumerate(source.systems)}
    return (Output(prefix + figure, rows[name], figure) for prefix, name in prefixes.items() for figure in figures)


def lacking(spec: BlocksSpec, figure: str) -> str | None:
    """The field without which the figure has no meaning."""
    if figure == "per_flight_hour" and spec.flight is None:
        return "flight"
    return "time" if figure in DIMENSIONS and spec.time is None else None


def computed(
    wanted: Collection[Output], structure: Structure, figures: Figures | None, scope: Scope, is_asked: bool = True
) -> dict[str, Any]:
    """Each output as (draws,). One that cannot be given is an error if it `is_asked`, and is left out otherwise."""
    rows = {figure: sorted({each.row for each in wanted if each.figure == figure}) for figure in FIGURES}
    found: dict[tuple[str, int], Any] = {}
    if rows["order"]:
        orders = structure.orders(dict(scope))
        found |= {("order", row): orders[row : row + 1] for row in rows["order"]}
    if figures and (is_asked or _is_cheap(figures)):
        if not is_asked:
            rows["frequency"] = [row for row in rows["frequency"] if _has_cheap_frequency(figures, row)]
        if any(rows[figure] for figure in AVERAGES):
            for figure, values in figures.averages(rows).items():
                found |= {(figure, row): value for row, value in zip(rows[figure], values)}
        most = first_failure.MOST_WORKING_STATES if is_asked else _MOST_UNASKED_STATES
        times = first_failure.mean_times(
            figures, rows["mttf"], lambda part: structure.parts[part].chain(scope, figures.mission), most
        )
        for row, time in times.items():
            if not isinstance(time, DesignerError):
                found["mttf", row] = time
            elif is_asked:
                raise time
    return {each.name: found[each.figure, each.row] for each in wanted if (each.figure, each.row) in found}


def _is_cheap(figures: Figures) -> bool:
    stretches = len(timetable.breaks(figures.schedules, figures.mission.time))
    return len(figures.assembly.diagram.nodes) * (20 + stretches) <= _MOST_UNASKED_WORK


def _has_cheap_frequency(figures: Figures, row: int) -> bool:
    try:
        return not figures.needs_change(row) or len(figures.assembly.diagram.nodes) <= _MOST_UNASKED_NODES_WITH_NOT
    except DesignerError:
        return False
