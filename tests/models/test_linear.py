import control
import numpy as np
import pytest
from helpers import close, write
from rigs import Rig
from scipy import io, sparse

from designer import StudyError

A, B, C = np.array([[0, 1], [-4, -0.4]]), np.array([[0], [4]]), np.array([[1, 0]])
AXES = control.ss(-np.eye(2), np.diag([1, 10]), np.eye(2), 0, inputs=["aileron", "rudder"], outputs=["roll", "yaw"])


def settled(system, *probes, blocks=None, **fields):
    rig = Rig({"p": {"kind": "state_space", "system": system, **fields}, **(blocks or {})}, *probes)
    return rig.run(400)[:, -1], rig.diagram.warnings


@pytest.mark.parametrize("seed", range(4))
def test_a_loop_against_python_control(seed):
    np.random.seed(seed)
    plant = control.rss(4, 2, 2, strictly_proper=True)
    lead = control.tf([[[0.1, 0.2], [0.05]], [[0], [0.1]]], [[[1, 3], [1, 1]], [[1], [1]]])
    blocks = {
        "wave": {"kind": "sine", "amplitude": 1, "period": 1.3},
        "plant": {"kind": "state_space", "system": plant, "input": "lead", "outputs": ["y", "z"]},
        "lead": {"kind": "transfer_function", "system": lead, "input": ["wave - plant.y", "-plant.z"]},
    }
    times = np.arange(30) / 10
    loop = control.feedback(plant.sample(0.1) * control.ss(lead).sample(0.1), np.eye(2))
    wanted = control.forced_response(loop, times, [np.sin(2 * np.pi * times / 1.3), 0 * times]).outputs
    assert Rig(blocks, "plant.y", "plant.z").run(30) == pytest.approx(np.array(wanted), abs=1e-12)


def test_a_loop_holds_an_unstable_pole_that_two_inputs_share():
    assert settled(control.tf([[[1], [1]]], [[[1, -2], [1, -2]]]), "p", input=[1, "-5 * p"])[0] == close([1 / 3])


def test_labels_are_matched_by_name():
    both = ("p.roll", "p.yaw")
    assert settled(AXES, *both, input={"rudder": 2, "aileron": 3}) == (close([3, 20]), [])
    assert settled(AXES, *both, input=[3, 2], outputs=["yaw", "roll"])[0] == close([3, 20])
    assert settled(AXES, "p", input=[3, 2], outputs=["yaw"])[0] == close([20])
    assert settled(AXES, "p.b", input=[3, 2], outputs=["a", "b"])[0] == close([20])
    assert settled(AXES, *both, input="u", blocks={"u": {"input": {"rudder": 2, "aileron": 3}}})[0] == close([3, 20])
    assert settled(control.tf(2, [1, 1], inputs="u", outputs="y"), "p.y", input={"u": 1})[0] == close([2])
    found, warnings = settled(AXES, *both, input={"ruder": 2, "aileron": 3})
    assert found == close([3, 20]) and "no input 'ruder', so it is taken as 'rudder'" in warnings[0]


def test_a_system_knows_whether_it_is_discrete():
    lag, wanted = control.tf(1, [1, 1]), np.repeat(-np.expm1(-0.2 * np.arange(4)), 2)
    for fields in ({"system": lag, "sample_time": 0.2}, {"system": lag.sample(0.2)}):
        assert Rig({"p": {"kind": "transfer_function", "input": 1, **fields}}, "p").run(8)[0] == close(wanted)


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("p.npz", {"A": A, "B": B.ravel(), "C": C.ravel()}),
        ("p.mat", {"A": sparse.csc_matrix(A), "B": B, "C": C, "D": 0, "note": "trimmed"}),
        ("p.MAT", {"linear": {"a": A, "b": B, "c": C, "d": [], "Ts": 0}}),
        ("p.mat", dict(zip("ABCD", control.ssdata(control.ss(A, B, C, 0).sample(0.1))), Ts=0.1)),
    ],
)
def test_saved_matrices(tmp_path, name, variables):
    io.savemat(tmp_path / name, variables, False) if "npz" not in name else np.savez(tmp_path / name, **variables)
    (found,) = Rig({"p": {"kind": "state_space", "system": name, "input": 1}}, "p", folder=tmp_path).run(30)
    assert found == pytest.approx(control.step_response(control.ss(A, B, C, 0), np.arange(30) / 10).outputs, abs=1e-12)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("it was unpickled",)


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"A": np.array([Trap()]), "B": B}, "cannot read it"),
        ({"F": A}, "must hold A and B, with C and D, but holds F"),
        ({"A": A * 1j, "B": B}, "finite real numbers"),
        ({"A": A, "B": B, "E": 2 * np.eye(2)}, "descriptor"),
        ({"A": A, "B": B, "dt": 0.1}, "Save it as Ts"),
        ({"A": A, "B": B, "Ts": 0.25}, "a step of 0.25 s"),
        ({"A": A, "B": B.T}, "B is 1 by 2"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(tmp_path, variables, words):
    np.savez(tmp_path / "p.npz", **variables)
    with pytest.raises(StudyError, match=words):
        settled(str(tmp_path / "p.npz"), input=1)


def test_damaged_files_are_refused(tmp_path):
    io.savemat(tmp_path / "p.mat", {"A": A, "B": B, "C": C})
    whole = (tmp_path / "p.mat").read_bytes()
    for damaged in (b"", whole[:200], whole[:176] + b"$" + whole[177:]):  # The last crashes SciPy's reader.
        with pytest.raises(StudyError, match="cut.mat"):
            settled(str(write(tmp_path / "cut.mat", damaged)), input=1)
