"""The stored form of a run, format 2: `run.json`, and one line of `evaluations.jsonl` for each batch."""

import base64
import dataclasses
import hashlib
import json
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from designer.language.errors import Place, StudyError
from designer.results.disk import whole_lines
from designer.results.ledger import Entry, Ledger
from designer.study.axes import Axis
from designer.study.evaluation.batches import Batch
from designer.study.evaluation.goals import Objective
from designer.study.reading.source import Source

FORMAT = 2
MANIFEST = "run.json"
EVALUATIONS = "evaluations.jsonl"
STUDY_FOLDER = "study"
UPDATED = ".updated"  # whole new results, while they are being moved into place


def in_force(directory: Path) -> Path:
    """Where the folder's results are. A kill may have left an update safe, but not yet in place."""
    return directory / UPDATED if (directory / UPDATED).is_dir() else directory


def _packed(array: np.ndarray) -> Any:
    """Numbers as base64 of zlib of little-endian doubles, which is exact, compact and checksummed."""
    if array.dtype == object:
        return [value if isinstance(value, str) else [repr(value)] for value in array.tolist()]
    return base64.b64encode(zlib.compress(array.astype("<f8").tobytes(), 1)).decode()


def _unpacked(stored: Any, *shape: int) -> np.ndarray:
    if isinstance(stored, list):
        return np.array([value if isinstance(value, str) else float(value[0]) for value in stored], object)
    return np.frombuffer(zlib.decompress(base64.b64decode(stored)), "<f8").reshape(shape)


def entry_line(entry: Entry) -> bytes:
    batch = entry.batch
    record = {
        "phase": entry.phase,
        "count": len(batch.objectives),
        "ids": entry.ids,
        "note": entry.note,
        "errors": [[row, *reason] for row, reason in batch.errors.items()],
        "warnings": batch.warnings,
        "designs": _packed(entry.designs),
        "resting": None if entry.resting is None else _packed(entry.resting),
        "objectives": _packed(batch.objectives),
        "loads": _packed(batch.loads),
        "outputs": {name: _packed(column) for name, column in batch.outputs.items()},
    }
    if entry.unfinished:
        record["unfinished"] = True
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _entry(line: bytes, ledger: Ledger) -> Entry:
    record = json.loads(line)
    count = record["count"]
    batch = Batch(
        _unpacked(record["objectives"], count, len(ledger.objectives)),
        _unpacked(record["loads"], count, len(ledger.limits), 2),
        {name: _unpacked(column, count) for name, column in record["outputs"].items()},
        {row: (reason, bad_input) for row, reason, bad_input in record["errors"]},
        record["warnings"],
    )
    designs = _unpacked(record["designs"], 0 if record["ids"] else count, len(ledger.axes))
    resting = record["resting"] and _unpacked(record["resting"], *designs.shape) > 0
    return Entry(record["phase"], designs, batch, record["note"], record["ids"], resting, "unfinished" in record)


def read_manifest(directory: Path) -> dict[str, Any]:
    path = in_force(directory) / MANIFEST
    if not path.is_file():
        raise StudyError(f"'{directory}' is no results folder: it has no {MANIFEST}. `designer run` writes one.")
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise StudyError(
            f"this is damaged ({error}). Restore it, or run into a new folder.", Place(str(path))
        ) from None
    if newer:
        raise StudyError(f"these results have format {manifest['format']}. Upgrade Designer.", Place(str(path)))
    return manifest


def describe(ledger: Ledger) -> dict[str, Any]:
    """What it takes to read the evaluations without the study."""
    return {
        "axes": [dataclasses.asdict(axis) for axis in ledger.axes],
        "objectives": [dataclasses.asdict(objective) for objective in ledger.objectives],
        "limits": ledger.limits,
    }


def read_ledger(directory: Path, manifest: dict[str, Any], to_resume: bool = False) -> tuple[Ledger, int]:
    """The ledger, and the length of the file's part that it holds. Only the last line may be damaged.

    A ledger `to_resume` stops before the unfinished entries.
    """
    directory = in_force(directory)
    axes, objectives = [Axis(**a) for a in manifest["axes"]], [Objective(**o) for o in manifest["objectives"]]
    ledger, length, damaged = Ledger(axes, objectives, manifest["limits"]), 0, 0
    for number, line in enumerate(whole_lines(directory / EVALUATIONS), 1):
        if damaged:
            where = Place(str(directory / EVALUATIONS), damaged)
            raise StudyError("this line is damaged. Delete it and all after it; a run then redoes them.", where)
        try:
            entry = _entry(line, ledger)
        except (ValueError, KeyError, TypeError, zlib.error):
            damaged = number
        else:
            if entry.unfinished and to_resume:
                break
            ledger.add(entry)
            length += len(line)
    return ledger, length


def stored_source(directory: Path, manifest: dict[str, Any]) -> Source:
    """The study as it was run."""
    contents, directory = {}, in_force(directory)
    for key, file in manifest["files"].items():
        path = directory / STUDY_FOLDER / file["path"]
        contents[key] = path.read_bytes() if path.is_file() else b""
        if hashlib.sha256(contents[key]).hexdigest() != file["sha256"]:
            raise StudyError("this copy of the study was changed after the run. Restore it.", Place(str(path)))
    entry = directory / STUDY_FOLDER / manifest["files"][manifest["entry"]]["path"]
    return Source(str(entry.parent), manifest["entry"], contents, manifest["settings"])
