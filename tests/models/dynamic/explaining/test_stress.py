from helpers import STUDIES, close
from loops import ONE_PART, leaking, prepared, pumps, servo, timed

import designer


def stressed(model, **sections):
    model, scope = prepared(model, **sections)
    return model.stress(scope)


def test_it_names_an_instant_that_the_study_left_out():
    blocks = {"u": {"kind": "sine", "amplitude": 1, "period": 4, "failures": {"stuck": {"rate": 1e-5}}}}
    model = timed(blocks, {"low": {"signal": "u", "metric": "rms", "reference": 0, "limit": 0.8}}, inject_at=2)
    found = stressed(model)
    assert [found["unreliability"], found["stressed"]] == close([0, ONE_PART])
    added = float(found["remedy"].split()[1])
    again = stressed(model | {"inject_at": [2, added]})
    assert (again["unreliability"], again["warning"]) == (close(ONE_PART), "")


def test_it_names_a_longer_window_and_reaches_longer_sequences():
    assert stressed(leaking(1, [1, 0], 0.004))["remedy"] == "Lengthen `window` to 30."
    assert stressed(servo(at=0))["stressed"] == close(ONE_PART**2)


def test_a_sound_design_gets_no_warning():
    found = stressed(pumps(), values={"load": 1})
    assert (found["stressed"], found["warning"]) == (close(ONE_PART**2), "") and "30 s" in found["tried"]


def test_the_published_case_is_worse_at_other_instants():
    problem = designer.load(STUDIES / "flight-control.yaml")._problem
    model = problem.models["flight"]
    found = model.stress(problem.evaluator.model_scope(model, {"monitor": "lockstep"}))
    assert found["stressed"] > 1.5 * found["unreliability"] and "inject_at" in found["warning"]
