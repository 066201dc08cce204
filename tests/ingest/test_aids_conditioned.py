"""The aids together with conditioning, the self-start, `plan`, `simulate` and the report."""

import numpy as np
import pytest

import trajrecon
from tests.support.aids import FLIGHT, STEP, aided_mission
from tests.support.flights import geodetic, imu_columns, local_axes, noisy, read_csv
from tests.support.runs import command, results, solve
from trajrecon.core.errors import InputError
from trajrecon.sensors.rest import Rest

TIME, IMU_TIME = np.arange(0.1, 6, 0.1), STEP * np.arange(-25, 326)
NOISE = {"gyro": "2e-4 rad/sqrt(s)", "accel": "2e-3 m/s/sqrt(s)"}
HALF = {"gyro": "1e-4 rad/sqrt(s)", "accel": "1e-3 m/s/sqrt(s)"}
EXACT = FLIGHT.initial(sigma=(0, 0, 0))


def twin(**settings):
    data = imu_columns(IMU_TIME, noisy(FLIGHT.rates(IMU_TIME), STEP, seed=2))
    return {"type": "strapdown_imu", "data": data, "noise": NOISE, **settings}


def aids(held=1):
    """Faultless readings, each written on `held` rows."""
    time = np.repeat(TIME[::held], held)[: len(TIME)]
    *place, height = geodetic(FLIGHT.position(time))
    x, y, z, w = (local_axes(*place).inv() * FLIGHT.attitude(time)).as_quat().T
    pressure = 101325 * (1 - 0.0065 / 288.15 * 6356766 * height / (6356766 + height)) ** 5.255876
    turn = {f"quaternion_{name}": part for name, part in zip("wxyz", (w, x, y, z), strict=True)}
    sensors = {
        "baro": {"type": "barometer", "noise": {"pressure": "5 Pa"}, "data": {"pressure [Pa]": pressure}},
        "ground": {"type": "radar_altimeter", "noise": {"range": "1 m"}, "data": {"range [m]": height}},
        "ahrs": {"type": "attitude", "noise": "0.5 deg", "data": turn},
    }
    sensors["ground"]["terrain_height"] = 0
    return {name: sensor | {"data": {"time [s]": TIME, **sensor["data"]}} for name, sensor in sensors.items()}


def test_held_values_exclusions_and_edits_reach_every_aid_and_the_report(tmp_path):
    steps = {"conditioning": [{"step": "held", "reason": "a slow instrument"}], "exclude": [["1 s", "2 s"]]}
    sensors = {name: sensor | steps for name, sensor in aids(held=5).items()}
    sensors["twin"] = twin(exclude=[["1.05 s", "1.95 s"]], conditioning=[{"step": "low_pass", "cutoff": "10 Hz"}])
    edits = {name: [{"start": "3.05 s", "end": "3.95 s", "reason": "by eye"}] for name in sensors}
    mission = aided_mission(tmp_path, sensors, until=6, edits=edits)
    assert command("run", mission).exit_code == 0
    summary, _ = solve(mission)
    assert summary["consistent"], summary["inconsistencies"]
    # Of twelve fresh values, each window takes two.
    assert {summary["residuals"][name]["used"] for name in ("baro.pressure", "ground.range", "ahrs.roll")} == {8}
    assert summary["residuals"]["twin.angular_rate_x"]["used"] == 20
    page = (results(mission) / "report.html").read_text()
    assert all(name in page for name in ("baro", "ground", "ahrs", "twin", "a slow instrument", "by eye"))


def test_noise_windows_weigh_each_aid_as_its_noise_does(tmp_path):
    def sigmas(folder, changes):
        sensors = {name: sensor | changes[name] for name, sensor in aids().items()}
        initial = FLIGHT.initial(sigma=("30 m", "1 m/s", "2 deg"))
        _, table = solve(aided_mission(tmp_path / folder, sensors, until=6, fixes=None, initial=initial))
        return [table["sigma_down"][-1], table["sigma_heading"][-1]]

    stated = {"baro": {"pressure": "20 Pa"}, "ground": {"range": "3 m"}, "ahrs": "1 deg"}
    steps = {"baro": {"sigma": "20 Pa", "channels": ["pressure"]}, "ground": {"factor": 3}}
    steps["ahrs"] = {"sigma": "1 deg", "channels": ["roll", "pitch", "heading"]}
    assert sigmas("steps", {n: {"conditioning": [{"step": "noise", **s}]} for n, s in steps.items()}) == pytest.approx(
        sigmas("stated", {name: {"noise": noise} for name, noise in stated.items()}), rel=1e-3
    )


@pytest.mark.parametrize(
    ("driver", "aid", "variance"),
    [
        (None, 3, 1 / 4 + 1 / (4 / 3 + 4 / 35)),
        (3, None, 1 / 4 + 1 / (4 / 3 + 4 / 35)),
        (3, 3, 9 * (1 / 4 + 3 / 8)),
    ],
)
def test_shared_noise_rises_only_where_every_imu_is_noisier(tmp_path, driver, aid, variance):
    """A quarter of the usual variance is shared. The rest averages by inverse variance."""

    def sigma(folder, sensors, **imu):
        mission = aided_mission(tmp_path / folder, sensors, until=2, fixes=None, initial=EXACT, imu=imu)
        return solve(mission, "estimator.max_step=0.2 s")[0]["vehicles"]["craft"]["velocity_sigma"]

    def louder(factor):
        return {"conditioning": [{"step": "noise", "factor": factor}]} if factor else {}

    both = sigma("both", {"twin": twin(shared_noise=HALF, **louder(aid))}, **louder(driver))
    assert both == pytest.approx(sigma("one", {}) * variance**0.5, rel=5e-3)


def test_simulated_imus_share_the_noise_of_a_window(tmp_path):
    loud = {"conditioning": [{"step": "noise", "start": "3 s", "factor": 10}]}
    mission = aided_mission(tmp_path, {"twin": twin(shared_noise=HALF, **loud)}, until=6, imu=loud)
    folder = trajrecon.simulate(mission, tmp_path / "made").parent
    first, second = (read_csv(folder / f"{name}.csv") for name in ("imu", "twin"))
    late = (first["time"] > 3.1) & (first["time"] < 5.9)
    ours, theirs = (
        np.ravel([np.diff(np.interp(first["time"], t["time"], t[f"specific_force_{a}"])[late], 2) for a in "xyz"])
        for t in (first, second)
    )
    unit = 10 * 2e-3 * (6 / STEP) ** 0.5
    assert np.std(ours) == pytest.approx(unit, rel=0.15)
    assert np.std(ours + theirs) == pytest.approx(unit * (4 / 4 + 2 * 3 / 4) ** 0.5, rel=0.15)


def test_barometer_says_that_the_sigmas_of_the_atmosphere_do_not_reach_it(tmp_path):
    data = {"time [s]": TIME, "pressure_altitude [m]": 500 * TIME}
    baro = {"type": "barometer", "data": data, "noise": {"pressure_altitude": "1 m"}, "check_only": True}
    air = {"geoid_height": 0, "sigma": {"wind": 0, "vertical_wind": 0, "temperature": "5 K", "pressure": "1 %"}}
    summary, _ = solve(aided_mission(tmp_path, {"baro": baro}, until=6, atmosphere=air))
    said = [text for text in summary["warnings"] if "`atmosphere.sigma` does not reach" in text]
    assert ["altitude_bias" in said[0], "temperature_offset" in said[1]] == [True, True]


REST = {"type": "rest", "target": "craft", "windows": [["0 s", "9 s"]], "noise": {"velocity": "1 mm/s"}}


@pytest.mark.parametrize(
    ("settings", "until"),
    [({}, 9), ({"check_only": True}, 1), ({"exclude": [["4 s", "5 s"]]}, 4), ({"withhold": [["0 s", "2 s"]]}, 1)],
)
def test_rest_that_is_not_believed_does_not_start_a_flight(settings, until):
    assert Rest.model_validate(REST | settings).still_until(1) == until


def test_rest_refuses_a_noise_window_that_its_turning_would_ignore(tmp_path):
    rest = REST | {"noise": {"velocity": "1 mm/s", "angular_rate": "0.01 deg/s"}}
    rest["conditioning"] = [{"step": "noise", "factor": 5}]
    with pytest.raises(InputError, match="add another `rest` sensor"):
        trajrecon.run(aided_mission(tmp_path, {"pad": rest}, until=9))


@pytest.mark.parametrize("header", ["PRESSURE [HPA]", "Pressure (MBAR)"])
def test_capitalised_units_of_pressure(tmp_path, header):
    baro = aids()["baro"]
    baro["data"][header] = baro["data"].pop("pressure [Pa]") / 100
    summary, _ = solve(aided_mission(tmp_path, {"baro": baro}, until=2))
    assert summary["residuals"]["baro.pressure"]["rms"] < 5
