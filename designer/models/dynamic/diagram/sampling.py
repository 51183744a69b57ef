"""Warns of what a simulation in fixed steps gets wrong: commands too short to be seen, and loops with no controller."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from designer.language.errors import listing
from designer.language.schema import names_in
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.instances import Instance

_MEMORYLESS = (schema.Filter, schema.Gain, schema.Sum, schema.Group, schema.Saturation, schema.Lookup, schema.Linear)
_SLACK = 1e-6  # of a step
_EXAMPLE = "{kind: ode, states: {x: {derivative: v}, v: {derivative: -x}}}"


def lost_commands(blocks: Sequence[Instance], rate: float) -> Iterator[str]:
    edges: dict[int, tuple[Instance, float]] = {}  # by the step at which it is first seen
    for block in (block for block in blocks if isinstance(block.spec, schema.Source)):
        step = block.stride / rate
        remedy = f"a step of {step:g} s, so the simulation misses or distorts it. Raise `sample_rate`."
        for numbers in block.numbers.values():
            # A square wave of two steps alternates, but a sine of two steps is 0 at every one.
            if numbers.get("period", np.inf) / step < 2 + (_SLACK if type(block.spec) is schema.Sine else -_SLACK):
                yield f"half the period of '{block.path}' is too short for {remedy}"
            elif (at := _short_pulse(numbers.get("points", ()), step)) is not None:
                yield f"the pulse of '{block.path}' at {at:g} s is shorter than {remedy}"
        if type(block.spec) is schema.Step:
            at = block.numbers[0]["at"]
            other, other_at = edges.setdefault(int(np.ceil(at * rate - _SLACK)), (block, at))
            if abs(other_at - at) * rate > _SLACK and other.spec is not block.spec:
                yield f"the time between '{other.path}' and '{block.path}' is shorter than {remedy}"


def outlasting(parts: Sequence[Instance], window: int, rate: float) -> Iterator[str]:
    """Times that no window outlasts, as when milliseconds were meant. `window` is in steps."""
    for part in parts:
        numbers = part.numbers.get(0, {})
        lengths = {
            "the sample time": part.stride if vars(part.spec).get("sample_time") else 0,
            "the delay": numbers.get("delay", 0),
            "the persistence": (numbers.get("persistence", 1) - 1) * part.stride,
        }
        for what, steps in lengths.items():
            if steps >= window > 1:
                yield (
                    f"{what} of '{part.path}' is not over within the window of {window / rate:g} s, so no single "
                    "failure gets through it. Check its unit, or lengthen `window`."
                )


def _short_pulse(points: Sequence[tuple[float, float]], step: float) -> float | None:
    """The time of a point from which the profile goes one way and comes at least half way back within a step."""
    for at, (start, level) in enumerate(points):
        furthest = 0.0
        for time, value in points[at + 1 :]:
            if time - start >= step * (1 - _SLACK):
                break
            if furthest and (value - level) / furthest <= 0.5:
                return start
            furthest = max(furthest, value - level, key=abs)
    return None


def stepped_loops(instances: Sequence[Instance], blocks: Sequence[Instance], rate: float) -> Iterator[str]:
    """Each continuous block holds its input over a step. In a loop of them, that is a delay which nobody built.

    A loop through a block that can fail or has a `sample_time` is taken for a real digital controller's. Between two
    integrators only a `sample_time` says so, since they have no damping of their own to hide the delay.
    """
    continuous = [block for block in blocks if _is_continuous(block)]
    feeders = {block: _feeders(block, instances) for block in continuous}
    for block in filter(_is_integrator, continuous):
        feeders[block] |= set(filter(_is_integrator, _feeders(block, instances, may_fail=True)))
    reach = {block: _closure(block, feeders) for block in continuous}
    said: set[int] = set()
    for block in continuous:
        loop = [other for other in continuous if other in reach[block] and block in reach[other]]
        if not loop or loop[0] is not block or id(block.spec) in said:
            continue
        said.add(id(block.spec))
        if len(loop) > 1:
            yield (
                f"{listing(repr(each.path) for each in loop)} are continuous and wired in a loop, but each holds its "
                f"input over a step. That delays each link by {0.5 / rate:g} s, and can make a swing grow. If they "
                f"are one plant, write them as one block: {_as_ode(loop, instances)}. If a digital controller lies "
                "between them, give it a block with a `sample_time`."
            )
        elif _reads_itself(block) and (type(block.spec) is schema.Ode or _is_integrator(block)):
            yield (
                f"'{block.path}' reads its own output, which is held over each step, and so is {0.5 / rate:g} s late. "
                f"If that is part of the plant, read the states by name: {_as_ode(loop, instances)}. If it is a "
                "digital controller, give it a block of its own."
            )


def _is_continuous(block: Instance) -> bool:
    numbers = block.numbers[0]
    if block.stride > 1 or type(block.spec) not in (schema.Linear, schema.Ode, schema.Fmu):
        return False
    if type(block.spec) is schema.Linear:
        return numbers["continuous"] is not None and len(numbers["a"]) > 0
    return not ("system" in numbers and numbers["system"].discrete)


def _is_integrator(block: Instance) -> bool:
    return (
        "continuous" in block.numbers[0] and not block.numbers[0]["continuous"][:, : len(block.numbers[0]["a"])].any()
    )


def _read_at_once(block: Instance) -> Iterator[int]:
    pending = [node for vector in block.inputs or () for node in vector]
    pending += [*block.numbers[0].get("derivatives", ()), *filter(None, [block.numbers[0].get("gain")])]
    for node in pending:
        if node.op == "signal":
            yield node.value[0]
        elif node.value != "previous":
            pending += node.args


def _reads_itself(block: Instance) -> bool:
    return block.index in _read_at_once(block)


def _is_wire(block: Instance, may_fail: bool = False) -> bool:
    if type(block.spec) not in _MEMORYLESS or len(block.numbers[0].get("a", ())):
        return False
    is_sampled = any(vars(each.spec).get("sample_time") for each in block.lineage())
    return not is_sampled and (may_fail or not (block.states or block.host))


def _feeders(block: Instance, instances: Sequence[Instance], may_fail: bool = False) -> set[Instance]:
    """The continuous blocks that reach its input through nothing but arithmetic."""
    found, seen, pending = set(), set(), list(_read_at_once(block))
    while pending:
        if (other := instances[pending.pop()]) not in seen:
            seen.add(other)
            if _is_continuous(other):
                found.add(other)
            elif _is_wire(other, may_fail):
                pending += _read_at_once(other)
    return found


def _closure(block: Instance, feeders: dict[Instance, set[Instance]]) -> set[Instance]:
    found, pending = set(), list(feeders[block])
    while pending:
        if (other := pending.pop()) not in found:
            found.add(other)
            pending += feeders[other]
    return found


def _as_ode(loop: list[Instance], instances: Sequence[Instance]) -> str:
    """The loop's own equations, where it is made of plain transfer functions; else an example.

    In their observable form a block's first state is its output, and so takes the block's name.
    """
    inputs = [_input_text(block, loop, instances) for block in loop if _is_plain(block, instances[0])]
    if len(inputs) < len(loop) or None in inputs:
        return f"for example {_EXAMPLE}"
    states = []
    for block, given in zip(loop, inputs):
        numbers = block.numbers[0]
        names = [block.path, *(f"{block.path}_{at + 1}" for at in range(1, len(numbers["a"])))]
        for name, row, initial in zip(names, numbers["continuous"].tolist(), numbers["initial"]):
            terms = [_scaled(factor, str(term)) for factor, term in zip(row, [*names, given]) if factor]
            derivative = " + ".join(terms) or "0"
            derivative = f'"{derivative}"' if "," in derivative else derivative
            states.append(f"{name}: {{derivative: {derivative}" + f", initial: {initial:.12g}" * bool(initial) + "}")
    return "{kind: ode, states: {" + ", ".join(states) + "}}"


def _is_plain(block: Instance, root: Instance) -> bool:
    """Its coefficients are the same in every design, so a search gives this warning once."""
    spec = block.spec
    if type(spec) is not schema.Linear or spec.numerator is None or block.parent is not root or block.copy:
        return False
    fixed = not names_in([spec.numerator, spec.denominator, spec.initial])
    return fixed and len(block.channels or ()) == 1 and not block.numbers[0]["d"].any()


def _input_text(block: Instance, loop: list[Instance], instances: Sequence[Instance]) -> str | None:
    """As the study wrote it, with the expression blocks on the loop put in. None if another kind lies there."""
    expression = next(iter(block.spec.input.values()))
    text = expression.text or f"{expression.constant:.12g}"
    for other in {instances[index] for index in _read_at_once(block)}.difference(loop):
        if _is_wire(other) and not _feeders(other, instances).isdisjoint(loop):
            plain = type(other.spec) is schema.Filter and other.path in expression.names and len(other.spec.input) == 1
            if not plain or (inner := _input_text(other, loop, instances)) is None:
                return None
            text = re.sub(rf"(?<![\w.]){re.escape(other.path)}(?![\w.(])", f"({inner})", text)
    return text


def _scaled(factor: float, term: str) -> str:
    return term if factor == 1 else f"{factor:.12g} * " + (term if term.isidentifier() else f"({term})")
