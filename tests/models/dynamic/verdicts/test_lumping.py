import pytest
from helpers import explained, outputs
from loops import SENSORS, voting


@pytest.mark.parametrize(
    "blocks",
    [
        {"voted": {"input": "sensor[1] + 0.01 * sum(sensor)"}},
        {"sensor": SENSORS | {"failures": {"omission": {"rate": "1e-3 * copy"}}}},
        {"sensor": SENSORS | {"input": "copy * command"}},
        {"sensor": SENSORS | {"host": "'x' if copy < 3 else 'y'"}},
        {"hiss": {"kind": "noise", "deviation": 0.06, "copies": 3}, "sensor": SENSORS | {"input": "0.2 + own(hiss)"}},
        {"relay": SENSORS | {"input": "own(sensor)"}, "voted": {"kind": "voter", "inputs": "relay"}},
    ],
    ids=["one is read", "rates", "numbers", "hosts", "noise", "paired"],
)
def test_copies_that_differ_are_not_lumped(blocks):
    model = voting(**blocks) | {
        "hosts": {name: {"failures": {"omission": {"rate": 1e-4}}} for name in "xy"},
        "depth": 3,
    }
    assert outputs(model) == pytest.approx(outputs(model | {"shortcuts": False}), rel=1e-11, abs=1e-15)


def test_copies_that_differ_in_one_scenario_are_not_lumped():
    model = voting(voted={"input": "first * sensor[1] + sensor[2] + sensor[3]"}, limit=1.5)
    model |= {"scenarios": {"even": {"first": 1}, "uneven": {"first": 2}}}
    assert outputs(model, values={"first": 1})["single_points"] == 1


def test_equal_copies_are_lumped_also_on_hosts_that_cannot_fail():
    model = voting(sensor=SENSORS | {"host": "'x' if copy < 3 else 'y'"}) | {"hosts": {"x": {}, "y": {}}}
    assert sorted(explained(model)["Failure sequences"].alike) == [1, 3, 6]
