"""The last digits of a one-objective search, by a derivative-free trust-region method on the real parameters."""

import warnings
from collections.abc import Callable

import numpy as np

from designer.results.ledger import Ledger
from designer.study.evaluation import goals
from designer.study.space.designs import Space

_SLACK = 1e-7  # The method ends on a binding limit from either side, so it aims just inside.


class OutOfBudget(Exception):
    pass


def polish(space: Space, ledger: Ledger, start: int, evaluate: Callable[[np.ndarray], int]) -> None:
    """`evaluate` returns a design's id. Known designs cost nothing, so a resumed polish retraces its steps."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    origin, problem = ledger.designs[start].copy(), space.problem
    columns = [at for at in space.varied if space.axes[at].kind == "real" and space.active(origin[None])[0, at]]
    if not columns:
        return
    reads = [constraint.used.names + constraint.allowed.names for constraint in problem.constraints.values()]
    reads += [(name,) for name, model in problem.models.items() for _ in model.limits]
    moving = [index for index, names in enumerate(reads) if set(space.feeding(names)) & set(columns)]
    slack = np.where(ledger.loads[start, moving].any(axis=1), _SLACK, 0)
    base = ledger.scaled(start)[0]
    scale = 1.0 if ledger.objectives[0].log else abs(base) or 1.0

    def design_at(position: np.ndarray) -> int:
        design = origin.copy()
        design[columns] = [space.axes[at].from_unit(x) for at, x in zip(columns, position.tolist())]
        return evaluate(space.canonical(design[None]))

    def objective(position: np.ndarray) -> float:
        return float(np.nan_to_num((ledger.scaled(design_at(position))[0] - base) / scale, nan=1e3))

    def pressures(position: np.ndarray) -> np.ndarray:
        design = design_at(position)
        return np.nan_to_num(goals.pressure(ledger.loads[design, moving]), nan=1.0) + slack

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        minimize(
            objective,
            [space.axes[at].to_unit(origin[at]) for at in columns],
            method="COBYQA",
            bounds=Bounds(0, 1),
            constraints=[NonlinearConstraint(pressures, -np.inf, 0)] if moving else [],
            options={"initial_tr_radius": 0.02, "final_tr_radius": 1e-7, "maxfev": 60 * len(columns)},
        )
