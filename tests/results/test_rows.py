import warnings

import pytest
from helpers import ROOT, STUDIES

import designer


@pytest.fixture
def study():
    return designer.load(STUDIES / "sensing-chain.yaml")


def test_a_misspelt_key_in_a_row_is_refused(study):
    row = study.run(out="r").front.iloc[3].to_dict()
    for slip in ("sensor", "Sensors", "mass_limt"):
        with pytest.raises(designer.StudyError, match=f"'{slip}' is no parameter.*Did you mean"):
            study.evaluate(row | {slip: 4})
    with pytest.raises(designer.StudyError, match="lacks 'sensors'"):
        study.evaluate({"probes" if name == "sensors" else name: value for name, value in row.items()})
    for more, said in (({"my ranking": 1}, "is not read"), ({"mass_limit": 1}, "only its parameters are read")):
        with pytest.warns(UserWarning, match=said):
            assert study.evaluate(row | more).objectives["cost"] == row["cost"]


def test_every_column_that_results_have_passes_in_silence():
    stored = designer.load(ROOT / "tests/data/format-1/study/study.yaml")
    clashing = {
        "values": {"q": 0.1, "phase": "n + 1"},
        "uncertain": {"q": {"error_factor": 3}},
        "parameters": {"n": {"integers": [1, 2]}, "error": {"choices": [1, 2]}},
        "objectives": {"n": {"minimize": "2 * n * error"}, "risk": {"minimize": "expected(q ** n)"}},
        "constraints": {"likely": "chance(q < 0.5) >= 0.5"},
    }
    for at, study in enumerate((stored, designer.load(clashing))):
        trials = study.run(out=f"r{at}").trials
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            for _, row in trials[trials.feasible].iterrows():
                found = study.evaluate(row).parameters
                assert found == {name: row.get(f"parameters.{name}", row[name]) for name in found}
