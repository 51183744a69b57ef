from pathlib import Path

import numpy as np
from helpers import close, write
from rig import run_here

from designer.models.base import Outcome
from designer.results.storing.outcomes import OutcomeFile, outcome_line


def test_an_outcome_comes_back_exactly_unless_its_line_is_damaged():
    plain = Outcome({"a": 0.1 + 0.2, "mttf": float("inf")}, {"cpu": (1e-300, 2.0)}, ("mind this",))
    drawn = Outcome({"a": np.array([1 / 3, 5e-324])})
    lines = [outcome_line("s", (1.0, "word"), plain), outcome_line("s", (2.0,), drawn), outcome_line("t", (), plain)]
    OutcomeFile(Path(), {"s"}).append(lines)
    kept = OutcomeFile(Path(), {"s"}).kept
    assert len(kept) == 2 and kept["s", (1.0, "word")] == plain
    assert kept["s", (2.0,)].outputs["a"].tolist() == [1 / 3, 5e-324]
    write(Path("outcomes.jsonl"), b"".join(lines).replace(b"0.30", b"0.31"))
    assert list(OutcomeFile(Path(), {"s", "t"}).kept) == [("s", (2.0,))]


def test_an_outcome_that_lacks_a_newly_read_output_is_worked_out_again(monkeypatch):
    monkeypatch.setattr("designer.results.storing.outcomes.WORTH_KEEPING", -1)
    model = {"kind": "blocks", "time": 10, "components": {"p": {"rate": 1e-6}}, "systems": {"all": "p"}}
    study = {"models": {"m": model}, "objectives": {"risk": {"minimize": "m.unreliability"}}}
    run_here(study)
    assert run_here(study | {"values": {"mean": "m.unavailability"}}, update=True).front["mean"][0] == close(5e-6, 1e-4)
