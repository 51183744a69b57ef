"""The outcomes of slow models, kept by what they depend on, so that no stop or edit has one worked out twice."""

import contextlib
import json
import time
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from designer.language.arithmetic import Scope
from designer.models.arrays import entry_of
from designer.models.base import Model, Outcome
from designer.results.disk import LineFile, whole_lines
from designer.results.storing.signatures import model_signatures
from designer.study.problem import Problem

FILE = "outcomes.jsonl"
WORTH_KEEPING = 0.001  # seconds; a quicker outcome is cheaper to work out again than to store

Inputs = tuple[Any, ...]  # the values of `model.reads`
Found = Outcome | dict[str, Any]  # an outcome, or the plain data of an appraisal
Kept = Mapping[tuple[str, Inputs], Found]  # by the model's signature and its inputs
_HEAD = len(b'["01234567",')


def outcome_line(signature: str, inputs: Inputs, found: Found) -> bytes:
    fields = [found.outputs, found.loads, found.warnings] if isinstance(found, Outcome) else [found]
    body = json.dumps(
        [signature, inputs, *fields], separators=(",", ":"), default=lambda array: array.tolist()
    ).encode()
    return b'["%08x",%s]\n' % (zlib.crc32(body), body)


def _numbers(stored: Any) -> Any:
    return np.array(stored, float) if isinstance(stored, list) else stored


def _outcome(outputs: dict[str, Any], loads: dict[str, Any], warnings: list[str]) -> Outcome:
    return Outcome(
        {name: _numbers(value) for name, value in outputs.items()},
        {label: (_numbers(used), _numbers(allowed)) for label, (used, allowed) in loads.items()},
        tuple(warnings),
    )


def _hashable(stored: Any) -> Any:
    return tuple(map(_hashable, stored)) if isinstance(stored, list) else stored


class OutcomeFile:
    """`kept` holds the stored outcomes that have one of `signatures`. The others stay in the file, for an undo."""

    def __init__(self, directory: Path, signatures: Collection[str]) -> None:
        self.kept: dict[tuple[str, Inputs], Found] = {}
        self._signatures, length = signatures, 0
        for line in whole_lines(directory / FILE):
            length += len(line)
            self._read(line)
        self._file = LineFile(directory / FILE, length)

    def _read(self, line: bytes) -> None:
        body = line[_HEAD:-2]
        if line[:_HEAD] != b'["%08x",' % zlib.crc32(body):
            return  # Damaged, so it is worked out again.
        with contextlib.suppress(ValueError, TypeError):
            signature, inputs, *fields = json.loads(body)
            if signature in self._signatures:
                self.kept[signature, _hashable(inputs)] = fields[0] if len(fields) == 1 else _outcome(*fields)

    def adopt(self, lines: Iterable[bytes]) -> None:
        """Outcomes from elsewhere, which this run may use."""
        lines = list(lines)
        for line in lines:
            self._read(line)
        self.append(lines)

    def append(self, lines: Iterable[bytes]) -> None:
        if content := b"".join(lines):
            self._file.append(content)


class Memory:
    """Answers from the kept outcomes in place of a model, and notes the new ones for whoever holds the file."""

    def __init__(self, kept: Kept) -> None:
        self.kept = kept
        self.lines: list[bytes] = []
        self._signatures: dict[Model, str] = {}
        self.counts: Counter[tuple[str, bool]] = Counter()  # by model, and whether the outcome was reused

    def serve(self, problem: Problem) -> None:
        signatures, read = model_signatures(problem), _outputs_read(problem)
        self._signatures |= {model: signatures[name] for name, model in problem.models.items()}

        def recall(model: Model, inputs: Inputs, work: Callable[[], Outcome]) -> Outcome:
            outcome = self.kept.get((signatures[model.name], inputs))
            # A model spares the outputs that nothing reads, and the edited study may read more.
            if isinstance(outcome, Outcome) and read[model.name] <= outcome.outputs.keys():
                self.counts[model.name, True] += 1
                return outcome
            started = time.perf_counter()
            outcome = work()
            self.counts[model.name, False] += 1
            # A user's function may cost a licence or a fee, however quick it is.
            if model.runs_code or time.perf_counter() - started > WORTH_KEEPING:
                self.lines.append(outcome_line(signatures[model.name], inputs, outcome))
            return outcome

        problem.evaluator.remember_with(recall)

    def appraisal(self, kind: str, model: Model, scope: Scope, work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
        """Plain data about a model of a served problem, which holds for as long as its outcome does."""
        key = (self._signatures[model], (kind, *(entry_of(scope, name) for name in model.reads)))
        if not isinstance(found := self.kept.get(key), dict):
            self.lines.append(outcome_line(*key, found := work()))
        return found

    def take(self) -> tuple[list[bytes], Counter[tuple[str, bool]]]:
        taken, self.lines, self.counts = (self.lines, self.counts), [], Counter()
        return taken


def _outputs_read(problem: Problem) -> dict[str, set[str]]:
    """Those that an outcome must have to be of use. A user's function always gives all."""
    names = {name for expression in problem.study_expressions() for name in expression.names}
    names.update(name for model in problem.models.values() for name in model.reads)
    spared = {name: model.outputs or () for name, model in problem.models.items() if model.spec.kind != "python"}
    return {name: {key for key in spared.get(name, ()) if f"{name}.{key}" in names} for name in problem.models}
