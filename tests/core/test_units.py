import math

import pint
import pytest
from pydantic import ValidationError

from trajrecon.core.errors import InputError
from trajrecon.core.units import SYMBOLS, to_si, to_si_each
from trajrecon.core.windows import Window


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("60 ft", "m", 18.288),
        ("0.05 deg/sqrt(h)", "rad/sqrt(s)", math.radians(0.05) / 60),
        ("300 ug", "m/s^2", 2.941995e-3),
        ("300 µg/√Hz", "m/s/sqrt(s)", 2.941995e-3),
        ("2e-9 rad/s/(m/s^2)^2", "rad s^3/m^2", 2e-9),
        ("1 deg/h/g", "rad*s/m", math.radians(1) / 3600 / 9.80665),
        ("-1.5km", "m", -1500),
        ("32 ft/s²", "m/s^2", 9.7536),
        ("10 knots", "m/s", 18520 / 3600),
        ("60 rpm", "rad/s", 2 * math.pi),
        ("2 1/s", "Hz", 2),
        ("50 ppm", "1", 5e-5),
        ("1e-5", "1", 1e-5),
        (0, "m", 0),
    ],
)
def test_quantities(text, unit, value):
    assert to_si(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        (5, "m", "has no unit"),
        (0.1, "rad", "has no unit"),
        ("5 s", "m", "wrong kind of unit"),
        ("5 Hz", "rad/s", "wrong kind of unit"),
        ("1 deg/h", "rad/sqrt(s)", "wrong kind of unit"),
        ("5 kg", "m/s^2", "wrong kind of unit"),
        ("5 nm", "m", "ambiguous"),
        ("5 meeters", "m", "not a known unit"),
        ("5 degC", "K", "not a known unit"),
        ("1,5 m", "m", "decimal point"),
        ("1 000 m", "m", "decimal point"),
        ("5 m/(s", "m/s", "cannot read the unit"),
        ("1e999 m", "m", "too large"),
        ("nan m", "m", "expected a number"),
        (True, "1", "expected a number"),
    ],
)
def test_refusals(text, unit, message):
    with pytest.raises(InputError, match=message):
        to_si(text, unit)


def test_the_table_agrees_with_pint():
    registry = pint.UnitRegistry()
    spelled = {"1": "dimensionless", "g": "g_0", "mg": "1e-3 g_0", "ug": "1e-6 g_0", "°": "degree", "ppb": "1e-3 ppm"}
    spelled |= {"dps": "degree / second", "fpm": "foot / minute"}
    spelled |= dict.fromkeys(("G", "gauss"), "100 uT") | dict.fromkeys(("mG", "mgauss", "milligauss"), "100 nT")
    for symbol, unit in SYMBOLS.items():
        theirs = registry.Quantity(spelled.get(symbol, symbol)).to_base_units()
        assert unit.factor == pytest.approx(theirs.magnitude, rel=1e-14), symbol
        assert unit.powers[:3] == tuple(dict(theirs.unit_items()).get(b, 0) for b in ("meter", "second", "radian"))


def test_one_value_stands_for_all_and_a_list_gives_each():
    assert to_si_each("1 km", "m", 3) == (1000,) * 3
    assert to_si_each(["1 m", 0, "1 ft"], "m", 3) == (1, 0, 0.3048)
    with pytest.raises(InputError, match="a list of 3"):
        to_si_each(["1 m", "2 m"], "m", 3)


@pytest.mark.parametrize("text", ["23:59:30", "073:23:59:30", "14/03/2025", "20250314T235930"])
def test_a_time_in_no_known_form_is_told_the_forms(text):
    with pytest.raises(ValidationError, match=r"as in 90 s.*whole date"):
        Window.model_validate({"end": text})


def test_sexagesimal_is_not_taken_for_a_unit():
    with pytest.raises(InputError, match="one number, with a unit like rad or deg"):
        to_si("45:30:10", "rad")
