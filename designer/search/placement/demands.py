"""What a study's objectives and constraints ask of a placement: linear terms, or something of a few guests."""

from collections.abc import Iterable

import numpy as np

from designer.language.errors import StudyError
from designer.language.expression import Expression
from designer.language.schema import names_in
from designer.language.syntax import Node
from designer.search.placement.budgets import MOST_GUESTS
from designer.search.placement.packing import Linear, Packing
from designer.search.placement.recognition import Recognition
from designer.study.axes import decode


class Demands:
    """`objectives` are smaller for better, and None where they are not linear in the hosts in use.

    `linear` constraints are met where they are at most 0. `local` gives the guests behind each other constraint, by
    its index among the study's. Those in neither are `left_out`, for the evaluator. `failures` are the model's
    failure probabilities that the goals read, the objectives' first.
    """

    def __init__(self, recognition: Recognition, packing: Packing, guest_of: dict[str, int]) -> None:
        self.recognition, self.packing, self.guest_of = recognition, packing, guest_of
        problem, model = recognition.problem, recognition.model
        self.hosting, scope = recognition.hosting(packing.base)
        self.option_scopes = [
            recognition.option_scope(self.hosting.hosts[packing.hosts[host]], packing.base, setting)
            for host, setting in zip(packing.host_of.tolist(), packing.settings)
        ]
        each = [self.hosting.amounts(packing.hosts[host], s) for host, s in zip(packing.host_of, self.option_scopes)]
        others = [self.hosting.amounts(name, scope) for name in self.hosting.always_fitted if name not in packing.hosts]
        self.amounts = {
            f"{model.name}.{name}": Linear(sum(other[name] for other in others), np.array([a[name] for a in each]))
            for name in each[0]
        }
        self.objectives = [
            self._linear(Node("neg", (target.tree,)) if objective.maximize else target.tree)
            for objective, target in zip(problem.objectives, problem.targets.values())
        ]
        self.linear: dict[str, Linear] = {}
        self.local: dict[int, list[int]] = {}
        self.left_out: list[str] = []
        self.failures = self._failures(recognition.sources(names_in(problem.targets))[1])
        for index, label in enumerate(problem.limits):
            self._sort(index, label)

    def steering(self) -> tuple[list[list[int]], np.ndarray]:
        """The cut sets, as guests, of the first failure probability that has any; and each option's chance."""
        packing = self.packing
        cuts = next((found for output in self.failures if (found := self.hosting.cut_sets(output))), ())
        as_guests = {
            tuple(sorted({self.guest_of[name] for name in cut})) for cut in cuts if self.guest_of.keys() >= {*cut}
        }
        hosts = [packing.hosts[host] for host in packing.host_of]
        chances = list(map(self.hosting.chance, hosts, self.option_scopes)) if as_guests else [1.0] * len(hosts)
        return [list(cut) for cut in sorted(as_guests)], np.array(chances)

    def _failures(self, outputs: Iterable[str]) -> list[str]:
        return sorted(name for name in outputs if f"{self.recognition.model.name}.{name}" not in self.amounts)

    def _sort(self, index: int, label: str) -> None:
        recognition, packing = self.recognition, self.packing
        if index < len(recognition.problem.constraints):
            constraint = recognition.problem.constraints[label]
            excess = self._linear(Node("+", (constraint.used.tree, Node("neg", (constraint.allowed.tree,)))))
            if excess is not None:
                self.linear[label] = excess
                if constraint.equality:
                    self.linear[f"{label} (from below)"] = Linear(-excess.constant, -excess.weights)
                return
            columns, outputs = recognition.sources(constraint.used.names + constraint.allowed.names)
        else:
            owner = next(name for name in recognition.problem.models if label.startswith(f"{name}."))
            own = label.removeprefix(f"{owner}.")
            capacities = (
                f"{host}.{name}" for host, part in self.hosting.hosts.items() for name in vars(part)["capacity"]
            )
            if owner == recognition.model.name and (own in packing.apart or own in capacities):
                return
            columns, outputs = (set(), {own}) if owner == recognition.model.name else recognition.sources([owner])
        behind = [self.hosting.behind(output) for output in outputs]
        moving = columns.difference(recognition.outer)
        if None not in behind and moving.issubset(packing.columns.tolist()):
            guests = {self.guest_of[name] for names in behind for name in names or () if name in self.guest_of}
            self.local[index] = sorted(guests | {packing.columns.tolist().index(column) for column in moving})
        else:
            self.left_out.append(label)
        if len(self.local.get(index, packing.guests)) > MOST_GUESTS:  # Clauses will not capture it.
            self.failures += self._failures(outputs)

    def _linear(self, node: Node) -> Linear | None:
        recognition, problem = self.recognition, self.recognition.problem
        columns, outputs = recognition.sources(node.names())
        if not outputs and columns.issubset(recognition.outer):
            try:
                scope = problem.evaluator.inputs(node.names(), decode(recognition.space.axes, self.packing.base))
                return Linear(float(Expression(node)(scope)), np.zeros(len(self.packing.host_of)))
            except (StudyError, ValueError):  # a word, or a function that only the evaluator knows
                return None
        if node.op == "name":
            return (
                self._linear(problem.values[node.value].tree)
                if node.value in problem.values
                else self.amounts.get(node.value)
            )
        terms = [term for term in map(self._linear, node.args) if term is not None]
        if len(terms) < len(node.args):
            return None
        if node.op == "+":
            return Linear(sum(term.constant for term in terms), np.sum([term.weights for term in terms], axis=0))
        if node.op == "neg":
            return _times(terms[0], -1.0)
        if node.op == "*" and not terms[0].weights.any():
            return _times(terms[1], terms[0].constant)
        if node.op in ("*", "/") and not terms[1].weights.any() and (factor := terms[1].constant):
            return _times(terms[0], factor if node.op == "*" else 1 / factor)
        return None


def _times(term: Linear, factor: float) -> Linear:
    return Linear(term.constant * factor, term.weights * factor)
