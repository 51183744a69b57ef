import copy
import json
import pickle

import pytest

from designer.study.evaluation.lazy_outputs import LazyOutputs

WHOLE = {"a": 1, "b": 2}


def lazy():
    outputs = LazyOutputs(a=1)
    outputs.rest = lambda: {"b": 2}
    return outputs


@pytest.mark.parametrize(
    "use",
    [dict, list, len, repr, json.dumps, copy.deepcopy, lambda d: {**d}, lambda d: {"c": 3} | d, lambda d: d.get("b")]
    + [lambda d: d["b"], lambda d: "b" in d, lambda d: d == WHOLE, lambda d: pickle.loads(pickle.dumps(d))],
)
def test_it_acts_as_the_whole_dict(use):
    assert use(lazy()) == use(WHOLE)


def test_only_a_missing_name_costs_the_rest():
    outputs = lazy()
    assert outputs["a"] == 1 and outputs.rest is not None
    with pytest.raises(KeyError):
        outputs["c"]
