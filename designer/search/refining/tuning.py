"""Refinement for costly studies that trade a price, set by the structure, against one figure that tuning also moves.

Each batch holds:

- the architectures on and near the front, with the settings that put their relatives on it;
- new architectures near the front's, each on its cheapest hosts and with the settings of the design that it came from;
- the designs on and near the front on other hosts, where that price could be worth paying;
- new settings for the architectures on and near the front, as a Gaussian process guesses them, unless scouts
  look for those.

Like all refinement, a batch follows from the ledger alone.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from designer.results.ledger import REFINING, Ledger
from designer.search.effort import simulated
from designer.search.refining import surrogate
from designer.search.refining.hosting import Hosting
from designer.search.refining.moves import Moves
from designer.search.refining.scouting import Scouting, Send
from designer.search.refining.screen import Screen
from designer.search.refining.settings import Settings
from designer.search.refining.survey import GAIN, HOPELESS, NEAR, Architecture, Split, Survey
from designer.study.plan import Plan
from designer.study.space.designs import Space

LENT, NEW_ARCHITECTURES, OTHER_HOSTS = 0.4, 0.3, 0.15  # the most of a batch that each takes
HOPE = 1.5  # An architecture is tuned next if its gap, less HOPE / (2 + tries since it last gained), is the least.
FULL_SHORTFALL = 0.25  # of the front's extent
BORROWING = 0.3  # the gap within which an architecture is lent settings
RELATIVES = 3  # whose settings an architecture tries
FOLLOW_UP = 2  # batches that are kept in hand, to spread what the last scouts find
MOST_CANDIDATES = 2000


class Tuning:
    survey: Survey

    def __init__(self, space: Space, ledger: Ledger, moves: Moves, screen: Screen, plan: Plan, send: Send) -> None:
        self.space, self.ledger, self.moves, self.screen, self.seed = space, ledger, moves, screen, plan.seed
        self.split = split = Split(space, screen)
        self.reals, self.shape, self.tuned = split.reals, split.shape, split.tuned
        self.scouting = Scouting(space, ledger, split, plan, send)
        self.hosting = Hosting(space, moves, screen, split)

    def propose(self, count: int, room: int) -> tuple[np.ndarray, dict[str, Any]]:
        """For a ledger with a feasible design: a batch of at most `count`, or what scouts find within `room`."""
        self.random = np.random.default_rng([self.seed, self.ledger.size])
        self.survey = survey = Survey(self.space, self.ledger, self.split)
        self.gaps, self.active, self.architectures = survey.gaps, survey.active, survey.architectures
        scouting = self.scouting
        if (
            scouting.is_of_use()
            and scouting.is_due()
            and (found := scouting.round(survey, room - FOLLOW_UP * count))[1]
        ):
            return found
        designs = self._batch(count, scouting.left_to_others(survey))
        if not len(designs) and scouting.is_of_use():
            found = scouting.round(survey, room)
            return found if found[1] else (self._batch(count, set(self.architectures)), {})
        return designs, {}

    def _batch(self, count: int, to_tune: set[bytes]) -> np.ndarray:
        ledger, taken, found = self.ledger, set[bytes](), list[np.ndarray]()
        for share, designs in (
            (LENT, self._with_lent_settings()),
            (NEW_ARCHITECTURES, self._new_architectures()),
            (OTHER_HOSTS if to_tune else 1.0, self.hosting.others(self.survey, self.random)),
            (1.0, self._new_settings(to_tune)),
        ):
            new = (d for d in designs if len(ledger.unseen(d[None], taken)))
            found += itertools.islice(new, min(count - len(found), round(share * count)))
        return np.array(found).reshape(-1, len(ledger.axes))

    def _canonical(self, design: np.ndarray) -> np.ndarray:
        return self.space.canonical(design[None])[0]

    def _had_its_chance(self, architecture: Architecture) -> bool:
        """A sampled design's settings are arbitrary, and may say nothing of its architecture."""
        gap = self.gaps[architecture.best]
        refined = sum(self.ledger.origin(design)[0].phase in REFINING for design in architecture.designs)
        return bool(gap <= NEAR or refined > (gap > HOPELESS))

    def _new_architectures(self) -> Iterator[np.ndarray]:
        """One change from the front; then one or two from near it, where a surrogate sees hope."""
        ledger = self.ledger
        sound = [each.best for each in self.architectures.values() if self.gaps[each.best] < np.inf]
        tried = {key for key, each in self.architectures.items() if self._had_its_chance(each)}
        sure: dict[bytes, np.ndarray] = {}
        hopeful: dict[bytes, np.ndarray] = {}
        for parent in self.random.permutation([design for design in sound if self.gaps[design] <= NEAR]).tolist():
            origin = ledger.designs[parent].copy()
            origin[self.reals] = np.where(self.active[parent], origin[self.reals], self.survey.usual)
            near = self.moves.of_parameters(origin, self.shape)
            for design, changes in zip(self.space.canonical(near), (near != origin).sum(axis=1)):
                if (key := self.split.key(design)) not in tried and len(hopeful) < MOST_CANDIDATES:
                    (sure if changes == 1 and self.gaps[parent] <= 0 else hopeful).setdefault(key, design)
        designs = list(sure.values())
        if others := [design for key, design in hopeful.items() if key not in sure]:
            known = [design for design in sound if self.gaps[design] <= HOPELESS]
            targets = ledger.scaled(known)
            mean, spread = surrogate.predict(ledger.axes, self.shape, ledger.designs[known], targets, np.array(others))
            gaps = self.survey.gaps_at(mean - spread)
            designs += [others[at] for at in np.argsort(gaps, kind="stable") if gaps[at] <= NEAR]
        placed = map(self.hosting.cheapest, designs)
        return (design for design in placed if self.screen.known(design)[0] == 0)

    def _new_settings(self, keys: set[bytes]) -> Iterator[np.ndarray]:
        sound = {key: each for key, each in self.architectures.items() if key in keys and self.gaps[each.best] < np.inf}
        if not sound:
            return
        ledger, axes = self.ledger, [self.space.axes[at] for at in self.reals]
        positions = np.column_stack([axis.to_unit(ledger.designs[:, at]) for axis, at in zip(axes, self.reals)])
        settings = self._settings(positions)
        # A try counts for more where it simulates more, so that cheap architectures explore for the dear ones.
        usual = np.median([simulated(ledger, design) for design in ledger.best.tolist()]) or 1.0
        weight = {key: np.clip(simulated(ledger, each.best) / usual or 1, 0.5, 4) ** 0.5 for key, each in sound.items()}
        waiting = {key: each.since_gain * weight[key] for key, each in sound.items()}
        for _ in range(MOST_CANDIDATES):
            key = min(waiting, key=lambda at: max(self.gaps[self.architectures[at].best], 0) - HOPE / (2 + waiting[at]))
            waiting[key] += weight[key]
            best = self.architectures[key].best
            # Any design on the best step may be the one at its edge.
            level = [each for each in self.architectures[key].designs if self.gaps[each] <= self.gaps[best] + GAIN / 2]
            start = int(self.random.choice(level))
            design = ledger.designs[best].copy()
            if not self.active[best].any():
                waiting[key] += MOST_CANDIDATES
                continue
            position = settings.near(positions[start], self.active[best], design[self.shape], self.random)
            moved = position != positions[best]
            design[self.reals] = np.where(moved, [a.from_unit(x) for a, x in zip(axes, position)], design[self.reals])
            yield self._canonical(design)

    def _with_lent_settings(self) -> Iterator[np.ndarray]:
        """Every borrower's nearest lender comes before any second one. The further off the front, the fewer lend."""
        near = sorted((each.best for each in self.architectures.values()), key=lambda design: self.gaps[design])
        offers = [
            self._lent_to(design)[: RELATIVES if self.gaps[design] <= 0 else 1]
            for design in near
            if self.gaps[design] <= BORROWING or (self.gaps[design] <= HOPELESS and self._adds_to_the_front(design))
        ]
        return (lent[rank] for rank in range(RELATIVES) for lent in offers if rank < len(lent))

    def _adds_to_the_front(self, design: int) -> bool:
        """One change from a cheaper design there. If that does far better, the settings are likely to blame."""
        ledger, prices = self.ledger, self.split.prices
        changes = self.split.changes(ledger.designs[ledger.best], ledger.designs[design])
        return bool((self.survey.front[changes == 1][:, prices] < ledger.scaled(design)[prices]).all(axis=1).any())

    def _lent_to(self, design: int) -> np.ndarray:
        """The design with the settings of the front's nearest architectures."""
        ledger, own = self.ledger, self.ledger.designs[design]
        donors = ledger.front()
        unlike = self.split.changes(ledger.designs[donors], own)
        apart = np.abs(ledger.scaled(donors) - ledger.scaled(design)) / self.survey.extent
        donors = donors[np.argsort(unlike + apart.mean(axis=1), kind="stable")]
        donors = donors[[self.split.key(ledger.designs[each]) != self.split.key(own) for each in donors.tolist()]]
        lent = np.tile(own, (len(donors), 1))
        others = own[self.reals] if self.gaps[design] <= NEAR else self.survey.usual
        lent[:, self.reals] = np.where(self.active[donors], ledger.designs[donors][:, self.reals], others)
        return self.space.canonical(lent[(lent != own).any(axis=1)])

    def _settings(self, positions: np.ndarray) -> Settings:
        """A design with few others of its architecture to compare with says nothing, unless it is hopeless."""
        ledger = self.ledger
        own = [self.architectures[self.split.key(design)] for design in ledger.designs]
        tuned = np.nan_to_num(ledger.scaled(slice(None))[:, self.tuned[0]]) / self.survey.extent[self.tuned[0]]
        shortfalls = np.clip((tuned - tuned[[each.best for each in own]]) / FULL_SHORTFALL, 0, 1)
        hopeless = (self.gaps > HOPELESS) & self.screen.may_fit(ledger.designs)
        telling = hopeless | (ledger.feasible & (np.array([len(each.designs) for each in own]) > 2))
        telling[ledger.best] = True
        shortfalls = np.where(hopeless, np.nan, shortfalls)
        return Settings(positions[telling], ledger.designs[telling][:, self.shape], shortfalls[telling])
