import math

import control
import numpy as np
import pytest
from helpers import STUDIES, cli_json, close, explained, outputs, refusal, write

import designer
from designer.numerics.control import norms
from designer.numerics.control.linear_systems import StateSpace

SMALL = {
    "kind": "semi_markov",
    "time": 2,
    "deadline": 0.3,
    "faults": [[0, 0.5], [0.1, 0]],
    "diagnosis": [[[-1, 1], [4, -4]], [[0, 3], [0.5, 0]]],
    "performance": [[0.9, 0.3], [0.1, 0.8]],
}


def simulate(model, dice):
    """One life, by the rules of the paper's Theorem 1."""
    faults, diagnosis, met = (
        np.maximum(np.array(model[key], float), 0) for key in ("faults", "diagnosis", "performance")
    )
    mode, good, clock = 0, True, 0.0
    while True:
        odds = np.array([diagnosis[mode, 1, 0], diagnosis[mode, 0, 1]]) * (met[mode] if good else 1 - met[mode])
        seen = int(dice.random() * odds.sum() > odds[0])
        fault, rethink = faults[mode, 1 - mode], diagnosis[mode, seen, 1 - seen]
        stay = dice.exponential(1 / (fault + rethink))
        if not good and stay > model["deadline"]:
            return clock + model["deadline"]
        mode, seen = (1 - mode, seen) if dice.random() * (fault + rethink) < fault else (mode, 1 - seen)
        good, clock = dice.random() < met[mode, seen], clock + stay


def test_against_a_simulation():
    dice = np.random.default_rng(0)
    lives = np.array([simulate(SMALL, dice) for _ in range(15_000)])
    assert outputs(SMALL)["mttf"] == pytest.approx(lives.mean(), abs=4 * lives.std() / 122)
    for time in (0.3, 0.45, 0.6, 2, 8):
        assert outputs(SMALL | {"time": time})["unreliability"] == pytest.approx((lives <= time).mean(), abs=0.015)
    tables = explained(SMALL)
    alive = tables["State probabilities"].groupby("hours").probability.sum().to_numpy()
    assert alive == pytest.approx(tables["Reliability over time"].query("curve == 'reliability'").probability, abs=1e-3)


def test_tiny_and_stiff_in_closed_form():
    model = SMALL | {
        "faults": [[0, 1e-12], [0, 0]],
        "diagnosis": [[[0]], [[0]]],
        "performance": [[1], [0]],
        "time": 1e4,
    }
    found = outputs(model)
    assert (found["unreliability"], found["mttf"]) == (close(-math.expm1(-1e-12 * (1e4 - 0.3))), close(1e12 + 0.3))
    flicker = SMALL | {"faults": [[0]], "diagnosis": [[[0, 1e-3], [3e4, 0]]], "performance": [[1, 0]], "deadline": 1e-3}
    assert outputs(flicker | {"time": 1e4})["unreliability"] == close(10 * math.exp(-30), 1e-6)


def test_the_papers_case():
    found = designer.load(STUDIES / "imperfect-diagnosis.yaml").evaluate().outputs
    assert (found["mttf_minutes"], found["aircraft.unreliability"]) == (
        close(47.516141286505764),
        close(0.46505392, 1e-5),
    )


def test_a_chain_that_never_fails_is_infinite_in_strict_json(tmp_path):
    path = write(tmp_path / "s.yaml", str({"models": {"m": SMALL | {"performance": [[1, 1], [1, 1]]}}}))
    found = cli_json("evaluate", path)["outputs"]
    assert (found["m.mttf"], found["m.unreliability"]) == ("Infinity", 0)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"faults": [[0, -1], [0, 0]]}, "faults[1][2]: a rate"),
        ({"faults": [[0, 1], [0]]}, "faults: row 2"),
        ({"faults": [[-2, 1], [0, 0]]}, "diagonal"),
        ({"performance": [[1.5, 0], [0, 0]]}, "performance[1][1]"),
        ({"performance": [[1, 0]]}, "2 by 2"),
        ({"diagnosis": [[[0, 1], [1, 0]]]}, "each of the 2"),
    ],
)
def test_bad_input(change, words):
    assert words in refusal(SMALL | change)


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


def loops(controller, blocks=None, plant=None, **fields):
    blocks = blocks or {"x": {"input": "w + u", "a": "pole", "b": 1}}
    plant = {"disturbances": ["w"], "controls": ["u"], "blocks": blocks, "errors": ["x"], "measurements": ["x"]} | (
        plant or {}
    )
    performance = {"plants": [plant], "controllers": [controller], "bounds": [1], "samples": 1000} | fields
    return SMALL | {"faults": [[0]], "diagnosis": [[[0]]], "performance": performance}


def test_sampled_numbers_against_the_exact_share():
    # The loop 1 / (s + 2 - pole) is stable and at most 1 for poles up to 1.
    found = outputs(loops({"system": control.tf(-2, 1)}, uncertain={"pole": [0, 4]}))
    assert found["performance_0"] == pytest.approx(0.25, abs=0.05)
    assert outputs(loops({"d": -2}, norm="h2"), values={"pole": 1})["norm_0"] == close(math.sqrt(0.5))


def test_uncertain_blocks_against_the_exact_share():
    # The gain of Delta is uniform in [0, 1] at every frequency, and 4 |Delta| / |s + 2| peaks at 0.
    blocks = {"delta": {"input": "w", "uncertain": True}, "x": {"input": "4 * delta + u", "a": -1, "b": 1}}
    assert outputs(loops({"d": -1}, blocks))["performance_0"] == pytest.approx(0.5, abs=0.05)


def test_lqr_against_the_scalar_riccati_equation():
    found = outputs(loops({"synthesis": "lqr"}, plant={"errors": ["x", "u"]}, norm="h2"), values={"pole": 1})
    assert found["norm_0"] == close(math.sqrt(1 + math.sqrt(2)))


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        ({}, "D12"),
        ({"errors": ["x", "u"]}, "D21"),
        ({"errors": ["x", "u"], "measurements": ["w"]}, "synthesis fails"),
        ({"errors": ["x * x"]}, "not linear"),
    ],
)
def test_a_plant_that_synthesis_cannot_take(plant, words):
    assert words in refusal(loops({"synthesis": "hinf"}, plant=plant), values={"pole": 1})


def test_the_f14_norms_are_the_papers():
    found = designer.load(STUDIES / "f14.yaml", {"samples": 20}).evaluate().outputs
    assert [found[f"aircraft.norm_{mode}"] for mode in range(3)] == close([0.6671, 1.0558, 0.7021], 0.015)
    assert found["aircraft.mttf_lower"] < found["aircraft.mttf"]
