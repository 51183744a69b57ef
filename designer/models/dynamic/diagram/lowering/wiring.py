"""Follows a diagram's wiring from each output back to its inputs, which also gives the order of the blocks."""

from collections.abc import Callable, Iterable

from designer.language.syntax import Node
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.diagram.lowering.behaviours import BEHAVIOURS
from designer.models.dynamic.diagram.lowering.builder import Builder, Owner, Site
from designer.models.dynamic.diagram.lowering.effects import failed_output
from designer.numerics.simulation import machine as op
from designer.numerics.simulation.program import Value


class Lowering(Builder):
    """Each monitor among `trips` gets two settings in `self.trips`. A count in the first raises its alarm for that
    many of its steps. `noise` replaces the draws of the noise blocks, which have a variance of 1.
    """

    def __init__(
        self,
        diagram: Diagram,
        share: bool,
        trips: Iterable[Instance] = (),
        noise: Callable[["Lowering", Instance, int], Value] | None = None,
    ) -> None:
        super().__init__(diagram.rate, diagram.seed, share)
        self.diagram, self._noise, program = diagram, noise, self.program
        for part in (*diagram.hosts, *diagram.blocks):
            if part.states:
                self.settings[part] = (program.setting(), program.setting())
        self.trips = {monitor: (program.setting(steady=False), program.setting()) for monitor in trips}
        self._outputs: dict[tuple[int, int], Value] = {}  # by block and channel
        self._open: dict[tuple[int, int], None] = {}  # the outputs that wait for the one in hand, in order
        for block in diagram.blocks:
            for channel in range(len(block.channels or ())):
                self.output(block.index, channel)

    def finish(self) -> op.Code:
        program = self.program
        while self.later:
            self.owner, work = self.later.popleft()
            self.trees.guard = self.tick(self.owner.stride)
            work()
        if self.hazards:  # One state turns NaN for good if any of them is ever not finite.
            poison = total = program.state()
            for hazard in self.hazards:
                total = program.emit(op.BLEND, total, hazard, k=1.0, m=0.0)
            program.update(poison, total)
            self.hazards = []
        return program.finish()

    def leaf(self, node: Node) -> Value:
        if node.op == "signal":
            return self.output(*node.value)
        if node.op == "call":
            return self.previous(node.args[0])
        block = self.diagram.instances[node.value]
        handled: Value = 0.0
        for part in filter(None, (block, block.host)):
            for at in (at for at, state in enumerate(part.states, 1) if state.handled):
                handled = self.program.select(self.settings[part][0], at, 1.0, handled)
        return handled

    def unit_noise(self, block: Instance, channel: int) -> Value:
        return self._noise(self, block, channel) if self._noise else self.noise(f"{block.path}:{channel}")

    def healthy(self, block: Instance, channel: int) -> Value:
        """The output in the steps in which the block runs, before any failure or shutdown."""
        return BEHAVIOURS[type(block.spec)](Site(self, block, channel))

    def output(self, index: int, named: int | str) -> Value:
        block = self.diagram.instances[index]
        key = (index, named if isinstance(named, int) else (block.channels or []).index(named))
        if key in self._open:
            loop = [self.diagram.instances[at].path for at, _ in list(self._open)[list(self._open).index(key) :]]
            raise block.spec.error(
                f"algebraic loop: {' <- '.join([*loop, block.path])}. Break it with a delay, previous(), "
                "or a system without feedthrough."
            )
        if key not in self._outputs:
            self._open[key] = None
            reader = self.owner, self.trees.guard
            self._outputs[key] = self._output(block, key[1])
            self.owner, self.trees.guard = reader
            del self._open[key]
        return self._outputs[key]

    def _output(self, block: Instance, channel: int) -> Value:
        program, tick = self.program, self.tick(block.stride)
        self.owner, self.trees.guard = Owner(block.path, block.stride), tick
        value = self.healthy(block, channel)
        if block.stride > 1:
            last = program.state()
            value = program.where(tick, value, last)
            program.update(last, value)
            # Failures and a shutdown act on the held output, at once.
            self.owner, self.trees.guard = Owner(block.path), 1.0
        for part in (block, block.host):
            if part is not None and part in self.settings:
                value = failed_output(self, value, part, channel)
        if block.shutdown is not None:
            value = program.where(self.tree(block.shutdown), 0.0, value)
        self.watched.append((block.path, value))
        return value
