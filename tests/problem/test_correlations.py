"""Priors that the filter is told are correlated, against dense algebra on a linear flight."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.drift import FIXED, KEYS, NORTH, SIGMA, SOURCE, truth, write_probe
from tests.support.flights import read_csv
from tests.support.runs import results

MISSES = np.random.default_rng(0).normal(size=(len(FIXED), 3)) + 2


def told(sources, coefficient):
    return f"estimator.correlations=[{{between: [{', '.join(sources)}], coefficient: {coefficient}}}]"


@pytest.mark.parametrize(
    ("sources", "coefficient", "neglected"),
    [
        (("position", "bias"), -0.6, None),
        (("force", "bias"), 0.8, None),
        (("position", "velocity"), 0.5, None),
        (("position", "force", "bias"), 1, None),
        (("velocity", "force", "bias"), 0.7, "bias"),
    ],
)
def test_the_estimate_is_the_best_for_the_correlated_prior(tmp_path, sources, coefficient, neglected):
    correlation, sigma = np.eye(len(SOURCE)), np.array([SIGMA[name] for name in SOURCE])
    for first, second in combinations([list(SOURCE).index(name) for name in sources], 2):
        correlation[first, second] = correlation[second, first] = coefficient
    states, fixes, _ = truth()
    true, believed = (correlation * np.outer(size, size) for size in (sigma, sigma * (neglected != SOURCE)))
    weights = states @ believed @ fixes.T @ np.linalg.inv(fixes @ believed @ fixes.T)
    error = weights @ fixes - states
    sigmas, estimate = np.sqrt(np.diagonal(error @ true @ error.mT, axis1=1, axis2=2)), weights @ MISSES[:, 0]

    overrides = [told([NORTH[name] for name in sources], coefficient)]
    overrides += [f"{KEYS[neglected]}.role=neglect"] if neglected else []
    summary = trajrecon.run(mission := write_probe(tmp_path, MISSES), overrides=overrides)
    table, force = read_csv(results(mission) / "trajectory_probe.csv"), summary["parameters"][NORTH["force"]]
    assert_allclose(table["z"], estimate[:, 0], atol=1e-5)
    assert_allclose(table["sigma_north"], sigmas[:, 0], rtol=1e-5)
    assert_allclose([force["value"], force["sigma"]], [estimate[-1, 2], sigmas[-1, 2]], rtol=1e-5)
    probe = summary["vehicles"]["probe"]
    assert np.linalg.norm([own["position"] for own in probe["budget"].values()]) == pytest.approx(
        probe["position_sigma"]
    )


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ([told(["gnss.position_bias"], -0.9)], "no errors can be so correlated"),
        ([told([NORTH["bias"], "probe.sail"], 0.5)], "matches nothing"),
        ([told([NORTH["bias"], NORTH["force"]], 0.5), f"{KEYS['bias']}.tau=5 s"], "north wanders"),
        ([told([NORTH["bias"], NORTH["velocity"]], 0.5), "vehicles.probe.initial.velocity.sigma=0"], "has no sigma"),
    ],
)
def test_a_correlation_that_cannot_hold_is_refused(tmp_path, overrides, message):
    with pytest.raises(trajrecon.InputError, match=f"estimator.correlations.*{message}"):
        trajrecon.run(write_probe(tmp_path), overrides=overrides)
