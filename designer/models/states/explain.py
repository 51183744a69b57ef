"""Why a chain or a net gives its figures."""

from collections.abc import Iterator

import numpy as np

from designer.language.arithmetic import Scope
from designer.language.errors import listing
from designer.models.sections import Curve, Drawing, Plot, Section, Table, basis, times_up_to
from designer.models.states.measures import Measures, distribution_of
from designer.models.states.net import Net
from designer.models.states.state_space import Solvable, StateSpace
from designer.numerics.markov.transient import distribution_at

LISTED_STATES = 20
MOST_STATES_OVER_TIME = 1000
MOST_DRAWN = 60


def explanation(measures: Measures, scope: Scope, time: float | None, drawing: Drawing) -> list[Section]:
    space = measures.space
    found = space.solvable(scope)
    distribution, residual = distribution_of(found, time)
    markings, rates = found.explored.graph.markings, found.throughputs(distribution)
    likeliest = np.argsort(-distribution, kind="stable")[:LISTED_STATES].tolist()
    states = [[space.described(markings[found.explored.tangible[at]]), float(distribution[at])] for at in likeliest]
    when = "In the long run" if time is None else f"At {time:g} h"
    sections: list[Section] = [
        Table("Likeliest states", ["state", "probability"], states, f"{when}, of {found.chain.size:,} states."),
        Table(
            "Throughput", ["transition", "firings an hour"], [[t.name, rates[t.name]] for t in space.net.transitions]
        ),
    ]
    if found.chain.size <= MOST_STATES_OVER_TIME and len(found.chain.rate) and time != 0:
        end = time or 3 / float(np.median(found.chain.leaving()) or found.chain.rate.max())
        sections += _over_time(measures, found, end, scope)
    sections += [drawing] * (len(drawing.nodes) <= MOST_DRAWN)
    how_sure = f"Solved to {residual:.0e}, for the stated rates." if residual else "Exact for the stated rates."
    tested = [f"All {found.chain.size:,} reachable states, {when.lower()}."]
    if single := _single_servers(space, found):
        tested.append(f"One firing at a time, however many tokens wait: {listing(single, 6)}.")
    return [*sections, basis([how_sure], tested, ["Wear and fixed delays: every time is exponential."])]


def _single_servers(space: StateSpace, found: Solvable) -> list[str]:
    """Right for a repair crew, and wrong for parts that all age at once."""
    most = found.explored.graph.markings.max(axis=0)
    return [
        each.name
        for each, formula in zip(space.net.transitions, space.speeds)
        if each.priority is None and formula < 0 and each.take
        if all(size.constant and most[space.places[place]] >= 2 * size.constant for place, size in each.take.items())
    ]


def _over_time(measures: Measures, found: Solvable, end: float, scope: Scope) -> Iterator[Plot]:
    times = times_up_to(end, 20 if found.chain.size < 200 else 6)
    values = [measures.at(found, time, scope)[0] for time in times if measures.expressions]
    curves = [Curve(label, times, [each[label] for each in values]) for label in measures.expressions]
    if curves:
        tiny = any(0 < max(curve.y) < 1e-3 for curve in curves) and all(min(curve.y) > 0 for curve in curves)
        yield Plot("Measures over time", "hours", "expected value", curves, log_y=tiny)
    if measures.down is not None:
        stopped = found.chain.stopped_at(down := measures.down_states(found, scope))
        failed = [float(distribution_at(stopped, found.initial, time)[0][down].sum()) for time in times]
        curve = Curve("unreliability", times, failed)
        yield Plot("Unreliability over time", "hours", "unreliability", [curve], log_y=True)


def net_drawing(net: Net) -> Drawing:
    places, note = (
        {name: at for at, name in enumerate(net.places)},
        "Grey transitions are immediate. Guards are not drawn.",
    )
    drawing = Drawing("The net", [(name, "round") for name in places], note=note)
    for at, each in enumerate(net.transitions, len(places)):
        drawing.nodes.append((each.name, "bar" if each.priority else "box"))
        for arcs in (each.take, each.inhibit, each.give):
            for place, size in arcs.items():
                label = "" if size.constant == 1 else size.text or f"{size.constant:g}"
                label = f"inhibits {label}".strip() if arcs is each.inhibit else label
                drawing.links.append((at, places[place], label) if arcs is each.give else (places[place], at, label))
    return drawing
