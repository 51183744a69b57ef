"""A state-space form of a matrix of transfer functions, in which a pole that several entries share is one state."""

from collections.abc import Sequence

import numpy as np

from designer.numerics.control.linear_systems import StateSpace, realised, rescaled, side_by_side, state_scales

Polynomials = Sequence[Sequence[Sequence[float]]]  # by output, then input; the highest power first
_NEGLIGIBLE = 1e-10  # a direction's share of the vector that it came from
_SAME_POLE = 1e-3  # Relative. The roots of a repeated factor scatter by far more than the rounding.
_SAME_RESPONSE = 1e-8


def realised_matrix(numerators: Polynomials, denominators: Polynomials, discrete: bool) -> StateSpace:
    """Raises ValueError.

    A spare copy of an unstable pole is hidden from the loop that should hold it, and diverges. So those are merged by
    themselves, and always. Merging the others changes no response, and is given up if it costs accuracy.
    """
    entries = [[realised(*pair) for pair in zip(*row)] for row in zip(numerators, denominators)]
    poles = [np.linalg.eigvals(entry.a) for row in entries for entry in row]
    shared = [
        pole
        for at, own in enumerate(poles)
        for pole in own
        if any((np.abs(other - pole) <= _SAME_POLE * abs(pole)).any() for other in poles[:at])
    ]
    if not shared:
        return _joined(entries)
    entries = [[rescaled(entry, state_scales(entry)) if len(entry.a) else entry for entry in row] for row in entries]
    if not any(_grows(pole, discrete) for pole in shared):
        return _merged_if_exact(_joined(entries))
    parts = [[_split(entry, discrete) for entry in row] for row in entries]
    growing, rest = (_joined([[pair[side] for pair in row] for row in parts]) for side in (0, 1))
    growing, rest = _merged(growing), _merged_if_exact(rest)
    a = side_by_side([growing, rest]).a
    return StateSpace(a, np.vstack([growing.b, rest.b]), np.hstack([growing.c, rest.c]), rest.d)


def _grows(pole: complex, discrete: bool) -> bool:
    return abs(pole) > 1 + 1e-7 if discrete else pole.real > 1e-6 * max(abs(pole), 1)


def _joined(entries: list[list[StateSpace]]) -> StateSpace:
    outputs, inputs = len(entries), len(entries[0])
    a, b, c, d = side_by_side([entry for row in entries for entry in row])
    spread, gather = np.tile(np.eye(inputs), (outputs, 1)), np.kron(np.eye(outputs), np.ones(inputs))
    return StateSpace(a, b @ spread, gather @ c, gather @ d @ spread)


def _split(system: StateSpace, discrete: bool) -> tuple[StateSpace, StateSpace]:
    """The part that grows and the rest, whose sum is the system: an ordered Schur form, uncoupled by Sylvester's."""
    from scipy.linalg import schur, solve_sylvester

    a, b, c, d = system
    count = 0
    if any(_grows(pole, discrete) for pole in np.linalg.eigvals(a)):
        a, basis, count = schur(a, sort=lambda real, imaginary: _grows(complex(real, imaginary), discrete))
        b, c = basis.T @ b, c @ basis
        if count < len(a):
            coupling = solve_sylvester(a[:count, :count], -a[count:, count:], -a[:count, count:])
            b[:count] -= coupling @ b[count:]
            c[:, count:] += c[:, :count] @ coupling
    first = StateSpace(a[:count, :count], b[:count], c[:, :count], np.zeros_like(d))
    return first, StateSpace(a[count:, count:], b[count:], c[:, count:], d)


def _merged(system: StateSpace) -> StateSpace:
    """Keeps what the inputs reach, and of that, by the dual system, what the outputs see."""
    for _ in range(2):
        a, b, c, d = system
        basis = _reached(a, b)
        if len(basis) < len(a):
            a, b, c = basis @ a @ basis.T, basis @ b, c @ basis.T
        system = StateSpace(a.T, c.T, b.T, d.T)
    return system


def _reached(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span B, A B, A A B and so on, by Arnoldi's process."""
    basis, pending = np.zeros((0, len(a))), [(column, np.linalg.norm(column)) for column in b.T]
    for vector, size in pending:
        for _ in range(2):  # Once leaves the rounding of what was removed.
            vector = vector - (basis @ vector) @ basis
        if len(basis) < len(a) and (length := np.linalg.norm(vector)) > _NEGLIGIBLE * size:
            basis = np.vstack([basis, vector / length])
            pending.append((a @ basis[-1], np.linalg.norm(np.abs(a) @ np.abs(basis[-1]))))
    return basis


def _merged_if_exact(system: StateSpace) -> StateSpace:
    merged = _merged(system)
    sizes = np.abs(np.linalg.eigvals(system.a))
    # Off both axes, so that no pole is met, and around every pole's own frequency.
    points = np.outer([*sizes[sizes > 0], 1.0], [0.31, 1.13, 3.7]).ravel() * np.exp(1.2j)
    wanted, found = (
        each.c @ np.linalg.solve(points[:, None, None] * np.eye(len(each.a)) - each.a, each.b[None])
        for each in (system, merged)
    )
    allowed = _SAME_RESPONSE * np.abs(wanted) + 1e-14 * np.abs(wanted).max(axis=(1, 2), keepdims=True)
    return merged if (np.abs(found - wanted) <= allowed).all() else system
