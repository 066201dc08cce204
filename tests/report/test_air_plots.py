"""The report's profiles of the air, and its coefficients."""

import numpy as np
import pytest

import trajrecon
from tests.support.pages import body_of, csv_columns, plots_of
from tests.support.runs import ROOT


@pytest.mark.slow
def test_a_plan_of_the_drop_test_plots_its_air_against_height_and_its_lift_against_the_angle(tmp_path):
    mission, overrides = ROOT / "missions/drop_test/mission.yaml", ["output.every=2 s"]
    trajrecon.plan(mission, tmp_path, overrides=overrides)
    page = trajrecon.write_report(mission, tmp_path, overrides=overrides)
    plots = {(plot.get("x"), name): trace for plot in plots_of(page) for name, trace in plot["traces"].items()}
    air, coefficients = (csv_columns(tmp_path / f"{table}_glider.csv") for table in ("atmosphere", "aerodynamics"))

    density = plots["height [m]", "Density"]
    assert np.array([density[key] for key in ("x", "y", "band")]) == pytest.approx(
        np.array([air["height"], air["density"], 3 * air["sigma_density"]])
    )
    lift = plots["angle of attack [deg]", "Lift coefficient"]
    assert lift["x"] == pytest.approx(coefficients["angle_of_attack"])
    assert lift["y"] == pytest.approx(coefficients["lift_coefficient"])
    assert plots["Mach number", "Drag coefficient"]["x"] == pytest.approx(coefficients["mach"])
    assert "Wind north [m/s]" in body_of(page)
