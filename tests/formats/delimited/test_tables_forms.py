"""Tables as people save them, the two reading paths, and writing."""

import math
import random
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.formats import told
from trajrecon.core.errors import InputError
from trajrecon.core.table import DataSource
from trajrecon.formats import tables
from trajrecon.formats.delimited.rows import RowReader
from trajrecon.formats.delimited.writer import format_table

WANTED = {"velocity_north": "m/s", "height": "m"}
BY_NUMBER = {
    "time": {"from": 1, "unit": "s"},
    "velocity_north": {"from": 2, "unit": "m/s"},
    "height": {"from": 3, "unit": "m"},
}
TIME = np.arange(60) / 4
HEADER = "time [s],velocity_north [m/s],height [m]\n"
ROWS = "".join(f"{time:.3f},{-time / 2:.3f},{time + 100:.3f}\n" for time in TIME)
CLEAN = HEADER + ROWS


def read(folder, text, encoding="utf-8", **data):
    path = folder / "data.csv"
    path.write_bytes(text.encode(encoding))
    return tables.read_table(DataSource.model_validate({"file": str(path), **data}), WANTED)


def in_the_middle(lines):
    return CLEAN.replace("\n10.000,", f"\n{lines}10.000,")


FORMS = {
    "clean": CLEAN,
    "byte-order mark": "\ufeff" + CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "bars": CLEAN.replace(",", " | "),
    "single spaces": CLEAN.replace(",", " "),
    "aligned": re.sub(r"([^,\n]+),?", lambda cell: cell[1].rjust(24), CLEAN),
    "aligned words": CLEAN.replace(",", "   ").replace("velocity_north", "Velocity North"),
    "padded": CLEAN.replace(",", " ,  "),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", "  ").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN).replace(".", ","),
    "Fortran exponents": HEADER + re.sub(r"\d(?=[,\n])", r"\g<0>D+00", ROWS),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "header spelling": " TIME(s) ,Velocity North (m/s),Height[ m ]\n" + ROWS,
    "header in capitals": HEADER.upper() + ROWS,
    "commented header": "# Flight 7\n# " + CLEAN,
    "units row": "time,velocity_north,height\n[s],m/s,(m)\n" + ROWS,
    "title": "Time and height, flight 7\nRate,4\n\n" + CLEAN,
    "documented": "# time [s], velocity_north [m/s], height [m]\n" + HEADER + "# time is GPS time\n" + ROWS,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "comments and empty rows": in_the_middle('# 1,2,3\n\n  \n,,\n% a\n// b\n"# c, d",,\n'),
    "joined files": in_the_middle("\ufeff" + HEADER),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters on rows": HEADER + ROWS.replace("\n", ",,\n"),
    "trailing delimiters on some rows": CLEAN.replace("500\n", "500,\n"),
    "text column": HEADER.replace("\n", ",remark\n") + ROWS.replace("\n", ',"a, ""b"" #1"\n'),
    "no final line feed": CLEAN[:-1],
    "padding": CLEAN + "\x00" * 100,
    "DOS end mark": CLEAN + "\x1a",
}


@pytest.mark.parametrize("columns", [{}, BY_NUMBER], ids=["by name", "by number"])
@pytest.mark.parametrize("form", FORMS)
def test_saved_forms_give_the_same_values(tmp_path, form, columns):
    table = read(tmp_path, FORMS[form], columns=columns)
    assert_array_equal(table.time, TIME)
    assert_array_equal(table.columns["velocity_north"], -TIME / 2)
    assert_array_equal(table.columns["height"], TIME + 100)
    assert len(told(table)) == (form in ("title", "separator line"))


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "cp1252"])
def test_encodings(tmp_path, encoding):
    table = read(tmp_path, "time [µs],site,height [m]\n2,Zürich,3\n", encoding, where={"site": "Zürich"})
    assert_allclose(table.time, [2e-6])


@pytest.mark.parametrize("blank", ["", " ", '""', "NaN", "-nan", "NA", "n/a", "#N/A", "NULL", "None"])
def test_spellings_of_no_value(tmp_path, blank):
    table = read(tmp_path, CLEAN + f"20,{blank},7\n")
    assert math.isnan(table.columns["velocity_north"][-1])
    assert table.columns["height"][-1] == 7


@pytest.mark.parametrize("tail", ["20.0", "20.0,1.\n", "20.0,1.0,", "20.0,1.0,12", "20.0,1.0,1.2e-", '20,"1'])
def test_a_last_row_cut_short_is_dropped_and_reported(tmp_path, tail):
    table = read(tmp_path, CLEAN + tail)
    assert_array_equal(table.time, TIME)
    (note,) = told(table)
    assert re.search("line 62.*cut short and is dropped", note)


def test_a_last_cell_cut_before_its_trailing_delimiter(tmp_path):
    assert_array_equal(read(tmp_path, FORMS["trailing delimiters"] + "20.0,1.0,12").time, TIME)


def test_a_last_cell_that_only_might_be_cut_is_kept_and_reported(tmp_path):
    table = read(tmp_path, HEADER + "0,1,2.25\n1,1,2.125\n2,1,2.5")
    assert table.columns["height"].tolist() == [2.25, 2.125, 2.5]
    assert "may be cut short" in told(table)[0]


def test_a_decimal_mark_that_changes_far_into_the_file(tmp_path):
    rows = "".join(f"{second};1,5;2\n" for second in range(3000))
    with pytest.raises(InputError, match=r"line 3002.*another decimal mark than '1,5' on line 2"):
        read(tmp_path, HEADER.replace(",", ";") + rows + "3000;1.234;2\n")


def test_clean_rows_take_the_fast_path(tmp_path, monkeypatch):
    careful, counts = RowReader._read_carefully, []
    monkeypatch.setattr(
        RowReader, "_read_carefully", lambda self, lines: counts.append(len(lines)) or careful(self, lines)
    )
    table = read(tmp_path, HEADER + "".join(f"{row}.5,1,{row % 2 or ''}\n" for row in range(30000)))
    assert_array_equal(table.lines, np.arange(30000) + 2)
    assert sum(counts) <= 20


ODD_CELLS = [
    "",
    " ",
    "nan",
    "NA",
    "inf",
    "1e200",
    "x",
    "1_0",
    "0x1",
    "1d2",
    "1,5",
    "1,234",
    "1.5",
    '"2"',
    "#",
]
ODD_CELLS += ["\xa07", "1 2", "1;2", "+.5", "5.", "\ufeff1", "\x00", "\uff11", "nan(1)", "1\x0c", "%"]


@pytest.mark.parametrize("seed", range(4))
def test_the_fast_and_careful_paths_agree(tmp_path, monkeypatch, seed):
    def outcome(text, where):
        try:
            table = read(tmp_path, text, where=where)
        except InputError as error:
            return str(error)
        return repr([array.tolist() for array in (table.time, table.lines, *table.columns.values())]), told(table)

    choose = random.Random(seed).choice
    monkeypatch.setattr(tables, "HEAD_LINES", 5)
    monkeypatch.setattr(tables, "CHUNK_CHARACTERS", 40)
    for _ in range(100):
        delimiter, end, fraction = choose(",;\t "), choose(["", "", " ,"]), choose(["", ".5", ",5"])
        fraction = fraction.replace(delimiter, ".")
        rows = [["id", "time [s]", "other", "height [m]"]]
        rows += [[choose("AB"), f"{row}{fraction}", "9", f"{2 * row}{fraction}"] for row in range(12)]
        choose(rows[5:])[choose(range(4))] = choose(ODD_CELLS)
        text = "".join(delimiter.join(row) + end.strip().replace(",", delimiter) + "\n" for row in rows)
        where = choose([{}, {"id": "A"}, {"other": 9}])
        with monkeypatch.context() as patch:
            patch.setattr(RowReader, "_read_clean", lambda *_: None)
            expected = outcome(text, where)
        assert outcome(text, where) == expected, text


def test_written_text():
    columns = {"time [s]": np.array([0.1, 2]), "a, b [m]": np.array([math.nan, 1 / 3])}
    rows = "0.1,\n2,0.333333333333333\n"
    assert "".join(format_table(columns, "one\ntwo")) == '# one\n# two\ntime [s],"a, b [m]"\n' + rows
    assert "".join(format_table(columns, "one", header=False)) == rows


def test_a_long_table_is_written_in_whole_lines():
    chunks = list(format_table({"time [s]": np.arange(5000.0)}, header=False))
    assert len(chunks) > 1
    assert all(chunk.endswith("\n") for chunk in chunks)
    assert "".join(chunks).split() == [str(second) for second in range(5000)]


def test_columns_of_unequal_length_are_not_written():
    with pytest.raises(ValueError, match="one length"):
        list(format_table({"a": np.zeros(2), "b": np.zeros(3)}))


VALUES = st.floats(-1e99, 1e99, allow_subnormal=False) | st.just(math.nan)


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    rows=st.dictionaries(st.integers(-(10**9), 10**9), st.tuples(VALUES, VALUES), min_size=1, max_size=50),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_is_written_reads_back(tmp_path_factory, rows, delimiter, encoding):
    time, values = np.array(list(rows)) / 1000, np.array(list(rows.values()))
    columns = {"time [s]": time, "velocity_north [m/s]": values[:, 0], "height [m]": values[:, 1]}
    text = "".join(format_table(columns, "time and height")).replace(",", delimiter)
    table = read(tmp_path_factory.getbasetemp(), text, encoding)
    order = np.argsort(time)
    assert_array_equal(table.time, time[order])
    assert_array_equal(table.lines, order + 3)
    assert_allclose(np.column_stack(list(table.columns.values())), values[order], rtol=1e-14)


@pytest.mark.parametrize(("padding", "notes"), [("\0", 0), ("\0" * 5, 1)])
def test_a_row_that_ends_in_a_run_of_nul_bytes_is_noted(tmp_path, padding, notes):
    rows = [f"{time},100.25{padding * (time == 9000)}\n" for time in range(9100)]
    (path := tmp_path / "a.csv").write_text("time [s],height [m]\n" + "".join(rows))
    table = tables.read_table(DataSource(file=str(path)), {"height": "m"})
    assert (table.columns["height"] == 100.25).all()
    assert len(told(table)) == notes == sum("line 9002: the row ends in NUL" in note for note in told(table))
