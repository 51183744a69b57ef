import math
import random

import mpmath
import pytest
from helpers import STUDIES, close, explained, outputs, refusal, study_of

import designer
from designer.language.arithmetic import FUNCTIONS
from designer.numerics.nets import reachability


def random_net(dice):
    places, transitions = {"a": 2, "b": 0, "c": dice.randint(0, 1)}, {}
    for index in range(dice.randint(4, 8)):
        source, target = dice.sample(list(places), 2)
        size = dice.choice([1, 1, 1, 2, source])
        speed = str(10 ** dice.uniform(-5, 1)) + dice.choice(["", "", f" * {dice.choice('abc')}"])
        each = {"take": {source: size}, "give": {target: size}} | ({"when": f"{source} > 0"} if size == source else {})
        each |= {"weight": speed, "priority": dice.randint(1, 2)} if dice.random() < 0.35 else {"rate": speed}
        each |= dice.choice([{}, {}, {}, {"inhibit": {dice.choice("abc"): 2}}, {"when": f"{source} > 0 and c != 1"}])
        transitions[f"t{index}"] = each
    return {"kind": "petri", "places": places, "transitions": transitions}


def enabled(net, marking):
    scope, found = dict(zip("abc", marking)), []
    for name, each in net["transitions"].items():
        take, give = ({p: eval(str(n), {}, scope) for p, n in each[key].items()} for key in ("take", "give"))
        speed = eval(each.get("rate") or each["weight"], {}, scope)
        free = all(scope[p] < n for p, n in each.get("inhibit", {}).items()) and eval(each.get("when", "1"), {}, scope)
        if speed and free and all(scope[p] >= n for p, n in take.items()):
            found.append(
                (each.get("priority", 0), name, speed, tuple(scope[p] - take.get(p, 0) + give.get(p, 0) for p in "abc"))
            )
    return [each for each in found if each[0] == max(found)[0]]


@pytest.mark.parametrize("seed", range(40))
def test_random_nets_against_a_dense_high_precision_solve(seed):
    """The oracle eliminates nothing: it fires immediate transitions 1e40 times faster."""
    net = random_net(random.Random(seed))
    markings = [tuple(net["places"].values())]
    for marking in markings:
        markings += dict.fromkeys(each[3] for each in enabled(net, marking) if each[3] not in markings)
    instant = [any(each[0] for each in enabled(net, marking)) for marking in markings]
    model = net | {
        "measures": {"held": "b", **{f"f{name}": f"throughput({name})" for name in net["transitions"]}},
        "down": "a == 0",
    }
    with mpmath.workdps(200):
        size, small = len(markings), mpmath.mpf(10) ** -70
        q, firing = mpmath.zeros(size), {name: mpmath.zeros(size, 1) for name in net["transitions"]}
        for i, marking in enumerate(markings):
            for priority, name, speed, following in enabled(net, marking):
                firing[name][i] = rate = mpmath.mpf(speed) * (10**40 if priority else 1)
                q[i, markings.index(following)] += rate
                q[i, i] -= rate
        limit = (small * (small * mpmath.eye(size) - q) ** -1)[0, :]
        if sum(p for p, fast in zip(limit, instant) if fast) > 1e-20:
            assert "for ever" in refusal(model)
            return
        expected = {"held": sum(p * m[1] for p, m in zip(limit, markings))} | {
            f"f{n}": (limit * f)[0] for n, f in firing.items()
        }
        down = [m[0] == 0 and not fast for m, fast in zip(markings, instant)]
        for i in (i for i in range(size) if down[i]):
            q[i, :] = mpmath.zeros(1, size)
        mttf = sum(t for t, lost in zip(((small * mpmath.eye(size) - q) ** -1)[0, :], down) if not lost)
    found = outputs(model)
    assert {k: found[k] for k in expected} == {
        k: pytest.approx(float(v), rel=1e-10, abs=1e-28) for k, v in expected.items()
    }
    assert found["mttf"] == (math.inf if mttf > 1e40 else pytest.approx(float(mttf), rel=1e-10, abs=1e-28))
    assert found["states"] == instant.count(False)


UNITS = {
    "kind": "petri",
    "places": {"working": 4, "broken": 0},
    "transitions": {
        "fails": {"take": ["working"], "give": ["broken"], "rate": "1e-6 * working"},
        "mended": {"take": ["broken"], "give": ["working"], "rate": 0.5},
    },
    "down": "working == 0",
    "measures": {"out": "working == 0"},
}


def test_tiny_probabilities_in_a_stiff_net():
    found = outputs(UNITS | {"time": 1000})
    assert [found[k] for k in ("out", "unreliability", "mttf")] == close(
        [3.8399692800614397e-22, 1.9084609152537292e-19, 5.208385417041669e21]
    )
    assert outputs(UNITS | {"time": 0})["unreliability"] == 0


def test_a_loop_of_immediate_transitions_that_is_almost_never_left():
    transitions = {
        "spin": {"take": "a", "give": "b", "weight": 1},
        "back": {"take": "b", "give": "a", "weight": 1},
        "left": {"take": "a", "give": "c", "weight": 1e-18},
        "right": {"take": "b", "give": "d", "weight": 3e-18},
    }
    model = {
        "kind": "petri",
        "places": {"a": 1, "b": 0, "c": 0, "d": 0},
        "transitions": transitions,
        "measures": {"x": "c"},
    }
    assert outputs(model)["x"] == outputs(model | {"time": 0})["x"] == close(0.25)


def test_the_graph_is_reused_until_a_rate_becomes_zero(monkeypatch):
    explorations, explore = [], reachability.explore
    monkeypatch.setattr(reachability, "explore", lambda *given: explorations.append(1) or explore(*given))
    study = designer.load(STUDIES / "dissimilar-actuation.yaml")
    assert study.evaluate().outputs["rudder.availability"] == close(0.9009461770768702)
    assert study.evaluate({"coverage": 0.8}).outputs["rudder.states"] == 36 and len(explorations) == 1
    perfect = study.evaluate({"coverage": 1, "false_alarm": 0}).outputs
    assert (perfect["rudder.states"], perfect["rudder.availability"]) == (9, close(0.9438253776090446))
    transitions = UNITS["transitions"] | {"fails": UNITS["transitions"]["fails"] | {"rate": "max(0, working - keep)"}}
    study = study_of(UNITS | {"transitions": transitions}, parameters={"keep": {"integers": [0, 4]}})
    assert [study.evaluate({"keep": keep}).outputs["m.states"] for keep in (2, 0, 3, 2, 4)] == [3, 5, 2, 3, 1]


def test_kanban_is_solved_by_iteration():
    transitions = {
        "enter": {"take": "card1", "give": "busy1", "rate": 1},
        "fork": {"take": ["done1", "card2", "card3"], "give": ["card1", "busy2", "busy3"], "rate": 0.4},
        "join": {"take": ["done2", "done3", "card4"], "give": ["card2", "card3", "busy4"], "rate": 0.5},
        "leave": {"take": "done4", "give": "card4", "rate": 0.9},
    }
    for cell, rate in enumerate((1.2, 1.4, 1.3, 1.1), 1):
        for name, source, target, speed in (
            ("r", "busy", "rework", 0.3 * rate),
            ("b", "rework", "busy", 0.3),
            ("p", "busy", "done", 0.7 * rate),
        ):
            transitions[f"{name}{cell}"] = {"take": f"{source}{cell}", "give": f"{target}{cell}", "rate": speed}
    places = {
        f"{name}{cell}": 3 * (name == "card") for cell in range(1, 5) for name in ("card", "busy", "rework", "done")
    }
    found = outputs(
        {"kind": "petri", "places": places, "transitions": transitions, "measures": {"x": "throughput(enter)"}}
    )
    assert (found["states"], found["x"]) == (58_400, close(0.23307116601)) and 0 < found["residual"] < 1e-9


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"give": ["broken", "working"]}, ["over 500 markings", "growing", "broken ("]),
        ({"give": ["brokne"]}, ["'fails'", "'broken'"]),
        ({"rate": -1}, ["fails.rate"]),
        ({"rate": "working - 3.5"}, ["'fails'", "working = 3"]),
        ({"when": "1 / broken > 0"}, ["'fails'", "guard"]),
        ({"rate": None, "weight": 1, "give": ["working"]}, ["fails would fire for ever"]),
    ],
)
def test_bad_nets(change, words):
    transitions = UNITS["transitions"] | {"fails": UNITS["transitions"]["fails"] | change}
    message = refusal(UNITS | {"transitions": transitions, "max_states": 500})
    assert all(word in message for word in words), message


@pytest.mark.parametrize("name", sorted(FUNCTIONS))
def test_every_function_means_the_same_on_a_marking(name):
    count = FUNCTIONS[name][1]
    scale = "1" if name in ("factorial", "binomial", "acosh") else "0.3"
    call = f"{name}({', '.join([f'{scale} * x', '2'][:count])})"
    net = {"kind": "petri", "places": {"p": 3}, "measures": {"here": call.replace("* x", "* p"), "plain": call}}
    found = outputs(net, values={"x": 3})
    assert found["here"] == close(found["plain"], 1e-14)


def test_a_transition_that_no_design_can_fire_is_named():
    def with_guard(guard, **sections):
        transitions = UNITS["transitions"] | {"mended": UNITS["transitions"]["mended"] | {"when": guard}}
        return study_of(UNITS | {"transitions": transitions}, **sections).evaluate().warnings

    assert "lets 'mended' fire" in with_guard("broken > least", values={"least": 4})[0]
    assert not with_guard("broken > least", parameters={"least": {"integers": [0, 4], "default": 4}})
    assert not with_guard("broken > 0")


def test_an_inhibitor_of_0_is_named():
    transitions = UNITS["transitions"] | {"fails": UNITS["transitions"]["fails"] | {"inhibit": {"broken": 0}}}
    with pytest.warns(UserWarning, match="inhibitor of 0"):
        study_of(UNITS | {"transitions": transitions})


def test_the_explanation_names_transitions_with_one_server():
    statements = explained(UNITS)["What the figure rests on"].statement
    assert [text for text in statements if "One firing" in text] == [
        "One firing at a time, however many tokens wait: mended."
    ]


@pytest.mark.parametrize(
    ("mended", "words"),
    [
        ({"take": "broken", "rate": 0.5}, "stopped for good in (no tokens)"),
        ({"take": "broken", "give": "working", "weight": 0.5}, "'out' holds in no reachable state"),
    ],
)
def test_a_forgotten_arc_and_a_weight_in_place_of_a_rate(mended, words):
    found = study_of(UNITS | {"transitions": UNITS["transitions"] | {"mended": mended}, "down": None}).evaluate()
    assert len(found.warnings) == 1 and words in found.warnings[0]
