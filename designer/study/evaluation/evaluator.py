"""From a design to its outputs. A model whose inputs did not change is not evaluated again."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError, StudyError, listing, suggest
from designer.models.base import Model, Outcome, Recent
from designer.study.axes import in_scope
from designer.study.evaluation import goals

if TYPE_CHECKING:
    from designer.study.problem import Problem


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


class Evaluator:
    def __init__(self, problem: "Problem") -> None:
        self.problem = problem
        self.steps = [name for name in problem.order if name not in problem.constants]
        self._recent: dict[str, Recent[Outcome | DesignerError]] = {name: Recent(4096) for name in problem.models}

    def outcome(self, model: Model, scope: Scope) -> Outcome:
        def attempt() -> Outcome | DesignerError:
            try:
                outcome = model.evaluate(scope)
            except DesignerError as error:
                return error if str(error.place) else type(error)(error.message, model.spec.place())
            except (ArithmeticError, np.linalg.LinAlgError) as error:
                return DesignerError(f"the numbers are out of range ({error}). Check their sizes.", model.spec.place())
            for name, value in outcome.outputs.items():
                if math.isnan(value):
                    return DesignerError(f"'{name}' is not a number. Check the inputs' sizes.", model.spec.place())
            return outcome

        try:
            key = tuple([scope[name] for name in model.reads])
        except KeyError as error:
            raise dict(model.study_names())[error.args[0]].failure(error, scope) from None
        found = self._recent[model.name].get(key, attempt)
        if isinstance(found, DesignerError):
            raise found.with_traceback(None)
        return found

    def trace(
        self, given: Mapping[str, Any], known: Mapping[str, Outcome] | None = None, steps: Iterable[str] | None = None
    ) -> Trace:
        """`given` holds accepted parameter values; the others take their defaults. `known` spares models."""
        problem = self.problem
        trace = Trace(scope=dict(problem.constants))
        scope = trace.scope
        for name in self.steps if steps is None else steps:
            if parameter := problem.parameters.get(name):
                when = parameter.spec.when
                value = given.get(name, parameter.default) if when is None or when.holds(scope) else parameter.resting
                if value is None:
                    raise parameter.spec.error(f"'{name}' has no default. Add one, or use --set {name}=VALUE.")
                trace.parameters[name], scope[name] = value, in_scope(value)
            elif model := problem.models.get(name):
                outcome = trace.outcomes[name] = known[name] if known and name in known else self.outcome(model, scope)
                for output, value in outcome.outputs.items():
                    scope[f"{name}.{output}"] = value
            else:
                scope[name] = problem.formulas[name](scope)
        return trace

    def inputs(self, names: Iterable[str], given: Mapping[str, Any]) -> Scope:
        """Only as much of a design as these names need."""
        needed = self.problem.upstream(names)
        return self.trace(given, steps=[name for name in self.steps if name in needed]).scope

    def default_scope(self, names: Iterable[str]) -> Scope:
        names, parameters = list(names), self.problem.parameters
        needed = self.problem.upstream(names)
        if lacking := [name for name in parameters if name in needed and parameters[name].default is None]:
            raise parameters[lacking[0]].spec.error(
                f"the default design's response is the reference, so {listing(lacking)} must have a `default`. Add it."
            )
        return self.inputs(names, {})

    def measures(self, trace: Trace) -> tuple[dict[str, Any], list[float], list[tuple[float, float]]]:
        """The outputs, the objectives, and each limit's (used, allowed)."""
        problem, scope = self.problem, trace.scope
        outcomes = [(name, trace.outcomes[name]) for name in problem.models]
        outputs = {f"{name}.{key}": value for name, outcome in outcomes for key, value in outcome.outputs.items()}
        outputs |= {name: scope[name] for name in problem.values}
        objectives = []
        for target in problem.targets.values():
            if isinstance(value := target(scope), str):
                raise target.error(f"an objective must be a number, not the word '{value}'.")
            objectives.append(value)
        loads = [each.load(each.used(scope), each.allowed(scope)) for each in problem.constraints.values()]
        loads += [outcome.loads[label] for name, outcome in outcomes for label in problem.models[name].limits]
        return outputs, objectives, loads

    def evaluate(self, given: Mapping[str, Any]) -> Evaluation:
        problem, given = self.problem, {**self.problem.fixed, **given}
        trace = self.trace(given)
        outputs, objectives, loads = self.measures(trace)
        excess = goals.excess(np.array(loads, float)).tolist() if loads else []
        violations = {label: amount for label, amount in zip(problem.limits, excess) if amount > 0}
        warnings = [f"{name}: {text}" for name, outcome in trace.outcomes.items() for text in outcome.warnings]
        for name, value in given.items():
            if trace.parameters[name] != value:
                warnings.append(f"{name} is {trace.parameters[name]}, not {value}, because its `when` does not hold.")
            elif problem.parameters[name].axis.code(value) is None:
                warnings.append(f"{name} = {value} is outside its range: {problem.parameters[name].span()}.")
        parameters = {name: trace.parameters[name] for name in problem.parameters}
        labelled = dict(zip(problem.targets, objectives))
        return Evaluation(parameters, outputs, labelled, not violations, violations, tuple(warnings))

    def model_scope(self, model: Model, given: Mapping[str, Any]) -> Scope:
        return self.inputs(model.reads, {**self.problem.fixed, **given})

    def explain(self, given: Mapping[str, Any]) -> dict[str, list[Any]]:
        found = {name: model.explain(self.model_scope(model, given)) for name, model in self.problem.models.items()}
        return {name: sections for name, sections in found.items() if sections}

    def choose_model(self, name: str | None, kinds: Iterable[str], purpose: str) -> Model:
        kinds = list(kinds)
        fitting = {key: model for key, model in self.problem.models.items() if model.spec.kind in kinds}
        if name is None and len(fitting) == 1:
            return next(iter(fitting.values()))
        if not fitting:
            raise StudyError(f"{purpose} needs a {' or '.join(kinds)} model, and this study has none.")
        if name not in fitting:
            raise StudyError(f"name the model for {purpose} with --model. {suggest(name or '', fitting)}")
        return fitting[str(name)]
