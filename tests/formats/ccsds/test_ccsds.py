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
from trajrecon.formats.ccsds.oem_writer import Ephemeris, format_kvn, format_xml
from trajrecon.formats.ccsds.tables import read_message
from trajrecon.sensors.gnss import Gnss
from trajrecon.sensors.radar.station import Radar

EPOCH, LIGHT = "2024-02-01T00:00:00Z", 299792458
LINK = {"TIME_SYSTEM": "UTC", "PARTICIPANT_1": "CAPE", "PARTICIPANT_2": "SAT", "PATH": "1,2,1", "ANGLE_TYPE": "AZEL"}
SKY = {f"eme2000_{kind}{axis}": unit for kind, unit in (("", "m"), ("velocity_", "m/s")) for axis in "xyz"}
COUNTED = {"INTEGRATION_INTERVAL": 1, "INTEGRATION_REF": "END"}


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
        (COUNTED, "round_trip", "DOPPLER_INTEGRATED", "range_rate", 9.5, 1000),
        ({"PATH": "2,1"}, None, "ANGLE_2", "elevation", 10, np.radians(2)),
        ({"ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": "EME2000"}, None, "ANGLE_2", "declination", 10, np.radians(2)),
    ],
)
def test_what_an_observation_means(tracked, metadata, two_way, keyword, channel, time, value):
    table = tracked((metadata, [(keyword, at(10), 2)]), two_way=two_way)
    assert list(table.columns) == [channel]
    assert_allclose([table.time[0], table.columns[channel][0]], [time, value], rtol=1e-11)


def test_barycentric_time(tracked):
    # The annual term, from the Earth's mean anomaly, is good to 30 microseconds.
    ahead = 1.657e-3 * np.sin(np.radians(357.53 + 0.98560028 * 8796.5))
    assert_allclose(tracked(({"TIME_SYSTEM": "TDB"}, [("RANGE", at(10), 2)])).time, -59.184 - ahead, atol=5e-5)


@pytest.mark.parametrize(
    ("metadata", "keyword", "reason"),
    [
        ({}, "RECEIVE_FREQ_1", "no model"),
        ({"RANGE_UNITS": "RU"}, "RANGE", "range unit"),
        ({"RANGE_MODULUS": 32768}, "RANGE", "ambiguous"),
        ({"PATH": "2,1"}, "RANGE", "not two-way"),
        ({"PATH": "1,2,3"}, "DOPPLER_INSTANTANEOUS", "not two-way"),
        ({"MODE": "SINGLE_DIFF"}, "RANGE", "differenced"),
        ({"ANGLE_TYPE": "XEYN"}, "ANGLE_1", "XEYN"),
        ({"ANGLE_TYPE": "RADEC", "REFERENCE_FRAME": "TOD"}, "ANGLE_1", "TOD"),
        ({"TIMETAG_REF": "TRANSMIT"}, "ANGLE_1", "on transmission"),
        (COUNTED | {"INTEGRATION_INTERVAL": 60}, "DOPPLER_INTEGRATED", "up to 1 s"),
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


def test_a_later_segment_takes_over(path):
    first, second = oem_text([(t, "7000 0 0 0 1 0") for t in (0, 1, 2)]), oem_text([(2, "7000 0 0 0 2 0")])
    path.write_text(first + second)
    assert read(path, {"velocity_y": "m/s"}, EPOCH).columns["velocity_y"].tolist() == [1000, 1000, 2000]


@pytest.mark.parametrize(
    ("metadata", "epoch", "wanted", "message"),
    [
        ({"REF_FRAME": "TEME"}, EPOCH, Gnss.COLUMNS, "REF_FRAME TEME is not known"),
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
    6: ({}, {"azimuth": "ANGLE_1", "elevation": "ANGLE_2"}, 0),
    8: ({"station": "WHM1"}, {"range": "RANGE"}, 0),
    9: ({}, {"range": "RANGE"}, 0),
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
        assert {key: int(count) for key, count in counts} == {key: [k for k, _ in rows].count(key) for key, _ in rows}
        return
    where, channels, correction = USABLE[number]
    table = read(path, Radar.COLUMNS, EPOCH, where=where)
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
