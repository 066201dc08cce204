"""Habits of real files that could pass unseen, or be refused for an obscure reason."""

import json

import h5py
import numpy as np
import pytest

from tests.support.formats import told
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.drafting.suggestion import suggest_data
from trajrecon.formats.tables import read_table
from trajrecon.mission.document import load_document
from trajrecon.results.compared import read_trajectory
from trajrecon.world.time_scales import Epoch

WANTED = {"height": "m", "velocity_north": "m/s"}


def read(tmp_path, text, epoch=None):
    (tmp_path / "a.csv").write_text(text)
    return read_table(DataSource(file=str(tmp_path / "a.csv")), WANTED, epoch and Epoch.parse(epoch))


def test_a_column_under_its_common_name_is_not_ignored_in_silence(tmp_path):
    first, second = told(read(tmp_path, "time [s],altitude [m],vel_n [m/s],volts\n0,1,2,3\n1,1,2,3\n"))
    assert "if it is 'height'" in first and "if it is 'velocity_north'" in second


@pytest.mark.parametrize(
    ("times", "is_restart"),
    [(np.r_[20:40, 0.5:15], True), (np.r_[0:20, 21, 20, 22:40], False), (np.r_[0:30, 5:30], False)],
)
def test_a_clock_that_restarts_is_told_from_rows_out_of_order(tmp_path, times, is_restart):
    notes = told(read(tmp_path, "time [s],height [m]\n" + "".join(f"{time},{time}\n" for time in times)))
    assert ("From line 22 it runs on from 0.5 s, after 39 s" in notes[0]) == ("restarted" in notes[0]) == is_restart


@pytest.mark.parametrize(("epoch", "first"), [("2016-12-31T23:59:00Z", 59.5), ("2017-01-01T00:00:00Z", -1.5)])
def test_range_time_takes_its_year_from_the_epoch(tmp_path, epoch, first):
    text = "time [UTC],height [m]\n366:23:59:59.5,1\n366:23:59:60.5,2\n001:00:00:00.5,3\n"
    assert read(tmp_path, text, epoch).time == pytest.approx(first + np.arange(3))


def test_a_missions_decimal_comma_is_named_and_a_pasted_minus_is_read(tmp_path):
    (path := tmp_path / "a.yaml").write_text("site: {longitude: \N{MINUS SIGN}93.2 deg}", encoding="utf-8")
    assert load_document(path).data == {"site": {"longitude": "-93.2 deg"}}
    path.write_text("name: a\nsite: {height: 313,3 m, sigma: 1 m}")
    with pytest.raises(InputError, match="line 2: write '313,3 m' with a decimal point"):
        load_document(path)


def test_a_name_escaped_as_json_does_can_be_printed(tmp_path):
    (path := tmp_path / "a.yaml").write_text(json.dumps({"name": "Up \N{ROCKET}"}))
    assert load_document(path).data == {"name": "Up \N{ROCKET}"}


def test_compare_says_where_an_ephemeris_gets_its_epoch(tmp_path):
    (path := tmp_path / "a.oem").write_text("CCSDS_OEM_VERS = 2.0\n")
    with pytest.raises(InputError, match="--against"):
        read_trajectory(path, None, None)


@pytest.mark.parametrize(("kind", "start", "said"), [("f4", 4e5, "0.031 s"), ("f4", 0, ""), ("f8", 4e5, "")])
def test_times_rounded_by_single_precision_earn_a_note(tmp_path, kind, start, said):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["time [s]"], file["height [m]"] = (start + 0.1 * np.arange(9)).astype(kind), np.ones(9, kind)
    notes = "".join(told(read_table(DataSource(file=str(tmp_path / "a.h5")), WANTED, None)))
    assert said in notes and bool(said) == bool(notes)


def test_a_sounding_in_our_own_headers_is_offered_as_one(tmp_path):
    (path := tmp_path / "a.csv").write_text("# balloon\nheight [m],pressure [hPa],temperature [degC]\n0,1013,15\n")
    said = "\n".join(suggest_data(path))
    assert "soundings: [{file:" in said and "gnss" not in said


@pytest.mark.parametrize(
    ("cell", "keys"),
    [
        ("2025-03-14T23:58:30.{:02}Z", {}),
        ("2025-03-14T18:58:30.{:02}Z", {"offset": "5 h"}),
        ("1741996710.{:02}", {"format": "unix", "unit": "s"}),
        ("1741996710{:02}0000", {"format": "unix", "unit": "us"}),
        ("86310.{:02}", {"format": "time_of_day", "unit": "s", "scale": "UTC"}),
    ],
)
def test_calendar_times_leave_no_rounding_noise(tmp_path, cell, keys):
    (path := tmp_path / "a.csv").write_text("t,height [m]\n" + "".join(f"{cell.format(i)},1\n" for i in range(100)))
    source = DataSource.model_validate({"file": str(path), "columns": {"time": {"from": "t", **keys}}})
    time = read_table(source, WANTED, Epoch.parse("2025-03-14T23:58:30Z")).time
    assert list(map(repr, time.tolist())) == [repr(i / 100) for i in range(100)]


def test_rounding_keeps_the_digits_that_were_written(tmp_path):
    epoch = Epoch.parse("2025-03-14T23:58:30Z")
    assert epoch.seconds("2025-03-15T00:00:00.000000001Z") == 90.000000001
    (path := tmp_path / "a.csv").write_text("t,height [m]\n1741996710.0000005,1\n")
    source = DataSource.model_validate(
        {"file": str(path), "columns": {"time": {"from": "t", "format": "unix", "unit": "s"}}}
    )
    assert read_table(source, WANTED, epoch).time[0] == pytest.approx(5e-7, abs=1.2e-7)
