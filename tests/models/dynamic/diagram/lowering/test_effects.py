import numpy as np
import pytest
from helpers import close
from rigs import RAMP, Rig

AGE = np.arange(17) / 10


def after(mode, block=None):
    """The output from the failure on, which strikes at 0.3 s."""
    part = (block or {"input": 5}) | {"failures": {"m": mode | {"rate": 1}}}
    rig = Rig({"t": RAMP, "b": part}, "b")
    (found,) = rig.run(20, at3="b:m")
    assert np.array_equal(found[:3], rig.run(3)[0])
    return found[3:]


def test_effects_are_timed_from_the_failure():
    assert after({"kind": "drift", "slope": -2}) == close(5 - 2 * AGE)
    assert after({"kind": "oscillation", "amplitude": 2, "period": 0.7}) == close(5 + 2 * np.sin(2 * np.pi * AGE / 0.7))


@pytest.mark.parametrize(
    "mode",
    [
        {"kind": "omission"},
        {"kind": "drift", "slope": 1},
        {"kind": "noise", "deviation": 1},
        {"kind": "random", "low": 7, "high": 8},
        {"kind": "delay", "delay": 0.2},
        {"kind": "forced", "to": "-t"},
        {"kind": "changed", "set": {"gain": 3}},
    ],
    ids=lambda mode: mode["kind"],
)
def test_any_effect_can_end_and_return(mode):
    block = {"kind": "gain", "gain": 1, "input": "t"}
    lasting, healthy, steps = after(mode, block), AGE + 0.3, np.arange(17)
    assert after(mode | {"duration": 0.3}, block) == close(np.where(steps < 3, lasting, healthy))
    assert after(mode | {"duration": 0.3, "repeat": 0.7}, block) == close(np.where(steps % 7 < 3, lasting, healthy))


def test_a_part_that_sticks_again_keeps_its_new_value():
    found = after({"kind": "stuck", "duration": 0.2, "repeat": 0.3}, {"input": "t"})
    assert found[:6] == close([0.2, 0.2, 0.5, 0.5, 0.5, 0.8])


def test_the_next_mode_starts_its_own_clock_and_a_host_has_one_too():
    modes = {"drift": {"slope": 10, "rate": 1, "then": {"bias": 1}}, "bias": {"bias": 7, "duration": 0.2, "rate": 0}}
    rig = Rig({"b": {"input": 0, "host": "box"}}, "b", hosts={"box": {"failures": modes}})
    assert rig.run(8, at1="box:drift", at4="box:bias")[0].tolist() == [0, 0, 1, 2, 7, 7, 0, 0]


def test_noise_is_added_white_and_of_its_own_on_each_channel():
    part = {"input": {"a": 5, "b": 5}, "failures": {"noise": {"deviation": 2, "rate": 1}}}
    a, b = Rig({"p": part}, "p.a", "p.b").run(40_000, at0="p:noise")
    assert [a.mean(), a.std()] == close([5, 2], 0.01)
    assert np.abs(np.corrcoef([a[1:], a[:-1], b[1:]])[0, 1:]).max() < 0.015


def test_a_changed_command_goes_on_from_where_it_is():
    def changed(block, **numbers):
        return after({"kind": "changed", "set": numbers}, block)

    assert changed({"kind": "ramp", "slope": 2, "offset": 2}, slope=-1) == close(2.6 - AGE)
    assert changed({"kind": "ramp", "slope": 2, "at": 9}, at=0, offset=1) == close(1 + 2 * AGE)
    assert changed({"kind": "step", "amplitude": 2}, amplitude=3) == close([3] * 17)
    phase, wave = 0.3 / 2 + AGE / 0.9, {"amplitude": 2, "period": 2, "offset": 3}
    assert changed(wave | {"kind": "sine"}, period=0.9) == close(3 + 2 * np.sin(2 * np.pi * phase))
    assert changed(wave | {"kind": "square"}, period=0.9) == close(np.where(phase % 1 < 0.5, 5, 1))
    saw = {"kind": "profile", "points": [[0, 1], [1, 11]], "period": 0.2}
    assert changed(saw, period=0.5) == close(1 + (1 + np.arange(17)) % 5)


def test_commands_and_noise():
    blocks = {
        "ramp": {"kind": "ramp", "slope": 2, "at": 1},
        "shape": {"kind": "profile", "points": [[0, 0], [0.5, 4], [1, 0]], "period": 1},
        "hiss": {"kind": "noise", "deviation": 2},
    }
    found = Rig(blocks, *blocks, rate=10_000).run(30_000)
    assert np.sqrt(np.mean(found**2, axis=1)) == close([np.sqrt(32 / 9), 4 / np.sqrt(3), 2], 0.01)


def test_a_handled_failure_can_reconfigure_even_after_its_effect_ends():
    mode = {"bias": 5, "rate": 1, "coverage": 0.9, "handled": "flagged", "duration": 0.1}
    rig = Rig({"s": {"input": 1, "copies": 2, "failures": {"bias": mode}}}, "sum(s)", "sum(handled(s))")
    assert rig.run(5, at1="s[1]:bias", at3="s[2]:bias.handled").tolist() == [[2, 7, 2, 7, 2], [0, 0, 0, 1, 1]]
