import unicodedata
from pathlib import Path

import pytest
from helpers import outputs, write

import designer

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TABLE = "name,rate,cost\nrelé,1.0E-06,2.5\npump,0.0002,1200\n"


MODEL = {"kind": "blocks", "time": 1, "components": "parts.csv", "systems": {"s": "relé or pump"}}


STUDY = "name: é\nmodels:\n  m: {kind: blocks, components: {relé: {probability: 0.25}}, systems: {s: relé}}\n"


TREE = """<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef><define-gate name="top"><event name="relé"/></define-gate>
<define-basic-event name="relé"><float value="0.25"/></define-basic-event></opsa-mef>
"""


SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_reader_takes_every_encoding(saving):
    save = SAVINGS[saving]
    assert designer.load(write(Path("s.yaml"), save(STUDY))).evaluate().outputs["m.unreliability"] == 0.25
    write(Path("t.xml"), save(TREE))
    assert (
        outputs({"kind": "blocks", "open_psa": "t.xml", "overrides": {"relé": {"copies": 2}}})["unreliability"]
        == 1 / 16
    )
    write(Path("parts.csv"), save(TABLE))
    assert outputs(MODEL)["cost"] == 1202.5
