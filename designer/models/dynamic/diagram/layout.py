"""Lays out one design: makes the copies, wires them, and works out every number."""

from typing import Any

import numpy as np

from designer.language import limits
from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.language.syntax import Node
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.fields import Block, Effect
from designer.models.dynamic.diagram.instances import Instance, Vector
from designer.models.dynamic.diagram.signals import Resolver
from designer.numerics.control import linear_systems

_OWN_FIELDS = {
    kind: [key for key in kind.model_fields if key not in Block.model_fields] for kind in schema.BLOCKS.values()
}


class Diagram:
    """`judged` holds each requirement's signal. `hosts` are those in use."""

    def __init__(self, blueprint: Blueprint, scope: Scope) -> None:
        self.blueprint, self.scope, spec = blueprint, scope, blueprint.spec
        self.rate = spec.sample_rate.number(scope)
        self.resolver = Resolver(scope, blueprint.names, self.channels_of)
        self.root = Instance(0, "the diagram", spec, channels=[])
        self.instances = [self.root]
        self._open: set[Instance] = set()
        self._assumed: list[Instance] = []
        self._systems: dict[Any, dict[str, Any]] = {}
        for name, host in spec.hosts.items():
            self.root.children[name] = [self._add(name, host, self.root)]
            self.instances[-1].channels = []
        self._populate(self.root, spec.blocks, "")
        self.blocks = self.instances[1 + len(spec.hosts) :]
        for block in self.blocks:
            self._complete(block)
        self.hosts = [host for host in self.instances if any(block.host is host for block in self.blocks)]
        for part in (*self.hosts, *self.blocks):
            self._add_failures(part)
        self.judged = [self.signal(each.signal, self.root) for each in spec.requirements.values()]
        self.resolver.check_channels()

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
                if isinstance(spec, schema.Group):
                    self._populate(block, self.blueprint.inside(spec), f"{block.path}.")

    def steps(self, seconds: float, expression: Expression, owner: str) -> int:
        count = seconds * self.rate
        if abs(count - round(count)) > 1e-6 or count > limits.WINDOW_STEPS:
            wanted = (
                f"at most {limits.WINDOW_STEPS} steps" if count > limits.WINDOW_STEPS else "a whole number of steps"
            )
            raise expression.error(
                f"{owner}: {seconds:g} s is {count:g} steps of {1 / self.rate:g} s. Make it {wanted}."
            )
        return round(count)

    def signal(self, expression: Expression, at: Instance) -> Node:
        return _numeric([self.resolver.scalar(expression, at)], expression)[0]

    def channels_of(self, block: Instance) -> list[str]:
        """Most blocks are as wide as their input. Where a loop hides that, one channel is assumed and then checked."""
        if block.channels is None:
            spec = block.spec
            if isinstance(spec, schema.Linear) and (shape := self._numbers(block, spec)["d"].shape) != (1, 1):
                block.channels = spec.outputs or [""] * shape[0]
            elif spec.outputs or isinstance(spec, schema.Monitor | schema.Source):
                block.channels = spec.outputs or [""]
            elif (named := list(getattr(spec, "input", ()))) and not named[0].startswith("["):
                block.channels = named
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
            wanted = self.blueprint.output_of(spec) if isinstance(spec, schema.Group) else getattr(spec, "input", {})
            inputs = [[]]
            for key, expression in (wanted or {}).items():
                vector, channels = self.resolver.vector(expression, block)
                if len(vector) > 1 and not key.startswith("["):
                    raise expression.error(f"size mismatch: the channel '{key}' is given {len(vector)} channels.")
                inputs[0] += _numeric(vector, expression)
                names += channels if key.startswith("[") else [key]
        self._open.remove(block)
        block.inputs = inputs
        if block.channels is None:
            block.channels = [name if names.count(name) == 1 else "" for name in names]

    def _joint_inputs(self, block: Instance) -> tuple[list[Vector], list[str]]:
        bundles = [(self.resolver.bundle(expression, block), expression) for expression in block.spec.inputs]
        present = [bundle for bundle, _ in bundles if bundle.vectors]
        if not present:
            raise block.spec.error(f"unconnected input: none of the inputs of '{block.path}' exists here.", "inputs")
        if len({len(bundle.channels) for bundle in present}) > 1:
            sizes = ", ".join(f"'{bundle.source or 'a number'}' has {len(bundle.channels)}" for bundle in present)
            raise block.spec.error(f"size mismatch in '{block.path}': {sizes} channels.", "inputs")
        return [_numeric(v, expression) for bundle, expression in bundles for v in bundle.vectors], present[0].channels

    def _complete(self, block: Instance) -> None:
        spec, width = block.spec, len(self.channels_of(block))
        self._connect(block)
        block.numbers[0] = self._numbers(block, spec)
        given = len((block.inputs or [[]])[0])
        gives, takes = (1, given) if isinstance(spec, schema.Monitor | schema.Source) else (given, given)
        if isinstance(spec, schema.Linear) and block.numbers[0]["d"].shape != (1, 1):
            gives, takes = block.numbers[0]["d"].shape
        if isinstance(spec, schema.Noise):
            gives = width
        if takes != given or (not given and hasattr(spec, "input")):
            raise spec.error(f"size mismatch: '{block.path}' takes {takes or 1} inputs, but is given {given}.", "input")
        if gives != width:
            raise spec.error(f"size mismatch: '{block.path}' has {gives} channels, but names {width}.", "outputs")
        if block in self._assumed and width != 1:
            raise spec.error(f"'{block.path}' is in a loop that hides its size. Name its channels with `outputs`.")
        if spec.shutdown is not None:
            block.shutdown = self.signal(spec.shutdown, block)
        if spec.host is not None:
            named = self.resolver.fixed(spec.host, block) if spec.host.names else spec.host
            (block.host,) = self.root.children[named.word(self.scope, spec.host.allowed)]

    def _numbers(self, block: Instance, spec: Any) -> dict[str, Any]:
        if isinstance(spec, schema.Linear):
            return self._linear(block, spec)
        found: dict[str, Any] = {}
        for key in _OWN_FIELDS[type(spec)]:
            value = getattr(spec, key)
            if key == "gain":
                found[key] = self.signal(value, block)
            elif key == "method":
                found[key] = value.chosen(self.scope)
            elif key == "points":
                found[key] = tuple(tuple(self.resolver.number(each, block) for each in point) for point in value)
                if any(later[0] < point[0] for point, later in zip(found[key], found[key][1:])):
                    raise spec.error("the times must not go down. Sort the points.", key)
            elif isinstance(value, Expression):
                found[key] = self.resolver.number(value, block)
        if "delay" in found:
            found["delay"] = self.steps(found["delay"], spec.delay, f"the delay of '{block.path}'")
        if found.get("low", -np.inf) > found.get("high", np.inf):
            raise spec.error(f"in '{block.path}' `low` is above `high`. Swap them.", "low")
        if isinstance(spec, schema.Saturation) and not found.keys() & {"low", "high"}:
            raise spec.error("give `low`, `high` or both.")
        if found.get("method") == "agreement" and "tolerance" not in found:
            raise spec.error("agreement needs a `tolerance`. Add it.", "method")
        return found

    def _linear(self, block: Instance, spec: schema.Linear) -> dict[str, Any]:
        system = spec.matrices(lambda entry: self.resolver.number(entry, block))
        initial = [self.resolver.number(entry, block) for entry in spec.initial or ()] or [0.0] * len(system.a)
        if len(initial) != len(system.a):
            raise spec.error(
                f"size mismatch: '{block.path}' has {len(system.a)} states, not {len(initial)}.", "initial"
            )
        if (
            spec.sample_time
            and self.steps(self.resolver.number(spec.sample_time, block), spec.sample_time, block.path) != 1
        ):
            raise spec.error(f"'{block.path}' must have the model's step of {1 / self.rate:g} s.", "sample_time")
        key = (id(spec), *(matrix.tobytes() for matrix in system), *initial)
        if key not in self._systems:
            discrete = system if spec.sample_time else linear_systems.held(system, 1 / self.rate)
            self._systems[key] = discrete._asdict() | {"initial": initial}
        return self._systems[key]

    def _add_failures(self, part: Instance) -> None:
        def split(target: str, rate: float) -> list[tuple[int, float]]:
            coverage = part.spec.failures[target].coverage
            share = 0.0 if coverage is None else self.resolver.number(coverage, part)
            found = [(at, state) for at, state in enumerate(part.states, 1) if state.mode is part.spec.failures[target]]
            return [(at, rate * (share if state.handled else 1 - share)) for at, state in found]

        rates = [(0, name, mode.rate) for name, mode in part.spec.failures.items()]
        rates += [(at, name, rate) for at, state in enumerate(part.states, 1) for name, rate in state.mode.then.items()]
        for origin, name, expression in rates:
            part.moves += [(origin, at, r) for at, r in split(name, self.resolver.number(expression, part)) if r > 0]
        for at, state in enumerate(part.states, 1):
            part.effects[at] = self._effect(part, state.effect)
            if state.changed is not None:
                part.numbers[at] = self._numbers(part, state.changed)
                shapes = [{key: np.shape(v) for key, v in part.numbers[k].items() if key != "points"} for k in (0, at)]
                if shapes[0] != shapes[1]:
                    raise state.effect.error(
                        "a failure may change the block's numbers, but not add any or resize it.", "set"
                    )

    def _effect(self, part: Instance, effect: Effect) -> tuple[str, Any]:
        """Omission, gain, bias and a fixed value are all a gain and a bias."""
        number = {
            key: self.resolver.number(e, part)
            for key in ("gain", "bias", "delay", "low", "high")
            if (e := getattr(effect, key))
        }
        if effect.to is not None:
            vector = _numeric(self.resolver.vector(effect.to, part)[0], effect.to)
            if len(vector) not in (1, len(part.channels or ())):
                raise effect.error(f"size mismatch: '{part.path}' cannot be forced to {len(vector)} channels.", "to")
            fixed = len(vector) == 1 and vector[0].op == "number"
            return ("distort", (0.0, vector[0].value)) if fixed else ("forced", tuple(vector))
        if effect.delay is not None:
            return "delay", self.steps(number["delay"], effect.delay, f"the delay failure of '{part.path}'")
        if effect.kind in ("omission", "gain", "bias"):
            return "distort", (number.get("gain", float(effect.kind == "bias")), number.get("bias", 0.0))
        return str(effect.kind), tuple(number.values())


def _numeric(vector: Vector, expression: Expression) -> Vector:
    for node in vector:
        if node.op == "word":
            raise expression.error(f"a signal is a number, not the word '{node.value}'.")
    return vector
