"""Recorded healthy residuals: their noise, the alarms that they would have raised, and how Gaussian they are."""

import math

import numpy as np
from scipy.special import pdtr, pdtrc

from designer.language.errors import Place, StudyError, listing
from designer.language.readers.files import Files
from designer.language.readers.tables import read_table
from designer.models.detection.schema import RecordSpec
from designer.numerics.alarms.chains import CorrelatedThreshold, Cusum, Ewma, Test, Threshold
from designer.numerics.kernels import kernel

FEWEST_SAMPLES = 30
_SUSPICIOUS = 4  # standard errors


class Record:
    def __init__(self, spec: RecordSpec, files: Files) -> None:
        table = read_table(files, spec.file, spec.place("file"))
        if spec.column is None and len(table.headers) > 1:
            raise spec.error(f"{table.file} has the columns {listing(table.headers)}. Choose one with `column`.")
        column = 0 if spec.column is None else table.column(spec.column, spec.place("column"))
        for line, cells in table.rows:
            if not isinstance(cell := cells[column], float) or abs(cell) > 1e50:
                found = "is empty" if cell is None else f"holds '{cell}'"
                where = Place(table.file, line, table.headers[column])
                raise StudyError(f"the cell {found}, but a sample is a plain number. Correct or remove the row.", where)
        self.file = table.file
        self.samples = np.array([cells[column] for _, cells in table.rows])
        self.noise = float(self.samples.std(ddof=1)) if len(self.samples) >= FEWEST_SAMPLES else 0.0
        if self.noise <= 1e-12 * abs(self.samples[0]):
            raise spec.error(f"a record needs at least {FEWEST_SAMPLES} samples that are not all equal.", "file")
        self._standard = (self.samples - self.samples.mean()) / self.samples.std()
        self.correlation = self._correlation_at(1)
        self._independent = len(self.samples) * (1 - abs(self.correlation)) / (1 + abs(self.correlation))
        self._misfits = self._shape_misfits()

    def _correlation_at(self, lag: int) -> float:
        return float(self._standard[lag:] @ self._standard[:-lag]) / len(self._standard)

    def _shape_misfits(self) -> list[str]:
        mean = float(self.samples.mean())
        skew, kurtosis = float(np.mean(self._standard**3)), float(np.mean(self._standard**4)) - 3
        memory = max((self._correlation_at(lag) - self.correlation**lag for lag in range(2, 11)), key=abs)
        checks = [
            (f"its mean is {mean:.3g}, not 0", mean / self.noise, 1),
            (f"it is skewed ({skew:.2g})", skew, 6),
            (f"its tails are {'heavy' if kurtosis > 0 else 'light'} (excess kurtosis {kurtosis:.2g})", kurtosis, 24),
            ("its correlation is not of first order", memory, 1),
        ]
        return [text for text, value, variance in checks if value**2 * self._independent > _SUSPICIOUS**2 * variance]

    def compare(self, test: Test, noise: float, run_length: float) -> tuple[int, float, tuple[str, ...]]:
        """Alarms raised, alarms predicted, and warnings. After an alarm the test restarts, once the noise is fresh."""
        correlation = test.correlation if isinstance(test, CorrelatedThreshold) else 0.0
        pause = math.ceil(math.log(0.01) / math.log(abs(correlation))) - 1 if correlation else 0
        raised = _count(self.samples / noise, *_recursion(test), pause)
        predicted = len(self.samples) / (run_length + pause)
        misfits = list(self._misfits)
        if abs(self.correlation - correlation) * math.sqrt(len(self.samples)) > _SUSPICIOUS:
            misfits.append(f"its correlation is {self.correlation:.2g}, but the model assumes {correlation:.2g}")
        if pdtr(raised, predicted) < 5e-4 or (raised and pdtrc(raised - 1, predicted) < 5e-4):
            misfits.append(f"it raises {'more' if raised > predicted else 'fewer'} alarms than predicted")
        warning = f"the Gaussian model does not fit {self.file}: {'; '.join(misfits)}. False alarms may be far off."
        return raised, predicted, (warning,) if misfits else ()


def _recursion(test: Test) -> tuple[float, int, float, float, float, int]:
    """Every test as (threshold, persistence, memory, weight, drift, sides)."""
    if isinstance(test, Cusum):
        return test.threshold, 1, 1.0, 1.0, test.drift, 1 + test.two_sided
    if isinstance(test, Ewma):
        return test.threshold, 1, 1 - test.weight, test.weight, -1.0, 2
    assert isinstance(test, Threshold | CorrelatedThreshold)
    return test.threshold, test.persistence, 0.0, 1.0, -1.0, 2


@kernel
def _count(
    samples: np.ndarray,
    threshold: float,
    persistence: int,
    memory: float,
    weight: float,
    drift: float,
    sides: int,
    pause: int,
) -> int:
    """A negative drift means that the statistic is no CUSUM."""
    upper = lower = 0.0
    alarms = in_a_row = at = 0
    while at < len(samples):
        upper, lower = memory * upper + weight * samples[at], memory * lower - weight * samples[at]
        if drift >= 0:
            upper, lower = max(0.0, upper - drift), max(0.0, lower - drift)
        in_a_row = in_a_row + 1 if upper > threshold or (sides == 2 and lower > threshold) else 0
        at += 1
        if in_a_row == persistence:
            alarms, at, upper, lower, in_a_row = alarms + 1, at + pause, 0.0, 0.0, 0
    return alarms
