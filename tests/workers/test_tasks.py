import dataclasses

import numpy as np
import pytest
from helpers import STUDIES

import designer
from designer.models.dynamic.verdicts.bench import Bench
from designer.study.space.designs import Space
from designer.workers.tasks import Setup, Tasks


def setup_of(study):
    space = Space(designer.load(study)._problem)
    return Setup(space.problem.source, space.axes), space


def test_a_worker_that_has_heard_anothers_verdicts_simulates_nothing(monkeypatch):
    setup, space = setup_of(STUDIES / "roll-control.yaml")
    call = ("evaluate", (space.encode({})[None], [], False, 1))
    first = Tasks(setup).perform(call, heard=[])
    monkeypatch.setattr(Bench, "__init__", None)
    second = Tasks(setup).perform(call, heard=first.news)
    assert np.array_equal(first.result.objectives, second.result.objectives) and not second.news


def test_a_worker_with_other_code_is_refused():
    setup, _ = setup_of(STUDIES / "sensing-chain.yaml")
    with pytest.raises(designer.DesignerError, match="same on every machine"):
        Tasks(dataclasses.replace(setup, code="other"))
