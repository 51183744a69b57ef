"""Evaluates a study over a grid of one or two names, with or without a search at each point."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from designer.language.errors import DesignerError, StudyError, suggest
from designer.results.ledger import Ledger
from designer.results.sweep import Sweep
from designer.search.driver import Progress, Search
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space
from designer.workers.pool import Pool


def sweep(
    problem: Problem, over: Mapping[str, Sequence[Any]], optimize: bool, show: Sequence[str], progress: Progress
) -> Sweep:
    if not 1 <= len(over) <= 2 or not all(len(values) for values in over.values()):
        raise StudyError("a sweep goes over one or two different names, each with at least one value.")
    for name in over:
        if name not in problem.parameters and name not in problem.values:
            raise StudyError(
                f"'{name}' is no parameter or value. {suggest(name, [*problem.parameters, *problem.values])}"
            )
    result, errors = Sweep(list(over)), []
    points = list(itertools.product(*over.values()))
    for done, point in enumerate(points):
        progress("Sweeping", done, len(points))
        given = dict(zip(over, point))
        here = _at(problem, given)
        given = {name: here.fixed.get(name, here.constants.get(name, value)) for name, value in given.items()}
        try:
            result.rows += [given | row | given for row in (_optimised(here) if optimize else _evaluated(here, result))]
        except DesignerError as error:
            errors.append(error)
            result.rows.append(given | {"feasible": False, "error": str(error)})
    if len(errors) == len(points):
        raise errors[0]
    _choose_columns(result, problem, optimize, show)
    return result


def _at(problem: Problem, point: Mapping[str, Any]) -> Problem:
    try:
        return Problem(dataclasses.replace(problem.source, settings={**problem.source.settings, **point}))
    except StudyError as error:
        field = error.place.field.replace("--set", "--over")
        raise StudyError(error.message, dataclasses.replace(error.place, field=field)) from None


def _evaluated(problem: Problem, result: Sweep) -> list[dict[str, Any]]:
    found = problem.evaluator.evaluate({})
    result.warnings |= dict.fromkeys(warning for warning in found.warnings if "outside its range" not in warning)
    return [found.parameters | found.outputs | found.objectives | {"feasible": found.feasible}]


def _optimised(problem: Problem) -> list[dict[str, Any]]:
    """The best design, or with several objectives the whole front."""
    space, plan = Space(problem), Plan.of(problem)
    ledger = Ledger(space.axes, problem.objectives, problem.limits)
    with Pool(space, plan.time_limit) as pool:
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
