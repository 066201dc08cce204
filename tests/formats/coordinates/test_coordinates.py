"""Reading latitudes and longitudes, the flags beside them, and local coordinates."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.flights import ecef, local_axes
from tests.support.formats import read, told
from trajrecon.core.errors import InputError
from trajrecon.sensors.gnss import Gnss

PLACE = (-(33 + 46 / 60 + 30 / 3600), -(81 + 22 / 60 + 21 / 3600))
ORIGIN = {"latitude": "-33 deg", "longitude": "150 deg", "height": "600 m"}


@pytest.fixture
def fixes(tmp_path):
    def fixes(header, rows, delimiter=",", wanted=Gnss.COLUMNS, **data):
        lines = [f"time [s]{delimiter}{header}", *(f"{time}{delimiter}{row}" for time, row in enumerate(rows))]
        (tmp_path / "fixes.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read(tmp_path / "fixes.csv", wanted, **data)

    return fixes


def degrees(table):
    return np.degrees([table.columns["latitude"], table.columns["longitude"]]).T


@pytest.mark.parametrize(
    ("unit", "row"),
    [
        ("deg", "33.775S;81.3725W"),
        ("deg", "s 33,775;w 81,3725"),
        ("deg", "33.775° South;81.3725 deg west"),
        ("deg", "33°46'30\"S;81°22'21\"W"),
        ("deg", '"33° 46\' 30.0"" S";W81°22\u203221\u2033'),
        ("dms", "33 46 30 s;-81:22:21"),
        ("deg", "33d46m30S;81d22m21sW"),
        ("deg", "-33d46m30s;W081-22-21.0"),
        ("deg", "S33 46.5;81°22.35'W"),
        ("ddmm", "-3346.5;-08122.35"),
        ("ddmm.mmmm", "3346.5S;81°22.35'W"),
        ("DDMMSS", "334630S;-812221.0"),
        ("dd.mm", "-33.465;-81.2235"),
        ("dd.mmss", "-33.4630;-81.2221"),
    ],
)
def test_spellings(fixes, unit, row):
    table = fixes(f"latitude [{unit}];longitude [{unit}]", [row, ";", row], ";")
    assert_allclose(degrees(table), [PLACE, [np.nan] * 2, PLACE])
    assert not table.findings


def test_other_ways_to_the_same_place(fixes):
    assert_allclose(degrees(fixes("latitude [deg S],longitude [°W]", ["33.775,81.3725"])), [PLACE])
    scaled = {name: {"from": at, "unit": "-1e-3 ddmm"} for at, name in enumerate(("latitude", "longitude"), 2)}
    assert_allclose(degrees(fixes("a [deg],b [deg]", ["3346500,8122350"], columns=scaled)), [PLACE])
    parts = {"latitude": {"from": "lat_deg", "unit": "deg"}, "longitude": {"from": "lon_deg", "unit": "deg"}}
    table = fixes("lat_deg,lat_min,lat_sec,lon_deg,lon_min,EW", ["-33,46,30,81,22.35,W"], columns=parts)
    assert_allclose(degrees(table), [PLACE])


def test_letters_that_come_only_after_a_long_wait_for_a_fix(fixes):
    assert_allclose(degrees(fixes("latitude [deg],longitude [deg]", [","] * 1100 + ["33.775S,81.3725W"]))[-1], PLACE)
    table = fixes("latitude [deg],a,longitude [deg],b", [",,,"] * 1100 + ["33.775,S,81.3725,W"])
    assert_allclose(degrees(table)[-1], PLACE)


@pytest.mark.parametrize(
    ("unit", "row", "fault"),
    [
        ("deg", "81.3W,33.7S", "no hemisphere of a latitude.*swapped"),
        ("deg", "-33.7N,81.3W", "minus sign"),
        ("deg", "33 76 30 S,81.3W", "over 60 minutes"),
        ("ddmm", "3376.5,8122.3", "not in degrees and minutes"),
        ("dms", "33.4630,81.2221", "does not mark its degrees.*dd.mmss"),
    ],
)
def test_impossible_spellings_are_refused(fixes, unit, row, fault):
    with pytest.raises(InputError, match=f"line 2: .*{fault}"):
        fixes(f"latitude [{unit}],longitude [{unit}]", [row])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("latitude [deg],a,longitude [deg],b", "33.775,S,81.3725,W"),
        ("a,latitude [deg],b,longitude [deg]", "south,33.775,west,81.3725"),
        ("latitude [deg],longitude [deg],id,a,b", "33.775,81.3725,7,w,s"),
        ("latitude [ddmm],a,longitude [ddmm],b,variation,mode", "3346.5,S,8122.35,W,E,N"),
        ("latitude [deg],longitude [deg],hemisphere", "33.775,81.3725,SW"),
        ("latitude [deg],longitude [deg],lat_sign,lon_sign", "33.775,81.3725,-1,-1"),
    ],
)
def test_hemispheres_in_columns_of_their_own(fixes, header, row):
    table = fixes(header, [row] * 3)
    assert_allclose(degrees(table), [PLACE] * 3)
    assert [finding.code for finding in table.findings] == ["convention_assumed"]


def test_a_flight_across_the_equator_loses_a_row_with_no_letter(fixes):
    table = fixes("latitude [deg],N/S,longitude [deg]", ["0.2,N,5", "0.1,,5", "0.1,S,5"])
    assert_allclose(degrees(table)[:, 0], [0.2, np.nan, -0.1])


def test_signed_values_are_not_turned_again(fixes):
    header = "latitude [deg],N/S,longitude [deg],E/W"
    for letters in ("SW", "NE"):
        table = fixes(header, ["-33.775,{},-81.3725,{}".format(*letters)])
        assert_allclose(degrees(table), [PLACE])
        assert not table.findings


def test_a_stray_letter_is_named_and_not_used(fixes):
    table = fixes("latitude [deg],longitude [deg],id,wind", ["33,81,7,W"])
    assert_allclose(degrees(table), [[33, 81]])
    assert "'wind') may give its hemisphere" in told(table)[0]


def test_headers_such_as_s1_are_not_taken_for_coordinates(fixes):
    table = fixes("S1,S2,S3", ["1,2,3"], columns={"time": 1, "height": {"from": 3, "unit": "m"}})
    assert_array_equal(table.columns["height"], [2])


def climb(lost, good, bad, is_stale=True, rate=100.0):
    """Forty heights with noise, which are stale in the `lost` rows."""
    height = rate * np.arange(40) + np.random.default_rng(1).normal(size=40)
    height[lost] = height[lost][0] if is_stale else height[lost]
    flags = np.full(40, good, object)
    flags[lost] = bad
    return [f"47,11,{value},{flag}" for value, flag in zip(height, flags, strict=True)]


FLAGGED = "latitude [deg],longitude [deg],height [m],"


@pytest.mark.parametrize("lost", [slice(10, 25), slice(25, 40), slice(0, 15)])
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        *(("fix_type", 3, 0), ("GPS_FixType", 3, 1), ("fixType", 4, 1), ("Fix Quality", 1, 0), ("gps_qual", 4, 6)),
        *(("status", "A", "V"), ("gnssFixOK", "True", "False"), ("mode", "3D", "No Fix"), ("status", 0, -1)),
        *(("NSats", 9, 0), ("satellites_used", 9, 2), ("valid", 1, 0), ("Status", 3, 1)),
    ],
)
def test_rows_without_a_fix_are_left_out(fixes, name, good, bad, lost):
    table = fixes(FLAGGED + name, climb(lost, good, bad))
    assert_array_equal(np.flatnonzero(np.isnan(table.columns["latitude"])), np.arange(40)[lost])
    assert [(own.code, own.span) for own in table.findings] == [("no_lock", (lost.start, lost.stop - 1))]


@pytest.mark.parametrize(
    ("name", "good", "bad", "lost"),
    [
        ("satellites", 9, 0, slice(10, 25)),  # a navigator that carries on
        ("status", 3, 0, slice(0, 10)),  # the phase of flight
        ("fix", 4, 1, slice(10, 25)),  # NMEA's codes
        ("fix_type", 0, 0, slice(0, 40)),  # never filled in
        ("gps_valid", 1, 0, np.arange(40) % 5 > 0),  # marks each new fix
        ("gps_status", 2, 0, slice(10, 25)),  # ROS's codes
    ],
)
def test_sound_rows_are_kept_whatever_their_flags(fixes, name, good, bad, lost):
    table = fixes(FLAGGED + name, climb(lost, good, bad, is_stale=False))
    assert not np.isnan(table.columns["height"]).any()
    assert not table.findings


def test_a_two_dimensional_fix_loses_its_height(fixes):
    table = fixes(FLAGGED + "fix_type", climb(slice(10, 25), 3, 2))
    assert [np.isnan(table.columns[name]).sum() for name in ("latitude", "height")] == [0, 15]


def test_where_overrules_a_flag(fixes):
    table = fixes(FLAGGED + "fix_type", climb(slice(10, 25), 3, 0), where={"fix_type": [0, 3]})
    assert not np.isnan(table.columns["height"]).any()


@pytest.mark.parametrize(
    ("names", "axes", "signs", "order"),
    [
        (("east", "north", "up"), None, (1, 1, -1), [1, 0, 2]),
        (("north", "east", "down"), None, (1, 1, 1), [0, 1, 2]),
        ("xyz", "enu", (1, 1, -1), [1, 0, 2]),
        ("xyz", "nwu", (1, -1, -1), [0, 1, 2]),
    ],
)
def test_local_coordinates_are_read_from_their_origin(fixes, names, axes, signs, order):
    offset, velocity = np.array([30e3, -40e3, -5e3]), np.array([100.0, 200, -300])
    header = [f"{name} [m]" for name in names] + [f"velocity_{name} [m/s]" for name in names]
    row = [*offset[order] * signs, *velocity[order] * signs, 7]
    table = fixes(
        ",".join([*header, f"sigma_{names[2]} [m]"]), [",".join(map(str, row))], origin=ORIGIN | {"axes": axes}
    )
    place, site = degrees(table)[0], local_axes(-33, 150)
    assert_allclose(
        ecef(*place, table.columns["height"][0]), ecef(-33, 150, 600) + site.apply(offset), atol=1e-4, rtol=0
    )
    read_velocity = [table.columns[f"velocity_{axis}"][0] for axis in ("north", "east", "down")]
    assert_allclose(local_axes(*place).apply(read_velocity), site.apply(velocity))
    assert table.columns["sigma_down"] == [7]


@pytest.mark.parametrize(
    ("header", "data", "fault"),
    [
        ("x [m],y [m]", {"origin": ORIGIN}, "which way x, y and z point"),
        ("east [m],north [m]", {"origin": ORIGIN | {"axes": "ned"}}, "no columns x, y and z"),
        ("latitude [deg],longitude [deg]", {"origin": ORIGIN}, "lacks the columns east and north"),
        ("a [m],b [m]", {"columns": {"east": "a"}}, "need their `origin`"),
        ("range [m],b", {"origin": ORIGIN, "wanted": {"range": "m"}}, "Remove it"),
    ],
)
def test_an_origin_that_does_not_suit_is_refused(fixes, header, data, fault):
    with pytest.raises(InputError, match=fault):
        fixes(header, ["1,2"], **data)
