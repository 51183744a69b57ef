"""Carries the draws of the uncertain inputs through one design's formulas and models."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from cachetools import LRUCache

from designer.language.arithmetic import Scope
from designer.language.columns import Columns, as_column
from designer.language.errors import DesignerError, StudyError, listing
from designer.language.expression import Expression
from designer.models.arrays import array_name, entry_of
from designer.models.base import Model, Recall
from designer.numerics.uncertainty import draws, estimates
from designer.numerics.uncertainty.estimates import Estimate
from designer.study.evaluation.graph import Graph
from designer.study.reading.statistics import Statistic
from designer.study.reading.uncertain import Factor

_KEPT_BYTES = 100_000_000


@dataclass
class Drawn:
    """`columns` has (draws,) for each name that varies from draw to draw; all others keep their point value."""

    count: int
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def column(self, expression: Expression, scope: Scope) -> np.ndarray:
        if not any(name in self.columns for name in expression.names):
            return np.broadcast_to(as_column([expression(scope)]), self.count)
        given, same = Columns(self.count), np.zeros(self.count, np.int64)
        for name in expression.names:
            if name in self.columns:
                given.add(name, self.columns[name])
            elif name in scope:
                given.add(name, np.broadcast_to(as_column([scope[name]]), self.count), same)
            else:
                raise expression.failure(KeyError(name), scope)
        return given.evaluate(expression)[0]

    def numbers(self, expression: Expression, scope: Scope) -> np.ndarray:
        column = self.column(expression, scope)
        if column.dtype == object:
            raise expression.error("this gives a word, but draws are summed up only as numbers. Compare it with ==.")
        return column


def _size(drawn: Drawn) -> int:
    return 1000 + sum(column.nbytes for column in drawn.columns.values())


class Propagation:
    """An input is one row of the Sobol points, the same for every design and wherever it is read."""

    def __init__(self, graph: Graph, count: int, seed: int = 0, recall: Recall | None = None) -> None:
        self.graph, self.count, self.seed, self.recall = graph, count, seed, recall
        self.inputs = graph.uncertain_inputs()
        self._kept: LRUCache[tuple[Any, ...], Drawn] = LRUCache(_KEPT_BYTES, _size)
        self._plans: dict[tuple[tuple[str, ...], bool], list[str]] = {}
        self._deciding: dict[str, list[str]] = {}

    @cached_property
    def uniforms(self) -> dict[str, np.ndarray]:
        if len(self.inputs) > draws.MOST_INPUTS:
            raise StudyError(f"a study has at most {draws.MOST_INPUTS:,} uncertain inputs. Remove the least important.")
        return dict(zip(self.inputs, draws.uniform_draws(len(self.inputs), self.count, self.seed)))

    def draw(self, names: Iterable[str], scope: Scope, unsummed: bool = False) -> Drawn:
        """All that the names need. With `unsummed`, a mean or a percentile stands for what it is taken of."""
        key, drawn = (tuple(names), unsummed), Drawn(self.count)
        if key not in self._plans:
            self._plans[key] = self.graph.varying(*key)
        try:
            for node in self._plans[key]:
                found = self._remembered(node, scope, drawn, unsummed)
                drawn.columns |= found.columns
                drawn.warnings += found.warnings
        except DesignerError as error:
            labels = [label for name, label in self.inputs.items() if name in drawn.columns]
            advice = "If the value cannot lie there, cut its distribution with `within: [low, high]`."
            if labels:
                error = type(error)(f"{error.message} That is in a draw of {listing(labels, 5)}. {advice}", error.place)
            raise error from None
        return drawn

    def _remembered(self, node: str, scope: Scope, drawn: Drawn, unsummed: bool) -> Drawn:
        """A node's draws follow from the parameters above it, so designs that share those share the work."""
        graph = self.graph
        if node not in self._deciding:
            above = graph.upstream([node, *graph.distribution_names])
            self._deciding[node] = [name for name in graph.parameters if name in above]
        key = (node, unsummed, *(scope.get(name) for name in self._deciding[node]))
        if (found := self._kept.get(key)) is None:
            found = self._drawn(node, scope, drawn)
            if _size(found) < _KEPT_BYTES:
                self._kept[key] = found
        return found

    def _drawn(self, node: str, scope: Scope, drawn: Drawn) -> Drawn:
        graph = self.graph
        if node in graph.factors:
            return self._factor(graph.factors[node], scope, drawn)
        if node in graph.models:
            return self._model(graph.models[node], scope, drawn)
        if node in graph.statistics:
            return Drawn(self.count, {node: drawn.numbers(graph.statistics[node].argument, scope)})
        if node in graph.uncertain:
            return self._value(node, scope)
        formula = graph.formulas[node]
        chosen = formula if isinstance(formula, Expression) else formula.entries[scope[formula.parameter]]
        return Drawn(self.count, {node: drawn.column(chosen, scope)})

    def _value(self, name: str, scope: Scope) -> Drawn:
        spec, point = self.graph.uncertain[name], scope[name]
        if isinstance(point, str):
            raise spec.error(f"'{name}' is the word '{point}', and only a number can have a distribution.")
        column = spec.distribution(point, scope).quantile(self.uniforms[name])
        low, high = column.min(), column.max()
        margin = 0.1 * (high - low)
        astray = [f"the point value of '{name}' lies outside its distribution. Check their units."]
        return Drawn(self.count, {name: column}, [] if low - margin <= point <= high + margin else astray)

    def _factor(self, factor: Factor, scope: Scope, drawn: Drawn) -> Drawn:
        column = draws.lognormal(1.0, factor.error_factor.number(scope)).quantile(self.uniforms[factor.name])
        warnings = []
        for probability in factor.probabilities:
            stated = drawn.column(probability, scope)
            if (over := stated * column > 1).any():
                column = np.where(over, np.nextafter(1 / np.where(over, stated, 1.0), 0), column)
                warnings.append(
                    f"the error factor takes the probability of {factor.label} over 1 in some draws. They count as 1, "
                    "which lowers its mean. A `beta` under `uncertain` stays within 0 and 1."
                )
        return Drawn(self.count, {factor.name: column}, warnings)

    def _model(self, model: Model, scope: Scope, drawn: Drawn) -> Drawn:
        reads = set(model.reads)
        given = {name: each for name, each in drawn.columns.items() if name in reads or array_name(name) in reads}
        given |= {name: self.uniforms[name] for name in model.deviates}
        if not given:
            return Drawn(self.count)
        try:
            if any(column.dtype == object for column in given.values()):  # Words choose between structures.
                outcome = Model.evaluate_draws(model, scope, given)
            elif self.recall and not given.keys().isdisjoint(model.simulated_inputs()):
                digest = hashlib.sha256(b"".join(name.encode() + column.tobytes() for name, column in given.items()))
                key = (*(entry_of(scope, name) for name in model.reads), "draws", digest.hexdigest())
                outcome = self.recall(model, key, lambda: model.evaluate_draws(scope, given))
            else:
                outcome = model.evaluate_draws(scope, given)
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            raise DesignerError(f"the numbers are out of range ({error}).", model.spec.place()) from None
        for name, column in outcome.outputs.items():
            if np.isnan(column).any():
                raise DesignerError(f"'{name}' is not a number.", model.spec.place())
        columns = {f"{model.name}.{name}": np.broadcast_to(each, self.count) for name, each in outcome.outputs.items()}
        # An output that no draw moves, such as a cost, spares the models that read it.
        columns = {name: each for name, each in columns.items() if (each != scope.get(name)).any()}
        return Drawn(self.count, columns, [f"{model.name}: {text}" for text in outcome.warnings])

    def estimate(self, statistic: Statistic, scope: Scope) -> tuple[Estimate, list[str]]:
        drawn = self.draw(statistic.argument.names, scope)
        values = drawn.numbers(statistic.argument, scope)
        if statistic.percent is not None:
            found = estimates.percentile(values, statistic.percent.number(scope) / 100)
        elif statistic.function == "expected":
            found = estimates.mean(values)
        else:
            found = estimates.chance(values != 0) if drawn.columns else Estimate(float(values[0] != 0), 0.0)
        if math.isnan(found.value):
            raise statistic.argument.error("the draws hold both infinities, so they have no mean.")
        return found, [*drawn.warnings, *_too_few(statistic, found, self.count)]


def _too_few(statistic: Statistic, found: Estimate, count: int) -> Iterator[str]:
    reason = {
        "expected": "one draw carries much of the mean, which may therefore be too low",
        "percentile": f"fewer than {estimates.FEWEST_IN_A_TAIL} lie beyond the percentile",
        "chance": f"fewer than {estimates.FEWEST_IN_A_TAIL} show it, so see its sampling error",
    }[statistic.function]
    if found.thin:
        yield f"{count:,} draws are too few for the tail of {statistic.label}: {reason}. Raise `draws`."
