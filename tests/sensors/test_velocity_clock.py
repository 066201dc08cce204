"""A receiver whose velocities are later than its positions, on a vehicle that manoeuvres and vibrates."""

import h5py
import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import trajrecon
from tests.support.flights import NED, Flight, imu_columns, noisy, read_csv, stack, write_mission
from tests.support.runs import FLIGHT, assert_honest, rejected_rows, results, solve
from trajrecon.results.compare import compare

STEP, END = 0.005, 20
TIME, TAGS = STEP * np.arange(-20, 4020), np.arange(0.213, END, 0.2)
LATENCY, LAG, ARM = 0.08, 0.3, (0.4, -0.2, -0.3)
CLOCKS = {"time_bias": {"sigma": "0.2 s"}, "velocity_time_bias": {"sigma": "0.3 s"}}
VELOCITIES = [f"velocity_{axis}" for axis in NED]
DARTING = Flight(
    (47, 11, 500), lambda t: (6 * np.sin(1.3 * t), 4 * np.sin(1.7 * t + 1), 2 * np.sin(0.9 * t)), FLIGHT.euler
)


def late_mission(folder, errors=CLOCKS, shaking=0.0, **gnss):
    """The rotors shake the IMU at 97 Hz, by `shaking` m/s^2."""
    signal = noisy(DARTING.rates(TIME), STEP)
    signal[:, 3:] += shaking * np.sin(2 * np.pi * 97 * TIME[:, None] + [0, 1, 2])
    fixes, late = (DARTING.fixes(TAGS - lag, ARM, (0.3, 0.05)) for lag in (LATENCY, LATENCY + LAG))
    fixes |= {"time [s]": TAGS} | {header: late[header] for header in late if "velocity" in header}
    fixes["velocity_east [m/s]"][40] += 3
    noise = {"position": "0.3 m", "velocity": "0.05 m/s"}
    gnss = {"noise": noise, "lever_arm": [f"{own} m" for own in ARM], "errors": errors, **gnss}
    return write_mission(folder, DARTING.initial(), END, imu_columns(TIME, signal), fixes, gnss=gnss)


def rewritten(mission, name, change):
    document = yaml.safe_load(mission.read_text())
    change(document)
    (path := mission.with_name(f"{name}.yaml")).write_text(yaml.safe_dump(document))
    return path


def assert_found(summary, name, truth):
    found = summary["parameters"][name]
    assert abs(found["value"] - truth) < 3.5 * found["sigma"] < 0.04


@pytest.fixture(scope="module")
def late(tmp_path_factory):
    mission = late_mission(tmp_path_factory.mktemp("late"))
    return mission, *solve(mission)


def test_both_lags_are_found(late):
    _, summary, table = late
    assert summary["consistent"]
    assert_found(summary, "gnss.time_bias", LATENCY)
    assert_found(summary, "gnss.velocity_time_bias", LAG)
    assert_honest(DARTING, table)
    assert summary["vehicles"]["craft"]["budget"]["gnss.velocity_time_bias"]["velocity"] > 0


def test_each_channel_is_edited_and_placed_by_its_own_time(late):
    assert [rejected_rows(late[0], channel) for channel in range(6)] == [[], [], [], [], [40], []]
    with h5py.File(results(late[0]) / "smooth.h5") as file:
        assert file["residuals/gnss/status"][0].tolist() == [1, 1, 1, 5, 5, 5]


def test_it_agrees_with_the_file_read_as_two_sensors(late):
    def split(document):
        one, clock = document["sensors"]["gnss"], {"time_bias": {"sigma": "0.36 s"}}
        document["sensors"]["speed"] = one | {
            "channels": VELOCITIES,
            "noise": {"velocity": "0.05 m/s"},
            "errors": clock,
        }
        one |= {"channels": list(NED), "noise": {"position": "0.3 m"}, "errors": {"time_bias": CLOCKS["time_bias"]}}

    (_, one, table), (two, other) = late, solve(rewritten(late[0], "two", split))
    both = sum(one["parameters"][f"gnss.{error}"]["value"] for error in CLOCKS)
    speed = two["parameters"]["speed.time_bias"]
    assert both == pytest.approx(speed["value"], abs=0.05 * speed["sigma"])
    for name in ("height", *VELOCITIES):
        sigma = f"sigma_{name}".replace("height", "down")
        assert (np.abs(table[name] - other[name]) < 0.05 * table[sigma]).all()
        assert_allclose(table[sigma], other[sigma], rtol=0.01)


def test_vibration_neither_unsettles_a_clock_nor_passes_for_information(late, tmp_path):
    summary = solve(late_mission(tmp_path, shaking=8.0))[0]
    assert summary["iterations"] <= late[1]["iterations"] + 1
    for error, truth in zip(CLOCKS, (LATENCY, LAG), strict=True):
        assert_found(summary, f"gnss.{error}", truth)
    assert_allclose(*(own["vehicles"]["craft"]["velocity_sigma"] for own in (summary, late[1])), rtol=0.05)
    calm, shaken = (own["parameters"]["gnss.velocity_time_bias"] for own in (late[1], summary))
    assert shaken["value"] == pytest.approx(calm["value"], abs=0.3 * calm["sigma"])


def test_compare_takes_the_velocities_at_their_own_time(late, tmp_path):
    trajrecon.run(late[0], tmp_path, overrides=["output.every=0.1 s"])
    found = compare(tmp_path / "trajectory_craft.csv", late[0])
    assert "in its velocities" in found["notes"][0]
    for name in (*NED, "velocity_north", "velocity_down"):
        assert 0.7 < found["quantities"][name]["rms_sigmas"] < 1.3


@pytest.mark.slow
def test_the_report_shows_it(late):
    assert "gnss.velocity_time_bias" in trajrecon.write_report(late[0]).read_text()


def scheduled(document):
    del document["sensors"]["gnss"]["data"]
    document["sensors"]["gnss"]["schedule"] = {"every": "0.2 s"}


def test_simulated_velocities_are_late(late, tmp_path):
    def exact(document):
        scheduled(document)
        document["sensors"]["imu"]["noise"] = {"gyro": 0, "accel": 0}
        document["vehicles"]["craft"]["initial"] = DARTING.initial(sigma=(0, 0, 0))
        errors = {"time_bias": {"value": f"{LATENCY} s"}, "velocity_time_bias": {"value": f"{LAG} s"}}
        document["sensors"]["gnss"] |= {"errors": errors, "noise": {"position": "1 mm", "velocity": "1 mm/s"}}

    trajrecon.simulate(rewritten(late[0], "exact", exact), tmp_path)
    made = read_csv(tmp_path / "gnss.csv")
    now, before = (DARTING.fixes(made["time"] - lag, ARM) for lag in (LATENCY, LATENCY + LAG))
    assert made["time"][0] == pytest.approx(0.4)
    assert_allclose(made["height"], now["height [m]"], atol=0.3)
    assert_allclose(stack(made, "velocity_{}"), stack(before, "velocity_{} [m/s]"), atol=0.1)


def test_a_plan_predicts_its_sigma(late):
    planned = trajrecon.plan(rewritten(late[0], "planned", scheduled))
    sigmas = (own["parameters"]["gnss.velocity_time_bias"]["sigma"] for own in (planned, late[1]))
    assert_allclose(*sigmas, rtol=0.1)


def test_without_velocities_it_is_warned_of(tmp_path):
    summary = solve(late_mission(tmp_path, channels=list(NED), noise={"position": "0.3 m"}))[0]
    assert [line for line in summary["warnings"] if "velocity_time_bias" in line and "no channel in use" in line]
