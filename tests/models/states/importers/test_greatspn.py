import math
from pathlib import Path
from xml.sax.saxutils import quoteattr

import pytest
from helpers import ROOT, close, outputs, refusal, write

DATA = ROOT / "tests" / "data"


def test_greatspn_servers_constants_and_guards():
    found = outputs(
        {"kind": "petri", "net": DATA / "crew.pnpro", "constants": {"N": "n"}, "measures": {"all": "up == 3"}},
        values={"n": 3},
    )
    ratio = 0.75 * 0.01 / 0.5
    assert found["all"] == close(1 / (1 + 3 * ratio + 3 * ratio**2 + 1.5 * ratio**3))
    assert "`constants`" in refusal({"kind": "petri", "net": DATA / "crew.pnpro"})
    write(Path("n.pnpro"), (DATA / "crew.pnpro").read_text().replace('"EXP" delay="mu"', '"GEN" delay="I[1]"'))
    assert "n.pnpro:14: 'mended' has the type GEN" in refusal(
        {"kind": "petri", "net": "n.pnpro", "constants": {"N": 1}}
    )


def net(transition='nservers="1"', arc='kind="INPUT"', tokens="7"):
    """At time 0, `rate` is that of the transition t, which takes from the place p."""
    text = f"""<project><gspn name="n"><nodes>
        <constant name="N" consttype="INTEGER" value="7 / 2"/><constant name="r" consttype="REAL" value="7 / 2"/>
        <place name="p" marking={quoteattr(tokens)}/><transition name="t" type="EXP" {transition}/>
        </nodes><edges><arc tail="p" head="t" {arc}/></edges></gspn></project>"""
    measures = {"rate": "throughput(t)", "tokens": "p"}
    return {"kind": "petri", "net": write(Path("n.pnpro"), text), "time": 0, "measures": measures}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 / 2", 0.5),
        ("r + N", 6.5),
        ("Fract[1, 4] + Pow[2, -1]", 0.75),
        ("10 + Mod[-#p, 4] + Mod[5.5, 2]", 8.5),
        ("10 + Round[-2.5] + Round[#p / 2.0] + Ceil[0.1] + Floor[#p / 2]", 16),
        ("Binomial[#p, 2] + Factorial[#p] + Binomial[4, 2]", 5067),
        ("Abs[1 - #p] + Min[#p, 2] + Max[#p, 2.5]", 15),
        (
            "Sin[#p] + Cos[1] + Tan[1] + Asin[0.5] + Acos[0.5] + Atan[#p]",
            math.sin(7) + math.cos(1) + math.tan(1) + math.pi / 2 + math.atan(7),
        ),
        ("Exp[1] * Sqrt[#p + 2]", 3 * math.e),
        ("when #p > 9: 1; when #p = 7 & ~(#p <> 7): 2; ever 3;", 2),
        ("2 * (when #p /= 7 or #p < 0: 1; ever 3;)", 6),
        ("If[#p / 2 == 3, 1, 2] + If[#p / 2 == 3.0, 10, 20]", 21),
        ("If[#p > 9 -> False, 1, 2] + If[#p > 0 -> False, 10, 20] + If[#p > 9 <-> False, 100, 200]", 121),
        ("If[!#p == 0 && (False || True), 1, 2]", 1),
    ],
)
def test_real_expressions(text, value):
    assert outputs(net(f'nservers="1" delay={quoteattr(text)}'))["rate"] == close(value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("5 / 2 * 2", 4),
        ("9 + (-5) / 2", 7),
        ("Fract[9, 2]", 4),
        ("N * 3 / 2", 4),
        ("Ceil[5 / 2]", 3),
        ("1 + Pow[2, -1]", 1),
    ],
)
def test_whole_expressions(text, value):
    assert outputs(net(tokens=text))["tokens"] == value


@pytest.mark.parametrize(
    ("transition", "arc", "rate"),
    [
        ('delay="2"', 'kind="INPUT"', 14),
        ('delay="r" nservers="N"', 'kind="INPUT"', 10.5),
        ('delay="2"', 'type="INPUT" multiplicity="2"', 6),
        ('delay="2"', 'kind="INPUT_OR_OUTPUT" mult="#p / 2"', 4),
        ('delay="2"', 'kind="INPUT" mult="If[#p > 0, 0, 1]"', 2),
        ('delay="2" nservers="5"', 'kind="INHIBITOR" mult="8"', 2),
        ('delay="0.5 * #p"', 'kind="INPUT"', 3.5),
    ],
)
def test_servers_and_arcs(transition, arc, rate):
    assert outputs(net(transition, arc))["rate"] == close(rate)


@pytest.mark.parametrize(
    ("transition", "rate", "words"),
    [
        ('delay="2 * r"', 7, "has one server"),
        ('delay="#p" nservers="3"', 7, "has one server"),
        ('delay="#p / 2"', 3.5, "remainder is kept"),
    ],
)
def test_what_may_surprise_is_said(transition, rate, words):
    with pytest.warns(UserWarning, match=words):
        assert outputs(net(transition))["rate"] == close(rate)


def test_a_constant_that_the_net_never_reads():
    with pytest.warns(UserWarning, match="never reads 'r'"):
        outputs(net() | {"constants": {"r": 2}})


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("FromList[1]", "'FromList' is not supported"),
        ("Mod[1]", "2 argument"),
        ("when #p > 1: 2", "ends too early"),
        ("#q", "'q' is no place"),
        ("(" * 2000, "nested too deeply"),
        ("Mod[" * 12 + "#p" + ", 2]" * 12, "too large"),
    ],
)
def test_bad_expressions(text, words):
    assert words in refusal(net(f"delay={quoteattr(text)}"))
