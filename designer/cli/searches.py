"""The commands that search, and that show what a search stored."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from designer.cli.common import (
    Folder,
    Json,
    Scheduler,
    Settings,
    StudyFile,
    Workers,
    assignments,
    load_problem,
    print_json,
    seconds,
    warn,
)
from designer.cli.progress import watching
from designer.language.errors import DesignerError

if TYPE_CHECKING:
    from designer.results.run import Run

MOST_PRINTED_DESIGNS = 40


def run(
    study: StudyFile,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="The results folder. Default: results/NAME.")] = None,
    trials: Annotated[
        int | None, typer.Option(help="Designs that Optuna samples. Default: the study's, or chosen from its size.")
    ] = None,
    refine: Annotated[int | None, typer.Option(help="At most this many more evaluations near the front.")] = None,
    rechecks: Annotated[int | None, typer.Option(help="At most this many designs are rechecked.")] = None,
    update: Annotated[bool, typer.Option("--update", help="Carry the folder over to the edited study.")] = False,
    timeout: Annotated[str | None, typer.Option(metavar="T", help="Stop after this long: 90, 5min, 2h.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same front.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Search a study, or resume its search, and print the front."""
    problem = load_problem(study, settings)

    from designer.report import summaries
    from designer.report.formats import printable
    from designer.report.terminal import evenly, render
    from designer.results.folders import default_folder
    from designer.results.run import recheck_warnings
    from designer.running.folder import REPORT, run_into_folder
    from designer.study.plan import Plan

    plan = Plan.of(problem, trials, refine, seed, rechecks)
    allowed = seconds("--timeout", timeout) if timeout else None
    warn(held := recheck_warnings(problem.kept_from_recheck))
    try:
        with watching() as watcher:
            directory = out or default_folder(problem.name)
            done = run_into_folder(problem, plan, directory, allowed, workers, scheduler, watcher, update)
    except KeyboardInterrupt as stop:
        raise DesignerError(str(stop) or "interrupted.") from None
    if json:
        for remark in (remark for remark in done.remarks() if remark not in held):
            print(printable(remark), file=sys.stderr)
        warn([*done.warnings(), *done.stress_warnings()])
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
    from designer.results import filtering
    from designer.results.run import OUTDATED, Run
    from designer.results.storing.protection import refuse_overwriting

    stored = Run.open(directory)
    for path in export or ():
        refuse_overwriting("--export", path, folders=[directory])
    ids, doubts = filtering.where(stored, where or ())
    warn(doubts)
    for path in export or ():
        export_front(stored, ids, path, _conditions(stored) if path.suffix.lower() == ".xlsx" else None)
    if json:
        warn([OUTDATED] * stored.outdated)
        print_json(summaries.run_json(stored, ids))
        return
    table = summaries.front_table(stored, (ids if len(stored.front) else stored.shown).tolist(), fold=True)
    if where:
        table.note += f" {len(ids)} of the {len(stored.front)} designs on the front meet the condition."
    print(render([table], None), "", *summaries.status_lines(stored), sep="\n")


def _conditions(stored: "Run") -> dict[int, Any] | None:
    """The explanations, where they hold failure conditions."""
    models = stored.manifest["identity"].get("models", {}).values()
    if not any("conditions" in model for model in models):
        return None

    from designer.running.folder import explanations_of
    from designer.running.progress import Tracker

    with watching() as watcher:
        return explanations_of(stored, Tracker(watcher))


def sweep(
    study: StudyFile,
    over: Annotated[list[str], typer.Option(metavar="NAME=LOW:HIGH:COUNT", help="Or NAME=a,b,c. Once or twice.")],
    optimize: Annotated[bool, typer.Option("--optimize", help="Search the other parameters at each point.")] = False,
    show: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Default: the objectives.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME-sweep.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Evaluate a study over one or two parameters or values, and plot it."""
    from designer.cli.grids import grid
    from designer.report.sweeps import sweep_table, write_sweep
    from designer.report.terminal import render
    from designer.results.folders import default_folder
    from designer.results.storing.protection import SWEPT, inputs_of, refuse_overwriting
    from designer.running.progress import Tracker
    from designer.running.signals import stopping_in_order
    from designer.search import sweep as sweeping

    problem = load_problem(study, settings)
    grids = {name: grid(name, text) for name, text in assignments("--over", over).items()}
    out = out or Path(f"{default_folder(problem.name)}-sweep")
    for name in SWEPT:
        refuse_overwriting("--out", out / name, inputs_of(problem), sweeping=True)
    with stopping_in_order(), watching() as watcher:
        result = sweeping.sweep(problem, grids, optimize, show or (), Tracker(watcher), workers, scheduler)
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
    from designer.results.storing.protection import refuse_overwriting
    from designer.running.folder import REPORT, report_on
    from designer.running.progress import Tracker

    out = out or (directories[0] / REPORT if len(directories) == 1 else Path("comparison.html"))
    refuse_overwriting("--out", out, folders=directories, own=[directory / REPORT for directory in directories])
    with watching() as watcher:
        report_on(directories, out, Tracker(watcher))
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
