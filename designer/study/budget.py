"""The budget of a study that sets none. It follows from the study alone, never from a clock, so runs repeat."""

import math

from designer.language.schema import names_in
from designer.models.base import Model
from designer.study.space.designs import Space

TRIALS = 500
MANY_GUESTS = 20
QUICK_KINDS = ("markov", "detector", "duplex")
# Rough effort of one evaluation, where formulas alone are 1.
IN_ARRAYS, FOR_EACH_PART, QUICK = 1, 2, 100
ENUMERATING, REFINING = 2_500_000, 500_000  # the effort that each may take
MOST_ENUMERATED = 60_000
MOST_PLACEMENTS = 3000  # Each has a diagram of its own to build, and the solver needs only a few.
MOST_STORED = 15_000_000  # numbers that the evaluations may hold in memory
ALONG_A_CURVE = 2000  # A front over real parameters has no last point, so it never settles.


def effort(space: Space) -> float:
    """Infinite where an evaluation may take any time: a simulation, a net, the user's code, or many draws."""
    problem = space.problem
    return math.inf if problem.statistics else max([IN_ARRAYS, *map(_effort_of, problem.models.values())])


def _effort_of(model: Model) -> float:
    if model.spec.kind != "blocks":
        return QUICK if model.spec.kind in QUICK_KINDS else math.inf
    spec = model.spec
    if spec.open_psa or spec.flight or spec.conditions:
        return QUICK
    rewired = set(names_in([spec.systems, [each.host for each in spec.applications.values()]])) & set(model.reads)
    return FOR_EACH_PART * (len(spec.components) + len(spec.applications)) if rewired else IN_ARRAYS


def chosen_budget(space: Space) -> tuple[int, int]:
    """`trials` and `refine`. A cheap study is enumerated if it can be, and otherwise goes on until it settles."""
    each, (size, counted), problem = effort(space), space.size(), space.problem
    if each == math.inf:
        return TRIALS, min(2000, max(TRIALS, 50 * len(space.varied)))
    stored = len(space.axes) + 2 * len(problem.limits) + len(problem.values)
    stored += sum(len(model.outputs or ()) for model in problem.models.values())
    refine = int(max(ALONG_A_CURVE, min(REFINING / each, MOST_STORED / (stored + 1))))
    hosts = [field for model in problem.models.values() for field in model.interchangeable_hosts()[0] if field.names]
    if counted and size <= min(MOST_PLACEMENTS if hosts else MOST_ENUMERATED, ENUMERATING / each):
        return max(TRIALS, int(size)), refine
    if size == math.inf:
        refine = ALONG_A_CURVE if len(problem.objectives) > 1 else min(refine, 10 * ALONG_A_CURVE)
    # Placements that are drawn at random seldom fit, and the solver does that work.
    return TRIALS // 5 if len(hosts) > MANY_GUESTS else TRIALS, refine
