"""Each error of a radar moves its readings as a first-order closed form says, and moves no other channel."""

from functools import cache

import numpy as np
import pytest
from numpy import cos, sin, tan
from numpy.testing import assert_allclose

from tests.support.radars import KINDS, Bench
from tests.support.tracking import FREQUENCY, UNITS, C, Station, unit_vector

# Due north, east, south and west; either side of north; in each quadrant; and near the zenith.
A, E = np.radians(
    [(0, 20), (90, 20), (180, 20), (270, 20), (359.999, 35), (0.001, 35), (40, 5), (130, 60), (215, 45), (305, 89)]
).T
R, TIME = 2e5, 100.0 * np.arange(1, len(A) + 1)
VELOCITY, ACCELERATION = np.array([300.0, -400.0, 200.0]), np.array([5.0, 12.0, -9.0])
STATION = Station(35, -120, 0, spin=np.zeros(3))
OUT, RIGHT, UP = unit_vector(A, E), unit_vector(A + np.pi / 2, 0 * E), unit_vector(A, E + np.pi / 2)
R_DOT, A_DOT, E_DOT = OUT @ VELOCITY, RIGHT @ VELOCITY / (R * cos(E)), UP @ VELOCITY / R
R_DDOT = OUT @ ACCELERATION + (VELOCITY @ VELOCITY - R_DOT**2) / R
HERTZ = -2 * FREQUENCY / C
OFFSETS = {"range": 3.0, "traverse": 2e-5, "elevation": -3e-5, "range_rate": 0.5, "doppler": 9.0}
SKY, COSINES = {"right_ascension", "declination"}, {name for name in UNITS if name.startswith("cosine")}


def path(t):
    """Near each of the times, a target passes through one of the directions."""
    row = np.rint(t / 100).astype(int) - 1
    lapse = (t - TIME[row] + R / C)[:, None]
    return STATION.fixed + (R * OUT[row] + lapse * VELOCITY + lapse**2 / 2 * ACCELERATION) @ STATION.axes


@cache
def bench(with_offsets):
    recorded = {f"{name}_offset": np.full(len(A), size) for name, size in OFFSETS.items() if with_offsets}
    return Bench(STATION, path, TIME, recorded | {"azimuth": A})


def moved_site(axis):
    across = -(VELOCITY - R_DOT[:, None] * OUT)[:, axis] / R
    angles = {"azimuth": -RIGHT[:, axis] / (R * cos(E)), "elevation": -UP[:, axis] / R}
    return {"range": -OUT[:, axis], "range_rate": across, "doppler": HERTZ * across, **angles}


def late(by):
    rates = {"range": R_DOT, "azimuth": A_DOT, "elevation": E_DOT, "range_rate": R_DDOT, "doppler": HERTZ * R_DDOT}
    return {channel: -by * rate for channel, rate in rates.items()}


def waves(angle):
    return {"sin1": sin(angle), "cos1": cos(angle), "sin2": sin(2 * angle), "cos2": cos(2 * angle)}.items()


# The change of each channel for a unit of the error.
SIGNS = {
    **{f"{channel}_bias": {channel: 1} for channel in UNITS},
    "range_scale": {"range": R},
    "azimuth_scale": {"azimuth": A},
    "elevation_scale": {"elevation": E},
    "range_rate_scale": {"range_rate": R_DOT},
    "doppler_scale": {"doppler": HERTZ * R_DOT},
    "survey.east": moved_site(0),
    "survey.north": moved_site(1),
    "survey.up": {channel: change for channel, change in moved_site(2).items() if channel != "azimuth"},
    # Laplace's equation, and the deflection's component along the azimuth.
    "deflection.north": {"azimuth": sin(A) * tan(E), "elevation": cos(A)},
    "deflection.east": {"azimuth": tan(STATION.latitude) - cos(A) * tan(E), "elevation": sin(A)},
    "time_bias": late(1),
    "time_drift": late(TIME),
    "phase_front.azimuth": {"azimuth": 1, "cosine_east": cos(A) * cos(E), "cosine_north": -sin(A) * cos(E)},
    "phase_front.elevation": {"elevation": 1, "cosine_east": -sin(A) * sin(E), "cosine_north": -cos(A) * sin(E)},
    # A turn about north lowers the pedestal's east side, and one about east raises its north side.
    "mislevel.north": {"azimuth": -cos(A) * tan(E), "elevation": sin(A)},
    "mislevel.east": {"azimuth": -sin(A) * tan(E), "elevation": -cos(A)},
    "non_orthogonality": {"azimuth": -tan(E)},
    "boresight.traverse": {"azimuth": -1 / cos(E)},
    "boresight.elevation": {"elevation": -1},
    "droop": {"elevation": cos(E)},
    **{f"azimuth_nonlinearity.{name}": {"azimuth": wave} for name, wave in waves(A)},
    **{f"elevation_nonlinearity.{name}": {"elevation": wave} for name, wave in waves(E)},
    "doppler_lag": {"range_rate": R_DDOT, "doppler": HERTZ * R_DDOT},
    "transponder_delay": {"range": 1},
    "transponder_drift": {"range_rate": 1, "doppler": HERTZ},
}
SIGNS["phase_front.azimuth"] |= {
    "cosine_east_rate": -sin(A) * cos(E) * A_DOT - cos(A) * sin(E) * E_DOT,
    "cosine_north_rate": -cos(A) * cos(E) * A_DOT + sin(A) * sin(E) * E_DOT,
}
SIGNS["phase_front.elevation"] |= {
    "cosine_east_rate": -cos(A) * sin(E) * A_DOT - sin(A) * cos(E) * E_DOT,
    "cosine_north_rate": sin(A) * sin(E) * A_DOT - cos(A) * cos(E) * E_DOT,
}
# An element that overstates its offset leaves the encoder nearer to the target than it says.
SIGNS_WITH_OFFSETS = {
    **{f"{channel}_offset_scale": {channel: OFFSETS[channel]} for channel in ("range", "range_rate", "doppler")},
    "angle_offset_scale.traverse": {"azimuth": OFFSETS["traverse"] / cos(E)},
    "angle_offset_scale.elevation": {"elevation": OFFSETS["elevation"]},
    "angle_offset_crosstalk.traverse": {"azimuth": OFFSETS["elevation"] / cos(E)},
    "angle_offset_crosstalk.elevation": {"elevation": OFFSETS["traverse"]},
    "boresight.skew": {"azimuth": -OFFSETS["elevation"] / cos(E), "elevation": OFFSETS["traverse"]},
}
# Channels that an error moves too, for which there is no closed form here.
ALSO = {"survey": set(UNITS), "time_bias": set(UNITS), "time_drift": set(UNITS), "phase_front": SKY}
ALSO["deflection"] = COSINES | {"azimuth_rate", "elevation_rate"}
SIZES = {"m": 0.1, "rad": 1e-6, "time_drift": 1e-7, "boresight.skew": 1e-4}


def test_every_error_has_a_sign_test():
    names = {f"{error}.{c}" if c else error for error, kind in KINDS.items() for c in kind.components}
    assert names == {*SIGNS, *SIGNS_WITH_OFFSETS, "refraction_scale"}


@pytest.mark.parametrize("name", [*SIGNS, *SIGNS_WITH_OFFSETS])
def test_sign(name):
    (error, _, component), radar = name.partition("."), bench(name in SIGNS_WITH_OFFSETS)
    size = SIZES.get(name, SIZES.get(KINDS[error].unit, 1e-4))
    expected, plain = (SIGNS | SIGNS_WITH_OFFSETS)[name], radar.compare({}, [error])
    changes = (plain.residual - radar.compare({name: size}).residual) / size
    partials = plain.by_error[error][:, :, KINDS[error].components.index(component)]
    for channel, change, partial in zip(UNITS, changes.T, partials.T, strict=True):
        if channel in expected:
            # Beside an offset, the other angle's share near the zenith is the offset times the tangent.
            tolerance = {"rtol": 5e-3 if name in SIGNS_WITH_OFFSETS else 1e-3}
            tolerance["atol"] = 1e-4 * np.median(np.abs(expected[channel]))
            assert_allclose(change, expected[channel], **tolerance, err_msg=channel)
            assert_allclose(partial, expected[channel], **tolerance, err_msg=channel)
        elif channel not in ALSO.get(error, ()):
            round_off = 1e-14 * max(np.abs(radar.truth[channel]).max(), 1) / size
            largest = max(np.abs(value).max() for value in expected.values())
            coupled = channel in ("azimuth", "elevation") and bool({"azimuth", "elevation"} & set(expected))
            assert np.abs(change).max() < round_off + coupled * 5e-3 * largest, channel


def test_sign_of_refraction_scale():
    """Far above a thin atmosphere and well above the horizon, the Earth may be taken as flat."""
    radar = Bench(STATION, path, TIME, refraction={"model": "crpl", "surface_refractivity": 300, "decay": "0.5 1/km"})
    plain, more, high = radar.read(), radar.read({"refraction_scale": 0.1}), np.degrees(E) > 15
    delay = 300e-6 * 2000 / sin(E)
    expected = {"range": delay, "range_rate": -delay / tan(E) * E_DOT}
    expected["elevation"] = (300e-6 - delay / R) / tan(E)
    for channel, whole in expected.items():
        assert_allclose((more[channel] - plain[channel])[high], 0.1 * whole[high], rtol=0.02, err_msg=channel)
    assert np.array_equal(more["azimuth"], plain["azimuth"])


@pytest.mark.parametrize("turns", [-1, 0, 1])
def test_azimuth_scale_acts_on_the_turn_that_was_recorded(turns):
    recorded = A + 2 * np.pi * turns
    read = Bench(STATION, path, TIME, {"azimuth": recorded}).read({"azimuth_scale": 1e-3})
    assert_allclose(read["azimuth"], 1.001 * recorded, atol=1e-9, rtol=0)


@pytest.mark.parametrize("error", [-0.01, 0.01])
def test_a_residual_goes_the_short_way_through_north(error):
    radar = Bench(STATION, path, TIME, {"azimuth": (A + error) % (2 * np.pi)})
    assert_allclose(radar.compare({}).residual[:, 1], error, atol=1e-9)
