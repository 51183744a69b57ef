import pytest
from helpers import close
from reported import stored_run

from designer.report import summaries
from designer.report.review import Review

# A stuck servo holds its place. At 0.01 s that is near the middle, from where the command never goes further than 1.1.
LUCKY = {
    "parameters": {"gain": {"choices": [1, 0.01], "default": 1}},
    "models": {
        "m": {
            "kind": "dynamic",
            "time": 100,
            "sample_rate": 100,
            "window": 4,
            "inject_at": 0.01,
            "depth": 2,
            "blocks": {
                "aim": {"kind": "sine", "amplitude": 1, "period": 2},
                "servo": {"input": "gain * aim", "failures": {"stuck": {"rate": 1e-5}}},
                "fuse": {"input": 1, "failures": {"omission": {"rate": "1e-7 / gain"}}},
            },
            "requirements": {
                "near": {"signal": "servo", "limit": 1.1},
                "alive": {"signal": "fuse", "metric": "minimum", "limit": 0.5},
            },
        }
    },
    "objectives": {"cost": {"minimize": "gain"}, "risk": {"minimize": "m.unreliability"}},
}


@pytest.mark.filterwarnings("ignore")
def test_a_design_that_survives_only_its_own_instant_is_named():
    run = stored_run(LUCKY)
    sturdy, lucky = run.front.tolist()
    review = Review(run)
    ((design, model, claimed, stressed, _, remedy),) = summaries.side_tables(run)[0].rows
    assert (design, model, claimed, stressed) == (str(lucky), "m", close(1e-5, 1e-3), close(1.01e-3, 1e-2))
    assert "`inject_at`" in remedy and f"over half for design {lucky}." in " ".join(summaries.status_lines(run))
    (_, how_sure), (_, tested), _ = review.of(lucky, {})
    assert how_sure[0][1] and remedy in how_sure[0][0] and tested[0][0].startswith("The stress")
    assert not any(doubt for _, statements in review.of(sturdy, {}) for _, doubt in statements)
    (run.directory / "appraisals.json").unlink()
    unstressed = type(run).open(run.directory)
    assert "NOT stressed with other tests: 2 of" in " ".join(summaries.status_lines(unstressed))
    assert Review(unstressed).of(lucky, {})[2][1][0] == ("The stress: other instants, and a longer window.", True)
