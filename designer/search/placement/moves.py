"""Moves that suit packing, where one guest alone can seldom move: swap two, exchange two hosts, empty a host."""

import itertools

import numpy as np

from designer.search.placement.packing import Packing
from designer.study.space.designs import Space

SPREADS = 3  # ways to share out the guests of a host that is emptied


class PackingMoves:
    """For the host parameters of one model. `packing`, where there is one, tells what has room."""

    def __init__(self, space: Space, columns: list[int], packing: Packing | None) -> None:
        self.columns, self.packing = np.array(columns), packing
        choices = [space.axes[at].choices for at in columns]
        hosts = list(dict.fromkeys(host for offered in choices for host in offered))
        self.codes = np.array([[each.index(host) if host in each else -1 for host in hosts] for each in choices])

    def around(self, design: np.ndarray) -> np.ndarray:
        """Not yet canonical."""
        on = (self.codes == design[self.columns, None]).argmax(axis=1)
        moved = np.vstack([self._swaps(on), *self._exchanges(on), *self._emptied(design, on)])
        designs = self._designs(design, moved)
        return designs[(designs[:, self.columns] >= 0).all(axis=1)]

    def _designs(self, design: np.ndarray, hosts: np.ndarray) -> np.ndarray:
        """`hosts` is (designs, guests). A host that a guest is not offered has the code -1."""
        designs = np.tile(design, (len(hosts), 1))
        designs[:, self.columns] = self.codes[np.arange(len(self.columns)), hosts]
        return designs

    def _swaps(self, on: np.ndarray) -> np.ndarray:
        one, other = np.nonzero(np.triu(on[:, None] != on))
        swapped, rows = np.tile(on, (len(one), 1)), np.arange(len(one))
        swapped[rows, one], swapped[rows, other] = on[other], on[one]
        return swapped

    def _exchanges(self, on: np.ndarray) -> list[np.ndarray]:
        """All of a host's guests go to another host, whose own go the other way or stay."""
        found = []
        for host, other in itertools.product(np.unique(on).tolist(), range(self.codes.shape[1])):
            joined = np.where(on == host, other, on)
            found += [joined, np.where(on == other, host, joined)] * (host != other)
        return found

    def _emptied(self, design: np.ndarray, on: np.ndarray) -> list[np.ndarray]:
        """A host's guests go one by one to the other hosts in use, each to one that has room for it."""
        random, in_use, found = np.random.default_rng(0), np.unique(on), []
        for host, _ in itertools.product(in_use.tolist(), range(SPREADS)):
            moved = on
            for guest in random.permutation(np.flatnonzero(on == host)).tolist():
                targets = random.permutation(in_use[(in_use != host) & (self.codes[guest, in_use] >= 0)])
                tries = np.tile(moved, (len(targets), 1))
                tries[:, guest] = targets
                tries = tries[self.packing.fits(self._designs(design, tries))] if self.packing else tries
                if not len(tries):
                    break
                moved = tries[0]
            else:
                found.append(moved)
        return found
