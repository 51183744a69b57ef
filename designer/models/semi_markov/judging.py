"""Which process gives each figure: the published one, unless its assumptions fail. And what to say of that."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from designer.language.errors import DesignerError
from designer.models.semi_markov.processes import Modes

Method = Literal["stationary", "joint"]

WELL_SEPARATED = 10.0  # The diagnosis settles this many times quicker than anything else happens.
FLATTERS = 1.5  # The joint process is this many times likelier to fail.
FLATTERS_GROSSLY = 100.0
FAR_TOO_CAUTIOUS = 10.0
WORST_RESIDUAL = 1e-5

# None holds a number, so that a search says each once.
_FOLLOWED = "so the figures follow the diagnosis as part of the state. `method: joint` does that for every design."
_REMEDY = "`method: joint` follows the diagnosis as part of the state."
LATCHES = f"the diagnosis latches, and the published method's separation of time scales does not hold, {_FOLLOWED}"
REPLACED = f"taking the diagnosis as stationary would flatter this design by far, {_FOLLOWED}"
SLOW = (
    "the separation of time scales does not hold: the diagnosis is taken as stationary, but is not ten times quicker "
    f"than the faults, the mission and the system's life. {_REMEDY}"
)
FLATTERING = f"taking the diagnosis as stationary flatters this design by over half. {_REMEDY}"
CAUTIOUS = f"taking the diagnosis as stationary makes this design look over ten times worse than it is. {_REMEDY}"


@dataclass
class Figures:
    method: Method
    mttf: float
    unreliability: float = math.nan
    residual: float = 0.0
    warnings: tuple[str, ...] = ()


def solve(modes: Modes, met: np.ndarray, time: float | None, method: Method, roughly: bool = False) -> Figures:
    process = modes.joint(met)[0] if method == "joint" else modes.stationary(met)
    return Figures(method, process.mean_time_to_failure(), *(() if time is None else process.failed_by(time, roughly)))


def figures(modes: Modes, met: np.ndarray, time: float | None, method: Method | None) -> Figures:
    """With no `method`, the stationary one gives way to the joint one where it cannot be trusted."""
    found = _judged(modes, met, time, method)
    if not found.residual <= WORST_RESIDUAL:
        raise DesignerError(
            f"the renewal equation did not converge (error {found.residual:.0e}). Check `time` and `deadline`."
        )
    return found


def _judged(modes: Modes, met: np.ndarray, time: float | None, method: Method | None) -> Figures:
    if method == "joint" or (method is None and modes.latches):
        return replace(solve(modes, met, time, "joint"), warnings=() if method else (LATCHES,))
    stationary, joint = solve(modes, met, time, "stationary"), solve(modes, met, time, "joint", roughly=True)
    # Above 1 where the stationary process is the kinder of the two.
    ratios = [_ratio(stationary.mttf, joint.mttf)]
    ratios += [] if time is None else [_ratio(joint.unreliability, stationary.unreliability)]
    separation = 0.0 if modes.latches else modes.separation(min(time or math.inf, joint.mttf))
    if method is None and max(ratios) > (FLATTERS if separation < 1 else FLATTERS_GROSSLY):
        return replace(solve(modes, met, time, "joint"), warnings=(REPLACED,))
    doubts = {
        SLOW: separation < WELL_SEPARATED,
        FLATTERING: max(ratios) > FLATTERS,
        CAUTIOUS: min(ratios) < 1 / FAR_TOO_CAUTIOUS,
    }
    return replace(stationary, warnings=tuple(text for text, applies in doubts.items() if applies))


def _ratio(one: float, other: float) -> float:
    return 1.0 if one == other else one / other if other else math.inf
