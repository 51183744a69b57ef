"""The mean time until a structure first fails, by whichever of three exact ways applies.

- Nothing is restored: the integral of R(t) to infinity.
- Everything is renewed together every P hours: the integral of R over one period, divided by Q(P).
- Otherwise, for constant rates: the chain of all the parts' states, up to its first failed one.
"""

import functools
import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from designer.language.errors import DesignerError
from designer.numerics.control import stochastic
from designer.numerics.diagrams.diagram import FALSE_SIDE, TRUE_SIDE
from designer.numerics.lives import timetable
from designer.numerics.lives.assembly import Assembly, put_variables
from designer.numerics.lives.chains import Chain
from designer.numerics.lives.figures import Figures
from designer.numerics.lives.life import Constant, Course, Life
from designer.numerics.lives.states import WORKING
from designer.numerics.lives.timetable import Mission, Stretches

MOST_JOINT_STATES = 4096
MOST_WORKING_STATES = 400
_MOST_STRETCHES = 2000
_PROBES = 4.0 ** np.arange(-15, 60)  # hours
_TICK = 1e-60  # A transition this slow changes nothing, and its probability measures the time spent.


def mean_times(
    figures: Figures, rows: Sequence[int], chain_of: Callable[[int], Chain], most_states: int = MOST_WORKING_STATES
) -> dict[int, np.ndarray | DesignerError]:
    """For each row, (draws,) or the reason why not. `chain_of` gives a part as a chain, or raises."""
    assembly, found = figures.assembly, dict[int, np.ndarray | DesignerError]()
    by_period: dict[float | None, list[int]] = {}
    for row in rows:
        lives = [figures.lives[part] for part in assembly.parts(row)]
        by_period.setdefault(_period(lives, figures.mission) if assembly.is_monotone(row) else None, []).append(row)
    for period, alike in by_period.items():
        if period is not None:
            parts = {part for row in alike for part in assembly.parts(row)}
            lives_by_part = {
                part: life if part in parts else Constant([0.0] * life.outcomes, 1.0)
                for part, life in figures.lives.items()
            }
            found |= zip(alike, _integrated(Figures(assembly, lives_by_part, Mission(0), figures.draws), alike, period))
    for row in by_period.get(None, ()):
        try:
            found[row] = _by_chain(assembly, row, chain_of, figures, most_states)
        except DesignerError as error:
            found[row] = error
    return found


def _period(lives: Sequence[Life], mission: Mission) -> float | None:
    """The time after which all is as new; infinite if nothing is ever restored; None if neither."""
    if not any(life.restored for life in lives):
        return math.inf
    ageing = [life for life in lives if life.ages]
    if any(not life.as_new or life.pace or life.schedules != ageing[0].schedules for life in ageing):
        return None
    # A part that is failed or not for good outlasts the renewal.
    if any(np.any(life.course.working % 1) for life in lives if isinstance(life, Constant)):
        return None
    if not ageing[0].schedules:
        return mission.flight
    schedule = ageing[0].schedules[0]
    whole_flights = not mission.flight or math.isclose(count := schedule.interval / mission.flight, round(count))
    return schedule.interval if schedule.first == schedule.interval and whole_flights else None


def _integrated(figures: Figures, rows: list[int], period: float) -> np.ndarray:
    zero, one = np.zeros(1), np.ones(1)
    if period < math.inf:
        lost = figures.sample(zero, one * period)[rows, TRUE_SIDE, :, 0]
        lived = figures.integrals(Stretches(zero, one * period, one), rows, side=FALSE_SIDE)
        return np.where(lost > 0, lived / np.maximum(lost, 1e-300), math.inf)
    working = figures.sample(0 * _PROBES, _PROBES)[rows, FALSE_SIDE]
    endless = working[..., -1] > 0
    areas = np.where(endless[..., None], 0.0, working * _PROBES)  # about each probe's part of the integral
    if not areas.any():
        return np.where(endless, math.inf, 0.0)
    peaks = areas.max(axis=-1, keepdims=True)
    first = np.flatnonzero((areas > 0.05 * peaks).any(axis=(0, 1)))[0]
    last = np.flatnonzero((areas > 1e-15 * peaks).any(axis=(0, 1)))[-1] + 1
    edges = np.append(0.0, _PROBES[first : last + 1])
    stretches = Stretches(edges[:-1], np.diff(edges), np.ones(len(edges) - 1))
    return np.where(endless, math.inf, figures.integrals(stretches, rows, side=FALSE_SIDE))


def _by_chain(
    assembly: Assembly, row: int, chain_of: Callable[[int], Chain], figures: Figures, most_states: int
) -> np.ndarray:
    chains = {part: chain_of(part) for part in assembly.parts(row)}
    sizes = [len(chain.layout.outcome) for chain in chains.values()]
    too_many = DesignerError(
        "with repairs, unlike inspections or `not`, the mttf needs the chain of all its parts' states, and this one "
        "has too many. Read `frequency`, or write a `markov` model."
    )
    if math.prod(sizes) > MOST_JOINT_STATES * most_states // MOST_WORKING_STATES:
        raise too_many
    joint = np.indices(sizes).reshape(len(sizes), -1)  # (parts, joint states): each part's state
    variables = np.zeros((assembly.events, 2, joint.shape[1]))
    for (part, chain), states in zip(chains.items(), joint):
        outcome, events = chain.layout.outcome[states], assembly.events_of(part)
        course = Course([1.0 * (outcome == each) for each in range(len(events))], 1.0 * (outcome == WORKING))
        put_variables(course, variables[events.start : events.stop])
    working = np.flatnonzero(assembly.diagram.at_points(variables)[row, FALSE_SIDE] > 0.5)
    if len(working) > most_states:
        raise too_many
    if not len(working):
        return np.zeros(figures.draws)
    product = _Product(list(chains.values()), joint, working, figures.mission.flight)
    return np.array([product.mean_time(draw) for draw in range(figures.draws)])


class _Product:
    """The working joint states, followed by two more: failed, and ticked."""

    def __init__(self, chains: list[Chain], joint: np.ndarray, working: np.ndarray, flight: float | None) -> None:
        self.chains, self.flight = chains, flight
        self.size, self.sizes = len(working), [len(chain.layout.outcome) for chain in chains]
        self.states = joint[:, working]
        self.number = np.full(joint.shape[1], self.size)
        self.number[working] = np.arange(self.size)

    def _numbered(self, states: Sequence[np.ndarray]) -> np.ndarray:
        return self.number[np.ravel_multi_index(tuple(states), self.sizes)]

    def mean_time(self, draw: int) -> float:
        size, own = self.size, np.arange(self.size)
        rates, initial = np.zeros((size + 2, size + 2)), np.ones(size)
        for index, chain in enumerate(self.chains):
            initial *= chain.initial[draw % len(chain.initial), self.states[index]]
            for target in range(self.sizes[index]):
                moved = self._numbered([*self.states[:index], np.full(size, target), *self.states[index + 1 :]])
                rates[own, moved] += chain.rates[draw % len(chain.rates), self.states[index], target]
        if self.flight or any(chain.schedule for chain in self.chains):
            rates[own, size + 1] = _TICK
            period = self._over_a_period(rates)
            times = _until_failure(period[:size, :size], period[:size, size], period[:size, size + 1] / _TICK)
        else:
            times = _until_failure(rates[:size, :size], rates[:size, size], np.ones(size))
        return float(initial[initial > 0] @ times[initial > 0])

    def _jump(self, targets: Sequence[np.ndarray]) -> np.ndarray:
        moved = self._numbered([each[states] for each, states in zip(targets, self.states)])
        return np.eye(self.size + 2)[[*moved, self.size, self.size + 1]]

    def _over_a_period(self, rates: np.ndarray) -> np.ndarray:
        """The transition matrix over the shortest time after which the timetable repeats."""
        schedules = frozenset(chain.schedule for chain in self.chains if chain.schedule)
        period = _common_multiple([each.interval for each in schedules] + [self.flight] * bool(self.flight))
        if any(each.first != each.interval for each in schedules) or (
            sum(period / each.interval for each in schedules) > _MOST_STRETCHES
        ):
            raise DesignerError("the mttf needs inspections that all come round together. Read `frequency` instead.")
        landing = self._jump([chain.layout.after_landing for chain in self.chains])

        @functools.cache
        def passing(hours: float) -> np.ndarray:
            if not self.flight:
                return stochastic.transition_matrix(rates, hours)
            flights = round(hours / self.flight)
            one = stochastic.transition_matrix(rates, self.flight) @ landing
            return stochastic.advance(np.eye(len(rates)), stochastic.squarings(one, flights), flights)

        matrix, edges = np.eye(len(rates)), np.append(timetable.breaks(schedules, period), period)
        for start, end in zip(edges, edges[1:]):
            targets = [_after_inspection(chain, start, end) for chain in self.chains]
            matrix = matrix @ passing(float(f"{end - start:.13g}")) @ self._jump(targets)
        return matrix


def _after_inspection(chain: Chain, start: float, end: float) -> np.ndarray:
    if not chain.schedule or not np.diff(chain.schedule.count(np.array([start, end]))):
        return np.arange(len(chain.layout.outcome))
    targets = chain.layout.after_inspection
    return chain.layout.after_landing[targets] if chain.flight else targets


def _common_multiple(times: Sequence[float | None]) -> float:
    unit = min(time for time in times if time)
    ratios = [Fraction(time / unit).limit_denominator(100_000) for time in times if time]
    return unit * math.lcm(*(each.numerator for each in ratios)) / math.gcd(*(each.denominator for each in ratios))


def _until_failure(moves: np.ndarray, failing: np.ndarray, spent: np.ndarray) -> np.ndarray:
    """Solves x_i * (failing_i + sum of moves_ij) = spent_i + sum of moves_ij x_j, over j other than i.

    States are eliminated without a subtraction (Grassmann, Taksar and Heyman), so rare failures keep their digits.
    """
    moves, failing, spent = moves.copy(), failing.copy(), spent.copy()
    size, leaving = len(spent), np.zeros(len(spent))
    for state in reversed(range(size)):
        leaving[state] = failing[state] + moves[state, :state].sum()
        entering = moves[:state, state]
        if leaving[state] == 0 or spent[state] == math.inf:  # It may never fail, and nor may whatever leads here.
            spent[state], leaving[state] = math.inf, 1.0
            spent[:state][entering > 0] = math.inf
            continue
        shares = entering / leaving[state]
        moves[:state, :state] += np.outer(shares, moves[state, :state])
        failing[:state] += shares * failing[state]
        spent[:state] += shares * spent[state]
    times = np.zeros(size)
    for state in range(size):
        onward = np.flatnonzero(moves[state, :state])
        times[state] = (spent[state] + moves[state, onward] @ times[onward]) / leaving[state]
    return times
