"""Warnings about the model as written, and about the figures of one design."""

import math
from collections.abc import Iterator

from designer.language.schema import Spec
from designer.models.base import Context
from designer.models.dynamic.designs import Design
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.schema import Noise
from designer.models.dynamic.pricing import Figures
from designer.models.dynamic.schema import DynamicSpec
from designer.models.dynamic.verdicts.tree import Verdicts
from designer.models.lifetimes import absurd_rate

_MATTERS = 0.1  # share of the unreliability from which the unsettled sequences get a warning
_LIKELY = math.log(2)  # expected false trips in a mission, at which half of all missions have one


def unused_fields(spec: DynamicSpec, blueprint: Blueprint, context: Context) -> Iterator[str]:
    def warning(holder: Spec, key: str, reason: str) -> str:
        return f"{holder.place(key)}: no design uses this, because {reason}"

    given = spec.model_fields_set
    effects = {state.effect.kind for states in blueprint.states.values() for state in states}
    is_noisy = any(isinstance(block, Noise) for block in blueprint.blocks)
    if "seed" in given and not is_noisy and effects.isdisjoint({"random", "noise"}):
        yield warning(spec, "seed", "nothing in the diagram is random. The search's own seed is `search.seed`.")
    if "follow_all" in given and "follow" not in given:
        yield warning(spec, "follow_all", "nothing is followed without `follow`. Add it, such as `follow: 2 min`.")
    if "follow" in given and not any(each.is_limited for each in spec.requirements.values()):
        yield warning(spec, "follow", "no requirement has a `limit` to head for. Add one.")
    if not any(host.capacity for host in spec.hosts.values()):
        for block in [block for block in blueprint.blocks if block.demand][:1]:
            yield warning(block, "demand", "no host has a `capacity`. Give them one.")
    depths = spec.depth and context.possible_values(spec.depth)
    deepest = max(float(depth) for depth in depths) if depths and all(type(d) is float for d in depths) else None
    if deepest == 0 and spec.gap is not None and not (spec.depth and spec.depth.names):
        yield warning(spec, "gap", "`depth` is 0. Raise it, or leave it out.")
    for requirement in spec.requirements.values():
        if requirement.after_failure and not effects and not is_noisy:
            yield warning(requirement, "after_failure", "nothing can fail. Give a block `failures`.")
        elif deepest is not None and len(requirement.after_failure) > deepest:
            yield (
                f"{requirement.place('after_failure')}: no design uses the limit after {deepest + 1:g} "
                f"failure{'s' * (deepest > 0)}, because `depth` is at most {deepest:g}. Raise it, or shorten the list."
            )


def of_figures(design: Design, verdicts: Verdicts, figures: Figures) -> Iterator[str]:
    """In words that are the same for many designs, so that a search reports each once."""
    spec, chain = design.spec, design.chain
    if figures.unsettled[0] > _MATTERS * figures.upper[0]:
        yield (
            "much of the upper bound is sequences still heading for a limit when `follow` ends. Lengthen it."
            if any(spec.follow.number(scope) for scope in design.scopes.values())
            else "some sequences pass their window while still heading for a limit, and may fail after it. Set "
            "`follow`, such as `follow: 2 min`, to carry them on."
        )
    if chain.failures and 0 < design.time * 3600 <= spec.window.number(design.scope) * (1 + 1e-9):
        yield "the mission is no longer than one window. `time` is the time in service, such as 1000 h."
    for failure in chain.failures:
        # A rate that an expression gives, as from a detector, may well be high in some designs.
        if failure.origin == 0 and failure.rate.constant and (text := absurd_rate(failure.rate.constant, design.time)):
            yield f"{failure.rate.place}: {text}"
            break
    for column, trip in enumerate(design.findings.trips):
        alone = (verdicts.length == 1) & (verdicts.event == len(chain.failures) + column)
        if verdicts.trip_rates[0, column] * design.time > _LIKELY and verdicts.survived[alone].any():
            yield (
                f"'{trip.path}' trips on noise in most missions, and no requirement minds, so the design may be safe "
                "only because it is shut down. Add a requirement, or a constraint on `false_trip_rate`."
            )
