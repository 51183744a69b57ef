"""Simulations of one scenario in which each row has noise of its own making, and the watched signals are recorded."""

import math
import zlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from cachetools import LRUCache

from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.layout import Diagram
from designer.models.dynamic.diagram.lowering import Lowering
from designer.models.dynamic.diagram.runner import Runner
from designer.models.dynamic.false_trips.watches import Watch
from designer.models.dynamic.verdicts import commands
from designer.models.dynamic.verdicts.masking import Strike
from designer.numerics.simulation.program import Value

_LONGEST_PERIOD = 16  # windows
_LONGEST_RESPONSE = 16  # spans
_KEPT_TRACES = 8
_DIED_OUT = 1e-4  # share of an impulse response's energy in its last quarter


class _Holding(Lowering):
    """While `hold` is set, the watched monitors keep their outputs, so that the noise under study trips nothing."""

    def __init__(self, diagram: Diagram, watches: Sequence[Watch], table: np.ndarray | None) -> None:
        self._watches = {watch.monitor: watch for watch in watches}
        self.sources = _sources(watches)
        self._table = table
        super().__init__(diagram, True)

    def register(self, name: object) -> Value:
        return self.once(("probe", name), self.program.setting)

    def unit_noise(self, block: Instance, channel: int) -> Value:
        if (block, channel) not in self.sources:
            return 0.0
        at, table, program = self.sources.index((block, channel)), self._table, self.program
        if table is None:
            salt = zlib.crc32(f"{block.path}:{channel}".encode())
            return program.times(self.register("scale"), self.gaussian(self.register("stream"), salt))
        known = self.source(lambda steps: table[steps % len(table), at])
        return program.total([(self.register("scale"), known), (1.0, self.register(at))])

    def healthy(self, block: Instance, channel: int) -> Value:
        if block not in self._watches:
            return super().healthy(block, channel)
        if self._watches[block].is_frozen:  # Without its noise, a steady signal would seem frozen.
            return 0.0
        last = self.program.state()
        output = self.program.where(self.register("hold"), last, super().healthy(block, channel))
        self.program.update(last, output)
        return output


def _sources(watches: Sequence[Watch]) -> list[tuple[Instance, int]]:
    blocks = dict.fromkeys(block for watch in watches for block in watch.noises)
    return [(block, channel) for block in blocks for channel in range(len(block.channels or ()))]


class _Rig:
    """The noise is that of `table` (steps, sources), or else each row's own draws."""

    def __init__(self, diagram: Diagram, watches: Sequence[Watch], table: np.ndarray | None) -> None:
        lowering = _Holding(diagram, watches, table)
        names = ["hold", "scale", "stream", *range(len(lowering.sources))]
        self.registers = {name: lowering.program.slot(lowering.register(name)).number for name in names}
        self.settings = {part.path: [slot.number for slot in slots] for part, slots in lowering.settings.items()}
        self.runner = Runner(lowering, [signal for watch in watches for signal in watch.signals])

    def set(self, states: np.ndarray, name: object, values: float | Sequence[float] | np.ndarray) -> None:
        states[:, self.registers[name]] = values


class Probe:
    """Traces are (rows, steps, signals), with the signals of all watches side by side. A `span` is about a window."""

    def __init__(self, diagram: Diagram, watches: Sequence[Watch], window: int, instant: int) -> None:
        self.diagram, self.watches, self.instant = diagram, watches, instant
        self.sources = _sources(watches)
        together = math.lcm(*(watch.monitor.stride for watch in watches), *(each.stride for each, _ in self.sources))
        period = commands.period(diagram.blocks, diagram.rate, _LONGEST_PERIOD * window)
        self.span = math.ceil(max(window, period) / together) * together
        self.noise = np.random.default_rng(0).standard_normal((self.span, len(self.sources)))
        self._rig = _Rig(diagram, watches, self.noise)
        self._drawn: LRUCache[object, np.ndarray] = LRUCache(_KEPT_TRACES)
        ends = np.cumsum([len(watch.signals) for watch in watches]).tolist()
        self.columns = [slice(end - len(watch.signals), end) for watch, end in zip(watches, ends)]

    def first_span(self, strikes: Sequence[Strike | None]) -> tuple[np.ndarray, np.ndarray]:
        """With no noise and at most one event a row: the states at its end, with the monitors held, and the traces."""
        rig = self._rig
        states = np.repeat(rig.runner.initial, len(strikes), axis=0)
        before = rig.runner.traces(states, 0, self.instant)
        for row, strike in enumerate(strikes):
            if strike is not None:
                states[row, self._rig.settings[strike.path]] = strike.state, 1
        traces = np.concatenate([before, rig.runner.traces(states, self.instant, self.span)], axis=1)
        rig.set(states, "hold", 1)
        return states, traces

    def second_span(self, states: np.ndarray, scales: Sequence[float]) -> np.ndarray:
        """(rows, scales, steps, signals): from each state, with the known noise at each of these sizes."""
        rows = np.repeat(states, len(scales), axis=0)
        self._rig.set(rows, "scale", np.tile(scales, len(states)))
        return self._rig.runner.traces(rows, self.span, 2 * self.span).reshape(len(states), len(scales), self.span, -1)

    def impulse_responses(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(sources, steps, signals): what one unit draw of each source adds. And whether each signal dies out."""
        rig, count = self._rig, len(self.sources)
        rows, kicked = np.repeat(state[None], count + 1, axis=0), np.arange(count)
        registers = [rig.registers[source] for source in range(count)]
        rows[kicked, registers] = 1
        traces = rig.runner.traces(rows, self.span, self.span + 1)
        rows[kicked, registers] = 0
        spans = 1
        while True:
            more = rig.runner.traces(rows, self.span + traces.shape[1], (spans + 1) * self.span)
            traces = np.concatenate([traces, more], axis=1)
            responses = traces[:-1] - traces[-1]
            energy = (responses**2).sum(axis=0)
            died_out = energy[-(len(energy) // 4 + 1) :].sum(axis=0) <= _DIED_OUT * energy.sum(axis=0)
            if died_out.all() or spans >= _LONGEST_RESPONSE or not np.isfinite(energy).all():
                return responses, died_out
            spans *= 2

    @cached_property
    def _drawing(self) -> tuple[_Rig, np.ndarray]:
        rig = _Rig(self.diagram, self.watches, None)
        state = rig.runner.initial.copy()
        rig.set(state, "hold", 1)
        rig.runner.advance(state, 0, self.span)
        return rig, state

    def with_fresh_noise(self, scales: np.ndarray, first_stream: int, steps: int) -> np.ndarray:
        """Fault-free traces, a row for each scale of the noise, once that has had time to build up."""
        if (key := (scales.tobytes(), first_stream, steps)) in self._drawn:  # Like monitors ask for the same.
            return self._drawn[key]
        rig, state = self._drawing
        rows, begin = np.repeat(state, len(scales), axis=0), 2 * self.span
        rig.set(rows, "scale", scales)
        rig.set(rows, "stream", first_stream + np.arange(len(scales)))
        rig.runner.advance(rows, self.span, begin)
        self._drawn[key] = traces = rig.runner.traces(rows, begin, begin + steps)
        return traces
