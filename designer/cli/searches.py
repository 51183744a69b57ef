"""The commands that search, and that show what a search stored."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from designer.cli.common import (
    Folder,
    Json,
    Settings,
    StudyFile,
    assignments,
    load_problem,
    print_json,
    progress_bar,
    warn,
)
from designer.language.errors import StudyError

MOST_PRINTED_DESIGNS = 40


def _seconds(text: str) -> float:
    from designer.language.expression import Expression, Rule

    try:
        return Expression(text, Rule(low=0, above=True, unit="seconds")).number({})
    except (ValueError, StudyError):
        raise StudyError(f"--timeout: '{text}' is no length of time. Give seconds, or a unit as in 5min.") from None


def run(
    study: StudyFile,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder. Default: results/NAME.")] = None,
    trials: Annotated[int | None, typer.Option(help="Designs that Optuna samples.")] = None,
    refine: Annotated[int | None, typer.Option(help="At most this many more evaluations near the front.")] = None,
    timeout: Annotated[str | None, typer.Option(metavar="T", help="Stop after this long: 90, 5min, 2h.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same front.")] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes. Default: all cores, if it pays.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Search a study, or resume its search, and print the front."""
    problem = load_problem(study, settings)

    from designer.report import summaries
    from designer.report.terminal import evenly, render
    from designer.results.folders import default_folder
    from designer.running import REPORT, run_into_folder
    from designer.study.plan import Plan

    plan, seconds = Plan.of(problem, trials, refine, seed), _seconds(timeout) if timeout else None
    with progress_bar() as progress:
        done = run_into_folder(
            problem, plan, out or default_folder(problem.name), seconds, workers, scheduler, progress
        )
    if json:
        warn(done.warnings())
        print_json(summaries.run_json(done))
    else:
        table = summaries.front_table(done, evenly(done.shown.tolist(), MOST_PRINTED_DESIGNS), fold=True)
        if len(table.rows) < len(done.shown):
            table.note += f" {len(table.rows)} of {len(done.shown)} designs; `designer front` prints all."
        closing = [*summaries.status_lines(done), f"Results: {done.directory}", f"Report: {done.directory / REPORT}"]
        parts = [render([table], None), render(summaries.side_tables(done), 12), "\n".join(closing)]
        print(*filter(None, parts), sep="\n\n")
    raise typer.Exit(1 if done.status == "interrupted" else 0 if len(done.front) else 3)


def front(
    directory: Folder,
    where: Annotated[list[str] | None, typer.Option(metavar="EXPR", help='Such as "unreliability <= 1e-4".')] = None,
    export: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Write .csv, .json or .xlsx.")] = None,
    json: Json = False,
) -> None:
    """Print, filter and export a stored front. The best in the first objective comes first."""
    from designer.report import summaries
    from designer.report.exports import export_front
    from designer.report.terminal import render
    from designer.results.run import Run

    stored = Run.open(directory)
    ids, others = stored.where(where or ())
    advice = "A design off the front may meet the condition and be better. To find it, add a constraint and run again."
    warn(f"'{name}' is no objective. {advice}" for name in others)
    for path in export or ():
        export_front(stored, ids, path)
    if json:
        print_json(summaries.run_json(stored, ids))
        return
    table = summaries.front_table(stored, (ids if len(stored.front) else stored.shown).tolist(), fold=True)
    if where:
        table.note += f" {len(ids)} of the {len(stored.front)} designs on the front meet the condition."
    print(render([table], None), "", *summaries.status_lines(stored), sep="\n")


def _grid(name: str, text: str) -> list[Any]:
    import numpy as np

    from designer.language.expression import Expression, Rule

    if ":" not in text:
        return [value.strip() for value in text.split(",")]
    parts = text.removesuffix(":log").split(":")
    try:
        rules = (Rule(low=-1e300), Rule(low=-1e300), Rule(low=1, high=10_000, whole=True))
        low, high, count = (Expression(part, rule).number({}) for part, rule in zip(parts, rules, strict=True))
        if text.endswith(":log") and min(low, high) <= 0:
            raise ValueError("a logarithmic range must be positive")
    except (ValueError, StudyError):
        forms = "LOW:HIGH:COUNT, LOW:HIGH:COUNT:log with positive ends, or a,b,c"
        raise StudyError(f"--over {name}: cannot read '{text}'. Write {forms}.") from None
    points = (np.geomspace if text.endswith(":log") else np.linspace)(low, high, round(count))
    return [float(f"{point:.12g}") for point in points]


def sweep(
    study: StudyFile,
    over: Annotated[list[str], typer.Option(metavar="NAME=LOW:HIGH:COUNT", help="Or NAME=a,b,c. Once or twice.")],
    optimize: Annotated[bool, typer.Option("--optimize", help="Search the other parameters at each point.")] = False,
    show: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Default: the objectives.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME-sweep.")] = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Evaluate a study over one or two parameters or values, and plot it."""
    from designer.report.sweeps import sweep_table, write_sweep
    from designer.report.terminal import render
    from designer.results.folders import default_folder
    from designer.search import sweep as sweeping

    problem = load_problem(study, settings)
    grids = {name: _grid(name, text) for name, text in assignments("--over", over).items()}
    with progress_bar() as progress:
        result = sweeping.sweep(problem, grids, optimize, show or (), progress)
    out = out or Path(f"{default_folder(problem.name)}-sweep")
    write_sweep(result, problem.name, out)
    warn(result.warnings)
    if json:
        print_json({"directory": str(out), "over": result.names, "rows": result.rows})
    else:
        print(f"{render([sweep_table(result)], None)}\n\nTable: {out / 'sweep.csv'}\nPlots: {out / 'sweep.html'}")


def report(
    directories: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Results folders.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: DIR/report.html or comparison.html.")
    ] = None,
    json: Json = False,
) -> None:
    """Write the HTML report of one run, or a comparison of several."""
    from designer.running import REPORT, report_on

    out = out or (directories[0] / REPORT if len(directories) == 1 else Path("comparison.html"))
    with progress_bar() as progress:
        report_on(directories, out, progress)
    print_json({"report": str(out)}) if json else print(f"Report: {out}")


def dashboard(directory: Folder, port: Annotated[int, typer.Option(min=1, max=65535)] = 8080) -> None:
    """Open a run in optuna-dashboard, on this machine only."""
    from designer.language.errors import import_extra
    from designer.results.journal import following
    from designer.results.records import read_manifest

    read_manifest(directory)
    server = import_extra("optuna_dashboard", "dashboard", "designer dashboard")
    print(f"Dashboard: http://127.0.0.1:{port}/ (Ctrl-C ends it)", file=sys.stderr, flush=True)
    server.run_server(following(directory), host="127.0.0.1", port=port)
