import jsonschema
import pytest
from helpers import STUDIES
from tabled import TABLED

from designer.language.readers.document import read_yaml
from designer.study.reading.editor_schema import study_schema

EDITOR = jsonschema.Draft202012Validator(study_schema())


@pytest.mark.parametrize("study", sorted(STUDIES.glob("*.yaml")), ids=lambda study: study.stem)
def test_every_bundled_study_passes(study):
    EDITOR.validate(read_yaml(study.read_text("utf-8"), study.name))


@pytest.mark.parametrize("key", ["components", "applications"])
def test_tables_pass_and_misspelt_fields_do_not(key):
    table = {"file": "a.csv", "columns": {"name": "Part no"}, "ignore": "Zone"}
    forms = ["a.csv", table, ["a.csv", table, {"pump": {}}], {"pump": {"rat": 1}}, [{"file": "a.csv", "colums": {}}]]
    valid = [EDITOR.is_valid({"models": {"m": TABLED | {key: form}}}) for form in forms]
    assert valid == [True, True, True, False, False]
