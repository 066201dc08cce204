import pytest

from tests.support.formats import read
from trajrecon.core.errors import InputError

WANTED = {"height": "m", "range": "m"}


def joined(tmp_path, comment):
    (path := tmp_path / "a.csv").write_text(f"# time [s],height [m],range [m]\n0,1,2\n# {comment}\n1,1,2\n")
    return read(path, WANTED)


@pytest.mark.parametrize("comment", ["time [s],height [ft],range [m]", "time [s],range [m],height [m]"])
def test_a_second_header_that_differs_is_refused_even_as_a_comment(tmp_path, comment):
    with pytest.raises(InputError, match="line 3: this is a second header"):
        joined(tmp_path, comment)


@pytest.mark.parametrize("comment", ["time [s],height [m],range [m]", "Time, Height, Range", "time, at last, to fly"])
def test_other_comments_are_skipped(tmp_path, comment):
    assert joined(tmp_path, comment).time.tolist() == [0, 1]
