"""The inertial platform, on data made from the stated definitions by code of the tests' own."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support.flights import AXES, SPIN, Flight, attitude_of, read_csv, stack, write_mission
from tests.support.runs import command, slow, solve
from trajrecon.dynamics.platform_imu import PlatformImu
from trajrecon.dynamics.readout import Readouts

AZIMUTH, STEP, DURATION = 20.0, 0.02, 60
TIME = STEP * np.arange(-50, int(DURATION / STEP) + 51)
ASCENT = Flight(
    (28.6, -80.6, 60.0),
    lambda t: (0.8 * t**2 + 0.01 * t**3, 0.05 * t**3 - 90 * np.sin(0.2 * t), -3 * t**2 - 0.02 * t**3),
    lambda t: (1.2 + 0.1 * np.sin(0.2 * t), 1.3 - 0.01 * t, 0.2 * np.sin(0.1 * t)),
)
LEVEL = ASCENT.axes * Rotation.from_euler("z", AZIMUTH, degrees=True)
"""Forward, right and down for a vehicle that stands level on the pad and faces downrange."""


def body_in_level_axes(time):
    return LEVEL.inv() * Rotation.from_rotvec(np.outer(time, SPIN)) * ASCENT.attitude(time)


def true_force(time):
    forward, right, down = body_in_level_axes(time).apply(ASCENT.rates(time)[:, 3:]).T
    return np.column_stack([forward, -down, right])


FORCE = true_force(TIME)


def since_launch(values):
    integral = cumulative_trapezoid(values, TIME, axis=0, initial=0)
    return integral - integral[50]


def columns(kind, force=FORCE, time=TIME):
    name, values = {
        "accelerations": ("specific_force_{} [m/s^2]", force),
        "increments": ("delta_velocity_{} [m/s]", np.diff(since_launch(force), axis=0, prepend=np.nan)),
        "totals": ("accumulated_velocity_{} [m/s]", 100 + since_launch(force)),
    }[kind]
    return {"time [s]": time} | {name.format(axis): column for axis, column in zip(AXES, values.T, strict=True)}


def mission(folder, data, fixes=None, gnss=(), **platform):
    initial = ASCENT.initial(sigma=(0, 0, 0))
    del initial["attitude"]
    settings = {"type": "platform_imu", "orientation": {"azimuth": f"{AZIMUTH} deg"}, "noise": {}, **platform}
    return write_mission(
        folder, initial, DURATION, data, fixes, imu={"gyro_spin_axes": ["y", "z", "x"], **settings}, gnss=gnss
    )


def miss(table):
    return np.abs(stack(table, "{}", AXES) - ASCENT.position(table["time"])).max()


@pytest.mark.parametrize("kind", ["accelerations", "increments", "totals"])
def test_each_form_of_data_follows_the_flight(tmp_path, kind):
    table = solve(mission(tmp_path, columns(kind)))[1]
    assert miss(table) < 0.02
    assert "roll" not in table


SIZES = {"m/s^2": 0.01, "1": 3e-4, "rad": 3e-4, "rad/s": 1e-5, "rad/s/(m/s^2)": 1e-6, "rad/s/(m/s^2)^2": 1e-7, "s": 0.1}
EVERY_ERROR = [(error, component) for error, kind in PlatformImu.ERRORS.items() for component in kind.components]
QUICK = {
    (error, kind.components[i % len(kind.components)]) for i, (error, kind) in enumerate(PlatformImu.ERRORS.items())
}
"""One component of each error, taking the axes in turn."""


def spoilt(error, component, size):
    """The data of a platform with one error, as TR-DA1569 equations 2-2 and 2-5 give them."""
    if error.startswith("time"):
        return columns("totals", time=TIME + size * (1 if error == "time_bias" else TIME))
    i, force = AXES.index(component[0]), FORCE.copy()
    spin, ones = FORCE[:, (i + 1) % 3], np.ones(len(TIME))
    sensed = {
        "accel_bias": ones,
        "accel_threshold": ones,
        "accel_scale": FORCE[:, i],
        "accel_misalignment": FORCE[:, AXES.index(component[-1])],
    }
    drifts = {
        "gyro_drift": ones,
        "gyro_input_unbalance": FORCE[:, i],
        "gyro_spin_unbalance": spin,
        "gyro_anisoelastic": spin**2,
    }
    if error in sensed:
        force[:, i] += size * sensed[error]
    else:
        force += np.cross(
            np.outer(size * (ones if error == "alignment" else since_launch(drifts[error])), np.eye(3)[i]), FORCE
        )
    return columns("totals", force)


@pytest.mark.parametrize(("error", "component"), [own if own in QUICK else slow(*own) for own in EVERY_ERROR])
def test_each_error_is_undone_by_its_value_and_predicted_by_its_sigma(tmp_path, error, component):
    assert len(EVERY_ERROR) == 30 + 2
    unit = PlatformImu.ERRORS[error].unit
    size, key = SIZES[unit], f"sensors.imu.errors.{error}.{component}".rstrip(".")
    path, quantity = mission(tmp_path, spoilt(error, component, size)), f"{size} {unit}".removesuffix(" 1")
    summary, table = solve(path, f"{key}.sigma={quantity}")
    final = np.linalg.norm(stack(table, "{}", AXES)[-1] - ASCENT.position(table["time"])[-1])
    assert final > 0.3
    assert summary["vehicles"]["craft"]["position_sigma"] == pytest.approx(final, rel=0.02, abs=0.03)
    assert miss(solve(path, f"{key}.value={quantity}")[1]) < 0.03


@pytest.mark.parametrize("order", [["pitch", "yaw", "roll"], ["yaw", "pitch", "roll"]])
def test_gimbal_angles_give_the_attitude_and_carry_a_lever_arm(tmp_path, order):
    sequence = "".join({"roll": "X", "pitch": "Y", "yaw": "Z"}[name] for name in order)
    angles = body_in_level_axes(TIME).as_euler(sequence, degrees=True) % 360
    data = columns("increments") | {
        f"gimbal_{name} [deg]": column for name, column in zip(order, angles.T, strict=True)
    }
    errors = {"alignment": {"sigma": "0.01 deg"}}
    table = solve(mission(tmp_path, data, gimbal_order=order, errors=errors))[1]
    assert np.abs(ASCENT.errors(table)[2]).max() < 1e-5
    assert_allclose(table["sigma_pitch"], 0.01, rtol=1e-6)

    fixes, arm = ASCENT.fixes(np.arange(0.5, 60), arm=(30, 0, 2), noise=(1, 0.05)), {"lever_arm": ["30 m", 0, "2 m"]}
    summary, table = solve(mission(tmp_path, data, fixes, arm, gimbal_order=order, errors=errors))
    assert summary["consistent"]
    assert miss(table) < 0.5
    with pytest.raises(trajrecon.InputError, match=r"lever_arm: this needs the attitude of 'craft'"):
        trajrecon.run(mission(tmp_path, columns("increments"), fixes, arm))


def test_readout_weights_against_quadrature():
    random = np.random.default_rng(0)
    time = np.cumsum(random.uniform(0.5, 1.5, 14))
    start, end = random.uniform(time[0], time[-1], (2, 60))
    end[:5], start[5:10] = start[:5], time[3:8]
    carried, fresh = Readouts(time).over(start, end)
    for leg, (a, b) in enumerate(zip(start, end, strict=True)):
        grid, (first, last) = np.linspace(a, b, 20001), np.searchsorted(time, [a, b], "right") - 1
        errors = np.array([np.interp(grid, time, unit) for unit in np.eye(len(time))])
        change = errors[:, :1] - errors
        effect = np.vstack([np.trapezoid(change, grid), change[:, -1], np.eye(len(time))[[last, last + 1]]])
        assert_allclose(carried[leg], effect[:, [first, first + 1]], atol=1e-6)
        rest = np.delete(effect, [first, first + 1], axis=1)
        assert_allclose(fresh[leg] @ fresh[leg].T, rest @ rest.T, atol=1e-6)


def read_out(sigma, seed):
    data = {header: column[::25] for header, column in columns("totals").items()}
    for column in list(data.values())[1:]:
        column += sigma * np.random.default_rng([seed, int(abs(column[-1]))]).normal(size=len(column))
    return data


def test_readout_noise_stays_in_velocity_and_accumulates_in_position(tmp_path):
    table = solve(mission(tmp_path, read_out(0.0, 0), noise={"readout": "0.1 m/s"}))[1]
    t = table["time"][1:]
    assert_allclose(table["sigma_velocity_north"][1:], 0.1 * 2**0.5, rtol=0.005)
    # The first readout's error acts throughout; each later one for a step, and the last for half a step.
    expected = 0.1 * np.sqrt((t - 0.25) ** 2 + 0.5**2 * (t / 0.5 - 1) + 0.25**2)
    assert_allclose(table["sigma_north"][1:], expected, rtol=0.005)


@pytest.mark.parametrize("treatment", ["states", "measurements"])
def test_either_treatment_of_readout_noise_explains_the_velocity_residuals(tmp_path, treatment):
    fixes = ASCENT.fixes(np.arange(0.05, 60, 0.1), noise=(3, 0.02))
    gnss = {"noise": {"position": "3 m", "velocity": "0.02 m/s"}}
    path = mission(tmp_path, read_out(0.1, 1), fixes, gnss, noise={"readout": "0.1 m/s"}, readout=treatment)
    summary, table = solve(path)
    assert summary["consistent"], summary["inconsistencies"]
    errors = stack(table, "velocity_{}") - np.transpose(list(ASCENT.fixes(table["time"]).values())[4:])
    assert np.abs(errors[1:] / stack(table, "sigma_velocity_{}")[1:]).max() < 4
    # Only the states can take the noise out.
    assert (np.median(table["sigma_velocity_down"]) < 0.03) == (treatment == "states")
    assert not trajrecon.run(path, overrides=["sensors.imu.noise.readout=0", "estimator.max_iterations=3"])[
        "consistent"
    ]


@pytest.mark.parametrize(("step", "is_warned"), [(0.1, True), (1, False)])
def test_a_readout_that_spans_several_updates_is_warned_of(tmp_path, step, is_warned):
    fixes = ASCENT.fixes(np.arange(0.05, 20, 0.1), noise=(3, 0.02))
    gnss = {"noise": {"position": "3 m", "velocity": "0.02 m/s"}}
    path = mission(tmp_path, read_out(0.1, 1), fixes, gnss, noise={"readout": "0.1 m/s"}, readout="measurements")
    assert (
        "imu: one readout spans several updates" in command("check", path, f"--set=output.every={step} s").stderr
    ) == is_warned


def test_the_simulator_agrees_with_the_definitions_and_is_reconstructed(tmp_path):
    errors = {"gyro_spin_unbalance.y": {"value": "1e-6 rad/s/(m/s^2)"}}
    angles = body_in_level_axes(TIME).as_euler("YZX")
    data = columns("accelerations") | {
        f"gimbal_{n} [rad]": c for n, c in zip(("pitch", "yaw", "roll"), angles.T, strict=True)
    }
    made = trajrecon.simulate(mission(tmp_path, data, errors=errors))
    sensed = since_launch(stack(read_csv(made.with_name("imu.csv")), "specific_force_{}", AXES))
    assert_allclose(
        100 + sensed, np.column_stack(list(spoilt("gyro_spin_unbalance", "y", 1e-6).values())[1:]), atol=1e-6
    )
    table = solve(made)[1]
    assert miss(table) < 0.1
    assert (
        np.degrees(
            (attitude_of(table) * attitude_of(read_csv(made.with_name("truth_craft.csv"))).inv()).magnitude()
        ).max()
        < 1e-4
    )
    assert np.abs(ASCENT.errors(table)[2]).max() < 1e-4
