"""What the plants do in one step, as instructions. Each moves its states at the end of the step."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from designer.language.syntax import Node
from designer.models.dynamic.diagram.lowering.builder import Site
from designer.models.dynamic.diagram.lowering.trees import JUMPS, Trees
from designer.models.dynamic.plants.fmu.replay import UnitCall
from designer.models.dynamic.plants.nonlinear import Frame, NonlinearSystem
from designer.models.dynamic.plants.tracing import Traced
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Program, Slot, Value


def linear(site: Site) -> Value:
    """x <- A x + B u and y = C x + D u. A zero entry reads nothing, so a zero D breaks a loop."""
    program, block = site.program, site.block
    each_channel = site.numbers["d"].shape == (1, 1)
    columns = [site.channel] if each_channel else range(len(site.vectors[0]))

    def row(matrix: str, index: int, values: Callable[[int], Value]) -> list[tuple[Value, Value]]:
        def entry_at(column: int) -> Value:
            return site.each_state(lambda numbers: float(numbers[matrix][index, column]))

        healthy = site.numbers[matrix][index].tolist()
        entries = healthy if len(block.numbers) == 1 else map(entry_at, range(len(healthy)))
        return [(entry, values(column)) for column, entry in enumerate(entries) if entry != 0]

    def given(column: int) -> Value:
        return site.input(columns[column])

    def make_states() -> list[Slot]:
        def update() -> None:
            for index, state in enumerate(states):
                site.update(state, program.total(row("a", index, states.__getitem__) + row("b", index, given)))

        states = [site.state(value) for value in site.numbers["initial"]]
        site.builder.at_the_end(update)
        return states

    # Copies can be seen to share a state only if their input may be read now, which feedthrough does anyway.
    if each_channel and len(block.numbers) == 1 and site.numbers["d"].any():
        states = site.once((id(site.numbers), site.input()), make_states)
    else:
        states = site.builder.once((block, site.channel * each_channel), make_states)
    index = 0 if each_channel else site.channel
    return program.total(row("c", index, states.__getitem__) + row("d", index, given))


def unit(site: Site) -> Value:
    """As the standard has it, a unit's outputs are those of the end of its last step."""
    builder, linked = site.builder, site.numbers["unit"]

    def make_outputs() -> list[Slot]:
        def step() -> None:
            inputs = [site.input(channel) for channel in linked.input_order]
            frame = dict(enumerate([_seconds(site), *inputs], len(outputs)))
            results = site.program.call(op.STEP_UNIT, len(builder.units), frame, len(outputs))
            for output, following in zip(outputs, results):
                site.update(output, following)
            builder.units.append(UnitCall(site.block.path, linked, outputs, inputs))

        outputs = [site.state() for _ in range(linked.output_count)]
        builder.at_the_end(step)
        return outputs

    return builder.once(site.block, make_outputs)[linked.output_places[site.channel]]


def ode(site: Site) -> Value:
    plant = site.builder.once(site.block, lambda: _Ode(site))
    return plant.output(site.numbers["shown"][site.channel])


def _seconds(site: Site) -> Value:
    """How far a plant moves in this step."""
    return site.program.times(site.step, site.builder.tick(site.block.stride))


class _Ode:
    """A python-control system that reads the time gets it as one more state, the last."""

    def __init__(self, site: Site) -> None:
        self.site, self.builder, self.program = site, site.builder, site.program
        self.systems: dict[int, NonlinearSystem] = {
            state: numbers["system"] for state, numbers in site.block.numbers.items() if "system" in numbers
        }
        has_clock = any(system.reads_time for system in self.systems.values())
        self.states = [site.state(value) for value in (*site.numbers["initial"], *[0.0] * has_clock)]
        self.slow_outputs: dict[int, Value] = {}
        self.builder.at_the_end(self._step)

    def output(self, row: int) -> Value:
        if not self.systems:
            return self.states[row]
        if all(system.traced_outputs for system in self.systems.values()):
            return self.site.each_state(lambda numbers: self._traced_here(numbers["system"].traced_outputs, row))
        if row not in self.slow_outputs:
            # The inputs that an output does not depend on are left out, since they may depend on it.
            read = frozenset().union(*(system.feedthrough[row] for system in self.systems.values()))
            inputs = [self.site.input(at) if at in read else 0.0 for at in range(self.systems[0].input_count)]
            self.slow_outputs[row] = self._in_python(NonlinearSystem.observe, inputs, self.systems[0].output_count)[row]
        return self.slow_outputs[row]

    def _step(self) -> None:
        site, systems = self.site, self.systems.values()
        following: Sequence[Value]
        if not self.states:
            following = []
        elif not all(system.traced_slopes for system in systems):
            following = self._in_python(NonlinearSystem.move, self._inputs(), len(self.states))
        elif systems and self.systems[0].discrete:
            following = [
                site.each_state(lambda numbers, row=row: self._traced_here(numbers["system"].traced_slopes, row))  # type: ignore[misc]
                for row in range(len(site.numbers["initial"]))
            ]
            following += [self.program.plus(clock, site.step) for clock in self.states[len(following) :]]
        else:
            following = self._integrated()
        for row, value in self.slow_outputs.items():  # Now that all inputs are known, see that none was missed.
            if len(self.systems[0].feedthrough[row]) < self.systems[0].input_count:
                self._check_output(row, value)
        for state, value in zip(self.states, following):
            site.update(state, value)

    def _inputs(self) -> list[Value]:
        return [self.site.input(at) for at in range(len(self.site.vectors[0]))]

    def _traced_here(self, traced: Traced, row: int) -> Value:
        """In the diagram's own program."""
        inner = _trees_of(traced, self.program, self.states, self.site.input, self.builder.trees.hazard)
        inner.guard = self.builder.trees.guard
        return inner.value(traced.results[row])

    def _integrated(self) -> list[Slot]:
        """The derivative is a program of its own, to which each signal that it reads is a setting."""
        site, derivative, count = self.site, Program(), len(self.states)
        states, slopes = ([derivative.state() for _ in range(count)] for _ in range(2))
        derivative.state()  # the seconds
        held: dict[Value, Slot] = {}

        def hold(value: Value) -> Value:
            if isinstance(value, Slot) and value not in held:
                held[value] = derivative.setting()
            return held.get(value, value)

        def leaf(node: Node) -> Value:
            return states[node.value] if node.op == "state" else hold(self.builder.tree(node))

        chosen: list[Value] = []
        switches = False
        for state, numbers in site.block.numbers.items():
            hazards: list[Value] = []
            if "system" in numbers:
                traced = numbers["system"].traced_slopes
                trees = _trees_of(traced, derivative, states, lambda at: hold(site.input(at)), hazards.append)
                written, others = traced.results, traced.shared
            else:
                trees, written, others = Trees(derivative, leaf, hazards.append), numbers["derivatives"], ()
            values = [*map(trees.value, written), *[1.0] * (count - len(written))]
            for hazard in hazards:  # 0 times anything undefined is NaN.
                values[0] = derivative.emit(op.BLEND, values[0], hazard, k=1.0, m=0.0)
            mode = hold(self.builder.mode(site.block)) if state else 0.0
            chosen = [derivative.select(mode, state, new, old) for new, old in zip(values, chosen or values)]
            switches |= any(map(_may_jump, (*written, *others)))
        for slope, value in zip(slopes, chosen):
            derivative.update(slope, value)
        self.builder.equations.append(site.block.path)
        return self.program.integrate(derivative, self.states, list(held), _seconds(site), switches)

    def _in_python(self, method: Callable[..., np.ndarray], inputs: list[Value], results: int) -> list[Slot]:
        """The frame holds the states, the inputs, the block's state of failure, and the seconds."""
        count, path = len(self.states), self.site.block.path

        def call(frame: np.ndarray) -> None:
            if frame[-1, 0]:
                known: dict[bytes, np.ndarray] = {}  # Sequences are often alike until their failure shows.
                for lane, column in enumerate(frame[: count + len(inputs) + 1].T.copy()):
                    if (key := column.tobytes()) not in known:
                        given = Frame(path, column[:count], column[count:-1], frame[-1, lane])
                        known[key] = method(self.systems.get(int(column[-1]), self.systems[0]), given)
                    frame[:results, lane] = known[key]

        given = [*self.states, *inputs, self.builder.mode(self.site.block)]
        self.builder.functions.append(call)
        frame = dict(enumerate(given)) | {max(len(given), results): _seconds(self.site)}
        return self.program.call(op.CALL_PYTHON, len(self.builder.functions) - 1, frame, results)

    def _check_output(self, row: int, value: Value) -> None:
        def check(system: NonlinearSystem, given: Frame) -> np.ndarray:
            return system.check_output(given._replace(inputs=given.inputs[:-1]), row, given.inputs[-1])

        (checked,) = self._in_python(check, [*self._inputs(), value], 1)
        self.builder.hazards.append(self.program.where(self.builder.tick(self.site.block.stride), checked, 0.0))


def _trees_of(
    traced: Traced, program: Program, states: Sequence[Slot], given: Callable[[int], Value], hazard: Any
) -> Trees:
    known: dict[tuple[int, Value], Value] = {}

    def leaf(node: Node) -> Value:
        if node.op != "shared":
            return states[node.value] if node.op == "state" else given(node.value)
        if (key := (node.value, trees.guard)) not in known:
            known[key] = trees.value(traced.shared[node.value])
        return known[key]

    trees = Trees(program, leaf, hazard)
    return trees


def _may_jump(tree: Node) -> bool:
    """Whether it can jump within a step, during which only the states move."""
    deciding = (
        node.args[0] if node.op == "if" else node for node in tree.walk() if node.op in JUMPS or node.value in JUMPS
    )
    return any(leaf.op in ("state", "shared") for node in deciding for leaf in node.walk())
