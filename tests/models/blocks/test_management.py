import itertools

import pytest
from helpers import close, explained, outputs, refusal

import designer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


MANAGED = {"kind": "blocks", "components": {name: {"probability": 0.1} for name in "abc"}, "systems": {"s": "b or c"}}


def test_isolation_by_rule_spreads_and_enters_the_probability():
    rules = [{"part": part, "to": "isolated", "when": f"{cause} == 'isolated'"} for part, cause in ("cb", "ba", "ab")]
    assert outputs(MANAGED | {"management": {"rules": rules}})["unreliability"] == close(1 - 0.9**2)
    rules[0]["when"] = "b == 'active_hot'"
    assert "order of failures" in refusal(MANAGED | {"management": {"rules": rules}})


def test_rules_that_never_settle_are_named():
    rules = [
        {"part": "b", "from": old, "to": new, "when": "c == 'isolated'"}
        for old, new in itertools.permutations(["active", "active_hot"])
    ]
    with pytest.raises(designer.StudyError, match=r"never settle: rule 1 \(b to active_hot\), rule 2"):
        explained(MANAGED | {"management": {"rules": rules}})
