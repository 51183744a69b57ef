"""Ciardo and Tilgner's Kanban line, beside stormpy where it is installed; and a small net evaluated again."""

import importlib.util
import tempfile

from measure import STUDIES, apart, nudged, run, timed, typical

import designer

THROUGHPUT = {1: 0.09258463463, 4: 0.27588975311, 5: 0.30712476}
PLACES = [f"{name}{cell}" for cell in range(1, 5) for name in ("card", "busy", "rework", "done")]
MOVES = [
    ("card1", "busy1", 1),
    ("done1 card2 card3", "card1 busy2 busy3", 0.4),
    ("done2 done3 card4", "card2 card3 busy4", 0.5),
    ("done4", "card4", 0.9),
] + [
    move
    for c, rate in enumerate((1.2, 1.4, 1.3, 1.1), 1)
    for move in (
        (f"busy{c}", f"rework{c}", 0.3 * rate),
        (f"rework{c}", f"busy{c}", 0.3),
        (f"busy{c}", f"done{c}", 0.7 * rate),
    )
]


def ours(cards: int) -> dict:
    model = {
        "kind": "petri",
        "places": {place: cards * place.startswith("card") for place in PLACES},
        "transitions": {
            f"t{n}": {"take": a.split(), "give": b.split(), "rate": r} for n, (a, b, r) in enumerate(MOVES)
        },
        "measures": {"output": "throughput(t0)"},
    }
    found = designer.load({"models": {"m": model}}).evaluate().outputs
    return {"value": found["m.output"], "states": found["m.states"]}


def storm(cards: int) -> dict:
    import stormpy

    lines = [f"{place} : [0..{cards}] init {cards * place.startswith('card')};" for place in PLACES]
    for take, give, rate in MOVES:
        changes = [
            f"({place}'={place}{sign}1)" for places, sign in ((take, "-"), (give, "+")) for place in places.split()
        ]
        lines.append(f"[] {' & '.join(f'{place}>0' for place in take.split())} -> {rate} : {' & '.join(changes)};")
    with tempfile.NamedTemporaryFile("w", suffix=".sm") as file:
        file.write("\n".join(["ctmc", "module line", *lines, "endmodule"]))
        file.flush()
        program = stormpy.parse_prism_program(file.name, prism_compatibility=True)
    questions = stormpy.parse_properties("S=? [card1>0]", program)
    model = stormpy.build_model(program, questions)
    # The fastest of its settings that were tried. Without an environment it is more exact and several times slower.
    result = stormpy.model_checking(model, questions[0], environment=stormpy.Environment())
    return {"value": result[model.initial_states[0]].value, "states": model.nr_states}


def main() -> None:
    timed(lambda: ours(3))  # fills the kernels' cache
    peers = [(storm, 4)] if importlib.util.find_spec("stormpy") else []
    for solver, cards in [(ours, 4), *peers, (ours, 5)]:
        found = apart(solver, cards)
        error = abs(found["value"] / THROUGHPUT[cards] - 1)
        print(
            f"{solver.__name__}, {found['states']:.0f} states: {found['seconds']:.1f} s as a process, "
            f"{found['mb']:.0f} MB, off by {error:.0e}"
        )
    study = designer.load(STUDIES / "dissimilar-actuation.yaml")
    print(f"the actuation net again: {typical(lambda: study.evaluate({'coverage': nudged(0.9)}), 500) * 1e3:.2f} ms")


run(main)
