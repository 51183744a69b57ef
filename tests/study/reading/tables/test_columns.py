import math
from pathlib import Path

import pytest
from helpers import close, outputs, refusal, write
from tabled import TABLED, pump, read

import designer


@pytest.mark.parametrize(
    ("header", "cell"), [("(%)", "5"), ("(%)", "5%"), ("(percent)", "5 %"), ("", "5%"), ("", "0.05")]
)
def test_a_percentage_is_divided_once(header, cell):
    write(Path("parts.csv"), f"name,rate,copies,Common cause {header}\npump,1e-5,2,{cell}\n")
    assert outputs(TABLED) == outputs(pump(rate=1e-5, copies=2, common_cause=0.05))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,Rate (FIT)\npump,100 * k\n", "parts.csv:2: rate: the header's 'FIT'"),
        ("name,rate,Coverage (%)\npump,1,k\n", "the header's '%'"),
        ("name,Base rate (FIT)\npump,100\n", "Did you mean 'rate'"),
    ],
)
def test_a_columns_unit_is_never_dropped(table, words):
    write(Path("parts.csv"), table)
    assert words in refusal(TABLED, values={"k": 2})


def test_an_expression_in_a_cell_carries_its_own_unit():
    write(Path("parts.csv"), "name,Rate (FIT)\npump,100 FIT * k\n")
    assert outputs(TABLED, values={"k": 2})["unreliability"] == close(-math.expm1(-2e-6))


@pytest.mark.parametrize(
    ("header", "cell", "fields"),
    [
        ("Probability (per FH)", "2e-6", {"rate": 2e-6}),
        ("Probability (ppm)", "0.2", {"probability": 2e-7}),
        ("Probability ‰", "0.2", {"probability": 2e-4}),
        ("probability", "0.2 ppm", {"probability": 2e-7}),
        ("λ (×10⁻⁶/h)", "2", {"rate": 2e-6}),
        ("Failure rate (λp) [FIT]", "2000", {"rate": 2e-6}),
        ("Failures per million hours", "2", {"rate": 2e-6}),
        ("rate_fit", "2000", {"rate": 2e-6}),
        ("FIT", "2000", {"rate": 2e-6}),
        ("Rate (FIT)", "2 FPMH", {"rate": 2e-6}),
        ("rate", "2*10-6", {"rate": 2e-6}),
        ("rate", "2×10⁻⁶ per FH", {"rate": 2e-6}),
        ("rate", '"1,500E-06"', {"rate": 1.5e-6}),
        ("rate,Unit", "2000,FIT", {"rate": 2e-6}),
        ("MTBF in months", "2", {"mtbf": 1460}),
        ("Rate (FPMH),MTBF (h)", "2,500000", {"rate": 2e-6}),
    ],
)
def test_a_unit_is_understood(header, cell, fields):
    write(Path("parts.csv"), f"name,{header}\npump,{cell}\n")
    assert outputs(TABLED)["unreliability"] == close(outputs(pump(**fields))["unreliability"])


@pytest.mark.parametrize(
    "header",
    ["Probability (per flight)", "Rate (ppm)", "Rate per cycle", "MTBF (FIT)", "MTBF (cycles)", "λ (x10^6)"]
    + ["Probability (typ)", "Rate (per 10E6 h)"],
)
def test_any_other_unit_is_refused(header):
    write(Path("parts.csv"), f"name,{header}\npump,0.2\n")
    assert "parts.csv:1" in (message := refusal(TABLED)) and "unit" in message


def test_every_plain_field_of_a_component_is_a_column():
    table = "Part,Rate,Proof test interval (months),DC %,MTTR (h),EF\npump,1e-6,6,90,8,3\nvalve,1e-6,-,n/a,,\n"
    fields = {"rate": 1e-6, "inspected": "4380.0 h", "detected": 0.9, "repair": "8.0 h", "error_factor": 3}
    assert read(table)[0]["components"] == {"pump": fields, "valve": {"rate": 1e-6}}


def test_amounts_are_brought_to_one_unit():
    model, _ = read('name,rate,Weight (kg),Price\npump,1,400 g,"$1,200"\nvalve,1,2 lb,$5\n')
    found = [(part["mass"], part["cost"]) for part in model["components"].values()]
    assert found == [(0.4, 1200), (close(0.90718474), 5)]
    with pytest.raises(designer.StudyError, match="mixes"):
        read("name,rate,Price\npump,1,12 €\nvalve,1,$5\n")
