import numpy as np
import pytest
from helpers import outputs
from loops import SENSORS, prepared, voting

MODES = {"bias": {"bias": 0.15, "rate": 1e-3, "coverage": 0.5}, "omission": {"rate": 2e-3}}
SENSOR = SENSORS | {"failures": MODES}
VOTER = {"kind": "voter", "inputs": "sensor"}


def simulated(model, *sequences):
    model, scope = prepared(model)
    return len(model.design(scope).bench.simulators[""].distinct(np.array(sequences, np.int32))[0])


def test_outvoted_failures_share_one_simulation_until_a_second_copy_fails():
    model = voting(sensor=SENSOR)
    assert simulated(model, *([event] for event in range(9))) == 1
    assert simulated(model, [0, 3], [0, 5], [2, 3]) == 3


@pytest.mark.parametrize(
    "blocks",
    [
        {},
        {"voted": VOTER | {"method": "agreement", "tolerance": 0.1}},
        {"voted": VOTER | {"method": "agreement", "tolerance": 0.1}, "sensor": SENSOR | {"copies": 4}},
        {"voted": VOTER | {"method": "mean"}},
        {"voted": VOTER | {"method": "min"}},
        {"voted": VOTER | {"inputs": ["sensor[1]", "sensor[1]", "sensor[2]"]}},
        {"voted": VOTER | {"inputs": ["sensor", 0, 0]}},
        {"voted": VOTER | {"shutdown": "sum(handled(sensor))"}},
        {"sensor": SENSOR | {"copies": 2}},
        {"sensor": SENSOR | {"input": "copy * command"}},
        {"middle": VOTER, "voted": {"input": "middle + sensor[2]"}},
        {"sensor": SENSOR | {"failures": {"forced": {"to": "1e31 * command", "rate": 1e-3}, "stuck": {"rate": 1e-3}}}},
    ],
)
def test_masking_changes_no_verdict(blocks):
    model = voting(**{"sensor": SENSOR} | blocks) | {"depth": 3}
    assert outputs(model) == pytest.approx(outputs(model | {"shortcuts": False}), rel=1e-11, abs=1e-15)
