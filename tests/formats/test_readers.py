"""Readers of logs: ours, and plug-ins, sound and broken."""

import gzip
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest
import scipy.io
import yaml
from numpy.testing import assert_allclose, assert_array_equal

from tests.support.formats import read, told, write_matlab_73, write_ulog
from tests.support.plugins import installed
from tests.support.runs import command
from trajrecon.core.errors import InputError
from trajrecon.formats.readers import READERS

WANTED = {"latitude": "rad", "height": "m"}
CSV = "time [s],height [m]\n0,1\n1,2\n"
IMPORTS = """
import io, struct, sys, warnings
import numpy as np
from trajrecon.core.errors import InputError
from trajrecon.formats.log_reader import LogReader
"""
TEXT_READER = """
class Reader(LogReader):
    def recognises(self, head):
        return head.startswith(b"ACME")

    def read(self, stream):
        rows = [line.strip().split(":") for line in io.TextIOWrapper(stream, "ascii")][1:]
        stamps, names, heights = zip(*rows)
        return {"time [ms]": list(map(int, stamps)), "id": names, "height [ft]": list(map(float, heights))}
"""
TEXT_LOG = b"ACME\n2000:A:30\n1000:A:10\n1000:B:20\n"
BINARY_READER = """
class Reader(LogReader):
    def recognises(self, head):
        assert len(head) == 4096
        return head.startswith(b"\\x00BOX")

    def read(self, stream):
        stream.seek(4)
        data = stream.read()
        for _ in range(2 * bool(len(data) % 16)):
            warnings.warn("the last record\\nis torn.")
        warnings.warn("for the author", DeprecationWarning)
        rows = np.frombuffer(data, "<f8", len(data) // 16 * 2).reshape(-1, 2)
        fixes = {"gps.time [s]": rows[::2, 0], "gps.latitude [deg]": np.ma.masked_equal(rows[::2, 1], 0)}
        return fixes | {"baro.time [s]": rows[:, 0], "baro.p [hPa]": rows[:, 1]}
"""
BINARY_LOG = b"\x00BOX" + np.column_stack([np.arange(300.0), np.arange(300.0) / 10]).astype("<f8").tobytes()


def reader(read="return {'time [s]': [0, 1], 'height [m]': [7, 8]}", recognises="return True"):
    return f"class Reader(LogReader):\n def recognises(self, head): {recognises}\n def read(self, stream): {read}\n"


@pytest.fixture
def install(tmp_path):
    with ExitStack() as stack:

        def install(name, source):
            listed = {"trajrecon.readers": {name: "Reader"}}
            stack.enter_context(installed(tmp_path / name, f"{name}_logs", IMPORTS + source, listed, READERS))

        yield install


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        (path := tmp_path / "flight.log").write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return saved


def test_a_text_log_has_columns_where_units_and_times(install, saved):
    install("acme", TEXT_READER)
    table = read(saved(TEXT_LOG), WANTED, where={"id": "A"}, columns={"time": {"offset": "1 s"}})
    assert_allclose([table.time, table.columns["height"]], [[2, 3], [3.048, 9.144]])
    assert table.reader is sys.modules["acme_logs"].Reader
    assert [finding.code for finding in table.findings] == ["rows_out_of_order"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_binary_log_of_two_topics_with_a_torn_end(install, saved, pack):
    install("box", BINARY_READER)
    table = read(path := saved(pack(BINARY_LOG + b"123")), WANTED)
    assert_array_equal(table.time, np.arange(0, 300, 2))
    assert_allclose(np.degrees(table.columns["latitude"]), [np.nan, *table.time[1:] / 10])
    assert (told(table), table.findings[0].code) == ([f"{path}: the last record is torn"], "reader_warning")
    assert len(read(path, {"pressure": "Pa"}, columns={"pressure": "p"}).time) == 300


@pytest.mark.parametrize("kind", [str, object])
def test_calendar_times(install, saved, kind):
    stamps = f"np.array(['2024-02-01T00:00:05', '2024-02-01T00:00:06'], {kind.__name__})"
    install("acme", reader(f"return {{'time [UTC]': {stamps}, 'height [m]': [7, 8]}}"))
    assert_array_equal(read(saved(TEXT_LOG), WANTED, "2024-02-01T00:00:00Z").time, [5, 6])


@pytest.mark.parametrize("content", ["time [s],a,b\n0,1,2\n", '<?xml version="1.0"?><gpx></gpx>', b"\x00\x01\x02\x03 "])
def test_plug_ins_are_asked_about_what_we_make_nothing_of(install, saved, content):
    install("greedy", reader())
    assert_array_equal(read(saved(content), WANTED).columns["height"], [7, 8])
    with pytest.raises(InputError, match="is for a CCSDS TDM"):
        read(saved(content), WANTED, two_way="half")


def test_no_plug_in_is_looked_for_with_an_ordinary_file(install, saved, tmp_path):
    install("greedy", reader())
    scipy.io.savemat(matlab := tmp_path / "a.mat", {"t": [0, 1], "h": [1, 2]})
    columns = {"time": {"from": "t", "unit": "s"}, "height": {"from": "h", "unit": "m"}}
    tables = [read(saved(CSV), WANTED), read(matlab, WANTED, columns=columns)]
    assert [table.columns["height"].tolist() for table in tables] == [[1, 2]] * 2
    assert [table.reader for table in tables] == [None, READERS["matlab"]]
    assert "a table of text" in command("check", saved(CSV)).stdout
    assert "_entry_points" not in vars(READERS)


def test_a_table_of_text_imports_no_library_of_a_reader(saved):
    code = (
        "import sys; from trajrecon.formats.tables import DataSource, read_table;"
        f"read_table(DataSource(file={str(saved(CSV))!r}), {WANTED});"
        "assert not {'h5py', 'scipy', 'pyulog'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_reader_names_one_outright(install, saved):
    install("shy", reader(recognises="return False"))
    assert_array_equal(read(saved(CSV), WANTED, reader="shy").columns["height"], [7, 8])
    with pytest.raises(InputError, match=r"unknown reader 'shi'.*'shy'.*matlab, ulog, .*shy") as caught:
        read(saved(CSV), WANTED, reader="shi")
    assert caught.value.key == ("reader",)
    for name in READERS.built_in():
        with pytest.raises(InputError, match=f"(?i)cannot read the {name} file"):
            read(saved(CSV), WANTED, reader=name)


def test_two_that_claim_a_file(install, saved):
    install("acme", TEXT_READER)
    install("greedy", reader())
    with pytest.raises(InputError, match=r"several readers: acme, greedy.*`reader: acme`"):
        read(saved(TEXT_LOG), WANTED)
    assert_array_equal(read(saved(TEXT_LOG), WANTED, reader="greedy").columns["height"], [7, 8])


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import acme_driver", "No module named 'acme_driver'"),
        ("class Reader: pass", "is not a class of the kind"),
        ("class Reader(LogReader): pass", "has no method read, recognises"),
        (reader() + " def __init__(self, port): pass", "missing 1 required"),
        (reader(recognises="1 / 0"), "ZeroDivisionError"),
        (reader(recognises="return np.ones(2)"), "ambiguous"),
        (reader("1 / 0"), "ZeroDivisionError"),
        (reader("sys.exit(3)"), "SystemExit"),
        (reader("raise OSError('no port')"), "OSError: no port"),
        (reader("pass"), "must return a mapping"),
        (reader("return {1: [0, 1]}"), "must return a mapping"),
        (reader("return {'time [s]': 1}"), r"shape \(\)"),
        (reader("return {'time [s]': np.eye(2)}"), r"shape \(2, 2\)"),
        (reader("return {'time [s]': [[0, 1], [2]]}"), "inhomogeneous"),
        (reader("return {'time [s]': [0, None]}"), "object of shape"),
        (reader("return {'time [s]': [0, 1j]}"), "complex128 of shape"),
        (reader("return {'time [s]': [0, 1], 'height [m]': [1]}"), "has 1 rows, but the columns beside it have 2"),
    ],
)
def test_a_broken_plug_in_is_named_and_stops_nothing_else(install, saved, source, cause):
    install("bad", source)
    with pytest.raises(InputError, match=f"the plug-in 'bad'.* is broken: .*{cause}"):
        read(saved(TEXT_LOG), WANTED)
    assert not read(saved(CSV), WANTED).findings
    install("acme", TEXT_READER)
    assert len(read(saved(TEXT_LOG), WANTED, reader="acme", where={"id": "A"}).time) == 2


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("raise InputError('version 9 is too new. Export it as version 8')", "Export it as version 8"),
        ("return {}", "has no column 'time'"),
        ("return {'time [s]': [], 'height [m]': []}", "it is empty"),
        ("return {'time [s]': [0, 1], 'height [m]': ['low', 'high']}", "'height' holds text"),
    ],
)
def test_any_other_refusal_names_the_file_and_its_reader(install, saved, body, message):
    install("acme", reader(body))
    with pytest.raises(InputError, match=rf"{message}.*The reader of .*flight\.log is 'acme'"):
        read(saved(TEXT_LOG), WANTED)


def test_one_that_cannot_be_asked_is_mentioned_only_if_no_other_serves(install, saved):
    install("bad", "import acme_driver")
    with pytest.raises(InputError, match=r"holds binary data.*Also, the reader 'bad' could not be asked.*acme_driver"):
        read(saved(BINARY_LOG), WANTED)
    (finding,) = read(saved("time [s],a\n0,1\n"), WANTED).findings
    assert (finding.code, "acme_driver" in finding.message) == ("reader_warning", True)
    assert "acme_driver" in command("check", saved(BINARY_LOG)).stderr
    assert "acme_driver" in command("check", saved("time [s],a\n0,1\n")).stdout
    install("box", BINARY_READER)
    assert not read(saved(BINARY_LOG), WANTED).findings


@pytest.mark.parametrize(
    ("source", "content", "said"),
    [
        (BINARY_READER, BINARY_LOG + b"1", "the last record is torn"),
        (reader(), TEXT_LOG, "reads 2 rows"),
        (reader(), "t,a,b\n0,1,2\n", "reads 2 rows"),
        (reader(), "<gpx></gpx>", "reads 2 rows"),
    ],
    ids=["binary", "text", "table", "xml"],
)
def test_check_suggests_a_block_that_reads_the_log(install, saved, source, content, said):
    install("acme", source)
    outcome = command("check", saved(content))
    assert outcome.exit_code == 0, outcome.stderr
    assert said in outcome.stdout
    block = next(yaml.safe_load_all(outcome.stdout))["data"]
    assert block["reader"] == "acme"
    assert read(block.pop("file"), WANTED, **block).columns


def test_our_own_readers_keep_the_public_terms(tmp_path):
    rows = np.array([(1, 7.0), (2, 8.0)], [("timestamp", "<u8"), ("h", "<f8")])
    ulog = write_ulog(tmp_path / "a.ulg", {("gps", 0): rows})
    matlab = write_matlab_73(tmp_path / "a.mat", {"gps": {"h": rows["h"]}})
    for name, path, headers in (("ulog", ulog, ["gps.h", "gps.timestamp [us]"]), ("matlab", matlab, ["gps.h"])):
        with path.open("rb") as stream:
            columns = READERS[name]().read(stream)
        assert sorted(columns) == headers
        assert_array_equal(columns["gps.h"], [7, 8])
