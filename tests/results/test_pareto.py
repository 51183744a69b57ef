import itertools
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from designer.results import pareto

POINTS = st.integers(1, 5).flatmap(
    lambda axes: st.lists(st.tuples(*[st.integers(0, 3)] * axes), min_size=1, max_size=20)
)


@settings(max_examples=60)
@given(POINTS)
def test_dominance_and_hypervolume_against_brute_force(points):
    array, axes = np.array(points, float), len(points[0])
    expected = {p for p in points if not any(q != p and all(map(int.__le__, q, p)) for q in points)}
    assert sorted(points[row] for row in pareto.non_dominated(array)) == sorted(expected)
    cells = itertools.product(range(3), repeat=axes)
    covered = sum(any(all(map(int.__le__, p, cell)) for p in expected) for cell in cells)
    assert pareto.hypervolume(array, np.full(axes, 3.0)) == covered


def test_points_within_1e_minus_9_are_one():
    points = np.array([[1, 1e-20], [2, 1e-20 * (1 - 1e-12)], [3, 1e-20 * (1 - 1e-8)], [3 + 1e-12, 0], [4, -math.inf]])
    assert pareto.distinct_front(points).tolist() == [0, 3, 4]


def test_reliabilities_differ_by_their_distance_from_one():
    for whole in (1, 100):
        reliabilities = whole * np.array([1 - 9e-10, 1 - 1e-12, np.nextafter(1 - 1e-12, 1), 1 - 1e-14, 1])
        points = np.column_stack([range(5), -reliabilities])
        assert pareto.distinct_front(points).tolist() == [0, 1, 3, 4]
