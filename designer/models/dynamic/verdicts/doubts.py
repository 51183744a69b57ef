"""Signs that a simulation tests too little, so that its low unreliability would mean nothing."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.schema import ComparisonMonitor, Profile, Source
from designer.models.dynamic.verdicts.simulator import Simulator

_LOST_SHARE = 0.05  # of a profile's range, by which a corner may lie outside the samples around it


def of_failures(simulator: Simulator) -> Iterator[str]:
    """Those that matter only where something can fail."""
    diagram, window = simulator.diagram, simulator.window
    if not any(each.is_limited for each in simulator.meters.requirements):
        yield "no requirement has a `limit`, so only a run that diverges counts as failed."
    if window - min(simulator.instants) < window / 10:
        yield "failures strike in the last tenth of the window, and may have no time to show. Lower `inject_at`."
    for block in diagram.blocks:
        if isinstance(block.spec, Source) and _start(block) * diagram.rate >= window - 1e-6:
            yield f"'{block.path}' starts after the window ends, so no single failure is tried against it."
        if isinstance(block.spec, ComparisonMonitor) and len(block.inputs or ()) < 2:
            yield f"'{block.path}' has one input and nothing to compare it with, so it never trips."


def _start(command: Instance) -> float:
    points = command.numbers[0].get("points", ())
    moves = [time for (time, value), (_, following) in zip(points, points[1:]) if value != following]
    return moves[0] if moves else command.numbers[0].get("at", 0)


def of_commands(simulator: Simulator) -> Iterator[str]:
    """A command, or a part of one, that falls between the samples."""
    for block in simulator.diagram.blocks:
        step = block.stride / simulator.diagram.rate
        for numbers in block.numbers.values() if isinstance(block.spec, Source) else ():
            remedy = f"Raise `sample_rate`{' or lower its `sample_time`' * (block.stride > 1)}."
            # Two samples a period show a square wave, but may meet a sine at its zeros only.
            fewest = 2 if block.spec.kind == "square" else 2.001
            if numbers.get("period", np.inf) < fewest * step * (1 - 1e-9):
                yield f"'{block.path}' repeats too fast for steps of {step:g} s, so its shape is lost. {remedy}"
            elif isinstance(block.spec, Profile) and (time := _lost_corner(numbers, step)) is not None:
                yield f"'{block.path}' has a pulse at {time:g} s that steps of {step:g} s miss or distort. {remedy}"


def _lost_corner(numbers: dict[str, Any], step: float) -> float | None:
    """The time of a turn that the samples on both sides fall short of, or of a pulse that is shorter than a step."""
    times, values = np.transpose(numbers["points"])
    period = numbers.get("period", np.inf)
    before = np.floor(times / step + 1e-6) * step
    sampled = np.array([np.interp(at % period, times, values) for at in (before - step, before, before + step)])
    beyond = np.maximum(values - sampled.max(axis=0), sampled.min(axis=0) - values)
    # The last corner before a jump back, as of a sawtooth, is missed by no more than one step's rise.
    lost = (beyond > _LOST_SHARE * np.ptp(values) + np.abs(sampled[1] - sampled[0])) & (times <= period)
    around = np.array([np.interp((times + side * step / 2) % period, times, values) for side in (-1, 1)])
    narrow = np.maximum(values - around.max(axis=0), around.min(axis=0) - values) > 0.75 * np.ptp(values)
    lost |= narrow & (times < period)
    return float(times[lost][0]) if lost.any() else None
