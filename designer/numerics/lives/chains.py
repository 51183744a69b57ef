"""A life with constant rates and a memory: repairs that take time, failures that outlast a flight, or reserves."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from designer.numerics.lives import advancing, states
from designer.numerics.lives.groups import Numbers, equals
from designer.numerics.lives.life import Course, Flows, Life
from designer.numerics.lives.timetable import Mission, Moments, Schedule

_REPAIRS_TO_FORGET = 60  # After so many mean repair times, nothing is left of the first state.


class Member(NamedTuple):
    """Identical copies. `rates` and `detected` are by mode, and `repair` is a rate.

    Spares fail at `dormancy` times the rate, and all its copies at `waiting` times it while another member serves.
    """

    rates: Sequence[Numbers]
    detected: Sequence[Numbers]
    repair: Numbers = 0.0
    inspected: bool = False
    copies: int = 1
    need: int = 1
    all_in_service: bool = False
    dormancy: Numbers = 1.0
    waiting: Numbers = 0.0
    coverage: Numbers = 1.0
    common_cause: Numbers = 0.0

    def shape(self) -> states.Shape:
        kinds = tuple(
            (mode, found)
            for mode, share in enumerate(self.detected)
            for found in (False, True)
            if not equals(share, not found)
        )
        traits = self.all_in_service, not equals(self.coverage, 1), not equals(self.common_cause, 0)
        repaired = not equals(self.repair, 0)
        return states.Shape(self.copies, self.need, len(self.rates), kinds, repaired, self.inspected, *traits)

    def factors(self) -> list[Numbers]:
        """In the order that `states` gives."""
        shared, handled = self.common_cause, self.coverage
        found = [1.0, 1 - shared, shared, self.dormancy, self.waiting, handled, 1 - handled, self.repair]
        for rate, share in zip(self.rates, self.detected):
            found += [rate * (1 - share), rate * share]
        return found


class Chain(Life):
    """`rates` is (draws, states, states) and `initial` is (draws, states).

    `failed_at_first` is the chance that a lone copy starts in repair. `by_member` is as for `states.layout`.
    """

    def __init__(
        self,
        members: Sequence[Member],
        schedule: Schedule | None,
        mission: Mission,
        by_member: int = 0,
        failed_at_first: Numbers = 0.0,
    ) -> None:
        shapes = tuple(member.shape() for member in members)
        self.layout = layout = states.layout(shapes, by_member)
        self.outcomes, self.schedule, self.flight = layout.outcomes, schedule, mission.flight or 0.0
        self.schedules = (schedule,) if schedule else ()
        self.restored = bool(schedule or self.flight or any(shape.repaired for shape in shapes))
        self.passes_on = bool(by_member)
        numbers = [failed_at_first, *(factor for member in members for factor in member.factors())]
        if any(isinstance(number, np.ndarray) for number in numbers):
            table = np.column_stack([np.ravel(column) for column in np.broadcast_arrays(*numbers)])
        else:
            table = np.array([numbers], float)
        factors = np.ascontiguousarray(table[:, 1:])
        self.rates, self.measures = advancing.assemble(layout.edges, factors, layout.outcome, layout.outcomes)
        self.initial = np.zeros(self.rates.shape[:2])
        self.initial[:, -1] = table[:, 0]
        self.initial[:, 0] += 1 - table[:, 0]
        self.pace = max(
            member.repair if isinstance(member.repair, float) else member.repair.max() for member in members
        )
        self.inspected = self.initial[None]
        if self.flight:  # What an inspection finds is mended before the next take-off, so each cycle starts as new.
            self.as_new = not schedule and equals(failed_at_first, 0)
            return
        if schedule:
            count = max(0, math.ceil((mission.time - schedule.first) / schedule.interval))
            timing = schedule.first, schedule.interval, count
            self.inspected, cycles = advancing.after_inspections(
                self.rates, self.initial, layout.after_inspection, *timing
            )
            self.settled = schedule.first + (cycles - 1) * schedule.interval if cycles else 0.0
        elif all(shape.repaired and all(found for _, found in shape.kinds) for shape in shapes):
            self.settled = _REPAIRS_TO_FORGET / min(float(np.min(member.repair)) for member in members)
        else:
            self.settled = math.inf

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        count = self.outcomes
        cycles, ages, start_of = moments.cycles(self.schedule)
        if self.flight and not self.schedule:
            cycles, ages, start_of = cycles[:1], np.zeros(1), np.zeros_like(start_of)
        if flows == Flows.MENDING and not self.pace:
            flows = Flows.NONE
        found = advancing.measured(
            self.rates,
            self.measures,
            1 + count * (1 + flows),
            self.inspected,
            self.layout.after_landing,
            self.flight,
            cycles,
            ages,
            start_of,
            *moments.distinct_elapsed,
        )
        rows = list(found)
        return Course(rows[1 : 1 + count], rows[0], rows[1 + count : 1 + 2 * count], rows[1 + 2 * count :])
