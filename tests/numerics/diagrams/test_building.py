import itertools
import random

import numpy as np
import pytest
from helpers import close, refusal

from designer.numerics.diagrams import building
from designer.numerics.diagrams.cut_sets import CutSets
from designer.numerics.diagrams.diagram import Diagram
from designer.numerics.diagrams.logic import Logic


def tangle(events, gates, seed):
    logic, dice = Logic(), random.Random(seed)
    leaves = [logic.event(number) for number in range(events)]
    return logic, logic.any_of(logic.all_of(dice.sample(leaves, 3)) for _ in range(gates))


def test_growth_garbage_collection_and_every_order_give_the_same_answer(monkeypatch):
    logic, top = tangle(18, 60, 0)
    chances = np.random.default_rng(0).random(18) / 10
    states = (np.arange(2**18)[:, None] >> np.arange(18) & 1).astype(bool)
    terms = [[logic.gates[leaf].number for leaf in logic.gates[term].inputs] for term in logic.gates[top].inputs]
    expected = (
        np.where(states, chances, 1 - chances)
        .prod(axis=1)[np.any([states[:, t].all(axis=1) for t in terms], axis=0)]
        .sum()
    )
    orders = building.candidate_orders
    for index, most_nodes in itertools.product(range(4), (10**6, 5000)):
        monkeypatch.setattr(
            building, "candidate_orders", lambda *a, at=index: itertools.islice(orders(*a), at * bool(a[0]), at + 1)
        )
        diagram = Diagram(logic, [top], 18, most_nodes)
        assert diagram.probabilities(np.column_stack([chances, 1 - chances])[None])[0, 0, 0] == close(expected, 1e-12)
    assert CutSets(diagram, 10**6).count() == len(terms)


def test_a_structure_past_the_node_limit_is_refused():
    dice, parts = random.Random(0), {f"c{i}": {"probability": 0.1} for i in range(90)}
    logic = " or ".join(f"({' and '.join(dice.sample(list(parts), 3))})" for _ in range(200))
    assert "`max_nodes`" in refusal(
        {"kind": "blocks", "components": parts, "systems": {"s": logic}, "max_nodes": 20_000}
    )


@pytest.mark.parametrize("smallest", [False, True])
def test_many_points_and_their_slopes_against_one_at_a_time(smallest):
    logic, top = tangle(14, 25, 1)
    roots, dice = [top, logic.gates[top].inputs[0], logic.negation(top)], np.random.default_rng(0)
    failed, slopes = dice.random((2, 14, 70))
    plain = Diagram(logic, roots, 14, 10**6)
    found = Diagram(logic, roots, 14, 10**6, smallest).at_points(np.stack([failed, 1 - failed, slopes], axis=1))
    for point, chances in enumerate(np.stack([failed.T, 1 - failed.T], axis=-1)):
        assert found[:, :2, point] == close(plain.probabilities(chances[None])[0], 1e-13)
        assert found[:, 2, point] == close(
            [plain.sensitivities(chances, r) @ slopes[:, point] for r in range(3)], 1e-10
        )
