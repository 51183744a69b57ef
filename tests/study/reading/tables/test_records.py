import pytest
from tabled import read

import designer

LIST = "No,Part,Qty,Mass\n1,pump,2,3\n2,valve,1,4\n"


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (",TOTAL:,3,10", None),
        ("Grand total,,,10", None),
        (",Hydraulics total,3,10", "skipped as a total"),
        (",,3,10", "skipped as a total"),
        ("Source: the supplier,,,", "skipped as a heading"),
        (",Total,3,7", "leaves out the quantities"),
        (",Total,3,19", "none is missing"),
    ],
)
def test_a_total_is_no_part_and_checks_the_rows(row, words):
    model, files = read(LIST + row)
    assert list(model["components"]) == ["pump", "valve"]
    assert [words in warning for warning in files.warnings] == [True] * bool(words)


def test_a_part_that_the_model_names_is_no_total():
    model, files = read(LIST + "3,Total pressure probe,1,1\n4,total,1,1", "`Total pressure probe` and total and pump")
    assert (len(model["components"]), files.warnings) == (4, [])


@pytest.mark.parametrize(
    "table",
    [
        "All rates in FIT\nname,rate\npump,2\n",
        "Predictions (failures per million hours)\nname,rate\npump,2\n",
        "name,rate\npump,2\nRates are per 10^6 hours.\n",
        "Units:,FIT,\n\nPrepared by,me,\nname,mass,rate\npump,1,2\n",
        "MTBF in years\nname,mtbf\npump,2\n",
        "Values in ppm\nname,probability\npump,0.2\n",
    ],
)
def test_a_unit_in_a_title_or_a_footnote_is_not_dropped(table):
    with pytest.raises(designer.StudyError, match="names a unit"):
        read(table)


def test_a_title_that_names_no_columns_unit_is_passed_over():
    model, files = read("A mission of 30 days (rev B), rates per hour\nname;rate;repair\npump;1e-6;8\n")
    assert (model["components"], files.warnings) == ({"pump": {"rate": 1e-6, "repair": 8}}, [])
