"""The data of `report.html`: the front among the other designs, and the reasons for each design's number."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from designer.models.sections import BASIS, WARNINGS, Curve, Plot, Section, Table, as_data
from designer.report import conditions, summaries
from designer.report.formats import briefly
from designer.report.pages import MOST_PAGE_ROWS, write_page
from designer.report.review import Explanation, Review, titled
from designer.report.terminal import evenly
from designer.results.run import Run

MOST_FRONT_DESIGNS = 500
MOST_CLOUD_DESIGNS = 800


def write_report(path: Path, runs: Sequence[Run], explanations: Sequence[dict[int, Any]]) -> None:
    title = " and ".join(dict.fromkeys(run.manifest["name"] for run in runs))
    data, explained = [], list[Any]()
    for run, found in zip(runs, explanations):
        data.append(_run_data(run, found, len(runs)))
        for design in (design for design in found if design in data[-1]["designs"]):
            data[-1]["designs"][design]["explanation"] = len(explained)
            explained.append(_groups(design, found[design]))
    write_page(path, title, {"runs": data}, explained)


def _groups(design: int, explanation: Explanation) -> list[Any]:
    """What the first screen has is left out."""
    groups = []
    for model, sections in explanation.items():
        shown = [each for each in sections if each["title"] not in (BASIS, WARNINGS)]
        groups += conditions.grouped(
            shown, f"Why design {design} gets its number: {model}", f"design {design}: {model}"
        )
    return groups


def _thinned(run: Run, ids: np.ndarray, most: int) -> np.ndarray:
    """One design for each cell of a grid over the objectives, coarser until few enough are left."""
    if len(ids) > most:
        points = run.ledger.scaled(ids)
        points = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-300)
        for cells in (400, 200, 100, 50) if points.shape[1] == 2 else ():
            _, first = np.unique((points * cells).astype(int) @ [cells + 1, 1], return_index=True)
            ids, points = ids[first], points[first]
            if len(ids) <= most:
                break
    return np.array(evenly(ids.tolist(), most), int)


def _next_step(run: Run, design: int, following: int) -> Table:
    ledger = run.ledger
    here, there = ledger.choices_made(design), ledger.choices_made(following)
    rows = []
    for objective, old, new in zip(ledger.objectives, *ledger.values[[design, following]].tolist()):
        verb = "buys" if (new > old) == objective.maximize else "costs"
        change = briefly(abs(new - old))
        if objective.log and min(old, new) > 0 and max(old, new) / min(old, new) >= 1.1:
            change = f"{max(old, new) / min(old, new):.3g} times"
        rows.append(
            [objective.label, old, new, f"{verb} {change} {'more' if new > old else 'less'}" if new != old else "same"]
        )
    rows += [[name, here[name], there[name], ""] for name in here if here[name] != there[name]]
    return Table(f"Next step: design {following}", ["", "here", "next", ""], rows)


def _is_trusted(run: Run, review: Review, explanations: dict[int, Any]) -> bool:
    """Whether the front is known to be the true one, with nothing left undone or in doubt."""
    front = run.front.tolist()
    rechecked = not run.manifest["recheck"] or all(design in run.ledger.rechecked for design in front)
    doubts = review.stress.worse or review.stress.errors or run.unappraised("stress") or run.outdated
    explained = [table for each in explanations.values() for _, table in titled(each, WARNINGS)]
    warned = any(table["rows"] for table in explained) if explained else run.warnings()
    return not warned and run.status in ("exact", "proved") and bool(front) and rechecked and not doubts


def _run_data(run: Run, explanations: dict[int, Any], compared: int) -> dict[str, Any]:
    ledger, names = run.ledger, summaries.varied(run)
    kept = {*evenly(run.shown.tolist(), MOST_FRONT_DESIGNS // compared), *explanations, run.knee}
    front = [design for design in run.shown.tolist() if design in kept]
    following = dict(zip(run.front.tolist(), run.front.tolist()[1:]))
    others = np.setdiff1d(np.flatnonzero(~np.isnan(ledger.values).any(axis=1)), run.front)
    most = min(MOST_CLOUD_DESIGNS, 100_000 // max(1, len(names))) // compared
    clouds = [_thinned(run, others[ledger.feasible[others] == state], most).tolist() for state in (True, False)]
    designs: dict[int, dict[str, Any]] = {}
    review, tallied = Review(run), summaries.tallied(run)
    for design in {*front, *clouds[0], *clouds[1], *run.baselines.values()}:
        parameters = ledger.choices_made(design)
        designs[design] = {"values": ledger.values[design], "parameters": [parameters[name] for name in names]}
        if violations := ledger.violations(design):
            designs[design]["violations"] = violations
    for design in {*front, *run.baselines.values()}:
        steps = [_next_step(run, design, following[design])] if design in following else []
        designs[design] |= {
            "tally": summaries.tally(ledger.choices_made(design), tallied),
            "rechecked": design in ledger.rechecked,
            "outputs": ledger.outputs(design),
            "next": as_data({"": steps})[""],
            "bands": [review.bands.band(design, label) for label in run.labels],
            "review": review.of(design, explanations.get(design)),
        }
    history = list(zip(*run.convergence)) or [(), ()]
    note = "Each objective is scaled from 0 to 1 over all designs that were ever on the front; the reference is 1.1."
    growth = Plot("Convergence", "evaluations", "hypervolume", [Curve("", history[0], history[1])], True, note=note)
    sections: list[Section] = [
        *summaries.search_tables(run),
        growth,
        summaries.influence_table(run),
        summaries.run_facts(run),
    ]
    return {
        "name": run.manifest["name"],
        "description": run.manifest["description"],
        "folder": run.directory.resolve().name,
        "status": summaries.status_lines(run),
        "trusted": _is_trusted(run, review, explanations),
        "thinned": len(front) < len(run.shown) or sum(map(len, clouds)) < len(others),
        "objectives": run.manifest["objectives"],
        "axes": [axis for axis in run.manifest["axes"] if axis["name"] in names],
        "tallied": tallied,
        "requirements": run.manifest["requirements"],
        "feasible": bool(len(run.front)),
        "front": front,
        "dominated": clouds[0],
        "infeasible": clouds[1],
        "baselines": run.baselines,
        "knee": run.knee,
        "stressed": [design for design in review.stress.worse if design in designs],
        "alike": [pair for pair in review.bands.alike if designs.keys() >= set(pair)],
        "designs": designs,
        "findings": as_data({"": summaries.front_tables(run)}, MOST_PAGE_ROWS)[""],
        "sections": as_data({"": sections}, MOST_PAGE_ROWS)[""],
    }
