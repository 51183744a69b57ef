"""The integer program of a packing problem, solved by HiGHS.

x[guest, option] is 1 where the guest runs there, and y[option] where the option is in use. Every row holds for every
feasible design, up to a swap of hosts that are alike, so the solver's bound holds for the study.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from designer.search.placement.packing import ROUNDING, Clause, Linear, Packing

NODE_WORK = 120_000  # nodes times variables. Work, unlike time, gives the same answer on every run.
FEWEST_NODES = 20
_INFEASIBLE = 2  # scipy's status, which it also gives to a program that HiGHS refuses


@dataclass
class Answer:
    """`bound` is infinite where nothing is feasible. `placement` is None unless a whole one was found."""

    bound: float
    in_use: np.ndarray | None = None  # (options,)
    placement: np.ndarray | None = None  # (guests,)


@dataclass
class _Row:
    rule: str  # empty for those that only define the variables
    variables: np.ndarray
    weights: np.ndarray
    low: float
    high: float


def capacity_rule(resource: str) -> str:
    return f"the capacity for {resource}"


class Program:
    def __init__(self, packing: Packing, linear: Mapping[str, Linear]) -> None:
        self.packing = packing
        guests, options = packing.offered.shape
        self.x = np.arange(guests * options).reshape(guests, options)
        self.y = self.x.size + np.arange(options)
        self.sharing: dict[tuple[int, int], int] = {}  # the variable that is 1 where two guests share a host
        self.rows: list[_Row] = []
        for guest in range(guests):
            self._add("", [(self.x[guest], 1)], 1, 1)
        for option in range(options):
            self._add("", [(self.x[:, option], 1), (self.y[option], -guests)], high=0)
            if not packing.always_fitted[packing.host_of[option]]:
                self._add("", [(self.x[:, option], 1), (self.y[option], -1)], low=0)
            for resource, demand, capacity in zip(packing.resources, packing.demand.T, packing.capacity[option]):
                if capacity < math.inf:
                    terms = [(self.x[:, option], demand), (self.y[option], -capacity)]
                    self._add(capacity_rule(resource), terms, high=0)
            for label, group in packing.apart.items():
                self._add(label, [(self.x[group, option], 1), (self.y[option], -1)], high=0)
        for host, always in enumerate(packing.always_fitted.tolist()):
            self._add("", [(self.y[packing.options_of(host)], 1)], float(always), 1)
        for group in packing.alike:  # Used in order, which spares the solver their permutations.
            rank = 1 + np.arange(len(packing.options_of(group[0])))
            for earlier, later in zip(group, group[1:]):
                terms = [(self.y[packing.options_of(earlier)], rank), (self.y[packing.options_of(later)], -rank)]
                self._add("", terms, low=0)
        for label, excess in linear.items():
            self._add(label, [(self.y, excess.weights)], high=-excess.constant + ROUNDING * abs(excess.constant))

    def _add(self, rule: str, terms: Iterable[tuple], low: float = -math.inf, high: float = math.inf) -> None:
        self.rows.append(_row(rule, terms, low, high))

    def forbid(self, clause: Clause) -> None:
        if len(clause.together) == 1 and not clause.within and not clause.separate:
            for option, used in enumerate(self.y):
                self._add(clause.label, [(self.x[list(clause.together[0]), option], 1), (used, -1)], high=0)
            return
        terms = [(self.x[guest, mask], 1) for guest, mask in clause.within.items()]
        terms += [(self._shared(pair), 1) for pair in clause.together]
        terms += [(self._shared(pair), -1) for pair in clause.separate]
        self._add(clause.label, terms, high=len(clause.within) + len(clause.together) - 1)

    def _shared(self, pair: tuple[int, int]) -> np.ndarray:
        if pair not in self.sharing:
            shared = self.sharing[pair] = self.x.size + len(self.y) + len(self.sharing)
            for one, other in zip(self.x[pair[0]], self.x[pair[1]]):
                self._add("", [(one, 1), (other, 1), (shared, -1)], high=1)
                self._add("", [(one, 1), (other, -1), (shared, 1)], high=1)
        return np.array(self.sharing[pair])

    @property
    def rules(self) -> list[str]:
        return list(dict.fromkeys(row.rule for row in self.rows if row.rule))

    def solve(
        self,
        objective: Linear | None,
        whole: bool,
        at_most: float = math.inf,
        rules: Collection[str] | None = None,
        seconds: float = math.inf,
    ) -> Answer:
        """Unless `whole`, a guest may be split over hosts: that is quick, and its bound is nearly always as good.

        Only designs whose objective is `at_most` this are looked for, and the bound is for those.
        """
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        size = self.x.size + len(self.y) + len(self.sharing)
        objective = objective or Linear(0.0, np.zeros(len(self.y)))
        unit = float(np.abs(objective.weights).max()) or 1.0  # The solver's tolerances are absolute.
        rows = [row for row in self.rows if rules is None or not row.rule or row.rule in rules]
        if at_most < math.inf:
            rows.append(_row("", [(self.y, objective.weights)], -math.inf, at_most - objective.constant))
        row_numbers = np.repeat(np.arange(len(rows)), [len(row.variables) for row in rows])
        weights, variables = np.concatenate([r.weights for r in rows]), np.concatenate([r.variables for r in rows])
        matrix = csr_array((weights, (row_numbers, variables)), (len(rows), size))
        costs, integral, upper = np.zeros(size), np.zeros(size), np.ones(size)
        costs[self.y], integral[self.y], integral[self.x] = objective.weights / unit, 1, whole
        upper[self.x] = self.packing.offered & self._roomy_enough(rules)
        options = {"node_limit": max(FEWEST_NODES, NODE_WORK // size), "mip_rel_gap": 0.0}
        result = milp(
            costs,
            constraints=LinearConstraint(matrix, [row.low for row in rows], [row.high for row in rows]),
            integrality=integral,
            bounds=Bounds(0, upper),
            options=options | ({"time_limit": max(seconds, 0.01)} if seconds < math.inf else {}),
        )
        if result.status == _INFEASIBLE and "infeasible" in result.message.lower():
            return Answer(math.inf)
        bound = result.get("mip_dual_bound")
        answer = Answer(-math.inf if bound is None else objective.constant + unit * bound)
        if result.x is not None:
            answer.in_use = result.x[self.y] > 0.5
            answer.placement = result.x[self.x].argmax(axis=1) if whole else None
        return answer

    def _roomy_enough(self, rules: Collection[str] | None) -> np.ndarray:
        """(guests, options): whether the guest alone would fit. Split over hosts, it would seem to in any case."""
        packing = self.packing
        counted = [rules is None or capacity_rule(resource) in rules for resource in packing.resources]
        return (packing.demand[:, None] <= packing.capacity * (1 + ROUNDING))[:, :, counted].all(axis=2)


def _row(rule: str, terms: Iterable[tuple], low: float, high: float) -> _Row:
    """From pairs of variables and their weights. Scaled, so that bytes and kilograms get the same tolerance."""
    pairs = [np.broadcast_arrays(np.atleast_1d(variables), weights) for variables, weights in terms]
    variables = np.concatenate([np.zeros(0, np.int64), *(pair[0] for pair in pairs)])
    weights = np.concatenate([np.zeros(0), *(pair[1] for pair in pairs)])
    unit = float(np.abs(weights).max(initial=0.0)) or 1.0
    return _Row(rule, variables, weights / unit, low / unit, high / unit)


def granularity(weights: np.ndarray) -> float:
    """The step between the sums that these weights can make, or 0 where they share none worth having."""
    for decimals in range(7):
        scaled = np.abs(weights) * 10**decimals
        if scaled.max() < 1e15 and np.allclose(scaled, np.rint(scaled), rtol=1e-12, atol=0):
            step = math.gcd(*np.rint(scaled).astype(np.int64).tolist()) / 10**decimals
            return step if step > 1e-4 * np.abs(weights).max() else 0.0
    return 0.0
