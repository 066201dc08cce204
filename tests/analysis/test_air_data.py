"""Air data and events: against closed forms, and their sigmas against direct sampling."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support.air import SIGMA, above, atmosphere_of, block, lob, sounding
from tests.support.flights import GM, RADIUS, derivative, geodetic, local_axes, read_csv, rms, stack
from tests.support.runs import FLIGHT, results, solve, standard_mission
from trajrecon.analysis.air_data import air_columns
from trajrecon.analysis.trajectory import flight_path_columns

NAMES = ("mach", "dynamic_pressure", "true_airspeed", "angle_of_attack", "sideslip")
EXACT = dict.fromkeys(SIGMA, 0)
AIRLESS = {"body": {"gravity": "point_mass", "rate": 0}}


def one_row(atmosphere, height, velocity, attitude, covariance=None):
    covariance = None if covariance is None else covariance[None]
    columns = air_columns(
        atmosphere, above([height]), np.array([velocity], float), attitude.as_matrix()[None], covariance
    )
    return {header.split(" [")[0]: float(column[0]) for header, column in columns.items()}


def read(path):
    names = [header.split(" [")[0] for header in path.read_text().split("\n")[0].split(",")]
    return dict(zip(names, np.genfromtxt(path, delimiter=",", skip_header=1).T, strict=True))


def test_values_and_signs(tmp_path):
    # Flying east, nose 5 deg up, into a headwind, with the air also moving north: it comes from the right.
    atmosphere = atmosphere_of(tmp_path, wind={"north": "30 m/s", "east": "-50 m/s"})
    row = one_row(atmosphere, 10e3, (0, 350, 0), Rotation.from_euler("ZY", [90, 5], degrees=True))
    speed = np.hypot(400, 30)
    expected = [speed / 299.53, 0.41351 * speed**2 / 2, speed, 5, np.degrees(np.arctan(30 / 400))]
    np.testing.assert_allclose([row[name] for name in NAMES], expected, rtol=3e-5)


@pytest.mark.parametrize(
    ("height", "velocity", "sizes", "sigma", "tolerance"),
    [
        pytest.param(4e3, (250, 40, -20), (5, 0.5, 0.01), SIGMA, 0.02, id="the air rules"),
        pytest.param(4e3, (250, 40, -20), (200, 2, 0.01), EXACT, 0.02, id="the state and the shear rule"),
        pytest.param(8e3, (250, 40, -20), (300, 0.01, 1e-5), EXACT, 0.15, id="at the peak of a jet"),
        pytest.param(4e3, (250, 40, -20), (5, 0.5, 0.2), SIGMA, 0.05, id="attitude in doubt"),
        pytest.param(4e3, (28, 1, 0), (5, 0.5, 0.01), SIGMA, 0.06, id="slow"),
        pytest.param(4e3, (-200, 0, 0.1), (5, 0.5, 0.01), SIGMA, 0.02, id="tail first"),
        pytest.param(4e3, (20, 0, 0), (5, 0.5, 0.01), SIGMA, 0.06, id="adrift with the wind"),
    ],
)
def test_sigmas_match_direct_sampling(tmp_path, height, velocity, sizes, sigma, tolerance):
    levels = np.array([0, 8e3, 16e3]), np.array([290.0, 230, 215]), np.array([0.0, 40, 0])
    weather = [sounding(tmp_path, "a.csv", levels[0], None, levels[1], (levels[2], 0))]
    atmosphere, random, count = atmosphere_of(tmp_path, sigma=sigma, soundings=weather), np.random.default_rng(1), 30000
    root = np.repeat(sizes, 3)[:, None] * random.normal(size=(9, 9)) / 3
    attitude = Rotation.from_euler("ZYX", [5, 8, 20], degrees=True)
    row = one_row(atmosphere, height, velocity, attitude, root @ root.T)

    error = random.normal(size=(count, 9)) @ root.T
    weather_error = random.normal(size=(count, 5)) * ([3, 3, 1, 2, 0.01] if sigma is SIGMA else 0)
    true_height = height - error[:, 2]
    temperature = np.interp(true_height, *levels[:2]) + weather_error[:, 3]
    pressure = atmosphere.at(above(true_height)).pressure * (1 + weather_error[:, 4])
    airflow = (
        velocity + error[:, 3:6] - weather_error[:, :3] - np.outer(np.interp(true_height, *levels[::2]), [1, 0, 0])
    )
    u, v, w = (Rotation.from_rotvec(error[:, 6:]) * attitude).inv().apply(airflow).T
    speed = np.sqrt(u**2 + v**2 + w**2)
    mach = speed / np.sqrt(1.4 * 287.053 * temperature)
    true = [mach, 0.7 * pressure * mach**2, speed, np.degrees(np.arctan2(w, u)), np.degrees(np.arcsin(v / speed))]
    for name, values in zip(NAMES, true, strict=True):
        if row["true_airspeed"] < 1e-6 and name in NAMES[3:]:
            assert np.isnan([row[name], row[f"sigma_{name}"]]).all()
            continue
        miss = (values - row[name] + 180) % 360 - 180 if name == "angle_of_attack" else values - row[name]
        assert row[f"sigma_{name}"] == pytest.approx(rms(miss), rel=tolerance), name


@pytest.mark.parametrize("velocity", [(100, 50, -40), (0.3, 0, -200), (0, 0, -200)])
def test_the_sigma_of_the_flight_path_angle_holds_up_to_the_vertical(velocity):
    random = np.random.default_rng(2)
    root = random.normal(size=(3, 3)) / 3
    angle, sigma = flight_path_columns(np.array([velocity], float), (root @ root.T)[None]).values()
    true = velocity + random.normal(size=(20000, 3)) @ root.T
    miss = np.degrees(np.arcsin(-true[:, 2] / np.linalg.norm(true, axis=1))) - angle
    assert 0.98 < sigma[0] / rms(miss) < 1.25


def test_apogee_is_keplers_however_coarse_the_rows(tmp_path):
    summary = trajrecon.plan(lob(tmp_path, block(), up=1500, until=290, output={"every": "100 s"}, **AIRLESS))
    start = RADIUS + 1000
    top = 1 / (1 / start - 1500**2 / (2 * GM))
    time = np.sqrt(top**3 / (2 * GM)) * (np.sqrt(start / top * (1 - start / top)) + np.arccos(np.sqrt(start / top)))
    events = summary["vehicles"]["shell"]["events"]
    assert events["apogee"]["time"] == pytest.approx(time, abs=0.07)
    assert events["apogee"]["value"] == pytest.approx(top - RADIUS, abs=0.03)
    assert events["apogee"]["sigma"] == pytest.approx(np.hypot(5 * (top / start) ** 2, 0.5 * 1500 * top**2 / GM), 0.04)
    assert events["apogee"]["time_sigma"] == pytest.approx(0.5 * top**2 / GM, rel=0.06)
    assert [own["is_peak"] for own in events.values()] == [True, True, False, False]
    assert "Air data are for the standard atmosphere, with no wind" in summary["notes"]

    table = read(tmp_path / "out/mission/trajectory_shell.csv")
    assert np.isnan(table["mach"]).tolist() == np.isnan(table["sigma_mach"]).tolist() == [False, True, True]
    assert 0 < table["dynamic_pressure"][1] < 0.1
    assert "angle_of_attack" not in table


def test_a_flight_that_shares_no_code(tmp_path):
    wind = {"north": "-10 m/s", "east": "5 m/s"}
    mission = standard_mission(tmp_path, atmosphere=block(wind=wind, sigma=EXACT), output={"every": "7 s"})
    summary, table = solve(mission)

    def true(time):
        *place, height = geodetic(FLIGHT.position(time))
        back = local_axes(*place).inv()
        velocity = back.apply(FLIGHT.velocity(time))
        airflow = velocity - [-10, 5, 0]
        u, v, w = (back * FLIGHT.attitude(time)).inv().apply(airflow).T
        speed, temperature = np.linalg.norm(airflow, axis=1), 288.15 - 6.5e-3 * height / (1 + height / 6356766)
        return {
            "height": height,
            "mach": speed / np.sqrt(1.4 * 287.053 * temperature),
            "dynamic_pressure": 1.225 * (temperature / 288.15) ** 4.25588 * speed**2 / 2,
            "true_airspeed": speed,
            "angle_of_attack": np.degrees(np.arctan2(w, u)),
            "sideslip": np.degrees(np.arcsin(v / speed)),
            "flight_path_angle": np.degrees(np.arcsin(-velocity[:, 2] / np.linalg.norm(velocity, axis=1))),
            "acceleration": back.apply(derivative(FLIGHT.velocity)(time)),
        }

    expected = true(table["time"])
    for name in (*NAMES, "flight_path_angle"):
        assert 0.4 < rms((table[name] - expected[name]) / table[f"sigma_{name}"]) < 1.8, name
    assert rms(stack(table, "acceleration_{}") - expected["acceleration"]) < 0.03

    time = np.arange(0, 120, 0.05)
    for event, name in (("apogee", "height"), ("max_mach", "mach"), ("max_dynamic_pressure", "dynamic_pressure")):
        near = time[true(time)[name].argmax()]
        best = minimize_scalar(lambda t, name=name: -true(np.array([t]))[name][0], bounds=(near - 0.1, near + 0.1))
        found = summary["vehicles"]["craft"]["events"][event]
        assert found["time"] == pytest.approx(best.x, abs=0.02)
        assert abs(found["value"] + best.fun) < 3 * found["sigma"]
    assert any("take as exact: wind, vertical_wind, temperature, pressure" in note for note in summary["notes"])


def test_sigmas_of_air_data_and_events_include_what_the_filter_neglects(tmp_path):
    errors = {"errors": {"position_bias": {"sigma": "100 m", "role": "neglect"}}}
    initial = FLIGHT.initial(sigma=("500 m", "0.5 m/s", "1 deg"))
    mission = standard_mission(tmp_path, initial=initial, gnss=errors, atmosphere=block(sigma=EXACT))
    events = solve(mission, "output.every=50 s")[0]["vehicles"]["craft"]["events"]
    table = read_csv(results(mission) / "trajectory_craft.csv")
    assert events["apogee"]["sigma"] == pytest.approx(100, rel=0.01)
    thinning = 100 * 4.25588 * 6.5e-3 / 275  # of the density over 100 m, at 2 km
    np.testing.assert_allclose(table["sigma_dynamic_pressure"] / table["dynamic_pressure"], thinning, rtol=0.02)
    assert (table["believed_sigma_dynamic_pressure"] < 0.1 * table["sigma_dynamic_pressure"]).all()
    assert events["max_dynamic_pressure"]["sigma"] / events["max_dynamic_pressure"]["value"] == pytest.approx(
        thinning, 0.02
    )


def test_drawn_atmospheres_have_the_stated_spread(tmp_path):
    sigma = SIGMA | {"heights": ["0 km", "20 km"], "wind": ["2 m/s", "10 m/s"]}
    stated, random, place = atmosphere_of(tmp_path, sigma=sigma), np.random.default_rng(3), above([10e3])
    drawn = [stated.drawn(random).at(place) for _ in range(800)]
    errors = [[*air.wind[0], air.temperature[0] - 223.252, air.pressure[0] / 26499.9 - 1] for air in drawn]
    scaled = np.array(errors) / [6, 6, 1, 2, 0.01]
    np.testing.assert_allclose(scaled.T @ scaled / len(scaled), np.eye(5), atol=0.15)
    np.testing.assert_allclose([air.pressure / (air.density * air.temperature) for air in drawn], 287.053, rtol=1e-5)


def test_the_truth_of_a_simulation_is_in_a_drawn_atmosphere(tmp_path):
    mission = lob(tmp_path, block(sigma=SIGMA | {"temperature": "10 K"}), until=2)
    sounds = []
    for seed in (0, 0, 1):
        truth = read(trajrecon.simulate(mission, tmp_path / "sim", seed=seed).parent / "truth_shell.csv")
        sounds.append(truth["true_airspeed"][0] / truth["mach"][0])
    assert sounds[0] == sounds[1]
    assert abs(sounds[1] - sounds[2]) > 0.5
