import numpy as np
from loops import timed
from searching import searched, space_of

from designer.search.refining.hosting import Hosting
from designer.search.refining.moves import Moves
from designer.search.refining.screen import Screen
from designer.search.refining.survey import Split, Survey

HOSTS = [f"box{at}" for at in range(8)]


def boxes(rates):
    """One application, on one of eight boxes that cost 1 to 8."""
    hosts = {
        name: {"cost": 1 + at, "capacity": {"slots": 2}, "failures": {"omission": {"rate": rate}}}
        for at, (name, rate) in enumerate(zip(HOSTS, rates))
    }
    lane = {"input": "1 + gain", "copies": "n", "cost": 100, "host": "place", "demand": {"slots": 1}}
    blocks = {"lane": lane | {"failures": {"omission": {"rate": 1e-2}}}}
    alive = {"alive": {"signal": "max(lane)", "metric": "minimum", "limit": 0.5}}
    parameters = {
        "n": {"integers": [1, 2], "default": 1},
        "gain": {"range": [0, 1], "default": 0.8},
        "place": {"choices": HOSTS, "default": "box0"},
    }
    return {
        "parameters": parameters,
        "models": {"m": timed(blocks, alive, time=1, window=2, sample_rate=10, depth=3, hosts=hosts)},
        "objectives": {"cost": {"minimize": "m.cost"}, "unreliability": {"minimize": "m.unreliability"}},
        "search": {"sampler": "random"},
    }


def offered(rates):
    """The boxes offered for two lanes, once the first four have been tried."""
    tried = {name: {"n": 2, "place": name} for name in HOSTS[:4]}
    study = boxes(rates) | {"baselines": tried | {"one lane": {}}}
    space, ledger = space_of(study), searched(study, 5, 0)
    screen = Screen(space, None)
    split = Split(space, screen)
    hosting = Hosting(space, Moves(space, None), screen, split)
    designs = np.array(list(hosting.others(Survey(space, ledger, split), np.random.default_rng(1))))
    return sorted({HOSTS[int(place)] for n, _, place in ledger.unseen(designs) if n == designs[:, 0].max()})


def test_dearer_hosts_are_tried_two_prices_beyond_the_last_that_paid():
    assert offered(3e-3 * 0.5 ** np.arange(8)) == ["box4", "box5"]


def test_gains_too_small_to_matter_do_not_lead_on_to_ever_dearer_hosts():
    assert offered([3e-3, 1e-7, 5e-8, 2e-8, 1e-8, 5e-9, 2e-9, 1e-9]) == []
