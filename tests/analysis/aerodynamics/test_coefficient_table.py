"""The table of coefficients, against a flight in closed form, and for each kind of IMU against its simulated truth."""

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.flights import aerobatic, derivative, imu_columns, local_axes, read_csv, write_mission
from tests.support.key_files import write_files
from tests.support.key_trials import SCENES, mission_of
from tests.support.runs import results

FLIGHT, ARM, WIND = aerobatic(), (0.8, -0.3, 0.4), np.array([5.0, -8, 0])
MASS, AREA, LENGTH, SPAN = 200, 2, 0.7, 3
TENSOR = np.array([[60, -3, -10], [-3, 250, 5], [-10, 5, 290]])
EXACT = dict.fromkeys(("wind", "vertical_wind", "temperature", "pressure"), 0)
FORCES = [f"{name}_coefficient" for name in ("lift", "drag", "side_force")]
MOMENTS = [f"{name}_moment_coefficient" for name in ("rolling", "pitching", "yawing")]


def flown(folder, thrust=None, errors=(), sigma=()):
    """Four seconds of aerobatics, in which only these errors and the air's `sigma` are uncertain."""
    time, parts = np.arange(-20, 221) / 50, {"xx": 60, "yy": 250, "zz": 290, "xy": 3, "xz": 10, "yz": -5}
    air = {"geoid_height": 0, "wind": {"north": "5 m/s", "east": "-8 m/s"}, "sigma": EXACT | dict(sigma)}
    imu = {"lever_arm": [f"{own} m" for own in ARM], "noise": {"gyro": 0, "accel": 0}}
    data, initial = imu_columns(time, FLIGHT.rates(time, ARM)), FLIGHT.initial(sigma=("1 mm", "1e-4 m/s", "1e-7 rad"))
    path = write_mission(folder, initial, 4, data, imu=imu, atmosphere=air, output={"every": "0.5 s"})
    stated = {"mass": f"{MASS} kg", "area": f"{AREA} m^2", "length": f"{LENGTH} m", "span": f"{SPAN} m"}
    stated["inertia"] = {part: f"{value} kg*m^2" for part, value in parts.items()}
    if thrust is not None:
        (folder / "thrust.csv").write_text(f"time [s],thrust [N]\n0,{thrust}\n4,{thrust}\n")
        stated["data"] = {"file": "thrust.csv"}
    mission = yaml.safe_load(path.read_text())
    mission["vehicles"]["craft"] |= {"aerodynamics": stated, "errors": dict(errors)}
    path.write_text(yaml.safe_dump(mission))
    return trajrecon.run(path), read_csv(results(path) / "aerodynamics_craft.csv")


def expected(time, pressure, thrust):
    """By Newton's and Euler's equations at the centre of mass, where the IMU is not."""
    _, latitude, longitude, *_ = FLIGHT.fixes(time).values()
    airflow = FLIGHT.attitude(time).inv().apply(FLIGHT.velocity(time) - local_axes(latitude, longitude).apply(WIND))
    (rate, force), along = np.hsplit(FLIGHT.rates(time), 2), airflow / np.linalg.norm(airflow, axis=1)[:, None]
    force, up = MASS * force - [thrust, 0, 0], np.cross([0, 1, 0], along)
    forces = [np.vecdot(force, up) / np.linalg.norm(up, axis=1), -np.vecdot(force, along), force[:, 1]]
    moment = derivative(FLIGHT.rates, 0.05)(time)[:, :3] @ TENSOR + np.cross(rate, rate @ TENSOR)
    return dict(
        zip(FORCES + MOMENTS, np.vstack([forces, (moment / [SPAN, LENGTH, SPAN]).T]) / pressure / AREA, strict=True)
    )


def test_the_coefficients_and_their_budget_are_those_of_the_closed_form(tmp_path):
    errors = {"mass_scale": {"sigma": "3 %"}, "area_scale": {"sigma": "2 %"}, "air_pressure": {"sigma": "4 %"}}
    summary, table = flown(tmp_path, 300, errors | {"thrust_scale": {"value": -0.1}}, {"temperature": "2.752 K"})
    for name, value in expected(table["time"], table["dynamic_pressure"], 270).items():
        assert table[name] == pytest.approx(value, abs=2e-3 * np.abs(value).max()), name

    # The standard air is at 275.2 K there, so its doubt is 1 %. Mass does not bear on a moment.
    shared = 0.02**2 + 0.04**2 + 0.01**2
    for name, variance in (("side_force_coefficient", shared + 0.03**2), ("pitching_moment_coefficient", shared)):
        sigma = variance**0.5 * np.abs(table[name])  # near zero, what is smoothed away shows beside it
        assert table[f"sigma_{name}"] == pytest.approx(sigma, abs=0.01 * sigma.max())
    budget = summary["vehicles"]["craft"]["aerodynamics"]["quantities"]["side_force_coefficient"]["budget_by_group"]
    size = np.sqrt(np.mean(table["side_force_coefficient"] ** 2))
    assert list(budget)[:4] == ["craft.air_pressure", "craft.mass_scale", "craft.area_scale", "atmosphere.sigma"]
    assert list(budget.values())[:4] == pytest.approx(size * np.array([0.04, 0.03, 0.02, 0.01]), rel=0.01)
    assert {"thrust_taken_as_exact", "airframe_taken_as_exact"} <= {own["code"] for own in summary["findings"]}


def test_more_thrust_than_is_stated_is_never_reported_as_negative_drag(tmp_path):
    summary, table = flown(tmp_path, -9000)
    is_pushed = expected(table["time"], table["dynamic_pressure"], -9000)["drag_coefficient"] < 0
    assert is_pushed.any()
    assert np.isnan([table[name][is_pushed] for name in FORCES[:2]]).all()
    assert np.isfinite([table[name] for name in (FORCES[2], *MOMENTS)]).all()
    assert [own["severity"] for own in summary["findings"] if own["code"] == "negative_drag"] == ["warning"]


@pytest.mark.slow
def test_an_airspeed_that_is_lost_in_the_wind_gives_no_coefficient(tmp_path):
    assert set(flown(tmp_path, sigma={"wind": "40 m/s"})[1]).isdisjoint(FORCES + MOMENTS)


PLATFORM = {"type": "platform_imu", "orientation": {"azimuth": "30 deg"}}
KINDS = {
    "strapdown": ({"lever_arm": ["1 m", 0, "0.5 m"], "errors": {"time_bias": {"sigma": "10 ms"}}}, FORCES + MOMENTS),
    "platform": (PLATFORM | {"noise": {"gyro": 0, "accel": 0, "readout": "0.01 m/s", "gimbal": "0.1 deg"}}, FORCES),
    "axial": ({"type": "axial_accelerometer", "noise": {"accel": "0.1 m/s/sqrt(s)"}}, FORCES[1:2]),
    "attitude": ({"type": "attitude_imu", "frame": "inertial", "noise": {"accel": "0.1 m/s/sqrt(s)"}}, FORCES),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_imu_gives_what_it_can_within_its_sigmas_and_as_planned(kind, tmp_path):
    (keys, given), mission = KINDS[kind], mission_of(SCENES["aerodynamics.airframe"], with_data=False)
    imu, craft = mission["sensors"]["imu"], mission["vehicles"]["craft"]
    imu |= keys | {"errors": keys.get("errors", {}) | {"accel_bias": {"sigma": "0.5 m/s^2"}}}
    if kind != "strapdown":
        del craft["initial"]["attitude"]
    craft["phases"].append({"dynamics": "coast", "until": "5 s"})
    write_files(tmp_path)
    (path := tmp_path / "mission.yaml").write_text(yaml.safe_dump(mission | {"output": {"every": "0.25 s"}}))
    trajrecon.plan(path, tmp_path / "plan")
    planned, misses, ratios = read_csv(tmp_path / "plan/aerodynamics_craft.csv"), [], []
    for seed in range(30):
        trajrecon.run(trajrecon.simulate(path, tmp_path / "flight", seed=seed), tmp_path / "run")
        ours = read_csv(tmp_path / "run/aerodynamics_craft.csv")
        truth = read_csv(tmp_path / "flight/truth_aerodynamics_craft.csv")
        assert [name for name in ours if name.endswith("coefficient") and not name.startswith("sigma")] == given
        assert np.isnan(ours["drag_coefficient"][-4:]).all()
        assert np.isfinite(ours["mach"]).all()
        misses.append([((ours[name] - truth[name]) / ours[f"sigma_{name}"])[:16] for name in given])
        ratios.append([(ours[f"sigma_{name}"] / planned[f"sigma_{name}"])[:16] for name in given])
    assert np.sqrt(np.mean(np.square(misses), axis=(0, 2))) == pytest.approx(1, abs=0.35)  # 2.7 sigmas of 30 flights
    assert np.median(ratios, axis=(0, 2)) == pytest.approx(1, abs=0.15)
