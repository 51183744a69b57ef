"""What `petri` and `markov` share: measures, throughputs, first passage, and their explanation."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np

from designer.language import limits
from designer.language.arithmetic import Scope
from designer.language.errors import suggest
from designer.language.expression import Expression, Rule
from designer.language.schema import Anything, Hours, Name, PositiveCount, about, expression_field
from designer.language.syntax import Node
from designer.models.base import Context, Model, ModelSpec, Outcome, uses
from designer.models.sections import Curve, Drawing, Plot, Section, Table, times_up_to
from designer.models.states.compiling import FormulaSet
from designer.models.states.net import Net
from designer.models.states.state_space import Solvable, StateSpace
from designer.numerics.markov.long_run import long_run, mean_time_to
from designer.numerics.markov.transient import distribution_at
from designer.numerics.nets.formulas import values_of

Measure = Annotated[Expression, *expression_field(Rule(functions={"throughput": (1, 1)}))]
LISTED_STATES = 20
MOST_STATES_OVER_TIME = 1000
MOST_DRAWN = 60


class StateModelSpec(ModelSpec):
    time: Hours | None = about("When the measures are taken, in hours. Default: in the long run.", None)
    measures: dict[Name, Measure] = about("Expected values. throughput(t) is the mean firing rate of t.", {})
    down: Anything | None = about("Where the system is failed. Adds mttf and, with `time`, unreliability.", None)
    max_states: PositiveCount = about("The most markings to explore.", limits.STATES)


class StateModel(Model):
    costly = True
    failure_probabilities = ("unreliability",)
    spec: StateModelSpec

    def __init__(self, name: str, spec: StateModelSpec, context: Context, net: Net) -> None:
        super().__init__(name, spec, context)
        if not net.places:
            raise spec.error("the net has no places. Add some.")
        self.net, self.space = net, StateSpace(net, spec.max_states)
        self.own_names = {place: tokens.place for place, tokens in net.places.items()}
        passage = (
            [] if spec.down is None else ["mttf"] if spec.time is None else ["unreliability", "reliability", "mttf"]
        )
        self.dimensions = {"mttf": "time"} if passage else {}
        self.outputs = [*spec.measures, *passage, "states", "residual"]
        for label in (label for label in spec.measures if self.outputs.count(label) > 1):
            raise spec.error(f"'{label}' is already an output of this model. Rename it.", "measures", label)
        self.flows: dict[str, str] = {}
        self.measures = {label: each.part(self._named_flows(each.tree, each)) for label, each in spec.measures.items()}
        self.formulas = FormulaSet(self.space.places)
        self.numbered = {
            each: self.formulas.add(each, always=True) for each in (*self.measures.values(), spec.down) if each
        }

    def _named_flows(self, node: Node, whole: Expression) -> Node:
        """A throughput enters a measure as its mean, so a ratio of two is the ratio of their means."""
        if node.op != "call" or node.value != "throughput":
            return Node(node.op, tuple(self._named_flows(term, whole) for term in node.args), node.value)
        name, known = node.args[0].value, [each.name for each in self.net.transitions]
        if node.args[0].op != "name" or name not in known:
            raise whole.error(f"throughput() takes a transition, and '{name}' is none. {suggest(name, known)}")
        self.flows[f"throughput({name})"] = name
        return Node("name", value=f"throughput({name})")

    def study_names(self) -> Iterator[tuple[str, Expression]]:
        net, spec = self.net, self.spec
        marked = [self.measures, spec.down, [each.expressions() for each in net.transitions]]
        yield from (use for use in uses(marked) if use[0] not in net.places and use[0] not in self.flows)
        yield from uses([spec.time, spec.max_states, net.places])

    def _in_each_state(self, expression: Expression, found: Solvable, numbers: list[float]) -> np.ndarray:
        markings, rows = found.explored.graph.markings, found.explored.tangible
        values = values_of(self.formulas.bound(numbers), np.array([self.numbered[expression]]), markings, rows)
        if np.isnan(values).any():
            where = self.space.described(markings[rows[np.isnan(values).argmax()]])
            raise expression.error(f'"{expression.text}" is undefined in the marking {where}. Guard it with `if`.')
        return values

    def _distribution(self, found: Solvable, time: float | None) -> tuple[np.ndarray, float]:
        return (
            long_run(found.chain, found.initial) if time is None else distribution_at(found.chain, found.initial, time)
        )

    def _measured(self, found: Solvable, distribution: np.ndarray, scope: Scope) -> dict[str, float]:
        rates = found.throughputs(distribution) if self.flows else {}
        numbers = self.formulas.numbers({**scope, **{key: rates[name] for key, name in self.flows.items()}})
        return {
            label: float(distribution @ self._in_each_state(each, found, numbers))
            for label, each in self.measures.items()
        }

    def _down(self, found: Solvable, scope: Scope) -> np.ndarray:
        assert self.spec.down is not None
        return self._in_each_state(self.spec.down, found, self.formulas.numbers(scope)) != 0

    def evaluate(self, scope: Scope) -> Outcome:
        found, time = self.space.solvable(scope), self.spec.time.number(scope) if self.spec.time else None
        outputs, errors, warnings = {}, [0.0], []
        if self.measures:
            distribution, error = self._distribution(found, time)
            outputs, errors = self._measured(found, distribution, scope), [error]
        if self.spec.down is not None:
            down = self._down(found, scope)
            warnings += ["`down` holds in no reachable state, so the system never fails."] * (not down.any())
            if time is not None:
                distribution, error = distribution_at(found.chain.stopped_at(down), found.initial, time)
                outputs["unreliability"], outputs["reliability"] = (
                    min(1.0, float(distribution[s].sum())) for s in (down, ~down)
                )
                errors.append(error)
            outputs["mttf"], error = mean_time_to(found.chain, down, found.initial)
            errors.append(error)
        return Outcome(outputs | {"states": float(found.chain.size), "residual": max(errors)}, warnings=tuple(warnings))

    def explain(self, scope: Scope) -> list[Section]:
        found, time = self.space.solvable(scope), self.spec.time.number(scope) if self.spec.time else None
        distribution, markings = self._distribution(found, time)[0], found.explored.graph.markings
        likeliest = np.argsort(-distribution, kind="stable")[:LISTED_STATES].tolist()
        states = [
            [self.space.described(markings[found.explored.tangible[at]]), float(distribution[at])] for at in likeliest
        ]
        when = "In the long run" if time is None else f"At {time:g} h"
        rates = found.throughputs(distribution)
        sections: list[Section] = [
            Table("Likeliest states", ["state", "probability"], states, f"{when}, of {found.chain.size:,} states."),
            Table(
                "Throughput", ["transition", "firings an hour"], [[t.name, rates[t.name]] for t in self.net.transitions]
            ),
        ]
        if found.chain.size <= MOST_STATES_OVER_TIME and len(found.chain.rate) and time != 0:
            sections += self._over_time(
                found, time or 3 / float(np.median(found.chain.leaving()) or found.chain.rate.max()), scope
            )
        drawing = self.drawing()
        return [*sections, drawing] if len(drawing.nodes) <= MOST_DRAWN else sections

    def _over_time(self, found: Solvable, end: float, scope: Scope) -> Iterator[Plot]:
        times = times_up_to(end, 20 if found.chain.size < 200 else 6)
        values = [self._measured(found, self._distribution(found, time)[0], scope) for time in times if self.measures]
        curves = [Curve(label, times, [each[label] for each in values]) for label in self.measures]
        if curves:
            tiny = any(0 < max(curve.y) < 1e-3 for curve in curves) and all(min(curve.y) > 0 for curve in curves)
            yield Plot("Measures over time", "hours", "expected value", curves, log_y=tiny)
        if self.spec.down is not None:
            stopped = found.chain.stopped_at(down := self._down(found, scope))
            failed = [float(distribution_at(stopped, found.initial, time)[0][down].sum()) for time in times]
            yield Plot(
                "Unreliability over time", "hours", "unreliability", [Curve("unreliability", times, failed)], log_y=True
            )

    def drawing(self) -> Drawing:
        places, note = self.space.places, "Grey transitions are immediate. Guards are not drawn."
        drawing = Drawing("The net", [(name, "round") for name in places], note=note)
        for at, each in enumerate(self.net.transitions, len(places)):
            drawing.nodes.append((each.name, "bar" if each.priority else "box"))
            for arcs in (each.take, each.inhibit, each.give):
                for place, size in arcs.items():
                    label = "" if size.constant == 1 else size.text or f"{size.constant:g}"
                    label = f"inhibits {label}".strip() if arcs is each.inhibit else label
                    drawing.links.append(
                        (at, places[place], label) if arcs is each.give else (places[place], at, label)
                    )
        return drawing
