"""Nonlinear plants on one core: equations beside python-control, and FMUs beside a plain FMPy loop.

Every side simulates the same closed loop for one window, for each of the same failures. Times are CPU seconds.
"""

import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from measure import STUDIES, nudged, run

import designer

sys.path.append(str(STUDIES.parent / "tests"))  # for the unit's source and its builder
RATE, WINDOW, FAILURES, GRAVITY = 100, 8, 256, 9.81
STEPS = RATE * WINDOW
EQUATIONS = {"angle": {"derivative": "speed", "initial": 0.3}, "speed": f"motor - {GRAVITY} * sin(angle) - 0.2 * speed"}
SYSTEM = f"""import control, math, numpy as np
def motion(t, x, u, params):
    return [x[1], u[0] - {GRAVITY} * MODULE.sin(x[0]) - 0.2 * x[1]]
arm = control.nlsys(motion, None, inputs=["torque"], states=["angle", "speed"])
"""


def cpu() -> float:
    """Of this process, and of the one that runs its units while that is still alive."""
    from designer.models.dynamic.plants.fmu.host import HOST

    children = Path(f"/proc/{HOST.process.pid}/task/{HOST.process.pid}/children").read_text() if HOST.process else ""
    ticks = sum(int(each) for pid in children.split() for each in Path(f"/proc/{pid}/stat").read_text().split()[13:15])
    return time.process_time() + ticks / os.sysconf("SC_CLK_TCK")


def each(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    result, start = work(), cpu()
    for _ in range(repeats):
        work()
    return (cpu() - start) / repeats, result


def ours(plant: dict, failures: int = FAILURES, repeats: int = 10) -> tuple[float, float]:
    """The seconds for a sequence, with all of a design's building and pricing; and the fault-free lowest angle."""
    modes = {f"m{k}": {"kind": "bias", "bias": (k + 1) / failures, "rate": 1e-6} for k in range(failures)}
    # Many parts with few modes each, as in a real diagram.
    shares = {f"s{k}": {"input": 0, "failures": dict(list(modes.items())[k : k + 16])} for k in range(0, failures, 16)}
    blocks = {
        "aim": {"kind": "sine", "amplitude": 0.5, "period": 2},
        "motor": {"kind": "saturation", "input": f"k * (aim - arm.angle) + {' + '.join(shares)}", "low": -4, "high": 4},
        "arm": plant,
        **shares,
    }
    model = {"kind": "dynamic", "time": 1, "sample_rate": RATE, "window": WINDOW, "depth": 1, "blocks": blocks}
    model["requirements"] = {"lowest": {"signal": "arm.angle", "metric": "minimum", "limit": -100}}
    study = designer.load({"parameters": {"k": {"range": [1, 9], "default": 6}}, "models": {"m": model}})
    lowest = study.evaluate().outputs["m.lowest"]
    return each(lambda: study.evaluate({"k": nudged(6)}), repeats)[0] / failures, lowest


def law(now: float, angle: float) -> float:
    from math import pi, sin

    return min(4, max(-4, 6 * (0.5 * sin(pi * now) - angle)))


def python_control() -> dict[str, tuple[float, float]]:
    import control
    import numpy as np

    def slopes(t: float, x: Any, torque: float) -> list[float]:
        return [x[1], torque - GRAVITY * np.sin(x[0]) - 0.2 * x[1]]

    times, options = np.arange(STEPS) / RATE, {"solve_ivp_kwargs": {"rtol": 1e-7, "atol": 1e-9}}
    loop = control.nlsys(lambda t, x, u, params: slopes(t, x, law(t, x[0])), None, inputs=1, states=2)
    arm = control.nlsys(lambda t, x, u, params: slopes(t, x, u[0]), None, inputs=1, states=2)

    def continuous() -> float:
        return control.input_output_response(loop, times, 0, [0.3, 0], **options).outputs[0].min()

    def sampled() -> float:
        path = [[0.3, 0]]
        for now in times[:-1]:
            step = control.input_output_response(arm, [now, now + 1 / RATE], law(now, path[-1][0]), path[-1], **options)
            path.append(step.states[:, -1])
        return min(state[0] for state in path)

    return {"one call, with a continuous law": each(continuous, 5), "the same sampled law": each(sampled, 1)}


def fmpy_loop(path: Path, folder: str) -> tuple[float, float]:
    import fmpy
    from fmpy.fmi2 import FMU2Slave

    unpacked = fmpy.extract(path, f"{folder}/unpacked")
    unit = FMU2Slave(guid="pendulum", modelIdentifier="pendulum", unzipDirectory=unpacked)

    def window() -> float:
        unit.instantiate()
        unit.setupExperiment()
        unit.enterInitializationMode()
        unit.exitInitializationMode()
        angles = []
        for step in range(STEPS):
            angles += unit.getReal([1])
            unit.setReal([0], [law(step / RATE, angles[-1])])
            unit.doStep(step / RATE, 1 / RATE)
        unit.terminate()
        unit.fmi2FreeInstance(unit.component)
        return min(angles)

    return each(window, 30)


def main() -> None:
    import fmus

    def show(name: str, found: tuple[float, float], peer: float | None = None) -> None:
        ratio = f"; ratio {peer / found[0]:.3g}" if peer else ""
        print(f"{name}: {found[0] * 1e3:.3g} ms a sequence, lowest angle {found[1]:.9f}{ratio}")

    peers = python_control()
    for name, found in peers.items():
        show(f"python-control, {name}", found)
    fastest = min(seconds for seconds, _ in peers.values())
    with tempfile.TemporaryDirectory() as folder:
        show("ode, states", ours({"kind": "ode", "states": EQUATIONS}), fastest)
        for name, module, size in (("traced", "np", ()), ("the slow way", "math", (4, 1))):
            Path(folder, f"{module}_arm.py").write_text(SYSTEM.replace("MODULE", module))
            plant = {"kind": "ode", "system": f"{folder}/{module}_arm.py:arm", "input": "motor", "initial": [0.3, 0]}
            show(f"ode, python-control, {name}", ours(plant, *size), fastest)
        show("FMPy loop", loop := fmpy_loop(fmus.build(folder, 2), folder))
        for version, once in ((2, False), (3, False), (2, True)):
            plant = {"kind": "fmu", "file": fmus.build(folder, version, once), "input": {"torque": "motor", "brake": 0}}
            show(f"fmu, FMI {version}{', one instance' * once}", ours(plant | {"outputs": ["angle"]}), loop[0])
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


run(main)
