"""One design of a `blocks` model, as its explanations see it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from designer.language.arithmetic import Scope
from designer.models.blocks.schema import BlocksSpec
from designer.models.blocks.structure import Source, Structure
from designer.numerics.lives.figures import Figures
from designer.numerics.lives.timetable import Mission, Moments


@dataclass
class Design:
    spec: BlocksSpec
    source: Source
    scope: Scope
    mission: Mission
    after: Callable[[Collection[str]], Structure]  # its structure once these parts have failed

    @cached_property
    def structure(self) -> Structure:
        return self.after(())

    @cached_property
    def figures(self) -> Figures:
        return self.structure.figures(self.scope, self.mission)

    @cached_property
    def is_plain(self) -> bool:
        return self.structure.plain and not self.mission.flight

    @cached_property
    def is_kept_up(self) -> bool:
        return bool(self.mission.flight) or any(part.kept_up for part in self.structure.parts)

    @cached_property
    def variables(self) -> np.ndarray:
        """(events, 2): the chances of the diagram's variables at the mission's end."""
        if self.is_plain:
            return self.structure.chances(self.scope, self.mission.time)
        return self.figures.variables(Moments(*np.array([self.figures.end]).T))[:, :, 0, 0].copy()

    @cached_property
    def chances(self) -> np.ndarray:
        """(events,): each event's probability at the mission's end."""
        chances, assembly = self.variables[:, 0].copy(), self.structure.assembly
        for event, part in enumerate(assembly.part_of):
            chances[event] *= self.variables[assembly.firsts[part] : event, 1].prod()
        return chances
