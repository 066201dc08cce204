"""Simulated rockets whose fixes are written in other ways: each is solved, with one message that gives the cause."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.log_faults.coordinates import (
    FAULTS,
    HEIGHT,
    LATITUDE,
    LONGITUDE,
    positions_only,
    without_first_state,
)
from tests.support.rocket_logs import rocket_logs, run_logs
from trajrecon.core.table import Table
from trajrecon.ingest.fixes.height_wraps import with_heights_unwrapped
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission

QUICK = ("coarse_degrees",)
CASES = [
    pytest.param(name, seed, marks=[pytest.mark.slow] * bool(seed or name not in QUICK))
    for name in FAULTS
    for seed in range(5)
]


@pytest.mark.parametrize(("name", "seed"), CASES)
def test_the_cause_is_named_once_and_the_flight_solves(tmp_path, name, seed):
    logs = rocket_logs(seed, end=12.0 if seed == 0 else 24.0)
    cause = FAULTS[name](logs)
    outcome = run_logs(logs, tmp_path)
    assert [cause in message for message in outcome.messages] == [True] * bool(cause), outcome.messages
    assert outcome.is_solved or name.startswith("local")
    if name.startswith(("local", "minutes")):
        outcome = outcome.mended()
        assert outcome.is_solved
        assert not outcome.messages


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_vehicle_that_stays_within_one_step_of_rounding_is_not_placed_any_better(tmp_path, seed):
    """Taken as white, the errors of its 75 fixes would average to a ninth of what they are."""
    logs = rocket_logs(seed, end=12.0)
    positions_only(logs)
    for name in (LATITUDE, LONGITUDE):
        logs.tables["gnss.csv"][name] = np.round(logs.tables["gnss.csv"][name], 2)
    logs.mission["vehicles"]["rocket"]["initial"]["position"]["sigma"] = "2 km"
    outcome = run_logs(logs, tmp_path)
    assert outcome.is_solved
    assert outcome.sigmas[0] > 150
    assert ["rounded to 0.01 deg" in message for message in outcome.messages] == [True]


def read_fixes(logs, folder):
    del logs.mission["sensors"]["imu"]["data"]
    logs.mission["sensors"]["imu"]["schedule"] = {"every": "1 s"}
    del logs.tables["imu.csv"]
    data = read_data(load_mission(logs.write(folder)))
    return np.degrees(data.observations["gnss"].fields["geodetic"][:, :2]), [own.code for own in data.findings]


@pytest.mark.parametrize("site", [(0.31, 1.45, 10), pytest.param((47.2, 11.3, 600), marks=pytest.mark.slow)])
@pytest.mark.parametrize("spoil", [None, positions_only, without_first_state])
def test_degrees_that_could_be_minutes_stay_degrees(tmp_path, site, spoil):
    logs = rocket_logs(1, end=12.0, site=site)
    if spoil:
        positions_only(logs)
        spoil(logs)
    fixes = logs.tables["gnss.csv"]
    place, codes = read_fixes(logs, tmp_path)
    assert_allclose(place.T, [fixes[LATITUDE], fixes[LONGITUDE]])
    assert not codes


@pytest.mark.parametrize("name", ["minutes_as_degrees", "minutes_over_100", "minutes_at_equator"])
def test_minutes_are_found_with_no_velocities_and_no_start(tmp_path, name):
    logs = rocket_logs(2, end=12.0)
    FAULTS[name](logs)
    positions_only(logs)
    start = logs.mission["vehicles"]["rocket"]["initial"]["position"]
    without_first_state(logs)
    place, codes = read_fixes(logs, tmp_path)
    assert_allclose(place[0], [float(start[key].split()[0]) for key in ("latitude", "longitude")], atol=3e-4)
    assert codes == ["degrees_and_minutes"]


def test_true_hundredths_of_a_degree_are_kept_if_the_start_agrees(tmp_path):
    logs = rocket_logs(1, end=12.0, site=(47.2, 11.3, 600))
    positions_only(logs)
    fixes = logs.tables["gnss.csv"]
    fixes |= {"lat": 100 * fixes.pop(LATITUDE), "lon": 100 * fixes.pop(LONGITUDE)}
    columns = {name: {"from": name[:3], "unit": "0.01 deg"} for name in ("latitude", "longitude")}
    logs.mission["sensors"]["gnss"]["data"]["columns"] = columns
    place, codes = read_fixes(logs, tmp_path)
    assert_allclose(place[0], [47.2, 11.3], atol=1e-3)
    assert not codes


@pytest.mark.parametrize(
    ("noise", "kind", "digits", "codes"),
    [("2 m", "stated", -2, ["low_precision"]), ("100 m", "stated", -2, []), ("1 cm", "estimate", 0, [])],
)
def test_rounding_is_named_unless_the_noise_covers_it(tmp_path, noise, kind, digits, codes):
    logs = rocket_logs(1, end=12.0)
    logs.mission["estimator"] = {"noise": kind}
    logs.tables["gnss.csv"][HEIGHT] = np.round(logs.tables["gnss.csv"][HEIGHT], digits)
    logs.mission["sensors"]["gnss"]["noise"]["position"] = noise
    assert read_fixes(logs, tmp_path)[1] == codes


TIME = np.arange(0, 90, 0.2)
ARC = np.round(30 + 440 * TIME - 4.88 * TIME**2 + 2 * np.random.default_rng(0).normal(size=len(TIME)))


def unwrapped(heights):
    table = with_heights_unwrapped(
        Table("a.csv", TIME, {"height": heights}, np.arange(len(TIME))), "height", 0 * TIME, None
    )
    return table.columns["height"], [finding.code for finding in table.findings]


@pytest.mark.parametrize(
    "true",
    [
        ARC,
        np.where((TIME > 8) & (TIME < 16), np.nan, ARC),
        np.repeat(ARC[::5], 5),
        np.maximum(ARC - 500, -4 + ARC % 3)[::-1],
    ],
    ids=["whole", "in a gap", "held", "below zero"],
)
@pytest.mark.parametrize(("period", "low"), [(4096, 0), (8192, -4096), (2**14 * 0.3048, 0), (2**18 / 100, 0)])
def test_heights_are_unwrapped_up_and_down(true, period, low):
    heights, codes = unwrapped((true - low) % period + low)
    assert_allclose(heights, true, atol=1e-6)
    assert codes == ["height_wraps"]


@pytest.mark.parametrize(
    "spoilt", [np.where((TIME > 38) & (TIME < 50), 0, ARC), ARC + 9000 * (TIME == 10), ARC - 6000 * (TIME > 30)]
)
def test_other_leaps_are_not_wraps(spoilt):
    heights, codes = unwrapped(spoilt)
    assert_allclose(heights, spoilt)
    assert not codes


def test_a_gap_from_the_pad_to_apogee():
    """The climb in it may be a whole period by chance, or may hide a wrap."""
    true = np.where(TIME < 5, 20 + ARC % 3, np.where(TIME < 44, np.nan, np.maximum(ARC - 1800, 20)))
    assert unwrapped(true)[1] == []
    assert_allclose(unwrapped((true + 1000 + 8192) % 16384 - 8192)[0], true + 1000)


def test_a_boost_in_a_gap_is_no_wrap():
    time = np.append(np.arange(-3, 0, 0.2), np.arange(23, 24, 0.2))
    for top in np.arange(3000, 11000, 250):
        heights = (600 + (time > 0) * (top + 150 * (time - 23)) + np.sin(50 * time)).round(2)
        table = Table("a.csv", time, {"height": heights}, np.arange(len(time)))
        assert not with_heights_unwrapped(table, "height", 0 * time, None).findings, top


def test_rows_that_nmea_calls_void_are_left_out_though_the_track_does_not_leap(tmp_path):
    fixes = (logs := rocket_logs(2, end=8.0)).tables["gnss.csv"]
    fixes["status"] = np.where(fixes["time [s]"] < 7, "A", "V")
    (message,) = run_logs(logs, tmp_path).messages
    assert "5 rows, from 7 to 7.8 s, have no fix" in message
