"""The monitors that noise reaches, each as signals that must stay between limits."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.verdicts.commands import upstream


class Watch(NamedTuple):
    """`sizes` marks the signals whose absolute value the monitor reads. `noises` are the blocks that reach it."""

    monitor: Instance
    signals: list[Node]
    sizes: np.ndarray
    noises: list[Instance]

    @property
    def is_frozen(self) -> bool:
        return isinstance(self.monitor.spec, schema.FrozenMonitor)

    def numbers(self, state: int = 0) -> dict[str, float]:
        return self.monitor.numbers.get(state, self.monitor.numbers[0])

    def persistence(self, state: int = 0) -> int:
        return round(self.numbers(state)["persistence"])

    def margins(self, values: np.ndarray, state: int = 0) -> np.ndarray:
        """From (..., signals) to (..., 2, signals): the room up to the high limit and down to the low one."""
        numbers = self.numbers(state)
        high = numbers.get("high", numbers.get("tolerance", math.inf))
        low = np.where(self.sizes, -high, numbers.get("low", -math.inf))
        return np.stack([high - values, values - low], axis=-2)

    def alarms(self, values: np.ndarray, state: int = 0) -> np.ndarray:
        """From (..., samples, signals) to (..., samples), before persistence. What is undefined counts as an alarm."""
        if self.is_frozen:
            return np.abs(np.diff(values, axis=-2)).max(axis=-1) <= self.numbers(state)["tolerance"]
        return ~(self.margins(values, state).min(axis=(-2, -1)) >= 0)


def _is_monitor(block: Instance) -> bool:
    return isinstance(block.spec, schema.Monitor)


def _feeding(diagram: Diagram, monitor: Instance) -> list[Instance]:
    """Noise does not pass through another monitor, whose false trips are events of their own."""
    return upstream(diagram, [node for vector in monitor.inputs or () for node in vector], _is_monitor)


def watches(diagram: Diagram) -> list[Watch]:
    sounding = {block for block in diagram.blocks if isinstance(block.spec, schema.Noise) and _sounds(block)}
    found = []
    for monitor in filter(_is_monitor, diagram.blocks if sounding else ()):
        noises = [block for block in _feeding(diagram, monitor) if block in sounding]
        if noises and (signals := list(_signals(diagram, monitor))):
            found.append(Watch(monitor, [node for node, _ in signals], np.array([size for _, size in signals]), noises))
    return found


def _sounds(noise: Instance) -> bool:
    return any(numbers["deviation"] > 0 for numbers in noise.numbers.values())


def _signals(diagram: Diagram, monitor: Instance) -> Iterator[tuple[Node, bool]]:
    vectors = monitor.inputs or []
    if isinstance(monitor.spec, schema.ComparisonMonitor):
        for one, other in itertools.combinations(vectors, 2):
            yield from ((Node("+", (a, Node("neg", (b,)))), True) for a, b in zip(one, other))
        return
    # abs() is no linear block, but a high limit on it is two limits on what is inside.
    two_sided = all("high" in each and each.get("low", 0) <= 0 for each in monitor.numbers.values())
    for node in vectors[0]:
        inside = _inside_abs(diagram, node) if two_sided else None
        yield inside or node, inside is not None


def _inside_abs(diagram: Diagram, node: Node) -> Node | None:
    while node.op == "signal":
        block, channel = diagram.instances[node.value[0]], node.value[1]
        is_plain = type(block.spec) in (schema.Filter, schema.Group) and block.stride == 1
        if not is_plain or block.states or block.host or block.shutdown or not block.inputs:
            return None
        node = block.inputs[0][channel if isinstance(channel, int) else (block.channels or []).index(channel)]
    return node.args[0] if node.op == "call" and node.value == "abs" else None


def noisy_shutdowns(diagram: Diagram) -> Iterator[Instance]:
    """Blocks that noise can shut down with no monitor between."""
    sounding = {block for block in diagram.blocks if isinstance(block.spec, schema.Noise) and _sounds(block)}
    for block in diagram.blocks if sounding else ():
        if block.shutdown is not None and not sounding.isdisjoint(upstream(diagram, [block.shutdown], _is_monitor)):
            yield block


def counting_monitors(diagram: Diagram, found: list[Watch]) -> Iterator[tuple[Instance, Instance]]:
    """Each monitor that needs several alarms in a row from a noisy one that does not latch, with that one."""
    passing = {watch.monitor for watch in found if not watch.monitor.spec.latch}
    for monitor in filter(_is_monitor, diagram.blocks if passing else ()):
        if monitor.numbers[0]["persistence"] > 1 and not isinstance(monitor.spec, schema.FrozenMonitor):
            yield from ((monitor, block) for block in _feeding(diagram, monitor) if block in passing)
