"""What is worked out about the front once the search is over. It is kept in the folder, because some takes seconds."""

import contextlib
import json
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from designer.language.errors import DesignerError
from designer.models.sections import as_data
from designer.results.disk import read_notes, replace_file
from designer.results.run import APPRAISALS as APPRAISALS_FILE
from designer.results.run import Run
from designer.search.driver import Progress
from designer.workers.appraising import APPRAISALS
from designer.workers.pool import Pool, TimeIsUp
from designer.workers.tasks import NOT_EXPLAINED, unexplained

EXPLANATIONS = "explanations.json"
MOST_EXPLAINED = 200
MOST_APPRAISED = 500  # as many as the report shows
MOST_SECONDS = 60.0  # for explanations
MOST_ROWS = 40
_SAME_FIGURE = 1e-6


def _by_interest(run: Run) -> list[int]:
    """Baselines, the knee and the ends first; then the front at ever closer spacing."""
    shown = run.shown.tolist()
    spread = sorted(range(len(shown)), key=lambda at: (0 < at < len(shown) - 1, -(at & -at)))
    designs = [*run.baselines.values(), *([] if run.knee is None else [run.knee]), *(shown[at] for at in spread)]
    return [design for design in dict.fromkeys(designs) if design not in run.ledger.errors]


def appraise_front(run: Run, pool: Pool, progress: Progress) -> None:
    """Each is stored as it comes, so a stop loses none. One that failed is tried again."""
    ledger, path = run.ledger, run.directory / APPRAISALS_FILE
    stored, saved = read_notes(path), time.monotonic()
    designs = _by_interest(run)[:MOST_APPRAISED] if len(run.front) else []
    for kind in run.manifest["appraisals"]:
        keys, earlier = {design: run.key(design) for design in designs}, stored.get(kind, {})
        found = stored[kind] = {key: earlier[key] for key in keys.values() if key in earlier}
        missing = [
            design for design, key in keys.items() if isinstance(found.get(key, {"error": ""}).get("error"), str)
        ]
        calls = [("appraise", (kind, ledger.designs[design], design in ledger.rechecked)) for design in missing]
        try:
            for done, (position, result) in enumerate(pool.each(calls, APPRAISALS[kind].most_seconds), 1):
                found[keys[missing[position]]] = {"error": result} if isinstance(result, str) else result
                progress(APPRAISALS[kind].stage, done, len(calls))
                if time.monotonic() > saved + 1:
                    replace_file(path, _as_text(stored))
                    saved = time.monotonic()
        finally:
            replace_file(path, _as_text(stored))


def _as_text(notes: dict[str, Any]) -> str:
    """Unlike in strict JSON, an infinite figure stays a number."""
    return json.dumps(notes, default=lambda array: array.tolist())


def explain_front(run: Run, pool: Pool | None, progress: Progress) -> dict[int, Any]:
    """The stored explanations, and with a pool new ones until a minute has passed."""
    path = run.directory / EXPLANATIONS
    keys = {design: run.key(design) for design in _by_interest(run)[:MOST_EXPLAINED]}
    stored = read_notes(path)
    missing = [design for design, key in keys.items() if key not in stored]
    failed: dict[int, Any] = {}  # Shown but not kept, since the cause may pass.
    if pool and missing:
        try:
            for done, (design, found) in enumerate(_explanations(run, pool, missing), 1):
                progress("Explaining", done, len(missing))
                if "study" in found and found["study"][0].title == NOT_EXPLAINED:
                    failed[design] = as_data(found)
                else:
                    stored[keys[design]] = as_data(found, MOST_ROWS)
        finally:
            with contextlib.suppress(DesignerError):  # Only a cache: the folder may be read-only.
                replace_file(path, json.dumps({key: stored[key] for key in keys.values() if key in stored}))
    return {design: stored[key] for design, key in keys.items() if key in stored} | failed


def _explanations(run: Run, pool: Pool, designs: list[int]) -> Iterator[tuple[int, dict[str, list[Any]]]]:
    ledger = run.ledger
    if run.outdated:
        corrected = _corrected(run, pool, designs)
        reason = "This version of Designer gives other figures for the design. `designer run` works them out again."
        yield from ((design, unexplained(reason)) for design, differs in corrected.items() if differs)
        designs = [design for design, differs in corrected.items() if not differs]
    calls = [("explain", (ledger.designs[design], design in ledger.rechecked)) for design in designs]
    for position, found in pool.each(calls, MOST_SECONDS):
        yield designs[position], unexplained(found) if isinstance(found, str) else found


def _corrected(run: Run, pool: Pool, designs: list[int]) -> dict[int, bool]:
    """Whether this version's objectives differ from the stored ones, for as many designs as half the time allows."""
    ledger, found, until = run.ledger, {}, time.monotonic() + MOST_SECONDS / 2
    with contextlib.suppress(TimeIsUp):
        for design in designs:
            if time.monotonic() < until:
                now = pool.evaluate(ledger.designs[[design]], strict=design in ledger.rechecked).objectives[0]
                found[design] = not np.allclose(now, ledger.values[design], _SAME_FIGURE, 0)
    return found
