import math
from pathlib import Path

import pytest
from helpers import ROOT, close, outputs, refusal, write

DATA = ROOT / "tests" / "data"


@pytest.mark.filterwarnings("ignore:.*has the older form")
def test_pipe_capacities_servers_and_inhibitors():
    measures = {"full": "waiting_jobs == 3", "idling": "throughput(idle)"}
    found, weights = (
        outputs({"kind": "petri", "net": DATA / "queue.xml", "measures": measures}),
        [0.75**k / math.factorial(k) for k in range(4)],
    )
    assert (found["full"], found["idling"]) == (
        close(weights[3] / sum(weights)),
        close((1 + 2 * weights[1]) / sum(weights)),
    )


def net(weight="1", kind="normal", tokens=3, rate="2", servers="false"):
    """`rate` is that of the transition t at time 0, and `left` what the place p holds in the end."""
    text = f"""<pnml><net><place id="p"><initialMarking><value>Default,{tokens}</value></initialMarking>
        <capacity><value>5</value></capacity></place>
        <transition id="t"><rate><value>{rate}</value></rate><timed><value>true</value></timed>
        <infiniteServer><value>{servers}</value></infiniteServer></transition>
        <arc id="a" source="p" target="t"><inscription><value>Default,{weight}</value></inscription>
        <type value="{kind}"/></arc></net></pnml>"""
    return {
        "kind": "petri",
        "net": write(Path("n.xml"), text),
        "time": 0,
        "measures": {"rate": "throughput(t)", "left": "p"},
    }


@pytest.mark.parametrize(
    ("fields", "rate"),
    [
        ({"weight": "#(p)"}, 2),
        ({"weight": "#(p)", "tokens": 0}, 0),
        ({"weight": "0", "tokens": 0}, 0),
        ({"weight": "3.5"}, 0),
        ({"weight": "1.5", "servers": "true"}, 6),
        ({"weight": "#(p) - 3", "servers": "true"}, 0),
        ({"rate": "cap(p) - #(p, Default) / 2"}, 3.5),
    ],
)
def test_enabling(fields, rate):
    assert outputs(net(**fields))["rate"] == rate


def test_only_whole_tokens_move():
    assert outputs(net("1.5") | {"time": None})["left"] == 1


def test_since_pipe_5_any_token_inhibits():
    with pytest.warns(UserWarning, match="newer form"):
        assert outputs(net("4", "inhibitor"))["rate"] == 0
    assert outputs(net(kind="inhibitor", tokens=0))["rate"] == 2


def test_the_capacity_of_an_unknown_place():
    assert "cap() takes a place" in refusal(net(rate="cap(q)"))


@pytest.mark.parametrize(("returned", "rate"), [(1, 2), (2, 0)])
def test_a_full_place_has_room_for_what_the_transition_takes_from_it(returned, rate):
    model = net(tokens=5)
    back = f'<arc id="b" source="t" target="p"><inscription><value>{returned}</value></inscription></arc></net>'
    write(model["net"], model["net"].read_text().replace("</net>", back))
    assert outputs(model)["rate"] == rate
