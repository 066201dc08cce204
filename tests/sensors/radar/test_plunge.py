"""A plunged pedestal against TRAM's matrices and the two-face rule of surveying, and in whole runs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trajrecon
from tests.sensors.radar.test_radar_flights import (
    BASIC,
    PATH,
    SERVO,
    SIGMAS,
    STATION,
    TAGS,
    TRUTH,
    measured,
    readings_in,
    simulated,
    solve_honestly,
    write,
)
from tests.support.radars import Bench
from tests.support.runs import solve
from tests.support.tracking import discriminator, short_way, unit_vector
from trajrecon.ingest.reading import read_data
from trajrecon.mission.loading import load_mission

WINDOWS = [["60 s", "140 s"], {"start": "220 s"}]
SIDE = np.where(((TAGS >= 60) & (TAGS <= 140)) | (TAGS >= 220), -1, 1)


def plunge(columns):
    turned = {
        "azimuth": (columns["azimuth"] + np.pi * (SIDE < 0)) % (2 * np.pi),
        "elevation": np.where(SIDE < 0, np.pi - columns["elevation"], columns["elevation"]),
    }
    return columns | turned


@pytest.mark.parametrize("with_offsets", [False, True])
@pytest.mark.parametrize(("droop", "within"), [(0, 1e-9), (1e-4, 1e-6)])
def test_both_positions_satisfy_trams_chain_of_rotations(with_offsets, droop, within):
    mislevel, lean, boresight = np.array([6e-4, -9e-4]), 7e-4, np.array([-5e-4, 8e-4, 1e-3])
    errors = {"mislevel.north": mislevel[0], "mislevel.east": mislevel[1], "non_orthogonality": lean, "droop": droop}
    errors |= {f"boresight.{name}": v for name, v in zip(("traverse", "elevation", "skew"), boresight, strict=True)}
    sensed = with_offsets * 1e-3 * np.random.default_rng(1).uniform(-1, 1, (2, len(TAGS)))
    recorded = plunge(TRUTH) | ({"traverse_offset": sensed[0], "elevation_offset": sensed[1]} if with_offsets else {})
    read = Bench(STATION, PATH, TAGS, recorded, plunged=WINDOWS).read(errors)
    assert ((read["elevation"] > np.pi / 2) == (SIDE < 0)).all()
    arrival = unit_vector(TRUTH["azimuth"], TRUTH["elevation"])
    for row in range(0, len(TAGS), 7):
        shafts = read["azimuth"][row], read["elevation"][row]
        output = discriminator(shafts, arrival[row], mislevel, lean, boresight, -droop)
        assert np.abs(output - sensed[:, row]).max() < within


def test_the_elevation_shaft_turns_and_lags_the_other_way():
    servo = {name: {"k1": "200 1/s"} for name in ("azimuth", "elevation")}
    read, ideal = Bench(STATION, PATH, TAGS, plunge(TRUTH), plunged=WINDOWS, servo=servo).read(), plunge(TRUTH)
    assert_allclose(read["elevation_rate"], SIDE * TRUTH["elevation_rate"], atol=1e-8)
    assert_allclose(ideal["elevation"] - read["elevation"], SIDE * TRUTH["elevation_rate"] / 200, atol=1e-8)
    assert_allclose(short_way(ideal["azimuth"] - read["azimuth"]), TRUTH["azimuth_rate"] / 200, atol=1e-8)
    for name in ("cosine_east", "cosine_north_rate", "declination"):
        assert_allclose(read[name], TRUTH[name], atol=1e-7)


def test_plunging_tells_the_errors_that_reverse_from_those_that_do_not(tmp_path):
    """As with a theodolite's two faces: collimation and index errors change sign, and the azimuth's zero does not."""
    truths = {"azimuth_bias": 2e-3, "boresight.traverse": -1e-3, "elevation_bias": 1.5e-3}
    columns = plunge(measured(*BASIC))
    columns["azimuth"] += 2e-3 + SIDE * 1e-3 / np.cos(TRUTH["elevation"])
    columns["elevation"] += 1.5e-3
    columns["elevation"][100] = 0.3
    errors = {name: {"sigma": "3 mrad"} for name in truths}
    summary, _ = solve(write(tmp_path, columns, errors=errors, plunged=WINDOWS, noise=None))
    assert summary["consistent"]
    assert [own["rejected"] for own in summary["residuals"].values()] == [0, 0, 1]
    for name in BASIC:
        assert summary["residuals"][f"radar.{name}"]["noise"] == pytest.approx(SIGMAS[name], rel=0.2)
    for name, value in truths.items():
        found = summary["parameters"][f"radar.{name}"]
        assert abs(found["value"] - value) < 3 * found["sigma"], name
    assert summary["parameters"]["radar.elevation_bias"]["sigma"] < 2 * SIGMAS["elevation"] / len(TAGS) ** 0.5


def test_a_plunged_flight_starts_itself(tmp_path):
    solve_honestly(write(tmp_path, plunge(measured(*BASIC)), plunged=WINDOWS), "vehicles.craft.initial=null")


def test_simulated_sensing_elements_make_up_for_the_lag_in_both_positions(tmp_path):
    schedule = {"every": "1 s", "start": "1 s", "sensing_elements": True}
    mission = simulated(tmp_path, BASIC, servo=SERVO, schedule=schedule, plunged=WINDOWS)
    columns, ideal = readings_in(mission), plunge(TRUTH)
    columns["azimuth_offset"] = columns["traverse_offset"] / np.cos(ideal["elevation"])
    for name in ("azimuth", "elevation"):
        error = short_way(columns[name] + columns[f"{name}_offset"] - ideal[name])
        assert np.sqrt(np.mean(error**2)) == pytest.approx(SIGMAS[name], rel=0.15)
    assert trajrecon.run(mission)["consistent"]


@pytest.mark.parametrize(
    ("windows", "message"),
    [
        (None, "radar.csv, line 61.*beyond 90 deg.*`plunged`"),
        ([*WINDOWS, ["1 s", "40 s"]], "radar.csv, line 2.*under 90 deg"),
        ([{"start": "60 s", "channels": ["azimuth"]}], "plunged.0.channels.*whole pedestal"),
    ],
)
def test_windows_that_the_data_belie_are_refused(tmp_path, windows, message):
    with pytest.raises(trajrecon.InputError, match=message):
        trajrecon.run(write(tmp_path, plunge(measured(*BASIC)), plunged=windows))


@pytest.mark.parametrize(("channels", "reason"), [(BASIC, "covers no row"), (("range",), "no angle")])
def test_a_window_with_nothing_to_do_is_warned_of(tmp_path, channels, reason):
    summary = trajrecon.run(write(tmp_path, measured(*channels), off=1e-3, plunged=[["400 s", "500 s"]]))
    assert any("`plunged" in warning and reason in warning for warning in summary["warnings"])


@pytest.mark.parametrize(
    "step",
    [
        {"step": "low_pass", "cutoff": "0.2 Hz"},
        {"step": "wiener"},
        {"step": "resample", "every": "0.5 s", "method": "cubic"},
    ],
    ids=lambda step: step["step"],
)
def test_conditioning_stops_at_a_plunge(tmp_path, step):
    mission = write(tmp_path, plunge(measured(*BASIC)), plunged=WINDOWS, conditioning=[step])
    found = read_data(load_mission(mission)).observations["radar"]
    time = found.time
    ideal, is_plunged = STATION.readings(PATH, time), ((time >= 60) & (time <= 140)) | (time >= 220)
    ideal["azimuth"] += np.pi * is_plunged
    ideal["elevation"] = np.where(is_plunged, np.pi - ideal["elevation"], ideal["elevation"])
    for name in ("azimuth", "elevation"):
        error = short_way(found.fields[name] - ideal[name])
        assert np.isfinite(error[np.isin(time, TAGS)]).sum() == len(TAGS)
        assert np.nanmax(np.abs(error)) < 10 * SIGMAS[name]
