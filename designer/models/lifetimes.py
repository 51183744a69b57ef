"""How a part's life is written, and the chance that it has ended by a given time."""

import math
from typing import Self

from pydantic import model_validator

from designer.language.arithmetic import Scope
from designer.language.schema import ErrorFactor, Positive, PositiveHours, Probability, Rate, Spec, about

Chances = tuple[float, float]  # failed, working: each is computed by itself, so both keep their digits
LAWS = ("rate", "mtbf", "weibull", "probability")
NO_FACTOR_ON_WEAR = "a Weibull law takes none. Make its `scale` a value, and put that under `uncertain`."


def after_hazard(hazard: float) -> Chances:
    return -math.expm1(-hazard), math.exp(-hazard)


def weibull_hazard(time: float, scale: float, shape: float) -> float:
    return math.exp(min(700.0, shape * math.log(time / scale))) if time / scale > 0 else 0.0


def absurd_rate(rate: float, exposure: float) -> str | None:
    """A warning's text, if a part would hardly ever last an hour, or the `exposure` for which it is needed."""
    if rate < 1 and rate * exposure < 5:
        return None
    needed = f", and is needed for {exposure:g} h" if rate < 1 else ""
    if rate < 1e-3:
        return f"it lasts {1 / rate:.3g} h on average{needed}. Check the time's unit, and whether the rate is in FIT."
    return (
        f"at {rate:g} failures an hour it lasts {1 / rate:.3g} h on average{needed}. If the figure is in FIT "
        f"(per 1e9 h) or per million hours, write {rate:g} FIT or {rate:g} FPMH."
    )


class Weibull(Spec):
    scale: PositiveHours = about("The age by which 63% have failed, in hours.")
    shape: Positive = about("Above 1 for wear, below 1 for early failures.")


class Lifetime(Spec):
    rate: Rate | None = about("Constant failure rate, per hour.", None)
    mtbf: PositiveHours | None = about("Mean time between failures, in hours.", None)
    weibull: Weibull | None = about("A lifetime that depends on age.", None)
    probability: Probability | None = about("The chance of being failed, whatever the time.", None)
    error_factor: ErrorFactor | None = about("Makes it lognormal: the 95th percentile over the median.", None)

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        self.one_of(*LAWS)
        return self

    def constant_rate(self, scope: Scope) -> float | None:
        if self.rate is not None:
            return self.rate.number(scope)
        return None if self.mtbf is None else 1 / self.mtbf.number(scope)

    def chances(self, scope: Scope, time: float) -> Chances:
        if self.probability is not None:
            failed = self.probability.number(scope)
            return failed, 1 - failed
        if self.weibull is not None:
            scale, shape = self.weibull.scale.number(scope), self.weibull.shape.number(scope)
            return after_hazard(weibull_hazard(time, scale, shape))
        return after_hazard((self.constant_rate(scope) or 0.0) * time)
