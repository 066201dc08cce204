"""Tracking data and ephemerides in CCSDS messages: their meaning, the published samples, and damage."""

import random
import re

import erfa
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oem.parsers import parse_kvn_oem, parse_xml_oem

from tests.support.formats import read, tdm_text, told
from tests.support.runs import shared
from tests.support.true_earth import Sky
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource, Link
from trajrecon.formats.ccsds.oem_writer import Ephemeris, format_kvn, format_xml
from trajrecon.formats.ccsds.tables import read_message
from trajrecon.formats.tables import read_table
from trajrecon.sensors.gnss import Gnss
from trajrecon.sensors.radar.station import Radar
from trajrecon.world.time_scales import Epoch

EPOCH, LIGHT = "2024-02-01T00:00:00Z", 299792458
LINK = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "CAPE", "PARTICIPANT_2": "SAT", "PATH": "1,2,1", "ANGLE_TYPE": "AZEL"}
SKY = {f"eme2000_{kind}{axis}": unit for kind, unit in (("", "m"), ("velocity_", "m/s")) for axis in "xyz"}
COUNTED = {"INTEGRATION_INTERVAL": 1, "INTEGRATION_REF": "END"}
UT1_MINUS_UTC = 0.0042832  # s, at the epoch, from the IERS series EOP 20 C04


def at(second):
    return f"2024-032T00:00:{second:06.3f}"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "message.txt"


@pytest.fixture(params=[False, True], ids=["KVN", "XML"])
def tracked(request, path):
    def tracked(*segments, **data):
        path.write_text(tdm_text([(LINK | metadata, rows) for metadata, rows in segments], request.param))
        return read(path, Radar.COLUMNS, EPOCH, **data)

    return tracked


@pytest.mark.parametrize(
    ("metadata", "two_way", "keyword", "channel", "time", "value"),
    [
        ({}, None, "RANGE", "range", 10, 2000),
        ({}, "round_trip", "RANGE", "range", 10, 1000),
        ({"RANGE_UNITS": "s"}, "round_trip", "RANGE", "range", 10, LIGHT),
        ({"RANGE_UNITS": "s"}, "half", "RANGE", "range", 10, 2 * LIGHT),
        ({"TIMETAG_REF": "TRANSMIT"}, None, "RANGE", "range", 10 + 4000 / LIGHT, 2000),
        ({"CORRECTION_RANGE": 0.5, "CORRECTIONS_APPLIED": "NO"}, "round_trip", "RANGE", "range", 10, 1250),
        ({"CORRECTION_RANGE": 0.5, "CORRECTIONS_APPLIED": "YES"}, None, "RANGE", "range", 10, 2000),
        ({"RECEIVE_DELAY_1": 1e-6, "TRANSMIT_DELAY_2": 3e-6}, None, "RANGE", "range", 10 - 1e-6, 2000 - 2e-6 * LIGHT),
        ({"TIME_SYSTEM": "GPS"}, None, "DOPPLER_INSTANTANEOUS", "range_rate", -8, 2000),
        ({"TIME_SYSTEM": "TAI"}, None, "ANGLE_1", "azimuth", -27, np.radians(2)),
        (COUNTED, "round_trip", "DOPPLER_INTEGRATED", "range_rate", 10, 1000),
        (COUNTED | {"INTEGRATION_REF": "START"}, "half", "DOPPLER_INTEGRATED", "range_rate", 11, 2000),
        (COUNTED | {"INTEGRATION_REF": "MIDDLE", "PATH": "2,1"}, None, "DOPPLER_INTEGRATED", "range_rate", 10.5, 2000),
        ({"PATH": "2,1", "RANGE_UNITS": "s", "TIMETAG_REF": "TRANSMIT"}, None, "RANGE", "range", 12, 2 * LIGHT),
        (
            {"PATH": "2,1", "TRANSMIT_DELAY_2": 1e-6, "TRANSMIT_DELAY_1": 1},
            None,
            "RANGE",
            "range",
            10,
            2e3 - LIGHT / 1e6,
        ),
        ({"PATH": "3,2,1", "TRANSMIT_DELAY_3": 2e-6}, "round_trip", "RANGE", "range", 10, 1e3 - LIGHT / 1e6),
        ({"PATH": "2,1"}, None, "ANGLE_2", "elevation", 10, np.radians(2)),
        ({"ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": "EME2000"}, None, "ANGLE_2", "declination", 10, np.radians(2)),
    ],
)
def test_what_an_observation_means(tracked, metadata, two_way, keyword, channel, time, value):
    table = tracked((metadata, [(keyword, at(10), 2)]), two_way=two_way)
    assert list(table.columns) == [channel] + ["count_interval"] * (keyword == "DOPPLER_INTEGRATED")
    assert_allclose([table.time[0], table.columns[channel][0]], [time, value], rtol=1e-11)


def test_a_round_trip_halves_a_modulus_but_no_instantaneous_rate(tracked):
    rows = [("RANGE", at(1), 2), ("DOPPLER_INSTANTANEOUS", at(1), 2)]
    table = tracked(({"RANGE_MODULUS": 6}, rows), two_way="round_trip")
    assert {name: own[0] for name, own in table.columns.items()} == {
        "range": 1e3,
        "range_modulus": 3e3,
        "range_rate": 2e3,
    }


@pytest.mark.parametrize(
    ("kind", "x", "y", "azimuth", "elevation"),
    [
        ("XEYN", 30, 0, 90, 60),
        ("XEYN", 0, 30, 0, 60),
        ("XSYE", 30, 0, 180, 60),
        ("XSYE", 0, -30, 270, 60),
        ("XSYE", -90, 30, 30, 0),
    ],
)
def test_x_y_angles(tracked, kind, x, y, azimuth, elevation):
    table = tracked(({"ANGLE_TYPE": kind}, [("ANGLE_2", at(0), 1), ("ANGLE_2", at(1), y), ("ANGLE_1", at(1), x)]))
    assert_allclose(
        np.degrees([*table.columns["azimuth"], *table.columns["elevation"]]), [azimuth, elevation], atol=1e-9
    )
    assert any("skipped ANGLE_2 (1)" in note for note in told(table))


def test_a_count_is_skipped_while_a_step_of_frequency_may_be_on_its_way(tracked):
    rows = [("TRANSMIT_FREQ_2", at(0), 2e9), ("TRANSMIT_FREQ_2", at(4.5), 2.1e9)]
    rows += [("RECEIVE_FREQ_1", at(second), (2e9 if second < 5 else 2.1e9) * (1 - 1e-5)) for second in range(1, 11)]
    table = tracked((COUNTED | {"PATH": "2,1"}, rows))
    assert table.time.tolist() == [1, 2, 3, 4, 9, 10]
    assert_allclose(table.columns["range_rate"], 1e-5 * LIGHT)


@pytest.mark.parametrize(("ways", "value", "other"), [(1, 1e3, "2,1 "), (2, 2e3, "1,2,1"), (3, 3e3, "3,2,1")])
def test_a_radar_reads_its_own_link(path, ways, value, other):
    paths = enumerate(("2,1", "1,2,1", "3,2,1"), 1)
    path.write_text(tdm_text([(LINK | {"PATH": own}, [("RANGE", at(1), number)]) for number, own in paths]))
    table = read_table(DataSource(file=str(path)).of_link(Link(ways)), Radar.COLUMNS, Epoch.parse(EPOCH))
    assert table.columns["range"].tolist() == [value]
    assert ["`transmitter`" in note for note in told(table) if "PATH" in note and f"PATH {other}" not in note] == [
        True
    ] * 2


def test_barycentric_time(tracked):
    # The annual term, from the Earth's mean anomaly, is good to 30 microseconds.
    ahead = 1.657e-3 * np.sin(np.radians(357.53 + 0.98560028 * 8796.5))
    assert_allclose(tracked(({"TIME_SYSTEM": "TDB"}, [("RANGE", at(10), 2)])).time, -59.184 - ahead, atol=5e-5)


@pytest.mark.parametrize(
    ("metadata", "keyword", "reason"),
    [
        ({}, "DOPPLER_COUNT", "no model"),
        ({}, "RECEIVE_FREQ_1", "no TRANSMIT_FREQ_1"),
        ({}, "RECEIVE_FREQ_2", "not received at the end"),
        ({"RANGE_UNITS": "RU"}, "RANGE", "range unit"),
        ({"RANGE_MODULUS": 32768, "TIMETAG_REF": "TRANSMIT"}, "RANGE", "ambiguous"),
        ({"PATH": "1,2,3,2,1"}, "RANGE", "relay"),
        ({"MODE": "SINGLE_DIFF"}, "RANGE", "differenced"),
        ({"ANGLE_TYPE": "XEYN"}, "ANGLE_1", "needs the other"),
        ({"ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": "TOD"}, "ANGLE_1", "TOD"),
        ({"TIMETAG_REF": "TRANSMIT"}, "ANGLE_1", "on transmission"),
        ({}, "DOPPLER_INTEGRATED", "no INTEGRATION_INTERVAL"),
        ({"INTEGRATION_INTERVAL": 60}, "DOPPLER_INTEGRATED", "no INTEGRATION_REF"),
    ],
)
def test_what_cannot_be_used_is_named(tracked, metadata, keyword, reason):
    unusable = metadata, [(keyword, at(1), 2), (keyword, at(2), 2)]
    table = tracked(unusable, ({}, [("ANGLE_2", at(3), 4)]))
    assert table.time.tolist() == [3]
    assert re.search(rf"skipped {keyword} \(2\).*{reason}", told(table)[0])
    with pytest.raises(InputError, match=f"no data that can be used.*{keyword}.*{reason}"):
        tracked(unusable)


@pytest.mark.parametrize(
    ("metadata", "data", "message"),
    [
        ({"RANGE_UNITS": "s"}, {}, "State `two_way: round_trip`"),
        ({"CORRECTION_RANGE": 1}, {}, "CORRECTIONS_APPLIED is missing"),
        ({"TIME_SYSTEM": "SCLK"}, {}, "TIME_SYSTEM is 'SCLK'"),
        ({"PARTICIPANT_1": "BERMUDA"}, {}, "several stations: CAPE, BERMUDA"),
        ({"PARTICIPANT_2": "MOON"}, {}, "several targets"),
        ({}, {"where": {"station": "Cape"}}, "The values are: 'CAPE'"),
        ({}, {"where": {"staton": "CAPE"}}, "Did you mean 'station'"),
        ({}, {"columns": {"time": {"scale": "TAI"}}}, "states its own times"),
        ({}, {"columns": {"range": {"from": "RANGE", "unit": "m"}}}, "gives the unit 'km'"),
        ({}, {}, "two different values of range"),
    ],
)
def test_refused_tracking(tracked, metadata, data, message):
    with pytest.raises(InputError, match=message):
        tracked(({}, [("RANGE", at(1), 2)]), (metadata, [("RANGE", at(1), 3)]), **data)


def test_stations_are_chosen_by_any_keyword(tracked):
    segments = ({}, [("RANGE", at(1), 2)]), ({"PARTICIPANT_2": "BDA", "PATH": "2,1,2"}, [("RANGE", at(1), 3)])
    for where in ({"station": "BDA"}, {"PARTICIPANT_2": "BDA"}):
        table = tracked(*segments, where=where, columns={"time": {"offset": "2 s"}})
        assert (table.time.tolist(), table.columns["range"].tolist()) == ([3], [3000])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<?xml version="1.0"?><!DOCTYPE tdm [<!ENTITY a "b"><!ENTITY c "&a;&a;">]><tdm>&c;</tdm>', "DOCTYPE"),
        ('<!DOCTYPE tdm SYSTEM "absent.dtd"><tdm/>', "DOCTYPE"),
        ("<tdm>" + "<a>" * 100_000, "nested more than 16"),
        ('<?xml version="1.0"?><gpx/>', "<gpx> is not a CCSDS"),
        ("<oem><body><segment><data><stateVector><X units='m'>", "must be in km"),
        ("CCSDS_OPM_VERS = 2.0\n", "is a CCSDS OPM"),
        ("CCSDS_TDM_VERS = 2.0\nMETA_START\nDATA_START\n", "line 3: DATA_START is out of place. META_STOP"),
    ],
    ids=range(7),
)
def test_refused_files(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read(path, Radar.COLUMNS, EPOCH)


def oem_text(rows, covariance="", **metadata):
    metadata = {"OBJECT_NAME": "A", "CENTER_NAME": "EARTH", "REF_FRAME": "ITRF2020", "TIME_SYSTEM": "UTC"} | metadata
    lines = [
        "CCSDS_OEM_VERS = 2.0",
        "META_START",
        *(f"{key} = {value}" for key, value in metadata.items()),
        "META_STOP",
    ]
    return "\n".join([*lines, *(f"{at(time)} {state}" for time, state in rows), covariance])


def test_a_fixed_state_and_its_orbital_covariance(path):
    # Over longitude 90 on the equator, and flying due north against the stars.
    state = f"0 7000 0 {7000 * 7.292115e-5} 0 7"
    rows = "1e-6\n0 4e-6\n0 3e-6 9e-6\n0 0 0 1e-6\n0 0 0 0 1e-6\n0 0 0 0 0 1e-6"
    block = f"COVARIANCE_START\nEPOCH = {at(1)}\nCOV_REF_FRAME = RTN\n{rows}\nCOVARIANCE_STOP\n"
    path.write_text(oem_text([(0, state), (1, state)], block))
    table = read(path, Gnss.COLUMNS, EPOCH)
    expected = {"longitude": np.pi / 2, "height": 621863, "velocity_north": 7000, "velocity_east": -510.44805}
    expected |= {"sigma_north": 2, "sigma_east": 3, "sigma_down": 1, "correlation_north_east": -0.5}
    assert_allclose([table.columns[name][1] for name in expected], list(expected.values()))
    assert np.isnan(table.columns["sigma_north"][0])
    assert "independent errors" in told(table)[0]


@pytest.mark.parametrize(
    ("frame", "stated"), [("TOD", {}), ("TEME", {}), ("TOD", {"REF_FRAME_EPOCH": "2010-001T00:00:00"})]
)
def test_frames_of_date_against_the_theory_of_1980(path, frame, stated):
    path.write_text(oem_text([(0, "4000 3000 5000 1 -7 2")], REF_FRAME=frame, **stated))
    date = (2455197.5 if stated else 2460341.5), 69.184 / 86400
    turn = erfa.pnm80(*date).T @ erfa.rz(-erfa.eqeq94(*date) * (frame == "TEME"), np.eye(3))
    ours = values_of(read(path, SKY, EPOCH), SKY)[0]
    # The two theories are 0.06 arcsec apart, and the two frames 4 arcsec.
    assert_allclose(ours[:3], turn @ [4e6, 3e6, 5e6], atol=3, rtol=0)
    assert_allclose(ours[3:], turn @ [1e3, -7e3, 2e3], atol=3e-3, rtol=0)


def test_geocentric_and_universal_time(tracked):
    def seconds(system):
        return tracked(({"TIME_SYSTEM": system}, [("RANGE", at(0), 2)])).time[0]

    assert seconds("TCG") == pytest.approx(erfa.tcgtt(2460341.5, 0)[1] * 86400 - 69.184, abs=1e-8)
    assert seconds("UT1") == pytest.approx(-UT1_MINUS_UTC, abs=1e-4)


def test_a_later_segment_takes_over(path):
    first, second = oem_text([(t, "7000 0 0 0 1 0") for t in (0, 1, 2)]), oem_text([(2, "7000 0 0 0 2 0")])
    path.write_text(first + second)
    assert read(path, {"velocity_y": "m/s"}, EPOCH).columns["velocity_y"].tolist() == [1000, 1000, 2000]


@pytest.mark.parametrize(
    ("metadata", "epoch", "wanted", "message"),
    [
        ({"REF_FRAME": "MCI"}, EPOCH, Gnss.COLUMNS, "REF_FRAME MCI is not known"),
        ({"CENTER_NAME": "MARS", "REF_FRAME": "TOD"}, EPOCH, Gnss.COLUMNS, "how mars is turned"),
        ({"CENTER_NAME": "MOON", "REF_FRAME": "EME2000"}, EPOCH, Gnss.COLUMNS, "how moon is turned"),
        ({"CENTER_NAME": "SUN"}, EPOCH, Gnss.COLUMNS, "CENTER_NAME is 'SUN'"),
        ({}, None, Gnss.COLUMNS, "Add `epoch`"),
        ({}, EPOCH, Radar.COLUMNS, "holds a trajectory"),
    ],
)
def test_refused_ephemerides(path, metadata, epoch, wanted, message):
    path.write_text(oem_text([(0, "7000 0 0 0 1 0")], **metadata))
    with pytest.raises(InputError, match=message):
        read(path, wanted, epoch)


def test_a_real_orbit_is_put_over_the_right_ground():
    path = shared("formats/ccsds/oem/real/LEO_60s.oem")
    table = read(path, Gnss.COLUMNS, "2020-06-01T12:00:00Z")
    rows = np.array([line.split()[1:4] for line in path.read_text().splitlines() if line.startswith("2020")], float)
    turn = Sky("2020-06-01T12:00:00Z").fixed_from_gcrs(60.0 * np.arange(61))
    assert_allclose(
        np.transpose([table.columns[axis] for axis in "xyz"]), 1e3 * erfa.rxp(turn, rows), atol=0.003, rtol=0
    )


def test_every_published_ephemeris():
    refused = {}
    paths = [path for path in shared("formats/ccsds").rglob("*") if path.suffix == ".oem" or "oem_" in path.name]
    for path in paths:
        with path.open() as file:
            segments = (parse_xml_oem if path.read_text().startswith("<") else parse_kvn_oem)(file)[1]
        theirs = [row for segment in segments for row in segment["data"]]
        message = read_message(path)
        assert [(r.time, *r.values[:6]) for s in message.segments for r in s.records] == [row[:7] for row in theirs]
        covariances = [row[2:] for segment in segments for row in segment["cov"]]
        assert [tuple(r.values) for s in message.segments for r in s.covariances] == covariances
        spans = [[s["header"].get(f"USEABLE_{end}_TIME") for end in ("START", "STOP")] for s in segments]
        usable = [
            row[1:7]
            for segment, (start, stop) in zip(segments, spans, strict=True)
            for row in segment["data"]
            if not start or start <= row[0] <= stop
        ]
        try:
            table = read(path, SKY, theirs[0][0])
        except InputError as error:
            refused[path.name] = error
            assert not usable
            assert re.search("no state between its USEABLE|TIME_SYSTEM is 'ABCD'", str(error))
        else:
            # The ICRF is 23 milliarcseconds from EME2000.
            bias = 1.2e-7 * np.abs(usable).max() * 1e3 * ("ICRF" in path.read_text())
            assert_allclose(np.transpose([table.columns[name] for name in SKY]), 1e3 * np.array(usable), atol=bias)
    assert (len(paths), len(refused)) == (22, 7)


USABLE = {
    1: ({}, {}, 0),
    2: ({}, {}, 0),
    6: ({}, {"azimuth": "ANGLE_1", "elevation": "ANGLE_2"}, 0),
    8: ({"station": "WHM1"}, {"range": "RANGE"}, 0),
    9: ({}, {"range": "RANGE"}, 0),
    12: ({}, {}, 0),
    16: ({"target": ["TRACK NUMBER 001", "TRACK NUMBER 003"]}, {"right_ascension": "ANGLE_1"}, 0),
    17: ({}, {"range": "RANGE"}, -1.48),
    22: ({}, {"right_ascension": "ANGLE_1", "declination": "ANGLE_2"}, 0),
}


@pytest.mark.parametrize("number", range(1, 24))
def test_every_published_tracking_message(number):
    path = next(shared("formats/ccsds/examples").glob(f"tdm_e{number}.*"))
    text = path.read_text(encoding="utf-8")
    rows = re.findall(r"^(\w+) *= *\d{4}-\S+ +(\S+)", text, re.M) or re.findall(r"</EPOCH>\s*<(\w+)>([^<]*)", text)
    if number not in USABLE:
        with pytest.raises(InputError, match="no data that can be used") as refusal:
            read(path, Radar.COLUMNS, EPOCH)
        counts = re.findall(r"(\w+) \((\d+)\)", str(refusal.value))
        assert sorted(key for key, count in counts for _ in range(int(count))) == sorted(key for key, _ in rows)
        return
    where, channels, correction = USABLE[number]
    table = read(path, Radar.COLUMNS, EPOCH, where=where)
    if number in (1, 2):  # one-way: 2.408 MHz below 32.02 GHz
        assert_allclose(table.columns["range_rate"][0], (1 - 32021034790.7265 / 32023442781.733) * LIGHT, rtol=1e-9)
    if number == 12:
        x, y = np.radians([float(rows[0][1]) - 0.09, float(rows[1][1]) + 0.18])
        assert_allclose(np.sin(table.columns["elevation"][0]), np.cos(x) * np.cos(y))
    for channel, keyword in channels.items():
        values = np.array([float(value) for key, value in rows if key == keyword]) + correction
        ours = table.columns[channel]
        assert_allclose(ours[~np.isnan(ours)], values * 1e3 if channel == "range" else np.radians(values), rtol=1e-14)


def random_message(seed):
    """Its text, the columns to ask for, and their values at whole seconds from the epoch."""
    generator, count, xml = np.random.default_rng(seed), 8, seed % 2
    if seed % 4 < 2:
        values = generator.uniform(1, 80, (count, 2)).round(6)
        rows = [
            (key, at(t), f"{v:.6f}")
            for t in range(count)
            for key, v in zip(("RANGE", "ANGLE_1"), values[t], strict=True)
        ]
        rows = [rows[index] for index in generator.permutation(len(rows))]
        text = tdm_text([(LINK, rows[:5]), (LINK, rows[5:])], xml)
        return text, {"range": "m", "azimuth": "rad"}, values * [1e3, np.pi / 180]
    states, root = generator.normal(size=(count, 6)).round(4) * 1e7, generator.normal(size=(count, 6, 6))
    ephemeris = Ephemeris("A", "EARTH", "EME2000", 3, [], list(map(at, range(count))), states, [root @ root.mT])
    return "".join((format_xml if xml else format_kvn)(ephemeris)), SKY, states


def values_of(table, wanted):
    return np.transpose([table.columns.get(name, np.nan * table.time) for name in wanted])


@pytest.mark.parametrize("seed", range(16))
def test_random_messages_however_saved(path, seed):
    (text, wanted, values), chance = random_message(seed), random.Random(seed)
    if not text.startswith("<"):
        text = re.sub(" = ", lambda _: chance.choice(["=", "\t=  "]), text)
        text = re.sub("\n", lambda _: chance.choice(["\n", " \n\n  ", "\nCOMMENT a = 1\n"]), text).rstrip(" ")
    ending, encoding = chance.choice(["\n", "\r\n", "\r"]), chance.choice(["utf-8-sig", "utf-16", "cp1252"])
    path.write_bytes(text.replace("\n", ending).encode(encoding))
    table = read(path, wanted, EPOCH)
    assert_array_equal(table.time, range(8))
    assert_allclose(values_of(table, wanted), values, rtol=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_a_message_cut_anywhere_gives_no_wrong_value(path, seed):
    text, wanted, values = random_message(seed)
    for length in random.Random(seed).sample(range(min(len(text) - 2, 2000)), 60):
        path.write_text(text[:length])
        try:
            table = read(path, wanted, EPOCH)
        except InputError:
            continue
        found = values_of(table, wanted)
        assert_allclose(found, np.where(np.isnan(found), np.nan, values[table.time.astype(int)]), rtol=1e-12)
        # Only a cut between whole segments of a TDM leaves no trace.
        whole = np.isfinite(found).sum() == values.size or text[:length].rstrip().endswith("DATA_STOP")
        assert whole or any("cut short" in note for note in told(table))


@pytest.mark.parametrize("seed", range(4))
def test_damage_is_read_or_refused_but_never_crashes(path, seed):
    (text, wanted, _), chance, refusals = random_message(seed), random.Random(seed), 0
    for _ in range(80):
        words = re.split(r"(\s+|(?=<)|(?<=>))", text)
        for _ in range(chance.randint(1, 2)):
            words[chance.randrange(len(words))] = chance.choice(["", "nan", "1e999", "=", "\n", chance.choice(words)])
        path.write_text("".join(words))
        try:
            assert np.isfinite(read(path, wanted | {"sigma_north": "m"}, EPOCH).time).all()
        except InputError as error:
            refusals += str(path) in str(error)
    assert refusals > 10
