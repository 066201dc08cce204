"""Stage files of every released format open, whole, and lead to the results that they led to then."""

import json
import shutil
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.support.runs import command, datasets
from trajrecon.formats.store import stage_file

RELEASED = Path(__file__).with_name("released")
STAGES = ("preprocess", "filter", "smooth", "converge", "budget")


@pytest.fixture(params=sorted(RELEASED.iterdir()), ids=lambda path: path.name)
def folder(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / request.param.name)


def test_the_present_format_is_recorded():
    assert (RELEASED / str(stage_file.FORMAT)).is_dir()


def test_they_open_and_serve_a_report_a_study_and_an_export(folder, monkeypatch):
    monkeypatch.setattr("trajrecon.stages.workspace.software", lambda: "a later version")
    mission, results = folder / "mission.yaml", folder / "results"
    for stage in STAGES:
        assert stage_file.header(results / f"{stage}.h5")["format"] == int(folder.name)
    assert trajrecon.write_report(mission, results).is_file()
    then = json.loads((results / "summary.json").read_text())["vehicles"]["craft"]["position_sigma"]
    study = trajrecon.what_if(mission, results, known=["radar.range_bias"])
    assert study["as_stated"]["vehicles"]["craft"]["position_sigma"] == pytest.approx(then)
    assert command("export", mission, "--out", results, "--format", "kml").exit_code == 0


@pytest.mark.parametrize(
    ("function", "stage", "names"),
    [
        (trajrecon.filter, "filter", ["state", "covariance"]),
        (trajrecon.smooth, "smooth", ["state", "covariance", "static"]),
        (trajrecon.converge, "converge", ["nominal/states"]),
        (trajrecon.error_budget, "budget", ["vehicles/craft/smoothed/variance", "final/covariance"]),
    ],
)
def test_each_stage_takes_up_from_them(folder, function, stage, names):
    path = folder / "results" / f"{stage}.h5"
    then, written = datasets(path), path.stat().st_mtime_ns
    function(folder / "mission.yaml", folder / "results")
    assert path.stat().st_mtime_ns != written
    for name in names:
        assert_allclose(datasets(path)[name], then[name], rtol=1e-9, atol=1e-6, err_msg=name)
