"""Commands and noise. Their values come from a table, with a row for each step.

Where a failure changes how fast a command moves, it goes on from where it is: a ramp keeps its level, and a wave or a
profile its place in the period.
"""

import math
from typing import Any

import numpy as np

from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.lowering.builder import Site
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Value

_EDGE = 1e-9  # seconds. An edge that falls on a step stays on it, whatever the rounding.


def command(site: Site) -> Value:
    spec, builder = site.block.spec, site.builder
    if isinstance(spec, schema.Noise):
        return site.program.times(site.number("deviation"), builder.unit_noise(site.block, site.channel))
    if isinstance(spec, schema.Ramp) and site.changes("slope", "at"):
        return _changing_ramp(site)
    if "period" in site.numbers and site.changes("period"):
        return _changing_profile(site) if isinstance(spec, schema.Profile) else _changing_wave(site)
    return site.each_state(lambda numbers: builder.source(lambda steps: waveform(spec, numbers, steps / builder.rate)))


def waveform(spec: schema.Source, numbers: dict[str, Any], times: np.ndarray) -> np.ndarray:
    times = times + _EDGE if isinstance(spec, schema.Step | schema.Square) else times
    if isinstance(spec, schema.Profile):
        return np.interp(times % numbers.get("period", np.inf), *np.transpose(numbers["points"]))
    if isinstance(spec, schema.Ramp):
        shape = _rise(numbers, times)
    elif isinstance(spec, schema.Step):
        shape = numbers["amplitude"] * (times >= numbers["at"])
    else:
        phase = times / numbers["period"] % 1
        shape = numbers["amplitude"] * (
            np.where(phase < 0.5, 1, -1) if isinstance(spec, schema.Square) else np.sin(2 * np.pi * phase)
        )
    return numbers["offset"] + shape


def _rise(numbers: dict[str, Any], times: np.ndarray) -> np.ndarray:
    return numbers["slope"] * np.maximum(0, times - numbers["at"])


def _changing_ramp(site: Site) -> Value:
    """The healthy ramp, plus all that the failed one has gained on it."""
    builder, gained = site.builder, site.state()

    def gain_in_a_step(numbers: dict[str, Any]) -> Value:
        def lead(steps: np.ndarray) -> np.ndarray:
            return _rise(numbers, steps / builder.rate) - _rise(site.numbers, steps / builder.rate)

        return builder.source(lambda steps: lead(steps + site.block.stride) - lead(steps))

    site.update(gained, site.program.plus(gained, site.each_state(gain_in_a_step)))
    healthy = builder.source(lambda steps: _rise(site.numbers, steps / builder.rate))
    return site.program.total([(1.0, site.number("offset")), (1.0, healthy), (1.0, gained)])


def _changing_wave(site: Site) -> Value:
    program, period, is_square = site.program, site.numbers["period"], isinstance(site.block.spec, schema.Square)
    gained = site.state()  # in periods
    gain_in_a_step = site.each_state(lambda numbers: site.step / numbers["period"] - site.step / period)
    site.update(gained, program.plus(gained, gain_in_a_step))
    healthy = site.builder.source(lambda steps: (steps / site.builder.rate + _EDGE * is_square) / period % 1)
    phase = program.remainder(program.plus(healthy, gained), 1.0)
    if is_square:
        shape = program.where(program.emit(op.LESS, phase, 0.5), 1.0, -1.0)
    else:
        shape = program.emit(op.SINE, program.times(2 * math.pi, phase))
    return program.total([(1.0, site.number("offset")), (site.number("amplitude"), shape)])


def _changing_profile(site: Site) -> Value:
    program, counted = site.program, site.state()  # the model's steps since the period began
    steps = site.each_state(lambda numbers: program.remainder(counted, round(numbers["period"] * site.builder.rate, 6)))
    site.update(counted, program.plus(steps, float(site.block.stride)))
    seconds = program.emit(op.DIVIDE, steps, site.builder.rate)

    def value(numbers: dict[str, Any]) -> Value:
        times, values = zip(*numbers["points"])
        return program.look_up(seconds, 0.0, times, [0.0], values)

    return site.each_state(value)
