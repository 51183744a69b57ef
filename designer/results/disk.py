"""Writes that a crash or a full disk cannot leave half done."""

import contextlib
import json
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from designer.language.errors import DesignerError


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DesignerError(
            f"cannot write {path}: {error.strerror or error}. What was stored is intact. "
            "Free some space, or close what holds the file, and run the same command again."
        ) from None


def replace_file(path: Path, content: bytes | str) -> None:
    """Readers see the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.draft")
    with writing(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(draft, "wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, path)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def read_notes(path: Path) -> dict[str, Any]:
    """A JSON file that only spares work: one that is missing or damaged counts as empty."""
    try:
        notes = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return notes if isinstance(notes, dict) else {}


def whole_lines(path: Path) -> Iterator[bytes]:
    """A last line without its end is being written, or was torn."""
    if path.exists():
        with open(path, "rb") as file:
            yield from (line for line in file if line.endswith(b"\n"))


class LineFile:
    """Appends after the first `length` bytes. Whatever follows them is dropped at the first append."""

    def __init__(self, path: Path, length: int) -> None:
        self.path, self.length = path, length
        self._synced = time.monotonic()

    def append(self, lines: bytes) -> None:
        with writing(self.path), open(self.path, "ab", buffering=0) as file:
            file.truncate(self.length)
            try:
                remaining = memoryview(lines)
                while remaining:
                    remaining = remaining[file.write(remaining) :]
            except OSError:
                file.truncate(self.length)
                raise
            if time.monotonic() - self._synced > 1:
                os.fsync(file.fileno())
                self._synced = time.monotonic()
        self.length += len(lines)
