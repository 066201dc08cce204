"""The wind and the air of a real flight, and of one that another program simulated."""

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import read_csv, rms, write_csv
from tests.support.runs import ROOT, shared

pytestmark = pytest.mark.slow


def test_thor_has_the_wind_of_a_separate_fit(solved_case):
    summary, out = solved_case("thor_air")
    assert summary["converged"]
    assert summary["consistent"]
    air = read_csv(out / "atmosphere_thor.csv")
    wind = np.array([air["wind_north"].mean(), air["wind_east"].mean()])
    with Figures("thor_air, a real flight", "separate fit") as table:
        table.add("mean wind from the fit's [m/s]", np.linalg.norm(wind - [-0.68, 6.42]), 0, at_most=0.5)
        table.add("sigma of the wind [m/s]", np.median(air["sigma_wind_north"]), 0.26, relative=0.15)
        table.add("airspeed_scale", summary["parameters"]["pitot.airspeed_scale"]["value"], -0.025, absolute=0.01)


def test_a_pitot_error_that_is_added_to_thor_is_found(solved_case, tmp_path):
    rows = read_csv(shared("cases/thor_air/air.csv"))
    columns = {"time [s]": rows["time"], "indicated_airspeed [m/s]": 1.12 * rows["indicated_airspeed"]}
    write_csv(tmp_path / "pitot.csv", columns)
    overrides = [f"sensors.pitot.data.file={tmp_path / 'pitot.csv'}"]
    summary = trajrecon.run(shared("cases/thor_air/mission.yaml"), tmp_path / "out", overrides=overrides)
    before, after = (
        own["parameters"]["pitot.airspeed_scale"]["value"] for own in (solved_case("thor_air")[0], summary)
    )
    with Figures("thor_air, with its airspeed made 12 % larger", "added") as table:
        table.add("change of scale", (1 + after) / (1 + before) - 1, 0.12, absolute=0.025)


def test_the_gliders_air_is_found_as_well_as_its_sigmas_say(solved_case):
    summary, out = solved_case("glider")
    assert summary["converged"]
    assert summary["consistent"]
    ours, true = read_csv(out / "atmosphere_glider.csv"), read_csv(shared("cases/glider/truth.csv"))
    limits = {"wind_north": 0.4, "wind_east": 0.4, "wind_down": 0.15, "temperature": 3.0}
    limits |= {name: share * rms(true[name]) for name, share in (("density", 0.012), ("pressure", 0.0015))}
    with Figures("glider: RMS error of the air, in SI units", "our sigma") as table:
        for name, limit in limits.items():
            error, sigma = rms(ours[name] - true[name]), rms(ours[f"sigma_{name}"])
            table.add(name, error, sigma, at_most=min(limit, 2.5 * sigma))
            assert sigma < 1.5 * limit


def ensemble_errors(folder, runs, *overrides):
    """The drop test's result, and its smoothed errors over their sigmas: the mean and the RMS of each quantity."""
    overrides = ["output.every=3 s", *overrides]
    result = trajrecon.montecarlo(ROOT / "missions/drop_test/mission.yaml", folder, overrides=overrides, runs=runs)
    table, names = read_csv(folder / "montecarlo_glider.csv"), result["vehicles"]["glider"]["quantities"]
    over_sigma = {
        name: [table[f"smoothed_{kind}_{name}"] / table[f"smoothed_sigma_{name}"] for kind in ("mean", "rms")]
        for name in names
    }
    return result, {name: (np.nanmean(mean), np.sqrt(np.nanmean(size**2))) for name, (mean, size) in over_sigma.items()}


def test_an_ensemble_bears_out_the_sigmas_of_the_air_and_the_coefficients(tmp_path):
    result, errors = ensemble_errors(tmp_path, 40)
    assert result["passed"], result["faults"]
    names = ["wind_north", "wind_east", "wind_down", "density", "pressure", "temperature"]
    names += [name for name in errors if name.endswith("coefficient")]
    assert len(names) == 12
    with Figures("drop test, 40 simulated flights: RMS error over sigma", "expected") as table:
        for name in names:
            table.add(name, errors[name][1], 1, absolute=0.37, why="the 99.9 % bounds of an error that is constant")


def test_a_wind_that_wanders_fast_does_not_pull_the_temperature(tmp_path):
    """Less airspeed takes less of the wind's walk, and colder air makes up for it. Untreated, that is 0.9 sigma."""
    errors = "vehicles.glider.errors"
    walks = [f"{errors}.wind.{axis}={{sigma: 10 m/s, walk: 0.4 m/s/sqrt(s)}}" for axis in ("north", "east")]
    result, errors = ensemble_errors(tmp_path, 40, *walks, f"{errors}.air_temperature.sigma=8 K")
    assert result["passed"], result["faults"]
    with Figures("drop test in a fast wind, 40 simulated flights: mean error over sigma", "expected") as table:
        for name in ("temperature", "true_airspeed"):
            table.add(name, errors[name][0], 0, absolute=0.5, why="three sigmas of a mean of 40")
