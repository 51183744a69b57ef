"""Runs the manual: YAML blocks that start with `name:`, Python blocks, and `designer` lines in `sh` blocks."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
from helpers import ROOT, STUDIES, cli, write

import designer
from designer.language import limits
from designer.study.reading.editor_schema import study_schema

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run_and_the_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link
    shutil.copytree(STUDIES, "studies")
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", text, re.S | re.M):
        if named := re.match(r"# (\S+\.(?:py|csv))\n", code):
            write(Path(named[1]), code[named.end() :])
        elif language == "yaml" and (name := re.match(r"name: (\S+)", code)):
            assert designer.load(write(Path(f"{name[1]}.yaml"), code)).evaluate().outputs
        elif language == "python":
            exec(code, {})
        elif language == "sh":
            for line in re.findall(r"^designer (.*)", code.replace("\\\n", ""), re.M):
                assert cli(*shlex.split(line, comments=True)).stdout


def test_every_field_and_limit_is_in_the_manual():
    manual, schema = "".join(page.read_text("utf-8") for page in PAGES), study_schema()
    fields = {name for each in (schema, *schema["$defs"].values()) for name in each["properties"]}
    assert [name for name in fields if not re.search(rf"`[^`\n]*\b{name}\b[^`\n]*`", manual)] == []
    stated = (ROOT / "docs" / "limits.md").read_text("utf-8")
    values = [value for name, value in vars(limits).items() if name.isupper()]
    assert [value for value in values if f"{value:,}" not in stated and f"{value // 10**6} MB" not in stated] == []
