"""Evaluates many designs and returns their results as arrays. A design that fails keeps its reason."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from designer.language.columns import Columns, as_column
from designer.language.errors import DesignerError, StudyError
from designer.models.base import Outcome
from designer.study.axes import Axis, decode
from designer.study.evaluation.evaluator import Evaluable

FEWEST_FOR_ARRAYS = 32
Known = Mapping[str, Outcome]


@dataclass
class Batch:
    """Rows of failed designs hold NaN. `errors` maps such a row to its reason, and whether the input is at fault."""

    objectives: np.ndarray  # (designs, objectives)
    loads: np.ndarray  # (designs, limits, 2)
    outputs: dict[str, np.ndarray] = field(default_factory=dict)
    errors: dict[int, tuple[str, bool]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @staticmethod
    def failed(problem: Evaluable, reason: str, bad_input: bool = False) -> "Batch":
        objectives, loads = np.full((1, len(problem.objectives)), np.nan), np.full((1, len(problem.limits), 2), np.nan)
        return Batch(objectives, loads, errors={0: (reason, bad_input)})

    @staticmethod
    def joined(parts: Sequence["Batch"], rows: Sequence[int] | None = None) -> "Batch":
        """`rows` says where in the result each row of the parts belongs."""
        sizes = [len(part.objectives) for part in parts]
        places = np.arange(sum(sizes)) if rows is None else np.array(rows)
        order = np.argsort(places)
        outputs = {
            name: np.concatenate([part.outputs.get(name, np.full(n, np.nan)) for part, n in zip(parts, sizes)])[order]
            for name in dict.fromkeys(name for part in parts for name in part.outputs)
        }
        starts = np.cumsum([0, *sizes])
        return Batch(
            np.concatenate([part.objectives for part in parts])[order],
            np.concatenate([part.loads for part in parts])[order],
            outputs,
            {int(places[start + row]): why for start, part in zip(starts, parts) for row, why in part.errors.items()},
            sorted({warning for part in parts for warning in part.warnings}),
        )


def evaluate_batch(problem: Evaluable, axes: list[Axis], designs: np.ndarray, known: Sequence[Known] = ()) -> Batch:
    """For canonical designs."""
    one_by_one = problem.statistics or any(model.costly for model in problem.models.values())
    if len(designs) >= FEWEST_FOR_ARRAYS and not one_by_one:
        try:
            return measure_columns(problem, *fill_columns(problem, axes, designs, problem.evaluator.steps))
        except DesignerError:
            pass  # One by one, to find which designs fail and why.
    hints = known or [{}] * len(designs)
    return Batch.joined([_one(problem, decode(axes, design), hint) for design, hint in zip(designs, hints)])


def _one(problem: Evaluable, parameters: dict[str, object], known: Known) -> Batch:
    try:
        trace = problem.evaluator.trace(parameters, known)
        outputs, objectives, loads = problem.evaluator.measures(trace)
    except DesignerError as error:
        return Batch.failed(problem, str(error), isinstance(error, StudyError))
    return Batch(
        np.array([objectives], float),
        np.array(loads, float).reshape(1, -1, 2),
        {name: as_column([value]) for name, value in outputs.items()},
        warnings=trace.warnings,
    )


def start_columns(problem: Evaluable, size: int) -> Columns:
    columns, same = Columns(size), np.zeros(size, np.int64)
    for name, value in problem.constants.items():
        columns.add(name, np.broadcast_to(as_column([value]), size), same)
    return columns


def add_formula(problem: Evaluable, columns: Columns, name: str) -> None:
    if name in problem.values:
        columns.add(name, *columns.evaluate(problem.values[name]))
    else:
        values, index = columns.distinct(problem.formulas[name].names, problem.formulas[name])
        columns.add(name, as_column(values)[index], index)


def fill_columns(
    problem: Evaluable, axes: list[Axis], designs: np.ndarray, steps: Iterable[str], known: Known | None = None
) -> tuple[Columns, dict[str, Outcome]]:
    """For all the designs at once. `known` spares models, and its outputs are columns."""
    columns, outcomes = start_columns(problem, len(designs)), dict(known or {})
    for axis, codes in zip(axes, designs.T):
        columns.add(axis.name, *axis.column(codes))
    for name in steps:
        if model := problem.models.get(name):
            if name not in outcomes:
                outcomes[name] = model.evaluate_columns(columns, functools.partial(problem.evaluator.outcome, model))
            for output, column in outcomes[name].outputs.items():
                if np.isnan(column).any():
                    raise DesignerError("an output is not a number")
                columns.add(f"{name}.{output}", column)
        elif name in problem.formulas:
            add_formula(problem, columns, name)
    return columns, outcomes


def measure_columns(problem: Evaluable, columns: Columns, outcomes: Known) -> Batch:
    size = columns.size
    objectives = [columns.evaluate(target)[0] for target in problem.targets.values()]
    if any(column.dtype == object for column in objectives):
        raise DesignerError("an objective is a word")
    pairs = [c.load(columns.evaluate(c.used)[0], columns.evaluate(c.allowed)[0]) for c in problem.constraints.values()]
    pairs += [outcomes[name].loads[label] for name, model in problem.models.items() for label in model.limits]
    loads = np.empty((size, len(pairs), 2))
    for index, (used, allowed) in enumerate(pairs):
        loads[:, index, 0], loads[:, index, 1] = used, allowed
    names = [*(f"{name}.{output}" for name in problem.models for output in outcomes[name].outputs), *problem.values]
    return Batch(
        np.array(objectives, float).reshape(-1, size).T,
        loads,
        {name: np.array(columns.arrays[name]) for name in names},
        warnings=[f"{name}: {text}" for name, outcome in outcomes.items() for text in outcome.warnings],
    )
