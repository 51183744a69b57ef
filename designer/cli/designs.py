"""The commands that look at one design."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from designer.cli.common import (
    Design,
    Json,
    ModelName,
    Settings,
    StudyFile,
    StudyOrFolder,
    load_design,
    load_problem,
    print_json,
    protect,
    seconds,
    warn,
)
from designer.language.errors import StudyError


def _tables(found: Any) -> list[Any]:
    from designer.models.sections import Table

    parts = [
        ("Parameters", ["parameter", "value"], found.parameters),
        ("Outputs", ["output", "value"], found.outputs),
        ("Objectives", ["objective", "value"], found.objectives),
        ("Not feasible", ["constraint", "missed by"], found.violations),
    ]
    return [Table(title, columns, list(values.items())) for title, columns, values in parts if values]


def evaluate(
    study: StudyOrFolder,
    explain: Annotated[bool, typer.Option("--explain", help="Add each model's tables.")] = False,
    design: Design = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the explanation, with plots.")] = None,
    open_psa: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the design's fault tree.")] = None,
    export: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the explanation as .xlsx.")] = None,
    model: ModelName = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Evaluate one design."""
    from designer.models.sections import as_data
    from designer.report.terminal import render

    problem, given = load_design(study, settings, design)
    for option, path in (("--html", html), ("--open-psa", open_psa), ("--export", export)):
        protect(option, path, study, problem)
    found = problem.evaluator.evaluate(given)
    warn(found.warnings)
    explanation = problem.evaluator.explain(given) if explain or html or export else {}
    if export:
        from designer.report.exports import export_design

        export_design(export, {"The design": _tables(found), **explanation})
    if html:
        from designer.report.pages import write_sections

        write_sections(html, problem.name, {**explanation, "The design": _tables(found)})
    if open_psa:
        from designer.models.blocks.open_psa.export import to_open_psa
        from designer.results.disk import replace_file

        blocks: Any = problem.evaluator.choose_model(model, ["blocks"], "--open-psa")
        replace_file(open_psa, to_open_psa(blocks, problem.evaluator.model_scope(blocks, given)))
    if json:
        result = {key: value for key, value in dataclasses.asdict(found).items() if key != "warnings" or value}
        print_json(result | ({"explanation": as_data(explanation)} if explain else {}))
        return
    print(render(_tables(found), None))
    for name, sections in explanation.items() if explain else ():
        print(f"\n=== {name} ===\n\n{render(sections)}")


def check(study: StudyFile, settings: Settings = None, json: Json = False) -> None:
    """Validate a study, evaluate its default design, and count its designs."""
    from designer.models.sections import Table
    from designer.report.terminal import render
    from designer.study.checking import check_study
    from designer.study.plan import Plan

    problem = load_problem(study, settings)
    size, counted, found, warnings = check_study(problem)
    warn(warnings)
    if json:
        default = found and dataclasses.asdict(found)
        columns = {"columns": [dataclasses.asdict(column) for column in problem.files.columns]}
        print_json({"name": problem.name, "designs": size, "counted": counted, "default": default} | columns)
        return
    count = "infinitely many" if size == math.inf else f"{size:,}" if size < 1e12 else f"about 1e{math.log10(size):.0f}"
    print(
        f"The study is valid. Its space has {'' if counted else 'at most '}{count} distinct design{'s' * (size != 1)}."
    )
    if problem.objectives:
        plan = Plan.of(problem)
        whole = "evaluates them all" if size <= plan.trials else None
        print(f"A run {whole or f'samples {plan.trials:,} of them, and refines with up to {plan.refine:,} more'}.")
    if rows := [dataclasses.astuple(column) for column in problem.files.columns]:
        print(f"\n{render([Table('How the tables were read', ['file', 'column', 'read as', 'unit'], rows)], None)}")
    print(f"\nThe default design:\n\n{render(_tables(found), None)}" if found else "Not every parameter has a default.")


def inject(
    study: StudyOrFolder,
    fail: Annotated[list[str], typer.Option(metavar="PART[:MODE]", help="A failure. Repeat it for a sequence.")],
    design: Design = None,
    html: Annotated[Path | None, typer.Option(metavar="FILE", help="Where to write the plots.")] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Default: that of the worst test.")] = None,
    at: Annotated[str | None, typer.Option(metavar="T", help="The instant, in seconds. Default: the worst.")] = None,
    model: ModelName = None,
    settings: Settings = None,
    json: Json = False,
) -> None:
    """Show what a sequence of failures does to one design."""
    from designer.models.sections import Plot, as_data
    from designer.report.pages import write_sections
    from designer.report.terminal import render
    from designer.results.folders import default_folder

    problem, given = load_design(study, settings, design)
    target = problem.evaluator.choose_model(model, ["blocks", "dynamic"], "inject")
    test: dict[str, Any] = {} if scenario is None else {"scenario": scenario}
    test |= {} if at is None else {"at": seconds("--at", at, above_zero=False)}
    if test and target.spec.kind != "dynamic":
        raise StudyError(f"--{next(iter(test))} chooses a test of a dynamic model, but '{target.name}' is none.")
    sections = target.inject(problem.evaluator.model_scope(target, given), fail, **test)
    tables = [section for section in sections if not isinstance(section, Plot)]
    if html is None and len(tables) < len(sections) and not json:
        html = Path(f"{default_folder(problem.name)}-inject.html")
    protect("--html", html, study, problem)
    if html:
        write_sections(html, f"{problem.name}: {', then '.join(fail)}", {"": sections})
    if json:
        print_json({"failures": fail, "explanation": as_data({target.name: sections})})
    else:
        print(render(tables, None) + (f"\n\nPlots: {html}" if html else ""))
