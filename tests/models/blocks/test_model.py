import itertools
import math
import random

import mpmath
import numpy as np
import pytest
from helpers import STUDIES, cli_json, close, explained, outputs, refusal, study_of

import designer
from designer.numerics.diagrams import building
from designer.numerics.diagrams.cut_sets import CutSets
from designer.numerics.diagrams.diagram import Diagram
from designer.numerics.diagrams.logic import Logic


def random_systems(dice, parts, negation):
    names, systems = list(parts), {}
    for index in range(dice.randint(2, 7)):
        terms = [dice.choice(names) for _ in range(dice.randint(1, 4))]
        terms = [f"(not {term})" if negation and dice.random() < 0.2 else term for term in terms]
        forms = [" and ".join(terms), " or ".join(terms), f"at_least({dice.randint(0, 3)}, {', '.join(terms)})"]
        systems[f"s{index}"] = dice.choice(forms)
        names.append(f"s{index}")
    return systems


def failed_systems(systems, failed, parts):
    scope = {name: name not in failed for name in parts} | {"at_least": lambda k, *terms: sum(terms) >= k}
    for name, logic in systems.items():
        scope[name] = bool(eval(logic, {}, scope))
    return {name for name in systems if not scope[name]}


@pytest.mark.parametrize("seed", range(80))
def test_random_structures_against_brute_force(seed):
    dice = random.Random(seed)
    parts = {f"c{i}": 10 ** dice.uniform(-4, -0.1) for i in range(dice.randint(2, 7))}
    systems = random_systems(dice, parts, negation=seed % 2)
    top = list(systems)[-1]
    subsets = [set(s) for size in range(len(parts) + 1) for s in itertools.combinations(parts, size)]
    down = [failed_systems(systems, subset, parts) for subset in subsets]

    def chance(system, **fixed):
        q = parts | fixed
        return math.fsum(
            math.prod(q[n] if n in s else 1 - q[n] for n in q) for s, d in zip(subsets, down) if system in d
        )

    model = {
        "kind": "blocks",
        "components": {n: {"probability": q} for n, q in parts.items()},
        "systems": systems,
        "top": top,
    }
    found, tables = outputs(model), explained(model)
    assert {s: found[f"{s}.unreliability"] for s in systems} == {s: close(chance(s), 1e-12) for s in systems}
    cuts = [subset for subset, lost in zip(subsets, down) if top in lost]
    minimal = [cut for cut in cuts if not any(other < cut for other in cuts)]
    listed = tables["Minimal cut sets"]
    assert set(listed["failed together"]) == {", ".join(sorted(cut)) or "(nothing)" for cut in minimal}
    assert list(listed["probability"]) == sorted(listed["probability"], reverse=True)
    for part, _, birnbaum, share, achievement, reduction in tables["Importance"].itertuples(index=False):
        failed, perfect, total = chance(top, **{part: 1}), chance(top, **{part: 0}), chance(top)
        assert birnbaum == pytest.approx(failed - perfect, rel=1e-9, abs=1e-14 * total)
        if total:
            assert share == pytest.approx(1 - perfect / total, rel=1e-9, abs=1e-12)
            assert (achievement, reduction) == (close(failed / total), close(total / perfect) if perfect else math.inf)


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


def test_cut_sets_are_counted_without_being_listed():
    parts = {f"c{i}_{j}": {"probability": 0.01} for i in range(20) for j in range(4)}
    logic = " or ".join(f"({' and '.join(f'c{i}_{j}' for j in range(4))})" for i in range(20))
    problem = study_of({"kind": "blocks", "components": parts, "systems": {"s": logic}})._problem
    assert problem.evaluator.explain({})["m"][0].note.startswith(f"{4**20:,} in all")


def group(time=1, **fields):
    return outputs({"kind": "blocks", "time": time, "components": {"g": fields}, "systems": {"s": "g"}})


@pytest.mark.parametrize("seed", range(25))
def test_groups_against_a_high_precision_chain(seed):
    dice = random.Random(seed)
    copies, rate, time = dice.randint(1, 6), 10 ** dice.uniform(-8, -1), 10 ** dice.uniform(0, 2)
    need, (standby, idle) = dice.randint(1, copies), dice.choice([("hot", 1), ("warm", 0.3), ("cold", 0)])
    coverage, shared = dice.choice([1, 0.999]), dice.choice([0, 0, 0.02])
    with mpmath.workdps(80):
        size, own = copies - need + 2, mpmath.mpf(rate) * (1 - mpmath.mpf(shared))
        q = mpmath.zeros(size)
        for lost in range(size - 1):
            q[lost, lost + 1] += own * (need * mpmath.mpf(coverage) + (copies - need - lost) * mpmath.mpf(idle))
            q[lost, size - 1] += own * need * (1 - mpmath.mpf(coverage)) + mpmath.mpf(rate) * shared
            q[lost, lost] = -sum(q[lost, :])
        expected = mpmath.expm(q * time)[0, size - 1]
        found = group(
            time,
            rate=rate,
            copies=copies,
            need=need,
            standby=standby,
            dormancy=0.3,
            coverage=coverage,
            common_cause=shared,
        )
        assert (found["unreliability"], found["reliability"]) == (
            close(float(expected), 1e-11),
            close(float(1 - expected), 1e-11),
        )


def test_extreme_groups():
    assert group(rate=1e-7, copies=6)["unreliability"] == close(9.999997000000473e-43)
    assert group(rate=1, copies=1000, need=500)["reliability"] == close(
        float(mpmath.betainc(500, 501, 0, mpmath.e**-1, regularized=True))
    )
    assert group(rate=50, copies=2, standby="cold")["reliability"] == close(51 * math.exp(-50))
    absent = group(rate=1, copies=0, cost=5)
    assert (absent["unreliability"], absent["cost"]) == (1, 0)
    assert group(100, weibull={"scale": 4000, "shape": 1.5})["unreliability"] == close(-math.expm1(-(0.025**1.5)))


def test_only_parts_in_use_are_paid_for():
    parts = {name: {"probability": 0.1, "cost": cost} for name, cost in zip("abhu", (1, 10, 100, 1000))}
    model = {
        "kind": "blocks",
        "components": parts,
        "systems": {"s": "a if pick else b"},
        "applications": {"law": {"host": "h"}},
    }
    assert [outputs(model, values={"pick": pick})["cost"] for pick in (1, 0)] == [101, 110]


def test_capacity_and_apart_are_constraints():
    study = designer.load(STUDIES / "roll-control.yaml")
    assert study.evaluate().outputs["roll.unreliability"] == close(4.000899325151983e-12)
    assert study.evaluate({"spoiler2_host": "cpiom1"}).violations["roll.cpiom1.partitions"] == 2
    assert "roll.apart(outer_law, inner_law)" in study.evaluate({"inner_host": "cpiom1"}).violations


def test_inject_shows_the_takeover_and_the_degraded_probabilities():
    found = cli_json("inject", STUDIES / "roll-control.yaml", "--fail", "cpiom1", "--fail", "blue")
    tables = {table["title"]: {row[0]: row[1:] for row in table["rows"]} for table in found["explanation"]["roll"]}
    assert tables["In control"]["left aileron"] == ["left_outer_lane", "left_inner_lane", "nobody"]
    assert tables["States that change"]["left_inner"] == ["passive_cold", "active", "active"]
    assert tables["Failure probability from there on"]["ailerons"][1:] == [close(-math.expm1(-3e-4)), 1]
    assert "spoiler4_law" in tables["Lost"]["after cpiom1"][0]


MANAGED = {"kind": "blocks", "components": {name: {"probability": 0.1} for name in "abc"}, "systems": {"s": "b or c"}}


def test_isolation_by_rule_spreads_and_enters_the_probability():
    rules = [{"part": part, "to": "isolated", "when": f"{cause} == 'isolated'"} for part, cause in ("cb", "ba", "ab")]
    assert outputs(MANAGED | {"management": {"rules": rules}})["unreliability"] == close(1 - 0.9**2)
    rules[0]["when"] = "b == 'active_hot'"
    assert "order of failures" in refusal(MANAGED | {"management": {"rules": rules}})


def test_rules_that_never_settle_are_named():
    rules = [
        {"part": "b", "from": old, "to": new, "when": "c == 'isolated'"}
        for old, new in itertools.permutations(["active", "active_hot"])
    ]
    with pytest.raises(designer.StudyError, match=r"never settle: rule 1 \(b to active_hot\), rule 2"):
        explained(MANAGED | {"management": {"rules": rules}})
