import math

import numpy as np
import pytest
from block_models import event, floats, law, tree
from helpers import close, study_of
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


UNIFORM = (np.arange(2000) + 0.5) / 2000


def drawn(model, uniform=UNIFORM):
    blocks_model = study_of(model)._problem.models["m"]
    (name,) = blocks_model.deviates
    return blocks_model.evaluate_draws({}, {name: uniform})


def deviate(kind, *values):
    return f"<{kind}-deviate>{floats(*values)}</{kind}-deviate>"


SIGMA = math.log(3) / stats.norm.ppf(0.9)
KINDS = {
    deviate("uniform", 0.1, 0.3): stats.uniform(0.1, 0.2),
    deviate("normal", 0.1, 0.01): stats.norm(0.1, 0.01),
    deviate("lognormal", -6, 0.5): stats.lognorm(0.5, scale=math.exp(-6)),
    deviate("lognormal", 1e-3, 3, 0.9): stats.lognorm(SIGMA, scale=1e-3 * math.exp(-(SIGMA**2) / 2)),
    deviate("gamma", 2, 0.01): stats.gamma(2, scale=0.01),
    deviate("beta", 2, 9): stats.beta(2, 9),
    f"<histogram>{floats(0)}<bin>{floats(0.1, 3)}</bin><bin>{floats(0.4, 1)}</bin></histogram>": stats.rv_histogram(
        ([3, 1], [0, 0.1, 0.4]), density=False
    ),
}


@pytest.mark.parametrize("expression", KINDS, ids=range(len(KINDS)))
@pytest.mark.parametrize("uniform", [UNIFORM, (np.arange(64) * 5 % 64 + 0.5) / 64], ids=["any", "from a table"])
def test_each_deviate_has_its_distribution(expression, uniform):
    found = drawn(tree(event(expression)), uniform)
    assert (found.outputs["unreliability"], found.warnings) == (close(KINDS[expression].ppf(uniform)), ())


def test_a_shared_parameter_is_one_draw():
    rate = '<exponential><parameter name="p"/><system-mission-time/></exponential>'
    body = (
        event(rate, "a")
        + event(rate, "b")
        + f'<define-parameter name="p">{deviate("uniform", 0, 0.01)}</define-parameter>'
    )
    found = drawn(tree(body, '<and><event name="a"/><event name="b"/></and>'))
    assert found.outputs["unreliability"] == close(np.expm1(-UNIFORM) ** 2)


def test_a_draw_beyond_a_probability_is_held_there_with_a_warning():
    found = drawn(tree(event(deviate("uniform", 0, 1.25))))
    assert found.outputs["unreliability"] == close(np.minimum(1, 1.25 * UNIFORM))
    assert "lie above 1" in found.warnings[0]


def test_an_uncertain_test_interval_is_followed_draw_by_draw():
    test = f"<periodic-test>{floats(1e-3)}{deviate('uniform', 51, 99)}{floats(0)}<system-mission-time/></periodic-test>"
    assert drawn(tree(event(test))).outputs["unreliability"] == close(-np.expm1(-1e-3 * (49 - 48 * UNIFORM)))


def test_an_error_factor_acts_on_an_imported_rate_in_place_of_its_deviate():
    rate = f"<exponential>{deviate('uniform', 0, 2e-4)}<system-mission-time/></exponential>"
    sigma = math.log(3) / stats.norm.ppf(0.95)
    factors = stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2)).ppf(UNIFORM)
    found = drawn(tree(event(rate)) | {"overrides": {"e": {"error_factor": 3}}})
    assert found.outputs["unreliability"] == close(-np.expm1(-0.01 * factors))


def test_an_error_factor_on_a_repaired_event_acts_on_its_rate_of_failure():
    model = tree(event(law("GLM", 0.01, 1e-3, 0.5))) | {"overrides": {"e": {"error_factor": 3}}}
    sigma = math.log(3) / stats.norm.ppf(0.95)
    rates = 1e-3 * stats.lognorm(sigma, scale=math.exp(-(sigma**2) / 2)).ppf(UNIFORM)
    assert drawn(model).outputs["unreliability"] == close(rates / (rates + 0.5))
