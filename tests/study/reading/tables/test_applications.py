from pathlib import Path

import pytest
from helpers import study_of, write
from tabled import TABLED, read

import designer

MODULES = "Module,Rate,CPU (%),Memory (GB)\nleft,1e-5,100,1\nright,1e-5,100,2\n"


def placed(applications, modules=MODULES, **fields):
    write(Path("apps.csv"), applications)
    return read(modules, "law", applications="apps.csv", **fields)[0]


def test_demands_are_brought_to_the_unit_of_their_capacity():
    model = placed("Application,Runs on,CPU (%),Memory (MB)\nlaw,left,20,500\nTotal,,20,500\n")
    assert model["applications"] == {"law": {"host": "left", "demand": {"cpu": 0.2, "memory": 0.5}}}
    assert model["components"]["left"]["capacity"] == {"cpu": 1, "memory": 1}
    written = {"left": {"rate": 1e-5, "capacity": {"cpu": 100}}}
    assert placed("name,host,CPU (%)\nlaw,left,20\n", components=written)["applications"]["law"]["demand"] == {
        "cpu": 20
    }


@pytest.mark.parametrize("header", ["demand_cpu", "demand_cpu (MIPS)"])
def test_a_demand_in_another_unit_is_refused(header):
    with pytest.raises(designer.StudyError, match="Give both the same unit"):
        placed(f"name,host,{header}\nlaw,left,20\n")


def test_a_table_may_leave_the_hosts_open_and_keep_applications_apart():
    write(Path("parts.csv"), MODULES)
    write(Path("apps.csv"), "name,demand_cpu (%),Apart from\nlaw,20,monitor\nmonitor,20,\nlog,70,\n")
    model = TABLED | {"applications": "apps.csv", "systems": {"s": "law and monitor and log"}}
    hosts = {"law_host": "left", "monitor_host": "right", "log_host": "right"}
    assert study_of(model).evaluate(hosts).feasible
    assert list(study_of(model).evaluate(hosts | {"monitor_host": "left"}).violations) == ["m.apart(law, monitor)"]
    with pytest.raises(designer.StudyError, match="'monitr' is no application"):
        placed("name,apart\nlaw,monitr\nmonitor,\n")


def test_a_percentage_beside_a_capacity_that_may_count_cores_is_refused():
    with pytest.raises(designer.StudyError, match="Give both the same unit"):
        placed("name,host,CPU (%)\nlaw,left,20\n", components={"left": {"rate": 1e-5, "capacity": {"cpu": 2}}})
