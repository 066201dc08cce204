"""MATLAB, HDF5, ULog and gzip files, and the keys that every kind of table shares."""

import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.formats import read, told, write_matlab_73, write_ulog
from tests.support.runs import shared
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats.order import in_time_order
from trajrecon.formats.tables import read_table

WANTED = {"height": "m", "range": "m", "latitude": "rad"}
TIME = np.arange(6.0)
MATRIX = np.column_stack([TIME, 10 + TIME, 20 + TIME])
NESTED = {"log": {"gps": {"t": TIME, "fix": MATRIX, "id": np.array([1, 2] * 3)}, "imu": {"t": TIME / 2, "h": TIME}}}
STAMPS = [f"2024-02-01T00:00:0{second}Z" for second in range(6)]
CSV = "time [s],height [m]\n" + "".join(f"{time},{10 + time}\n" for time in TIME)


def write_hdf5(path, variables):
    def put(group, items):
        for name, value in items.items():
            put(group.create_group(name), value) if isinstance(value, dict) else group.create_dataset(name, data=value)

    with h5py.File(path, "w") as file:
        put(file, variables)
    return path


def write_matlab(path, variables):
    cells = {name: np.array(v, dtype=object) if isinstance(v, list) else v for name, v in variables.items()}
    scipy.io.savemat(path, cells, appendmat=False, do_compression=True)
    return path


@pytest.fixture(params=[write_matlab, write_matlab_73, write_hdf5])
def save(request, tmp_path):
    return lambda variables: request.param(tmp_path / "data.bin", variables)


def mapping(time, height):
    return {"time": {"from": time, "unit": "s"}, "height": {"from": height, "unit": "m"}}


@pytest.mark.parametrize(
    ("time", "height"), [("log.gps.t", "log.gps.fix.2"), ("/log/gps/t", "fix(:,2)"), ("t", "gps.fix.2"), (1, 2)]
)
def test_nested_names_and_matrix_columns(save, time, height):
    table = read(save(NESTED), WANTED, columns=mapping(time, height), where={"id": 2})
    assert_array_equal([table.time, table.columns["height"], table.lines], [[1, 3, 5], [11, 13, 15], [2, 4, 6]])


def test_a_matrix_whose_rows_run_across(save):
    table = read(save({"t": TIME, "fix": MATRIX.T}), WANTED, columns=mapping("t", "fix.3"))
    assert_array_equal(table.columns["height"], 20 + TIME)


def test_times_as_text_and_as_gps_weeks(save):
    path = save({"utc": STAMPS, "h": TIME, "week": np.full(6, 2299.0), "tow": 4 * 86400 + 18 + TIME})
    for time in ("utc", {"from": "tow", "unit": "s", "week_from": "week"}):
        table = read(path, WANTED, "2024-02-01T00:00:00Z", columns=mapping("", "h") | {"time": time})
        assert_array_equal(table.time, TIME)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (mapping("gps.t", "imu.h"), "has its own time, 'log.imu.t'"),
        (mapping("gps.t", "short"), "has 4 rows, but the time"),
        (mapping("gps.t", "fix"), "several columns. Pick one, as in 'log.gps.fix.1'"),
        (mapping("gps.t", "cube"), "an array of . by 3 by ."),
        (mapping("gps.t", "log.gps.fx.2"), "Did you mean 'log.gps.fix.2'"),
        (mapping("gps.t", "words"), "holds text"),
        (mapping("gps.t", "wild"), "row 3: 'wild' is infinite"),
        (mapping("holed", "fix.2"), "row 3: the time, 'holed', is missing"),
        ({"time": {"from": "t", "unit": "s"}}, "could be 'log.gps.t' or 'log.imu.t'"),
        ({"time": "gps.t"}, "no unit.*from: 'log.gps.t', unit: s"),
        ({}, "no column 'time'.*Name the time"),
    ],
)
def test_refusals(save, columns, message):
    odd = {"short": TIME[:4], "cube": np.ones((2, 3, 4)), "words": STAMPS}
    odd |= {"wild": np.where(TIME == 2, np.inf, 1), "holed": np.where(TIME == 2, np.nan, TIME)}
    with pytest.raises(InputError, match=message):
        read(save(NESTED | odd), WANTED, columns=columns)


def test_a_file_cut_short_is_refused_and_a_packed_one_is_read(save):
    whole = (path := save(NESTED)).read_bytes()
    path.write_bytes(gzip.compress(whole))
    assert_array_equal(read(path, WANTED, columns=mapping(1, 2)).columns["height"], 10 + TIME)
    path.write_bytes(whole[:-40])
    with pytest.raises(InputError, match="damaged or cut short"):
        read(path, WANTED, columns=mapping(1, 2))


def test_a_matlab_struct_array(tmp_path):
    rows = np.array([(time, 10 + time if time else np.empty(0)) for time in TIME], [("t", "O"), ("h", "O")])
    table = read(write_matlab(tmp_path / "a.mat", {"fixes": rows}), WANTED, columns=mapping("t", "h"))
    assert_array_equal(table.columns["height"], [np.nan, *(10 + TIME[1:])])


@pytest.mark.parametrize("name", ["testhdf5_7.4_GLNX86.mat", "testdouble_7.4_GLNX86.mat", "testdouble_6.1_SOL2.mat"])
def test_files_that_matlab_itself_saved(name):
    if not (path := Path(scipy.io.__file__).parent / "matlab/tests/data" / name).exists():
        pytest.skip("SciPy is installed without its samples")
    assert_allclose(
        read(path, {}, columns={"time": {"from": "testdouble", "unit": "s"}}).time, np.arange(9) * np.pi / 4
    )


def test_hdf5_with_our_names_needs_no_mapping(tmp_path):
    path = write_hdf5(tmp_path / "a.h5", {"imu": {"time [s]": TIME / 2}, "gps": {"Time": TIME, "range": TIME[:2]}})
    with h5py.File(path, "r+") as file:
        file["gps/Time"].attrs["units"] = "ms"
        file["gps/height"] = np.array([-999, 1, 2, 3, 4, 5], "i2")
        file["gps/height"].attrs.update(unit="km", _FillValue=-999, scale_factor=0.5, add_offset=1)
    table = read(path, WANTED)
    assert_allclose([table.time, table.columns["height"]], [TIME / 1e3, [np.nan, 1500, 2000, 2500, 3000, 3500]])
    assert "'gps.range' is ignored: it has 2 rows" in told(table)[0]


def test_hdf5_records_and_data_kept_elsewhere(tmp_path):
    rows = np.array([(t, [0, t, 0], name) for t in TIME for name in "AB"], [("t", "f8"), ("v", "f4", 3), ("id", "S1")])
    path = write_hdf5(tmp_path / "a.h5", {"rows": rows})
    assert_array_equal(read(path, WANTED, columns=mapping("t", "v.2"), where={"id": "B"}).columns["height"], TIME)
    with h5py.File(path, "r+") as file:
        file.create_dataset("far", (12,), "f8", external=[(str(tmp_path / "other.bin"), 0, 96)])
    with pytest.raises(InputError, match="kept in another file"):
        read(path, WANTED, columns=mapping("t", "far"))


@pytest.fixture
def ulog(tmp_path):
    kind = [("timestamp", "<u8"), ("lat", "<i4"), ("place", "<f4", 3)]
    fixes = [np.array([(1e6 * t + k, 473977420 + k, [0, t + k, 0]) for t in TIME], kind) for k in (0, 1)]
    return write_ulog(tmp_path / "a.ulg", {("sensor_gps", k): rows for k, rows in enumerate(fixes)})


def test_ulog_topics_instances_and_scaled_units(ulog):
    columns = {"latitude": {"from": "lat", "unit": "1e-7 deg"}, "height": {"from": "place[1]", "unit": "-1 m"}}
    table = read(ulog, WANTED, columns={"time": "sensor_gps_1.timestamp", **columns})
    assert_allclose([table.time, table.columns["height"]], [TIME + 1e-6, -TIME - 1], rtol=1e-14)
    assert_allclose(np.degrees(table.columns["latitude"]), 47.3977421, rtol=1e-14)
    with pytest.raises(InputError, match="has its own time"):
        read(ulog, WANTED, columns={"time": "sensor_gps.timestamp", "latitude": "sensor_gps_1.lat"})


def test_ulog_damage_and_dropouts(ulog):
    dropout, junk = b"\x02\x00O" + (1500).to_bytes(2, "little"), b"\x02\x00D\x63\x00"
    ulog.write_bytes(ulog.read_bytes() + dropout + junk)
    table = read(ulog, {}, columns={"time": "sensor_gps.timestamp"})
    assert [finding.code for finding in table.findings] == ["file_damaged"] * 2
    assert "part of the log is damaged" in told(table)[0]
    assert "dropouts, 1.5 s in all" in told(table)[1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_gzip(tmp_path, encoding):
    (path := tmp_path / "a.csv.gz").write_bytes(packed := gzip.compress(CSV.encode(encoding)))
    assert_array_equal(read(path, WANTED).columns["height"], 10 + TIME)
    for damaged in (packed[:-10], packed[:-8] + bytes(8)):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="gzip file that is damaged or cut short"):
            read(path, WANTED)


def test_heights_above_sea_level(tmp_path):
    (path := tmp_path / "a.csv").write_text(CSV.replace("height", "alt_msl"))
    assert "state `geoid_height`" in told(read(path, WANTED, columns={"height": "alt_msl"}))[0]
    table = read(path, WANTED, columns={"height": "alt_msl"}, geoid_height="-100 ft")
    assert_allclose(table.columns["height"], 10 + TIME - 30.48)
    assert not told(table)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"geoid_height": "30 m"}, "no height is read"),
        ({"two_way": "half"}, "is for a CCSDS TDM"),
        ({"columns": {"time": {"unit": "-1 s"}}}, "factor that time cannot take"),
        ({"columns": {"range": {"from": 2, "unit": "0.1 m"}}}, "header gives the unit 'm'"),
    ],
)
def test_keys_that_do_not_fit_the_file(tmp_path, data, message):
    (path := tmp_path / "a.csv").write_text(CSV.replace("height", "range"))
    with pytest.raises(InputError, match=message):
        read(path, WANTED, **data)


def test_repeated_times_are_kept_on_request(tmp_path):
    (path := tmp_path / "a.csv").write_text("time [s],height [m]\n2,7\n1,9\n1,8\n2,7\n")
    table = read_table(DataSource(file=str(path)), WANTED, ordered=False)
    assert_array_equal([table.time, table.columns["height"], table.lines], [[2, 1, 1, 2], [7, 9, 8, 7], [2, 3, 4, 5]])
    with pytest.raises(InputError, match="lines 3 and 4"):
        in_time_order(table)


def test_thor_from_its_matlab_file_is_its_csv():
    columns = mapping("flight_data.time", "navalt") | {"latitude": {"from": "navlat", "unit": "rad"}}
    original = read(shared("cases/thor/flight75.mat"), WANTED, columns=columns)
    cut = read(shared("cases/thor/onboard.csv"), WANTED)
    rows = np.searchsorted(original.time, cut.time - 1e-3)
    assert_allclose(original.time[rows], cut.time, atol=6e-4)
    assert_allclose(original.columns["height"][rows], cut.columns["height"], atol=6e-4)
    assert_allclose(original.columns["latitude"][rows], cut.columns["latitude"], rtol=0, atol=1e-10)


def test_a_real_header_with_too_few_names():
    path = shared("cases/piccard/telemega.csv")
    with pytest.raises(InputError, match="75 names, but this row has 82 cells"):
        read(path, WANTED, columns={"height": {"from": "height", "unit": "m"}})
    source = DataSource.model_validate({"file": str(path), "columns": mapping(5, 37)})
    table = read_table(source, WANTED, ordered=False)
    assert (table.time[0], table.columns["height"][0], (np.diff(table.time) == 0).sum()) == (-0.3, 155, 253)
