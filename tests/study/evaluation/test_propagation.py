"""Statistics of whole studies, against closed forms and quadrature."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import close, outputs, refusal, study_of, write
from scipy import stats

import designer
from designer.study.checking import check_study
from designer.study.problem import Problem
from designer.study.reading.source import Source

pytestmark = pytest.mark.filterwarnings("ignore:.*no part's chance depends on it")
SIGMA = math.log(3) / stats.norm.ppf(0.95)
FACTOR = stats.lognorm(SIGMA, scale=math.exp(-(SIGMA**2) / 2))
SQUARE = math.exp(SIGMA**2)  # the mean of the factor's square
FIGURES = {"mean": "expected(m.unreliability)", "high": "percentile(m.unreliability, 95)"}


def parts(logic, **components):
    return {"kind": "blocks", "time": 1, "components": components, "systems": {"works": logic}}


def values_alone(values, **sections):
    return designer.load({"values": values, **sections}).evaluate()


@pytest.mark.parametrize("law", [{"rate": 1e-7}, {"mtbf": 1e7}, {"probability": 1e-7}, {"rate": "100 FIT"}])
def test_copies_share_a_draw_and_parts_do_not(law):
    part = law | {"error_factor": 3}
    copies = outputs(parts("a", a=part | {"copies": 2}), values=FIGURES)
    assert copies["unreliability"] == close(1e-14, 1e-6)
    assert copies["mean"] == close(1e-14 * SQUARE, 0.005)
    assert copies["high"] == close(1e-14 * FACTOR.ppf(0.95) ** 2, 0.001)
    assert abs(copies["mean"] - 1e-14 * SQUARE) < copies["mean.sampling_error"] < 0.1 * copies["mean"]
    assert outputs(parts("a or b", a=part, b=part), values=FIGURES)["mean"] == close(1e-14, 0.01)


MOVE = {"from": "up", "to": "out"}
OTHER_KINDS = {
    "markov": lambda law: {"kind": "markov", "time": 1, "initial": "up", "transitions": [MOVE | law], "down": "out"},
    "petri": lambda law: {
        "kind": "petri",
        "time": 1,
        "places": {"up": 1, "out": 0},
        "transitions": {"fail": {"take": "up", "give": "out", **law}},
        "down": "out > 0",
    },
    "dynamic": lambda law: {
        "kind": "dynamic",
        "time": 1,
        "sample_rate": 10,
        "window": 1,
        "depth": 1,
        "blocks": {"pump": {"input": 1, "failures": {"omission": law}}},
        "requirements": {"flow": {"signal": "pump", "metric": "minimum", "limit": 0.5}},
    },
}


@pytest.mark.filterwarnings("ignore:each evaluation runs")
@pytest.mark.parametrize("kind", OTHER_KINDS)
def test_an_error_factor_and_an_uncertain_value_reach_every_kind(kind):
    wanted = close(1e-7 * FACTOR.ppf(0.95), 0.002)
    assert outputs(OTHER_KINDS[kind]({"rate": 1e-7, "error_factor": 3}), values=FIGURES, draws=256)["high"] == wanted
    sections = {"values": FIGURES | {"wear": 5e-8, "both": "2 * wear"}, "uncertain": {"wear": {"error_factor": 3}}}
    assert outputs(OTHER_KINDS[kind]({"rate": "both"}), **sections, draws=256)["high"] == wanted


def test_a_value_is_one_draw_through_catalogues_and_chained_models():
    write(Path("f.py"), "def f(x):\n    return {'y': x * x}\n")
    study = {
        "parameters": {"grade": {"choices": {"a": {"q": "x / 2"}, "b": {"q": "x"}}, "default": "a"}},
        "values": {"x": 0.5, "gap": "expected(abs(m.unreliability - x**2 / 4))", "mean": "expected(m.unreliability)"},
        "uncertain": {"x": {"range": [0, 1]}},
        "models": {
            "f": {"kind": "python", "function": "f.py:f", "inputs": {"x": "grade.q"}},
            "m": parts("a", a={"probability": "f.y"}),
        },
    }
    with pytest.warns(UserWarning, match="runs 'f' 1,024 times"):
        study = designer.load(study)
    assert study.evaluate().outputs["gap"] < 1e-16
    assert [study.evaluate({"grade": g}).outputs["mean"] for g in "ab"] == close([1 / 12, 1 / 3], 1e-5)


@pytest.mark.parametrize(
    ("distribution", "truth"),
    [
        ({"normal": {"deviation": 0.1}}, stats.norm(0.5, 0.1)),
        ({"normal": {"deviation": 0.5}, "within": [0, 1]}, stats.truncnorm(-1, 1, 0.5, 0.5)),
        ({"triangular": [0, 0.25, 1]}, stats.triang(0.25)),
        ({"beta": {"alpha": 3, "beta": 2}}, stats.beta(3, 2)),
        ({"gamma": {"shape": 4}}, stats.gamma(4, scale=0.125)),
        ({"failures": 0, "hours": "2 h"}, stats.gamma(0.5, scale=0.5)),
    ],
)
def test_each_distribution(distribution, truth):
    values = {"x": 0.5, "mean": "expected(x)", "low": "percentile(x, 10)", "over": "chance(x > 0.6)"}
    found = values_alone(values, uncertain={"x": distribution}).outputs
    assert [found[key] for key in values] == close([0.5, truth.mean(), truth.ppf(0.1), truth.sf(0.6)], 0.002)


def test_a_statistic_inside_another_is_a_plain_number():
    values = {"x": 1, "variance": "expected((x - expected(x))**2)", "top": "chance(x > percentile(x, 75))"}
    found = values_alone(values, uncertain={"x": {"range": [0, 2]}}).outputs
    assert [found["variance"], found["top"], found["expected(x)"]] == close([1 / 3, 0.25, 1], 1e-6)


def test_the_names_stay_free():
    values = {"expected": 2, "chance": 3, "draws": 4, "uncertain": 5, "all": "expected * chance * draws * uncertain"}
    assert values_alone(values).outputs["all"] == 120


def test_a_draw_that_a_field_refuses_is_never_clipped_in_silence():
    sections = {"values": FIGURES | {"q": 0.5}, "uncertain": {"q": {"normal": {"deviation": 0.3}}}}
    message = refusal(parts("a", a={"probability": "q"}), **sections)
    assert "components.a.probability" in message and "a draw of q" in message and "`within" in message
    found = study_of(parts("a", a={"probability": 0.5, "error_factor": 3}), values=FIGURES).evaluate()
    assert found.outputs["mean"] == close(FACTOR.expect(lambda f: min(1, f / 2)), 1e-4)
    assert any("m.a over 1" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("values", "sections", "words"),
    [
        ({"y": "percentile(x, 0.95)"}, {}, "Did you mean 95"),
        ({"y": "2"}, {}, "nothing reads 'x'"),
        ({"y": "x + expected(2)"}, {}, "nothing in expected.* is uncertain"),
        ({"y": "chance(x > 3)"}, {"constraints": {"rare": "y <= 1e-4"}}, "meet 'rare' by luck"),
        ({"y": "chance(x < 3)"}, {"constraints": {"sure": "y >= 0.9999"}}, "meet 'sure' by luck"),
    ],
)
def test_slips_in_a_statistic_are_warned_of(values, sections, words):
    with pytest.warns(UserWarning, match=words):
        values_alone({"x": 1, **values}, uncertain={"x": {"range": [0, 2]}}, **sections)


@pytest.mark.parametrize(
    ("formula", "distribution", "words"),
    [
        ("percentile(x, 99.9)", {"range": [0, 2]}, "too few for the tail of y"),
        ("expected(x**3)", {"error_factor": 10}, "one draw carries"),
        ("expected(x)", {"range": [100, 200]}, "outside its distribution"),
    ],
)
def test_doubtful_draws_are_warned_of(formula, distribution, words):
    assert words in "".join(values_alone({"x": 1, "y": formula}, uncertain={"x": distribution}).warnings)


@pytest.mark.parametrize(
    ("values", "uncertain", "words"),
    [
        ({"y": "chance(x * 2)"}, {"x": {"range": [0, 2]}}, "takes a condition"),
        ({"y": "percentile(x, 150)"}, {"x": {"range": [0, 2]}}, "at most 100"),
        ({"y": "expected(x)"}, {"x": {"range": [2, 0]}}, "low to high"),
        ({"y": "expected(x)"}, {"z": {"range": [0, 2]}}, "not among the values"),
        ({"y": "expected(x)"}, {"x": {"failures": 3}}, "together"),
        ({"y": "2 * x"}, {"x": {"range": [0, 2]}, "y": {"error_factor": 2}}, "follows from the uncertain x"),
        ({"y": "expected(y)"}, {}, "circle"),
    ],
)
def test_mistakes_are_refused(values, uncertain, words):
    with pytest.raises(designer.StudyError, match=words):
        values_alone({"x": 1, **values}, uncertain=uncertain)


def test_a_study_without_statistics_reads_no_factor():
    problem = Problem(Source.of({"models": {"m": parts("a", a={"rate": 1e-7, "error_factor": 3})}}, {}))
    assert problem.has_spread and not problem.models["m"].reads and not problem.spec.recheck


def test_the_front_is_rechecked_with_more_draws_that_a_setting_repeats():
    model = parts("a and b", a={"rate": 1e-4, "error_factor": 5, "copies": "n"}, b={"rate": 1e-9, "error_factor": 3})
    goals = {"n": {"minimize": "n"}, "risk": {"minimize": "percentile(m.unreliability, 95)"}}
    study = {"parameters": {"n": {"integers": [1, 3]}}, "models": {"m": model}, "objectives": goals, "draws": 200}
    front = designer.load(study).run(workers=1).front
    risks = {
        count: [designer.load(study, {"draws": count}).evaluate({"n": n}).objectives["risk"] for n in (1, 2, 3)]
        for count in (256, 1024)
    }
    assert front["rechecked"].all() and front["risk"].tolist() == risks[1024] != risks[256]
    assert (front["risk.sampling_error"] > 0).all()


def test_check_tells_what_simulated_draws_cost_without_paying_it():
    write(Path("f.py"), "def f(x):\n    return {'y': x + sum(range(300_000))}\n")
    study = {
        "values": {"x": 1, "mean": "expected(f.y)"},
        "uncertain": {"x": {"range": [0, 2]}},
        "draws": 2**20,
        "models": {"f": {"kind": "python", "function": "f.py:f", "inputs": ["x"]}},
    }
    _, _, found, warnings = check_study(Problem(Source.of(study, {})))
    assert found is None and "with 1,048,576 draws, one evaluation takes about" in warnings[0]


def test_the_spread_of_a_design():
    model = parts("a and b", a={"rate": 1e-6, "error_factor": 3}, b={"rate": 1e-12, "error_factor": 10})
    budget = 1e-6 * FACTOR.ppf(0.8)
    for target in ("m.unreliability", "percentile(m.unreliability, 90)"):
        goals = {"objectives": {"risk": {"minimize": target}, "cost": {"minimize": "m.cost"}}}
        goals |= {"constraints": {"safe": f"{target} <= {budget}", "cheap": "m.cost <= 1"}}
        spread = Problem(Source.of({"models": {"m": model}, **goals}, {})).spread({})
        assert list(spread["objectives"]) == ["risk"] and list(spread["budgets"]) == ["safe"]
        band = spread["objectives"]["risk"]
        assert [band["low"], band["high"]] == close(1e-6 * FACTOR.ppf(np.array([0.05, 0.95])), 0.001)
        assert spread["budgets"]["safe"]["chance"] == close(0.8, 0.002)
        assert [label for label, _ in band["inputs"]] == ["m.a"]


@pytest.mark.filterwarnings("ignore:each evaluation runs")
def test_draws_reach_a_model_through_a_matrix():
    write(Path("f.py"), "def f(x):\n    return {'gain': [[x, 2 * x]]}\n")
    loop = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 1, "depth": 0}
    loop |= {"blocks": {"law": {"kind": "state_space", "input": [1, 1], "d": "f.gain"}}}
    loop |= {"requirements": {"top": {"signal": "law", "metric": "maximum"}}}
    models = {"f": {"kind": "python", "function": "f.py:f", "inputs": ["x"]}, "m": loop}
    values = {"x": 1, "high": "percentile(m.top, 75)"}
    assert values_alone(values, uncertain={"x": {"range": [0, 2]}}, models=models, draws=16).outputs["high"] == close(
        4.5
    )


def test_bands_simulate_nothing_that_the_design_already_did(monkeypatch):
    model = OTHER_KINDS["dynamic"]({"rate": 1e-7, "error_factor": 3})
    problem = Problem(Source.of({"models": {"m": model}, "objectives": {"risk": {"minimize": "m.unreliability"}}}, {}))
    problem.evaluator.evaluate({})
    monkeypatch.setattr("designer.models.dynamic.designs.Bench", None)
    assert problem.spread({})["objectives"]["risk"]["high"] == close(1e-7 * FACTOR.ppf(0.95), 0.001)
