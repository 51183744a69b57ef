"""How many draws a study and its bands take, and what to tell its author about them before any is made."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from designer.language.errors import StudyError, listing
from designer.language.expression import Expression
from designer.numerics.uncertainty.estimates import FEWEST_IN_A_TAIL
from designer.study.evaluation.evaluator import Evaluable
from designer.study.evaluation.graph import Graph
from designer.study.evaluation.propagation import Propagation
from designer.study.evaluation.spread import names_for_spread, spread_of
from designer.study.reading.parameters import fixed_number
from designer.study.reading.schema import DRAWS, StudySpec
from designer.study.reading.uncertain import factors_in
from designer.study.reading.values import SETTING, behind, from_setting

USUAL_DRAWS = 4096
SIMULATED_DRAWS = 1024
RECHECK_FACTOR = 4
SPREAD_DRAWS = 1024
SIMULATED_SPREAD_DRAWS = 128


def summed_names(graph: Graph) -> list[str]:
    return [name for statistic in graph.statistics.values() for name in statistic.argument.names]


def has_spread(graph: Graph) -> bool:
    """Whether any input is uncertain."""
    return bool(graph.uncertain_inputs()) or any(factors_in([model.spec for model in graph.models.values()]))


class Count:
    """The number of draws. It can be set and rechecked like a value, under a `name` that the study leaves free."""

    def __init__(self, spec: StudySpec, settings: Mapping[str, Any], known: Collection[str]) -> None:
        self.spec, self.name = spec, "uncertain.draws" if "draws" in known else "draws"
        self.is_set = self.name in settings
        self.stated = from_setting(self.name, settings[self.name], None, known) if self.is_set else spec.draws

    def settle(self, graph: Graph, strict: bool) -> int:
        """A study with statistics is always rechecked, with more draws and therefore fresh ones: this adds that."""
        recheck, draws = self.spec.recheck, self._of(self.stated, graph)
        if self.is_set and not has_spread(graph):
            problem = f"'{self.name}' is no parameter or value, and nothing in the study is uncertain."
            raise StudyError(problem, SETTING)
        if not graph.statistics:
            return draws
        more = self._of(recheck[self.name], graph) if self.name in recheck else 0
        more = more if more > draws else RECHECK_FACTOR * draws
        recheck[self.name] = Expression(more)
        return more if strict else draws

    def _of(self, stated: Expression | None, graph: Graph) -> int:
        """A power of two, since only those are balanced sets of Sobol points."""
        if stated is None:
            return SIMULATED_DRAWS if graph.statistics and graph.simulated(summed_names(graph)) else USUAL_DRAWS
        if graph.upstream(name for name in stated.names if name in graph.values) & self.spec.recheck.keys():
            raise stated.error(f"the recheck changes this. Give it a count of its own: recheck: {{{self.name}: N}}.")
        return 1 << (round(fixed_number(stated.part(stated.tree, DRAWS), graph.constants)) - 1).bit_length()


class Spread:
    """The bands of a study's designs. `with_factors` is the same study with its error factors applied."""

    def __init__(self, study: Graph, with_factors: Evaluable, has_stated_draws: bool) -> None:
        for name, model in with_factors.models.items() if with_factors is not study else ():
            model.share_work_of(study.models[name])
        count = SPREAD_DRAWS
        # Nobody asked to wait for the bands of a whole front.
        if with_factors.simulated(names_for_spread(with_factors), unsummed=True):
            count = min(with_factors.draws, SPREAD_DRAWS if has_stated_draws else SIMULATED_SPREAD_DRAWS)
        self.evaluator, self.propagation = with_factors.evaluator, Propagation(with_factors, count)

    def of(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        return spread_of(self.evaluator, self.propagation, parameters)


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
            held = graph.statistics.get(behind(side.tree, graph.values).value)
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
