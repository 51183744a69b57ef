"""The last digits of a one-objective search, by a derivative-free trust-region method on the real parameters."""

import warnings
from collections.abc import Callable

import numpy as np

from designer.results.ledger import Ledger
from designer.search.refining.equalities import Equalities
from designer.study.evaluation import goals
from designer.study.space.designs import Space

_SLACK = 1e-7  # The method ends on a binding limit from either side, so it aims just inside.


def polish(
    space: Space, ledger: Ledger, start: int, equalities: Equalities, judge: Callable[[np.ndarray], np.ndarray]
) -> None:
    """`judge` evaluates designs and gives their ids. Known ones cost nothing, so a resume retraces its steps."""
    from scipy.optimize import Bounds, NonlinearConstraint, minimize

    origin, problem = ledger.designs[start].copy(), space.problem
    columns = [at for at in space.varied if space.axes[at].kind == "real" and space.active(origin[None])[0, at]]
    if not columns:
        return
    reads = [constraint.used.names + constraint.allowed.names for constraint in problem.constraints.values()]
    reads += [(name,) for name, model in problem.models.items() for _ in model.limits]
    moving = [index for index, names in enumerate(reads) if set(space.feeding(names)) & set(columns)]
    moving = [index for index in moving if index not in equalities.indices]
    slack = np.where(ledger.loads[start, moving].any(axis=1), _SLACK, 0)
    base = ledger.scaled(start)[0]
    scale = 1.0 if ledger.objectives[0].log else abs(base) or 1.0

    def design_at(position: np.ndarray) -> int:
        design = origin.copy()
        design[columns] = [space.axes[at].from_unit(x) for at, x in zip(columns, position.tolist())]
        return int(judge(space.canonical(design[None]))[0])

    def objective(position: np.ndarray) -> float:
        return float(np.nan_to_num((ledger.scaled(design_at(position))[0] - base) / scale, nan=1e3))

    def pressures(position: np.ndarray) -> np.ndarray:
        design = design_at(position)
        return np.nan_to_num(goals.pressure(ledger.loads[design, moving]), nan=1.0) + slack

    # Each equality on the scale on which the designs before the start missed it.
    missed = np.nan_to_num(np.abs(equalities.residuals(np.arange(start + 1))), posinf=0).mean(axis=0)

    def residuals(position: np.ndarray) -> np.ndarray:
        return np.nan_to_num(equalities.residuals(design_at(position)) / np.where(missed > 0, missed, 1), nan=1.0)

    constraints = [NonlinearConstraint(pressures, -np.inf, 0)] * bool(moving)
    constraints += [NonlinearConstraint(residuals, 0, 0)] * bool(equalities.indices)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        found = minimize(
            objective,
            [space.axes[at].to_unit(origin[at]) for at in columns],
            method="COBYQA",
            bounds=Bounds(0, 1),
            constraints=constraints,
            options={"initial_tr_radius": 0.02, "final_tr_radius": 1e-7, "maxfev": 60 * len(columns)},
        )
    if equalities.indices:
        equalities.meet([design_at(found.x)], judge)
