"""A stored run, read from its folder without loading the study."""

import dataclasses
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from designer.language.errors import Place, StudyError, listing, suggest
from designer.language.expression import Expression, Rule
from designer.results import pareto, records
from designer.results.ledger import SAMPLING, Ledger
from designer.study.axes import in_scope
from designer.study.evaluation import goals
from designer.study.problem import Problem
from designer.study.reading.names import idle_comparisons

STATUS = {
    "exact": "Exact: every design in the space was evaluated.",
    "incomplete": "Every design in the space was tried, but some could not be evaluated.",
    "settled": "No neighbour of the front improves it. That is no proof that it is the true front.",
    "moving": "The budget ran out while the front was still moving. Raise --trials or --refine to go on.",
    "steady": "The budget ran out. The front did not move in the last tenth of the evaluations.",
    "timeout": "The time ran out. The same command goes on from here.",
    "interrupted": "Interrupted. The same command goes on from here.",
    "running": "The run has not finished. If it was stopped, the same command goes on from here.",
}


class Run:
    """What the terminal, the exports and the report show."""

    def __init__(self, directory: Path, manifest: dict[str, Any], ledger: Ledger) -> None:
        self.directory, self.manifest, self.ledger = directory, manifest, ledger
        self.status: str = manifest["status"]
        self.front = ledger.front()
        self.labels = [objective.label for objective in ledger.objectives]
        self.trials = ledger.count(SAMPLING)
        self.evaluations = sum(ledger.counts.values())

    @staticmethod
    def open(directory: Path) -> "Run":
        manifest = records.read_manifest(directory)
        return Run(directory, manifest, records.read_ledger(directory, manifest)[0])

    @cached_property
    def shown(self) -> np.ndarray:
        """The front, or with nothing feasible the nearest designs."""
        return self.front if len(self.front) else self.ledger.nearest(5)

    @cached_property
    def baselines(self) -> dict[str, int]:
        found = {
            label: self.ledger.find(np.array([row], float))[0] for label, row in self.manifest["baselines"].items()
        }
        return {label: int(design) for label, design in found.items() if design >= 0}

    @cached_property
    def knee(self) -> int | None:
        row = pareto.knee(self.ledger.scaled(self.front))
        return None if row is None else int(self.front[row])

    def design(self, design: int) -> dict[str, Any]:
        ledger = self.ledger
        objectives = {} if design in ledger.errors else dict(zip(self.labels, ledger.values[design].tolist()))
        return {
            "id": design,
            "parameters": ledger.parameters(design),
            "outputs": ledger.outputs(design),
            "objectives": objectives,
        }

    def revisit(self, design: str | None, settings: dict[str, str]) -> tuple[Problem, dict[str, Any]]:
        """The stored study and one design's parameters, with the stricter values if the design was rechecked."""
        chosen = self.baselines.get(design or "", int(design) if design and design.isdecimal() else -1)
        if not 0 <= chosen < self.ledger.size:
            raise StudyError(f"choose a design with --design ID. The front has: {listing(self.front.tolist())}.")
        source = records.stored_source(self.directory, self.manifest)
        stricter = self.manifest["recheck"] if chosen in self.ledger.rechecked else {}
        problem = Problem(dataclasses.replace(source, settings={**source.settings, **stricter, **settings}))
        return problem, {name: value for name, value in self.ledger.parameters(chosen).items() if name not in settings}

    def first_objectives(self, design: int) -> list[float]:
        entry, row = self.ledger.origin(design)
        return entry.batch.objectives[row].tolist()

    def fallen(self) -> list[int]:
        """Designs that were on the front until the recheck judged them worse."""
        ledger, kept = self.ledger, {*self.front.tolist(), *self.baselines.values()}
        return [
            design
            for design in ledger.rechecked
            if design not in kept
            and not (
                ledger.feasible[design] and self._no_worse(ledger.minimised(design), self.first_objectives(design))
            )
        ]

    def _no_worse(self, now: np.ndarray, first: list[float]) -> bool:
        before = goals.minimised(self.ledger.objectives, np.array(first))
        return bool(((now <= before) | np.isclose(now, before, pareto.EQUAL, 0)).all())

    def recheck_summary(self) -> str:
        if not self.manifest["recheck"]:
            return ""
        values = ", ".join(
            f"{name} = {str(value).removesuffix('.0')}" for name, value in self.manifest["recheck"].items()
        )
        if pending := sum(design not in self.ledger.rechecked for design in self.front.tolist()):
            return f"NOT yet rechecked with {values}: {pending} of the front's designs."
        return f"The front is rechecked with {values}. Designs that fell: {len(self.fallen())}."

    def failures(self) -> list[tuple[str, int]]:
        """Reasons with their counts. Reasons from the same place count as one."""
        reasons = [reason for reason, _ in self.ledger.errors.values()]
        places = [reason.rpartition(": ")[0] or reason for reason in reasons]
        examples = dict(zip(reversed(places), reversed(reasons)))
        return [(examples[place], count) for place, count in Counter(places).most_common()]

    def warnings(self) -> list[str]:
        return sorted({warning for entry in self.ledger.entries for warning in entry.batch.warnings})

    def where(self, conditions: Sequence[str]) -> tuple[np.ndarray, list[str]]:
        """The front's designs that meet every condition, and the names in those that are no objectives."""
        place, kept, others = Place(field="--where"), np.ones(len(self.front), bool), dict[str, None]()
        designs = [self.design(design) for design in self.front.tolist()] if conditions else []
        rows = [{"id": each["id"], **each["outputs"], **each["parameters"], **each["objectives"]} for each in designs]
        for condition in conditions:
            try:
                expression = Expression(condition, Rule(low=0, high=1, whole=True), place=place)
            except ValueError as error:
                raise StudyError(str(error), place) from None
            for problem in idle_comparisons(expression, {axis.name: axis.choices for axis in self.ledger.axes}):
                raise StudyError(problem, place)
            for name in expression.names if rows else ():
                if name not in rows[0]:
                    raise StudyError(f"unknown name '{name}'. {suggest(name, rows[0])}", place)
                if not any(all(row[name] == row[label] for row in rows) for label in ("id", *self.labels)):
                    others[name] = None
            kept &= np.array([expression.holds({n: in_scope(row[n]) for n in expression.names}) for row in rows], bool)
        return self.front[kept], list(others)

    @cached_property
    def convergence(self) -> list[tuple[int, float, int]]:
        """(evaluations, hypervolume, designs on the front) as the search went.

        Each objective is on its search scale, from 0 at the best value to 1 at the worst that was ever on the front;
        the reference point is 1.1.
        """
        ledger, fronts = self.ledger, {}
        marks = np.unique(np.rint([*np.geomspace(1, max(1, ledger.size), 30), *np.linspace(0, ledger.size, 31)]))
        best = self.front[:0]
        for start, end in zip(marks[:-1].astype(int).tolist(), marks[1:].astype(int).tolist()):
            fronts[end] = best = ledger.undominated(np.concatenate([best, np.arange(start, min(end, ledger.size))]))
        if not len(best):
            return []
        ever = ledger.scaled(np.concatenate(list(fronts.values())))
        low, extent, reference = ever.min(axis=0), pareto.spans(ever), np.full(ever.shape[1], 1.1)
        return [
            (end, pareto.hypervolume((ledger.scaled(ids) - low) / extent, reference), len(ids))
            for end, ids in fronts.items()
        ]
