"""The `atmosphere` of a mission, against published tables, real soundings and closed forms."""

import numpy as np
import pytest

import trajrecon
from tests.support.air import SIGMA, above, atmosphere_of, block, lob, sounding
from tests.support.runs import command, said, shared
from trajrecon import InputError
from trajrecon.core.findings import lines
from trajrecon.mission.loading import load_mission

GAS, GRAVITY, RADIUS = 287.053, 9.80665, 6356766.0


def isothermal(height, temperature=250.0):
    return 1e5 * np.exp(-GRAVITY * RADIUS * height / (RADIUS + height) / (GAS * temperature))


def test_the_standard_has_its_published_values_above_sea_level(tmp_path):
    # U.S. Standard Atmosphere, 1976, tables I and III, by geometric height.
    height, temperature, pressure, density, sound = np.transpose([
        (0, 288.150, 101325, 1.2250, 340.29),
        (10e3, 223.252, 26499, 0.41351, 299.53),
        (30e3, 226.509, 1197.0, 1.8410e-2, 301.71),
        (50e3, 270.650, 79.779, 1.0269e-3, 329.80),
    ])  # fmt: skip
    air = atmosphere_of(tmp_path, geoid_height="-36 m").at(above(height - 36))
    np.testing.assert_allclose(air[:4], [pressure, temperature, density, sound], rtol=6e-5)
    assert not air.wind.any()


def test_egm96_puts_sea_level_where_the_vehicle_is(tmp_path):
    # The deepest and the highest of the geoid, south of Sri Lanka and in New Guinea.
    places = np.array([[*np.radians([4.7, 78.8]), -107.0], [*np.radians([-8.4, 147.4]), 85.4]])
    pressure = atmosphere_of(tmp_path, geoid_height="egm96").at(places).pressure
    np.testing.assert_allclose(pressure, 101325, atol=12)  # a metre


def test_drag_takes_egm96_where_the_vehicle_starts(tmp_path):
    air = atmosphere_of(tmp_path, geoid_height="egm96")
    start = load_mission(tmp_path / "mission.yaml").settings.vehicles["shell"].initial.position.components
    assert air.density_profile(start[2:]) == pytest.approx(air.at(start).density, rel=1e-12)
    assert abs(air.above_sea(start) - start[2]) > 5


def test_slopes_are_the_lapse_rate_the_weight_of_the_air_and_the_shear(tmp_path):
    wind = {"heights": ["0 km", "10 km"], "north": ["0 m/s", "20 m/s"], "east": "4 m/s"}
    slopes = atmosphere_of(tmp_path, wind=wind).slopes(above([1.0]))
    np.testing.assert_allclose([slopes.pressure[0], slopes.temperature[0]], [-1.225 * GRAVITY, -6.5e-3], rtol=2e-4)
    np.testing.assert_allclose(slopes.wind, [[2e-3, 0, 0]], atol=1e-12)


def test_sparse_levels_are_filled_in_and_continued_in_balance(tmp_path):
    height = np.array([1e3, 9e3, 20e3])
    atmosphere = atmosphere_of(
        tmp_path, soundings=[sounding(tmp_path, "a.csv", height, isothermal(height), 250, (0, 30))]
    )
    inside = np.linspace(1e3, 20e3, 30)
    np.testing.assert_allclose(atmosphere.at(above(inside)).pressure, isothermal(inside), rtol=1e-5)

    beyond = above([0, 500, 20.5e3, 26e3, 40e3, 70e3])
    weight = atmosphere.at(beyond).density * GRAVITY * (RADIUS / (RADIUS + beyond[:, 2])) ** 2
    np.testing.assert_allclose(-atmosphere.slopes(beyond, 25).pressure, weight, rtol=2e-4)
    for end in (1e3, 20e3):
        np.testing.assert_allclose(*np.transpose(atmosphere.at(above([end - 0.01, end + 0.01]))[:4]), rtol=1e-5)

    # What the continuation lets go of is owned up to.
    high = above([20e3, 50e3])
    assert atmosphere.at(high).temperature[1] == pytest.approx(270.65)
    np.testing.assert_allclose(atmosphere.at(high).wind[:, 1], [30, 0])
    np.testing.assert_allclose(atmosphere.sigma(high)[:, [1, 3]], [[3, 2], [np.hypot(3, 30), np.hypot(2, 33.35)]], 1e-4)
    assert atmosphere.sigma(high)[1, 4] > 0.3


def test_soundings_merge_by_weight_without_a_step_and_their_scatter_is_noted(tmp_path):
    low, tall = np.array([0, 5e3]), np.array([0, 15e3])
    soundings = [
        sounding(tmp_path, "a.csv", low, None, 260, (8, 0), weight=3),
        sounding(tmp_path, "b.csv", tall, None, 240, (4, 0)),
    ]
    atmosphere = atmosphere_of(tmp_path, soundings=soundings)
    air = atmosphere.at(above([2e3, 8e3]))
    np.testing.assert_allclose([air.temperature, air.wind[:, 0]], [[255, 240], [7, 4]], atol=1e-3)
    assert np.abs(np.diff(atmosphere.at(above(np.arange(4e3, 6e3))).temperature)).max() < 0.12
    assert atmosphere.at(above([0])).pressure == pytest.approx(101325)
    assert [note.split(",")[0] for note in said(atmosphere)] == [
        "The soundings differ in temperature by 7.1 times its stated sigma",
        "No sounding gives the pressure",
    ]


def test_geopotential_heights_are_made_geometric_by_the_gravity_of_the_place(tmp_path):
    level = sounding(tmp_path, "a.csv", np.array([0, 20e3]), None, 250, (0, 0))
    for keys, top in (
        ({}, 20e3),
        ({"geopotential": True}, 20063),
        ({"geopotential": True, "latitude": "0 deg"}, 20117),
    ):
        atmosphere = atmosphere_of(tmp_path, soundings=[level | keys])
        assert atmosphere.sounded[1] == pytest.approx(top, abs=1)
        assert bool(lines(atmosphere.findings, "warning")) == (len(keys) == 1)


def test_the_gradient_changes_pressure_and_density_but_not_temperature(tmp_path):
    gradient = {"latitude": "0 deg", "longitude": "179.9 deg", "north": "0.002 %/km", "east": "-0.001 %/km"}
    air = atmosphere_of(tmp_path, pressure_gradient=gradient).at(above([5e3] * 3, [0, 1, 0], [179.9, 179.9, -179.1]))
    change = [0, 2e-5 * 110.574, -1e-5 * 111.319]
    np.testing.assert_allclose(
        np.log([air.pressure / air.pressure[0], air.density / air.density[0]]), [change] * 2, 1e-4
    )
    assert np.ptp(air.temperature) == 0


def test_a_real_sounding_is_met_at_its_levels_and_its_pressures_are_foretold_by_its_temperatures(tmp_path):
    path = shared("formats/soundings/05050322.XMR")
    rows = np.loadtxt(path.read_text().split("%RAW%")[1].split("%END%")[0].splitlines(), delimiter=",")
    pressure, height, temperature, _, direction, knots = rows[(rows > -900).all(axis=1)].T
    places = above(RADIUS * height / (RADIUS - height) - 30)
    air = atmosphere_of(tmp_path, geoid_height="-30 m", soundings=[{"file": str(path)}]).at(places)
    np.testing.assert_allclose([air.pressure, air.temperature], [100 * pressure, temperature + 273.15], rtol=1e-5)
    np.testing.assert_allclose(air.wind[:, 1], -0.514444 * knots * np.sin(np.radians(direction)), atol=1e-3)
    assert 0.985 < air.density[0] * GAS * air.temperature[0] / air.pressure[0] < 0.997  # moist air is lighter

    surface = np.where(np.arange(len(height)) == 0, 100 * pressure, np.nan)
    bare = sounding(tmp_path, "a.csv", height, surface, temperature + 273.15, geopotential=True)
    foretold = atmosphere_of(tmp_path, geoid_height="-30 m", soundings=[bare]).at(places).pressure
    np.testing.assert_allclose(foretold, 100 * pressure, rtol=0.006)


def test_drag_is_by_the_stated_density(tmp_path):
    height = np.array([0, 5e3])
    atmosphere = block(soundings=[sounding(tmp_path, "a.csv", height, isothermal(height), 250)])
    trajrecon.plan(lob(tmp_path, atmosphere, until=2, phase={"ballistic_coefficient": "1000 kg/m^2"}), tmp_path / "out")
    first = np.genfromtxt(tmp_path / "out/trajectory_shell.csv", delimiter=",", names=True)[0]
    drag = isothermal(1000) / (GAS * 250) * 300**2 / 2000
    assert first["acceleration_down_ms2"] == pytest.approx(9.777 + drag, abs=0.01)


def test_a_change_of_the_air_is_not_taken_for_up_to_date(tmp_path):
    mission = lob(tmp_path, block(), until=2)
    sigmas = [
        trajrecon.plan(mission, overrides=[f"atmosphere.sigma.pressure={size} %"])["vehicles"]["shell"]["events"]
        for size in (1, 5)
    ]
    assert sigmas[1]["max_dynamic_pressure"]["sigma"] > 3 * sigmas[0]["max_dynamic_pressure"]["sigma"]


@pytest.mark.parametrize(
    ("atmosphere", "words"),
    [
        ({"geoid_height": "0 m"}, "'sigma' is missing. Say how well"),
        ({"sigma": SIGMA}, "'geoid_height' is missing"),
        (block(geoid_height="700 m"), "not the height of the ground"),
        (block(sigma={key: SIGMA[key] for key in list(SIGMA)[1:]}), "'wind' is missing"),
        (block(sigma=SIGMA | {"pressure": 2}), "a fraction of the pressure"),
        (block(sigma=SIGMA | {"wind": "-1 m/s"}), "must not be negative"),
        (block(sigma=SIGMA | {"wind": ["1 m/s", "2 m/s"]}), "2 values for 0 `heights`"),
        (block(sigma=SIGMA | {"heights": ["0 m", "1 km"]}), "nothing here changes with height"),
        (block(sigma=SIGMA | {"heights": ["2 km", "1 km"]}), "must rise"),
        (block(soundings=[{"file": "a.csv", "weight": 2}]), "needs a second sounding"),
        (block(soundings=[{"file": "a.csv", "latitude": "3 deg"}]), "only geopotential heights"),
        (block(soundings=[{"file": "none.csv"}]), "none.csv"),
    ],
)
def test_mistakes_are_named(tmp_path, atmosphere, words):
    sounding(tmp_path, "a.csv", np.array([0, 5e3]), None, 250)
    result = command("check", lob(tmp_path, atmosphere))
    assert result.exit_code == 2
    assert words in result.stderr
    assert "mission.yaml" in result.stderr
    assert "atmosphere" in result.stderr


def test_the_moon_has_no_air(tmp_path):
    with pytest.raises(InputError, match="moon has no air"):
        load_mission(lob(tmp_path, block(), body={"name": "moon"}))
