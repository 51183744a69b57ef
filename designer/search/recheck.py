"""Chooses the designs to evaluate again with the `recheck` values."""

import math
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.results import pareto
from designer.results.ledger import Ledger
from designer.search.effort import simulated
from designer.study.axes import in_scope
from designer.study.evaluation import goals
from designer.study.space.designs import Space

BATCH = 12
BEHIND = "behind"  # the note that lists the designs taken up from behind the front
LOWER = "_lower"  # An output X is an upper bound where its model also gives X_lower.


class Recheck:
    """`narrowed` are the outputs whose bounds the recheck may bring closer together."""

    def __init__(self, space: Space, ledger: Ledger) -> None:
        self.space, self.ledger, self.problem = space, ledger, space.problem
        self.narrowed = [
            f"{name}.{output}"
            for name, model in self.problem.models.items()
            if self.problem.upstream(model.depth_reads) & self.problem.spec.recheck.keys()
            for output in model.outputs or ()
            if output + LOWER in (model.outputs or ())
        ]
        self._at_best: dict[int, list[float]] = {}

    def due(self) -> list[int]:
        """The baselines, the front from its ends inwards, and those taken up from behind it, unless rechecked."""
        ledger = self.ledger
        baselines = [int(ledger.find(design[None])[0]) for design in self.space.baselines().values()]
        front = ledger.front().tolist()
        spread = sorted(range(len(front)), key=lambda at: (0 < at < len(front) - 1, -(at & -at)))
        wanted = dict.fromkeys([*baselines, *(front[at] for at in spread), *self.taken_up()])
        return [each for each in wanted if each >= 0 and each not in ledger.rechecked and each not in ledger.errors]

    def dearest_first(self, ids: list[int]) -> list[int]:
        """By the sequences that each took before, so that a batch does not end on one long evaluation."""
        return sorted(ids, key=lambda design: -simulated(self.ledger, design))

    def taken_up(self) -> list[int]:
        return [design for ids in self.ledger.notes(BEHIND) for design in ids]

    def designs_keep_falling(self) -> bool:
        recent = [entry.ids for entry in self.ledger.entries[-3:]]
        return all(recent) and bool(np.isin(np.concatenate(recent), self.ledger.best).mean() < 0.5)

    def with_successors(self, ids: list[int], count: int) -> list[int]:
        """Those next in line go along, so that no worker idles."""
        ledger = self.ledger
        while len(ids) < count:
            behind = ledger.undominated(np.setdiff1d(np.arange(ledger.size), ids)).tolist()
            if not (behind := [design for design in behind if design not in ledger.rechecked]):
                break
            ids = ids + behind
        return ids[:count]

    def behind(self) -> tuple[list[int], int]:
        """Of the designs that would join the front at their lower bounds: the next to try, and how many there are.

        One that another of them dominates waits, since that one's recheck may rule it out.
        """
        ledger = self.ledger
        ids = [at for at in range(ledger.size * bool(self.narrowed)) if at not in ledger.rechecked]
        ids = [design for design in ids if design not in ledger.errors]
        for design in ids:
            if design not in self._at_best:
                self._at_best[design] = self._optimistic(design)
        if not (ids := [design for design in ids if self._at_best[design]]):
            return [], 0
        hoped = goals.on_search_scale(ledger.objectives, np.array([self._at_best[design] for design in ids]))
        points, front = np.minimum(hoped, ledger.scaled(ids)), ledger.scaled(ledger.best)
        scale = pareto.spans(front if len(front) else points)
        gains = pareto.margins(points / scale, front / scale)
        # Of two that hope for the same, the one with the better upper bound goes first.
        rows = np.lexsort(ledger.scaled(ids).T)
        rows = rows[gains[rows] > pareto.EQUAL]
        first = rows[pareto.non_dominated(points[rows])]
        return [ids[row] for row in first[np.argsort(-gains[first], kind="stable")]], len(rows)

    def _optimistic(self, design: int) -> list[float]:
        """The objectives with each narrowed output at its lower bound; none if the design is infeasible even then."""
        problem, stored = self.problem, self.ledger.outputs(design)
        scope: dict[str, Any] = {**problem.constants, **stored}
        scope |= {name: in_scope(value) for name, value in self.ledger.parameters(design).items()}
        scope |= {name: stored[name + LOWER] for name in self.narrowed}
        moved = problem.downstream(map(problem.node_of, self.narrowed))
        try:
            for name in problem.evaluator.steps:
                if statistic := problem.statistics.get(name):  # Drawing again would cost an evaluation.
                    read = problem.upstream([name])
                    shares = [scope[n] / stored[n] for n in self.narrowed if stored[n] and problem.node_of(n) in read]
                    scope[name] = stored[statistic.label] * (1 if statistic.function == "chance" else math.prod(shares))
                elif name in problem.formulas:
                    scope[name] = problem.formulas[name](scope)
                elif name in moved and (model := problem.models.get(name)) and not model.costly:
                    outputs = problem.evaluator.outcome(model, scope).outputs
                    scope |= {f"{name}.{output}": value for output, value in outputs.items()}
            loads = [each.load(each.used(scope), each.allowed(scope)) for each in problem.constraints.values()]
            objectives = [float(target(scope)) for target in problem.targets.values()]
        except DesignerError:  # Such as the logarithm of a lower bound of 0, which leaves all the room there is.
            return [math.inf if each.maximize else -math.inf for each in problem.objectives]
        excess = goals.excess(self.ledger.loads[design])
        excess[: len(loads)] = np.minimum(excess[: len(loads)], goals.excess(np.array(loads, float).reshape(-1, 2)))
        return [] if (excess > 0).any() else objectives
