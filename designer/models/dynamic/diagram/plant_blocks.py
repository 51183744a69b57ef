"""Lays out the blocks that are plants: linear systems, differential equations and co-simulation units."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from designer.language.errors import listing, suggest
from designer.language.schema import expressions_in
from designer.language.syntax import Node, number
from designer.models.dynamic.diagram import schema
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.reading import Reader
from designer.models.dynamic.plants.fmu.archive import Archive
from designer.models.dynamic.plants.nonlinear import NonlinearSource
from designer.models.linear import places_by_name
from designer.numerics.control import linear_systems

PLANTS = (schema.Linear, schema.Ode, schema.Fmu)
_WELL_SCALED = 1e9  # With entries below this, no state comes near the size that counts as a divergence.


class Plants:
    def __init__(self, blueprint: Blueprint, reader: Reader) -> None:
        self.blueprint, self.reader, self.resolver = blueprint, reader, reader.resolver
        self._healthy_systems: dict[Instance, dict[str, Any]] = {}

    def stride(self, block: Instance, inherited: int) -> int:
        """Its own sample time counts, else that of the discrete system that it names, else its group's."""
        spec, own = block.spec, None
        if isinstance(spec, schema.Linear):
            own = spec.saved.step
        elif isinstance(spec, schema.Ode) and spec.system:
            own = self.blueprint.plants[id(spec)].step
        written = spec.sample_time and self.reader.steps_of(spec.sample_time, block, "the sample time")
        if not own:
            return written or inherited
        steps = own * self.reader.rate
        if abs(steps - (written or max(1, round(steps)))) > 1e-6:
            remedy = "Remove `sample_time`." if written else "Make `sample_rate` a whole multiple of its rate."
            raise spec.error(f"the system of '{block.path}' is discrete, with a step of {own:g} s. {remedy}", "system")
        return round(steps)

    def channels(self, block: Instance) -> list[str] | None:
        """None for a linear system of one input and one output, which acts on each channel of its input alike."""
        spec = block.spec
        if isinstance(spec, schema.Linear):
            shape = self._healthy_system(block)["d"].shape
            if shape == (1, 1) and len(spec.saved.inputs) <= 1 and len(spec.saved.outputs) <= 1:
                return None
            return spec.outputs or list(spec.saved.outputs) or [""] * shape[0]
        if isinstance(spec, schema.Fmu):
            return list(self._unit_outputs(spec))
        return spec.outputs or self._output_labels(block)

    def match_inputs(self, block: Instance) -> None:
        """Puts the inputs in the order of the system's labels."""
        spec, names, vector = block.spec, block.input_names, (block.inputs or [[]])[0]
        if isinstance(spec, schema.Linear):
            labels = spec.saved.inputs
        elif isinstance(spec, schema.Ode) and spec.system:
            source = self.blueprint.plants[id(spec)]
            labels = source.inputs
            self._check_labels(spec, "input", labels)
            if len(vector) != source.input_count:
                wanted = f"{source.input_count} inputs" + f" ({listing(labels)})" * bool(labels)
                raise spec.error(f"size mismatch: '{block.path}' takes {wanted}, but is given {len(vector)}.", "input")
        else:
            return
        if len(labels) != len(vector) or len(vector) < 2:
            return
        is_mapping = not next(iter(spec.input or "[")).startswith("[")
        if is_mapping or sorted(names) == sorted(labels):
            places = places_by_name(names, labels)
            block.inputs = [[node for _, node in sorted(zip(places, vector), key=lambda pair: pair[0])]]
            for name, place in zip(names, places):
                if name not in labels:
                    self.reader.warn(f"'{block.path}' has no input '{name}', so it is taken as '{labels[place]}'.")
        elif moved := [name for name, label in zip(names, labels) if name in labels and name != label]:
            self.reader.warn(
                f"the inputs of '{block.path}' are taken in order, so the channel '{moved[0]}' does not go to the "
                "input of that name. Give `input` as a mapping."
            )

    def numbers(self, block: Instance, spec: Any) -> dict[str, Any]:
        """`spec` is the block's own, or what a failure makes of it."""
        if isinstance(spec, schema.Linear):
            healthy = self._healthy_system(block)
            return healthy if spec is block.spec else self._linear(block, spec, healthy["scales"])
        if isinstance(spec, schema.Fmu):
            return self._unit(block, spec)
        labels = self._output_labels(block)
        rows = list(range(len(labels)))
        if spec.outputs and set(spec.outputs) <= set(labels):
            rows = places_by_name(spec.outputs, labels)
        elif spec.outputs and (len(spec.outputs) != len(labels) or set(spec.outputs) & set(labels)):
            unknown = next(name for name in spec.outputs if name not in labels)
            hint = suggest(unknown, labels) if all(labels) else f"Name all its {len(labels)} outputs."
            raise spec.error(f"'{block.path}' has no output '{unknown}'. {hint}", "outputs")
        return (self._equations(block, spec) if spec.states else self._system(block, spec)) | {"shown": tuple(rows)}

    def _healthy_system(self, block: Instance) -> dict[str, Any]:
        if block not in self._healthy_systems:
            self._healthy_systems[block] = self._linear(block, block.spec, None)
        return self._healthy_systems[block]

    def _linear(self, block: Instance, spec: schema.Linear, scales: np.ndarray | None) -> dict[str, Any]:
        """A failure keeps the healthy system's `scales`, so that the state carries over."""
        fields = [spec.a, spec.b, spec.c, spec.d, spec.numerator, spec.denominator, spec.initial]
        values = {entry: self.resolver.numbers(entry, block) for entry in expressions_in(fields)}
        step = block.stride / self.reader.rate
        entries = (each if type(each) is float else repr(np.asarray(each).tolist()) for each in values.values())
        key = (id(spec), step, None if scales is None else scales.tobytes(), *entries)
        if (found := self.blueprint.systems.get(key)) is None:
            system = spec.matrices(values.__getitem__)
            initial = np.array(self.reader.vector(spec.initial, block) if spec.initial else [0.0] * len(system.a))
            if len(initial) != len(system.a):
                problem = f"size mismatch: '{block.path}' has {len(system.a)} states, not {len(initial)}."
                raise spec.error(problem, "initial")
            if scales is None or len(scales) != len(system.a):
                badly_scaled = len(system.a) and max(np.abs(system.a).max(), np.abs(system.b).max()) > _WELL_SCALED
                scales = linear_systems.state_scales(system) if badly_scaled else np.ones(len(system.a))
            system, discrete = linear_systems.rescaled(system, scales), is_discrete(spec)
            found = (system if discrete else linear_systems.held(system, step))._asdict()
            found |= {"initial": (initial / scales).tolist(), "scales": scales, "stride": block.stride}
            found["continuous"] = None if discrete else np.hstack([system.a, system.b])
            found["looks_continuous"] = discrete and not spec.saved.step and _has_poles_of_s(system.a)
            self.blueprint.systems[key] = found
        if found["looks_continuous"]:
            self.reader.warn(
                f"with `sample_time`, '{block.path}' is taken as already discrete, in z, and as such it is unstable. "
                "If it is written in s, put it in a group and give the group the `sample_time`."
            )
        return found

    def _output_labels(self, block: Instance) -> list[str]:
        return list(block.spec.states or self.blueprint.plants[id(block.spec)].outputs)

    def _equations(self, block: Instance, spec: schema.Ode) -> dict[str, Any]:
        assert spec.states is not None
        own = {name: Node("state", value=at) for at, name in enumerate(spec.states)}
        own |= {name: number(self.resolver.number(value, block)) for name, value in spec.set.items()}
        own |= dict(zip(spec.input or (), (block.inputs or [[]])[0]))
        derivatives = []
        for equation in spec.states.values():
            written = equation.derivative
            tree = self.reader.signal(written, block, own)
            if any(leaf.op == "state" for node in tree.walk() if node.value == "previous" for leaf in node.walk()):
                raise written.error(f"a state has no previous value. Read the block's output: {block.path}.NAME.")
            derivatives.append(tree)
        initial = tuple(self.resolver.number(equation.initial, block) for equation in spec.states.values())
        return {"derivatives": tuple(derivatives), "initial": initial}

    def _system(self, block: Instance, spec: schema.Ode) -> dict[str, Any]:
        source: NonlinearSource = self.blueprint.plants[id(block.spec)]
        given = spec.initial or {}
        if given and not next(iter(given)).startswith("["):
            self._check_labels(spec, "initial", source.states or ("",))
            initial = [self.resolver.number(given[name], block) if name in given else 0.0 for name in source.states]
        else:
            initial = self.reader.vector(list(given.values()), block) if given else [0.0] * source.state_count
        if len(initial) != source.state_count:
            problem = f"size mismatch: '{block.path}' has {source.state_count} states, not {len(initial)}."
            raise spec.error(problem, "initial")
        system = source.system_with({n: self.resolver.numbers(e, block) for n, e in spec.set.items()}, initial)
        for name in spec.set.keys() - system.parameter_names:
            hint = suggest(name, sorted(system.parameter_names))
            raise spec.error(f"the system has no parameter '{name}' under its `params`. {hint}", "set", name)
        if system.why_slow:
            self.reader.warn(
                f"'{block.path}' is simulated the slow way, in Python, since its function cannot be traced: "
                f"{system.why_slow}. The results are right, but take hundreds of times as long. For speed, use "
                "arithmetic and numpy's functions (np.sin, np.clip, np.where), and return a list or np.array."
            )
        return {"system": system, "initial": tuple(initial)}

    def _check_labels(self, spec: Any, field: str, labels: Sequence[str]) -> None:
        for name in getattr(spec, field) or ():
            if labels and name not in labels and not name.startswith("["):
                hint = suggest(name, labels) if all(labels) else "It has no labels, so give a list."
                raise spec.error(f"the system has no {field.replace('initial', 'state')} '{name}'. {hint}", field, name)

    def _unit_outputs(self, spec: schema.Fmu) -> dict[str, str]:
        """Each channel's variable."""
        archive: Archive = self.blueprint.plants[id(spec)]
        if isinstance(spec.outputs, dict):
            return spec.outputs
        variables = [each for name in spec.outputs or archive.outputs for each in archive.elements(name)]
        channels = {re.sub(r"\W+", "_", name).strip("_"): name for name in variables}
        if len(channels) != len(variables) or not variables:
            raise spec.error("give the variables to read as a mapping, such as {angle: body.phi}.", "outputs")
        return channels

    def _unit(self, block: Instance, spec: schema.Fmu) -> dict[str, Any]:
        archive: Archive = self.blueprint.plants[id(spec)]
        names = block.input_names
        if spec.input and next(iter(spec.input)).startswith("[") and sorted(names) != sorted(archive.inputs):
            if len(names) != len(archive.inputs):
                wanted = f"{len(archive.inputs)} inputs ({listing(archive.inputs)})"
                raise spec.error(f"size mismatch: '{block.path}' takes {wanted}, but is given {len(names)}.", "input")
            names = archive.inputs
        starts: dict[str, float] = {}
        for name, expression in spec.set.items():
            values, elements = np.ravel(self.resolver.numbers(expression, block)).tolist(), archive.elements(name)
            if len(values) != len(elements):
                raise expression.error(f"size mismatch: '{name}' has {len(elements)} entries, not {len(values)}.")
            starts |= dict(zip(elements, values))
        unit = archive.unit(names, list(self._unit_outputs(spec).values()), starts, spec.place)
        if idle := [name for name in archive.inputs if name not in names and name not in starts]:
            self.reader.warn(
                f"nothing drives the input {listing(idle)} of '{block.path}', which stays at its start value. "
                "Give it under `input`."
            )
        return {"unit": unit}


def is_discrete(spec: schema.Linear) -> bool:
    """A system that does not say what it is counts as discrete where it has a `sample_time`."""
    return spec.sample_time is not None if spec.saved.step is None else spec.saved.step > 0


def _has_poles_of_s(a: np.ndarray) -> bool:
    """Poles in the left half plane and outside the unit circle are stable in s, and hardly ever meant in z."""
    poles = np.linalg.eigvals(a) if np.isfinite(a).all() else np.zeros(0)
    return bool(((poles.real < 0) & (np.abs(poles) > 1 - 1e-9)).any())
