"""The `python` kind: a user's function. It is the one way in which a study runs code."""

import contextlib
import importlib.util
import inspect
import math
import numbers
import shutil
import sys
import tempfile
import traceback
import weakref
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from pydantic import BeforeValidator

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError, Place, StudyError, suggest
from designer.language.readers.files import layout
from designer.language.schema import Anything, Name, OneOrMore, about
from designer.language.syntax import is_name
from designer.models.base import Context, Model, ModelSpec, Outcome

_removals: list[Callable[[], Any]] = []


def remove_copies() -> None:
    """For a process that ends without Python's own clean-up."""
    for removal in _removals:
        removal()


def _named(inputs: Any) -> Any:
    return {str(name).replace(".", "_"): name for name in inputs} if isinstance(inputs, list) else inputs


class PythonSpec(ModelSpec):
    function: str = about("file.py:name. It returns a mapping of output names to numbers.")
    inputs: Annotated[dict[str, Anything], BeforeValidator(_named, json_schema_input_type=Any)] = about(
        "Keyword arguments: a list of names (a dot becomes _), or a mapping of arguments to expressions.", {}
    )
    outputs: list[Name] | None = about("The names that it returns, so that `check` finds a misspelt one.", None)
    files: OneOrMore[str] = about("Other files that it imports or opens, found beside `__file__`.", [])


class PythonFunction(Model):
    schema = PythonSpec
    costly = True
    spec: PythonSpec

    def __init__(self, name: str, spec: PythonSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        file, _, self.function_name = spec.function.rpartition(":")
        if not file.endswith(".py") or not self.function_name.isidentifier():
            raise spec.error("write the function as file.py:name.", "function")
        places = [spec.place("function"), *(spec.place("files") for _ in spec.files)]
        self.contents = {
            context.files.key(name, place): context.files.read(name, place)[1]
            for name, place in zip([file, *spec.files], places)
        }
        self.shown = context.files.shown(next(iter(self.contents)))
        self.outputs = spec.outputs

    @cached_property
    def path(self) -> Path:
        """The function runs from a copy of the recorded files, so an unlisted one cannot change results unseen."""
        folder = Path(tempfile.mkdtemp(prefix="designer-"))
        _removals.append(weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True))
        paths = [folder / PurePosixPath(path) for path in layout(self.contents).values()]
        for path, content in zip(paths, self.contents.values()):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        return paths[0]

    @cached_property
    def function(self) -> Callable[..., Any]:
        loader: Any = importlib.util.spec_from_file_location(f"designer_model_{id(self)}", self.path)
        module = sys.modules[loader.name] = importlib.util.module_from_spec(loader)
        with self.users_code(StudyError):
            loader.loader.exec_module(module)
        function = getattr(module, self.function_name, None)
        if not callable(function):
            hint = suggest(self.function_name, [name for name, item in vars(module).items() if callable(item)])
            raise self.spec.error(f"{self.shown} has no function '{self.function_name}'. {hint}", "function")
        try:
            inspect.signature(function).bind(**self.spec.inputs)
        except TypeError as error:
            raise self.spec.error(f"{self.function_name}() does not take these inputs: {error}.", "inputs") from None
        return function

    @contextlib.contextmanager
    def users_code(self, failure: type[DesignerError]) -> Iterator[None]:
        folder, modules = str(self.path.parent), set(sys.modules)
        sys.path.insert(0, folder)
        try:
            with contextlib.redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(self.path)]
            line = frames[-1].lineno if frames else getattr(error, "lineno", 1)
            missing = isinstance(error, ImportError | FileNotFoundError)
            hint = " If it is a file of yours, list it under `files`." if missing else ""
            raise failure(f"{type(error).__name__}: {error}.{hint}", Place(self.shown, line or 1)) from error
        finally:
            sys.path.remove(folder)
            # Another study may have a different helper of the same name.
            for name in set(sys.modules) - modules if len(sys.modules) != len(modules) else ():
                if str(getattr(sys.modules[name], "__file__", "")).startswith(folder):
                    del sys.modules[name]

    def evaluate(self, scope: Scope) -> Outcome:
        function = self.function
        arguments = {name: expression(scope) for name, expression in self.spec.inputs.items()}
        whole = {name: int(v) for name, v in arguments.items() if isinstance(v, float) and v % 1 == 0 and abs(v) < 1e15}
        with self.users_code(DesignerError):
            returned = function(**arguments | whole)
        if not isinstance(returned, Mapping):
            raise self.spec.error(f"it returned {returned!r:.60}. Return a mapping, such as {{'cost': 3}}.", "function")
        outputs = {
            name: value.item() if getattr(value, "shape", None) == () else value for name, value in returned.items()
        }
        for name, value in outputs.items():
            if not is_name(name) or not isinstance(value, numbers.Real) or math.isnan(value):
                problem = f"it returned {name!r}: {value!r:.60}, but an output is a name with a number."
                raise DesignerError(problem, self.spec.place("function"))
        if missing := [name for name in self.outputs or () if name not in outputs]:
            raise self.spec.error(f"it did not return '{missing[0]}'. {suggest(missing[0], outputs)}", "outputs")
        return Outcome({name: float(outputs[name]) for name in self.outputs or outputs})
