"""What `init` makes of a magnetometer and an airspeed indicator, on flights that trajrecon did not simulate."""

from functools import cache

import numpy as np
import pytest
import yaml

from tests.support.compasses import in_body
from tests.support.flights import Flight, imu_columns, noisy, write_csv
from tests.support.runs import slow
from trajrecon.drafting.init import init
from trajrecon.formats.column_names import our_names
from trajrecon.world.atmosphere import standard_atmosphere

STEP, TIME = 0.04, np.arange(0, 70, 0.04)
FIELD = (24.5, 2.2, -50.0)  # uT: about the Earth's there
WIND = np.array([3.0, -5.0, 0.0])
CIRCLING = Flight(
    (-33.9, 151.0, 300.0),
    lambda t: (150 * np.sin(0.14 * t) + 3 * t, -150 * np.cos(0.14 * t) - 5 * t, -8 * np.sin(0.3 * t)),
    lambda t: (0.14 * t, 0.15 * np.cos(0.3 * t), 0.3 + 0.3 * np.sin(0.8 * t)),
)


@cache
def logs():
    return imu_columns(TIME, noisy(CIRCLING.rates(TIME), STEP)), CIRCLING.fixes(TIME[::5], noise=(0.3, 0.05))


def drafted(folder, **more):
    """The mission, and what was said."""
    imu, fixes = logs()
    write_csv(folder / "imu.csv", imu | more)
    write_csv(folder / "gnss.csv", fixes)
    account = init([folder / "imu.csv", folder / "gnss.csv"], folder)
    return yaml.safe_load((folder / "mission.yaml").read_text()), " ".join(account.found + account.assumed)


def readings():
    return in_body(CIRCLING, TIME, FIELD) + [40, -70, 25] + 0.4 * np.random.default_rng(1).normal(size=(len(TIME), 3))


def airspeed():
    true = np.linalg.norm(CIRCLING.axes.inv().apply(CIRCLING.velocity(TIME)) - WIND, axis=1)
    thin = standard_atmosphere(np.array([300.0])).density / 1.225
    return true * np.sqrt(thin) + 0.3 * np.random.default_rng(2).normal(size=len(TIME))


def test_counts_along_mirrored_axes_and_knots_are_found(tmp_path):
    forward, right, down = readings().T / 0.15
    mission, said = drafted(tmp_path, mx=right, my=forward, mz=down, airspeed=airspeed() / 0.5144)
    compass, pitot = (mission["sensors"][name] for name in ("mag", "pitot"))
    assert compass["axes"] == ["y", "x", "z"]
    assert compass["data"]["factors"]["magnetic_field"] == pytest.approx(0.15, rel=0.05)
    assert pitot["data"]["factors"]["indicated_airspeed"] == pytest.approx(0.5144, rel=1e-3)
    assert mission["vehicles"]["vehicle"]["errors"].keys() == {"wind.north", "wind.east"}
    assert "has no date" in said


@pytest.mark.parametrize(("unit", "size"), [slow("G", 100), slow("mG", 0.1), slow("uT", 1)])
def test_a_unit_in_the_header_is_not_taken_for_gravity(tmp_path, unit, size):
    mission, _ = drafted(
        tmp_path, **{f"mag_{a} [{unit}]": own / size for a, own in zip("xyz", readings().T, strict=True)}
    )
    assert "factors" not in mission["sensors"]["mag"]["data"]


@pytest.mark.parametrize(
    ("spoil", "why"),
    [
        slow(lambda b: b + 15 * np.sin(np.outer(TIME, [0.9, 1.3, 0.7])), "does not turn as the gyros do"),
        slow(lambda b: b[::-1], "does not turn as the gyros do"),
        slow(lambda b: b * [1, 0, 1], "dead in part"),
    ],
)
def test_unsound_instruments_are_left_out(tmp_path, spoil, why):
    columns = dict(zip(("magX", "magY", "magZ"), spoil(readings()).T, strict=True))
    mission, said = drafted(tmp_path, **columns, ias=airspeed() * (1 + 0.4 * np.sin(0.5 * TIME)))
    assert mission["sensors"].keys() == {"imu", "gnss"}
    assert why in said
    assert "does not agree with the fixes" in said


@pytest.mark.parametrize("form", ["m{}", "Mag{}", "{}mag", "h{}", "magnetometer_{}_uT", "compass.{}", "imu_mag_{}"])
def test_the_names_of_a_magnetometer(form):
    names = [form.format(axis.upper() if form == "Mag{}" else axis) for axis in "xyz"]
    assert list(our_names(names).values()) == [f"magnetic_field_{axis}" for axis in "xyz"]
