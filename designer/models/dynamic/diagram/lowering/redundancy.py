"""What voters and monitors do in one step, as instructions."""

from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.lowering.builder import Site
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Program, Value


def _sorted(program: Program, values: list[Value]) -> list[Value]:
    """Odd-even transposition: a fixed network of exchanges, as lanes cannot branch."""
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


def voter(site: Site) -> Value:
    program, method, values = site.program, site.numbers["method"], site.inputs(site.channel)
    if method == "mean":
        return program.total((1 / len(values), value) for value in values)
    if method == "agreement" and len(values) == 3:
        return site.each_state(lambda n: program.emit(op.VOTE, *values, k=n["tolerance"], m=n["fallback"]))
    ordered = _sorted(program, values)
    if method != "agreement" or len(values) == 1:
        return {"min": ordered[0], "max": ordered[-1]}.get(method, _median(program, ordered))
    # Of each size the tightest group is a run of neighbours. A larger group that agrees overrides a smaller one.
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


def monitor(site: Site) -> Value:
    program, spec, channels = site.program, site.block.spec, range(len(site.vectors[0]))
    if isinstance(spec, schema.RangeMonitor):
        values = [site.input(channel) for channel in channels]
        sides = [(program.extreme(op.SMALLER, values), site.number("low"))] if "low" in site.numbers else []
        sides += [(site.number("high"), program.extreme(op.LARGER, values))] if "high" in site.numbers else []
        alarm = program.extreme(op.LARGER, [program.emit(op.LESS, *side) for side in sides])
    elif isinstance(spec, schema.FrozenMonitor):
        changes = [program.minus(site.input(c), site.builder.previous(site.vectors[0][c])) for c in channels]
        largest = program.extreme(op.LARGER, [program.emit(op.ABSOLUTE, change) for change in changes])
        alarm = program.emit(op.AT_MOST, largest, site.number("tolerance"))
    else:
        ranks = [_sorted(program, site.inputs(channel)) for channel in channels]
        spread = program.extreme(op.LARGER, [program.minus(ordered[-1], ordered[0]) for ordered in ranks])
        alarm = program.emit(op.LESS, site.number("tolerance"), spread)
    if site.number("persistence") != 1:
        stored = program.state()
        in_a_row = program.where(alarm, program.plus(stored, 1.0), 0.0)
        site.update(stored, in_a_row)
        alarm = program.emit(op.AT_MOST, site.number("persistence"), in_a_row)
    if site.block in site.builder.trips:
        steps_left = site.builder.trips[site.block][0]
        alarm = program.where(steps_left, 1.0, alarm)
        site.update(steps_left, program.emit(op.LARGER, program.minus(steps_left, 1.0), 0.0))
    if spec.latch:
        tripped = program.state()
        alarm = program.emit(op.LARGER, alarm, tripped)
        site.update(tripped, alarm)
    return alarm
