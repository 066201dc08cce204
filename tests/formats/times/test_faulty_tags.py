"""Counters that wrap, fractions without their zeros, and stated steps of a clock."""

import gzip

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.runs import said
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats.tables import read_table
from trajrecon.world.time_scales import Epoch


def read(tmp_path, cells, time=None, **keys):
    """The height of each row is its number."""
    (path := tmp_path / "a.csv").write_text("t;height [m]\n" + "".join(f"{c};{i}\n" for i, c in enumerate(cells)))
    columns = {"time": {"from": "t", **(time or {"unit": "s"})}}
    source = DataSource.model_validate({"file": str(path), "columns": columns, **keys})
    return read_table(source, {"height": "m"}, Epoch.parse("2024-02-01T12:00:00Z"))


@pytest.mark.parametrize("is_signed", [False, True])
@pytest.mark.parametrize(("bits", "step"), [(16, 10_000), (16, 40_000), (16, 20), (24, 10_000), (31, 5000), (32, 2500)])
def test_a_counter_is_counted_on_past_its_wraps(tmp_path, bits, step, is_signed):
    jitter = np.random.default_rng(bits).integers(0, step // 20, 200)
    count, least = 2**bits - 2000 + step * np.arange(200) + jitter, -(2 ** (bits - 1)) * is_signed
    table = read(tmp_path, count % 2**bits + least, {"unit": "us"})
    assert_allclose(table.time, (count + least) * 1e-6, rtol=0, atol=1e-9)
    (message,) = said(table)
    assert f"2^{bits} counts" in message


def test_a_count_of_microseconds_may_be_printed_as_seconds_and_lose_rows_as_it_wraps(tmp_path):
    count = 2**32 + 10_000 * np.r_[-50:-5, 80:120]
    assert_allclose(read(tmp_path, [f"{c % 2**32 / 1e6:.6f}" for c in count]).time, count / 1e6, rtol=0, atol=1e-9)


def test_a_restart_is_not_taken_for_a_wrap(tmp_path):
    table = read(tmp_path, np.r_[40_000:60_000:100, 0:5000:100], {"unit": "ms"})
    assert [finding.code for finding in table.findings] == ["rows_out_of_order"]


@pytest.mark.parametrize(("width", "step", "first"), [(3, 10, 0), (3, 1, 0), (3, 200, 15), (6, 12_500, 618_062)])
@pytest.mark.parametrize(("form", "time"), [("{}.{}", None), ("{},{}", None), ("12:00:{:02}.{}Z", {"scale": "UTC"})])
def test_fractions_get_their_zeros_back(tmp_path, width, step, first, form, time):
    count = np.arange(first, 5 * 10**width, step)
    table = read(tmp_path, [form.format(*divmod(own, 10**width)) for own in count.tolist()], time)
    assert_allclose(table.time, count / 10**width, rtol=0, atol=1e-9)
    assert (table.columns["height"] == np.arange(len(count))).all()
    assert f"padded to {width} digits" in said(table)[0]


def test_a_packed_file_is_read_again_for_its_fractions(tmp_path):
    rows = "".join(f"{i // 100}.{i % 100 * 10},{i}\n" for i in range(500))
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(f"# log\ntime [s],height [m]\n{rows}".encode("utf-16")))
    assert_allclose(read_table(DataSource(file=str(path)), {"height": "m"}).time, np.arange(500) / 100)


def test_fractions_that_lack_only_trailing_zeros_stay(tmp_path):
    time = np.round(np.arange(300) + np.random.default_rng(0).uniform(0.3, 0.6, 300), 3)
    table = read(tmp_path, time)
    assert (table.time == time).all() and not table.findings


def test_lost_zeros_are_named_where_the_digits_are_gone(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["time [s]"] = [float(f"{i // 100}.{i % 100 * 10}") for i in range(500)]
        file["height [m]"] = np.arange(500.0)
    with pytest.raises(InputError, match=r"row 11.*lost their leading zeros"):
        read_table(DataSource(file=str(path)), {"height": "m"})


@pytest.mark.parametrize("sizes", [(7.0,), (0.3,), (-0.3,), (-4.0,), (-12.5, 30.0), (2.0, -6.0)])
def test_stated_steps_are_taken_out(tmp_path, sizes):
    true, tags = np.arange(30.0), (9.0, 20.4)[: len(sizes)]
    steps = list(zip(tags, sizes, strict=True))
    cells = true + sum(by * (true > at) for at, by in steps)
    table = read(tmp_path, cells, clock_steps=[{"at": f"{at} s", "by": f"{by} s"} for at, by in steps])
    assert_allclose(table.time, true)
    assert (table.columns["height"] == true).all() and not table.findings


def test_a_step_beyond_the_last_row_is_refused(tmp_path):
    with pytest.raises(InputError, match="has no row after 40 s") as error:
        read(tmp_path, range(30), clock_steps=[{"at": "40 s", "by": "1 s"}])
    assert error.value.key == ("clock_steps", 0, "at")
