"""The wind and the air of a real flight, and of one that another program simulated."""

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import read_csv, rms, write_csv
from tests.support.runs import shared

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
