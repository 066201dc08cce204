import math

import numpy as np
import pytest
from pydantic import ValidationError

from trajrecon.core.errors import InputError
from trajrecon.sensors.radar.refraction_settings import RefractionSettings

CRPL = {"model": "crpl", "surface_refractivity": 313}
SOUNDING = {"model": "sounding", "file": "air.csv"}
PEAK = {"peak_density": "1e12 1/m^3", "peak_height": "350 km"}
LAYER = {**PEAK, "thickness": "250 km"}


def zenith(block, site=0.0, frequency=None, file=None, distance=1e8):
    table = RefractionSettings.model_validate(block).tabulate(site, 6371e3, frequency, file)
    return table.at(np.array([distance]), np.array([math.pi / 2]))[:2, 0, 0]


def test_the_surface_refractivity_is_that_at_the_site():
    np.testing.assert_allclose(zenith(CRPL, 2000), 313e-6 / 0.143859e-3, rtol=1e-4)
    np.testing.assert_allclose(zenith({**CRPL, "decay": "0.125 1/km"}, 2000), 313e-6 * 8000, rtol=1e-4)


def test_the_ionosphere_adds_to_the_troposphere_or_stands_alone():
    delay = 40.308 * 1e12 * 250e3 / 2e9**2 * np.array([1, -1])
    np.testing.assert_allclose(zenith({"ionosphere": LAYER}, frequency=2e9), delay, rtol=1e-4)
    np.testing.assert_allclose(zenith({**CRPL, "ionosphere": LAYER}, frequency=2e9) - zenith(CRPL), delay, rtol=1e-4)
    by_scale = {"ionosphere": {**PEAK, "scale_height": "60.493 km"}}
    np.testing.assert_allclose(zenith(by_scale, frequency=2e9), delay, rtol=1e-4)


def test_a_mapped_sounding_is_entered_at_the_height_above_sea_level(tmp_path):
    (file := tmp_path / "air.csv").write_text("run,z,N\na,0,400\na,1,200\nb,0,300\nb,1,250\n")
    columns = {"height": {"from": "z", "unit": "km"}, "refractivity": "N"}
    block = {**SOUNDING, "columns": columns, "where": {"run": "b"}}
    np.testing.assert_allclose(zenith(block, file=file, distance=1.0), 300e-6, rtol=1e-3)
    raised = {**block, "height_above_sea_level": "500 m"}
    np.testing.assert_allclose(zenith(raised, file=file, distance=1.0), 1e-6 * math.sqrt(300 * 250), rtol=1e-3)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({}, "give a `model`"),
        ({"model": "crpl"}, "needs `surface_refractivity`"),
        ({"model": "sounding"}, "needs `file`"),
        ({**CRPL, "file": "air.csv"}, "'file' belongs to `model: sounding`"),
        ({**SOUNDING, "decay": "0.1 1/km"}, "'decay' belongs to `model: crpl`"),
        ({"surface_refractivity": 313, "ionosphere": LAYER}, "belongs to `model: crpl`"),
        ({**CRPL, "surface_refractivity": 1.000313}, "between 50 and 550"),
        ({**CRPL, "decay": "0.14 1/m"}, "0.14 1/km is usual"),
        ({"ionosphere": PEAK}, "give either"),
        ({"ionosphere": {**LAYER, "scale_height": "60 km"}}, "give either"),
        ({"ionosphere": {**LAYER, "peak_height": "350 m"}}, "between 50 km and 2000 km"),
        ({"ionosphere": {**PEAK, "scale_height": "60 m"}}, "between 7 km and 175 km"),
    ],
)
def test_bad_blocks_are_refused(block, message):
    with pytest.raises(ValidationError, match=message):
        RefractionSettings.model_validate(block)


@pytest.mark.parametrize(
    ("frequency", "message", "key"),
    [(None, "Give the sensor a `frequency`", ("ionosphere",)), (2200.0, "44.89 MHz", ("ionosphere", "peak_density"))],
)
def test_the_ionosphere_needs_a_frequency_that_passes_it(frequency, message, key):
    with pytest.raises(InputError, match=message) as caught:
        zenith({"ionosphere": LAYER}, frequency=frequency)
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("height [m],pressure [hPa],temperature [K]\n0,1000,290\n900,900,285\n", "no humidity"),
        ("height [m],wind_north [m/s]\n0,1\n900,2\n", "two levels or more with pressure"),
        ("height [m],refractivity\n0,300\n9,100\n", "no higher than the site"),
    ],
)
def test_soundings_that_cannot_serve_are_refused(tmp_path, text, message):
    (file := tmp_path / "air.csv").write_text(text)
    with pytest.raises(InputError, match=rf"air\.csv: .*{message}") as caught:
        zenith(SOUNDING, 20, file=file)
    assert caught.value.key == ("file",)
