"""The true Earth against ERFA called directly, and flights about it."""

import json
import shutil

import erfa
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trajrecon
from tests.support.air import lob
from tests.support.flights import derivative, read_csv, stack
from tests.support.runs import (
    DURATION,
    FLIGHT,
    command,
    results,
    slow,
    solve,
    standard_fixes,
    standard_imu,
    standard_mission,
)
from tests.support.true_earth import BIAS, Sky, flown, write_orbit
from trajrecon.diagnosis.orientation import overridden_orientation
from trajrecon.formats import iers
from trajrecon.mission.body_settings import BodySettings
from trajrecon.mission.loading import load_mission
from trajrecon.world.orientation.parameters import Rows
from trajrecon.world.time_scales import Epoch

LOW = np.array([6878e3, 0, 0, 0, 3800, 6600])
LEAP = "2012-06-30T23:20:00Z"


def earth(epoch, **keys):
    return BodySettings(**keys).build(epoch=Epoch.parse(epoch))


def fixed_from_eme2000(body, time):
    return body.inertial_from_fixed(time).mT @ body.inertial_from_eme2000


@pytest.mark.parametrize("epoch", [LEAP, "1969-07-16T13:32:00Z", "2023-03-05T00:00:00Z"])
def test_it_turns_as_erfa_says(epoch):
    body, time = earth(epoch), np.append(np.linspace(-8e4, 2e5, 29), [2399.5, 2400.5, 2401.5])
    assert_allclose(fixed_from_eme2000(body, time), Sky(epoch, 4).fixed_from_gcrs(time) @ BIAS.T, rtol=0, atol=3e-10)
    assert_allclose(body.inertial_from_fixed(np.array(0.0)), np.eye(3), rtol=0, atol=1e-15)


def test_vallado_example_3_14_with_its_polar_motion(tmp_path):
    (table := tmp_path / "eop.csv").write_text(f"{iers._HEADER}\n53101,-0.140682,0.333309,-0.4399619\n")
    body = BodySettings().build(None, Epoch.parse("2004-04-06T07:51:28.386009Z"), table)
    gcrf = [5102508.958, 6123011.401, 6378136.928], [-4743.22016, 790.53650, 5533.75528]
    itrf = [-1033479.3830, 7901295.2754, 6380356.5958], [-3225.636520, -2872.451450, 5531.924446]
    inertial = (gcrf @ (body.inertial_from_eme2000 @ BIAS).T).ravel()
    position, velocity = (body.fixed_from_inertial_state(np.array(0.0)) @ inertial).reshape(2, 3)
    assert np.linalg.norm(position - itrf[0]) < 0.03
    assert np.linalg.norm(velocity - itrf[1]) < 1e-3


def test_a_point_on_the_ground_has_no_fixed_velocity_years_from_the_epoch():
    body, time, place = earth(LEAP), np.array([3e8 + 1000]), np.array([4e6, 3e6, 4e6])

    def path(t):
        return body.inertial_from_fixed(3e8 + t) @ place

    state = np.hstack([path(time - 3e8), derivative(path, 10.0)(time - 3e8)])
    assert_allclose(body.fixed_from_inertial_state(time)[0] @ state[0], [*place, 0, 0, 0], rtol=0, atol=1e-4)


def test_a_stated_ut1_holds_at_time_zero_and_the_table_carries_it_on():
    time, stated = np.array([0.0, 4000, 1e6]), earth(LEAP, ut1_minus_utc="0.2 s")
    apart = fixed_from_eme2000(stated, time) @ fixed_from_eme2000(earth(LEAP), time).mT
    true = np.interp(0, (sky := Sky(LEAP)).times, sky.columns[2]) + 34
    assert_allclose(apart[:, 0, 1], (0.2 - true) * 7.292115e-5, rtol=1e-6)


def test_a_stated_rate_is_a_steady_turn():
    for body in (earth(LEAP, rate="7e-5 rad/s"), earth(LEAP, orientation="steady")):
        assert_array_equal(body.inertial_from_fixed(np.array(1e5))[2], [0, 0, 1])
    with pytest.raises(ValueError, match="turns steadily"):
        BodySettings(rate="7e-5 rad/s", orientation="iers")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rate": "7.292115e-5 rad/s"}, "turn steadily"),
        ({"ut1_minus_utc": "0.587 s"}, "the IERS measured -0.58"),
        ({"rate": "7.292115e-5 rad/s", "orientation": "steady"}, None),
        ({"ut1_minus_utc": "-0.587 s"}, None),
    ],
)
def test_a_stated_value_that_replaces_a_measured_one_is_warned_of(tmp_path, keys, words):
    found = list(overridden_orientation(load_mission(lob(tmp_path, None, epoch=LEAP, body=keys))))
    assert [words in str(finding) for finding in found] == [True] * bool(words)


def test_wild_times_are_survived():
    turn = earth(LEAP).inertial_from_fixed(np.array([np.nan, 1e15, 0]))
    assert np.isfinite(turn).all(axis=(1, 2)).tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("epoch", "keys", "least", "most"),
    [("2090-01-01", {}, 420, 850), ("2090-01-01", {"ut1_minus_utc": "0.1 s"}, 18, 20), ("1959-01-01", {}, 45, 55)],
)
def test_what_it_costs_to_be_outside_the_tables(epoch, keys, least, most):
    doubt = earth(epoch, **keys).orientation.parameters.doubt(0, 100)
    assert least < float(doubt.split(" m at")[0].split()[-1]) < most
    assert not earth(LEAP).orientation.parameters.doubt(-1e6, 1e6)


@pytest.mark.parametrize(
    ("epoch", "first", "span"), [(LEAP, 1800, 1200), slow("1996-10-09T05:00:00Z", 200 * 86400, 43200)]
)
def test_an_orbit_is_right_in_both_frames(tmp_path, epoch, first, span):
    sky, times = Sky(epoch, first // 86400 + 2), first + np.linspace(0, span, 21)
    states = flown(sky.oblate, LOW, times)
    summary, table = solve(write_orbit(tmp_path, sky, times, states, 0.1))
    assert not summary["warnings"]
    assert summary["provenance"]["earth_orientation"]["tables"].startswith("astropy-iers-data ")
    assert_allclose(stack(table, "{}", "xyz"), erfa.rxp(sky.fixed_from_gcrs(times), states[:, :3]), rtol=0, atol=0.003)
    assert_allclose(stack(table, "eme2000_{}", "xyz"), states[:, :3] @ BIAS.T, rtol=0, atol=0.003)


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    sky, times = Sky(LEAP), np.linspace(0, 300, 6)
    return write_orbit(tmp_path_factory.mktemp("short"), sky, times, flown(sky.oblate, LOW, times), 1)


def test_a_stored_run_outlives_a_change_of_the_tables(short, tmp_path, monkeypatch):
    _, then = solve(mission := shutil.copytree(short.parent, tmp_path / "copy") / short.name)
    monkeypatch.setattr(iers, "_packaged", lambda *_: Rows(np.array([5e4, 6e4]), np.tile([0, 0, -34.0, 0, 0], (2, 1))))
    monkeypatch.setattr("astropy_iers_data.__version__", "later")
    assert "later" not in trajrecon.error_budget(mission)["provenance"]["earth_orientation"]["tables"]
    assert_array_equal(read_csv(results(mission) / "trajectory_craft.csv")["eme2000_x"], then["eme2000_x"])
    assert "later" in trajrecon.run(mission, force=True)["provenance"]["earth_orientation"]["tables"]
    assert np.abs(read_csv(results(mission) / "trajectory_craft.csv")["eme2000_y"] - then["eme2000_y"]).min() > 100


def test_files_with_no_orientation_keep_their_steady_earth(short, tmp_path, monkeypatch):
    with monkeypatch.context() as released:
        released.setattr("trajrecon.world.body.Body.turned_by", lambda body, _: BodySettings().steady(body))
        trajrecon.run(short, tmp_path)
    then = (tmp_path / "trajectory_craft.csv").read_text()
    assert trajrecon.error_budget(short, tmp_path)["provenance"]["earth_orientation"]["model"] == "steady"
    assert (tmp_path / "trajectory_craft.csv").read_text() == then
    assert "turns steadily" in command("export", short, "--out", tmp_path).stderr
    assert "steadily" in (tmp_path / "trajectory_craft.oem").read_text()


@pytest.mark.slow
def test_a_flight_past_the_end_of_a_named_table_is_warned_of(short, tmp_path):
    (table := tmp_path / "eop.csv").write_text(f"{iers._HEADER}\n56097,0.09,0.41,-0.58\n56098,0.09,0.41,-0.58\n")
    summary = trajrecon.run(short, tmp_path / "out", overrides=["body.orientation=" + json.dumps({"file": str(table)})])
    (finding,) = (own for own in summary["findings"] if own["severity"] == "warning")
    assert (finding["code"], "it is 20 m at" in finding["message"]) == ("orientation_unmeasured", True)
    assert "body.orientation" in summary["provenance"]["data_sha256"]


@pytest.mark.slow
def test_an_imu_flight_is_the_same_whatever_its_epoch(tmp_path):
    mission = standard_mission(tmp_path)
    _, plain = solve(mission)
    summary, dated = solve(mission, f"epoch={LEAP}")
    assert summary["consistent"]
    for pattern, names, limit in (("{}", "xyz", 1e-3), ("{}", ("roll", "pitch", "heading"), 1e-4)):
        assert_allclose(stack(dated, pattern, names), stack(plain, pattern, names), rtol=0, atol=limit)


@pytest.mark.slow
def test_an_imu_flight_decades_after_its_epoch(tmp_path):
    """By then the pole is 0.2 deg from the inertial z axis."""
    late = 1.2e9
    _, plain = solve(standard_mission(tmp_path / "plain"))
    imu, fixes = (own | {"time [s]": own["time [s]"] + late} for own in (standard_imu(), standard_fixes()))
    initial = FLIGHT.initial() | {"time": f"{late} s"}
    mission = standard_mission(tmp_path / "late", imu, fixes, initial, epoch="1980-01-06T00:00:00Z")
    summary, dated = solve(mission, f"vehicles.craft.phases.0.until={late + DURATION} s")
    assert summary["consistent"]
    for pattern, names, limit in (("{}", "xyz", 0.01), ("velocity_{}", ("north", "east", "down"), 1e-3)):
        assert_allclose(stack(dated, pattern, names), stack(plain, pattern, names), rtol=0, atol=limit)
