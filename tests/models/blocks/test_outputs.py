import math
import random

import pytest
from exact_chain import ExactChain
from helpers import outputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def random_part(dice, flying):
    def rate():
        return round(10 ** dice.uniform(-3.3, -1.7), 5)

    part, kind = {"rate": rate()}, dice.choice(["single", "modes", "group", "dependent"])
    if kind == "modes":
        modes = {"x": {"rate": rate()}, "y": {"rate": rate()} | dice.choice([{}, {"detected": 0.5}])}
        part = {"failures": modes, "copies": dice.choice([1, 1, 2])}
    elif kind != "single":
        part |= dice.choice([{"copies": 2}, {"copies": 2}, {"copies": 3, "need": 2}, {"copies": 2, "need": 2}])
    if kind == "dependent":
        part |= {"standby": dice.choice(["hot", "warm", "cold", "active"]), "dormancy": 0.3}
        part |= dice.choice([{}, {"coverage": 0.9}, {"common_cause": 0.1}, {"coverage": 0.8, "common_cause": 0.2}])
    if dice.random() < 0.7:
        part["inspected"] = dice.choice([20, 30, 60, 15])
    if dice.random() < 0.4:
        part["detected"] = dice.choice([0.3, 0.9])
    if dice.random() < (0.1 if flying else 0.45):
        part["repair"] = dice.choice([0.5, 8])
    return part, kind


def random_model(seed):
    """Small enough for one chain over every copy, with the parts that serve in turn, if any."""
    dice = random.Random(seed)
    while True:
        flight, parts, terms = dice.choice([None, None, 2, 4]), {}, []
        for name in "abc"[: dice.randint(1, 3)]:
            parts[name], kind = random_part(dice, flight)
            terms.append(f"failed({name})")
            terms += [f"failed({name}.x)", f"failed({name}.y, 1)"] * (kind == "modes")
            terms += [f"failed({name}, 1)"] * (kind == "group")
        model = {"kind": "blocks", "time": dice.choice([120, 187, 300]), "components": parts}
        model |= {"flight": flight} if flight else {}
        in_turn = "ab" if "b" in parts and dice.random() < 0.3 else ""
        if in_turn:
            for name in in_turn:
                parts[name] |= {"inspected": 30} if "inspected" in parts[name] else {}
            parts["a"] |= dice.choice([{}, {"coverage": 0.9}])
            model["systems"] = {"turn": "standby(a, b)"}
            terms = ["failed(turn)", *dice.choice([[], ["failed(a)", "failed(b)"]]), *["failed(c)"] * ("c" in parts)]
        negates = not in_turn and dice.random() < 0.35
        picked = [f"(not {term})" if negates and dice.random() < 0.4 else term for term in dice.choices(terms, k=3)]
        form = dice.choice(["{} and {} and {}", "{} and ({} or {})", "{} or ({} and {})", "at_least(2, {}, {}, {})"])
        model["conditions"] = {"c1": form.format(*picked)}
        kinds = [(1 + ("detected" in p or "repair" in p)) * len(p.get("failures", "1")) for p in parts.values()]
        size = math.prod((1 + k + ("coverage" in p)) ** p.get("copies", 1) for k, p in zip(kinds, parts.values()))
        if size <= 130:
            return model, in_turn


def compare(seed):
    model, in_turn = random_model(seed)
    exact = ExactChain(model, "c1", in_turn)
    expected = exact.figures()
    if not in_turn:
        expected["order"] = exact.order()
    found = outputs(model, values={f"read_{name}": f"m.c1.{name}" for name in [*expected, "mttf"]})
    if found["c1.mttf"] < 1e9:
        expected["mttf"] = exact.mttf(60)
    else:
        assert exact.may_never_hold(60) or exact.mttf(60) > 1e8
    assert {name: found[f"c1.{name}"] for name in expected} == pytest.approx(expected, rel=2e-7, abs=1e-14), model


@pytest.mark.parametrize("seed", range(120))
def test_every_figure_of_a_random_system_against_one_chain_over_all_its_copies(seed):
    compare(seed)
