"""Against the tables of NACA Report 1135, and against Bernoulli."""

import numpy as np
import pytest

from trajrecon.world.impact_pressure import calibrated_airspeed, impact_ratio


def test_the_pitot_pressure_is_that_of_the_published_tables_on_both_sides_of_mach_one():
    static_over_pitot = {0.5: 0.8430, 0.9: 0.5913, 1.0: 0.5283, 1.5: 0.2930, 2.0: 0.1773, 3.0: 0.08291, 5.0: 0.03062}
    ours = 1 / (1 + impact_ratio(np.array(list(static_over_pitot))))
    assert ours == pytest.approx(list(static_over_pitot.values()), rel=2e-4)


def test_calibrated_airspeed_is_the_true_one_in_standard_air_at_sea_level():
    speed = np.array([0, 1, 200, 340.29, 340.3, 345, 700, 3000])
    assert calibrated_airspeed(101325 * impact_ratio(speed / 340.294)) == pytest.approx(speed, abs=1e-8)
    assert calibrated_airspeed(np.array([1.225 * 10**2 / 2])) == pytest.approx(10, abs=2e-3)
