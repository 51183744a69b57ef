import pytest
from tabled import read, workbook

import designer
from designer.language.expression import Expression

HEAD = "Component,Failure rate (FPMH),Failure mode,"


def rates(table, **fields):
    """The pump's modes in FPMH, and the warnings."""
    model, files = read(table, **fields)
    modes = model["components"]["pump"]["failures"]
    return {name: round(Expression(mode["rate"])({}) * 1e6, 9) for name, mode in modes.items()}, files.warnings


@pytest.mark.parametrize(
    "table",
    [
        HEAD + "Mode ratio (%),End effect\npump,20,no output,70,Loss\n,,leak,30,None\n",
        HEAD + "% of failures\npump,20,no output,70\n,,leak,30\n",
        HEAD + "α\npump,20,no output,0.7\npump,20,leak,0.3\n",
        HEAD + "Distribution\npump,20,no output,70\nvalve,1,stuck,100\npump,20,leak,30\n",
        HEAD + "Failure mode ratio (α)\npump,20,,\n,,no output,70%\n,,leak,30%\n,,Total,100%\n",
        HEAD + "Mode %,Phase\npump,20,no output,70,climb\n,,no output,70,cruise\n,,leak,30,all\n",
        HEAD + "Ratio,Cause\npump,20,no output,0.5,motor\n,,no output,0.2,shaft\n,,leak,0.3,seal\n",
        HEAD + "Ratio,Mode rate (FPMH)\npump,20,no output,0.7,14\n,,leak,0.3,6\n",
        HEAD + "Mode failure rate (FIT)\npump,20,no output,14000\n,,leak,6000\n",
        HEAD + "Remarks\npump,14,no output,\npump,6,leak,\n",
        "ID,Part,MTBF,Mode,Share\nF1,pump,50000,no output,0.7\nF2,pump,50000,leak,0.3\n",
        workbook(
            [
                ["FMEA"],
                ["Item", "λ (FPMH)", "Mode", "Ratio"],
                ["pump", 20, "no output", 0.7],
                [None, None, "leak", 0.3],
            ],
            merged=["A3:A4", "B3:B4", "A1:D1"],
            formats={"D3": "0%", "D4": "0%"},
        ),
    ],
    ids=range(12),
)
def test_an_fmea_as_it_is_kept(table):
    assert rates(table) == ({"no output": 14, "leak": 6}, [])


@pytest.mark.parametrize(
    ("shares", "modes", "words"),
    [((60, 30), {"a": 12, "b": 6, "other": 2}, "90%"), ((80, 30), {"a": 16, "b": 6}, "110%")],
)
def test_shares_that_do_not_add_up_lose_no_rate_and_get_a_message(shares, modes, words):
    found, (warning,) = rates(HEAD + "Ratio\npump,20,a,{}\n,,b,{}\n".format(*shares))
    assert found == modes and words in warning


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (HEAD + "Effect\npump,20,a,\npump,20,b,\n", "columns: {share: HEADER}"),
        (HEAD + "Ratio\npump,14,a,0.7\npump,6,b,0.3\n", "columns: {mode_rate: HEADER}"),
        (HEAD + "Ratio\npump,20,a,0.7\n,,b,\n", "parts.csv:3: ratio: this mode of 'pump' has no `share`"),
        (HEAD + "Ratio\npump,20,a,0.7\n,,a,0.1\n", "repeats the mode"),
        (HEAD + "Ratio\npump,20,a,0.7\n,30,b,0.3\n", "differs from an earlier row"),
        (HEAD + "Ratio (%)\npump,20,a,170\n", "from 0 to 100%"),
        (HEAD + "Ratio\npump,,a,1\n", "need its `rate`"),
    ],
)
def test_what_is_unclear_is_refused(table, words):
    with pytest.raises(designer.StudyError) as caught:
        read(table)
    assert words in str(caught.value)


def test_the_study_may_change_the_parts_rate_and_one_mode():
    changes = {"pump": {"rate": "40 FPMH", "failures": {"b": {"rate": "1 FPMH"}}}}
    assert rates(HEAD + "Ratio\npump,20,a,0.7\n,,b,0.3\n", components=["parts.csv", changes])[0] == {"a": 28, "b": 1}


def test_a_mode_with_an_empty_cell_is_not_detected():
    model, _ = read(HEAD + "Ratio,Detected,Test interval,Cost\npump,20,a,0.7,yes,,5\n,,b,0.3,,500,5\n,,c,0,0.5,,\n")
    part = model["components"]["pump"]
    assert [mode.get("detected") for mode in part.pop("failures").values()] == [1, None, 0.5]
    assert part == {"cost": 5, "inspected": 500}


@pytest.mark.parametrize(("header", "hidden", "shown"), [("Latent?", "Yes", "No"), ("Detected", "N", "Y")])
def test_modes_that_are_marked_latent_or_evident(header, hidden, shown):
    rows = f"pump,20,a,0.5,{hidden},750\n,,b,0.3,{shown},1 flight\n,,c,0.2,{hidden},6000\n"
    model, files = read(f"{HEAD}Ratio,{header},Check interval\n{rows}valve,1,a,1,{hidden},\nfan,1,a,1,{shown},\n")
    parts = model["components"]
    assert [mode.get("detected") for mode in parts["pump"]["failures"].values()] == [None, 1, None]
    assert (parts["pump"]["inspected"], list(parts["fan"]["failures"]["a"])) == (6000, ["rate"])
    assert ["longest" in files.warnings[0], "'valve' is marked as latent" in files.warnings[1]] == [True, True]


def test_a_mode_with_no_interval_beside_one_that_has_is_hidden_too_and_says_so():
    _, (warning,) = rates(HEAD + "Ratio,Test interval\npump,20,a,0.7,\n,,b,0.3,500\n")
    assert "parts.csv:2: test_interval: empty, so this mode stays hidden" in warning


def test_the_factors_of_a_criticality_analysis_are_not_applied_and_say_so():
    found, said = rates(HEAD + "α,Failure effect probability (β),Operating time\npump,20,a,1,0.1,5\n")
    assert (found, ["not used" in warning for warning in said]) == ({"a": 20}, [True, True])
