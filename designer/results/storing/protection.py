"""No output is written over a study's input or a stored result."""

import contextlib
import os
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from designer.language.errors import DesignerError, StudyError
from designer.results import records
from designer.results.storing import outcomes
from designer.results.storing.replacing import DERIVED, EARLIER
from designer.results.storing.signatures import content_digest
from designer.study.problem import Problem

_WRITTEN_BY_A_RUN = (records.MANIFEST, records.EVALUATIONS, outcomes.FILE, ".lock", *DERIVED)
_STORED = (*_WRITTEN_BY_A_RUN, records.STUDY_FOLDER, records.UPDATED, EARLIER)
SWEPT = ("sweep.csv", "sweep.html")
_NEVER_AN_OUTPUT = (".yaml", ".yml", ".py", ".fmu", ".mat")  # Such a file is an input, if only of another study.


def inputs_of(problem: Problem) -> list[Path]:
    return [Path(problem.source.folder, key) for key in problem.files.contents]


def refuse_overwriting(
    option: str,
    path: Path,
    inputs: Iterable[Path] = (),
    folders: Iterable[Path] = (),
    own: Collection[Path] = (),
    sweeping: bool = False,
) -> None:
    """`folders` are the results that the command reads; it may write its `own` files there."""
    if any(_same(path, each) for each in own):
        return
    if any(_same(path, each) for each in inputs) or any(_was_read_by(path, folder) for folder in folders):
        what = "an input of the study"
    elif folder := _holder(path):
        what = f"part of the results in '{folder}'"
    elif not sweeping and path.name in SWEPT and all(path.with_name(name).exists() for name in SWEPT):
        what = "part of a sweep's results"
    elif path.suffix.lower() in _NEVER_AN_OUTPUT and path.is_file() and path.stat().st_size:
        what = f"a {path.suffix} file that a study may need"
    else:
        return
    raise StudyError(f"{option}: '{path}' is {what}, so nothing was written. Choose another name.")


def refuse_inputs_among_results(problem: Problem, directory: Path) -> None:
    for path in inputs_of(problem):
        if any(_same(path, directory / name) for name in _WRITTEN_BY_A_RUN) or _inside(path, directory / EARLIER):
            raise StudyError(f"--out: the run would write over '{path}', which the study reads. Copy it elsewhere.")
    if not (directory / records.MANIFEST).exists() and (folder := _holder(directory)):
        raise StudyError(f"--out: '{directory}' is part of the results in '{folder}'. Choose another folder.")


def _same(one: Path, other: Path) -> bool:
    with contextlib.suppress(OSError):
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _inside(path: Path, folder: Path) -> bool:
    return Path(os.path.realpath(folder)) in Path(os.path.realpath(path)).parents


def _holder(path: Path) -> Path | None:
    """The results folder of which the path is a stored part, whichever way a link leads to it."""
    for spelling in (Path(os.path.realpath(path)), Path(os.path.realpath(path.parent), path.name)):
        for folder in spelling.parents:
            # Names are folded, since some file systems ignore case.
            if spelling.relative_to(folder).parts[0].lower() in _STORED and _is_results_folder(folder):
                return folder
    return None


def _is_results_folder(folder: Path) -> bool:
    if (folder / records.MANIFEST).is_file():
        with contextlib.suppress(DesignerError):
            return (folder / records.EVALUATIONS).exists() or "identity" in records.read_manifest(folder)
    return False


def _was_read_by(path: Path, folder: Path) -> bool:
    """Whether the path is where the run's study lay, or holds what one of its files held."""
    if not path.is_file():
        return False
    manifest = records.read_manifest(folder)
    if any(_same(path, each) for each in _origins(folder, manifest)):
        return True
    return content_digest(path.read_bytes()) in {file["sha256"] for file in manifest["files"].values()}


def _origins(folder: Path, manifest: dict[str, Any]) -> Iterator[Path]:
    origin = folder / manifest["origin"] if "origin" in manifest else Path()  # Format 1 does not say.
    return (origin / key for key in manifest["files"])
