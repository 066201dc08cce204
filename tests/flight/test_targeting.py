"""Rendezvous targeting against closed forms, and its uncertainty against Clohessy and Wiltshire's."""

import numpy as np
import pytest

import trajrecon
from tests.support.orbits import (
    GM,
    ORBIT_AXES,
    RADIUS,
    angle_at,
    circular,
    kepler,
    local_axes,
    output,
    vehicle,
    write_orbits,
)
from trajrecon.core.errors import InputError

LOW, HIGH = RADIUS + 80e3, RADIUS + 110e3


def mission_for(folder, active, target, aim, sigmas=((0, 0), (0, 0)), until=200):
    """The states are those at the manoeuvre, at 100 s."""
    burn = {"name": "burn", "time": "100 s", "delta_v": {"sigma": "1 m/s"}, "targeting": {"target": "target", **aim}}
    vehicles = {
        "active": vehicle(kepler(active, -100), until, sigmas[0], manoeuvres=[burn]),
        "target": vehicle(kepler(target, -100), until, sigmas[1]),
    }
    return write_orbits(folder, vehicles, every=100)


def solve(*arguments, **more):
    own = trajrecon.plan(mission_for(*arguments, **more))["manoeuvres"]["active.burn"]
    return np.array([own["solved"][axis] for axis in ORBIT_AXES]), own


def pushed(state, local):
    return state + np.pad(local @ local_axes(state), (3, 0))


def test_an_intercept_finds_the_impulse_that_made_it(tmp_path):
    active, impulse = circular(80e3), np.array([-3.0, 8, 2])
    meeting = kepler(pushed(active, impulse), 2500)
    target = kepler(pushed(meeting, np.array([5.0, 9, -4])), -2500)
    solved, _ = solve(tmp_path, active, target, {"type": "intercept", "arrival": "2600 s"})
    np.testing.assert_allclose(solved, impulse, atol=1e-5)


def test_cdh_below_a_circular_orbit_makes_a_circle(tmp_path):
    active = pushed(circular(80e3), np.array([7.0, -4, 0]))
    solved, _ = solve(tmp_path, active, circular(110e3, 0.1), {"type": "cdh"})
    np.testing.assert_allclose(solved, [-7, 4, 0], atol=1e-5)


def test_cdh_keeps_the_difference_of_height_below_an_ellipse(tmp_path):
    active, target = circular(80e3), pushed(circular(110e3, 0.1), np.array([10.0, 5, 0]))
    after = pushed(active, solve(tmp_path, active, target, {"type": "cdh"})[0])

    def differences(state):
        for time in np.linspace(0, 7000, 15):
            below, near = kepler(state, time)[:3], kepler(target, time)
            yield np.linalg.norm(kepler(near, angle_at(near, below / LOW))[:3]) - np.linalg.norm(below)

    assert np.ptp(list(differences(active))) > 20e3
    assert np.ptp(list(differences(after))) < 20


def test_csi_is_the_first_half_of_a_hohmann_transfer_when_that_gives_the_elevation(tmp_path):
    start, elevation = RADIUS + 30e3, np.radians(26.6)
    half, wait = np.pi * np.sqrt(((start + LOW) / 2) ** 3 / GM), 2000.0
    lead = np.arccos(LOW / HIGH * np.cos(elevation)) - elevation
    angle = np.pi + wait * np.sqrt(GM / LOW**3) + lead - (half + wait) * np.sqrt(GM / HIGH**3)
    aim = {"type": "csi", "cdh": f"{100 + half} s", "tpi": f"{100 + half + wait} s", "elevation": "26.6 deg"}
    solved, _ = solve(tmp_path, circular(30e3), circular(110e3, angle), aim)
    np.testing.assert_allclose(solved, [0, np.sqrt(GM / start) * (np.sqrt(2 * LOW / (start + LOW)) - 1), 0], atol=1e-5)


def test_the_uncertainty_of_an_intercept_is_that_of_clohessy_and_wiltshire(tmp_path):
    rate, state = np.sqrt(GM / HIGH**3), circular(110e3)

    def transition(time):
        """Of an inertial deviation, along the local axes at each end."""
        s, c, turn = np.sin(rate * time), np.cos(rate * time), rate * time
        of_position = [[4 - 3 * c, 0, 0], [6 * (s - turn), 1, 0], [0, 0, c]]
        of_velocity = np.array([[s, 2 - 2 * c, 0], [2 * c - 2, 4 * s - 3 * turn, 0], [0, 0, s]]) / rate
        return of_position + of_velocity @ [[0, rate, 0], [-rate, 0, 0], [0, 0, 0]], of_velocity

    # The target's error at time zero reaches the meeting; the impulse, 100 s later, must make up for it.
    root = np.linalg.solve(transition(2500)[1], np.hstack(transition(2600)) * np.repeat([200, 0.3], 3))
    _, own = solve(tmp_path, state, state, {"type": "intercept", "arrival": "2600 s"}, sigmas=((0, 0), (200, 0.3)))
    assert list(own["sigma"].values()) == pytest.approx(np.linalg.norm(root, axis=1), rel=1e-4)
    assert own["uncertainty"] == pytest.approx(np.linalg.norm(root), rel=1e-4)
    assert np.linalg.norm(list(own["budget"].values())) == pytest.approx(own["uncertainty"])
    assert own["budget"]["active.burn.along"] == 0


def test_a_simulated_flight_flies_and_states_the_true_solution(tmp_path):
    aim, state = {"type": "intercept", "arrival": "2600 s"}, circular(110e3)
    mission = mission_for(tmp_path, state, state, aim, ((0, 0), (2000, 2)), until=2600)
    flight = trajrecon.simulate(
        mission, tmp_path / "flight", overrides=["vehicles.active.manoeuvres[0].delta_v.sigma=0"]
    )
    own = trajrecon.run(flight)["manoeuvres"]["active.burn"]
    ends = [np.loadtxt(flight.parent / f"truth_{name}.csv", delimiter=",", skiprows=1) for name in ("active", "target")]
    assert np.abs(ends[0][0, 7:10] - ends[1][0, 7:10]).max() > 500
    np.testing.assert_allclose(ends[0][-1, 7:10], ends[1][-1, 7:10], rtol=0, atol=0.01)
    # With no tracking, the filter still has the two together and solves for no impulse.
    assert own["difference"] == pytest.approx(np.linalg.norm(list(own["stated"].values())), abs=1e-4)
    assert 0.5 < own["difference"] < 3 * own["uncertainty"]
    assert output(flight, "trajectory_active")["x"][-1] == pytest.approx(ends[0][-1, 7], abs=0.01)


def test_targeting_with_no_solution_is_said_so(tmp_path):
    falling = pushed(circular(4e6), np.array([0, -300.0, 0]))
    mission = mission_for(tmp_path, circular(80e3), falling, {"type": "cdh"})
    summary = trajrecon.plan(mission)
    assert summary["manoeuvres"]["active.burn"]["solved"] is None
    assert "no solution for active.burn" in summary["notes"][-1]
    with pytest.raises(InputError, match="targeting: no such manoeuvre was found"):
        trajrecon.simulate(mission, tmp_path / "flight")
