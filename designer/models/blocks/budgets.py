"""What a condition's severity or integrity level allows."""

from collections.abc import Iterator

from designer.language.arithmetic import Scope
from designer.models.blocks.schema import SEVERITIES, BlocksSpec, Condition

FEWEST_FOR_A_CATASTROPHE = 2.0


class Budget:
    """`figure` is the one that a review reads for the condition, whether or not it `is_held` to a budget."""

    def __init__(self, name: str, spec: Condition, model: BlocksSpec) -> None:
        self.name, self.spec = name, spec
        self.is_held = any(each is not None for each in (spec.severity, spec.sil, spec.budget))
        if spec.severity and not model.flight:
            raise spec.error("a severity's budget is per flight hour. Give the model a `flight`, in hours.", "severity")
        if spec.demand == "high":
            self.figure = "frequency"
        else:
            self.figure = "per_flight_hour" if model.flight and not (spec.sil or spec.demand) else "unavailability"
        if spec.budget and spec.budget.has_unit and self.figure == "unavailability":
            raise spec.error(
                "this budget holds the unavailability, which has no unit. For a budget per hour add `demand: high`, "
                "or give the model a `flight`.",
                "budget",
            )
        if spec.budget and spec.budget.tree.quantity and spec.budget.tree.quantity.power > 0:
            raise spec.error("a budget is a probability or a rate, and this is a time. Write it as 1e-9 /h.", "budget")
        # What holds from the start never comes to hold, so an absent part would meet any budget on the frequency.
        self.must_start_clear = self.is_held and self.figure == "frequency"
        self.holds_order = self.must_start_clear or bool(
            spec.severity and (spec.severity.text == "catastrophic" or spec.severity.text not in SEVERITIES)
        )

    def outputs(self) -> Iterator[str]:
        """Those that it holds, each of which is also the label of its constraint."""
        if self.is_held:
            yield f"{self.name}.{self.figure}"
        if self.holds_order:
            yield f"{self.name}.order"

    def allowed(self, scope: Scope) -> float | None:
        spec = self.spec
        if spec.budget:
            return spec.budget.number(scope)
        if spec.sil:  # IEC 61508-1, tables 2 and 3
            return float(f"1e-{spec.sil.whole(scope) + 4 * (spec.demand == 'high')}")
        return SEVERITIES[spec.severity.chosen(scope)] if spec.severity else None

    def fewest(self, scope: Scope) -> float:
        is_catastrophic = self.spec.severity and self.spec.severity.chosen(scope) == "catastrophic"
        return FEWEST_FOR_A_CATASTROPHE if is_catastrophic else float(self.must_start_clear)

    def grade(self, scope: Scope) -> str:
        spec = self.spec
        if spec.sil:
            return f"SIL {spec.sil.whole(scope)}, {spec.demand or 'low'} demand"
        return spec.severity.chosen(scope) if spec.severity else ""

    def loads(self, outputs: dict[str, float], scope: Scope) -> dict[str, tuple[float, float]]:
        found, held, order = {}, f"{self.name}.{self.figure}", f"{self.name}.order"
        if (allowed := self.allowed(scope)) is not None:
            found[held] = outputs[held], allowed
        if self.holds_order:
            found[order] = self.fewest(scope), outputs[order]
        return found
