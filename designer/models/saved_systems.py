"""Linear systems from elsewhere: python-control objects, and .mat or .npz files. Nothing is unpickled."""

import functools
import io
import re
import subprocess
import sys
import warnings
import zipfile
from typing import Any, NamedTuple

import numpy as np

from designer.language import limits
from designer.language.errors import Place, StudyError, listing
from designer.language.readers import matlab
from designer.numerics.control.linear_systems import StateSpace
from designer.numerics.control.minimal import realised_matrix

MOST_STATES = 1000
_SAVE_MATRICES = "In MATLAB: [A, B, C, D] = ssdata(sys); save('plant.mat', 'A', 'B', 'C', 'D', '-v7')."


class Saved(NamedTuple):
    """`step` is 0 for a system that says it is continuous, and None for one that does not say."""

    matrices: dict[str, np.ndarray]
    step: float | None = None
    inputs: tuple[str, ...] = ()
    outputs: tuple[str, ...] = ()


def own_labels(labels: list[str]) -> tuple[str, ...]:
    """None, where python-control only numbered them."""
    return () if all(re.fullmatch(r"[uyx]\[\d+\]", label) for label in labels) else tuple(labels)


def from_control(system: Any) -> Saved:
    if system.dt is True:
        raise StudyError("a discrete python-control system needs its sample time. Give `dt` as a number.")
    if hasattr(system, "A"):
        found = StateSpace(system.A, system.B, system.C, system.D)
    elif hasattr(system, "num"):
        try:
            found = realised_matrix(system.num, system.den, bool(system.dt))
        except ValueError as error:
            raise StudyError(f"the transfer function '{system.name}': {error}") from None
    else:
        raise StudyError(
            f"'{system.name}' is not linear. Put it in a file, and name it in a block as "
            '{kind: ode, system: "file.py:name"}.'
        )
    matrices = {key: np.array(matrix, float) for key, matrix in found._asdict().items() if matrix.size}
    return Saved(matrices, system.dt, own_labels(system.input_labels), own_labels(system.output_labels))


def from_file(shown: str, content: bytes, place: Place) -> Saved:
    def refusal(problem: str) -> StudyError:
        return StudyError(f"{shown}: {problem}", place)

    is_matlab = shown.lower().endswith(".mat")
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = _matlab_variables(content) if is_matlab else _numpy_variables(content)
    except Exception as error:  # Both readers raise errors of many kinds on a damaged file.
        remedy = _SAVE_MATRICES if is_matlab else "Write it with numpy.savez(file, A=A, B=B, C=C, D=D)."
        raise refusal(f"cannot read it ({error or type(error).__name__}). {remedy}") from None
    found: dict[str, np.ndarray] = {}
    for name in sorted(variables, key=str.isupper):  # Where both are there, A is the matrix and not a.
        if name.lower() in ("a", "b", "c", "d", "e", "ts", "dt"):
            found[name.lower()] = np.asarray(variables[name])
    if not found.keys() >= {"a", "b"}:
        held = listing(variables) or "nothing"
        raise refusal(f"it must hold A and B, with C and D, but holds {held}. {_SAVE_MATRICES * is_matlab}")
    for name, value in found.items():
        if value.dtype.kind not in "biuf" or value.ndim > 2 or not np.isfinite(value).all():
            raise refusal(f"{name.upper()} must be a matrix of finite real numbers.")
        if max(value.shape, default=0) > MOST_STATES:
            raise refusal(f"{name.upper()} has over {MOST_STATES} rows or columns. Reduce the model.")
    found = {name: value.astype(float) for name, value in found.items() if value.size}
    if "e" in found and not np.array_equal(np.atleast_2d(found["e"]), np.eye(len(np.atleast_2d(found["e"])))):
        raise refusal("it has a matrix E, so it is a descriptor system. Save E\\A and E\\B as A and B, without E.")
    step = found.get("ts", found.get("dt"))
    if step is not None and (step.size != 1 or step.item() < 0):
        raise refusal("Ts must be the sample time in seconds, or 0 for a continuous system.")
    if "ts" not in found and step is not None and step.item():
        raise refusal(
            "it has a `dt`, which may or may not make it discrete. Save it as Ts if it does, or leave it out."
        )
    return Saved({key: found[key] for key in "abcd" if key in found}, None if step is None else step.item())


@functools.lru_cache(maxsize=4)
def _matlab_variables(content: bytes) -> dict[str, Any]:
    """In a process of its own, since one damaged byte can crash SciPy's reader."""
    done = subprocess.run([sys.executable, "-P", matlab.__file__], input=content, capture_output=True)
    if done.returncode:
        raise ValueError((done.stderr.decode(errors="replace").strip().splitlines() or ["it is damaged"])[-1][:200])
    return _numpy_variables(done.stdout)


def _numpy_variables(content: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.FILE_BYTES:
            raise ValueError(f"it unpacks to over {limits.FILE_BYTES // 1_000_000} MB")
    with np.load(io.BytesIO(content), allow_pickle=False) as saved:
        return {name: saved[name] if len(name) <= 2 else None for name in saved.files}
