"""The chance that each controller meets the objective on each plant, from a fixed set of sampled plants."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from designer.language.arithmetic import Scope
from designer.language.errors import Place, suggest
from designer.language.expression import Expression
from designer.language.readers.files import Files
from designer.language.schema import names_in
from designer.models.base import uses
from designer.models.semi_markov.plants import Assembled, assemble, matrices_of, own_names
from designer.models.semi_markov.schema import Controller, Loops, Plant
from designer.numerics.control import norms, synthesis
from designer.numerics.control.linear_systems import StateSpace, side_by_side, static

_FREQUENCIES = np.append(0, np.logspace(-2, 3, 41))
_REDUCTION = 1e-7  # of the bound


class Sampled(NamedTuple):
    """By true and diagnosed mode: the share that passed, its 95% Clopper-Pearson interval, and the nominal norm."""

    share: np.ndarray
    low: np.ndarray
    high: np.ndarray
    norms: np.ndarray


class Performance:
    def __init__(self, spec: Loops, files: Files) -> None:
        self.spec = spec
        systems = [*spec.controllers, *(block for plant in spec.plants for block in plant.blocks.values())]
        for system in systems:
            system.read_system(files)
        self.runs_code = any(system.runs_code for system in systems)
        self.own_names: dict[str, Place] = {name: spec.place("uncertain", name) for name in spec.uncertain}
        if len(spec.bounds) != len(spec.plants):
            raise spec.error(f"give one bound for each of the {len(spec.plants)} plants.", "bounds")
        for plant in spec.plants:
            names = [*own_names(plant), *plant.arguments]
            for name in (name for name in names if names.count(name) > 1 or name in spec.uncertain):
                raise plant.error(f"'{name}' names two things in this plant. Rename one.")
            self.own_names |= dict.fromkeys(names, plant.place())
        for mode, controller in enumerate(spec.controllers):
            if controller.is_given == bool(controller.synthesis) or (controller.synthesis and mode >= len(spec.plants)):
                raise controller.error(
                    "give the controller as a system, or a `synthesis` for the plant of its position."
                )
            known = spec.plants[mode].arguments if controller.synthesis else {}
            for name in controller.arguments.keys() - known:
                raise controller.error(f"the plant's `with` has no '{name}'. {suggest(name, known)}", "with", name)

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        return (use for use in uses(self.spec) if use[0].partition(".")[0] not in self.own_names)

    def idle_fields(self) -> Iterator[str]:
        """A warning for each field that has no effect."""
        spec = self.spec
        for controller in spec.controllers:
            if "margin" in controller.model_fields_set and controller.synthesis != "hinf":
                yield f"{controller.place('margin')}: only `synthesis: hinf` uses this. Remove it."
        read = names_in([spec.plants, [controller.arguments for controller in spec.controllers]])
        for name in (name for name in spec.uncertain if name not in read):
            yield f"{spec.place('uncertain', name)}: no plant reads '{name}', so it varies nothing. Use or remove it."
        read = names_in([[plant.blocks, plant.errors, plant.measurements] for plant in spec.plants])
        for plant in spec.plants:
            for name in (name for name in plant.arguments if name not in read):
                yield f"{plant.place('with', name)}: no block reads '{name}'. Use or remove it."
        has_unknown = any(block.uncertain for plant in spec.plants for block in plant.blocks.values())
        if "band" in spec.model_fields_set and not has_unknown:
            yield f"{spec.place('band')}: only a block with `uncertain: true` uses this. Add one, or remove it."
        for key in sorted({"samples", "seed"} & spec.model_fields_set) if not (has_unknown or spec.uncertain) else ():
            yield f"{spec.place(key)}: nothing is `uncertain`, so every sample is the same plant. Remove it."

    def _plant(self, plant: Plant, scope: Scope, drawn: dict[str, float], changes: dict[str, Expression]) -> Assembled:
        inner = {**scope, **drawn}
        return assemble(plant, inner | {name: each.number(inner) for name, each in (plant.arguments | changes).items()})

    def _controller(self, mode: int, spec: Controller, scope: Scope, middle: dict[str, float]) -> StateSpace:
        if spec.synthesis is None:
            if spec.sample_time is not None or spec.saved.step:
                raise spec.error("the controller must be continuous.", "sample_time")
            wired = self.spec.plants[min(mode, len(self.spec.plants) - 1)]
            return matrices_of(spec, scope, [each.text for each in wired.measurements], wired.controls)
        plant = self.spec.plants[mode]
        (a, b, c, d), _ = self._plant(plant, scope, middle, spec.arguments)
        sizes = len(plant.controls), len(plant.measurements)
        columns = [*range(len(plant.disturbances)), *range(-sizes[0], 0)]
        rows = [*range(len(plant.errors)), *range(-sizes[1], 0)]
        nominal = StateSpace(a, b[:, columns], c[rows], d[np.ix_(rows, columns)])
        try:
            if spec.synthesis == "lqr":
                return synthesis.linear_quadratic_gain(nominal, *sizes)
            return synthesis.h_infinity_controller(nominal, *sizes, spec.margin.number(scope))
        except ValueError as error:
            raise spec.error(f"for the plant of mode {mode}, {error}", "synthesis") from None

    def sample(self, scope: Scope) -> Sampled:
        spec = self.spec
        ranges = {name: [end.number(scope) for end in ends] for name, ends in spec.uncertain.items()}
        middle = {name: (low + high) / 2 for name, (low, high) in ranges.items()}
        controllers = [self._controller(mode, each, scope, middle) for mode, each in enumerate(spec.controllers)]
        count, shape = spec.samples.whole(scope), (len(spec.plants), len(controllers))
        passed, nominal, certain = np.zeros(shape), np.zeros(shape), np.zeros(shape, bool)
        for mode, plant in enumerate(spec.plants):
            random = np.random.default_rng(spec.seed.whole(scope))
            whole, bound = self._plant(plant, scope, middle, {}), spec.bounds[mode].number(scope)
            draws = [
                {name: low + (high - low) * random.random() for name, (low, high) in ranges.items()}
                for _ in range(count)
            ]
            varied = [self._plant(plant, scope, drawn, {}).system for drawn in draws if drawn]
            band = [end.number(scope) for end in spec.band]
            unknowns = [_unknown(whole.unknown, band, random) for _ in range(count)]
            certain[mode] = not ranges and not whole.unknown
            for diagnosed, controller in enumerate(controllers):
                if controller.d.shape != (len(plant.controls), len(plant.measurements)):
                    sizes = f"{len(plant.measurements)} inputs and {len(plant.controls)} outputs"
                    raise spec.controllers[diagnosed].error(f"size mismatch: the plant of mode {mode} needs {sizes}.")
                loop = norms.closed(whole.system, controller)
                alone = norms.closed(loop, static(np.zeros(unknowns[0].d.shape)))
                nominal[mode, diagnosed] = norms.h2(alone) if spec.norm == "h2" else norms.h_infinity(alone)
                if certain[mode, diagnosed]:
                    passed[mode, diagnosed] = count * (nominal[mode, diagnosed] <= bound)
                elif varied:
                    loops = (norms.closed(norms.closed(each, controller), u) for each, u in zip(varied, unknowns))
                    passed[mode, diagnosed] = sum(self._meets(each, bound) for each in loops)
                else:
                    passed[mode, diagnosed] = self._passing(loop, unknowns, bound)
        low = np.where(passed > 0, betaincinv(np.maximum(passed, 1), count - passed + 1, 0.025), 0)
        high = np.where(passed < count, betaincinv(passed + 1, np.maximum(count - passed, 1), 0.975), 1)
        share = passed / count
        return Sampled(share, np.where(certain, share, low), np.where(certain, share, high), nominal)

    def _meets(self, loop: StateSpace, bound: float) -> bool:
        if self.spec.norm == "h2":
            return norms.h2(loop) <= bound
        return norms.is_stable(loop) and norms.peak_above(loop, bound) <= bound

    def _passing(self, loop: StateSpace, unknowns: list[StateSpace], bound: float) -> int:
        """A gain above the bound at any one frequency settles a sample cheaply. The rest get the exact test."""
        if norms.is_stable(loop):
            smaller, response = norms.minimal(loop, _REDUCTION * bound), norms.responses(loop, _FREQUENCIES)
            faithful = np.abs(norms.responses(smaller, _FREQUENCIES) - response).max() <= 10 * _REDUCTION * bound
            loop = smaller if faithful and norms.is_stable(smaller) else loop
            if self.spec.norm == "hinf":
                unknowns = _not_refuted(response, unknowns, bound)
        return sum(self._meets(norms.closed(loop, unknown), bound) for unknown in unknowns)


def _not_refuted(response: np.ndarray, unknowns: list[StateSpace], bound: float) -> list[StateSpace]:
    outputs, inputs = unknowns[0].d.shape
    deltas = np.array([norms.responses(unknown, _FREQUENCIES) for unknown in unknowns])
    left = np.arange(len(unknowns))
    for at in np.argsort(-np.linalg.norm(response[:, :-inputs, :-outputs], 2, axis=(1, 2))):
        (direct, back), (out, inner) = (np.hsplit(rows, [-outputs]) for rows in np.vsplit(response[at], [-inputs]))
        delta = deltas[left, at]
        whole = direct + back @ delta @ np.linalg.solve(np.eye(inputs) - inner @ delta, out[None])
        left = left[np.linalg.svd(whole, compute_uv=False)[:, 0] <= bound]
    return [unknowns[at] for at in left]


def _unknown(shapes: list[tuple[int, int]], band: list[float], random: np.random.Generator) -> StateSpace:
    """Each block is U diag(g (p - s) / (p + s)) V: g uniform in [-1, 1], p log-uniform in the band, U and V random."""
    blocks = [static(np.zeros((0, 0)))]
    for outputs, inputs in shapes:
        size = min(outputs, inputs)
        left, right = (np.linalg.qr(random.standard_normal((length, size)))[0] for length in (outputs, inputs))
        gains, poles = random.uniform(-1, 1, size), band[0] * (band[1] / band[0]) ** random.random(size)
        blocks.append(StateSpace(np.diag(-poles), 2 * poles[:, None] * right.T, left * gains, -left * gains @ right.T))
    return side_by_side(blocks)
