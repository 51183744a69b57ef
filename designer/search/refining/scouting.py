"""Chooses the designs whose real parameters a scout should search, where a model can sketch many settings at once.

A *variant* is an architecture at one price. Scouts' work is charged to `refine`, and what they find is evaluated like
any other design. Which go out next follows from the ledger alone.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from designer.results.ledger import CHARGED, Ledger
from designer.search.refining.survey import GAIN, HOPELESS, NEAR, Split, Survey
from designer.study.plan import Plan
from designer.study.space.designs import Space
from designer.workers.scout import Errand, Finds

SCOUTED = "scouted"  # the note: for each scout, the design that it set out from, and the columns that it could vary
SCOUTS = 8  # in a round, at least
WORK = 36_000  # simulations, for one scout
WORK_OF_AN_EVALUATION = 1200
SETTING_OUT = 4  # evaluations' worth
HOPE = 0.7  # A variant is next if its gap, less HOPE / (1 + scouts since it last gained)^2, is the least.
MOST_STARTS = 48
BATCHES_BETWEEN = 3  # two rounds, at most

Send = Callable[[Sequence[Errand]], list[Finds]]


def charge(finds: Finds) -> int:
    """In evaluations. A scout with nothing to vary is free."""
    return SETTING_OUT + math.ceil(finds.work / WORK_OF_AN_EVALUATION) if finds.columns else 0


class Scouting:
    """`model` is None where the study does not suit."""

    def __init__(self, space: Space, ledger: Ledger, split: Split, plan: Plan, send: Send) -> None:
        self.space, self.ledger, self.split, self.plan, self.send = space, ledger, split, plan, send
        problem = space.problem
        tuned = [
            model
            for name, model in problem.models.items()
            if (model.costly or model.runs_code) and set(space.feeding([name])) & set(split.reals)
        ]
        suits = len(tuned) == 1 and tuned[0].sketches and not problem.statistics
        self.model = tuned[0].name if suits else None

    def _scouted(self) -> list[tuple[int, list[int]]]:
        return [(design, columns) for each in self.ledger.notes(SCOUTED) for design, columns in each]

    def is_of_use(self) -> bool:
        scouted = self._scouted()
        return self.model is not None and (not scouted or any(columns for _, columns in scouted))

    def is_due(self) -> bool:
        return not any(SCOUTED in entry.note for entry in self.ledger.entries[-BATCHES_BETWEEN:])

    def left_to_others(self, survey: Survey) -> set[bytes]:
        """The architectures with a real parameter that no scout can vary."""
        if not self.is_of_use():
            return set(survey.architectures)
        designs = self.ledger.designs
        return {
            self.split.key(designs[at]) for at, columns in self._scouted() if len(columns) < survey.active[at].sum()
        }

    def round(self, survey: Survey, room: int) -> tuple[np.ndarray, dict[str, Any]]:
        """The new designs that one round finds, and its note. Neither, where no scout is worth sending."""
        ledger, price = self.ledger, SETTING_OUT + math.ceil(WORK / WORK_OF_AN_EVALUATION)
        # Whatever is found needs room to be evaluated, and a scout may overrun.
        parents = self._next(survey)[: min(max(SCOUTS, self.plan.batch // 2), room // (price * 5 // 4))]
        if not parents:
            return ledger.designs[:0], {}
        starts = self._starts(survey)
        finds = self.send([self._errand(survey, parent, starts) for parent in parents])
        designs = ledger.unseen(self.space.canonical(np.vstack([each.designs for each in finds])))
        note = [[parent, each.columns] for parent, each in zip(parents, finds)]
        return designs, {SCOUTED: note, CHARGED: min(sum(map(charge, finds)), room - len(designs))}

    def _variant(self, design: int) -> bytes:
        return self.split.key(self.ledger.designs[design]) + self.ledger.values[design, self.split.prices].tobytes()

    def _next(self, survey: Survey) -> list[int]:
        """The best design of each variant, the most hopeful first."""
        gaps, best = survey.gaps, dict[bytes, int]()
        for design in np.argsort(gaps, kind="stable")[: (gaps <= HOPELESS).sum()].tolist():
            best.setdefault(self._variant(design), design)
        in_vain = defaultdict[bytes, float](float)
        for design, columns in self._scouted():
            if (variant := self._variant(design)) in best:
                gained = gaps[best[variant]] < gaps[design] - 4 * GAIN
                in_vain[variant] += (0.5 if gained else 1) if columns else math.inf
        # Other hosts gain from the same settings, so they get a scout only near the front.
        own = {each.best for each in survey.architectures.values()}
        promise = {
            design: max(gaps[design], 0) - HOPE / (1 + in_vain[variant] + (design not in own)) ** 2
            for variant, design in best.items()
            if in_vain[variant] < math.inf and survey.active[design].any() and (design in own or gaps[design] <= NEAR)
        }
        return sorted(promise, key=promise.__getitem__)

    def _starts(self, survey: Survey) -> np.ndarray:
        """The designs nearest the front that differ in their settings."""
        ledger = self.ledger
        order = np.argsort(survey.gaps, kind="stable")[: (survey.gaps <= NEAR).sum()]
        firsts = np.unique(ledger.designs[order][:, self.split.reals], axis=0, return_index=True)[1]
        return ledger.designs[order[np.sort(firsts)[:MOST_STARTS]]]

    def _errand(self, survey: Survey, parent: int, starts: np.ndarray) -> Errand:
        ledger, (objective,) = self.ledger, self.split.tuned
        extent = float(survey.extent[objective])
        rival = float(ledger.scaled(parent)[objective] - max(survey.gaps[parent], 0) * extent)
        reals = [at for at, matters in zip(self.split.reals, survey.active[parent]) if matters]
        seed = self.plan.seed, ledger.size, len(ledger.notes(SCOUTED)), parent
        return Errand(
            str(self.model), objective, ledger.designs[parent].copy(), reals, starts, rival, extent, WORK, seed
        )
