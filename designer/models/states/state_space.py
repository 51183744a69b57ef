"""A net's state graph, explored once for each structure and reused while only rates and weights change."""

from dataclasses import dataclass

import numpy as np
from cachetools import LRUCache

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError, Place, StudyError, listing, suggest
from designer.language.expression import Expression
from designer.models.states.compiling import FormulaSet
from designer.models.states.net import Net, Transition
from designer.numerics.markov.chain import Chain
from designer.numerics.nets import reachability, vanishing
from designer.numerics.nets.formulas import Formulas, values_of
from designer.numerics.nets.reachability import Graph, Rules

_LARGE = 200_000  # markings, past which only one graph is kept


@dataclass
class Explored:
    """`dependent` are the edges whose rate reads the marking, and `sources` their markings."""

    graph: Graph
    layout: vanishing.Layout
    tangible: np.ndarray
    dependent: np.ndarray
    sources: np.ndarray
    fires: np.ndarray  # (transitions,): whether it ever does


@dataclass
class Solvable:
    """One design's chain. `transitions` are in the order that the graph numbers them."""

    explored: Explored
    transitions: list[Transition]
    rates: np.ndarray
    chain: Chain
    initial: np.ndarray
    has_zero_rates: bool

    def only_end(self) -> np.ndarray | None:
        """The marking in which every run ends, if there is one and the chain ever moves."""
        stopped = np.flatnonzero(np.diff(self.chain.first) == 0)
        if len(stopped) != 1 or self.chain.size == 1 or self.chain.classes()[1].sum() != 1:
            return None
        return self.explored.graph.markings[self.explored.tangible[stopped[0]]]

    def throughputs(self, distribution: np.ndarray) -> dict[str, float]:
        found = vanishing.throughputs(
            self.explored.graph, self.explored.layout, self.rates, distribution, len(self.transitions)
        )
        totals = dict.fromkeys((transition.name for transition in self.transitions), 0.0)
        for transition, rate in zip(self.transitions, found.tolist()):
            totals[transition.name] += rate  # Parallel transitions of a chain share a name.
        return totals


class StateSpace:
    def __init__(self, net: Net, cap: Expression) -> None:
        self.net, self.cap = net, cap
        self.places = {name: index for index, name in enumerate(net.places)}
        self.formulas = FormulaSet(self.places)
        fixed = [*net.places.values(), *(each.priority for each in net.transitions if each.priority)]
        for expression in (each for each in fixed if self.formulas.reads_marking(each.names)):
            raise expression.error("this cannot read the marking.")
        self.arcs = [self._arcs(transition) for transition in net.transitions]
        self.guards = [self.formulas.add(each.when, always=True) for each in net.transitions]
        self._structural = len(self.formulas.parts)
        self.speeds = [self.formulas.add(each.speed) for each in net.transitions]
        self._sizes = [size for arcs in self.arcs for _, _, size, formula in arcs if formula < 0 and size.names]
        self._graphs: LRUCache[tuple, Explored | DesignerError] = LRUCache(8)

    def _arcs(self, transition: Transition) -> list[tuple[int, int, Expression, int]]:
        found = []
        for kind, arcs in enumerate((transition.take, transition.inhibit, transition.give)):
            for place, size in arcs.items():
                if place not in self.places:
                    hint = suggest(place, self.places)
                    raise size.error(f"the transition '{transition.name}' names the unknown place '{place}'. {hint}")
                found.append((kind, self.places[place], size, self.formulas.add(size)))
        return found

    def solvable(self, scope: Scope) -> Solvable:
        transitions, numbers = self.net.transitions, self.formulas.numbers(scope)
        priorities = [each.priority.whole(scope) if each.priority else 0 for each in transitions]
        order = sorted(range(len(transitions)), key=lambda index: -priorities[index])
        fixed = np.array([transitions[at].speed.number(scope) if self.speeds[at] < 0 else 1.0 for at in order])
        initial = [tokens.whole(scope) for tokens in self.net.places.values()]
        sizes = [size.whole(scope) for size in self._sizes]
        key = (  # All that shapes the graph. Rates that read the marking are checked against it below.
            *initial,
            *priorities,
            *sizes,
            *numbers[: self._structural],
            (fixed > 0).tobytes(),
            self.cap.whole(scope),
        )
        formulas, speeds = self.formulas.bound(numbers), np.array([self.speeds[at] for at in order], np.int64)

        def explore() -> Explored | DesignerError:
            if any(isinstance(kept, Explored) and len(kept.tangible) > _LARGE for kept in self._graphs.values()):
                self._graphs.clear()
            rules = self._rules(scope, order, priorities, fixed)
            return self._explore(rules, formulas, np.array(initial, np.int32), [transitions[at] for at in order], scope)

        found = self._graphs.get(key)
        if found is None or ((speeds >= 0).any() and not _still_fits(found, formulas, speeds)):
            found = self._graphs[key] = explore()
        if isinstance(found, DesignerError):
            raise found.with_traceback(None)
        graph = found.graph
        rates = fixed[graph.transition]
        if len(found.dependent):
            rates[found.dependent] = values_of(
                formulas, speeds[graph.transition[found.dependent]], graph.markings, found.sources
            )
        chain, start = vanishing.tangible_chain(graph, found.layout, rates)
        has_zero_rates = bool(len(graph.silent)) or not fixed.all()
        return Solvable(found, [transitions[at] for at in order], rates, chain, start, has_zero_rates)

    def _rules(self, scope: Scope, order: list[int], priorities: list[int], fixed: np.ndarray) -> Rules:
        rows: list[tuple[int, ...]] = []
        arcs: list[tuple[int, ...]] = []
        for at in order:
            rows.append((priorities[at], self.guards[at], self.speeds[at], len(arcs), len(arcs) + len(self.arcs[at])))
            arcs += [(kind, place, size.whole(scope) if f < 0 else 0, f) for kind, place, size, f in self.arcs[at]]
        return Rules(np.array(rows, np.int64).reshape(-1, 5), np.array(arcs, np.int64).reshape(-1, 4), fixed)

    def _explore(
        self, rules: Rules, formulas: Formulas, initial: np.ndarray, transitions: list[Transition], scope: Scope
    ) -> Explored | DesignerError:
        graph, ending, marking, culprit = reachability.explore(rules, formulas, initial, self.cap.whole(scope))
        if ending == reachability.TOO_MANY:
            return StudyError(self._too_many(graph.markings, self.cap.whole(scope)), self.cap.place)
        if ending != reachability.COMPLETE:
            problem = {
                reachability.BAD_GUARD: "its guard is undefined",
                reachability.BAD_RATE: "its rate or weight is negative or undefined",
                reachability.BAD_ARC: "a multiplicity is no whole number from 0, or a place passes 1e9 tokens",
            }[ending]
            transition, where = transitions[culprit], self.described(graph.markings[marking])
            return StudyError(
                f"for '{transition.name}' {problem} in the marking {where}. Correct or guard it.", transition.place
            )
        busy = np.flatnonzero(np.diff(graph.first))
        instant = np.zeros(len(graph.markings), bool)
        instant[busy] = rules.transitions[graph.transition[graph.first[busy]], reachability.PRIORITY] > 0
        layout, trap = vanishing.lay_out(graph, instant)
        if len(trap):
            caught = {at for m in trap[:1000] for at in graph.transition[graph.first[m] : graph.first[m + 1]].tolist()}
            names, place = [transitions[at].name for at in sorted(caught)], transitions[min(caught)].place
            where = self.described(graph.markings[trap[0]])
            return StudyError(
                f"from {where}, {listing(names)} would fire for ever in no time. Give one a `rate`.", place
            )
        if np.diff(layout.starts).max(initial=0) > vanishing.MOST_IN_A_LOOP:
            problem = f"immediate transitions loop through over {vanishing.MOST_IN_A_LOOP} markings. Give one a `rate`."
            return StudyError(problem, Place(self.cap.place.file, self.cap.place.line))
        dependent = np.flatnonzero((rules.transitions[:, reachability.RATE] >= 0)[graph.transition])
        sources = np.searchsorted(graph.first, dependent, "right") - 1
        fires = np.zeros(len(transitions), bool)
        fires[graph.transition] = True
        return Explored(graph, layout, np.flatnonzero(~instant), dependent, sources, fires)

    def _too_many(self, markings: np.ndarray, cap: int) -> str:
        early, late = markings[: len(markings) // 4 + 1].max(axis=0), markings.max(axis=0)
        growing = [f"{name} ({late[at]} tokens)" for name, at in self.places.items() if late[at] > max(1, early[at])]
        cause = (
            f"Still growing: {listing(growing)}. Bound them with `inhibit` or `when`, or raise" if growing else "Raise"
        )
        return f"the net has over {cap} markings. {cause} `max_states`."

    def described(self, marking: np.ndarray) -> str:
        held = [(name, int(marking[at])) for name, at in self.places.items() if marking[at]]
        return ", ".join(name if count == 1 else f"{name} = {count}" for name, count in held) or "(no tokens)"


def _still_fits(found: Explored | DesignerError, formulas: Formulas, speeds: np.ndarray) -> bool:
    """A rate that reads the marking may have become zero somewhere, or have ceased to be."""
    if isinstance(found, DesignerError):
        return False
    graph = found.graph
    live = values_of(formulas, speeds[graph.transition[found.dependent]], graph.markings, found.sources)
    silent = values_of(formulas, speeds[graph.silent[:, 1]], graph.markings, graph.silent[:, 0].astype(np.int64))
    return bool((live > 0).all() and (silent == 0).all())
