import math

import pytest
from helpers import close, explained, outputs
from loops import ONE_PART, leaking, timed, warnings_of


def swing(growth, period):
    """Of a leak's size, about 0."""
    pace = 2 * math.pi / period
    return [pace, 0], [1, -2 * growth, pace**2 + growth**2]


HEADING = {
    "a drift": (1, [1, 0], 0.004),
    "a drift downwards": (1, [1, 0], -0.001),
    "a drift behind a larger transient": ([1, 0.01, 0.04], [1, 4, 0], 0.08),
    "a drift that first comes back through zero": ([-1, 0.05], [1, 0], 0.05),
    "a slow lag that ends beyond the limit": (1, [30, 1], 0.12),
    "a small unstable mode": (1, [1, -0.3], 1e-6),
    "a fast swing that grows": (*swing(0.03, 0.7), 0.02),
    "a slow swing that grows": (*swing(0.03, 4), 0.02),
}
SETTLED = {
    "a fast lag": (1, [0.5, 1], 0.09),
    "a slow lag": (1, [10, 1], 0.08),
    "a swing that dies": (*swing(-0.05, 3), 0.09),
    **{f"a steady swing of {period} s": (*swing(0, period), 0.09) for period in (0.37, 2, 4.3, 6, 9)},
}


@pytest.mark.parametrize("name", HEADING)
def test_what_heads_for_a_limit_is_unsettled_and_fails_when_followed(name):
    found = outputs(leaking(*HEADING[name]))
    assert [found["unsettled"], found["unreliability"]] == close([ONE_PART, 0])
    assert "`follow`" in warnings_of(leaking(*HEADING[name]))
    found = outputs(leaking(*HEADING[name], follow="3 min"))
    assert [found["unsettled"], found["unreliability_lower"]] == close([0, ONE_PART])


@pytest.mark.parametrize("name", SETTLED)
@pytest.mark.parametrize("follow", [0, 300])
def test_what_stays_inside_is_settled(name, follow):
    found = outputs(leaking(*SETTLED[name], follow=follow))
    assert (found["unsettled"], found["unreliability"]) == (0, 0)


def test_what_is_still_unsettled_counts_in_the_upper_bound_only():
    model = leaking(1, [1, 0], 1e-5, follow=30)
    found = outputs(model)
    assert [found[name] for name in ("unsettled", "unreliability", "unreliability_lower")] == close(
        [ONE_PART] * 2 + [0]
    )
    assert "Lengthen it" in warnings_of(model)
    assert explained(model)["Unsettled sequences"].sequence.tolist() == ["valve:leak"]


def test_what_comes_from_an_unsettled_sequence_is_not_counted_twice():
    model = leaking(1, [1, 0], 0.001, depth=2)
    model["blocks"]["lamp"] = {"input": 1, "failures": {"omission": {"rate": 1e-3}}}
    assert outputs(model)["unsettled"] == close(ONE_PART)


@pytest.mark.parametrize("period", [1.3, 4, 6, 10, 25])
@pytest.mark.parametrize("metric", ["deviation", "rms"])
def test_the_error_that_a_periodic_command_leaves_is_settled(period, metric):
    blocks = {
        "aim": {"kind": "sine", "amplitude": 1, "period": period, "failures": {"gain": {"gain": 1.09, "rate": 1e-5}}},
        "y": {"kind": "transfer_function", "input": "aim", "numerator": 1, "denominator": [0.5, 1]},
    }
    found = outputs(timed(blocks, {"error": {"signal": "y", "metric": metric, "limit": 0.1}}))
    assert (found["unsettled"], found["unreliability"]) == (0, 0)


@pytest.mark.parametrize(
    "requirement",
    [
        {"metric": "rms", "reference": 0, "limit": 0.1},
        {"metric": "maximum", "limit": 0.1},
        {"metric": "minimum", "signal": "-level", "limit": -0.1},
        {"metric": "overshoot", "signal": "level + 1", "reference": 1, "limit": 0.1},
        {"metric": "settling_time", "reference": 0, "band": 0.1, "limit": 3},
    ],
    ids=lambda each: each["metric"],
)
def test_every_metric_is_watched(requirement):
    model = leaking(1, [1, 0], 0.004) | {"requirements": {"holds": {"signal": "level"} | requirement}}
    assert outputs(model)["unsettled"] == outputs(model | {"follow": 120})["unreliability_lower"] == close(ONE_PART)


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_no_drift_and_hides_none(seed):
    model = leaking(1, [1, 0], 0.004, seed=seed)
    model["blocks"]["hiss"] = {"kind": "noise", "deviation": 0.005}
    model["requirements"]["holds"] = {"signal": "level + hiss", "reference": 0, "limit": 0.1}
    assert outputs(model)["unsettled"] == close(ONE_PART)


def hidden_growth(**more):
    """A mode that is far too small to see behind a dying transient, and passes the limit after a minute."""
    model = leaking(1, [1, -0.3], 1e-9, follow=120, **more)
    model["blocks"]["start"] = {
        "kind": "transfer_function",
        "input": 0.05,
        "numerator": [1, 0],
        "denominator": [1, 0.01],
    }
    return model | {"requirements": {"holds": {"signal": "level + start", "reference": 0, "limit": 0.1}}}


def test_a_single_failure_is_followed_even_if_it_seems_settled():
    assert outputs(hidden_growth(follow_all=0))["unreliability"] == 0
    assert outputs(hidden_growth())["unreliability_lower"] == close(ONE_PART)


def test_longer_sequences_are_followed_as_far_as_asked():
    def lower_bound(follow_all):
        model = hidden_growth(depth=2, follow_all=follow_all)
        model["blocks"]["guard"] = {"input": 0, "failures": {"open": {"kind": "forced", "to": 1, "rate": 1e-5}}}
        model["blocks"]["level"]["input"] = f"guard * {model['blocks']['level']['input']}"
        return outputs(model)["unreliability_lower"]

    assert lower_bound(1) == 0 < lower_bound(2)


def test_a_hidden_mode_that_shows_only_as_the_following_ends_is_unsettled():
    found = outputs(hidden_growth() | {"follow": 45.5})
    assert [found["unreliability"], found["unreliability_lower"]] == close([ONE_PART, 0])
