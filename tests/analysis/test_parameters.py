"""What is said of the estimated parameters, against Bayes' rule and dense algebra on a linear flight."""

import numpy as np
import pytest
from scipy.stats import norm

import trajrecon
from tests.support.drift import FIXED, KEYS, NORTH, SIGMA, SOURCE, solve, truth, write_probe
from tests.support.runs import command

PLACED = "vehicles.probe.initial.position.sigma=0.1 m"
UNBIASED = np.zeros(len(SOURCE))


def judged(folder, north, *overrides):
    """The receiver's north bias, when every fix lies that far north."""
    mission = write_probe(folder, np.tile([north, 0.0, 0.0], (len(FIXED), 1)))
    return trajrecon.run(mission, overrides=overrides)["parameters"][NORTH["bias"]]


def probability_outside(own, roles, sigma, true_prior, true_mean=UNBIASED):
    """Bayes' rule for the bias, given its estimate."""
    row = solve(roles, sigma)[1].weights[-1, 3] @ truth()[1]
    gain = row @ true_prior[3] / (row @ true_prior @ row)
    mean = true_mean[3] + gain * (own["value"] - row @ true_mean)
    posterior = norm(mean, np.sqrt(true_prior[3, 3] - gain * row @ true_prior[3]))
    return posterior.sf(own["specification"]) + posterior.cdf(-own["specification"])


def prior(sigma):
    return np.diag([sigma[name] ** 2 for name in SOURCE])


@pytest.mark.parametrize(
    ("north", "verdict"), [(1, "within"), (6, "undetermined"), (7.5, "suspect"), (10, "outside"), (-10, "outside")]
)
def test_the_verdict_follows_the_error(tmp_path, north, verdict):
    own, sigma = judged(tmp_path, north, PLACED), SIGMA | {"position": 0.1}
    assert (own["verdict"], own["specification"]) == (verdict, 6)
    assert own["probability_outside"] == pytest.approx(probability_outside(own, {}, sigma, prior(sigma)), rel=1e-4)
    direct = norm(abs(own["value"]), own["sigma"])
    assert own["probability_outside"] == pytest.approx(direct.sf(6) + direct.cdf(-6), rel=1e-4)


def test_the_error_is_counted_from_the_stated_value(tmp_path):
    assert judged(tmp_path, 20, PLACED, f"{KEYS['bias']}.value=[20 m, 0 m, 0 m]")["verdict"] == "within"


def test_an_error_that_the_data_cannot_see_is_neither_cleared_nor_accused(tmp_path):
    lost = "vehicles.probe.initial.position.sigma=1 km"
    assert judged(tmp_path, 0, lost)["verdict"] == "undetermined"
    wide = [f"{KEYS['bias']}.sigma=300 m", "budget={sources: {gnss.position_bias: {specification: 6 m}}}"]
    own = judged(tmp_path, 900, lost, *wide)
    assert own["probability_outside"] > 0.95, "by the prior alone"
    assert own["verdict"] == "undetermined"
    assert judged(tmp_path, 900, PLACED, *wide)["verdict"] == "outside"
    assert judged(tmp_path, 0, PLACED, *wide, "sensors.gnss.exclude=[[0 s, 12 s]]")["verdict"] == "undetermined"


def test_a_neglected_error_does_not_accuse_a_sound_instrument(tmp_path):
    mission = write_probe(tmp_path, np.outer(np.square(FIXED) / 2, [30.0, 0, 0]))
    overrides = [PLACED, f"{KEYS['force']}={{sigma: 30 m/s^2, role: neglect}}"]
    own = trajrecon.run(mission, overrides=overrides)["parameters"][NORTH["bias"]]
    assert min(abs(own["value"]), own["sigma"]) > 10 * own["specification"]
    sigma = SIGMA | {"position": 0.1, "force": 30}
    expected = probability_outside(own, {"force": "neglect"}, sigma, prior(sigma))
    assert own["probability_outside"] == pytest.approx(expected, rel=1e-3)
    assert own["verdict"] == "undetermined"


def test_the_probability_allows_for_the_budgets_sigmas_means_and_correlations(tmp_path):
    sources = f"{NORTH['bias']}: {{sigma: 4 m, mean: 1 m, specification: 3 m}}, {NORTH['position']}: {{mean: -2 m}}"
    tied = f"{{between: [{NORTH['bias']}, {NORTH['position']}], coefficient: 0.4}}"
    own = judged(tmp_path, 5, f"budget={{sources: {{{sources}}}, correlations: [{tied}]}}")
    true_prior, true_mean = prior(SIGMA | {"bias": 4}), np.zeros(len(SOURCE))
    true_prior[0, 3] = true_prior[3, 0] = 0.4 * 3 * 4
    true_mean[[0, 3]] = -2, 1
    assert own["probability_outside"] == pytest.approx(probability_outside(own, {}, SIGMA, true_prior, true_mean))


def test_the_terminal_names_what_is_outside(tmp_path):
    output = command("run", write_probe(tmp_path, np.tile([0, 10.0, 0], (len(FIXED), 1))), "--set", PLACED).output
    assert "gnss.position_bias.east is outside its specification" in output


def test_limited_by_ranks_the_sources_of_a_parameters_error(tmp_path):
    limits = trajrecon.plan(write_probe(tmp_path))["parameters"][NORTH["force"]]["limited_by"]
    shares = {NORTH.get(name, "probe.phase1.noise"): v[-1, 2] ** 0.5 for name, v in solve()[1].variance().items()}
    largest = sorted(shares, key=shares.get, reverse=True)[:5]
    assert list(limits) == largest
    assert limits == pytest.approx({name: shares[name] for name in largest}, rel=1e-5)


def test_two_errors_with_one_effect_are_inseparable(tmp_path):
    mission = write_probe(tmp_path)
    twins = [f"{KEYS['force']}.sigma=1 m/s^2", "vehicles.probe.phases.0.errors={acceleration.z: {sigma: 1 m/s^2}}"]
    (pair,) = trajrecon.plan(mission, overrides=twins)["inseparable"]
    assert sorted(pair["parameters"]) == ["probe.acceleration.z", "probe.phase1.acceleration.z"]
    variance = solve(sigma=SIGMA | {"force": 2**0.5})[1].sigma(SIGMA | {"force": 2**0.5})[-1, 2] ** 2
    assert pair["correlation"] == pytest.approx((variance - 2) / (variance + 2), rel=1e-6)


def test_an_error_that_spoils_two_estimates_does_not_make_them_inseparable(tmp_path):
    overrides = ["budget={sources: {probe.velocity: {scale: 1000}}}"]
    assert trajrecon.plan(write_probe(tmp_path), overrides=overrides)["inseparable"] == []
