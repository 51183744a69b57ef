"""What is known of a design before it is evaluated: whether it overfills a host, and objectives such as its cost."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.search.placement.packing import Packing
from designer.study.axes import decode
from designer.study.evaluation import goals
from designer.study.space.designs import Space

AMOUNTS = ("cost", "mass")  # the outputs that a model's `beforehand` gives


class Screen:
    """`objectives` are the indices of those that follow from discrete parameters, with nothing simulated."""

    def __init__(self, space: Space, packing: Packing | None) -> None:
        self.space, self.problem, self.packing = space, space.problem, packing
        self.models = {
            name: model
            for name, model in self.problem.models.items()
            if model.beforehand_reads is not None
            and self._is_cheap(self.problem.upstream(model.reads))
            and self._is_discrete(space.feeding(model.beforehand_reads))
        }
        targets = list(self.problem.targets.values())
        self.objectives = [at for at, target in enumerate(targets) if self._columns([*target.names]) is not None]
        constraints = self.problem.constraints.values()
        self.constraints = [c for c in constraints if self._columns(c.used.names + c.allowed.names) is not None]
        self.targets = [targets[at] for at in self.objectives]
        read = [name for target in self.targets for name in target.names]
        read += [name for each in self.constraints for name in each.used.names + each.allowed.names]
        self.columns = sorted(self._columns([*read, *(f"{name}.cost" for name in self.models)]) or ())
        needed = self.problem.upstream([*read, *self.models])
        self._steps = [name for name in self.problem.evaluator.steps if name in needed]
        self._default = space.encode({})
        self._known: dict[bytes, tuple[float, ...]] = {}

    def _is_cheap(self, nodes: Iterable[str]) -> bool:
        problem = self.problem
        return not any(n in problem.statistics or (n in problem.models and problem.models[n].costly) for n in nodes)

    def _is_discrete(self, columns: Iterable[int]) -> bool:
        return all(self.space.axes[at].kind != "real" for at in columns)

    def _columns(self, names: Iterable[str]) -> set[int] | None:
        """The columns that decide these names; None if one is real, or if a costly evaluation lies between."""
        problem, pending, seen = self.problem, list(names), set[str]()
        while pending:
            node = problem.node_of(name := pending.pop())
            if node in self.models and name.partition(".")[2] in AMOUNTS:
                pending += self.models[node].beforehand_reads or ()
            elif node not in seen and node in problem.reads:
                seen.add(node)
                pending += problem.names_read_by(node)
        columns = {at for at in self.space.varied if self.space.axes[at].name in seen}
        return columns if self._is_cheap(seen) and self._is_discrete(columns) else None

    def known(self, design: np.ndarray) -> tuple[float, ...]:
        """By how much it misses the constraints that are known, then the known objectives, smaller being better."""
        key = design[self.columns].tobytes()
        if key not in self._known:
            plain = self._default.copy()  # The other parameters do not matter, and at their defaults are remembered.
            plain[self.columns] = design[self.columns]
            try:
                self._known[key] = self._worked_out(decode(self.space.axes, plain))
            except DesignerError:  # Left for the evaluator to find and record.
                self._known[key] = (0.0, *[math.inf] * len(self.targets))
        return self._known[key]

    def _worked_out(self, given: dict[str, Any]) -> tuple[float, ...]:
        evaluator = self.problem.evaluator
        outcomes = {name: model.beforehand(evaluator.inputs(model.reads, given)) for name, model in self.models.items()}
        scope = evaluator.trace(given, outcomes, self._steps).scope
        loads = [each.load(each.used(scope), each.allowed(scope)) for each in self.constraints]
        loads += [load for outcome in outcomes.values() for load in outcome.loads.values()]
        missed = np.maximum(goals.pressure(np.array(loads, float).reshape(-1, 2)), 0).sum()
        values = np.array([target.number(scope) for target in self.targets])
        return float(missed), *goals.on_search_scale([self.problem.objectives[at] for at in self.objectives], values)

    def may_fit(self, designs: np.ndarray) -> np.ndarray:
        """False where a design is known to be infeasible. For cheap models, evaluating is as quick as asking."""
        if self.packing:
            return self.packing.fits(designs)
        return np.array([not self.models or self.known(design)[0] == 0 for design in designs], bool)
