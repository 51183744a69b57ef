"""Results that other code worked out are shown as they are, and never mixed with this code's."""

import json
from pathlib import Path
from unittest import mock

import pytest
from helpers import close, series_study, write
from rig import calls, command, logged_study, run_here

import designer
import designer.running.folder  # Now, so that no module takes a mocked name for good.
from designer.models.base import Outcome
from designer.models.blocks.model import Blocks
from designer.results.storing import outcomes
from designer.study.evaluation import batches


def as_format_1(folder):
    manifest = json.loads(Path(folder, "run.json").read_text())
    later = ("code", "signatures", "edition", "origin", "rechecks", "appraisals", "kept_from_recheck")
    write(
        Path(folder, "run.json"),
        json.dumps({key: manifest[key] for key in manifest if key not in later} | {"format": 1}),
    )
    for name in ("outcomes.jsonl", "explanations.json"):
        Path(folder, name).unlink(missing_ok=True)


@pytest.mark.parametrize("old_format", [False, True])
def test_a_corrected_result_is_worked_out_again_before_a_run_goes_on(old_format, monkeypatch):
    monkeypatch.setattr(outcomes, "WORTH_KEEPING", -1)
    monkeypatch.setattr(batches, "FEWEST_FOR_ARRAYS", 1e9)
    study, right = series_study(2, trials=20, refine=0, sampler="random"), Blocks.evaluate

    def wrong(model, scope):
        outputs = right(model, scope).outputs
        return Outcome(outputs | {"unreliability": outputs["unreliability"] / 2})

    with (
        mock.patch.object(Blocks, "evaluate", wrong),
        mock.patch("designer.results.storing.signatures.code_signature", lambda: "earlier"),
        mock.patch("designer.results.storing.manifest.code_signature", lambda: "earlier"),
    ):
        old = designer.load(study).run(out="r").trials
    Path("r/explanations.json").unlink()
    if old_format:
        as_format_1("r")
    assert "Another version" in command("front", "r").stdout
    assert "Another version" in command("evaluate", "r", "--design", 0).stderr
    command("report", "r")
    assert "gives other figures for the design" in Path("r/report.html").read_text()
    new = designer.load(study).run(30, out="r")
    assert new.trials.unreliability[:20].tolist() == close((2 * old.unreliability).tolist()) and len(new.trials) == 30
    assert "Objectives changed for 20 of them" in new.remarks[0] and len(new.remarks) == 1
    assert designer.open_results("r/before-update").trials.equals(old)


def test_a_users_function_is_not_called_again_for_format_1_unless_it_changed():
    for folder in ("r", "edited"):
        run_here(logged_study(x=0.5, most=5), folder)
        as_format_1(folder)
    study = logged_study(x=0.5, most=6, price=3)
    assert run_here(study, update=True).front.rechecked.all() and [n for _, n, _ in calls()[20:]] == [6, 6]
    write(Path("f.py"), Path("f.py").read_text().replace("(1 + ", "(2 + "))
    assert run_here(study, "edited", update=True).front.risk[0] == 2.04
