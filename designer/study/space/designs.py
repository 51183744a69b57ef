"""The designs that a search may visit. Designs that cannot differ in their results share one canonical row."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from designer.study.axes import Axis, decode
from designer.study.evaluation.batches import add_formula, start_columns
from designer.study.problem import Problem
from designer.study.space.symmetry import symmetries

MOST_COUNTED = 1_000_000
MOST_CELLS = 20_000_000  # of the designs that are listed in order to count them


class Space:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.axes = [self._axis(name) for name in problem.parameters]
        self.column = {axis.name: column for column, axis in enumerate(self.axes)}
        self.varied = [column for column, axis in enumerate(self.axes) if axis.size > 1]
        self.lowest = np.array([axis.ends[0] for axis in self.axes], float)
        self.conditional = [name for name, parameter in problem.parameters.items() if parameter.spec.when]
        needed = problem.upstream(self.conditional)
        self._steps = [name for name in problem.evaluator.steps if name in needed]
        self.symmetries = list(symmetries(problem, self.axes))

    def _axis(self, name: str) -> Axis:
        parameter = self.problem.parameters[name]
        if name not in self.problem.fixed:
            return parameter.axis
        choices = [self.problem.fixed[name], *([parameter.resting] if parameter.spec.when else [])]
        return Axis(name, "choice", choices=list(dict.fromkeys(choices)), fixed=True)

    def _apply_conditions(self, designs: np.ndarray) -> np.ndarray:
        """Put resting parameters at their defaults, in place, and return which parameters matter."""
        problem, active = self.problem, np.ones(designs.shape, bool)
        columns = start_columns(problem, len(designs))
        for name in self._steps if len(designs) else ():
            if name not in problem.parameters:
                add_formula(problem, columns, name)
                continue
            column, parameter = self.column[name], problem.parameters[name]
            if when := parameter.spec.when:
                holds, index = columns.distinct(when.names, when.holds)
                active[:, column] = np.array(holds)[index]
                if self.axes[column].fixed:
                    designs[:, column] = 0
                designs[~active[:, column], column] = self.axes[column].code(parameter.resting)
            columns.add(name, *self.axes[column].column(designs[:, column]))
        return active

    def canonical(self, designs: np.ndarray) -> np.ndarray:
        designs = designs + 0.0  # A copy, and one without negative zeros.
        self._apply_conditions(designs)
        for symmetry in self.symmetries:
            symmetry.relabel(designs)
        return designs

    def active(self, designs: np.ndarray) -> np.ndarray:
        return self._apply_conditions(designs.copy())

    def encode(self, given: Mapping[str, Any]) -> np.ndarray:
        """The canonical row of a design on the axes. What it leaves out takes its default, or its first value."""
        parameters = self.problem.parameters
        codes = [0 if a.fixed else a.code(given.get(a.name, parameters[a.name].resting)) for a in self.axes]
        return self.canonical(np.array([codes], float))[0]

    def baselines(self) -> dict[str, np.ndarray]:
        """Those that agree with every fixed parameter."""
        problem, found = self.problem, {}
        for label, given in problem.baselines.items():
            own = {name: given.get(name, parameter.resting) for name, parameter in problem.parameters.items()}
            design = self.encode(given)
            if all(decode(self.axes, design)[name] == own[name] for name in problem.fixed):
                found[label] = design
        return found

    def feeding(self, names: Iterable[str]) -> list[int]:
        """The varied columns that these names depend on."""
        upstream = self.problem.upstream(names)
        return [column for column in self.varied if self.axes[column].name in upstream]

    def _independent_groups(self) -> list[list[int]]:
        groups = [{column} for column in self.varied]
        ties = [self.feeding([name]) for name in self.conditional] + [each.columns for each in self.symmetries]
        for tie in ties:
            touched = [group for group in groups if group.intersection(tie)]
            groups = [group for group in groups if group not in touched] + [set[int]().union(*touched)]
        rank = {name: position for position, name in enumerate(self.problem.order)}
        hosts = {column for symmetry in self.symmetries for column in symmetry.columns}
        return [
            sorted(group, key=lambda at: (at in hosts, at if at in hosts else rank[self.axes[at].name]))
            for group in groups
            if group
        ]

    def _expand(self, columns: Sequence[int], most: float) -> np.ndarray | float:
        """Every distinct setting of the columns; or, where there are more than `most`, infinity or NaN."""
        designs = self.lowest[None].copy()
        if most < self._fewest(columns) < math.inf:
            return math.nan
        for column in columns:
            axis, active = self.axes[column], self._apply_conditions(designs)[:, column]
            if not active.any():
                continue
            if axis.size == math.inf:
                return math.inf
            rows = int(active.sum()) * axis.size
            if axis.size > most or rows > 20 * most or (rows > most and rows * len(self.axes) > MOST_CELLS):
                return math.nan
            widened = np.repeat(designs[active], int(axis.size), axis=0)
            widened[:, column] = np.tile(np.arange(axis.size), int(active.sum()))
            designs = np.vstack([designs[~active], widened])
            if any(column in symmetry.columns for symmetry in self.symmetries):
                designs = self._first_of_each_relabelling(designs, columns[: columns.index(column) + 1])
            if len(designs) > most:
                return math.nan
        return designs

    def _fewest(self, columns: Sequence[int]) -> float:
        """At least so many settings differ, since no design has more relabellings than its hosts have orders."""
        sizes = [self.axes[at].size for at in columns if self.axes[at].name not in self.conditional]
        orders = [len(each.codes[0]) for each in self.symmetries if set(each.columns) & set(columns)]
        logarithm = sum(map(math.log, sizes)) - sum(math.lgamma(count + 1) for count in orders)
        return math.exp(min(logarithm, 700) - 1e-9) if logarithm < math.inf else math.inf

    def _first_of_each_relabelling(self, designs: np.ndarray, settled: Sequence[int]) -> np.ndarray:
        # Relabelling goes from left to right, so the columns not yet settled cannot disturb those that are.
        return designs[(self.canonical(designs)[:, settled] == designs[:, settled]).all(axis=1)]

    def size(self) -> tuple[float, bool]:
        """The number of distinct designs, and whether it is exact rather than an upper bound."""
        total: float = 1
        exact = True
        for group in self._independent_groups():
            plain = len(group) == 1 and self.axes[group[0]].name not in self.conditional
            plain = plain and not any(group[0] in symmetry.columns for symmetry in self.symmetries)
            found = self.axes[group[0]].size if plain else self._expand(group, MOST_COUNTED)
            if isinstance(found, np.ndarray):
                found = len(found)
            elif math.isnan(found):
                found, exact = math.prod(self.axes[column].size for column in group), False
            total = math.inf if math.inf in (total, found) else total * found
        return total, exact or total == math.inf

    def all_designs(self, most: int) -> np.ndarray | None:
        """None where there are more than `most`."""
        found = self._expand([column for group in self._independent_groups() for column in group], most)
        return self.canonical(found) if isinstance(found, np.ndarray) else None
