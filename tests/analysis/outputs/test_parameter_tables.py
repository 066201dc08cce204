"""The parameters against time, against dense algebra on a linear flight, and against flights cut short."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.drift import FIXED, KEYS, NORTH, SIGMA, SOURCE, TIMES, solve, truth, write_probe
from tests.support.pages import body_of, csv_columns, plots_of
from tests.support.runs import ROOT, command, results
from tests.support.saturn import STUDY
from trajrecon.core.errors import InputError

ASKED = "output.parameters=true"
MISSES = np.random.default_rng(3).normal(size=(len(FIXED), 3)) * 1.5 + 2
BIAS = NORTH["bias"]


def tables(folder):
    return [csv_columns(folder / name) for name in ("parameters_filtered.csv", "parameters.csv")]


@pytest.mark.parametrize("is_split", [False, True])
@pytest.mark.parametrize("force", ["estimate", "neglect", "consider"])
def test_constants_are_those_of_the_algebra(tmp_path, monkeypatch, force, is_split):
    if is_split:
        monkeypatch.setattr("trajrecon.problem.problem._SUBINTERVAL_NUMBERS", 1)
    overrides = [ASKED, f"{KEYS['force']}.role={force}"]
    trajrecon.run(write_probe(tmp_path, MISSES), tmp_path / "out", overrides=overrides)
    for table, expected in zip(tables(tmp_path / "out"), solve({"force": force}), strict=True):
        assert table["time"].tolist() == TIMES.tolist()
        assert (NORTH["force"] in table) == (force == "estimate")
        for index, name in [(3, BIAS)] + [(2, NORTH["force"])] * (force == "estimate"):
            assert_allclose(table[name], expected.weights[:, index] @ MISSES[:, 0], atol=1e-5)
            assert_allclose(table[f"sigma_{name}"], expected.sigma()[:, index], rtol=1e-5)


def test_the_budget_block_gives_the_true_sigmas_and_the_bias(tmp_path):
    sources = "{gnss.noise: {scale: 3}, probe.phase1.noise: {scale: 2}, probe.position: {sigma: 5 m, mean: 4 m}}"
    trajrecon.plan(write_probe(tmp_path), tmp_path / "out", overrides=[ASKED, f"budget={{sources: {sources}}}"])
    true = SIGMA | {"fix": 3, "process": 0.2, "position": 5}
    for table, expected in zip(tables(tmp_path / "out"), solve(), strict=True):
        assert_allclose(table[f"sigma_{BIAS}"], expected.sigma(true)[:, 3], rtol=1e-5)
        assert_allclose(table[f"bias_{BIAS}"], 4 * expected.error[:, 3, 0], atol=1e-5)


@pytest.mark.parametrize("force", ["estimate", "neglect"])
def test_a_wandering_parameter_is_that_of_a_gaussian_process(tmp_path, force):
    overrides = [ASKED, f"{KEYS['bias']}.tau=3 s", f"{KEYS['force']}.role={force}"]
    trajrecon.run(write_probe(tmp_path, MISSES), tmp_path / "out", overrides=overrides)

    def of_fixes(sigma):
        root = truth()[1] * [sigma[name] for name in SOURCE]
        return root @ root.T + wander[np.ix_(FIXED, FIXED)]

    wander, others = 4 * np.exp(-np.abs(np.subtract.outer(TIMES, TIMES)) / 3), SIGMA | {"bias": 0}
    true, believed = of_fixes(others), of_fixes(others | {"force": 0} if force == "neglect" else others)
    for table, reach in zip(tables(tmp_path / "out"), (TIMES, np.full(len(TIMES), np.inf)), strict=True):
        for row, until in enumerate(reach):
            seen = np.flatnonzero(np.array(FIXED) <= until)
            cross, block = wander[row, FIXED][seen], np.ix_(seen, seen)
            weights = np.linalg.solve(believed[block], cross)
            assert table[BIAS][row] == pytest.approx(weights @ MISSES[seen, 0], abs=1e-5)
            variance = 4 - 2 * weights @ cross + weights @ true[block] @ weights
            assert table[f"sigma_{BIAS}"][row] == pytest.approx(variance**0.5, rel=1e-5)


@pytest.mark.parametrize("more", [[], ["sensors.cape.errors.range_bias.role=neglect"]])
def test_each_row_of_the_saturn_study_is_the_end_of_a_flight_cut_short(tmp_path, more):
    whole = trajrecon.plan(STUDY, tmp_path / "whole", overrides=[ASKED, *more])
    short = trajrecon.plan(STUDY, tmp_path / "short", overrides=["vehicles.saturn.phases.0.until=200 s", *more])
    table = tables(tmp_path / "whole")[0]
    for summary, time in ((short, 200), (whole, 566)):
        (row,) = np.flatnonzero(table["time"] == time)
        expected = {f"sigma_{n}": own["sigma"] for n, own in summary["parameters"].items() if own["role"] == "estimate"}
        assert {name: table[name][row] for name in table if name.startswith("sigma_")} == pytest.approx(
            expected, rel=1e-6, abs=0
        )


@pytest.mark.parametrize("name", ["mission", "apollo_filter", "single_state"])
def test_the_last_row_is_the_summary_and_nothing_smooths_an_onboard_filter(tmp_path, name):
    overrides = [ASKED, "output.every=1000 s", "sensors.radar.errors={range_bias: {sigma: 100 m}}"]
    summary = trajrecon.plan(ROOT / "missions/apollo_12" / f"{name}.yaml", tmp_path, overrides=overrides)
    filtered, smoothed = tables(tmp_path)
    assert filtered["time"][-1] == summary["vehicles"]["lm"]["time"]
    sigma = filtered["sigma_radar.range_bias"]
    assert [sigma[0], sigma[-1]] == pytest.approx([100, summary["parameters"]["radar.range_bias"]["sigma"]], rel=1e-6)
    assert smoothed["sigma_radar.range_bias"][0] == (sigma[-1] if name == "mission" else sigma[0])


def test_the_page_plots_the_tables_and_they_go_when_no_longer_asked_for(tmp_path):
    mission, is_stochastic = write_probe(tmp_path, MISSES), f"{KEYS['bias']}.tau=3 s"
    assert command("run", mission, "--set", ASKED, "--set", is_stochastic).exit_code == 0
    (filtered, smoothed), plots = tables(results(mission)), plots_of(results(mission) / "report.html")
    assert "probe.acceleration.z [m/s^2],sigma_" in (results(mission) / "parameters.csv").read_text()
    for name, table, factor in ((BIAS, smoothed, 1), (NORTH["force"], filtered, 1e3 / 9.80665)):
        (index,) = (index for index, plot in enumerate(plots) if plot.get("parameter") == name)
        estimate, sigmas = plots[index - 1]["traces"]["estimate"], plots[index]["traces"]
        assert_allclose([estimate["y"], estimate["band"] / 3], [factor * table[k] for k in (name, f"sigma_{name}")])
        assert_allclose(sigmas["forward filter"]["y"], 3 * factor * filtered[f"sigma_{name}"])
        assert ("smoothed" in sigmas) == (name == BIAS)

    assert command("run", mission).exit_code == 0
    assert not list(results(mission).glob("parameters*"))
    assert "As the flight goes on" not in body_of(results(mission) / "report.html")


def test_with_nothing_estimated_there_is_a_warning_and_no_table(tmp_path):
    overrides = [ASKED, *(f"{key}.role=neglect" for key in KEYS.values())]
    summary = trajrecon.plan(write_probe(tmp_path), tmp_path / "out", overrides=overrides)
    assert "output: `parameters` has no effect, as no parameter is estimated" in summary["warnings"]
    assert not list((tmp_path / "out").glob("parameters*"))


def test_names_that_would_share_a_column_are_refused(tmp_path):
    twin = "{type: gnss, target: probe, schedule: {every: 1 s}, noise: {position: 1 m}, "
    twin += "errors: {position_bias: {sigma: 1 m}}}"
    with pytest.raises(InputError, match="Rename 'sigma_gnss'"):
        trajrecon.plan(write_probe(tmp_path), overrides=[ASKED, f"sensors.sigma_gnss={twin}"])
