"""Mapping, filtering and ordering, and the files that are refused."""

import math

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.formats import told
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats.tables import read_table

WANTED = {"latitude": "rad", "height": "m", "range": "m", "merit": "1"}
HEADER = "time [s],height [m],range [m]\n"
BY_NUMBER = {"time": {"from": 1, "unit": "s"}, "height": {"from": 2, "unit": "m"}}


@pytest.fixture
def read(tmp_path):
    def read(text, **data):
        path = tmp_path / "data.csv"
        path.write_text(text, encoding="utf-8")
        return read_table(DataSource.model_validate({"file": str(path), **data}), WANTED)

    return read


def test_columns_arrive_in_si_units_with_their_lines(read):
    table = read("time [ms],latitude [deg],state,height [ft],merit\n500,90,up,10,2\n\n1500,-45,down,,3\n")
    assert list(table.columns) == ["latitude", "height", "merit"]
    assert_allclose(table.time, [0.5, 1.5])
    assert_allclose(table.columns["latitude"], [math.pi / 2, -math.pi / 4])
    assert_allclose(table.columns["height"], [3.048, math.nan])
    assert_array_equal(table.columns["merit"], [2, 3])
    assert_array_equal(table.lines, [2, 4])
    assert table.findings == ()


def test_mapping_by_name_and_number_and_one_column_feeding_two(read):
    columns = {
        "time": {"from": "t", "unit": "s"},
        "height": {"from": "ALT", "unit": "km"},
        "range": {"from": 4, "unit": "m"},
        "merit": "T",
    }
    table = read(",T,t,alt\n0,20,1,2\n", columns=columns)
    assert table.time.tolist() == [1]
    assert {name: values[0] for name, values in table.columns.items()} == {
        "height": 2000,
        "range": 2,
        "merit": 20,
    }


@pytest.mark.parametrize(("header", "noted"), [("alt [ft]", 0), ("alt (FT)", 0), ("alt (MSL)", 2)])
def test_a_mapped_unit_that_does_not_contradict_the_header(read, header, noted):
    table = read(f"time [s],{header}\n0,10\n", columns={"height": {"from": "alt", "unit": "ft"}})
    assert table.columns["height"][0] == pytest.approx(3.048)
    assert len(told(table)) == noted


@pytest.mark.parametrize("top", ["", "t,h,x\n", "#t,h\n", "Log 7\n\nt,h,x\ns,m,m\n", "t,t,t,t\n"])
def test_columns_by_number_need_no_sound_header(read, top):
    table = read(top + "1,2,3\n4,5,6\n", columns=BY_NUMBER)
    assert table.time.tolist() == [1, 4]
    assert table.columns["height"].tolist() == [2, 5]


def test_a_header_that_does_not_fit_supplies_no_columns(read):
    table = read("t,range [m]\n1,2,3\n", columns=BY_NUMBER)
    assert list(table.columns) == ["height"]
    assert "2 names for 3 columns" in told(table)[0]


@pytest.mark.parametrize("name", ["hieght [m]", "height_m", "lat [deg]"])
def test_a_near_miss_is_noted(read, name):
    (note,) = told(read(f"time [s],range [m],{name},voltage\n0,1,2,3\n"))
    assert name in note


def test_a_column_without_values_is_noted(read):
    assert "no range" in told(read(HEADER + "0,1,\n"))[0]


MIXED = "time [s],id,lock,height [m]\n0,A,1,10\n0,B,1.0,20\n1, A ,0,11\n2,C,1,30\n"


@pytest.mark.parametrize(
    ("where", "heights"),
    [
        ({"id": "A"}, [10, 11]),
        ({2: ["B", "C"]}, [20, 30]),
        ({"2": "B"}, [20]),
        ({"ID": ["B", "C"], "lock": 1}, [20, 30]),
        ({"height": 11.0}, [11]),
    ],
)
def test_where(read, where, heights):
    assert read(MIXED, where=where).columns["height"].tolist() == heights


def test_where_ignores_faults_in_other_rows_and_notes_near_matches(read):
    table = read("time [s],id,height [m]\n0,A,1\n,B,off\n2,a,3\n", where={"id": ["A", "Z"]})
    assert table.time.tolist() == [0]
    assert "no row has 'Z'" in told(table)[0]
    assert "'a' are left out" in told(table)[1]


def test_where_with_a_word_that_yaml_made_a_boolean(read):
    assert read("time [s],lock\n0,off\n1,ON\n", where={"lock": True}).time.tolist() == [1]


def test_rows_are_sorted_merged_and_freed_of_repeats(read):
    table = read(HEADER + "2,5,6\n1,3,\n2,5,6\n1,,4\n0,1,\n")
    assert_array_equal(table.time, [0, 1, 2])
    assert_array_equal(table.columns["height"], [1, 3, 5])
    assert_array_equal(table.columns["range"], [math.nan, 4, 6])
    assert_array_equal(table.lines, [6, 3, 2])
    assert [note.split()[-1] for note in told(table)] == ["time", "dropped", "merged"]
    assert [finding.code for finding in table.findings] == ["rows_out_of_order", "repeated_times", "repeated_times"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (HEADER, "no rows of data"),
        ("1,2\n3,4\n", "no header"),
        ("tme [s],height [m]\n1,2\n", "no column 'time'. Did you mean 'tme'"),
        ("time [s],height\n1,2\n", "column 2.*height has no unit"),
        ("time [s],height [s]\n1,2\n", "wrong kind of unit"),
        ("time [s],height [Q]\n1,2\n", "is not a known unit"),
        ("time [s],height [m],Height [ft]\n1,2,3\n", "column 2.* or column 3"),
        (HEADER + "0,1,2,3\n", "line 2: the header has 3 names, but this row has 4"),
        (HEADER + "0,1\n1,2\n", "line 2: the header has 3 names, but this row has 2"),
        (HEADER + "0,1,2\n1,1,234,2\n2,1,2\n", "line 3: expected 3 cells, but found 4"),
        (HEADER + "0,1,2\n1,2\n2,1,2\n", "line 3: expected 3 cells, but found 2"),
        (HEADER + "0,1,2,\n1,2,\n2,1,2,\n", "line 3: expected 4 cells, but found 3"),
        (HEADER + "0,1,2\n1,2O,2\n", r"line 3, column 2 \('height \[m\]'\): '2O' is not a number"),
        (HEADER + "0.5,1,1_0\n", "line 2, column 3"),
        (HEADER + "0,1,-inf\n", "line 2, column 3.*infinite"),
        (HEADER + "0,1,1e999\n", "too large"),
        (HEADER + ",1,2\n1,1,2\n", "line 2, column 1.*time is missing"),
        (HEADER + "0,1,2\n#N/A,1,2\n", "line 3.*time is missing"),
        (HEADER + "0,1,2\n#REF!,1,2\n", "line 3.*not a number"),
        (HEADER + '0,1,2\n1,"1,2\n2,1,2\n', "line 3: a quotation mark is not closed"),
        (HEADER + '0,"1,234",2\n', "line 2, column 2.*ambiguous"),
        (HEADER + '0.5,"1,234",2\n', "line 2, column 2.*ambiguous"),
        (HEADER + '0,"1,234.5",2\n', "digits grouped"),
        ("time [s];height [m]\n0,5;1.234\n", "another decimal mark"),
        ("time,height [m]\n2021-10-15T16:12:50,1\n", "Add `epoch`"),
        (HEADER + "0,1,2\n16:12:50,1,2\n", "line 3.*in one form"),
        (HEADER + "0,1,2\n1,1,2\n0,1,3\n", "lines 2 and 4: the time 0 s has two different values of range"),
        (HEADER + "0,1,2\ntime [s],height [ft],range [m]\n1,1,2\n", "line 3: this is a second header"),
        ("0,1,2\n" + HEADER + "1,1,2\n", "line 1.*above the header"),
    ],
)
def test_refused_files(read, text, message):
    with pytest.raises(InputError, match=rf"data\.csv.*{message}") as caught:
        read(text)
    assert caught.value.key == ("file",)


@pytest.mark.parametrize("first", ["0.O,1,2", "0,x,2", ",1,2", "1,2"])
def test_a_faulty_first_row_is_not_taken_for_a_header(read, first):
    with pytest.raises(InputError, match="line 1"):
        read(first + "\n1,2,3\n2,3,4\n", columns=BY_NUMBER)


@pytest.mark.parametrize(
    ("data", "key", "message"),
    [
        ({"columns": {"hieght": 4}}, ("columns", "hieght"), "Did you mean 'height'"),
        ({"columns": {"merit": "lokc"}}, ("columns", "merit"), "Did you mean 'lock'"),
        ({"columns": {"merit": 5}}, ("columns", "merit"), "from 1 to 4"),
        ({"columns": {"range": 3}}, ("columns", "range"), "has no unit"),
        ({"columns": {"time": "t"}}, ("columns", "time"), "no column 't'"),
        ({"columns": {"time": 9}}, ("columns", "time"), "column 9"),
        ({"columns": {"height": {"from": 4, "unit": "ft"}}}, ("columns", "height"), "gives the unit 'm'"),
        ({"columns": {"time": {"from": 1, "unit": "ms"}}}, ("columns", "time"), "gives the unit 's'"),
        ({"where": {"id": "D"}}, ("where", "id"), "no row has 'D'. The values are: 'A', 'B', 'C'"),
        ({"where": {"name": "A"}}, ("where", "name"), "no column 'name'"),
        ({"where": {0: "A"}}, ("where", 0), "from 1 to 4"),
        ({"where": {"id": []}}, ("where", "id"), "expected a value"),
        ({"where": {"id": "C", "lock": 0}}, ("where",), "no row matches all"),
        ({"file": "absent.csv"}, ("file",), "does not exist"),
    ],
)
def test_refused_mappings_carry_their_key(read, data, key, message):
    with pytest.raises(InputError, match=message) as caught:
        read(MIXED, **data)
    assert caught.value.key == key


def test_a_unit_in_capitals_is_refused_where_its_case_matters(read):
    assert read("TIME [MS],RANGE [KM]\n2,3\n").time.tolist() == [0.002]
    with pytest.raises(InputError, match="could be 'Ms' or 'ms'"):
        read("Time [Ms],Range [Km]\n2,3\n")
    with pytest.raises(InputError, match="ambiguous"):
        read("TIME [S],RANGE [NM]\n2,3\n")


def test_where_takes_accents_in_either_form_and_notes_stray_punctuation(read):
    table = read("time [s],site\n1,Gen\u00e8ve\n2,Gene\u0300ve\n3,Geneve.\n", where={"site": "Gen\u00e8ve"})
    assert table.time.tolist() == [1, 2]
    assert "rows with 'Geneve.' are left out" in told(table)[0]
