"""Home-made tables of a simulated rocket: their streams must hold what was written, in SI units."""

import shlex
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.home_made import FOOT, G, assert_streams, flown, home_made, packed, write_table
from tests.support.logger_files import cats_records
from tests.support.runs import command, slow
from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.draft import data_of
from trajrecon.drafting.logs.answers import Answers
from trajrecon.drafting.logs.as_run import read_stream
from trajrecon.drafting.logs.reading import read_logs
from trajrecon.drafting.logs.stream import Account
from trajrecon.formats.column_names import our_names
from trajrecon.world.geoid import geoid_height

FORCES, RATES, FIXES = ["ax", "ay", "az"], ["gx", "gy", "gz"], ["lat", "lon", "alt"]


@pytest.fixture
def plain():
    """40 s at 20 Hz with each fix held, in g, deg/s, Pa, and metres above sea level."""
    truth, signals = flown(0)
    rows = slice(0, 4000, 5)
    fixes = signals.fixes[np.searchsorted(signals.fix_time, truth.time[rows], "right") - 1]
    place = [*np.degrees(fixes[:, :2]).T, fixes[:, 2] - geoid_height(*fixes[:, :2].T)]
    values = [*signals.specific_force[rows].T / G, *np.degrees(signals.angular_rate[rows]).T, *place]
    table = dict(zip(FORCES + RATES + FIXES, np.round(values, 7), strict=True))
    return {"t": (truth.time[rows] + 5).round(2), **table, "p": signals.pressure[rows].round()}


def only(table, *names):
    return {name: table[name] for name in names}


def streams_of(folder, *tables, heights=None, columns=()):
    """By kind; and all that the user is told."""
    paths = [write_table(folder / f"{number}.csv", own) for number, own in enumerate(tables)]
    return read(*paths, heights=heights, columns=columns)


def read(*paths, heights=None, columns=()):
    logs = read_logs(paths, account := Account(), Answers.parse(heights, columns))
    told = "\n".join([*account.found, *account.assumed, *map(str, account.warnings)])
    return {stream.kind: stream for log in logs for stream in log.streams}, told


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 120))])
def test_any_names_units_and_layout(tmp_path, seed):
    made = home_made(tmp_path, seed, *((0, 45) if seed < 4 else (seed % 12, [None, 45][seed // 12 % 2])))
    assert_streams(read_logs(made.paths, account := Account()), made.expected)
    assert not account.warnings


@pytest.mark.parametrize(
    "header",
    [
        "boot_s,ACCEL_R,ACCEL_P,ACCEL_Y,gyro0,gyro1,gyro2,latitude[degrees],longitude[degrees],Alt (m MSL),Baro",
        "time,X Accel,Y Accel,Z Accel,p,q,r,lat,lon,alt,pressure\ns,Gs,Gs,Gs,°/s,°/s,°/s,dd,dd,m,Pa",
    ],
    ids=["numbered", "units below"],
)
def test_other_spellings_read_alike_and_earn_no_warning(tmp_path, plain, header):
    (path := write_table(tmp_path / "a.csv", plain)).write_text(
        header + path.read_text()[len(",".join(plain)) :], "utf-8"
    )
    expected = {
        "imu": (plain["t"], {"specific_force_z": G * plain["az"], "angular_rate_x": np.radians(plain["gx"])}),
        "gnss": (plain["t"], {"latitude": np.radians(plain["lat"]), "longitude": np.radians(plain["lon"])}),
        "baro": (plain["t"], {"pressure": plain["p"]}),
    }
    expected["gnss"][1]["height"] = plain["alt"] + geoid_height(*expected["gnss"][1].values())
    assert_streams(read_logs([path], account := Account()), expected)
    assert not account.warnings


def test_names():
    names = [
        "Acceleration x",
        "Acceleration y",
        "Acceleration z",
        "roll_rate",
        "pitch_rate",
        "yaw_rate",
        "P",
        "accuracy",
    ]
    names += [f"{family}_{axis}" for family in ("mag_bias", "gyro_bias", "angular_acceleration") for axis in "xyz"]
    ours = [f"{triad}_{axis}" for triad in ("specific_force", "angular_rate") for axis in "xyz"]
    assert our_names(names) == dict(zip(names, [*ours, "pressure"], strict=False))


@pytest.mark.parametrize("form", ["%Y-%m-%dT%H:%M:%S.%fZ", "%d/%m/%Y %H:%M:%S.%f", "%H%M%S.%f"])
def test_times_of_day_count_on_past_midnight_and_take_an_offset(tmp_path, plain, form):
    stamps = [(datetime(2025, 6, 1, 23, 58, 40) + timedelta(seconds=2 * own)).strftime(form) for own in plain["t"]]
    baro = streams_of(tmp_path, {"time": stamps, "p": plain["p"]})[0]["baro"]
    assert_allclose(baro.time, 86320 + 2 * plain["t"], atol=1e-6, rtol=0)
    data = {key: own for key, own in data_of(baro.shifted(-86320)).items() if key != "file"}
    assert_allclose(read_stream("baro", baro.path, data, Account()).time, 2 * plain["t"], atol=1e-6)


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_instruments_that_take_turns_in_the_rows(tmp_path, plain, filler):
    owners = np.resize(["IMU", "BARO"], len(plain["t"]))
    table = {
        name: np.where((owners == "BARO") == (name == "p"), plain[name], filler) for name in [*FORCES, *RATES, "p"]
    }
    streams = streams_of(tmp_path, {"t": plain["t"], "type": owners} | table)[0]
    assert_allclose(streams["imu"].columns["specific_force_x"], G * plain["ax"][::2])
    assert_allclose([streams["baro"].time, streams["baro"].columns["pressure"]], [plain["t"][1::2], plain["p"][1::2]])


def test_the_export_of_a_cats_with_several_imus(tmp_path, plain):
    table = {"ts": plain["t"].repeat(3), "id": np.resize(["IMU0", "IMU1", "IMU2"], 3 * len(plain["t"]))}
    table |= {name.capitalize(): np.outer(plain[name], [1, 0, 1.01]).ravel() for name in FORCES + RATES}
    (log,) = read_logs([write_table(tmp_path / "imu.csv", table)], account := Account())
    assert [own.data["where"] for own in log.streams] == [{"id": "IMU0"}, {"id": "IMU2"}]
    assert_allclose(log.streams[1].columns["angular_rate_z"], 1.01 * np.radians(plain["gz"]))
    assert "(CATS CSV)" in account.found[0] and account.found[1] == "imu.csv: IMU1 is dead, and left out"


def test_gyros_and_accelerometers_in_two_files_are_one_imu(tmp_path, plain):
    imu = streams_of(tmp_path, only(plain, "t", *FORCES), only(plain, "t", *RATES))[0]["imu"]
    assert_allclose(imu.columns["angular_rate_y"], np.radians(plain["gy"]))
    blocks = [(own["file"].name, own["columns"]["time"]["offset"]) for own in data_of(imu.shifted(2))]
    assert blocks == [("0.csv", "2 s"), ("1.csv", "2 s")]


def test_dead_channels_are_left_out_and_named(tmp_path, plain):
    dead = {
        name: np.full(len(plain["t"]), value) for name, value in zip(RATES + FIXES, [64] * 3 + [0] * 3, strict=True)
    }
    streams, told = streams_of(tmp_path, plain | dead)
    assert sorted(streams) == ["axial", "baro"]
    assert "gx, gy, gz are dead" in told and "lat, lon are without a fix" in told


def test_a_logger_whose_gyros_are_dead_still_gives_the_force_along_the_nose(tmp_path, plain):
    counts = np.round(-1024 * plain["ax"]).astype(int)
    rows = [(round(1000 * t), 16, 3, own, 5, 900, 900, 900) for t, own in zip(plain["t"], counts.tolist(), strict=True)]
    (path := tmp_path / "a.cfl").write_bytes(b"3.0.2\0" + b"".join(cats_records(rows)))
    streams, told = read(path)
    assert list(streams) == ["axial"] and "its gyros never change" in told
    assert_allclose(streams["axial"].columns["axial_force"], G * plain["ax"], atol=0.01)


def test_zeros_before_the_first_reading_are_no_values(tmp_path, plain):
    streams = streams_of(tmp_path, plain | {name: np.append([0] * 4, plain[name][4:]) for name in [*FIXES, "p"]})[0]
    assert streams["gnss"].time[0] == streams["baro"].time[0] == plain["t"][4]
    assert [[step["step"] for step in streams[kind].conditioning] for kind in ("gnss", "baro")] == [["held"], ["rogue"]]


def test_a_barometers_height_beside_fixes_that_have_none(tmp_path, plain):
    altitude = 44330.8 * (1 - (plain["p"] / 101325) ** 0.190263)
    streams = streams_of(tmp_path, only(plain, "t", "lat", "lon") | {"height": (altitude - altitude[0]) / FOOT})[0]
    assert "height" not in streams["gnss"].columns
    assert_allclose(streams["baro"].columns["pressure_altitude"], altitude - altitude[0], atol=1e-6)


@pytest.mark.parametrize(("is_packed", "size"), [(True, 1), (False, 1), (False, FOOT)])
def test_velocities_show_their_own_unit_and_minutes_that_pass_for_degrees(tmp_path, is_packed, size):
    time = np.arange(60.0)
    place = np.array([[47.2], [8.1]]) + np.degrees([20 * time / 6.37e6, -9 * time / 6.39e6 / np.cos(np.radians(47.2))])
    speeds = np.array([[20], [-9]]) + 0.1 * np.sin(time)
    values = [*(packed(place) / 100 if is_packed else place), *speeds / size]
    gnss = streams_of(tmp_path, {"t": time} | dict(zip(["lat", "lon", "vn", "ve"], values, strict=True)))[0]["gnss"]
    assert_allclose(np.degrees([gnss.columns["latitude"], gnss.columns["longitude"]]), place)
    assert_allclose(gnss.columns["velocity_east"], speeds[1])


def test_the_datum_of_heights(tmp_path, plain):
    def first(name, heights=None):
        streams, told = streams_of(tmp_path, only(plain, "t", "lat", "lon") | {name: plain["alt"]}, heights=heights)
        return round(streams["gnss"].columns["height"][0] - plain["alt"][0], 3), "--heights ellipsoid" in told

    geoid = round(geoid_height(*np.radians([plain["lat"][:1], plain["lon"][:1]]))[0], 3)
    assert [first("alt"), first("alt_msl"), first("alt", "sea")] == [(geoid, True), (geoid, False), (geoid, False)]
    assert first("alt", "ellipsoid") == first("hae") == (0, False)
    with pytest.raises(InputError, match="--heights is for"):
        first("alt_msl", "ellipsoid")


def test_the_flag_that_a_question_offers_answers_it(tmp_path, plain):
    table = only(plain, "t", *FORCES) | {name: (plain[name] / 0.061).round() for name in RATES}
    with pytest.raises(InputError, match="gx, gy, gz: in what unit") as asked:
        streams_of(tmp_path, table)
    answer = shlex.split(str(asked.value).partition("--column")[2])[0]
    imu = streams_of(tmp_path, table, columns=[answer])[0]["imu"]
    assert_allclose(np.degrees(imu.columns["angular_rate_z"]), plain["gz"], atol=0.031)


def test_flags_say_what_the_columns_of_a_table_with_no_header_are(tmp_path, plain):
    (path := tmp_path / "a.csv").write_text("".join(f"{t},{p}\n" for t, p in zip(plain["t"], plain["p"], strict=True)))
    with pytest.raises(InputError, match="Its columns are: 1, 2"):
        read(path)
    assert_allclose(read(path, columns=["1=time", "a.csv:2=pressure"])[0]["baro"].columns["pressure"], plain["p"])


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 20))])
def test_a_torn_table_gives_its_whole_rows(tmp_path, plain, seed):
    random, path = np.random.default_rng(seed), write_table(tmp_path / "a.csv", plain)
    lines = path.read_bytes().splitlines(keepends=True)
    at, end = random.integers(100, 300), random.integers(600, 700)
    lines[at] = lines[at][: random.integers(20, 70)]
    path.write_bytes(b"".join(lines[:end]) + lines[end][: random.integers(5, 70)] + random.bytes(seed % 2 * 300))
    streams, told = read(path)
    assert_allclose(streams["baro"].columns["pressure"], np.delete(plain["p"][: end - 1], [at - 1, at]))
    assert f"line {at + 1}" in told


_TABLE = "t,p\n" + "".join(f"{row / 10},{90000 + row}\n" for row in range(50))


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (None, [], "log.dat does not exist"),
        ("", [], "log.dat is no log that is known, nor a table: it is empty"),
        ("We flew at 10:30,\nand lost it.\n", [], "log.dat is no log that is known"),
        ("\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02", [], "log.dat is no log that is known"),
        ("format: 1\nvehicles: {}\n", [], "log.dat is no log: it looks like a mission"),
        (_TABLE.replace("t,p", "t,price"), [], "log.dat has no column that is known"),
        (_TABLE.replace("t,p", "n,p"), [], "log.dat: which column is the time"),
        ("t,p\n", [], "log.dat has no rows"),
        ("t,p\n" + "".join(f"{row},90000\n" for row in range(50)), [], "log.dat has no instrument that can be used"),
        (_TABLE, ["log.dat"], "log.dat is named twice"),
        (_TABLE, ["."], "is a folder"),
        (_TABLE, ["--column", "p"], "does not give a column and its meaning"),
        (_TABLE, ["--column", "p=presure"], "Did you mean 'pressure'"),
        (_TABLE, ["--column", "p=pressure [ft]"], "wrong kind of unit"),
        (_TABLE, ["--column", "q=pressure"], "names no column"),
        (_TABLE, ["--heights", "msl"], "--heights msl is not known"),
    ],
    ids=lambda own: own[-24:] if isinstance(own, str) and "\n" not in own else "",
)
def test_what_is_no_log_is_refused_by_name(tmp_path, monkeypatch, content, flags, message):
    monkeypatch.chdir(tmp_path)
    if content is not None:
        (tmp_path / "log.dat").write_text(content, encoding="latin-1")
    ran = command("init", "log.dat", *flags, "--to", "flight")
    assert (ran.exit_code, (tmp_path / "flight").exists()) == (2, False)
    assert message in " ".join(ran.output.split())
