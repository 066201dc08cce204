"""Drag in a vehicle's own air, against the closed form of a steady fall."""

import numpy as np
import pytest

import trajrecon
from tests.support.air import block, lob
from tests.support.flights import read_csv


def test_a_light_shell_falls_at_its_terminal_speed_and_drifts_with_the_wind(tmp_path):
    air = block(wind={"north": "3 m/s", "east": "0 m/s"})
    mission = lob(tmp_path, air, up=0, until=12, phase={"ballistic_coefficient": "5 kg/m^2"}, height=112)
    errors = "{wind.east: {value: 8 m/s, sigma: 2 m/s}, air_temperature: {value: 30 K}, air_pressure: {value: -10 %}}"
    trajrecon.plan(mission, tmp_path / "out", overrides=[f"vehicles.shell.errors={errors}"])
    end = {name: column[-1] for name, column in read_csv(tmp_path / "out" / "trajectory_shell.csv").items()}
    density = 0.9 * 101325 / 287.053 / (288.15 + 30)
    assert end["velocity_down"] == pytest.approx(np.sqrt(2 * 5 * 9.7803 / density), rel=2e-3)
    assert (end["velocity_north"], end["velocity_east"]) == pytest.approx((3, 8), abs=0.01)
    # It goes where the wind goes, so the wind's error is in its velocity and not in its airspeed.
    assert end["sigma_velocity_east"] == pytest.approx(2, rel=1e-3)
    assert end["true_airspeed"] == pytest.approx(end["velocity_down"], rel=1e-4)
