"""Options and printing that several commands share. Heavy modules are imported only inside functions."""

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from designer.language.errors import StudyError, suggest

if TYPE_CHECKING:
    from designer.study.problem import Problem

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
StudyOrFolder = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file, or a results folder.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Replace a value or fix a parameter.")
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Design = Annotated[str | None, typer.Option(metavar="ID", help="A design's id in a results folder, or a baseline.")]
ModelName = Annotated[str | None, typer.Option("--model", help="The model, where several would fit.")]


def assignments(option: str, items: Iterable[str] | None) -> dict[str, str]:
    found: dict[str, str] = {}
    for item in items or ():
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value or name in found:
            problem = f"'{name}' is given twice" if name in found else f"'{item}' is not NAME=VALUE"
            raise StudyError(f"{option}: {problem}. Give each name once, as NAME=VALUE.")
        found[name] = value
    return found


def warn(warnings: Iterable[str]) -> None:
    from designer.report.formats import printable

    for warning in dict.fromkeys(warnings):
        print(f"warning: {printable(warning)}", file=sys.stderr)


def load_problem(study: Path, settings: list[str] | None) -> "Problem":
    from designer.study.problem import Problem
    from designer.study.reading.source import Source

    problem = Problem(Source.of(study, assignments("--set", settings)))
    warn(problem.warnings)
    return problem


def load_design(study: Path, settings: list[str] | None, design: str | None) -> tuple["Problem", dict[str, Any]]:
    """The study, and those of the design's parameters that --set does not fix."""
    if study.is_dir():
        from designer.results.run import Run

        return Run.open(study).revisit(design, assignments("--set", settings))
    problem = load_problem(study, settings)
    if design is not None and design not in problem.baselines:
        hint = suggest(design, problem.baselines)
        raise StudyError(f"--design: '{design}' is no baseline. {hint} For an id, give the results folder as STUDY.")
    chosen = problem.baselines[design] if design else {}
    return problem, {name: value for name, value in chosen.items() if name not in problem.fixed}


def print_json(item: Any) -> None:
    from designer.report.formats import as_json

    print(as_json(item))


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; elsewhere one line for each stage."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console, stages = Console(stderr=True), set()
    parts = (TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*parts, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Starting", total=None)

    def update(stage: str, done: int, total: int) -> None:
        bar.update(task, description=stage, completed=done, total=total)
        if not console.is_terminal and stage not in stages:
            stages.add(stage)
            print(f"{stage} ...", file=sys.stderr, flush=True)

    with bar if console.is_terminal else contextlib.nullcontext():
        yield update
