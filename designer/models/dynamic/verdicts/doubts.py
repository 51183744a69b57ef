"""Signs that a simulation tests too little, so that its low unreliability would mean nothing."""

from collections.abc import Iterator

from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.schema import ComparisonMonitor, Source
from designer.models.dynamic.verdicts.simulator import Simulator


def doubts(simulator: Simulator) -> Iterator[str]:
    diagram, window = simulator.diagram, simulator.window
    if not any(each.is_limited for each in simulator.meters.requirements):
        yield "no requirement has a `limit`, so only a run that diverges counts as failed."
    if window - min(simulator.instants) < window / 10:
        yield "failures strike in the last tenth of the window, and may have no time to show. Lower `inject_at`."
    for block in diagram.blocks:
        if isinstance(block.spec, Source) and _start(block) * diagram.rate >= window - 1e-6:
            yield f"'{block.path}' starts after the window ends, so no single failure is tried against it."
        if isinstance(block.spec, ComparisonMonitor) and len(block.inputs or ()) < 2:
            yield f"'{block.path}' has one input and nothing to compare it with, so it never trips."


def _start(command: Instance) -> float:
    points = command.numbers[0].get("points", ())
    moves = [time for (time, value), (_, following) in zip(points, points[1:]) if value != following]
    return moves[0] if moves else command.numbers[0].get("at", 0)
