"""Finds placement in a study: which parameters choose hosts, and what the hosts can hold."""

import contextlib
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError
from designer.language.expression import Expression
from designer.language.schema import Spec, Word, expressions_in, names_in
from designer.language.syntax import Node
from designer.models.base import Model
from designer.models.hosting import Hosting, Placing
from designer.search.placement.packing import Packing
from designer.study.axes import decode
from designer.study.space.designs import Space

MOST_OPTIONS = 16  # of one host
_NO_BEARING_ON_FAILURE = ("description", "capacity", "cost", "mass", "power")


def outcomes_and_tests(node: Node) -> tuple[list[str], list[str]]:
    """The names that a host field may yield, and those that it only reads on the way."""
    if node.op != "if":
        return ([node.value], []) if node.op == "name" else ([], list(node.names()))
    branches = [outcomes_and_tests(branch) for branch in node.args[1:]]
    tested = [*node.args[0].names(), *(name for _, names in branches for name in names)]
    return [name for names, _ in branches for name in names], tested


def host_columns(space: Space, model: Model) -> list[int]:
    """The varied parameters whose choice is a host of this model."""
    fields = [field for field in model.interchangeable_hosts()[0] if field.names]
    names = {name for field in fields for name in outcomes_and_tests(field.tree)[0]}
    return [at for at in space.varied if space.axes[at].name in names and space.axes[at].kind == "choice"]


class Recognition:
    """Sorts the varied parameters by what reads them.

    `movable` choose a host and do nothing else in the model. `private` describe one host, and nothing else reads them.
    The rest are `outer`: each setting of them gives a packing problem of its own.
    """

    def __init__(self, space: Space, model: Model) -> None:
        self.space, self.problem, self.model = space, space.problem, model
        hosting = self.hosting(space.encode({}))[0]
        fields = [field for field in model.interchangeable_hosts()[0] if field.names]
        choosing = host_columns(space, model)
        offered = {host for at in choosing for host in space.axes[at].choices}
        anonymous = offered & hosting.hosts.keys() - {*hosting.named, *hosting.always_fitted}
        owner = {id(each): host for host in anonymous for each in expressions_in(hosting.hosts[host])}
        readers: dict[int, set[str]] = defaultdict(set)  # the hosts that read a column; "" is anything else
        indirect = [name for name in space.conditional for name in self.problem.names_read_by(name)]
        for field in fields:
            yielded, tested = outcomes_and_tests(field.tree)
            indirect += [*tested, *(name for name in yielded if space.column.get(name) not in choosing)]
        by_host: dict[str, list[str]] = defaultdict(list, {"": indirect})
        for name, expression in model.study_names():
            if not any(expression is field for field in fields):
                by_host[owner.get(id(expression), "")].append(name)
        for host, names in by_host.items():
            for column in self.sources(names)[0]:
                readers[column].add(host)
        goals = [
            *names_in([self.problem.targets, [[each.used, each.allowed] for each in self.problem.constraints.values()]])
        ]
        goals += [name for name, other in self.problem.models.items() if other.limits and other is not model]
        self.in_goals = self.sources(goals)[0]
        self.movable = [at for at in choosing if at not in readers]
        self.private: dict[str, list[int]] = {}
        for host in sorted(anonymous):
            own = [at for at in space.varied if readers.get(at) == {host} and at not in (*choosing, *self.in_goals)]
            own = [at for at in own if space.axes[at].name not in space.conditional]
            self.private[host] = own if math.prod(space.axes[at].size for at in own) <= MOST_OPTIONS else []
        inner = {*self.movable, *(at for own in self.private.values() for at in own)}
        self.outer = [at for at in space.varied if at not in inner]

    @staticmethod
    def of(space: Space) -> "Recognition | None":
        """For the model with the most hosts to choose."""
        models = [model for model in space.problem.models.values() if isinstance(model, Placing)]
        model = max(models, key=lambda each: len(host_columns(space, each)), default=None)
        if model is None or not host_columns(space, model):
            return None
        with contextlib.suppress(DesignerError):  # The evaluator will meet it too, and record it with the designs.
            if (found := Recognition(space, model)).movable:
                return found
        return None

    def only_packing(self) -> Packing | None:
        """The packing problem, where no other parameter can change it."""
        with contextlib.suppress(DesignerError):
            return None if self.outer else self.packing(self.space.encode({}))[0]
        return None

    def sources(self, names: Iterable[str]) -> tuple[set[int], set[str]]:
        """The varied columns and the model's outputs that the names read, without looking into the model."""
        problem, pending, seen, outputs = self.problem, list(names), set[str](), set[str]()
        while pending:
            node = problem.node_of(name := pending.pop())
            if node == self.model.name:
                outputs.add(name.partition(".")[2])
            elif node not in seen and node in problem.reads:
                seen.add(node)
                pending += problem.names_read_by(node)
        return {at for at in self.space.varied if self.space.axes[at].name in seen}, outputs

    def hosting(self, design: np.ndarray) -> tuple[Hosting, Scope]:
        assert isinstance(self.model, Placing)
        scope = self.problem.evaluator.inputs(self.model.reads, decode(self.space.axes, design))
        return self.model.hosting(scope), scope

    def option_scope(self, part: Spec, design: np.ndarray, setting: dict[int, float]) -> Scope:
        design = design.copy()
        design[list(setting)] = list(setting.values())
        return self.problem.evaluator.inputs(names_in(part), decode(self.space.axes, design))

    def packing(self, base: np.ndarray) -> tuple[Packing, dict[str, int]]:
        """The problem where the outer parameters are as in `base`; and the guest that each application belongs to."""
        hosting, scope = self.hosting(base)
        active = self.space.active(base[None])[0]
        members: dict[int | str, list[str]] = defaultdict(list)  # by column, or by name where the host is fixed
        for name, (field, _) in hosting.guests.items():
            column = self.space.column.get(_yielded(field, scope), -1)
            members[column if column in self.movable and active[column] else name].append(name)
        choices = [
            self.space.axes[key].choices if isinstance(key, int) else [hosting.guests[key][0].chosen(scope)]
            for key in members
        ]
        hosts = [host for host in hosting.hosts if any(host in offered for offered in choices)]
        codes = np.array([[offered.index(h) if h in offered else -1 for h in hosts] for offered in choices], np.int64)
        capacities = [dict(hosting.hosts[host])["capacity"] for host in hosts]
        resources = list(dict.fromkeys(name for listed in capacities for name in listed))
        demand = np.zeros((len(members), len(resources)))
        guest_of = {name: guest for guest, names in enumerate(members.values()) for name in names}
        for name, guest in guest_of.items():
            wanted = hosting.guests[name][1]
            demand[guest] += [wanted[each].number(scope) if each in wanted else 0.0 for each in resources]
        # A goal that reads a host parameter can tell all its choices apart.
        told_apart = {*hosting.named, *(host for at in self.in_goals for host in self.space.axes[at].choices)}
        host_of, settings, capacity, kinds, twins = [], [], [], [], defaultdict(list)
        for number, host in enumerate(hosts):
            part, own, described = hosting.hosts[host], self.private.get(host, []), []
            for setting in itertools.product(*(range(int(self.space.axes[at].size)) for at in own)):
                settings.append({at: self.space.lowest[at] + code for at, code in zip(own, setting)})
                local = self.option_scope(part, base, settings[-1])
                fields = _resolved(part, local) | {"description": ""}
                host_of.append(number)
                capacity.append([fields["capacity"].get(name, math.inf) for name in resources])
                failing = {key: value for key, value in fields.items() if key not in _NO_BEARING_ON_FAILURE}
                kinds.append(repr((failing, host in told_apart and host)))
                described.append((fields, kinds[-1], host in hosting.always_fitted))
            twins[repr((described, (codes[:, number] >= 0).tolist()))].append(number)
        apart = {
            f"apart({', '.join(group)})": [guest_of[name] for name in dict.fromkeys(group) if name in guest_of]
            for group in hosting.apart
        }
        packing = Packing(
            base=base,
            guests=[", ".join(names) for names in members.values()],
            columns=np.array([key if isinstance(key, int) else -1 for key in members], np.int64),
            codes=codes.reshape(len(members), len(hosts)),
            resources=resources,
            demand=demand,
            hosts=hosts,
            always_fitted=np.array([host in hosting.always_fitted for host in hosts], bool),
            alike=list(twins.values()),
            host_of=np.array(host_of, np.int64),
            settings=settings,
            capacity=np.array(capacity, float).reshape(len(host_of), len(resources)),
            kind=np.array([kinds.index(kind) for kind in kinds], np.int64),
            apart=apart,
        )
        return packing, guest_of


def _yielded(field: Word, scope: Scope) -> str:
    """The name from which the field takes its host in this design, if there is one."""
    node = field.tree
    while node.op == "if":
        node = node.args[1 if field.part(node.args[0]).holds(scope) else 2]
    return node.value if node.op == "name" and field.names else ""


def _resolved(item: Any, scope: Scope) -> Any:
    """Fields as plain values, so that hosts compare by what they are and not by how they are written."""
    if isinstance(item, Expression):
        return item.chosen(scope) if isinstance(item, Word) else item(scope)
    if isinstance(item, Spec | dict):
        return {key: _resolved(value, scope) for key, value in dict(item).items()}
    return [_resolved(entry, scope) for entry in item] if isinstance(item, list) else item
