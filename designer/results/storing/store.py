"""The results folder of a running search: one writer at a time, and never results of two different studies."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import filelock
import numpy as np

from designer.language.errors import DesignerError, StudyError
from designer.results import records
from designer.results.disk import LineFile, replace_file, writing
from designer.results.journal import Journal
from designer.results.ledger import SAMPLING, Entry, Ledger
from designer.results.storing.manifest import budgets, edits, manifest_of
from designer.results.storing.migration import recovered_outcomes
from designer.results.storing.outcomes import OutcomeFile
from designer.results.storing.replacing import finish_replacing, replace_results
from designer.results.storing.signatures import model_signatures
from designer.study.evaluation.batches import Batch
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space

_LOCK = ".lock"
_MOST_LISTED_EDITS = 8


@dataclass
class Earlier:
    """Stored results that must be carried over, because the study has changed or other code made them."""

    manifest: dict[str, Any]
    ledger: Ledger
    edited: bool


class Store:
    """While `earlier` is set, the folder holds only those results, and nothing is committed until `adopt`.

    `unfinished` holds (designs, results, whether of a recheck) from the entries that a resumed ledger leaves out.
    """

    def __init__(self, directory: Path, space: Space, plan: Plan, update: bool = False) -> None:
        self.directory, self.space, self.plan, self.update = directory, space, plan, update
        self.earlier: Earlier | None = None
        self.unfinished: list[tuple[np.ndarray, Batch, bool]] = []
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
        directory, problem = self.directory, self.space.problem
        finish_replacing(directory)
        for draft in directory.glob(".*.draft"):
            draft.unlink(missing_ok=True)
        self.manifest: dict[str, Any] = manifest_of(self.space, self.plan, directory) | {"status": "running"}
        self.ledger, self._length = Ledger(self.space.axes, problem.objectives, problem.limits), 0
        resumed = (directory / records.MANIFEST).exists() and self._take_up(records.read_manifest(directory))
        problems = [problem, *([Problem(problem.source, strict=True)] if problem.spec.recheck else [])]
        self.outcomes = OutcomeFile(directory, {each for one in problems for each in model_signatures(one).values()})
        if self.earlier:
            if self.earlier.manifest["format"] == 1:
                self.outcomes.adopt(recovered_outcomes(problem, self.earlier.manifest, self.earlier.ledger))
            return
        if not resumed:
            (directory / records.EVALUATIONS).unlink(missing_ok=True)  # It holds no design, but may hold notes.
        self.save()
        if not resumed:
            for name, content in self._study_files().items():
                replace_file(directory / name, content)
        self._follow(self._length)

    def _take_up(self, stored: dict[str, Any]) -> bool:
        """Whether the folder holds designs. They are then resumed, or left for an update, or the run is refused."""
        directory, plan, fresh = self.directory, self.plan, self.manifest
        whole, length = records.read_ledger(directory, stored)
        if not whole.size:
            return False
        changed = edits(directory, stored, fresh, plan.named_sampler)
        if changed and not self.update:
            raise self._refusal(changed)
        if not (changed and stored["trials"] < self.space.size()[0] <= plan.trials):  # It is to stay exact.
            plan.keep_stored(stored["trials"], stored["refine"])
        plan.sampler = stored["sampler"] if plan.named_sampler == "auto" else plan.sampler
        versions = stored["versions"] + [each for each in fresh["versions"] if each not in stored["versions"]]
        self.manifest |= budgets(plan) | {"sampler": plan.sampler, "versions": versions}
        # A model's signature also notices what `edits` lets pass, such as another order of its systems.
        if changed or any(stored.get(key) != fresh[key] for key in ("code", "signatures")):
            self.earlier = Earlier(stored, whole, bool(changed) or stored.get("code") == fresh["code"])
            return True
        self.manifest |= {key: stored[key] for key in ("entry", "files", "name", "edition")}
        self.ledger, self._length = whole, length
        if whole.entries[-1].unfinished:
            if whole.count(SAMPLING) <= plan.trials and whole.refined <= plan.refine:
                self.ledger, self._length = records.read_ledger(directory, stored, to_resume=True)
                dropped = list(enumerate(whole.entries))[len(self.ledger.entries) :]
                self.unfinished = [(whole.designs_of(at), entry.batch, bool(entry.ids)) for at, entry in dropped]
            else:  # With a lower budget the search would not propose the unfinished batch again.
                self._length = self._rewrite({})
        return True

    def _refusal(self, changed: list[str]) -> StudyError:
        more = len(changed) - _MOST_LISTED_EDITS
        return StudyError(
            f"the study has changed since the results in '{self.directory}' were made:\n  "
            + "\n  ".join(changed[:_MOST_LISTED_EDITS] + [f"and {more} more"] * (more > 0))
            + "\nAdd --update to carry the results over, use another folder with --out, or undo the change. "
            + f"The study as it was run is in '{self.directory / records.STUDY_FOLDER}'."
        )

    def _study_files(self) -> dict[str, bytes]:
        contents = self.space.problem.files.contents
        return {f"{records.STUDY_FOLDER}/{file['path']}": contents[key] for key, file in self.manifest["files"].items()}

    def _follow(self, length: int, anew: bool = False) -> None:
        self.file = LineFile(self.directory / records.EVALUATIONS, length)
        self.journal = Journal(self.directory, self.manifest["name"], self.ledger, anew)

    def _manifest_text(self) -> bytes:
        return json.dumps(self.manifest, indent=1).encode() + b"\n"

    def save(self, **changes: Any) -> None:
        self.manifest |= changes
        replace_file(self.directory / records.MANIFEST, self._manifest_text())

    def remark(self, sentence: str) -> None:
        self.save(remarks=[*self.manifest.get("remarks", ()), sentence])

    def commit(self, entry: Entry) -> None:
        self.file.append(records.entry_line(entry))
        self.ledger.add(entry)
        if entry.ids:
            self.journal.rewrite()
        else:
            self.journal.catch_up()

    def end_search(self, finished: bool) -> None:
        """Settle the unfinished entries that the search has not replaced: a finished one has no use for them."""
        if finished:
            self.file.append(b"")
        elif self.unfinished and self.file.length == self._length:
            self.ledger = records.read_ledger(self.directory, self.manifest)[0]

    def adopt(self, ledger: Ledger, remark: str) -> None:
        """Put the updated results in the place of the earlier ones."""
        self.manifest["remarks"] = [remark]
        lines = b"".join(map(records.entry_line, _entries(ledger, {})))
        files = {records.MANIFEST: self._manifest_text(), records.EVALUATIONS: lines, **self._study_files()}
        replace_results(self.directory, files)
        self.ledger, self.earlier = ledger, None
        self._follow(len(lines), anew=True)

    def amend(self, batches: Mapping[int, Batch]) -> None:
        """Replace the results of some entries, by their positions. Every design keeps its id.

        The entries that hold only notes go: what a stage concluded from the old results, it must conclude again.
        """
        (self.directory / self.journal.path.name).unlink(missing_ok=True)  # Or a kill would leave it out of date.
        self._follow(self._rewrite(batches), anew=True)

    def _rewrite(self, batches: Mapping[int, Batch]) -> int:
        old = self.ledger
        entries = [entry for entry in _entries(old, batches) if len(entry.batch.objectives) or not batches]
        lines = b"".join(map(records.entry_line, entries))
        replace_file(self.directory / records.EVALUATIONS, lines)
        self.ledger = Ledger(old.axes, old.objectives, old.limits)
        for entry in entries:
            self.ledger.add(entry)
        return len(lines)


def _entries(ledger: Ledger, batches: Mapping[int, Batch]) -> list[Entry]:
    """The ledger's entries with their designs, as finished, and with some of their results replaced."""
    return [
        dataclasses.replace(
            entry,
            designs=entry.designs if entry.ids else ledger.designs_of(at),
            batch=batches.get(at, entry.batch),
            unfinished=False,
        )
        for at, entry in enumerate(ledger.entries)
    ]


def _has_other_files(directory: Path) -> bool:
    return directory.is_dir() and any(not entry.name.startswith(".") for entry in directory.iterdir())
