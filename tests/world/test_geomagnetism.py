"""IGRF against the package ppigrf 2.2.0, which IAGA's working group keeps, and against the World Magnetic Model."""

import numpy as np
import pytest

from trajrecon.world.geomagnetism import main_field, year_of
from trajrecon.world.time_scales import Epoch


def in_nanotesla(date, latitude, longitude, height):
    place = np.array([[np.radians(latitude), np.radians(longitude), height]])
    return 1e9 * main_field(year_of(Epoch.parse(date)), place)[0]


@pytest.mark.parametrize(
    ("date", "place", "field"),
    [
        ("2012-10-10", (45.328442, -93.227271, 313), (17252.3, 169.6, 53189.9)),
        ("1969-07-16", (-33.9, 18.4, 0), (11207.5, -5008.1, -26800.6)),
        ("2027-07-02", (80, 150, 400e3), (3199.3, -834.6, 49153.0)),
        ("2003-01-01", (-12, -60, 30e3), (23482.9, -5318.8, -1798.2)),
    ],
)
def test_the_field_is_that_of_ppigrf(date, place, field):
    assert in_nanotesla(date, *place) == pytest.approx(field, abs=0.5)


def test_the_field_is_near_that_of_another_model():
    """WMM2025, by the package pygeomag 1.1.0."""
    assert in_nanotesla("2025-01-01", 0, 120, 0) == pytest.approx((39677.8, -109.6, -10580.2), abs=30)


def test_it_is_regular_at_the_pole():
    at, near = (in_nanotesla("2020-01-01", latitude, 0, 0) for latitude in (90, 89.9999))
    assert at == pytest.approx(near, abs=0.5)
