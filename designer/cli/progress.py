"""Progress on standard error: a bar on a terminal; elsewhere a line for each stage, and one now and then."""

import contextlib
import sys
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from designer.running.progress import Standing, Watcher

SECONDS_BETWEEN_LINES = 10.0


def time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    size, unit = (1, "s") if seconds < 100 else (60, "min") if seconds < 6000 else (3600, "h")
    return f"up to {max(1, round(seconds / size))} {unit} left"


class _Lines:
    def __init__(self) -> None:
        self.stages: set[str] = set()
        self.printed = 0.0

    def __call__(self, standing: "Standing") -> None:
        from designer.report.formats import printable

        if standing.stage not in self.stages:
            line = f"{standing.stage} ... {standing.best}".rstrip()
        elif time.monotonic() > self.printed + SECONDS_BETWEEN_LINES:
            parts = (f"{standing.done:,} of {standing.total:,}", time_left(standing.seconds_left), standing.best)
            line = f"{standing.stage}: {'; '.join(filter(None, parts))}"
        else:
            return
        self.stages.add(standing.stage)
        self.printed = time.monotonic()
        with contextlib.suppress(OSError):  # A run outlasts the terminal or the pipe that watches it.
            print(printable(line), file=sys.stderr, flush=True)


@contextlib.contextmanager
def watching() -> Iterator["Watcher"]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    from designer.report.formats import printable

    console = Console(stderr=True)
    if not console.is_terminal:
        yield _Lines()
        return
    words = [TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[rest]}")]
    parts = (words[0], BarColumn(20), MofNCompleteColumn(), words[1])
    bar = Progress(*parts, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Starting", total=None, rest="")

    def update(standing: "Standing") -> None:
        rest = printable("; ".join(filter(None, (time_left(standing.seconds_left), standing.best))))
        bar.update(task, description=standing.stage, completed=standing.done, total=standing.total, rest=rest)

    bar.start()
    try:
        yield update
    finally:
        with contextlib.suppress(OSError):  # After a hang-up there is no terminal to restore.
            bar.stop()
