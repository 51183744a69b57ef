"""What is said about a run, as tables and plain data, for the terminal and the report alike."""

import shlex
from collections import Counter
from typing import Any

import numpy as np

from designer.models.sections import Table
from designer.report.bands import Bands
from designer.report.formats import for_reading
from designer.report.stress import Stress
from designer.results import findings, records
from designer.results.run import STATUS, Run

MOST_PARAMETER_COLUMNS = 8
MOST_LISTED_CHOICES = 16
MOST_REASONS = 10


def run_json(run: Run, ids: np.ndarray | None = None) -> dict[str, Any]:
    found = {
        "directory": str(run.directory),
        "trials": run.trials,
        "evaluations": run.evaluations,
        "exact": run.status == "exact",
        "status": run.status,
        "failed": len(run.ledger.errors),
        "front": [run.design(design) for design in (run.front if ids is None else ids).tolist()],
    }
    if not len(run.front):
        found["nearest"] = [
            run.design(each) | {"violations": run.ledger.violations(each)} for each in run.shown.tolist()
        ]
    if run.manifest["recheck"]:
        found["rechecked"] = all(design in run.ledger.rechecked for design in run.front.tolist())
        found["fallen"] = [run.design(design) for design in run.fallen()]
    if bound := findings.bound(run.ledger):
        found["bound"] = bound
    if short := findings.short(run.ledger):
        found["short"] = short
    if run.baselines:
        found["baselines"] = {label: run.design(design) for label, design in run.baselines.items()}
    return found


def varied(run: Run) -> list[str]:
    return [axis.name for axis in run.ledger.axes if axis.size > 1]


def tallied(run: Run) -> list[str]:
    """Choices that are too many to list for each design of a front, such as the hosts of a cabinet's applications."""
    choices = [axis.name for axis in run.ledger.axes if axis.size > 1 and axis.kind == "choice"]
    return choices if len(choices) > MOST_LISTED_CHOICES else []


def tally(design: dict[str, Any], names: list[str]) -> str:
    counts = Counter(for_reading(design[name], 4) for name in names if design[name] is not None)
    return ", ".join(f"{value} ({count})" for value, count in sorted(counts.items()))


def in_words(amounts: dict[str, Any], joint: str = "=") -> str:
    return ", ".join(f"{name}{joint}{for_reading(value, 4)}" for name, value in amounts.items() if value is not None)


def designs_table(run: Run, title: str, ids: list[int], fold: bool = False) -> Table:
    """With `fold`, many parameters share one column, which leaves out those that are the same in every row."""
    ledger, names, note = run.ledger, varied(run), ""
    designs = [ledger.choices_made(design) for design in ids]
    cells = [[design[name] for name in names] for design in designs]
    if fold and len(names) > MOST_PARAMETER_COLUMNS and ids:
        counted = tallied(run) if len(ids) > 1 else []
        listed = [name for name in names if name not in counted]
        same = {name: designs[0][name] for name in listed if len(ids) > 1 and len({d[name] for d in designs}) == 1}
        words = [[in_words({name: d[name] for name in listed if name not in same}), tally(d, counted)] for d in designs]
        cells = [["; ".join(filter(None, each))] for each in words]
        notes = [f"In all: {in_words(same)}."] * bool(in_words(same))
        notes += [f"In brackets: how many of {len(counted)} choices have that value. front.csv has each."] * bool(
            counted
        )
        names, note = ["parameters"], " ".join(notes)
    rows = [[design, *ledger.values[design].tolist(), *own] for design, own in zip(ids, cells)]
    table = Table(title, ["id", *run.labels, *names], rows, note)
    if not ledger.feasible[ids].all():
        verdicts = [ledger.errors.get(each, ("",))[0] or in_words(ledger.violations(each), " by ") for each in ids]
        table.columns = [*table.columns, "violates"]
        table.rows = [[*row, verdict] for row, verdict in zip(rows, verdicts)]
    return table


def front_table(run: Run, ids: list[int], fold: bool = False) -> Table:
    title = "Pareto front" if len(run.labels) > 1 else "Best design"
    return designs_table(run, title if len(run.front) else "No feasible design. The nearest", ids, fold)


def baselines_table(run: Run) -> Table:
    ledger, rows = run.ledger, []
    for label, design in run.baselines.items():
        own = ledger.minimised(design)
        better = run.front[(ledger.minimised(run.front) <= own + 1e-9 * np.abs(own)).all(axis=1)].tolist()
        verdict = "on the front" if design in better else f"matched or beaten by {', '.join(map(str, better[:6]))}"
        if not ledger.feasible[design]:
            verdict = ledger.errors.get(design, ("",))[0] or f"violates {in_words(ledger.violations(design), ' by ')}"
        rows.append([label, design, *ledger.values[design].tolist(), verdict])
    return Table("Baselines", ["baseline", "id", *run.labels, "verdict"], rows)


def fallen_table(run: Run) -> Table:
    ledger, rows = run.ledger, []
    for design in run.fallen():
        changes = zip(run.labels, run.first_objectives(design), ledger.values[design].tolist())
        moved = [f"{label} {for_reading(a, 4)} to {for_reading(b, 4)}" for label, a, b in changes if a != b]
        moved += [f"violates {label}" for label in ledger.violations(design)]
        rows.append([design, ledger.errors.get(design, ("; ".join(moved),))[0]])
    return Table("Designs that fell in the recheck", ["id", "what changed"], rows)


def front_tables(run: Run) -> list[Table]:
    """What is known of the front's designs beyond their objectives."""
    return [table for table in (Stress(run).table(), Bands(run).table(), baselines_table(run)) if table.rows]


def search_tables(run: Run) -> list[Table]:
    reasons = [[count, reason] for reason, count in run.failures()[:MOST_REASONS]]
    failures = Table("Designs that could not be evaluated", ["designs", "reason"], reasons)
    said = dict.fromkeys([*run.warnings(), *Bands(run).warnings()])
    note = "These may be of any design that was tried. `designer evaluate` gives one design's own."
    warnings = Table("Warnings", ["warning"], [[warning] for warning in said], note if run.warnings() else "")
    return [table for table in (fallen_table(run), failures, warnings) if table.rows]


def side_tables(run: Run) -> list[Table]:
    return [*front_tables(run), *search_tables(run)]


def status_lines(run: Run) -> list[str]:
    ledger = run.ledger
    failed, feasible = len(ledger.errors), int(ledger.feasible.sum())
    counts = (
        f"Trials: {run.trials:,}. Evaluations: {run.evaluations:,}. Designs: {len(run.front):,} on the front, "
        f"{feasible:,} feasible, {ledger.size - feasible - failed:,} infeasible, {failed:,} failed."
    )
    unbanded = len(run.unappraised("spread"))
    status = (
        "No design can be feasible: that is proved."
        if run.status == "proved" and not len(run.front)
        else STATUS[run.status]
    )
    lines = [counts, status, *findings.sentences(run.ledger), run.recheck_summary(), Stress(run).summary()]
    lines += [f"NO bands yet for {unbanded} of the front's designs."] * bool(unbanded)
    return [line for line in (*lines, *run.remarks()) if line]


def run_facts(run: Run) -> Table:
    manifest = run.manifest
    study = f"{records.STUDY_FOLDER}/{manifest['files'][manifest['entry']]['path']}"
    options = [word for key in ("trials", "refine", "seed") for word in (f"--{key}", str(manifest[key]))]
    options += [] if manifest.get("rechecks") is None else ["--rechecks", str(manifest["rechecks"])]
    options += [word for name, value in manifest["settings"].items() for word in ("--set", f"{name}={value}")]
    rows = [
        ["study", manifest["name"]],
        ["command, from the results folder", shlex.join(["designer", "run", study, "--out", "repeat", *options])],
        ["sampler", "none: enumerated" if run.ledger.counts["enumerate"] else manifest["sampler"]],
        ["evaluations", ", ".join(f"{phase} {count:,}" for phase, count in run.ledger.counts.items() if count)],
        ["status", " ".join(status_lines(run)[1:])],
        *(["versions", in_words(versions, " ")] for versions in manifest["versions"]),
        *([f"file {key}", f"SHA-256 {file['sha256']}"] for key, file in manifest["files"].items()),
        ["results format", str(manifest["format"])],
    ]
    return Table("To repeat this run", ["item", "value"], rows)


def influence_table(run: Run) -> Table:
    """The correlation ratio of each objective's rank with each parameter, corrected for chance."""
    ledger, rows = run.ledger, list[list[Any]]()
    ids = np.flatnonzero(~np.isnan(ledger.values).any(axis=1))[: max(run.trials, 200)][:20_000]
    ranks = [np.searchsorted(np.sort(column), column).astype(float) for column in ledger.values[ids].T]
    for axis, codes, on_front in zip(ledger.axes, ledger.designs[ids].T, ledger.designs[run.front].T):
        if axis.size == 1 or len(ids) < 3:
            continue
        if axis.kind != "choice" and axis.size > 10:
            codes = np.minimum(axis.to_unit(codes) * 10, 9).astype(int)
        groups = np.unique(codes, return_inverse=True)[1]
        sizes, shares = np.bincount(groups), []
        for rank in ranks:
            within = ((rank - (np.bincount(groups, rank) / sizes)[groups]) ** 2).sum() / max(1, len(ids) - len(sizes))
            shares.append(round(max(0.0, 1 - within / rank.var(ddof=1)), 2) if rank.var() else 0.0)
        values = [for_reading(axis.value(code), 4) for code in np.unique(on_front).tolist()]
        span = f"{values[0]} to {values[-1]}" if len(values) > 4 and axis.kind != "choice" else ", ".join(values[:8])
        rows.append([axis.name, *map(float, shares), span])
    rows.sort(key=lambda row: -max(row[1:-1]))
    note = (
        "The share of each objective's spread, by rank, that the parameter explains alone among the sampled designs. "
        "The search favours good designs, so this is a guide; `designer sweep` shows one parameter's effect exactly."
    )
    return Table("Which parameters matter", ["parameter", *run.labels, "on the front"], rows, note)
