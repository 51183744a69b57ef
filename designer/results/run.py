"""A stored run, read from its folder without loading the study."""

import dataclasses
import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from designer.language.errors import StudyError, listing
from designer.results import pareto, records
from designer.results.disk import read_notes
from designer.results.ledger import SAMPLING, Ledger
from designer.results.storing.signatures import code_signature, digest
from designer.study.evaluation import goals
from designer.study.problem import Problem

STATUS = {
    "exact": "Exact: every design in the space was evaluated.",
    "incomplete": "Every design in the space was tried, but some could not be evaluated.",
    "proved": "An integer program proves that no design does better.",
    "settled": "No neighbour of the front improves it. That is no proof that it is the true front.",
    "moving": "The budget ran out while the front was still moving. Raise --trials or --refine to go on.",
    "steady": "The budget ran out. The front did not move in the last tenth of the evaluations.",
    "timeout": "The time ran out. The same command goes on from here.",
    "interrupted": "Interrupted. The same command goes on from here.",
    "running": "The run has not finished. If it was stopped, the same command goes on from here.",
}


APPRAISALS = "appraisals.json"
OUTDATED = (
    "Another version of Designer worked out these figures, and some may since have been corrected. "
    "`designer run` into this folder works them out again."
)


def recheck_warnings(kept_from_recheck: Sequence[str]) -> list[str]:
    return [
        f"The recheck leaves {name} as --set gives it, not as the file's `recheck` does." for name in kept_from_recheck
    ]


def _edition(manifest: dict[str, Any]) -> str:
    return digest(manifest.get("code"), manifest.get("edition"))


def _without_samples(spread: dict[str, Any]) -> dict[str, Any]:
    """The draws themselves serve only to compare neighbours."""
    bands = spread.get("objectives", {})
    shortened = {label: {key: band[key] for key in band if key != "sample"} for label, band in bands.items()}
    return spread | {"objectives": shortened} if bands else spread


def _still_holds(directory: Path, place: Path, manifest: dict[str, Any]) -> bool:
    return records.in_force(directory) == place and _edition(records.read_manifest(directory)) == _edition(manifest)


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
        while True:  # An update may replace the folder's files while they are being read.
            place, manifest = records.in_force(directory), records.read_manifest(directory)
            try:
                ledger = records.read_ledger(directory, manifest)[0]
            except (StudyError, OSError):
                if _still_holds(directory, place, manifest):
                    raise
            else:
                if _still_holds(directory, place, manifest):
                    return Run(directory, manifest, ledger)

    @property
    def outdated(self) -> bool:
        """Whether other code than this worked out the figures."""
        return self.manifest.get("code") != code_signature()

    def key(self, design: int) -> str:
        """Names a design's present result, for the notes on it that the folder keeps."""
        key = f"{design}{' rechecked' * (design in self.ledger.rechecked)}"
        if self.manifest["format"] == 1:
            return key
        return f"{key} {digest(self._edition, self.ledger.designs[design].tolist())[:12]}"

    @cached_property
    def _edition(self) -> str:
        return _edition(self.manifest)

    @cached_property
    def _appraised(self) -> dict[str, dict[str, Any]]:
        return read_notes(records.in_force(self.directory) / APPRAISALS)

    def appraisals(self, kind: str) -> dict[int, Any]:
        """What was found about the front's designs and the baselines: their `stress`, or their `spread`."""
        stored = self._appraised.get(kind, {})
        designs = dict.fromkeys([*self.front.tolist(), *self.baselines.values()]) if stored else {}
        return {design: found for design in designs if (found := stored.get(self.key(design)))}

    def unappraised(self, kind: str) -> list[int]:
        """The front's designs that the run did not reach with an appraisal that its study calls for."""
        if kind not in self.manifest.get("appraisals", ()):
            return []
        return [design for design in self.front.tolist() if self.key(design) not in self._appraised.get(kind, {})]

    def stress_warnings(self) -> list[str]:
        return [
            f"design {design}: {model}: {found['warning']}"
            for design, models in self.appraisals("stress").items()
            for model, found in models.items()
            if isinstance(found, dict) and found.get("warning")
        ]

    def remarks(self) -> list[str]:
        """What the last run kept of earlier results, what its recheck left out, and whether it is out of date."""
        held = recheck_warnings(self.manifest.get("kept_from_recheck", ()))
        return [*self.manifest.get("remarks", ()), *held, *[OUTDATED] * self.outdated]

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
        found = {
            "id": design,
            "parameters": ledger.parameters(design),
            "outputs": ledger.outputs(design),
            "objectives": objectives,
        }
        key = self.key(design) if self._appraised else ""
        appraised = {kind: stored[key] for kind, stored in self._appraised.items() if stored.get(key)}
        if "error" not in (unread := appraised.pop("unread", {})):
            found["outputs"] = ledger.outputs(design) | unread
        return found | {kind: _without_samples(data) if kind == "spread" else data for kind, data in appraised.items()}

    def chosen(self, design: str | None) -> int:
        """The id of the design that --design names."""
        chosen = self.baselines.get(design or "", int(design) if design and design.isdecimal() else -1)
        if not 0 <= chosen < self.ledger.size:
            raise StudyError(f"choose a design with --design ID. The front has: {listing(self.front.tolist())}.")
        return chosen

    def revisit(self, design: str | None, settings: dict[str, str]) -> tuple[Problem, dict[str, Any]]:
        """The stored study and one design's parameters, with the stricter values if the design was rechecked."""
        chosen = self.chosen(design)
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
        if pending := [design for design in self.front.tolist() if design not in self.ledger.rechecked]:
            said = f"NOT yet rechecked with {values}: {len(pending)} of the front's designs ({listing(pending)})."
            spent = len(self.ledger.rechecked) >= (self.manifest.get("rechecks") or math.inf)
            return said + " The recheck's budget ran out. Raise --rechecks to go on." * spent
        return f"The front is rechecked with {values}. Designs that fell: {len(self.fallen())}."

    def failures(self) -> list[tuple[str, int]]:
        """Reasons with their counts. Reasons from the same place count as one."""
        reasons = [reason for reason, _ in self.ledger.errors.values()]
        places = [reason.rpartition(": ")[0] or reason for reason in reasons]
        examples = dict(zip(reversed(places), reversed(reasons)))
        return [(examples[place], count) for place, count in Counter(places).most_common()]

    def warnings(self) -> list[str]:
        return sorted({warning for entry in self.ledger.entries for warning in entry.batch.warnings})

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
