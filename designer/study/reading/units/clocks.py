"""Puts every number on the clock of the field that reads it: hours for reliability, seconds for a simulation.

A name with a unit is held in seconds if only simulations read it, and otherwise in hours. Where a field reads a name
that is held on the other clock, that use of the name is multiplied by a power of 3600. Bare numbers are never changed.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from designer.language.arithmetic import Scope
from designer.language.errors import listing
from designer.language.expression import CLOCKS
from designer.language.syntax import COMPARISONS, Node, number, on_clock
from designer.language.units import DIMENSIONS, SECONDS_AN_HOUR, Clock
from designer.study.reading.units.factors import changes_clock, is_by_hand, leaves
from designer.study.reading.units.flows import Field, Flows

# What a gain or a signal may be built from. With hours, or with hertz beside radians, the intent is not plain.
_OF_A_SIMULATION = frozenset({"ms", "s", "/ms", "/s"})
_TIMED = ("hours", "seconds", "per hour", "hertz")
_ZERO = number(0)


@dataclass(frozen=True)
class Held:
    """How a number is held. On the seconds' clock it is 3600 ** `power` times as large; None if no power says that.

    `units` are those that the study wrote for it. A model's output has none.
    """

    clock: Clock
    power: float | None
    units: frozenset[str] = frozenset()


Leaf = tuple[Node, Held, Sequence[float]]  # with its constant factors


class Clocks:
    def __init__(self, flows: Flows, constants: Scope) -> None:
        self.flows = flows
        self.held = {name: Held(*DIMENSIONS[dimension]) for name, dimension in flows.outputs.items()}
        self.warnings: list[str] = []
        self.written: dict[str, frozenset[str]] = {}
        order = flows.in_order()
        for key in order:
            own = {n.quantity.unit for each in flows.sources[key] for n in each.expression.tree.walk() if n.quantity}
            read = (self.written.get(other, ()) for other in flows.read_by(flows.sources[key]))
            self.written[key] = frozenset(own).union(*read)
        self.constants = {name: value for name, value in constants.items() if not self.written.get(name)}
        self.readers: dict[str, set[Clock]] = defaultdict(set)
        self.timed_readers: dict[str, set[Clock]] = defaultdict(set)  # those that are times or rates themselves
        self.stands_for: dict[str, set[str]] = defaultdict(set)  # the units of the fields that are the name alone
        for reader in flows.fields:
            self._count_reader(reader)
        for key in order:
            self._hold(key)

    def _count_reader(self, reader: Field) -> None:
        unit, flows = reader.expression.rule.unit, self.flows
        # A simulation's plain number may well be seconds, as a time constant is; a count of steps may not.
        is_plain = unit == "none" and (not reader.simulated or reader.expression.rule.whole)
        vote = reader.clock or ("hours" if reader.model else None)
        pending: list[tuple[Field, Clock | None, bool]] = [(reader, vote, unit in _TIMED or is_plain)]
        seen = set[tuple[str, Clock | None, bool]]()
        for source, clock, is_alone in pending:
            if clock is None:
                break
            for name, factors in self._names(source.expression.tree):
                key = flows.key(name.value, source)
                # In `window: length * 3600`, a bare length is in hours.
                read_as = _other(clock) if changes_clock(factors) and not self.written.get(key) else clock
                alone = is_alone and name is source.expression.tree
                if (key, read_as, alone) not in seen:
                    seen.add((key, read_as, alone))
                    self.readers[key].add(read_as)
                    self.timed_readers[key] |= {read_as} if unit in _TIMED else set()
                    self.stands_for[key] |= {unit} if alone else set()
                    pending += [(each, read_as, alone) for each in flows.sources.get(key, ())]
        for node in reader.expression.tree.walk() if reader.clock is None else ():
            sides = [side.value for side in node.args if side.op == "name"] if node.op in COMPARISONS else []
            for output, other in zip(sides, sides[::-1]):
                if flows.outputs.get(output) == "seconds" and other in flows.sources:
                    self.readers[other].add("seconds")
                    self.timed_readers[other].add("seconds")

    def _names(self, tree: Node) -> list[tuple[Node, Sequence[float]]]:
        found = []
        for node, factors in leaves(tree, self.constants):
            if node.op in COMPARISONS:
                found += [name for side in node.args for name in self._names(side)]
            elif node.op == "name":
                found.append((node, factors))
        return found

    def _hold(self, key: str) -> None:
        units, sources = self.written[key], self.flows.sources[key]
        in_seconds = bool(units) and self.readers[key] == {"seconds"}
        clock: Clock | None = "seconds" if in_seconds else None
        if not in_seconds and len(sources) > 1 and (units or len({self._natural(each) for each in sources}) > 1):
            clock = "hours"
        found = [self.convert(each, clock) for each in sources]
        if held := next(filter(None, found), None):
            powers = {each.power if each else 0 for each, source in zip(found, sources) if not _is_zero(source)}
            self.held[key] = Held(held.clock, powers.pop() if len(powers) == 1 else None, units)

    def _natural(self, source: Field) -> Clock | None:
        return _shared_clock(self._leaves(source.expression.tree, source), "hours")

    def convert(self, reader: Field, clock: Clock | None) -> Held | None:
        """Converts the expression for a clock; with none, only where two clocks meet. Gives how its result is held."""
        expression, changes = reader.expression, dict[int, Node]()
        tree = expression.tree
        found = self._leaves(tree, reader)
        target = clock or _shared_clock(found, "hours")
        is_plain = reader.simulated and expression.rule.unit not in (*_TIMED, "passed")
        is_a_time = expression.rule.unit == "plain or seconds" and len(found) == 1 and found[0][0] is tree
        if is_plain and not (is_a_time and found[0][1].power == 1):
            self._check_plain(reader, [tree], found)
        if target and (not is_plain or any(held.units for _, held, _ in found)):
            self._onto(target, found, reader, changes)
        for comparison in (node for node in tree.walk() if node.op in COMPARISONS):
            self._compare(comparison, reader, clock == "seconds", changes)
        if changes and expression.rule.functions and reader.model and not (reader.simulated or clock):
            raise expression.error("this mixes hours and seconds. Work that part out under `values`, and name it here.")
        kept = [leaf for leaf in found if leaf[1].units or not is_by_hand(leaf[2])]
        held = Held(target, self._power(tree, reader)) if target and kept else None
        if held and len(kept) < len(found):
            held = Held(held.clock, None)
        if clock is None and target == "seconds" and any(node.op in ("*", "/") for node in tree.walk()):
            self._say_seconds(reader, found)
        expression.convert(changes)
        return held

    def _say_seconds(self, reader: Field, found: Sequence[Leaf]) -> None:
        """A bare factor may be meant per hour."""
        if names := list(dict.fromkeys(node.value for node, held, _ in found if node.op == "name" and held.units)):
            self.warnings.append(
                f"{reader.expression.place}: {listing(names)} counts in seconds here, since only a simulation reads "
                "it. To count in another unit, divide by that, as in x / 1 h."
            )

    def _leaves(self, tree: Node, reader: Field) -> list[Leaf]:
        found: list[Leaf] = []
        for node, factors in leaves(tree, self.constants):
            if node.quantity:
                clock = CLOCKS.get(reader.expression.rule.unit, "hours")
                found.append((node, Held(clock, node.quantity.power, frozenset({node.quantity.unit})), factors))
            elif node.op == "name" and (held := self.held.get(self.flows.key(node.value, reader))):
                found.append((node, held, factors))
        return found

    def _compare(self, comparison: Node, reader: Field, in_seconds: bool, changes: dict[int, Node]) -> None:
        """Each comparison has a clock of its own, since its result has none."""
        found = [leaf for side in comparison.args for leaf in self._leaves(side, reader)]
        target = _shared_clock(found, "seconds")
        if in_seconds and any(held.units for _, held, _ in found):
            is_timed = reader.expression.rule.unit in _TIMED
            self._check_plain(reader, comparison.args, [leaf for leaf in found if leaf[0].op == "name" or not is_timed])
            target = "seconds"
        elif found:
            for side in (side for side in comparison.args if side.op == "name"):
                key = self.flows.key(side.value, reader)
                if key not in self.held and len(clocks := self._stated_clocks(key)) == 1:
                    (target,) = clocks
        for side in comparison.args if len({held.clock for _, held, _ in found}) > 1 else ():
            if self._power(side, reader) is None and self._leaves(side, reader):
                raise reader.expression.error("this mixes hours, seconds and a bare number. Give the number its unit.")
        if target:
            self._onto(target, found, reader, changes)

    def _check_plain(self, reader: Field, sides: Sequence[Node], found: Sequence[Leaf]) -> None:
        """A gain or a signal has no unit to show whether 2 h means 2 or 7200, unless the units cancel."""
        powers = {self._power(side, reader) for side in sides if side != _ZERO}
        if len(powers) == 1 and (powers == {0} or (len(sides) > 1 and powers != {None})):
            return
        for node, held, _ in found:
            if unclear := sorted(held.units - _OF_A_SIMULATION):
                what = f"'{node.value}' has" if node.op == "name" else "this has"
                raise reader.expression.error(
                    f"{what} the unit {listing(unclear)}, but here a simulation needs a plain number. "
                    "Give a bare number, or use only s, ms and /s."
                )

    def _onto(self, clock: Clock, found: Sequence[Leaf], reader: Field, changes: dict[int, Node]) -> None:
        for node, held, factors in found:
            if node.quantity:
                if (converted := on_clock(node, clock)) is not node:
                    changes[id(node)] = converted
                continue
            is_slow = not held.units <= _OF_A_SIMULATION
            if held.units and clock == "seconds" and (is_by_hand(factors) if is_slow else changes_clock(factors)):
                raise reader.expression.error(
                    f"'{node.value}' has a unit, so it is converted to seconds here, and this seems to convert it "
                    "again. Remove the factor, or give the value as a bare number."
                )
            if held.clock == clock or held.power == 0 or (not held.units and is_by_hand(factors)):
                continue
            if held.power is None:
                raise reader.expression.error(
                    f"'{node.value}' is held in {held.clock}, and cannot be converted to {clock} since it mixes bare "
                    "numbers with units. Give each of its numbers a unit."
                )
            grows = (held.power > 0) == (clock == "seconds")
            changes[id(node)] = Node("*" if grows else "/", (node, number(SECONDS_AN_HOUR ** abs(held.power))))

    def _power(self, node: Node, reader: Field) -> float | None:
        if node.op == "name":
            held = self.held.get(self.flows.key(node.value, reader))
            return held.power if held else 0
        if not node.args or node.op in (*COMPARISONS, "and", "or", "not"):
            return node.quantity.power if node.quantity else 0
        terms = [term for term in node.args[node.op == "if" :] if term != _ZERO or node.op in ("*", "/", "**")]
        powers = [power for term in terms if (power := self._power(term, reader)) is not None]
        if len(powers) < len(terms) or not any(powers):
            return None if len(powers) < len(terms) else 0
        if node.op in ("*", "/"):
            return powers[0] + powers[1] if node.op == "*" else powers[0] - powers[1]
        if node.op == "**":
            return powers[0] * node.args[1].value if node.args[1].op == "number" and not powers[1] else None
        if node.op == "call" and node.value not in ("min", "max", "abs"):
            return powers[0] / 2 if node.value == "sqrt" else None
        return powers[0] if len(set(powers)) == 1 else None

    def convert_given(self, name: str, given: Field) -> None:
        """Converts a default, a baseline's value or a setting, for a parameter whose range may be bare numbers."""
        found = self._leaves(given.expression.tree, given)
        clock = self.held[name].clock if name in self.held else self._clock_of_bare(name, given, found)
        self.convert(given, clock)

    def _stated_clocks(self, key: str) -> set[Clock]:
        return {CLOCKS[unit] for unit in self.stands_for[key] if unit in CLOCKS}

    def _clock_of_bare(self, name: str, given: Field, found: Sequence[Leaf]) -> Clock:
        clocks = self._stated_clocks(name) or self.readers[name] or {"hours"}
        units = frozenset[str]().union(*(held.units for _, held, _ in found))
        is_unclear = clocks == {"seconds"} and not self.timed_readers[name] and not units <= _OF_A_SIMULATION
        if units and (len(clocks) > 1 or is_unclear):
            raise given.expression.error(
                f"'{name}' has bare numbers, and the fields that read it do not show whether they are hours or "
                "seconds. Give this as a bare number too."
            )
        return "seconds" if clocks == {"seconds"} else "hours"


def _other(clock: Clock) -> Clock:
    return "hours" if clock == "seconds" else "seconds"


def _is_zero(source: Field) -> bool:
    return source.expression.tree == _ZERO


def _shared_clock(found: Sequence[Leaf], where_they_differ: Clock) -> Clock | None:
    """An output that is converted by hand has no say."""
    clocks = {held.clock for _, held, factors in found if held.units or not is_by_hand(factors)}
    return where_they_differ if len(clocks) > 1 else next(iter(clocks), None)
