"""The work that a search hands out. It runs alike in the search's own process and in a worker."""

import dataclasses
import pickle
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from designer.language.errors import DesignerError, StudyError
from designer.models.sections import Table, warnings_table
from designer.results.storing.outcomes import Kept, Memory
from designer.results.storing.signatures import code_signature
from designer.study.axes import Axis, decode
from designer.study.evaluation.batches import Batch, Known, evaluate_batch
from designer.study.evaluation.evaluator import Evaluation
from designer.study.problem import Problem
from designer.study.reading.source import Source
from designer.workers.appraising import APPRAISALS
from designer.workers.scout import Errand, Finds, scout

NOT_EXPLAINED = "Not explained"
Call = tuple[str, tuple[Any, ...]]  # a method of `Tasks`, and its arguments
News = bytes  # pickled, since only other workers read it: (whether of the strict problem, the model, its news)


@dataclass(frozen=True, eq=False)
class Setup:
    """All that a worker needs to know. `kept` is None where no folder keeps outcomes."""

    source: Source
    axes: list[Axis]
    kept: Kept | None = None
    code: str = field(default_factory=code_signature)


@dataclass
class Reply:
    """A task's result, the time that it took, and what was worked out on the way."""

    result: Any
    seconds: float = 0.0
    outcomes: list[bytes] = field(default_factory=list)  # lines for the folder
    counts: Counter[tuple[str, bool]] = field(default_factory=Counter)
    news: list[News] = field(default_factory=list)


class Tasks:
    def __init__(self, setup: Setup, problem: Problem | None = None) -> None:
        if setup.code != code_signature():
            raise DesignerError("its version of Designer is not this run's. Install the same on every machine.")
        self.problem, self.axes = problem or Problem(setup.source), setup.axes
        self.memory = None if setup.kept is None else Memory(setup.kept)
        self.opened = {False: self.problem}  # by whether it is strict
        if self.memory:
            self.memory.serve(self.problem)

    def close(self) -> None:
        self.problem.evaluator.remember_with(None)

    def _problem(self, strict: bool) -> Problem:
        if strict not in self.opened:
            self.opened[strict] = Problem(self.problem.source, strict=True)
            if self.memory:
                self.memory.serve(self.opened[strict])
        return self.opened[strict]

    def perform(self, call: Call, heard: Sequence[News] | None = None) -> Reply:
        """`heard` is the other workers' news; None where there are no others to tell."""
        for strict, model, news in map(pickle.loads, heard or ()):
            self._problem(strict).models[model].learn(news)
        started = time.perf_counter()
        reply = Reply(getattr(self, call[0])(*call[1]))
        reply.seconds = time.perf_counter() - started
        if self.memory:
            reply.outcomes, reply.counts = self.memory.take()
        for strict, problem in self.opened.items() if heard is not None else ():
            found = [(strict, name, model.news()) for name, model in problem.models.items()]
            reply.news += [pickle.dumps(each) for each in found if each[2]]
        return reply

    @cached_property
    def costly(self) -> bool:
        return any(model.costly for model in self.problem.models.values())

    def evaluate(self, designs: np.ndarray, known: Sequence[Known], strict: bool, seconds: float) -> Batch:
        """The first designs, at least one: no costly evaluation starts after `seconds`."""
        problem, until = self._problem(strict), time.perf_counter() + seconds
        if not self.costly:
            return evaluate_batch(problem, self.axes, designs, known)
        parts: list[Batch] = []
        for row in range(len(designs)):
            parts.append(evaluate_batch(problem, self.axes, designs[row : row + 1], known[row : row + 1]))
            if time.perf_counter() > until:
                break
        return Batch.joined(parts) if len(parts) > 1 else parts[0]

    def scout(self, errand: Errand) -> Finds | str:
        try:
            return scout(self.problem, self._problem(bool(self.problem.spec.recheck)), self.axes, errand)
        except DesignerError as error:  # Such as a setting at which a formula is undefined.
            return str(error)

    def explain(self, design: np.ndarray, strict: bool) -> dict[str, list[Any]]:
        try:
            problem, parameters = self._problem(strict), decode(self.axes, design)
            warnings = warnings_table([*problem.warnings, *_warnings_of(problem, parameters)])
            return problem.evaluator.explain(parameters) | {"The design": [warnings]}
        except DesignerError as error:
            return unexplained(str(error))

    def appraise(self, kind: str, design: np.ndarray, strict: bool) -> dict[str, Any]:
        try:
            return APPRAISALS[kind].work(self._problem(strict), decode(self.axes, design), self.memory)
        except DesignerError as error:
            return {"error": str(error)}

    def evaluate_at(self, point: Mapping[str, Any]) -> tuple[dict[str, Any] | None, Evaluation | DesignerError]:
        """A sweep's point as the study reads it, or None if it cannot; and the default design's results there."""
        as_read = None
        try:
            problem, as_read = at_point(self.problem, point)
            return as_read, problem.evaluator.evaluate({})
        except DesignerError as error:
            return as_read, error


def _warnings_of(problem: Problem, parameters: Mapping[str, Any]) -> list[str]:
    """A user's function gives none, so it is called again only where another model needs it."""
    functions = {name for name, model in problem.models.items() if model.spec.kind == "python"}
    figures = problem.statistics.keys() - problem.downstream(functions)
    needed = problem.upstream([*problem.models.keys() - functions, *figures])
    return problem.evaluator.trace(
        parameters, steps=[name for name in problem.evaluator.steps if name in needed]
    ).warnings


def at_point(problem: Problem, point: Mapping[str, Any]) -> tuple[Problem, dict[str, Any]]:
    """The problem with a sweep's settings, and those as it reads them."""
    try:
        here = Problem(dataclasses.replace(problem.source, settings={**problem.source.settings, **point}))
    except StudyError as error:
        option = error.place.field.replace("--set", "--over")
        raise StudyError(error.message, dataclasses.replace(error.place, field=option)) from None
    return here, {name: here.fixed.get(name, here.constants.get(name, value)) for name, value in point.items()}


def unexplained(reason: str) -> dict[str, list[Any]]:
    return {"study": [Table(NOT_EXPLAINED, [], [], reason)]}
