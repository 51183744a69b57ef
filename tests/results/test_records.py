import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import ROOT, close, series_study, write
from rig import command, command_json, journal_trials

import designer

FORMATS = sorted(path.name for path in (ROOT / "tests" / "data").glob("format-*"))


def test_damage_inside_the_store_is_reported_and_not_skipped():
    designer.load(series_study(trials=120, refine=0, sampler="random")).run(out="r")
    first, second, *rest = Path("r/evaluations.jsonl").read_bytes().splitlines(keepends=True)
    write(Path("r/evaluations.jsonl"), b"".join([first, second.replace(b'"loads":"eA', b'"loads":"AA'), *rest]))
    with pytest.raises(designer.StudyError, match="evaluations.jsonl:2: this line is damaged"):
        designer.open_results("r")


@pytest.mark.parametrize("name", FORMATS)
def test_stored_results_open_whole_and_can_be_extended(name):
    folder = shutil.copytree(ROOT / "tests" / "data" / name, "old")
    results = designer.open_results(folder)
    for table in ("front", "trials"):
        stored = pd.read_csv(Path(folder, f"{table}.csv"))
        found = getattr(results, table)[stored.columns].replace("", float("nan"))
        pd.testing.assert_frame_equal(found, stored, check_dtype=False, check_exact=True)
    assert [(trial.user_attrs["id"], trial.values) for trial in results.optuna_study.trials] == journal_trials(folder)
    design = results.front.iloc[0]
    assert command_json("evaluate", folder, "--design", design.id)["objectives"]["risk"] == close(design.risk)
    command("report", folder)
    settings = json.loads(Path(folder, "run.json").read_text())["settings"]
    extended = designer.load(Path(folder, "study", "study.yaml"), settings).run(40, out=folder).trials
    assert len(extended) > len(results.trials)
    kept = ["id", "copies", "grade", "derating", "coverage"]
    pd.testing.assert_frame_equal(extended[kept][: len(results.trials)], results.trials[kept])


def test_a_later_format_is_refused():
    folder = shutil.copytree(ROOT / "tests" / "data" / "format-1", "new")
    write(Path(folder, "run.json"), json.dumps({"format": 3}))
    assert "Upgrade Designer" in command("front", folder, code=2).stderr


def test_format_2_keeps_its_appraisals_and_its_unfinished_batch():
    run = designer.open_results(ROOT / "tests" / "data" / "format-2")._run
    assert run.ledger.entries[-1].unfinished and run.ledger.counts["carried"] == 7
    assert run.appraisals("spread")[run.baselines["today"]]["objectives"]["risk"]["high"] > 0
