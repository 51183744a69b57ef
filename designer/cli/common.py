"""Options and printing that several commands share. Heavy modules are imported only inside functions."""

import sys
from collections.abc import Iterable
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
Workers = Annotated[int | None, typer.Option(help="Local processes. Default: all cores, if it pays.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use.")]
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


def seconds(option: str, text: str, above_zero: bool = True) -> float:
    from designer.language.expression import Expression, Rule

    try:
        return Expression(text, Rule(low=0, above=above_zero, unit="seconds")).number({})
    except (ValueError, StudyError):
        raise StudyError(f"{option}: '{text}' is no length of time. Give seconds, or a unit as in 5min.") from None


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
        from designer.results.run import OUTDATED, Run

        run = Run.open(study)
        warn([f"{OUTDATED} What follows is this version's."] * run.outdated)
        return run.revisit(design, assignments("--set", settings))
    problem = load_problem(study, settings)
    if design is not None and design not in problem.baselines:
        hint = suggest(design, problem.baselines)
        raise StudyError(f"--design: '{design}' is no baseline. {hint} For an id, give the results folder as STUDY.")
    chosen = problem.baselines[design] if design else {}
    return problem, {name: value for name, value in chosen.items() if name not in problem.fixed}


def print_json(item: Any) -> None:
    from designer.report.formats import as_json

    print(as_json(item))


def protect(option: str, path: Path | None, study: Path, problem: "Problem") -> None:
    """Refuse an output that would replace an input of the study, which may be a results folder, or any result."""
    from designer.results.storing.protection import inputs_of, refuse_overwriting

    if path is not None:
        refuse_overwriting(option, path, inputs_of(problem), [study] * study.is_dir())
