"""Latitude and longitude in radians under a header that says degrees, with no `initial` to belie them."""

import numpy as np
import pytest

from tests.diagnosis.test_plausibility import guesses
from tests.support.flights import Flight, imu_columns, write_mission
from tests.support.runs import IMU_TIMES

PLACE = ("latitude [deg]", "longitude [deg]")


def warnings(folder, origin, in_radians, has_velocity, is_placed=False):
    flight = Flight(origin, lambda t: (30 * t, 50 * np.sin(0.2 * t), 0), lambda t: (0, 0.1, 0.4 * np.sin(0.2 * t)))
    time, fixes = IMU_TIMES[IMU_TIMES < 17], flight.fixes(np.arange(0.5, 15), noise=(1, 0.05))
    fixes = {name: values for name, values in fixes.items() if has_velocity or "velocity" not in name}
    fixes |= {name: np.radians(fixes[name]) for name in PLACE if in_radians}
    initial = flight.initial() if is_placed else None
    return guesses(write_mission(folder, initial, 15, imu_columns(time, flight.rates(time)), fixes))


@pytest.mark.parametrize(("has_velocity", "said"), [(True, "are probably in radians"), (False, "Gulf of Guinea")])
def test_radians_are_named(tmp_path, has_velocity, said):
    assert said in warnings(tmp_path, (47.0, -111.0, 2000.0), True, has_velocity)


@pytest.mark.parametrize(
    ("place", "has_velocity", "is_placed"),
    [((0.8, 2.0), True, False), ((0.8, 2.0), False, True), ((0, 0), False, False)],
)
def test_a_flight_that_is_really_there_raises_no_doubt(tmp_path, place, has_velocity, is_placed):
    assert "radians" not in warnings(tmp_path, (*place, 2000.0), False, has_velocity, is_placed)
