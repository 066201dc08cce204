"""The barometer, the radar altimeter, attitude and rest, on data made here from closed forms."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support.aids import FLIGHT, STEP, aided_mission, assert_found
from tests.support.flights import Flight, geodetic, local_axes, noisy
from tests.support.runs import assert_honest, solve
from trajrecon.core.errors import InputError
from trajrecon.sensors.barometer import pressure_altitude

TIME = np.arange(0.1, 20, 0.2)
PAD = Flight((47.0, 11.0, 600.0), lambda t: (0, 0, 0), lambda t: (0.7, 1.4, 0.2))
REST = {"type": "rest", "windows": [["0 s", "20 s"]], "noise": {"velocity": "1 mm/s"}}


def draws(*shape):
    return np.random.default_rng(3).normal(size=shape)


def troposphere(height, sea_level=288.15):
    """Pressure and density under a constant lapse rate."""
    temperature = sea_level - 0.0065 * 6356766 * height / (6356766 + height)
    pressure = 101325 * (temperature / sea_level) ** 5.255876
    return pressure, pressure / 287.053 / temperature


def local_attitude(flight, time):
    return local_axes(*geodetic(flight.position(time))[:2]).inv() * flight.attitude(time)


def test_pressure_altitude_is_that_of_the_published_standard():
    assert pressure_altitude(np.array([101325, 22632.06, 5474.889, 868.0187])) == pytest.approx(
        [0, 11e3, 20e3, 32e3], abs=0.01
    )


def test_barometer_finds_its_lag_port_error_and_bias(tmp_path):
    grid = np.arange(-3, 21, 0.01)
    pressure, density = troposphere(geodetic(FLIGHT.position(grid))[2])
    port = pressure + 0.03 * density / 2 * np.sum(FLIGHT.velocity(grid) ** 2, axis=1)
    lagged = solve_ivp(
        lambda t, p: (np.interp(t, grid, port) - p) / 0.15, (-3, 20), port[:1], t_eval=TIME, max_step=0.05
    )
    errors = {"lag": {"sigma": "0.3 s"}, "static_port": {"sigma": 0.1}, "pressure_bias": {"sigma": "300 Pa"}}
    data = {"time [s]": TIME, "pressure [hPa]": (lagged.y[0] - 120 + draws(100)) / 100}
    baro = {"type": "barometer", "data": data, "noise": {"pressure": "1 Pa"}, "errors": errors}
    summary, table = solve(aided_mission(tmp_path, {"baro": baro}))
    assert summary["consistent"]
    assert_found(summary, {"baro.lag": 0.15, "baro.static_port": 0.03, "baro.pressure_bias": -120}, learnt=0.05)
    assert_honest(FLIGHT, table)


def test_pressure_altitude_reads_low_on_a_warm_day(tmp_path):
    pressure = troposphere(geodetic(FLIGHT.position(TIME))[2], 288.15 + 12)[0]
    altitude = 288.15 / 0.0065 * (1 - (pressure / 101325) ** (1 / 5.255876))
    baro = {"type": "barometer", "noise": {"pressure_altitude": "0.5 m"}}
    baro |= {"data": {"time [s]": TIME, "pressure_altitude [m]": altitude + 0.5 * draws(100)}}
    summary, _ = solve(aided_mission(tmp_path, {"baro": baro | {"errors": {"temperature_offset": {"sigma": "20 K"}}}}))
    assert summary["consistent"]
    # The offset is at equal pressure. There these data are warmer than the standard by 12 parts in 288.15.
    mean = 12 / 288.15 * (288.15 - 0.0065 * altitude.mean() / 2)
    assert_found(summary, {"baro.temperature_offset": mean}, learnt=0.003)
    assert any("altitude_bias" in warning for warning in summary["warnings"])


def test_barometer_breathes_the_atmosphere_of_the_mission(tmp_path):
    data = {"time [s]": TIME, "pressure [Pa]": troposphere(geodetic(FLIGHT.position(TIME))[2] - 48)[0]}
    baro = {"type": "barometer", "data": data, "noise": {"pressure": "1 Pa"}, "check_only": True}
    air = {"geoid_height": "48 m", "sigma": dict.fromkeys(("wind", "vertical_wind", "temperature", "pressure"), 0)}
    summary, _ = solve(aided_mission(tmp_path, {"baro": baro}, atmosphere=air))
    assert summary["residuals"]["baro.pressure"]["withheld_rms"] < 10  # 48 m is 470 Pa


@pytest.mark.parametrize("beam", ["vertical", "z"])
def test_radar_altimeter(tmp_path, beam):
    flight, arm = Flight((47.0, 11.0, 900.0), FLIGHT.path, lambda t: 0.5 * np.array(FLIGHT.euler(t))), (2, -1, 0.5)
    antenna = flight.position(TIME, arm)
    distance = geodetic(antenna)[2] - 603
    for _ in range(40 * (beam == "z")):
        distance += geodetic(antenna + distance[:, None] * flight.attitude(TIME).apply([0, 0, 1]))[2] - 603
    altimeter = {"type": "radar_altimeter", "beam": beam, "terrain_height": "600 m", "noise": {"range": "0.1 m"}}
    altimeter |= {"lever_arm": [f"{a} m" for a in arm], "errors": {"terrain_height": {"sigma": "10 m"}}}
    altimeter |= {"data": {"time [s]": TIME, "range [m]": distance + 0.1 * draws(100)}}
    summary, table = solve(aided_mission(tmp_path, {"altimeter": altimeter}, flight))
    assert summary["consistent"]
    assert_found(summary, {"altimeter.terrain_height": 3}, learnt=0.05)
    assert_honest(flight, table)


@pytest.mark.parametrize("form", ["quaternion", "roll pitch", "heading"])
def test_attitude_through_the_vertical(tmp_path, form):
    flight = Flight(
        (47.0, 11.0, 2000.0), FLIGHT.path, lambda t: (0.5, np.pi / 2 + 0.8 * np.sin(0.5 * (t - 6.1)), 0.3 * t)
    )
    mount = np.array([0.01, -0.02, 0.015]) * (form != "heading")
    seen = Rotation.from_rotvec(2e-3 * draws(100, 3)) * local_attitude(flight, TIME) * Rotation.from_rotvec(mount)
    columns = dict(zip(("heading [rad]", "pitch [rad]", "roll [rad]"), seen.as_euler("ZYX").T, strict=True))
    columns = {header: column for header, column in columns.items() if header.split()[0] in form}
    columns = columns or {f"quaternion_{a} [1]": column for a, column in zip("xyzw", seen.as_quat().T, strict=True)}
    sensor = {
        "type": "attitude",
        "data": {"time [s]": TIME, **columns},
        "channels": form.replace("quaternion", "roll pitch heading").split(),
    }
    sensor |= {"noise": "2 mrad", "errors": {"misalignment": {"sigma": "2 deg"}} if mount.any() else {}}
    summary, table = solve(aided_mission(tmp_path, {"ahrs": sensor}, flight))
    assert summary["consistent"]
    assert all(
        0.75 < own["ratio"] < 1.25 and not own["rejected"] for n, own in summary["residuals"].items() if "ahrs" in n
    )
    assert_found(summary, {f"ahrs.misalignment.{a}": m for a, m in zip("xyz", mount, strict=True) if m}, learnt=0.1)
    assert_honest(flight, table)


def test_rest_gives_the_gyro_bias_as_well_as_a_mean_does_however_it_is_sampled(tmp_path):
    """The mean of white noise of density q over a time T has the variance q / T. Less would count it twice."""
    bias, found = np.array([2e-3, -1e-3, 3e-3, 0, 0, 0]), []
    for every in ("0.05 s", "0.5 s"):
        rest = REST | {"every": every, "noise": {"velocity": "1 mm/s", "angular_rate": "1e-6 rad/s"}}
        imu = {"errors": {"gyro_bias": {"sigma": "0.01 rad/s"}}}
        mission = aided_mission(
            tmp_path / every,
            {"rest": rest},
            PAD,
            fixes=None,
            imu=imu,
            signal=lambda t: noisy(PAD.rates(t), STEP) + bias,
        )
        summary, table = solve(mission)
        assert summary["consistent"]
        assert_found(summary, {f"imu.gyro_bias.{a}": b for a, b in zip("xyz", bias, strict=False)})
        for axis in "xyz":
            assert summary["parameters"][f"imu.gyro_bias.{axis}"]["sigma"] == pytest.approx(2e-4 / 20**0.5, rel=0.01)
        assert np.ptp(PAD.errors(table)[0], axis=0).max() < 0.02
        found.append([table["sigma_pitch"][10], table["sigma_velocity_north"][10], table["sigma_down"][-1]])
    assert found[0] == pytest.approx(found[1], rel=0.06)


def test_good_gyros_at_rest_find_north(tmp_path):
    rest = REST | {"noise": {"velocity": "1 m/s", "angular_rate": "1e-9 rad/s"}}
    initial = PAD.initial(sigma=("1 m", "1 m/s", [0, 0, "5 deg"]))
    initial["attitude"]["heading"] = f"{np.degrees(0.7) + 4} deg"
    imu = {"noise": {"gyro": "1e-6 rad/sqrt(s)", "accel": "2e-3 m/s/sqrt(s)"}}
    settings = {"initial": initial, "imu": imu, "signal": lambda t: noisy(PAD.rates(t), STEP, 1e-6)}
    _, table = solve(aided_mission(tmp_path, {"rest": rest}, PAD, fixes=None, **settings))
    sigma = np.degrees(1e-6 / 20**0.5 / (7.292115e-5 * np.cos(np.radians(47))))
    assert table["sigma_heading"][0] == pytest.approx(sigma, rel=0.01)
    assert abs(table["heading"][0] - np.degrees(0.7)) < 3 * sigma


@pytest.mark.slow
def test_rest_that_is_not_so_is_inconsistent(tmp_path):
    creeping = Flight((47.0, 11.0, 600.0), lambda t: (np.sin(t), 0, 0), PAD.euler)
    assert not trajrecon.run(aided_mission(tmp_path, {"rest": REST}, creeping))["consistent"]


def test_check_only_sensor_changes_nothing_and_says_what_it_found(tmp_path):
    data = {"time [s]": TIME, "range [m]": geodetic(FLIGHT.position(TIME))[2] + 30}
    altimeter = {"type": "radar_altimeter", "terrain_height": 0, "noise": {"range": "1 m"}, "data": data}
    altimeter |= {"check_only": True, "errors": {"range_bias": {"sigma": "2 m"}}}
    summary, table = solve(aided_mission(tmp_path / "with", {"altimeter": altimeter}))
    alone = solve(aided_mission(tmp_path / "without", {}))[1]
    assert table["height"] == pytest.approx(alone["height"], abs=1e-3)
    assert table["sigma_down"] == pytest.approx(alone["sigma_down"], rel=1e-3)
    bias, channel = summary["parameters"]["altimeter.range_bias"], summary["residuals"]["altimeter.range"]
    assert (bias["value"], bias["sigma"], bias["verdict"]) == (pytest.approx(0), pytest.approx(2), "undetermined")
    assert (channel["used"], channel["withheld"]) == (0, 100)
    assert channel["withheld_ratio"] == pytest.approx(30 / 5**0.5, rel=0.03)
    assert summary["consistent"]
    assert any("altimeter is check-only" in note for note in summary["notes"])


def table(**columns):
    return {"data": {"time [s]": TIME} | {h.replace("__", " [") + "]": v + 0 * TIME for h, v in columns.items()}}


@pytest.mark.parametrize(
    ("sensor", "message"),
    [
        ({"type": "barometer", **table(pressure__Pa=8e4)}, "noise.pressure"),
        ({"type": "barometer", "noise": {"pressure": "1 Pa"}, **table(pressure__hPa=8e4)}, "Check their unit"),
        ({"type": "radar_altimeter", "noise": {"range": "1 m"}, **table(range__m=9)}, "terrain_height"),
        ({"type": "radar_altimeter", "beam": "down", **table(range__m=9)}, "a body axis"),
        ({"type": "attitude", "noise": "1 deg", **table(pitch__rad=9)}, "beyond 90 deg"),
        ({"type": "attitude", "noise": "1 deg", **table(**{f"quaternion_{a}__1": 1 for a in "wxyz"})}, "length"),
        (REST | {"windows": [["0 s", "5 s"], ["4 s", "9 s"]]}, "overlaps"),
        (REST | {"check_only": True, "withhold": [["0 s", "5 s"]]}, "already withholds"),
    ],
)
def test_refusals(tmp_path, sensor, message):
    with pytest.raises(InputError, match=message):
        trajrecon.run(aided_mission(tmp_path, {"aid": sensor}, until=1))
