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
        name: {"cost": 1 + at, "capacity": {"slots": 3}, "failures": {"omission": {"rate": rate}}}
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


def offers(study, *tried):
    """As (lanes, box), after designs that are given likewise, or with a gain too."""
    designs = [dict(zip(("n", "place", "gain"), (n, HOSTS[box], *gain))) for n, box, *gain in tried]
    study["baselines"] = {f"design {at}": design for at, design in enumerate(designs)}
    space, ledger = space_of(study), searched(study, len(tried), 0)
    screen = Screen(space, None)
    split = Split(space, screen)
    hosting = Hosting(space, Moves(space, None), screen, split)
    designs = np.array(list(hosting.others(Survey(space, ledger, split), np.random.default_rng(1))))
    return {(int(n) + 1, int(box)) for n, _, box in ledger.unseen(designs)}


def offered(rates):
    """The boxes offered for two lanes, once the first four have been tried."""
    return sorted(box for n, box in offers(boxes(rates), (1, 0), (2, 0), (2, 1), (2, 2), (2, 3)) if n == 2)


def test_an_architecture_that_only_its_hosts_price_keeps_off_the_front_moves_to_the_cheapest():
    study = boxes([1e-9] * 8)
    study["parameters"]["n"]["integers"] = [1, 3]
    study["models"]["m"]["blocks"]["lane"]["cost"] = 1
    assert (2, 0) in offers(study, (1, 0), (2, 7), (3, 0))


def test_dearer_hosts_are_tried_two_prices_beyond_the_last_that_paid():
    assert offered(3e-3 * 0.5 ** np.arange(8)) == [4, 5]


def test_gains_too_small_to_matter_do_not_lead_on_to_ever_dearer_hosts():
    assert offered([3e-3, 1e-7, 5e-8, 2e-8, 1e-8, 5e-9, 2e-9, 1e-9]) == []


def test_hosts_that_were_tried_with_poor_settings_are_tried_again_with_better_ones():
    study = boxes([1e-9] * 8)
    study["objectives"]["unreliability"] = {"minimize": "m.unreliability * (1 + 9 * gain)", "log": True}
    for at, host in enumerate(study["models"]["m"]["hosts"].values()):
        host |= {"cost": 2 if at else 1, "mass": at}  # The mass tells them apart.
    found = offers(study, (1, 0, 0), (2, 0, 0), (2, 0, 0.5), (2, 1, 0.5), (2, 2, 0.5), (2, 3, 0.5))
    assert sum(n == 2 for n, _ in found) == 4
