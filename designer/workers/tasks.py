"""The work that a search hands out. It runs alike in the search's own process and in a worker."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.models.sections import Table
from designer.study.axes import Axis, decode
from designer.study.evaluation.batches import Batch, Known, evaluate_batch
from designer.study.problem import Problem


class Tasks:
    def __init__(self, problem: Problem, axes: list[Axis]) -> None:
        self.problem, self.axes = problem, axes

    @cached_property
    def strict_problem(self) -> Problem:
        return Problem(self.problem.source, strict=True)

    def evaluate(self, designs: np.ndarray, known: Sequence[Known], strict: bool) -> Batch:
        return evaluate_batch(self.strict_problem if strict else self.problem, self.axes, designs, known)

    def explain(self, design: np.ndarray, strict: bool) -> dict[str, list[Any]]:
        try:
            return (self.strict_problem if strict else self.problem).evaluator.explain(decode(self.axes, design))
        except DesignerError as error:
            return unexplained(str(error))


def unexplained(reason: str) -> dict[str, list[Any]]:
    return {"study": [Table("Not explained", [], [], reason)]}
