"""What an evaluation needs of a study: its named things, and which reads which."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from designer.language.expression import Expression
from designer.language.schema import names_in
from designer.models.base import Model
from designer.study.evaluation.goals import Constraint, Objective
from designer.study.reading.parameters import Attribute, Parameter
from designer.study.reading.statistics import Statistic
from designer.study.reading.uncertain import Factor, UncertainSpec


class Graph:
    """A node is a parameter, a model, a statistic, or a formula: a value, a catalogue's attribute or a factor.

    `Problem` fills it in from the file.
    """

    parameters: dict[str, Parameter]
    fixed: dict[str, Any]  # parameters that a setting holds
    values: dict[str, Expression]
    constants: dict[str, Any]  # the values that no design changes
    formulas: dict[str, Expression | Attribute]
    models: dict[str, Model]
    objectives: list[Objective]
    targets: dict[str, Expression]  # the objectives' expressions
    constraints: dict[str, Constraint]
    limits: list[str]  # the labels of the study's constraints, then of the models' own
    statistics: dict[str, Statistic]
    uncertain: dict[str, UncertainSpec]  # by value
    factors: dict[str, Factor]  # each is 1 in `constants`
    draws: int
    reads: dict[str, list[str]]  # each node's nodes
    order: list[str]  # each node after those that it reads

    def node_of(self, name: str) -> str:
        return name if name in self.formulas or name in self.statistics else name.partition(".")[0]

    def names_read_by(self, node: str) -> Sequence[str]:
        if parameter := self.parameters.get(node):
            return parameter.spec.when.names if parameter.spec.when else ()
        if statistic := self.statistics.get(node):
            return names_in(statistic.expressions()) + self.distribution_names
        if factor := self.factors.get(node):
            return names_in(factor.probabilities)
        return self.models[node].reads if node in self.models else self.formulas[node].names

    def upstream(self, names: Iterable[str]) -> set[str]:
        """Every node that the names depend on, their own included."""
        found = {self.node_of(name) for name in names}
        for name in reversed(self.order):
            found.update(self.reads[name] if name in found else ())
        return found & self.reads.keys()  # A constant such as pi is no node.

    def downstream(self, nodes: Iterable[str]) -> set[str]:
        """Every node that depends on these, themselves included."""
        found = set(nodes)
        found.update(name for name in self.order if not found.isdisjoint(self.reads[name]))
        return found

    def between(self, changed: Iterable[str], names: Iterable[str]) -> list[str]:
        """In order, the nodes that must be worked out again for `names` once the `changed` ones have new values."""
        affected = self.downstream(changed) & self.upstream(names)
        return [node for node in self.order if node in affected]

    @cached_property
    def distribution_names(self) -> tuple[str, ...]:
        return names_in([self.uncertain, [factor.error_factor for factor in self.factors.values()]])

    def uncertain_inputs(self) -> dict[str, str]:
        """Each input's name, with its label for the reader."""
        deviates = {name: name for model in self.models.values() for name in model.deviates}
        return {name: name for name in self.uncertain} | {n: each.label for n, each in self.factors.items()} | deviates

    def varying(self, names: Iterable[str], unsummed: bool = False) -> list[str]:
        """In order, the nodes that the names need and that differ from draw to draw.

        A statistic is the same in every draw. With `unsummed`, a mean or a percentile varies as its argument does.
        """
        summed = {name for name, each in self.statistics.items() if not unsummed or each.function == "chance"}
        needed = {self.node_of(name) for name in names} - summed
        for node in reversed(self.order):
            if node in needed and node not in self.uncertain:
                needed.update(set(self.reads[node]) - summed)
        varies = {*self.uncertain, *self.factors, *(name for name, model in self.models.items() if model.deviates)}
        varies.update(node for node in self.order if node not in summed and not varies.isdisjoint(self.reads[node]))
        return [node for node in self.order if node in needed and node in varies]

    def simulated(self, names: Iterable[str], unsummed: bool = False) -> dict[str, list[str]]:
        """The models that must be run again for each draw of these names, with the inputs that make it so."""
        varying = self.varying(names, unsummed)
        inputs = {node: self.models[node].simulated_inputs() for node in varying if node in self.models}
        drawn = {node: [name for name in each if self.node_of(name) in varying] for node, each in inputs.items()}
        return {node: names for node, names in drawn.items() if names}
