import numpy as np
import pytest
from block_models import blocks
from helpers import STUDIES, close, study_of

import designer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


def test_capacity_and_apart_are_constraints():
    study = designer.load(STUDIES / "roll-control.yaml")
    assert study.evaluate().outputs["roll.unreliability"] == close(4.000899325151983e-12)
    assert study.evaluate({"spoiler2_host": "cpiom1"}).violations["roll.cpiom1.partitions"] == 2
    assert "roll.apart(outer_law, inner_law)" in study.evaluate({"inner_host": "cpiom1"}).violations


def test_a_search_computes_only_the_figures_that_the_study_reads():
    study = study_of(blocks("a", a={"rate": 1e-3, "inspected": 100}), values={"mean": "m.unavailability"})
    searched = study._problem.evaluator.trace({}).outcomes["m"].outputs
    assert {"unavailability", "frequency", "mttf", "order"} & searched.keys() == {"unavailability"}
    assert study.evaluate().outputs["m.s.mttf"] == close(1000)


UNCERTAIN = {
    "main": {"failures": {"x": {"rate": "u"}, "y": {"rate": 2e-4}}, "inspected": 100, "repair": "1e4 * u"},
    "pair": {"rate": "2 * u + v", "copies": 2, "standby": "warm", "dormancy": "v * 1000", "coverage": "1 - 99 * v"},
    "old": {"weibull": {"scale": "1 / u", "shape": 2}, "copies": 2, "standby": "cold", "inspected": 200},
    "first": {"mtbf": "1 / v", "cost": "1e4 * v"},
    "second": {"rate": "u", "dormancy": 0.1},
    "demand": {"probability": "100 * u", "copies": 2, "common_cause": "500 * v"},
}


@pytest.mark.parametrize("change", [{}, {"flight": 5}, {"time": "v * 1e6"}], ids=["arrays", "flights", "one by one"])
def test_draws_as_arrays_equal_one_evaluation_for_each(change):
    model = blocks("standby(first, second) and (pair or old or demand)", 400, **UNCERTAIN) | change
    model["conditions"] = {"c": "failed(main.y) and not failed(pair) or failed(s)"}
    read = ["c.unavailability", "c.frequency", "s.frequency", "c.order", *["c.per_flight_hour"] * ("flight" in change)]
    values = {"u": 5e-4, "v": 4e-4} | {f"read_{at}": f"m.{name}" for at, name in enumerate(read)}
    blocks_model = study_of(model, values=values)._problem.models["m"]
    draws = dict(zip("uv", np.random.default_rng(0).uniform(2e-4, 9e-4, (2, 5))))
    found = blocks_model.evaluate_draws(values, draws).outputs
    for at in range(5):
        one = blocks_model.evaluate({name: float(column[at]) for name, column in draws.items()}).outputs
        assert {name: found[name][at] for name in one} == close(one, 3e-7)


def test_a_draw_outside_a_fields_range_is_refused():
    model = study_of(blocks("a", a={"probability": "2 * p"}), values={"p": 0.1})._problem.models["m"]
    with pytest.raises(designer.StudyError, match="at most 1, not 1.2"):
        model.evaluate_draws({"p": 0.1}, {"p": np.array([0.1, 0.6])})
