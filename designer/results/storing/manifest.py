"""What `run.json` says of a study, and how the study has changed since."""

import contextlib
import hashlib
import importlib.metadata
import json
import math
import os
import platform
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from designer.language.errors import DesignerError
from designer.language.readers.files import layout
from designer.results import records
from designer.results.ledger import Ledger
from designer.results.storing.signatures import code_signature, content_digest, model_signatures
from designer.study.plan import Plan
from designer.study.problem import Problem
from designer.study.space.designs import Space
from designer.version import __version__

_PACKAGES = ("optuna", "numpy", "scipy", "numba", "control")
# Mappings whose keys a user chooses, so that `description` there is no prose.
_USERS_NAMES = ("values", "constraints", "recheck", "--set", "inputs", "systems", "measures", "with")


def manifest_of(space: Space, plan: Plan, directory: Path) -> dict[str, Any]:
    problem, source = space.problem, space.problem.source
    versions = {"designer": __version__, "python": platform.python_version()}
    versions |= {package: importlib.metadata.version(package) for package in _PACKAGES}
    files = {
        key: {"path": path, "sha256": content_digest(problem.files.contents[key])}
        for key, path in layout(problem.files.contents).items()
    }
    manifest = {
        "format": records.FORMAT,
        "code": code_signature(),
        "signatures": model_signatures(problem),
        "edition": uuid.uuid4().hex,
        "name": problem.name,
        "description": problem.spec.description,
        "entry": source.entry,
        "origin": _relative(source.folder or ".", directory),
        "files": files,
        "settings": dict(source.settings),
        **budgets(plan),
        "seed": plan.seed,
        "sampler": plan.sampler,
        "versions": [versions],
        "recheck": {name: value.text or value.tree.value for name, value in problem.spec.recheck.items()},
        "kept_from_recheck": problem.kept_from_recheck,
        "baselines": {label: design.tolist() for label, design in space.baselines().items()},
        "requirements": problem.requirement_lines(),
        **records.describe(Ledger(space.axes, problem.objectives, problem.limits)),
        "identity": _identity(problem, plan.seed),
    }
    return json.loads(json.dumps(manifest))


def budgets(plan: Plan) -> dict[str, Any]:
    rechecks = None if plan.rechecks == math.inf else plan.rechecks
    return {"trials": plan.trials, "refine": plan.refine, "rechecks": rechecks}


def _relative(folder: str, directory: Path) -> str:
    try:
        return Path(os.path.relpath(Path(folder).resolve(), directory.resolve())).as_posix()
    except ValueError:  # on another drive
        return Path(folder).resolve().as_posix()


def fingerprint(problem: Problem, seed: int) -> str:
    """Tells apart the versions of a study whose results may not be mixed."""
    return hashlib.sha256(json.dumps(_identity(problem, seed)).encode()).hexdigest()[:8]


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
        "file": {key: content_digest(data)[:16] for key, data in named.items()},
    }


def edits(directory: Path, stored: dict[str, Any], fresh: dict[str, Any], named_sampler: str) -> list[str]:
    """What the user has changed since the stored results were made, in words."""
    identity, same_code = stored["identity"], stored.get("code") == fresh["code"]
    if not same_code:  # It may have read the same files differently, which is no edit.
        with contextlib.suppress(DesignerError):
            problem = Problem(records.stored_source(directory, stored))
            identity = json.loads(json.dumps(_identity(problem, stored["seed"])))
    found = list(_differences(identity, fresh["identity"], ""))
    if same_code and not found and any(stored[key] != fresh[key] for key in ("axes", "objectives", "limits")):
        found.append("the order of the parameters, choices, objectives or constraints")
    if named_sampler not in ("auto", stored["sampler"]):
        found.append(f"search.sampler: {stored['sampler']} is now {named_sampler}")
    return found


def _differences(old: Any, new: Any, path: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old | new:
            prose = key == "description" and isinstance(old.get(key, new.get(key)), str)
            if not prose or path.rpartition(".")[2] in _USERS_NAMES:
                joint = " " if path in ("--set", "file") else "."
                yield from _differences(old.get(key), new.get(key), f"{path}{joint}{key}".lstrip("."))
    elif old != new:
        change = "is new" if old is None else "is gone" if new is None else f"was {old!s:.50} and is now {new!s:.50}"
        yield f"{path} {'has other contents' if path.startswith('file ') and old and new else change}"
