"""Resolves the names in a block's expressions to numbers and to channels of other blocks."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from designer.language.arithmetic import FUNCTIONS, Scope, compile_tree
from designer.language.errors import suggest
from designer.language.expression import Expression
from designer.language.syntax import Node, number
from designer.models.arrays import arrays_read, entry_of, number_or_array
from designer.models.dynamic.diagram.blueprint import COPY
from designer.models.dynamic.diagram.instances import Instance, Vector

_STEP = re.compile(r"\[(\d+)\]|\.?([^.\[]+)")
_NOT_FOR_SIGNALS = ("factorial", "binomial")
_MOST_TERMS = 20_000


@dataclass
class Bundle:
    """One vector for each copy of `source`, or just one where nothing has copies."""

    vectors: list[Vector]
    channels: list[str]
    copies: bool = False
    source: str = ""
    family: Instance | None = None


def _scalar(node: Node) -> Bundle:
    return Bundle([[node]], [""])


def constant(value: float | str) -> Node:
    return Node("word", value=value) if isinstance(value, str) else number(value)


class Resolver:
    """`paired` holds the copies that own() ties to each other."""

    def __init__(self, scope: Scope, local: Collection[str], channels_of: Callable[[Instance], list[str]]) -> None:
        self.scope, self.local, self.channels_of = scope, local, channels_of
        self.paired: list[tuple[Instance, Instance]] = []
        self.named_channels: list[tuple[Instance, str, Expression]] = []
        self._terms = 0
        self._is_local: dict[Expression, bool] = {}

    def fixed(self, expression: Expression, at: Instance) -> Expression:
        """The expression with the diagram's own names put in, which must all be numbers."""
        if not self._reads_diagram(expression):
            return expression
        node = self.scalar(expression, at)
        if node.op not in ("number", "word"):
            raise expression.error(f"in '{at.path}' this reads a signal, but it must be a fixed number.")
        return expression.part(node, expression.rule)

    def _reads_diagram(self, expression: Expression) -> bool:
        if expression not in self._is_local:
            self._is_local[expression] = any(head(name) in self.local for name in expression.names)
        return self._is_local[expression]

    def numbers(self, expression: Expression, at: Instance) -> float | np.ndarray:
        """As `number`, where a vector or a matrix may stand too."""
        if expression.constant is not None:
            return expression.constant
        if not self._reads_diagram(expression):
            return number_or_array(expression, self.scope)
        vector, _ = self.vector(expression, at)
        if len(vector) > 1 and all(node.op == "number" for node in vector):
            return np.array([node.value for node in vector])
        return self.number(expression, at)

    def number(self, expression: Expression, at: Instance) -> float:
        return self.fixed(expression, at).number(self.scope) if expression.constant is None else expression.constant

    def scalar(self, expression: Expression, at: Instance, own: Mapping[str, Node] | None = None) -> Node:
        """`own` are names that only this expression knows, and that hide any others."""
        (node, *rest), _ = self.vector(expression, at, own)
        if rest:
            raise expression.error(f"size mismatch: this has {len(rest) + 1} channels, but one is needed. Name one.")
        return node

    def vector(
        self, expression: Expression, at: Instance, own: Mapping[str, Node] | None = None
    ) -> tuple[Vector, list[str]]:
        found = self.bundle(expression, at, own)
        if len(found.vectors) != 1:
            raise expression.error(
                f"'{at.path}' takes one signal, but '{found.source}' has {len(found.vectors)} copies. "
                "Use a voter, sum(), mean(), own(), or one copy such as NAME[1]."
                if found.vectors
                else _absent(at, found.source)
            )
        return found.vectors[0], found.channels

    def bundle(self, expression: Expression, at: Instance, own: Mapping[str, Node] | None = None) -> Bundle:
        self._terms = 0
        return self._resolve(_with_names(expression.tree, own) if own else expression.tree, at, expression)

    def _resolve(self, node: Node, at: Instance, whole: Expression) -> Bundle:
        self._terms += 1
        if self._terms > _MOST_TERMS:
            raise whole.error("the expression grows too large once its names are put in. Give its parts blocks.")
        if node.op == "name":
            return self._named(node.value, at, whole)
        if not node.args:
            return _scalar(node)
        if node.op == "call" and node.value in ("handled", "count") and node.args[0].op == "name":
            found, copies, _ = self._find(node.args[0].value, at, whole)
            flags = [[Node("handled", value=each.index)] for each in found]
            return (
                Bundle(flags, [""], copies, node.args[0].value)
                if node.value == "handled"
                else _scalar(number(len(found)))
            )
        parts = []
        for argument in node.args:
            parts.append(part := self._resolve(argument, at, whole))
            # A fixed condition decides which names are read at all, since the others may not exist in this design.
            fixed = not part.copies and len(part.channels) == 1 and part.vectors[0][0].op == "number"
            if fixed and node.op == "if" and len(parts) == 1:
                return self._resolve(node.args[1 if part.vectors[0][0].value else 2], at, whole)
            if fixed and node.op in ("and", "or") and bool(part.vectors[0][0].value) == (node.op == "or"):
                return _scalar(number(node.op == "or"))
        if (
            node.op == "call"
            and len(parts) == 1
            and node.value in ("sum", "mean", "min", "max", "own", "count", "handled")
        ):
            return self._over_copies(node.value, parts[0], at, whole)
        return self._elementwise(node, parts, at, whole)

    def _over_copies(self, function: str, found: Bundle, at: Instance, whole: Expression) -> Bundle:
        count = len(found.vectors)
        if function in ("count", "handled"):
            raise whole.error(f"{function}() takes the name of a block.")
        if function == "own":
            replica = at.replica()
            if replica is None or len(replica.siblings()) != count:
                raise whole.error(f"own() pairs equal numbers of copies, but '{at.path}' and '{found.source}' differ.")
            self.paired += [(replica, found.family)] if found.family else []
            return Bundle([found.vectors[replica.copy - 1]], found.channels)
        if not count and function != "sum":
            raise whole.error(_absent(at, found.source))
        joint = Node("+") if function in ("sum", "mean") else Node("call", value=function)
        vector = [self._joined(joint, terms, whole) for terms in zip(*found.vectors)] or [number(0)]
        if function == "mean":
            vector = [self._joined(Node("*"), (number(1 / count), total), whole) for total in vector]
        return Bundle([vector], found.channels)

    def _elementwise(self, node: Node, parts: list[Bundle], at: Instance, whole: Expression) -> Bundle:
        bundled = [part for part in parts if part.copies]
        widest = max(parts, key=lambda part: len(part.channels))
        for part in parts:
            if len(part.channels) not in (1, len(widest.channels)):
                sizes = (
                    f"'{part.source}' has {len(part.channels)} channels and '{widest.source}' {len(widest.channels)}"
                )
                raise whole.error(f"size mismatch in '{at.path}': {sizes}.")
            if part.copies and len(part.vectors) != len(bundled[0].vectors):
                raise whole.error(f"'{part.source}' and '{bundled[0].source}' have different numbers of copies.")
        lead = bundled[0] if bundled else widest
        vectors = [
            [
                self._joined(node, tuple(p.vectors[copy * p.copies][channel % len(p.channels)] for p in parts), whole)
                for channel in range(len(widest.channels))
            ]
            for copy in range(len(lead.vectors))
        ]
        return Bundle(vectors, widest.channels, lead.copies, lead.source, lead.family)

    def _joined(self, node: Node, terms: tuple[Node, ...], whole: Expression) -> Node:
        joined = Node(node.op, terms, node.value)
        if any(term.op not in ("number", "word") for term in terms) or (
            node.op == "call" and node.value not in FUNCTIONS
        ):
            if any(term.op == "word" for term in terms):
                raise whole.error("a signal is a number, and cannot be mixed with a word.")
            if node.value in _NOT_FOR_SIGNALS:
                raise whole.error(f"{node.value}() cannot take a signal. Use a `lookup` block.")
            return joined
        try:
            return constant(compile_tree(joined)({}))
        except (ArithmeticError, ValueError, TypeError) as error:
            raise whole.failure(error, self.scope) from None

    def _named(self, name: str, at: Instance, whole: Expression) -> Bundle:
        first = head(name)
        if first not in self.local:
            if type(value := self.scope.get(name)) is float:
                return _scalar(Node("number", value=value))
            if name in arrays_read(whole, self.scope):
                return self._channels_of_array(name, whole)
            return _scalar(constant(whole.part(Node("name", value=name))(self.scope)))
        if name in (COPY, f"{first}.{COPY}"):
            around = [
                each for each in at.lineage() if each.copy and first in (COPY, head(each.path.rpartition(".")[2]))
            ]
            if not around and first != COPY:
                raise whole.error(f"'{at.path}' is inside no copy of '{first}'.")
            return _scalar(number(around[0].copy if around else 1))
        holder = self._holder(first, at, whole)
        if first in holder.children:
            found, copies, channel = self._find(name, at, whole, holder)
            family = found[0].replica() if found else None
            if channel:  # Checked later: asking for the block's channels now might lead round a loop.
                self.named_channels += [(each, channel, whole) for each in found]
                return Bundle(
                    [[Node("signal", value=(each.index, channel))] for each in found], [""], copies, name, family
                )
            channels = [self.channels_of(each) for each in found]
            if [] in channels or any(each != channels[0] for each in channels):
                problem = (
                    "has no `output`: name a block inside it" if [] in channels else "has copies that differ in size"
                )
                raise whole.error(f"'{name}' {problem}.")
            vectors = [[Node("signal", value=(each.index, c)) for c in range(len(channels[0]))] for each in found]
            return Bundle(vectors, channels[0] if found else [""], copies, name, family)
        argument, channel = holder.spec.arguments[first], name[len(first) + 1 :]
        result = self._resolve(
            argument.tree, Instance(-1, holder.path, holder.spec, holder.parent, holder.copy), argument
        )
        if not channel or not result.vectors:
            return result
        index = _channel_index(channel, result.channels, first, whole)
        return Bundle([[vector[index]] for vector in result.vectors], [""], result.copies, name, result.family)

    def _channels_of_array(self, name: str, whole: Expression) -> Bundle:
        array = np.array(entry_of(self.scope, name))
        if array.size != max(array.shape):
            raise whole.error(
                f"'{name}' is a matrix, which is no signal. Give it as the `d` of a state_space block, or name an "
                f"entry: {name}[1][1]."
            )
        return Bundle([[number(entry) for entry in array.ravel()]], [""] * array.size, source=name)

    def check_channels(self) -> None:
        for block, channel, whole in self.named_channels:
            _channel_index(channel, self.channels_of(block), block.path, whole, block.children)

    def _holder(self, name: str, at: Instance, whole: Expression) -> Instance:
        """Inside a template only its own names and the top level can be seen."""
        visible, sealed = [], False
        for holder in at.lineage():
            if holder.index >= 0 and (not sealed or holder.parent is None):
                arguments = vars(holder.spec).get("arguments", ())  # A missing attribute is slow in pydantic.
                if name in holder.children or name in arguments:
                    return holder
                visible += [holder.children, arguments]
            sealed = sealed or bool(holder.children and vars(holder.spec).get("use"))
        owners = [key for names in visible[::2] for key, found in names.items() if found and _has_state(found[0], name)]
        hint = f"Write {owners[0]}.{name}." if owners else suggest(name, [key for names in visible for key in names])
        raise whole.error(f"unconnected input: '{name}' cannot be seen from '{at.path}'. {hint}")

    def _find(
        self, name: str, at: Instance, whole: Expression, holder: Instance | None = None
    ) -> tuple[list[Instance], bool, str]:
        """The instances that a name leads to, whether they are copies, and the channel that it ends in."""
        found, copies = [holder or self._holder(head(name), at, whole)], False
        for step in _STEP.finditer(name):
            if step[1]:
                found = [each for each in found if each.copy == int(step[1])]
                copies = len(found) != 1
            elif all(step[2] in each.children for each in found):
                found = [child for each in found for child in each.children[step[2]]]
                copies = copies or len(found) != 1 or found[0].copy > 0
            elif step.end() == len(name) and step.start():
                return found, copies, step[2]
            else:
                raise whole.error(f"'{name}': there is no block '{step[2]}'. {suggest(step[2], found[0].children)}")
        return found, copies, ""


def _with_names(node: Node, own: Mapping[str, Node]) -> Node:
    if node.op == "name":
        return own.get(node.value, node)
    return Node(node.op, tuple(_with_names(each, own) for each in node.args), node.value) if node.args else node


def _has_state(block: Instance, name: str) -> bool:
    return name in (vars(block.spec).get("states") or ())


def _channel_index(
    channel: str, channels: list[str], owner: str, whole: Expression, blocks: Collection[str] = ()
) -> int:
    if channel not in channels:
        known = [*filter(None, channels), *blocks]
        raise whole.error(
            f"'{owner}' has no '{channel}'. {suggest(channel, known) if known else 'Name its `outputs`.'}"
        )
    return channels.index(channel)


def head(name: str) -> str:
    return name.partition(".")[0].partition("[")[0]


def _absent(at: Instance, name: str) -> str:
    return f"unconnected input: '{at.path}' reads '{name}', which does not exist in this design. Guard it with `if`."
