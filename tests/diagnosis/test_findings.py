"""The findings of summary.json: their records, their lines, and that they belong to the mission as it is now."""

import json
import re

import numpy as np
import pytest

import trajrecon
from tests.support.runs import ROOT, command, results, standard_fixes, standard_imu, standard_mission
from trajrecon.core import finding_codes
from trajrecon.core.finding_codes import SEVERITY
from trajrecon.core.findings import Finding

LISTS = {"inconsistency": "inconsistencies", "warning": "warnings", "note": "notes"}


def codes(summary):
    return {(own["code"], own["subject"]) for own in summary["findings"]}


def test_the_lists_are_views_of_the_findings_and_each_warning_is_printed_with_its_fix(tmp_path):
    imu = {header: np.delete(column, np.s_[2000:2020]) for header, column in standard_imu().items()}
    noise = {"position": "0.65 m", "velocity": "0.5 m/s"}
    mission = standard_mission(tmp_path, imu, gnss={"noise": noise, "exclude": [{"start": "500 s"}]})
    printed = command("run", mission, "--no-report", "--set", "estimator.max_iterations=1").stderr
    summary = json.loads((results(mission) / "summary.json").read_text())
    expected = {("imu_gap", "imu"), ("empty_window", "gnss"), ("large_residuals", "gnss.east"), ("not_converged", "")}
    assert codes(summary) >= expected | {("small_residuals", "")}
    for severity, name in LISTS.items():
        own = [entry for entry in summary["findings"] if entry["severity"] == severity]
        assert [". ".join(filter(None, (entry["message"], entry["fix"]))) for entry in own] == summary[name]
    assert all(line in printed for line in summary["warnings"] + summary["inconsistencies"])
    by_code = {entry["code"]: entry for entry in summary["findings"]}
    assert by_code["empty_window"]["span"] == [500, None]
    assert by_code["empty_window"]["fix"] == "Check its times"
    assert np.allclose(by_code["imu_gap"]["span"], [38.98, 39.4])


@pytest.mark.slow
def test_a_blunder_comes_and_goes_with_the_errors_though_the_data_are_not_read_again(tmp_path):
    fixes = standard_fixes()
    fixes["time [s]"] += 18
    mission = standard_mission(tmp_path, gnss_data=fixes, estimator={"max_iterations": 3})
    assert ("clock_offset", "gnss") in codes(trajrecon.run(mission))
    read = (results(mission) / "preprocess.h5").stat().st_mtime_ns
    mended = trajrecon.run(mission, overrides=["sensors.gnss.errors.time_bias.value=18 s"])
    assert mended["consistent"]
    assert not mended["warnings"]
    assert ("clock_offset", "gnss") in codes(trajrecon.run(mission))
    assert (results(mission) / "preprocess.h5").stat().st_mtime_ns == read


def test_a_finding_survives_its_record():
    finding = Finding("empty_window", "it is empty", "Check it", "gnss", (-np.inf, 3.0))
    assert Finding.described(json.loads(json.dumps(finding.describe(), allow_nan=False))) == finding


def test_every_code_is_in_use():
    files = (path for path in (ROOT / "trajrecon").rglob("*.py") if path.name != "finding_codes.py")
    assert not set(SEVERITY) - {word for path in files for word in re.findall(r'"(\w+)"', path.read_text("utf-8"))}


def test_no_code_has_two_severities():
    groups = finding_codes.INCONSISTENCIES, finding_codes.WARNINGS, finding_codes.NOTES
    assert sum(map(len, groups)) == len(finding_codes.SEVERITY)
