"""Chooses the hosts of a costly study's designs. A *hosting* is a setting of the host parameters."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from designer.search.refining.moves import Moves
from designer.search.refining.screen import Screen
from designer.search.refining.survey import GAIN, HOPELESS, NEAR, Split, Survey
from designer.study.space.designs import Space

HOSTINGS = 4  # that are tried at each price of an architecture
DEARER_PRICES = 2  # than the last that paid, at which new hostings are tried
BEST_HOSTINGS = 2  # of an architecture, which meet each new setting at any price
FAIR_TRIAL = 4  # comparisons, before hosts are taken to make no difference
MOST_COMPARED = 12  # hostings of one design


class Hosting:
    def __init__(self, space: Space, moves: Moves, screen: Screen, split: Split) -> None:
        self.space, self.moves, self.screen, self.split, self.hosts = space, moves, screen, split, split.hosts
        self._cheapest: dict[bytes, np.ndarray] = {}

    def _neighbours(self, design: np.ndarray) -> np.ndarray:
        others = [*self.split.shape, *self.split.reals]
        near = self.space.canonical(self.moves.of_hosts(design, self.hosts))
        return np.unique(near[(near[:, others] == design[others]).all(axis=1)], axis=0)

    def cheapest(self, design: np.ndarray) -> np.ndarray:
        """The design on the hosts that a descent from the default ones finds, on what is known beforehand."""
        known = self.screen.known
        if (key := self.split.key(design)) not in self._cheapest:
            best = self.space.encode({})
            best[self.split.shape] = design[self.split.shape]
            best = self.space.canonical(best[None])[0]
            while self.hosts and (better := [each for each in self._neighbours(best) if known(each) < known(best)]):
                best = min(better, key=known)
            self._cheapest[key] = best[self.hosts]
        placed = design.copy()
        placed[self.hosts] = self._cheapest[key]
        return self.space.canonical(placed[None])[0]

    def others(self, survey: Survey, random: np.random.Generator) -> Iterator[np.ndarray]:
        """Cheaper hosts first. Dearer ones must gain by themselves, so only where the front has nothing better."""
        if not self.hosts:
            return
        ledger, gaps = survey.ledger, survey.gaps
        yield from self._worth_moving(survey)
        near = [each.best for each in survey.architectures.values() if gaps[each.best] <= NEAR]
        evidence = _Evidence(survey)
        # Other hosts at the same price may be all that keeps an architecture off the front.
        behind = sorted((each for each in near if gaps[each] > GAIN), key=lambda each: gaps[each])
        parents = [each for each in [*ledger.front().tolist(), *behind] if survey.levels[each] < evidence.idle_level]
        offers = [self._around(survey, evidence, parent, random) for parent in parents]
        yield from (design for rank in itertools.zip_longest(*offers) for design in rank if design is not None)

    def _worth_moving(self, survey: Survey) -> Iterator[np.ndarray]:
        """On their cheapest hosts, the architectures that would be near the front if they did as well there."""
        for each in survey.architectures.values():
            if survey.gaps[each.best] < np.inf:
                design, point = self.cheapest(survey.ledger.designs[each.best]), survey.ledger.scaled(each.best).copy()
                missed, *point[self.split.prices] = self.screen.known(design)
                if not missed and survey.gaps_at(point[None])[0] <= NEAR:
                    yield design

    def _pays(self, survey: Survey, evidence: "_Evidence", design: int) -> bool:
        """Whether it is notably better than every other architecture on the front that is no dearer."""
        ledger, split = survey.ledger, self.split
        other = split.changes(ledger.designs[ledger.best], ledger.designs[design]) > 0
        rivals = ledger.best[other & (survey.front <= ledger.scaled(design))[:, split.prices].all(axis=1)]
        return bool((survey.levels[rivals] > survey.levels[design] + evidence.notable).all())

    def _around(
        self, survey: Survey, evidence: "_Evidence", parent: int, random: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """With the parent's settings: the best hosting so far at each price, and then new ones.

        An architecture that does not pay as it is gets half as many dearer ones.
        """
        origin, point = survey.ledger.designs[parent], survey.ledger.scaled(parent).copy()
        reach, by_price = max(NEAR / 2, survey.gaps[parent] + GAIN / 2), evidence.tried[self.split.key(origin)]
        proven = [design.copy() for design, *_ in filter(None, by_price.values())]
        for design in proven:
            design[self.split.reals] = origin[self.split.reals]
        own = tuple(point[self.split.prices].tolist())
        own = min(own, evidence.last_that_paid.get(self.split.key(origin), own))
        share = 1 if self._pays(survey, evidence, parent) else 0.5
        by_cheapness = sorted(random.permutation(self._neighbours(origin)), key=self.screen.known)
        for row, design in enumerate([*proven, *by_cheapness]):
            missed, *price = self.screen.known(design)
            between = sum(own < other < tuple(price) for other, tried in by_price.items() if tried)
            if between >= share * DEARER_PRICES and row >= min(len(proven), share * BEST_HOSTINGS):
                continue
            point[self.split.prices], tried = price, by_price[tuple(price)]
            most = HOSTINGS * (share if tuple(price) > own else 1)
            is_new = len(tried) < most and not evidence.is_among(design, tried)
            if not missed and (is_new or row < len(proven)) and survey.gaps_at(point[None])[0] <= reach:
                tried += [design] * is_new
                yield design


class _Evidence:
    """What the designs that differ only in their hosts have shown.

    `telling` are the host parameters that may make a difference. From `idle_level` of the tuned objective on, none has.
    `tried` lists by architecture and price the designs that differ in those parameters, the best first.
    `last_that_paid` is the least price at which an architecture does about as well as at any.
    """

    def __init__(self, survey: Survey) -> None:
        ledger, split, levels = survey.ledger, survey.split, survey.levels
        sound = np.flatnonzero(survey.gaps <= HOPELESS)
        sound, groups = sound[np.argsort(levels[sound], kind="stable")].tolist(), defaultdict(list)
        for design in sound:
            groups[ledger.designs[design, [*split.shape, *split.reals]].tobytes()].append(design)
        compared = [ids[:MOST_COMPARED] for ids in groups.values() if len(ids) > 1]
        self.notable = notable = 2 * GAIN * survey.extent[split.tuned[0]]
        mattered = max((levels[ids[0]] for ids in compared if np.ptp(levels[ids]) > notable), default=-np.inf)
        idle = (levels[ids[0]] for ids in compared if len(ids) >= FAIR_TRIAL and levels[ids[0]] > mattered)
        self.idle_level = min(idle, default=np.inf)
        trials, effects = np.zeros((2, len(split.hosts)))
        for one, other in (pair for ids in compared for pair in itertools.combinations(ids, 2)):
            moved = (ledger.designs[one] != ledger.designs[other])[split.hosts]
            if moved.sum() == 1 and levels[one] < self.idle_level:
                trials += moved
                effects += moved * (levels[other] - levels[one] > notable)
        self.telling = np.array(split.hosts)[(effects > 0) | (trials < FAIR_TRIAL)]
        self.tried = defaultdict[bytes, dict[tuple[float, ...], list[np.ndarray]]](lambda: defaultdict(list))
        self.last_that_paid, best = dict[bytes, tuple[float, ...]](), dict[bytes, float]()
        current = self._with_current_settings(survey, list(groups.values()))
        prices = map(tuple, ledger.scaled(current)[:, split.prices].tolist())
        for design, price, level in zip(ledger.designs[current], prices, levels[current]):
            tried = self.tried[key := split.key(design)][price]
            tried += [design] * (not self.is_among(design, tried))
            if level <= best.setdefault(key, level) + notable:
                self.last_that_paid[key] = min(price, self.last_that_paid.get(key, price))

    def _with_current_settings(self, survey: Survey, groups: list[list[int]]) -> list[int]:
        """Poor settings can hide what hosts do, so trials with settings that have since been outdone do not count.

        Each group shares an architecture and its settings. The groups and their members come best first.
        """
        ledger, split, levels = survey.ledger, survey.split, survey.levels
        prices = ledger.scaled(slice(None))[:, split.prices]
        current, better = list[int](), defaultdict[bytes, list[int]](list)
        for ids in groups:
            others = better[split.key(ledger.designs[ids[0]])]
            no_dearer = (prices[others] <= prices[ids].min(axis=0)).all(axis=1)
            if not (levels[others][no_dearer] < levels[ids[0]] - self.notable).any():
                current += ids
            others += ids
        return sorted(current, key=lambda design: levels[design])

    def is_among(self, design: np.ndarray, others: list[np.ndarray]) -> bool:
        return any((design[self.telling] == other[self.telling]).all() for other in others)
