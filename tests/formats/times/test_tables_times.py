"""Calendar and absolute times in tables."""

import random
import subprocess
import sys
from datetime import datetime, timedelta

import pytest
from numpy.testing import assert_allclose
from pydantic import ValidationError

from tests.support.formats import told
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats.tables import read_table
from trajrecon.world.time_scales import Epoch

# Unix time 1483228800 and second 18 of GPS week 1930 are both 2017-01-01T00:00:00Z, just after a leap second.
EPOCH = "2016-12-31T23:59:50Z"
UTC = {"scale": "UTC"}
OF_DAY = {"format": "time_of_day", "unit": "s", **UTC}
OF_WEEK = {"format": "time_of_week", "unit": "s"}
UNIX = {"format": "unix", "unit": "s"}


@pytest.fixture
def read(tmp_path):
    def read(text, time=None, epoch=EPOCH, columns=None, **data):
        path = tmp_path / "data.csv"
        path.write_text(text, encoding="utf-8")
        columns = ({"time": time} if time else {}) | (columns or {})
        source = DataSource.model_validate({"file": str(path), "columns": columns, **data})
        return read_table(source, {"height": "m"}, epoch and Epoch.parse(epoch))

    return read


def table(header, *times):
    return f"{header},height [m]\n" + "".join(f"{time},{row}\n" for row, time in enumerate(times))


@pytest.mark.parametrize(
    ("header", "time", "before", "after"),
    [
        ("utc", {"from": "utc", **UTC}, "2016-12-31T23:59:30.5", "2017-01-01T00:00:01"),
        ("time [UTC]", None, "2016-366 23:59:30.5", "2017-001 00:00:01"),
        ("time (yyyy-mm-dd hh:mm:ss UTC)", None, "2016-12-31 23:59:30.5", "2017-01-01 00:00:01"),
        ("time", None, "2016-12-31T23:59:30.5Z", "2016-12-31T19:00:01-05:00"),
        ("time", {"scale": "tai"}, "2017-01-01T00:00:06.5", "2017-01-01T00:00:38"),
        ("time [GPST]", None, "31 Dec 2016 23:59:47.5", "1 Jan 2017 00:00:19"),
        ("time", UTC, "23:59:30.5", "00:00:01"),
        ("time", {"first_date": "2016-12-31"}, "18:59:30.5-05:00", "19:00:01-05:00"),
        ("day,time", {"date_from": "day", **UTC}, "2016-12-31,23:59:30.5", "2017-01-01,00:00:01"),
        ("day,time", {"date_from": 1, **OF_DAY}, "20161231,86370.5", "20170101,1"),
        ("time", OF_DAY, "86370.5", "1"),
        ("time", OF_DAY, "86370.5", "86402"),
        ("time", UNIX, "1483228770.5", "1483228801"),
        ("time [us]", {"format": "unix"}, "1483228770500000", "1483228801000000"),
        ("time [s]", {"format": "gps"}, "1167263987.5", "1167264019"),
        ("week,time [ms]", {"week_from": "week"}, "1929,604787500", "1930,19000"),
        ("week,time [s]", {"week_from": "week"}, "905,604787.5", "906.0,19"),
        ("time", OF_WEEK, "604787.5", "19"),
        ("time", {"first_date": "2016-12-31", **OF_WEEK}, "604787.5", "19"),
        ("time [ms]", {"offset": "-20 s"}, "500", "32000"),
    ],
)
def test_forms_across_a_leap_second_and_the_end_of_a_week(read, header, time, before, after):
    assert_allclose(read(table(header, before, after), time).time, [-19.5, 12], atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    ("times", "time"), [(("2016-12-31T23:59:60.5Z",), None), (("23:59:60.5",), UTC), (("86400.5",), OF_DAY)]
)
def test_a_row_inside_the_leap_second(read, times, time):
    assert read(table("time", *times), time).time.tolist() == [10.5]


def test_the_week_number_rolls_over(read):
    text = table("week,time [s]", "1023,604799", "0,1")
    for epoch in ("1999-08-22 GPS", "2019-04-07 GPS"):
        assert read(text, {"week_from": "week"}, epoch).time.tolist() == [-1, 1]


def test_local_times_of_day_are_dated_after_their_offset(read):
    assert read(table("time", "09:00:05"), {"offset": "-13 h", **UTC}, "2024-02-01T20:00").time.tolist() == [5]


def test_a_point_in_the_times_does_not_hide_one_in_the_numbers(read):
    rows = "".join(f"2017-01-01T00:00:{10 + s}.25;{s}\n" for s in range(40))
    assert len(read("time [UTC];height [m]\n" + rows).time) == 40
    with pytest.raises(InputError, match="another decimal mark"):
        read("time [UTC];height [m]\n" + rows.replace(";1\n", ";1,5\n").replace(";30\n", ";1.234\n"))


def test_unix_microseconds_stay_exact(read):
    found = read(table("time [us]", 1634314370000001), {"format": "unix"}, "2021-10-15T16:12:50")
    assert found.time[0] == pytest.approx(1e-6, abs=1e-10)


@pytest.mark.parametrize(
    ("epoch", "times", "hours", "date"),
    [
        ("2024-02-01", ("16:00:00", "23:00:00", "01:00:00"), [16, 23, 25], "2024-02-01"),
        ("2024-02-01", ("23:00:00", "23:30:00"), [23, 23.5], "2024-02-01"),
        ("2024-02-01T00:30", ("23:30:00", "00:30:00"), [-1, 0], "2024-01-31"),
        ("2024-02-01T23:30", ("00:30:00", "14:30:00"), [1, 15], "2024-02-02"),
        ("2024-02-01T23:00", ("23:30:00", "00:00:00", "23:45:00", "00:30:00"), [0.5, 0.75, 1, 1.5], "2024-02-01"),
    ],
)
def test_the_date_comes_from_the_epoch(read, epoch, times, hours, date):
    found = read(table("time [UTC]", *times), epoch=epoch)
    assert_allclose(found.time / 3600, hours)
    assert f"first row is on {date}" in told(found)[0]


@pytest.mark.parametrize(
    ("text", "time", "note"),
    [
        (table("time [s]", 1483228801), None, "need `format: unix`"),
        (table("time [s]", 1167264019), None, "need `format: gps`"),
        (table("time", 1167264019), UNIX, "days of the epoch"),
        (table("time", 1483228799, 1483228800), UNIX, "leap second of 2016-12-31"),
        (table("t_utc", "2017-01-01T00:00"), {"from": 1, "scale": "GPS"}, "name suggests UTC"),
    ],
)
def test_likely_mistakes_are_noted(read, text, time, note):
    (found,) = told(read(text, time))
    assert note in found


@pytest.mark.parametrize(
    ("text", "time", "message"),
    [
        (table("time", "2017-01-01T00:00:00"), None, "line 2.*scale is not stated"),
        (table("time", "2017-01-01T00:00:00Z", "2017-01-01T00:00:01"), None, "line 3.*scale is not stated"),
        (table("time", 5), {"format": "time_of_day", "unit": "s"}, "scale is not stated"),
        (table("time [GPS]", "2017-01-01T00:00:00"), UTC, "header gives the scale GPS"),
        (table("time [GPS]", 1483228801), UNIX, "header gives the scale GPS"),
        (table("time [UTC+2]", "2017-01-01T00:00:00"), None, "not a known time scale"),
        (table("time (local)", "2017-01-01T00:00:00"), UTC, "not a known time scale"),
        (table("time (MST)", "2017-01-01T00:00:00"), UTC, "not a known time scale"),
        (table("time [TDT]", "2017-01-01T00:00:00"), UTC, "not a known time scale"),
        (table("time [GPS]", "2017-01-01T00:00:00Z"), None, "line 2.*marked as UTC"),
        (table("time", "01/02/2024 10:00:00"), UTC, "line 2.*ambiguous"),
        (table("time"), UTC, "no rows of data"),
        (table("time", "", "2017-01-01T00:00"), UTC, "line 2.*time is missing"),
        (table("time", "yesterday"), UTC, "line 2.*known form"),
        (table("time", "2017-01-01"), UTC, "no time of day"),
        (table("time", "12:50"), UTC, "hours and minutes, or minutes and seconds"),
        (table("time", "2017-01-01T00:00", "00:00:01"), UTC, "line 3.*one form"),
        (table("time", "2017-01-01T00:00", "5"), UTC, "line 3.*known form"),
        (table("time", "2017-01-01T00:00", ""), UTC, "line 3.*time is missing"),
        (table("time", "2017-01-01T23:59:60"), UTC, "line 2.*no leap second"),
        (table("time", "2017-01-01T00:00"), UNIX, "takes no `unit`"),
        (table("time", "2017-01-01T00:00"), {"first_date": "2017-01-01", **UTC}, "have dates"),
        (table("time [s]", 5), {"scale": "GPS"}, "what they count from"),
        (table("time [UTC]", 5), None, "what they count from"),
        (table("time", 1483228801000), UNIX, "outside the years"),
        (table("time", 1483228799.5, 1483228799.9, 1483228799.1), UNIX, "line 4.*Unix time repeats"),
        (table("time", 1483228799, 1483228800, 1483228800), UNIX, "line 4.*Unix time repeats"),
        (table("time", 161250), OF_DAY, "not a time of day"),
        (table("time", 345600000), OF_WEEK, "not a time of week"),
        (table("time", "23:00:00", "15:00:00"), UTC, "line 3.*day cannot be told"),
        (table("time", "08:00:00"), UTC, "line 2.*first_date: 2016-12-31"),
        (table("week,time [s]", "1930,1", ",2"), {"week_from": "week"}, "line 3, column 1.*not a GPS week"),
        (table("day,time", "1/2/2017,00:00:01"), {"date_from": "day", **UTC}, "line 2, column 1.*ambiguous"),
    ],
)
def test_refused_times(read, text, time, message):
    with pytest.raises(InputError, match=message):
        read(text, time)


def test_an_epoch_at_midnight_does_not_date_rows_that_cross_midnight(read):
    text = table("time [UTC]", "23:59:00", "00:01:00")
    with pytest.raises(InputError, match="first_date"):
        read(text, epoch="2024-02-01")
    assert read(text, {"first_date": "2024-01-31"}, "2024-02-01").time.tolist() == [-60, 60]


@pytest.mark.parametrize(("cell", "time"), [("2017-01-01T00:00Z", None), (1483228801, UNIX)])
def test_absolute_times_need_an_epoch(read, cell, time):
    with pytest.raises(InputError, match="Add `epoch`"):
        read(table("time", cell), time, None)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"height": {"from": 2, "offset": "1 m"}}, "time column only"),
        ({"height": {"from": 2, "scale": 0.1}}, "time column only"),
        ({"time": {"scale": "UT1"}}, "unknown scale"),
        ({"time": {"format": "unx"}}, "Did you mean 'unix'"),
        ({"time": {"format": "unix", "scale": "GPS"}}, "are in UTC"),
        ({"time": {"format": "unix", "week_from": 2}}, "does not go with"),
        ({"time": {"date_from": 1, "first_date": "2017-01-01"}}, "Keep one"),
        ({"time": {"offset": 5}}, "no unit"),
    ],
)
def test_refused_keys(columns, message):
    with pytest.raises(ValidationError, match=message):
        DataSource.model_validate({"file": "data.csv", "columns": columns})


def test_a_date_and_a_time_in_aligned_columns(read):
    text = "%  GPST    height(m)\n2017/01/01 00:00:19.000  1.5\n2017/01/01 00:00:20.000  2.5\n"
    found = read(text, {"from": 2, "date_from": 1, "scale": "GPS"}, columns={"height": {"from": 3, "unit": "m"}})
    assert found.time.tolist() == [12, 13]


def test_the_scale_in_a_row_of_units(read):
    assert read("time,height\nUTC,m\n,\n2017-01-01T00:00:01,1\n").time.tolist() == [12]


def test_a_last_time_cut_short_is_dropped(read):
    found = read("height [m],time [UTC]\n" + "".join(f"1,2017-01-01T00:00:{10 + s}.25\n" for s in range(30))[:-2])
    assert len(found.time) == 29
    assert "cut short" in told(found)[0]


@pytest.mark.parametrize("seed", range(24))
def test_random_tables(read, seed):
    rng = random.Random(seed)
    zero = datetime(2020, 12, 31, 23, 50)
    form = rng.choice(["%Y-%m-%dT%H:%M:%S.%f", "%Y-%j %H:%M:%S.%f", "%Y%m%dT%H%M%S.%fZ", "%H:%M:%S.%f"])
    delimiter, quote, where = rng.choice([",", ";", "\t", " | "]), rng.choice(["", "", '"']), rng.random() < 0.5
    mark = rng.choice(".,") if delimiter != "," else "."
    lines, kept = [delimiter.join(["site", "t", "height [m]"])], []
    for row in range(1500):
        seconds, site = row + rng.randrange(10**6) / 1e6, rng.choice("AB")
        cells = [site, quote + (zero + timedelta(seconds=seconds)).strftime(form) + quote, f"{row}.5"]
        lines.append(delimiter.join(cells).replace(".", mark))
        if site == "A" or not where:
            kept.append((seconds, row + 0.5, len(lines)))
        if rng.random() < 0.001:
            lines.append(rng.choice(["", "# pause", lines[0], delimiter * 2]))
    time = {"from": rng.choice(["t", 2]), **UTC}
    found = read("\n".join(lines) + "\n", time, zero.isoformat(), where={"site": "A"} if where else {})
    assert_allclose(list(zip(found.time, found.columns["height"], found.lines, strict=True)), kept, atol=1e-9, rtol=0)


def test_plain_times_do_not_import_erfa(tmp_path):
    (tmp_path / "data.csv").write_text(table("time [s]", 0, 1))
    script = (
        "import sys; from trajrecon.formats.tables import DataSource, read_table;"
        "read_table(DataSource(file=sys.argv[1]), {'height': 'm'}); sys.exit('erfa' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, str(tmp_path / "data.csv")], check=True)
