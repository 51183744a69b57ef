"""A placement problem as plain arrays.

A *guest* is what moves as one: an application, or all those that read the same host parameter. An *option* is a host
with one setting of the parameters that only it reads, such as its type. A *placement* gives each guest an option.
"""

from dataclasses import dataclass, field

import numpy as np

ROUNDING = 1e-9


@dataclass
class Linear:
    """A quantity that is `constant`, plus `weights` summed over the options in use."""

    constant: float
    weights: np.ndarray  # (options,)


@dataclass
class Clause:
    """A combination that is forbidden: no placement may meet all its parts. `label` names the rule behind it."""

    label: str
    within: dict[int, np.ndarray] = field(default_factory=dict)  # a guest is on one of these options, as a mask
    together: list[tuple[int, int]] = field(default_factory=list)  # two guests share a host
    separate: list[tuple[int, int]] = field(default_factory=list)  # two guests do not


@dataclass
class Packing:
    """Hosts of one `kind` fail alike. Those in a group of `alike` are equal in every way, option by option."""

    base: np.ndarray  # the design that gives every other parameter its value
    guests: list[str]
    columns: np.ndarray  # (guests,): each one's parameter, or -1 where its host is fixed
    codes: np.ndarray  # (guests, hosts): the host's code on that parameter's axis, or -1 where it is not offered
    resources: list[str]
    demand: np.ndarray  # (guests, resources)
    hosts: list[str]
    always_fitted: np.ndarray  # (hosts,)
    alike: list[list[int]]
    host_of: np.ndarray  # (options,), increasing
    settings: list[dict[int, float]]  # for each option, the codes of its host's own parameters
    capacity: np.ndarray  # (options, resources), infinite where there is no limit
    kind: np.ndarray  # (options,)
    apart: dict[str, list[int]]

    @property
    def offered(self) -> np.ndarray:
        """(guests, options)."""
        return self.codes[:, self.host_of] >= 0

    def options_of(self, host: int) -> np.ndarray:
        return np.flatnonzero(self.host_of == host)

    def design(self, placement: dict[int, int]) -> np.ndarray:
        """Not yet canonical. Guests that are left out stay as in `base`."""
        design = self.base.copy()
        for guest, option in placement.items():
            if self.columns[guest] >= 0:
                design[self.columns[guest]] = self.codes[guest, self.host_of[option]]
            for column, code in self.settings[option].items():
                design[column] = code
        return design

    def in_use(self, placement: np.ndarray) -> np.ndarray:
        """(options,): whether each counts towards the cost."""
        used = self.always_fitted[self.host_of]
        used[placement] = True
        return used

    def apart_clauses(self) -> list[Clause]:
        return [
            Clause(label, together=[(one, other)])
            for label, group in self.apart.items()
            for position, one in enumerate(group)
            for other in group[:position]
        ]

    def fits(self, designs: np.ndarray) -> np.ndarray:
        """Whether each design keeps within the capacities and `apart`. A host's roomiest option is assumed."""
        on = np.empty((len(designs), len(self.guests)), np.int64)
        for guest, (column, codes) in enumerate(zip(self.columns.tolist(), self.codes)):
            on[:, guest] = (designs[:, column, None] == codes if column >= 0 else codes[None] >= 0).argmax(axis=1)
        used = np.zeros((len(designs), len(self.hosts), len(self.resources)))
        for guest, demand in enumerate(self.demand):
            used[np.arange(len(designs)), on[:, guest]] += demand
        roomiest = np.array([self.capacity[self.options_of(host)].max(axis=0) for host in range(len(self.hosts))])
        fits = (used <= roomiest * (1 + ROUNDING)).all(axis=(1, 2))
        for clause in self.apart_clauses():
            ((one, other),) = clause.together
            fits &= on[:, one] != on[:, other]
        return fits
