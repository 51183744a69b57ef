import itertools
import math

import numpy as np
import pytest
from helpers import close
from searching import assert_resumes_alike, cabinet, front_of, searched

import designer
from designer.results import findings

TYPES = {
    "plain": {"q": 1e-2, "cost": 25, "mass": 3, "cpu": 10},
    "rugged": {"q": 1e-3, "cost": 40, "mass": 2, "cpu": 12},
}
SHAPES = [  # the applications of each function, and how many of them it needs
    [((0,), 1), ((1, 2), 1), ((3, 4), 1)],
    [((0, 1, 2), 2), ((3, 4), 2)],
    [((0, 1), 2), ((1, 2), 1), ((3,), 1), ((4,), 1)],
]


class RandomCabinet:
    """Five applications on four modules, written in the ways that a study can, and solved by trying everything."""

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.types = [str(each) for each in random.choice(list(TYPES), 4)]
        self.open_types = seed % 4 == 1
        self.demand = random.integers(2, 8, 5).tolist()
        self.offered = [sorted(random.permutation(4)[: random.choice([1, 2, 4, 4, 4])].tolist()) for _ in range(5)]
        self.offered[0] = self.offered[1] = [0, 1, 2, 3]
        self.functions = SHAPES[seed % 3]
        self.apart = [group for group, need in self.functions if need < len(group) and random.random() < 0.5]
        self.budgets = [
            float(random.choice([1, 1.5e-2, 1.5e-3, 5e-5][: 3 + (need < len(g))])) for g, need in self.functions
        ]
        self.mass = int(random.choice([7, 9, 99]))
        self.overall = float(random.choice([1, 1, 4e-3]))
        self.named = seed % 5 == 2  # The first function needs module 3 too.
        self.squeezed = seed % 4 == 3  # A parameter shrinks every demand, at a price.

    def study(self):
        parameters = {f"t{i}": {"choices": TYPES} for i in range(4 * self.open_types)}
        parameters |= {"squeeze": {"integers": [0, 1]}} if self.squeezed else {}
        squeeze = "squeeze" if self.squeezed else "0"
        kinds = [
            {key: f"t{i}.{key}" for key in TYPES[t]} if self.open_types else TYPES[t] for i, t in enumerate(self.types)
        ]
        systems = {
            f"f{i}": f"at_least({need}, {', '.join(f'a{a}' for a in group)})" + " and m3" * (self.named and not i)
            for i, (group, need) in enumerate(self.functions)
        }
        model = {
            "kind": "blocks",
            "components": {
                f"m{i}": {"probability": k["q"], "cost": k["cost"], "mass": k["mass"], "capacity": {"cpu": k["cpu"]}}
                for i, k in enumerate(kinds)
            },
            "applications": {
                f"a{i}": {"host": [f"m{h}" for h in hosts], "demand": {"cpu": f"{cpu} - {squeeze}"}}
                for i, (hosts, cpu) in enumerate(zip(self.offered, self.demand))
            },
            "apart": [[f"a{a}" for a in group] for group in self.apart],
            "systems": systems | {"all": " and ".join(systems)},
        }
        budgets = {f"b{i}": f"m.f{i}.unreliability <= {budget}" for i, budget in enumerate(self.budgets)}
        return {
            "parameters": parameters,
            "values": {"price": f"2 * m.cost + 7 * {squeeze}"},
            "models": {"m": model},
            "objectives": {"price": {"minimize": "price"}},
            "constraints": budgets | {"light": f"m.mass <= {self.mass}", "safe": f"m.unreliability <= {self.overall}"},
        }

    def least_price(self):
        least, states = math.inf, np.array(list(itertools.product([0, 1], repeat=4)))
        for types in itertools.product(TYPES, repeat=4) if self.open_types else [self.types]:
            kinds = [TYPES[each] for each in types]
            chances = np.where(states, *np.array([[1 - k["q"], k["q"]] for k in kinds]).T).prod(axis=1)
            for on, squeeze in itertools.product(itertools.product(*self.offered), range(1 + self.squeezed)):
                fitted = {*on, *[3] * self.named}
                price = 2 * sum(kinds[h]["cost"] for h in fitted) + 7 * squeeze
                if price >= least or sum(kinds[h]["mass"] for h in fitted) > self.mass:
                    continue
                if any(sum(d - squeeze for d, at in zip(self.demand, on) if at == h) > kinds[h]["cpu"] for h in fitted):
                    continue
                fails = [states[:, [on[a] for a in group]].sum(axis=1) < need for group, need in self.functions]
                fails[0] |= self.named & (states[:, 3] == 0)
                limits = zip([*fails, np.any(fails, axis=0)], [*self.budgets, self.overall])
                parted = all(len({on[a] for a in group}) == len(group) for group in self.apart)
                least = price if parted and all(chances @ fail <= limit for fail, limit in limits) else least
        return least


@pytest.mark.parametrize("seed", range(30))
def test_small_placements_agree_with_brute_force(seed):
    case = RandomCabinet(seed)
    ledger, least = searched(case.study(), 1, 3000), case.least_price()
    placed = [design for design in range(ledger.size) if ledger.origin(design)[0].phase in ("anchor", "place")]
    assert min(ledger.values[placed, 0][ledger.feasible[placed]], default=math.inf) == least
    assert ledger.status in ("proved", "exact")
    assert bool(findings.short(ledger)) if least == math.inf else findings.bound(ledger)["bound"] == close(least)


def test_the_whole_program_finds_what_annealing_misses(monkeypatch):
    monkeypatch.setattr("designer.search.placement.annealing.Annealing.pack", lambda *_: None)
    ledger = searched(cabinet([6, 6, 6, 6, 6, 3, 3, 3, 2, 2], [(1e-4, 25, 10)] * 4 + [(1e-4, 41, 13)] * 3))
    # The totals would fit in less, but no two of the sixes share a small module.
    assert (ledger.status, findings.sentences(ledger)) == ("proved", ["Least cost 132, proved."])


def test_a_cabinet_of_real_size_is_proved_in_a_few_evaluations():
    random = np.random.default_rng(0)
    cuts = np.sort([random.permutation(49)[:4] * 2 + 2 for _ in range(12)])
    demands = random.permutation(np.diff(cuts, prepend=0, append=100).ravel())  # They fill 12 modules to 99%.
    results = designer.load(cabinet(demands.tolist(), [(1e-4, 25, 101)] * 16)).run()
    assert (results.front.cost[0], results.status, results.exact) == (300, "proved", False)
    assert results._run.evaluations < 10


def test_a_bound_that_is_not_met_is_reported_as_a_gap():
    study = cabinet(
        [5] * 12, [(1e-2, 25, 20)] * 4 + [(1e-4, 40, 20)] * 4, constraints={"safe": "m.unreliability <= 1e-3"}
    )
    ledger = searched(study, 2, 100)
    assert findings.bound(ledger) == {"objective": "cost", "bound": 75, "best": 120, "gap": 0.375, "proved": False}
    assert "No design can be below 75: a gap of 38%" in findings.sentences(ledger)[0] and ledger.status != "proved"


@pytest.mark.parametrize("more", [{"recheck": {"room": 20}}, {"parameters": {"margin": {"range": [0, 5]}}}])
def test_nothing_is_proved_where_the_program_saw_only_part_of_the_study(more):
    values = {"room": 10} | ({} if "parameters" in more else {"margin": 0})
    ledger = searched(cabinet([5] * 12, [(1e-4, 25, "room + margin")] * 8, values=values, **more), 10, 60)
    assert len(ledger.best) and findings.bound(ledger) is None


def test_hosts_that_a_constraint_names_are_told_apart():
    pinned = {"there": "a0_host == 'm5'", "beside": "a1_host == a2_host"}
    ledger = searched(cabinet([5, 4, 4, 2, 5, 6, 4], [(1e-4, 25, 10)] * 6, constraints=pinned), 2, 200)
    chosen = ledger.parameters(ledger.front()[0])
    assert (ledger.status, front_of(ledger)[0, 0], chosen["a0_host"]) == ("proved", 75, "m5")


def test_the_front_gathers_single_points_of_failure_on_few_modules():
    pairs = [(f"a{i}", f"a{i + 1}") for i in range(8, 20, 2)]
    logic = " and ".join([*(f"a{i}" for i in range(8)), *(f"({a} or {b})" for a, b in pairs)])
    study = cabinet(
        [7, 3, 6, 4, 5, 5, 8, 2] + [3] * 12, [(1e-4, 25, 20)] * 5 + [(1e-6, 40, 20)] * 3, pairs, {"all": logic}
    )
    study["objectives"]["unreliability"] = {"minimize": "m.unreliability"}
    ledger = searched(study, 2, 60)
    # The eight fill two modules exactly. Two more hold the pairs, and fail only together.
    assert front_of(ledger)[:3] == close(np.array([[100, 2e-4], [115, 1.01e-4], [130, 2.01e-6]]), 1e-3)
    assert findings.sentences(ledger) == ["Least cost 100, proved."]


def test_a_resumed_placement_ends_as_an_unbroken_one():
    budgets = {"one": "m.f.unreliability <= 2e-5", "all": "m.unreliability <= 1.5e-4"}
    logic = {"f": "a0 or a1", "all": "f and " + " and ".join(f"a{i}" for i in range(2, 8))}
    study = cabinet([4] * 8, [(1e-4, 25, 12)] * 3 + [(1e-5, 40, 12)] * 3, (), logic, constraints=budgets)
    assert_resumes_alike(study, 4, 30, every=5)
