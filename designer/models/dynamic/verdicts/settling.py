"""Tells a response that is heading for a limit from one that has settled, by the peaks of successive stretches."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

STRETCHES = 4  # the most that are compared
_HORIZON = 10  # windows within which a rise, carried on, must reach the limit to count
_CLEAN_HORIZON = 1e4  # the same for a rise so regular that it is no chatter
_STEADY = 0.98  # of one stretch's rise to the one before: from here on the rise is not dying away
_SAME_CREST = 0.02  # of a rise: a peak this near to the first one is a steady swing's next crest
_CAUTION = 1.25  # on what is left of a rise that dies away


class Stretches(NamedTuple):
    """Of `length` steps, ending at `ends`. If `in_phase`, the commands are the same in each."""

    ends: list[int]
    length: int
    in_phase: bool


def stretches(first: int, end: int, period: int) -> Stretches:
    """The stretches to compare between two steps. `period` is the commands' own in steps, or 0."""
    span = end - first
    if period and 2 * period <= span:
        length = period * max(1, span // STRETCHES // period)
        return Stretches(list(range(end, first + length - 1, -length))[:STRETCHES][::-1], length, True)
    if period and period <= 0.75 * span:
        return Stretches([end - period, end], span - period, True)
    length = span // STRETCHES
    return Stretches(list(range(end, first, -length))[:STRETCHES][::-1] if length else [], length, False)


def later_stretches(first: int, last: int, stride: int, in_phase: bool) -> Iterator[Stretches]:
    """Each comparison of a response that is followed. The stretches double, so that a slow swing comes to fit in."""
    length, end = stride, first + stride
    while end <= last:
        yield Stretches(list(range(end, first, -length))[:STRETCHES][::-1], length, in_phase)
        length *= 2 if end - first == 2 * STRETCHES * length else 1
        end += length


def heading_for_limit(
    peaks: np.ndarray, limits: np.ndarray, scatter: np.ndarray, per_window: float, in_phase: bool
) -> np.ndarray:
    """(rows, gauges), from `peaks` (stretches, rows, gauges) that must stay under `limits` (rows, gauges).

    A rise under `scatter` (gauges,) is put down to noise. `per_window` is the number of stretches in a window.
    """
    last, ahead, count = peaks[-1], _HORIZON * per_window, len(peaks)
    # The first stretch holds the failure's own transient, which must not hide a later rise.
    rise = last - (peaks[1:-1].max(axis=0) if count > 2 else peaks[0])
    to_come = rise * ahead
    if count > 2:
        steps = np.diff(peaks, axis=0)
        with np.errstate(all="ignore"):
            ratios = steps[1:] / steps[:-1]
        clean = (steps[-1] > 0) & (np.abs(ratios[-1] - 1) <= 1 - _STEADY)
        if count == STRETCHES:
            rising = (steps > 0).all(axis=0)
            clean |= rising & (ratios >= _STEADY).all(axis=0)
            dying = rising & (ratios < _STEADY).all(axis=0)
            to_come = np.where(dying, _rest_of_a_dying_rise(steps, ratios, ahead), to_come)
        to_come = np.where(clean, steps[-1] * _CLEAN_HORIZON * per_window, to_come)
    if count == STRETCHES and not in_phase:
        # A swing longer than a stretch has no crest in some of them, so halves are compared too.
        to_come = np.where(np.abs(last - peaks[0]) < _SAME_CREST * rise, 0.0, to_come)
        growth = peaks[2] - np.maximum(peaks[0], peaks[1])
        swelling = (last < peaks[2]) & (growth > 0)
        last, to_come = np.where(swelling, peaks[2], last), np.where(swelling, growth * ahead / 2, to_come)
    # Under noise, single steps mean nothing. Only the whole rise counts, and only beyond the scatter.
    whole = peaks[count // 2 :].max(axis=0) - peaks[: (count + 1) // 2].min(axis=0)
    noisy = np.where(whole > scatter, whole / (count - 1) * ahead, 0.0)
    return last + np.where(scatter > 0, noisy, to_come) > limits


def _rest_of_a_dying_rise(steps: np.ndarray, ratios: np.ndarray, ahead: float) -> np.ndarray:
    """Three rises fit drift + b q ** n (Aitken). The geometric part has a sum, and the drift goes on."""
    first, second, third = steps
    with np.errstate(all="ignore"):
        drift = np.nan_to_num((first * third - second**2) / (first + third - 2 * second))
        ratio = ratios.max(axis=0)
        return _CAUTION * third * ratio / (1 - ratio) + np.where(ratios[1] > ratios[0], drift, 0.0) * ahead
