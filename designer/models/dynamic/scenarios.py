"""A model's scenarios: each is the study with some of its values changed."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from designer.language.arithmetic import Scope, Value
from designer.language.errors import StudyError
from designer.models.dynamic.roles import Roles
from designer.models.dynamic.schema import DynamicSpec

Upstream = Callable[[Iterable[str]], set[str]]


def changes(spec: DynamicSpec, scope: Scope) -> dict[str, dict[str, Value]]:
    """By scenario, the new values. A model without scenarios has one, named '', that changes nothing."""
    found = {name: {key: new(scope) for key, new in listed.items()} for name, listed in spec.scenarios.items()}
    return found or {"": {}}


def distinct(listed: Mapping[str, dict[str, Value]], at_default: Mapping[str, dict[str, Value]]) -> list[str]:
    """A scenario is run once if another makes the same changes, both to this design and to its reference."""
    first: dict[object, str] = {}
    for name, changed in listed.items():
        first.setdefault((frozenset(changed.items()), frozenset(at_default.get(name, {}).items())), name)
    return list(first.values())


def refuse_changes_to_the_chain(spec: DynamicSpec, roles: Roles, upstream: Upstream) -> None:
    for what, names in (
        ("a failure rate or the mission time", roles.rates),
        ("which parts there are", (*roles.parts, *roles.hosts)),
        ("a cost, a mass or a capacity", roles.amounts),
        ("how far the sequences are explored", roles.extent),
    ):
        for scenario, name in _changed(spec, upstream(names), inside=True):
            raise StudyError(
                f"'{name}' changes {what}, but all scenarios share one Markov chain. Give that its own value, or make "
                "a second model.",
                spec.place("scenarios", scenario, name),
            )


def idle_changes(spec: DynamicSpec, roles: Roles, upstream: Upstream) -> Iterator[str]:
    for scenario, name in _changed(spec, upstream(roles.simulated), inside=False):
        yield (
            f"{spec.place('scenarios', scenario, name)}: the simulation does not read '{name}', so changing it tests "
            "nothing. Use it in a block or a requirement."
        )


def _changed(spec: DynamicSpec, names: set[str], inside: bool) -> Iterator[tuple[str, str]]:
    return ((scenario, name) for scenario, each in spec.scenarios.items() for name in each if (name in names) == inside)
