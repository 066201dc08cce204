"""The four roles, from mission file to CSV file, against dense algebra on a linear flight."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.drift import FIXED, KEYS, NORTH, SIGMA, SOURCE, solve, write_probe
from tests.support.flights import read_csv

MISSES = np.random.default_rng(3).normal(size=(len(FIXED), 3)) * 1.5 + 2
ROLES = [
    ("estimate", "estimate"),
    ("neglect", "estimate"),
    ("estimate", "neglect"),
    ("consider", "estimate"),
    ("estimate", "consider"),
    ("consider", "neglect"),
    ("neglect", "consider"),
    ("fixed", "consider"),
]


@pytest.mark.parametrize(
    ("force", "bias", "smoother"),
    [*((*roles, "rts") for roles in ROLES), *((*roles, "retrograde") for roles in ROLES[5:7])],
)
def test_estimates_sigmas_and_shares_are_those_of_the_algebra(tmp_path, force, bias, smoother):
    roles = {"force": force, "bias": bias}
    sigma = SIGMA | {name: 0 for name, role in roles.items() if role == "fixed"}
    overrides = [f"{KEYS[name]}.role={role}" for name, role in roles.items()]
    if smoother == "retrograde":
        overrides += ["estimator.smoother=retrograde", "vehicles.probe.phases.0.noise=null"]
        sigma["process"] = 0
    summary = trajrecon.run(write_probe(tmp_path, MISSES), tmp_path / "out", overrides=overrides)
    assert summary["converged"]

    with h5py.File(tmp_path / "out/budget.h5") as file:
        entries, initial = (list(file[name].asstr()) for name in ("entries", "initial_errors"))
        for name, kind, expected in zip(
            ("filtered", "trajectory"), ("filtered", "smoothed"), solve(roles, sigma), strict=True
        ):
            table, stored = read_csv(tmp_path / f"out/{name}_probe.csv"), file[f"vehicles/probe/{kind}"]
            for index, (value, axis) in enumerate((("z", "north"), ("velocity_north", "velocity_north"))):
                assert_allclose(table[value], expected.weights[:, index] @ MISSES[:, 0], atol=2e-4)
                assert_allclose(table[f"sigma_{axis}"], expected.sigma(sigma)[:, index], rtol=1e-5)
                if "neglect" in roles.values():
                    believed = sigma | {name: 0 for name, role in roles.items() if role == "neglect"}
                    assert_allclose(table[f"believed_sigma_{axis}"], expected.sigma(believed)[:, index], rtol=1e-5)
            for source, entry in NORTH.items():
                if sigma[source]:
                    ours = stored["variance"][:, entries.index(entry)][:, [0, 3]]
                    assert_allclose(ours, expected.variance(sigma)[source][:, :2], rtol=1e-5, atol=1e-9)
                if sigma[source] and source != "fix":
                    ours = stored["sensitivity"][:, :, initial.index(entry)][:, [0, 3]]
                    assert_allclose(ours, expected.error[:, :2, list(SOURCE).index(source)], atol=1e-6)
            assert_allclose(stored["variance"][:].sum(axis=1)[:, [0, 3]], expected.sigma(sigma)[:, :2] ** 2, rtol=1e-6)

    for index, source in ((2, "force"), (3, "bias")):
        own = summary["parameters"][NORTH[source]]
        assert own["value"] == pytest.approx(expected.weights[-1, index] @ MISSES[:, 0], abs=1e-5)
        assert own["sigma"] == pytest.approx(expected.sigma(sigma)[-1, index], rel=1e-5)
        assert ("verdict" in own) == ("limited_by" in own) == (roles[source] == "estimate")


def test_a_neglected_error_that_wanders_leaves_the_estimate_alone_and_is_charged_for(tmp_path):
    mission, key = write_probe(tmp_path, MISSES), KEYS["bias"]
    trajrecon.run(mission, tmp_path / "out", overrides=[f"{key}={{sigma: 2 m, tau: 3 s, role: neglect}}"])
    expected, table = solve({"bias": "fixed"})[1], read_csv(tmp_path / "out/trajectory_probe.csv")
    weights, wander = expected.weights[:, 0], 4 * np.exp(-np.abs(np.subtract.outer(FIXED, FIXED)) / 3)
    assert_allclose(table["z"], weights @ MISSES[:, 0], atol=2e-4)
    variance = expected.sigma(SIGMA | {"bias": 0})[:, 0] ** 2 + np.diag(weights @ wander @ weights.T)
    assert_allclose(table["sigma_north"], np.sqrt(variance), rtol=1e-5)


def test_a_plan_gives_the_sigmas_of_a_run_whatever_the_data_say(tmp_path):
    summary = trajrecon.plan(write_probe(tmp_path, 1e3 * MISSES), tmp_path / "out")
    table = read_csv(tmp_path / "out/trajectory_probe.csv")
    assert summary["planned"]
    assert_allclose(table["z"], 0, atol=1e-6)
    assert_allclose(table["sigma_north"], solve()[1].sigma()[:, 0], rtol=1e-5)
    assert not any("verdict" in own for own in summary["parameters"].values())


@pytest.mark.parametrize("wild", [0, 400])
def test_a_considered_bias_stays_in_the_residuals_and_is_not_taken_for_bad_data(tmp_path, wild):
    misses = MISSES / 2 + 20
    misses[2, 0] += wild
    overrides = [f"{KEYS['bias']}={{sigma: 20 m, role: consider}}", "estimator.editing=true"]
    summary = trajrecon.run(write_probe(tmp_path, misses), overrides=overrides)
    assert summary["converged"]
    assert summary["consistent"], summary["inconsistencies"]
    assert [own["rejected"] for own in summary["residuals"].values()] == [bool(wild), 0, 0]
