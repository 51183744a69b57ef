"""The appraisals: what is worked out only for the designs on the final front. Each gives plain data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from designer.models.base import Model
from designer.results.storing.outcomes import Memory
from designer.study.problem import Problem

Named = Mapping[str, Any]


@dataclass(frozen=True)
class Appraisal:
    """`work` takes the problem, a design's parameters, and the folder's memory."""

    stage: str
    called_for: Callable[[Problem], bool]
    work: Callable[[Problem, Named, Memory | None], dict[str, Any]]
    most_seconds: float = math.inf  # for the whole front


def _stressed_models(problem: Problem) -> list[Model]:
    return [model for model in problem.models.values() if type(model).stress is not Model.stress]


def _sparing_models(problem: Problem) -> list[Model]:
    return [model for model in problem.models.values() if type(model).unread_outputs is not Model.unread_outputs]


def _unread(problem: Problem, parameters: Named, memory: Memory | None) -> dict[str, Any]:
    """The outputs that the search spared, so that a design on the front has all that `evaluate` gives."""
    return {
        f"{model.name}.{name}": value
        for model in _sparing_models(problem)
        for name, value in model.unread_outputs(problem.evaluator.model_scope(model, parameters)).outputs.items()
    }


def _stress(problem: Problem, parameters: Named, memory: Memory | None) -> dict[str, Any]:
    def stress_of(model: Model) -> dict[str, Any]:
        scope = problem.evaluator.model_scope(model, parameters)

        def work() -> dict[str, Any]:
            return model.stress(scope) or {}

        return memory.appraisal("stress", model, scope, work) if memory else work()

    return {model.name: found for model in _stressed_models(problem) if (found := stress_of(model))}


def _spread(problem: Problem, parameters: Named, memory: Memory | None) -> dict[str, Any]:
    return problem.spread(parameters)


APPRAISALS = {
    "stress": Appraisal("Stressing the front", lambda problem: bool(_stressed_models(problem)), _stress),
    "spread": Appraisal("Drawing the uncertain inputs", lambda problem: problem.has_spread, _spread),
    "unread": Appraisal("Completing the front's outputs", lambda problem: bool(_sparing_models(problem)), _unread, 5.0),
}


def called_for(problem: Problem) -> list[str]:
    return [kind for kind, appraisal in APPRAISALS.items() if appraisal.called_for(problem)]
