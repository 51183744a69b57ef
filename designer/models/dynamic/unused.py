"""Warnings for fields of the model and its requirements that no design can use."""

from collections.abc import Iterator

from designer.language.schema import Spec
from designer.models.base import Context
from designer.models.dynamic.diagram.blueprint import Blueprint
from designer.models.dynamic.diagram.schema import Noise
from designer.models.dynamic.schema import DynamicSpec


def unused_fields(spec: DynamicSpec, blueprint: Blueprint, context: Context) -> Iterator[str]:
    def warning(holder: Spec, key: str, reason: str) -> str:
        return f"{holder.place(key)}: no design uses this, because {reason}"

    given = spec.model_fields_set
    effects = {state.effect.kind for states in blueprint.states.values() for state in states}
    is_noisy = any(isinstance(block, Noise) for block in blueprint.blocks)
    if "seed" in given and not is_noisy and effects.isdisjoint({"random", "noise"}):
        yield warning(spec, "seed", "nothing in the diagram is random. The search's own seed is `search.seed`.")
    if "follow" in given and not any(each.is_limited for each in spec.requirements.values()):
        yield warning(spec, "follow", "no requirement has a `limit` to head for. Add one.")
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
