"""Aligning the logs of one simulated flight, and refusing those of two."""

from functools import cache

import numpy as np
import pytest

from tests.support.drives import drive, log_of
from tests.support.flights import geodetic
from tests.support.rocket_logs import rocket_logs
from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.clocks import on_one_clock
from trajrecon.drafting.logs.stream import Account
from trajrecon.world.atmosphere import standard_atmosphere

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))]


@cache
def rocket(seed):
    """By kind, its tables. All stand on one pad."""
    logs = rocket_logs(seed, site=(39.0, -8.0, 200.0))
    time = np.arange(-3, 24, 0.05)
    height = geodetic(logs.flight.position(time))[2]
    pressure = standard_atmosphere(150 + 0.96 * (height - 200)).pressure + logs.random.normal(0, 5, len(time))
    baro = {"time [s]": time, "pressure [Pa]": pressure}
    return {"imu": logs.tables["imu.csv"], "gnss": logs.tables["gnss.csv"], "baro": baro}


def aligned(*logs, offsets=()):
    """The last stream, and what was said."""
    stream = on_one_clock(logs, account := Account(), offsets)[-1]
    return stream, " ".join(account.found + account.assumed)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("first", "second", "within"),
    [("imu", "imu", 0.01), ("baro", "baro", 0.05), ("gnss", "baro", 0.2), ("baro", "imu", 0.7), ("imu", "gnss", 0.7)],
)
def test_two_loggers_of_a_rocket(seed, first, second, within):
    late, tables = np.random.default_rng(seed).uniform(5, 500), rocket(seed)
    stream, said = aligned(log_of("a", first, tables[first]), log_of("b", second, tables[second], late, slice(7, None)))
    assert stream.offset == pytest.approx(-late, abs=min(within, 2 * stream.offset_sigma))
    assert "the clock of b reads" in said


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("late", "offset", "words"), [(31.4, -31.4, "more"), (0.1, 0, "shares"), (-172800, 172800, "2 d")]
)
def test_a_cars_imu_and_its_fixes(seed, late, offset, words):
    _, imu, fixes = drive(seed)
    stream, said = aligned(log_of("imu", "imu", imu), log_of("fixes", "gnss", fixes, late))
    assert stream.offset == pytest.approx(offset, abs=0.1 * (words == "more"))
    assert words in said


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", ["imu", "baro", "gnss"])
def test_two_rockets_from_one_pad_are_refused(seed, kind):
    """Two that climb alike to a few per cent cannot be told apart by their heights."""
    tops = {own: rocket(own)["gnss"]["height [m]"][-1] for own in (seed, seed + 1, seed + 2)}
    other = max(tops, key=lambda own: abs(tops[own] - tops[seed]))
    with pytest.raises(InputError, match=r"a\.csv and b\.csv are not logs of one flight"):
        aligned(log_of("a.csv", kind, rocket(seed)[kind]), log_of("b.csv", kind, rocket(other)[kind]))


def test_the_fixes_of_another_drive_are_refused():
    with pytest.raises(InputError, match="their manoeuvres do not agree"):
        aligned(log_of("imu", "imu", drive(0)[1]), log_of("fixes", "gnss", drive(1)[2], late=100))


def test_fixes_with_nothing_to_compare_keep_their_clock_or_need_the_flag():
    imu, level = log_of("imu.csv", "imu", rocket(0)["imu"]), dict(list(rocket(0)["gnss"].items())[:3])
    stream, said = aligned(imu, log_of("gnss.csv", "gnss", level, rows=slice(30, 100)))
    assert (stream.offset, "cover the same stretch" in said) == (0, True)
    with pytest.raises(InputError, match=r"--offset gnss\.csv=SECONDS"):
        aligned(imu, late := log_of("gnss.csv", "gnss", level, late=900))
    assert aligned(imu, late, offsets=["gnss.csv=-900"])[0].time[0] == pytest.approx(-3)
    for wrong in ("gnss.csv", "imu.csv=1", "gnss.csv=soon", "gnss.csv=nan"):
        with pytest.raises(InputError, match="does not give one of the later logs"):
            aligned(imu, late, offsets=[wrong])
