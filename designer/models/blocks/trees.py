"""The logic that a study writes: systems say when they work, and conditions when they hold.

Both are checked once. For a design they are resolved into plain success logic, a condition into that of its opposite.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from designer.language.arithmetic import Scope, Value
from designer.language.errors import listing, suggest
from designer.language.expression import Expression, Rule
from designer.language.ordering import in_order
from designer.language.syntax import Node, number, quoted
from designer.models.blocks.schema import BlocksSpec
from designer.numerics.diagrams.logic import FALSE, TRUE, Logic

Possible = Callable[[Expression], Collection[Value] | None]
_COUNT = Rule(low=0, whole=True)


class Piece(NamedTuple):
    """Less than a whole component: a copy, a mode, or both."""

    component: str
    copy: int | None
    mode: str | None


class Trees:
    """`names` are what the logic may name, apart from conditions. `decided` has each `if`'s or count's expression."""

    def __init__(self, spec: BlocksSpec, names: Collection[str]) -> None:
        self.spec, self.names = spec, names
        self.warnings: list[str] = []
        self.decided: dict[Node, Expression] = {}
        self.pieces: dict[Node, Piece] = {}
        self.written = {**spec.systems, **{name: each.when for name, each in spec.conditions.items()}}
        # As they are now: linking may rebuild an expression's tree, and `decided` knows these nodes.
        self.logic = {name: logic.tree for name, logic in self.written.items()}
        for name in spec.conditions.keys() & set(names):
            raise spec.error(f"'{name}' already names a part or a system. Rename one.", "conditions", name)
        self.named = {
            name: list(self._check(logic.tree, logic, name in spec.conditions)) for name, logic in self.written.items()
        }
        self.order = in_order(self.named, lambda name: self.written[name].place)
        # The components whose copies are told apart.
        self.split = list(dict.fromkeys(piece.component for piece in self.pieces.values()))

    def _check(self, node: Node, whole: Expression, is_condition: bool) -> Iterator[str]:
        """The names in the logic."""
        operands, call = node.args, node.value if node.op == "call" else None
        if node.op == "name":
            yield self._bare_name(node.value, whole, is_condition)
        elif call == "failed":
            yield self._failed(node, whole)
            operands = ()
        elif node.op == "if" or call == "at_least":
            self.decided[node] = whole.part(node.args[0], _COUNT if call else Rule())
            operands = node.args[1:]
            if call and len(set(operands)) < len(operands):
                self.warnings.append(f"{whole.place}: at_least(...) has one entry twice, which then counts twice.")
            if call and (count := self.decided[node].constant or 0) > len(operands):
                self._refuse_counting_copies(node, count)
                self.warnings.append(f"{whole.place}: at_least({count:g}, ...) of {len(operands)} can never hold.")
        elif call == "standby":
            self._check_reserves(node, whole)
        elif node.op == "number" and node.value in (0, 1):
            if f"{node.value:g}" in self.names:
                raise whole.error(f"{node.value:g} may be a constant or the part of that name. Write `{node.value:g}`.")
        elif node.op not in ("and", "or", "not"):
            kind = (
                "failure logic has only failed(...)" if is_condition else "success logic has only names, standby(...)"
            )
            raise whole.error(f"{kind}, and, or, not, at_least(k, ...) and `a if c else b`.{self._unquoted(whole)}")
        for operand in operands:
            yield from self._check(operand, whole, is_condition)

    def _unquoted(self, whole: Expression) -> str:
        name = next((name for name in self.names if quoted(name) != name and name in whole.text), None)
        return f" Write the name {name} as {quoted(name)}." if name and quoted(name) not in whole.text else ""

    def _bare_name(self, name: str, whole: Expression, is_condition: bool) -> str:
        if is_condition and name not in self.spec.conditions:
            raise whole.error(
                f"a condition says what has failed. Write failed({quoted(name)}), or put it after an `if`."
            )
        if not is_condition and name not in self.names:
            is_failure = name in self.spec.conditions or self._piece(name)
            hint = (
                "Modes, copies and conditions belong under `conditions`." if is_failure else suggest(name, self.names)
            )
            raise whole.error(
                f"'{name}' is no component, application or system. {self._unquoted(whole).strip() or hint}"
            )
        return name

    def _piece(self, name: str) -> Piece | None:
        for component, spec in self.spec.components.items():
            found = name.startswith(component) and re.fullmatch(
                r"(?:\[([1-9]\d*)\])?(?:\.(.+))?", name[len(component) :]
            )
            if found and (found[2] is None or found[2] in (spec.failures or ())):
                return Piece(component, int(found[1]) if found[1] else None, found[2])
        return None

    def _failed(self, node: Node, whole: Expression) -> str:
        target, components = node.args[0], self.spec.components
        if target.op != "name":
            raise whole.error(f"failed(...) takes one name, as in failed(a) and failed(b).{self._unquoted(whole)}")
        is_whole = target.value in self.names or target.value in self.spec.conditions
        if is_whole and len(node.args) == 1:
            return target.value
        if (piece := self._piece(target.value)) is None and not is_whole:
            modes = [f"{name}.{mode}" for name, spec in components.items() for mode in spec.failures or ()]
            hint = suggest(target.value, [*self.names, *modes])
            raise whole.error(f"'{target.value}' is no part, mode or system. {hint}")
        if piece is None or (len(node.args) > 1 and (piece.copy or set(node.args[1].names()) & set(self.names))):
            raise whole.error("failed(group, k) counts a group's copies. For two parts, write failed(a) and failed(b).")
        self.pieces[node] = piece
        copies, need = components[piece.component].copies.constant, components[piece.component].need.constant
        if len(node.args) > 1:
            self.decided[node] = whole.part(node.args[1], _COUNT)
        if copies is not None and (piece.copy or (len(node.args) > 1 and self.decided[node].constant) or 0) > copies:
            raise whole.error(f"'{piece.component}' has only {copies:g} copies. Name or count fewer.")
        if len(node.args) == 1 and not piece.copy and (copies is None or need is None or copies > need):
            shown = f"{quoted(piece.component)}.{quoted(piece.mode or '')}"
            self.warnings.append(
                f"{whole.place}: failed({shown}) holds once that mode alone has taken so many copies that the group "
                f"fails. For any one copy write failed({shown}, 1); with a count there is no warning."
            )
        return piece.component

    def _check_reserves(self, node: Node, whole: Expression) -> None:
        for operand in node.args:
            if operand.op == "if":
                self._check_reserves(Node("if", operand.args[1:]), whole)
            elif operand != number(0) and not (operand.op == "name" and operand.value in self.spec.components):
                hint = suggest(operand.value, self.spec.components) if operand.op == "name" else ""
                raise whole.error(
                    f"standby(...) takes components, or `a if c else 0` for one that may be left out. {hint}"
                )

    def _refuse_counting_copies(self, node: Node, count: float) -> None:
        for operand in node.args[1:]:
            name = (operand.args[0] if operand.op == "call" and operand.value == "failed" else operand).value
            if name in self.spec.components and self.spec.components[name].copies.constant != 1:
                remedy = f"write failed({name}, {count:g})" if operand.op == "call" else "give it `need`"
                raise self.decided[node].error(
                    f"at_least({count:g}, ...) has fewer entries than that, since the group '{name}' counts as one. "
                    f"To count its copies, {remedy}."
                )

    def choices(self) -> Iterator[Expression]:
        yield from self.decided.values()
        for name in self.split:
            yield from (self.spec.components[name].copies, self.spec.components[name].need)

    def possibly_named(self, possible: Possible) -> dict[str, list[str]]:
        """As `named`, without the branches that no design takes."""

        def names(node: Node) -> Iterator[str]:
            operands = node.args[1:] if node in self.decided else node.args
            if node.op == "if" and (values := possible(self.decided[node])) is not None:
                operands = tuple(node.args[2 - taken] for taken in {value != 0 for value in values})
            if node in self.pieces or node.op == "name":
                yield self.pieces[node].component if node in self.pieces else node.value
            else:
                yield from (name for operand in operands for name in names(operand))

        return {name: list(names(tree)) for name, tree in self.logic.items()}

    def resolve(self, scope: Scope) -> tuple[Node, ...]:
        """In `order`. The operations are and, or, not, at_least, standby and piece, over names and numbers."""
        return tuple(self._resolved(self.logic[name], scope, name in self.spec.conditions) for name in self.order)

    def _resolved(self, node: Node, scope: Scope, opposite: bool) -> Node:
        op = node.value if node.op == "call" else node.op
        if op == "if":
            return self._resolved(node.args[1 if self.decided[node].holds(scope) else 2], scope, opposite)
        if op == "failed":
            return self._spared(node, scope) if node in self.pieces else node.args[0]
        if op == "number":
            return number(bool(node.value) != opposite)
        operands = tuple(self._resolved(each, scope, opposite) for each in node.args[op == "at_least" :])
        if op == "at_least":
            if (count := self.decided[node].whole(scope)) > len(operands):
                self._refuse_counting_copies(node, count)
            return Node(op, operands, len(operands) - count + 1 if opposite else count)
        if op == "standby":
            present = tuple(each for each in operands if each.op == "name")
            return Node(op, present) if len(present) > 1 else Node("or", present)
        return Node({"and": "or", "or": "and"}.get(op, op) if opposite else op, operands, node.value)

    def _spared(self, node: Node, scope: Scope) -> Node:
        """The opposite of failed(piece), over single copies."""
        piece = self.pieces[node]
        spec = self.spec.components[piece.component]
        copies, need = spec.copies.whole(scope), spec.need.whole(scope)
        if len(node.args) == 1 and (piece.copy or need) > copies:
            if piece.mode is None:
                return number(0)
            raise spec.error(
                f"'{node.args[0].value}' is absent in this design, and so is in no mode. Say what then holds, as in "
                f"(failed({node.args[0].value}) if fitted else 1).",
                "copies",
            )
        name = Node("name", value=piece.component)
        each = [Node("piece", (name,), piece._replace(copy=copy)) for copy in range(1, copies + 1)]
        if piece.copy:
            return each[piece.copy - 1]
        return Node("at_least", tuple(each), copies - self.decided[node].whole(scope) + 1 if node.args[1:] else need)

    def top(self, given: str | None) -> str | None:
        """The system or condition whose outputs are the model's own. With conditions there need be none."""
        spec = self.spec
        if given is not None and given not in self.written:
            raise spec.error(f"'{given}' is no system. {suggest(given, self.written)}", "top")
        among = spec.systems or spec.conditions
        unnamed = [name for name in among if not any(name in self.named[other] for other in among)]
        if given is None and len(unnamed) > 1 and not spec.conditions:
            raise spec.error(f"no other system names {listing(unnamed)}. Choose one with `top`.", "systems")
        return given or (unnamed[0] if len(unnamed) == 1 else None)


def reached(named: Mapping[str, Iterable[str]], roots: Iterable[str]) -> set[str]:
    found, pending = set(roots), list(roots)
    while pending:
        fresh = set(named.get(pending.pop(), ())) - found
        found |= fresh
        pending += fresh
    return found


def failure(node: Node, logic: Logic, named: Mapping[str, int], leaves: Mapping[object, int]) -> int:
    """The gate of resolved success logic not holding. `leaves` has each piece, and each standby by its operands."""
    if node.op == "name":
        return named[node.value]
    if node.op == "number":
        return FALSE if node.value else TRUE
    if node.op == "piece" or (node.op == "standby" and node.args in leaves):
        return leaves[node.value or node.args]
    failures = [failure(operand, logic, named, leaves) for operand in node.args]
    if node.op == "not":
        return logic.negation(failures[0])
    need = {"and": len(failures), "or": 1, "standby": 1}.get(node.op, node.value)
    return logic.at_least(len(failures) - need + 1, failures)
