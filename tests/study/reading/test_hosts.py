import pytest
from searching import cabinet, front_of, searched, space_of

import designer
from designer.study.problem import Problem
from designer.study.reading.source import Source


def choices(study):
    return {axis.name: axis.choices for axis in space_of(study).axes}


def hosted(*hosts, **sections):
    study = cabinet([1] * len(hosts), [(1e-4, 1, 10)] * 3, **sections)
    for application, host in zip(study["models"]["m"]["applications"].values(), hosts):
        application["host"] = host
    return study


@pytest.mark.filterwarnings("ignore:.*limits nothing")
def test_any_and_lists_become_parameters():
    study = hosted("any", ["m2", "m0"], "m1; m2", "m1", "Any")
    study["models"]["m"]["components"] |= {"switch": {"rate": 0, "capacity": {"ports": 8}}, "pump": {"rate": 0}}
    every = ["m0", "m1", "m2"]
    assert choices(study) == {"a0_host": every, "a1_host": ["m2", "m0"], "a2_host": ["m1", "m2"], "a4_host": every}
    assert designer.load(study).evaluate({"a0_host": "m1", "a1_host": "m0"}).outputs["m.cost"] == 2


def test_no_name_is_taken_from_the_study():
    study = hosted("any", ["m0", "m1"], parameters={"any": {"choices": ["m2"]}}, values={"a1_host": 3})
    assert choices(study) == {"any": ["m2"], "m_a1_host": ["m0", "m1"]}


@pytest.mark.parametrize(
    "host, words", [(["m0", "n1"], "'n1' is no host"), ("m0, m7", "'m7' is no host"), ([], "empty")]
)
def test_a_bad_list_is_refused_at_its_place(host, words):
    with pytest.raises(designer.StudyError, match=rf"applications\.a0\.host.*{words}"):
        designer.load(hosted(host))


def lanes(copies, **parameters):
    module = {"cost": 1, "capacity": {"slots": 2}, "failures": {"omission": {"rate": 1e-4}}}
    law = {"input": "one", "host": "any", "demand": {"slots": 1}}
    model = {
        "kind": "dynamic",
        "time": 1,
        "sample_rate": 10,
        "window": 2,
        "inject_at": 1,
        "depth": 3,
        "hosts": dict.fromkeys(["left", "middle", "right"], module),
        "blocks": {
            "one": {"kind": "step", "amplitude": 1},
            "lane": {"copies": copies, "blocks": {"law": law}, "output": "law"},
        },
        "requirements": {"alive": {"signal": "max(lane)", "metric": "minimum", "limit": 0.5}},
    }
    objectives = {"cost": {"minimize": "m.cost"}, "unreliability": {"minimize": "m.unreliability"}}
    return {"parameters": parameters, "models": {"m": model}, "objectives": objectives}


def test_each_copy_in_a_dynamic_model_gets_a_host_of_its_own():
    study = lanes("n", n={"integers": [1, 3], "default": 2})
    assert list(choices(study)) == ["n", "lane1_law_host", "lane2_law_host", "lane3_law_host"]
    assert front_of(searched(study))[:, 1] == pytest.approx([1e-4, 1e-8, 1e-12], rel=1e-3, abs=0)


def test_copies_that_cannot_be_counted_are_refused():
    with pytest.raises(designer.StudyError, match="each copy gets a host of its own"):
        designer.load(lanes("round(x)", x={"range": [1, 3], "default": 2}))


@pytest.mark.parametrize(
    ("sections", "settings", "count"),
    [
        ({"values": {"n": 2}}, {"n": 3}, 3),
        ({"values": {"n": 2}}, {"n": 1}, 2),
        ({"values": {"n": "3 if way == 'wide' else 2", "way": "'narrow'"}}, {"way": "wide"}, 3),
        ({"values": {"most": 2}, "parameters": {"n": {"integers": [1, "most"]}}}, {"most": 3}, 3),
        ({"parameters": {"n": {"integers": [1, 2]}}}, {"n": 3}, 3),
    ],
)
def test_copies_that_a_setting_adds_get_hosts_of_their_own(sections, settings, count):
    names = Problem(Source.of(lanes("n") | sections, settings)).parameters
    assert [name for name in names if name != "n"] == [f"lane{copy + 1}_law_host" for copy in range(count)]
