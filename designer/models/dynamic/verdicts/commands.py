"""What a diagram's commands mean for its tests: which come once, which repeat, and which blocks they reach."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from designer.language.syntax import Node
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram


class OneOff(NamedTuple):
    """A command that starts once, at `start` seconds. A ramp `lasts`: it goes on in every later window."""

    path: str
    start: float
    lasts: bool


def read_blocks(trees: Iterable[Node]) -> set[int]:
    """The indexes of the blocks whose outputs the trees read."""
    return {node.value[0] for tree in trees for node in tree.walk() if node.op == "signal"}


def upstream(
    diagram: Diagram, trees: Iterable[Node], stop_at: Callable[[Instance], bool] = lambda block: False
) -> list[Instance]:
    """Every block that can move the trees, in the diagram's order."""
    found = read_blocks(trees)
    pending = list(found)
    while pending:
        block = diagram.instances[pending.pop()]
        more = set() if stop_at(block) else read_blocks(block.trees()) - found
        found |= more
        pending += more
    return [diagram.instances[index] for index in sorted(found)]


def one_offs(blocks: Iterable[Instance]) -> list[OneOff]:
    found = []
    for block in blocks:
        spec, numbers = block.spec, block.numbers[0]
        if isinstance(spec, schema.Step | schema.Ramp) and numbers.get("amplitude", numbers.get("slope")):
            found.append(OneOff(block.path, numbers["at"], isinstance(spec, schema.Ramp)))
        elif isinstance(spec, schema.Profile) and "period" not in numbers:
            points = numbers["points"]
            moves = [time for (time, value), (_, following) in zip(points, points[1:]) if value != following]
            found += [OneOff(block.path, max(0.0, time), False) for time in moves[:1]]
    return found


def period(blocks: Iterable[Instance], rate: float, longest: int) -> int:
    """In steps, the slowest repetition of a command or a returning failure that is at most `longest`; else 0."""
    periods = [0]
    for block in blocks:
        if isinstance(block.spec, schema.Source):
            periods.append(round(block.numbers[0].get("period", 0) * rate))
        periods += [repeat for _, repeat in block.spells.values()]
    return max(each for each in periods if each <= longest)
