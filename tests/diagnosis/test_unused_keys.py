"""A key that is accepted changes the result, or is warned of."""

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.air import block
from tests.support.flights import NED, imu_columns, write_csv
from tests.support.runs import FLIGHT, results
from trajrecon.mission.loading import load_mission

TIME = np.arange(0, 4.1, 0.5)
ANGLES = ("roll", "pitch", "heading")
SITE = {"latitude": "46.97 deg", "longitude": "11.02 deg", "height": "600 m"}
APOLLO = "estimator.filter={type: apollo, active: craft, load: {position: 9 m, velocity: 1 m/s}}"
PLATFORM = (
    "sensors.imu={type: platform_imu, orientation: {azimuth: 0}, data: {file: imu.csv}}",
    "vehicles.craft.phases.0={dynamics: inertial, imu: imu, until: 4 s}",
)
STRAPDOWN = (
    "sensors.imu={type: strapdown_imu, noise: {gyro: 1 deg/sqrt(h), accel: 0}, data: {file: imu.csv}}",
    PLATFORM[1],
    "vehicles.craft.initial.attitude={roll: 0, pitch: 0, heading: 0, sigma: 1 deg}",
)
SECOND = (
    "vehicles.probe={separation: {from: craft, time: 1 s, offset: {radial: 99 m, sigma: 1 m}},"
    " phases: [{dynamics: coast, until: 4 s}]}",
    "sensors.link={type: relative_radar, observer: craft, target: probe, schedule: {every: 1 s}, noise: {range: 1 m}}",
    "epoch=2020-01-01T00:00:00Z",
)
AHRS = "sensors.ahrs={type: attitude, target: craft, schedule: {every: 1 s}, noise: {roll: 1 deg, pitch: 1 deg}}"
RANGES = "sensors.radar.data={file: ranges.csv}"
ALTIMETER = "sensors.height={type: radar_altimeter, target: craft, data: {file: ranges.csv}, noise: {range: 1 m}}"
IDLE = {
    "estimator.min_step=1 s": (),
    "estimator.outlier_gate=3": ("estimator.editing=false",),
    "estimator.max_iterations=3": (APOLLO,),
    "estimator.tolerance={sigmas: 1}": (APOLLO,),
    "estimator.editing=true": (APOLLO,),
    "vehicles.craft.nominal={file: gnss.csv}": (),
    "vehicles.craft.errors.transponder_drift={sigma: 1 m/s}": (),
    "vehicles.craft.errors.transponder_delay={sigma: 9 m}": ("sensors.radar.noise={azimuth: 1 mrad}",),
    "sensors.gnss.errors.velocity_bias={sigma: 1 m/s}": ("sensors.gnss.channels=[north]",),
    "sensors.gnss.errors.position_bias={sigma: 1 m}": ("sensors.gnss.channels=[velocity_east]",),
    "sensors.gnss.noise.position=9 m": (),
    "sensors.radar.frequency=5 GHz": (),
    "sensors.gnss.errors.position_bias.down={sigma: 1 m}": ("sensors.gnss.channels=[north]",),
    "sensors.radar.errors.deflection={sigma: 1 mrad}": (),
    "sensors.radar.errors.boresight.skew={sigma: 1 mrad}": ("sensors.radar.noise={azimuth: 1 mrad}",),
    "sensors.radar.errors.droop={sigma: 1 mrad}": ("sensors.radar.noise={azimuth: 1 mrad}",),
    "sensors.radar.errors.non_orthogonality={sigma: 1 mrad}": ("sensors.radar.noise={elevation: 1 mrad}",),
    "sensors.radar.refraction={model: crpl, surface_refractivity: 313}": ("sensors.radar.noise={azimuth: 1 mrad}",),
    "sensors.radar.servo.range={k1: 9 1/s}": (RANGES, "sensors.radar.schedule=null"),
    "sensors.height.terrain_height=9 m": (ALTIMETER,),
    "sensors.imu.readout=measurements": (*PLATFORM, "sensors.imu.noise.readout=0"),
    "sensors.imu.gimbal_order=[roll, yaw, pitch]": PLATFORM,
    "sensors.imu.noise.gimbal=1 deg": PLATFORM,
    "sensors.imu.gyro_spin_axes=[y, z, x]": PLATFORM,
    "sensors.link.frame=EME2000": SECOND,
    "sensors.ahrs.errors.heading_bias={sigma: 1 deg}": (*STRAPDOWN, AHRS),
}
"""Each override, and those that leave it with nothing to do."""


@pytest.fixture
def mission(tmp_path):
    """Four seconds of a coast, with GNSS fixes that have their own sigmas of position, and a radar's ranges."""
    sigmas = {f"sigma_{axis} [m]": 1 + 0 * TIME for axis in ("north", "east", "down")}
    write_csv(tmp_path / "gnss.csv", FLIGHT.fixes(TIME) | sigmas)
    write_csv(tmp_path / "imu.csv", imu_columns(time := np.arange(0, 4.1, 0.05), FLIGHT.rates(time)))
    ranges = {"time [s]": TIME, "range [m]": 4e3 + TIME, "range_offset [m]": TIME / 9, "terrain_height [m]": TIME}
    write_csv(tmp_path / "ranges.csv", ranges)
    initial = {key: value for key, value in FLIGHT.initial().items() if key != "attitude"}
    sensors = {
        "gnss": {"type": "gnss", "data": {"file": "gnss.csv"}, "noise": {"velocity": "1 m/s"}},
        "radar": {"type": "radar", "site": SITE, "schedule": {"every": "1 s"}, "noise": {"range": "1 m"}},
    }
    settings = {
        "vehicles": {"craft": {"initial": initial, "phases": [{"dynamics": "coast", "until": "4 s"}]}},
        "sensors": {name: sensor | {"target": "craft"} for name, sensor in sensors.items()},
        "output": {"every": "2 s"},
    }
    (tmp_path / "mission.yaml").write_text(yaml.safe_dump(settings))
    return tmp_path / "mission.yaml"


def idle_warnings(summary):
    return [warning for warning in summary["warnings"] if "has no effect" in warning]


@pytest.mark.parametrize("override", IDLE)
def test_a_key_that_changes_nothing_is_warned_of(mission, override):
    plain, changed = (trajrecon.plan(mission, overrides=[*IDLE[override], *own]) for own in ((), (override,)))
    for sigma in ("position_sigma", "velocity_sigma"):
        assert changed["vehicles"]["craft"][sigma] == pytest.approx(plain["vehicles"]["craft"][sigma], rel=1e-9)
    assert not idle_warnings(plain)
    (warning,) = idle_warnings(changed)
    assert override.partition("=")[0].endswith(warning.split("`")[1])


def test_the_same_keys_are_not_warned_of_where_they_act(mission):
    overrides = [
        *(*PLATFORM, "sensors.imu.noise.accel=0.01 m/s/sqrt(s)", "sensors.imu.errors.gyro_anisoelastic.x.value=0"),
        *("sensors.radar.noise.doppler=1 Hz", "sensors.radar.servo={range_rate: {k1: 400 1/s}}"),
    ]
    acting = ("min_step", "gate", "iterations", "transponder", "n_bias", "y_bias", "frequency", "spin_axes")
    overrides += [override for override in IDLE if any(word in override for word in acting)]
    assert not idle_warnings(trajrecon.plan(mission, overrides=overrides))


def test_a_profile_that_nothing_flies_is_warned_of(mission):
    overrides = ["sensors.radar=null", "vehicles.craft.profile={file: gnss.csv}"]
    assert "`profile`" in idle_warnings(trajrecon.run(mission, overrides=overrides))[0]


def test_a_plan_charges_for_what_a_scheduled_imu_excludes(mission):
    motion = {f"velocity_{axis} [m/s]": FLIGHT.fixes(TIME)[f"velocity_{axis} [m/s]"] for axis in NED}
    write_csv(mission.parent / "profile.csv", {"time [s]": TIME} | motion | {f"{a} [deg]": 0 * TIME for a in ANGLES})
    overrides = [*PLATFORM, "sensors.imu.data=null", "sensors.imu.schedule={every: 0.1 s}"]
    overrides += ["vehicles.craft.profile={file: profile.csv}", "sensors.imu.gap_noise={accel: 3 m/s/sqrt(s)}"]
    losses = (
        (),
        ["sensors.imu.exclude=[[2 s, 3 s]]"],
        ["sensors.imu.schedule.faults=[{fault: dropout, start: 2 s, end: 3 s}]"],
    )
    whole, excluded, lost = (
        trajrecon.plan(mission, overrides=[*overrides, *own])["vehicles"]["craft"]["velocity_sigma"] for own in losses
    )
    assert excluded == pytest.approx(lost, rel=1e-6)
    assert excluded > 1.5 * whole


@pytest.mark.parametrize(
    ("overrides", "absent"),
    [
        (["sensors.gnss.exclude=[{end: 2 s, channels: [x, north]}]"], "x"),
        (["sensors.gnss.withhold=[{end: 2 s, channels: [velocity_z]}]"], "velocity_z"),
        (["sensors.radar.conditioning=[{step: noise, channels: [azimuth], factor: 9}]"], "azimuth"),
        ([*STRAPDOWN, "edits.imu=[{start: 1 s, end: 2 s, channels: [delta_angle_x]}]"], "delta_angle_x"),
    ],
)
def test_a_window_on_a_channel_that_the_data_lack_is_warned_of(mission, overrides, absent):
    (warning,) = idle_warnings(trajrecon.plan(mission, overrides=overrides))
    assert f"has no effect on {absent}," in warning


def test_warnings_follow_a_change_of_errors_that_keeps_the_preprocessed_data(mission):
    write_csv(mission.parent / "baro.csv", {"time [s]": TIME, "pressure [Pa]": 8e4 + TIME})
    plain = [RANGES, "sensors.radar.schedule=null", "estimator.max_iterations=1"]
    plain += ["sensors.baro={type: barometer, target: craft, data: {file: baro.csv}, noise: {pressure: 9 kPa}}"]
    errors = ["sensors.radar.errors.doppler_bias={sigma: 1 Hz}", "sensors.baro.errors.altitude_bias={sigma: 9 m}"]
    before = " ".join(trajrecon.run(mission, overrides=plain)["warnings"])
    stored = (results(mission) / "preprocess.h5").stat().st_mtime_ns
    after = " ".join(trajrecon.run(mission, overrides=plain + errors)["warnings"])
    assert (results(mission) / "preprocess.h5").stat().st_mtime_ns == stored
    assert ["altitude_bias" in before, "doppler_bias" in before] == [True, False]
    assert ["altitude_bias" in after, "doppler_bias" in after] == [False, True]


def test_a_calibration_of_rates_needs_the_error_of_its_reference_on_a_second_run_too(mission):
    write_csv(mission.parent / "rates.csv", {"time [s]": TIME, "range_rate [m/s]": 9 + TIME})
    write_csv(mission.parent / "reference.csv", FLIGHT.fixes(TIME))
    plain = ["sensors.radar.schedule=null", "sensors.radar.data={file: rates.csv}", "estimator.max_iterations=1"]
    plain += ["sensors.radar.calibration={reference: {file: reference.csv}, window: [1 s, 3 s]}"]
    plain += ["sensors.radar.errors={range_rate_bias: {sigma: 1 m/s}, reference_position: {sigma: 1 m}}"]
    plain += ["sensors.radar.noise={range_rate: 99 m/s}"]
    trajrecon.run(mission, overrides=[*plain, "sensors.radar.errors.reference_velocity={sigma: 1 m/s}"])
    with pytest.raises(trajrecon.InputError, match=r"sensors\.radar\.calibration: .*reference_velocity"):
        trajrecon.run(mission, overrides=plain)


@pytest.mark.slow
@pytest.mark.parametrize("override", ["vehicles.craft.phases.0.until=4 s", "sensors.aid.errors.time_bias.value=0.5 s"])
def test_the_comparisons_of_an_aiding_imu_follow_the_phases_and_clocks_on_a_second_run(mission, override):
    noise = "noise: {gyro: 1 deg/sqrt(s), accel: 1 m/s/sqrt(s)}, data: {file: imu.csv}"
    plain = [*STRAPDOWN, "sensors.radar=null", "vehicles.craft.phases.0.until=3.8 s", "estimator.max_iterations=1"]
    plain += [
        f"sensors.imu={{type: strapdown_imu, {noise}}}",
        f"sensors.aid={{type: strapdown_imu, target: craft, {noise}}}",
    ]
    first, second, fresh = (
        trajrecon.run(mission, overrides=[*plain, *own], force=force)["residuals"]["aid.angular_rate_x"]["used"]
        for own, force in (((), False), ([override], False), ([override], True))
    )
    assert first != second == fresh


def air(**sounding):
    return "atmosphere=" + yaml.safe_dump(block(soundings=[{"file": "a.csv", **sounding}]), default_flow_style=True)


def test_a_fault_in_a_sounding_is_placed_once_and_not_under_a_coast(mission):
    (mission.parent / "a.csv").write_text("height [m],pressure [hPa]\n0,1000\n900,900\n")
    with pytest.raises(trajrecon.InputError, match=r"atmosphere\.soundings\.0\.latitude") as refusal:
        trajrecon.plan(mission, overrides=[air(latitude="47 deg")])
    assert "phases" not in str(refusal.value)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("body.ut1_minus_utc=0.3 s", "needs the mission's `epoch`"),
        (air(geoid_height="30 m"), "which `atmosphere.geoid_height` places"),
        (air(two_way="half"), "a sounding has no use for this"),
        (
            "sensors.radar.refraction={model: sounding, file: a.csv, columns: {height: {from: h, offset: 3 s}}}",
            "takes only `from` and `unit`",
        ),
        ("sensors.radar.servo={range: {k1: 9 1/s}, elevation_limit: 5 deg}", "only on the servo of `azimuth`"),
        ((*PLATFORM, "sensors.imu.readout=measurements"), "how to treat `noise.readout`"),
        ((*PLATFORM, "sensors.imu.gap_noise={gyro: 0, accel: 0}"), "unknown key 'gyro'"),
        (("estimator.smoother=fraser_potter", "vehicles.craft.phases.0.smoother=rts"), "every phase has its own"),
        (("estimator.processing=averaged", "vehicles.craft.phases.0.processing=adjusted"), "every phase has its own"),
        (
            (SECOND[0], "vehicles.probe.separation.offset=null", "vehicles.probe.separation.sigma_time=1 s"),
            "the time does not matter",
        ),
    ],
)
def test_a_key_that_could_never_act_is_refused(mission, override, message):
    with pytest.raises(trajrecon.InputError, match=message):
        load_mission(mission, [override] if isinstance(override, str) else override)
