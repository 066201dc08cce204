"""The codes, fixes and spans of what reading a file finds. Scripts rely on the codes."""

import pytest

from tests.support.formats import read

WANTED = {"latitude": "rad", "height": "m", "x": "m"}
HEADER = "time [s],height [m]\n"


@pytest.mark.parametrize(
    ("text", "data", "code", "fix", "span"),
    [
        (HEADER + "0,1\n1,2\n2", {}, "file_damaged", "", None),
        ("Flight 7\n" + HEADER + "0,1\n", {}, "data_skipped", "", None),
        (HEADER + "0,1\n5,1\n3,1\n", {}, "rows_out_of_order", "", (3, 3)),
        (HEADER + "1,1\n1,1\n2,1\n4,1\n4,1\n", {}, "repeated_times", "", (1, 4)),
        ("time [s],hieght [m],latitude [deg]\n0,1,2\n", {}, "column_unread", "", None),
        ("time [s],height [m],x [m]\n1,1,\n2,1,1\n3,1,1\n", {}, "column_unread", "The local columns are", (2, 3)),
        (HEADER + "0,1\n", {"where": {"height": [1, 2]}}, "where_unmatched", "", None),
        ("time [s];height [m]\n0;1.234\n", {}, "unit_in_doubt", "If it separates thousands", None),
        (
            "time [UTC],height [m]\n2020-01-01T00:00:00,1\n",
            {"epoch": "2024-01-01T00:00:00Z"},
            "time_in_doubt",
            "",
            None,
        ),
    ],
)
def test_a_finding_on_a_table(tmp_path, text, data, code, fix, span):
    (path := tmp_path / "a.csv").write_text(text)
    (finding,) = read(path, WANTED, **data).findings
    assert (finding.code, finding.span, finding.subject) == (code, span, "")
    assert finding.fix.startswith(fix) and bool(fix) == bool(finding.fix)
    assert not finding.message.endswith(".") and not finding.fix.endswith(".")
