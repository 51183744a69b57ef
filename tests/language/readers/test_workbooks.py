import openpyxl
import pytest
from helpers import outputs
from tabled import TABLED, pump, read, workbook


@pytest.mark.parametrize(("value", "shown"), [(0.99, "0.0%"), (99, "General"), (99, '0"%"'), (99, r"0\%")])
def test_a_workbook_with_percentages_and_a_sheet_of_prose(value, shown):
    book = openpyxl.Workbook()
    book.active.append(["Rates are from the supplier."])
    sheet = book.create_sheet("Parts")
    sheet.append(["name", "rate", "copies", "Coverage (%)"])
    sheet.append(["pump", 1e-5, 2, value])
    sheet["D2"].number_format = shown
    book.save("parts.xlsx")
    with pytest.warns(UserWarning, match="holds no table"):
        found = outputs(TABLED | {"components": "parts.xlsx"})
    assert found == outputs(pump(rate=1e-5, copies=2, coverage=0.99))


def test_a_unit_that_only_the_format_shows_is_read():
    table = workbook([["name", "rate", "cost"], ["pump", 50, 3]], formats={"B2": '0 "FIT"', "C2": "[$€-407] #,##0.00"})
    model, files = read(table)
    assert model["components"] == {"pump": {"rate": "50.0 FIT", "cost": 3}}
    assert [column.unit for column in files.columns] == ["", "FIT", "€"]


def test_a_merged_cell_stands_in_each_of_its_rows():
    rows = [["Part", "Rate", "Mass"], ["pump", 1e-5, 2], ["valve", None, 3], ["Total", "=B2+B3", "=SUM(C2:C3)"]]
    model, _ = read(workbook(rows, merged=["B2:B3"]))
    assert model["components"] == {"pump": {"rate": 1e-5, "mass": 2}, "valve": {"rate": 1e-5, "mass": 3}}
