"""Runs a study's own Python file from a copy of its recorded files. Nothing runs until a name is asked for."""

import contextlib
import hashlib
import importlib.util
import shutil
import sys
import tempfile
import traceback
import weakref
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path, PurePosixPath
from types import ModuleType
from typing import Any

from designer.language.errors import DesignerError, Place, StudyError, suggest
from designer.language.readers.files import Files, layout

_removals: list[Callable[[], Any]] = []


def remove_copies() -> None:
    """For a process that ends without Python's own clean-up."""
    for removal in _removals:
        removal()


def scratch_folder(owner: object) -> Path:
    """It lasts as long as its owner."""
    folder = Path(tempfile.mkdtemp(prefix="designer-"))
    _removals.append(weakref.finalize(owner, shutil.rmtree, folder, ignore_errors=True))
    return folder


def names_python(text: str) -> bool:
    file, _, name = text.rpartition(":")
    return file.endswith(".py") and name.isidentifier()


class UserCode:
    """What `file.py:name` names. `helpers` are the other files that it needs, each with the place that lists it."""

    def __init__(self, text: str, place: Place, files: Files, helpers: Sequence[tuple[str, Place]] = ()) -> None:
        file, _, self.name = text.rpartition(":")
        self.place = place
        self.contents = {files.key(name, at): files.read(name, at)[1] for name, at in [(file, place), *helpers]}
        self.shown = files.shown(next(iter(self.contents)))

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(repr((self.name, self.contents)).encode()).hexdigest()

    @cached_property
    def path(self) -> Path:
        """The code runs from a copy of the recorded files, so an unlisted one cannot change results unseen."""
        folder = scratch_folder(self)
        paths = [folder / PurePosixPath(path) for path in layout(self.contents).values()]
        for path, content in zip(paths, self.contents.values()):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return paths[0]

    @cached_property
    def module(self) -> ModuleType:
        loader: Any = importlib.util.spec_from_file_location(f"designer_model_{id(self)}", self.path)
        module = sys.modules[loader.name] = importlib.util.module_from_spec(loader)
        with self.running(StudyError):
            loader.loader.exec_module(module)
        return module

    def named(self, what: str, fits: Callable[[Any], bool]) -> Any:
        found = getattr(self.module, self.name, None)
        if not fits(found):
            hint = suggest(self.name, [name for name, item in vars(self.module).items() if fits(item)])
            raise StudyError(f"{self.shown} has no {what} '{self.name}'. {hint}", self.place)
        return found

    def line_of(self, error: BaseException) -> Place:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(self.path)]
        return Place(self.shown, (frames[-1].lineno if frames else getattr(error, "lineno", 1)) or 1)

    @contextlib.contextmanager
    def running(self, failure: type[DesignerError]) -> Iterator[None]:
        """What the code prints goes to standard error, and what it raises becomes `failure`, at its line."""
        folder, modules = str(self.path.parent), set(sys.modules)
        sys.path.insert(0, folder)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            if isinstance(error, DesignerError) and str(error.place):
                raise
            missing = isinstance(error, ImportError | FileNotFoundError)
            hint = " If it is a file of yours, list it under `files`." if missing else ""
            raise failure(f"{type(error).__name__}: {error}.{hint}", self.line_of(error)) from error
        finally:
            sys.path.remove(folder)
            # Another study may have a different helper of the same name.
            for name in set(sys.modules) - modules if len(sys.modules) != len(modules) else ():
                if str(getattr(sys.modules[name], "__file__", "")).startswith(folder):
                    del sys.modules[name]
