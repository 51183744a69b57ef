"""A net as every source gives it: written in a study, imported from a file, or made from a Markov chain."""

from dataclasses import dataclass, field

from designer.language.errors import Place
from designer.language.expression import Expression, Rule
from designer.language.syntax import Node, number

TOKENS = Rule(low=0, high=1e9, whole=True, unit="none")
SPEED = Rule(low=0)
PRIORITY = Rule(low=1, high=1e9, whole=True, unit="none")


@dataclass
class Transition:
    """With a `priority` it is immediate and `speed` is its weight; otherwise `speed` is its rate."""

    name: str
    place: Place
    speed: Expression
    priority: Expression | None = None
    when: Expression | None = None
    take: dict[str, Expression] = field(default_factory=dict)
    give: dict[str, Expression] = field(default_factory=dict)
    inhibit: dict[str, Expression] = field(default_factory=dict)

    def expressions(self) -> list[Expression]:
        arcs = [*self.take.values(), *self.give.values(), *self.inhibit.values()]
        return [each for each in (self.speed, self.priority, self.when, *arcs) if each is not None]


@dataclass
class Net:
    places: dict[str, Expression]
    transitions: list[Transition]


def with_servers(transition: Transition, servers: Node | None) -> Expression:
    """The rate times the number of times that the transition is enabled, up to `servers`; None is no limit.

    An input of multiplicity 0 sets no bound, and a transition that nothing bounds is enabled once.
    """
    degrees, sizes = [], tuple(size.tree for size in transition.take.values())
    for place, size in transition.take.items():
        degree = Node("call", (Node("/", (Node("name", value=place), size.tree)),), "floor")
        degrees.append(degree if size.constant else Node("if", (size.tree, degree, number(2 * TOKENS.high))))
    busy = Node("call", (*degrees, *([servers] if servers else [])), "min")
    if not any(size.constant for size in transition.take.values()):
        busy = Node("if", (Node("or", sizes), busy, number(1)))
    return transition.speed.part(Node("*", (transition.speed.tree, busy)), SPEED)
