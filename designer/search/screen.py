"""Tells, without an evaluation, which designs overfill a host."""

import numpy as np

from designer.search.placement.packing import Packing


class Screen:
    def __init__(self, packing: Packing | None) -> None:
        self.packing = packing

    def may_fit(self, designs: np.ndarray) -> np.ndarray:
        return self.packing.fits(designs) if self.packing else np.ones(len(designs), bool)
