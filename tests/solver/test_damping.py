"""The choice of the next nominal: on maps whose fixed point is known, and on flights that are slow to settle."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.special import erf

import trajrecon
from tests.support.flights import Flight, imu_columns, noisy, stack, write_mission
from tests.support.runs import FLIGHT, STEP, assert_honest, datasets, rejected_rows, results, shared, slow, solve
from trajrecon.results.compare import compare
from trajrecon.solver.backward_pass import BackwardPass
from trajrecon.solver.convergence import Correction, Tolerances
from trajrecon.solver.damping import MOST_HALVINGS, REMEMBERED, Iterate, has_risen, mix
from trajrecon.solver.iteration import SmoothedPass, judge, reset
from trajrecon.solver.passes import ForwardPass
from trajrecon.stages.stored import load_nominal
from trajrecon.stages.workspace import open_workspace

TIME = STEP * np.arange(-5, 1005)


def iterated(rates, passes):
    """Mixing on a map whose estimate is rates * x. Returns the last x; the fixed point is zero."""
    x, earlier = np.ones(len(rates)), []
    for _ in range(passes):
        correction, leads = rates * x - x, [rates * own - x for own in earlier]
        shares = mix(correction, [rates * own - own for own in earlier], leads) if earlier else None
        earlier = [*earlier, x][-REMEMBERED:]
        x = x + correction + (0 if shares is None else shares @ (np.array(leads) - correction))
    return x


@pytest.mark.parametrize("rates", [(-0.9, 0), (-8, 0), (-2.5, -0.7), (0.7, 0)])
def test_mixing_finds_a_minimum_that_whole_steps_overshoot_or_creep_to(rates):
    assert np.abs(iterated(np.array(rates, float), 6)).max() < 1e-3


@pytest.mark.parametrize("rate", [0.2, -0.2, 1.5])
def test_whole_steps_are_kept_if_they_shrink_fast_or_lead_off_a_saddle(rate):
    assert iterated(np.array([rate]), 4) == pytest.approx(rate**4)


@pytest.mark.parametrize(
    ("misfit", "departure", "risen"),
    [([1.1] * 1000, 0, False), ([2.0] * 1000, 0, True), ([1.0] * 1000, 1000, True), ([1.0] * 1000 + [1e6], 1e6, False)],
    ids=["chance", "measurements", "process noise", "a point taken back"],
)
def test_only_a_notable_rise_on_the_same_points_counts(misfit, departure, risen):
    before = Iterate(2, None, None, np.append(np.ones(1000), np.nan), 0)
    assert has_risen(Iterate(3, None, None, np.append(misfit, np.nan)[:1001], departure), before) == risen


@pytest.mark.parametrize(
    ("state", "ratios", "ends"),
    [
        ("gnss.time_bias", [900, 7, 8, 9, 8], True),
        ("gnss.time_bias", [900, 8, 9, 8], False),
        ("gnss.time_bias", [12, 9, 7, 5], False),
        ("gnss.time_bias", [20, 20, 20, 20], False),
        ("craft.position", [7, 8, 9, 8], False),
    ],
    ids=["wandering", "too soon", "closing in", "too far", "no clock"],
)
def test_only_a_clock_may_end_the_iteration_while_it_still_moves(tmp_path, state, ratios, ends):
    mission = write_mission(tmp_path, FLIGHT.initial(), 1, imu_columns(TIME[:80], noisy(FLIGHT.rates(TIME[:80]), STEP)))
    trajrecon.preprocess(mission)
    with open_workspace(mission, None, ()) as workspace:
        tolerances = Tolerances(workspace.problem)
    assert tolerances.clock_wanders(Correction(ratios[-1], state, 0), np.array(ratios[:-1], float)) == ends


def one_pass(problem, nominal, iteration):
    forward = ForwardPass(problem, nominal)
    ((block, _),) = forward
    final, backward = forward.filter_state, BackwardPass(problem, forward.filter_state)
    found = backward.smooth(block)
    along_epochs = problem.layout.corrected(block.states, found.mean), found.mean, found.covariance
    static = nominal.static + final.static_mean, final.static_root.T @ final.static_root
    residuals = {
        own.name: backward.residuals(own, forward.status, forward.innovations, None) for own in problem.sensors
    }
    return SmoothedPass(iteration, nominal, *along_epochs, *static, residuals, nominal.scaling, forward.misfit)


def test_a_step_that_raises_the_cost_is_halved_and_does_not_pass_for_convergence(tmp_path):
    data = imu_columns(TIME, noisy(FLIGHT.rates(TIME), STEP)), FLIGHT.fixes(np.arange(0.5, 20), noise=(1, 0.05))
    mission = write_mission(tmp_path, FLIGHT.initial(), 20, *data)
    solve(mission)
    with open_workspace(mission, None, ()) as workspace, workspace.read("converge") as file:
        problem, best = workspace.problem, load_nominal(file)
    smoothed = one_pass(problem, best, 2)
    _, earlier = reset(problem, smoothed, judge(problem, smoothed, np.zeros(0)))
    nominal, misses = replace(best, states=best.states + 64 * np.eye(10)[0]), []
    for iteration in range(3, 4 + MOST_HALVINGS):
        smoothed = one_pass(problem, nominal, iteration)
        verdict = judge(problem, smoothed, np.zeros(0))
        assert not verdict.converged
        nominal, earlier = reset(problem, smoothed, verdict, earlier)
        misses.append(np.abs(nominal.states - best.states).max())
    assert_allclose(misses, [32, 16, 8, 0], atol=0.01)


def rolling(folder, peak, limit=np.inf, **imu):
    """A burst of roll at 10 s, of which the gyro reads no more than `limit`. Returns the flight and its mission."""
    flight = Flight((47, 11, 2000), FLIGHT.path, lambda t: (*FLIGHT.euler(t)[:2], 1.063 * peak * erf((t - 10) / 1.2)))
    signal = noisy(flight.rates(TIME), STEP)
    signal[:, 0] = signal[:, 0].clip(-limit, limit)
    fixes = flight.fixes(np.arange(0.1, 20, 0.2), noise=(1, 0.05))
    return flight, write_mission(folder, flight.initial(), 20, imu_columns(TIME, signal), fixes, imu=imu)


def assert_attitude_is_honest(flight, table):
    sigma = np.linalg.norm(stack(table, "sigma_{}", ("roll", "pitch", "heading")), axis=1)
    assert (np.linalg.norm(flight.errors(table)[2], axis=1) < 3.5 * sigma).all()


@pytest.mark.parametrize(("peak", "limit"), [(11, 8), slow(4, 3), slow(7, 4)])
def test_a_clipped_gyro_converges_and_widens(tmp_path, peak, limit):
    flight, mission = rolling(tmp_path, peak, limit)
    summary, table = solve(mission)
    assert summary["consistent"]
    assert_honest(flight, table)
    assert_attitude_is_honest(flight, table)
    assert table["sigma_roll"][10] > 5 * table["sigma_roll"][5]


def doubted_roll(folder):
    doubt = {"step": "noise", "channels": ["angular_rate_x"], "start": "9 s", "end": "11 s", "sigma": "1 rad/sqrt(s)"}
    return rolling(folder, 4, 3, screening=False, conditioning=[doubt])


@pytest.mark.slow
def test_large_noise_on_one_gyro_stays_on_its_axis(tmp_path):
    flight, mission = doubted_roll(tmp_path)
    summary, table = solve(mission)
    assert summary["consistent"]
    assert_honest(flight, table)
    assert_attitude_is_honest(flight, table)


def creeping(folder):
    """A burst of roll that is cut off at half its peak, so that whole steps settle only slowly."""
    doubt = {"step": "noise", "channels": ["angular_rate_x"], "start": "9 s", "end": "11 s", "sigma": "3 rad/sqrt(s)"}
    return rolling(folder, 12, 6, screening=False, conditioning=[doubt])[1]


@pytest.mark.slow
def test_stage_by_stage_a_damped_iteration_goes_as_in_a_run(tmp_path):
    mission, out, mixed = creeping(tmp_path), tmp_path / "by_hand", 0
    iterations = solve(mission)[0]["iterations"]
    trajrecon.preprocess(mission, out)
    for iteration in range(1, iterations + 1):
        trajrecon.filter(mission, out)
        estimate = datasets(trajrecon.smooth(mission, out))["state"]
        for _ in range(2):
            assert trajrecon.converge(mission, out, once=True) == (iteration == iterations)
        mixed += not np.array_equal(datasets(out / "converge.h5")["nominal/states"], estimate)
    assert mixed > 1
    assert_array_equal(estimate, datasets(results(mission) / "smooth.h5")["state"])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, *(slow(seed) for seed in range(1, 4))])
def test_editing_settles_where_noise_is_understated_and_correlated(tmp_path, seed):
    time, random = np.arange(0.1, 20, 0.1), np.random.default_rng(seed)
    fixes = FLIGHT.fixes(time, noise=(0.01, 0.05), seed=seed)
    fixes["height [m]"] += lfilter([1], [1, -0.9], 0.01 * random.standard_t(2, len(time)))
    fixes["height [m]"][150] += 30
    imu = imu_columns(TIME, noisy(FLIGHT.rates(TIME), STEP, 2e-2, 0.2, seed))
    noise = {"position": "0.01 m", "velocity": "0.05 m/s"}
    mission = write_mission(tmp_path, FLIGHT.initial(), 20, imu, fixes, gnss={"noise": noise})
    assert solve(mission)[0]["iterations"] <= 14
    assert 150 in rejected_rows(mission, 2)


@pytest.mark.parametrize(("off", "every"), [(100, 5), slow(150, 8), slow(170, 13)])
def test_a_start_that_faces_the_wrong_way_converges_on_a_few_fixes(tmp_path, off, every):
    initial, time = FLIGHT.initial(sigma=("5 m", "0.5 m/s", "90 deg")), STEP * np.arange(-50, 2050)
    initial["attitude"]["heading"] = f"{float(initial['attitude']['heading'].split()[0]) + off} deg"
    positions = dict(list(FLIGHT.fixes(np.arange(every, 40.0, every), noise=(1, 0.05)).items())[:4])
    imu = imu_columns(time, noisy(FLIGHT.rates(time), STEP))
    summary, table = solve(write_mission(tmp_path, initial, 40, imu, positions, gnss={"noise": {"position": "1 m"}}))
    assert summary["consistent"]
    assert_honest(FLIGHT, table)


@pytest.mark.slow
def test_the_simulated_rocket_with_a_clipped_gyro(tmp_path):
    summary = trajrecon.run(shared("faults/logs/gyro_clipped/mission.yaml"), tmp_path)
    assert (summary["converged"], summary["consistent"]) == (True, True)
    found = compare(tmp_path / "trajectory_rocket.csv", shared("faults/logs/clean/truth.csv"))["quantities"]
    for name in (
        "north",
        "east",
        "down",
        "velocity_north",
        "velocity_east",
        "velocity_down",
        "roll",
        "pitch",
        "heading",
    ):
        assert found[name]["max_sigmas"] < 4, name


@pytest.mark.slow
def test_a_car_with_its_data_sheets_noise(tmp_path):
    assert trajrecon.run(shared("logs/vehicles/car/mission.yaml"), tmp_path, overrides=["estimator=null"])["converged"]
