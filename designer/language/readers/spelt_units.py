"""The units that people write in tables: FIT, per FH, failures per million hours, %/1000 h, ppm, months, lb, $."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass

from designer.language import units

_SPELT_OUT = {
    "ms": "milliseconds?",
    "s": "seconds?|secs?",
    "min": "minutes?|mins",
    "h": "hours?|hrs?",
    "d": "days?",
    "yr": "years?|yrs",
    "fit": "fits",
    "%": "percent",
}
_SYMBOLS = {unit.lower(): unit for unit in (*units.UNITS, "%")}
_HOURS_IN = {
    r"fhs?|fhrs?|(flight|flying|flt|operating|op|running) ?(h|hrs?|hours?)": 1,
    r"y|annum": 8760,
    r"wks?|weeks?": 168,
    r"mo|months?": 730,
}
_SHARES = {
    r"-|1|0 ?(-|\.\.|to) ?1|fraction|ratio|share|probability|demands?|on demand": 1.0,
    r"%|per ?cent|pct": 1e-2,
    r"‰|per ?mill?e?": 1e-3,
    r"ppm|dpmo?|dppm": 1e-6,
    r"ppb": 1e-9,
}
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9}
_WHAT_IS_COUNTED = r"\b(failures?|fails?|faults?|events?|occurrences?|f)\b"
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_POWER_OF_TEN = re.compile(
    r"[x*]? ?(?:(?:10 ?\^ ?\(?|10(?=-)|1?(?:\.0)?e)([-+]?\d{1,2})\)?|(1(?:[, ]?000)+|100))(?![\d.e]) ?"
)

KILOGRAMS = {"kg": 1.0, "g": 1e-3, "mg": 1e-6, "t": 1e3, "lb": 0.45359237, "oz": 0.45359237 / 16}
_MASSES = {"kgs": "kg", "kilogram": "kg", "gram": "g", "tonne": "t", "lbs": "lb", "lbm": "lb", "pound": "lb"}
WATTS = {"W": 1.0, "mW": 1e-3, "kW": 1e3, "MW": 1e6}
_CURRENCIES = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP", "¥": "JPY", "₹": "INR", "EURO": "EUR"}
_CODES = ("USD", "EUR", "GBP", "JPY", "INR", "CHF", "CAD", "AUD", "CNY", "SEK", "NOK", "DKK", "PLN", "BRL")
CURRENCY = "|".join(map(re.escape, (*_CODES, *_CURRENCIES)))


@dataclass(frozen=True)
class Meaning:
    """So many times a unit of expressions; or, with no `unit`, so many times a plain share."""

    scale: float
    unit: str = ""

    @property
    def kind(self) -> str:
        return "share" if not self.unit else "time" if self.unit in units.SECONDS else "rate"

    def of(self, number: float) -> float | str:
        """The number as a study would write it."""
        if self.scale != 1:
            number = float(f"{number * self.scale:.15g}")
        return f"{float(number)!r} {self.unit}" if self.unit else float(number)

    def __str__(self) -> str:
        return f"{self.scale:g} {self.unit}".strip() if self.scale != 1 else self.unit


@functools.lru_cache(maxsize=256)
def symbol(text: str) -> str:
    """A unit of expressions, or %, however it is spelt out. Other text stays."""
    spelt = re.sub(r"^(1 ?/|per |/) ?", "/", text.strip().lower())
    for unit, words in _SPELT_OUT.items():
        spelt = re.sub(rf"\b({words})$", unit, spelt)
    return _SYMBOLS.get(spelt, text.strip())


@functools.lru_cache(maxsize=256)
def meaning(text: str) -> Meaning | None:
    """None for what is no time, rate or share, and for what could be read in two ways, such as 10E6 h."""
    if symbol(text) in units.UNITS:
        return Meaning(1.0, symbol(text))
    if re.fullmatch(r"[A-Z]-1", text):  # a part's number, and not h-1
        return None
    text = _SUPERSCRIPTS.sub(lambda found: "^" + unicodedata.normalize("NFKC", found[0]), text)
    text = re.sub(r"\bM(?=h|FH)", "million ", text).lower().replace("−", "-").replace("×", "x").replace("**", "^")
    text = " ".join(re.sub(_WHAT_IS_COUNTED, " ", text).replace("_", " ").split()).removeprefix("in ")
    text = re.sub(r"\b([a-z]+) ?\^? ?-1$", r"/\1", text) if not text.endswith("e-1") else text
    if (share := _share(text)) is not None:
        return Meaning(share)
    top, *below = (side.strip(" ().") for side in re.split(r"/|\bper\b", text))
    if not below:
        size, rest = _multiple(top)
        return Meaning(size * time.scale, time.unit) if size >= 1 and (time := _time(rest)) else None
    size, rest = _multiple(below[0])
    if len(below) > 1 or size < 1 or (share := _share(top) if top else 1.0) is None:
        return None
    if rest in ("demand", "demands") or (not rest and size > 1):
        return Meaning(share / size)
    time = _time("y" if rest == "a" else rest)
    return time and Meaning(share / size / time.scale, f"/{time.unit}")


def _share(text: str) -> float | None:
    size, rest = _multiple(text)
    if size < 1 and not rest:
        return size
    return next((share for words, share in _SHARES.items() if re.fullmatch(words, text)), None)


def _multiple(text: str) -> tuple[float, str]:
    """A leading power of ten, and what follows it."""
    if found := _POWER_OF_TEN.match(text):
        size = float(f"1e{found[1]}") if found[1] else float(re.sub(r"\D", "", found[2]))
        return size, text[found.end() :]
    if text in ("kh", "khr", "khrs"):
        return 1e3, "h"
    word, _, rest = text.removeprefix("1 ").partition(" ")
    return (_MULTIPLES[word], rest) if word in _MULTIPLES else (1.0, text)


def _time(text: str) -> Meaning | None:
    if symbol(text) in units.SECONDS:
        return Meaning(1.0, symbol(text))
    return next((Meaning(hours, "h") for words, hours in _HOURS_IN.items() if re.fullmatch(words, text)), None)


def in_hours(found: Meaning) -> float:
    """One of the unit, in hours, per hour or as a share."""
    return units.Quantity(found.scale, found.unit).on("hours") if found.unit else found.scale


def amount_unit(text: str) -> tuple[str, float]:
    """What a mass, power, memory or price is measured in, and its size in that. Any other unit is its own measure."""
    text = re.sub(r"\s*(/|\bper\b)?\s*\b(ea|each|unit|pc|piece|item)\.?$", "", text.strip(), flags=re.IGNORECASE)
    mass = _MASSES.get(text.lower()) or _MASSES.get(text.lower().removesuffix("s"), text.lower())
    if mass in KILOGRAMS and text != "Mg":
        return "kg", KILOGRAMS[mass]
    if text in WATTS:
        return "W", WATTS[text]
    if re.fullmatch(r"[kKMGT]i?B", text):
        return "bytes", (1024 if "i" in text else 1000) ** ("KMGT".index(text[0].upper()) + 1)
    if found := re.fullmatch(rf"([kKM]?) ?({CURRENCY}) ?([kKM]?)", text, re.IGNORECASE):
        size = math.prod({"": 1, "k": 1e3, "m": 1e6}[each.lower()] for each in (found[1], found[3]))
        return _CURRENCIES.get(found[2].upper(), found[2].upper()), size
    return text, 1.0


def is_amount_unit(text: str) -> bool:
    return amount_unit(text)[0] in ("kg", "W", "bytes", *_CODES)


def seems_a_unit(text: str) -> bool:
    """Whether text that has no `meaning` may still be a scale or a rate, as "per 1000 cycles" is."""
    return bool(re.search(r"^per\b|^(1|f\w*)? ?/|10 ?[\^⁻⁰¹²³⁴⁵⁶⁷⁸⁹eE-]|\d[eE][-+]?\d", text))


def units_named_in(text: str) -> list[Meaning]:
    """Those that a title or a footnote speaks of, as in "All rates in FIT" or "MTBF (years)"."""
    phrases = re.findall(r"[(\[]([^()\[\]]+)[)\]]", text) + re.findall(r"\b(FITs?|FPMH|fpmh|ppm|PPM)\b", text)
    for start in re.finditer(r"\bin |\bper |: ?|= ?|^|[x×] ?(?=1)", text):
        words = text[start.start() if start[0] == "per " else start.end() :].split()[:5]
        endings = [" ".join(words[:count]).rstrip(".,;)") for count in range(len(words), 0, -1)]
        whole = endings[:1] if not start[0] else endings
        phrases += [ending for ending in whole if len(ending) > 1 and meaning(ending)][:1]
    return list(dict.fromkeys(filter(None, map(meaning, phrases))))
