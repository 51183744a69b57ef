"""Optuna's journal, derived from the ledger: one line for each finished trial, and one write for each batch."""

import datetime
import itertools
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import optuna
from optuna import distributions
from optuna.distributions import BaseDistribution
from optuna.storages.journal import BaseJournalBackend, JournalStorage

from designer.results.disk import LineFile, replace_file, whole_lines
from designer.results.ledger import Ledger
from designer.study.axes import Axis
from designer.study.evaluation import goals

JOURNAL = "journal.log"
# The journal's operations and states, as Optuna stores them.
_CREATE_STUDY, _SET_STUDY_SYSTEM_ATTR, _CREATE_TRIAL = 0, 3, 4
_COMPLETE, _FAIL = 1, 3
_MINIMIZE, _MAXIMIZE = 1, 2


def _distribution(axis: Axis) -> BaseDistribution:
    if axis.kind == "choice":
        return distributions.CategoricalDistribution(axis.choices)
    if axis.kind == "integer":
        return distributions.IntDistribution(int(axis.low), int(axis.high))
    if axis.kind == "stepped":
        return distributions.FloatDistribution(axis.low, axis.value(axis.size - 1), step=axis.step)
    return distributions.FloatDistribution(axis.low, axis.high, log=axis.log)


def _line(operation: int, **fields: Any) -> bytes:
    return json.dumps({"op_code": operation, "worker_id": "designer", **fields}, separators=(",", ":")).encode() + b"\n"


class _Lines:
    def __init__(self, name: str, ledger: Ledger) -> None:
        self.ledger = ledger
        self.distributions = {a.name: distributions.distribution_to_json(_distribution(a)) for a in ledger.axes}
        directions = [_MAXIMIZE if objective.maximize else _MINIMIZE for objective in ledger.objectives]
        labels = {"study:metric_names": [objective.label for objective in ledger.objectives]}
        self.head = [
            _line(_CREATE_STUDY, study_name=name, directions=directions),
            _line(_SET_STUDY_SYSTEM_ATTR, study_id=0, system_attr=labels),
        ]

    def all(self) -> list[bytes]:
        return [*self.head, *map(self._trial, self.ledger.listed)]

    def _trial(self, design: int) -> bytes:
        ledger, now = self.ledger, datetime.datetime.now(datetime.UTC).isoformat(timespec="microseconds")
        attributes: dict[str, Any] = {"id": design, "phase": ledger.origin(design)[0].phase}
        constraints, values = {}, []
        if design in ledger.errors:
            attributes["error"] = ledger.errors[design][0]
        else:
            values = ledger.values[design].tolist()
            excess = goals.excess(ledger.loads[design]).clip(-1e300, 1e300).tolist()
            constraints = {f"constraints:{label}": amount for label, amount in zip(ledger.limits, excess)}
            # The dashboard shows user attributes, but not constraints.
            attributes |= {"feasible": bool(ledger.feasible[design]), **constraints}
        codes = zip(ledger.axes, ledger.designs[design].tolist())
        return _line(
            _CREATE_TRIAL,
            study_id=0,
            datetime_start=now,
            datetime_complete=now,
            state=_COMPLETE if values else _FAIL,
            value=values[0] if len(values) == 1 else None,
            values=values if len(values) > 1 else None,
            distributions=self.distributions,
            params={axis.name: code if axis.kind == "choice" else axis.value(code) for axis, code in codes},
            user_attrs=attributes,
            system_attrs=constraints,
            intermediate_values={},
            design=design,
        )


class Journal(_Lines):
    """With `anew`, earlier figures have changed, so no stored line is kept."""

    def __init__(self, directory: Path, name: str, ledger: Ledger, anew: bool = False) -> None:
        super().__init__(name, ledger)
        self.path = directory / JOURNAL
        self.written = 0
        if anew or not self._resume():
            self.rewrite()

    def _resume(self) -> bool:
        """Keep the lines that agree with the ledger, and add those that a crash left out."""
        lines = whole_lines(self.path)
        if self.ledger.rechecked or list(itertools.islice(lines, len(self.head))) != self.head:
            return False
        length = sum(map(len, self.head))
        for design, line in zip(self.ledger.listed, lines):
            if not line.endswith(b',"design":%d}\n' % design) or line.count(b'"op_code"') != 1:
                break
            length, self.written = length + len(line), self.written + 1
        self.file = LineFile(self.path, length)
        self.file.append(b"")
        self.catch_up()
        return True

    def rewrite(self) -> None:
        content = b"".join(self.all())
        replace_file(self.path, content)
        self.file, self.written = LineFile(self.path, len(content)), len(self.ledger.listed)

    def catch_up(self) -> None:
        fresh = list(itertools.islice(reversed(self.ledger.listed), len(self.ledger.listed) - self.written))[::-1]
        if fresh:
            self.file.append(b"".join(map(self._trial, fresh)))
            self.written += len(fresh)


class _InMemory(BaseJournalBackend):
    def __init__(self, lines: Iterable[bytes]) -> None:
        self.logs = [json.loads(line) for line in lines]

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return self.logs[log_number_from:]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self.logs += json.loads(json.dumps(logs))


def study_in_memory(name: str, ledger: Ledger) -> optuna.Study:
    return optuna.load_study(study_name=name, storage=JournalStorage(_InMemory(_Lines(name, ledger).all())))


class _Following(BaseJournalBackend):
    """Reads a journal that a run may still be writing, and never writes to it."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return [json.loads(line) for line in itertools.islice(whole_lines(self.path), log_number_from, None)]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        raise PermissionError("Designer's results are read-only here.")


def following(directory: Path) -> JournalStorage:
    return JournalStorage(_Following(directory / JOURNAL))
