"""What a search may know of a model's applications and hosts."""

from collections.abc import Collection, Sequence

from designer.language.arithmetic import Scope
from designer.language.schema import names_in
from designer.models.application_cuts import application_cuts
from designer.models.blocks import management
from designer.models.blocks.schema import AMOUNTS
from designer.models.blocks.systems import WrittenSystems
from designer.models.blocks.trees import reached
from designer.models.hosting import Hosting, alike
from designer.numerics.lives.timetable import Mission


def _told_apart(source: WrittenSystems) -> set[str]:
    rules = source.spec.management
    in_logic = (name for names in source.trees.named.values() for name in names)
    return {*in_logic, *names_in(rules), *dict(management.managed(rules))}


def interchangeable(source: WrittenSystems) -> list[list[str]]:
    named = _told_apart(source)
    unnamed = {name: part for name, part in source.spec.components.items() if name not in named}
    return alike({name: dict(part) | {"description": ""} for name, part in unnamed.items()})


def hosting(source: WrittenSystems, scope: Scope, mission: Mission) -> Hosting:
    spec, plan = source.spec, source.plan(scope)
    links = source.with_rules(plan.reads)

    def system_of(output: str) -> str | None:
        system = output.rpartition(".")[0] or source.top
        return system if output not in AMOUNTS and system in plan.trees else None

    def behind(output: str) -> Collection[str] | None:
        system = system_of(output)
        return None if system is None else reached(links, [system]) & spec.applications.keys()

    def cut_sets(output: str) -> Sequence[Collection[str]]:
        system = system_of(output)
        return [] if system is None else application_cuts(plan.trees, system, spec.applications)

    def chance(host: str, at: Scope) -> float:
        return source.groups[host].life({**scope, **at}, mission).at_the_end(mission)[0]

    return Hosting(
        guests={name: (spec.applications[name].host, spec.applications[name].demand) for name in plan.placed},
        hosts=spec.components,
        named=_told_apart(source),
        always_fitted=plan.fitted & spec.components.keys(),
        apart=[[name for name in group if name in plan.fitted] for group in spec.apart],
        amounts=lambda host, at: dict(zip(AMOUNTS, source.groups[host].amounts(at))),
        behind=behind,
        cut_sets=cut_sets,
        chance=chance,
    )
