"""How a linear system is written in a study: matrices, a transfer function, a file, or a python-control object."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PrivateAttr, model_validator

from designer.language.errors import StudyError
from designer.language.expression import Expression
from designer.language.readers.document import Map
from designer.language.readers.files import Files
from designer.language.schema import Coefficient, KeyProblem, Number, OneOrMore, PositiveSeconds, Spec, about
from designer.models.saved_systems import Saved, from_control, from_file
from designer.models.user_code import UserCode, names_python
from designer.numerics.control.linear_systems import StateSpace, realised, static

NumberOf = Callable[[Expression], Any]  # gives a number, or an array where the expression reads one
_LABELS = "labels"  # the key under which a python-control system's names travel


def rectangular(rows: list[list[Any]]) -> list[list[Any]]:
    for index, row in enumerate(rows):
        if len(row) != len(rows[0]) or not row:
            raise ValueError(f"row {index + 1} has {len(row)} entries and row 1 has {len(rows[0])}. Fill every row.")
    if not rows:
        raise ValueError("the matrix is empty. Write it as a list of rows.")
    return rows


def _as_rows(data: Any) -> Any:
    return data if isinstance(data, list) else [[data]]


Matrix = Annotated[
    list[list[Number]], BeforeValidator(_as_rows, json_schema_input_type=Any), AfterValidator(rectangular)
]


def array_of(rows: list[list[Expression]], number: NumberOf) -> np.ndarray:
    """A lone entry may stand for a whole vector or matrix."""
    values = [[number(entry) for entry in row] for row in rows]
    if len(rows) == 1 and len(rows[0]) == 1 and isinstance(values[0][0], np.ndarray):
        return values[0][0]
    for entry, value in (pair for row in zip(rows, values) for pair in zip(*row)):
        if isinstance(value, np.ndarray):
            raise entry.error("this is an array, but one number is needed. Give it alone, or name an entry: NAME[1].")
    return np.array(values)


def vector_of(entries: Sequence[Expression], number: NumberOf) -> list[float]:
    found = array_of([list(entries)], number)
    if found.size != max(found.shape, default=0) and found.size:
        raise entries[0].error("this is a {} by {} matrix, but a vector is needed.".format(*found.shape))
    return found.ravel().tolist()


class LinearSystem(Spec):
    system: Any = about("A .mat or .npz file with A, B, C and D; or a python-control system, as file.py:name.", None)
    a: Matrix | None = about("State matrix, as a list of rows.", None)
    b: Matrix | None = about("Input matrix.", None)
    c: Matrix | None = about("Output matrix. Default: every state is an output.", None)
    d: Matrix | None = about("Feedthrough. Default: zero. Alone, it is a static gain.", None)
    numerator: OneOrMore[Coefficient] | None = about("Coefficients, highest power first.", None)
    denominator: OneOrMore[Coefficient] | None = about("Coefficients, highest power first.", None)
    sample_time: PositiveSeconds | None = about("For a system that is already discrete: its step.", None)
    _source: Saved | UserCode | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _unpack_system(cls, data: Any) -> Any:
        """An object from Python arrives as a mapping of these same fields. Only its labels stay under `system`."""
        if not isinstance(data, Map) or (system := data.get("system")) is None:
            return data
        if isinstance(system, str) and (names_python(system) or system.lower().endswith((".mat", ".npz"))):
            return data
        if not isinstance(system, Map):
            raise KeyProblem("system", "name a .mat or .npz file, or a python-control system as file.py:name.")
        if data.keys() & system.keys():
            raise KeyProblem("system", "give a python-control system here, or matrices or coefficients, but not both.")
        labels = system.get(_LABELS, {})
        if not isinstance(labels, dict) or not all(isinstance(labels.get(k, []), list) for k in ("inputs", "outputs")):
            raise KeyProblem("system", f"`{_LABELS}` holds the lists `inputs` and `outputs`.")
        labels = labels | {"continuous": "sample_time" not in system}
        return data.changed(**{key: value for key, value in system.items() if key != _LABELS}, system=labels)

    def read_system(self, files: Files, helpers: Sequence[str] = ()) -> None:
        """Called once, by the model. Python code is only recorded here, and runs when the system is first needed."""
        if isinstance(self.system, str):
            place = self.place("system")
            if names_python(self.system):
                self._source = UserCode(self.system, place, files, [(name, self.place("files")) for name in helpers])
            else:
                self._source = from_file(*files.read(self.system, place), place)

    @property
    def runs_code(self) -> bool:
        return isinstance(self.system, str) and names_python(self.system)

    @cached_property
    def saved(self) -> Saved:
        """What `system` brings."""
        if not isinstance(self.system, str):
            labels = self.system or {}
            inputs, outputs = (tuple(map(str, labels.get(key, ()))) for key in ("inputs", "outputs"))
            return Saved({}, 0.0 if labels.get("continuous") else None, inputs, outputs)
        if self._source is None:
            raise self.error("this model takes no file here. Give the matrices.", "system")
        if isinstance(self._source, Saved):
            return self._source
        system = self._source.named("python-control system", lambda item: hasattr(item, "input_labels"))
        try:
            return from_control(system)
        except StudyError as error:
            raise self.error(error.message, "system") from None

    @property
    def is_given(self) -> bool:
        keys = ("system", "a", "b", "c", "d", "numerator", "denominator")
        return any(getattr(self, key) is not None for key in keys)

    def matrices(self, number: NumberOf) -> StateSpace:
        """Where the block's `outputs` are among the system's labels, the rows come in that order."""
        system, labels = self._as_written(number), self.saved.outputs
        names = getattr(self, "outputs", None) or ()
        if not set(names) & set(labels) or len(labels) != len(system.d):
            return system
        if len(names) != len(labels) and not set(names) <= set(labels):
            return system  # The block reports the mismatch.
        rows = places_by_name(names, labels)
        return StateSpace(system.a, system.b, system.c[rows], system.d[rows])

    def _as_written(self, number: NumberOf) -> StateSpace:
        written = {key: array_of(rows, number) for key in "abcd" if (rows := getattr(self, key)) is not None}
        given = self.saved.matrices | written
        if self.numerator is not None and self.denominator is not None and not given:
            try:
                return realised(vector_of(self.numerator, number), vector_of(self.denominator, number))
            except ValueError as error:
                raise self.error(str(error), "denominator") from None
        if self.numerator or self.denominator or not (given.keys() == {"d"} or given.keys() >= {"a", "b"}):
            raise self.error("give `a` and `b` (with `c` and `d`), or `numerator` and `denominator`.")
        # A vector is a column as B, and otherwise a row.
        given = {key: m[:, None] if key == "b" and m.ndim == 1 else np.atleast_2d(m) for key, m in given.items()}
        if "a" not in given:
            return static(given["d"])
        states, inputs = len(given["a"]), given["b"].shape[1]
        outputs = len(given.setdefault("c", np.eye(states)))
        if "d" not in written and not np.any(given.get("d", 0)):  # A saved 0 stands for zeros of any size.
            given["d"] = np.zeros((outputs, inputs))
        for key, shape in zip("abcd", ((states, states), (states, inputs), (outputs, states), (outputs, inputs))):
            if given[key].shape != shape:
                found = "{} by {}".format(*given[key].shape)
                subject, place = ("this", key) if key in written else (key.upper(), "system")
                raise self.error(f"{subject} is {found}, but the other matrices need {shape[0]} by {shape[1]}.", place)
        return StateSpace(*(given[key] for key in "abcd"))


def places_by_name(names: Sequence[str], labels: Sequence[str]) -> list[int]:
    """Each name's place among the labels. Names that are no label take the places that are left, in order."""
    left = (at for at, label in enumerate(labels) if label not in names)
    return [labels.index(name) if name in labels else next(left) for name in names]


def from_python_control(system: Any) -> dict[str, Any]:
    """As plain data, which can travel and be stored."""
    saved = from_control(system)
    fields: dict[str, Any] = {key: matrix.tolist() for key, matrix in saved.matrices.items()}
    if saved.inputs or saved.outputs:
        fields[_LABELS] = {"inputs": saved.inputs, "outputs": saved.outputs}
    return fields | ({"sample_time": saved.step} if saved.step else {})
