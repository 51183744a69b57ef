import numpy as np
import pytest
from block_models import event, floats, needs_scram, scram, tree
from helpers import close, outputs

from designer.models.blocks.open_psa import laws

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


@pytest.mark.parametrize("time", [10, 21, 61.5, 70])
def test_the_full_periodic_test_against_a_simulation(time):
    rate, tested_rate, repair, interval, first, harm, duration, coverage, botched = (
        0.01,
        0.05,
        0.05,
        40,
        20,
        0.1,
        3,
        0.8,
        0.15,
    )
    dice, count, step = np.random.default_rng(0), 40_000, 0.1
    failed, mending, tested = (np.zeros(count, bool) for _ in range(3))
    for tick in range(round(time / step)):
        phase = (tick - round(first / step)) % round(interval / step) if tick >= first / step else -1
        if phase == 0:
            tested = ~mending
            failed |= tested & (dice.random(count) < harm)
        if phase == round(duration / step):
            mending |= tested & failed & (dice.random(count) < coverage)
            failed, tested = (failed | tested & (dice.random(count) < botched)) & ~mending, np.zeros(count, bool)
        draw = dice.random(count)
        done = mending & (draw < repair * step)
        failed |= ~mending & (draw < np.where(tested, tested_rate, rate) * step) | done & (
            draw < botched * repair * step
        )
        mending &= ~done
    for available in (0, 1):
        found = laws.periodic_test(
            rate, tested_rate, repair, interval, first, harm, duration, available, coverage, botched, time
        )
        assert found[0] == pytest.approx((failed | mending | tested & (not available)).mean(), abs=0.01)


@needs_scram
def test_scram_agrees_on_the_periodic_test_with_repair():
    model = tree(event(f"<periodic-test>{floats(7e-4, 0.05, 30, 12)}<system-mission-time/></periodic-test>"))
    assert outputs(model)["unreliability"] == close(scram("t.xml"), 1e-5)
