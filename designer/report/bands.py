"""What uncertain inputs do to a front: bands, the chance of meeting each budget, and what is worth measuring."""

import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from designer.models.sections import Table
from designer.report.formats import briefly
from designer.results.run import Run

SURE = 0.95  # The share of draws that must agree, for an order to hold or a budget to be safely met.
MOST_BUDGET_COLUMNS = 6


def _chance(budget: dict[str, Any]) -> str:
    """A share of a sample never reads as a certainty."""
    chance = budget["chance"]
    return "over 99%" if chance > 0.99 else "under 1%" if chance < 0.01 else f"{chance:.0%}"


def _main_input(entry: dict[str, Any]) -> str:
    return next((f"{label} ({share:.0%})" for label, share in entry["inputs"]), "")


class Bands:
    def __init__(self, run: Run) -> None:
        self.run = run
        found = run.appraisals("spread")
        self.spreads = {design: each for design, each in found.items() if "error" not in each}
        self.errors = {design: each["error"] for design, each in found.items() if "error" in each}

    def band(self, design: int, label: str) -> list[float] | None:
        found = self.spreads.get(design, {}).get("objectives", {}).get(label)
        return found and [float(found["low"]), float(found["high"])]

    def _sample(self, design: int, at: int) -> np.ndarray:
        """An objective in the draws that all designs share; or its one value, where it does not vary."""
        found = self.spreads[design]["objectives"].get(self.run.labels[at])
        return np.array(found["sample"] if found else [self.run.ledger.values[design, at]], float)

    @cached_property
    def alike(self) -> list[tuple[int, int]]:
        """Neighbours on the front whose order in some objective holds in too few of the draws.

        Their bands may overlap and yet the order be sure, since an input that is high is high for both.
        """
        values, pairs = self.run.ledger.values, []
        for pair in itertools.pairwise(self.run.front.tolist()):
            for at in range(len(self.run.labels)) if self.spreads.keys() >= set(pair) else ():
                one, other = (self._sample(design, at) for design in pair)
                lower, higher = (one, other) if values[pair[0], at] < values[pair[1], at] else (other, one)
                comparable = values[pair[0], at] != values[pair[1], at] and len({len(one), len(other)} - {1}) == 1
                if comparable and np.mean(lower < higher) < SURE:
                    pairs.append(pair)
                    break
        return pairs

    def _twins(self, design: int) -> list[int]:
        return [other for pair in self.alike if design in pair for other in pair if other != design]

    def _worth_measuring(self, design: int) -> str:
        spread = self.spreads[design]
        budgets = sorted(spread["budgets"].values(), key=lambda budget: budget["chance"])
        return next(filter(None, map(_main_input, [*spread["objectives"].values(), *budgets])), "")

    def table(self, as_numbers: bool = False) -> Table:
        """For reading, with only the digits that a sample earns; or `as_numbers`, for a spreadsheet."""
        run = self.run
        designs = [
            each for each in dict.fromkeys([*run.front.tolist(), *run.baselines.values()]) if each in self.spreads
        ]
        labels = [label for label in run.labels if any(self.band(design, label) for design in designs)]
        worst: dict[str, float] = {}
        for label, budget in (item for design in designs for item in self.spreads[design]["budgets"].items()):
            worst[label] = min(worst.get(label, 1.0), budget["chance"])
        budgets = sorted(worst, key=worst.__getitem__)[: None if as_numbers else MOST_BUDGET_COLUMNS]
        rows = []
        for design in designs if labels or budgets else ():
            own = self.spreads[design]["budgets"]
            bands = [self.band(design, label) for label in labels]
            if as_numbers:
                cells: list[Any] = [end for band in bands for end in band or (None, None)]
                cells += [own[label]["chance"] if label in own else None for label in budgets]
            else:
                cells = [" to ".join(map(briefly, band or ())) for band in bands]
                cells += [_chance(own[label]) if label in own else "" for label in budgets]
            rows.append([design, *cells, ", ".join(map(str, self._twins(design))), self._worth_measuring(design)])
        ends = (" 5%", " 95%") if as_numbers else (", 5% to 95%",)
        columns = ["id", *(label + end for label in labels for end in ends)]
        columns += [*(f"meets {label}" for label in budgets), "not told apart from", "matters most"]
        draws = min((self.spreads[design]["draws"] for design in designs), default=0)
        note = (
            f"From {draws:,} draws of the uncertain inputs, the same for every design. Two neighbours cannot be told "
            f"apart if their order holds in under {SURE:.0%} of them. The input that matters most has that share of "
            "the variance, and is the one worth measuring."
        )
        if len(budgets) < len(worst):
            note += f" These are the {len(budgets)} least sure of {len(worst)} budgets; --json has all."
        return Table("With the uncertain inputs", columns, rows, note)

    def statements(self, design: int) -> Iterator[tuple[str, bool]]:
        """Each with whether it is a doubt."""
        if design in self.errors:
            yield f"Its bands could not be worked out: {self.errors[design]}", True
        if (spread := self.spreads.get(design)) is None:
            return
        for label in spread["objectives"]:
            low, high = map(briefly, self.band(design, label) or ())
            yield f"With the uncertain inputs, {label} is {low} to {high} (5% to 95%).", False
        budgets = sorted(spread["budgets"].items(), key=lambda item: item[1]["chance"])
        if budgets:
            chances = ", ".join(f"{label} {_chance(budget)}" for label, budget in budgets[:MOST_BUDGET_COLUMNS])
            yield f"The chance of meeting each budget: {chances}.", budgets[0][1]["chance"] < SURE
        if twins := self._twins(design):
            yield f"It cannot be told apart from design {' or '.join(map(str, twins))}.", False
        if main := self._worth_measuring(design):
            yield f"The input worth measuring is {main}.", False
        yield from ((warning, True) for warning in spread["warnings"])

    def warnings(self) -> list[str]:
        said = [warning for spread in self.spreads.values() for warning in spread["warnings"]]
        return list(dict.fromkeys([*said, *(f"no bands: {error}" for error in self.errors.values())]))
