"""What `init` reads of real logs, against their READMEs; and of the same data with no unit in any header."""

import numpy as np
import pytest

from tests.support.home_made import FOOT, G, assert_streams, write_table
from tests.support.runs import shared
from trajrecon.drafting.logs.reading import read_logs
from trajrecon.drafting.logs.stream import Account

pytestmark = pytest.mark.slow


def logs_of(*names):
    return read_logs([shared(name) for name in names], Account())


@pytest.mark.parametrize(
    ("name", "count", "axis", "liftoff"), [("hedy/imu.csv", 1, "y", -0.11), ("piccard/cats_imu.csv", 3, "x", -0.18)]
)
def test_the_exports_of_a_cats(name, count, axis, liftoff):
    (log,) = logs_of(f"cases/{name}")
    imu = log.streams[0]
    assert [own.kind for own in log.streams] == ["imu"] * count
    assert imu.time[np.argmax(-imu.columns[f"specific_force_{axis}"] > 2 * G)] == pytest.approx(liftoff, abs=0.3)


@pytest.mark.parametrize("others", [[], ["logs/rockets/juno3/cots_altimeter.csv"]])
def test_juno_is_in_feet_above_sea_level(others):
    heights = logs_of("logs/rockets/juno3/cots_GNSS.csv", *others)[0].streams[0].columns["height"]
    assert (heights[0], heights.max() - heights[0]) == pytest.approx((1373, 3369), abs=1)


def test_a_telemega_that_slows_down_keeps_its_times():
    (log,) = logs_of("logs/rockets/prometheus/telemega.csv")
    assert all(-0.4 < own.time[0] < 0 for own in log.streams)


@pytest.mark.parametrize("is_si", [False, True])
@pytest.mark.parametrize(
    "name",
    [
        "cases/piccard/telemega.csv",
        "logs/rockets/aesir/main_1.cfl",
        "logs/rockets/asat/main.cfl",
        "logs/vehicles/px4_quad/flight.ulg",
        "logs/vehicles/arducopter/log171.bin",
        "logs/vehicles/car/imu.csv",
    ],
)
def test_the_units_of_a_real_imu_are_found_again(tmp_path, name, is_si):
    imu = logs_of(name)[0].streams[0]
    table = {"t": imu.time.round(6) * (1 if is_si else 1000)}
    table |= {f"a{axis}": imu.columns[f"specific_force_{axis}"] / (1 if is_si else G) for axis in "xyz"}
    table |= {f"g{axis}": imu.columns[f"angular_rate_{axis}"] * (1 if is_si else 180 / np.pi) for axis in "xyz"}
    expected = {name: imu.columns[name] for name in ("specific_force_x", "angular_rate_x")}
    assert_streams(read_logs([write_table(tmp_path / "a.csv", table)], Account()), {"imu": (imu.time, expected)})


@pytest.mark.parametrize("name", ["cases/piccard/telemega.csv", "logs/rockets/prometheus/telemetrum.csv"])
def test_a_real_altimeter_in_feet_and_less_1_g(tmp_path, name):
    streams = {own.kind: own for own in logs_of(name)[0].streams}
    time, force = streams["axial"].time, streams["axial"].columns["axial_force"]
    altitude = 44330.8 * (1 - (streams["baro"].columns["pressure"] / 101325) ** 0.190263)
    path = write_table(tmp_path / "a.csv", {"t": time, "accel": (force - G) / FOOT, "alt": altitude / FOOT})
    expected = {"axial": (time, {"axial_force": force}), "baro": (time, {"pressure_altitude": altitude})}
    assert_streams(read_logs([path], Account()), expected)
