from pathlib import Path

from helpers import write
from tabled import read, workbook


def test_a_later_table_adds_its_resources_to_those_of_an_earlier_one():
    write(Path("memory.csv"), "name,capacity_memory\npump,64\n")
    write(Path("cpu.csv"), "name,host,demand_cpu\napp,pump,0.5\n")
    write(Path("ram.csv"), "name,demand_memory\napp,8\n")
    tables = {"components": ["parts.csv", "memory.csv"], "applications": ["cpu.csv", "ram.csv"]}
    model, files = read("name,rate,capacity_cpu\npump,1e-5,1\n", "app", **tables)
    assert model["components"]["pump"]["capacity"] == {"cpu": 1, "memory": 64}
    assert model["applications"]["app"]["demand"] == {"cpu": 0.5, "memory": 8}
    assert not files.warnings


def test_a_demand_that_two_sheets_give_is_converted_once():
    first, second = ([["name", "host", "Memory (MB)"], ["app", "pump", size]] for size in (100, 500))
    write(Path("a.xlsx"), workbook(first, second))
    model, _ = read("name,rate,Memory (GB)\npump,1e-5,1\n", "app", applications=["a.xlsx#S0", "a.xlsx#S1"])
    assert model["applications"]["app"]["demand"] == {"memory": 0.5}
