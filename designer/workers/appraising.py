"""The appraisals: what is worked out only for the designs on the final front. Each gives plain data, or none."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from designer.models.base import Model
from designer.study.problem import Problem


@dataclass(frozen=True)
class Appraisal:
    """`work` takes the problem, a design's parameters and its stored outputs."""

    stage: str
    called_for: Callable[[Problem], bool]
    work: Callable[[Problem, Mapping[str, Any], Mapping[str, Any]], dict[str, Any]]


def _stressed_models(problem: Problem) -> list[Model]:
    return [model for model in problem.models.values() if type(model).stress is not Model.stress]


def _stress(problem: Problem, parameters: Mapping[str, Any], outputs: Mapping[str, Any]) -> dict[str, Any]:
    found = {}
    for model in _stressed_models(problem):
        prefix, scope = f"{model.name}.", problem.evaluator.model_scope(model, parameters)
        own = {name.removeprefix(prefix): value for name, value in outputs.items() if name.startswith(prefix)}
        if (stress := model.stress(scope, own)) is not None:
            found[model.name] = stress
    return found


def _spread(problem: Problem, parameters: Mapping[str, Any], outputs: Mapping[str, Any]) -> dict[str, Any]:
    return problem.spread(parameters)


APPRAISALS = {
    "stress": Appraisal("Stressing the front", lambda problem: bool(_stressed_models(problem)), _stress),
    "spread": Appraisal("Drawing the uncertain inputs", lambda problem: problem.has_spread, _spread),
}
