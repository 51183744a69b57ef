from pathlib import Path

from helpers import series_study, write
from searching import cabinet, searched, space_of

import designer
from designer.study.plan import Plan


def budget(study, *given):
    plan = Plan.of(space_of(study).problem, *given)
    return plan.trials, plan.refine


def unbudgeted(parts, **more):
    return series_study(parts, **more) | {"search": {}}


def test_a_cheap_study_is_enumerated_or_goes_on_until_it_settles():
    small, large = searched(unbudgeted(4)), searched(unbudgeted(7, mass_limit=70))
    assert (small.status, small.size) == ("exact", 12**4)
    assert large.status == "settled" and 1000 < large.size < 100_000


def test_a_budget_that_anyone_sets_is_kept():
    study = unbudgeted(4)
    assert budget(study, 70) == budget(study | {"search": {"trials": 70}}) == (70, 70)
    assert budget(study, None, 0) == budget(study | {"search": {"refine": 0}}) == (500, 0)


def test_the_users_code_may_be_slow_so_it_gets_a_small_budget():
    write(Path("f.py"), "def f(n0):\n    return {'y': n0}")
    study = unbudgeted(4)
    study["models"]["code"] = {"kind": "python", "function": "f.py:f", "inputs": ["n0"]}
    assert budget(study) == (500, 500)


def test_a_folder_keeps_its_budget():
    study = designer.load(unbudgeted(4) | {"search": {"sampler": "random"}})
    assert len(study.run(30, refine=10, out="r").trials) == len(study.run(out="r").trials) <= 40


def test_a_large_placement_is_not_listed_in_order_to_count_it(monkeypatch):
    space = space_of(cabinet([1] * 100, [(1e-4, 1, 10)] * 20))
    monkeypatch.setattr(space, "_apply_conditions", None)
    assert space.size() == (20**100, False) and space.all_designs(500) is None
