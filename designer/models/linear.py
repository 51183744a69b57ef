"""How a linear system is written in a study: matrices, a transfer function, or a python-control object."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from designer.language.errors import StudyError
from designer.language.expression import Expression
from designer.language.readers.document import Map
from designer.language.schema import KeyProblem, Number, OneOrMore, PositiveSeconds, Spec, about
from designer.numerics.control.linear_systems import StateSpace, realised, side_by_side, static

NumberOf = Callable[[Expression], float]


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
    return np.array([[number(entry) for entry in row] for row in rows])


class LinearSystem(Spec):
    system: Any = about("From Python: a python-control StateSpace or TransferFunction.", None)
    a: Matrix | None = about("State matrix, as a list of rows.", None)
    b: Matrix | None = about("Input matrix.", None)
    c: Matrix | None = about("Output matrix. Default: every state is an output.", None)
    d: Matrix | None = about("Feedthrough. Default: zero. Alone, it is a static gain.", None)
    numerator: OneOrMore[Number] | None = about("Coefficients, highest power first.", None)
    denominator: OneOrMore[Number] | None = about("Coefficients, highest power first.", None)
    sample_time: PositiveSeconds | None = about("For a system that is already discrete: its step.", None)

    @model_validator(mode="before")
    @classmethod
    def _unpack_system(cls, data: Any) -> Any:
        if not isinstance(data, Map) or data.get("system") is None:
            return data
        if not isinstance(data["system"], Map) or data.keys() & data["system"].keys():
            raise KeyProblem("system", "give a python-control system here, or matrices or coefficients, but not both.")
        return data.changed(**data["system"], system=None)

    @property
    def is_given(self) -> bool:
        return any(getattr(self, key) is not None for key in ("a", "b", "c", "d", "numerator", "denominator"))

    def matrices(self, number: NumberOf) -> StateSpace:
        given = {key: array_of(rows, number) for key in "abcd" if (rows := getattr(self, key)) is not None}
        if self.numerator is not None and self.denominator is not None and not given:
            try:
                return realised([*map(number, self.numerator)], [*map(number, self.denominator)])
            except ValueError as error:
                raise self.error(str(error), "denominator") from None
        if self.numerator or self.denominator or not (given.keys() == {"d"} or given.keys() >= {"a", "b"}):
            raise self.error("give `a` and `b` (with `c` and `d`), or `numerator` and `denominator`.")
        if "a" not in given:
            return static(given["d"])
        states, inputs = len(given["a"]), given["b"].shape[1]
        outputs = len(given.setdefault("c", np.eye(states)))
        given.setdefault("d", np.zeros((outputs, inputs)))
        for key, shape in zip("abcd", ((states, states), (states, inputs), (outputs, states), (outputs, inputs))):
            if given[key].shape != shape:
                found = "{} by {}".format(*given[key].shape)
                raise self.error(f"this is {found}, but the other matrices need {shape[0]} by {shape[1]}.", key)
        return StateSpace(*(given[key] for key in "abcd"))


def from_python_control(system: Any) -> dict[str, Any]:
    if system.dt is True:
        raise StudyError("a discrete python-control system needs its sample time. Give `dt` as a number.")
    if hasattr(system, "A"):
        found = StateSpace(system.A, system.B, system.C, system.D)
    elif hasattr(system, "num"):
        rows, columns = system.noutputs, system.ninputs
        try:
            entries = [realised(system.num[i][j], system.den[i][j]) for i in range(rows) for j in range(columns)]
        except ValueError as error:
            raise StudyError(f"the transfer function '{system.name}': {error}") from None
        a, b, c, d = side_by_side(entries)
        spread, gather = np.tile(np.eye(columns), (rows, 1)), np.kron(np.eye(rows), np.ones(columns))
        found = StateSpace(a, b @ spread, gather @ c, gather @ d @ spread)
    else:
        raise StudyError(f"'{system.name}' is not linear. Give a StateSpace or a TransferFunction.")
    fields = {key: matrix.tolist() for key, matrix in found._asdict().items() if matrix.size}
    return fields | ({"sample_time": system.dt} if system.dt else {})
