import warnings
from pathlib import Path

import pytest
from helpers import write
from tabled import pump

import designer

GRADES = {"x": {"choices": {"1": {"size": "big"}, "2": {"size": "small"}}, "default": 1}}


def warned(study, settings=None):
    with warnings.catch_warnings(record=True, action="always") as caught:
        designer.load(study, settings)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"objectives": {"r": {"minimize": "m.reliability"}}}, "Is `maximize` meant"),
        ({"objectives": {"r": {"maximize": "q"}}, "values": {"q": "m.unreliability"}}, "Is `minimize` meant"),
        ({"constraints": {"r": "m.unreliability >= 1e-9"}}, "other way round"),
        ({"constraints": {"r": "0.999 >= m.reliability"}}, "other way round"),
        ({"constraints": {"r": "m.unreliability <= 1e9"}}, "every design"),
        ({"constraints": {"r": "m.unreliability <= q"}, "values": {"q": "1e-9 /h"}}, "divide the probability"),
        ({"values": {"q": "1 - m.reliability"}}, "Write m.unreliability"),
        ({"parameters": GRADES}, "nothing reads 'x'"),
        ({"parameters": GRADES, "values": {"y": "x == 2"}}, "never equals a number"),
        ({"parameters": GRADES, "values": {"y": "x.size == 'bigg'"}}, "Did you mean 'big'"),
        ({"values": {"x": "'hot'", "y": "x == 'Hot'"}}, "Did you mean 'hot'"),
        ({"values": {"x": "'hot'", "y": "x == 'cold'"}}, None),
        ({"constraints": {"r": "m.unreliability <= 1e-3", "s": "m.frequency <= 1e-4 /h"}}, None),
        ({"objectives": {"r": {"maximize": "m.reliability"}}, "constraints": {"r": "m.reliability >= 0.9"}}, None),
    ],
)
def test_what_is_hardly_meant_gets_one_warning(sections, words):
    assert [words in text for text in warned({"models": {"m": pump(rate=1e-5)}, **sections})] == [True] * bool(words)


def test_a_setting_that_nothing_reads():
    study = {"models": {"m": pump(rate="used")}, "values": {"used": 1e-5, "spare": 1e-5}}
    study["values"] |= {"most": 3, "effort": 10}
    study |= {"parameters": {"n": {"integers": [1, "most"]}}, "search": {"trials": "effort"}}
    study["objectives"] = {"n": {"minimize": "n"}}
    assert [text[:11] for text in warned(study, {"used": 2e-5, "spare": 2e-5, "most": 2, "effort": 5})] == [
        "--set spare"
    ]


def test_ten_times_a_power_of_ten():
    text = "values:\n  a: 10e-3  # not 10e-9\n  b: 2.10e-9 + 110e-9\n  c: 2 * 10E-09\n"
    assert warned(write(Path("s.yaml"), text)) == ["s.yaml:4: 10E-09 is 1e-8. Write that, or 1e-9 if that is meant."]
