import random

import numpy as np
import pytest
from helpers import close, study_of
from loops import leaking, prepared, random_loop, timed

from designer.language.columns import Columns


class Sketched:
    """A model whose parameters are given as (low, high, default)."""

    def __init__(self, model, **ranges):
        parameters = {name: {"range": each[:2], "default": each[2]} for name, each in ranges.items()}
        self.study, self.spans = study_of(model, parameters=parameters), {n: each[:2] for n, each in ranges.items()}
        model, scope = prepared(model, parameters=parameters)
        self.sketch = model.sketch(scope, self.spans, scope)

    def drawn(self, count, seed=0):
        dice = np.random.default_rng(seed)
        return {name: dice.uniform(*span, count) for name, span in self.spans.items()}

    def estimates(self, settings, alive):
        columns = Columns(len(alive))
        for name, values in settings.items():
            columns.add(name, np.array(values, float))
        return list(self.sketch.estimates(columns, alive, True))

    def beside_the_evaluator(self, settings, name):
        """An output's estimates and true values. A setting that was given up must fail with no fault."""
        designs = [dict(zip(settings, row)) for row in zip(*settings.values())]
        alive, true = np.ones(len(designs), bool), [self.study.evaluate(design).outputs for design in designs]
        estimates = self.estimates(settings, alive)
        assert [each["m.unreliability"] < 1 for each in true] == alive.tolist()
        return estimates[-1].plain[name], np.array([each[f"m.{name}"] for each in true])[alive]


@pytest.mark.parametrize("seed", range(6))
def test_dials_give_the_response_that_a_new_build_gives(seed):
    model = random_loop(random.Random(seed))
    blocks, model["depth"] = model["blocks"], 1
    blocks["law"] |= {"kp": "kp", "ki": "0.2 + 2 * ki", "high": "high"}
    blocks["voted"] |= {"method": "agreement", "tolerance": "tolerance"}
    blocks["sensor"] |= {"copies": 3, "input": "plant + offset * copy"}
    blocks["motor"]["gain"], model["requirements"]["error"]["limit"] = "gain", 100
    ranges = {"kp": (0.5, 1.5, 1), "ki": (0.1, 0.4, 0.2), "high": (0.8, 2, 1.4), "gain": (0.3, 0.7, 0.6)}
    found = Sketched(model, **ranges, tolerance=(0.02, 0.3, 0.1), offset=(0.01, 0.2, 0.1))
    assert found.sketch.names == set(found.spans)
    estimated, true = found.beside_the_evaluator(found.drawn(5, seed), "rms")
    assert estimated == close(true) and np.ptp(true) > 0.01 * true.max()


def test_a_nonlinear_plant_has_dials_in_its_input_and_initial_state_but_not_in_its_equations():
    states = {
        "angle": {"derivative": "speed", "initial": "start"},
        "speed": {"derivative": "sin(angle) - damping * speed + motor"},
    }
    motor = {"input": "-stiffness * arm.angle", "failures": {"omission": {"rate": 1e-5}}}
    model = timed(
        {"motor": motor, "arm": {"kind": "ode", "states": states}},
        {"swing": {"signal": "arm.angle", "metric": "rms", "reference": 0, "limit": 1}},
    )
    found = Sketched(model, start=(0.1, 0.5, 0.3), damping=(1, 3, 2), stiffness=(2, 9, 4))
    assert found.sketch.names == {"start", "stiffness"}
    estimated, true = found.beside_the_evaluator(found.drawn(5) | {"damping": np.full(5, 2.0)}, "swing")
    assert estimated == close(true)


@pytest.mark.parametrize(
    ("gain", "dials"), [("a + 2 * b", "ab"), ("a + b ** 2", "a"), ("a * b", "a"), ("b + (a if a > 1.5 else 0)", "b")]
)
def test_a_name_that_the_numbers_do_not_follow_in_a_straight_line_is_no_dial(gain, dials):
    found = Sketched(leaking(gain, [1, 1], 0.01), a=(1, 2, 1.2), b=(1, 2, 1.2))
    assert found.sketch.names == set(dials)


def test_there_is_no_sketch_without_shortcuts_or_without_a_dial():
    assert Sketched(leaking("a", [1, 1], 0.01), a=(1, 2, 1.2)).sketch
    assert not Sketched(leaking("a", [1, 1], 0.01, shortcuts=False), a=(1, 2, 1.2)).sketch
    assert not Sketched(leaking("exp(a)", [1, 1], 0.01), a=(1, 2, 1.2)).sketch


def lanes():
    """More gain makes up for lost lanes, but a biased lane then does more harm."""
    failures = {"omission": {"rate": "1e-5 * wear"}, "bias": {"bias": 0.4, "rate": 3e-6}}
    blocks = {"lane": {"input": 1, "copies": 3, "failures": failures}, "drive": {"input": "gain * mean(lane)"}}
    requirements = {
        "enough": {"signal": "drive", "metric": "minimum", "limit": 0.6},
        "gentle": {"signal": "drive", "metric": "maximum", "limit": 2.3},
    }
    return timed(blocks, requirements, depth=3, time=100, window=2, sample_rate=10)


def test_the_estimate_follows_the_evaluator_down_every_stair():
    found = Sketched(lanes(), gain=(0.4, 2.5, 1.9), wear=(1, 3, 1))
    estimated, true = found.beside_the_evaluator(found.drawn(60), "unreliability")
    assert true.max() > 100 * true.min() and len(true) < 60
    assert estimated == close(true, rel=0.04)


def test_estimates_only_worsen_and_a_near_miss_counts_in_part():
    found = Sketched(lanes(), gain=(0.4, 2.5, 1.9), wear=(1, 3, 1))
    estimates = found.estimates({"gain": np.linspace(0.8, 0.89, 300), "wear": np.ones(300)}, np.ones(300, bool))
    plain = np.array([each.plain["unreliability"] for each in estimates])
    assert len(plain) > 2 and (np.diff(plain, axis=0) >= -1e-15).all() and np.ptp(plain[-1]) == 0
    assert len(set(estimates[-1].pattern)) == 1
    assert (np.diff(estimates[-1].smoothed["unreliability"][-100:]) < 0).all()


def test_what_diverges_after_the_window_is_lost_where_the_study_follows_it():
    def lost(**fields):
        model = leaking(1, [1, 0], 1e-4, **fields)
        model["blocks"]["level"]["input"] = "valve - pole * level"
        found = Sketched(model, pole=(-0.5, 1, 0.5))
        return (found.estimates({"pole": [-0.3, 0.3]}, np.ones(2, bool))[-1].plain["unreliability"] > 1e-3).tolist()

    assert lost() == [False, False] and lost(follow=60) == [True, False]
