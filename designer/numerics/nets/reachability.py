"""Explores a net's markings breadth first."""

from typing import NamedTuple

import numpy as np

from designer.numerics.kernels import kernel
from designer.numerics.nets.formulas import STACK, Formulas, value_of

PRIORITY, GUARD, RATE, FIRST_ARC, END_OF_ARCS = range(5)  # The columns of Rules.transitions.
KIND, PLACE, SIZE, FORMULA = range(4)  # The columns of Rules.arcs.
TAKE, INHIBIT, GIVE = range(3)  # A kind, less 1, is the sign of the arc's effect on its place.
COMPLETE, TOO_MANY, BAD_GUARD, BAD_RATE, BAD_ARC = range(5)
_MOST_TOKENS = 2**30


class Rules(NamedTuple):
    """Transitions come by falling priority; timed ones have priority 0. A formula of -1 means that there is none.

    A transition's arcs that can disable it come first. An arc's formula replaces its size.
    `fixed_rates` has the rate or weight of each transition without a rate formula.
    """

    transitions: np.ndarray
    arcs: np.ndarray
    fixed_rates: np.ndarray


class Graph(NamedTuple):
    """Marking i has the edges first[i]:first[i + 1]. `silent` rows are (marking, transition) that had rate 0."""

    markings: np.ndarray
    first: np.ndarray
    target: np.ndarray
    transition: np.ndarray
    silent: np.ndarray


@kernel
def _grown(array: np.ndarray) -> np.ndarray:
    larger = np.empty(len(array) * 2, array.dtype)
    for at in range(len(array)):
        larger[at] = array[at]
    return larger


@kernel
def _slot(code: np.uint64, slots: int) -> int:
    return np.int64(((code ^ (code >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & (slots - 1)  # type: ignore[return-value]


@kernel
def _indexed(codes: np.ndarray, count: int, slots: int) -> np.ndarray:
    table = np.full(slots, -1, np.int32)
    for state in range(count):
        slot = _slot(codes[state], slots)
        while table[slot] >= 0:
            slot = (slot + 1) & (slots - 1)
        table[slot] = state
    return table


def explore(rules: Rules, formulas: Formulas, initial: np.ndarray, most: int) -> tuple[Graph, int, int, int]:
    """The graph, how the exploration ended, and for a bad value its marking and transition."""
    salts = np.random.default_rng(0).integers(2**63, size=len(initial), dtype=np.uint64) * np.uint64(2) + np.uint64(1)
    tokens, first, target, transition, silent, *ending = _explore(*rules, formulas, initial, salts, most)
    return Graph(tokens.reshape(-1, len(initial)), first, target, transition, silent.reshape(-1, 2)), *ending  # type: ignore[return-value]


@kernel
def _explore(
    transitions: np.ndarray,
    arcs: np.ndarray,
    fixed_rates: np.ndarray,
    formulas: Formulas,
    initial: np.ndarray,
    salts: np.ndarray,
    most: int,
) -> tuple:
    """Markings are found again through a hash table with open addressing.

    A marking's code is the sum of its tokens times the places' `salts`, so firing updates it arc by arc.
    `tokens` is (markings, places), flattened so that it can grow.
    """
    places = len(initial)
    tokens, codes, first = np.empty(64 * places, np.int32), np.zeros(64, np.uint64), np.zeros(64, np.int64)
    target, fired, silent = np.empty(64, np.int32), np.empty(64, np.int32), np.empty(64, np.int32)
    here, following, stack, sizes = initial.copy(), initial.copy(), np.empty(STACK), arcs[:, SIZE].copy()
    for place in range(places):
        tokens[place] = initial[place]
    table = _indexed(codes, 1, 256)
    count, edges, quiet, state, ending, transition = 1, 0, 0, 0, COMPLETE, 0
    while state < count and ending == COMPLETE:
        # Room is made once for each marking, which keeps the arrays fixed in the loops below.
        while count + len(transitions) + 1 >= len(codes):
            tokens, codes, first = _grown(tokens), _grown(codes), _grown(first)
            table = _indexed(codes, count, 2 * len(codes))
        while edges + len(transitions) > len(target):
            target, fired = _grown(target), _grown(fired)
        while quiet + 2 * len(transitions) > len(silent):
            silent = _grown(silent)
        for place in range(places):
            here[place] = tokens[state * places + place]
        winning = 0  # The priority of what has fired here; nothing lower may.
        for transition in range(len(transitions)):
            priority = transitions[transition, PRIORITY]
            guard, rate = transitions[transition, GUARD], transitions[transition, RATE]
            if priority < winning:
                break
            enabled = rate >= 0 or fixed_rates[transition] > 0
            unsound = False  # A bad multiplicity matters only if the transition turns out to be enabled.
            for arc in range(transitions[transition, FIRST_ARC], transitions[transition, END_OF_ARCS]):
                if not enabled:
                    break
                if arcs[arc, FORMULA] >= 0:
                    size = value_of(formulas, arcs[arc, FORMULA], here, stack)
                    sound = 0 <= size < _MOST_TOKENS and abs(size - np.rint(size)) < 1e-9
                    sizes[arc], unsound = np.rint(size) if sound else 0, unsound or not sound
                held = here[arcs[arc, PLACE]]
                if arcs[arc, KIND] == TAKE:
                    enabled = held >= sizes[arc]
                elif arcs[arc, KIND] == INHIBIT:
                    enabled = held < sizes[arc] or sizes[arc] == 0
            if enabled and guard >= 0:
                verdict = value_of(formulas, guard, here, stack)
                enabled, ending = verdict != 0, BAD_GUARD if np.isnan(verdict) else ending
            if enabled and rate >= 0 and ending == COMPLETE:
                speed = value_of(formulas, rate, here, stack)
                enabled, ending = speed != 0, ending if speed >= 0 else BAD_RATE
                if speed == 0:
                    silent[quiet], silent[quiet + 1] = state, transition
                    quiet += 2
            if not enabled:
                continue
            for place in range(places):
                following[place] = here[place]
            code = codes[state]
            for arc in range(transitions[transition, FIRST_ARC], transitions[transition, END_OF_ARCS]):
                change = (arcs[arc, KIND] - 1) * sizes[arc]
                following[arcs[arc, PLACE]] += change
                code += np.uint64(change) * salts[arcs[arc, PLACE]]
                unsound = unsound or following[arcs[arc, PLACE]] >= _MOST_TOKENS
            if unsound or ending != COMPLETE:
                ending = ending or BAD_ARC
                break
            slot = _slot(code, len(table))
            while table[slot] >= 0:
                known = table[slot]
                same = codes[known] == code
                for place in range(places if same else 0):
                    same &= tokens[known * places + place] == following[place]
                if same:
                    break
                slot = (slot + 1) & (len(table) - 1)
            if table[slot] < 0:
                table[slot], codes[count] = count, code
                for place in range(places):
                    tokens[count * places + place] = following[place]
                count += 1
            target[edges], fired[edges] = table[slot], transition
            edges += 1
            winning = priority
        state += 1
        first[state] = edges
        if count > most:
            ending = ending or TOO_MANY
    return (
        tokens[: count * places],
        first[: state + 1],
        target[:edges],
        fired[:edges],
        silent[:quiet],
        ending,
        state - 1,
        transition,
    )
