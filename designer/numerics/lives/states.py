"""The states and transitions of copies that depend on each other: through spares, coverage or a common cause.

A chain has one member, or several of which the first that works is in service. The layout holds no rates, only which
factors each transition multiplies, so it is built once for each shape.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from designer.language.errors import DesignerError

MOST_STATES = 300

# A member's factors, in order. Then each mode has two: its hidden rate, and its rate that is found at once.
ONE, OWN, SHARED, DORMANCY, WAITING, HANDLED, UNHANDLED, REPAIR, FIRST_MODE = range(9)
# The columns of Layout.edges. The rest index the factors.
SOURCE, TARGET, MULTIPLE, IS_REPAIR, FIRST_FACTOR = range(5)
_FACTORS_PER_EDGE = 4
WORKING = -1


class Shape(NamedTuple):
    """A member without its numbers. `kinds` lists the (mode, found at once) in which a copy can fail."""

    copies: int
    need: int
    modes: int
    kinds: tuple[tuple[int, bool], ...]
    repaired: bool
    inspected: bool
    all_in_service: bool = False
    fallible: bool = False  # Its coverage is under 1.
    shared: bool = False  # It has a common cause.


class Failure(NamedTuple):
    member: int
    mode: int
    found: bool
    handled: bool


State = tuple[Failure, ...]  # sorted


class Layout(NamedTuple):
    """State 0 is as new. `outcome` is each state's, or WORKING; the two maps give the state that each one becomes."""

    edges: np.ndarray
    outcome: np.ndarray
    outcomes: int
    after_inspection: np.ndarray
    after_landing: np.ndarray


@functools.lru_cache(maxsize=256)
def layout(members: tuple[Shape, ...], by_member: int) -> Layout:
    """A lone member's outcomes are its modes. Several have one outcome: they are all lost.

    Or they have `by_member` outcomes, of which k - 1 has the members in the bits of k failed. The bit above the
    members' is an unhandled failure.
    """
    states: list[State] = [()]
    numbers: dict[State, int] = {(): 0}

    def number(failures: Iterator[Failure] | State) -> int:
        state = tuple(sorted(failures))
        if state not in numbers:
            if len(states) == MOST_STATES:
                raise DesignerError(
                    f"these copies depend on each other in over {MOST_STATES} states. Use fewer copies, or do without "
                    "one of `common_cause`, `coverage`, `standby` and `detected`."
                )
            numbers[state] = len(states)
            states.append(state)
        return numbers[state]

    firsts = np.cumsum([0, *(FIRST_MODE + 2 * member.modes for member in members)])
    edges, inspected, landed = [], [], []
    for source, state in enumerate(states):
        for target, member, multiple, factors in _transitions(members, state):
            padded = [firsts[member] + factor for factor in (*factors, *[ONE] * _FACTORS_PER_EDGE)]
            edges.append([source, number(target), multiple, len(target) < len(state), *padded[:_FACTORS_PER_EDGE]])
        inspected.append(number(_inspected(members, state)))
        landed.append(number(each for each in state if members[each.member].inspected and not each.found))
    return Layout(
        np.array(edges, np.int64).reshape(-1, FIRST_FACTOR + _FACTORS_PER_EDGE),
        np.array([_outcome(members, state, bool(by_member)) for state in states]),
        by_member or members[0].modes,
        np.array(inspected),
        np.array(landed),
    )


def _working_copies(members: tuple[Shape, ...], state: State) -> list[int]:
    return [shape.copies - sum(each.member == index for each in state) for index, shape in enumerate(members)]


def _outcome(members: tuple[Shape, ...], state: State, by_member: bool) -> int:
    lost = [left < shape.need for left, shape in zip(_working_copies(members, state), members)]
    unhandled = [each.member for each in state if not each.handled]
    if by_member:
        bits = [*(down or index in unhandled for index, down in enumerate(lost)), bool(unhandled)]
        return sum(bit << place for place, bit in enumerate(bits)) - 1
    if not (unhandled or all(lost)):
        return WORKING
    return state[0].mode if state else 0


def _transitions(members: tuple[Shape, ...], state: State) -> Iterator[tuple[State, int, int, tuple[int, ...]]]:
    """Each as (the next state, the member, a multiple, the factors of the rate)."""
    left = _working_copies(members, state)
    able = [index for index, shape in enumerate(members) if left[index] >= shape.need]
    for index, shape in enumerate(members):
        waits = bool(able) and index > able[0]
        serving = 0 if waits else left[index] if shape.all_in_service else min(left[index], shape.need)
        # A failure can go unhandled only where handling it would have saved the day.
        survivable = index in able and (left[index] > shape.need or index < able[-1])
        at_risk = shape.fallible and survivable and all(each.handled for each in state)
        for mode, found in shape.kinds:
            rate, failure = FIRST_MODE + 2 * mode + found, Failure(index, mode, found, True)
            if serving:
                yield (*state, failure), index, serving, (rate, OWN, HANDLED if at_risk else ONE)
            if serving and at_risk:
                yield (*state, failure._replace(handled=False)), index, serving, (rate, OWN, UNHANDLED)
            if left[index] > serving:
                yield (*state, failure), index, left[index] - serving, (rate, OWN, WAITING if waits else DORMANCY)
            if shape.shared and left[index]:
                yield (*state, *[failure] * left[index]), index, 1, (rate, SHARED)
    for failure in dict.fromkeys(state):
        if failure.found and members[failure.member].repaired:
            at = state.index(failure)
            yield state[:at] + state[at + 1 :], failure.member, state.count(failure), (REPAIR,)


def _inspected(members: tuple[Shape, ...], state: State) -> Iterator[Failure]:
    """An inspection finds every failure. Without a repair time it also mends it."""
    for failure in state:
        if not members[failure.member].inspected:
            yield failure
        elif members[failure.member].repaired:
            yield failure._replace(found=True)
