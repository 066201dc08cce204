"""Spreadsheets and Parquet files, wherever a table is read."""

import datetime
import gzip
import sys
import zipfile
from decimal import Decimal

import numpy as np
import pytest
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.formats import read, rows_of, told, write_workbook
from tests.support.runs import command
from trajrecon.core.errors import InputError
from trajrecon.formats.soundings.sounding import read_sounding

WANTED = {"latitude": "rad", "longitude": "rad", "height": "m"}
FIXES = {"time [s]": [0, 0.5, 1], "latitude [deg]": [33.5] * 3, "N/S": ["S"] * 3, "height [ft]": [10, 20.125, 30]}
AIR = {"height [m]": [0, 1000], "pressure [hPa]": [1010, 900], "temperature [K]": [290, 283]}
MIDNIGHT = datetime.datetime(2024, 2, 1)


def write_parquet(path, columns):
    import pyarrow.parquet

    pyarrow.parquet.write_table(pyarrow.table(columns), path)
    return path


def write_sheet(path, columns):
    return write_workbook(path, {"notes": [["Flight 7"]], "log": rows_of(columns)})


@pytest.mark.parametrize("write", [write_sheet, write_parquet])
def test_fixes_soundings_and_drafts_by_content(tmp_path, write):
    path = write(tmp_path / "fixes.dat", FIXES)
    (packed := tmp_path / "packed").write_bytes(gzip.compress(path.read_bytes()))
    draft = yaml.safe_load(command("check", path).stdout.split("---")[0])["data"]
    for table in (read(path, WANTED), read(packed, WANTED), read(draft.pop("file"), WANTED, **draft)):
        assert_array_equal(table.time, [0, 0.5, 1])
        assert_allclose(table.columns["height"], 0.3048 * np.array(FIXES["height [ft]"]))
        assert_allclose(np.degrees(table.columns["latitude"]), -33.5)
    assert_allclose(read_sounding(write(tmp_path / "air.dat", AIR)).pressure, [101e3, 90e3])


def test_a_title_a_margin_and_a_row_of_units(tmp_path):
    rows = [
        ["Flight 7, time of launch 13:45"],
        [],
        [None, "time", "height"],
        [None, "ms", "km"],
        [None, 500, 2],
        [],
        [None, 600, "3"],
    ]
    table = read(write_workbook(tmp_path / "a.xlsx", {"log": rows}), WANTED)
    assert_allclose([table.time, table.columns["height"], table.lines], [[0.5, 0.6], [2e3, 3e3], [5, 7]])
    assert "line 1, above the table, is skipped" in told(table)[0]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("time [UTC]", lambda lapse: MIDNIGHT + lapse),
        ("time [UTC]", lambda lapse: (MIDNIGHT + lapse).time()),
        ("time [s]", lambda lapse: lapse),
    ],
)
def test_cells_of_dates_times_and_durations(tmp_path, header, cell):
    seconds = [0, 0.125, 1, 61.001]
    rows = [[header, "height [m]"], *([cell(datetime.timedelta(seconds=each)), 5] for each in seconds)]
    table = read(write_workbook(tmp_path / "a.xlsx", {"log": rows}), WANTED, "2024-02-01T00:00:00Z")
    assert_allclose(table.time, seconds, atol=1e-9)


def test_of_two_sheets_that_fit_one_must_be_named(tmp_path):
    other = FIXES | {"height [ft]": [1, "lost", 3]}
    path = write_workbook(tmp_path / "a.xlsx", {"main": rows_of(FIXES), "spare": rows_of(other)})
    with pytest.raises(InputError, match=r"several sheets.*'main', 'spare'.*`sheet: main`"):
        read(path, WANTED)
    assert read(path, WANTED, sheet="main").columns["height"][0] == pytest.approx(3.048)
    with pytest.raises(InputError, match="sheet 'spare', line 3, column 4"):
        read(path, WANTED, sheet="spare")
    with pytest.raises(InputError, match="Did you mean 'main'"):
        read(path, WANTED, sheet="mian")
    with pytest.raises(InputError, match="is for a workbook"):
        read(write_parquet(tmp_path / "a.parquet", FIXES), WANTED, sheet="main")


def test_damaged_files_and_archives_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "logs.zip", "w") as archive:
        archive.writestr("a.csv", "time [s]")
    with pytest.raises(InputError, match=r"zip archive.*Unpack it"):
        read(tmp_path / "logs.zip", WANTED)
    for write in (write_sheet, write_parquet):
        path = write(tmp_path / "cut", FIXES)
        path.write_bytes(path.read_bytes()[:-200])
        with pytest.raises(InputError, match="damaged"):
            read(path, WANTED)


def test_a_stray_cell_far_out_is_refused_before_the_sheet_is_loaded(tmp_path):
    from openpyxl import Workbook

    book = Workbook()
    book.active["A1"], book.active["XFD4000"] = "time [s]", 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"reaches XFD4000.*stray cell"):
        read(tmp_path / "a.xlsx", WANTED)


def test_the_types_of_parquet(tmp_path):
    zone = datetime.timezone(datetime.timedelta(hours=2))
    columns = {
        "time": [datetime.datetime(2024, 2, 1, 2, 0, 1, 250 * n, zone) for n in range(3)],
        "lapse": [datetime.timedelta(milliseconds=n) for n in range(3)],
        "height [m]": [1, None, 3],
        "gps": [{"lat": Decimal("47.25"), "id": name} for name in "aba"],
    }
    path, latitude = write_parquet(tmp_path / "a", columns), {"latitude": {"from": "gps.lat", "unit": "deg"}}
    table = read(path, WANTED, "2024-02-01T00:00:00Z", columns=latitude)
    assert_allclose([table.time, table.columns["height"]], [[1, 1.00025, 1.0005], [1, np.nan, 3]])
    assert_allclose(np.degrees(table.columns["latitude"]), 47.25)
    assert_allclose(read(path, WANTED, columns={"time": "lapse"}, where={"gps.id": "a"}).time, [0, 0.002])


def test_parquet_without_its_library(tmp_path, monkeypatch):
    path = write_parquet(tmp_path / "a", FIXES)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"needs pyarrow.*trajrecon\[parquet\]"):
        read(path, WANTED)
