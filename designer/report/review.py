"""A reviewer's questions about one design: how sure its figures are, what was tested, and what was not."""

from collections.abc import Iterator, Mapping
from typing import Any

from designer.models.sections import BASIS, CONDITIONS, HOW_SURE, NOT_TESTED, TESTED, WARNINGS
from designer.report.bands import Bands
from designer.report.formats import briefly
from designer.report.stress import Stress
from designer.results import findings
from designer.results.run import Run

Statement = tuple[str, bool]  # the words, and whether they are a doubt
Explanation = Mapping[str, list[dict[str, Any]]]  # as stored: by model, each section as data

_HEADINGS = {HOW_SURE: "How sure the figures are", TESTED: "What was tested", NOT_TESTED: "What was not"}
_SAMPLING_ERROR = ".sampling_error"


class Review:
    def __init__(self, run: Run) -> None:
        self.run, self.bands, self.stress = run, Bands(run), Stress(run)
        self._warnings = run.warnings()

    def of(self, design: int, explanation: Explanation | None) -> list[tuple[str, list[Statement]]]:
        """Under each heading, doubts come first."""
        stated = _stated(explanation or {})
        answers = {
            HOW_SURE: [*stated[HOW_SURE], *self._how_sure(design), *_conditions_met(explanation or {})],
            TESTED: [*stated[TESTED], *self._tested(design)],
            NOT_TESTED: [*stated[NOT_TESTED], *self._not_tested(design)],
        }
        answers[HOW_SURE] += self._warned(explanation or {})
        silence = "Its models state nothing." if explanation is not None else "Its explanation is not in this page."
        for aspect, found in answers.items():
            found += [(silence, False)] * (not found or (aspect == TESTED and not stated[TESTED]))
        return [(_HEADINGS[aspect], sorted(found, key=lambda each: not each[1])) for aspect, found in answers.items()]

    def _how_sure(self, design: int) -> Iterator[Statement]:
        outputs = self.run.ledger.outputs(design)
        for name, error in outputs.items():
            if (label := name.removesuffix(_SAMPLING_ERROR)) != name and isinstance(outputs.get(label), float):
                yield f"{label} is {briefly(outputs[label])}, give or take {briefly(error, 2)} from sampling.", False
        yield from self.stress.statements(design)
        yield from self.bands.statements(design)
        if design in self.run.front and findings.bound(self.run.ledger):
            yield from ((each, False) for each in findings.sentences(self.run.ledger)[:1])
        if self.run.outdated:
            yield "Another version of Designer worked them out.", True

    def _warned(self, explanation: Explanation) -> list[Statement]:
        """The search's warnings may be of any design, so they are quoted only where they are known to be this one's."""
        if tables := titled(explanation, WARNINGS):
            return [(warning, True) for _, table in tables for (warning,) in table["rows"]]
        return [("The search gave warnings, which may be of this design. They are listed below.", True)] * bool(
            self._warnings
        )

    def _tested(self, design: int) -> Iterator[Statement]:
        if design in self.run.ledger.rechecked:
            yield f"The figures are those of the recheck, with {recheck_values(self.run)}.", False
        yield from ((each, False) for each in self.stress.tried(design))

    def _not_tested(self, design: int) -> Iterator[Statement]:
        manifest = self.run.manifest
        called_for = manifest.get("appraisals", ())
        if manifest["recheck"] and design not in self.run.ledger.rechecked:
            yield f"The recheck, with {recheck_values(self.run)}.", True
        if "stress" in called_for and design not in self.stress.found:
            yield "The stress: other instants, and a longer window.", True
        if "spread" not in called_for:
            yield "Uncertainty in the rates and other inputs: all are taken as exact.", False
        elif design not in self.bands.spreads and design not in self.bands.errors:
            yield "What the uncertain inputs do to it.", True


def recheck_values(run: Run) -> str:
    return ", ".join(f"{name} = {str(value).removesuffix('.0')}" for name, value in run.manifest["recheck"].items())


def titled(explanation: Explanation, title: str) -> list[tuple[str, dict[str, Any]]]:
    return [(model, each) for model, sections in explanation.items() for each in sections if each["title"] == title]


def _stated(explanation: Explanation) -> dict[str, list[Statement]]:
    """What every model says is said once, and with no name."""
    tables, models = titled(explanation, BASIS), dict[tuple[str, str], list[str]]()
    for model, table in tables:
        for aspect, statement in table["rows"]:
            models.setdefault((aspect, statement), []).append(model)
    found: dict[str, list[Statement]] = {aspect: [] for aspect in _HEADINGS}
    for (aspect, statement), names in models.items():
        found[aspect].append((f"{', '.join(names)}: {statement}" if len(names) < len(tables) else statement, False))
    return found


def _conditions_met(explanation: Explanation) -> Iterator[Statement]:
    rows = [row for _, table in titled(explanation, CONDITIONS) for row in table["rows"] if isinstance(row[-1], bool)]
    if missed := [row[0] for row in rows if not row[-1]]:
        yield f"Conditions that miss their budgets: {', '.join(missed)}.", True
    elif rows:
        yield f"Conditions that meet their budgets: {len(rows)} of {len(rows)}.", False
