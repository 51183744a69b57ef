"""Solves one packing problem. The program bounds it, annealing and the program propose, and the evaluator judges.

All that it does follows from the seed and from the results of the designs that it asks for. Known designs cost
nothing, so a resumed run retraces its steps.
"""

import itertools
import math
from collections.abc import Callable, Collection

import numpy as np

from designer.results import pareto
from designer.results.ledger import Ledger
from designer.search.placement import budgets, fittings
from designer.search.placement.annealing import Annealing
from designer.search.placement.demands import Demands
from designer.search.placement.fittings import Fitting
from designer.search.placement.packing import ROUNDING, Clause, Linear
from designer.search.placement.program import Answer, Program, granularity
from designer.search.placement.recognition import Recognition
from designer.search.placement.shortage import shortage
from designer.study.evaluation import goals

MOST_FITTINGS = 120
MOST_MISFITS = 16  # fittings on which annealing fails, each at its full price
FITTINGS_AT_ONCE = 6
FIRST_TRIES = 4  # on the fitting that would meet the bound
CUT_WORK = 2000  # rounds of the whole program, times its guests and options
MOST_ROUNDS = 40
FEW_PLACEMENTS = 5000
LARGEST_TO_PROVE = 3000  # guests times options. Beyond, the root node alone takes a minute, and nodes cannot limit it.

Judge = Callable[[np.ndarray], np.ndarray]  # evaluates canonical designs where need be, and gives their ids


class Solver:
    """`leading` is the first objective that is linear in the hosts in use.

    After `solve`, no feasible design with these outer parameters has less of it than `bound`, unless `doubtful`.
    `short` says why, where there is no feasible design at all.
    """

    def __init__(
        self,
        recognition: Recognition,
        base: np.ndarray,
        ledger: Ledger,
        judge: Judge,
        seconds_left: Callable[[], float],
        seed: int,
    ) -> None:
        self.space, self.ledger, self.judge = recognition.space, ledger, judge
        self.seconds_left, self.seed = seconds_left, seed
        self.packing, guest_of = recognition.packing(base)
        self.demands = demands = Demands(recognition, self.packing, guest_of)
        self.leading = next((at for at, each in enumerate(demands.objectives) if each and each.weights.any()), None)
        self.objective = None if self.leading is None else demands.objectives[self.leading]
        self.step = granularity(self.objective.weights) if self.objective else 0.0
        self.program = Program(self.packing, demands.linear)
        self.annealing = Annealing(self.packing, *demands.steering())
        self.tried: dict[Fitting, int | None] = {}  # the design that each gave
        self.learnt: dict[int, list[Clause]] = {}
        self.bound, self.least, self.short = -math.inf, math.inf, ""
        self.doubtful = not recognition.in_goals.issubset([*recognition.outer, *self.packing.columns.tolist()])

    def solve(self, most_probes: int) -> None:
        self.learnt = budgets.learn(self.packing, self.demands.local, self.ledger.limits, self._broken, most_probes)
        for clause in itertools.chain(*self.learnt.values()):
            self._forbid(clause)
        # Each host has draws of its own, so one example of a pattern does not speak for the others exactly.
        self.doubtful |= bool(self.space.problem.statistics and self.demands.local)
        relaxed = self._solved(self.objective, whole=False)
        self.bound = self._rounded_up(relaxed.bound)
        if self.bound == math.inf:
            return self._explain(whole=False)
        if relaxed.in_use is not None:
            starts = [self._fitting(relaxed)]
            self._try(starts, FIRST_TRIES)
            if not (self._only_cost_matters() and self._proved()):
                richest = self._solved(Linear(0.0, -np.ones(len(self.packing.host_of))), whole=False)
                self._walk(starts + ([] if richest.in_use is None else [self._fitting(richest)]))
        return self._close_the_gap()

    @property
    def whole(self) -> bool:
        """Whether the program holds all that the study asks, so that no other search could do more."""
        return self._only_cost_matters() and not self.demands.left_out and len(self.learnt) == len(self.demands.local)

    def _only_cost_matters(self) -> bool:
        return self.objective is not None and len(self.ledger.objectives) == 1

    def _proved(self) -> bool:
        if self.objective is None or self.least == math.inf:
            return self.least < math.inf
        return self.least <= self.bound + ROUNDING * abs(self.least)

    def _solved(
        self, objective: Linear | None, whole: bool, at_most: float = math.inf, rules: Collection[str] | None = None
    ) -> Answer:
        answer = self.program.solve(objective, whole, at_most, rules, self.seconds_left())
        self.seconds_left()  # It raises once the time is up, so an answer that the clock cut short is never used.
        return answer

    def _rounded_up(self, bound: float) -> float:
        if not (self.objective and self.step and math.isfinite(bound)):
            return bound
        constant = self.objective.constant
        return constant + self.step * math.ceil((bound - constant) / self.step - 0.05)

    def _fitting(self, answer: Answer) -> Fitting:
        assert answer.in_use is not None
        return fittings.fitting_of(self.packing, np.flatnonzero(answer.in_use).tolist())

    def _forbid(self, clause: Clause) -> None:
        self.program.forbid(clause)
        self.annealing.clauses.append(clause)

    def _broken(self, designs: np.ndarray) -> np.ndarray:
        ids = self.judge(self.space.canonical(designs))
        return goals.excess(self.ledger.loads[ids]) > 0

    def _judged(self, placements: list[np.ndarray]) -> list[int]:
        """Evaluates them, and cuts off what the evaluator rejects."""
        ledger, packing = self.ledger, self.packing
        designs = np.array([packing.design(dict(enumerate(each.tolist()))) for each in placements])
        ids = self.judge(self.space.canonical(designs)).tolist() if placements else []
        for design, placement in zip(ids, placements):
            self.doubtful |= design in ledger.errors
            if ledger.feasible[design]:
                value = 0.0 if self.leading is None else float(ledger.minimised(design)[self.leading])
                self.least = min(self.least, value)
                if self.objective:
                    expected = self.objective.constant + self.objective.weights @ packing.in_use(placement)
                    self.doubtful |= not math.isclose(value, expected, rel_tol=ROUNDING, abs_tol=1e-300)
                continue
            broken = np.flatnonzero(goals.excess(ledger.loads[design]) > 0).tolist()
            for index in (local := [index for index in broken if index in self.demands.local]):
                guests = self.demands.local[index]
                self._forbid(budgets.exactly(packing, ledger.limits[index], guests, placement[guests].tolist()))
            if not local:
                label = ledger.limits[broken[0]] if broken else "a design that could not be evaluated"
                self.program.forbid(budgets.this_placement(packing, label, dict(enumerate(placement.tolist()))))
        return ids

    def _try(self, new: list[Fitting], tries: int = 1) -> None:
        packed = {fitting: self.annealing.pack(np.array(fitting), self.seed, tries) for fitting in new}
        found = {fitting: placement for fitting, placement in packed.items() if placement is not None}
        self.tried |= dict.fromkeys(packed) | dict(zip(found, self._judged(list(found.values()))))
        self.seconds_left()

    def _walk(self, starts: list[Fitting]) -> None:
        """A local search over fittings, from those whose designs are best so far."""
        random = np.random.default_rng(self.seed)
        self._try([fitting for fitting in dict.fromkeys(starts) if fitting not in self.tried])
        while len(self.tried) < MOST_FITTINGS and list(self.tried.values()).count(None) < MOST_MISFITS:
            packed = {fitting: design for fitting, design in self.tried.items() if design is not None}
            pending = self._worth_trying([*self._best_of(packed), *starts]) or self._worth_trying(list(packed))
            if not pending or (self._only_cost_matters() and self._proved()):
                return
            pending = [pending[at] for at in random.permutation(len(pending))]
            if self._only_cost_matters():
                # From above, where packing is easy: each success rules out all that cost as much.
                pending.sort(key=self._price, reverse=self.least < math.inf)
            self._try(pending[: 1 if self._only_cost_matters() else FITTINGS_AT_ONCE])

    def _best_of(self, packed: dict[Fitting, int]) -> list[Fitting]:
        sound = [fitting for fitting, design in packed.items() if design not in self.ledger.errors]
        ids = [packed[fitting] for fitting in sound]
        missed = np.maximum(goals.pressure(self.ledger.loads[ids]), 0).sum(axis=1)
        return [sound[row] for row in pareto.non_dominated(np.column_stack([self.ledger.minimised(ids), missed]))]

    def _price(self, fitting: Fitting, of: Linear | None = None) -> float:
        of = of or self.objective
        return 0.0 if of is None else of.constant + float(of.weights[list(fitting)].sum())

    def _worth_trying(self, centres: list[Fitting]) -> list[Fitting]:
        def may_serve(fitting: Fitting) -> bool:
            price = self._price(fitting)
            slack = ROUNDING * abs(price)
            if self.objective and (
                price + slack < self.bound or (self._only_cost_matters() and price + slack >= self.least)
            ):
                return False
            linear = self.demands.linear.values()
            within = all(self._price(fitting, each) <= ROUNDING * abs(each.constant) for each in linear)
            return within and fittings.has_room(self.packing, fitting)

        near = dict.fromkeys(fitting for centre in centres for fitting in fittings.neighbours(self.packing, centre))
        return [fitting for fitting in near if fitting not in self.tried and may_serve(fitting)]

    def _close_the_gap(self) -> None:
        """The whole program looks for a better design, until the evaluator accepts one or none is left."""
        # Without a common step between costs, nothing closer than the solver's tolerance can be told apart.
        gain = self.step / 2 or (1e-5 * np.abs(self.objective.weights).max() if self.objective else 0.0)
        rounds = min(MOST_ROUNDS, CUT_WORK // self.packing.offered.size)
        wide = self.demands.left_out or any(len(each) > budgets.MOST_GUESTS for each in self.demands.local.values())
        if wide and math.prod(self.packing.offered.sum(axis=1).tolist()) > FEW_PLACEMENTS:
            rounds = 0  # Each cut would remove a single placement of very many.
        for _ in range(max(2, rounds)):
            if self._proved() or (self.least < math.inf and self.packing.offered.size > LARGEST_TO_PROVE):
                return
            at_most = self.least - gain
            answer = self._solved(self.objective, True, at_most)
            self.bound = max(self.bound, self._rounded_up(min(answer.bound, at_most)))
            if self.bound == math.inf:
                self._explain(whole=True)
            if answer.placement is None:
                return
            (design,) = self._judged([answer.placement])
            if self.ledger.feasible[design]:
                return

    def _explain(self, whole: bool) -> None:
        def impossible(rules: Collection[str]) -> bool:
            return self._solved(None, whole, rules=set(rules)).bound == math.inf

        self.short = shortage(self.packing, self.program.rules, impossible)
