"""How many draws a study takes, and what to tell its author about them before any is made."""

from collections.abc import Iterator

from designer.language.errors import listing
from designer.numerics.uncertainty.estimates import FEWEST_IN_A_TAIL
from designer.study.evaluation.graph import Graph
from designer.study.evaluation.spread import names_for_spread

USUAL_DRAWS = 4096
SIMULATED_DRAWS = 1024
RECHECK_FACTOR = 4
SPREAD_DRAWS = 1024
SIMULATED_SPREAD_DRAWS = 128


def summed_names(graph: Graph) -> list[str]:
    return [name for statistic in graph.statistics.values() for name in statistic.argument.names]


def draw_count(graph: Graph, stated: float | None) -> int:
    """A power of two, since only those are balanced sets of Sobol points."""
    if stated is not None:
        return 1 << (round(stated) - 1).bit_length()
    return SIMULATED_DRAWS if graph.statistics and graph.simulated(summed_names(graph)) else USUAL_DRAWS


def spread_count(graph: Graph, stated: bool) -> int:
    """For the bands of a whole front, which nobody asked to wait for."""
    if graph.simulated(names_for_spread(graph), unsummed=True):
        return min(graph.draws, SPREAD_DRAWS if stated else SIMULATED_SPREAD_DRAWS)
    return SPREAD_DRAWS


def check_uncertain_values(graph: Graph) -> Iterator[str]:
    in_goals = names_for_spread(graph)
    for name, spec in graph.uncertain.items():
        if graph.downstream([name]) == {name} and name not in in_goals:
            yield f"{spec.place()}: nothing reads '{name}', so its distribution changes nothing."
        if above := (graph.upstream([name]) - {name}) & graph.uncertain.keys():
            raise spec.error(f"'{name}' follows from the uncertain {listing(above)}. Give one of them a distribution.")
        for node in graph.downstream([name]) & graph.parameters.keys():
            raise spec.error(f"'{name}' decides whether '{node}' matters, so it cannot be uncertain.")
        for model in (model for model in graph.models.values() if name in model.changed_values):
            yield f"{model.changed_values[name]}: this replaces the uncertain '{name}', and so its draws too."


def check_statistics(graph: Graph) -> Iterator[str]:
    for name, statistic in graph.statistics.items():
        place, percent = statistic.argument.place, statistic.percent
        if not graph.varying(statistic.argument.names):
            yield f"{place}: nothing in {name} is uncertain. Add an `error_factor`, or an entry under `uncertain`."
        if percent is not None and percent.constant and percent.constant < 1:
            yield f"{place}: a percentile counts from 0 to 100. Did you mean {100 * percent.constant:g}?"
    for label, constraint in graph.constraints.items():
        for side, bound in ((constraint.used, constraint.allowed), (constraint.allowed, constraint.used)):
            held = graph.statistics.get(_name_behind(graph, side.tree.value))
            if held and held.function == "chance" and graph.constants.keys() >= set(bound.names):
                level = bound.number(graph.constants)
                # At most 1e-4, or at least 0.9999: either way that is the share of the draws that may go wrong.
                tail = level if side is constraint.used else 1 - level
                if tail * graph.draws < FEWEST_IN_A_TAIL:
                    yield (
                        f"{bound.place}: {graph.draws:,} draws are too few for a tail of {tail:g}, so a design may "
                        f"meet '{label}' by luck. Raise `draws` to {FEWEST_IN_A_TAIL} divided by that."
                    )
    for model, names in graph.simulated(summed_names(graph)).items() if graph.statistics else ():
        yield (
            f"each evaluation runs '{model}' {graph.draws:,} times, once for each draw of {listing(names, 5)}. "
            "`designer check` tells how long that takes, and `draws` sets the number."
        )


def _name_behind(graph: Graph, name: str) -> str:
    while name in graph.values and graph.values[name].tree.op == "name":
        name = graph.values[name].tree.value
    return name
