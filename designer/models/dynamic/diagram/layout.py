"""Lays out one design: makes the copies, wires them, and works out every number."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from designer.language import limits
from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.instances import Instance, Vector
from designer.models.dynamic.diagram.plant_blocks import PLANTS, Plants
from designer.models.dynamic.diagram.reading import Reader, numeric
from designer.models.dynamic.diagram.sampling import lost_commands, stepped_loops
from designer.models.dynamic.diagram.signals import Resolver


def host_name(block: Instance, resolver: Resolver) -> str | None:
    host = block.spec.host
    if host is None:
        return None
    return (resolver.fixed(host, block) if host.names else host).word(resolver.scope, host.allowed)


class Diagram:
    """`judged` are signals that are read from outside, such as the requirements'. `hosts` are those in use."""

    def __init__(self, blueprint: Blueprint, scope: Scope, judged: Sequence[Expression]) -> None:
        self.blueprint, self.scope, spec = blueprint, scope, blueprint.spec
        self.rate = spec.sample_rate.number(scope)
        self.seed = spec.seed.whole(scope)
        self.resolver = Resolver(scope, blueprint.names, self.channels_of)
        self._reader = Reader(self.resolver, self.rate)
        self._plants = Plants(blueprint, self._reader)
        self.root = Instance(0, "the diagram", spec, channels=[])
        self.instances = [self.root]
        self._open: set[Instance] = set()  # those whose inputs are being resolved
        self._assumed: list[Instance] = []  # those that were taken to have one channel, to get round a loop
        for name, host in spec.hosts.items():
            self.root.children[name] = [self._add(name, host, self.root)]
            self.instances[-1].channels = []
        self._populate(self.root, spec.blocks, "")
        self.blocks = self.instances[1 + len(spec.hosts) :]
        for block in self.blocks:
            block.stride = self._plants.stride(block, block.parent.stride if block.parent else 1)
        for block in self.blocks:
            self._complete(block)
        in_use = {block.host for block in self.blocks}
        self.hosts = [host for host in self.instances if host in in_use]
        for part in (*self.hosts, *self.blocks):
            self._add_failures(part)
        self.judged = [self.signal(expression, self.root) for expression in judged]
        self.resolver.check_channels()

    @cached_property
    def warnings(self) -> list[str]:
        doubts = [*lost_commands(self.blocks, self.rate), *stepped_loops(self.instances, self.blocks, self.rate)]
        return list(dict.fromkeys([*self._reader.warnings, *doubts]))

    def steps(self, seconds: float, expression: Expression, owner: str) -> int:
        return self._reader.steps(seconds, expression, owner)

    def signal(self, expression: Expression, at: Instance) -> Node:
        return self._reader.signal(expression, at)

    def _add(self, path: str, spec: Any, parent: Instance, copy: int = 0) -> Instance:
        if len(self.instances) > limits.SIMULATED_BLOCKS:
            raise spec.error(f"the diagram has over {limits.SIMULATED_BLOCKS} blocks with its copies. Simplify it.")
        states = self.blueprint.states[id(spec)]
        self.instances.append(Instance(len(self.instances), path, spec, parent, copy, states=states))
        return self.instances[-1]

    def _populate(self, parent: Instance, blocks: dict[str, Any], prefix: str) -> None:
        parent.children |= {name: [] for name in blocks}
        for name, spec in blocks.items():
            if spec.when is not None and not self.resolver.number(spec.when, parent):
                continue
            copies = [0] if spec.copies is None else range(1, round(self.resolver.number(spec.copies, parent)) + 1)
            for copy in copies:
                block = self._add(f"{prefix}{name}" + f"[{copy}]" * bool(copy), spec, parent, copy)
                parent.children[name].append(block)
                if type(spec) is schema.Group:
                    self._populate(block, self.blueprint.inside(spec), f"{block.path}.")

    def channels_of(self, block: Instance) -> list[str]:
        """Most blocks are as wide as their input. Where a loop hides that, one channel is assumed and then checked."""
        if block.channels is None:
            spec = block.spec
            if type(spec) in PLANTS and (fixed := self._plants.channels(block)) is not None:
                block.channels = fixed
            elif spec.outputs or _has_one_output(spec):
                block.channels = spec.outputs or [""]
            elif (named := list(vars(spec).get("input", ()))) and not named[0].startswith("["):
                block.channels = _labelled(spec, named)
            elif block in self._open:
                self._assumed.append(block)
                return [""]
            else:
                self._connect(block)
        return block.channels or []

    def _connect(self, block: Instance) -> None:
        if block.inputs is not None or block in self._open:
            return
        spec, names = block.spec, list[str]()
        self._open.add(block)
        if isinstance(spec, schema.Joint):
            inputs, names = self._joint_inputs(block)
        else:
            wanted = self.blueprint.output_of(spec) if type(spec) is schema.Group else vars(spec).get("input")
            inputs = [[]]
            for key, expression in (wanted or {}).items():
                vector, channels = self.resolver.vector(expression, block)
                if not key.startswith("["):
                    channels = self.blueprint.plants[id(spec)].elements(key) if type(spec) is schema.Fmu else [key]
                if len(vector) != len(channels):
                    raise expression.error(f"size mismatch: the channel '{key}' is given {len(vector)} channels.")
                inputs[0] += numeric(vector, expression)
                names += channels
        self._open.remove(block)
        block.inputs, block.input_names = inputs, names
        if block.channels is None:
            block.channels = _labelled(spec, [name if names.count(name) == 1 else "" for name in names])

    def _joint_inputs(self, block: Instance) -> tuple[list[Vector], list[str]]:
        bundles = [(self.resolver.bundle(expression, block), expression) for expression in block.spec.inputs]
        present = [bundle for bundle, _ in bundles if bundle.vectors]
        if not present:
            raise block.spec.error(f"unconnected input: none of the inputs of '{block.path}' exists here.", "inputs")
        if len({len(bundle.channels) for bundle in present}) > 1:
            sizes = ", ".join(f"'{bundle.source or 'a number'}' has {len(bundle.channels)}" for bundle in present)
            raise block.spec.error(f"size mismatch in '{block.path}': {sizes} channels.", "inputs")
        return [numeric(v, expression) for bundle, expression in bundles for v in bundle.vectors], present[0].channels

    def _complete(self, block: Instance) -> None:
        spec = block.spec
        self.channels_of(block)
        self._connect(block)
        if type(spec) in PLANTS:
            self._plants.match_inputs(block)
        block.numbers[0] = self._numbers(block, spec)
        if type(spec) not in (schema.Ode, schema.Fmu):
            self._check_sizes(block)
        if spec.shutdown is not None:
            block.shutdown = self.signal(spec.shutdown, block)
        if (host := host_name(block, self.resolver)) is not None:
            (block.host,) = self.root.children[host]

    def _check_sizes(self, block: Instance) -> None:
        spec, width, given = block.spec, len(block.channels or ()), len((block.inputs or [[]])[0])
        gives, takes = 1 if _has_one_output(spec) else given, given
        if type(spec) is schema.Linear and block.numbers[0]["d"].shape != (1, 1):
            gives, takes = block.numbers[0]["d"].shape
        elif type(spec) is schema.Lookup and spec.table:
            takes = 2
        elif type(spec) is schema.Noise:
            gives = width
        if takes != given or (not given and "input" in vars(spec)):
            raise spec.error(f"size mismatch: '{block.path}' takes {takes or 1} inputs, but is given {given}.", "input")
        if gives != width:
            raise spec.error(f"size mismatch: '{block.path}' has {gives} channels, but names {width}.", "outputs")
        if block in self._assumed and width != 1:
            raise spec.error(f"'{block.path}' is in a loop that hides its size. Name its channels with `outputs`.")

    def _numbers(self, block: Instance, spec: Any) -> dict[str, Any]:
        found = (self._plants if type(spec) in PLANTS else self._reader).numbers(block, spec)
        found["stride"] = block.stride
        return found

    def _add_failures(self, part: Instance) -> None:
        for at, state in enumerate(part.states, 1):
            part.effects[at] = self._reader.effect(part, state.effect)
            if state.effect.duration is not None:
                part.spells[at] = self._reader.spell(part, state.effect)
            if state.changed is not None:
                part.numbers[at] = self._numbers(part, state.changed)
                if _shapes(part.numbers[at]) != _shapes(part.numbers[0]):
                    raise state.effect.error(
                        "a failure may change the block's numbers, but not add any or resize it.", "set"
                    )


def _has_one_output(spec: Any) -> bool:
    return isinstance(spec, schema.Monitor | schema.Source) or (type(spec) is schema.Lookup and bool(spec.table))


def _labelled(spec: Any, channels: list[str]) -> list[str]:
    """A system's one output takes its label, unless the study has named the channel otherwise."""
    if type(spec) is schema.Linear and len(channels) == 1 and channels[0] in ("", *spec.saved.inputs):
        return list(spec.saved.outputs) or channels
    return channels


def _shapes(numbers: dict[str, Any]) -> dict[str, tuple[int, ...]]:
    return {key: value.shape if isinstance(value, np.ndarray) else () for key, value in numbers.items()}
