"""From a design to its outputs. A model whose inputs did not change is not evaluated again."""

import functools
import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from cachetools import LRUCache

from designer.language.arithmetic import Scope, Value
from designer.language.errors import DesignerError, StudyError, listing, suggest
from designer.language.expression import Expression
from designer.models.arrays import entry_of
from designer.models.base import Model, Outcome, Recall
from designer.study.axes import in_scope
from designer.study.evaluation import goals
from designer.study.evaluation.graph import Graph
from designer.study.evaluation.lazy_outputs import LazyOutputs
from designer.study.evaluation.propagation import Propagation

MOST_LISTED_DESIGNS = 2000
REMEMBERED_OUTCOMES = 4096


@dataclass(frozen=True)
class Evaluation:
    """One design's results. `violations` maps each broken constraint to the amount by which it is missed."""

    parameters: dict[str, Any]
    outputs: dict[str, Any]
    objectives: dict[str, float]
    feasible: bool
    violations: dict[str, float]
    warnings: tuple[str, ...] = ()


@dataclass
class Trace:
    """Everything computed for one design."""

    parameters: dict[str, Any] = field(default_factory=dict)
    scope: dict[str, Any] = field(default_factory=dict)
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)  # the statistics, and their sampling errors
    warnings: list[str] = field(default_factory=list)


class Evaluator:
    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.steps = [name for name in graph.order if name not in graph.constants]
        self._recent: dict[str, LRUCache[tuple[Any, ...], Outcome | DesignerError]] = {
            name: LRUCache(REMEMBERED_OUTCOMES) for name in graph.models
        }
        self._recall: Recall | None = None

    def remember_with(self, recall: Recall | None) -> None:
        """From now on each model's work is offered to `recall` first, with the inputs that decide it."""
        self._recall = recall
        vars(self).pop("propagation", None)
        for recent in self._recent.values():
            recent.clear()

    @cached_property
    def propagation(self) -> Propagation:
        return Propagation(self.graph, self.graph.draws, recall=self._recall)

    def outcome(self, model: Model, scope: Scope) -> Outcome:
        def attempt() -> Outcome | DesignerError:
            try:
                work = functools.partial(model.evaluate, scope)
                outcome = self._recall(model, key, work) if self._recall else work()
            except DesignerError as error:
                return error if str(error.place) else type(error)(error.message, model.spec.place())
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                return DesignerError(f"the numbers are out of range ({error}). Check their sizes.", model.spec.place())
            for name, value in outcome.outputs.items():
                if math.isnan(value):
                    return DesignerError(f"'{name}' is not a number. Check the inputs' sizes.", model.spec.place())
            return outcome

        try:
            key = tuple([entry_of(scope, name) for name in model.reads])
        except KeyError as error:
            raise dict(model.study_names())[error.args[0]].failure(error, scope) from None
        recent = self._recent[model.name]
        if (found := recent.get(key)) is None:
            found = recent[key] = attempt()
        if isinstance(found, DesignerError):
            raise found.with_traceback(None)
        return found

    def trace(
        self, given: Mapping[str, Any], known: Mapping[str, Outcome] | None = None, steps: Iterable[str] | None = None
    ) -> Trace:
        """`given` holds accepted parameter values; the others take their defaults. `known` spares models."""
        graph = self.graph
        trace = Trace(scope=dict(graph.constants))
        scope = trace.scope
        for name in self.steps if steps is None else steps:
            if parameter := graph.parameters.get(name):
                when = parameter.spec.when
                value = given.get(name, parameter.default) if when is None or when.holds(scope) else parameter.resting
                if value is None:
                    raise parameter.spec.error(f"'{name}' has no default. Add one, or use --set {name}=VALUE.")
                trace.parameters[name], scope[name] = value, in_scope(value)
            elif model := graph.models.get(name):
                outcome = trace.outcomes[name] = known[name] if known and name in known else self.outcome(model, scope)
                for output, value in outcome.outputs.items():
                    scope[f"{name}.{output}"] = value
                trace.warnings += [f"{name}: {text}" for text in outcome.warnings]
            elif statistic := graph.statistics.get(name):
                estimate, warnings = self.propagation.estimate(statistic, scope)
                scope[name] = trace.figures[statistic.label] = estimate.value
                trace.figures[f"{statistic.label}.sampling_error"] = estimate.error
                trace.warnings += [warning for warning in warnings if warning not in trace.warnings]
            else:
                scope[name] = graph.formulas[name](scope)
        return trace

    def inputs(self, names: Iterable[str], given: Mapping[str, Any]) -> Scope:
        """Only as much of a design as these names need."""
        needed = self.graph.upstream(names)
        return self.trace(given, steps=[name for name in self.steps if name in needed]).scope

    def changed_scope(self, model: Model, scope: Scope, changes: Mapping[str, Value]) -> Scope:
        graph, changed = self.graph, {**scope, **changes}
        for node in graph.between(changes, model.reads):
            if other := graph.models.get(node):
                changed |= {f"{node}.{key}": value for key, value in self.outcome(other, changed).outputs.items()}
            elif node not in changes:
                changed[node] = graph.formulas[node](changed)
        return changed

    def possible_values(self, expression: Expression) -> set[Value] | None:
        graph = self.graph
        if not all(graph.node_of(name) in graph.reads for name in expression.names):
            return None
        needed = graph.upstream(expression.names)
        axes = [each.axis for name, each in graph.parameters.items() if name in needed]
        if (
            needed & {*graph.models, *graph.statistics, *graph.uncertain}
            or math.prod(axis.size for axis in axes) > MOST_LISTED_DESIGNS
        ):
            return None
        settings = [[(axis.name, axis.value(axis.ends[0] + code)) for code in range(int(axis.size))] for axis in axes]
        try:
            return {expression(self.inputs(expression.names, dict(given))) for given in itertools.product(*settings)}
        except StudyError:
            return None

    def default_scope(self, names: Iterable[str]) -> Scope:
        names, parameters = list(names), self.graph.parameters
        needed = self.graph.upstream(names)
        if lacking := [name for name in parameters if name in needed and parameters[name].default is None]:
            raise parameters[lacking[0]].spec.error(
                f"the default design's response is the reference, so {listing(lacking)} must have a `default`. Add it."
            )
        return self.inputs(names, {})

    def measures(self, trace: Trace) -> tuple[dict[str, Any], list[float], list[tuple[float, float]]]:
        """The outputs, the objectives, and each limit's (used, allowed)."""
        graph, scope = self.graph, trace.scope
        outcomes = [(name, trace.outcomes[name]) for name in graph.models]
        outputs = {f"{name}.{key}": value for name, outcome in outcomes for key, value in outcome.outputs.items()}
        outputs |= {name: scope[name] for name in graph.values} | trace.figures
        objectives = []
        for target in graph.targets.values():
            if isinstance(value := target(scope), str):
                raise target.error(f"an objective must be a number, not the word '{value}'.")
            objectives.append(value)
        loads = [each.load(each.used(scope), each.allowed(scope)) for each in graph.constraints.values()]
        loads += [outcome.loads[label] for name, outcome in outcomes for label in graph.models[name].limits]
        return outputs, objectives, loads

    def evaluate(self, given: Mapping[str, Any], lazily: bool = False) -> Evaluation:
        """`lazily` puts off the outputs that the study does not read until one is asked for."""
        graph, given = self.graph, {**self.graph.fixed, **given}
        trace = self.trace(given)
        outputs, objectives, loads = self.measures(trace)
        excess = goals.excess(np.array(loads, float)).tolist() if loads else []
        violations = {label: amount for label, amount in zip(graph.limits, excess) if amount > 0}
        warnings = list(trace.warnings)
        if lazily:
            outputs = LazyOutputs(outputs)
            outputs.rest = lambda: self._unread(trace.scope).outputs
        else:
            unread = self._unread(trace.scope)
            outputs, warnings = outputs | unread.outputs, [*warnings, *unread.warnings]
        for name, value in given.items():
            if trace.parameters[name] != value:
                warnings.append(f"{name} is {trace.parameters[name]}, not {value}, because its `when` does not hold.")
            elif graph.parameters[name].axis.code(value) is None:
                warnings.append(f"{name} = {value} is outside its range: {graph.parameters[name].span()}.")
        parameters = {name: trace.parameters[name] for name in graph.parameters}
        labelled = dict(zip(graph.targets, objectives))
        return Evaluation(parameters, outputs, labelled, not violations, violations, tuple(warnings))

    def _unread(self, scope: Scope) -> Outcome:
        found = {name: model.unread_outputs(scope) for name, model in self.graph.models.items()}
        return Outcome(
            {f"{name}.{key}": value for name, each in found.items() for key, value in each.outputs.items()},
            warnings=tuple(f"{name}: {text}" for name, each in found.items() for text in each.warnings),
        )

    def model_scope(self, model: Model, given: Mapping[str, Any]) -> Scope:
        return self.inputs(model.reads, {**self.graph.fixed, **given})

    def explain(self, given: Mapping[str, Any]) -> dict[str, list[Any]]:
        found = {name: model.explain(self.model_scope(model, given)) for name, model in self.graph.models.items()}
        return {name: sections for name, sections in found.items() if sections}

    def choose_model(self, name: str | None, kinds: Iterable[str], purpose: str) -> Model:
        kinds = list(kinds)
        fitting = {key: model for key, model in self.graph.models.items() if model.spec.kind in kinds}
        if name is None and len(fitting) == 1:
            return next(iter(fitting.values()))
        if not fitting:
            raise StudyError(f"{purpose} needs a {' or '.join(kinds)} model, and this study has none.")
        if name not in fitting:
            raise StudyError(f"name the model for {purpose} with --model. {suggest(name or '', fitting)}")
        return fitting[str(name)]


class Evaluable(Graph):
    """A graph with the evaluator that remembers its outcomes."""

    evaluator: Evaluator
