"""What the uncertain inputs do to one design: its bands, its chance of meeting each budget, and what matters most."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.schema import names_in
from designer.numerics.uncertainty import estimates
from designer.study.evaluation import goals
from designer.study.evaluation.evaluator import Evaluator
from designer.study.evaluation.graph import Graph
from designer.study.evaluation.propagation import Drawn, Propagation

KEPT_DRAWS = 256  # for comparing two designs draw by draw
MOST_INPUTS = 8
LEAST_SHARE = 0.01


def names_for_spread(graph: Graph) -> list[str]:
    sides = [[each.used, each.allowed] for each in graph.constraints.values()]
    return [*names_in([graph.targets, sides]), *(name for name, model in graph.models.items() if model.limits)]


def spread_of(evaluator: Evaluator, propagation: Propagation, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Only what varies is listed. A mean or a percentile stands for what it is taken of, since that has the spread."""
    graph = evaluator.graph
    scope = evaluator.trace(parameters).scope
    drawn = propagation.draw(names_for_spread(graph), scope, unsummed=True)
    objectives = {label: drawn.numbers(target, scope) for label, target in graph.targets.items()}
    bands = {label: _band(column, propagation) for label, column in objectives.items() if _varies(column)}
    budgets = {}
    for label, (used, allowed) in _loads(graph, drawn, scope).items():
        if _varies(used) or _varies(allowed):
            met = estimates.chance(goals.excess(np.stack(np.broadcast_arrays(used, allowed), axis=-1)) <= 0)
            budgets[label] = {"chance": met.value, "error": met.error, "inputs": _main_inputs(used, propagation)}
    return {"draws": drawn.count, "objectives": bands, "budgets": budgets, "warnings": drawn.warnings}


def _varies(column: Any) -> bool:
    return bool(np.min(column) < np.max(column))


def _loads(graph: Graph, drawn: Drawn, scope: Scope) -> dict[str, tuple[Any, Any]]:
    loads = {
        label: each.load(drawn.column(each.used, scope), drawn.column(each.allowed, scope))
        for label, each in graph.constraints.items()
    }
    for name, model in graph.models.items():
        for label, (output, allowed) in model.budgets(scope).items():
            if f"{name}.{output}" in drawn.columns:
                loads[f"{name}.{label}"] = drawn.columns[f"{name}.{output}"], allowed
    return loads


def _band(column: np.ndarray, propagation: Propagation) -> dict[str, Any]:
    low, median, high = estimates.percentiles(column, [0.05, 0.5, 0.95]).tolist()
    inputs = _main_inputs(column, propagation)
    return {"low": low, "median": median, "high": high, "inputs": inputs, "sample": column[:KEPT_DRAWS].tolist()}


def _main_inputs(column: Any, propagation: Propagation) -> list[list[Any]]:
    """[label, share of the variance], largest first. A positive figure counts in logarithms, as its band is read."""
    if not _varies(column) or not np.isfinite(column).all():
        return []
    uniforms = np.array(list(propagation.uniforms.values()))
    shares = estimates.first_order_shares(uniforms, np.log(column) if column.min() > 0 else column)
    ranked = sorted(zip(propagation.inputs.values(), shares.tolist()), key=lambda pair: -pair[1])
    return [[label, round(share, 2)] for label, share in ranked[:MOST_INPUTS] if share >= LEAST_SHARE]
