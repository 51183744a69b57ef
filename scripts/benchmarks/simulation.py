"""One flight-control design on one core, beside python-control; and a search with one worker and with two."""

import tempfile

from measure import DESIGNER, STUDIES, apart, nudged, process, run, timed, typical

import designer

STUDY = STUDIES / "flight-control.yaml"


def one_design(settings: dict, repeats: int) -> dict:
    study = designer.load(STUDY, settings)
    seconds = typical(lambda: study.evaluate({"servo_gain": nudged(0.5)}), repeats)
    return {"each": seconds, "sequences": study.evaluate().outputs["flight.sequences"]}


def python_control() -> float:
    """One window of a linear system as large as the aircraft's loop, which leaves out all voting and failures."""
    import control
    import numpy as np

    np.random.seed(0)
    loop, times = control.rss(50, 4, 1).sample(0.01), np.arange(2000) / 100
    return typical(lambda: control.forced_response(loop, times, np.sign(np.sin(times))), 20)


def main() -> None:
    window = python_control()
    print(f"python-control: {window * 1e3:.1f} ms a sequence")
    for settings, repeats in (({}, 15), ({"monitor": "lockstep"}, 15), ({"depth": 3}, 3)):
        found = apart(one_design, settings, repeats)
        ratio = window * found["sequences"] / found["each"]
        print(
            f"{settings}: {found['sequences']:.0f} sequences in {found['each']:.3f} s, "
            f"{found['mb']:.0f} MB; ratio {ratio:.0f}"
        )
    with tempfile.TemporaryDirectory() as folder:
        one, two = (
            timed(lambda n=n: process(*DESIGNER, "run", STUDY, "--workers", n, "--out", f"{folder}/{n}"))[0]
            for n in (1, 2)
        )
    print(f"the study's search: {one:.0f} s with one worker, {two:.0f} s with two; ratio {one / two:.2f}")


run(main)
