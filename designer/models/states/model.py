"""What `petri` and `markov` share: measures and first passage."""

from collections.abc import Collection, Iterator
from typing import Annotated, ClassVar

from designer.language import limits
from designer.language.arithmetic import Scope
from designer.language.expression import Expression, Rule
from designer.language.schema import Anything, Hours, Name, PositiveCount, about, expression_field
from designer.models.base import Context, Model, ModelSpec, Outcome, uses
from designer.models.sections import Drawing, Section
from designer.models.states.explain import explanation, net_drawing
from designer.models.states.measures import FUNCTIONS, Measures, dimension_of
from designer.models.states.net import Net
from designer.models.states.state_space import Solvable, StateSpace
from designer.numerics.markov.long_run import mean_time_to
from designer.numerics.markov.transient import distribution_at

Measure = Annotated[Expression, *expression_field(Rule(functions=FUNCTIONS))]

_NEVER_DOWN = "`down` holds in no reachable state, so the system never fails."
_STARTS_DOWN = "`down` holds from the start. It must say where the system is failed, not where it works."
_SHORT_LIVED = "it goes down within minutes. A bare rate is per hour: if these are FIT or per million hours, say so."


class StateModelSpec(ModelSpec):
    time: Hours | None = about("When the measures are taken, in hours. Default: in the long run.", None)
    measures: dict[Name, Measure] = about(
        "Expected values. throughput(t) is the mean firing rate of t; accumulated(x) the integral of x up to `time`.",
        {},
    )
    down: Anything | None = about("Where the system is failed. Adds mttf and, with `time`, unreliability.", None)
    max_states: PositiveCount = about("The most markings to explore.", limits.STATES)


class StateModel(Model):
    costly = True
    failure_probabilities = ("unreliability",)
    has_one_token: ClassVar[bool] = False
    has_one_structure = True  # whether only rates and weights differ among the designs
    spec: StateModelSpec

    def __init__(self, name: str, spec: StateModelSpec, context: Context, net: Net) -> None:
        super().__init__(name, spec, context)
        if not net.places:
            raise spec.error("the net has no places. Add some.")
        self.net, self.space = net, StateSpace(net, spec.max_states)
        self._doubts_of_graph: list[str] | None = None
        self.own_names = {place: tokens.place for place, tokens in net.places.items()}
        passage = (
            [] if spec.down is None else ["mttf"] if spec.time is None else ["unreliability", "reliability", "mttf"]
        )
        self.outputs = [*spec.measures, *passage, "states", "residual"]
        for label in (label for label in spec.measures if self.outputs.count(label) > 1):
            raise spec.error(f"'{label}' is already an output of this model. Rename it.", "measures", label)
        self.measures = Measures(spec.measures, spec.down, self.space)
        for integrand in self.measures.integrands.values() if spec.time is None else ():
            raise integrand.error("accumulated() runs from 0 to the model's `time`. Add that.")
        states = self.space.places if self.has_one_token else {}
        self.dimensions = {
            label: dimension for label, each in spec.measures.items() if (dimension := dimension_of(each.tree, states))
        } | ({"mttf": "time"} if passage else {})

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        net, spec, measures = self.net, self.spec, self.measures
        marked = [
            measures.expressions,
            measures.integrands,
            spec.down,
            [each.expressions() for each in net.transitions],
        ]
        yield from (use for use in uses(marked) if not measures.is_own(use[0]))
        yield from uses([spec.time, spec.max_states, net.places])

    def link(self, read: Collection[str], in_goals: Collection[str]) -> Iterator[str]:
        spec = self.spec
        if spec.time is not None and not spec.measures and spec.down is None:
            yield f"{spec.place('time')}: nothing is measured at this time. Add `measures` or `down`."

    def _time(self, scope: Scope) -> float | None:
        return self.spec.time.number(scope) if self.spec.time else None

    def dead_transitions(self, found: Solvable) -> list[str]:
        return []

    def _structural_doubts(self, found: Solvable, scope: Scope) -> list[str]:
        """What is amiss in every design. Where a parameter or a rate of 0 shapes the graph, it may be meant."""
        if not self.has_one_structure or found.has_zero_rates:
            return []
        if self._doubts_of_graph is None:
            self._doubts_of_graph = self._examined(found, scope)
        return list(self._doubts_of_graph)

    def _examined(self, found: Solvable, scope: Scope) -> list[str]:
        doubts = self.dead_transitions(found)
        for label in self.measures.never_true(found, scope):
            doubts.append(f"the measure '{label}' holds in no reachable state in which time passes, so it is 0.")
        if self.spec.time is None and self.spec.measures and (end := found.only_end()) is not None:
            doubts.append(
                f"with no `time` the measures are taken in the long run, when the system has stopped for good in "
                f"{self.space.described(end)}. Give a `time`, or a way out."
            )
        return doubts

    def evaluate(self, scope: Scope) -> Outcome:
        found, time = self.space.solvable(scope), self._time(scope)
        outputs, residual = self.measures.at(found, time, scope) if self.spec.measures else ({}, 0.0)
        residuals, warnings = [residual], self._structural_doubts(found, scope)
        if self.spec.down is not None:
            down = self.measures.down_states(found, scope)
            warnings += [_NEVER_DOWN] * (not down.any()) + [_STARTS_DOWN] * (not found.initial[~down].any())
            if time is not None:
                distribution, residual = distribution_at(found.chain.stopped_at(down), found.initial, time)
                outputs["unreliability"] = min(1.0, float(distribution[down].sum()))
                outputs["reliability"] = min(1.0, float(distribution[~down].sum()))
                residuals.append(residual)
            outputs["mttf"], residual = mean_time_to(found.chain, down, found.initial)
            residuals.append(residual)
            warnings += [_SHORT_LIVED] * (0 < outputs["mttf"] < min(1, (time or 10) / 100))
        outputs |= {"states": float(found.chain.size), "residual": max(residuals)}
        return Outcome(outputs, warnings=tuple(warnings))

    def explain(self, scope: Scope) -> list[Section]:
        return explanation(self.measures, scope, self._time(scope), self.drawing())

    def drawing(self) -> Drawing:
        return net_drawing(self.net)
