"""Units of time and rate.

There are two clocks. Reliability counts in hours and per hour; a simulation counts in seconds and hertz.
"""

from dataclasses import dataclass
from typing import Literal

Clock = Literal["hours", "seconds"]
# A time is in hours and a rate per hour. The other two mark outputs that count on a simulation's clock.
Dimension = Literal["time", "rate", "seconds", "hertz"]

SECONDS_AN_HOUR = 3600
# Seconds, so that every factor is exact. A year is 365 days.
SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": SECONDS_AN_HOUR, "d": 86_400, "yr": 31_536_000}
_PER_HOUR = {"FIT": 1e-9, "FPMH": 1e-6, "Hz": 3600.0, "kHz": 3.6e6}
UNITS = (*SECONDS, *_PER_HOUR, *(f"/{name}" for name in SECONDS))

# Each dimension's clock, and its power of time.
DIMENSIONS: dict[str, tuple[Clock, int]] = {
    "time": ("hours", 1),
    "rate": ("hours", -1),
    "seconds": ("seconds", 1),
    "hertz": ("seconds", -1),
}


@dataclass(frozen=True, slots=True)
class Quantity:
    """A number with its unit, as it was written. Every conversion starts from here, so none can be made twice."""

    number: float
    unit: str

    @property
    def power(self) -> int:
        """Of time: 1 for a time, -1 for a rate."""
        return 1 if self.unit in SECONDS else -1

    def on(self, clock: Clock) -> float:
        number, unit = self.number, self.unit
        if unit in SECONDS:
            held = number if unit == "h" else number * SECONDS[unit] / SECONDS_AN_HOUR
        else:
            held = number * (_PER_HOUR.get(unit) or SECONDS_AN_HOUR / SECONDS[unit[1:]])
        if clock == "hours":
            return held
        in_seconds = held * SECONDS_AN_HOUR if unit in SECONDS else held / SECONDS_AN_HOUR
        return float(f"{in_seconds:.15g}")  # so that 50 ms is 0.05 to the last bit


class Labelled(float):
    """A table's number in a unit that is no time or rate that Designer knows, such as kg, months or %."""

    unit: str

    def __new__(cls, value: float, unit: str = "") -> "Labelled":
        number = super().__new__(cls, value)
        number.unit = unit
        return number
