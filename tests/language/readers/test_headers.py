import pytest
from tabled import read, workbook


@pytest.mark.parametrize(
    "table",
    [
        "Identification,Reliability (FPMH),\nname,rate,mass\npump,2,1\n",
        "Identification,Reliability (FPMH),Physical\nname,rate,mass\npump,2,1\n",
        ",FPMH,kg\nname,rate,mass\npump,2,1\n",
        "name,rate,mass\n,FPMH,kg\npump,2,1\n",
        "name,rate,mass\n-,[FPMH],[kg]\npump,2,1\n",
        "Project,Ariel,Author\nRevision,3,\nPart,Failure rate (FPMH),Weight\npump,2,1\n",
        "Part,Rate (FPMH),Weight\nPart,Rate (FPMH),Weight\npump,2,1\n",
        workbook([["Part", "Failure rate", "Mass"], [None, "(FPMH)"], ["pump", 2, 1]], merged=["A1:A2", "C1:C2"]),
    ],
    ids=range(8),
)
def test_a_header_of_several_rows(table):
    assert read(table)[0]["components"] == {"pump": {"rate": "2.0 FPMH", "mass": 1}}


def test_columns_under_one_merged_header():
    rows = [["Module", "Rate", "Capacity", None], [None, None, "CPU", "Memory"], ["pump", 1e-5, 100, 256]]
    model, _ = read(workbook(rows, merged=["A1:A2", "B1:B2", "C1:D1"]))
    assert model["components"]["pump"]["capacity"] == {"cpu": 100, "memory": 256}
