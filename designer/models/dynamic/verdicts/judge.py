"""Gives each sequence its verdict over all the tests, and simulates none twice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from designer.models.dynamic.verdicts.bench import Bench
from designer.models.dynamic.verdicts.lines import Line
from designer.models.dynamic.verdicts.lumping import Pairs
from designer.models.dynamic.verdicts.masking import Strike
from designer.models.dynamic.verdicts.tree import FAILED, SETTLED, Judged

FAULT_FREE = -1  # in place of an event
_TOGETHER = b"all"  # No sequence has a key of this length.
_KEPT_STATE_BYTES = 200_000_000


@dataclass
class Findings:
    """What simulation has shown of one design, whatever its rates. It is plain data, and only ever grows.

    `verdicts` maps the bytes of a sequence's events to those of its fate, its test and its metrics. `trip_rates` gives
    the rate of each of the `trips` after one event.
    """

    swaps: list[Pairs]
    trips: list[Strike]
    warnings: list[str]
    trip_rates: dict[int, np.ndarray]
    verdicts: dict[bytes, bytes] = field(default_factory=dict)

    def __len__(self) -> int:
        return 1 + len(self.verdicts) + len(self.trip_rates)


def survive_all(lines: Sequence[Line], sequences: np.ndarray, extendable: bool = False) -> Judged:
    """A failed sequence runs no further test, except the fault-free one, whose metrics are outputs."""
    count, length = sequences.shape
    fate, test = np.full(count, SETTLED), np.full(count, -1)
    metrics = np.full((count, len(lines[0].meters.requirements)), np.nan)
    for index, line in enumerate(lines):
        rows = np.flatnonzero((fate != FAILED) | (length == 0))
        if length >= line.test.shortest and len(rows):
            found, measured = line.judge(sequences[rows], extendable)
            test[rows[found > fate[rows]]] = index
            fate[rows], metrics[rows] = np.maximum(fate[rows], found), line.meters.worse(metrics[rows], measured)
    return Judged(fate, test, metrics)


class Judge:
    """Builds its bench only if some sequence is not among the `findings`.

    `rates_after` gives the false trips' rates after each of some events, as (events, trips).
    """

    def __init__(
        self, findings: Findings, bench: Callable[[], Bench], rates_after: Callable[[list[int]], np.ndarray]
    ) -> None:
        self.findings, self._bench, self._rates_after = findings, bench, rates_after

    @cached_property
    def lines(self) -> list[Line]:
        bench = self._bench()
        room = _KEPT_STATE_BYTES // len(bench.tests)
        return [Line(bench.simulators[test.scenario], test, room=room) for test in bench.tests]

    def judge(self, sequences: np.ndarray, extendable: bool = False) -> Judged:
        known, keys = self.findings.verdicts, [row.tobytes() for row in sequences]
        if new := [row for row, key in enumerate(keys) if key not in known]:
            records = np.column_stack(survive_all(self.lines, sequences[new], extendable))
            known.update((keys[row], record.tobytes()) for row, record in zip(new, records))
        records = np.frombuffer(b"".join([known[key] for key in keys])).reshape(len(keys), -1)
        return Judged(records[:, 0].astype(np.int8), records[:, 1].astype(int), records[:, 2:].copy())

    def survives_together(self, sequences: np.ndarray) -> bool:
        """Whether each of the sequences passes every scenario, and settles, with all its events in one window."""
        if _TOGETHER not in self.findings.verdicts:
            bench = self._bench()
            tests = [test._replace(afresh=test.instant, shortest=0) for test in bench.tests]
            fate = survive_all([Line(bench.simulators[test.scenario], test) for test in tests], sequences).fate
            self.findings.verdicts[_TOGETHER] = bytes([bool((fate == SETTLED).all())])
        return bool(self.findings.verdicts[_TOGETHER][0])

    def trip_rates(self, sequences: np.ndarray) -> np.ndarray:
        """(rows, trips). After several events, each is the highest of its rates after any one of them."""
        known = self.findings.trip_rates
        if not sequences.shape[1]:
            return known[FAULT_FREE][None]
        events, index = np.unique(sequences, return_inverse=True)
        if new := [event for event in events.tolist() if event not in known]:
            known.update(zip(new, self._rates_after(new)))
        return np.array([known[event] for event in events.tolist()])[index.reshape(sequences.shape)].max(axis=1)
