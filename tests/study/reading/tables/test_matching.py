import pytest
from tabled import read

import designer


@pytest.mark.parametrize(
    "table",
    [
        "No.,Part,Rate\n1,pump,0.5\n",
        "Item,Description,Rate\n1.1,pump,0.5\n",
        "Part no,Component,Rate\nA-77,pump,0.5\n",
        "Tag,Item no,rate,Model,Mode,Failure mode\npump,A-1,0.5,5 kg,idle,leak\n",
        "tag,part,rate\npump,P-100,0.5\n",
        "Rate,Subsystem,LRU,End effect,Severity,RPN\n0.5,fuel,pump,Loss of flow,4,120\n",
        "name,rate,repair,Total rate\npump,0.5,replace it,1.5\n",
    ],
)
def test_the_rows_are_named_as_the_model_names_them(table):
    assert {name: part["rate"] for name, part in read(table)[0]["components"].items()} == {"pump": 0.5}


def test_any_header_can_be_named_and_check_shows_the_result():
    table = "Description,Part no,Lambda b (FIT),Lambda pred (FIT),Hours,Zone\nA pump,007,1,50,3,aft\n"
    options = {"columns": {"name": "Part no", "rate": "Lambda pred", "repair": "hours"}, "ignore": "Lambda b"}
    model, files = read(table, components={"file": "parts.csv", "units": {"repair": "days"}} | options)
    assert model["components"] == {"007": {"description": "A pump", "rate": "50.0 FIT", "repair": "3.0 d"}}
    assert [(each.read_as, each.unit) for each in files.columns] == [
        ("description", ""),
        ("name", ""),
        ("not read (ignored)", ""),
        ("rate", "FIT"),
        ("repair", "d"),
        ("not read (for the reader)", ""),
    ]
    assert files.warnings == []


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,rate,Unit price,Cost\npump,1,2,6\n", "{file: parts.csv, columns: {cost: Unit price}}"),
        ("name,Lambda b (FIT)\npump,1\n", "columns: {FIELD: Lambda b}"),
        ("name,rate,Qty,Total weight\npump,1,2,6\n", "unknown column 'total_weight'"),
        ("name,rate,Beta\npump,1,0.1\n", "unknown column 'beta'"),
        ("name,rate,Common cause rate\npump,1,0.1\n", "unknown column"),
        ("name,rate,Ratio\npump,1,0.1\n", "no column names the modes"),
        ("name,rate,standbye\npump,1,cold\n", "Did you mean 'standby'"),
    ],
)
def test_where_a_guess_could_be_wrong_the_remedy_is_shown(table, words):
    with pytest.raises(designer.StudyError) as caught:
        read(table)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("Pred p 1e-6/h", "2e-06 /h"),
        ("Pred 2024 FIT", "2.0 FIT"),
        ("Pred, per million hours", "2e-06 /h"),
        ("Pred x10^6 /h", None),
        ("Pred 10E6/h", None),
    ],
)
def test_a_named_column_keeps_the_unit_in_its_header(header, rate):
    table, named = f"name;{header}\npump;2\n", {"file": "parts.csv", "columns": {"rate": "Pred"}}
    if rate:
        assert read(table, components=named)[0]["components"] == {"pump": {"rate": rate}}
    else:
        with pytest.raises(designer.StudyError, match="unit"):
            read(table, components=named)
