"""A validated study: its parameters, values and models, linked by name and put in order."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

from designer.language.arithmetic import Scope, Value
from designer.language.errors import NOWHERE, Place, StudyError, listing, suggest
from designer.language.expression import Expression
from designer.language.ordering import in_order
from designer.language.readers.document import step_into
from designer.language.readers.files import Files
from designer.language.schema import expressions_in, names_in, validate
from designer.models.base import Model, uses
from designer.models.registry import KINDS, model_class
from designer.study import drawing
from designer.study.evaluation.evaluator import Evaluable, Evaluator
from designer.study.evaluation.goals import Constraint, Objective
from designer.study.reading.doubts import doubts_about
from designer.study.reading.names import Names
from designer.study.reading.parameters import Parameter, fixed_number
from designer.study.reading.schema import StudySpec
from designer.study.reading.source import Source, read_study
from designer.study.reading.statistics import lift
from designer.study.reading.tabular import declared_names
from designer.study.reading.uncertain import apply_factors
from designer.study.reading.units.linking import Units
from designer.study.reading.values import SETTING, behind, constants_among, from_setting


class Problem(Evaluable):
    """`strict` applies the `recheck` values. Error factors apply where a statistic needs them, or if `drawn`.

    `kept_from_recheck` are the values that a setting holds although the file's `recheck` would replace them.
    """

    def __init__(self, source: Source, strict: bool = False, drawn: bool = False) -> None:
        self.files = Files(source.folder, source.contents)
        self.data, place = read_study(source, self.files)
        self.known = declared_names(self.data)
        self.spec = spec = validate(StudySpec, self.data, place, self.known)
        self.name = spec.name or os.path.splitext(source.entry)[0]
        self._check_distinct()
        self._count = drawing.Count(spec, source.settings, self.known)
        self.statistics, self.factors, self.uncertain = {}, {}, spec.uncertain
        self.values = {n: lift(each, self.statistics, n) for n, each in self._values(source.settings, strict).items()}
        self._lift_goals()
        self._strict, self._drawn = strict, drawn or bool(self.statistics)
        self.constants = constants_among(self.values, self.known)
        self.parameters = {n: Parameter(n, each, self.constants, self.known) for n, each in spec.parameters.items()}
        self.models = {}
        self.files_of: dict[str, list[str]] = {}
        self._preparing: list[str] = []
        for name in spec.models:
            self.model(name, spec.place("models"))
        self.models = {name: self.models[name] for name in spec.models}
        self.formulas = {**self.values, **{name: Expression(1) for name in self.factors}}
        self.constants |= dict.fromkeys(self.factors, 1.0)
        self.warnings = list(self.files.warnings)
        self._names = Names(self.parameters, self.values, self.models)
        self._link()
        self.fixed = self.accept({n: value for n, value in source.settings.items() if n in self.parameters}, SETTING)
        self._widen_reads()
        self.evaluator = Evaluator(self)
        self._tell_models(source.settings)
        goals = [(self.targets[label], each.maximize is not None) for label, each in spec.objectives.items()]
        outside = [*self.study_expressions(), *expressions_in([spec.search, spec.draws])]
        self.warnings += doubts_about(self._names, outside, goals, self._comparisons.values(), source.settings)
        self.draws = self._count.settle(self, strict)
        self.warnings += [*drawing.check_uncertain_values(self), *drawing.check_statistics(self)]
        self.objectives = [
            Objective(label, each.maximize is not None, self._is_failure(label) if each.log is None else each.log)
            for label, each in spec.objectives.items()
        ]
        self.limits = [
            *self.constraints,
            *(f"{n}.{label}" for n, model in self.models.items() for label in model.limits),
        ]
        self.baselines = {label: self._baseline(label) for label in spec.baselines}
        self.source = dataclasses.replace(source, contents=self.files.contents)

    def _check_distinct(self) -> None:
        spec, first = self.spec, dict[str, str]()
        for section in ("parameters", "values", "models"):
            for name in getattr(spec, section):
                if first.setdefault(name, section) != section:
                    raise spec.error(f"'{name}' is already among the {first[name]}. Rename one.", section, name)
        if not (spec.models or spec.values or spec.objectives):
            raise spec.error("there is nothing to evaluate. Add `models`; `designer new` lists examples.")

    def _values(self, settings: Mapping[str, Any], strict: bool) -> dict[str, Expression]:
        spec, values = self.spec, dict(self.spec.values)
        for name, given in settings.items():
            if name in values:
                values[name] = from_setting(name, given, values[name], self.known)
            elif name not in spec.parameters and name != self._count.name:
                hint = suggest(name, [*spec.parameters, *values])
                raise StudyError(f"'{name}' is no parameter or value. {hint}", SETTING)
        for section in ("recheck", "uncertain"):
            for name in getattr(spec, section):
                if name not in values and (section, name) != ("recheck", self._count.name):
                    raise spec.error(f"'{name}' is not among the values. {suggest(name, values)}", section, name)
        self.kept_from_recheck = [name for name in spec.recheck if name in settings and name in values]
        spec.recheck = {name: value for name, value in spec.recheck.items() if name not in self.kept_from_recheck}
        return {name: spec.recheck.get(name, value) for name, value in values.items()} if strict else values

    def _lift_goals(self) -> None:
        spec = self.spec
        self.targets = {
            # A figure among the outputs may not take the name of a parameter or a value.
            label: lift(next(expressions_in(each)), self.statistics, "" if label in self.known else label)
            for label, each in spec.objectives.items()
        }
        self._comparisons = {label: lift(each, self.statistics) for label, each in spec.constraints.items()}
        self.constraints = {label: Constraint(each) for label, each in self._comparisons.items()}

    @property
    def has_spread(self) -> bool:
        return drawing.has_spread(self)

    def spread(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """What the uncertain inputs do to one design, as plain data."""
        return self._spread.of({**self.fixed, **parameters})

    @cached_property
    def _spread(self) -> drawing.Spread:
        with_factors = self if self._drawn else Problem(self.source, self._strict, drawn=True)
        return drawing.Spread(self, with_factors, self._count.stated is not None)

    def accept(self, given: Mapping[str, Any], place: Place = NOWHERE) -> dict[str, Any]:
        for name in given:
            if name not in self.parameters:
                raise StudyError(f"'{name}' is no parameter. {suggest(name, self.parameters)}", place)
        return {name: self.parameters[name].accept(value, place) for name, value in given.items()}

    def model(self, name: str, place: Place) -> Model:
        if name not in self.spec.models:
            raise StudyError(f"there is no model '{name}'. {suggest(name, self.spec.models)}", place)
        if name not in self.models:
            if name in self._preparing:
                raise StudyError(f"the model '{name}' depends on itself. Name another.", place)
            self._preparing.append(name)
            data, where = self.data["models"][name], self.spec.place("models", name)
            kind, kind_place = step_into(data, where, "kind")
            if not isinstance(kind, str) or kind not in KINDS:
                problem = "a model needs a `kind`." if kind is None else f"unknown kind '{kind}'."
                raise StudyError(f"{problem} {suggest(kind or '', KINDS)}", kind_place)
            kind_class = model_class(kind)
            taken = self.known | kind_class.local_names(data)
            spec = validate(kind_class.schema, data, where, taken)
            self.factors |= {factor.name: factor for factor in (apply_factors(spec) if self._drawn else ())}
            asked = len(self.files.asked)
            self.models[name] = kind_class(name, spec, self)
            self.files_of[name] = self.files.asked[asked:]
        return self.models[name]

    def default_scope(self, names: Iterable[str]) -> Scope:
        return self.evaluator.default_scope(names)

    def possible_values(self, expression: Expression) -> set[Value] | None:
        replaced = {*self.spec.recheck, *(name for model in self.models.values() for name in model.changed_values)}
        return None if self.upstream(expression.names) & replaced else self.evaluator.possible_values(expression)

    def changed_scope(self, model: Model, scope: Scope, changes: Mapping[str, Value]) -> Scope:
        return self.evaluator.changed_scope(model, scope, changes)

    def study_expressions(self) -> Iterator[Expression]:
        """Every expression outside the models."""
        spec = self.spec
        attributes = [parameter.attributes for parameter in self.parameters.values()]
        conditions = [each.when for each in spec.parameters.values()]
        summed = [statistic.expressions() for statistic in self.statistics.values()]
        goals = [self.targets, self._comparisons]
        return expressions_in([self.values, conditions, attributes, goals, summed, spec.uncertain, spec.recheck])

    def _link(self) -> None:
        names = self._names
        names.sources |= dict.fromkeys(self.factors, ())
        names.sources |= {n: [each.argument] * (each.function != "chance") for n, each in self.statistics.items()}
        for model in [None, *self.models.values()]:
            local = model.own_names if model else {}
            for name in local.keys() & self.known:
                raise StudyError(f"'{name}' is also a parameter, value or model. Rename one.", local[name])
            for name, expression in model.study_names() if model else uses(list(self.study_expressions())):
                names.check(name, expression, local)
                head, _, rest = name.partition(".")
                if head in self.parameters and rest:
                    self.formulas[name] = self.parameters[head].attribute(rest)
        self._convert_units(names.sources)
        nodes = [*self.parameters, *self.formulas, *self.statistics, *self.models]
        self.reads = {node: [self.node_of(name) for name in self.names_read_by(node)] for node in nodes}
        self.order = in_order(self.reads, self._place_of)
        for name, parameter in self.parameters.items():
            if models := self.upstream([name]) & {*self.models, *self.statistics}:
                raise parameter.spec.error(f"`when` cannot depend on a model ({listing(models)}).", "when")

    def _convert_units(self, sources: Mapping[str, Sequence[Expression]]) -> None:
        spec, sources = self.spec, dict(sources)
        for name, written in spec.values.items():
            # A bare setting stands on the clock of the quantity that it replaces, and so does a distribution.
            quantity = [written] if written.has_unit and not written.names else []
            levels = spec.uncertain[name].levels() if name in spec.uncertain else []
            sources[name] = [*sources[name], *quantity, *levels]
        units = Units(sources, [*self.study_expressions(), *expressions_in(spec.search)], self.models, self.constants)
        self.warnings += units.warnings
        self.constants |= constants_among(self.values, self.known)
        for name, parameter in self.parameters.items():
            parameter.settle(units.converter(name))

    def _widen_reads(self) -> None:
        """A model that changes values redoes what follows from them, so it reads all that those formulas read."""
        for model in (self.models[name] for name in self.order if name in self.models):
            for name, place in model.changed_values.items():
                if name not in self.values:
                    raise StudyError(f"'{name}' is not among the values. {suggest(name, self.values)}", place)
                following = self.between([name], model.reads)
                if decided := [node for node in following if node in self.parameters]:
                    raise StudyError(f"'{name}' decides whether '{decided[0]}' matters, so it cannot change.", place)
                if summed := [node for node in following if node in self.statistics]:
                    raise StudyError(f"the model reads {summed[0]}, which cannot follow a change of '{name}'.", place)
            redone = self.between(model.changed_values, model.reads)
            more = [name for node in redone for name in self.names_read_by(node)]
            model.reads = tuple(dict.fromkeys([*model.reads, *more]))

    def _tell_models(self, settings: Mapping[str, Any]) -> None:
        in_goals = names_in([self.targets, self._comparisons])
        in_goals += tuple(name for node in self.upstream(in_goals) for name in self.names_read_by(node))
        read = [*names_in(list(self.study_expressions())), *(n for each in self.models.values() for n in each.reads)]
        for name, model in self.models.items():
            prefix = f"{name}."
            own = ({n.removeprefix(prefix) for n in names if n.startswith(prefix)} for names in (read, in_goals))
            self.warnings += model.link(*own)
            for value in (value for value in model.changed_values if value in settings):
                where = model.changed_values[value]
                self.warnings.append(f"{where}: here this replaces the setting of '{value}'. Edit it here too.")

    def _place_of(self, name: str) -> Place:
        if name in self.formulas:
            return self.formulas[name].place
        if name in self.statistics:
            return self.statistics[name].argument.place
        return self.spec.place("models" if name in self.models else "parameters", name)

    def _is_failure(self, objective: str) -> bool:
        """Whether it is a model's failure probability, or a statistic of one."""
        summed = {name: statistic.argument for name, statistic in self.statistics.items()}
        model, output = self._names.output(behind(self.targets[objective].tree, self.values | summed))
        return bool(model) and output in self.models[model].failure_probabilities

    def _baseline(self, label: str) -> dict[str, Any]:
        given, design = self.spec.baselines[label], {}
        for name, value in given.items():
            place = self.spec.place("baselines", label, name)
            self.accept({name: value}, place)
            design[name] = self.parameters[name].on_axis(value, place)
        for name, parameter in self.parameters.items():
            if name not in design and parameter.default is None and parameter.spec.when is None:
                raise self.spec.error(f"'{name}' has no default, so the baseline must give it.", "baselines", label)
        return design

    def search_setting(self, key: str) -> float | None:
        expression = getattr(self.spec.search, key)
        return None if expression is None else fixed_number(expression, self.constants)

    def requirement_lines(self) -> list[tuple[str, str, float]]:
        """(constraint, objective, level) wherever a constraint holds an objective to a constant."""
        return [
            (label, objective, level)
            for label, constraint in self.constraints.items()
            for side, other in ((constraint.used, constraint.allowed), (constraint.allowed, constraint.used))
            for objective, target in self.targets.items()
            if side.tree == target.tree and all(name in self.constants for name in other.names)
            if isinstance(level := other(self.constants), float)
        ]
