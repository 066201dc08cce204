"""The clocks of real logs, against offsets that were found outside the project."""

from functools import cache
from itertools import combinations

import pytest

from tests.support.runs import shared
from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.clocks import on_one_clock
from trajrecon.drafting.logs.reading import read_logs
from trajrecon.drafting.logs.stream import Account

pytestmark = pytest.mark.slow
FLIGHTS = {
    "logs/rockets/prometheus": ({"telemetrum.csv": 0, "telemega.csv": 0.07}, 0.01),
    "logs/rockets/aesir": ({"main_1.cfl": 0, "main_2.cfl": 18.71}, 0.01),
    "logs/rockets/asat": ({"main.cfl": 0}, 0),
    "logs/rockets/juno3": ({"cots_GNSS.csv": 0, "cots_altimeter.csv": 1.7}, 0.8),
    "cases/piccard": ({"cats_imu.csv": 0, "cats_baro.csv": 0, "telemega.csv": 0.05}, 0.02),
    "cases/hedy": ({"imu.csv": 0, "baro.csv": 0, "gnssInfo.csv": 0}, 0),
    "logs/vehicles/car": ({"imu.csv": 0, "gnss.pos": 2 * 86400}, 0),
    "logs/vehicles/px4_quad": ({"flight.ulg": 0}, 0),
    "logs/vehicles/arducopter": ({"log171.bin": 0}, 0),
}
"""Each log's offset, and to within what it is expected."""


@cache
def logs_of(flight):
    return read_logs([shared(f"{flight}/{name}") for name in FLIGHTS[flight][0]], Account())


@pytest.mark.parametrize("flight", [name for name, (logs, _) in FLIGHTS.items() if len(logs) > 1])
def test_the_logs_of_one_flight_are_aligned(flight):
    (expected, within), streams = FLIGHTS[flight], on_one_clock(logs_of(flight), Account())
    assert {own.path.name: own.offset for own in streams} == pytest.approx(expected, abs=within)


@pytest.mark.parametrize(("one", "other"), list(combinations(FLIGHTS, 2)))
def test_the_logs_of_two_flights_are_refused_by_name(one, other):
    with pytest.raises(InputError, match=f"{one}.*{other}.* logs of one flight"):
        on_one_clock([*logs_of(one), *logs_of(other)], Account())


def test_one_rockets_imu_is_not_joined_to_the_barometer_of_another_that_climbs_alike():
    with pytest.raises(InputError, match=r"imu\.csv and .*cats_baro\.csv do not seem"):
        on_one_clock([logs_of("cases/hedy")[0], logs_of("cases/piccard")[1]], Account())
