"""The results folder of a running search: one writer at a time, and never results of two different studies."""

import hashlib
import importlib.metadata
import json
import platform
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import filelock

from designer.language.errors import DesignerError, StudyError
from designer.language.readers.files import layout
from designer.results import records
from designer.results.disk import LineFile, replace_file, writing
from designer.results.journal import Journal
from designer.results.ledger import Entry, Ledger
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space
from designer.version import __version__

_LOCK = ".lock"
_PACKAGES = ("optuna", "numpy", "scipy", "numba", "control")


class Store:
    def __init__(self, directory: Path, space: Space, plan: Plan) -> None:
        self.directory, self.space, self.plan = directory, space, plan
        self._lock = filelock.FileLock(directory / _LOCK, timeout=0)

    def __enter__(self) -> Self:
        directory = self.directory
        if directory.is_file() or (not (directory / records.MANIFEST).exists() and _has_other_files(directory)):
            raise StudyError(f"'{directory}' holds other files. Give a new or empty folder with --out.")
        try:
            with writing(directory):
                directory.mkdir(parents=True, exist_ok=True)
                try:
                    self._lock.acquire()
                except filelock.Timeout:
                    raise DesignerError(
                        f"another run is writing to '{directory}'. Wait, or use another --out."
                    ) from None
            self._open()
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *raised: object) -> None:
        self._lock.release()

    def _open(self) -> None:
        problem, plan = self.space.problem, self.plan
        fresh = _manifest(self.space, plan)
        self.manifest, length = fresh, 0
        self.ledger = Ledger(self.space.axes, problem.objectives, problem.limits)
        if (self.directory / records.MANIFEST).exists():
            stored = records.read_manifest(self.directory)
            ledger, sound = records.read_ledger(self.directory, stored)
            if ledger.size:
                self._refuse_changes(stored, fresh)
                kept = {key: stored[key] for key in ("entry", "files", "sampler", "name")}
                history = stored["versions"] + [each for each in fresh["versions"] if each not in stored["versions"]]
                self.manifest, self.ledger, length = fresh | kept | {"versions": history}, ledger, sound
        plan.sampler = self.manifest["sampler"]
        self.save(status="running")
        if not length:
            for key, file in fresh["files"].items():
                replace_file(self.directory / records.STUDY_FOLDER / file["path"], problem.files.contents[key])
        for draft in self.directory.glob(".*.draft"):
            draft.unlink(missing_ok=True)
        self.file = LineFile(self.directory / records.EVALUATIONS, length)
        self.journal = Journal(self.directory, self.manifest["name"], self.ledger)

    def _refuse_changes(self, stored: dict[str, Any], fresh: dict[str, Any]) -> None:
        changes = list(_differences(stored["identity"], fresh["identity"], ""))
        if not changes and any(stored[key] != fresh[key] for key in ("axes", "objectives", "limits")):
            changes.append("the order of the parameters, choices, objectives or constraints")
        if self.plan.named_sampler not in ("auto", stored["sampler"]):
            changes.append(f"search.sampler: {stored['sampler']} is now {self.plan.named_sampler}")
        if changes:
            raise StudyError(
                f"the study has changed since the results in '{self.directory}' were made:\n  "
                + "\n  ".join(changes[:8] + [f"and {len(changes) - 8} more"] * (len(changes) > 8))
                + "\nUse another folder with --out, delete this one, or undo the change. "
                + f"The study as it was run is in '{self.directory / records.STUDY_FOLDER}'."
            )

    def save(self, **changes: Any) -> None:
        self.manifest |= changes
        replace_file(self.directory / records.MANIFEST, json.dumps(self.manifest, indent=1) + "\n")

    def commit(self, entry: Entry) -> None:
        self.file.append(records.entry_line(entry))
        self.ledger.add(entry)
        if entry.ids:
            self.journal.rewrite()
        else:
            self.journal.catch_up()


def fingerprint(problem: Problem, seed: int) -> str:
    """Tells apart the versions of a study whose results may not be mixed."""
    return hashlib.sha256(json.dumps(_identity(problem, seed)).encode()).hexdigest()[:8]


def _has_other_files(directory: Path) -> bool:
    return directory.is_dir() and any(not entry.name.startswith(".") for entry in directory.iterdir())


def _identity(problem: Problem, seed: int) -> dict[str, Any]:
    """What results depend on. Comments, descriptions and budgets may change."""
    source = problem.source
    study = {key: value for key, value in problem.data.items() if key not in ("name", "description", "search")}
    studies = {source.entry, *problem.files.included}
    named = {key: data for key, data in problem.files.contents.items() if key not in studies}
    return {
        **study,
        "--set": {
            name: problem.fixed.get(name, problem.constants.get(name, text)) for name, text in source.settings.items()
        },
        "seed": seed,
        "file": {key: hashlib.sha256(data).hexdigest()[:16] for key, data in named.items()},
    }


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            if key != "description" or not isinstance(old.get(key, new.get(key)), str):
                joint = " " if path in ("--set", "file") else "."
                yield from _differences(old.get(key), new.get(key), f"{path}{joint}{key}".lstrip("."))
    elif old != new:
        change = "is new" if old is None else "is gone" if new is None else f"was {old!s:.50} and is now {new!s:.50}"
        yield f"{path} {'has other contents' if path.startswith('file ') and old and new else change}"


def _manifest(space: Space, plan: Plan) -> dict[str, Any]:
    problem, source = space.problem, space.problem.source
    versions = {"designer": __version__, "python": platform.python_version()}
    versions |= {package: importlib.metadata.version(package) for package in _PACKAGES}
    files = {
        key: {"path": path, "sha256": hashlib.sha256(problem.files.contents[key]).hexdigest()}
        for key, path in layout(problem.files.contents).items()
    }
    manifest = {
        "format": records.FORMAT,
        "name": problem.name,
        "description": problem.spec.description,
        "entry": source.entry,
        "files": files,
        "settings": dict(source.settings),
        "trials": plan.trials,
        "refine": plan.refine,
        "seed": plan.seed,
        "sampler": plan.sampler,
        "versions": [versions],
        "recheck": {name: value.text or value.tree.value for name, value in problem.spec.recheck.items()},
        "baselines": {label: design.tolist() for label, design in space.baselines().items()},
        "requirements": problem.requirement_lines(),
        **records.describe(Ledger(space.axes, problem.objectives, problem.limits)),
        "identity": _identity(problem, plan.seed),
    }
    return json.loads(json.dumps(manifest))
