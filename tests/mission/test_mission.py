"""Mission files: what they mean, and what is said when they are wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.runs import ROOT
from trajrecon import InputError
from trajrecon.mission.loading import load_mission

MISSION = """\
format: 1
name: Example
vehicles:
  craft:
    initial:
      time: 0 s
      position: {latitude: 0 deg, longitude: 90 deg, height: 100 ft, sigma: [1 m, 2 m, 3 m]}
      velocity: {north: 10 m/s, east: 0 m/s, down: 0 m/s, sigma: 0}
      attitude: {roll: 0 deg, pitch: 0 deg, heading: 0 deg, sigma: 1 deg}
    phases:
      - {dynamics: inertial, imu: imu, until: 2 min}
sensors:
  imu:
    type: strapdown_imu
    data: {file: imu.csv}
    noise: {gyro: 0.1 deg/sqrt(h), accel: 50 ug/sqrt(Hz)}
    errors:
      gyro_bias: {sigma: 1 deg/h}
  gnss:
    type: gnss
    target: craft
    data: {file: gnss.csv}
    noise: {position: 2 m}
"""


def load(folder, *overrides, text=MISSION):
    (folder / "m.yaml").write_text(text)
    return load_mission(folder / "m.yaml", overrides)


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("format: 1", "format: 2", 1, "reads `format: 1`"),
        ("name:", "nmae:", 2, "Did you mean 'name'"),
        ("time: 0 s", "time: 3", 6, "vehicles.craft.initial.time: 3 has no unit"),
        ("latitude: 0 deg", "latitude: 95 deg", 7, "between -90 deg and 90 deg"),
        ("height: 100 ft", "z: 100 ft", 7, "belongs to the other form"),
        ("height: 100 ft, ", "", 7, "'height' is missing"),
        ("2 m, 3 m]", "2 m]", 7, "a list of 3"),
        ("m/s, sigma: 0}", "m/s}", 8, "'sigma' is missing"),
        ("sigma: 1 deg}", "sigma: -1 deg}", 9, "must not be negative"),
        ("dynamics: inertial", "dynamics: inertia", 11, "Did you mean 'inertial'"),
        ("imu: imu,", "imu: gnss,", 11, "no IMU is named 'gnss'"),
        ("until: 2 min", "until: 0 s", 11, "must be later than 0 s"),
        ("type: strapdown_imu", "type: strapdown", 14, "Did you mean 'strapdown_imu'"),
        ("data: {file: imu.csv}", "data: imu.csv", 15, "expected keys and values"),
        ("data: {file: imu.csv}", "axes: [x, x, z]", 15, "once each"),
        ("0.1 deg/sqrt(h)", "0.1 deg/h", 16, "wrong kind of unit"),
        ("gyro_bias:", "gyro_bais:", 18, "Did you mean 'gyro_bias'"),
        ("gyro_bias:", "gyro_bias.w:", 18, "unknown error"),
        ("{sigma: 1 deg/h}", "{sigma: 1 m}", 18, "errors.gyro_bias.sigma: 'm' is the wrong kind"),
        ("{sigma: 1 deg/h}", "{role: estimate}", 18, "needs a sigma"),
        ("{sigma: 1 deg/h}", "{sigma: 1 deg/h, tau: 1 s, walk: 0}", 18, "not both"),
        ("{sigma: 1 deg/h}", "", 18, "found nothing"),
        ("  gnss:", "  imu:", 19, "given twice"),
        ("  gnss:", "  ../gnss:", 19, "Rename this"),
        ("target: craft", "target: kraft", 21, "Did you mean 'craft'"),
        ("    target", "\ttarget", 21, "not tabs"),
        ("noise: {position: 2 m}", "noise: {position: 0 m}", 23, "greater than zero"),
        ("noise: {position: 2 m}", "withhold: [10 s, 20 s]", 23, "[[10 s, 20 s]"),
        ("noise: {position: 2 m}", "exclude: [[20 s, 10 s]]", 23, "ends before it starts"),
        ("noise: {position: 2 m}", "channels: [nord]", 23, "Did you mean 'north'"),
        ("noise: {position: 2 m}", "include: gone.yaml", 23, "no such file"),
        ("noise: {position: 2 m}", "include: m.yaml", 23, "makes a loop"),
        ("noise: {position: 2 m}", "exclude: &a [*a]", 23, "aliases"),
    ],
)
def test_an_error_names_its_line_and_the_fix(tmp_path, old, new, line, message):
    assert old in MISSION
    with pytest.raises(InputError) as caught:
        load(tmp_path, text=MISSION.replace(old, new))
    assert f"m.yaml, line {line}: " in str(caught.value)
    assert message in str(caught.value)


def test_independent_mistakes_are_reported_together(tmp_path):
    with pytest.raises(InputError, match=r"(?s)line 6.*line 23"):
        load(tmp_path, text=MISSION.replace("time: 0 s", "time: 3").replace("position: 2 m", "position: 2"))


def test_includes_merge_underneath_and_keep_their_own_paths_and_lines(tmp_path):
    (tmp_path / "presets").mkdir()
    preset = tmp_path / "presets" / "base.yaml"
    preset.write_text(
        "name: Base\nsensors:\n  gnss:\n    data: {file: far.csv}\n    noise: {position: 9 m, velocity: 1 m/s}\n"
    )
    text = MISSION.replace("    data: {file: gnss.csv}\n", "") + "include: [presets/base.yaml]\n"
    mission = load(tmp_path, text=text)
    noise = mission.settings.sensors["gnss"].noise
    assert (mission.name, noise.position[0], noise.velocity[0]) == ("Example", 2, 1)
    assert tmp_path / "presets" / "far.csv" in mission.input_files()
    removed = load(tmp_path, text=text.replace("position: 2 m", "velocity: null"))
    assert removed.settings.sensors["gnss"].noise.velocity is None
    preset.write_text(preset.read_text().replace("1 m/s", "1"))
    with pytest.raises(InputError, match=r"base\.yaml, line 5"):
        load(tmp_path, text=text)


@pytest.mark.parametrize("preset", sorted((ROOT / "configs" / "imu").glob("*_grade.yaml")), ids=lambda path: path.stem)
def test_a_shipped_preset_goes_under_a_sensor(tmp_path, preset):
    mission = load(tmp_path, text=MISSION.replace("type: strapdown_imu", f"include: {preset}"))
    assert len(mission.parameters) == 24
    assert mission.parameters[0].sigma == pytest.approx(np.radians(1) / 3600)


def test_overrides_reach_lists_dotted_names_and_new_keys(tmp_path):
    mission = load(
        tmp_path,
        "vehicles.craft.phases[0].until=1 h",
        "sensors.imu.errors.gyro_bias.y.tau=10 s",
        "sensors.imu.errors.gyro_bias.z={role: fixed, value: 1 rad/s}",
        "sensors.imu.errors.accel_scale.sigma=[1e-5, 0, 3 ppm]",
        "output.every=2 s",
        "sensors.gnss=null",
    )
    assert (mission.settings.vehicles["craft"].bounds, mission.settings.output.every) == ([0, 3600], 2)
    assert list(mission.settings.sensors) == ["imu"]
    _, y, z, *scales = mission.parameters
    assert (y.name, y.tau, y.is_stochastic, z.value, z.free) == ("imu.gyro_bias.y", 10, True, 1, False)
    assert [(p.sigma, p.free) for p in scales] == [(1e-5, True), (0, False), (3e-6, True)]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("output.every", "write dotted.key=value"),
        ("output.evry=1 s", "Did you mean 'every'"),
        ("output.every=1", "has no unit"),
        ("vehicles.craft.phases.3.until=1 s", "a list of 1"),
        ("name.first=x", "a single value"),
        ("sensors.gps=null", "no such key"),
    ],
)
def test_a_bad_override_is_named(tmp_path, override, message):
    with pytest.raises(InputError, match=message) as caught:
        load(tmp_path, override)
    assert str(caught.value).startswith(f"--set {override}: ")


def test_the_initial_state_in_each_frame(tmp_path):
    def prior(*overrides):
        mission = load(tmp_path, "vehicles.craft.phases.0.until=9 h", "body.rate=15 deg/h", *overrides)
        found = mission.settings.vehicles["craft"].initial.prior(mission.body)
        return found.state[:6], (found.axes * found.sigma**2 @ found.axes.T)[:6, :6]

    radius, key = 6378137 + 30.48, "vehicles.craft.initial"
    later, spin = f"{key}.time=6 h", np.radians(15) / 3600
    state, covariance = prior(later)
    assert_allclose(state, [-radius, 0, 0, 0, -spin * radius, 10], atol=1e-8)
    assert_allclose(np.diag(covariance), [9, 4, 1, 4 * spin**2, 9 * spin**2, 0], atol=1e-14)
    fixed = prior(
        later,
        f"{key}.position={{frame: fixed, x: 0, y: {radius} m, z: 0, sigma: [2 m, 3 m, 1 m]}}",
        f"{key}.velocity={{frame: fixed, x: 0, y: 0, z: 10 m/s, sigma: 0}}",
    )
    assert_allclose(fixed[0], state, atol=1e-8)
    assert_allclose(fixed[1], covariance, atol=1e-12)
    inertial = prior(
        later,
        f"{key}.position={{frame: inertial, x: -{radius} m, y: 0, z: 0, sigma: 1 m}}",
        f"{key}.velocity={{frame: inertial, x: 0, y: {-spin * radius} m/s, z: 10 m/s, sigma: 0}}",
    )
    assert_allclose(inertial[0], state, atol=1e-8)
    assert not inertial[1][3:].any()
