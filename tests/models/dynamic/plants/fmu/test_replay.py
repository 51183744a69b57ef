import json
import shutil

import fmpy
import fmus
import numpy as np
import pytest
from helpers import cli_json, close, outputs, write
from rigs import RAMP, Rig

from designer import DesignerError, StudyError
from designer.models.dynamic.plants.fmu.host import HOST

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="building a unit needs a C compiler")
KINDS = [(2, False), (2, True), (3, False), (3, True)]


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    folder = tmp_path_factory.mktemp("units")
    return {kind: fmus.build(folder, *kind) for kind in KINDS}


def arm(path, torque="motor", trouble="strict", **fields):
    numbers = {"trouble": fmus.TROUBLES.index(trouble), **fields.pop("set", {})}
    return {"kind": "fmu", "file": path, "input": {"torque": torque, "brake": 0}, "set": numbers, **fields}


MOTOR = {"input": 0, "failures": {"runaway": {"kind": "forced", "to": 8, "rate": 1e-4}}}


@pytest.mark.parametrize("kind", KINDS)
def test_against_fmpy(units, kind):
    times = np.arange(41) / 10
    given = np.zeros(41, [("time", float), ("torque", float), ("brake", bool)])
    given["time"], given["torque"], given["brake"] = times, 1 + np.sin(times), times > 2.05
    names, starts = ["angle", "body.speed", "steps", "falling", "echo", "trim"], {"gravity": 4, "angle": -0.2}
    options = {"stop_time": 4, "output_interval": 0.1, "start_values": starts, "output": names, "validate": False}
    theirs = fmpy.simulate_fmu(str(units[kind]), input=given, **options)
    block = arm(units[kind], set=starts, outputs=names) | {"input": {"brake": "t > 2.05", "torque": "1 + sin(t)"}}
    ours = Rig({"t": RAMP, "arm": block}, *(f"arm.{name.replace('.', '_')}" for name in names)).run(41)
    rows = [np.flatnonzero(np.isclose(theirs["time"], time))[0] for time in times[:21]]
    assert ours[:, :21] == pytest.approx(np.array([theirs[name][rows] for name in names], float), abs=1e-12)
    assert ours[:, -1] == pytest.approx([float(theirs[name][-1]) for name in names], abs=0.03)
    assert ours[5, 0] == 1  # It was initialised with its first input.


def balanced(plant):
    blocks = {
        "aim": {"kind": "sine", "amplitude": 0.5, "period": 2},
        "motor": {
            "input": "6 * (aim - arm.angle)",
            "copies": 3,
            "failures": {"omission": {"rate": 1e-4}, "stuck": {"rate": 2e-4}},
        },
        "arm": plant,
    }
    requirements = {"error": {"signal": "arm.angle", "limit": 0.45}}
    timing = {"time": 100, "sample_rate": 100, "window": 2, "inject_at": 0.5, "depth": 3}
    return {"kind": "dynamic", "blocks": blocks, "requirements": requirements, **timing}


@pytest.mark.parametrize(("kind", "shortcuts"), [((2, False), True), ((3, True), True), ((3, False), False)])
def test_sequences_agree_with_the_same_equations(units, kind, shortcuts):
    states = {"angle": {"derivative": "speed", "initial": 0.3}, "speed": "sum(motor) - 9.81 * sin(angle) - 0.2 * speed"}
    wanted = outputs(balanced({"kind": "ode", "states": states}))
    assert 0 < wanted["failed_sequences"] < wanted["sequences"]
    found = outputs(balanced(arm(units[kind], "sum(motor)")) | {"shortcuts": shortcuts})
    assert found == pytest.approx(wanted, rel=1e-5, abs=1e-12)


@pytest.mark.parametrize(
    ("trouble", "words"),
    [
        ("discard", "'arm' cannot take its step"),
        ("error", "'arm' reports an error"),
        ("end", "'arm' ends the simulation"),
        *((crash, "the unit of 'arm' crashes") for crash in ("fatal", "segfault", "exit")),
    ],
)
def test_trouble_fails_only_its_own_simulation(units, trouble, words):
    rig = Rig({"motor": MOTOR, "arm": arm(units[3, False], trouble=trouble, set={"reach": 1})}, "arm.angle")
    states = rig.start(5)
    rig.strike(states, "motor:runaway", rows=[1, 4])
    for first in (0, 10):
        angles = rig.runner.traces(states, first, first + 10)[:, -1, 0]
        assert np.isnan(angles).tolist() == np.isnan(states).any(axis=1).tolist() == [0, 1, 0, 0, 1]
    assert angles[0] == rig.run(20)[0, -1]
    unharmed = Rig({"arm": arm(units[3, False], 8)}, "arm.angle").run(20)[0]
    assert rig.fault(20, "motor:runaway") == f"{words} at {np.argmax(unharmed > 1) / 10} s"
    assert "count as failed" in rig.runner.warnings[0]


def test_a_warning_is_no_failure(units):
    calm, warned = (arm(units[2, False], 1, trouble, set={"reach": 0}) for trouble in ("warning", "chatter"))
    assert np.array_equal(*(Rig({"arm": block}, "arm.angle").run(3) for block in (calm, warned)))


@pytest.mark.parametrize(
    ("trouble", "reach", "words"),
    [("error", -1, "does not start"), ("segfault", -1, "crashes as it starts"), ("random", 0, "other outputs")],
)
def test_a_unit_that_cannot_be_trusted_fails_the_design(units, trouble, reach, words):
    with pytest.raises(DesignerError, match=words):
        Rig({"motor": MOTOR, "arm": arm(units[2, True], trouble=trouble, set={"reach": reach})}).run(
            9, at5="motor:runaway"
        )


def test_copies_of_a_unit_with_one_instance_keep_apart(units):
    pair = Rig({"arm": arm(units[2, True], "copy", copies=2)}, "arm[1].angle", "arm[2].angle").run(20)
    assert np.array_equal(pair, [Rig({"arm": arm(units[2, False], k)}, "arm.angle").run(20)[0] for k in (1, 2)])


def test_a_unit_that_hides_its_one_instance_is_noticed(units, tmp_path):
    path = fmus.edited(units[2, True], tmp_path / "a.fmu", lambda n, c: [(n, c.replace(b'ess="true', b'ess="false'))])
    rig = Rig({"arm": arm(path, 1)})
    with pytest.raises(DesignerError, match="shortcuts: false"):
        rig.runner.advance(rig.start(2), 0, 5)


def test_arrays_sample_times_and_slow_python_beside_it(units, tmp_path):
    code = "import control, math\nlag = control.nlsys(lambda t, x, u, p: math.fabs(u[0]) - x, inputs=1, states=1)"
    block = arm(units[3, False], outputs=["ends", "angle", "steps"], sample_time=0.2)
    block["input"] = {"levers": "both", "torque": "lag", "brake": 0}
    lag = {"kind": "ode", "system": f"{write(tmp_path / 'lag.py', code)}:lag", "input": 1}
    rig = Rig(
        {"both": {"input": [5, "lag"]}, "lag": lag, "arm": block}, "arm.ends_1 - arm.angle", "arm.ends_2", "arm.steps"
    )
    five, late, steps = rig.run(7)
    assert five == close([5] * 7) and steps.tolist() == [0, 0, -1, -1, -2, -2, -3]
    assert late[-1] == close(1 - np.exp(-0.4), 1e-7)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (fmpy.platform, "win32", "is for win32"),
        (f"binaries/{fmpy.platform}", "sources", "has no compiled code"),
        ("<CoSimulation", "<ModelExchange", "a Model Exchange unit"),
        ("modelDescription.xml", "other.xml", "cannot read it as an FMU"),
        ('"torque"', '"torques"', "no numeric input 'torque'. Did you mean 'torques'"),
        ('"trouble"', '"troubles"', "no numeric parameter or start value 'trouble'"),
    ],
)
def test_refusals(units, tmp_path, old, new, words):
    def change(name, content):
        return [(name.replace(old, new), content.replace(old.encode(), new.encode()) if "xml" in name else content)]

    with pytest.raises(StudyError, match=words):
        Rig({"arm": arm(fmus.edited(units[2, False], tmp_path / "a.fmu", change), 1)})


def test_an_input_that_nothing_drives_is_named(units):
    assert "input brake of 'arm'" in Rig({"arm": arm(units[2, False]) | {"input": {"torque": 1}}}).diagram.warnings[0]


def test_a_search_outlives_crashes_and_its_unit_travels(units, tmp_path):

    shutil.copy(units[2, True], tmp_path / "arm.fmu")
    model = balanced(None) | {"depth": 1, "requirements": {"top": {"signal": "arm.angle", "metric": "maximum"}}}
    model["blocks"] = {"motor": MOTOR, "arm": arm("arm.fmu", trouble="segfault", set={"reach": "reach"})}
    study = {
        "parameters": {"reach": {"choices": [-1, 1, 100], "default": 100}},
        "models": {"m": model},
        "objectives": {"reach": {"minimize": "reach"}, "risk": {"minimize": "m.unreliability"}},
    }
    found = cli_json("run", write(tmp_path / "s.yaml", json.dumps(study)), "--out", tmp_path / "out")
    assert [list(each["objectives"].values()) for each in found["front"]] == [[1, close(-np.expm1(-0.01))], [100, 0]]


def test_foresight_spares_replays_and_changes_nothing(units, monkeypatch):
    def through(foreseen):
        rig = Rig({"motor": MOTOR, "sum": {"input": "previous(sum) + arm.angle"}, "arm": arm(units[2, True])})
        states, meter = rig.start(3), rig.lowering.previous(rig.diagram.blocks[1].inputs[0][0].args[0].args[0]).number
        rig.strike(states, "motor:runaway", rows=0)
        if foreseen:
            rig.runner.foresee(states, [0, 3, 5, 9], lambda rows: rows.__setitem__((..., meter), 0))
        asked, ask = [], HOST.ask
        monkeypatch.setattr(HOST, "ask", lambda *given: (asked.append(len(given[1].states)), ask(*given))[1])
        for first, end in ((0, 3), (3, 5), (5, 9)):
            rig.runner.advance(states, first, end)
            readings, states[:, meter] = states[:, :-1].copy(), 0
            rig.strike(states, "motor:runaway", rows=[1] * (end == 5))
        monkeypatch.undo()
        return readings.tolist(), asked

    (plain, always), (quick, once) = through(False), through(True)
    assert plain == quick and (always, once) == ([3, 3, 3], [1])
