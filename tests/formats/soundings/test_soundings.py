import numpy as np
import pytest

from tests.support.formats import told
from tests.support.runs import shared
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats.soundings.sounding import read_sounding

HEADER = "height [m],pressure [hPa],temperature [degC],dew_point [degC]\n"
ROWS = "0,1000.0,25.0,20.0\n1000,890.0,20.0,\n2000,790.0,10.0,0.0\n"
SHARPPY = """%TITLE%
%RAW%
 1000.00,    0.00,  25.00,    20.00,   270.00,    20.00
  890.00, 1000.00,  20.00, -9999.00, -9999.00, -9999.00
%END%
"""
IGRA = """#XXM00000001 2020 01 02 {} 2303    4 ncdc6301 ncdc6301        0  -800000
21     0 100000B    0   250B-9999    50   180   100
20    12  90000 -9999   200B  500 -9999 -9999 -9999
10   100  81000  1800B-8888 -9999 -9999 -9999 -9999
30   200  -9999   500 -9999 -9999 -9999    90    50
"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **source):
        (file := tmp_path / "air.txt").write_text(text, encoding)
        return read_sounding(file, DataSource(file="unused", **source))

    return read


@pytest.mark.parametrize(
    "text",
    [
        HEADER + ROWS,
        HEADER.upper() + ROWS,
        HEADER + "".join(reversed(ROWS.splitlines(True))),
        HEADER + ROWS + "2000,790.0,,\n",
        "Morning flight\n" + (HEADER + ROWS).replace(",", ";").replace(".", ","),
        "Height,Pressure,Temperature,Dewpoint\nm,mb,°C,C\n" + ROWS,
        "height (km),pressure (kPa),temperature (degF),dew point (K)\n0,100,77,293.15\n1,89,68,\n2,79,50,273.15\n",
    ],
)
@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_tables(read, text, encoding):
    air = read(text, encoding)
    np.testing.assert_allclose(air.height, [0, 1000, 2000])
    np.testing.assert_allclose(air.pressure, [1e5, 89e3, 79e3])
    np.testing.assert_allclose(air.temperature, [298.15, 293.15, 283.15])
    # Steam tables give 2339 Pa at 20 degC and 611.2 Pa at 0 degC.
    np.testing.assert_allclose(air.vapour_pressure, [2339, np.nan, 611.2], rtol=1e-3)
    assert np.isnan([air.wind_north, air.wind_east, air.refractivity]).all()


def test_relative_humidity_and_wind(read):
    header = "height [ft],temperature [degC],relative_humidity [%],wind_speed [kt],wind_direction [deg],site\n"
    air = read(header + "0,20,50,36,0,a\n1000,0,100,0,,a\n")
    np.testing.assert_allclose(air.height, [0, 304.8])
    np.testing.assert_allclose(air.vapour_pressure, [2339 / 2, 611.2], rtol=1e-3)
    np.testing.assert_allclose([air.wind_north, air.wind_east], [[-18.52, 0], [0, 0]])
    assert "not read: column 6 ('site')" in told(air)[0]


def test_sharppy(read):
    air = read(SHARPPY)
    np.testing.assert_allclose(air.height, [0, 1000.157], atol=1e-3)
    np.testing.assert_allclose(air.vapour_pressure, [2339, np.nan], rtol=1e-3)
    np.testing.assert_allclose([air.wind_north, air.wind_east], [[0, np.nan], [10.289, np.nan]], atol=1e-3)


@pytest.mark.parametrize("launch", [2020010212, "2020-01-02 12:00"])
def test_igra(read, launch):
    air = read(IGRA.format("00").replace("250B", "100B") + IGRA.format("12"), where={"launch": launch})
    # Gravity at the equator is 0.27 % below the standard.
    np.testing.assert_allclose(air.height, [0, 501.39, 902.55, 1805.36], atol=0.01)
    np.testing.assert_allclose(air.temperature, [298.15, np.nan, 293.15, np.nan])
    np.testing.assert_allclose(air.vapour_pressure, [2339, np.nan, 2339 / 2, np.nan], rtol=1e-3)
    np.testing.assert_allclose([air.wind_north[:2], air.wind_east[:2]], [[10, 0], [0, -5]], atol=1e-9)


@pytest.mark.parametrize(
    ("name", "where", "first", "top"),
    [
        ("05050322.XMR", {}, [3, 101600, 302.8, 0.893, -5.066], 34055),
        ("wyoming_high_alt_sounding.csv", {}, [874.3, 91900, 273.05, 0.75, 1.299], 32658),
        ("USM00070026-data.txt", {"launch": 2010060100}, [11.97, 100980, 273.15, -4.792, -1.744], None),
    ],
)
def test_real_files(name, where, first, top):
    air = read_sounding(shared(f"formats/soundings/{name}"), DataSource(file=name, where=where))
    found = [values[0] for values in (air.height, air.pressure, air.temperature, air.wind_north, air.wind_east)]
    np.testing.assert_allclose(found, first, rtol=1e-3)
    assert top is None or air.height[-1] == pytest.approx(top, abs=2)
    assert (np.diff(air.pressure[np.isfinite(air.pressure)]) <= 0).all()


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        ("", {}, "is empty"),
        (HEADER, {}, "two heights or more"),
        (HEADER.replace("height", "altitude") + ROWS, {}, "no column 'height'.*`height: {from: NAME, unit: m}`"),
        (HEADER + ROWS.replace("\n1000", "\n"), {}, "line 3, .*the height is missing"),
        (HEADER + ROWS.replace("10.0", "-9999"), {}, "line 4: temperature cannot be"),
        (HEADER.replace("ure [degC]", "ure [K]") + ROWS, {}, "line 2: temperature cannot be 25 K"),
        (HEADER.replace("ure [degC]", "ure") + ROWS, {}, r"as in 'temperature \[degC\]'"),
        (HEADER.replace("[m]", "[ft]") + ROWS, {}, "Check the unit of the heights"),
        (HEADER + ROWS.replace("25.0,20.0", "20.0,25.0"), {}, "line 2: the dew point is above"),
        (HEADER + ROWS + ROWS, {}, "line 5: the height turns back"),
        (HEADER + ROWS, {"columns": {"temperature": {"from": 3, "unit": "K"}}}, "the header gives the unit 'degC'"),
        (HEADER + ROWS, {"columns": {"presure": 2}}, "Did you mean 'pressure'"),
        (SHARPPY * 2, {}, "line 7: a second sounding"),
        (SHARPPY.replace("%END%", ""), {}, "cut short"),
        (SHARPPY.replace("25.00,", ""), {}, "line 3: expected LEVEL"),
        (SHARPPY, {"where": {"launch": 1}}, "Remove `where`"),
        (IGRA.format("00") + IGRA.format("12"), {}, "holds 2 soundings.*2020010200, 2020010212"),
        (IGRA.format("00"), {"where": {"launch": 2020010212}}, "no sounding at"),
        (IGRA.format("00") * 2, {"where": {"launch": 2020010200}}, "has 2 soundings at"),
        (IGRA.format("00").replace("   4 ncdc", "   5 ncdc"), {}, "announces 5 levels, but 4 follow"),
        (IGRA.format("00")[:-2], {}, "line 5: this is not a level"),
    ],
)
def test_faults_are_named(read, text, source, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text, **source)
    assert caught.value.key[0] in ("file", *source)
