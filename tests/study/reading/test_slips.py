"""Slips that would give a wrong number that looks right. Each is read as meant, refused, or warned of."""

import json
import math
from pathlib import Path

import openpyxl
import pytest
from helpers import STUDIES, cli, cli_json, close, outputs, refusal, study_of, write

import designer

TABLED = {"kind": "blocks", "time": 10, "components": "parts.csv", "systems": {"s": "pump"}}
CHAIN = {
    "kind": "markov",
    "initial": "up",
    "transitions": [{"from": "up", "to": "out", "rate": 0.01}, {"from": "out", "to": "up", "rate": 1}],
    "down": "out",
}


def pump(**fields):
    return TABLED | {"components": {"pump": fields}}


def loop(blocks=None, **fields):
    blocks = {"step": {"kind": "step", "amplitude": 1}} | (blocks or {})
    blocks["wire"] = {"input": "step", "failures": {"omission": {"rate": 1e-3}}}
    timing = {"kind": "dynamic", "time": 1, "sample_rate": 10, "window": 2, "depth": 1}
    return timing | {"blocks": blocks, "requirements": {"error": {"signal": "wire", "limit": 0.1}}} | fields


@pytest.mark.parametrize(
    ("header", "cell"), [("(%)", "5"), ("(%)", "5%"), ("(percent)", "5 %"), ("", "5%"), ("", "0.05")]
)
def test_a_percentage_is_divided_once(header, cell):
    write(Path("parts.csv"), f"name,rate,copies,Common cause {header}\npump,1e-5,2,{cell}\n")
    assert outputs(TABLED) == outputs(pump(rate=1e-5, copies=2, common_cause=0.05))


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


@pytest.mark.parametrize(("unit", "hours"), [("years", 17520), ("Days", 48), ("minutes", 2 / 60), ("hrs", 2)])
def test_a_header_may_spell_its_unit_out(unit, hours):
    write(Path("c.csv"), f"name,Life ({unit})\na,2\n")
    found = outputs(pump(mtbf="c.life"), parameters={"c": {"choices": "c.csv", "default": "a"}})
    assert found["reliability"] == close(math.exp(-10 / hours))


def test_a_column_in_an_unknown_unit_is_no_time_until_it_is_converted():
    write(Path("c.csv"), "name,Life (months),Price (EUR)\na,2,7\n")
    sections = {"parameters": {"c": {"choices": "c.csv", "default": "a"}}, "values": {"life": "c.life"}}
    assert "'months'" in refusal(pump(mtbf="life"), **sections)
    found = outputs(pump(mtbf="life * 730", cost="c.price"), **sections)
    assert (found["reliability"], found["cost"]) == (close(math.exp(-10 / 1460)), 7)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("name,Rate (FIT)\npump,100 * k\n", "parts.csv:2: rate: the header's 'FIT'"),
        ("name,rate,Coverage (%)\npump,1,k\n", "the header's '%'"),
        ("name,Failure rate (FIT)\npump,100\n", "Did you mean 'rate'"),
    ],
)
def test_a_columns_unit_is_never_dropped(table, words):
    write(Path("parts.csv"), table)
    assert words in refusal(TABLED, values={"k": 2})


def test_an_expression_in_a_cell_carries_its_own_unit():
    write(Path("parts.csv"), "name,Rate (FIT)\npump,100 FIT * k\n")
    assert outputs(TABLED, values={"k": 2})["unreliability"] == close(-math.expm1(-2e-6))


def test_parts_and_costs_that_drop_out_are_named():
    write(Path("parts.csv"), "name,rate,cost\npump,1e-5,\nvalve,1e-5,3\n")
    with pytest.warns(UserWarning) as caught:
        outputs(TABLED)
    assert [str(each.message).rpartition(" ")[2] for each in caught] == ["pump.", "valve."]
    assert "Did you mean 'pump'" in refusal(TABLED | {"components": ["parts.csv", {"pumpp": {"copies": 2}}]})


@pytest.mark.parametrize(
    ("fields", "values", "words"),
    [
        ({"mtbf": "1/3 d"}, {}, "Write 1 d / 3"),
        ({"mtbf": "x"}, {"x": "1/2 yr"}, "a time or a rate"),
        ({"mtbf": "1 / 3 d"}, {}, "is a time, but a rate"),
        ({"rate": "2 * x"}, {"x": "1000 h"}, "is a rate, but a time"),
        ({"rate": "1/2 FIT"}, {}, "is a rate, but a time"),
        ({"rate": "max(x, 1e-6)"}, {"x": "1000 h"}, "is a rate, but a time"),
        ({"rate": "1 FIT + 2 h"}, {}, "mixture"),
        ({"rate": 1, "copies": "20 ms"}, {}, "takes no unit"),
    ],
)
def test_times_and_rates_are_told_apart_through_products(fields, values, words):
    assert words in refusal(pump(**fields), values=values)


@pytest.mark.parametrize("rate", ["1/3 d", "1 / x", "1 / (3 d)", "y * y * x", "0.5 * y + 0.5 / x", "sqrt(y * y)"])
def test_sound_products_of_times_and_rates_pass(rate):
    found = outputs(pump(rate=rate, cost="1 + 72 * 72 * y * y"), values={"x": "3 d", "y": "1 / x"})
    assert (found["reliability"], found["cost"]) == (close(math.exp(-10 / 72)), close(2))


def test_a_models_mttf_is_a_time():
    with pytest.raises(designer.StudyError, match="is a rate, but a time"):
        designer.load({"models": {"chain": CHAIN, "m": pump(rate="chain.mttf")}})
    assert "compares a time with a rate" in refusal(CHAIN, constraints={"lasts": "m.mttf >= 1 / 2 yr"})


def test_a_misspelt_state_is_no_new_state():
    def repaired_to(state):
        return CHAIN | {"transitions": [CHAIN["transitions"][0], {"from": "out", "to": state, "rate": 1}]}

    assert "Did you mean 'up'" in refusal(repaired_to("Up"))
    assert "must be text" in refusal(repaired_to(None))
    assert "not among the `states`" in refusal(repaired_to("ok") | {"states": ["up", "out"]})
    with pytest.warns(UserWarning, match="nothing leaves 'ok'"):
        outputs(repaired_to("ok"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fields", [{"down": "not up"}, {"down": None, "states": ["up", "out"]}, {}])
def test_a_state_that_is_meant_to_be_final_gets_no_warning(fields):
    assert outputs(CHAIN | {"transitions": CHAIN["transitions"][:1]} | fields)["states"] == 2


@pytest.mark.parametrize("count", [4, "k"])
def test_at_least_does_not_count_a_groups_copies(count):
    model = pump(rate=1e-4, copies=6) | {"systems": {"s": f"at_least({count}, pump)"}}
    assert "give it `need`" in refusal(model, values={"k": 4})


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (loop(), None),
        (loop({"step": {"kind": "step", "amplitude": 1, "at": 5}}), "after the window ends"),
        (loop(inject_at=1.9), "last tenth"),
        (loop(requirements={"error": {"signal": "wire"}}), "no requirement has a `limit`"),
        (loop({"check": {"kind": "comparison_monitor", "inputs": "step"}}), "never trips"),
    ],
)
def test_a_simulation_that_tests_too_little_says_so(model, words):
    assert [words in warning for warning in study_of(model).evaluate().warnings] == [True] * bool(words)


@pytest.mark.parametrize(("limit", "unreliability"), [("500 ms", 1), ("1200 ms", -math.expm1(-1e-3))])
def test_a_settling_time_takes_a_unit(limit, unreliability):
    wanted = {"signal": "wire", "metric": "settling_time", "reference": 1, "band": 0.1, "limit": limit}
    model = loop({"step": {"kind": "step", "amplitude": 1, "at": 1}}, requirements={"settles": wanted})
    assert outputs(model)["unreliability"] == close(unreliability)
    assert "takes no unit" in refusal(loop(requirements={"error": {"signal": "wire", "limit": limit}}))


def test_each_copy_may_name_its_host_without_quotes():
    hosts = {name: {"failures": {"omission": {"rate": 1e-3}}} for name in ("left", "right")}
    lanes = {"lane": {"input": "step", "copies": 2, "host": "left if copy == 1 else right"}}
    model = loop(lanes, hosts=hosts, depth=2, requirements={"error": {"signal": "max(lane)", "limit": 0.1}})
    assert outputs(model)["unreliability_lower"] == close(math.expm1(-1e-3) ** 2, 2e-3)


def test_an_expression_that_a_comma_cuts_is_to_be_quoted():
    with pytest.raises(designer.StudyError, match="s.yaml:2: inside .* quotes"):
        designer.load(write(Path("s.yaml"), "description:\nvalues: {a: min(1, 2) / 3}"))
    assert (
        designer.load(write(Path("s.yaml"), "description:\nvalues:\n  a: min(1,\n    2)")).evaluate().outputs["a"] == 1
    )


def test_copies_of_a_group_fail_one_by_one():
    write(Path("s.yaml"), str({"models": {"m": pump(rate=1e-3, copies=3, need=2)}}))
    found = cli_json("inject", "s.yaml", "--fail", "pump[3]", "--fail", "pump[1]")["explanation"]["m"][-1]["rows"][0]
    assert list(found.values() if isinstance(found, dict) else found)[2:] == [close(-math.expm1(-0.02)), 1]
    assert "no copy 4" in cli("inject", "s.yaml", "--fail", "pump[4]", code=2).stderr


def test_conditions_on_a_front_and_its_rows_as_designs():
    study = designer.load(STUDIES / "sensing-chain.yaml")
    front = study.run(out="r").front
    both = cli("front", "r", "--where", "cost < 50", "--where", "chain.unreliability < 1e-3", "--json")
    wanted = front[(front.cost < 50) & (front.unreliability < 1e-3)].id.tolist()
    assert [each["id"] for each in json.loads(both.stdout)["front"]] == wanted != [] and both.stderr == ""
    assert "'chain.mass' is no objective" in cli("front", "r", "--where", "chain.mass < 5").stderr
    assert "is never 'nonesuch'" in cli("front", "r", "--where", "grade == 'nonesuch'", code=2).stderr
    assert study.evaluate(front.iloc[-1]).objectives["unreliability"] == front.unreliability.iloc[-1]
    for mistake in (lambda: study.evaluate([1]), lambda: study.run(trials="20"), lambda: designer.load(None)):
        with pytest.raises(designer.StudyError):
            mistake()
