"""Unaided strapdown navigation against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests.support.examples import MOUNTING, build, nominal_values, table_of, true_states
from tests.support.flights import GM, RADIUS, Flight, aerobatic, imu_columns, noisy, stack, write_mission
from tests.support.runs import solve
from trajrecon.world.motion import difference

EXACT = ("0 m", "0 m/s", "0 deg")
SILENT = {"gyro": 0, "accel": 0}
AT_REST = Flight((0.0, 0.0, 0.0), lambda t: (0, 0, 0), lambda t: (0, 0, 0))


def drift(flight, time, increments, arm=(0, 0, 0), backwards=False):
    """The sizes of the errors in position, velocity and attitude after flying the record."""
    model = build("strapdown_imu", noise=SILENT, lever_arm=[f"{a} m" for a in arm])
    signal = flight.increments(time, arm) if increments else flight.rates(time[1:], arm)
    dynamics = model.dynamics(model.prepare(table_of(imu_columns(time[1:], signal, increments))), MOUNTING)
    ends = np.array([time[5] + 0.0013, time[-5] - 0.0021])[:: -1 if backwards else 1]
    first, last = true_states(flight, ends)
    error = difference(dynamics.integrate(ends, first, nominal_values(model, 1, size=0))[-1], last)
    return np.linalg.norm(error.reshape(3, 3), axis=1)


def uneven(duration, step):
    return np.cumsum(np.random.default_rng(2).uniform(0.7 * step, 1.3 * step, int(duration / step)))


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize("arm", [(0, 0, 0), (1.5, -0.7, 0.4)])
def test_increments_at_uneven_steps_follow_an_aerobatic_flight(arm, backwards):
    assert (drift(aerobatic(), uneven(60, 0.01), True, arm, backwards) < [2e-3, 1e-4, 1e-8]).all()


def test_rates_err_only_by_being_taken_as_linear_between_samples():
    coarse, fine = (drift(aerobatic(), np.arange(0, 30, step), False) for step in (0.01, 0.005))
    # The trapezoid rule errs by step^2 / 12 times the change in angular acceleration, here under 3 rad/s^2.
    assert coarse[2] < 0.01**2 / 12 * 3
    assert_allclose(coarse / fine, 4, rtol=0.1)


def test_coning_is_compensated():
    size, rate, step = 0.02, 2 * np.pi * 5, 0.005
    cone = Flight(
        (10.0, 20.0, 0.0), lambda t: (0, 0, 0), lambda t: (0, size * np.sin(rate * t), size * np.cos(rate * t))
    )
    uncompensated = 10 * size**2 * rate / 2 * (1 - np.sin(rate * step) / (rate * step))
    assert drift(cone, np.arange(0, 10, step), True)[2] < 0.02 * uncompensated
    assert drift(cone, uneven(10, step), True)[2] < 0.05 * uncompensated


def test_sculling_is_compensated():
    angle, reach, rate, step = 0.02, 0.02, 2 * np.pi * 5, 0.005
    scull = Flight(
        (10.0, 20.0, 0.0), lambda t: (0, reach * np.sin(rate * t), 0), lambda t: (0, 0, angle * np.sin(rate * t))
    )
    uncompensated = 10 * angle * reach * rate**2 / 2 * (1 - np.sin(rate * step) / (rate * step))
    time, model = np.arange(0, 10.2, step), build("strapdown_imu", noise=SILENT)
    record = model.prepare(table_of(imu_columns(time[1:], scull.increments(time), True)))
    first, last = true_states(scull, [0.1, 10.1])
    flown = model.dynamics(record, MOUNTING).integrate(np.array([0.1, 10.1]), first, nominal_values(model, 1, size=0))
    assert np.linalg.norm(difference(flown[-1], last)[3:6]) < 0.05 * uncompensated


def test_a_silent_imu_keeps_a_circular_orbit(tmp_path):
    radius = RADIUS + 400e3
    speed, time = np.sqrt(GM / radius), np.arange(0.0, 5601)
    initial = AT_REST.initial(sigma=EXACT) | {
        "position": {"frame": "inertial", "x": f"{radius} m", "y": 0, "z": 0, "sigma": 0},
        "velocity": {"frame": "inertial", "x": 0, "y": 0, "z": f"{speed} m/s", "sigma": 0},
    }
    data = imu_columns(time, np.zeros((len(time), 6)))
    mission = write_mission(tmp_path, initial, 5600, data, body={"gravity": "point_mass"}, output={"every": "100 s"})
    table = solve(mission)[1]
    angle = speed / radius * table["time"]
    inertial = radius * np.column_stack([np.cos(angle), 0 * angle, np.sin(angle)])
    expected = Rotation.from_euler("z", -7.292115e-5 * table["time"][:, None]).apply(inertial)
    # Gravity is taken once in each 400 m step, which costs 3 cm an orbit.
    assert_allclose(stack(table, "{}", "xyz"), expected, atol=0.05, rtol=0)


def resting(folder, duration, every=1, **imu):
    time = np.arange(0, duration + 0.1, 0.5)
    data = imu_columns(time, AT_REST.rates(time))
    mission = write_mission(folder, AT_REST.initial(sigma=EXACT), duration, data, imu={"noise": SILENT, **imu})
    return solve(mission, f"output.every={every} s", f"estimator.max_step={every} s")[1]


@pytest.mark.parametrize("every", [1, 20])
def test_white_noise_grows_as_the_closed_forms_say(tmp_path, every):
    table = resting(tmp_path, 20, every, noise={"gyro": "1e-3 rad/sqrt(s)", "accel": "0.05 m/s/sqrt(s)"})
    t, tilt = table["time"], 1e-3 * 9.7803
    assert_allclose(np.radians(table["sigma_heading"]), 1e-3 * t**0.5, rtol=1e-4)
    assert_allclose(table["sigma_velocity_north"], np.sqrt(0.05**2 * t + tilt**2 * t**3 / 3), rtol=1e-3)
    assert_allclose(table["sigma_east"], np.sqrt(0.05**2 * t**3 / 3 + tilt**2 * t**5 / 20), rtol=1e-3)
    assert_allclose(table["sigma_down"], np.sqrt(0.05**2 * t**3 / 3), rtol=1e-3)


def test_an_accelerometer_bias_swings_at_the_schuler_period(tmp_path):
    table = resting(tmp_path, 2600, 10, errors={"accel_bias.x": {"sigma": "1e-4 m/s^2"}})
    schuler = np.sqrt(9.7803 / (RADIUS * (1 - 1 / 298.257) ** 2))
    assert_allclose(table["sigma_north"], 1e-4 / schuler**2 * (1 - np.cos(schuler * table["time"])), atol=0.5)


@pytest.mark.parametrize("tau", [0.05, 3, 1000])
def test_a_gauss_markov_bias_integrates_as_the_closed_form_says(tmp_path, tau):
    table = resting(tmp_path, 20, errors={"gyro_bias.z": {"sigma": "1 deg/s", "tau": f"{tau} s"}})
    h = table["time"] / tau
    assert_allclose(table["sigma_heading"], tau * np.sqrt(2 * (h + np.expm1(-h))), rtol=1e-5)


def test_a_random_walk_bias_integrates_as_the_closed_form_says(tmp_path):
    table = resting(tmp_path, 20, errors={"gyro_bias.z": {"sigma": "0.1 deg/s", "walk": "0.05 deg/s/sqrt(s)"}})
    t = table["time"]
    assert_allclose(table["sigma_heading"], np.sqrt(0.1**2 * t**2 + 0.05**2 * t**3 / 3), rtol=1e-5)


def test_gyro_noise_on_a_lever_arm_shows_in_the_velocity_and_in_its_sigma(tmp_path):
    time = np.arange(0, 20.01, 0.02)
    data = imu_columns(time, noisy(AT_REST.rates(time), 0.02, gyro=1e-3, accel=0))
    imu = {"noise": {"gyro": "1e-3 rad/sqrt(s)", "accel": 0}, "lever_arm": ["10 m", 0, 0]}
    table = solve(write_mission(tmp_path, AT_REST.initial(sigma=EXACT), 20, data, imu=imu), "output.every=0.02 s")[1]
    sample = 10 * 1e-3 / 0.02**0.5
    assert np.std(np.diff(table["velocity_down"])) / 2**0.5 == pytest.approx(sample, rel=0.1)
    assert_allclose(table["sigma_velocity_down"][1:], 2**0.5 * sample, rtol=0.02)


def test_legs_from_one_epoch_end_as_they_do_when_flown_alone():
    flight, time = aerobatic(), uneven(4, 0.02)
    model = build("strapdown_imu", noise=SILENT)
    record = model.prepare(table_of(imu_columns(time[1:], flight.increments(time, (0, 0, 0)), True)))
    dynamics, wanted = model.dynamics(record, MOUNTING), {"gyro_bias"}
    start = np.repeat([1.0, 2.0], 7)
    end = start + np.tile([-0.41, -0.2, -0.03, 0, 0.11, 0.37, 0.29], 2)
    states, values = true_states(flight, start), nominal_values(model, 14, size=0)
    states[5, 3] += 1
    values["accel_bias"][12] = 0.1
    together = dynamics.propagate(start, end, states, values, wanted)
    for leg in range(14):
        own = slice(leg, leg + 1)
        alone = dynamics.propagate(start[own], end[own], states[own], {e: v[own] for e, v in values.items()}, wanted)
        assert_allclose(together.state[own], alone.state, rtol=0, atol=1e-6)
        assert_allclose(together.transition[own], alone.transition, atol=1e-3)
        assert_allclose(together.partials["gyro_bias"][own], alone.partials["gyro_bias"], atol=1e-3)
