import itertools
import math

import numpy as np
import pytest
from block_models import figures, floats, law, tree
from helpers import close, outputs

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


@pytest.mark.parametrize(
    ("model", "factors", "shares"),
    [
        ("beta-factor", [0.2], [0.8, 0, 0.2]),
        ("MGL", [0.2, 0.5], [0.8, 0.05, 0.1]),
        ("alpha-factor", [0.7, 0.2, 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
        ("phi-factor", [0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
    ],
)
def test_common_cause_groups_against_brute_force(model, factors, shares):
    members = "".join(f'<basic-event name="{name}"/>' for name in "abc")
    given = "".join(f"<factor>{floats(factor)}</factor>" for factor in factors)
    inside = f"<members>{members}</members><distribution>{floats(0.1)}</distribution><factors>{given}</factors>"
    group = f'<define-CCF-group name="g" model="{model}">{inside}</define-CCF-group>'
    sets = [each for size in (1, 2, 3) for each in itertools.combinations("abc", size)]
    expected = sum(
        math.prod(0.1 * shares[len(s) - 1] if hit else 1 - 0.1 * shares[len(s) - 1] for s, hit in zip(sets, hits))
        for hits in itertools.product((0, 1), repeat=7)
        if len({name for s, hit in zip(sets, hits) if hit for name in s}) == 3
    )
    assert outputs(tree(group, f"<and>{members}</and>"))["unreliability"] == close(expected, 1e-12)


def test_a_group_of_tested_members_is_averaged_through_its_tests():
    members = '<basic-event name="a"/><basic-event name="b"/>'
    inside = f"<members>{members}</members><distribution>{law('periodic-test', 1e-3, 25, 25)}</distribution>"
    group = f'<define-CCF-group name="g" model="beta-factor">{inside}<factor>{floats(0.1)}</factor></define-CCF-group>'
    one = -np.expm1(-1e-3 * (np.arange(10_000) + 0.5) / 400)
    expected = (0.1 * one + (1 - 0.1 * one) * (0.9 * one) ** 2).mean()
    assert figures(tree(group, f"<and>{members}</and>"), "unavailability", "order") == close([expected, 1], 1e-7)
