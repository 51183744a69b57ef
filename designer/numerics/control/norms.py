"""Feedback, stability and norms of continuous linear systems. An unstable system's norm is infinite."""

import math

import numpy as np
import scipy.linalg

from designer.numerics.control.linear_systems import StateSpace


def closed(plant: StateSpace, controller: StateSpace) -> StateSpace:
    """The controller reads the plant's last outputs and drives its last inputs, with no change of sign."""
    (a, b, c, d), (ak, bk, ck, dk) = plant, controller
    inputs, outputs, states = b.shape[1] - dk.shape[0], len(c) - dk.shape[1], len(a)
    # Both as rows over (plant states, controller states, outer inputs).
    unforced = np.hstack([c[outputs:], np.zeros((dk.shape[1], len(ak))), d[outputs:, :inputs]])
    driven = dk @ unforced
    driven[:, states : states + len(ak)] += ck
    driven = np.linalg.solve(np.eye(len(dk)) - dk @ d[outputs:, inputs:], driven)
    measured = unforced + d[outputs:, inputs:] @ driven
    whole = np.vstack([b[:, inputs:] @ driven, bk @ measured, d[:outputs, inputs:] @ driven])
    size = states + len(ak)
    whole[:states, :states] += a
    whole[:states, size:] += b[:, :inputs]
    whole[states:size, states:size] += ak
    whole[size:, :states] += c[:outputs]
    whole[size:, size:] += d[:outputs, :inputs]
    return StateSpace(whole[:size, :size], whole[:size, size:], whole[size:, :size], whole[size:, size:])


def is_stable(system: StateSpace) -> bool:
    poles = np.linalg.eigvals(system.a)
    return bool((poles.real < -1e-13 * np.abs(poles).max(initial=1)).all())


def responses(system: StateSpace, frequencies: np.ndarray) -> np.ndarray:
    a, b, c, d = system
    return c @ np.linalg.solve(1j * frequencies[:, None, None] * np.eye(len(a)) - a, b[None]) + d


def gains(system: StateSpace, frequencies: np.ndarray) -> np.ndarray:
    return np.linalg.svd(responses(system, frequencies), compute_uv=False)[:, 0]


def peak_above(system: StateSpace, level: float) -> float:
    """A gain above the level, or else any gain below it.

    The Hamiltonian's imaginary eigenvalues are where the gain crosses the level. They are taken loosely and the
    gain is then measured between them, so the verdict never rests on a tolerance for being imaginary.
    """
    a, b, c, d = system
    direct = float(np.linalg.norm(d, 2))
    if direct >= level or not len(a):
        return direct
    weighted = np.linalg.solve(level**2 * np.eye(d.shape[1]) - d.T @ d, np.hstack([d.T @ c, b.T]))
    corner, through = a + b @ weighted[:, : len(a)], c.T @ (c + d @ weighted[:, : len(a)])
    roots = np.linalg.eigvals(np.block([[corner, b @ weighted[:, len(a) :]], [-through, -corner.T]]))
    crossings = np.unique(np.append(0, np.abs(roots.imag[np.abs(roots.real) <= 1e-4 * np.abs(roots) + 1e-10])))
    return float(gains(system, np.append(0, (crossings[1:] + crossings[:-1]) / 2)).max())


def h_infinity(system: StateSpace) -> float:
    """By level sets (Bruinsma and Steinbuch), to 1e-7."""
    if not is_stable(system):
        return math.inf
    sizes = np.abs(np.linalg.eigvals(system.a))
    best = max(float(gains(system, np.append(0, sizes)).max()), float(np.linalg.norm(system.d, 2)))
    while best and (higher := peak_above(system, best * (1 + 1e-7))) > best * (1 + 1e-7):
        best = higher
    return best


def h2(system: StateSpace) -> float:
    if not is_stable(system) or system.d.any():
        return math.inf
    gramian = scipy.linalg.solve_continuous_lyapunov(system.a, -system.b @ system.b.T)
    return math.sqrt(max(0.0, float(np.trace(system.c @ gramian @ system.c.T))))


def minimal(system: StateSpace, tolerance: float) -> StateSpace:
    """Balanced truncation of a stable system. Its response moves by at most `tolerance` at any frequency."""
    a, b, c, d = system
    if not len(a):
        return system
    a, (scale, _) = scipy.linalg.matrix_balance(a, permute=False, separate=True)
    b, c = b / scale[:, None], c * scale
    factors = []
    for dynamics, entry in ((a, b), (a.T, c.T)):
        sizes, directions = np.linalg.eigh(scipy.linalg.solve_continuous_lyapunov(dynamics, -entry @ entry.T))
        factors.append(directions * np.sqrt(np.abs(sizes)))
    left, hankel, right = np.linalg.svd(factors[1].T @ factors[0])
    kept = 2 * np.cumsum(hankel[::-1])[::-1] > tolerance
    into, back = (
        (left[:, kept] / np.sqrt(hankel[kept])).T @ factors[1].T,
        factors[0] @ right[kept].T / np.sqrt(hankel[kept]),
    )
    return StateSpace(into @ a @ back, into @ b, c @ back, d)
