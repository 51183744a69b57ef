"""Signs that a simulation tests too little, so that its low unreliability would mean nothing."""

from collections.abc import Iterator

from designer.models.dynamic.diagram.schema import ComparisonMonitor, Source
from designer.models.dynamic.verdicts.simulator import Simulator


def doubts(simulator: Simulator) -> Iterator[str]:
    diagram, window = simulator.diagram, simulator.window
    if all(each.limit is None and not each.after_failure for each in simulator.requirements):
        yield "no requirement has a `limit`, so only a run that diverges counts as failed."
    if window - simulator.inject_at < window / 10:
        yield "failures strike in the last tenth of the window, and may have no time to show. Lower `inject_at`."
    for block in diagram.blocks:
        if isinstance(block.spec, Source) and block.numbers[0].get("at", 0) * diagram.rate >= window - 1e-6:
            yield f"'{block.path}' starts after the window ends, so no single failure is tried against it."
        if isinstance(block.spec, ComparisonMonitor) and len(block.inputs or ()) < 2:
            yield f"'{block.path}' has one input and nothing to compare it with, so it never trips."
