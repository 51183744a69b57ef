"""Short ways to write `blocks` models and Open-PSA files."""

import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest
from helpers import outputs, study_of, write

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def blocks(logic, time=1000, **components):
    """With one system `s`, or one condition `s` where the logic says what has failed."""
    section = "conditions" if "failed(" in logic else "systems"
    return {"kind": "blocks", "time": time, "components": components, section: {"s": logic}}


def group(time=1, **fields):
    return outputs(blocks("g", time, g=fields))


def figures(model, *names, **sections):
    """As a study that reads them gets them."""
    found = outputs(model, values={f"read_{at}": f"m.{name}" for at, name in enumerate(names)}, **sections)
    return [found[name] for name in names] if len(names) > 1 else found[names[0]]


def said(model, **sections):
    """All the warnings of reading the study and evaluating its default design."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        later = study_of(model, **sections).evaluate().warnings
    return "\n".join([*(str(each.message) for each in caught), *later])


def scram(path, time=100):
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(time), "-l", "1"]
    report = subprocess.run(["scram", *options, path], capture_output=True, text=True, check=True).stdout
    return float(re.search(r'<sum-of-products[^>]*probability="([^"]+)"', report)[1])


def tree(body, top='<event name="e"/>'):
    write(
        Path("t.xml"),
        f'<opsa-mef><define-fault-tree name="t"><define-gate name="top">{top}</define-gate>\n'
        f"{body}</define-fault-tree></opsa-mef>",
    )
    return {"kind": "blocks", "time": 100, "open_psa": "t.xml"}


def floats(*values):
    return "".join(f'<float value="{value}"/>' for value in values)


def event(expression, name="e"):
    return f'<define-basic-event name="{name}">{expression}</define-basic-event>'


def law(tag, *values):
    return f"<{tag}>{floats(*values)}<system-mission-time/></{tag}>"
