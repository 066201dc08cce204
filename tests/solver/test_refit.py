"""Editing and the verdict where parameters are neglected or considered. All data are simulated."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.sensors.radar.test_radar_flights import BASIC, measured, write
from tests.support.drift import FIXED, KEYS, SIGMA, SOURCE, truth, write_probe
from tests.support.runs import rejected_rows, results, solve

ROLES = pytest.mark.parametrize("role", ["neglect", "consider"])
WILD = [40, 41, 170]


def biased(folder, role, sigma="300 m", scale=1.0):
    """A pass whose ranges are 80 times their noise too long. Three are wild, by far less than that."""
    columns = measured(*BASIC, scale=scale)
    columns["range"] += 400
    columns["range"][WILD] += 60
    return write(folder, columns, errors={"range_bias": {"sigma": sigma, "role": role}})


@ROLES
def test_the_refit_is_that_of_dense_algebra(tmp_path, role):
    misses = np.random.default_rng(5).normal(size=(len(FIXED), 3)) + 3
    mission = write_probe(tmp_path, misses)
    summary = trajrecon.run(mission, overrides=[f"{key}.role={role}" for key in KEYS.values()])
    fixes = truth()[1]
    covariance = fixes @ np.diag([SIGMA[name] ** 2 for name in SOURCE]) @ fixes.T
    weight = np.linalg.inv(covariance)
    with h5py.File(results(mission) / "smooth.h5") as file:
        own = {name: values[:, 0] for name, values in file["residuals/gnss"].items() if name != "time"}
    assert_allclose(own["refitted"], weight @ misses[:, 0], atol=1e-4)
    assert_allclose(own["explained_variance"], 1 - np.diag(weight), atol=1e-5)
    assert_allclose(own["innovation"], np.linalg.solve(np.linalg.cholesky(covariance), misses[:, 0]), atol=1e-4)
    assert summary["residuals"]["gnss.north"]["rms"] == pytest.approx(np.sqrt(np.mean(own["residual"] ** 2)))


@ROLES
def test_only_the_wild_points_are_rejected_and_the_run_is_consistent(tmp_path, role):
    summary = solve(mission := biased(tmp_path, role))[0]
    assert summary["consistent"], summary["inconsistencies"]
    assert [rejected_rows(mission, channel, "radar") for channel in range(3)] == [WILD, [], []]
    assert all(0.88 < own["ratio"] < 1.12 for own in summary["residuals"].values())
    assert max(own["rms"] / own["noise"] for own in summary["residuals"].values()) > 2
    assert any("not estimated" in note for note in summary["notes"])


@ROLES
def test_an_error_far_beyond_its_stated_sigma_is_named(tmp_path, role):
    faults = solve(biased(tmp_path, role, "50 m"))[0]["inconsistencies"]
    assert any(fault.startswith("radar.range_bias lies") for fault in faults), faults


@ROLES
def test_a_wide_prior_does_not_hide_noise_that_is_half_as_large_again(tmp_path, role):
    faults = solve(biased(tmp_path, role, scale=1.5))[0]["inconsistencies"]
    assert any(fault.startswith("radar.range: residuals are 1.") for fault in faults), faults


@pytest.mark.parametrize(("setting", "name"), [("rts", "residuals/radar/refitted"), ("retrograde", "state")])
def test_the_first_pass_is_one_linear_problem_however_it_is_cut(tmp_path, monkeypatch, setting, name):
    """Its nominal is reset between subintervals too, and whatever goes over them again must know."""
    mission, found = biased(tmp_path, "neglect"), []
    overrides = ["estimator.editing=false", f"estimator.smoother={setting}"]
    for numbers in (1_500_000, 1):
        monkeypatch.setattr("trajrecon.problem.problem._SUBINTERVAL_NUMBERS", numbers)
        for stage in (trajrecon.preprocess, trajrecon.filter, trajrecon.smooth):
            path = stage(mission, tmp_path / str(numbers), overrides=overrides)
        with h5py.File(path) as file:
            found.append(file[name][:, :3])
    assert_allclose(*found, atol=0.5)
