"""Loggers' raw files, named with no mapping. The files are made here, but for the real ones of the slow tests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.formats import read, told, ulog_bytes, write_ulog
from tests.support.logger_files import cats_records, dataflash, nav_pvt, sentence
from tests.support.plugins import installed
from tests.support.runs import command, shared, slow
from trajrecon import InputError
from trajrecon.formats.loggers.cats import CatsReader
from trajrecon.formats.readers import READERS
from trajrecon.mission.registry import SENSORS

G = 9.80665
IMU, GNSS, BARO = (SENSORS[kind].COLUMNS for kind in ("strapdown_imu", "gnss", "barometer"))
PLACE, GEOID = (-23.617446, 133.874712), 15.871  # one of NGA's test points
OLD = {
    "GPS": ("BIHBcLLeeEefI", "Status,TimeMS,Week,NSats,HDop,Lat,Lng,RelAlt,Alt,Spd,GCrs,VZ,T"),
    "IMU": ("Iffffff", "TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "IMU2": ("Iffffff", "TimeMS,GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
}
NEW = {
    "GPS": ("QBBIHBcLLeffffB", "TimeUS,I,Status,GMS,GWk,NSats,HDop,Lat,Lng,Alt,Spd,GCrs,VZ,Yaw,U"),
    "IMU": ("QBfffffff", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,T"),
    "MSG": ("QZ", "TimeUS,Message"),
}


def written(folder, records, opening=b""):
    (path := folder / "log").write_bytes(opening + b"".join(records))
    return path


def values(table, *names):
    return np.column_stack([table.columns[name] for name in names])


def assert_fixes(table, time, height, velocity):
    assert_allclose(table.time, time, atol=1e-6, rtol=0)
    assert_allclose(np.degrees(values(table, "latitude", "longitude")), [PLACE] * len(time), atol=2e-7, rtol=0)
    assert_allclose(table.columns["height"], height, atol=0.1)
    names = [f"velocity_{axis}" for axis in ("north", "east", "down")][: len(velocity)]
    assert_allclose(values(table, *names), [velocity] * len(time), atol=0.01)


def test_cats(tmp_path):
    rows = [(1000, 64, 1, 2, 3), (1000, 16, 512, -1024, 0, 1428, 0, -714), (1005, 32, 100129, 3526), (1007, 8192, 7400)]
    rows += [(1010, 17, 1024, 0, 0, 0, 0, 0), (1100, 4096, 0, 0, 0), (1200, 4096, 39.5, -8.25, 9)]
    path = written(tmp_path, cats_records(rows), b"3.0.2\0")
    imu = read(path, IMU)
    assert_allclose(values(imu, "specific_force_x", "specific_force_y"), [[G / 2, -G]])
    assert_allclose(np.degrees(values(imu, "angular_rate_x", "angular_rate_z")), [[100, -50]])
    assert read(path, IMU, columns={"time": "imu_2.time"}).time.tolist() == [1.01]
    assert read(path, BARO).columns["pressure"].tolist() == [100129]
    assert_allclose(np.degrees(values(read(path, GNSS), "latitude", "longitude")), [[39.5, -8.25]])
    with pytest.raises(InputError, match="firmware 3 or later"):
        read(written(tmp_path, cats_records(rows), b"2.2.0\0"), IMU)


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("formats", [OLD, NEW], ids=["old", "new"])
def test_ardupilot(tmp_path, formats, as_text):
    rows = [("MSG", 1, "ArduCopter, with a comma")] * (formats is NEW)
    for ms, status in ((1000, 1), (1200, 3), (1400, 6)):
        if formats is OLD:
            rows += [("GPS", status, 603991600 + ms, 1871, 9, 1.2, *PLACE, 8, 600.5, 2, 120, -0.5, ms)]
            rows += [(name, ms, 0.25, 0, 0, 0, 0, force) for name, force in (("IMU", -9.5), ("IMU2", -9.75))]
        else:
            rows += [("GPS", 1000 * ms, 0, status, 603991600 + ms, 2300, 9, 1.2, *PLACE, 600.5, 2, 120, -0.5, 0, 1)]
            rows += [("IMU", 1000 * ms, i, 0.25, 0, 0, 0, 0, force, 30) for i, force in enumerate((-9.5, -9.75))]
    path = written(tmp_path, dataflash(formats, rows, as_text))
    assert_fixes(read(path, GNSS), [1.2, 1.4], 600.5 + GEOID, [-1, 3**0.5, -0.5])
    for keys, force in (({}, -9.5), ({"columns": {"time": "imu_2.time"}}, -9.75)):
        imu = read(path, IMU, **keys)
        assert_allclose(imu.time, [1, 1.2, 1.4])
        assert_allclose(values(imu, "angular_rate_x", "specific_force_z"), [[0.25, force]] * 3)
    assert_allclose(read(path, GNSS, columns={"time": {"offset": "-1 s"}}).time, [0.2, 0.4])
    with pytest.raises(InputError, match="put above the ellipsoid as they are read"):
        read(path, GNSS, geoid_height="16 m")
    with pytest.raises(InputError, match=r"no data for this sensor. It holds: imu, imu_2, gnss"):
        read(path, BARO)
    assert command("check", path).stdout.count("# This reads") == 3


def test_px4_means_stand_at_the_middle_of_their_interval(tmp_path):
    imu = [("timestamp", "<u8"), ("gyro_rad", "<f4", 3), ("gyro_integral_dt", "<i4"), ("accelerometer_m_s2", "<f4", 3)]
    rows = np.array([(time, [1, 2, 3], 4000, [4, 5, 6]) for time in (8000, 12000)], imu)
    assert_allclose(read(write_ulog(tmp_path / "a", {("sensor_combined", 0): rows}), IMU).time, [0.006, 0.01])


@pytest.mark.parametrize("logger", ["old ArduPilot", "new ArduPilot", "PX4"])
def test_an_autopilots_magnetometer_has_the_current_as_its_load(tmp_path, logger):
    """200 mG forward and 12 m/s at 2 s, while the current goes from 10 to 20 A."""
    if logger == "PX4":
        stamp = ("timestamp", "<u8")
        topics = {
            "vehicle_magnetometer": np.array([(2e6, [0.2, 0, 0.4])], [stamp, ("magnetometer_ga", "<f4", 3)]),
            "battery_status": np.array([(1e6, 10), (3e6, 20)], [stamp, ("current_a", "<f4")]),
            "airspeed": np.array([(2e6, 12)], [stamp, ("indicated_airspeed_m_s", "<f4")]),
        }
        path = write_ulog(tmp_path / "log", {(name, 0): rows for name, rows in topics.items()})
    else:
        battery, kind, ampere = ("CURR", "h", 100) if "old" in logger else ("BAT", "f", 1)
        formats = {"MAG": ("Qhhh", "TimeUS,MagX,MagY,MagZ"), "ARSP": ("Qf", "TimeUS,Airspeed")}
        rows = [("MAG", 2_000_000, 200, 0, 400), ("ARSP", 2_000_000, 12)]
        rows += [(battery, 1_000_000, 10 * ampere), (battery, 3_000_000, 20 * ampere)]
        path = written(tmp_path, dataflash(formats | {battery: (f"Q{kind}", "TimeUS,Curr")}, rows))
    compass = read(path, SENSORS["magnetometer"].COLUMNS)
    assert_allclose(values(compass, "magnetic_field_x", "magnetic_field_z", "load"), [[20e-6, 40e-6, 15]], rtol=1e-6)
    assert read(path, SENSORS["pitot"].COLUMNS).columns["indicated_airspeed"].tolist() == [12]


def test_nmea_across_midnight(tmp_path):
    place, rows = "2337.04676,S,13352.48272,E", []
    for clock, day, quality, separation in (("235958.50", 31, 0, 9), ("235959.50", 31, 1, 12), ("000000.50", 1, 4, "")):
        status, date = "AV"[not quality], f"{day:02}{12 if day > 1 else 1:02}{24 + (day == 1)}"
        rows += [sentence(f"GNRMC,{clock},{status},{place},3.888,120.0,{date},,,A"), sentence("GPGSV,1,1,00")]
        rows += [sentence(f"GNGGA,{clock},{place},{quality},09,1.0,600.5,M,{separation},M,,")]
    path = written(tmp_path, [*rows, rows[-1].replace(b"000000.5", b"000001.5")])
    assert_fixes(table := read(path, GNSS), [86399.5, 86400.5], [612.5, 600.5 + GEOID], [-1, 3**0.5])
    assert "1 sentences are torn or fail their checksum" in told(table)[0]
    assert_allclose(read(path, GNSS, "2025-01-01T00:00:00Z").time, [-0.5, 0.5])


def test_ubx_across_the_end_of_a_week(tmp_path):
    rows = []
    for itow, second, fix in ((604_798_000, 40, 2), (604_799_000, 41, 3), (0, 42, 3)):
        rows += [
            nav_pvt(itow, (2024, 12, 28, 23, 59, second, -250_000), *PLACE, 616, (1, -2, 3), fix),
            sentence("GPTXT"),
        ]
    path = written(tmp_path, rows)
    assert_fixes(read(path, GNSS), [604_799, 604_800], 616, [1, -2, 3])
    assert_allclose(read(path, GNSS, "2024-12-28T23:59:40Z").time, [0.99975, 1.99975])


@pytest.mark.parametrize(("datum", "above"), [("ellipsoidal", 0), ("geodetic", GEOID)])
@pytest.mark.parametrize("stamp", ["2025/07/08 00:00:1{}.500", "2374 17281{}.500"])
def test_rtklib(tmp_path, stamp, datum, above):
    head = f"% program : RTKPOST\n% (lat/lon/height=WGS84/{datum},Q=1:fix,2:float)\n"
    head += "%  GPST  latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m) vn(m/s) ve(m/s) vu(m/s)\n"
    rows = [f"{stamp.format(k)} {PLACE[0]} {PLACE[1]} 600.5 1 9 0.01 0.02 0.03 1 2 3\n".encode() for k in (0, 1)]
    assert_fixes(
        table := read(path := written(tmp_path, rows, head.encode()), GNSS), [10.5, 11.5], 600.5 + above, [1, 2, -3]
    )
    assert (table.columns["sigma_down"].tolist(), told(table)) == ([0.03] * 2, [])
    assert_allclose(read(path, GNSS, "2025-07-08T00:00:00Z").time, [-7.5, -6.5])


def test_rtklib_heights_with_no_datum_take_a_geoid_height(tmp_path):
    rows = [f"2374 1728{k}0.5 {PLACE[0]} {PLACE[1]} 600.5\n".encode() for k in (1, 2)]
    path = written(tmp_path, rows, b"%  GPST  latitude(deg) longitude(deg) height(m)\n")
    assert "taken as the ellipsoid" in told(read(path, GNSS))[0]
    table = read(path, GNSS, geoid_height="egm96")
    assert (table.columns["height"][0], told(table)) == (pytest.approx(600.5 + GEOID, abs=0.1), [])


def altos(folder, force, gyros="gyro_roll,gyro_pitch,gyro_yaw,mag_x,mag_y,mag_z,tilt,"):
    head = "#version,serial,flight,time,acceleration,pressure,altitude,accel_x,accel_y,accel_z,"
    head += f"{gyros}locked,latitude,longitude,altitude\n"
    states = [(0.0, 0, 1), (0.1, 1, 600), (0.1, 1, 600), (0.2, 1, 600), (0.3, 1, 601)]
    rows = [
        f"6,1,1,{time},20,90000,988,{force},0.5,{force},1,2,3,0,0,0,5,{locked},{PLACE[0]},{PLACE[1]},{height}\n".encode()
        for time, locked, height in states
    ]
    return written(folder, rows, head.encode())


@pytest.mark.parametrize("keys", [{}, {"gyros": ""}], ids=["whole header", "header without the gyros"])
def test_altos(tmp_path, keys):
    fixes, imu = (read(altos(tmp_path, 30, **keys), wanted) for wanted in (GNSS, IMU))
    assert_allclose([fixes.time, fixes.columns["height"] - GEOID], [[0.1, 0.3], [600, 601]], atol=0.05)
    assert_allclose(values(imu, "specific_force_x", "specific_force_z"), [[30, -30]] * 4)
    assert_allclose(np.degrees(values(imu, "angular_rate_y", "angular_rate_z")), [[2, -3]] * 4)
    with pytest.raises(InputError, match="Its imu is dead"):
        read(altos(tmp_path, 0, **keys), IMU)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_altos_as_a_spreadsheet_saves_it(tmp_path, encoding):
    before = read(path := altos(tmp_path, 30), GNSS)
    rows = (";".join(f'"{cell}"' for cell in line.split(",")) for line in path.read_text().upper().splitlines())
    path.write_text("Our flight\r" + "\r".join(rows).replace(".", ",").replace("-", "\u2212"), encoding)
    assert_array_equal(*(values(table, "latitude", "height") for table in (before, read(path, GNSS))))


def test_a_loggers_table_whose_columns_are_mapped_is_still_read_as_text(tmp_path):
    columns = {"time": {"from": "time", "unit": "s"}, "height": {"from": 7, "unit": "m"}}
    assert set(read(altos(tmp_path, 30), {"height": "m"}, columns=columns).columns["height"]) == {988}
    with pytest.raises(InputError, match="Did you mean 'pressure'"):
        read(altos(tmp_path, 30), BARO, columns={"time": columns["time"], "pressure": "presure"})


@pytest.mark.parametrize("name", ["acme", "cats"])
def test_a_plug_in_for_the_same_logger_is_still_the_one_that_reads(tmp_path, name):
    source = (
        "from trajrecon.models import LogReader\nclass Theirs(LogReader):\n"
        "    def recognises(self, head): return head.startswith(b'3.0')\n"
        "    def read(self, stream): return {'time [s]': [7, 8], 'pressure [Pa]': [1, 2]}\n"
    )
    path = written(tmp_path, cats_records([(ms, 32, 90000, 0) for ms in range(9)]), b"3.0.2\0")
    with installed(tmp_path / "site", "acme", source, {"trajrecon.readers": {name: "Theirs"}}, READERS):
        assert read(path, BARO).time.tolist() == [7, 8]


def _pressures(kind, random):
    """The opening of a log, and a record for each of some random values; and those values, as they are read."""
    time, counts = 1000 + 100 * np.arange(200), random.integers(50_000, 101_000, 200)
    rows = list(zip(time.tolist(), counts.tolist(), strict=True))
    if kind == "cats":
        return b"3.1.0\0", cats_records([(ms, 32, own, 2000) for ms, own in rows]), time / 1000, counts
    if kind == "ubx":
        records = [nav_pvt(ms, (2024, 1, 1, 0, 0, 0, 0), *PLACE, own, (0, 0, 0)) for ms, own in rows]
        return b"", records, time / 1000, counts
    if kind == "ulog":
        fields = np.array([(1000 * ms, own) for ms, own in rows], [("timestamp", "<u8"), ("baro_pressure_pa", "<f4")])
        return ulog_bytes({("vehicle_air_data", 0): fields}), [], time / 1000, counts
    records = dataflash({"BARO": ("Qf", "TimeUS,Press")}, [("BARO", 1000 * ms, own) for ms, own in rows])
    return b"".join(records[:2]), records[2:], time / 1000, counts


@pytest.mark.parametrize("kind", ["cats", "ardupilot", "ubx"])
def test_a_binary_log_that_is_cut_or_has_rubbish_in_it_gives_its_whole_records(tmp_path, kind):
    for seed in range(12):
        opening, records, time, counts = _pressures(kind, random := np.random.default_rng(seed))
        at, end = random.integers(10, 100), random.integers(120, 199)
        records[at] = random.bytes(random.integers(1, 300))
        records[end:] = [records[end][: random.integers(7, len(records[end]))]]
        table = read(written(tmp_path, records, opening), GNSS if kind == "ubx" else BARO)
        kept = np.searchsorted(time, table.time - 1e-9)
        assert_array_equal(table.time, time[kept])
        assert_allclose(table.columns["height" if kind == "ubx" else "pressure"], counts[kept])
        assert set(range(end)) - set(kept) <= {at - 1, at}
        assert {own.code for own in table.findings} == {"file_damaged"}


@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 30))])
def test_a_ulog_that_is_cut_gives_its_whole_records_and_says_so(tmp_path, seed):
    random = np.random.default_rng(seed)
    rows = np.zeros(200, [("timestamp", "<u8"), ("baro_pressure_pa", "<f4")])
    rows["timestamp"], rows["baro_pressure_pa"] = 1e5 * np.arange(1, 201), random.integers(50_000, 101_000, 200)
    path, size = write_ulog(tmp_path / "log", {("vehicle_air_data", 0): rows}), 5 + rows.itemsize
    lost = random.integers(1, 150)
    path.write_bytes(path.read_bytes()[: random.integers(1, size) - lost * size])
    assert_array_equal((table := read(path, BARO)).columns["pressure"], rows["baro_pressure_pa"][:-lost])
    assert {own.code for own in table.findings} == {"file_damaged"}


@pytest.mark.parametrize("kind", ["cats", "ardupilot", "ubx", "ulog"])
@pytest.mark.parametrize("seed", [0, *map(slow, range(1, 60))])
def test_a_binary_log_with_bytes_changed_anywhere_is_read_or_refused_by_name(tmp_path, kind, seed):
    opening, records, time, counts = _pressures(kind, random := np.random.default_rng(seed))
    content = np.frombuffer(opening + b"".join(records), np.uint8).copy()
    content[random.integers(len(content), size=5)] = random.integers(256, size=5)
    path = written(tmp_path, [content.tobytes()])
    try:
        table = read(path, GNSS if kind == "ubx" else BARO)
    except InputError as error:
        assert str(path) in str(error)
    else:
        rows = zip(table.time.round(6), table.columns["height" if kind == "ubx" else "pressure"].round(), strict=True)
        # Only UBX has a checksum, so a changed value may pass.
        assert len(set(rows) - set(zip(time, counts, strict=True))) <= 5 * (kind != "ubx")
        assert len(table.time) >= len(time) - 5 or "file_damaged" in {own.code for own in table.findings}


def test_a_log_is_parsed_once_until_it_changes(tmp_path, monkeypatch):
    parse, calls = CatsReader.list_arrays, []
    monkeypatch.setattr(CatsReader, "list_arrays", lambda *given: calls.append(parse(*given)))
    for pressure in (90000, 90000, 90001):
        path = written(tmp_path, cats_records([(ms, 32, pressure, 0) for ms in range(9)]), b"3.0.2\0")
        assert read(path, BARO).columns["pressure"][0] == pressure
    assert len(calls) == 2


@pytest.mark.slow
def test_real_logs_against_what_their_readmes_and_another_reader_give():
    copter = read(shared("logs/vehicles/arducopter/log171.bin"), GNSS)
    row = np.searchsorted(copter.time, 154.282)  # this row as pymavlink reads it
    assert_allclose(np.degrees(values(copter, "latitude", "longitude")[row]), [-35.3620347, 149.1657944], rtol=1e-12)
    assert copter.time[0] == pytest.approx(45, abs=0.2)
    for name, liftoff in (("aesir/main_1", 1103.52), ("asat/main", 1048.51)):
        imu = read(shared(f"logs/rockets/{name}.cfl"), IMU)
        assert imu.time[np.argmax(-imu.columns["specific_force_y"] > 2 * G)] == pytest.approx(liftoff, abs=0.02)
    for name in ("telemetrum", "telemega"):
        heights = read(shared(f"logs/rockets/prometheus/{name}.csv"), GNSS).columns["height"]
        assert (heights[0], heights.max()) == (pytest.approx(1368, abs=3), pytest.approx(5500, abs=3))
    with pytest.raises(InputError, match="Its imu is dead"):
        read(shared("logs/rockets/prometheus/telemega.csv"), IMU)


def test_a_sample_that_altos_writes_twice_is_put_between_its_neighbours(tmp_path):
    header = "#version,serial,flight,time,accel_x,accel_y,accel_z,gyro_roll,gyro_pitch,gyro_yaw"
    forces = [10, 20, 20, 40, 50, 50, 50, 50]
    (tmp_path / "log.csv").write_text(
        "\n".join([header, *(f"6,1,1,{n},{f},0,0,0,0,0" for n, f in enumerate(forces))]) + "\n"
    )
    assert_allclose(read(tmp_path / "log.csv", IMU).columns["specific_force_x"], [10, 20, 30, 40, 50, 50, 50, 50])
