"""Whatever is done to a file, the outcome is a result or one of Designer's own errors."""

import contextlib
import json
import os
import random
import re
import warnings
from pathlib import Path

import pytest
from helpers import ROOT, STUDIES, write

import designer
from designer.language.readers.document import read_yaml

ROUNDS = int(os.environ.get("MANGLE_ROUNDS", 120))
PIECES = [b"", b"-1", b"0", b"1e308", b"nan", b"[", b"{", b"}", b'"', b"'", b"<", b"&", b"*x", b":", b",", b";", b"\n"]
PIECES += [b"\0", b"\xff", b"null", b"true", b"0.5", b"99999999999", b"x.y", b"(", b"1/0", b"/>", b"#", b"\xc3\xa9"]
VALUES = [None, -1, 0, 0.5, 2, 1e300, 1e-300, True, "", "x", "'x'", "1/0", [], {}, [[]], [1, 2], {"a": 1}, ["x"], "3 h"]
NET = {"kind": "petri", "max_states": 2000}
READERS = {
    "tests/data/plant.xml": {"kind": "blocks", "time": 100, "open_psa": "file"},
    "tests/data/crew.pnpro": NET | {"net": "file", "constants": {"N": 3}, "measures": {"x": "up"}},
    "tests/data/queue.xml": NET | {"net": "file", "measures": {"x": "throughput(serve)"}},
    "studies/sensor-grades.csv": {"kind": "blocks", "time": 1, "components": "file", "systems": {"s": "commercial"}},
    "studies/roll-control.yaml": None,
}


def attempt(study):
    with contextlib.suppress(designer.DesignerError), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return all(value == value for value in designer.load(study).evaluate().outputs.values())
    return None


@pytest.mark.parametrize("sample", READERS)
def test_mangled_bytes(sample):
    tokens, dice, outcomes = re.findall(rb"[\w.]+|\W", (ROOT / sample).read_bytes()), random.Random(sample), set()
    for count in range(ROUNDS):
        mangled = list(tokens)
        for _ in range(count % 3):
            at = dice.randrange(len(mangled))
            mangled[at : at + dice.choice([0, 1, 1, 1, 5])] = [dice.choice(dice.choice([PIECES, tokens]))]
        path = write(Path("file"), b"".join(mangled))
        outcomes.add(attempt({"models": {"m": READERS[sample]}} if READERS[sample] else path))
    assert outcomes == {True, None}


def entries(data):
    for key in data if isinstance(data, dict) else range(len(data)) if isinstance(data, list) else ():
        yield data, key
        yield from entries(data[key])


@pytest.mark.parametrize(
    "name",
    ["tank", "small-fault", "roll-control", "imperfect-diagnosis", "dissimilar-actuation", "flight-control", "f14"],
)
def test_mangled_fields(name):
    study = json.loads(json.dumps(read_yaml((STUDIES / f"{name}.yaml").read_text("utf-8"), name)))
    study.setdefault("values", {}).update({"depth": 0, "samples": 2} if name in ("flight-control", "f14") else {})
    places, dice, outcomes = list(entries(study)), random.Random(name), {attempt(study)}
    for _ in range(ROUNDS // (4 if name in ("flight-control", "f14") else 1)):
        (holder, key), (other, other_key) = dice.choice(places), dice.choice(places)
        kept, borrowed = holder[key], json.loads(json.dumps(other[other_key]))
        holder[key] = dice.choice([dice.choice(VALUES), dice.choice(VALUES), borrowed])
        outcomes.add(attempt(study))
        holder[key] = kept
    assert outcomes == {True, None}
