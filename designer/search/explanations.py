"""The explanations of a front's designs, kept in the results folder because some take seconds."""

import contextlib
import json
import time
from typing import Any

from designer.language.errors import DesignerError
from designer.models.sections import as_data
from designer.results.disk import replace_file
from designer.results.run import Run
from designer.search.driver import Progress
from designer.workers.pool import Pool

FILE = "explanations.json"
MOST_DESIGNS = 200
MOST_SECONDS = 60.0
MOST_ROWS = 40


def explain_front(run: Run, pool: Pool | None, progress: Progress) -> dict[int, Any]:
    """Baselines and the knee first, then ever more of the front, until a minute has passed. No pool, no new ones."""
    ledger, path = run.ledger, run.directory / FILE
    stored: dict[str, Any] = {}
    with contextlib.suppress(OSError, ValueError):
        stored = json.loads(path.read_bytes())
    shown = run.shown.tolist()
    spread = sorted(range(len(shown)), key=lambda at: (0 < at < len(shown) - 1, -(at & -at)))
    wanted = [*run.baselines.values(), *([] if run.knee is None else [run.knee]), *(shown[at] for at in spread)]
    keys = {each: f"{each}{' rechecked' * (each in ledger.rechecked)}" for each in wanted if each not in ledger.errors}
    keys = dict(list(keys.items())[:MOST_DESIGNS])
    missing = [design for design, key in keys.items() if key not in stored]
    deadline, before = time.monotonic() + MOST_SECONDS, len(missing)
    while pool and missing and time.monotonic() < deadline:
        progress("Explaining", before - len(missing), before)
        now, missing = missing[: 2 * pool.width], missing[2 * pool.width :]
        found = pool.explain([(ledger.designs[design], design in ledger.rechecked) for design in now])
        stored |= {keys[design]: as_data(explanation, MOST_ROWS) for design, explanation in zip(now, found)}
    if len(missing) < before:
        with contextlib.suppress(DesignerError):  # Only a cache: the folder may be read-only.
            replace_file(path, json.dumps({key: stored[key] for key in keys.values() if key in stored}))
    return {design: stored[key] for design, key in keys.items() if key in stored}
