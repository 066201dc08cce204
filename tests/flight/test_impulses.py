"""Separations, manoeuvres and covariance priors, against closed forms and plain linear algebra."""

import h5py
import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support import orbits
from tests.support.flights import attitude_of, read_csv, stack
from tests.support.orbits import ORBIT_AXES, circular, kepler, local_axes, output, size, vehicle, write_orbits
from tests.support.runs import FLIGHT, standard_mission
from trajrecon.core.errors import InputError
from trajrecon.flight.model import FlightModel
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission
from trajrecon.simulation.truth import Truth

FIRST = circular(100e3) + np.array([0, 0, 0, 40, 0, 0])
PUSH, REACH, BURN = np.array([30.0, -50, 80]), np.array([4.0, 1, -2]), np.array([-20.0, 60, 10])


def along_orbit(vector, unit, **more):
    return {axis: f"{part} {unit}" for axis, part in zip(ORBIT_AXES, vector, strict=True)} | more


def coasting(until, **separation):
    return {"separation": separation, "phases": [{"dynamics": "coast", "until": f"{until} s"}]}


def fleet():
    """The child is listed before its parent, which recoils and later burns."""
    burn = {
        "time": "900 s",
        "delta_v": along_orbit(BURN, "m/s", sigma=0, sigma_magnitude="1 %", sigma_pointing="5 mrad"),
    }
    child = coasting(
        1500,
        **{"from": "parent", "time": "300 s", "mass": "100 kg", "parent_mass": "300 kg"},
        offset=along_orbit(REACH, "m", sigma="20 m"),
        delta_v=along_orbit(PUSH, "m/s", sigma=["0.1 m/s", "0.2 m/s", "0.3 m/s"]),
    )
    return {"child": child, "parent": vehicle(FIRST, 1500, (500, 0.5), manoeuvres=[burn])}


def flown(errors, time=1500, late=(0, 0)):
    """The child and the parent, for standard normal errors of all that `fleet` states."""
    first, reach, push, (longer,), tilt = np.split(errors, [6, 9, 12, 13])
    leaves, burns = np.add(late, [300, 900])
    parent = kepler(FIRST + first * np.repeat([500, 0.5], 3), leaves)
    axes = local_axes(parent)
    push = (PUSH + push * [0.1, 0.2, 0.3]) @ axes
    child = parent + np.concatenate([(REACH + 20 * reach) @ axes, 0.75 * push])
    parent = kepler(parent - np.pad(0.25 * push, (3, 0)), min(time, burns) - leaves)
    parent[3:] += (
        (time >= 900) * (1 + 0.01 * longer) * Rotation.from_rotvec(5e-3 * tilt).apply(BURN) @ local_axes(parent)
    )
    return np.concatenate([kepler(child, time - leaves), kepler(parent, max(time - burns, 0))])


def test_a_separation_with_recoil_and_a_manoeuvre_give_the_joint_covariance(tmp_path):
    mission = write_orbits(tmp_path, fleet())
    summary = trajrecon.plan(mission)
    root = orbits.jacobian(flown, np.zeros(16), np.full(16, 0.01))
    with h5py.File(tmp_path / "out/mission/smooth.h5") as file:
        np.testing.assert_allclose(file["state"][-1], flown(np.zeros(16)), rtol=0, atol=1e-2)
        scale = np.outer(*[np.linalg.norm(root, axis=1)] * 2)
        np.testing.assert_allclose(file["covariance"][-1] / scale, root @ root.T / scale, atol=1e-5)
    budget = summary["vehicles"]["parent"]["budget"]
    assert budget["parent.manoeuvre1.pointing"]["position"] == pytest.approx(np.linalg.norm(root[6:9, 13:]), rel=1e-4)
    assert budget["child.separation.delta_v.along"]["position"] == pytest.approx(
        np.linalg.norm(root[6:9, 10]), rel=1e-4
    )

    relative = output(mission, "relative_child_from_parent")
    assert output(mission, "trajectory_child")["time"][0] == relative["time"][0] == 300
    assert np.linalg.norm(stack(relative, "velocity_{}", ORBIT_AXES)[0]) == pytest.approx(np.linalg.norm(PUSH))
    assert size(relative, "sigma_{}", ORBIT_AXES)[0] == pytest.approx(20 * 3**0.5, rel=1e-4)


def test_late_impulses_against_flying_them_late(tmp_path):
    vehicles = fleet()
    vehicles["child"]["separation"]["sigma_time"] = "2 s"
    vehicles["parent"]["manoeuvres"][0]["sigma_time"] = "3 s"
    trajrecon.plan(write_orbits(tmp_path, vehicles))
    root = orbits.jacobian(lambda e: flown(e[2:], late=e[:2] * [2, 3]), np.zeros(18), np.full(18, 0.01))
    assert (np.linalg.norm(root[6:9, :2], axis=0) > 40).all()
    with h5py.File(tmp_path / "out/mission/smooth.h5") as file:
        scale = np.outer(*[np.linalg.norm(root, axis=1)] * 2)
        np.testing.assert_allclose(file["covariance"][-1] / scale, root @ root.T / scale, atol=1e-5)


def test_a_late_separation_takes_more_of_the_parents_acceleration(tmp_path):
    parent = vehicle(FIRST, 20, errors={"acceleration.z": {"value": "30 m/s^2"}})
    child = coasting(20, **{"from": "parent", "time": "10 s", "sigma_time": "0.1 s"})
    summary = trajrecon.plan(write_orbits(tmp_path, {"parent": parent, "child": child}))
    share = summary["vehicles"]["child"]["budget"]["child.separation.time"]
    assert share == pytest.approx({"position": 30, "velocity": 3}, rel=1e-3)


def test_smoothing_through_a_separation_equals_batch_least_squares(tmp_path):
    """The radar starts after the separation and runs through the manoeuvre. One of its biases is neglected."""
    noise, times = {"range": "10 m", "angle": "0.1 mrad"}, np.arange(420, 1501, 70)
    radar = {"type": "relative_radar", "observer": "parent", "target": "child", "noise": noise}
    radar |= {
        "schedule": {"start": "7 min", "every": "70 s"},
        "errors": {"range_bias": {"sigma": "9 m", "role": "neglect"}},
    }
    mission = write_orbits(tmp_path, fleet(), {"radar": radar})
    trajrecon.plan(mission)

    def seen(errors, time):
        return orbits.reading(np.roll(flown(errors, time), 6))

    rows = []
    for time in times:
        partials = orbits.jacobian(lambda errors, time=time: seen(errors, time), np.zeros(16), np.full(16, 0.01))
        rows += [partials[0] / 10, partials[2] * np.cos(seen(np.zeros(16), time)[3]) / 1e-4, partials[3] / 1e-4]
    design = np.array(rows)
    covariance = np.linalg.inv(np.eye(16) + design.T @ design)
    from_bias = covariance @ design.T @ np.tile([0.9, 0, 0], len(times))
    table = output(mission, "trajectory_parent")
    assert size(table, "believed_sigma_{}")[0] == pytest.approx(500 * np.trace(covariance[:3, :3]) ** 0.5, rel=1e-4)
    expected = 500 * np.sqrt(np.trace(covariance[:3, :3]) + from_bias[:3] @ from_bias[:3])
    assert size(table)[0] == pytest.approx(expected, rel=1e-4)
    assert expected < 0.95 * 500 * 3**0.5


def test_a_chain_of_separations_at_one_instant_acts_in_order(tmp_path):
    push = {"time": "0 s", "delta_v": {"frame": "inertial", "z": "1 m/s", "sigma": "0.1 m/s"}}
    vehicles = {"c": coasting(60, **push, **{"from": "b"}), "b": coasting(60, **push, **{"from": "a"})}
    mission = write_orbits(tmp_path, vehicles | {"a": vehicle(FIRST, 60, (0, 0.1))})
    trajrecon.plan(mission)
    table = output(mission, "trajectory_c")
    assert stack(table, "{}", "xyz")[1] == pytest.approx(kepler(FIRST + 2 * np.eye(6)[5], 60)[:3], abs=1e-3)
    assert size(table, "sigma_velocity_{}")[0] == pytest.approx(0.3)


def test_a_return_that_arrives_at_a_manoeuvre_left_before_it(tmp_path):
    site = {"latitude": "0 deg", "longitude": "5 deg", "height": "0 m"}
    noise = {"range_rate": "0.01 m/s", "range": "1 m"}
    radar = {"type": "radar", "target": "craft", "site": site, "noise": noise, "schedule": {"every": "10 s"}}
    burn = {"time": "60 s", "delta_v": along_orbit(BURN, "m/s", sigma="0.1 m/s")}
    mission = write_orbits(tmp_path, {"craft": vehicle(FIRST, 120, (10, 0.1), manoeuvres=[burn])}, {"radar": radar})
    residuals = trajrecon.run(trajrecon.simulate(mission, tmp_path / "flight"))["residuals"]["radar.range_rate"]
    assert (residuals["used"], residuals["rejected"]) == (13, 0)
    assert residuals["rms"] < 0.02


@pytest.fixture(scope="module")
def thrown(tmp_path_factory):
    """A capsule with an IMU of its own leaves an aerobatic aircraft, along the aircraft's axes."""
    folder = tmp_path_factory.mktemp("thrown")
    mission = standard_mission(folder, imu={"errors": {"gyro_bias": {"sigma": "1e-4 rad/s"}}})
    written = yaml.safe_load(mission.read_text())
    written["vehicles"]["craft"]["phases"][0]["until"] = "24 s"
    written["sensors"]["own"] = {key: value for key, value in written["sensors"]["imu"].items() if key != "errors"}
    written["vehicles"]["capsule"] = {
        "separation": {
            "from": "craft",
            "time": "20 s",
            "offset": {"frame": "body", "y": "6 m", "z": "1 m", "sigma": "0.1 m"},
            "delta_v": {"frame": "body", "z": "3 m/s", "sigma": "0.1 m/s"},
            "attitude": {"roll": "0 deg", "pitch": "0 deg", "heading": "90 deg", "sigma": "1 deg"},
        },
        "phases": [{"dynamics": "inertial", "imu": "own", "until": "22 s"}],
    }
    mission.write_text(yaml.safe_dump(written, sort_keys=False))
    return mission


def test_a_separation_in_body_axes_takes_the_rotation_and_the_attitude(thrown):
    assert trajrecon.run(thrown)["consistent"]
    craft, capsule = (read_csv(thrown.parent / f"out/mission/trajectory_{name}.csv") for name in ("craft", "capsule"))
    attitude, rate = attitude_of(craft)[20], FLIGHT.rates(np.array([20.0]))[0, :3]
    swing = np.cross(rate, [0, 6, 1])
    assert np.linalg.norm(swing) > 0.5
    apart = stack(capsule, "velocity_{}")[0] - stack(craft, "velocity_{}")[20]
    np.testing.assert_allclose(attitude.inv().apply(apart), swing + np.array([0, 0, 3]), atol=0.05)
    assert capsule["height"][0] - craft["height"][20] == pytest.approx(-attitude.apply([0, 6, 1])[2], abs=1e-3)
    np.testing.assert_allclose(
        (attitude.inv() * attitude_of(capsule)[0]).as_rotvec(degrees=True), [0, 0, 90], atol=0.01
    )


def test_a_late_separation_in_body_axes_against_separating_later(thrown):
    """Each is flown on to one time. They are far enough apart that the gyros' noise hardly counts."""

    def course_with(*overrides):
        coast = ["phases=[{dynamics: coast, until: 22 s}]", "separation.attitude=null", *overrides]
        mission = load_mission(thrown, [*(f"vehicles.capsule.{text}" for text in coast), "sensors.own=null"])
        return FlightModel(mission, read_data(mission).records)

    def left_at(time):
        return Truth(course_with(f"separation.time={time} s"), None).path("capsule", np.array([20.1])).state[0]

    flight = course_with("separation.sigma_time=1 s")
    layout, release = flight.layout, next(event for event in flight.events if event.time == 20)
    state, parent = layout.prior_state.copy(), Truth(flight, None).path("craft", np.array([20.0]))
    attitude = Rotation.from_matrix(parent.inertial_from_body[0]).as_quat(scalar_first=True)
    state[layout.whole["craft"]] = np.r_[parent.state[0], attitude]
    noise = release.apply(layout, state, layout.prior_static).noise[layout.part("capsule", 6)[1]]
    expected = (left_at(20.1) - left_at(19.9)) / 0.2
    expected[:3] -= 0.1 * expected[3:]
    assert np.linalg.norm(expected[3:]) > 5
    np.testing.assert_allclose(noise[:, release.sources.index("capsule.separation.time")], expected, atol=0.1)


def test_the_partials_of_a_separation_in_body_axes(thrown):
    mission = load_mission(thrown)
    flight = FlightModel(mission, read_data(mission).records)
    layout, release = flight.layout, next(event for event in flight.events if event.time == 20)
    jump, na = release.apply(layout, layout.prior_state, layout.prior_static), layout.dynamic_size

    def moved(change):
        state = release.apply(layout, layout.corrected(layout.prior_state, change), layout.prior_static + change[na:])
        return layout.difference(state.state, jump.state)

    numeric = orbits.jacobian(moved, np.zeros(layout.size), np.full(layout.size, 1e-3))
    assert np.abs(numeric[:, na:]).max() > 1
    np.testing.assert_allclose(jump.transition, numeric, atol=1e-5)


ROOT = np.random.default_rng(3).normal(size=(6, 6)) * np.repeat([1000, 1], 3)[:, None]


def with_covariance(folder, rows):
    craft = vehicle(FIRST, 3000)
    for part in ("position", "velocity"):
        del craft["initial"][part]["sigma"]
    craft["initial"]["covariance"] = {"units": ["ft", "ft/s"], "rows": rows}
    return write_orbits(folder, {"craft": craft})


@pytest.mark.parametrize("kept", [lambda row, i: row, lambda row, i: row[i:], lambda row, i: row[: i + 1]])
def test_a_full_covariance_is_the_prior(tmp_path, kept):
    rows = [kept(row, index) for index, row in enumerate((ROOT @ ROOT.T / orbits.FOOT**2).tolist())]
    end = trajrecon.plan(with_covariance(tmp_path, rows))["vehicles"]["craft"]
    expected = np.linalg.norm((orbits.jacobian(lambda state: kepler(state, 3000), FIRST, orbits.NUDGES) @ ROOT)[:3])
    assert list(end["budget"]) == ["craft.initial"]
    assert [end["position_sigma"], end["budget"]["craft.initial"]["position"]] == pytest.approx(
        [expected] * 2, rel=1e-5
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (np.eye(5), "expected six rows"),
        (-np.eye(6), "is negative"),
        (np.eye(6) + 0.1 * np.eye(6, k=1), "Make them equal"),
        (2 - np.eye(6), "a correlation above 1"),
        (1.5 * np.eye(6) - 0.5, "no errors can be so correlated"),
    ],
)
def test_what_is_no_covariance_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        trajrecon.plan(with_covariance(tmp_path, rows.tolist()))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("child.separation.from=parnet", "no vehicle is named 'parnet'.*parent"),
        ("child.separation.from=child", "go round in a circle"),
        ("child.separation.time=-1 s", "must be while 'parent' is flying"),
        ("child.separation.mass=null", "needs both `mass` and `parent_mass`"),
        ("child.separation.delta_v.x=1 m/s", "belongs to the other form"),
        ("child.separation.delta_v.along=3", "child.separation.delta_v.along: 3 has no unit"),
        ("child.separation.attitude={roll: 0, pitch: 0, heading: 0, sigma: 0}", "only a strapdown IMU uses this"),
        ("parent.separation={from: child, time: 0 s}", "from `initial` or from a `separation`"),
        ("parent.manoeuvres[0].time=0 s", "within the flight"),
        ("parent.manoeuvres[0].delta_v={sigma: 1 m/s, sigma_pointing: 1 deg}", "in proportion to the impulse"),
        ("parent.manoeuvres[0].name=velocity", "a name of its own"),
        ("parent.manoeuvres[0].targeting={type: cdh, target: parent}", "cannot be its own target"),
        ("parent.manoeuvres[0].targeting={type: intercept, target: child}", "needs `arrival`"),
        ("parent.manoeuvres[0].targeting={type: intercept, target: child, arrival: 5 s}", "must be later than 900 s"),
        ("parent.initial.position.sigma=null", "'sigma' is missing"),
    ],
)
def test_bad_fleets_are_refused(tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        trajrecon.plan(write_orbits(tmp_path, fleet()), overrides=[f"vehicles.{override}"])


def test_body_axes_need_an_attitude_and_an_imu_records_its_own_manoeuvres(tmp_path, thrown):
    vehicles = fleet()
    vehicles["child"]["separation"]["offset"] = {"frame": "body", "x": "1 m", "sigma": 0}
    with pytest.raises(InputError, match="offset: this needs the attitude of 'parent'"):
        trajrecon.plan(write_orbits(tmp_path, vehicles))
    with pytest.raises(InputError, match="separation: 'attitude' is missing"):
        load_mission(thrown, ["vehicles.capsule.separation.attitude=null"])
    with pytest.raises(InputError, match="sigma_time: this is for a vehicle that begins by coasting"):
        trajrecon.run(thrown, tmp_path, overrides=["vehicles.capsule.separation.sigma_time=1 s"])
    with pytest.raises(InputError, match="records this itself"):
        load_mission(thrown, ["vehicles.craft.manoeuvres=[{time: 5 s, delta_v: {sigma: 0}}]"])
