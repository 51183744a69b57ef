"""Finds the fields of a diagram that no design can use. Each is more likely a slip than a wish."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from designer.language.expression import Expression
from designer.language.schema import expressions_in, names_in
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.fields import Block, Mode, Part

Listed = Callable[[Expression], set[Any] | None]  # all that an expression gives over the designs, where that is known
_NO_EFFECT = {"gain": 1, "bias": 0, "slope": 0, "amplitude": 0, "deviation": 0}


def unused_fields(spec: schema.DiagramSpec, blocks: Sequence[Block], possible_values: Listed) -> Iterator[str]:
    def possible(expression: Expression) -> set[Any] | None:
        if expression.text in getattr(expression, "allowed", ()):
            return {expression.text}
        return possible_values(expression) if expression.names else {expression({})} if expression.is_plain else None

    holders: list[Any] = [spec, *spec.groups.values(), *(block for block in blocks if isinstance(block, schema.Group))]
    named = [(name, block) for holder in holders for name, block in holder.blocks.items()]
    written = [e.text for e in expressions_in([spec]) if e.names]
    written += [str(mode.set) for block in blocks for mode in block.failures.values() if mode.set]
    read = {
        word for text in [*written, *names_in(spec)] for word in re.split(r"[.\[]", text) + re.findall(r"\w+", text)
    }
    for name in spec.groups.keys() - {vars(block).get("use") for block in blocks}:
        yield f"{spec.place('groups', name)}: no block uses this group. Place it with `use: {name}`."
    chosen = [possible(block.host) for block in blocks if block.host is not None]
    for name in spec.hosts if None not in chosen else ():
        if not any(name in hosts for hosts in chosen if hosts):
            yield f"{spec.place('hosts', name)}: no block has this `host`, so its failures and cost never count."
    for host in spec.hosts.values():
        yield from _idle_modes(host)
    # What a group is given `with` may stand for copies too.
    replicated = {name for name, block in named if block.copies is not None}
    replicated |= {name for block in blocks for name in vars(block).get("arguments", ())}
    for name, block in named:
        yield from _idle_modes(block)
        yield from _idle_fields(block, possible)
        yield from _dead_ends(block, replicated)
        if name not in read and isinstance(block, schema.Monitor):
            yield f"{block.place()}: nothing reads this monitor, so a trip does nothing. Use it in a `shutdown`."
        elif name not in read and block.failures:
            yield f"{block.place()}: nothing reads '{name}', so its failures can do no harm. Check the wiring."
        for key in vars(block).get("arguments", {}).keys() - read:
            yield f"{block.place('with', key)}: nothing in the group reads '{key}'. Check its spelling."
    yield from _never_handled(spec, named)


def _idle_modes(part: Part) -> Iterator[str]:
    led_to = {target for mode in part.failures.values() for target in mode.then}
    for name, mode in part.failures.items():
        if "handled" in mode.model_fields_set and mode.coverage is None:
            yield f"{mode.place('handled')}: without `coverage` no failure is handled. Add it."
        if mode.rate.constant == 0 and name not in led_to:
            yield f"{mode.place('rate')}: the rate is 0 and no `then` leads here, so this mode never occurs."
        if _is_above(mode.low, mode.high):
            yield f"{mode.place('low')}: `low` is above `high`. Swap them."
        if key := _harmless_field(mode):
            yield f"{mode.place(key)}: with this `{key}` the failure changes nothing. Check it."


def _is_above(one: Expression | None, other: Expression | None, or_equal: bool = False) -> bool:
    if one is None or other is None or one.constant is None or other.constant is None:
        return False
    return one.constant > other.constant or (or_equal and one.constant == other.constant)


def _dead_ends(block: Block, replicated: set[str]) -> Iterator[str]:
    """Fields with which a block passes nothing on, or adds no redundancy."""
    if isinstance(block, schema.RateLimit) and block.limit.constant == 0:
        yield f"{block.place('limit')}: with a limit of 0 the output never moves. Check it."
    if type(block) in (schema.Saturation, schema.Pid) and _is_above(vars(block)["low"], vars(block)["high"], True):
        yield f"{block.place('low')}: `low` is not below `high`, so the output never moves. Is a minus sign missing?"
    if block.shutdown is not None and block.shutdown.constant:
        yield f"{block.place('shutdown')}: this always holds, so the output is always 0. Give it a monitor's signal."
    if isinstance(block, schema.Voter | schema.ComparisonMonitor):
        trees = [each.tree for each in block.inputs if each.names]
        if len(set(trees)) < len(trees):
            yield f"{block.place('inputs')}: one signal is listed twice, and so counts twice. Check the names."
        is_lone_name = len(block.inputs) == 1 and trees and trees[0].op == "name"
        if isinstance(block, schema.Voter) and is_lone_name and replicated.isdisjoint(trees[0].value.split(".")):
            yield f"{block.place('inputs')}: this is one signal, so nothing is voted on. Name a block with `copies`."


def _harmless_field(mode: Mode) -> str | None:
    given = ((key, getattr(mode, key)) for key in _NO_EFFECT)
    return next((key for key, value in given if value is not None and value.constant == _NO_EFFECT[key]), None)


def _idle_fields(block: Block, possible: Listed) -> Iterator[str]:
    given = block.model_fields_set
    for key in ("when", "copies"):
        field = getattr(block, key)
        never = field is not None and field.names and possible(field) == {0}
        # Without a parameter in it, it is a switch for --set.
        if never and any(len(possible(field.part(n)) or ()) > 1 for n in field.tree.walk() if n.op == "name"):
            yield f"{block.place(key)}: this is 0 in every design, so the block never exists."
    if isinstance(block, schema.Voter) and "agreement" not in (possible(block.method) or {"agreement"}):
        for key in sorted(given & {"tolerance", "fallback"}):
            yield f"{block.place(key)}: only `method: agreement` uses `{key}`. Set the method, or remove this."
    if isinstance(block, schema.Pid) and not given & {"kp", "ki", "kd"}:
        yield f"{block.place()}: this has no gain, so it ignores its input. Give `kp`, `ki` or `kd`."
    if isinstance(block, schema.Delay) and "initial" in given and block.delay.constant == 0:
        yield f"{block.place('initial')}: with no delay the input arrives at once, so `initial` is never seen."
    if isinstance(block, schema.Linear) and block.files and not block.runs_code:
        yield f"{block.place('files')}: only a `system` from a Python file uses `files`."
    if isinstance(block, schema.Ode) and block.states:
        read = names_in([equation.derivative for equation in block.states.values()])
        for key in ("input", "set"):
            for name in (name for name in getattr(block, key) or () if name not in read):
                yield f"{block.place(key, name)}: no derivative reads '{name}'. Check its spelling."
    if isinstance(block, schema.Profile) and block.period is not None:
        period, last = block.period.constant, block.points[-1][0].constant
        if period is not None and last is not None and last > period:
            yield f"{block.place('period')}: the profile starts again before its last point. Lengthen the period."
    if isinstance(block.outputs, list) and len(set(block.outputs)) < len(block.outputs):
        yield f"{block.place('outputs')}: two channels have one name, so only the first can be read. Rename one."


def _never_handled(spec: schema.DiagramSpec, named: list[tuple[str, Block]]) -> Iterator[str]:
    def covered(part: Part) -> bool:
        return any(mode.coverage is not None for mode in part.failures.values())

    hosts_covered = any(map(covered, spec.hosts.values()))
    can_be = {name for name, block in named if covered(block) or (block.host is not None and hosts_covered)}
    never = {name for name, _ in named} - can_be
    for expression in expressions_in(spec):
        for node in expression.tree.walk() if not expression.is_plain else ():
            if node.op == "call" and node.value == "handled" and node.args[0].op == "name":
                name = node.args[0].value.rpartition(".")[2].partition("[")[0]
                if name in never:
                    yield f"{expression.place}: no mode of '{name}' has a `coverage`, so handled() is always 0."
