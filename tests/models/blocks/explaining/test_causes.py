import itertools
import math
import random

import pytest
from block_models import blocks
from helpers import close, explained, outputs, study_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # Extreme and idle fields are tried on purpose.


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


@pytest.mark.parametrize("seed", range(50))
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


def test_cut_sets_are_counted_without_being_listed():
    parts = {f"c{i}_{j}": {"probability": 0.01} for i in range(20) for j in range(4)}
    logic = " or ".join(f"({' and '.join(f'c{i}_{j}' for j in range(4))})" for i in range(20))
    problem = study_of({"kind": "blocks", "components": parts, "systems": {"s": logic}})._problem
    assert problem.evaluator.explain({})["m"][0].note.startswith(f"{4**20:,} in all")


def test_a_modes_importance_is_what_goes_if_the_part_works_instead():
    modes = {"failures": {"x": {"rate": 2e-4}, "y": {"rate": 3e-4}, "z": {"rate": 5e-4}}}
    tables = explained(blocks("failed(a.z) or failed(a.x) and failed(b)", a=modes, b={"probability": 0.25}))
    x, z = (share * -math.expm1(-1) for share in (0.2, 0.5))
    rows = tables["Importance"].set_index("part")
    assert rows["probability"]["a.z"] == close(z)
    assert list(rows["Fussell-Vesely"][["a.x", "a.z"]]) == close([x / 4 / (z + x / 4), z / (z + x / 4)])
    assert list(tables["Minimal cut sets"]["failed together"]) == ["a.z", "a.x, b"]
    assert list(tables["Single points of failure"]["part"]) == ["a.z"]
