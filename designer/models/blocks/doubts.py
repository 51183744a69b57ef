"""Warnings about a `blocks` model: fields that no design can use, and numbers that are probably slips."""

import math
from collections.abc import Collection, Iterator, Sequence

from designer.language.errors import listing
from designer.language.expression import Expression
from designer.language.schema import Spec, Word, names_in
from designer.language.syntax import Node
from designer.models.blocks.outputs import Output
from designer.models.blocks.schema import WAYS_TO_WAIT, BlocksSpec, Component
from designer.models.blocks.structure import Source
from designer.models.blocks.trees import Possible, reached
from designer.models.lifetimes import NO_FACTOR_ON_WEAR, absurd_rate

_DAY, _YEAR = 24, 8760  # hours
# A field whose every value lies strictly between these two was probably meant as something else.
_SUSPECT = {
    ("mtbf",): (0, 0.01, "hours is under a minute. If it is a failure rate, write `rate`."),
    ("weibull", "scale"): (0, 0.01, "hours is under a minute. The scale is an age, not a rate."),
    ("weibull", "shape"): (50, math.inf, "is far beyond any real wear. Are the scale and the shape exchanged?"),
    ("probability",): (0.9, 1, "is the chance of being failed, and is nearly certain. Is it the reliability?"),
    ("coverage",): (0, 0.1, "is the share that is handled, and is nearly none. Is it the share that is not?"),
    ("common_cause",): (0.5, 1, "is the share that fails all copies at once, and is most. Is it the other share?"),
    ("inspected",): (0, 0.1, "is the hours between inspections, and is only minutes. For a rate, write 1 / it."),
    ("repair",): (0, 0.2, "is the mean hours that a repair takes, and is only minutes. For a rate, write 1 / it."),
}


class Doubts:
    def __init__(self, spec: BlocksSpec, source: Source, possible: Possible) -> None:
        self.spec, self.source, self.possible = spec, source, possible
        calls = [node for logic in spec.systems.values() for node in logic.tree.walk() if node.op == "call"]
        standbys = [node.args for node in calls if node.value == "standby"]
        self.have_reserves = {name for operands in standbys for node in operands[:-1] for name in node.names()}
        self.are_reserves = {name for operands in standbys for node in operands[1:] for name in node.names()}

    def all(self, model: str, instants_in_goals: Sequence[Output]) -> list[str]:
        found = [*self._instants(model, instants_in_goals), *self._unused(), *self._whole_model()]
        for name, part in (self.spec.components | self.spec.overrides).items():
            for key, text in (*self._idle_fields(name, part), *self._upkeep(part)):
                found.append(f"{part.place(key)}: {text}")
            found += [*self._rates(part), *self._sizes(part)]
        return found

    def _numbers(self, expression: Expression | None) -> list[float] | None:
        """In rising order. None where they are not known."""
        if expression is None:
            return None
        values = self.possible(expression) if expression.constant is None else [expression.constant]
        return sorted(value for value in values or () if not isinstance(value, str)) or None

    def _words(self, word: Word, otherwise: Collection[str]) -> set[object]:
        return {word.text} if word.text in word.allowed else set(self.possible(word) or otherwise)

    def _instants(self, model: str, outputs: Sequence[Output]) -> Iterator[str]:
        for name, row, _ in outputs:
            if kept_up := [part.name for part in self.source.parts_under(self.source.systems[row]) if part.kept_up]:
                prefix = f"{model}.{name.removesuffix('unreliability')}"
                flying = f" or {prefix}per_flight_hour" if self.spec.flight else ""
                yield (
                    f"{self.spec.place()}: a goal reads {model}.{name}, which is the chance at one instant. With parts "
                    f"that are inspected or repaired ({listing(kept_up, 3)}) that may be just after a test. "
                    f"Read the mean, {prefix}unavailability{flying}."
                )

    def _possible_hosts(self) -> set[object]:
        hosts = (self._words(each.host, self.spec.components) for each in self.spec.applications.values())
        return set().union(*hosts)

    def _unused(self) -> Iterator[str]:
        spec, hosts = self.spec, self._possible_hosts()
        in_use = {*hosts, *names_in(spec.management)}
        written = {name for names in self.source.trees.named.values() for name in names}
        named = self.source.trees.possibly_named(self.possible)
        roots = [*spec.conditions, *filter(None, [self.source.top])]
        optional = reached(self.source.trees.named, roots)
        fitted = reached(named, [*roots, *(name for name in named if name not in optional)])
        reasons = {
            "in no system, so left out of the failures and the cost": written,
            "no design fits these, since the logic never takes their branch": fitted
            | (spec.components.keys() - written),
        }
        for reason, used in reasons.items():
            if unused := [name for name in spec.components if name not in used and name not in in_use]:
                yield f"{spec.place('components', unused[0])}: {reason}: {listing(unused)}."
        if idle := [name for name, part in spec.components.items() if part.capacity and name not in hosts]:
            where = spec.components[idle[0]].place("capacity")
            yield f"{where}: no design puts an application on {listing(idle)}, so this capacity limits nothing."

    def _whole_model(self) -> Iterator[str]:
        spec = self.spec
        if spec.time and not spec.flight and not spec.open_psa and not any(part.timed for part in self.source.parts):
            yield f"{spec.place('time')}: no part's chance depends on it. For a chance per hour, write `rate`."
        if self._numbers(spec.time) == [0] and any(part.timed for part in self.source.parts):
            yield f"{spec.place('time')}: in no time nothing fails. Give the mission's length, in hours."
        demanding = [each for each in spec.applications.values() if each.demand]
        if demanding and not any(part.capacity for part in spec.components.values()):
            yield f"{demanding[0].place('demand')}: no component has a `capacity`, so no demand is ever too much."
        for index, group in enumerate(spec.apart):
            if len(set(group)) < 2:
                yield f"{spec.place('apart', index)}: this keeps nothing apart. Put two applications in one group."
        for condition in spec.conditions.values():
            if condition.when.tree.op == "number":
                yield f"{condition.place('when')}: this names no failure, so it is the same in every design."

    def _idle_fields(self, name: str, part: Component) -> Iterator[tuple[str, str]]:
        copies, needs = self._numbers(part.copies), self._numbers(part.need)
        spares = (
            self._numbers(part.copies.part(Node("+", (part.copies.tree, Node("neg", (part.need.tree,))))))
            if _given(part, "copies", "need")
            else [0.0]
        )
        no_spare, ways = spares is not None and spares[-1] <= 0, self._words(part.standby, WAYS_TO_WAIT)
        if spares and copies and needs and spares[-1] < 0 < copies[-1]:
            yield "need", "this is more than its `copies` in every design, so the group never works."
        waits_by_dormancy = name in self.are_reserves and not _given(part, "standby")
        if part.dormancy is not None and "warm" not in ways and not waits_by_dormancy:
            yield (
                "dormancy",
                "no design uses this, since the spares are never warm. Write `standby: warm`, or remove it.",
            )
        if no_spare and ways & {"warm", "cold"} and name not in self.are_reserves:
            yield "standby", "no design has a spare copy to wait. Raise `copies` above `need`, or use standby(a, b)."
        if no_spare and self._numbers(part.coverage) != [1] and name not in self.have_reserves:
            yield "coverage", "no design has a spare copy to take over, so this has no effect. Raise `copies`."
        if copies and copies[-1] <= 1 and self._numbers(part.common_cause) != [0]:
            yield (
                "common_cause",
                "this joins a group's copies, and no design has two. Between parts, add a part for it.",
            )
        if part.weibull and part.error_factor:
            yield "error_factor", NO_FACTOR_ON_WEAR

    def _upkeep(self, part: Component) -> Iterator[tuple[str, str]]:
        flies = self.spec.flight is not None
        intervals, repairs = self._numbers(part.inspected), self._numbers(part.repair)
        times, flights = self._numbers(self.spec.time), self._numbers(self.spec.flight)
        shares = [share for share in (part.detected, *(m.detected for m in (part.failures or {}).values())) if share]
        key = "detected" if part.detected is not None else "failures"
        partly_hidden = any(self._numbers(each) != [1] for each in shares)
        if any(self._numbers(each) != [0] for each in shares) and not flies and not part.repair:
            yield (
                key,
                "what is found is never mended, so this has no effect. Add `repair`, or give the model a `flight`.",
            )
        elif partly_hidden and not part.inspected and (flies or part.repair):
            fate = "is taken as mended before each flight too" if flies else "stays hidden for all of `time`"
            yield key, f"the share that is not detected {fate}. Add `inspected`, the interval at which it is found."
        if (
            part.inspected
            and part.detected
            and part.detected.constant == 1
            and len(shares) == 1
            and (flies or part.repair)
        ):
            yield "inspected", "every failure is `detected`, so an inspection has nothing to find."
        if intervals and times and intervals[-1] > times[-1]:
            yield (
                "inspected",
                f"{intervals[-1]:g} h is beyond `time`, so the rest of that exposure is missed. Raise `time`.",
            )
        if intervals and flights and intervals[-1] < flights[0]:
            yield "inspected", "this is shorter than a flight, and nothing is inspected in the air. Check its unit."
        # Tests more often than daily are rare over years, except for the checks between flights.
        is_bare = part.inspected and part.inspected.is_bare and not flies
        if is_bare and intervals and times and intervals[0] >= 1 and intervals[-1] < _DAY and times[0] >= _YEAR:
            shown = f"{intervals[-1]:g}"
            yield "inspected", f"{shown} is in hours. For months write {shown} * 730 h; if hours are meant, {shown} h."
        if repairs and flies:
            yield (
                "repair",
                "with `flight` this mends a part in the air. What is found is mended before take-off anyway.",
            )
        elif repairs and intervals and repairs[0] > intervals[-1]:
            yield "repair", "a repair takes longer than the time between inspections. Are the two exchanged?"

    def _rates(self, part: Component) -> Iterator[str]:
        # The time for which a copy must last before something makes it whole.
        spans = (part.repair, part.inspected, self.spec.flight, self.spec.time)
        exposure = next((found[0] for span in spans if span and (found := self._numbers(span))), 0.0)
        for rate in (part.rate, *(mode.rate for mode in (part.failures or {}).values())):
            if rate and (values := self._numbers(rate)) and (text := absurd_rate(values[-1], exposure)):
                yield f"{rate.place}: {text}"
        shares = [self._numbers(mode.rate) or [0.0] for mode in (part.failures or {}).values()]
        if any(abs(sum(each[0] for each in shares) / whole - 1) < 0.02 for whole in (1, 100)):
            yield f"{part.place('failures')}: these look like shares. Multiply each by the part's rate."

    def _sizes(self, part: Component) -> Iterator[str]:
        for path, (low, high, text) in _SUSPECT.items():
            field = getattr(part if len(path) == 1 else part.weibull, path[-1], None)
            values = self._numbers(field) if isinstance(field, Expression) and field.is_bare else None
            if values and low < values[0] and values[-1] < high:
                yield f"{part.place(*path)}: {values[0]:g} {text}"


def _given(spec: Spec, *keys: str) -> bool:
    return not spec.model_fields_set.isdisjoint(keys)
