"""Puts named things after what they read, and names the circle where there is none such order."""

import graphlib
from collections.abc import Callable, Iterable, Mapping

from designer.language.errors import Place, StudyError


def in_order(reads: Mapping[str, Iterable[str]], place_of: Callable[[str], Place]) -> list[str]:
    """Names that `reads` does not list as keys are ignored."""
    graph = {name: [other for other in others if other in reads] for name, others in reads.items()}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise StudyError(
            f"these depend on each other in a circle: {' -> '.join(circle)}. Define one without the others.",
            place_of(circle[0]),
        ) from None
