import math

from helpers import close

import designer


def test_the_recheck_leaves_a_setting_as_it_is():
    study = {
        "values": {"mission": 10, "rate": 1e-6},
        "parameters": {"n": {"integers": [1, 1]}},
        "models": {
            "m": {"kind": "blocks", "time": "mission", "components": {"a": {"rate": "rate"}}, "systems": {"s": "a"}}
        },
        "objectives": {"risk": {"minimize": "m.unreliability"}},
        "recheck": {"mission": 20, "rate": 2e-6},
    }
    front = designer.load(study, {"mission": 1000}).run(workers=1).front
    assert front["risk"].tolist() == close([-math.expm1(-2e-3)])
