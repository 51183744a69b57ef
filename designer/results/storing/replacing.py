"""Replaces a folder's results by those of an update, such that a kill at any moment leaves the old or the new, whole.

The new results are written aside, and one rename puts them in force. They are then copied into place, and a second
rename ends that. Between the two, readers take them from where they were written, and the next run copies them again.
"""

import contextlib
import json
import shutil
from collections.abc import Mapping
from pathlib import Path

from designer.results import records
from designer.results.disk import replace_file, writing
from designer.results.storing.signatures import content_digest

EARLIER = "before-update"
DERIVED = (
    "report.html",
    "front.csv",
    "trials.csv",
    "hypervolume.csv",
    "journal.log",
    "explanations.json",
    "appraisals.json",
)
_ASIDE = ".updating"


def replace_results(directory: Path, files: Mapping[str, bytes]) -> None:
    """`files` are the new results, by their paths in the folder. The old ones stay, as a folder of their own."""
    aside = directory / _ASIDE
    with writing(directory):
        shutil.rmtree(aside, ignore_errors=True)
        study = [
            f"{records.STUDY_FOLDER}/{file['path']}" for file in records.read_manifest(directory)["files"].values()
        ]
        for name in (records.MANIFEST, records.EVALUATIONS, *study, *DERIVED):
            if (directory / name).is_file():
                replace_file(aside / EARLIER / name, (directory / name).read_bytes())
        for name, content in files.items():
            replace_file(aside / name, content)
        aside.rename(directory / records.UPDATED)
    finish_replacing(directory)


def finish_replacing(directory: Path) -> None:
    """Safe to repeat. With no update in force it only clears away an unfinished one."""
    updated = directory / records.UPDATED
    with writing(directory):
        shutil.rmtree(directory / _ASIDE, ignore_errors=True)
        if not updated.is_dir():
            return
        if (updated / EARLIER).is_dir():
            _remove_outdated(directory, updated)
            shutil.rmtree(directory / EARLIER, ignore_errors=True)
            (updated / EARLIER).rename(directory / EARLIER)
        for path in sorted(updated.rglob("*")):
            if path.is_file():
                replace_file(directory / path.relative_to(updated), path.read_bytes())
        updated.rename(directory / _ASIDE)
        shutil.rmtree(directory / _ASIDE)


def _remove_outdated(directory: Path, updated: Path) -> None:
    """What derives from the old results, and their copy of the study. A file that a user has put there stays."""
    for name in DERIVED:
        (directory / name).unlink(missing_ok=True)
    for file in json.loads((updated / EARLIER / records.MANIFEST).read_bytes())["files"].values():
        path = directory / records.STUDY_FOLDER / file["path"]
        inside = (directory / records.STUDY_FOLDER).resolve() in path.resolve().parents
        with contextlib.suppress(OSError):
            if inside and content_digest(path.read_bytes()) == file["sha256"]:
                path.unlink()
