import pytest
from searching import cabinet, searched

from designer.results import findings

MODULES = [(1e-4, 25, 10)] * 5 + [(1e-5, 40, 10)]
FUNCTIONS = {f"f{i}": f"a{i}" for i in range(8)} | {"all": " and ".join(f"f{i}" for i in range(8))}
BUDGETS = {f"b{i}": f"m.f{i}.unreliability <= {2e-5 if i in (2, 5) else 2e-4}" for i in range(8)}


@pytest.mark.parametrize(
    "study, words",
    [
        (cabinet([11] + [1] * 7, MODULES), "'a0' demands 11 of cpu, and none of its hosts has more than 10."),
        (cabinet([8] * 8, MODULES), "the applications demand 64 of cpu, and all the hosts have 60."),
        (cabinet([6] * 8, MODULES), "no placement meets the capacity for cpu."),
        (cabinet([1] * 3, MODULES[:2], [("a0", "a1", "a2")]), "apart(a0, a1, a2) needs 3 hosts"),
        (
            cabinet([1, 1, 6, 1, 1, 6, 1, 1], MODULES, (), FUNCTIONS, constraints=BUDGETS),
            ": the capacity for cpu, b2, b5.",
        ),
        (cabinet([1] * 8, MODULES, [("a2", "a5")], FUNCTIONS, constraints=BUDGETS), ": apart(a2, a5), b2, b5."),
        (cabinet([3] * 8, MODULES, constraints={"cheap": "m.cost <= 60"}), ": the capacity for cpu, cheap."),
    ],
)
def test_what_is_short_is_named(study, words):
    (sentence,) = findings.sentences(searched(study))
    assert sentence.startswith("Nothing fits") and words in sentence
