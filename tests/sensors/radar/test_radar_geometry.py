"""The radar model against exact light time, ERFA, traced rays, TRAM's matrices and a simulated servo."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from tests.support import rays
from tests.support.flights import derivative
from tests.support.radars import Bench
from tests.support.tracking import FREQUENCY, C, Station, discriminator, short_way, topocentric, unit_vector

STATION = Station(35, -120, 400)
PASS = np.linspace(-240, 240, 25)
LOW = STATION.orbit(np.array([3e4, 3e5, 4e5]), np.array([7500.0, -1000, -300]))
ORBITS = {
    "low": (LOW, PASS),
    "overhead": (STATION.orbit(np.array([0, 9e3, 4e5]), np.array([7600.0, 0, 0])), PASS),
    "transfer": (STATION.orbit(np.array([5e6, -1.2e7, 1.5e7]), np.array([2200.0, -1500, 2000])), 10 * PASS),
    "geostationary": (STATION.orbit(np.array([0, -2.42e7, 2.82e7]), np.array([3075.0, 0, 0])), 10 * PASS),
}
AGREEMENT = {"range": 1e-3, "azimuth": 1e-9, "elevation": 1e-9, "range_rate": 1e-5, "doppler": 4e-4}
AGREEMENT |= {"right_ascension": 1e-7, "declination": 1e-7, "cosine_east": 1e-9, "cosine_north": 1e-9}
AGREEMENT |= dict.fromkeys(("azimuth_rate", "elevation_rate", "cosine_east_rate", "cosine_north_rate"), 1e-8)
AIR = {"model": "crpl", "surface_refractivity": 330, "decay": "0.15 1/km"}
LAYER = {"peak_density": "1e12 1/m^3", "peak_height": "300 km", "scale_height": "60 km"}


@pytest.mark.parametrize("orbit", ORBITS)
def test_every_channel_agrees_with_the_exact_two_way_solution(orbit):
    radar = Bench(STATION, *ORBITS[orbit])
    for channel, reading in radar.read().items():
        assert np.abs(reading - radar.truth[channel]).max() < AGREEMENT[channel], channel


def test_the_deflected_vertical_is_that_of_astronomical_latitude_and_longitude():
    north, east, tilted = 1e-4, -2e-4, Station(35, -120, 400)
    tilted.axes = topocentric(STATION.latitude + north, STATION.longitude + east / np.cos(STATION.latitude))
    expected, errors = tilted.readings(LOW, PASS), {"deflection.north": north, "deflection.east": east}
    for channel, reading in Bench(STATION, LOW, PASS).read(errors).items():
        assert np.abs(reading - expected[channel]).max() < max(AGREEMENT[channel], 1e-7), channel


def test_survey_moves_the_site_and_not_its_vertical():
    moved = Station(35, -120, 400)
    moved.fixed = moved.fixed + np.array([-300, 500, 100]) @ moved.axes
    expected, errors = moved.readings(LOW, PASS), {"survey.east": -300, "survey.north": 500, "survey.up": 100}
    for channel, reading in Bench(STATION, LOW, PASS).read(errors).items():
        assert np.abs(reading - expected[channel]).max() < AGREEMENT[channel], channel


def test_a_tag_is_the_true_time_scaled_and_then_biased():
    read = Bench(STATION, LOW, PASS * 1.01 + 2).read({"time_drift": 0.01, "time_bias": 2})
    for channel, expected in STATION.readings(LOW, PASS).items():
        assert np.abs(read[channel] - expected).max() < AGREEMENT[channel], channel


def test_rates_under_refraction_are_the_derivatives_of_the_refracted_readings():
    radar = Bench(STATION, LOW, PASS, refraction=AIR)
    read = radar.read()
    assert np.abs(read["range_rate"] - radar.truth["range_rate"]).max() > 0.1
    # The clock's bias moves every row along the path.
    shifted = {shift: radar.read({"time_bias": -shift}) for shift in (-0.1, -0.05, 0.05, 0.1)}
    for channel in ("range", "elevation", "cosine_east", "cosine_north"):
        slope = derivative(lambda shift, channel=channel: shifted[shift][channel], 0.05)(0)
        assert_allclose(read[f"{channel}_rate"], slope, atol=1e-4 if channel == "range" else 1e-8, rtol=0)


def test_range_has_the_group_delay_and_doppler_the_phase_advance():
    tags = np.array([-120.0, 150.0])
    radar = Bench(STATION, LOW, tags, refraction=AIR | {"ionosphere": LAYER}, frequency="400 MHz")
    read, truth = radar.read(), radar.truth
    medium = rays.with_chapman(rays.exponential(330, 0.15e-3, 400), 1e12, 3e5, 6e4, 400e6)
    for row, (distance, elevation) in enumerate(zip(truth["range"], truth["elevation"], strict=True)):
        launch = elevation
        for _ in range(3):
            *_, errors, slopes = rays.shoot(medium, 400, launch, np.array([distance]))
            launch = elevation + errors[2, 0]
        rate = truth["range_rate"][row] + slopes[:, 0] @ [truth["range_rate"][row], truth["elevation_rate"][row]]
        assert errors[0, 0] > 50 > 0 > errors[1, 0]
        assert read["range"][row] == pytest.approx(distance + errors[0, 0], abs=0.03)
        assert read["elevation"][row] == pytest.approx(launch, abs=2e-7)
        assert read["range_rate"][row] == pytest.approx(rate, abs=1e-3)
        assert read["doppler"][row] == pytest.approx(-2 * 400e6 / C * rate, abs=3e-3)


def test_sky_angles_are_refracted_as_elevation_is():
    radar = Bench(STATION, LOW, PASS, refraction=AIR)
    read = radar.read()
    local = unit_vector(read["azimuth"], read["elevation"])

    class Bent(Station):
        def signal(self, path, t):
            return None, self.turn(t).apply(local @ self.axes)

    ascension, declination = Bent(35, -120, 400).sky(LOW, PASS)
    assert np.abs(short_way(read["right_ascension"] - ascension)).max() < 1e-7
    assert np.abs(read["declination"] - declination).max() < 1e-7


@pytest.mark.parametrize("with_offsets", [False, True])
@pytest.mark.parametrize(("size", "droop", "within"), [(5e-3, 0, 1e-9), (1e-3, 3e-4, 1e-6)], ids=["large", "droop"])
def test_the_pedestal_satisfies_trams_chain_of_rotations(with_offsets, size, droop, within):
    """Droop is taken at the target's elevation and not the boresight's, which leaves their product."""
    mislevel, lean, boresight = size * np.array([0.6, -0.9]), 0.7 * size, size * np.array([-0.5, 0.8, 1.0])
    gains = np.array([[1.05, 0.02], [-0.03, 0.96]])
    sensed = with_offsets * size * np.random.default_rng(1).uniform(-1, 1, (2, len(PASS)))
    encoders = {
        "azimuth": (2e-3, 1e-4, [1e-4, -2e-4, 3e-4, 4e-4]),
        "elevation": (-1e-3, 2e-4, [4e-4, 1e-4, 2e-4, -3e-4]),
    }
    errors = {"mislevel.north": mislevel[0], "mislevel.east": mislevel[1], "non_orthogonality": lean, "droop": droop}
    errors |= {f"boresight.{name}": v for name, v in zip(("traverse", "elevation", "skew"), boresight, strict=True)}
    errors |= {"angle_offset_scale.traverse": 0.05, "angle_offset_crosstalk.traverse": 0.02}
    errors |= {"angle_offset_scale.elevation": -0.04, "angle_offset_crosstalk.elevation": -0.03}
    errors |= {"phase_front.azimuth": 3e-4, "phase_front.elevation": -2e-4}
    for name, (bias, scale, terms) in encoders.items():
        errors |= {f"{name}_bias": bias, f"{name}_scale": scale}
        errors |= {f"{name}_nonlinearity.{w}": v for w, v in zip(("sin1", "cos1", "sin2", "cos2"), terms, strict=True)}

    def shaft(reading, bias, scale, terms):
        def excess(x):
            return (
                x * (1 + scale) + bias + np.dot(terms, [np.sin(x), np.cos(x), np.sin(2 * x), np.cos(2 * x)]) - reading
            )

        return brentq(excess, reading - 0.1, reading + 0.1, xtol=1e-14)

    recorded = {"traverse_offset": sensed[0], "elevation_offset": sensed[1]} if with_offsets else {}
    for orbit in ("low", "overhead"):
        radar = Bench(STATION, *ORBITS[orbit], recorded)
        read, arrival = radar.read(errors), unit_vector(radar.truth["azimuth"] + 3e-4, radar.truth["elevation"] - 2e-4)
        for row in range(len(PASS)):
            shafts = [shaft(read[name][row], *encoder) for name, encoder in encoders.items()]
            output = gains @ discriminator(shafts, arrival[row], mislevel, lean, boresight, -droop)
            assert np.abs(output - sensed[:, row]).max() < within


def following_error(time, signal_in, gain, lead):
    """Of a loop whose plant is gain (1 + lead s) / s^2, integrated in time."""
    return signal.lsim(([1, 0, 0], [1, gain * lead, gain]), signal_in - signal_in[0], time - time[0])[1]


def test_lag_is_that_of_a_simulated_servo():
    """The error function s^2 / (s^2 + 12 s + 30) begins s^2 / 30 - s^3 / 75. The target's acceleration is steady."""
    station, coefficients = Station(35, -120, 400, spin=np.zeros(3)), {"k2": "30 1/s^2", "k3": "-75 1/s^3"}

    def path(t):
        local = np.array([0, 2e4, 1.5e4]) + np.outer(t, [900, 0, 100]) + np.outer(t**2 / 2, [20, -5, 10])
        return station.fixed + local @ station.axes

    tags, fine = np.arange(-20.0, 21), np.linspace(-26, 20, 11501)
    servo = dict.fromkeys(("range", "azimuth", "elevation", "range_rate"), coefficients)
    radar = Bench(station, path, tags, servo=servo)
    read, truth, coarse = radar.read(), radar.truth, station.readings(path, fine[::25])
    for channel in (*servo, "doppler"):
        smooth = CubicSpline(fine[::25], np.unwrap(coarse[channel]) if channel == "azimuth" else coarse[channel])
        lag = np.interp(tags, fine, following_error(fine, smooth(fine), 30, 0.4))
        assert np.abs(truth[channel] - read[channel] - lag).max() < 0.005 * np.abs(lag).max(), channel


def test_a_first_order_servo_lags_by_its_rate_and_by_more_above_its_elevation_limit():
    servo = {"azimuth": {"k1": "200 1/s"}, "range": {"k1": "500 1/s"}, "elevation_limit": "70 deg"}
    radar = Bench(STATION, *ORBITS["overhead"], servo=servo)
    read, truth = radar.read(), radar.truth
    traverse = truth["azimuth_rate"] / 200 * np.cos(np.minimum(truth["elevation"], np.radians(70)))
    assert (truth["elevation"] > np.radians(70)).any()
    assert_allclose((truth["azimuth"] - read["azimuth"]) * np.cos(truth["elevation"]), traverse, rtol=1e-3)
    assert_allclose(truth["range"] - read["range"], truth["range_rate"] / 500, atol=1e-3)
    assert_allclose(read["elevation"], truth["elevation"], atol=1e-9, rtol=0)


def test_a_recorded_offset_takes_the_place_of_the_lag_in_its_own_row():
    servo = {name: {"k1": "100 1/s"} for name in ("range", "azimuth", "elevation", "range_rate")}
    sensed, hertz = np.arange(len(PASS)) % 2 == 0, -2 * FREQUENCY / C
    sizes = {"range": 3.0, "traverse": 1e-5, "elevation": -2e-5, "range_rate": 0.5, "doppler": 0.5 * hertz}
    offsets = {f"{name}_offset": np.where(sensed, size, np.nan) for name, size in sizes.items()}
    radar = Bench(STATION, LOW, PASS, offsets, servo=servo)
    read, lagging = radar.read(), Bench(STATION, LOW, PASS, servo=servo).read()
    for name, size in sizes.items():
        channel, secant = ("azimuth", 1 / np.cos(radar.truth["elevation"])) if name == "traverse" else (name, 1)
        expected = np.where(sensed, radar.truth[channel] - size * secant, lagging[channel])
        assert_allclose(read[channel], expected, atol=AGREEMENT[channel], rtol=0, err_msg=channel)
