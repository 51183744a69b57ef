"""All that can be checked about a study without searching it."""

from designer.language.errors import DesignerError
from designer.study.evaluation.evaluator import Evaluation
from designer.study.problem import Problem
from designer.study.space.designs import Space


def check_study(problem: Problem) -> tuple[float, bool, Evaluation | None, list[str]]:
    """The number of designs, whether that is exact, the default design's results if it has one, and warnings."""
    size, counted = Space(problem).size()
    for key in ("trials", "refine", "seed", "time_limit"):
        problem.search_setting(key)
    if problem.spec.recheck:
        Problem(problem.source, strict=True)
    parameters = problem.parameters.items()
    lacking = {name: each.resting for name, each in parameters if each.default is None and name not in problem.fixed}
    try:
        found = problem.evaluator.evaluate(lacking)
        for model in problem.models.values():
            model.verify(problem.evaluator.model_scope(model, lacking))
    except DesignerError as error:
        if not lacking:
            raise
        return size, counted, None, [f"with every parameter that has no default at its first value: {error}"]
    return (size, counted, None, []) if lacking else (size, counted, found, list(found.warnings))
