"""What tests that the study did not list did to the designs on its front."""

from collections.abc import Iterator
from typing import Any

from designer.models.sections import Table
from designer.report.formats import briefly
from designer.results.run import Run


class Stress:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.found: dict[int, dict[str, Any]] = {}  # By design, then by model.
        self.errors: dict[int, str] = {}
        for design, models in run.appraisals("stress").items():
            self.found[design] = {
                name: each for name, each in models.items() if isinstance(each, dict) and "tried" in each
            }
            for each in (models, *models.values()):
                if isinstance(each, dict) and isinstance(each.get("error"), str):
                    self.errors[design] = each["error"]
        self.worse = [design for design, own in self.found.items() if any(each["warning"] for each in own.values())]

    def table(self) -> Table:
        baselines = {design: f"{design} ({label})" for label, design in self.run.baselines.items()}
        rows = [
            [
                baselines.get(design, str(design)),
                model,
                each["unreliability"],
                each["stressed"],
                each["test"],
                each["remedy"],
            ]
            for design in self.worse
            for model, each in self.found[design].items()
            if each["warning"]
        ]
        columns = ["id", "model", "unreliability", "under stress", "found by", "the test to add"]
        note = "The search profited from what the study does not test. Add these tests, and run it again with --update."
        return Table("Designs that are worse than they claim", columns, rows, note)

    def summary(self) -> str:
        front, missed = self.run.front.tolist(), len(self.run.unappraised("stress"))
        tried = [design for design in front if self.found.get(design) and design not in self.errors]
        missed += sum(design in self.errors for design in front)
        worse = [design for design in front if design in self.worse]
        parts = [f"NOT stressed with other tests: {missed} of the front's designs."] * bool(missed)
        if worse:
            named = ", ".join(map(str, worse[:12])) + f" and {len(worse) - 12} more" * (len(worse) > 12)
            designs = f"design{'s' * (len(worse) > 1)} {named}"
            parts.append(f"Under tests that the study does not list, unreliability grows by over half for {designs}.")
        elif tried:
            parts.append("Under other instants and a longer window, no unreliability grew by over half.")
        return " ".join(parts)

    def statements(self, design: int) -> Iterator[tuple[str, bool]]:
        """Each with whether it is a doubt."""
        if design in self.errors:
            yield f"The stress could not be run: {self.errors[design]}", True
        for each in self.found.get(design, {}).values():
            figure = briefly(float(each["stressed"]))
            if each["warning"]:
                yield f"Under stress ({each['test']}) the unreliability is at least {figure}. {each['remedy']}", True
            else:
                yield f"Under stress the unreliability is {figure}.", False

    def tried(self, design: int) -> list[str]:
        return [
            f"The stress, afterwards: {each['tried'][:1].lower()}{each['tried'][1:]}"
            for each in self.found.get(design, {}).values()
        ]
