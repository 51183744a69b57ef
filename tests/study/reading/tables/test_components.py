import math
import warnings
from pathlib import Path

import pytest
from helpers import close, outputs, refusal, study_of, write
from tabled import TABLED, read

import designer


def test_parts_and_costs_that_drop_out_are_named():
    write(Path("parts.csv"), "name,rate,cost\npump,1e-5,\nvalve,1e-5,3\n")
    with pytest.warns(UserWarning) as caught:
        outputs(TABLED)
    assert [str(each.message).rpartition(" ")[2] for each in caught] == ["pump.", "valve."]
    assert "Did you mean 'pump'" in refusal(TABLED | {"components": ["parts.csv", {"pumpp": {"copies": 2}}]})


PARTS = """Item,Description,Qty,Failure rate (/FH),Weight (kg),Unit price
FCC-1,Flight control computer,1,2.0E-05,4.5,"$12,000.00"
Servo valve,Two-stage,3,1.0E-06,0.4,"$1,200.00"
Total,,4,2.3E-05,5.7,"$15,600.00"
"""


@pytest.mark.filterwarnings("error")
def test_a_parts_list_as_it_is_kept():
    write(Path("parts.csv"), PARTS)
    found = outputs(TABLED | {"systems": {"works": "`FCC-1` and `Servo valve`"}})
    assert [found[key] for key in ("unreliability", "mass", "cost")] == [close(-math.expm1(-2.3e-4)), close(5.7), 15600]


def test_spares_for_a_quantity_must_say_how_many_are_needed():
    with pytest.raises(designer.StudyError, match="Add `need`"):
        read(PARTS, components=["parts.csv", {"Servo valve": {"copies": 6}}])
    model, _ = read(PARTS, components=["parts.csv", {"FCC-1": {"copies": 2}, "Servo valve": {"need": 2}}])
    assert [(part["copies"], part.get("need")) for part in model["components"].values()] == [(2, None), (3, 2)]


def test_masses_from_two_tables_share_a_unit():
    write(Path("more.csv"), "name,rate,mass (lb)\npump,1e-6,10\n")
    model, files = read(PARTS, components=["parts.csv", "more.csv"])
    assert model["components"]["pump"]["mass"] == close(4.5359237)
    assert "converted to 'kg'" in files.warnings[-1]


@pytest.mark.parametrize(("cells", "feasible"), [("100,", False), (",", False), ("100,unlimited", True)])
def test_an_empty_capacity_is_none_and_says_so(cells, feasible):
    write(
        Path("parts.csv"),
        f"name,rate,capacity_cpu,capacity_memory\nleft,1e-6,100,256\nright,1e-6,{cells}\nprobe,1e-6,,\n",
    )
    model = TABLED | {"applications": {"law": {"host": "right", "demand": {"cpu": 1, "memory": 400}}}}
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert study_of(model | {"systems": {"s": "law and left and probe"}}).evaluate().feasible == feasible
    assert {str(each.message).rpartition(" ")[2] for each in caught if "empty" in str(each.message)} == (
        set() if feasible else {"right."}
    )


def test_all_of_a_quantity_that_is_an_expression_must_work():
    write(Path("parts.csv"), "name,rate,qty\npump,1e-5,n\n")
    assert outputs(TABLED, values={"n": 3})["reliability"] == close(math.exp(-3e-4))


def test_a_rate_and_an_mtbf_that_disagree_are_refused():
    write(Path("parts.csv"), "name,rate,mtbf\npump,1e-5,50000\n")
    assert "exclude each other" in refusal(TABLED)
