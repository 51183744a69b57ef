import numpy as np
from helpers import close
from searching import assert_resumes_alike, front_of, searched, space_of

from designer.search.refining.screen import Screen

# Two gains must lie in a narrow valley. Along it the risk falls in steps, towards a place that depends on `lanes`.
VALLEY = {
    "parameters": {
        "lanes": {"integers": [1, 3], "default": 1},
        "sensors": {"integers": [1, 3], "default": 1},
        "x": {"range": [0, 1], "default": 0.5},
        "y": {"range": [0, 1], "default": 0.5},
        "idle": {"range": [0, 1], "default": 0.5},
    },
    "values": {
        "steps": "floor(12 * abs(x - 0.25 * lanes))",
        "risk": "(0.1 ** lanes + 0.05 ** sensors) * (1 + steps) / 9",
    },
    "objectives": {
        "cost": {"minimize": "10 * lanes + 3 * sensors"},
        "risk": {"minimize": "risk if abs(x - y) < 0.06 + 0 * idle else 1", "log": True},
    },
    "search": {"sampler": "random"},
}


def test_the_architectures_on_the_front_are_tuned_down_their_own_stairs():
    """The default is three steps up with one lane or three."""
    fronts = [searched(VALLEY, 8, 144, seed) for seed in (1, 2, 3)]
    steps = [ledger.outputs(design)["steps"] for ledger in fronts for design in ledger.front()]
    assert len(steps) >= 21 and steps.count(0) >= 15
    exact = [[10 * n + 3 * s, (0.1**n + 0.05**s) / 9] for n in (1, 2, 3) for s in (1, 2, 3) if (n, s) != (3, 1)]
    assert any(front_of(each).shape == (8, 2) and front_of(each) == close(np.array(exact)) for each in fronts)


def test_a_resumed_tuning_ends_as_an_unbroken_one():
    assert_resumes_alike(VALLEY, 8, 48, every=2)


def hosted_lanes():
    module = {"cost": 9, "capacity": {"slots": 2}, "failures": {"omission": {"rate": 1e-6}}}
    lane = {"input": "gain * one", "copies": "n", "cost": 1, "host": "any", "demand": {"slots": 1}}
    model = {
        "kind": "dynamic",
        "time": 1,
        "sample_rate": 10,
        "window": 2,
        "inject_at": 1,
        "depth": 3,
        "hosts": dict.fromkeys(["left", "middle", "right"], module),
        "blocks": {"one": {"kind": "step", "amplitude": 1}, "lane": lane | {"failures": {"omission": {"rate": 1e-3}}}},
        "requirements": {"alive": {"signal": "max(lane)", "metric": "minimum", "limit": 0.5}},
    }
    return {
        "parameters": {"n": {"integers": [1, 3], "default": 1}, "gain": {"range": [0, 1], "default": 0.8}},
        "models": {"m": model},
        "objectives": {"cost": {"minimize": "m.cost"}, "unreliability": {"minimize": "m.unreliability"}},
        "search": {"sampler": "random"},
    }


def test_cost_and_capacity_are_known_without_a_simulation():
    space = space_of(hosted_lanes())
    screen = Screen(space, None)
    crowded = space.encode({"n": 3, "lane1_host": "left", "lane2_host": "left", "lane3_host": "left"})
    assert screen.objectives == [0] and screen.known(space.encode({"n": 3})) == (0, 30)
    assert screen.may_fit(np.array([crowded, space.encode({})])).tolist() == [False, True]


def test_new_architectures_go_on_their_cheapest_hosts_and_nothing_that_overfills_is_refined():
    ledger = searched(hosted_lanes(), 4, 48)
    assert front_of(ledger)[:, 0].tolist() == [10, 11, 20, 21, 30] and ledger.feasible[4:].all()


def test_a_front_that_only_creeps_is_steady_and_one_that_steps_is_moving():
    def status(weight):
        objectives = {"cost": {"minimize": f"n + {weight} * x"}, "risk": {"minimize": f"1 / n + {weight} * (1 - x)"}}
        parameters = {"n": {"integers": [1, 2]}, "x": {"range": [0, 1]}}
        ledger = searched({"parameters": parameters, "objectives": objectives, "search": {"sampler": "random"}}, 40, 0)
        assert ledger.last_gain > 36
        return ledger.status

    assert (status(1e-4), status(10)) == ("steady", "moving")
