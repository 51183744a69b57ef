import numpy as np
import openpyxl
import pytest
from reported import UNCERTAIN, stored_run

from designer import StudyError
from designer.models.sections import CONDITIONS, Curve, Drawing, Host, Placement, Plot, Table, as_data
from designer.report.exports import export_design, export_front

SECTIONS = [
    Table("Cut sets: all", ["parts"], [["a"]], "A note."),
    Table(
        CONDITIONS,
        ["condition", "budget", "figure", "met"],
        [["=loss", 1e-9, 2e-10, True], ["jam", None, np.inf, None]],
    ),
    Table("=loss: cut sets", ["parts", "per_flight_hour"], [["a, b", 2e-10]], "The likeliest."),
    Table("jam: cut sets", ["parts", "unavailability"], [["c", 0.5]]),
    Plot(
        "jam: over time",
        "hours",
        "probability",
        [Curve("jam", [0, 1, 1], [0, 0.1, 0]), Curve("mean", [0, 1], [0.05, 0.05])],
    ),
    Placement("Modules", [Host("left", ["law"], [("cpu", 1, 2)])]),
    Drawing("The chain", [("up", "round"), ("out", "round")], [(0, 1, "1e-4")]),
]


def rows_of(book, title):
    return [list(row) for row in book[title].values]


def test_one_design_with_its_conditions(tmp_path):
    export_design(tmp_path / "d.xlsx", {"m": SECTIONS, "other": SECTIONS[:1]})
    book = openpyxl.load_workbook(tmp_path / "d.xlsx")
    assert book.sheetnames[:3] == ["conditions", "cut sets", "over time"] and len(book.sheetnames) == 8
    assert rows_of(book, "conditions")[1:] == [["m", "=loss", 1e-9, 2e-10, True], ["m", "jam", None, "inf", None]]
    assert book["conditions"]["B2"].data_type == "s"
    assert rows_of(book, "cut sets") == [
        ["model", "condition", "parts", "per_flight_hour", "unavailability"],
        ["m", "=loss", "a, b", 2e-10, None],
        ["m", "jam", "c", None, 0.5],
    ]
    (chart,) = book["over time"]._charts
    assert [series.yVal.numRef.f for series in chart.series] == ["'over time'!$E$2:$E$4", "'over time'!$E$5:$E$6"]
    assert rows_of(book, "Modules")[1] == ["left", "law", "cpu 1 of 2"]
    with pytest.raises(StudyError, match="xlsx"):
        export_design(tmp_path / "d.csv", {})


def test_a_front_gets_the_conditions_of_the_designs_that_are_exported(tmp_path):
    run = stored_run({key: UNCERTAIN[key] for key in ("values", "parameters", "objectives")})
    first, second, third = run.front.tolist()
    explanation = as_data({"m": SECTIONS}, most_rows=1)
    export_front(run, run.front[1:], tmp_path / "f.xlsx", {first: explanation, second: explanation})
    book = openpyxl.load_workbook(tmp_path / "f.xlsx")
    assert [row[:3] for row in rows_of(book, "conditions")[1:]] == [[second, "m", "=loss"], [second, "m", "jam"]]
    assert f"designs {third}" in rows_of(book, "notes")[-1][1]
