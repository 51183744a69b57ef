"""What each kind of healthy block does in one step, as instructions."""

from collections.abc import Callable
from typing import Any

from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.lowering import commands, plants, redundancy
from designer.models.dynamic.diagram.lowering.builder import Site
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Value

_LIMITS = (("low", op.LARGER, min), ("high", op.SMALLER, max))


def _clamped(site: Site, value: Value, allow_zero: bool = False) -> Value:
    for key, operation, wider in _LIMITS:
        if key in site.numbers:
            limit = site.each_state(lambda numbers: wider(numbers[key], 0.0) if allow_zero else numbers[key])  # noqa: B023
            value = site.program.emit(operation, value, limit)
    return value


def _pid(site: Site) -> Value:
    program, error = site.program, site.input()
    kp, ki, kd = (
        site.number("kp"),
        site.number("ki", site.step),
        site.number("kd", site.builder.rate / site.block.stride),
    )

    def make() -> Value:
        stored, last_error = site.state(), program.state()
        # The integral starts at 0, and limits that exclude 0 must not push it away from there.
        integral = _clamped(site, program.total([(1.0, stored), (ki, error)]), allow_zero=True)
        output = program.total([(kp, error), (kd, program.minus(error, last_error)), (1.0, integral)])
        site.update(stored, integral)
        site.update(last_error, error)
        return _clamped(site, output)

    limits = (site.number(key) if key in site.numbers else None for key in ("low", "high"))
    return site.once((error, kp, ki, kd, *limits), make)


def _gain(site: Site) -> Value:
    return site.program.times(site.each_state(lambda numbers: site.builder.tree(numbers["gain"])), site.input())


def _delay(site: Site) -> Value:
    longest = max(numbers["delay"] for numbers in site.block.numbers.values())
    recall = site.builder.delay_line(site.input, longest, site.numbers["initial"])
    return site.each_state(lambda numbers: recall(numbers["delay"]))


def _rate_limit(site: Site) -> Value:
    program, last = site.program, site.program.state(site.numbers["initial"])
    lowest, highest = (program.plus(last, site.number("limit", sign * site.step)) for sign in (-1, 1))
    output = program.emit(op.SMALLER, program.emit(op.LARGER, site.input(), lowest), highest)
    site.update(last, output)
    return output


def _quantiser(site: Site) -> Value:
    def rounded(numbers: dict[str, Any]) -> Value:
        rounding, step = site.block.spec.rounding, numbers["step"]
        value = site.program.plus(site.input(), step / 2 if rounding == "nearest" else 0.0)
        step *= -1 if rounding == "up" else 1  # ceil(x) is -floor(-x).
        return site.program.emit(op.FLOOR, value, k=step, m=step)

    return site.each_state(rounded)


def _lookup(site: Site) -> Value:
    row, column = (site.input(), 0.0) if site.block.spec.points else (site.input(0), site.input(1))
    return site.each_state(lambda n: site.program.look_up(row, column, n["rows"], n["columns"], n["table"]))


_BEHAVIOURS: dict[type, Callable[[Site], Value]] = {
    schema.Monitor: redundancy.monitor,
    schema.Voter: redundancy.voter,
    schema.Source: commands.command,
    schema.Linear: plants.linear,
    schema.Ode: plants.ode,
    schema.Fmu: plants.unit,
    schema.Pid: _pid,
    schema.Gain: _gain,
    schema.Delay: _delay,
    schema.Saturation: lambda site: _clamped(site, site.input()),
    schema.RateLimit: _rate_limit,
    schema.Quantiser: _quantiser,
    schema.Lookup: _lookup,
    schema.Sum: lambda site: site.program.total((1.0, value) for value in site.inputs(site.channel)),
    schema.Filter: Site.input,
    schema.Group: Site.input,
}
BEHAVIOURS = {
    kind: next(_BEHAVIOURS[base] for base in kind.__mro__ if base in _BEHAVIOURS) for kind in schema.BLOCKS.values()
}
