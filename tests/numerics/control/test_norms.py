import math

import control
import numpy as np
import pytest
from helpers import close

from designer.numerics.control import norms
from designer.numerics.control.linear_systems import StateSpace


@pytest.mark.parametrize("seed", range(8))
def test_norms_and_feedback_against_python_control(seed):
    np.random.seed(seed)
    plant, controller = control.rss(5, 3, 3), control.rss(2, 1, 1)
    plant = control.ss(plant.A - 0.1 * np.eye(5), plant.B, plant.C, plant.D)
    ours = StateSpace(plant.A, plant.B, plant.C, plant.D)
    assert norms.h_infinity(ours) == close(control.norm(plant, "inf", tol=1e-10), 1e-6)
    assert norms.h2(ours._replace(d=0 * ours.d)) == close(control.norm(control.ss(*ours[:3], 0), 2))
    loop = norms.closed(ours, StateSpace(controller.A, controller.B, controller.C, controller.D))
    assert norms.responses(loop, np.array([0.7]))[0] == pytest.approx(plant.lft(controller, 1, 1)(0.7j))
    assert norms.h_infinity(norms.minimal(ours, 1e-9)) == close(norms.h_infinity(ours), 1e-6)
    assert norms.h_infinity(ours._replace(a=-ours.a)) == math.inf
