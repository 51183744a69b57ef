import pytest
from helpers import close, outputs, refusal, study_of

MOVES = [{"from": "up", "to": "out", "rate": 0.01}, {"from": "out", "to": "up", "rate": 0.04}]
PAIR = {"kind": "markov", "initial": "up", "transitions": MOVES, "down": "out"}


def test_a_markov_chain_in_closed_form():
    moves = [
        {"from": a, "to": b, "rate": r}
        for a, b, r in (("two", "one", 2e-6), ("one", "two", 0.5), ("one", "none", 1e-6))
    ]
    model = {
        "kind": "markov",
        "initial": "two",
        "transitions": moves,
        "down": "none",
        "measures": {"x": "throughput(two_to_one)"},
    }
    found = outputs(model | {"time": 0})
    assert (found["mttf"], found["x"], found["states"]) == (close((3e-6 + 0.5) / 2e-12), 2e-6, 3)
    assert "'two'" in refusal(model | {"initial": "twoo"})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"transitions": [*MOVES, MOVES[0]]}, "written twice"),
        ({"states": ["up", "out", "scrapped"]}, "enters or leaves 'scrapped'"),
        ({"down": None, "time": 5}, "nothing is measured"),
    ],
)
def test_a_field_that_does_nothing_or_counts_twice(change, words):
    with pytest.warns(UserWarning, match=words):
        study_of(PAIR | change)


def test_down_written_the_wrong_way_round():
    assert "from the start" in study_of(PAIR | {"down": "up"}).evaluate().warnings[0]
    assert not study_of(PAIR).evaluate().warnings


def test_states_that_are_numbers_or_are_quoted():
    moves = [{"from": 0, "to": 1, "rate": 1}, {"from": 1, "to": 0, "rate": 3}]
    numbered = {"kind": "markov", "initial": 0, "transitions": moves}
    with pytest.warns(UserWarning, match="this is the number 1"):
        study_of(numbered | {"measures": {"out": 1}})
    assert outputs(numbered | {"measures": {"out": "`1`"}})["out"] == close(0.25)
    assert "without quotes" in refusal(PAIR | {"down": "'out'"})


def test_rates_in_fit_without_their_unit():
    moves = [MOVES[0] | {"rate": 500}, MOVES[1]]
    assert "FIT" in study_of(PAIR | {"transitions": moves, "time": 100}).evaluate().warnings[0]


def test_a_misspelt_state_is_no_new_state():
    def repaired_to(state):
        return PAIR | {"transitions": [PAIR["transitions"][0], {"from": "out", "to": state, "rate": 1}]}

    assert "Did you mean 'up'" in refusal(repaired_to("Up"))
    assert "must be text" in refusal(repaired_to(None))
    assert "not among the `states`" in refusal(repaired_to("ok") | {"states": ["up", "out"]})
    with pytest.warns(UserWarning, match="nothing leaves 'ok'"):
        outputs(repaired_to("ok"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fields", [{"down": "not up"}, {"down": None, "states": ["up", "out"]}, {}])
def test_a_state_that_is_meant_to_be_final_gets_no_warning(fields):
    assert outputs(PAIR | {"transitions": PAIR["transitions"][:1]} | fields)["states"] == 2
