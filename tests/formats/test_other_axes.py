"""Columns along axes other than ours are neither mistaken for ours nor dropped in silence."""

import re

import pytest
import yaml

from tests.support.formats import told
from trajrecon.core.table import DataSource
from trajrecon.formats.tables import read_table
from trajrecon.sensors.gnss import Gnss


def read(tmp_path, header, rows=None, **block):
    rows = rows or [f"{time}" + ",0.5" * (header.count(",") + 1) for time in range(2)]
    (path := tmp_path / "a.csv").write_text("\n".join([f"time [s],{header}", *rows, ""]))
    return read_table(DataSource.model_validate({"file": str(path), **block}), Gnss.COLUMNS)


@pytest.mark.parametrize(
    ("header", "ours", "value"),
    [
        ("velocity_north [m/s],velocity_east [m/s],velocity_up [m/s]", "velocity_down", -0.5),
        ("velocity_north [m/s],VelU_fpm", "velocity_down", -0.00254),
        ("Vel Up [FT/S]", "velocity_down", -0.1524),
        ("velocity_west [m/s]", "velocity_east", -0.5),
        ("velocity_south [m/s]", "velocity_north", -0.5),
        ("correlation_north_up", "correlation_north_down", -0.5),
    ],
)
def test_the_mapping_advised_for_an_opposite_axis_turns_its_sign(tmp_path, header, ours, value):
    (note,) = told(read(tmp_path, header))
    table = read(tmp_path, header, columns=yaml.safe_load(re.findall("`(.*?)`", note)[-1]))
    assert (table.columns[ours][0], table.findings) == (pytest.approx(value), ())


@pytest.mark.parametrize(
    ("header", "advised"),
    [
        ("sigma_velocity_up [m/s]", ["sigma_velocity_down"]),
        ("velocity_down [m/s],velocity_up [m/s]", []),
        ("velocity_u [m/s]", []),
        ("velocity [m/s]", []),
        ("velocity_nroth [m/s]", ["velocity_north"]),
        ("velocty_z [m/s]", ["velocity_z"]),
    ],
)
def test_no_other_axis_is_advised_for_its_spelling(tmp_path, header, advised):
    assert re.findall(r"(?:it is|sign to) '(\w+)'", " ".join(told(read(tmp_path, header)))) == advised


@pytest.mark.parametrize(
    ("header", "rows", "said"),
    [
        ("velocity_north [m/s],velocity_east [m/s],velocity_z [m/s]", None, "2 times, no use is made of velocity_z."),
        ("height [m],x [m],y [m]", None, "no use is made of x and y."),
        ("sigma_north [m],sigma_z [m]", None, "no use is made of sigma_z."),
        ("height [m],z [m]", ["0,1,", "0,,2", "1,,2"], "at 1 times"),
        ("height [m],z [m]", ["0,1,", "1,,2"], ""),
        ("height [m],velocity_z [m/s]", None, ""),
        ("height [m],x [m],y [m],z [m]", None, ""),
    ],
)
def test_body_fixed_columns_that_go_unused_are_warned_of(tmp_path, header, rows, said):
    notes = "".join(note for note in told(read(tmp_path, header, rows)) if "no use" in note)
    assert said in notes and bool(said) == bool(notes)
