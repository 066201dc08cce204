"""Density, pressure and temperature from drag, against an entry whose air is known in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.entries import GAS, TEMPERATURE, deceleration, density, flight, reconstruct, write_entry
from trajrecon.core.errors import InputError
from trajrecon.mission.loading import load_mission

KEYS = "vehicles.capsule.aerodynamics"


def codes(summary):
    return {finding["code"]: finding["span"] for finding in summary["findings"] if finding["severity"] != "note"}


def test_the_air_is_found_with_a_drag_coefficient_that_depends_on_its_temperature(tmp_path):
    summary, path, air = reconstruct(write_entry(tmp_path, *deceleration()))
    inside, states = (air["time"] >= 20) & (air["time"] <= 140), flight()(air["time"])
    true, speed = density(np.linalg.norm(states[:3], axis=0))[inside], np.linalg.norm(states[3:], axis=0)[inside]
    assert not codes(summary)
    assert np.isnan([air[name][~inside] for name in ("density", "sigma_pressure", "temperature")]).all()
    assert_allclose(air["density"][inside], true, 1e-3)
    assert_allclose(air["pressure"][inside], true * GAS * TEMPERATURE, 6e-3)
    assert_allclose(air["temperature"][inside], TEMPERATURE, 6e-3)
    assert_allclose(path["mach"][inside], speed / np.sqrt(1.33 * GAS * TEMPERATURE), 3e-3)
    assert_allclose(path["dynamic_pressure"][inside], true * speed**2 / 2, 1e-3)

    # Above Mach 20, Cd's 0.03 in 1.7 is in density and pressure alike. Only the top's pressure is left in temperature.
    row, top = 25, air["pressure"][inside][0]
    assert air["sigma_density"][row] / air["density"][row] == pytest.approx(0.03 / 1.7, rel=0.02)
    assert air["sigma_temperature"][row] / TEMPERATURE == pytest.approx(0.2 * top / air["pressure"][row], rel=0.1)
    for name, own in summary["vehicles"]["capsule"]["atmosphere"]["quantities"].items():
        assert own["sigma"] == pytest.approx(np.sqrt(np.nan_to_num(air[f"sigma_{name}"][inside] ** 2).mean()), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("change", [lambda force: 3 * force, lambda force: force - 40], ids=["parachute", "thrust"])
def test_the_air_ends_where_another_force_begins(tmp_path, change):
    sensor, columns = deceleration()
    late, force = columns["time [s]"] > 120, columns["deceleration [m/s^2]"]
    force[late] = change(force[late])
    summary, _, air = reconstruct(write_entry(tmp_path, sensor, columns))
    assert codes(summary)["air_not_found"] == pytest.approx([119, 140], abs=1.1)
    assert np.isnan(air["density"][air["time"] > 120]).all()
    assert np.nanmax(np.abs(air["temperature"] - TEMPERATURE)) < 2
    # With no window, it finds that end by itself, and says so in a note.
    summary = reconstruct(tmp_path / "mission.yaml", f"{KEYS}.window=null")[0]
    assert "air_not_found" not in codes(summary)
    assert summary["vehicles"]["capsule"]["atmosphere"]["window"][1] == pytest.approx(119, abs=1.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "code"),
    [
        (["sensors.imu.errors.accel_bias.sigma=50 mg"], "air_not_found"),
        (["sensors.imu.errors.accel_bias.sigma=5 g"], "air_not_found"),
        ([f"{KEYS}.window=[50 s, 50.6 s]"], "air_not_found"),
        ([f"{KEYS}.area=55 m^2"], "air_in_doubt"),
        (["vehicles.capsule.errors.drag_coefficient.role=fixed"], "air_taken_as_exact"),
        (["vehicles.capsule.errors={mass_scale: {sigma: 1 %}, wind: {sigma: 9 m/s}}"], "air_taken_as_exact"),
        (["vehicles.capsule.errors={drag_coefficient: {sigma: 0.1}, wind.down: {sigma: 9 m/s}}"], "air_taken_as_exact"),
        (["vehicles.capsule.errors.air_temperature.sigma=9 K"], "air_in_doubt"),
    ],
)
def test_air_that_cannot_be_trusted_is_warned_of(tmp_path, overrides, code):
    assert code in codes(reconstruct(write_entry(tmp_path, *deceleration()), *overrides)[0])


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("vehicles.capsule.errors.drag_coefficient.sigma=3 %", "no percentage"),
        (f"{KEYS}.window=[20 s, 200 s]", "within the flight"),
        (f"{KEYS}.window=[90 s, 20 s]", "a later end"),
        (f"{KEYS}.drag_coefficient=null", "Add a `drag_coefficient`"),
        (f"{KEYS}.drag_coefficient={{mach: [3, 2], value: [1, 2]}}", "must rise"),
        (f"{KEYS}.drag_coefficient={{mach: [2, 3], value: [1]}}", "one for each"),
        ("body.name=moon", "no air"),
        (
            "vehicles.capsule.phases=[{dynamics: coast, until: 30 s}, {dynamics: inertial, imu: imu, until: 150 s}]",
            "no IMU measures the drag from 0 to 30 s",
        ),
    ],
)
def test_keys_that_cannot_give_the_air_are_refused(tmp_path, override, words):
    with pytest.raises(InputError, match=words):
        load_mission(write_entry(tmp_path, *deceleration(50.0)), [override])
