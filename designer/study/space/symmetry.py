"""Finds hosts that nothing in the study tells apart, so that swapping them gives the same design."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from designer.language.syntax import Node
from designer.study.axes import Axis
from designer.study.problem import Problem


@dataclass
class Symmetry:
    """`codes[i]` holds the code of each alike host on the axis `columns[i]`."""

    columns: list[int]
    codes: list[np.ndarray]

    def relabel(self, designs: np.ndarray) -> None:
        """Number the hosts in the order of their first use, in place."""
        label = np.full((len(designs), len(self.codes[0])), -1)
        taken = np.zeros(len(designs), int)
        for column, codes in zip(self.columns, self.codes):
            rows, hosts = np.nonzero(designs[:, column, None] == codes)
            new = label[rows, hosts] < 0
            label[rows[new], hosts[new]] = taken[rows[new]]
            taken[rows[new]] += 1
            designs[rows, column] = codes[label[rows, hosts]]


def symmetries(problem: Problem, axes: list[Axis]) -> Iterator[Symmetry]:
    for model in problem.models.values():
        fields, groups = model.interchangeable_hosts()
        uses = [use for each in problem.models.values() for use in each.study_names() if use[1] not in fields]
        elsewhere = {name for name, _ in uses} | {n for each in problem.study_expressions() for n in each.names}
        results: set[str] = set()
        pinned: set[str] = set()
        for field in fields:
            if field.names or field.tree.op == "if":
                _split(field.tree, results, elsewhere, pinned)
            else:
                pinned.add(field.tree.value)
        elsewhere = {name.partition(".")[0] for name in elsewhere}
        free = {axis.name: column for column, axis in enumerate(axes) if axis.kind == "choice" and not axis.fixed}
        free = {name: column for name, column in free.items() if name in results - elsewhere}
        for name in results - free.keys():
            if name not in problem.parameters and name not in problem.constants:
                groups = []  # A value or an attribute names a host, and could name any.
            pinned.add(problem.constants.get(name, ""))
            pinned.update(word for axis in axes if axis.name == name for word in axis.choices)
        pinned.update(problem.parameters[name].resting for name in free if problem.parameters[name].spec.when)
        for group in groups:
            offered: dict[tuple[int, ...], list[str]] = {}
            for host in (host for host in group if host not in pinned):
                offered.setdefault(tuple(at for at in free.values() if host in axes[at].choices), []).append(host)
            for columns, hosts in offered.items():
                if columns and len(hosts) > 1:
                    codes = [np.array([axes[at].choices.index(host) for host in hosts]) for at in columns]
                    yield Symmetry(list(columns), codes)


def _split(node: Node, results: set[str], elsewhere: set[str], words: set[str]) -> None:
    """Sort a host field's names into those that it may yield and those that it only tests."""
    if node.op == "if":
        elsewhere.update(node.args[0].names())
        for branch in node.args[1:]:
            _split(branch, results, elsewhere, words)
    elif node.op in ("name", "word"):
        (results if node.op == "name" else words).add(node.value)
