"""The mission's `budget` block, against dense algebra on a linear flight."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.drift import FIXED, KEYS, SIGMA, solve, write_probe
from tests.support.flights import read_csv, stack
from tests.support.runs import snapshot

FILTERED, SMOOTHED = solve()
TIED = "correlations: [{between: [gnss.position_bias.north, probe.position.north], coefficient: -0.6}]"


@pytest.fixture(scope="module")
def restate(tmp_path_factory):
    """Draws up another budget of one run, and checks that nothing was filtered or smoothed again."""
    folder = tmp_path_factory.mktemp("probe")
    mission, out = write_probe(folder), folder / "out"
    trajrecon.run(mission, out)

    def stamps():
        return [(out / f"{stage}.h5").stat().st_mtime_ns for stage in ("preprocess", "filter", "smooth", "converge")]

    def again(block, command=trajrecon.run):
        before = stamps()
        summary = command(mission, out, overrides=[f"budget={{{block}}}"])
        assert stamps() == before
        return summary, *(read_csv(out / f"{kind}_probe.csv") for kind in ("trajectory", "filtered", "budget"))

    again.out = out
    return again


@pytest.mark.parametrize("command", [trajrecon.run, trajrecon.error_budget])
def test_other_sigmas_and_noises_under_the_same_gains(restate, command):
    sources = "gnss.position_bias: {sigma: 5 m}, gnss.noise: {scale: 3}, probe.velocity: {scale: 0}"
    summary, smoothed, filtered, _ = restate(f"sources: {{{sources}, 'probe.*noise': {{scale: 2}}}}", command)
    sigma = SIGMA | {"bias": 5, "fix": 3, "velocity": 0, "process": 0.2}
    for table, expected in ((smoothed, SMOOTHED), (filtered, FILTERED)):
        assert_allclose(table["sigma_east"], expected.sigma(sigma)[:, 0], rtol=1e-5)
        assert_allclose(table["believed_sigma_east"], expected.sigma()[:, 0], rtol=1e-5)
    probe = summary["vehicles"]["probe"]
    assert probe["position_sigma"] == pytest.approx(3**0.5 * SMOOTHED.sigma(sigma)[-1, 0], rel=1e-6)
    assert probe["believed_velocity_sigma"] == pytest.approx(3**0.5 * SMOOTHED.sigma()[-1, 1], rel=1e-6)
    assert summary["parameters"]["probe.acceleration.y"]["sigma"] == pytest.approx(SMOOTHED.sigma(sigma)[-1, 2])


def test_a_mean_gives_a_bias_that_stays_out_of_the_sigmas(restate):
    summary, smoothed, filtered, _ = restate("sources: {gnss.position_bias.north: {mean: 4 m}}")
    for table, expected in ((smoothed, SMOOTHED), (filtered, FILTERED)):
        assert_allclose(stack(table, "bias_{}north", ("", "velocity_")), 4 * expected.error[:, :2, 3], atol=1e-5)
        assert_allclose(table["bias_east"], 0, atol=1e-6)
        assert_allclose(table["sigma_north"], expected.sigma()[:, 0], rtol=1e-5)
    north = summary["vehicles"]["probe"]["bias"]["position"][0]
    assert 0 < north == pytest.approx(4 * SMOOTHED.error[-1, 0, 3]), "a receiver that reads north pulls us north"
    assert summary["parameters"]["gnss.position_bias.north"]["bias"] == pytest.approx(4 * SMOOTHED.error[-1, 3, 3])


def test_correlated_sources_make_one_entry(restate):
    summary, smoothed, _, budget = restate(TIED)
    position, bias = 3 * SMOOTHED.error[:, 0, 0], 2 * SMOOTHED.error[:, 0, 3]
    cross, entry = 2 * -0.6 * position * bias, "probe.position.north & gnss.position_bias.north"
    assert_allclose(smoothed["sigma_north"] ** 2, SMOOTHED.sigma()[:, 0] ** 2 + cross, rtol=1e-5)
    assert_allclose(budget[f"position from {entry}"] ** 2, position**2 + bias**2 + cross, rtol=1e-5)
    assert [name for name in summary["vehicles"]["probe"]["budget"] if "position" in name and "north" in name] == [
        entry
    ]


@pytest.mark.parametrize(
    "block",
    ["", f"{TIED}, sources: {{gnss: {{scale: 2}}, probe.acceleration: {{mean: 1 mg}}}}, groups: {{all: [probe]}}"],
)
def test_entries_and_groups_add_up_at_every_time_and_are_ranked(restate, block):
    summary, smoothed, _, budget = restate(block)
    for kind, sigmas in (("position", "sigma_{}"), ("velocity", "sigma_velocity_{}")):
        total = sum(size**2 for name, size in budget.items() if name.startswith(f"{kind} from "))
        assert_allclose(total, budget[kind] ** 2, rtol=1e-6)
        assert_allclose(total, (stack(smoothed, sigmas) ** 2).sum(axis=1), rtol=1e-6)
        for key in ("budget", "budget_by_group"):
            sizes = [entry[kind] for entry in summary["vehicles"]["probe"][key].values()]
            assert np.linalg.norm(sizes) == pytest.approx(summary["vehicles"]["probe"][f"{kind}_sigma"], rel=5e-7)
            assert kind == "velocity" or sizes == sorted(sizes, reverse=True)


def test_a_source_is_in_the_first_group_that_covers_it_or_with_its_own_kind(restate):
    summary = restate("groups: {start: [probe.position, probe.velocity], rest: ['probe.*']}")[0]
    variance = {name: 3 * share[-1, 0] for name, share in SMOOTHED.variance().items()}
    expected = {
        "start": variance["position"] + variance["velocity"],
        "rest": variance["force"] + variance["process"],
        "gnss.position_bias": variance["bias"],
        "gnss.noise": variance["fix"],
    }
    groups = summary["vehicles"]["probe"]["budget_by_group"]
    assert {name: own["position"] ** 2 for name, own in groups.items()} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("wander", "restated", "covariance"),
    [
        ("tau: 3 s", "sigma: 1 m", np.exp(-np.abs(np.subtract.outer(FIXED, FIXED)) / 3)),
        ("walk: 1 m/sqrt(s)", "sigma: 1 m", 1 + np.minimum.outer(FIXED, FIXED)),
        ("walk: 1 m/sqrt(s)", "scale: 0.5", 1 + np.minimum.outer(FIXED, FIXED) / 4),
    ],
)
def test_a_sigma_restates_a_steady_spread_but_not_a_walk(tmp_path, wander, restated, covariance):
    overrides = [f"{KEYS['bias']}={{sigma: 2 m, {wander}, role: neglect}}"]
    overrides += [f"budget={{sources: {{gnss.position_bias: {{{restated}}}}}}}"]
    summary = trajrecon.plan(write_probe(tmp_path), overrides=overrides)
    weights = solve({"bias": "neglect"})[1].weights[-1, 0]
    share = summary["vehicles"]["probe"]["budget"]["gnss.position_bias.east"]["position"]
    assert share**2 == pytest.approx(weights @ covariance @ weights)


@pytest.mark.parametrize(
    ("block", "phrase"),
    [
        ("sources: {gnss.postion_bias.north: {scale: 2}}", "Did you mean 'gnss.position_bias.north'"),
        ("sources: {gnss: {}}", "give a sigma, a scale"),
        ("sources: {gnss.position_bias: {sigma: 1 m, scale: 2}}", "not both"),
        ("sources: {gnss.position_bias: {sigma: 1 s}}", "budget.sources.gnss.position_bias.sigma"),
        ("sources: {gnss.position_bias: {sigma: -1 m}}", "must not be negative"),
        ("sources: {gnss.noise: {mean: 1 m}}", "takes only a `scale`"),
        ("sources: {probe.position: {specification: 1 m}}", "gets no verdict"),
        ("correlations: [{between: [gnss.position_bias.north], coefficient: 0.5}]", "two or more"),
        ("correlations: [{between: [gnss.position_bias.*], coefficient: -0.9}]", "no errors can be so correlated"),
        ("correlations: [{between: [gnss.position_bias], coefficient: 1.1}]", "coefficient"),
        ("correlations: [{between: [gnss.noise, probe.position], coefficient: 0.1}]", "matches nothing"),
        ("groups: {mine: [radar]}", "budget.groups.mine"),
        ("groups: {mine: []}", "budget.groups.mine"),
    ],
)
def test_a_bad_block_is_refused_and_the_results_stay(restate, block, phrase):
    before = snapshot(restate.out)
    with pytest.raises(trajrecon.InputError, match=phrase):
        restate(block)
    assert snapshot(restate.out) == before
