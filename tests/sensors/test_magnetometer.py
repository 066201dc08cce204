"""The magnetometer, on readings that are made by code which trajrecon does not share."""

import numpy as np
import pytest
import yaml

import trajrecon
from tests.support.aids import FLIGHT, aided_mission, assert_found
from tests.support.compasses import compass, in_body
from tests.support.flights import Flight, read_csv
from tests.support.runs import results, slow, solve
from trajrecon.core.errors import InputError
from trajrecon.core.units import to_si
from trajrecon.formats.delimited.header import Heading
from trajrecon.formats.delimited.units import column_factor

TIME = np.arange(0.1, 20, 0.2)
IRON = np.array([60.0, -45.0, 30.0])  # uT: more than the field
BIASES = {"errors": {"gyro_bias": {"sigma": "2e-3 rad/s"}, "accel_bias": {"sigma": "0.05 m/s^2"}}}


def codes(summary):
    return {finding["code"] for finding in summary["findings"] if finding["severity"] != "note"}


@pytest.mark.parametrize("text", ["0.5 gauss", "0.5 G", "500 mG", "50 uT", "50 µT", "50000 nT", "5e-5 T"])
def test_the_units_of_a_field(text):
    number, unit = text.split()
    assert to_si(text, "T") == pytest.approx(50e-6)
    assert float(number) * column_factor("b", "T", Heading.parse(f"b [{unit}]"), None)[0] == pytest.approx(50e-6)


def test_a_capital_g_in_a_header_is_still_gravity_for_a_force():
    assert column_factor("f", "m/s^2", Heading.parse("f [G]"), None)[0] == 9.80665


def test_iron_interference_and_delay_are_found_along_the_body_axes(tmp_path):
    load, soft = np.sin(TIME) ** 2, np.array([[1.03, 0, 0], [0.02, 1, 0], [0, 0, 1]])
    forward, right, down = (in_body(FLIGHT, TIME - 0.04) @ soft.T + IRON + np.outer(load, [0, 3, -7])).T
    errors = {"hard_iron": "100 uT", "interference": "20 uT", "scale.x": "3 %", "misalignment.yx": "2 deg"}
    errors = {name: {"sigma": sigma} for name, sigma in (errors | {"time_bias": "0.1 s"}).items()}
    sensor = compass(TIME, np.column_stack([-down, forward, right]), axes=["y", "z", "-x"], errors=errors)
    sensor["data"]["load [A]"] = load
    summary, _ = solve(aided_mission(tmp_path, {"compass": sensor}))
    assert summary["consistent"]
    assert not any(own["rejected"] for own in summary["residuals"].values())
    truth = {"hard_iron.x": 60e-6, "hard_iron.y": -45e-6, "hard_iron.z": 30e-6, "interference.y": 3e-6}
    truth |= {"interference.z": -7e-6, "scale.x": 0.03, "misalignment.yx": 0.02, "time_bias": 0.04}
    assert_found(summary, {f"compass.{name}": value for name, value in truth.items()})


@pytest.mark.parametrize(("overrides", "words"), [([], "needs a date"), (["body.name=mars"], "only for earth")])
def test_the_model_is_refused_where_it_cannot_serve(tmp_path, overrides, words):
    mission = aided_mission(tmp_path, {"compass": compass(TIME, in_body(FLIGHT, TIME)) | {"field": None}}, fixes=None)
    with pytest.raises(InputError, match=f"sensors.compass.*{words}.*`field"):
        trajrecon.run(mission, overrides=overrides)


@pytest.mark.slow
@pytest.mark.parametrize(("year", "warned"), [(2024, set()), (2041, {"field_in_doubt"})])
def test_the_error_of_the_model_is_the_least_sigma_of_a_heading_at_rest(tmp_path, year, warned):
    """89 nT across 21.6 uT is 0.24 deg, however many rows there are."""
    still = Flight((47.0, 11.0, 2000.0), lambda t: (0, 0, 0), lambda t: (1.0, 0, 0))
    sensor = {"type": "magnetometer", "schedule": {"every": "0.1 s"}, "noise": {"magnetic_field": "20 nT"}}
    initial = still.initial(sigma=("5 m", "0.5 m/s", ["0.001 deg", "0.001 deg", "10 deg"]))
    mission = aided_mission(tmp_path, {"compass": sensor}, still, initial=initial, epoch=f"{year}-06-01")
    assert codes(trajrecon.plan(mission)) == warned
    assert read_csv(results(mission) / "trajectory_craft.csv")["sigma_heading"][0] == pytest.approx(0.24, rel=0.06)


@pytest.mark.slow
def test_a_simulated_compass_reads_the_field_in_the_files_axes(tmp_path):
    sensor = compass(TIME, 0 * in_body(FLIGHT, TIME), noise=0.01, axes=["y", "x", "-z"])
    sensor["data"]["load"], sensor["errors"] = TIME / 20, {"interference.x": {"value": "5 uT"}}
    mission = aided_mission(tmp_path, {"compass": sensor}, initial=FLIGHT.initial(sigma=(0, 0, 0)))
    trajrecon.simulate(mission, out=tmp_path / "made")
    made = yaml.safe_load((tmp_path / "made" / "mission.yaml").read_text())["sensors"]["compass"]["data"]["file"]
    table, true = read_csv(tmp_path / "made" / made), in_body(FLIGHT, TIME)
    assert table["load"] == pytest.approx(TIME / 20)
    assert 1e6 * table["magnetic_field_y"] == pytest.approx(true[:, 0] + TIME / 4, abs=0.2)
    assert 1e6 * table["magnetic_field_z"] == pytest.approx(-true[:, 2], abs=0.2)


def at_rest(folder, heading, iron, signs=(1, 1, 1)):
    still = Flight((39.4, -8.3, 170.0), lambda t: (0, 0, 0), lambda t: (heading, 0.2, -0.1))
    readings = in_body(still, TIME) * signs + iron * np.array([0.6, -0.8, 0.3])
    sensor = compass(TIME, readings, errors={"hard_iron": {"sigma": f"{iron} uT"}})
    return still, aided_mission(folder, {"compass": sensor}, still, vehicle={"initial": None}, imu=BIASES)


@pytest.mark.parametrize(("heading", "iron"), [slow(0.4, 0.3), slow(2.0, 3.0), slow(3.5, 1.0)])
def test_at_rest_it_starts_itself_with_the_sigma_that_its_hard_iron_allows(tmp_path, heading, iron):
    still, mission = at_rest(tmp_path, heading, iron)
    summary, table = solve(mission)
    assert not codes(summary)
    # The accelerometers' bias tilts the field's 43 uT by 5 mrad.
    assert np.radians(table["sigma_heading"]) == pytest.approx(np.hypot(iron, 0.22) / 21, rel=0.2)
    assert np.abs(still.errors(table)[2][:, 2] / table["sigma_heading"]).max() < 2


@pytest.mark.slow
def test_at_rest_an_unknown_hard_iron_leaves_the_heading_unknown(tmp_path):
    assert "heading_unknown" in codes(trajrecon.run(at_rest(tmp_path, 1.0, 100.0)[1]))


@pytest.mark.slow
def test_at_rest_the_dip_shows_a_reversed_z(tmp_path):
    summary = trajrecon.run(at_rest(tmp_path, 1.0, 1.0, (1, 1, -1))[1])
    assert not summary["consistent"]
    assert "wrong_axes" in codes(summary)


@pytest.mark.parametrize(
    ("spoil", "fix"),
    [
        slow(lambda b: b[:, [1, 2, 0]] * [1, -1, 1], "`axes: [z, x, -y]`"),
        slow(lambda b: b / 100, "`data.factors.magnetic_field: 100.0`"),
    ],
)
def test_a_wrong_axis_or_unit_is_named(tmp_path, spoil, fix):
    sensor = compass(TIME, in_body(FLIGHT, TIME) + IRON, errors={"hard_iron": {"sigma": "100 uT"}})
    names = [name for name in sensor["data"] if "field" in name]
    sensor["data"] |= zip(names, spoil(np.column_stack([sensor["data"][name] for name in names])).T, strict=True)
    summary = trajrecon.run(aided_mission(tmp_path, {"compass": sensor}))
    assert not summary["consistent"]
    assert any(fix in warning for warning in summary["warnings"]), summary["warnings"]
