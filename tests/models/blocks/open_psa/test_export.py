import math
import shutil
from pathlib import Path

import pytest
from block_models import blocks, scram
from helpers import STUDIES, cli_json, close, outputs, study_of, write

from designer.models.blocks.open_psa.export import to_open_psa

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


@pytest.mark.parametrize("name", ["roll-control"])
def test_an_exported_design_gives_the_same_probability(name):
    expected = cli_json("evaluate", STUDIES / f"{name}.yaml", "--open-psa", "out.xml")["objectives"]["unreliability"]
    assert outputs({"kind": "blocks", "open_psa": "out.xml"})["unreliability"] == close(expected, 1e-13)
    if shutil.which("scram"):
        assert scram("out.xml") == close(expected, 1e-5)


def test_modes_stay_exclusive_and_names_are_mended():
    part = {"failures": {"no output": {"rate": 1e-3}, "wild": {"rate": 2e-3}}, "inspected": 300}
    problem = study_of(blocks("failed(`1 A`.wild) or failed(`1 A`.`no output`)", **{"1 A": part}))._problem
    write(Path("out.xml"), to_open_psa(problem.models["m"], {}))
    assert outputs({"kind": "blocks", "open_psa": "out.xml"})["unreliability"] == close(-math.expm1(-0.3))
    if shutil.which("scram"):
        assert scram("out.xml") == close(-math.expm1(-0.3), 1e-5)
