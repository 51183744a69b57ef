import io
import unicodedata
import warnings
from pathlib import Path

import openpyxl
import pytest
from helpers import close, outputs, refusal, write

import designer
from designer.language.readers.files import Files
from designer.language.readers.tables import read_table

TABLE = "name,rate,cost\nrelé,1.0E-06,2.5\npump,0.0002,1200\n"
SEMICOLONS = "name;rate;cost\nrelé;1,0E-06;2,5\npump;0,0002;1.200\n"
MODEL = {"kind": "blocks", "time": 1, "components": "parts.csv", "systems": {"s": "relé or pump"}}
STUDY = "name: é\nmodels:\n  m: {kind: blocks, components: {relé: {probability: 0.25}}, systems: {s: relé}}\n"
TREE = """<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef><define-gate name="top"><event name="relé"/></define-gate>
<define-basic-event name="relé"><float value="0.25"/></define-basic-event></opsa-mef>
"""
SAVINGS = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r").encode(),
    "decomposed": lambda text: unicodedata.normalize("NFD", text).encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "  \n\n")).encode(),
}


def workbook(*sheets):
    book = openpyxl.Workbook()
    for index, rows in enumerate(sheets):
        sheet = book.create_sheet(f"S{index}")
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.fixture(autouse=True)
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        yield


@pytest.mark.parametrize("saving", SAVINGS)
def test_every_reader_takes_every_encoding(saving):
    save = SAVINGS[saving]
    assert designer.load(write(Path("s.yaml"), save(STUDY))).evaluate().outputs["m.unreliability"] == 0.25
    write(Path("t.xml"), save(TREE))
    assert (
        outputs({"kind": "blocks", "open_psa": "t.xml", "overrides": {"relé": {"copies": 2}}})["unreliability"]
        == 1 / 16
    )
    write(Path("parts.csv"), save(TABLE))
    assert outputs(MODEL)["cost"] == 1202.5


@pytest.mark.parametrize(
    "content",
    [
        SEMICOLONS,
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
    ids=range(11),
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
        ("name,rate (per 1e6 h)\nrelé,1\npump,1\n", "unit"),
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


def test_a_catalogue_from_a_workbook_and_a_table_that_the_study_adds_to():
    write(Path("c.xlsx"), workbook([["x"], [1]], [["Part", "MTBF (yr)", "Maker"], ["A-1 b", 2, "Müller & Co"]]))
    write(Path("parts.csv"), TABLE)
    found = outputs(
        MODEL | {"components": ["parts.csv", {"pump": {"copies": 3}}]},
        parameters={"part": {"choices": "c.xlsx#S1", "default": "A-1 b"}},
        values={"life": "part.mtbf", "maker": "part.maker"},
    )
    assert (found["cost"], found["life"], found["maker"]) == (3602.5, 17520, "Müller & Co")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [*a{n - 1}, *a{n - 1}]\n" for n in range(1, 40)), "expands"),
        ("a: " + "[" * 200 + "]" * 200, "nested"),
        ("a: &a [*a]", "anchor"),
        ("#" * 3_000_000, "limit"),
        ("a: 1\n---\nb: 2", "one study"),
    ],
    ids=range(5),
)
def test_limits_on_a_study_file(text, words):
    with pytest.raises(designer.StudyError, match=words):
        designer.load(write(Path("s.yaml"), text))


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY a "aa"><!ENTITY b "&a;&a;">]', '[<!ENTITY b SYSTEM "secret.txt">]', 'SYSTEM "secret.txt"']
)
def test_xml_entities_and_references_are_never_followed(doctype):
    write(Path("secret.txt"), "<!ENTITY b 'hidden'>")
    write(Path("t.xml"), f"<!DOCTYPE opsa-mef {doctype}><opsa-mef><label>&b;</label></opsa-mef>")
    assert "never followed" in refusal({"kind": "blocks", "open_psa": "t.xml"})
