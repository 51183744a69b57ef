"""The `python` kind: a user's function."""

import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError, suggest
from designer.language.expression import Expression
from designer.language.schema import Anything, Name, OneOrMore, about
from designer.language.syntax import is_name
from designer.models.arrays import MOST_ENTRIES, arrays_read, flattened, number_or_array
from designer.models.base import Context, Model, ModelSpec, Outcome
from designer.models.user_code import UserCode, names_python, remove_copies

__all__ = ["PythonFunction", "PythonSpec", "remove_copies"]


def _named(inputs: Any) -> Any:
    return {str(name).replace(".", "_"): name for name in inputs} if isinstance(inputs, list) else inputs


class PythonSpec(ModelSpec):
    function: str = about("file.py:name. It returns a mapping of output names to numbers, vectors or matrices.")
    inputs: Annotated[dict[str, Anything], BeforeValidator(_named, json_schema_input_type=Any)] = about(
        "Keyword arguments: a list of names (a dot becomes _), or a mapping of arguments to expressions.", {}
    )
    outputs: list[Name] | None = about("The names that it returns, so that `check` finds a misspelt one.", None)
    files: OneOrMore[str] = about("Other files that it imports or opens, found beside `__file__`.", [])


class PythonFunction(Model):
    schema = PythonSpec
    costly = True
    runs_code = True
    spec: PythonSpec

    def __init__(self, name: str, spec: PythonSpec, context: Context) -> None:
        super().__init__(name, spec, context)
        if not names_python(spec.function):
            raise spec.error("write the function as file.py:name.", "function")
        helpers = [(name, spec.place("files")) for name in spec.files]
        self.code = UserCode(spec.function, spec.place("function"), context.files, helpers)
        self.outputs = spec.outputs

    @cached_property
    def function(self) -> Callable[..., Any]:
        function = self.code.named("function", callable)
        try:
            inspect.signature(function).bind(**self.spec.inputs)
        except TypeError as error:
            raise self.spec.error(f"{self.code.name}() does not take these inputs: {error}.", "inputs") from None
        return function

    def evaluate(self, scope: Scope) -> Outcome:
        function = self.function
        arguments = {name: _argument(expression, scope) for name, expression in self.spec.inputs.items()}
        with self.code.running(DesignerError):
            returned = function(**arguments)
        if not isinstance(returned, Mapping):
            raise self.spec.error(f"it returned {returned!r:.60}. Return a mapping, such as {{'cost': 3}}.", "function")
        entries = {name: self._entries(name, value) for name, value in returned.items()}
        if missing := [name for name in self.outputs or () if name not in entries]:
            raise self.spec.error(f"it did not return '{missing[0]}'. {suggest(missing[0], entries)}", "outputs")
        return Outcome({key: value for name in self.outputs or entries for key, value in entries[name].items()})

    def _entries(self, name: Any, value: Any) -> dict[str, float]:
        value = value.item() if getattr(value, "shape", None) == () else value
        if is_name(name) and isinstance(value, numbers.Real) and not math.isnan(value):
            return {name: float(value)}
        try:
            array = np.asarray(value)
        except ValueError:  # rows of unequal length
            array = np.zeros(0)
        fits = array.dtype.kind in "biuf" and array.ndim in (1, 2) and 0 < array.size <= MOST_ENTRIES
        if not is_name(name) or not fits or np.isnan(array).any():
            raise DesignerError(
                f"it returned {name!r}: {value!r:.60}, but an output is a name with a number, or with a vector or "
                f"matrix of up to {MOST_ENTRIES} real numbers.",
                self.spec.place("function"),
            )
        return flattened(name, array)


def _argument(expression: Expression, scope: Scope) -> Any:
    value = number_or_array(expression, scope) if arrays_read(expression, scope) else expression(scope)
    return int(value) if isinstance(value, float) and value % 1 == 0 and abs(value) < 1e15 else value
