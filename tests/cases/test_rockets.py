"""Two real rockets, from their raw logs and the shipped mission files."""

import shutil

import numpy as np
import pytest

import trajrecon
from tests.support.figures import Figures
from tests.support.flights import read_csv
from tests.support.runs import ROOT, command, results, shared
from trajrecon.diagnosis.plausibility import blunders
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission
from trajrecon.stages.workspace import pose

NO_ROLL = "the roll on the rail could not be found"


def beside_its_logs(name, folder):
    for log in shared(f"cases/{name}").glob("*.csv"):
        (folder / log.name).symlink_to(log.resolve())
    shutil.copy(ROOT / "missions" / name / "mission.yaml", folder)
    return folder / "mission.yaml"


def apogee_above_pad(summary, table):
    apogee = summary["vehicles"]["rocket"]["events"]["apogee"]
    assert apogee["is_peak"]
    return apogee["value"] - table["height"][0], apogee["sigma"]


def flown(mission, *overrides):
    summary = trajrecon.run(mission, overrides=overrides)
    assert summary["converged"], summary["convergence"]
    assert summary["consistent"], summary["inconsistencies"]
    return summary, read_csv(results(mission) / "trajectory_rocket.csv")


@pytest.mark.slow
def test_piccard(tmp_path):
    summary, table = flown(beside_its_logs("piccard", tmp_path))
    residuals = summary["residuals"]
    with Figures("Piccard, a real rocket", "the case") as figures:
        height, sigma = apogee_above_pad(summary, table)
        figures.add("apogee above the pad [m]", height, 6188, absolute=30, why="the highest fix, less the first")
        figures.add("its sigma [m]", sigma, 0)
        for axis, theirs in (("north", 7.0), ("east", 0.6), ("down", 2.9)):
            own = residuals[f"gnss.{axis}"]
            assert (own["used"], own["rejected"]) == (23, 0)
            figures.add(f"fixes after 13 s, {axis} [m]", own["rms"], theirs, at_most=10, why="a fit with one IMU")
        figures.add("boost fixes, down [m]", residuals["gnss.down"]["withheld_rms"], 0)
        compared = [own for name, own in residuals.items() if name.startswith("imu")]
        ratios, why = [own["ratio"] for own in compared], "each IMU's own noise was chosen from these residuals"
        figures.add("IMU residuals over expected, least", min(ratios), 1, why=why)
        figures.add("IMU residuals over expected, most", max(ratios), 1, at_most=1.1, why=why)
        figures.add("IMU comparisons rejected, of 2,208", sum(own["rejected"] for own in compared), 0, at_most=22)
        worst = max(abs(p["value"]) / p["prior_sigma"] for n, p in summary["parameters"].items() if n.startswith("imu"))
        figures.add("largest IMU error over its prior", worst, 0, at_most=3.5, why="chance, among some 80 errors")
    assert len(compared) == 12
    assert residuals["gnss.down"]["withheld_rms"] > 100
    expected = NO_ROLL, "repeats", "residuals are correlated in time in imu1."
    assert [text for text in summary["warnings"] if not any(own in text for own in expected)] == []


@pytest.mark.slow
def test_hedy_runs_to_apogee_and_says_how_well_it_is_known(tmp_path):
    summary, table = flown(beside_its_logs("hedy", tmp_path))
    height, sigma = apogee_above_pad(summary, table)
    with Figures("Hedy, a real rocket with no known answer", "the case") as figures:
        figures.add("apogee above the pad [m]", height, 5470, absolute=3 * sigma, why="unaided integration; 3 sigma")
        figures.add("the same [m]", height, 5233, why="by the standard atmosphere, on a day 12 K warmer at the pad")
        figures.add("its sigma [m]", sigma, 0)
        figures.add("temperature offset [K]", summary["parameters"]["baro.temperature_offset"]["value"], 11.7)
        figures.add("north sigma at the end [m]", table["sigma_north"][-1], 0)
    # A kelvin is 19 m of this height, and nothing aboard measures the air's temperature.
    assert 2 * 19 < sigma < 10 * 19
    assert np.min([table["sigma_north"][-1], table["sigma_east"][-1]]) > 50
    assert [NO_ROLL in text for text in summary["warnings"]] == [True]
    assert {"imu.accel_scale.x", "baro.temperature_offset"} in [set(p["parameters"]) for p in summary["inseparable"]]


@pytest.mark.parametrize("name", ["piccard", "hedy"])
def test_the_example_names_the_files_that_it_lacks(tmp_path, name):
    result = command("example", name, tmp_path / name)
    assert result.exit_code == 0
    assert "imu.csv" in result.output


@pytest.mark.parametrize(
    ("name", "old", "new", "warning"),
    [
        ("hedy", "", "", None),
        ("hedy", "axes: [-y, x, z]", "", "the first specific force lies along -y"),
        ("hedy", "unit: m/s^2", "unit: g", "probably in m/s^2, not g"),
        ("piccard", "", "", None),
        ("piccard", "axes: [-x, -y, z]", "", "the first specific force lies along -x"),
        ("piccard", "unit: g}", "unit: m/s^2}", "probably in g, not m/s^2"),
    ],
)
def test_blunders_are_named_on_the_pad_and_sound_logs_pass(tmp_path, name, old, new, warning):
    path = beside_its_logs(name, tmp_path)
    path.write_text(path.read_text().replace(old, new))
    mission = load_mission(path)
    found = blunders(pose(mission, read_data(mission)))
    assert [warning in str(finding) for finding in found] == [True] if warning else not found
