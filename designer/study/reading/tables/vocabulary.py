"""The headers that parts lists, FMEAs and lists of applications usually have, as patterns over lower-case words."""

import functools
import re
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from designer.language.expression import Rule
from designer.language.readers.spelt_units import is_amount_unit, meaning, seems_a_unit

_EACH = r"(unit |piece |item |part |component )?{}( each| ea| per (unit|piece|item|part))?"
_LAMBDA = r"(λ|lambda)( ?p)?"
_RATE = rf"((predicted )?(failure |fail |fault )?rates?( {_LAMBDA})?|{_LAMBDA}|fr|failures)"
_MODE = r"(failure |fault )?mode"
_SHARE = r"(ratio|distribution|dist|share|fraction|percent(age)?|apportionment|proportion|split|α|alpha)"
_OF_THE_RATE = r"of (failures|(failure )?rate)"
_MASS, _COST = r"(weight|mass|wt)", r"(price|cost)"
_NUMBERED = r"( (no|nr|number|id|name|tag|ref))?"

# In the order in which they are taken to name the rows.
NAMES = rf"(component|part|item|lru|equipment|module|unit|device|element|assembly){_NUMBERED}|item function"
APPLICATION_NAMES = rf"(application|app|partition|software|task|process|item){_NUMBERED}"
IDENTIFIERS = r"no|nr|id|ref|reference|tag|line|row|pos|position|p ?n|(ref(erence)? ?)?des(ignator)?|(fm|fmea|mode) id"

COMPONENT_FIELDS = {
    "rate": _EACH.format(_RATE),
    "mtbf": r"mtbf|mttf|mean time (between failures?|to failure)",
    "probability": r"(failure )?prob(ability)?( of failure)?|pfd",
    "quantity": r"(quantity|qty)( (per )?(aircraft|ship ?set|system|assembly|assy))?|qpa|number (off|of units)",
    "mass": _EACH.format(_MASS),
    "cost": _EACH.format(_COST),
    "power": _EACH.format(r"power( consumption| draw)?"),
    "inspected": r"(inspection|proof test|test|check) (interval|period)|inspected every|inspection|proof test",
    "detected": r"diagnostic coverage|dc|detected (share|fraction)|detection coverage",
    "latent": r"(latent|hidden|dormant)( failure)?( y n)?",
    "evident": r"(evident|annunciated|detectable|revealed)( y n)?",
    "repair": r"mttr|(mean )?repair time|mean time to (repair|restore)",
    "error_factor": r"ef",
    "common_cause": r"ccf|(common cause|ccf|beta|β) (factor|share|fraction)",
    "mode": rf"(potential )?{_MODE}s?( name| description)?",
    "share": rf"({_MODE} |failure |fm )?{_SHARE}( α| alpha| {_OF_THE_RATE})?|{_MODE} (probability|weight)|fm[dr]",
    "mode_rate": rf"{_MODE} (failure )?(rate|λ|lambda)|(λ|lambda) ?(m|mode)|(failure )?rate (of|per) (the )?mode",
}
APPLICATION_FIELDS = {
    "host": r"hosts?|(allowed|possible|candidate) (hosts|modules)|modules?|runs on|hosted on|allocated to|processor",
    "apart": r"apart( from| group)?|segregat(ion|ed)( group| from)?",
}
RESOURCES = r"(cpu|memory|ram|rom|flash|nvm|bandwidth|io|i o)( load| usage| use| utili[sz]ation)?"
# A line's total over its quantity, by the field of which it is a multiple.
LINE_TOTALS = {
    field: rf"(total|extended|ext|line) {words}|{words} (total|sum)|(n|qty) ?(x )?{words}"
    for field, words in (("rate", _RATE), ("mass", _MASS), ("cost", _COST), ("power", "power"))
}
# Too vague to be taken, but the likeliest field is worth naming.
HINTS = {"inspected": r".*\b(exposure|latency|interval)\b.*", "common_cause": r"beta|β"}
# The factors of a criticality analysis, which conditions and `time` replace.
NOT_APPLIED = r".*effect probability.*|(operating|mission) time( t)?"
FOR_THE_READER = (
    r"note.*|.*\b(description|desc|effects?|causes?|comments?|remarks?|severity|criticality|provisions?|actions?)\b.*|"
    r"functions?|suppliers?|vendor|manufacturer|mfr|source|data source|location|zone|(sub ?)?system|type|category|"
    r"class(ification)?|(mission |flight )?phase|detection( method| means)?|(method|means) of detection|occurrence|rpn|"
    r"mitigations?|dal|rev(ision)?|date|status|owner|ata( chapter)?|material|drawing|uom|nomenclature|designation"
)
_SYMBOL_OR_EACH = re.compile(rf"{_LAMBDA}|λm|α|alpha|β|each|ea|per (unit|piece|item|part)|unit|pcs?|s", re.IGNORECASE)
_NO_UNIT = re.compile(rf"{_SHARE}|probability|demands?|-|1", re.IGNORECASE)
_BRACKETS = re.compile(r"\(((?:[^()]|\([^()]*\))*)\)|\[([^\[\]]*)\]")


def words_of(text: str) -> str:
    return " ".join(re.sub(r"[\W_]+", " ", text.lower()).split())


def readings(title: str) -> Iterator[tuple[str, str]]:
    """The ways to split a header into its words and its unit, the likeliest first."""
    bracketed = [(first or second).strip() for first, second in _BRACKETS.findall(title)]
    rest = " ".join(_BRACKETS.sub(" ", title).split())
    # (s) after a word makes its plural, but alone it is seconds.
    stated = [
        text for text in bracketed if not _SYMBOL_OR_EACH.fullmatch(text) or f" ({text})" in title and text == "s"
    ]
    rest, stated = (rest[1:], [*stated, "%"]) if rest.startswith("% ") else (rest, stated)
    stated += ["s"] * ("[s]" in title)
    splits = [
        (words_of(rest[: found.start()]), rest[found.end() :].replace("_", " "))
        for found in re.finditer(r"[\s,_]+(?:in )?|(?=[/%‰$€£])|^", rest)
    ]
    splits = [
        (words, unit) for words, unit in splits if not (_SYMBOL_OR_EACH.fullmatch(unit) or _NO_UNIT.fullmatch(unit))
    ]
    known = [(words, unit) for words, unit in splits if meaning(unit) or is_amount_unit(unit)]
    unknown = [(words, unit) for words, unit in splits if words and seems_a_unit(unit) and (words, unit) not in known]
    # Where a scale stands before a known unit, as in "x10^6 /h", the known part alone would drop it.
    whole = [(words, unit) for words, unit in known if not re.search(r"\d|thousand|million|billion", words[-12:])]
    for words, unit in dict.fromkeys([*whole, *unknown, *known]):
        yield words, " ".join([unit, *stated]).strip()
    yield words_of(rest), " ".join(stated)


@dataclass(frozen=True)
class Vocabulary:
    """`rules` has each field's rule, or None for text. `nested` is the field that holds resources."""

    rules: Mapping[str, Rule | None]
    patterns: Mapping[str, str]
    names: str
    nested: str

    def field_of(self, title: str) -> tuple[str, str] | None:
        """The field that a header stands for, and its unit."""
        for words, unit in readings(title):
            if unit == "%" and "share" in self.rules and re.fullmatch(rf"({_MODE}|{_OF_THE_RATE})?", words):
                return "share", unit
            if (field := words.replace(" ", "_")) in self.rules:
                return field, unit
            if found := re.fullmatch(rf"{self.nested} (.+)|(.+) {self.nested}", words):
                return f"{self.nested}_{(found[1] or found[2]).replace(' ', '_')}", unit
            for field, pattern in self.patterns.items():
                if re.fullmatch(pattern, words):
                    return field, unit
            if not words and "rate" in self.rules and (stated := meaning(unit)) and stated.kind == "rate":
                return "rate", unit
        return None

    def is_known(self, title: str) -> bool:
        words = words_of(_BRACKETS.sub(" ", title))
        others = rf"name|{self.names}|{self.nested}|{RESOURCES}"
        return bool(re.fullmatch(others, words) or (words and not meaning(title) and self.field_of(title)))

    def rule_of(self, field: str) -> Rule | None:
        return Rule(low=0, unit="none") if field.startswith(f"{self.nested}_") else self.rules[field]


def _rule_within(annotation: Any) -> Rule | None:
    if isinstance(annotation, Rule):
        return annotation
    return next(filter(None, map(_rule_within, typing.get_args(annotation))), None)


def _rules_of(spec: Any, prefix: str = "") -> dict[str, Rule | None]:
    return {
        prefix + name: next(filter(None, map(_rule_within, [field.annotation, *field.metadata])), None)
        for name, field in spec.model_fields.items()
        if name not in ("weibull", "capacity", "failures", "demand")
    }


@functools.cache
def of_components() -> Vocabulary:
    """Every plain field of a component is a column."""
    from designer.models.blocks.schema import Component
    from designer.models.lifetimes import Weibull

    rules = _rules_of(Component) | _rules_of(Weibull, "weibull_")
    rules |= {"quantity": rules["copies"], "mode": None, "share": rules["coverage"], "mode_rate": rules["rate"]}
    rules |= dict.fromkeys(("latent", "evident"), rules["coverage"])

    return Vocabulary(rules, COMPONENT_FIELDS, NAMES, "capacity")


@functools.cache
def of_applications() -> Vocabulary:
    from designer.models.blocks.schema import Application

    return Vocabulary(_rules_of(Application) | {"apart": None}, APPLICATION_FIELDS, APPLICATION_NAMES, "demand")
