import dataclasses
import math

import numpy as np
import pytest

from tests.support.rays import RADIUS, exponential, layered, shoot, with_chapman
from tests.support.runs import shared
from trajrecon.formats.soundings.sounding import read_sounding
from trajrecon.world.refraction import UNITS, RefractionTable
from trajrecon.world.refractivity import Ionosphere, Troposphere, crpl_decay

DECAY = 0.143859e-3
PATHS = np.geomspace(1, 1e9, 300)
SURFACE_DUCT = [0, 150, 1000, 9000], [390, 330, 295, 105]
RAISED_DUCT = [0, 900, 1000, 9000], [360, 335, 280, 105]


def crpl(site=10.0, surface=313, ionosphere=None):
    return RefractionTable.traced(site, RADIUS, Troposphere.exponential(site, surface, crpl_decay(surface)), ionosphere)


def levels(heights, refractivity):
    return Troposphere.from_levels(np.array(heights, float), np.array(refractivity, float))


def at(table, distance, degrees):
    return table.at(np.array([distance], float), np.radians([degrees]))[..., 0]


def assert_follows(table, medium, site, launches, paths=PATHS, metres=0.01, radians=1e-6, slope=1e-3):
    for launch in launches:
        distance, elevation, errors, slopes = shoot(medium, site, math.radians(launch), paths)
        found = table.at(distance, elevation)
        np.testing.assert_allclose(found[:2, 0], errors[:2], rtol=1e-4, atol=metres)
        np.testing.assert_allclose(found[2, 0], errors[2], rtol=0, atol=radians)
        # Range rate sees the gradient of the error in space.
        miss = found[1, 1:3] - slopes
        assert np.hypot(miss[0], miss[1] / distance).max() < slope * np.hypot(slopes[0], slopes[1] / distance).max()


def test_the_published_example():
    assert crpl_decay(313) == pytest.approx(DECAY, rel=1e-5)
    # The example's 313 is at sea level, and its antenna 10 m above that.
    table = RefractionTable.traced(10, RADIUS, Troposphere.exponential(0, 313, DECAY), None)
    distance, elevation = 27e3, 0.0
    for _ in range(8):
        elevation = math.radians(2) - at(table, distance, math.degrees(elevation))[2, 0]
        rise = (RADIUS + 10) * math.sin(elevation)
        distance = math.sqrt(rise**2 + (RADIUS + 1000) ** 2 - (RADIUS + 10) ** 2) - rise
    assert distance == pytest.approx(27163, abs=1)
    assert distance + at(table, distance, math.degrees(elevation))[0, 0] == pytest.approx(27171, abs=1)
    assert math.degrees(elevation) == pytest.approx(1.9666, abs=2e-4)


@pytest.mark.parametrize("distance", [1, 300, 7e3, 1e5, 1e9, 1e15, math.inf])
def test_zenith_delay(distance):
    errors = at(crpl(), distance, 90)
    np.testing.assert_allclose(errors[:2, 0], -313e-6 / DECAY * math.expm1(-DECAY * distance), rtol=1e-4)
    assert errors[0, 1] == pytest.approx(313e-6 * math.exp(-DECAY * distance), abs=1e-8)
    assert abs(errors[2, 0]) < 1e-12


@pytest.mark.parametrize(("degrees", "tolerance"), [(30, 6e-3), (60, 2e-3), (85, 2e-3)])
def test_bending_of_a_far_target_is_that_over_a_flat_earth(degrees, tolerance):
    assert at(crpl(), 1e9, degrees)[2, 0] == pytest.approx(313e-6 / math.tan(math.radians(degrees)), rel=tolerance)


def test_the_ionosphere_delays_the_group_and_advances_the_phase():
    table = RefractionTable.traced(0, RADIUS, None, Ionosphere(1e12, 350e3, 60e3, 1.5e9))
    delay = 40.308 * 4.1327 * 60e3 * 1e12 / 1.5e9**2
    np.testing.assert_allclose(at(table, 2e7, 90)[:2, 0], [delay, -delay], rtol=1e-4)
    assert np.abs(at(table, 5e4, 45)[:, 0]).max() < 1e-6


def test_rising_rays_match_the_ray_equation():
    launches = [0.01, 1, 1.4, 3.1, 9, 33, 89.9]
    assert_follows(crpl(), exponential(313, DECAY, 10), 10, launches, metres=1e-3, radians=3e-7, slope=1e-4)


def test_a_ray_that_leaves_upwards_reaches_a_target_below_the_horizontal():
    distance, elevation, errors, _ = shoot(exponential(313, DECAY, 10), 10, math.radians(0.1), np.array([1e6]))
    assert elevation[0] < math.radians(-0.3)
    np.testing.assert_allclose(crpl().at(distance, elevation)[:, 0], errors, rtol=1e-4)


@pytest.mark.parametrize(("launch", "farthest"), [(-0.5, 1e8), (-1.4, 1e8), (-3, 6e4), (-30, 6e3), (-89, 3e3)])
def test_rays_that_leave_a_mountain_downwards(launch, farthest):
    medium = exponential(230, crpl_decay(230), 3000)
    assert_follows(crpl(3000, 230), medium, 3000, [launch], np.geomspace(1, farthest, 100))


@pytest.mark.parametrize(("frequency", "metres"), [(2.2e9, 0.002), (136e6, 0.06)])
def test_rays_through_the_ionosphere_match_the_ray_equation(frequency, metres):
    layer = 1e12, 350e3, 60e3, frequency
    medium = with_chapman(exponential(313, DECAY, 10), *layer)
    assert_follows(crpl(ionosphere=Ionosphere(*layer)), medium, 10, [1, 5, 30, 88], metres=metres)


def test_rays_through_a_real_sounding_match_the_ray_equation():
    air = read_sounding(shared("formats/soundings/05050322.XMR"))
    profile = Troposphere.from_weather(air.height, air.pressure, air.temperature, air.vapour_pressure)
    assert profile.refractivity[0] == pytest.approx(347.1, abs=0.05)
    medium = layered(profile.heights, profile.refractivity)
    assert_follows(RefractionTable.traced(14, RADIUS, profile, None), medium, 14, [1, 1.4, 5, 40], slope=0.02)


@pytest.mark.parametrize(("duct", "site"), [(SURFACE_DUCT, 10), (RAISED_DUCT, 10), (RAISED_DUCT, 950)])
def test_rays_that_escape_a_duct_match_the_ray_equation(duct, site):
    profile = levels(*duct)
    table, medium = RefractionTable.traced(site, RADIUS, profile, None), layered(profile.heights, profile.refractivity)
    assert_follows(table, medium, site, [1, 2, 10], radians=1e-5, slope=0.03)


@pytest.mark.parametrize("site", [-400, 0, 10, 150, 950, 1000, 3000])
@pytest.mark.parametrize("duct", [SURFACE_DUCT, RAISED_DUCT])
def test_every_point_has_bounded_errors(duct, site):
    table = RefractionTable.traced(site, RADIUS, levels(*duct), Ionosphere(1e12, 100e3, 10e3, 45e6))
    grid = np.meshgrid([-1, 0, *np.geomspace(1, 1e13, 200)], np.radians(np.sinh(np.linspace(-5.3, 5.3, 500))))
    errors = table.at(*(axis.ravel() for axis in grid))
    assert np.isfinite(errors).all()
    assert np.abs(errors[:2, 0]).max() < 1e5
    assert np.abs(errors[2, 0]).max() < 0.5  # This layer reflects the lowest rays.


def test_derivatives_are_those_of_the_values_above_and_below_ground():
    table, random = crpl(ionosphere=Ionosphere(1e12, 350e3, 60e3, 4e8)), np.random.default_rng(0)
    distance, elevation = 10 ** random.uniform(2, 8, 400), np.radians(np.sinh(random.uniform(-5, 5, 400)))
    errors, step = table.at(distance, elevation), 1e-5 * distance
    by_range = (table.at(distance + step, elevation) - table.at(distance - step, elevation)) / (2 * step)
    by_angle = (table.at(distance, elevation + 1e-7) - table.at(distance, elevation - 1e-7)) / 2e-7
    size = np.abs(errors[:, :1]) + 1e-9
    scaled = np.array([distance, distance**2, distance]) / size
    np.testing.assert_allclose(by_range[:, :3] * scaled, errors[:, [1, 3, 4]] * scaled, rtol=1e-4, atol=1e-6)
    scaled = np.array([distance**0, distance, distance**0]) / size
    np.testing.assert_allclose(by_angle[:, :3] * scaled, errors[:, [2, 4, 5]] * scaled, rtol=1e-4, atol=1e-5)


def test_a_missing_point_spoils_no_other():
    errors = crpl().at(np.array([np.nan, 1e5, 1e5]), np.array([0.1, np.nan, 0.1]))
    assert np.isnan(errors[..., :2]).all()
    assert np.isfinite(errors[..., 2]).all()
    assert crpl().at(np.empty(0), np.empty(0)).shape == (3, 6, 0)


def test_a_table_is_rebuilt_from_its_arrays():
    table = crpl()
    fields = dataclasses.asdict(table)
    assert {name: array.dtype for name, array in fields.items()} == dict.fromkeys(UNITS, np.float64)
    np.testing.assert_array_equal(at(RefractionTable(**fields), 1e5, 3), at(table, 1e5, 3))


def test_a_short_dry_sounding_has_the_zenith_delay_of_its_surface_pressure():
    heights = np.linspace(0, 3000, 13)
    temperature = 288.15 - 0.0065 * heights
    profile = Troposphere.from_weather(heights, 101325 * (temperature / 288.15) ** 5.25588, temperature, 0 * heights)
    # Saastamoinen: 2.2768 mm for each hectopascal.
    delay = at(RefractionTable.traced(0, RADIUS, profile, None), 1e6, 90)[0, 0]
    assert delay == pytest.approx(2.2768e-3 * 1013.25, rel=4e-3)


def test_a_sounding_is_carried_down_at_the_standard_gradient():
    profile = levels([1000, 1010, 9000], [313, 290, 105])
    assert profile.at(np.zeros(1))[0] == pytest.approx(313 * math.exp(1000 * DECAY), rel=1e-5)
