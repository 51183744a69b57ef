"""The commands that help to start a study."""

from pathlib import Path
from typing import Annotated

import typer

from designer.cli.common import Json, print_json


def new(
    example: Annotated[str | None, typer.Argument(help="The study to copy here.")] = None, json: Json = False
) -> None:
    """List the bundled studies, or copy one here with the files that it needs."""
    from designer.models.sections import Table
    from designer.report.terminal import render
    from designer.study import bundled

    if example is None:
        studies = bundled.descriptions()
        table = Table("Bundled studies", ["name", "about"], list(studies.items()), "Copy one with: designer new NAME")
        print_json({"studies": studies}) if json else print(render([table]))
        return
    written = [str(path) for path in bundled.copy_study(example, Path())]
    print_json({"written": written}) if json else print(f"Wrote {', '.join(written)}\nNext: designer run {written[0]}")


def schema() -> None:
    """Print the study file's JSON Schema, for completion and help in editors."""
    from designer.study.reading.editor_schema import study_schema

    print_json(study_schema())
