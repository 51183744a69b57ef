"""The errors that users see, each with its place in their files."""

import difflib
import importlib
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType


@dataclass(frozen=True, slots=True)
class Place:
    """A file, a line in it, and the path of the field there. Any of them may be unknown."""

    file: str = ""
    line: int = 0
    field: str = ""

    def __str__(self) -> str:
        location = f"{self.file}:{self.line}" if self.file and self.line else self.file
        return ": ".join(part for part in (location, self.field) if part)


NOWHERE = Place()


class DesignerError(Exception):
    """Something that Designer could not do, with the reason in plain words."""

    def __init__(self, message: str, place: Place = NOWHERE) -> None:
        super().__init__(message, place)
        self.message = message
        self.place = place

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place != NOWHERE else self.message


class StudyError(DesignerError):
    """Bad input: a mistake in a study, in a file that it names, or in an argument."""


def suggest(word: object, valid: Iterable[object]) -> str:
    """A remedy for an unknown word: the likeliest spelling, or else the valid words."""
    names = [str(name) for name in valid]
    folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(str(word).casefold()[:100], folded, n=1, cutoff=0.7)
    if close:
        return f"Did you mean '{folded[close[0]]}'?"
    return f"Choose from: {listing(names)}." if names else "None is defined."


def listing(names: Iterable[object], most: int = 20) -> str:
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        command = f'"{sys.executable}" -m pip install "fault-tolerant-designer[{extra}]"'
        raise DesignerError(f"{purpose} needs the '{extra}' extra. Install it with: {command}") from error
