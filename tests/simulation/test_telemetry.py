"""The faults and streams of a schedule, judged against the same seed's readings without them."""

import json

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

import trajrecon
from tests.cases.test_shipped_missions import read_csv
from tests.support.runs import command

MISSION = """
vehicles:
  craft:
    initial:
      time: 0 s
      position: {latitude: 10 deg, longitude: 20 deg, height: 1000 m, sigma: 10 m}
      velocity: {north: 100 m/s, east: 0 m/s, down: 0 m/s, sigma: 1 m/s}
      attitude: {roll: 0 deg, pitch: 0 deg, heading: 0 deg, sigma: 0.1 deg}
    phases: [{dynamics: inertial, imu: imu, until: 20 s}]
    profile: {file: profile.csv}
sensors:
  imu: {type: strapdown_imu, schedule: {every: 0.02 s}, noise: {gyro: 0.1 deg/sqrt(h), accel: 0.05 m/s/sqrt(h)}}
  gps: {type: gnss, target: craft, schedule: {every: 0.5 s}, noise: {position: 2 m, velocity: 0.1 m/s}}
"""
PROFILE = """time [s],velocity_north [m/s],velocity_east [m/s],velocity_down [m/s],roll [deg],pitch [deg],heading [deg]
0,100,0,0,0,0,0
10,150,0,0,0,0,0
20,300,0,0,0,0,0
"""


@pytest.fixture
def mission(tmp_path):
    (tmp_path / "profile.csv").write_text(PROFILE)
    (path := tmp_path / "design.yaml").write_text(MISSION)
    return path


def faults(sensor, *entries):
    return f"sensors.{sensor}.schedule.faults=[{', '.join(f'{{fault: {entry}}}' for entry in entries)}]"


def with_and_without(mission, sensor, *entries):
    return [
        read_csv(trajrecon.simulate(mission, overrides=overrides).with_name(f"{sensor}.csv"))
        for overrides in ([faults(sensor, *entries)], [])
    ]


def planned(mission, *overrides):
    own = trajrecon.plan(mission, overrides=overrides)["vehicles"]["craft"]
    return own["position_sigma"], own["velocity_sigma"]


def test_a_dropout_loses_rows_or_cells(mission):
    spoilt, sound = with_and_without(
        mission, "gps", "dropout, start: 3 s, end: 5 s", "dropout, start: 18 s, channels: [down]"
    )
    kept = (sound["time"] < 3) | (sound["time"] > 5)
    sound["height"][sound["time"] >= 18] = np.nan
    for name, values in sound.items():
        assert_array_equal(spoilt[name], values[kept])


def test_stale_rows_repeat_the_last_fresh_one(mission):
    spoilt, sound = with_and_without(mission, "gps", "stale, start: 3 s, end: 4 s", "stale, end: 0.5 s")
    rows = np.arange(41)
    rows[[1, 6, 7, 8]] = 0, 5, 5, 5
    for name, values in sound.items():
        assert_array_equal(spoilt[name], values if name == "time" else values[rows])


def test_rogue_points_have_their_count_size_and_either_sign(mission):
    spoilt, sound = with_and_without(
        mission, "imu", "rogue, end: 9 s, count: 20, channels: [angular_rate_x], size: 2 rad/s"
    )
    leap = spoilt.pop("angular_rate_x") - sound.pop("angular_rate_x")
    assert_allclose(np.abs(leap[leap != 0]), np.full(20, 2))
    assert leap.min() < 0 < leap.max()
    assert sound["time"][leap != 0].max() <= 9
    assert_array_equal(list(spoilt.values()), list(sound.values()))


def test_saturation_clips(mission):
    spoilt, sound = with_and_without(mission, "gps", "saturation, channels: [velocity_north], max: 720 km/h")
    assert sound["velocity_north"].max() > 290
    assert_allclose(spoilt["velocity_north"], np.minimum(sound["velocity_north"], 200))


def test_a_vibration_has_its_frequency_and_size_and_integrates_to_nothing(mission):
    fault = "vibration, start: 2 s, end: 17.3 s, channels: [specific_force_z], frequency: 3 Hz, amplitude: 2 m/s^2"
    spoilt, sound = with_and_without(mission, "imu", fault)
    time, wave = sound["time"], spoilt["specific_force_z"] - sound["specific_force_z"]
    assert not wave[(time < 2) | (time > 17.3)].any()
    steady = (time > 3.99) & (time < 14.99)
    assert abs(np.mean(wave[steady] * np.exp(6j * np.pi * time[steady]))) == pytest.approx(1, rel=1e-6)
    speed, swing = np.cumsum(wave) * 0.02, 2 / (6 * np.pi)
    assert max(abs(speed[steady].mean()), abs(speed[-1])) < 1e-3 * swing


def test_a_figure_of_merit_scales_the_noise_and_is_recorded(mission):
    spoilt, sound = with_and_without(mission, "gps", "merit, start: 10 s, factor: 4")
    quiet = ["sensors.gps.noise={position: 1e-9 m, velocity: 1e-9 m/s}"]
    exact = read_csv(trajrecon.simulate(mission, overrides=quiet).with_name("gps.csv"))
    merit = np.where(sound["time"] >= 10, 4, 1)
    assert_array_equal(spoilt["figure_of_merit"], merit)
    for name in list(sound)[1:]:
        noise = sound[name] - exact[name]
        assert_allclose(spoilt[name] - exact[name], merit * noise, atol=1e-4 * noise.std())


def test_streams_are_spliced_back_ahead_of_the_missions_own_steps(mission, tmp_path):
    steps = "sensors.imu.conditioning=[{step: low_pass, cutoff: 5 Hz}]"
    streams = "sensors.imu.schedule.streams={ground: [[0 s, 8 s], [11 s, 13 s]], chase: [{start: 6 s}]}"
    parted = trajrecon.simulate(mission, tmp_path / "parted", overrides=[steps, streams])
    written = yaml.safe_load(parted.read_text())["sensors"]["imu"]
    assert "schedule" not in written
    assert [step["step"] for step in written["conditioning"]] == ["splice", "low_pass"]
    assert [len(read_csv(parted.with_name(f"imu_{name}.csv"))["time"]) for name in ("ground", "chase")] == [502, 701]
    tables = []
    for made in (parted, trajrecon.simulate(mission, tmp_path / "whole", overrides=[steps])):
        trajrecon.run(made, made.parent / "run")
        tables.append(read_csv(made.parent / "run" / "trajectory_craft.csv"))
    assert_allclose(*(list(table.values()) for table in tables), atol=1e-9)


@pytest.mark.parametrize(
    ("spoilt", "alike"),
    [
        (faults("gps", "dropout, start: 12.2 s"), "schedule.end=12 s"),
        (faults("gps", "stale, start: 12.2 s"), "schedule.end=12 s"),
        ("sensors.gps.schedule.streams={a: [[0 s, 9 s]], b: [[5 s, 12 s]]}", "schedule.end=12 s"),
        (faults("gps", "merit, factor: 3"), "noise={position: 6 m, velocity: 0.3 m/s}"),
        (
            faults("gps", "saturation, channels: [velocity_north], max: 151 m/s"),
            "exclude=[{start: 10.2 s, channels: [velocity_north]}]",
        ),
    ],
)
def test_a_plan_counts_only_on_what_is_left(mission, spoilt, alike):
    assert_allclose(planned(mission, spoilt), planned(mission, f"sensors.gps.{alike}"), rtol=1e-6)


@pytest.mark.parametrize(
    ("fault", "steps"),
    [
        ("dropout, start: 12 s, end: 16 s", "[]"),
        (
            "saturation, channels: [specific_force_x], max: 18 m/s^2",
            "[{step: saturated, channels: [specific_force_x], max: 18 m/s^2}]",
        ),
    ],
)
def test_a_plan_charges_for_an_imus_faults_as_a_run_does(mission, fault, steps):
    unaided = ["sensors.gps.schedule.end=10 s", "sensors.imu.noise.accel=0.005 m/s/sqrt(h)"]
    overrides = [*unaided, faults("imu", fault), f"sensors.imu.conditioning={steps}"]
    run = trajrecon.run(trajrecon.simulate(mission, mission.parent / "made", overrides=overrides))
    ours = planned(mission, *overrides)[1]
    assert ours > 2 * planned(mission, *unaided)[1]
    assert ours == pytest.approx(run["vehicles"]["craft"]["velocity_sigma"], rel=0.3)


def test_a_fault_that_touches_nothing_is_named(mission):
    result = command("simulate", mission, "--set", faults("gps", "dropout, end: 1 s", "dropout, start: 1 h"))
    assert "gps: no row is touched by the schedule's faults.1" in result.stderr


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([faults("gps", "drop_out")], "Did you mean 'dropout'"),
        ([faults("gps", "dropout")], "leave no row"),
        ([faults("gps", "dropout, channels: [heigth]")], "Did you mean 'height'"),
        ([faults("gps", "dropout, channels: [velocity_x]")], "velocity_x is not simulated"),
        ([faults("gps", "rogue, size: 5 m")], "name the `channels`"),
        ([faults("gps", "rogue, size: 5 m, channels: [velocity]")], "faults.0.size"),
        ([faults("gps", "saturation, channels: [height]")], "give the `min` or the `max`"),
        ([faults("gps", "merit, factor: 2, channels: [height]")], "whole row"),
        ([faults("imu", "merit, factor: 2")], "has no figure of merit"),
        (["sensors.gps.schedule.streams={a/b: [[0 s, 1 s]]}"], "names a file"),
        (["sensors.gps.schedule.streams={a: [{channels: [north]}]}"], "whole rows"),
        (
            [
                "sensors.gps.schedule.streams={a: [{start: 0 s}]}",
                "sensors.gps_a=" + json.dumps(yaml.safe_load(MISSION)["sensors"]["gps"]),
            ],
            "gps_a.csv would also hold",
        ),
    ],
)
def test_refusals(mission, overrides, message):
    with pytest.raises(trajrecon.InputError, match=message):
        trajrecon.simulate(mission, overrides=overrides)


@pytest.mark.parametrize("action", [trajrecon.plan, trajrecon.simulate])
def test_an_imu_cannot_lose_the_end_of_the_flight(mission, action):
    with pytest.raises(trajrecon.InputError, match="loses the start or the end"):
        action(mission, overrides=[faults("imu", "dropout, start: 15 s")])
