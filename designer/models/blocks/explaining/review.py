"""The page for a safety review: each condition beside its budget, and what its figure is made of."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.models import sections as kinds
from designer.models.blocks.budgets import Budget
from designer.models.blocks.explaining.causes import LISTED_CUT_SETS, counted, ratio
from designer.models.blocks.explaining.design import Design
from designer.models.sections import CONDITIONS, Curve, Plot, Section, Table
from designer.numerics.diagrams.cut_sets import CutSets
from designer.numerics.diagrams.logic import Logic
from designer.numerics.lives import timetable
from designer.numerics.lives.assembly import Assembly
from designer.numerics.lives.figures import Figures
from designer.numerics.lives.life import Constant, Life, Spared
from designer.numerics.lives.timetable import Schedule

_WEIGHED_CUT_SETS = 5 * LISTED_CUT_SETS
_MOST_WEIGHED_EVENTS = 60
_PLOTTED_POINTS, _PLOTTED_CYCLES = 400, 4
_IN_WORDS = {
    "per_flight_hour": "per flight hour",
    "unavailability": "unavailability",
    "frequency": "frequency per hour",
}


def sections(design: Design, budgets: Sequence[Budget]) -> list[Section]:
    """Without conditions, a top system with inspections, repairs or flights is reviewed in their place."""
    scope, top = design.scope, design.source.top
    reviewed: dict[str, Budget | None] = {budget.name: budget for budget in budgets}
    if not reviewed and top and design.is_kept_up:
        reviewed[top] = None
    rows, details = [], list[Section]()
    for name, budget in reviewed.items():
        figure = budget.figure if budget else "per_flight_hour" if design.mission.flight else "unavailability"
        page = _Page(design, name, figure)
        allowed, fewest = (budget.allowed(scope), budget.fewest(scope)) if budget else (None, 0.0)
        order = design.structure.orders(scope)[page.row].item()
        margin = None if allowed is None else ratio(allowed, page.total)
        is_met = None if allowed is None else page.total <= allowed * (1 + 1e-12) and order >= fewest
        grade = budget.grade(scope) if budget else ""
        rows.append([name, grade, _IN_WORDS[figure], allowed, page.total, margin, _whole(order), is_met])
        details += [page.cut_sets(), page.importance(), page.hidden_failures(), *page.over_time(allowed)]
    columns = ["condition", "class", "measure", "budget", "figure", "margin", "order", "met"]
    note = "The margin is the budget over the figure. A catastrophic condition also needs an order of 2 or more."
    return [Table(CONDITIONS, columns, rows, note), *details] if rows else []


def _whole(order: float) -> float:
    return int(order) if np.isfinite(order) else order


class _Page:
    def __init__(self, design: Design, name: str, figure: str) -> None:
        self.design, self.name, self.figure = design, name, figure
        self.row = design.structure.systems.index(name)
        self.assembly = design.structure.alone(self.row)
        self.lives = {part: design.figures.lives[part] for part in self.assembly.parts(0)}
        self.events = [event for part in self.lives for event in self.assembly.events_of(part)]
        self.total = self._figures(self.assembly, self.lives)[0]
        # Each event by itself, as a mean probability.
        by_flight = figure == "per_flight_hour"
        means = self._of_sets([(event,) for event in self.events], figure if by_flight else "unavailability")
        self.means = np.zeros(self.assembly.events)
        self.means[self.events] = np.array(means) * (design.mission.flight if by_flight else 1)
        self.listed: list[int] = []

    def _figures(self, assembly: Assembly, lives: Mapping[int, Life], figure: str = "") -> list[float]:
        figure = figure or self.figure
        found = Figures(assembly, lives, self.design.mission).averages({figure: range(len(assembly.roots))})
        return found[figure][:, 0].tolist()

    def _of_sets(self, sets: Sequence[Sequence[int]], figure: str = "") -> list[float]:
        if not sets:
            return []
        logic = Logic()
        roots = [logic.all_of(map(logic.event, events)) for events in sets]
        assembly = Assembly(logic, roots, self.design.structure.sizes, self.assembly.most_nodes)
        return self._figures(assembly, self.lives, figure)

    def cut_sets(self) -> Table:
        title, columns = f"{self.name}: cut sets", ["failed together", "order", _IN_WORDS[self.figure], "share"]
        structure = self.design.structure
        try:
            sets = CutSets(self.assembly.diagram, self.assembly.most_nodes)
            # For a frequency, a set's rank by probability is only a guide, so more are weighed than listed.
            likeliest = [events for _, events in itertools.islice(sets.likeliest(self.means), _WEIGHED_CUT_SETS)]
        except DesignerError as error:
            return Table(title, columns, [], f"Not computed: {error.message}")
        fewest, rows = structure.fewest(self.design.scope), []
        weighed = sorted(zip(self._of_sets(likeliest), likeliest), key=lambda each: -each[0])
        self.listed = list(dict.fromkeys(event for _, events in weighed for event in events))
        for value, events in weighed[:LISTED_CUT_SETS]:
            names = ", ".join(sorted(structure.event_names[event] for event in events)) or "(nothing)"
            rows.append(
                [names, _whole(fewest[list(events)].sum().item()), value, value / self.total if self.total else 0.0]
            )
        note = f"{counted(sets)} in all; the largest are listed, each as if it were the condition. Shares overlap."
        return Table(title, columns, rows, note)

    def importance(self) -> Table:
        is_cut = len(self.events) > _MOST_WEIGHED_EVENTS
        rows: list[list[Any]] = []
        for event in self.listed[:_MOST_WEIGHED_EVENTS] if is_cut else self.events:
            part = self.assembly.part_of[event]
            events, life = self.assembly.events_of(part), self.lives[part]
            lives = Constant([float(each == event) for each in events], 0.0), Spared(life, [events.index(event)])
            failed, perfect = (self._figures(self.assembly, {**self.lives, part: each})[0] for each in lives)
            share = 1 - perfect / self.total if self.total else 0.0
            name, mean = self.design.structure.event_names[event], self.means[event].item()
            rows.append([name, mean, round(share, 9), ratio(failed, self.total), ratio(self.total, perfect)])
        rows.sort(key=lambda row: -row[2])
        columns = ["part", "mean probability", "Fussell-Vesely", "risk achievement", "risk reduction"]
        note = "For the figure above, with the part always failed and never failed."
        return Table(f"{self.name}: importance", columns, rows, note + " Only parts of the largest cut sets." * is_cut)

    def hidden_failures(self) -> Table:
        design, (time, flight), rows = self.design, self.design.mission, list[list[Any]]()
        for part in self.lives:
            for name, rate, interval in design.structure.parts[part].hidden(design.scope, design.mission):
                schedules = self.lives[part].schedules or ([Schedule(interval, interval, flight)] if interval else [])
                gaps = np.diff(timetable.breaks(frozenset(schedules[:1]), time), append=time)
                rows.append(
                    [name, rate, interval, gaps.max().item(), (gaps @ gaps / (2 * time)).item() if time else 0.0]
                )
        rows.sort(key=lambda row: -(row[1] or 0.0) * row[3])
        columns = ["part", "hidden rate of a copy", "inspected every (h)", "longest exposure (h)", "mean exposure (h)"]
        note = "The exposure is the time since the part was last known to work."
        return Table(f"{self.name}: hidden failures", columns, rows, note if rows else "")

    def over_time(self, allowed: float | None) -> list[Plot]:
        (time, flight), figures = self.design.mission, Figures(self.assembly, self.lives, self.design.mission)
        if not time:
            return []
        end = self.design.mission.whole_flights() * flight if flight else time
        starts = timetable.breaks(figures.schedules, end)
        lengths = np.diff(starts, append=end)
        # More teeth would only be a solid block.
        longest = max((each.interval for each in figures.schedules), default=end)
        shown = min(_PLOTTED_POINTS // 4, int(np.searchsorted(starts, _PLOTTED_CYCLES * longest * (1 - 1e-9))))
        note = f"The first {starts[shown]:,.0f} of {end:,.0f} hours." if len(starts) > shown else ""
        starts, lengths = starts[:shown, None], lengths[:shown, None]
        steps = np.linspace(0, 1, min(25, _PLOTTED_POINTS // len(starts)))
        if flight:
            take_offs = flight * np.unique(np.rint((starts + (lengths - flight) * steps) / flight))
            moments = take_offs, np.full(len(take_offs), flight)
        else:
            moments = np.repeat(starts, len(steps)), (lengths * steps).ravel()
        values, times = figures.sample(*moments)[0, 0, 0] / (flight or 1), (moments[0] + moments[1]).tolist()
        curves = [Curve(self.name, times, values.tolist())]
        if self.figure == ("per_flight_hour" if flight else "unavailability"):
            levels = {"mean": self.total, "budget": allowed}
            curves += [Curve(name, [times[0], times[-1]], [at] * 2, "dashed") for name, at in levels.items() if at]
        label = "probability at a flight's end, per flight hour" if flight else "probability"
        return [Plot(f"{self.name}: over time", "hours", label, curves, note=note)]


def basis(design: Design) -> Table:
    how_sure = ["Exact for the stated rates."]
    not_tested = ["Parts fail independently, but for the stated common causes and reserves."]
    if design.is_kept_up or design.spec.conditions:
        how_sure.append("Averages over time are good to six digits.")
    if any(part.inspected for part in (design.spec.components | design.spec.overrides).values()):
        not_tested.append("Each inspection is on time, finds every failure, and does no harm.")
    if design.mission.flight:
        not_tested.append("A part without `inspected` is taken to be working at every take-off.")
    (time, flight), count = design.mission, len(design.structure.parts)
    span = f", over {design.mission.whole_flights():,} flights of {flight:g} h" if flight else f", over {time:,g} h"
    tested = [f"Every combination of failures of its {count:,} parts or groups{span if time else ''}."]
    return kinds.basis(how_sure, tested, not_tested)
