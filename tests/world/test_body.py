import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support import flights
from trajrecon.mission.body_settings import BodySettings
from trajrecon.world.body import BODIES
from trajrecon.world.ellipsoid import fixed_from_ned

EARTH = BODIES["earth"]
PLACES = np.array(
    [[lat, lon, h] for lat in (-90, -33, 0, 45, 89.9999, 90) for lon in (-180, 0, 77) for h in (-500, 0, 4e7)]
)
GEODETIC = np.column_stack([np.radians(PLACES[:, :2]), PLACES[:, 2]])


def test_geodetic_coordinates_both_ways():
    position = flights.ecef(*PLACES.T)
    assert_allclose(EARTH.fixed_from_geodetic(GEODETIC), position, atol=1e-7, rtol=0)
    assert_allclose(EARTH.fixed_from_geodetic(EARTH.geodetic_from_fixed(position)), position, atol=1e-7, rtol=0)
    assert EARTH.fixed_from_geodetic(np.array([np.pi / 2, 0, 0]))[2] == pytest.approx(6356752.3142, abs=1e-4)
    assert_allclose(fixed_from_ned(GEODETIC), flights.local_axes(*PLACES.T[:2]).as_matrix(), atol=1e-15)


def test_gravitation_is_the_gradient_of_the_potential():
    position = flights.ecef(*PLACES.T)
    assert_allclose(EARTH.gravitation(position), flights.gravitation(position), atol=1e-10, rtol=0)


@pytest.mark.parametrize("latitude", [0, 30, 45, 90])
def test_gravity_on_the_ellipsoid_is_normal_gravity_to_within_j3(latitude):
    sin2 = np.sin(np.radians(latitude)) ** 2
    somigliana = 9.7803253359 * (1 + 0.00193185265241 * sin2) / np.sqrt(1 - 0.00669437999013 * sin2)
    position = flights.ecef(latitude, 0, 0)
    gravity = EARTH.gravitation(position)[0] + EARTH.rate**2 * position * [1, 1, 0]
    assert_allclose(flights.local_axes(latitude, 0).inv().apply(gravity), [0, 0, somigliana], atol=1.2e-4)


@pytest.mark.parametrize(("name", "gravity", "day"), [("moon", 1.624, 27.321662 * 86400), ("mars", 3.727, 88642.66)])
def test_other_bodies_have_their_known_attraction_and_day(name, gravity, day):
    body = BODIES[name]
    assert np.linalg.norm(body.gravitation(np.array([body.radius, 0, 0]))) == pytest.approx(gravity, rel=1e-3)
    assert 2 * np.pi / body.rate == pytest.approx(day, rel=1e-6)


def test_a_mission_overrides_the_body():
    body = BodySettings(name="moon", gm="1000 km^3/s^2", radius="1000 km", rate=0, gravity="point_mass").build()
    assert_allclose(body.gravitation(body.fixed_from_geodetic(np.zeros(3))), [[-1, 0, 0]])
    assert body.rate == 0
