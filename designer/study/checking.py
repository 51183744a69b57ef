"""All that can be checked about a study without searching it."""

import time
from typing import Any

from designer.language.errors import DesignerError
from designer.study import drawing
from designer.study.evaluation.evaluator import Evaluation
from designer.study.evaluation.propagation import Propagation
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space

TIMED_DRAWS = 8
MOST_SECONDS = 30.0


def check_study(problem: Problem) -> tuple[float, bool, Evaluation | None, list[str]]:
    """The number of designs, whether that is exact, the default design's results if it has one, and warnings."""
    size, counted = Space(problem).size()
    for key in ("trials", "refine", "rechecks", "batch", "seed", "time_limit"):
        problem.search_setting(key)
    if problem.spec.recheck:
        Problem(problem.source, strict=True)
    parameters = problem.parameters.items()
    lacking = {name: each.resting for name, each in parameters if each.default is None and name not in problem.fixed}
    cost: list[str] = []
    try:
        if problem.statistics and problem.simulated(drawing.summed_names(problem)):
            seconds = _seconds_for_draws(problem, lacking)
            cost.append(_cost_in_words(problem, seconds, size))
            if seconds > MOST_SECONDS:
                return size, counted, None, [*cost, "the default design was not evaluated; `designer evaluate` does."]
        found = problem.evaluator.evaluate(lacking)
        for model in problem.models.values():
            model.verify(problem.evaluator.model_scope(model, lacking))
    except DesignerError as error:
        if not lacking:
            raise
        return size, counted, None, [f"with every parameter that has no default at its first value: {error}"]
    return (size, counted, None, cost) if lacking else (size, counted, found, [*cost, *found.warnings])


def _seconds_for_draws(problem: Problem, given: dict[str, Any]) -> float:
    """One evaluation's time, from a few of its draws."""
    names = [*drawing.summed_names(problem), *problem.distribution_names]
    scope = problem.evaluator.inputs(names, {**problem.fixed, **given})
    few = Propagation(problem, TIMED_DRAWS)
    _ = few.uniforms  # Making the points loads a library, which is no cost of a draw.
    started = time.perf_counter()  # Not this process's own time: an FMU runs in another.
    few.draw(names, scope)
    return (time.perf_counter() - started) / TIMED_DRAWS * problem.draws


def _cost_in_words(problem: Problem, seconds: float, designs: float) -> str:
    words = f"with {problem.draws:,} draws, one evaluation takes about {_duration(seconds)} on one core"
    if not problem.objectives:
        return f"{words}."
    plan = Plan.of(problem)
    evaluations = min(designs, plan.trials + plan.refine)
    return f"{words}, and a search of {evaluations:,.0f} up to {_duration(seconds * evaluations)} before its recheck."


def _duration(seconds: float) -> str:
    unit, length = ("h", 3600) if seconds > 5400 else ("min", 60) if seconds > 90 else ("s", 1)
    return f"{float(f'{seconds / length:.2g}'):g} {unit}"
