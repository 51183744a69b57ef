"""Collects the definitions of Open-PSA files, and finds what a reference means from where it stands."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from designer.language.errors import Place, suggest
from designer.language.readers.files import Files
from designer.language.readers.markup import Element, read_xml

EVENTS = ("gate", "basic-event", "house-event")
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
# XFTA's spellings, and the standard's.
_SPELLINGS = {"open-psa": "opsa-mef", "mission-time": "system-mission-time", "weibull": "Weibull", "glm": "GLM"}


@dataclass(eq=False)
class Definition:
    """`name` is the bare name of what is public, and the whole path of what is private."""

    kind: str
    name: str
    scope: tuple[str, ...]
    element: Element
    group: "Definition | None" = None
    members: list["Definition"] = field(default_factory=list)


def content(element: Element) -> list[Element]:
    """Labels and attributes describe; they never change a probability."""
    return [child for child in element.children if child.tag not in ("label", "attributes")]


def within(element: Element) -> Iterator[Element]:
    """Itself and all that it holds."""
    pending = [element]
    while pending:
        yield (element := pending.pop())
        pending += reversed(element.children)


def only_child(element: Element, what: str) -> Element:
    if len(children := content(element)) != 1:
        raise element.error(f"<{element.tag}> needs exactly one {what}, but has {len(children)}.")
    return children[0]


def refuse(element: Element, remedy: str = "Remove it, or express it with gates and events.") -> Exception:
    return element.error(f"<{element.tag}> is not supported here. {remedy}")


class Definitions:
    """`others` are the elements that are no part of a fault tree, such as event trees."""

    def __init__(self, files: Files, names: Sequence[str], place: Place) -> None:
        self.all: list[Definition] = []
        self.others: list[Element] = []
        self.warnings: dict[str, None] = {}
        self._known: dict[tuple[str, str], Definition] = {}
        self._paths: dict[tuple[str, str], Definition] = {}
        for name in names:
            root = read_xml(files, name, place)
            for element in within(root):
                if element.tag in ("true", "false"):
                    element.tag, element.attributes = "constant", {"value": element.tag}
                element.tag = _SPELLINGS.get(element.tag, element.tag)
            if root.tag != "opsa-mef":
                raise root.error(f"an Open-PSA file starts with <opsa-mef>, not <{root.tag}>.")
            self._collect(root, (), "public")

    def _collect(self, container: Element, scope: tuple[str, ...], inherited: str) -> None:
        for element in content(container):
            role, kind = element.attributes.get("role", inherited), element.tag.removeprefix("define-")
            if role not in ("public", "private"):
                raise element.error(f"a role is public or private, not '{role}'.")
            if element.tag in _CONTAINERS:
                self._collect(element, scope if kind == "model-data" else (*scope, element.required("name")), role)
            elif element.tag == "define-CCF-group":
                group = self._define("CCF-group", element, scope, role)
                members = element.child("members")
                for member in members.children if members else ():
                    if member.tag != "basic-event":
                        raise refuse(member, "The members of a group are basic events.")
                    group.members.append(self._define("basic-event", member, scope, role))
                    group.members[-1].group = group
            elif element.tag != kind and kind in (*EVENTS, "parameter"):
                self._define(kind, element, scope, role)
            else:
                self.others.append(element)

    def _define(self, kind: str, element: Element, scope: tuple[str, ...], role: str) -> Definition:
        name = element.required("name")
        path = ".".join((*scope, name))
        definition = Definition(kind, name if role == "public" else path, scope, element)
        for table, key in ((self._known, definition.name), (self._paths, path)):
            first = table.setdefault((_family(kind), key), definition)
            if first is not definition:
                raise element.error(f"'{key}' is already defined at {first.element.place}. Remove or rename one.")
        self.all.append(definition)
        return definition

    def _candidates(self, kind: str, name: str, scope: tuple[str, ...]) -> list[Definition]:
        """As in SCRAM: the container's own, what is public, then a whole path. Last, what SCRAM does not look for."""
        family = _family(kind)
        paths = [self._paths.get((family, ".".join((*scope[:depth], name)))) for depth in range(len(scope), -1, -1)]
        own, *outer = paths if scope else [None, *paths]
        return [each for each in (own, self._known.get((family, name)), *outer[-1:], *outer[:-1]) if each]

    def named(self, kind: str, name: str) -> Definition | None:
        return next(iter(self._candidates(kind, name, ())), None)

    def resolve(self, reference: Element, scope: tuple[str, ...]) -> Definition:
        name = reference.required("name")
        kind = reference.attributes.get("type", "event") if reference.tag == "event" else reference.tag
        candidates = self._candidates(kind, name, scope)
        fitting = [each for each in candidates if kind in ("event", each.kind)]
        found = next(iter(fitting or candidates), None)
        if found and found.scope != scope and (hidden := [each for each in fitting if each is not found]):
            note = f"'{name}' is the public one, as in SCRAM. For the private one, write '{hidden[0].name}'."
            self.warnings[f"{reference.place}: {note}"] = None
        if found is None:
            hint = suggest(name, [each.name for each in self.all if _family(each.kind) == _family(kind)])
            raise reference.error(f"the {kind} '{name}' is not defined in these files, or is private. {hint}")
        if kind not in ("event", found.kind):
            raise reference.error(f"'{name}' is a {found.kind}, not a {kind}. Correct the reference.")
        return found


def _family(kind: str) -> str:
    return "event" if kind in EVENTS else kind
