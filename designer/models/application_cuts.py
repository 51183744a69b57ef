"""The small sets of applications whose loss fails a system. They steer a placement, and give no figure."""

import itertools
from collections.abc import Collection, Mapping

from designer.language.syntax import Node

LARGEST = 3
MOST_SETS = 3000

Cuts = set[frozenset[str]]


def application_cuts(trees: Mapping[str, Node], system: str, applications: Collection[str]) -> list[frozenset[str]]:
    """`trees` hold each system's success logic, with its conditions resolved. Every other part is taken to work."""
    known: dict[str, Cuts] = {name: {frozenset([name])} for name in applications}

    def cuts(node: Node) -> Cuts:
        if node.op == "name" and node.value in trees and node.value not in known:
            known[node.value] = cuts(trees[node.value])
        if node.op not in ("and", "or", "at_least"):
            return known.get(node.value, set()) if node.op == "name" else set()
        fatal = len(node.args) - {"and": len(node.args), "or": 1}.get(node.op, node.value) + 1
        losing: list[Cuts] = [{frozenset()}, *(set() for _ in range(fatal))]  # the ways to lose so many operands
        for operand in map(cuts, node.args):
            for count in range(fatal, 0, -1):
                joined = (one | other for one, other in itertools.product(losing[count - 1], operand))
                losing[count].update(each for each in joined if len(each) <= LARGEST)
                if len(losing[count]) > MOST_SETS:
                    losing[count] = set(_in_order(losing[count])[:MOST_SETS])
        return losing[-1]

    found = cuts(Node("name", value=system))
    return [cut for cut in _in_order(found) if cut and not any(map(found.__contains__, _parts_of(cut)))]


def _in_order(cuts: Cuts) -> list[frozenset[str]]:
    return sorted(cuts, key=lambda cut: (len(cut), sorted(cut)))


def _parts_of(cut: frozenset[str]) -> list[frozenset[str]]:
    return [frozenset(part) for size in range(1, len(cut)) for part in itertools.combinations(cut, size)]
