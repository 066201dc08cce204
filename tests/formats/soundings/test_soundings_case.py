"""A Wyoming sounding whose header a spreadsheet or a person has capitalised."""

import pytest

from trajrecon.formats.soundings.sounding import read_sounding

HEADER = "latitude,pressure_hPa,geopotential height_m,temperature_C,wind direction_degree,wind speed_m/s"


@pytest.mark.parametrize("case", [str.upper, str.title, str.lower])
def test_letter_case_does_not_matter(tmp_path, case):
    (path := tmp_path / "sounding.csv").write_text(f"{case(HEADER)}\n45.5,1000,100,15,270,4\n45.5,900,990,9,270,6\n")
    air = read_sounding(path)
    assert air.height == pytest.approx([100, 990], abs=0.3)
    assert [air.pressure[1], air.temperature[1], air.wind_east[1]] == pytest.approx([9e4, 282.15, 6])
    assert not air.lacks_latitude
