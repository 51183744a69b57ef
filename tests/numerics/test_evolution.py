import numpy as np

from designer.numerics.evolution import MEMBERS, PER_PATTERN, Population


def evolved(score, axes, seed, generations=25, count=40):
    population, random = Population(axes), np.random.default_rng(seed)
    for _ in range(generations):
        trials = population.trials(count, random)
        assert ((trials >= 0) & (trials <= 1)).all()
        population.add(trials, score(trials), np.floor(score(trials)))
    return population


def test_it_finds_a_stair_that_as_many_random_points_would_miss():
    """The lowest stair fills 1.3e-5 of the cube, so 1,000 random points meet it once in 80 tries."""

    def stairs(points):
        away = np.abs(points - [0.7, 0.2, 0.4, 0.9]).max(axis=1) / 0.03
        return np.floor(away) + 0.1 * (away % 1)

    assert sum(evolved(stairs, 4, seed).scores[0] < 1 for seed in range(10)) >= 9


def test_a_wide_stair_does_not_crowd_out_the_others():
    population = evolved(lambda points: np.floor(8 * points[:, 0]), 3, 0)
    assert population.scores.tolist() == [at // PER_PATTERN for at in range(MEMBERS)]


def test_a_member_takes_its_new_score_and_leaves_at_infinity():
    population, points = Population(1), np.array([[0.1], [0.5], [0.9]])
    population.add(points, np.array([1.0, 2, 3]), np.arange(3))
    population.add(points[:2], np.array([np.inf, 4]), np.arange(2))
    assert population.positions[:, 0].tolist() == [0.9, 0.5] and population.scores.tolist() == [3, 4]
