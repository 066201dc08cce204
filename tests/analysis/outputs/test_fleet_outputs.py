"""Several vehicles and their impulses in `simulate`, `montecarlo` and `export`."""

import numpy as np
import pytest
from astropy.time import TimeDelta
from astropy.utils import iers
from oem import OrbitEphemerisMessage
from scipy.optimize import brentq

import trajrecon
from tests.support.flights import read_csv, stack
from tests.support.orbits import (
    NUDGES,
    ORBIT_AXES,
    circular,
    jacobian,
    kepler,
    local_axes,
    output,
    vehicle,
    write_orbits,
)
from tests.support.runs import command

FIRST, AHEAD = circular(100e3), circular(120e3, 0.02)
RADAR = {"type": "relative_radar", "observer": "active", "target": "target", "schedule": {"every": "60 s"}}
RADAR |= {"noise": {"range": "10 m", "angle": "1 mrad"}}


def test_an_error_of_place_tilts_the_vertical_of_an_orbits_climb_and_apogee(tmp_path):
    first, sigma = FIRST + 40 * np.eye(6)[3], np.repeat([1000, 0.3], 3)
    mission = write_orbits(tmp_path, {"craft": vehicle(first, 3000, sigma[[0, 3]])}, every=3000)
    apogee = trajrecon.plan(mission)["vehicles"]["craft"]["events"]["apogee"]

    def climb(state, time):
        position, velocity = np.split(kepler(state, time), 2)
        return np.arcsin(position @ velocity / np.linalg.norm(position) / np.linalg.norm(velocity))

    def figures(state):
        return np.r_[np.degrees([climb(state, 0), climb(state, 3000)]), brentq(lambda t: climb(state, t), 100, 2900)]

    found = [*output(mission, "trajectory_craft")["sigma_flight_path_angle"], apogee["time_sigma"]]
    assert found == pytest.approx(np.linalg.norm(jacobian(figures, first, NUDGES) * sigma, axis=1), rel=1e-3)


def test_the_true_relative_state_is_written(tmp_path):
    mission = write_orbits(tmp_path, {"active": vehicle(FIRST, 240), "target": vehicle(AHEAD, 120)}, {"radar": RADAR})
    truth = read_csv(trajrecon.simulate(mission).with_name("truth_relative_target_from_active.csv"))
    apart = kepler(AHEAD, 120) - kepler(FIRST, 120)
    assert truth["time"].tolist() == [0, 60, 120]
    assert stack(truth, "{}", ORBIT_AXES)[-1] == pytest.approx(local_axes(kepler(FIRST, 120)) @ apart[:3], abs=1e-3)
    assert stack(truth, "inertial_velocity_{}", "xyz")[-1] == pytest.approx(apart[3:], abs=1e-5)


@pytest.mark.slow
def test_an_ensemble_checks_relative_states_and_manoeuvres(tmp_path):
    burn = {"time": "200 s", "delta_v": {"sigma": "0.1 m/s"}, "targeting": {"type": "cdh", "target": "target"}}
    vehicles = {"active": vehicle(FIRST, 240, (300, 3), manoeuvres=[burn]), "target": vehicle(AHEAD, 240, (300, 3))}
    mission = write_orbits(tmp_path, vehicles, {"radar": RADAR})
    done = command("montecarlo", mission, "--runs", "3", "--workers", "1", "--noise-scale", "10", "--strict")
    assert done.exit_code == 4
    assert "relative_target_from_active: the filtered position sigmas are too small" in " ".join(done.stderr.split())
    assert "active.manoeuvre1" in done.stdout
    assert "active.manoeuvre1" in (tmp_path / "out/mission/montecarlo.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("kind", "ending"), [("oem", "oem"), ("oem-xml", "oem.xml")])
def test_an_ephemeris_is_not_interpolated_across_an_impulse(tmp_path, kind, ending):
    """One is at an output row, and two lie between the same two rows."""
    times, push = (300, 370, 400), {"frame": "inertial", "z": "50 m/s", "sigma": "1 m/s"}
    burns = [{"time": f"{time} s", "delta_v": push} for time in times]
    mission = write_orbits(
        tmp_path, {"craft": vehicle(FIRST, 720, (10, 1), manoeuvres=burns)}, epoch="2024-02-01T00:00:00Z"
    )
    trajrecon.plan(mission)
    assert command("export", mission, "--format", kind).exit_code == 0
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        ephemeris = OrbitEphemerisMessage.open(tmp_path / f"out/mission/trajectory_craft.{ending}")
        start = ephemeris.states[0].epoch
        assert [(own.epoch - start).sec for own in ephemeris.covariances] == pytest.approx(range(0, 721, 60), abs=1e-6)
        found = [1e3 * ephemeris(start + TimeDelta(time, format="sec")).position for time in (280, 410)]
    state = FIRST
    for lapse in np.diff([0, *times]):
        state = kepler(state, lapse) + 50 * np.eye(6)[5]
    assert len(ephemeris.segments) == 4
    np.testing.assert_allclose(found, [kepler(FIRST, 280)[:3], kepler(state, 10)[:3]], rtol=0, atol=0.01)
