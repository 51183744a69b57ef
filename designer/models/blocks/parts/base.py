"""What a structure asks of each of its parts."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from designer.language.arithmetic import Scope
from designer.language.errors import DesignerError
from designer.models.lifetimes import Chances
from designer.numerics.lives.chains import Chain, Member
from designer.numerics.lives.groups import Numbers
from designer.numerics.lives.life import Life
from designer.numerics.lives.timetable import Mission

NEVER = math.inf


class Hidden(NamedTuple):
    """A failure that is not found at once. `interval` is None where nothing ever finds it."""

    name: str
    rate: float | None
    interval: float | None


class Part(ABC):
    """Fails independently of every other part, into one of its `outcomes`.

    A `plain` part has one outcome, whose `chances` follow from the time alone. One that is `kept_up` is inspected or
    repaired. `deviates` are the uncertain inputs that it reads only from draws.
    """

    timed = True
    plain = True
    kept_up = False
    deviates: tuple[str, ...] = ()

    def __init__(self, name: str, reads: tuple[str, ...]) -> None:
        self.name, self.reads = name, reads
        self.outcomes: tuple[str, ...] = (name,)

    def chances(self, scope: Scope, time: float) -> Chances:
        raise NotImplementedError

    @abstractmethod
    def life(self, scope: Scope, mission: Mission) -> Life: ...

    @abstractmethod
    def fewest(self, scope: Scope) -> list[float]:
        """For each outcome, the fewest failures that lead there: 0 if it holds anyway, or NEVER."""

    def chain(self, scope: Scope, mission: Mission) -> Chain:
        raise DesignerError(
            f"with repairs, unlike inspections or `not`, the mttf needs constant rates, and '{self.name}' has none. "
            "Read `frequency` instead."
        )

    def absent(self, scope: Scope) -> bool:
        return False

    def at_rest(self, scope: Scope) -> int | None:
        """Its outcome before any failure, which it has only where something is absent."""
        return 0 if self.absent(scope) else None

    def single_cause(self, scope: Scope) -> str | None:
        """How one failure can fail it, if it can."""
        return "its failure"

    def hidden(self, scope: Scope, mission: Mission) -> list[Hidden]:
        return []


class Imported(Part):
    """An event of a file, which an override can build on. `factor` multiplies its rate, or else its probability."""

    @abstractmethod
    def life(self, scope: Scope, mission: Mission, factor: Numbers = 1.0) -> Life: ...

    def rate(self, scope: Scope) -> Numbers | None:
        """Where it has a constant rate, and nothing else."""
        return None


def lasting(failed: Numbers) -> Chain:
    """Failed from the start, or never."""
    return Chain([Member([0.0], [0.0], inspected=True)], None, Mission(0.0), failed_at_first=failed)


def fewest_for(chance: float) -> float:
    return 0.0 if chance == 1 else 1.0 if chance else NEVER
