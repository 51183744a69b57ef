import math

import control
import numpy as np
import pytest
from helpers import STUDIES, close, outputs, refusal, study_of

import designer

ONE_MODE = {"kind": "semi_markov", "time": 2, "deadline": 0.3, "faults": [[0]], "diagnosis": [[[0]]]}


def loops(controller, blocks=None, plant=None, **fields):
    blocks = blocks or {"x": {"input": "w + u", "a": "pole", "b": 1}}
    plant = {"disturbances": ["w"], "controls": ["u"], "blocks": blocks, "errors": ["x"], "measurements": ["x"]} | (
        plant or {}
    )
    performance = {"plants": [plant], "controllers": [controller], "bounds": [1]} | fields
    return ONE_MODE | {"performance": performance}


def test_sampled_numbers_against_the_exact_share():
    # The loop 1 / (s + 2 - pole) is stable and at most 1 for poles up to 1.
    found = outputs(loops({"system": control.tf(-2, 1)}, uncertain={"pole": [0, 4]}, samples=600))
    assert found["performance_0"] == pytest.approx(0.25, abs=0.05)
    assert outputs(loops({"d": -2}, norm="h2"), values={"pole": 1})["norm_0"] == close(math.sqrt(0.5))


def test_systems_from_a_file_and_with_labels_in_another_order():
    # x' = -x + w + 3 u under u = -x is 1 / (s + 4).
    np.savez("plant.npz", A=[[-1.0]], B=[[1.0, 3.0]], C=[[1.0]], D=[[0.0, 0.0]])
    labelled = control.ss(-1, [[3, 1]], 1, 0, inputs=["u", "w"])
    controller = control.ss([], [], [], [[0, -1]], inputs=["w", "x"])
    for system in ("plant.npz", labelled):
        blocks = {"x": {"input": ["w", "u"], "system": system}}
        assert outputs(loops({"system": controller}, blocks, {"measurements": ["x", "w"]}))["norm_0"] == close(
            0.25, 1e-6
        )


def test_uncertain_blocks_against_the_exact_share():
    # The gain of Delta is uniform in [0, 1] at every frequency, and 4 |Delta| / |s + 2| peaks at 0.
    blocks = {"delta": {"input": "w", "uncertain": True}, "x": {"input": "4 * delta + u", "a": -1, "b": 1}}
    assert outputs(loops({"d": -1}, blocks, samples=600))["performance_0"] == pytest.approx(0.5, abs=0.05)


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


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (loops({"d": -2, "margin": 0.1}), "margin: only"),
        (loops({"d": -2}, band=[1, 2]), "band: only"),
        (loops({"d": -2}, samples=10), "samples: nothing"),
        (loops({"d": -2}, uncertain={"poles": [0, 1]}), "no plant reads 'poles'"),
        (loops({"d": -2}, plant={"with": {"authority": 0.5}}), "no block reads 'authority'"),
    ],
)
def test_fields_that_do_nothing(model, words):
    with pytest.warns(UserWarning, match=words):
        study_of(model, values={"pole": 1})
