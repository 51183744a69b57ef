"""Units of time and rate. Inside Designer times are hours and rates are per hour."""

from typing import Literal

# A time is in hours and a rate per hour. The other two mark outputs that count on a simulation's clock.
Dimension = Literal["time", "rate", "seconds", "hertz"]

# Seconds, so that every factor is exact. A year is 365 days.
SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400, "yr": 31_536_000}
_PER_HOUR = {"FIT": 1e-9, "FPMH": 1e-6, "Hz": 3600.0, "kHz": 3.6e6}
UNITS = (*SECONDS, *_PER_HOUR, *(f"/{name}" for name in SECONDS))


class Labelled(float):
    """A table's number in a unit that is no time or rate that Designer knows, such as kg, months or %."""

    unit: str

    def __new__(cls, value: float, unit: str = "") -> "Labelled":
        number = super().__new__(cls, value)
        number.unit = unit
        return number


def convert(number: float, unit: str) -> tuple[float, Dimension]:
    """The quantity in hours or per hour, and which of the two it is."""
    if unit in _PER_HOUR:
        return number * _PER_HOUR[unit], "rate"
    if unit.startswith("/"):
        return number * (3600 / SECONDS[unit[1:]]), "rate"
    return (number if unit == "h" else number * SECONDS[unit] / 3600), "time"
