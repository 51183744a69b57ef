import itertools

import numpy as np
import pytest
from helpers import close
from searching import assert_resumes_alike, front_of, searched

from designer.results import pareto


def pairs_in_series(count, mass):
    """Each pair of parts shares a spare. Its three counts interact, and nothing in the study says so."""
    random, parameters, tables = np.random.default_rng(count), {}, []
    works, costs, masses = [], [], []
    for i in range(count):
        (p, q), cost, weight = random.uniform(0.05, 0.3, 2).round(3), random.integers(1, 9, 3), random.integers(1, 9, 3)
        parameters |= {f"{name}{i}": {"integers": [1, 4]} for name in "abs"}
        works.append(f"(1 - ({p} ** a{i} + {q} ** b{i}) * 0.6 ** s{i} - 0.01 * ({p} * {q}) ** a{i})")
        costs += [f"{c} * {name}{i}" for c, name in zip(cost, "abs")]
        masses += [f"{w} * {name}{i}" for w, name in zip(weight, "abs")]
        tables.append(
            [
                (int(cost @ (a, b, s)), int(weight @ (a, b, s)), 1 - (p**a + q**b) * 0.6**s - 0.01 * (p * q) ** a)
                for a, b, s in itertools.product(range(1, 5), repeat=3)
            ]
        )
    best = {(0, 0): 1.0}
    for table in tables:
        before, best = best, {}
        for ((cost, weight), so_far), (more, heavier, factor) in itertools.product(before.items(), table):
            if weight + heavier <= mass:
                best[key] = max(best.get(key := (cost + more, weight + heavier), 0), so_far * factor)
    points = np.array([(cost, 1 - so_far) for (cost, _), so_far in best.items()])
    study = {
        "parameters": parameters,
        "search": {"sampler": "random"},
        "objectives": {"cost": {"minimize": " + ".join(costs)}, "risk": {"minimize": "1 - " + " * ".join(works)}},
        "constraints": {"light": f"{mass} >= " + " + ".join(masses)},
    }
    return study, points[pareto.distinct_front(points)]


@pytest.mark.parametrize("count, mass", [(4, 100), (5, 140)])
def test_groups_whose_effects_add_up_give_the_exact_front_at_once(count, mass):
    study, exact = pairs_in_series(count, mass)
    ledger = searched(study, 20, 1500, until="recombination_done")
    assert front_of(ledger) == close(exact) and ledger.size < 20 + 150 + 64 * count + len(exact)


def test_little_is_spent_where_everything_interacts():
    parameters = {f"x{i}": {"integers": [0, 9]} for i in range(8)}
    study = {"parameters": parameters, "objectives": {"o": {"minimize": f"cos({' + '.join(parameters)})"}}}
    assert 20 < searched(study, 20, 6000, until="recombination_done").size <= 20 + 36


def test_a_resumed_recombination_ends_as_an_unbroken_one(monkeypatch):
    monkeypatch.setattr("designer.search.refining.refinement.SMALL_BUDGET", 0)
    assert_resumes_alike(pairs_in_series(3, 75)[0], 8, 420, every=3)
