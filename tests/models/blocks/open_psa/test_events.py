import itertools
import math

import numpy as np
import pytest
from block_models import blocks, event, figures, floats, law, tree
from helpers import close, refusal, study_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


FULL_TEST = (0.01, 0.05, 0.05, 40, 20, 0.1, 3)
TIMED = {
    "exponential": law("exponential", 2e-3),
    "Weibull": law("Weibull", 300, 1.7, 13),
    "GLM": law("GLM", 0.02, 2e-3, 0.1),
    "test": law("periodic-test", 2e-3, 30, 12),
    "test and repair": law("periodic-test", 2e-3, 0.2, 30, 12),
    "full test, available": law("periodic-test", *FULL_TEST, 1, 0.8, 0.15),
    "full test, unavailable": law("periodic-test", *FULL_TEST, 0, 0.8, 0.15),
    "formula": f"<mul>{floats(0.5)}{law('periodic-test', 2e-3, 30, 12)}</mul>",
}


@pytest.mark.parametrize("name", TIMED)
def test_the_mean_of_each_law_against_its_value_at_each_instant(name):
    model = tree(event(TIMED[name]))
    part = study_of(model)._problem.models["m"].source.parts[0]
    edges, (nodes, weights) = [0, 12, 13, 14, 20, 23, 42, 60, 63, 72, 100], np.polynomial.legendre.leggauss(9)
    total = sum(
        (end - start) / 2 * weight * part.chances({}, start + (end - start) * (node + 1) / 2)[0]
        for start, end in itertools.pairwise(edges)
        for node, weight in zip(nodes, weights)
    )
    assert figures(model, "unavailability", "unreliability") == close([total / 100, part.chances({}, 100)[0]], 1e-6)


@pytest.mark.parametrize(
    ("imported", "written"),
    [
        (law("periodic-test", 2e-3, 30, 30), {"inspected": 30}),
        (law("periodic-test", 2e-3, 0.2, 30, 30), {"inspected": 30, "repair": 5}),
        (law("GLM", 0, 2e-3, 0.2), {"repair": 5}),
    ],
    ids=range(3),
)
@pytest.mark.parametrize("flight", [{}, {"flight": 4}], ids=["", "flying"])
def test_tests_and_repairs_feed_every_figure(imported, written, flight):
    names = ["unavailability", "frequency", "mttf", "order", *["per_flight_hour"] * len(flight)]
    found = figures(tree(event(imported)) | {"overrides": {"e": {"copies": 1}}} | flight, *names)
    assert found == close(figures(blocks("e", 100, e={"rate": 2e-3} | written) | flight, *names))


def test_a_test_that_takes_the_part_away_counts_in_the_frequency():
    # It never fails, but is away for each of three tests.
    model = tree(event(law("periodic-test", 0, 0, 1, 30, 20, 0, 2, 0, 1, 0)))
    assert figures(model, "frequency", "unavailability") == close([3 / 100, 6 / 100])


def one_minus_exp(time):
    return f"<sub>{floats(1)}<exp><mul>{floats(-1e-3)}{time}</mul></exp></sub>"


@pytest.mark.parametrize(
    "formula",
    [
        f"<mul>{floats(0.5)}{TIMED['GLM']}</mul>",
        f"<mul>{floats(0.01)}{one_minus_exp('<system-mission-time/>')}</mul>",
        one_minus_exp(f"<mod><system-mission-time/>{floats(30)}</mod>"),
    ],
    ids=["a law", "written out", "a test written out"],
)
def test_a_formula_that_may_hide_a_repair_gives_no_frequency(formula):
    assert "Let its law stand alone" in refusal(tree(event(formula)), values={"often": "m.frequency"})


def test_lifetimes_and_tests_that_are_written_out():
    assert figures(tree(event(one_minus_exp("<system-mission-time/>"))), "frequency") == close(-math.expm1(-0.1) / 100)
    written = figures(tree(event(one_minus_exp(f"<mod><system-mission-time/>{floats(30)}</mod>"))), "unavailability")
    assert written == close(figures(tree(event(law("periodic-test", 1e-3, 30, 30))), "unavailability"), 1e-6)
