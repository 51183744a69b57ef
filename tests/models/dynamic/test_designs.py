import pickle
import random

import pytest
from loops import prepared, random_loop

from designer.models.dynamic.diagram.runner import Runner

VALUES = {"wear": 1e-4, "price": 1, "gain": 0.6, "place": 0, "closeness": 0.05}


def model_and_scope(seed):
    model = random_loop(random.Random(seed)) | {"depth": None, "gap": "closeness", "time": 3}
    model["hosts"] |= {"box": {"cost": 2}, "crate": {"cost": "price"}}
    model["blocks"]["shaped"]["host"] = "box if place == 0 else crate if place == 1 else module"
    model["blocks"]["motor"] |= {"gain": "gain", "failures": {"omission": {"rate": "wear * copy ** (place > 0)"}}}
    return prepared(model, values=VALUES)


@pytest.mark.parametrize("seed", range(3))
def test_no_result_depends_on_what_was_simulated_before_or_learnt_from_a_copy(seed):
    (used, scope), (taught, _), dice = model_and_scope(seed), model_and_scope(seed), random.Random(seed)
    for _ in range(8):
        scope = scope | {"wear": dice.choice([0, 1e-6, 3e-2]), "price": dice.random(), "gain": dice.choice([0.5, 0.6])}
        scope |= {"place": dice.choice([0, 1, 2]), "closeness": dice.choice([0.3, 0.01])}
        fresh = model_and_scope(seed)[0].evaluate(scope)
        assert used.evaluate(scope) == fresh
        taught.learn(pickle.loads(pickle.dumps(used.news())))
        assert taught.evaluate(scope) == fresh and not taught.news()


def test_a_design_that_differs_in_cost_or_an_idle_host_is_only_priced(monkeypatch):
    model, scope = model_and_scope(0)
    scope |= {"wear": 0}
    first = model.evaluate(scope)
    monkeypatch.setattr(Runner, "__init__", None)
    second = model.evaluate(scope | {"place": 1, "price": 7})
    assert second.outputs == first.outputs | {"cost": 7} and model.beforehand(scope).outputs == {"cost": 2, "mass": 0}
