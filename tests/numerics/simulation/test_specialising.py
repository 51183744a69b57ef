import random

import numpy as np
import pytest
from helpers import STUDIES
from loops import prepared, random_loop

import designer
from designer.numerics.simulation import machine, specialising


def compare(model, scope, seed, rows):
    """Through three rounds of failures, in batches whose rows share few of them."""
    design, dice = model.design(scope), np.random.default_rng(seed)
    (simulator,) = design.bench.simulators.values()
    code, states = simulator.runner.code, simulator.initial(rows)
    assert specialising.applies_to(code)
    for position in range(3):
        table, plain = simulator.runner.table(37 * position, 37 * position + 37), states.copy()
        machine.advance(code, plain, 37 * position, table)
        for natively, short in ((False, states.copy()), (True, states)):
            specialising.Specialiser(code, states.shape[1], natively).advance(short, 37 * position, table)
            np.testing.assert_array_equal(short, plain)
        simulator.strike(states, np.sort(dice.choice(dice.integers(len(design.rates), size=4), rows)), position + 1)


@pytest.mark.parametrize("seed", range(25))
def test_random_diagrams_get_the_same_numbers(seed):
    compare(*prepared(random_loop(random.Random(seed))), seed, rows=1 + seed * 3)


@pytest.mark.parametrize("seed", range(6))
def test_the_aircraft_gets_the_same_numbers(seed):
    problem = designer.load(STUDIES / "flight-control.yaml", {"channels": 2 + seed % 2})._problem
    model, design = problem.models["flight"], {"monitor": ["none", "self_check", "lockstep"][seed % 3]}
    compare(model, problem.evaluator.model_scope(model, design), seed, rows=70)
