import math

import pytest
from block_models import event, floats, tree
from helpers import close, outputs, refusal

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        (f"<sub>{floats(1)}<exp><neg><mul>{floats(1e-20)}<system-mission-time/></mul></neg></exp></sub>", 1e-18),
        (f"<lognormal-deviate>{floats(0.01, 3, 0.95)}</lognormal-deviate>", 0.01),
        (f"<lognormal-deviate>{floats(-5, 2)}</lognormal-deviate>", math.exp(-3)),
        (f"<gamma-deviate>{floats(2, 0.01)}</gamma-deviate>", 0.02),
        (f"<beta-deviate>{floats(1, 9)}</beta-deviate>", 0.1),
        (f"<histogram>{floats(0)}<bin>{floats(0.2, 3)}</bin><bin>{floats(0.4, 1)}</bin></histogram>", 0.15),
        (f"<switch><case><gt>{floats(1, 2)}</gt>{floats(0.5)}</case><div>{floats(1, 2, 4)}</div></switch>", 0.125),
        (f"<div><mod>{floats(7.5, 2.9)}</mod>{floats(10)}</div>", 0.1),
    ],
    ids=range(8),
)
def test_expressions(expression, value):
    assert outputs(tree(event(expression)))["unreliability"] == close(value, 1e-14)


@pytest.mark.parametrize(
    ("defined", "referred", "words"), [("hours-1", "years-1", "not converted"), ("hours", "hours-1", "is defined in")]
)
def test_a_unit_on_a_reference_is_not_passed_over(defined, referred, words):
    parameter = f'<define-parameter name="p" unit="{defined}">{floats(0.1)}</define-parameter>'
    assert words in refusal(tree(event(f'<parameter name="p" unit="{referred}"/>') + parameter))
