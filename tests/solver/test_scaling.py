"""Process noise does not pull on a parameter that scales the flight."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import trajrecon
from tests.support.parachute import OPENING, SCALES, VARIOMETER, write_flight
from tests.support.plugins import installed
from tests.support.runs import results, shared, slow, solve
from trajrecon.mission.registry import SENSORS

WITH_HEIGHTS = "sensors.gnss.channels=[north, east, down]"


@pytest.fixture(autouse=True)
def variometer(tmp_path):
    with installed(tmp_path / "site", "acme", VARIOMETER, {"trajrecon.sensors": {"variometer": "Variometer"}}, SENSORS):
        yield


def misses(folder, sensor, error, seed, *overrides, **flight):
    """The summary; then the errors of the scale and of the height, in their sigmas."""
    (mission, height), (name, sigma, _) = write_flight(folder, sensor, error, seed, **flight), SCALES[sensor]
    summary, table = solve(mission, *overrides)
    scale, at = summary["parameters"][f"heights.{name}"], table["time"] == OPENING
    height_miss = (table["height"][at][0] - height) / table["sigma_down"][at][0]
    return summary, ((scale["value"] - error * sigma) / scale["sigma"], height_miss)


def treated(folder):
    with h5py.File(results(folder / "mission.yaml") / "smooth.h5") as file:
        return [file["names"][column].decode() for column in file["scaling/columns"]]


@pytest.mark.parametrize("sensor", [slow("barometer"), "radar_altimeter", "variometer"])
def test_a_scale_that_is_as_stated_stays_there(tmp_path, sensor):
    summary, (scale, _) = misses(tmp_path, sensor, 0, 1)
    assert abs(scale) < 0.5
    name, sigma, _ = SCALES[sensor]
    assert treated(tmp_path) == [f"heights.{name}"]
    assert [own["subject"] for own in summary["findings"] if own["code"] == "weak_scale"] == [f"heights.{name}"]
    if sensor == "variometer":
        # It sees no free fall, and the wiggles of a descent tell nothing of its scale.
        assert summary["parameters"]["heights.gain"]["sigma"] == pytest.approx(sigma, rel=0.01)
    craft = summary["vehicles"]["craft"]
    assert_allclose(np.linalg.norm([own["position"] for own in craft["budget"].values()]), craft["position_sigma"])


def test_a_scale_that_wanders_stays_too(tmp_path):
    assert abs(misses(tmp_path, "radar_altimeter", 0, 1, tau="3000 s")[1][0]) < 0.5


def test_a_scale_that_another_sensor_shows_is_left_alone(tmp_path):
    summary, (scale, _) = misses(tmp_path, "radar_altimeter", 1, 1, WITH_HEIGHTS)
    assert abs(scale) < 3
    assert summary["parameters"]["heights.range_scale"]["sigma"] < 1e-3
    assert treated(tmp_path) == []


@pytest.mark.slow
def test_stage_by_stage_and_in_short_subintervals_it_is_the_same(tmp_path, monkeypatch):
    mission = write_flight(tmp_path, "radar_altimeter", 0, 1)[0]
    whole = solve(mission)[0]["parameters"]["heights.range_scale"]
    monkeypatch.setattr("trajrecon.problem.problem._SUBINTERVAL_NUMBERS", 80_000)
    trajrecon.preprocess(mission, out := tmp_path / "staged")
    for _ in range(20):
        for stage in (trajrecon.filter, trajrecon.smooth):
            path = stage(mission, out)
        if trajrecon.converge(mission, out, once=True):
            break
    with h5py.File(path) as file, h5py.File(out / "filter.h5") as filtered:
        assert len(filtered["subintervals"]) > 2
        after = len(file["names"]) - list(file["names"]).index(b"heights.range_scale")
        assert file["static"][:][-after] == pytest.approx(whole["value"], abs=0.002 * whole["sigma"])


@pytest.mark.slow
@pytest.mark.parametrize("stated", [1 / 3, 1, 3])
@pytest.mark.parametrize("is_smooth", [False, True])
@pytest.mark.parametrize("sensor", ["barometer", "radar_altimeter"])
def test_an_ensemble_has_no_bias(tmp_path, sensor, is_smooth, stated):
    """Flights come in mirrored pairs. All that is linear in the draws cancels, so a few show the bias."""
    draws = [(sign * error, sign * seed) for seed, error in enumerate(norm.ppf([5 / 8, 7 / 8]), 1) for sign in (1, -1)]
    # With the noise understated, editing takes sound points for outliers. That is another matter than this bias.
    editing = f"estimator.editing={stated >= 1}"
    found = [misses(tmp_path, sensor, *draw, editing, is_smooth=is_smooth, stated=stated)[1] for draw in draws]
    print(f"\n{sensor}, smooth {is_smooth}, noise times {stated:.2f}: bias {np.mean(found, axis=0).round(2)} sigma")
    assert np.abs(np.mean(found, axis=0)).max() < 0.5
    assert np.abs(found).max() < 3


@pytest.mark.slow
def test_what_gravity_shows_of_the_scale_is_kept(tmp_path):
    """With no noise drawn, a linear estimate goes the share 1 - (sigma / prior sigma)^2 of the way to the truth."""
    scale = misses(tmp_path, "radar_altimeter", 1, 0, drag=0)[0]["parameters"]["heights.range_scale"]
    share = 1 - (scale["sigma"] / 0.04) ** 2
    assert share > 0.4
    assert scale["value"] / 0.04 == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("noise", [slow(1), slow(3), slow(9)])
def test_prometheus_without_the_receivers_heights(tmp_path, noise):
    """Two receivers put its apogee at 5500 m."""
    overrides = ["sensors.gnss.channels=[north, east]", f"vehicles.rocket.phases.2.noise={noise} m/s/sqrt(s)"]
    summary = trajrecon.run(shared("logs/rockets/prometheus/by_hand.yaml"), tmp_path, overrides=overrides)
    apogee = summary["vehicles"]["rocket"]["events"]["apogee"]
    print(f"\nnoise {noise}: apogee {apogee['value']:.0f} m, sigma {apogee['sigma']:.0f} m")
    assert summary["converged"]
    assert apogee["sigma"] <= 300
    assert abs(apogee["value"] - 5500) < 3 * apogee["sigma"]
