"""The gravity turn and the descent, against closed forms and SciPy's integration of their stated equations."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from tests.support.examples import EARTH, MOUNTING, build, table_of
from trajrecon.dynamics.base import PhaseContext
from trajrecon.mission.registry import PHASES
from trajrecon.world.ellipsoid import fixed_from_ned

PLACE = np.array([0.7, -1.9, 1500.0])
ORIGIN, AXES = EARTH.fixed_from_geodetic(PLACE), fixed_from_ned(PLACE)
GRAVITY = np.linalg.norm(EARTH.gravitation(ORIGIN)[0] - np.cross(EARTH.spin, np.cross(EARTH.spin, ORIGIN)))
TAUS = np.array([4, 4, 20 * EARTH.radius**2 / EARTH.gm])  # of a descent at 20 m/s


def phase(kind, **keys):
    return PHASES[kind](dynamics=kind, until="1 h", **keys).build(PhaseContext(EARTH, 0.0, {}, None))


def inertial(velocity=(0, 0, 0)):
    return np.linalg.solve(EARTH.fixed_from_inertial_state(np.array(0.0)), np.append(ORIGIN, AXES @ velocity))


def to_local(time):
    return np.kron(np.eye(2), AXES.T) @ EARTH.fixed_from_inertial_state(np.asarray(time))


def flown(dynamics, time, velocity=(0, 0, 0), **errors):
    """Position and velocity at the last time, along north, east and down of the start."""
    values = {name: np.tile(np.atleast_1d(own), (len(time) - 1, 1)).astype(float) for name, own in errors.items()}
    return to_local(time[-1]) @ dynamics.integrate(time, inertial(velocity), values)[-1] - np.append(
        AXES.T @ ORIGIN, [0] * 3
    )


def axial(time, force, **keys):
    model = build("axial_accelerometer", noise={"accel": "0.1 m/s/sqrt(s)", **keys})
    record = model.prepare(table_of({"time": time, "axial_force": force}))
    return model.dynamics(record, replace(MOUNTING, body=EARTH)), record


def test_an_axial_accelerometer_climbs_by_the_double_integral_of_its_corrected_force():
    time = np.arange(0, 4.01, 0.01)
    dynamics, _ = axial(time, 1.02 * (90 - 6 * time) + 0.5)
    end = flown(dynamics, np.array([0, 0.203, 1.77, 3.5]), accel_bias=0.5, accel_scale=0.02, lean=[0, 0])
    assert -end[2] == pytest.approx((90 - GRAVITY) * 3.5**2 / 2 - 3.5**3, abs=0.01)
    assert -end[5] == pytest.approx((90 - GRAVITY) * 3.5 - 3 * 3.5**2, abs=0.01)


def test_a_leaning_ascent_follows_its_gravity_turn():
    def slope(_, state):
        nose = state[3:] + 25 * np.array([0.1, -0.05, -1])
        return np.append(state[3:], 50 * nose / np.linalg.norm(nose) + [0, 0, GRAVITY])

    expected = solve_ivp(slope, (0, 5), np.zeros(6), rtol=1e-9).y[:, -1]
    end = flown(phase("ascent"), np.linspace(0, 5, 51), thrust=50, lean=[0.1, -0.05])
    assert_allclose(end, expected, atol=0.3)  # Coriolis, which the flat model lacks, is 0.15 m
    assert expected[0] > 60


def test_a_clipped_axial_accelerometer_is_named_and_widens_the_vertical():
    time, random = np.arange(0, 4, 0.01), np.random.default_rng(1)
    dynamics, record = axial(time, np.minimum(120 * np.sin(time) + random.normal(size=len(time)), 80))
    assert "saturation" in [own.code for own in record.findings]
    values = {"accel_bias": np.zeros((1, 1)), "accel_scale": np.zeros((1, 1)), "lean": np.zeros((1, 2))}
    root = dynamics.propagate(np.array([1.5]), np.array([1.7]), inertial()[None], values, ()).noise[0]
    assert np.linalg.norm(root[3:]) > 20 * 0.1 * 0.2**0.5


def test_a_descent_starts_at_g_and_settles_to_its_rate_in_the_wind():
    descent = phase("descent", descent_rate="20 m/s", noise="1 m/s/sqrt(s)")
    assert flown(descent, np.array([0, 0.01]), wind=[0, 0, 0], descent_rate=0)[5] == pytest.approx(0.098, abs=1e-3)
    end = flown(descent, np.arange(41.0), wind=[3, -4, 0], descent_rate=2)
    assert_allclose(end[3:], [3, -4, 22], atol=2e-3)
    assert_allclose(end[:3], np.array([3, -4, 22]) * (40 - TAUS), atol=0.03)


@pytest.mark.parametrize("span", [0.05, 7.0])
def test_the_noise_of_a_descent_is_van_loans(span):
    descent = phase("descent", descent_rate="20 m/s", noise=["1 m/s/sqrt(s)", "2 m/s/sqrt(s)", "3 m/s/sqrt(s)"])
    values = {"wind": np.zeros((1, 3)), "descent_rate": np.zeros((1, 1))}
    root = to_local(span) @ descent.propagate(np.zeros(1), np.array([span]), inertial()[None], values, ()).noise[0]
    system = np.block([[np.zeros((3, 3)), np.eye(3)], [np.zeros((3, 3)), -np.diag(1 / TAUS)]])
    blocks = expm(np.block([[-system, np.diag([0, 0, 0, 1, 4, 9])], [np.zeros((6, 6)), system.T]]) * span)
    assert_allclose(root @ root.T, blocks[6:, 6:].T @ blocks[:6, 6:], rtol=1e-6, atol=1e-9)


def test_the_ground_stops_a_vehicle_and_holds_it():
    assert_allclose(flown(phase("ground"), np.arange(0, 600, 0.4), (0, 0, 6)), [0, 0, 1.2, 0, 0, 0], atol=1e-4)


@pytest.mark.parametrize("limit", [60, np.inf])
def test_a_coarse_accelerometer_is_seen_to_clip_with_no_noise_beside_its_plateau(limit):
    time = np.arange(0, 9, 0.01)
    noise = np.random.default_rng(2).normal(0, 0.4, len(time)) * ((time > 1.2) & (time < 3.8))
    force = np.round(2 * (np.interp(time, [1, 1.05, 4, 4.2], [10, 90, 80, -5]) + noise)) / 2
    assert ("saturation" in [own.code for own in axial(time, force.clip(max=limit))[1].findings]) == (limit == 60)
