"""What an evaluation needs of a study: its named things, and which reads which."""

from collections.abc import Iterable, Sequence
from typing import Any

from designer.language.expression import Expression
from designer.models.base import Model
from designer.study.evaluation.goals import Constraint
from designer.study.reading.parameters import Attribute, Parameter


class Graph:
    """A node is a parameter, a model or a formula: a value, or an attribute of a catalogue.

    `Problem` fills it in from the file.
    """

    parameters: dict[str, Parameter]
    fixed: dict[str, Any]  # parameters that a setting holds
    values: dict[str, Expression]
    constants: dict[str, Any]  # the values that no design changes
    formulas: dict[str, Expression | Attribute]
    models: dict[str, Model]
    targets: dict[str, Expression]  # the objectives' expressions
    constraints: dict[str, Constraint]
    limits: list[str]  # the labels of the study's constraints, then of the models' own
    reads: dict[str, list[str]]  # each node's nodes
    order: list[str]  # each node after those that it reads

    def node_of(self, name: str) -> str:
        return name if name in self.formulas else name.partition(".")[0]

    def names_read_by(self, node: str) -> Sequence[str]:
        if parameter := self.parameters.get(node):
            return parameter.spec.when.names if parameter.spec.when else ()
        return self.models[node].reads if node in self.models else self.formulas[node].names

    def upstream(self, names: Iterable[str]) -> set[str]:
        """Every node that the names depend on, their own included."""
        found = {self.node_of(name) for name in names}
        for name in reversed(self.order):
            found.update(self.reads[name] if name in found else ())
        return found

    def downstream(self, nodes: Iterable[str]) -> set[str]:
        """Every node that depends on these, themselves included."""
        found = set(nodes)
        found.update(name for name in self.order if not found.isdisjoint(self.reads[name]))
        return found

    def between(self, changed: Iterable[str], names: Iterable[str]) -> list[str]:
        """In order, the nodes that must be worked out again for `names` once the `changed` ones have new values."""
        affected = self.downstream(changed) & self.upstream(names)
        return [node for node in self.order if node in affected]
