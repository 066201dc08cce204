"""Priors that the filter is told are correlated, against dense algebra on a linear flight."""

from itertools import combinations

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose

import trajrecon
from tests.support.aids import FLIGHT, STEP, aided_mission
from tests.support.drift import FIXED, KEYS, NORTH, SIGMA, SOURCE, solve, truth, write_probe
from tests.support.ensembles import radar
from tests.support.flights import imu_columns, noisy, read_csv
from tests.support.runs import ROOT, results
from trajrecon.analysis.what_if import FinalErrors

MISSES = np.random.default_rng(0).normal(size=(len(FIXED), 3)) + 2


def told(sources, coefficient):
    return f"estimator.correlations=[{{between: [{', '.join(sources)}], coefficient: {coefficient}}}]"


def told_and_true(sources, coefficient):
    correlation, sigma = np.eye(len(SOURCE)), np.array([SIGMA[name] for name in SOURCE])
    for first, second in combinations([list(SOURCE).index(name) for name in sources], 2):
        correlation[first, second] = correlation[second, first] = coefficient
    return told([NORTH[name] for name in sources], coefficient), correlation, correlation * np.outer(sigma, sigma)


@pytest.mark.parametrize(
    ("sources", "coefficient", "roles", "smoother"),
    [
        (("position", "bias"), -0.6, {}, "fraser_potter"),
        (("force", "bias"), 0.8, {}, "rts"),
        (("position", "velocity"), 0.5, {}, "rts"),
        (("position", "force", "bias"), 1, {}, "rts"),
        (("velocity", "force", "bias"), 0.7, {"bias": "neglect"}, "rts"),
        (("position", "force", "bias"), 0.6, {"bias": "consider"}, "rts"),
    ],
)
def test_the_estimate_is_the_best_for_the_correlated_prior(tmp_path, sources, coefficient, roles, smoother):
    override, correlation, true = told_and_true(sources, coefficient)
    best = solve(roles, correlation=correlation)[1]
    sigmas = np.sqrt(np.diagonal(best.error @ true @ best.error.mT, axis1=1, axis2=2))
    estimate = best.weights @ MISSES[:, 0]

    overrides = [override, f"estimator.smoother={smoother}", *(f"{KEYS[n]}.role={role}" for n, role in roles.items())]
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
        ([told(["gnss.position_bias.*"], -0.9)], "no errors can be so correlated"),
        ([told(["gnss.position_bias"], 0.5)], "position_bias.north has no partner"),
        ([told(["gnss.position_bias", "probe.acceleration"], 0.5)], "position_bias.north has no partner"),
        ([told([NORTH["bias"], "probe.sail"], 0.5)], "matches nothing"),
        ([told([NORTH["bias"], NORTH["force"]], 0.5), f"{KEYS['bias']}.tau=5 s"], "north wanders"),
        ([told([NORTH["bias"], NORTH["velocity"]], 0.5), "vehicles.probe.initial.velocity.sigma=0"], "has no sigma"),
    ],
)
def test_a_correlation_that_cannot_hold_is_refused(tmp_path, overrides, message):
    with pytest.raises(trajrecon.InputError, match=f"estimator.correlations.*{message}"):
        trajrecon.run(write_probe(tmp_path), overrides=overrides)


def test_a_known_parameter_tells_of_those_correlated_with_it(tmp_path):
    (override, _, prior), (states, fixes, _) = told_and_true(("position", "force", "bias"), 0.6), truth()
    seen = np.vstack([fixes, SOURCE == "bias"])
    left = prior - prior @ seen.T @ np.linalg.solve(seen @ prior @ seen.T, seen @ prior)
    trajrecon.plan(mission := write_probe(tmp_path), overrides=[override])
    (case,) = trajrecon.what_if(mission, overrides=[override], known=[NORTH["bias"]])["cases"]
    assert case["parameters"][NORTH["force"]]["sigma"] ** 2 == pytest.approx(states[-1, 2] @ left @ states[-1, 2])


def test_knowing_one_error_under_many_names_is_knowing_it_once():
    """After the first, the others' variances are rounding, which in about one draw in 800 gives a huge gain."""
    random = np.random.default_rng(0)
    for _ in range(2000):
        own, common = random.normal(size=(2, 3))
        root = np.vstack([own, np.outer(random.uniform(0.1, 10, 8), common)])
        errors = FinalErrors(root @ root.T, np.zeros((9, 9)), np.ones(9)).scaled(dict.fromkeys(range(1, 9), 0))
        assert errors.total[0, 0] == pytest.approx(own @ own - (own @ common) ** 2 / (common @ common))


@pytest.mark.parametrize(("apart", "is_consistent"), [(0.2, True), (1.4, False)])
def test_data_that_belie_a_correlation_are_inconsistent(tmp_path, apart, is_consistent):
    """Two biases of sigma 2 m that are said to differ by 0.28 m. Neither lies far from its own prior."""
    misses = np.tile([1 + apart / 2, 1 - apart / 2, 0], (len(FIXED), 1))
    overrides = [told([NORTH["bias"], "gnss.position_bias.east"], 0.99), "sensors.gnss.noise.position=0.1 m"]
    overrides += ["vehicles.probe.initial.position.sigma=0", "vehicles.probe.initial.velocity.sigma=0"]
    overrides += ["vehicles.probe.phases.0.noise=0", f"{KEYS['force']}.role=fixed"]
    summary = trajrecon.run(write_probe(tmp_path, misses), overrides=overrides)
    assert summary["consistent"] == is_consistent
    assert any("given the errors correlated" in fault for fault in summary["inconsistencies"]) != is_consistent


def test_only_what_is_stated_of_a_start_can_be_correlated(tmp_path):
    mission, unstarted = write_probe(tmp_path), "vehicles.probe.initial=null"
    with pytest.raises(trajrecon.InputError, match=r"estimator.correlations.*probe.position.z is found from the data"):
        trajrecon.run(mission, overrides=[unstarted, told(["probe.position.z", NORTH["bias"]], 0.9)])
    start = "vehicles.probe.start={time: 0 s, position: {latitude: 0, longitude: 0, height: 1 km, sigma: 3 m}}"
    assert trajrecon.run(mission, overrides=[unstarted, start, told([NORTH["position"], NORTH["bias"]], 0.9)])[
        "consistent"
    ]


@pytest.mark.parametrize("block", ["estimator", "budget"])
def test_a_flight_starts_itself_though_an_aiding_imu_is_named(tmp_path, block):
    time, errors = STEP * np.arange(-25, 426), {"errors": {"gyro_bias": {"sigma": "1 mrad/s"}}}
    second = {"type": "strapdown_imu", "data": imu_columns(time, noisy(FLIGHT.rates(time), STEP, seed=2)), **errors}
    second["noise"] = {"gyro": "2e-4 rad/sqrt(s)", "accel": "2e-3 m/s/sqrt(s)"}
    pair = told(["imu.gyro_bias.x", "second.gyro_bias.x"], 0.5).replace("estimator", block)
    mission = aided_mission(tmp_path, {"second": second}, until=8, imu=errors)
    summary = trajrecon.run(mission, overrides=["vehicles.craft.initial=null", pair])
    assert "imu.gyro_bias.x & second.gyro_bias.x" in summary["vehicles"]["craft"]["budget"]


@pytest.mark.slow
def test_a_capsule_flies_its_profile_whatever_is_correlated(tmp_path):
    mission = ROOT / "missions/two_capsules/mission.yaml"
    decoy = {"initial": yaml.safe_load(mission.read_text())["vehicles"]["booster"]["initial"]}
    decoy["phases"] = [{"dynamics": "coast", "until": "5 s"}]
    pair = told(["decoy.position.north", "booster.position.north"], 0.5)
    summary = trajrecon.plan(mission, tmp_path, overrides=[f"vehicles.decoy={decoy}", pair])
    assert "booster.position.north & decoy.position.north" in summary["vehicles"]["alpha"]["budget"]


def test_a_blind_radar_leaves_no_correlation_that_stops_the_run(tmp_path):
    overrides = ["sensors.island.site.longitude=100 deg", told(["cape.*_bias", "island.range_bias"], 0.3)]
    summary = trajrecon.run(trajrecon.simulate(radar(tmp_path), overrides=overrides))
    assert "cape.range_bias & cape.elevation_bias" in summary["vehicles"]["craft"]["budget"]


def test_two_vectors_are_tied_like_with_like(tmp_path):
    pair = told(["gnss.position_bias", "probe.position"], -0.6)
    summary = trajrecon.run(write_probe(tmp_path), overrides=[pair])
    tied = [entry for entry in summary["vehicles"]["probe"]["budget"] if "&" in entry]
    assert sorted(tied) == [f"probe.position.{axis} & gnss.position_bias.{axis}" for axis in ("down", "east", "north")]
