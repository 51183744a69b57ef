"""A study's uncertain inputs: values with a distribution, and rates or probabilities with an `error_factor`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from designer.language.arithmetic import Scope
from designer.language.expression import Expression, Rule
from designer.language.schema import (
    Count,
    ErrorFactor,
    KeyProblem,
    Positive,
    PositiveHours,
    Spec,
    about,
    expression_field,
)
from designer.language.syntax import Node
from designer.numerics.uncertainty import draws
from designer.numerics.uncertainty.draws import Distribution

# In the unit of the value that they describe.
Level = Annotated[Expression, *expression_field(Rule(low=-1e300, high=1e300))]
Width = Annotated[Expression, *expression_field(Rule(low=0))]
Ends = Annotated[list[Level], Field(min_length=2, max_length=2)]


class Normal(Spec):
    deviation: Width = about("The standard deviation. The value is the mean.")


class Beta(Spec):
    alpha: Positive = about("The first shape. The mean is alpha / (alpha + beta).")
    beta: Positive = about("The second shape.")


class Gamma(Spec):
    shape: Positive = about("The shape. The value is the mean.")


class UncertainSpec(Spec):
    error_factor: ErrorFactor | None = about("Lognormal with the value as mean: 95th percentile over median.", None)
    range: Ends | None = about("Uniform on [low, high].", None)
    normal: Normal | None = about("Normal around the value.", None)
    triangular: list[Level] | None = about("[low, likeliest, high].", None, min_length=3, max_length=3)
    beta: Beta | None = about("Beta, between 0 and 1.", None)
    gamma: Gamma | None = about("Gamma with the value as mean.", None)
    failures: Count | None = about("A rate known from this many failures in `hours`.", None)
    hours: PositiveHours | None = about("The service time, over all units, in which `failures` were seen.", None)
    within: Ends | None = about("Keep only the part of the distribution that lies in [low, high].", None)

    @model_validator(mode="after")
    def _one_distribution(self) -> Self:
        if (self.failures is None) != (self.hours is None):
            raise KeyProblem("failures" if self.failures else "hours", "give `failures` and `hours` together.")
        self.one_of("error_factor", "range", "normal", "triangular", "beta", "gamma", "failures")
        return self

    def levels(self) -> list[Expression]:
        """The expressions that are in the value's own unit."""
        width = [self.normal.deviation] if self.normal else []
        return [*(self.range or ()), *(self.triangular or ()), *(self.within or ()), *width]

    def distribution(self, value: float, scope: Scope) -> Distribution:
        whole = self._untruncated(value, scope)
        try:
            return whole.within(*self._rising("within", scope)) if self.within else whole
        except ValueError as error:
            raise self.error(str(error), "within") from None

    def _untruncated(self, value: float, scope: Scope) -> Distribution:
        if value < 0 and (self.error_factor or self.gamma):
            raise self.error(f"this distribution is positive, but the value is {value:g}. Use `normal` or `range`.")
        if self.error_factor:
            return draws.lognormal(value, self.error_factor.number(scope))
        if self.gamma:
            return draws.gamma(self.gamma.shape.number(scope), value)
        if self.normal:
            return draws.normal(value, self.normal.deviation.number(scope))
        if self.beta:
            return draws.beta(self.beta.alpha.number(scope), self.beta.beta.number(scope))
        if self.failures and self.hours:
            return draws.observed_rate(self.failures.number(scope), self.hours.number(scope))
        if self.triangular:
            return draws.triangular(*self._rising("triangular", scope))
        return draws.uniform(*self._rising("range", scope))

    def _rising(self, key: str, scope: Scope) -> list[float]:
        numbers = [each.number(scope) for each in getattr(self, key)]
        if numbers != sorted(numbers):
            raise self.error("the numbers must go from low to high. Reorder them.", key)
        return numbers


class FactorName(str):
    """The name under which a part's uncertain factor is read.

    All of them look alike to `repr`, by which hosts are compared: two modules are interchangeable although each has a
    draw of its own.
    """

    def __repr__(self) -> str:
        return "<factor>"


@dataclass
class Factor:
    """A lognormal factor with mean 1 on one part's rates. It may not take the part's `probabilities` over 1."""

    name: FactorName
    label: str
    error_factor: Expression
    probabilities: list[Expression]


def factors_in(item: Any) -> Iterator[tuple[Any, list[tuple[Any, str]]]]:
    """Each part or mode with an `error_factor`, and the (spec, field) pairs that the factor acts on."""
    if isinstance(item, Spec):
        if getattr(item, "error_factor", None) is not None:
            modes = [mode for mode in (getattr(item, "failures", None) or {}).values() if mode.error_factor is None]
            laws = [(spec, key) for spec in (item, *modes) for key in ("rate", "mtbf", "probability")]
            yield item, [(spec, key) for spec, key in laws if getattr(spec, key, None) is not None]
        item = vars(item)
    if isinstance(item, dict | list):
        for entry in item.values() if isinstance(item, dict) else item:
            yield from factors_in(entry)


def apply_factors(model: Any) -> list[Factor]:
    """Rewrites each such rate as rate * factor, so that no kind of model needs to know of error factors."""
    found = []
    for part, fields in factors_in(model):
        path = part.place().field.removeprefix("models.")
        name, probabilities = FactorName(f"error factor of {path}"), []
        for spec, key in fields:
            stated = getattr(spec, key)
            product = Node("/" if key == "mtbf" else "*", (stated.tree, Node("name", value=name)))
            setattr(spec, key, stated.under(stated.rule, product))
            probabilities += [stated] * (key == "probability")
        if fields:
            found.append(Factor(name, _short(path), part.error_factor, probabilities))
    return found


def _short(path: str) -> str:
    """m.components.pump.failures.leak is m.pump.leak."""
    model, *steps = path.split(".")
    return ".".join([model, *steps[1::2]]) if len(steps) % 2 == 0 else path
