"""A part whose periodic test takes time, and may harm it, miss its failure or be botched."""

import math
from typing import NamedTuple

import numpy as np

from designer.numerics.control import stochastic
from designer.numerics.lives import advancing
from designer.numerics.lives.life import Course, Flows, Life
from designer.numerics.lives.timetable import Moments, Schedule

WORKING, FAILED, IN_REPAIR, WORKING_IN_TEST, FAILED_IN_TEST = range(5)


class ProofTest(NamedTuple):
    """A part in repair is not tested. A restart after a test or a repair fails with chance `botched`."""

    rate: float
    rate_in_test: float
    repair: float
    interval: float
    first: float
    harm: float
    duration: float
    available: float
    coverage: float
    botched: float

    def rates(self) -> np.ndarray:
        rates = np.zeros((5, 5))
        rates[WORKING, FAILED], rates[WORKING_IN_TEST, FAILED_IN_TEST] = self.rate, self.rate_in_test
        rates[IN_REPAIR, [WORKING, FAILED]] = self.repair * (1 - self.botched), self.repair * self.botched
        return rates

    def passing(self, hours: float) -> np.ndarray:
        return stochastic.transition_matrix(self.rates(), hours)

    def jumps(self) -> tuple[np.ndarray, np.ndarray]:
        """The transition matrices of a test's beginning and of its end."""
        begin, end = np.eye(5), np.eye(5)
        begin[WORKING] = 0, 0, 0, 1 - self.harm, self.harm
        begin[FAILED] = 0, 0, 0, 0, 1
        end[WORKING_IN_TEST] = 1 - self.botched, self.botched, 0, 0, 0
        end[FAILED_IN_TEST] = 0, 1 - self.coverage, self.coverage, 0, 0
        return begin, end

    def up(self) -> np.ndarray:
        return np.array([True, False, False, bool(self.available), False])

    def chances(self, time: float) -> tuple[float, float]:
        (begin, end), passing = self.jumps(), self.passing
        state = passing(min(time, self.first))[WORKING]
        if time > self.first:
            cycles = math.ceil((time - self.first) / self.interval) - 1
            since = max(0.0, time - self.first - cycles * self.interval)
            test = begin @ passing(self.duration) @ end
            powers = stochastic.squarings(test @ passing(self.interval - self.duration), cycles)
            state = stochastic.advance(state, powers, cycles)
            state = state @ (test @ passing(since - self.duration) if since > self.duration else begin @ passing(since))
        return float(state[~self.up()].sum()), float(state[self.up()].sum())


class Tested(Life):
    settled, restored, rises_at_tests = math.inf, True, True

    def __init__(self, test: ProofTest, time: float) -> None:
        self.schedules = Schedule(test.interval, test.first), Schedule(test.interval, test.first + test.duration)
        self.rates, self.pace = test.rates(), test.repair
        if test.first == 0 and test.duration:
            self.no_frequency = "a test at the very start gives no frequency. Move the first test."
        up = test.up()
        self.measures = np.array([up, ~up, self.rates @ up * ~up, self.rates @ ~up * up], float)
        (begin, end), states = test.jumps(), [np.eye(5)[WORKING]]  # at the start, and after each beginning and end
        to_begin, to_end = test.passing(test.interval - test.duration) @ begin, test.passing(test.duration) @ end
        for cycle in range(len(self.schedules[0].before(time)) + 2):
            states.append(states[-1] @ (to_begin if cycle else test.passing(test.first) @ begin))
            states.append(states[-1] @ to_end)
        self.states = np.array(states)

    def at(self, moments: Moments, flows: Flows = Flows.NONE) -> Course:
        (begun, since_begin, start_of), (ended, since_end, _) = map(moments.cycles, self.schedules)
        rows = advancing.measured(
            self.rates[None],
            self.measures[None],
            2 + flows,
            self.states[:, None].copy(),
            np.arange(5),
            0.0,
            begun + ended,
            np.minimum(since_begin, since_end),
            start_of,
            *moments.distinct_elapsed,
        )
        return Course([rows[1]], rows[0], list(rows[2:3]), list(rows[3:]))
