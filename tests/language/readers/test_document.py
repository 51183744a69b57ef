from pathlib import Path

import pytest
from helpers import write

import designer


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40)), "expands"),
        ("a: " + "[" * 200 + "]" * 200, "nested"),
        ("a: &a [*a]", "anchor"),
        ("#" * 3_000_000, "limit"),
        ("a: 1\n---\nb: 2", "one study"),
    ],
    ids=range(5),
)
def test_limits_on_a_study_file(text, words):
    with pytest.raises(designer.StudyError, match=words):
        designer.load(write(Path("s.yaml"), text))


def test_an_expression_that_a_comma_cuts_is_to_be_quoted():
    with pytest.raises(designer.StudyError, match="s.yaml:2: inside .* quotes"):
        designer.load(write(Path("s.yaml"), "description:\nvalues: {a: min(1, 2) / 3}"))
    assert (
        designer.load(write(Path("s.yaml"), "description:\nvalues:\n  a: min(1,\n    2)")).evaluate().outputs["a"] == 1
    )


def test_text_that_starts_with_a_backtick_is_to_be_quoted():
    with pytest.raises(designer.StudyError, match="s.yaml:2: .*backtick in quotes"):
        designer.load(write(Path("s.yaml"), "values:\n  a: `b-1` + 1"))
