import math
import warnings
from pathlib import Path

import pytest
from helpers import close, outputs, refusal, write
from tabled import pump, workbook

import designer

TABLE = "name,rate,cost\nrelé,1.0E-06,2.5\npump,0.0002,1200\n"


MODEL = {"kind": "blocks", "time": 1, "components": "parts.csv", "systems": {"s": "relé or pump"}}


def test_a_catalogue_from_a_workbook_and_a_table_that_the_study_adds_to():
    write(Path("c.xlsx"), workbook([["x"], [1]], [["Part", "MTBF (yr)", "Maker"], ["A-1 b", 2, "Müller & Co"]]))
    write(Path("parts.csv"), TABLE)
    found = outputs(
        MODEL | {"components": ["parts.csv", {"pump": {"copies": 3}}]},
        parameters={"part": {"choices": "c.xlsx#S1", "default": "A-1 b"}},
        values={"life": "part.mtbf", "maker": "part.maker"},
    )
    assert (found["cost"], found["life"], found["maker"]) == (3602.5, 17520, "Müller & Co")


@pytest.mark.parametrize(("unit", "hours"), [("years", 17520), ("Days", 48), ("minutes", 2 / 60), ("hrs", 2)])
def test_a_header_may_spell_its_unit_out(unit, hours):
    write(Path("c.csv"), f"name,Life ({unit})\na,2\n")
    found = outputs(pump(mtbf="c.life"), parameters={"c": {"choices": "c.csv", "default": "a"}})
    assert found["reliability"] == close(math.exp(-10 / hours))


def test_a_column_in_an_unknown_unit_is_no_time_until_it_is_converted():
    write(Path("c.csv"), "name,Life (months),Price (EUR)\na,2,7\n")
    sections = {"parameters": {"c": {"choices": "c.csv", "default": "a"}}, "values": {"life": "c.life"}}
    assert "'months'" in refusal(pump(mtbf="life"), **sections)
    found = outputs(pump(mtbf="life * 730", cost="c.price"), **sections)
    assert (found["reliability"], found["cost"]) == (close(math.exp(-10 / 1460)), 7)


def chosen(table, choices="c.csv", **fields):
    write(Path("c.csv"), table)
    return outputs(pump(**fields), parameters={"c": {"choices": choices, "default": "a"}})


@pytest.mark.parametrize("header", ["q (ppm)", "q (per mille)", "q %", "q (odds)"])
def test_a_label_never_reaches_a_probability_by_itself(header):
    with pytest.raises(designer.StudyError, match="does not convert"):
        chosen(f"name,{header}\na,0.2\n", probability="1 - c.q")


def test_a_study_may_convert_a_label_itself_and_is_warned_if_it_seems_not_to():
    table = "name,q (ppm)\na,0.2\n"
    with warnings.catch_warnings(action="error"):
        assert chosen(table, probability="c.q * 1e-6")["unreliability"] == close(2e-7)
        assert chosen(table, {"file": "c.csv", "units": {"q": "ppm"}}, probability="c.q")["unreliability"] == 2e-7
    with pytest.warns(UserWarning, match="Multiply it by 1e-06"):
        chosen(table, probability="2 * c.q")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "table",
    ["name,x (per FH)\na,2e-6\n", "name,x (per 1e6 h)\na,2\n", ",Data (FPMH)\nname,x\na,2\n", "name,x\n,FIT\na,2000\n"],
)
def test_a_catalogues_rate_is_understood(table):
    assert chosen(table, rate="c.x")["reliability"] == close(math.exp(-2e-5))


def test_a_catalogue_with_named_columns_prices_and_a_total():
    table = "No,Model,List price\n1,a,$5\n2,b,$7\n3,Total,$12\n"
    with pytest.warns(UserWarning, match="skipped as a total"):
        choices = {"file": "c.csv", "columns": {"name": "Model", "cost": "List price"}, "ignore": "No"}
        assert chosen(table, choices, probability=0, cost="c.cost")["cost"] == 5
