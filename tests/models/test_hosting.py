from searching import cabinet

import designer
from designer.language.expression import Expression
from designer.models.hosting import Capacities

ONE = Expression(1)


def test_a_host_without_a_limit_that_others_have_is_named():
    capacities = Capacities({"left": {"cpu": ONE}, "right": {"cpu": ONE, "ram": ONE}, "bare": {}}, [])
    assert capacities.unlimited([("a", "right", {"cpu": ONE, "ram": ONE}), ("b", "bare", {})]) == ()
    (warning,) = capacities.unlimited([("a", "left", {"cpu": ONE, "ram": ONE})])
    assert "'left' has no capacity for 'ram'" in warning


def test_the_modules_are_drawn_with_their_applications_and_loads():
    model = designer.load(cabinet([3, 4, 2], [(1e-4, 1, 10), (1e-4, 1, 8)]))._problem
    (drawn,) = [each for each in model.evaluator.explain({})["m"] if each.title == "Modules"]
    assert [(host.name, host.applications, host.loads) for host in drawn.hosts] == [
        ("m0", ["a0", "a2"], [("cpu", 5, 10)]),
        ("m1", ["a1"], [("cpu", 4, 8)]),
    ]
