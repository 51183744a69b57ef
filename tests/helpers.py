import json
import subprocess
import sys
from pathlib import Path

import pytest

import designer

ROOT = Path(__file__).parents[1]
STUDIES = ROOT / "studies"
COMMAND = [sys.executable, "-m", "designer"]


def close(expected, rel=1e-9):
    """Relative only: pytest's default absolute tolerance would accept any tiny probability."""
    return pytest.approx(expected, rel=rel, abs=0)


def study_of(model, **sections):
    return designer.load({"models": {"m": model}, **sections})


def outputs(model, **sections):
    found = study_of(model, **sections).evaluate().outputs
    return {name.removeprefix("m."): value for name, value in found.items()}


def explained(model, **sections):
    return study_of(model, **sections).explain()["m"]


def refusal(model, **sections):
    with pytest.raises(designer.StudyError) as caught:
        outputs(model, **sections)
    return str(caught.value)


def write(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def cli(*arguments, code=0, **options):
    done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def cli_json(*arguments, **options):
    def not_strict(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(cli(*arguments, "--json", **options).stdout, parse_constant=not_strict)


def series_study(parts=5, mass_limit=60, **search):
    """Subsystems in series, each with a number of copies and a type of part."""
    types = [(0.10, 1, 4), (0.04, 3, 3), (0.07, 2, 2)]
    parameters, components = {}, {}
    for i in range(parts):
        parameters[f"n{i}"] = {"integers": [1, 4]}
        parameters[f"t{i}"] = {
            "choices": {
                f"k{j}": {"q": q * (1 + 0.13 * i), "cost": cost + (i + j) % 2, "mass": mass + i % 3}
                for j, (q, cost, mass) in enumerate(types)
            }
        }
        components[f"s{i}"] = {"probability": f"t{i}.q", "copies": f"n{i}", "cost": f"t{i}.cost", "mass": f"t{i}.mass"}
    return {
        "name": "series",
        "values": {"mass_limit": mass_limit},
        "parameters": parameters,
        "models": {"m": {"kind": "blocks", "components": components, "systems": {"all": " and ".join(components)}}},
        "objectives": {"cost": {"minimize": "m.cost"}, "unreliability": {"minimize": "m.unreliability"}},
        "constraints": {"light": "m.mass <= mass_limit"},
        "search": {"trials": 350, "refine": 20_000, "seed": 1, **search},
    }
