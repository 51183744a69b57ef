"""Evaluates a study over a grid of one or two names, with or without a search at each point."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from designer.language.errors import DesignerError, StudyError, suggest
from designer.results.ledger import Ledger
from designer.results.sweep import Sweep
from designer.search.driver import Progress, Search
from designer.study.evaluation.evaluator import Evaluation
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space
from designer.workers.pool import Pool

Rows = list[dict[str, Any]]


def sweep(
    problem: Problem,
    over: Mapping[str, Sequence[Any]],
    optimize: bool,
    show: Sequence[str],
    progress: Progress,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Sweep:
    if not 1 <= len(over) <= 2 or not all(len(values) for values in over.values()):
        raise StudyError("a sweep goes over one or two different names, each with at least one value.")
    for name in over:
        if name not in problem.parameters and name not in problem.values:
            raise StudyError(
                f"'{name}' is no parameter or value. {suggest(name, [*problem.parameters, *problem.values])}"
            )
    result, errors = Sweep(list(over)), []
    points = [dict(zip(over, point)) for point in itertools.product(*over.values())]
    # Reading the study at every point first refuses a bad one before any work is done.
    settings = [{**problem.source.settings, **point} for point in points]
    points = [_as_read(point, _at(problem, each)) for point, each in zip(points, settings)]
    time_limit = Plan.of(problem).time_limit if optimize else problem.search_setting("time_limit")
    with Pool(Space(problem), time_limit, workers, scheduler) as pool:
        found = _optimised(problem, settings, pool) if optimize else _evaluated(settings, pool, result)
        by_point: dict[int, Rows | DesignerError] = {}
        progress("Sweeping", 0, len(points))
        for position, rows in found:
            by_point[position] = rows
            progress("Sweeping", len(by_point), len(points))
    for position, point in enumerate(points):
        if isinstance(rows := by_point[position], DesignerError):
            errors.append(rows)
            rows = [{"feasible": False, "error": str(rows)}]
        result.rows += [point | row | point for row in rows]
    if len(errors) == len(points):
        raise errors[0]
    result.warnings = dict.fromkeys(sorted(result.warnings))
    _choose_columns(result, problem, optimize, show)
    return result


def _at(problem: Problem, settings: Mapping[str, Any]) -> Problem:
    try:
        return Problem(dataclasses.replace(problem.source, settings=settings))
    except StudyError as error:
        field = error.place.field.replace("--set", "--over")
        raise StudyError(error.message, dataclasses.replace(error.place, field=field)) from None


def _as_read(point: Mapping[str, Any], here: Problem) -> dict[str, Any]:
    return {name: here.fixed.get(name, here.constants.get(name, value)) for name, value in point.items()}


def _evaluated(settings: Sequence[Mapping[str, Any]], pool: Pool, result: Sweep) -> Iterator[tuple[int, Any]]:
    for position, found in pool.each([("evaluate_at", (each,)) for each in settings]):
        if isinstance(found, Evaluation):
            result.warnings |= dict.fromkeys(each for each in found.warnings if "outside its range" not in each)
            yield position, [found.parameters | found.outputs | found.objectives | {"feasible": found.feasible}]
        else:
            yield position, DesignerError(found) if isinstance(found, str) else found


def _optimised(problem: Problem, settings: Sequence[Mapping[str, Any]], pool: Pool) -> Iterator[tuple[int, Any]]:
    for position, each in enumerate(settings):
        try:
            yield position, _front(_at(problem, each), pool)
        except DesignerError as error:
            yield position, error


def _front(problem: Problem, pool: Pool) -> Rows:
    """The best design, or with several objectives the whole front."""
    space, plan = Space(problem), Plan.of(problem)
    ledger = Ledger(space.axes, problem.objectives, problem.limits)
    pool.turn_to(space)
    Search(space, plan, ledger, pool, ledger.add).run()
    rows = [
        ledger.parameters(design) | ledger.outputs(design) | dict(zip(problem.targets, ledger.values[design].tolist()))
        for design in ledger.front().tolist()
    ]
    return [row | {"feasible": True} for row in rows] or [{"feasible": False}]


def _choose_columns(result: Sweep, problem: Problem, optimize: bool, show: Sequence[str]) -> None:
    known = list(dict.fromkeys(name for row in result.rows for name in row))
    for name in show:
        if name not in known:
            raise StudyError(f"--show: '{name}' is no output, objective or parameter. {suggest(name, known)}")
    outputs = [name for name in known if "." in name]
    searched = [name for name in problem.parameters if optimize and name not in (*problem.fixed, *result.names)]
    result.shown = list(show) or [*(problem.targets or outputs[:8] or problem.values), *searched]
    result.logarithmic = {objective.label for objective in problem.objectives if objective.log}
    result.logarithmic |= {
        f"{n}.{output}" for n, model in problem.models.items() for output in model.failure_probabilities
    }
