import pytest
from helpers import close

from designer.language.readers.spelt_units import amount_unit, in_hours, meaning

KNOWN = {
    ("rate", 1): "per FH; /FH; 1/h; 1/hr; h^-1; h-1; h⁻¹; failures per flight hour; f/h; per operating hour",
    ("rate", 1e-6): "FPMH; per million hours; failures/10^6 h; per 10⁶ hrs; per 1e6 h; 1e-6/h; ×10⁻⁶/h; 10-6/h; "
    "E-6/FH; f/Mh; ppm/h; per 1,000,000 hours; x 10^-6 per hour",
    ("rate", 1e-9): "FIT; fits; per billion hours; 1e-9/h; ppm/1000 h",
    ("rate", 1e-5): "%/1000 h; % per 1000 hours; %/kh",
    ("rate", 1e-3): "per 1000 FH",
    ("rate", 1 / 8760): "per year; 1/a; /yr; per annum; y-1",
    ("time", 1): "FH; hrs; flight hours",
    ("time", 1000): "1000 h; kh; 10^3 FH",
    ("time", 730): "months",
    ("time", 168): "weeks",
    ("share", 1): "-; 0-1; per demand; 1/demand",
    ("share", 1e-3): "‰; per mille; permille; per 1000 demands; x10^-3",
    ("share", 1e-6): "ppm; PPM; per million; 1e-6",
}


@pytest.mark.parametrize(("kind", "size"), KNOWN)
def test_each_way_to_spell_a_unit(kind, size):
    for text in KNOWN[kind, size].split("; "):
        assert meaning(text) and (meaning(text).kind, in_hours(meaning(text))) == (kind, close(size)), text


def test_what_is_unknown_or_has_two_readings_means_nothing():
    texts = "per 10E6 h; 10E-6/h; per 106 hours; x10^6; x10^6/h; per 10^-6 h; per flight; per cycle; m; /h/h; kg; 5 h"
    assert [text for text in texts.split("; ") if meaning(text)] == []


def test_masses_and_prices():
    found = [amount_unit(text) for text in ("lbs", "Kg", "grams", "k€", "$/unit", "furlongs")]
    assert found == [("kg", 0.45359237), ("kg", 1), ("kg", 1e-3), ("EUR", 1e3), ("USD", 1), ("furlongs", 1)]
