"""A radar calibrated against a reference, on ranges made here."""

import json

import numpy as np
import pytest

import trajrecon
from tests.support.aids import FLIGHT, aided_mission, assert_found
from tests.support.flights import ecef, write_csv
from tests.support.runs import assert_honest, solve
from trajrecon.core.errors import InputError

TIME = np.arange(0.1, 20, 0.2)
ERRORS = {"range_bias": {"sigma": "100 m"}, "reference_position": {"sigma": "1.5 m"}}


def mission(folder, fixes=None, reference="reference.csv", window=("0 s", "10 s"), **settings):
    """The radar is far below, so that its line of sight hardly turns."""
    ranges = np.linalg.norm(FLIGHT.position(TIME) - ecef(47, 11, -5e4), axis=1) + 40
    radar = {"type": "radar", "site": {"latitude": "47 deg", "longitude": "11 deg", "height": "-50 km"}}
    radar |= {"noise": {"range": "2 m"}, "errors": ERRORS}
    radar |= {"data": {"time [s]": TIME, "range [m]": ranges + 2 * np.random.default_rng(1).normal(size=100)}}
    radar |= {"calibration": {"reference": {"file": reference}, "window": list(window)}, **settings}
    write_csv(folder / "reference.csv", FLIGHT.fixes(np.arange(0, 10.1, 0.5)))
    return aided_mission(
        folder, {"radar": radar}, fixes=fixes, initial=FLIGHT.initial(sigma=("300 m", "1 mm/s", "1 arcsec"))
    )


def test_calibration_reaches_the_rest_with_its_uncertainty(tmp_path):
    summary, table = solve(mission(tmp_path))
    assert summary["consistent"]
    assert_found(summary, {"radar.range_bias": 40})
    calibrated = 1.5**2 + 2**2 / 50
    assert summary["parameters"]["radar.range_bias"]["sigma"] == pytest.approx(calibrated**0.5, rel=0.01)
    assert_honest(FLIGHT, table)
    # What is known across the line of sight leaks into the height, so that is at least as uncertain as this.
    assert (calibrated + 2**2 / 50) ** 0.5 < table["sigma_down"][15] < 8


def test_check_only_radar_is_calibrated_and_leaves_the_vehicle_alone(tmp_path):
    summary, table = solve(mission(tmp_path, check_only=True))
    assert_found(summary, {"radar.range_bias": 40}, learnt=0.02)
    assert table["sigma_down"][0] == pytest.approx(300, rel=1e-4)
    assert [summary["residuals"]["radar.range"][key] for key in ("used", "withheld")] == [50, 50]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fixes": True, "reference": "gnss.csv", "window": ("1 s", "9 s")}, "count it twice"),
        ({"window": ("0 s", "15 s")}, "the reference runs from 0 to 10 s"),
        ({"errors": {"range_bias": {"sigma": "9 m"}}}, "how good the reference is"),
    ],
)
def test_refusals(tmp_path, settings, message):
    with pytest.raises(InputError, match=message):
        trajrecon.run(mission(tmp_path, **settings))


def test_plan_foresees_the_calibration(tmp_path):
    planned = trajrecon.plan(mission(tmp_path))["parameters"]["radar.range_bias"]
    assert planned["sigma"] == pytest.approx((1.5**2 + 2**2 / 50) ** 0.5, rel=0.01)


def test_a_simulated_flight_calibrates_its_radar(tmp_path):
    made = trajrecon.simulate(mission(tmp_path), tmp_path / "made")
    summary = trajrecon.run(made)
    assert summary["consistent"], summary["inconsistencies"]
    true = json.loads((made.parent / "true_parameters.json").read_text())
    assert_found(summary, {"radar.range_bias": true["radar.range_bias"]})
