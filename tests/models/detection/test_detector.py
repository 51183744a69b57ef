import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
from helpers import close, outputs, refusal, study_of, write

import designer

BASE = {"kind": "detector", "noise": 1, "fault": 1, "sample_rate": 100, "deadline_samples": 20, "time": 1}
SHORT = BASE | {"fault": 1.2, "sample_rate": 1, "time": "60 s", "deadline_samples": 5}
TESTS = {
    "plain": {"threshold": 2.6},
    "persistent": {"threshold": 1.3, "persistence": 3},
    "correlated": {"threshold": 2.4, "correlation": 0.8},
    "correlated and persistent": {"threshold": 1.9, "correlation": 0.6, "persistence": 2},
    "cusum": {"test": "cusum", "drift": 0.4, "threshold": 4},
    "two-sided cusum": {"test": "cusum", "drift": 0.2, "threshold": 6, "sides": 2, "fault": -1.2},
    "ewma": {"test": "ewma", "weight": 0.2, "threshold": 0.85},
}


def first_alarms(detector, onsets, samples, dice):
    """The sample of each run's first alarm, from the definitions."""
    phi, count = detector.get("correlation", 0), len(onsets)
    noise, alarm = dice.standard_normal(count), np.full(count, np.inf)
    upper, lower, run = np.zeros((3, count))
    for sample in range(1, samples + 1):
        noise = phi * noise + math.sqrt(1 - phi**2) * dice.standard_normal(count)
        residual = noise + detector["fault"] * (sample >= onsets)
        if detector.get("test") == "cusum":
            upper, lower = (
                np.maximum(0, upper + residual - detector["drift"]),
                np.maximum(0, lower - residual - detector["drift"]),
            )
            size = np.maximum(upper, lower * (detector.get("sides") == 2))
        else:
            upper = upper + detector.get("weight", 1) * (residual - upper)
            size = abs(upper)
        run = (run + 1) * (size > detector["threshold"])
        alarm = np.where(run >= detector.get("persistence", 1), np.minimum(alarm, sample), alarm)
    return alarm


def sampled(hits):
    return pytest.approx(hits.mean(), abs=4 * hits.std() / math.sqrt(len(hits)))


def pair(detector, **duplex):
    study = designer.load({"models": {"d": detector, "m": {"kind": "duplex", "detector": "d", **duplex}}})
    return {name.removeprefix("m."): value for name, value in study.evaluate().outputs.items()}


@pytest.mark.parametrize("name", TESTS)
@pytest.mark.parametrize("life", ["weibull", "common cause"])
def test_detector_and_duplex_against_a_simulation(name, life):
    detector, dice, count = SHORT | TESTS[name], np.random.default_rng(1), 60_000
    if life == "weibull":
        found = pair(detector, primary={"weibull": {"scale": "70 s", "shape": 2.5}}, backup={"mtbf": "200 s"})
        primary, backup = 70 * dice.weibull(2.5, count), dice.exponential(200, count)
    else:
        found = pair(detector, primary={"rate": "0.01 /s"}, backup={"rate": "0.005 /s"}, common_cause=0.2)
        primary, backup = np.minimum(dice.exponential(1000, count), dice.exponential([[1 / 0.009], [250]], (2, count)))
    onsets = np.where(primary <= 60, np.ceil(primary), np.inf)
    alarms = first_alarms(detector, onsets, 65, dice)
    terms = {
        "both_failed": (primary <= 60) & (backup <= 60),
        "after_false_alarm": (primary > 60) & (alarms <= 60) & (backup <= 60),
        "after_missed_fault": (primary <= 60) & (alarms >= onsets + 5) & (backup > 60),
    }
    assert {term: found[term] for term in terms} == {term: sampled(hits) for term, hits in terms.items()}
    assert found["unreliability"] == sampled(sum(terms.values()))
    assert found["d.false_alarm"] == sampled(alarms[primary > 60] <= 60)
    delays = first_alarms(detector, np.ones(10_000), 400, dice)
    assert (found["d.missed_detection"], found["d.delay"]) == (sampled(delays > 5), sampled(delays))


@pytest.mark.parametrize(
    ("fields", "run_length", "delay", "tolerance"),
    [
        ({"test": "cusum", "drift": 0.5, "threshold": 4}, 335.36757762718776, 8.383202129749925, 1e-9),
        ({"test": "ewma", "weight": 0.1, "threshold": 0.6455758}, 499.5791062324435, 10.33066338366816, 1e-8),
        ({"test": "cusum", "drift": 0.5, "threshold": 4, "sides": 2}, 168, 8.38, 3e-3),  # Lucas and Crosier, 1982
    ],
)
def test_run_lengths(fields, run_length, delay, tolerance):
    found = outputs(BASE | fields)
    assert (found["run_length"], found["delay"]) == (close(run_length, tolerance), close(delay, tolerance))


def test_false_alarms_of_1e_minus_15_an_hour_keep_their_digits():
    with mpmath.workdps(60):
        tail = mpmath.erfc(9.5 / mpmath.sqrt(2))
        expected, each = float(1 - (1 - tail) ** 360_000), mpmath.erfc(mpmath.mpf(5.2) / mpmath.sqrt(2))
        chain = mpmath.matrix([[1 - each, each, 0, 0], [1 - each, 0, each, 0], [1 - each, 0, 0, each], [0, 0, 0, 1]])
        persistent = float((chain**360_000)[0, 3])
    for fields in ({}, {"test": "ewma", "weight": 1}, {"correlation": 1e-9}):
        assert outputs(BASE | {"threshold": 9.5} | fields)["false_alarm"] == close(expected)
    assert outputs(BASE | {"threshold": 5.2, "persistence": 3})["false_alarm"] == close(persistent)
    # Far out, a CUSUM's run length grows by exactly e^(2 drift) for each unit of threshold.
    low, high, both = (
        outputs(BASE | {"test": "cusum", "drift": 1, "threshold": h, "sides": s})
        for h, s in ((22, 1), (23, 1), (23, 2))
    )
    assert high["run_length"] / low["run_length"] == close(math.e**2, 1e-8)
    assert high["false_alarm"] < 1e-15 and both["false_alarm"] == close(2 * high["false_alarm"], 1e-8)


def test_a_large_fault_keeps_a_tiny_miss_under_the_two_sided_cusum():
    one, two = (outputs(BASE | {"test": "cusum", "drift": 1, "threshold": 12, "fault": 4, "sides": s}) for s in (1, 2))
    assert one["missed_detection"] < 1e-25 and two["missed_detection"] == close(one["missed_detection"], 1e-4)


def test_hu_and_seiler_closed_form():
    found = pair(BASE | {"threshold": 8.4, "fault": 10}, primary={"mtbf": 1000}, backup={"mtbf": 1000})
    assert (found["unreliability"], found["d.missed_detection"]) == (
        close(9.990005991325594e-07),
        close(5.963468123768547e-26),
    )


@pytest.mark.parametrize("shape", [0.4, 1, 3, 25])
@pytest.mark.parametrize("threshold", [3, 4.4, 6])
def test_the_weibull_sum_against_every_term(shape, threshold):
    found = pair(
        BASE | {"threshold": threshold}, primary={"weibull": {"scale": 0.9, "shape": shape}}, backup={"rate": 0}
    )
    samples = np.arange(360_001)
    hazard, quiet = (samples / 324_000) ** shape, math.erf(threshold / math.sqrt(2))
    expected = (
        (np.exp(-hazard[:-1]) * -np.expm1(-np.diff(hazard))) @ quiet ** samples[:-1] * found["d.missed_detection"]
    )
    assert found["unreliability"] == close(expected, 1e-8)


def test_fault_sizes():
    def missed(fault, **fields):
        return outputs(BASE | {"threshold": 3, "fault": fault} | fields)["missed_detection"]

    assert missed([{"size": 1, "weight": 3}, {"size": 2}]) == close(0.75 * missed(1) + 0.25 * missed(2))
    assert missed({"worst_of": [-4, -2]}) == missed(-2) and missed({"worst_of": [-1, 2]}) == missed(0)
    assert missed({"worst_of": [-1, 2]}, test="cusum", drift=1) == missed(-1, test="cusum", drift=1)


def test_what_cannot_be_computed_is_said():
    with pytest.raises(designer.DesignerError, match="more than 2000 states"):
        outputs(BASE | {"test": "cusum", "drift": 1, "threshold": 5000})
    assert "`drift`" in refusal(BASE | {"test": "cusum", "threshold": 5})
    assert "correlated" in refusal(BASE | {"test": "ewma", "weight": 0.1, "threshold": 5, "correlation": 0.5})
    assert outputs(BASE | {"threshold": 60, "persistence": 2})["run_length"] == math.inf


@pytest.mark.parametrize("heavy", [False, True])
def test_a_record_gives_the_noise_and_is_checked_against_the_model(heavy):
    dice, samples = np.random.default_rng(2), [0.0]
    for shock in dice.standard_t(3, 20_000) / math.sqrt(3) if heavy else dice.standard_normal(20_000):
        samples.append(0.6 * samples[-1] + 0.8 * 0.02 * shock)
    write(
        Path("r.csv"),
        "time;Residual\n" + "".join(f"{at};{value:.6e}\n".replace(".", ",") for at, value in enumerate(samples)),
    )
    fields = {key: value for key, value in BASE.items() if key != "noise"}
    result = study_of(fields | {"threshold": 0.055, "record": {"file": "r.csv", "column": "residual"}}).evaluate()
    found = result.outputs
    assert (found["m.noise"], found["m.correlation"]) == (close(0.02, 0.1), close(0.6, 0.03))
    if heavy:
        assert "tails are heavy" in result.warnings[0]
    else:
        assert not result.warnings and found["m.recorded_alarms"] == close(found["m.predicted_alarms"], 0.3)


@pytest.mark.parametrize("field", [{"drift": 1}, {"sides": 1}, {"weight": 0.5}])
def test_a_field_of_a_test_that_no_design_has(field, recwarn):
    model = BASE | {"threshold": 3, "test": "kind"} | field
    study_of(model, parameters={"kind": {"choices": ["threshold", "cusum", "ewma"]}})
    assert not recwarn
    for sections in ({"parameters": {"kind": {"choices": ["threshold"]}}}, {"values": {"kind": "'threshold'"}}):
        with pytest.warns(UserWarning, match=f"{next(iter(field))}: only `test:"):
            study_of(model, **sections)
    with pytest.warns(UserWarning, match="no design has that test"):
        study_of(model | {"test": "threshold"})


def test_settings_that_cannot_be_meant():
    def said(**fields):
        return " ".join(study_of(BASE | {"threshold": 3} | fields).evaluate().warnings)

    assert "outlast" in said(time="0.1 s") and said() == ""
    assert "always missed" in said(persistence=21) and said(persistence=20) == ""
    assert "worst_of" in refusal(BASE | {"threshold": 3, "fault": [2, 5]})
    assert "`sides: 2`" in said(test="cusum", drift=0.5, fault=-1)
    assert "compares a rate" in refusal(BASE | {"threshold": 3}, constraints={"quick": "m.detection_rate <= 2 s"})


@pytest.mark.parametrize(("life", "words"), [({"rate": 500}, "500 FIT"), ({"mtbf": 1e-4}, "write `rate`")])
def test_a_lifetime_in_the_wrong_unit(life, words):
    with pytest.warns(UserWarning, match=words):
        pair(BASE | {"threshold": 3}, primary={"mtbf": 1000}, backup=life)
