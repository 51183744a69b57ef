from pathlib import Path

import pytest
from helpers import close, outputs, refusal, write
from tabled import workbook

import designer
from designer.language.readers.files import Files
from designer.language.readers.tables import read_table

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TABLE = "name,rate,cost\nrelé,1.0E-06,2.5\npump,0.0002,1200\n"


SEMICOLONS = "name;rate;cost\nrelé;1,0E-06;2,5\npump;0,0002;1.200\n"


MODEL = {"kind": "blocks", "time": 1, "components": "parts.csv", "systems": {"s": "relé or pump"}}


@pytest.mark.parametrize(
    "content",
    [
        SEMICOLONS,
        f"```csv\n{TABLE}```\n",
        "name,rate（FIT）,cost\nrelé,１０００,２．５\npump,200000,1200\n",
        "sep=;\n" + SEMICOLONS,
        "Parts list, rev. B\n\n" + SEMICOLONS,
        "Parts list,,\n,,\n" + TABLE + ",,\n",
        TABLE.replace(",", "\t"),
        TABLE.replace(",", " , "),
        TABLE.replace("name,rate,cost", "NAME,Rate,Cost (EUR)"),
        'name,rate,cost\nrelé,"1,0E-06","2,5"\npump,"0,0002","1 200,00"\n',
        "name,rate (FIT),cost,notes\nrelé,1000,2.5,see p. 3\npump,200000,1200,\n",
        "cost,name,rate\n2.5,relé,1000 FIT\n1200,pump,2e-4 /h\n",
        workbook(
            [
                ["Parts"],
                [],
                [None, "Name", "Rate [1/h]", "Cost"],
                [None, "relé", 1e-6, "2,5"],
                [None, "pump", 2e-4, 1200],
            ]
        ),
    ],
    ids=range(13),
)
def test_a_table_as_people_save_it(content):
    write(Path("parts.csv"), TABLE)
    clean = outputs(MODEL)
    write(Path("parts.csv"), content)
    assert outputs(MODEL) == {name: close(value, 1e-14) for name, value in clean.items()}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("name;rate;cost\nrelé;1e-6;1.200\npump;2e-4;3\n", "parts.csv:2: cost: '1.200' may have"),
        ('name,rate,cost\nrelé,1e-6,"1,200"\npump,2e-4,3\n', "thousands"),
        ("name,rate\nrelé,0,001\npump,2e-4\n", "parts.csv:2: this row has a cell under no column"),
        ("name,rate,copys\nrelé,1,2\npump,1,2\n", "'copies'"),
        ("name,rate (per 1e6 cycles)\nrelé,1\npump,1\n", "unit"),
        ("name,rate,Rate\nrelé,1,2\n", "two columns"),
        ("name,rate\nrelé,1\nrelé,2\n", "parts.csv:3: this row repeats"),
        ("name,rate\nrelé,1\npump,-2\n", "parts.csv:3"),
        ("name,rate\nrelé,1\npump,\n", "parts.csv:3"),
        ("relé,1\npump,2\n", "column names"),
        ("name,rate\nrelé,1\n".encode() + "pümp,1".encode("cp1252"), "UTF-8"),
        (workbook([["name", "rate"], ["relé", "=1/2"]]), "formula"),
        (workbook([["name"], ["a"]], [["name"], ["b"]]), "#SHEET"),
        (b"PK\x03\x04 torn", "workbook"),
    ],
    ids=range(14),
)
def test_what_is_ambiguous_or_wrong_is_named(content, words):
    write(Path("parts.csv"), content)
    assert words in refusal(MODEL)


def test_one_column_with_decimal_commas_is_not_split():
    write(Path("r.csv"), "Residual\n0,5\n-1,25\n3\n")
    assert [cells for _, cells in read_table(Files("."), "r.csv", designer.StudyError("").place).rows] == [
        [0.5],
        [-1.25],
        [3],
    ]
