"""Signs that a simulation tests too little, so that its low unreliability would mean nothing."""

from collections.abc import Iterator, Mapping

from designer.language.errors import listing
from designer.models.dynamic.diagram.instances import Instance
from designer.models.dynamic.diagram.sampling import outlasting
from designer.models.dynamic.diagram.schema import ComparisonMonitor, Source
from designer.models.dynamic.verdicts.simulator import Simulator

_PER_CENT = 2  # An overshoot limit this large was meant in per cent.


def doubts(simulator: Simulator) -> Iterator[str]:
    diagram, window = simulator.diagram, simulator.window
    if not any(each.is_limited for each in simulator.meters.requirements):
        yield "no requirement has a `limit`, so only a run that diverges counts as failed."
    if window - min(simulator.instants) < window / 10:
        yield "failures strike in the last tenth of the window, and may have no time to show. Lower `inject_at`."
    for name, each in simulator.spec.requirements.items():
        limit = each.limit_after(len(each.after_failure)) if each.metric == "overshoot" else None
        if limit is not None and (allowed := simulator.meters.number(limit)) >= _PER_CENT:
            yield f"'{name}' may overshoot by {allowed:g} times the step. For {allowed:g}%, write {allowed / 100:g}."
    yield from outlasting(diagram.blocks, window, diagram.rate)
    # A part that nothing reads at all has its own warning.
    read, felt = simulator.shapes.readers, {block.index for block in simulator.influences} | simulator.shapes.judged
    idle = [
        each.path
        for each in diagram.blocks
        if each.states and each.index in read and not _is_felt(each.index, read, felt)
    ]
    if idle and any(each.is_limited for each in simulator.meters.requirements):
        yield f"no requirement with a `limit` depends on {listing(map(repr, idle), 3)}, so no failure there counts."
    for block in diagram.blocks:
        if isinstance(block.spec, Source) and _start(block) * diagram.rate >= window - 1e-6:
            yield f"'{block.path}' starts after the window ends, so no single failure is tried against it."
        if isinstance(block.spec, ComparisonMonitor) and len(block.inputs or ()) < 2:
            yield f"'{block.path}' has one input and nothing to compare it with, so it never trips."


def _is_felt(index: int, readers: Mapping[int, set[int]], felt: set[int]) -> bool:
    """Also through handled(), which reads no signal."""
    return index in felt or not felt.isdisjoint(readers[index])


def _start(command: Instance) -> float:
    points = command.numbers[0].get("points", ())
    moves = [time for (time, value), (_, following) in zip(points, points[1:]) if value != following]
    return moves[0] if moves else command.numbers[0].get("at", 0)
