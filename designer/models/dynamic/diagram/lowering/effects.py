"""What a failure does to a part's output, as instructions."""

import math

from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.lowering.builder import Builder
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Value

_CHANNELS = 4096  # Each channel has a salt of its own, and the seed counts in units of this.


def failed_output(builder: Builder, healthy: Value, part: Instance, channel: int) -> Value:
    program, mode, position = builder.program, builder.mode(part), builder.settings[part][1]
    gain: Value = 1.0
    bias: Value = 0.0
    for state, (kind, numbers) in part.effects.items():
        if kind == "distort":  # One instruction serves all such states, with a gain and a bias chosen by the state.
            gain, bias = program.select(mode, state, numbers[0], gain), program.select(mode, state, numbers[1], bias)
    value = healthy if (gain, bias) == (1.0, 0.0) else program.emit(op.DISTORT, healthy, gain, bias)
    longest = max([0, *(steps for kind, steps in part.effects.values() if kind == "delay")])
    recall = builder.delay_line(lambda: healthy, longest)
    last_output = program.state() if any(kind == "stuck" for kind, _ in part.effects.values()) else None
    # A random stream follows the failure's position, not the copy, so that copies stay interchangeable.
    salt = builder.seed % 2**31 * _CHANNELS + channel
    for kind, numbers in dict.fromkeys(effect for effect in part.effects.values() if effect[0] != "distort"):
        struck: Value = 0.0  # The failure's position in the sequence, in any state that has this effect.
        for state in (state for state, effect in part.effects.items() if effect == (kind, numbers)):
            struck = program.select(mode, state, position, struck)
        if kind == "random":
            low, high = numbers
            value = program.where(struck, program.emit(op.RANDOM, low, struck, low, k=salt, m=high - low), value)
        elif kind == "forced":
            value = program.where(struck, builder.tree(numbers[channel % len(numbers)]), value)
        elif kind == "delay":
            value = program.where(struck, recall(numbers), value)
        elif kind == "stuck" and last_output is not None:
            value = program.where(struck, last_output, value)
        elif kind == "noise":
            value = program.total([(1.0, value), (numbers[0], builder.gaussian(struck, salt))])
        elif kind == "drift":
            drifted = program.total([(1.0, value), (numbers[0] / builder.rate, builder.age(part))])
            value = program.where(struck, drifted, value)
        elif kind == "oscillation":
            amplitude, period = numbers
            wave = program.emit(op.SINE, program.times(2 * math.pi / (period * builder.rate), builder.age(part)))
            value = program.where(struck, program.total([(1.0, value), (amplitude, wave)]), value)
    if last_output is not None:
        program.update(last_output, value)
    return value
