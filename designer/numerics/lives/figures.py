"""A structure's figures over a mission. The structure's probability is averaged, never each part's.

unavailability   = (1 / T) integral of Q(t)
per flight hour  = (1 / (N F)) sum over the N flights of Q at the flight's end
frequency        = (1 / T) mean number of times that it comes to hold

For monotone logic, that number is the rise of Q between inspections, plus all that repairs took away meanwhile.
Otherwise a repair or an inspection may bring it about too, and the diagram of a change counts each cause.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.diagrams.diagram import FALSE_SIDE, SLOPE, TRUE_SIDE
from designer.numerics.diagrams.logic import TRUE
from designer.numerics.lives import quadrature, timetable
from designer.numerics.lives.assembly import Assembly, put_variables, ratio
from designer.numerics.lives.life import Flows, Life
from designer.numerics.lives.quadrature import Panels
from designer.numerics.lives.timetable import Mission, Moments, Stretches

AVERAGES = ("unavailability", "frequency", "per_flight_hour")
Rows = Sequence[int]
_MOST_NUMBERS = 1 << 22  # in the variables' array at one time
_NODES, _NODES_IN_FLIGHT, _NODES_WITH_REPAIRS = 13, 9, 17
_FIRST_PANEL, _PANEL_GROWTH = 5.5, 3.7  # A repair's transient follows each inspection; in mean repair times.


class Figures:
    """`lives` are by part. Each result ends in an axis of `draws`, or (draws, points)."""

    def __init__(self, assembly: Assembly, lives: Mapping[int, Life], mission: Mission, draws: int = 1) -> None:
        self.assembly, self.lives, self.mission, self.draws = assembly, lives, mission, draws
        self.schedules = frozenset(schedule for life in lives.values() for schedule in life.schedules)
        self.pace = max((life.pace for life in lives.values()), default=0.0)
        self._final = np.empty(0)

    @cached_property
    def end(self) -> tuple[float, float]:
        return timetable.final_moment(self.schedules, self.mission)

    def final(self) -> np.ndarray:
        """(roots, 2, draws): failed and working at the mission's end."""
        if not self._final.size:
            self.sample(np.empty(0), np.empty(0))
        return np.minimum(1.0, self._final)

    def at_first(self) -> np.ndarray | None:
        """(roots, draws): the chance of holding at the start, or None where nothing is failed for good."""
        if TRUE not in self.assembly.diagram.roots and all(life.ages for life in self.lives.values()):
            return None
        return self.sample(np.zeros(1), np.zeros(1))[:, TRUE_SIDE, :, 0]

    def variables(self, moments: Moments, flows: Flows = Flows.NONE) -> np.ndarray:
        """(events, sides, draws, points). With flows, the slope is what repairs take away."""
        found = np.empty((self.assembly.events, 2 + bool(flows), self.draws, len(moments.starts)))
        firsts = self.assembly.firsts
        for part, life in self.lives.items():
            course = life.at(moments, flows)
            put_variables(course, found[firsts[part] : firsts[part + 1]], course.mending)
        return found

    def sample(self, starts: np.ndarray, elapsed: np.ndarray, flows: Flows = Flows.NONE) -> np.ndarray:
        """(roots, sides, draws, points). The mission's end rides along, which spares it a pass over the parts."""

        def at(moments: Moments) -> np.ndarray:
            return _through(self.assembly.at_points, self.variables(moments, flows))

        found = self._in_pieces(at, np.append(starts, self.end[0]), np.append(elapsed, self.end[1]))
        self._final = found[:, :2, :, -1]
        return found[..., :-1]

    def _in_pieces(self, at: Callable[[Moments], np.ndarray], starts: np.ndarray, elapsed: np.ndarray) -> np.ndarray:
        size = max(1, _MOST_NUMBERS // (3 * max(1, self.assembly.events) * self.draws))
        pieces = [at(Moments(starts[i : i + size], elapsed[i : i + size])) for i in range(0, len(starts), size)]
        return np.concatenate(pieces, axis=-1) if len(pieces) > 1 else pieces[0]

    def averages(self, wanted: Mapping[str, Rows]) -> dict[str, np.ndarray]:
        """For each of the AVERAGES that is wanted, (its rows, draws)."""
        mean_rows, count_rows, flight_rows = (list(wanted.get(name, ())) for name in AVERAGES)
        time, flight = self.mission
        if time == 0 or not any(life.ages for life in self.lives.values()):
            held = self.final()[:, TRUE_SIDE]
            return dict(zip(AVERAGES, (held[mean_rows], 0 * held[count_rows], held[flight_rows] / (flight or 1))))
        for reason in (life.no_averages for life in self.lives.values() if life.no_averages):
            raise DesignerError(reason)
        changing = tuple(row for row in count_rows if self.needs_change(row))
        # Stretches that look alike may end in different inspections, which matters only to the diagram of a change.
        settled = math.inf if changing else max(life.settled for life in self.lives.values())
        per_flight_hour = np.empty((0, self.draws))
        if flight:
            rows = [*flight_rows, *mean_rows, *count_rows]
            at_ends, stretches = self._flights(rows, changing, settled)
            per_flight_hour = at_ends[: len(flight_rows)] / (self.mission.whole_flights() * flight)
        else:
            stretches = timetable.stretches(self.schedules, time, settled)
        totals = np.empty((0, self.draws))
        if mean_rows or count_rows:
            totals = self.integrals(stretches, mean_rows, count_rows, changing) / time
        if changing:
            jumps = self._jumps(changing, stretches.starts, stretches.lengths) @ stretches.weights / time
            totals[[len(mean_rows) + count_rows.index(row) for row in changing]] += jumps
        return dict(zip(AVERAGES, (totals[: len(mean_rows)], np.maximum(totals[len(mean_rows) :], 0), per_flight_hour)))

    def needs_change(self, row: int) -> bool:
        lives = [self.lives[part] for part in self.assembly.parts(row)]
        needs = not self.assembly.is_monotone(row) or any(life.rises_at_tests for life in lives)
        for life in lives:
            if life.no_frequency:
                raise DesignerError(life.no_frequency)
            if needs and life.passes_on:
                raise DesignerError("there is no frequency for logic with `not` that names the parts of a standby().")
        return needs

    def _flights(self, rows: Rows, changing: tuple[int, ...], settled: float) -> tuple[np.ndarray, Stretches]:
        """The rows' probabilities at a flight's end, summed over the whole flights; and flights that stand for all."""
        time, flight, count = self.mission.time, self.mission.flight or 0.0, self.mission.whole_flights()
        runs = timetable.stretches(self.schedules, count * flight, settled)
        # Here a panel is a run of flights, and is measured in flights.
        firsts, lengths = np.rint(runs.starts / flight), np.rint(runs.lengths / flight)

        def estimate(panels: Panels) -> np.ndarray:
            numbers, weights, panel_of = quadrature.flights_in(panels)
            take_offs, landings = numbers * flight, np.full(len(numbers), flight)
            values = self.sample(take_offs, landings)[rows, TRUE_SIDE]
            if changing:
                values = np.concatenate([values, self._jumps(changing, take_offs, landings)])
            return np.add.reduceat(values * weights[:, None, None], np.flatnonzero(np.diff(panel_of, prepend=-1)), -1)

        panels = Panels(firsts, np.zeros(len(firsts)), lengths, runs.weights)
        totals, panels = quadrature.refined(panels, estimate, lambda rough: np.floor(rough.lengths / 2))
        numbers, weights, _ = quadrature.flights_in(panels)
        chosen = Stretches(numbers * flight, np.full(len(numbers), flight), weights[0])
        if self.mission.last_take_off() > (count - 0.5) * flight:  # The mission ends in the air.
            chosen = Stretches(*map(np.append, chosen, (count * flight, time - count * flight, 1.0)))
        return totals, chosen

    def integrals(
        self, stretches: Stretches, rows: Rows, count_rows: Rows = (), changing: tuple[int, ...] = (), side: int = 0
    ) -> np.ndarray:
        """Over the stretches: one side's integral for `rows`, then how often each of `count_rows` comes to hold."""
        count = _NODES_WITH_REPAIRS if self.pace else _NODES_IN_FLIGHT if self.mission.flight else _NODES
        nodes, weights = quadrature.integral_rule(count)
        flows = Flows.MENDING if len(count_rows) > len(changing) and self.pace else Flows.NONE
        rows, count_rows = list(rows), list(count_rows)

        def estimate(panels: Panels) -> np.ndarray:
            starts = np.repeat(panels.starts, len(nodes))
            elapsed = (panels.offsets[:, None] + panels.lengths[:, None] * nodes).ravel()

            def by_panel(values: np.ndarray) -> np.ndarray:
                return values.reshape(*values.shape[:-1], len(panels.starts), len(nodes))

            def integral(values: np.ndarray) -> np.ndarray:
                return np.moveaxis(values @ weights.T, -1, 0) * panels.lengths

            sampled = by_panel(self.sample(starts, elapsed, flows))
            failed, working = sampled[count_rows, TRUE_SIDE], sampled[count_rows, FALSE_SIDE]
            rise = np.where(failed[..., 0] < 0.5, failed[..., -1] - failed[..., 0], working[..., 0] - working[..., -1])
            counts = rise + integral(sampled[count_rows, SLOPE]) if flows else np.array([rise] * len(weights))
            if changing:
                rates = self._in_pieces(lambda moments: self._crossings(changing, moments), starts, elapsed)
                counts[:, [count_rows.index(row) for row in changing]] = integral(by_panel(rates))
            return np.concatenate([integral(sampled[rows, side]), counts], axis=1) * panels.weights

        # What is rough is mostly so just after an inspection, so a first panel is cut nearer to its start.
        return quadrature.refined(
            self._graded(stretches), estimate, lambda rough: rough.lengths / np.where(rough.offsets > 0, 2, 4)
        )[0]

    def _graded(self, stretches: Stretches) -> Panels:
        panels = Panels(stretches.starts, np.zeros(len(stretches.starts)), stretches.lengths, stretches.weights)
        done, edge = [], _FIRST_PANEL / self.pace if self.pace else math.inf
        while (long := panels.offsets + panels.lengths > 1.5 * edge).any():
            done.append(panels.chosen(~long))
            panels = panels.chosen(long)
            panels, edge = panels.cut(edge - panels.offsets), edge * _PANEL_GROWTH
        return quadrature.joined([*done, panels])

    def _crossings(self, rows: tuple[int, ...], moments: Moments) -> np.ndarray:
        """(rows, draws, points): the rate at which each comes to hold, as the slope of a change that is still nil."""
        events, firsts = self.assembly.events, self.assembly.firsts
        variables = np.zeros((3 * events, 3, self.draws, len(moments.starts)))
        variables[:, FALSE_SIDE] = 1.0
        for part in {part for row in rows for part in self.assembly.parts(row)}:
            course = self.lives[part].at(moments, Flows.BOTH)
            put_variables(course, variables[firsts[part] : firsts[part + 1]])
            for event, flow, failed in zip(self.assembly.events_of(part), course.mending, course.failed):
                variables[events + event, SLOPE] = ratio(flow, failed)
            for event, flow in zip(self.assembly.events_of(part), course.striking):
                variables[2 * events + event, SLOPE] = ratio(flow, course.working)
        return _through(self.assembly.change(rows).at_points, variables)[:, SLOPE]

    def _jumps(self, rows: tuple[int, ...], starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
        """(rows, draws, stretches): the chance that what is done at each stretch's end brings a row about."""
        events, firsts = self.assembly.events, self.assembly.firsts

        def at(moments: Moments) -> np.ndarray:
            following = Moments(moments.starts + moments.elapsed, np.zeros(len(moments.starts)))
            variables = np.zeros((3 * events, 2, self.draws, len(moments.starts)))
            for part in {part for row in rows for part in self.assembly.parts(row)}:
                before, after = self.lives[part].at(moments), self.lives[part].at(following)
                put_variables(before, variables[firsts[part] : firsts[part + 1]])
                for event, then, now in zip(self.assembly.events_of(part), before.failed, after.failed):
                    # A part moves one way at a time. What is left of rounding is no change.
                    change = np.where(np.abs(now - then) > 1e-8 * then, now - then, 0.0)
                    variables[events + event, TRUE_SIDE] = ratio(np.maximum(-change, 0), then)
                    variables[2 * events + event, TRUE_SIDE] = ratio(np.maximum(change, 0), before.working)
            variables[events:, FALSE_SIDE] = 1 - variables[events:, TRUE_SIDE]
            within = following.starts < self.mission.time * (1 - 1e-11)
            return _through(self.assembly.change(rows).at_points, variables)[:, TRUE_SIDE] * within

        return self._in_pieces(at, starts, lengths)


def _through(diagram: Callable[[np.ndarray], np.ndarray], variables: np.ndarray) -> np.ndarray:
    events, sides, draws, points = variables.shape
    return diagram(variables.reshape(events, sides, draws * points)).reshape(-1, sides, draws, points)
