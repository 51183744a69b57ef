"""Controllers for a generalised plant whose last inputs are the controls and last outputs the measurements.

Each raises ValueError with the reason where the plant does not allow it.
"""

import warnings

import numpy as np

from designer.language.errors import import_extra
from designer.numerics.control import norms
from designer.numerics.control.linear_systems import StateSpace, static


def _require_full_rank(matrix: np.ndarray, needed: int, problem: str) -> None:
    if not matrix.size or np.linalg.matrix_rank(matrix, rtol=1e-9) < needed:
        raise ValueError(problem)


def _require_weighted_controls(plant: StateSpace, controls: int, measurements: int) -> None:
    problem = "not every control feeds through to an error (D12 lacks rank). Add each, weighted, to `errors`."
    _require_full_rank(plant.d[:-measurements, -controls:], controls, problem)


def h_infinity_controller(plant: StateSpace, controls: int, measurements: int, margin: float) -> StateSpace:
    """Designed `margin` above the optimum, at which itself the controller is ill-conditioned.

    The bisection is done here, with one bounded call for each level, because slycot's own may never end.
    """
    slycot = import_extra("slycot", "slycot", "H-infinity synthesis")
    _require_weighted_controls(plant, controls, measurements)
    problem = "not every measurement has a disturbance of its own (D21 lacks rank). Add a noise to each."
    _require_full_rank(plant.d[-measurements:, :-controls], measurements, problem)
    if not len(plant.a):
        raise ValueError("the plant has no dynamics.")
    reason = "no controller stabilises it"

    def design(level: float) -> StateSpace | None:
        nonlocal reason
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                sizes = len(plant.a), plant.b.shape[1], len(plant.c), controls, measurements
                controller = StateSpace(*slycot.sb10ad(*sizes, level, *plant, job=4)[1:5])
            return controller if norms.is_stable(norms.closed(plant, controller)) else None
        except (ArithmeticError, np.linalg.LinAlgError) as error:
            reason = " ".join(str(error).split())
            return None

    high = next((level for level in 10.0 ** np.arange(10) if design(level)), None)
    if high is None:
        raise ValueError(f"H-infinity synthesis fails ({reason}). Check for modes that cannot be moved or seen.")
    low = high / 10 if high > 1 else 1e-6
    while high > 1.0002 * low:
        middle = (low * high) ** 0.5
        low, high = (low, middle) if design(middle) else (middle, high)
    level = high * (1 + margin)
    controller = design(level)
    if controller is None or norms.peak_above(norms.closed(plant, controller), 1.01 * level) > 1.01 * level:
        raise ValueError(f"the closed loop does not reach the norm {level:.4g} that was designed for. Raise `margin`.")
    return controller


def linear_quadratic_gain(plant: StateSpace, controls: int, measurements: int) -> StateSpace:
    """Minimises the integral of the squared errors, with the state taken from the measurements."""
    import control

    _require_weighted_controls(plant, controls, measurements)
    sensing, errors, effort = plant.c[-measurements:], plant.c[:-measurements], plant.d[:-measurements, -controls:]
    _require_full_rank(
        sensing, len(plant.a), "LQR needs measurements that give the whole state. Add some, or use hinf."
    )
    if plant.d[-measurements:, -controls:].any():
        raise ValueError("LQR needs measurements that the controls do not feed through to.")
    weights = errors.T @ errors, effort.T @ effort, errors.T @ effort
    try:
        gain = control.lqr(plant.a, plant.b[:, -controls:], *weights, method="scipy")[0]
    except (ValueError, np.linalg.LinAlgError) as error:
        raise ValueError(f"LQR fails ({error}). Check for unstable modes that the controls cannot move.") from None
    return static(-gain @ np.linalg.pinv(sensing))
