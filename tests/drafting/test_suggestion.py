"""`check` on a bare file of data. What it suggests must read the file."""

import numpy as np
import pytest
import scipy.io
import yaml
from numpy.testing import assert_allclose

from tests.support.formats import read, tdm_text, write_ulog
from tests.support.runs import command
from trajrecon.core.table import DataSource
from trajrecon.formats.tables import read_table
from trajrecon.mission.registry import SENSORS
from trajrecon.world.time_scales import Epoch


def suggested(path):
    outcome = command("check", path)
    assert outcome.exit_code == 0, outcome.stderr
    return [document["data"] for document in yaml.safe_load_all(outcome.stdout)], outcome.stdout


def test_our_headers_need_only_the_file(tmp_path):
    (path := tmp_path / "a: b.csv").write_text("time [s],range [m],azimuth [deg]\n1,2,3\n2,3,4\n")
    blocks, text = suggested(path)
    assert blocks == [{"file": str(path)}]
    assert "type radar" in text
    assert "reads 2 rows, from 1 to 2 s" in text


def test_other_headers_are_mapped_but_units_are_not_guessed(tmp_path):
    rows = "".join(f"{time};{name};1;2;3;4\n" for time in range(3) for name in "AB")
    (path := tmp_path / "a.csv").write_text("Flight 7\ntime_ms;id;Ax (g);Ay (g);Az;P\n" + rows)
    columns = {"time": {"from": "time_ms", "unit": "ms"}, "specific_force_z": {"from": "Az", "unit": "UNIT"}}
    columns |= {"specific_force_x": {"from": "Ax"}, "specific_force_y": {"from": "Ay"}}
    barometer = {"time": columns["time"], "pressure": {"from": "P", "unit": "UNIT"}}
    blocks = [{"file": str(path), "columns": own, "where": {"id": "A"}} for own in (columns, barometer)]
    assert suggested(path)[0] == blocks


def test_a_header_that_does_not_fit(tmp_path):
    (path := tmp_path / "a.csv").write_text("time,lat,lon\n1,2,3,4\n2,3,4,5\n")
    blocks, text = suggested(path)
    assert "3 names for 4 columns" in text
    assert blocks[0]["columns"]["time"]["from"] == "COLUMN"


def test_matlab(tmp_path):
    scipy.io.savemat(path := tmp_path / "a.mat", {"log": {"t_s": np.arange(5), "gyro": np.ones((5, 3))}})
    columns = suggested(path)[0][0]["columns"]
    assert (columns["time"], columns["angular_rate_y"]["from"]) == ({"from": "log.t_s", "unit": "s"}, "log.gyro.2")


def test_a_px4_log_is_read_by_what_is_suggested(tmp_path):
    imu = [("timestamp", "<u8"), ("gyro_rad", "<f4", 3), ("accelerometer_m_s2", "<f4", 3)]
    gps = [("timestamp", "<u8"), *((name, "<i4") for name in ("lat", "alt", "alt_ellipsoid")), ("fix_type", "u1")]
    topics = {
        ("sensor_combined", 0): np.array([(t, [1, 2, 3], [4, 5, 6]) for t in (5000, 10000)], imu),
        ("vehicle_gps_position", 0): np.array([(1, 0, 0, 0, 0), (10**6, 45 * 10**7, 488000, 535000, 3)], gps),
    }
    path = write_ulog(tmp_path / "a.ulg", topics)
    assert suggested(path)[0] == [{"file": str(path)}] * 2
    rates, fixes = (read(path, SENSORS[kind].COLUMNS) for kind in ("strapdown_imu", "gnss"))
    assert_allclose([rates.time, rates.columns["specific_force_y"]], [[0.005, 0.01], [5, 5]])
    assert_allclose([fixes.time, fixes.columns["latitude"], fixes.columns["height"]], [[1], [np.pi / 4], [535]])


def test_a_block_for_each_station_of_a_tdm(tmp_path):
    link, rows = {"TIME_SYSTEM": "UTC", "PATH": "1,2,1"}, [(key, "2024-001T00:00:01", 5) for key in ("RANGE", "RCS")]
    (path := tmp_path / "a.tdm").write_text(tdm_text([(link | {"PARTICIPANT_1": n}, rows) for n in ("A", "12")]))
    blocks, text = suggested(path)
    assert [block["where"] for block in blocks] == [{"station": "A"}, {"station": "12"}]
    assert text.count("skipped RCS (1)") == 2


@pytest.mark.parametrize(
    ("text", "message"), [("", "is empty"), ("format: 1\nvehicle: {}\n", "Did you mean 'vehicles'")]
)
def test_what_is_no_table_is_refused(tmp_path, text, message):
    (path := tmp_path / "flight.txt").write_text(text)
    outcome = command("check", path)
    assert (outcome.exit_code, message in outcome.stderr) == (2, True)


@pytest.mark.parametrize("days", [("073", "074"), ("365", "001"), ("366", "001")])
def test_range_time_is_read(tmp_path, days):
    (path := tmp_path / "a.csv").write_text("IRIG [UTC],RNG_YD\n{}:23:59:59.5,1\n{}:00:00:00.5,2\n".format(*days))
    text = " ".join(suggested(path)[1].replace("#", "").split())
    assert "reads 2 rows, from 86399.5 to 86400.5 s after the start of the first day" in text


def test_a_mil_is_matched_but_its_size_is_not_guessed(tmp_path):
    (path := tmp_path / "a.txt").write_text(
        "IRIG RNG_YD AZ_MIL elevation[mil]\n073:23:58:30.000 7307.79 4323.7 389.4\n"
    )
    (block,), text = suggested(path)
    assert block["columns"] == {
        "time": {"from": "IRIG", "scale": "SCALE"},
        "range": {"from": "RNG_YD", "unit": "yd"},
        "azimuth": {"from": "AZ_MIL", "unit": "UNIT"},
        "elevation": {"from": "elevation", "unit": "UNIT"},
    }
    assert "A mil has several sizes" in text


def test_units_at_the_ends_of_names_read_the_file(tmp_path):
    header = "UnixMicros,VelN_kt,VelU_fpm,GyrX_dps,GyrY_dps,GyrZ_dps,AccX_ftps2,AccY_ftps2,AccZ_ftps2"
    (path := tmp_path / "a.csv").write_text(f"{header}\n1741996708000000{',1' * 8}\n1741996708010000{',1' * 8}\n")
    blocks, text = suggested(path)
    assert text.count("from 86308 to 86308.01 s after 2025-03-14T00:00:00Z") == 2
    assert "Still to be mapped" not in text
    imu, gnss = (
        read_table(DataSource.model_validate(block), SENSORS[kind].COLUMNS, Epoch.parse("2025-03-14T23:58:28Z")).columns
        for kind, block in zip(("strapdown_imu", "gnss"), blocks, strict=True)
    )
    found = [imu["specific_force_x"], imu["angular_rate_z"], gnss["velocity_north"], gnss["velocity_down"]]
    assert_allclose(np.array(found)[:, 0], [0.3048, np.pi / 180, 1852 / 3600, -0.00508])


def test_half_an_imu_is_not_offered_as_whole(tmp_path):
    (path := tmp_path / "a.csv").write_text("t_s,gx_dps,gy_dps,gz_dps,k1,k2,k3\n0,1,2,3,4,5,6\n1,1,2,3,4,5,6\n")
    assert "Still to be mapped: specific_force_x, specific_force_y, specific_force_z." in suggested(path)[1]
