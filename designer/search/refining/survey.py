"""Where the designs stand, in a study that trades a price against one tuned objective.

An *architecture* is a setting of the discrete parameters but for the hosts. A design's *gap* is how far its tuned
objective is behind the front at its price, as a share of the front's extent.
"""

from dataclasses import dataclass, field

import numpy as np

from designer.results import pareto
from designer.results.ledger import Ledger
from designer.search.placement.recognition import host_columns
from designer.search.refining.screen import Screen
from designer.study.space.designs import Space

NEAR = 0.1  # the gap within which an architecture leads to others
HOPELESS = 0.6  # a gap
GAIN = 0.005  # the least that counts as one


class Split:
    """The varied parameters, as `reals`, `hosts` and the `shape`; and the objectives, as `prices` and `tuned`."""

    def __init__(self, space: Space, screen: Screen) -> None:
        self.reals = [at for at in space.varied if space.axes[at].kind == "real"]
        self.hosts = sorted({at for model in space.problem.models.values() for at in host_columns(space, model)})
        self.shape = [at for at in space.varied if at not in (*self.reals, *self.hosts)]
        self.prices = screen.objectives
        self.tuned = [at for at in range(len(space.problem.objectives)) if at not in self.prices]

    @property
    def suits(self) -> bool:
        return bool(self.reals and self.shape and self.prices and len(self.tuned) == 1)

    def key(self, design: np.ndarray) -> bytes:
        return design[self.shape].tobytes()

    def changes(self, designs: np.ndarray, others: np.ndarray) -> np.ndarray:
        """In how many parameters of the shape they differ. Both are (..., axes), and broadcast."""
        return (designs[..., self.shape] != others[..., self.shape]).sum(axis=-1)


@dataclass
class Architecture:
    best: int  # its feasible design with the least gap, or else its first
    designs: list[int] = field(default_factory=list)
    since_gain: int = 0


class Survey:
    """Of a ledger with a feasible design. `levels` is the tuned objective; `active` (designs, reals), what matters.

    `usual` has each real as it is in the design nearest the front in which it matters.
    """

    def __init__(self, space: Space, ledger: Ledger, split: Split) -> None:
        self.ledger, self.split = ledger, split
        self.front = ledger.scaled(ledger.best)
        self.extent = pareto.spans(self.front)
        self.gaps = np.where(ledger.feasible, self.gaps_at(np.nan_to_num(ledger.scaled(slice(None)))), np.inf)
        self.levels = ledger.scaled(slice(None))[:, split.tuned[0]]
        self.active = space.active(ledger.designs)[:, split.reals]
        served = np.where(self.active, self.gaps[:, None], np.inf)
        usual = ledger.designs[served.argmin(axis=0), split.reals]
        self.usual = np.where(np.isfinite(served).any(axis=0), usual, space.encode({})[split.reals])
        self.architectures = self._architectures()

    def gaps_at(self, points: np.ndarray) -> np.ndarray:
        """On a scale where the least difference in price outweighs all else, only fronts no dearer count."""
        weights = np.where(np.isin(range(points.shape[1]), self.split.tuned), 1.0, 1e9) / self.extent
        return -pareto.margins(points * weights + 100 * (weights * self.extent > 2), self.front * weights)

    def _architectures(self) -> dict[bytes, Architecture]:
        found: dict[bytes, Architecture] = {}
        designs, split = self.ledger.designs, self.split
        for design, gap in enumerate(self.gaps.tolist()):
            each = found.setdefault(split.key(designs[design]), Architecture(design))
            gained = gap < self.gaps[each.best] - GAIN
            if gap <= NEAR and gap < self.gaps[each.best] - NEAR / 2:  # A large gain may serve its relatives too.
                for other in found.values():
                    other.since_gain //= 1 + int(split.changes(designs[other.best], designs[design]) == 1)
            each.best = design if gap < self.gaps[each.best] else each.best
            each.since_gain = 0 if gained else each.since_gain + 1
            each.designs.append(design)
        return found
