"""How Mars is turned in EME2000, and its nominal air."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from trajrecon.world.body import BODIES
from trajrecon.world.mars_atmosphere import mars_atmosphere
from trajrecon.world.sky import mars_from_eme2000
from trajrecon.world.time_scales import Epoch

MARS = BODIES["mars"]


def test_the_pole_and_the_meridian_are_the_iaus_at_j2000():
    meridian, _, pole = mars_from_eme2000(Epoch.parse("2000-01-01T12:00:00 TT"))
    node = np.cross([0, 0, 1], pole) / np.hypot(*pole[:2])
    assert np.degrees([np.arctan2(pole[1], pole[0]), np.arcsin(pole[2])]) == pytest.approx([317.68143 - 360, 52.8865])
    assert np.degrees(np.arctan2(np.cross(node, meridian) @ pole, node @ meridian)) == pytest.approx(176.630)


def test_a_later_epoch_is_the_same_planet_turned_at_its_rate():
    early, late = (mars_from_eme2000(Epoch.parse(f"2021-02-18T{hour}:00:00Z")) for hour in (10, 20))
    assert_allclose(MARS.inertial_from_fixed(np.array(36000.0)) @ late, early, atol=1e-7)


def test_the_air_bears_its_own_weight():
    height = np.arange(-9e3, 200e3, 500.0)
    below, air, above = (mars_atmosphere(height + rise) for rise in (-100, 0, 100))
    assert_allclose((below.pressure - above.pressure) / 200, air.density * MARS.gm / (3389.5e3 + height) ** 2, 3e-3)
    surface = MARS.air.at(np.zeros(3))
    assert surface[:4] == pytest.approx((636, 214, 0.01555, 233), rel=2e-3)
