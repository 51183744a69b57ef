"""Chooses the designs whose real parameters a scout should search, where a model can sketch many settings at once.

A *variant* is an architecture at one price. Scouts' work is charged to `refine`, and what they find is evaluated like
any other design. Which go out next follows from the ledger alone.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from designer.results.ledger import CHARGED, Ledger
from designer.search.refining.survey import GAIN, HOPELESS, NEAR, Split, Survey
from designer.study.plan import Plan
from designer.study.space.designs import Space
from designer.workers.scout import Errand, Finds

SCOUTED = "scouted"  # the note: for each scout, the design that it set out from, and the columns that it could vary
GLANCED = "glanced"  # the note: the designs that were only glanced at
SCOUTS, GLANCES = 9, 16  # in a round, at least. The first has no glances.
WORK, WORK_OF_A_GLANCE = 36_000, 6000  # simulations
WORK_OF_AN_EVALUATION = 1200
SETTING_OUT = 4  # evaluations' worth
HOPE = 0.7  # A variant is next if its gap, less about HOPE / (1 + scouts since it last gained)^2, is the least.
MOST_STARTS = 48
FEWEST_BATCHES, MOST_BATCHES = 2, 5  # between two rounds

Send = Callable[[Sequence[Errand]], list[Finds]]


def _allowance(work: int) -> int:
    """Whatever is found needs room to be evaluated, and a scout may overrun."""
    return (SETTING_OUT + math.ceil(work / WORK_OF_AN_EVALUATION)) * 5 // 4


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
        """Plain batches are cheaper, so they go on while they gain."""
        ledger = self.ledger
        since = next((at for at, entry in enumerate(reversed(ledger.entries)) if SCOUTED in entry.note), MOST_BATCHES)
        return since >= MOST_BATCHES or (since >= FEWEST_BATCHES and ledger.gain_since(ledger.starts[-1]) <= 2 * GAIN)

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
        ledger, is_first, wider = self.ledger, not self._scouted(), max(1, self.plan.batch / 16)
        glanced = [] if is_first else self._to_glance_at(survey)[: int(GLANCES * wider)]
        glanced = glanced[: max(room, 0) // 2 // _allowance(WORK_OF_A_GLANCE)]
        affordable = (room - len(glanced) * _allowance(WORK_OF_A_GLANCE)) // _allowance(WORK)
        parents = self._next(survey)[: min(int(SCOUTS * wider), max(affordable, 0))]
        if not parents:
            return ledger.designs[:0], {}
        glanced, starts = [design for design in glanced if design not in parents], self._starts(survey)
        # The short errands come last, so that the workers end together.
        finds = self.send([self._errand(survey, each, starts, each in glanced) for each in [*parents, *glanced]])
        designs = ledger.unseen(self.space.canonical(np.vstack([each.designs for each in finds])))
        note = [[parent, each.columns] for parent, each in zip(parents, finds)]
        return designs, {SCOUTED: note, GLANCED: glanced, CHARGED: min(sum(map(charge, finds)), room - len(designs))}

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
        # Echoes and other hosts gain from the same settings, so they come later, and only near the front.
        own = {each.best for each in survey.architectures.values()}
        own -= self._echoes(survey, sorted(own & {*best.values()}))
        promise = {
            design: max(gaps[design], 0)
            - (HOPE + self._room_to_gain(survey, design)) / (1 + in_vain[variant] + (design not in own)) ** 2
            for variant, design in best.items()
            if in_vain[variant] < math.inf and survey.active[design].any() and (design in own or gaps[design] <= NEAR)
        }
        return sorted(promise, key=promise.__getitem__)

    def _echoes(self, survey: Survey, ids: list[int]) -> set[int]:
        """Those that do just what a cheaper one does that is one change away. Whatever tunes that will tune them."""
        designs, levels = self.ledger.designs[ids], survey.levels[ids]
        prices, same = self.ledger.scaled(ids)[:, self.split.prices], GAIN * survey.extent[self.split.tuned[0]]
        alike = (self.split.changes(designs[:, None], designs) == 1) & (np.abs(levels[:, None] - levels) <= same)
        dearer = (prices[:, None] > prices).all(axis=2)
        return {design for design, echoes in zip(ids, (alike & dearer).any(axis=1)) if echoes}

    def _to_glance_at(self, survey: Survey) -> list[int]:
        """The architectures that are one change from the front's, however poor they seem."""
        ledger = self.ledger
        before = Counter(self.split.key(ledger.designs[at]) for each in ledger.notes(GLANCED) for at in each)
        promise = {
            each.best: room / (1 + before[key]) ** 2
            for key, each in survey.architectures.items()
            if GAIN < survey.gaps[each.best] < np.inf and survey.active[each.best].any()
            if (room := self._room_to_gain(survey, each.best))
        }
        return sorted(promise, key=lambda design: (-promise[design], survey.gaps[design]))

    def _room_to_gain(self, survey: Survey, design: int) -> float:
        """What the front would gain, within bounds, if this were tuned to match the best there that is one change away.

        With no such neighbour it is 0.
        """
        front, designs = self.ledger.best, self.ledger.designs
        neighbours = front[self.split.changes(designs[front], designs[design]) <= 1]
        if not len(neighbours):
            return 0.0
        gain = (self._rival(survey, design) - survey.levels[neighbours].min()) / survey.extent[self.split.tuned[0]]
        return float(np.clip(gain, NEAR / 2, 2 * NEAR))

    def _rival(self, survey: Survey, design: int) -> float:
        (objective,) = self.split.tuned
        return float(survey.levels[design] - max(survey.gaps[design], 0) * survey.extent[objective])

    def _starts(self, survey: Survey) -> np.ndarray:
        """The designs nearest the front that differ in their settings."""
        ledger = self.ledger
        order = np.argsort(survey.gaps, kind="stable")[: (survey.gaps <= NEAR).sum()]
        firsts = np.unique(ledger.designs[order][:, self.split.reals], axis=0, return_index=True)[1]
        return ledger.designs[order[np.sort(firsts)[:MOST_STARTS]]]

    def _errand(self, survey: Survey, parent: int, starts: np.ndarray, glance: bool) -> Errand:
        ledger, (objective,), design = self.ledger, self.split.tuned, self.ledger.designs[parent].copy()
        starts = starts[np.argsort(self.split.changes(starts, design), kind="stable")]
        scores = float(survey.levels[parent]), self._rival(survey, parent), float(survey.extent[objective])
        reals = [at for at, matters in zip(self.split.reals, survey.active[parent]) if matters]
        seed = self.plan.seed, ledger.size, len(ledger.notes(SCOUTED)), parent
        work = WORK_OF_A_GLANCE if glance else WORK
        return Errand(str(self.model), objective, design, reals, starts, *scores, work, glance, seed)
