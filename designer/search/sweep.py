"""Evaluates a study over a grid of one or two names, with or without a search at each point."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from designer.language.errors import DesignerError, StudyError, suggest
from designer.results.ledger import Ledger
from designer.results.sweep import Sweep
from designer.search.driver import Progress, Search
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space
from designer.workers.pool import Pool
from designer.workers.tasks import at_point


@dataclass
class Point:
    settings: dict[str, Any]
    rows: Sequence[dict[str, Any]] = ()
    warnings: Sequence[str] = ()
    error: DesignerError | None = None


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
    points = [dict(zip(over, point)) for point in itertools.product(*over.values())]
    result, found = Sweep(list(over)), dict[int, Point]()
    time_limit = Plan.of(problem).time_limit if optimize else problem.search_setting("time_limit")
    progress("Sweeping", 0, len(points))
    with Pool(Space(problem), time_limit, workers, scheduler) as pool:
        for position, point in _optimised(problem, points, pool) if optimize else _evaluated(points, pool):
            found[position] = point
            progress("Sweeping", len(found), len(points))
    for _, point in sorted(found.items()):
        rows = [{"feasible": False, "error": str(point.error)}] if point.error else point.rows
        result.rows += [point.settings | row | point.settings for row in rows]
        result.warnings |= dict.fromkeys(each for each in point.warnings if "outside its range" not in each)
    if all(point.error for point in found.values()) and (error := found[0].error):
        raise error
    _choose_columns(result, problem, optimize, show)
    return result


def _evaluated(points: Sequence[dict[str, Any]], pool: Pool) -> Iterator[tuple[int, Point]]:
    for position, answer in pool.each([("evaluate_at", (point,)) for point in points]):
        as_read, found = (points[position], DesignerError(answer)) if isinstance(answer, str) else answer
        if as_read is None:
            raise found
        if isinstance(found, DesignerError):
            yield position, Point(as_read, error=found)
        else:
            row = found.parameters | found.outputs | found.objectives | {"feasible": found.feasible}
            yield position, Point(as_read, [row], found.warnings)


def _optimised(problem: Problem, points: Sequence[dict[str, Any]], pool: Pool) -> Iterator[tuple[int, Point]]:
    for position, point in enumerate(points):
        here, as_read = at_point(problem, point)
        try:
            yield position, Point(as_read, _front(here, pool))
        except DesignerError as error:
            yield position, Point(as_read, error=error)


def _front(problem: Problem, pool: Pool) -> list[dict[str, Any]]:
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
