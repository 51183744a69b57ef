import math

import numpy as np
import pytest
from helpers import close
from searching import assert_resumes_alike, front_of, searched

XYZ = {name: {"range": [0, 1]} for name in "xyz"}


@pytest.fixture(autouse=True)
def without_the_surrogate(monkeypatch):
    monkeypatch.setattr("designer.search.refining.refinement.SMALL_BUDGET", 0)


@pytest.mark.parametrize(
    "objective, constraints, least",
    [
        ("x**2 + y**2 + z**2", ["x + y + z == 0.3"], 0.03),
        ("x**2 + y**2 + z**2", ["x + y + z - 0.3 == 0", "0 == x - 2 * y"], 0.225 / 7),
        ("x + y + z", ["1e-9 * x * y * z == 8e-12"], 0.6),
        ("-x - y - z", ["x**2 + y**2 + z**2 == 0.5", "x <= 0.1"], -0.1 - 2 * math.sqrt(0.245)),
        ("x + 2 * y + 3 * z", ["x + y + z == 2.5"], 4.5),
    ],
)
def test_one_objective_reaches_the_optimum_on_the_equalities(objective, constraints, least):
    study = {
        "parameters": XYZ,
        "objectives": {"o": {"minimize": objective}},
        "constraints": dict(zip("ab", constraints)),
    }
    assert front_of(searched(study, 10, 600))[0, 0] == close(least, 1e-5)


def test_a_front_lies_along_the_equality():
    study = {
        "parameters": {"x": {"range": [0.01, 100], "log": True}, "y": {"range": [0, 10]}, "n": {"integers": [1, 3]}},
        "objectives": {"x": {"minimize": "x", "log": True}, "y": {"minimize": "y"}},
        "constraints": {"product": "x * y * n == 6"},
        "search": {"sampler": "nsga2"},
    }
    front = front_of(searched(study, 50, 600))
    assert np.isclose(front.prod(axis=1), 2, 1e-8, 0).sum() > 15 and (front.prod(axis=1) > 2 - 1e-8).all()


def test_an_equality_out_of_reach_leaves_the_nearest_design():
    ledger = searched(
        {"parameters": XYZ, "objectives": {"o": {"minimize": "x"}}, "constraints": {"c": "x + y == 3"}}, 8, 99
    )
    assert not len(ledger.best) and ledger.violations(ledger.nearest(1)[0]) == {"c": 1}


def test_a_resume_ends_as_an_unbroken_run():
    study = {"parameters": XYZ, "objectives": {"o": {"minimize": "x + y"}}, "constraints": {"c": "x * y == 0.1"}}
    assert_resumes_alike(study | {"search": {"sampler": "random"}}, 6, 90, every=17)
