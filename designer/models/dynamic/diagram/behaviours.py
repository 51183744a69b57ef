"""What each kind of healthy block does in one step, as instructions."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.instances import Instance
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Program, Slot, Value

if TYPE_CHECKING:
    from designer.models.dynamic.diagram.lowering import Lowering


class Site:
    """One channel of one block, as its behaviour sees it."""

    def __init__(self, lowering: "Lowering", block: Instance, channel: int) -> None:
        self.lowering, self.block, self.channel = lowering, block, channel
        self.program: Program = lowering.program
        self.numbers, self.step = block.numbers[0], 1 / lowering.diagram.rate
        self.vectors = block.inputs or []

    def input(self, channel: int | None = None) -> Value:
        return self.lowering.tree(self.vectors[0][self.channel if channel is None else channel])

    def inputs(self, channel: int) -> list[Value]:
        return [self.lowering.tree(vector[channel]) for vector in self.vectors]

    def each_state(self, make: Callable[[dict[str, Any]], Value]) -> Value:
        """A value made from the block's numbers, whichever failure has changed them."""
        value = make(self.numbers)
        for state, numbers in list(self.block.numbers.items())[1:]:
            value = self.program.select(self.lowering.mode(self.block), state, make(numbers), value)
        return value

    def number(self, key: str, factor: float = 1.0) -> Value:
        return self.each_state(lambda numbers: numbers[key] * factor)

    def clamped(self, value: Value) -> Value:
        for key, operation in (("low", op.LARGER), ("high", op.SMALLER)):
            value = self.program.emit(operation, value, self.number(key)) if key in self.numbers else value
        return value

    def once(self, key: tuple[Any, ...], make: Callable[[], Any]) -> Any:
        """Blocks with the same numbers and the same input have the same state, so copies can share it."""
        return self.lowering.once(
            (type(self.block.spec), *key) if self.program.share else (self.block, self.channel), make
        )


def _linear(site: Site) -> Value:
    program, block = site.program, site.block
    alone = site.numbers["d"].shape == (1, 1)
    columns = [site.channel] if alone else range(len(site.vectors[0]))

    def row(matrix: str, index: int, values: Callable[[int], Value]) -> list[tuple[Value, Value]]:
        def entry_at(j: int) -> Value:
            return site.each_state(lambda numbers: float(numbers[matrix][index, j]))

        entries = map(entry_at, range(site.numbers[matrix].shape[1]))
        return [(entry, values(j)) for j, entry in enumerate(entries) if entry != 0]

    def given(j: int) -> Value:
        return site.input(columns[j])

    def make_states() -> list[Slot]:
        def update() -> None:
            for index, state in enumerate(states):
                program.update(state, program.total(row("a", index, states.__getitem__) + row("b", index, given)))

        states = [program.state(value) for value in site.numbers["initial"]]
        site.lowering.later.append(update)
        return states

    if alone and len(block.numbers) == 1 and site.numbers["d"].any():
        states = site.once((id(site.numbers), site.input()), make_states)
    else:
        states = site.lowering.once((block, site.channel * alone), make_states)
    index = 0 if alone else site.channel
    return program.total(row("c", index, states.__getitem__) + row("d", index, given))


def _pid(site: Site) -> Value:
    program, error = site.program, site.input()
    kp, ki, kd = site.number("kp"), site.number("ki", site.step), site.number("kd", 1 / site.step)

    def make() -> Value:
        stored, last = program.state(), program.state()
        integral = site.clamped(program.total([(1.0, stored), (ki, error)]))
        output = program.total([(kp, error), (kd, program.minus(error, last)), (1.0, integral)])
        program.update(stored, integral)
        program.update(last, error)
        return site.clamped(output)

    return site.once(
        (error, kp, ki, kd, *(site.number(key) if key in site.numbers else None for key in ("low", "high"))), make
    )


def _delay(site: Site) -> Value:
    longest = max(numbers["delay"] for numbers in site.block.numbers.values())
    recall = site.lowering.delay_line(site.input, longest, site.numbers["initial"])
    return site.each_state(lambda numbers: recall(numbers["delay"]))


def _rate_limit(site: Site) -> Value:
    program, last = site.program, site.program.state(site.numbers["initial"])
    lowest, highest = (program.total([(1.0, last), (1.0, site.number("limit", s * site.step))]) for s in (-1, 1))
    output = program.emit(op.SMALLER, program.emit(op.LARGER, site.input(), lowest), highest)
    program.update(last, output)
    return output


def _quantiser(site: Site) -> Value:
    def rounded(numbers: dict[str, Any]) -> Value:
        rounding, step = site.block.spec.rounding, numbers["step"]
        value = site.program.total([(1.0, site.input()), (1.0, step / 2 if rounding == "nearest" else 0.0)])
        step *= -1 if rounding == "up" else 1
        return site.program.emit(op.FLOOR, value, k=step, m=step)

    return site.each_state(rounded)


def _sorted(program: Program, values: list[Value]) -> list[Value]:
    values = list(values)
    for sweep in range(len(values)):
        for at in range(sweep % 2, len(values) - 1, 2):
            values[at : at + 2] = [
                program.emit(operation, *values[at : at + 2]) for operation in (op.SMALLER, op.LARGER)
            ]
    return values


def _median(program: Program, ordered: list[Value]) -> Value:
    middle = len(ordered) // 2
    return ordered[middle] if len(ordered) % 2 else program.total([(0.5, ordered[middle - 1]), (0.5, ordered[middle])])


def _voter(site: Site) -> Value:
    program, method, values = site.program, site.numbers["method"], site.inputs(site.channel)
    if method == "mean":
        return program.total((1 / len(values), value) for value in values)
    if method == "agreement" and len(values) == 3:
        return site.each_state(lambda n: program.emit(op.VOTE, *values, k=n["tolerance"], m=n["fallback"]))
    ordered = _sorted(program, values)
    if method != "agreement" or len(values) == 1:
        return {"min": ordered[0], "max": ordered[-1]}.get(method, _median(program, ordered))
    result = site.number("fallback")
    for size in range(2, len(values) + 1):
        span, middle = program.minus(ordered[size - 1], ordered[0]), _median(program, ordered[:size])
        for start in range(1, len(values) - size + 1):
            other = program.minus(ordered[start + size - 1], ordered[start])
            middle = program.where(
                program.emit(op.LESS, other, span), _median(program, ordered[start : start + size]), middle
            )
            span = program.emit(op.SMALLER, other, span)
        result = program.where(program.emit(op.LESS, span, site.number("tolerance", size - 1)), middle, result)
    return result


def _monitor(site: Site) -> Value:
    program, spec, channels = site.program, site.block.spec, range(len(site.vectors[0]))
    if isinstance(spec, schema.RangeMonitor):
        values = [site.input(channel) for channel in channels]
        sides = [(program.extreme(op.SMALLER, values), site.number("low"))] if "low" in site.numbers else []
        sides += [(site.number("high"), program.extreme(op.LARGER, values))] if "high" in site.numbers else []
        alarm = program.extreme(op.LARGER, [program.emit(op.LESS, *side) for side in sides])
    elif isinstance(spec, schema.FrozenMonitor):
        changes = [program.minus(site.input(c), site.lowering.previous(site.vectors[0][c])) for c in channels]
        largest = program.extreme(op.LARGER, [program.emit(op.ABSOLUTE, change) for change in changes])
        alarm = program.emit(op.AT_MOST, largest, site.number("tolerance"))
    else:
        ranks = [_sorted(program, site.inputs(channel)) for channel in channels]
        spread = program.extreme(op.LARGER, [program.minus(ordered[-1], ordered[0]) for ordered in ranks])
        alarm = program.emit(op.LESS, site.number("tolerance"), spread)
    if site.number("persistence") != 1:
        stored = program.state()
        in_a_row = program.where(alarm, program.total([(1.0, stored), (1.0, 1.0)]), 0.0)
        program.update(stored, in_a_row)
        alarm = program.emit(op.AT_MOST, site.number("persistence"), in_a_row)
    if spec.latch:
        tripped = program.state()
        alarm = program.emit(op.LARGER, alarm, tripped)
        program.update(tripped, alarm)
    return alarm


def _waveform(spec: schema.Source, numbers: dict[str, Any], times: np.ndarray) -> np.ndarray:
    times = times + 1e-9 if isinstance(spec, schema.Step | schema.Square) else times  # An edge on a step stays on it.
    if isinstance(spec, schema.Profile):
        return np.interp(times % numbers.get("period", np.inf), *np.transpose(numbers["points"]))
    if isinstance(spec, schema.Ramp):
        shape = numbers["slope"] * np.maximum(0, times - numbers["at"])
    elif isinstance(spec, schema.Step):
        shape = numbers["amplitude"] * (times >= numbers["at"])
    else:
        phase = times / numbers["period"] % 1
        shape = numbers["amplitude"] * (
            np.where(phase < 0.5, 1, -1) if isinstance(spec, schema.Square) else np.sin(2 * np.pi * phase)
        )
    return numbers["offset"] + shape


def _source(site: Site) -> Value:
    spec, rate = site.block.spec, site.lowering.diagram.rate
    if isinstance(spec, schema.Noise):
        return site.program.times(site.number("deviation"), site.lowering.noise(f"{site.block.path}:{site.channel}"))
    return site.each_state(lambda numbers: site.lowering.source(lambda steps: _waveform(spec, numbers, steps / rate)))


_BEHAVIOURS: dict[type, Callable[[Site], Value]] = {
    schema.Monitor: _monitor,
    schema.Source: _source,
    schema.Linear: _linear,
    schema.Pid: _pid,
    schema.Gain: lambda site: site.program.times(
        site.each_state(lambda n: site.lowering.tree(n["gain"])), site.input()
    ),
    schema.Delay: _delay,
    schema.Saturation: lambda site: site.clamped(site.input()),
    schema.RateLimit: _rate_limit,
    schema.Quantiser: _quantiser,
    schema.Sum: lambda site: site.program.total((1.0, value) for value in site.inputs(site.channel)),
    schema.Voter: _voter,
    schema.Filter: Site.input,
    schema.Group: Site.input,
}


def healthy_output(lowering: "Lowering", block: Instance, channel: int) -> Value:
    behaviour = next(_BEHAVIOURS[kind] for kind in type(block.spec).__mro__ if kind in _BEHAVIOURS)
    return behaviour(Site(lowering, block, channel))
