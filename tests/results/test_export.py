"""OEM and KML, read back by other libraries; and a mission's files in other formats."""

import csv
import shutil
from xml.etree import ElementTree

import erfa
import numpy as np
import pytest
import yaml
from astropy.utils import iers
from numpy.testing import assert_allclose
from oem import OrbitEphemerisMessage

import trajrecon
from tests.support.flights import read_csv, stack
from tests.support.formats import tdm_text
from tests.support.runs import command, results, shared, snapshot, standard_mission
from trajrecon.formats.kml_writer import format_kml

KML = {"": "http://www.opengis.net/kml/2.2"}
NAME = "<b>R&D</b> ]]> 100%s \u00e9\nMETA_STOP"
SPIN = 7.292115e-5


@pytest.fixture(autouse=True)
def _offline():
    with iers.conf.set_temp("auto_download", False), iers.conf.set_temp("auto_max_age", None):
        yield


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    errors = {"errors": {"position_bias": {"sigma": "3 m", "role": "neglect"}}}
    settings = {"name": NAME, "epoch": "2016-12-31T23:59:00Z", "body": {"ut1_minus_utc": "-0.4 s"}}
    mission = standard_mission(tmp_path_factory.mktemp("export"), gnss=errors, output={"every": "4 s"}, **settings)
    trajrecon.run(mission)
    return mission


@pytest.fixture
def mission(solved, tmp_path):
    return shutil.copytree(solved.parent, tmp_path / "copy") / solved.name


def read_back(path):
    ephemeris = OrbitEphemerisMessage.open(path)
    states = np.array([[*state.position, *state.velocity] for state in ephemeris.states])
    return ephemeris, 1e3 * states, 1e6 * np.array([each.matrix for each in ephemeris.covariances])


@pytest.mark.parametrize(("kind", "ending"), [("oem", "oem"), ("oem-xml", "oem.xml")])
def test_an_independent_library_reads_the_states_and_the_true_error(mission, kind, ending):
    assert command("export", mission, "--format", kind).exit_code == 0
    ephemeris, states, covariances = read_back(results(mission) / f"trajectory_craft.{ending}")
    table = read_csv(results(mission) / "trajectory_craft.csv")
    times = [state.epoch for state in ephemeris.states]
    assert times[15].isot.startswith("2016-12-31T23:59:60.0")
    assert_allclose([(time - times[0]).sec for time in times], table["time"], atol=1e-6)
    day, second = 2457753.5, 86340 + table["time"]
    pole = np.array([0.080549, 0.263128]) * erfa.DAS2R  # the IERS's, for 2017-01-01
    fixed = erfa.c2t06a(day, (second + 68.184) / 86400, day, (second - 0.4) / 86400, *pole) @ erfa.bp06(2451545, 0)[0].T
    latitude, longitude = np.radians([table["latitude"], table["longitude"]])
    down = -erfa.s2c(longitude, latitude)
    east = erfa.s2c(longitude + np.pi / 2, 0)
    local, turn = np.stack([np.cross(east, down), east, down], axis=1), np.zeros((len(times), 6, 6))
    turn[:, :3, :3] = turn[:, 3:, 3:] = local @ fixed
    turn[:, 3:, :3] = -local @ np.cross(np.eye(3), SPIN * np.array([pole[0], -pole[1], 1])) @ fixed
    assert_allclose(erfa.rxp(fixed, states[:, :3]), stack(table, "{}", "xyz"), atol=0.02, rtol=0)
    assert_allclose((turn @ states[:, :, None])[:, 3:, 0], stack(table, "velocity_{}"), atol=1e-5, rtol=0)
    sigmas = np.sqrt(np.diagonal(turn @ covariances @ turn.mT, axis1=1, axis2=2))
    assert_allclose(sigmas, np.hstack([stack(table, "sigma_{}"), stack(table, "sigma_velocity_{}")]), rtol=1e-6)
    assert sigmas[:, :3].min() > 2.9 > stack(table, "believed_sigma_{}").max()


def test_fixed_axes_and_the_same_bytes_each_time(mission):
    arguments = "export", mission, "--frame", "fixed", "--format", "oem", "--format", "kml"
    assert command(*arguments).exit_code == 0
    before, table = snapshot(results(mission)), read_csv(results(mission) / "trajectory_craft.csv")
    ephemeris, states, _ = read_back(results(mission) / "trajectory_craft.oem")
    assert ephemeris.segments[0].metadata["REF_FRAME"] == "ITRF"
    assert_allclose(states[:, :3], stack(table, "{}", "xyz"), atol=1e-5, rtol=0)
    command(*arguments)
    assert snapshot(results(mission)) == before


@pytest.mark.parametrize(
    ("flags", "offset", "datum"), [([], 0, "the ellipsoid."), (["--geoid-height=-30 m"], 30, "sea")]
)
def test_kml(mission, flags, offset, datum):
    assert command("export", mission, *flags).exit_code == 0
    document = ElementTree.parse(results(mission) / "trajectory_craft.kml").find("Document", KML)
    page = ElementTree.fromstring(f"<div>{document.find('description', KML).text}</div>")
    assert page[0].text == "Mission: " + NAME.replace("\n", " ")
    assert page[-1].text.startswith(f"Heights are above {datum}")
    points = np.loadtxt(document.find(".//coordinates", KML).text.split(), delimiter=",")
    table = read_csv(results(mission) / "trajectory_craft.csv")
    assert_allclose(points[:, :2], stack(table, "{}", ("longitude", "latitude")), atol=1e-9, rtol=0)
    assert_allclose(points[:, 2], table["height"] + offset, atol=1e-3, rtol=0)


def test_a_path_is_cut_at_the_antimeridian():
    points = np.array([[178.0, 0, 0], [179, 1, 0], [-177, 5, 400], [179, 9, 0]])
    path = ElementTree.fromstring("".join(format_kml("a", "earth", [], points, {}))).find(".//MultiGeometry", KML)
    assert [np.loadtxt(line[-1].text.split(), delimiter=",").tolist() for line in path] == [
        [[178, 0, 0], [179, 1, 0], [180, 2, 100]],
        [[-180, 2, 100], [-177, 5, 400], [-180, 8, 100]],
        [[180, 8, 100], [179, 9, 0]],
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--set", "sensors.gnss.noise.position=2 m"], "is stale"),
        (["--set", "epoch=null", "--set", "body.ut1_minus_utc=null", "--format", "oem"], "has no `epoch`"),
        (["--format", "gpx"], "no such format"),
        (["--format", "kml", "--frame", "fixed"], "--frame is for an OEM"),
        (["--geoid-height", "30"], "--geoid-height: 30 has no unit"),
    ],
)
def test_refusals_write_nothing(mission, flags, message):
    before, outcome = snapshot(results(mission)), command("export", mission, *flags)
    assert (outcome.exit_code, message in outcome.stderr) == (2, True)
    assert snapshot(results(mission)) == before


def test_an_edited_trajectory_is_not_exported(mission):
    path = results(mission) / "trajectory_craft.csv"
    path.write_text(path.read_text().replace("1", "2"))
    assert "are stale" in command("export", mission).stderr


def test_an_ephemeris_serves_as_nominal_and_as_fixes(mission):
    command("export", mission)
    first, block = read_csv(results(mission) / "trajectory_craft.csv"), "{file: out/mission/trajectory_craft.oem}"
    overrides = [f"vehicles.craft.nominal={block}", f"sensors.gnss.data={block}", "sensors.gnss.errors=null"]
    assert trajrecon.run(mission, mission.parent / "again", overrides=overrides)["converged"]
    second = read_csv(mission.parent / "again/trajectory_craft.csv")
    assert np.abs(stack(first, "{}", "xyz") - stack(second, "{}", "xyz")).max() < 0.2


@pytest.mark.slow
def test_w3b_gives_the_same_answer_from_a_tdm(tmp_path, solved_case):
    original = shared("cases/w3b/mission.yaml")
    stations = {}
    for row in csv.DictReader(original.with_name("tracking.csv").read_text().splitlines()):
        cells = {"RANGE": row["range_km"], "ANGLE_1": row["az_deg"], "ANGLE_2": row["el_deg"]}
        stations.setdefault(row["station"], []).extend((key, row["utc"], cell) for key, cell in cells.items() if cell)
    link = {"TIME_SYSTEM": "UTC", "PARTICIPANT_2": "W3B", "PATH": "1,2,1", "ANGLE_TYPE": "AZEL"}
    (tmp_path / "w3b.tdm").write_text(tdm_text([({"PARTICIPANT_1": k, **link}, rows) for k, rows in stations.items()]))
    document = yaml.safe_load(original.read_text()) | {"epoch": "2010-11-02T02:56:15.690Z"}
    for sensor in document["sensors"].values():
        sensor["data"] = {"file": "w3b.tdm", "where": sensor["data"]["where"], "two_way": "half"}
    (tmp_path / "mission.yaml").write_text(yaml.safe_dump(document, sort_keys=False))
    assert trajrecon.run(tmp_path / "mission.yaml", tmp_path / "tdm")["converged"]
    assert (solved_case("w3b")[1] / "trajectory_w3b.csv").read_bytes() == (
        tmp_path / "tdm/trajectory_w3b.csv"
    ).read_bytes()


def test_a_plan_without_an_epoch_gives_kml_and_says_why_no_more(tmp_path):
    mission = standard_mission(tmp_path, output={"every": "30 s"})
    document = yaml.safe_load(mission.read_text())
    document["vehicles"]["craft"]["phases"] = [{"dynamics": "coast", "until": "10 s"}]
    del document["vehicles"]["craft"]["initial"]["attitude"], document["sensors"]["imu"]
    del document["sensors"]["gnss"]["data"]
    document["sensors"]["gnss"]["schedule"] = {"every": "1 s"}
    mission.write_text(yaml.safe_dump(document))
    trajrecon.plan(mission)
    outcome = command("export", mission)
    assert (outcome.exit_code, "only KML is written" in outcome.stderr) == (0, True)
    assert "A plan" in (results(mission) / "trajectory_craft.kml").read_text()


def test_an_estimate_that_did_not_converge_says_so(mission):
    overrides = "--set", "estimator={max_iterations: 1, tolerance: {sigmas: 1e-12}}"
    assert command("run", mission, *overrides).exit_code == command("export", mission, *overrides).exit_code == 3
    assert "WARNING: the estimate did not converge" in (results(mission) / "trajectory_craft.oem").read_text()
