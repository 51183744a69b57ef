"""Checks and converts the units of a whole study, once its models are prepared."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence

from designer.language.arithmetic import Scope
from designer.language.expression import Expression
from designer.language.schema import passed_in
from designer.models.base import Model
from designer.study.reading.units.clocks import Clocks
from designer.study.reading.units.dimensions import Dimensions
from designer.study.reading.units.doubts import trailing_units, unconverted_labels
from designer.study.reading.units.flows import Field, Flows


class Units:
    """Changes the expressions in place, so `constants` must be worked out again afterwards.

    `sources` has every expression that may give a name its number. `others` are the rest outside the models.
    """

    def __init__(
        self,
        sources: Mapping[str, Sequence[Expression]],
        others: Iterable[Expression],
        models: Mapping[str, Model],
        constants: Scope,
    ) -> None:
        self.flows = flows = _flows(sources, others, models)
        self.dimensions = Dimensions(flows)
        every = [*flows.fields, *(each for found in flows.sources.values() for each in found)]
        for each in every:
            self.dimensions.check(each)
        own = {name for model in models.values() for name in model.own_names}
        self.warnings = [*_name_or_unit(every, {"", *sources, *models, *own}), *trailing_units(flows, every)]
        self.warnings += unconverted_labels(flows, constants)
        self.clocks = Clocks(flows, constants)
        for each in flows.fields:
            self.clocks.convert(each, each.clock)
            each.expression.is_bare &= not any(map(self.clocks.written.get, flows.read_by([each])))
        self.warnings = list(dict.fromkeys([*self.warnings, *self.clocks.warnings]))

    def converter(self, parameter: str) -> Callable[[Expression], None]:
        """For the values that are given for a parameter."""

        def convert(given: Expression) -> None:
            if given.has_unit or given.names:
                self.dimensions.check_given(parameter, Field(given), self.clocks.stands_for[parameter])
                self.clocks.convert_given(parameter, Field(given))

        return convert


def _flows(
    sources: Mapping[str, Sequence[Expression]], others: Iterable[Expression], models: Mapping[str, Model]
) -> Flows:
    flows = Flows({f"{name}.{key}": kind for name, model in models.items() for key, kind in model.dimensions.items()})
    flows.sources = {name: [Field(each) for each in dict.fromkeys(found)] for name, found in sources.items()}
    fields = [Field(each) for each in others]
    for name, model in models.items():
        simulated = set(model.in_seconds())
        fields += [Field(each, name, each in simulated) for each in model.expressions()]
        for key, given in passed_in(model.spec):
            if key not in sources:
                flows.local.add(key := f"{name}:{key}")
            flows.sources.setdefault(key, []).append(Field(given, name))
    used = {each.expression for found in flows.sources.values() for each in found}
    flows.fields = list({each.expression: each for each in fields if each.expression not in used}.values())
    return flows


def _name_or_unit(fields: Iterable[Field], names: Collection[str]) -> Iterator[str]:
    for expression in (each.expression for each in fields):
        for doubt in expression.doubts:
            # Where no rate may stand, a division is the only reading.
            if doubt.name in names and (doubt.as_unit or expression.rule.unit != "none"):
                yield f"{expression.place}: {doubt.message}"
