from pathlib import Path

import pytest
from helpers import close, write

import designer

BASE = """
values: {a: 1, b: 1, mean: expected(a + b)}
uncertain: {a: {range: [0, 4]}}
"""


@pytest.mark.parametrize(
    ("own", "mean"), [("{b: {range: [0, 6]}}", 2 + 3), ("{a: {range: [0, 8]}}", 4 + 1), ("{}", 2 + 1)]
)
def test_included_distributions_are_replaced_one_by_one(own, mean):
    write(Path("base.yaml"), BASE)
    study = designer.load(write(Path("s.yaml"), f"include: base.yaml\nuncertain: {own}\n"))
    assert study.evaluate().outputs["mean"] == close(mean)


def test_null_takes_out_an_included_distribution():
    write(Path("base.yaml"), BASE)
    study = designer.load({"include": "base.yaml", "uncertain": {"a": None, "b": {"range": [0, 6]}}})
    assert study.evaluate().outputs["mean"] == close(1 + 3)
