import numpy as np
import pytest
from helpers import close
from rigs import RAMP, Rig
from scipy.integrate import solve_ivp


def ode(**states):
    written = {n: dict(zip(("derivative", "initial"), s)) if isinstance(s, tuple) else s for n, s in states.items()}
    return {"kind": "ode", "states": written}


def held_by_scipy(slopes, initial, inputs, step, method="DOP853"):
    path = [np.array(initial, float)]
    for u in inputs[:-1]:
        path.append(solve_ivp(slopes, (0, step), path[-1], method, args=(u,), rtol=1e-11, atol=1e-15).y[:, -1])
    return np.transpose(path)


@pytest.mark.parametrize("seed", range(12))
def test_random_systems_against_scipy(seed):
    dice = np.random.default_rng(seed)
    count, stiff = dice.integers(2, 6), seed % 3 == 0
    speeds = 10 ** dice.uniform(-0.5, 1.5, count) * [10 ** dice.uniform(3, 6) if stiff else 1, *[1] * (count - 1)]
    terms = ["sin(x{})", "tanh(x{})", "x{} * cos(u)", "atan(x{} * u)", "exp(-x{}**2)", "u / (1 + x{}**2)"]
    texts = []
    for i, speed in enumerate(speeds):
        others = (i + dice.integers(1, count, 3)) % count
        pushes = [f"{dice.normal():.3f} * {term.format(j)}" for term, j in zip(dice.choice(terms, 3), others)]
        texts.append(f"{speed} * ({' + '.join(pushes)} - x{i} - x{i}**3)")
    compiled, initial = compile(f"[{', '.join(texts)}]", "", "eval"), dice.normal(size=count).tolist()
    blocks = {
        "u": {"kind": "sine", "amplitude": 2, "period": 0.7},
        "p": ode(**{f"x{i}": pair for i, pair in enumerate(zip(texts, initial))}),
    }
    u, *found = Rig(blocks, "u", *(f"p.x{i}" for i in range(count))).run(12)

    def slopes(t, x, u):
        return eval(compiled, vars(np) | {"u": u} | {f"x{i}": value for i, value in enumerate(x)})

    assert found == pytest.approx(held_by_scipy(slopes, initial, u, 0.1, "LSODA" if stiff else "DOP853"), abs=1e-7)


def test_robertsons_reactions():
    fast = "0.04 * a - 1e4 * b * c"
    rig = Rig({"p": ode(a=(f"-({fast})", 1), b=f"{fast} - 3e7 * b**2", c="3e7 * b**2")}, "p.a", "p.b", "p.c", rate=0.1)

    def slopes(t, x, u):
        flow = 0.04 * x[0] - 1e4 * x[1] * x[2]
        return [-flow, flow - 3e7 * x[1] ** 2, 3e7 * x[1] ** 2]

    assert rig.run(5)[:, -1] == close(held_by_scipy(slopes, [1, 0, 0], [0, 0], 40, "LSODA")[:, -1], 1e-7)


@pytest.mark.parametrize("speed", [1, 1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("size", [1e-6, 1e6])
def test_any_stiffness_and_size_in_closed_form(speed, size):
    rig = Rig({"p": ode(fast=f"{speed} * ({size} - fast)", slow="2 * (fast - slow)")}, "p.slow")
    t = np.arange(30) / 10
    wanted = size * (1 - (speed * np.exp(-2 * t) - 2 * np.exp(-speed * t)) / (speed - 2))
    assert rig.run(30)[0] == pytest.approx(wanted, abs=1e-7 * size) and not rig.runner.warnings


def test_an_undamped_spring_keeps_its_swing():
    (x,) = Rig({"p": ode(x=("v", 1), v="-100 * x")}, "p.x", rate=100).run(5000)
    assert x == pytest.approx(np.cos(np.arange(5000) / 10), abs=1e-6)


def test_a_lane_does_not_depend_on_its_neighbours():
    modes = {f"m{k}": {"kind": "forced", "to": to, "rate": 1} for k, to in enumerate([30, 1e5, -40, 1e9])}
    rig = Rig({"k": {"input": 1, "failures": modes}, "p": ode(x=("k * (sin(y) - x**3)", 2), y="1 + x")})
    together = rig.start(37)
    for row in range(37):
        rig.strike(together, f"k:m{row % 4}", rows=row)
    alone = together[:4].copy()
    rig.runner.advance(together, 0, 10)
    for row in range(4):
        rig.runner.advance(alone[row : row + 1], 0, 10)
    assert np.array_equal(together, alone[np.arange(37) % 4], equal_nan=True)
    assert (np.abs(alone) < 1e30).all(axis=1).tolist() == [True, True, False, True]


def test_a_switch_is_located():
    (x,) = Rig({"p": ode(x="1 if x < 0.234 else 3")}, "p.x").run(6)
    assert x[-1] == close(0.234 + 3 * (0.5 - 0.234), 1e-6)


def test_dry_friction_sticks_and_says_so():
    rig = Rig({"t": RAMP, "p": ode(v=("(3 if t > 1.95 else 0.5) - 2 * sign(v)", 1))}, "p.v")
    t = np.arange(30) / 10
    assert rig.run(30)[0] == pytest.approx(np.maximum(0, 1 - 1.5 * t) + np.maximum(0, t - 2), abs=1e-3)
    assert "tanh" in rig.runner.warnings[0]


@pytest.mark.parametrize(
    ("derivative", "words"),
    [
        ("1.1 * x**2", "'p' diverges at 1 s"),
        ("100 * x", "'p' diverges at 0.7 s"),
        ("-1 + (sqrt(x - 0.45) > 9)", "'p' is undefined at 0.6 s"),
        ("1 / (x - 1)", "'p' is undefined at 0.1 s"),
        ("sqrt(x - 0.5) if x > 2 else -1", None),
    ],
)
def test_what_cannot_be_integrated_fails(derivative, words):
    assert Rig({"p": ode(x=(derivative, 1))}).fault(20) == words


def test_a_plant_too_fast_to_follow_fails_and_says_so():
    rig = Rig({"p": ode(x=("v", 1), v="-1e12 * x")}, "p.x")
    assert np.isinf(rig.run(2)[0, 1]) and "too fast" in rig.runner.warnings[0]
