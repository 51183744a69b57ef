import time

from helpers import series_study

import designer
from designer.running.progress import Tracker


def test_the_time_left_follows_the_stage_and_ends_with_the_deadline(monkeypatch):
    ledger, seen, now = designer.load(series_study(1)).run(out="r")._run.ledger, [], [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    progress = Tracker(seen.append, deadline=1000)
    progress.ledger = lambda: ledger
    progress("Sampling", 40, 100)  # as after a resume
    now[0] += 20
    progress.within_batch(10)
    progress("Refining", 0, 500)
    now[0] += 30
    progress("Refining", 1, 500)
    assert [(each.done, each.seconds_left) for each in seen] == [(40, 900), (50, 100), (0, 880), (1, 850)]
    knee = designer.open_results("r")._run.knee
    assert f"on the front: design {knee}, cost {ledger.values[knee, 0]:g}, unreliability" in seen[0].best
