"""Packs the guests onto a given set of hosts by simulated annealing, which finds in moments what HiGHS finds slowly.

The energy is the overload, as shares of the capacities, plus a price for each clause that is met. Once the guests fit,
it can go on to lower an estimate of unreliability: the sum, over the distinct sets of hosts whose loss fails the
system, of the product of their chances. The estimate only steers; the evaluator judges the result.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numba
import numpy as np

from designer.numerics.kernels import kernel
from designer.search.placement.packing import ROUNDING, Clause, Packing

WITHIN, TOGETHER, SEPARATE = 0, 1, 2
ESTIMATE, SHAPED = 0, 1
CUT_ORDER = 3
SWAPS = 0.6  # of the moves
CLAUSE_PRICE = 0.15  # about one guest too many on a host
STAGES = 200  # of temperature
FITTING_HEAT = (0.02, 0.002)
STEERING_HEAT = (0.08, 0.001)  # in the logarithm of the estimate
FITTING_STEPS = 20_000  # for each guest, at most
STEERING_STEPS = 15_000

# The kernel's helpers allocate nothing, and counting references to their arrays would take most of their time.
_inner = numba.njit(error_model="numpy", forceinline=True, _nrt=False)  # type: ignore[call-overload]


class _Rules(NamedTuple):
    """Lists of lists are flat, with a row of `..._starts` at which each begins."""

    demand: np.ndarray  # (guests, resources)
    capacity: np.ndarray  # (slots, resources); a slot is one of the options to pack onto
    offered: np.ndarray  # (guests, slots)
    parts: np.ndarray  # (parts of clauses, 3): its type, a guest, and another guest
    masks: np.ndarray  # (parts of clauses, slots)
    part_starts: np.ndarray
    clauses: np.ndarray  # those of each guest
    clause_starts: np.ndarray
    cuts: np.ndarray  # (cut sets, CUT_ORDER): guests, with repeats in the shorter ones
    cuts_of: np.ndarray  # those of each guest
    cut_starts: np.ndarray
    chance: np.ndarray  # (slots,)


class Annealing:
    def __init__(self, packing: Packing, cuts: Sequence[Sequence[int]], chance: np.ndarray) -> None:
        """`cuts` are sets of guests whose loss fails the system, and `chance` is each option's of being failed."""
        self.packing, self.chance = packing, chance
        self.cuts = np.array([(*cut, *cut, *cut)[:CUT_ORDER] for cut in cuts], np.int64).reshape(-1, CUT_ORDER)
        self.clauses: list[Clause] = packing.apart_clauses()

    def pack(self, options: np.ndarray, seed: int, tries: int = 1) -> np.ndarray | None:
        """A placement on these options that keeps the capacities and the clauses, if one is found."""
        rules, random = self._rules(options), np.random.default_rng([seed, *options.tolist()])
        for _ in range(tries if rules.offered.any(axis=1).all() else 0):
            slots = (random.random(rules.offered.shape) * rules.offered).argmax(axis=1)
            state = np.array([random.integers(1, 2**63)], np.uint64)
            if _anneal(rules, slots, state, FITTING_STEPS, *FITTING_HEAT, False):
                if len(self.cuts):
                    _anneal(rules, slots, state, STEERING_STEPS, *STEERING_HEAT, True)
                return options[slots]
        return None

    def _rules(self, options: np.ndarray) -> _Rules:
        packing, anywhere = self.packing, np.ones(len(options), bool)
        parts, masks, part_starts = [], [], [0]
        clauses_of: list[list[int]] = [[] for _ in packing.guests]
        for number, clause in enumerate(self.clauses):
            own = [(WITHIN, guest, guest) for guest in clause.within]
            own += [(TOGETHER, *pair) for pair in clause.together] + [(SEPARATE, *pair) for pair in clause.separate]
            masks += [clause.within[guest][options] if kind == WITHIN else anywhere for kind, guest, _ in own]
            parts += own
            part_starts.append(len(parts))
            for guest in {guest for _, *pair in own for guest in pair}:
                clauses_of[guest].append(number)
        cuts_of = [np.flatnonzero((self.cuts == guest).any(axis=1)).tolist() for guest in range(len(packing.guests))]
        return _Rules(
            packing.demand,
            packing.capacity[options] * (1 + ROUNDING / 1e4),
            np.ascontiguousarray(packing.offered[:, options]),
            np.array(parts, np.int64).reshape(-1, 3),
            np.array(masks, bool).reshape(-1, len(options)),
            np.array(part_starts, np.int64),
            *_flat(clauses_of),
            self.cuts,
            *_flat(cuts_of),
            np.clip(self.chance[options], 1e-30, 1.0),
        )


def _flat(lists: list[list[int]]) -> tuple[np.ndarray, np.ndarray]:
    return np.array([entry for each in lists for entry in each], np.int64), np.cumsum([0, *map(len, lists)])


@_inner
def _uniform(state: np.ndarray) -> float:
    """Marsaglia's xorshift, so that no generator is shared with anything else."""
    value = state[0]
    value ^= value << np.uint64(13)
    value ^= value >> np.uint64(7)
    value ^= value << np.uint64(17)
    state[0] = value
    return float(value >> np.uint64(11)) / 2.0**53


@_inner
def _is_met(rules: _Rules, clause: int, slots: np.ndarray) -> bool:
    for part in range(rules.part_starts[clause], rules.part_starts[clause + 1]):
        kind, one, other = rules.parts[part, 0], slots[rules.parts[part, 1]], slots[rules.parts[part, 2]]
        if not (rules.masks[part, one] if kind == WITHIN else (one == other) == (kind == TOGETHER)):
            return False
    return True


@_inner
def _overload(used: np.ndarray, capacity: np.ndarray, slot: int) -> float:
    total = 0.0
    for resource in range(used.shape[1]):
        over = used[slot, resource] - capacity[slot, resource]
        if over > 0:
            total += over / capacity[slot, resource] if capacity[slot, resource] > 0 else 1.0
    return total


@_inner
def _tally(rules: _Rules, cut: int, change: int, slots: np.ndarray, shared: np.ndarray, sums: np.ndarray) -> None:
    """Counts a cut set in or out of `shared`, which holds how many lie on each set of slots.

    `sums` is (2, CUT_ORDER), by the size of the set: the estimate, and a shaped form in which a set counts for less
    the fewer cut sets lie on it. Without that, nothing would favour the first moves towards freeing a host of them all.
    """
    a, b, c = slots[rules.cuts[cut, 0]], slots[rules.cuts[cut, 1]], slots[rules.cuts[cut, 2]]
    low, high = min(a, b, c), max(a, b, c)
    middle = a + b + c - low - high
    middle = low if middle == high else middle
    more = (low != high) + (low != middle)
    product = rules.chance[low] * (rules.chance[high] if more else 1.0) * (rules.chance[middle] if more > 1 else 1.0)
    before = shared[low, middle, high]
    after = shared[low, middle, high] = before + change
    sums[ESTIMATE, more] += product * (int(after > 0) - int(before > 0))
    sums[SHAPED, more] += product * (after / (after + 1) - before / (before + 1))


@_inner
def _total(sums: np.ndarray, row: int) -> float:
    return max(sums[row, 0], 0.0) + max(sums[row, 1], 0.0) + max(sums[row, 2], 0.0) + 1e-100


@_inner
def _afresh(rules: _Rules, slots: np.ndarray, used: np.ndarray, shared: np.ndarray, sums: np.ndarray) -> float:
    """Works out the running sums, in which rounding would pile up, and gives the penalty."""
    used.fill(0.0)
    shared.fill(0)
    sums.fill(0.0)
    for guest in range(len(slots)):
        for resource in range(used.shape[1]):
            used[slots[guest], resource] += rules.demand[guest, resource]
    for cut in range(len(rules.cuts) if shared.size else 0):
        _tally(rules, cut, np.int64(1), slots, shared, sums)
    penalty = 0.0
    for slot in range(len(used)):
        penalty += _overload(used, rules.capacity, slot)
    for clause in range(len(rules.part_starts) - 1):
        penalty += CLAUSE_PRICE * _is_met(rules, clause, slots)
    return penalty


@_inner
def _move(
    rules: _Rules, guest: int, slot: int, slots: np.ndarray, used: np.ndarray, shared: np.ndarray, sums: np.ndarray
) -> float:
    """Gives the change in the penalty."""
    old, change = slots[guest], 0.0
    for sign in (-1, 1):  # Out of the sums as it was, and into them as it is now.
        if sign > 0:
            slots[guest] = slot
            for resource in range(used.shape[1]):
                used[old, resource] -= rules.demand[guest, resource]
                used[slot, resource] += rules.demand[guest, resource]
        change += sign * (_overload(used, rules.capacity, old) + _overload(used, rules.capacity, slot))
        for at in range(rules.clause_starts[guest], rules.clause_starts[guest + 1]):
            change += sign * CLAUSE_PRICE * _is_met(rules, rules.clauses[at], slots)
        for at in range(rules.cut_starts[guest], rules.cut_starts[guest + 1] if shared.size else 0):
            _tally(rules, rules.cuts_of[at], sign, slots, shared, sums)
    return change


@kernel
def _anneal(
    rules: _Rules, slots: np.ndarray, state: np.ndarray, effort: int, hot: float, cold: float, steer: bool
) -> bool:
    """Leaves the best placement that fits in `slots`, and tells whether there is one. Unless it `steer`s, the first."""
    guests, width = rules.offered.shape
    side = width if steer else 0
    used, sums = np.zeros((width, rules.demand.shape[1])), np.zeros((2, CUT_ORDER))
    shared = np.zeros((side, side, side), np.int64)
    best, least, weight = slots.copy(), np.inf, 1.0
    for stage in range(STAGES):
        penalty, heat, fitted = _afresh(rules, slots, used, shared, sums), hot * (cold / hot) ** (stage / STAGES), False
        for _ in range(effort * guests // STAGES):
            if penalty < ROUNDING:
                if not steer:
                    return True
                fitted = True
                if _total(sums, ESTIMATE) < least:
                    best, least = slots.copy(), _total(sums, ESTIMATE)
            guest, other = int(_uniform(state) * guests), int(_uniform(state) * guests)
            swap, old = _uniform(state) < SWAPS, slots[guest]
            slot = slots[other] if swap else int(_uniform(state) * width)
            if slot == old or not rules.offered[guest, slot] or (swap and not rules.offered[other, old]):
                continue
            before = _total(sums, SHAPED)
            change = _move(rules, guest, slot, slots, used, shared, sums)
            if swap:
                change += _move(rules, other, old, slots, used, shared, sums)
            rise = weight * change + (np.log(_total(sums, SHAPED) / before) if steer else 0.0)
            if rise <= 0 or (rise < 20 * heat and _uniform(state) < np.exp(-rise / heat)):
                penalty += change
            else:
                if swap:
                    _move(rules, other, slot, slots, used, shared, sums)
                _move(rules, guest, old, slots, used, shared, sums)
        if steer:  # The penalty's weight settles where the guests fit in most stages.
            weight = max(weight / 1.15, 0.2) if fitted else weight * 1.3
    for guest in range(guests):
        slots[guest] = best[guest]
    return least < np.inf
