"""Dominance, hypervolume and the knee. Points are rows, and smaller is better on every axis."""

import numpy as np

from designer.numerics.kernels import kernel

EQUAL = 1e-9
_LAST_DIGITS = 4e-16  # three steps between the doubles just below 1


def non_dominated(points: np.ndarray) -> np.ndarray:
    """Row numbers in lexicographic order. Of equal points the first stays."""
    order = np.lexsort(points.T[::-1])
    if len(points) == 0 or points.shape[1] == 1:
        return order[:1]
    if points.shape[1] == 2:
        second = points[order, 1]
        return order[np.append(True, second[1:] < np.minimum.accumulate(second)[:-1])]
    return order[_undominated(np.ascontiguousarray(points[order]))]


def distinct_front(points: np.ndarray) -> np.ndarray:
    """The same, where values that differ only by rounding are equal."""
    snapped = points.copy()
    for column in snapped.T:
        anchor = np.nan
        for row in np.argsort(column, kind="stable").tolist():
            if not abs(column[row] - anchor) <= _tolerance(anchor) < np.inf:
                anchor = float(column[row])
            column[row] = anchor
    return non_dominated(snapped)


def _tolerance(value: float) -> float:
    """1e-9 relative. But a reliability has the digits of its distance from 1, or as a percentage from 100."""
    size = abs(value)
    whole = next((whole for whole in (1, 100) if 0.9 * whole < size <= whole), None)
    return EQUAL * size if whole is None else max(EQUAL * (whole - size), _LAST_DIGITS * whole)


@kernel
def _undominated(points: np.ndarray) -> np.ndarray:
    kept, count = np.empty(len(points), np.int64), 0
    for row in range(len(points)):
        for earlier in range(count - 1, -1, -1):
            for axis in range(1, points.shape[1]):
                if points[kept[earlier], axis] > points[row, axis]:
                    break
            else:
                break
        else:
            kept[count] = row
            count += 1
    return kept[:count]


def margins(points: np.ndarray, front: np.ndarray, floor: float = -np.inf) -> np.ndarray:
    """How much worse on every axis each point could be before the front dominates it. Exact only above `floor`."""
    return _margins(np.ascontiguousarray(points), np.ascontiguousarray(front), floor)


@kernel
def _margins(points: np.ndarray, front: np.ndarray, floor: float) -> np.ndarray:
    result, member = np.full(len(points), np.inf), 0
    for row in range(len(points)):
        for _ in range(len(front)):  # From where the last point ended, since neighbours share a dominator.
            lead = -np.inf
            for axis in range(points.shape[1]):
                lead = max(lead, front[member, axis] - points[row, axis])
            result[row] = min(result[row], lead)
            if lead <= floor:
                break
            member = member + 1 if member + 1 < len(front) else 0
    return result


def spans(front: np.ndarray) -> np.ndarray:
    """Each axis's extent, for putting the axes on one scale."""
    extent = np.ptp(front, axis=0)
    return np.where(extent > 0, extent, np.maximum(np.abs(front[0]), 1e-300) + (front[0] == 0))


def hypervolume(points: np.ndarray, reference: np.ndarray) -> float:
    """The volume between the points and the reference. Exact, with any number of axes."""
    import moocore

    points = points[(points < reference).all(axis=1)]
    if len(points) == 0 or points.shape[1] == 1:
        return float((reference - points).max(initial=0.0))
    return float(moocore.hypervolume(points, ref=reference))


def knee(front: np.ndarray) -> int | None:
    """The row that bulges furthest towards the ideal, with every axis scaled to the front's extent."""
    if len(front) < 3:
        return None
    totals = ((front - front.min(axis=0)) / spans(front)).sum(axis=1)
    best = int(totals.argmin())
    return None if best in front.argmin(axis=0) and front.shape[1] == 2 else best
