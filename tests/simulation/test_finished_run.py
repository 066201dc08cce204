"""Flights drawn about the run of a mission that starts itself. Its data are made without trajrecon."""

import numpy as np
import pytest
import yaml

import trajrecon
from tests.sensors.radar.test_radar_flights import BASIC, measured, write
from tests.support.ensembles import radar, work_here
from tests.support.flights import Flight, ecef, imu_columns, local_axes, noisy, read_csv, rms, write_mission
from tests.support.runs import FLIGHT, STEP, results, slow
from trajrecon.simulation.flight import World
from trajrecon.simulation.records import fly
from trajrecon.stages.workspace import open_workspace

UNTIL = 20
BIASES = {"gyro_bias": {"sigma": "2e-3 rad/s"}, "accel_bias": {"sigma": "0.05 m/s^2"}}
PAD, (ELEVATION, AZIMUTH) = (39.4, -8.3, 170.0), np.radians([80, 30])
NOSE = np.cos(ELEVATION) * np.cos(AZIMUTH), np.cos(ELEVATION) * np.sin(AZIMUTH), -np.sin(ELEVATION)
RAIL = "{time: 0 s, rail: {elevation: 80 deg, azimuth: 30 deg, sigma: 1 deg}, position: %s}"


def unstarted(folder, flight=FLIGHT, increments=False):
    """Flown unaided, its IMU's record would stray by tens of metres."""
    time = STEP * np.arange(-50, UNTIL / STEP + 51)
    signal = flight.increments(np.append(time[0] - STEP, time)) / STEP if increments else flight.rates(time)
    signal = (noisy(signal, STEP) + np.repeat([2e-3, 0.05], 3)) * (STEP if increments else 1)
    fixes = flight.fixes(np.arange(0.507, UNTIL), noise=(1, 0.05))
    return write_mission(folder, None, UNTIL, imu_columns(time, signal, increments), fixes, imu={"errors": BIASES})


def tracked(folder):
    mission = write(folder, measured(*BASIC), errors={"range_bias": {"sigma": "10 m"}})
    written = yaml.safe_load(mission.read_text())
    del written["vehicles"]["craft"]["initial"]
    written["vehicles"]["craft"]["phases"][0]["noise"] = "0.01 m/s/sqrt(s)"
    mission.write_text(yaml.safe_dump(written))
    return mission


def on_a_rail(folder):
    """Returns the mission, and the override that states its start."""
    flight = Flight(
        PAD,
        lambda t: [0.1 * t**3 * part + 0.01 * t**3 * np.sin(0.3 * t + i) for i, part in enumerate(NOSE)],
        lambda t: (AZIMUTH, ELEVATION - 1e-4 * t**2, 1 + 0.01 * t**2),
    )
    place = "{latitude: 39.4 deg, longitude: -8.3 deg, height: 170 m, sigma: 0.3 m}"
    return unstarted(folder, flight), [f"vehicles.craft.start={RAIL % place}"]


@pytest.mark.parametrize("increments", [False, slow(True)])
def test_a_simulated_flight_stays_by_the_real_one_and_starts_itself(tmp_path, increments):
    mission = unstarted(tmp_path, increments=increments)
    written = trajrecon.simulate(mission, seed=1)
    position, velocity, turn = FLIGHT.errors(read_csv(results(mission) / "truth_craft.csv"))
    assert 0.01 < rms(position) < 2
    assert np.abs(velocity).max() < 0.3
    assert np.abs(turn).max() < 0.5
    vehicle = yaml.safe_load(written.read_text())["vehicles"]["craft"]
    assert (vehicle["initial"], vehicle["start"]) == (None, {"time": "0.507 s"})


@pytest.mark.slow
def test_an_ensemble_runs_the_mission_first_and_only_once(tmp_path, monkeypatch):
    mission, done = tracked(tmp_path), work_here(monkeypatch)
    assert trajrecon.montecarlo(mission, runs=1)["runs"]["used"] == 1
    made = (results(mission) / "smooth.h5").stat().st_mtime_ns
    louder = trajrecon.montecarlo(mission, runs=1, truth=["sensors.radar.noise.range=50 m"])
    assert (louder["runs"]["inconsistent"], len(done)) == (1, 2)
    assert (results(mission) / "smooth.h5").stat().st_mtime_ns == made


def test_there_must_be_a_converged_run_to_draw_about(tmp_path):
    with pytest.raises(trajrecon.InputError, match=r"vehicles\.craft: starts itself, .* did not converge"):
        trajrecon.montecarlo(tracked(tmp_path), overrides=["estimator.max_iterations=1"])
    with pytest.raises(trajrecon.InputError, match="needs an `initial` to be simulated"):
        trajrecon.simulate(radar(tmp_path), overrides=["vehicles.craft.initial=null"])


@pytest.mark.slow
def test_what_start_states_is_drawn_as_stated(tmp_path):
    mission, overrides = on_a_rail(tmp_path)
    trajrecon.run(mission, overrides=overrides)
    with open_workspace(mission, None, overrides) as workspace:
        world = World(workspace)
    starts = [fly(world.mission, world.records, seed)[0].motion("craft", np.zeros(1)) for seed in range(60)]
    place = np.vstack([own.position for own in starts]) - ecef(*PAD)
    nose = local_axes(*PAD[:2]).inv().apply([own.inertial_from_body[0, :, 0] for own in starts])
    assert rms(place) == pytest.approx(0.3 * np.sqrt(3), rel=0.2)
    assert np.degrees(rms(nose - NOSE)) == pytest.approx(np.sqrt(2), rel=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("maker", [unstarted, tracked])
def test_nees_is_inside_its_bounds(tmp_path, monkeypatch, maker):
    work_here(monkeypatch)
    result = trajrecon.montecarlo(maker(tmp_path), runs=20)
    checks = result["vehicles"]["craft"]["checks"]
    print(
        f"{maker.__name__}: NEES", [round(own["nees"], 2) for own in checks], "in", checks[0]["low"], checks[0]["high"]
    )
    assert result["passed"], result["faults"]
    assert {own["verdict"] for own in checks} == {"inside"}


def test_positions_whose_only_sigmas_are_in_the_file_are_simulated_with_those(tmp_path):
    time, tags = STEP * np.arange(-5, 505), np.arange(0.05, 10, 0.05)
    sigma = np.where(np.arange(len(tags)) % 2, 1.0, 8.0)
    fixes = FLIGHT.fixes(tags) | {f"sigma_{axis} [m]": sigma for axis in ("north", "east", "down")}
    initial, imu = FLIGHT.initial(sigma=(0, 0, 0)), imu_columns(time, FLIGHT.rates(time))
    mission = write_mission(tmp_path, initial, 10, imu, fixes, gnss={"noise": {"velocity": "0.05 m/s"}})
    trajrecon.simulate(mission, tmp_path / "made")
    made = read_csv(tmp_path / "made" / "gnss.csv")
    assert made["sigma_down"] == pytest.approx(sigma)
    assert rms((made["height"] - fixes["height [m]"]) / sigma) == pytest.approx(1, rel=0.2)
