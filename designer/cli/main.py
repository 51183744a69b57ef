"""The `designer` command."""

import os
import sys

import typer

from designer.cli import designs, searches, starting
from designer.language.collecting import collect_seldom
from designer.language.errors import DesignerError, StudyError
from designer.version import __version__

app = typer.Typer(
    help="Search fault-tolerant architectures for the front of cost against unreliability.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    searches.run,
    designs.evaluate,
    designs.check,
    searches.sweep,
    designs.inject,
    searches.front,
    searches.report,
    searches.dashboard,
    starting.new,
    starting.schema,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_print_version, help="Print the version."),
) -> None:
    pass


def main() -> None:
    # The matrices are small, so threads only cost; and workers must round exactly as this process does.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="designer")
    except (DesignerError, OSError, MemoryError) as error:
        from designer.report.formats import printable

        print(f"error: {printable(str(error)) or 'out of memory.'}", file=sys.stderr)
        sys.exit(2 if isinstance(error, StudyError) else 1)
