"""The placement stage of a search: one packing problem for each setting of the other parameters."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.results.ledger import Ledger
from designer.search.placement.recognition import Recognition
from designer.search.placement.solver import Judge, Solver

MOST_SETTINGS = 9


def all_settings(recognition: Recognition) -> np.ndarray | None:
    """A design for each setting of the outer parameters, where those are few."""
    space, outer = recognition.space, recognition.outer
    if math.prod(space.axes[at].size for at in outer) > MOST_SETTINGS:
        return None
    settings = list(itertools.product(*(range(int(space.axes[at].size)) for at in outer)))
    designs = np.tile(space.encode({}), (len(settings), 1))
    designs[:, outer] = settings
    return np.unique(space.canonical(designs), axis=0)


def place(
    recognition: Recognition,
    start: np.ndarray,
    ledger: Ledger,
    judge: Judge,
    seconds_left: Callable[[], float],
    seed: int,
    most_probes: int,
) -> dict[str, Any]:
    """Gives what was proved, as `findings` reads it. Where the settings are many, only that of `start` is solved."""
    settings, solvers = all_settings(recognition), []
    for base in [start] if settings is None else settings:
        try:
            solver = Solver(recognition, base, ledger, judge, seconds_left, seed)
        except DesignerError:  # The evaluator will meet it too, and record it with the designs.
            return {}
        solver.solve(most_probes)
        solvers.append(solver)
    if settings is None or any(solver.doubtful for solver in solvers):
        return {}
    possible = [solver for solver in solvers if not solver.short]
    if not possible:
        return {"short": list(dict.fromkeys(solver.short for solver in solvers))}
    leading, bound = possible[0].leading, min(solver.bound for solver in possible)
    # The recheck's values make another problem, for which this bound says nothing.
    if leading is None or recognition.problem.spec.recheck or any(each.leading != leading for each in possible):
        return {}
    return (
        {"objective": leading, "bound": bound, "whole": all(each.whole for each in possible)}
        if math.isfinite(bound)
        else {}
    )
