from pathlib import Path

import pytest
from helpers import refusal, write


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY a "aa"><!ENTITY b "&a;&a;">]', '[<!ENTITY b SYSTEM "secret.txt">]', 'SYSTEM "secret.txt"']
)
def test_xml_entities_and_references_are_never_followed(doctype):
    write(Path("secret.txt"), "<!ENTITY b 'hidden'>")
    write(Path("t.xml"), f"<!DOCTYPE opsa-mef {doctype}><opsa-mef><label>&b;</label></opsa-mef>")
    assert "never followed" in refusal({"kind": "blocks", "open_psa": "t.xml"})
