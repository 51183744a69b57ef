import math

import numpy as np
import pytest
from block_models import blocks
from helpers import STUDIES, close, explained, study_of

import designer

MODEL = blocks("failed(main) and (failed(backup) or failed(switch))", main={"rate": 1e-4}) | {"flight": 5}
MODEL["components"] |= {"backup": {"rate": 1e-5, "inspected": 1000}, "switch": {"rate": 4e-6, "inspected": 98}}
MODEL["conditions"] = {"loss": {"when": MODEL["conditions"]["s"], "severity": "hazardous"}}


def test_the_page_against_a_sum_over_every_flight():
    ends = np.arange(5, 1001, 5)
    checked = np.append(0, np.ceil(np.arange(98, 1000, 98) / 5) * 5)  # after the flight in which each falls due
    main, backup = -math.expm1(-5e-4), -np.expm1(-1e-5 * ends)
    switch = -np.expm1(-4e-6 * (ends - checked[np.searchsorted(checked, ends) - 1]))
    total, by_backup, by_switch = (
        main * each.mean() / 5 for each in (backup + switch - backup * switch, backup, switch)
    )
    tables = explained(MODEL)
    (row,) = tables["Failure conditions"].itertuples(index=False)
    assert row[3:] == (1e-7, close(total), close(1e-7 / total), 2, False)
    assert list(tables["loss: cut sets"]["per flight hour"]) == close([by_backup, by_switch])
    importance = tables["loss: importance"].set_index("part")
    assert importance["Fussell-Vesely"]["backup"] == close(1 - by_switch / total, 1e-7)
    assert importance["risk achievement"]["switch"] == close(main / 5 / total)
    hidden = tables["loss: hidden failures"]
    assert (list(hidden["part"]), list(hidden["longest exposure (h)"])) == (["backup", "switch"], [1000, 100])


def test_the_sawtooth_falls_to_nothing_at_each_inspection():
    sections = study_of(blocks("a", 300, a={"rate": 1e-3, "inspected": 100}))._problem.evaluator.explain({})["m"]
    curve = next(each for each in sections if each.title == "s: over time").curves[0]
    assert [y for x, y in zip(curve.x, curve.y) if x == 200] == [close(-math.expm1(-0.1)), 0]


@pytest.mark.parametrize("name", ["stabiliser-trim", "pressure-trip"])
def test_the_bundled_studies_meet_their_budgets_as_the_page_says(name):
    study = designer.load(STUDIES / f"{name}.yaml")
    found, page = study.evaluate(), study.explain()["trim" if "trim" in name else "trip"]["Failure conditions"]
    assert found.feasible and all(page["met"])
    assert list(page["figure"])[-1] == close(list(found.objectives.values())[1], 1e-7)
