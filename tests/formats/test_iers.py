"""Tables of the pole and UT1, in each form."""

from pathlib import Path

import numpy as np
import pytest
from astropy_iers_data import IERS_A_FILE
from numpy.testing import assert_allclose

from tests.support.runs import slow
from trajrecon.core.errors import InputError
from trajrecon.formats.iers import earth_parameters, read_iers
from trajrecon.world.time_scales import Epoch

HEADER = "mjd_utc,pole_x [arcsec],pole_y [arcsec],ut1_minus_utc [s]\n"
ROWS = "57203,0.140851,0.448917,-0.6760362\n57204,0.142181,0.448139,0.3233682\n"
FORMS = {
    "csv": HEADER.upper() + ROWS,
    "csv in other units": "# EOP\nUT1_minus_UTC (ms);pole_y [mas];pole_x [mas];MJD_UTC\n"
    "323.3682;448.139;142.181;57204\n-676.0362;448.917;140.851;57203\n;;;\n",
    "C04 of 2020": "# YR MM DD HH MJD\n2015   6  30   0  57203.00    0.140851    0.448917  -0.6760362    0.0002\n"
    "2015   7   1   0  57204.00    0.142181    0.448139   0.3233682    0.0002\n",
    "C04 of 2014": "  EOP (IERS) 14 C04 TIME SERIES\n  Date  MJD  x  y\n\n"
    "2015   6  30  57203   0.140851   0.448917  -0.6760362   0.0006\n"
    "2015   7   1  57204   0.142181   0.448139   0.3233682   0.0005\n",
    "finals": "15 630 57203.00 I  0.140851 0.000014  0.448917 0.000027  I-0.6760362 0.0000039  1.0089\n"
    "15 7 1 57204.00 I  0.142181 0.000014  0.448139 0.000027  I 0.3233682 0.0000039  1.0089\n15 7 2 57205.00   \n",
}


@pytest.mark.parametrize("form", [slow(form) if "units" in form else form for form in FORMS])
def test_each_form_gives_ut1_with_no_jump_at_the_leap_second(tmp_path, form):
    (path := tmp_path / "eop").write_text(FORMS[form])
    rows = read_iers(path)
    assert_allclose(rows.date, [57203 + 35 / 86400, 57204 + 36 / 86400], rtol=0, atol=1e-9)
    assert_allclose(np.degrees(rows.values[:, :2]) * 3600, [[0.140851, 0.448917], [0.142181, 0.448139]])
    assert_allclose(rows.values[:, 2:], [[-35.6760362, 0, 0], [-35.6766318, 0, 0]], rtol=0, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,x\n1,2\n", "has no rows of the pole"),
        (HEADER.replace(" [s]", "") + ROWS, "line 1: ut1_minus_utc has no unit"),
        (HEADER.replace("pole_y", "y") + ROWS, "one column named pole_y"),
        (HEADER.replace("arcsec", "deg") + ROWS, "line 2: the pole must be"),
        (HEADER + ROWS.replace("-0.67", "-35.67"), "line 2: UT1 - UTC must lie"),
        (HEADER + ROWS.replace("0.323", "-0.677"), "line 3: UT1 - UTC must jump"),
        (HEADER + ROWS.replace("57204", "2457204.5"), "line 3: this is no modified"),
        (HEADER + ROWS.replace("57204", "57203"), "line 3: another row"),
        (HEADER + ROWS.replace("57204", "57304"), "line 3: over 10 days"),
        (HEADER + ROWS.replace("0.448139", ""), "line 3: a number is missing"),
        (HEADER + ROWS.replace("0.448139", "nan"), "line 3: a number is missing"),
        (FORMS["finals"][:150], "line 2: a number is missing"),
    ],
)
def test_refusals(tmp_path, text, message):
    (path := tmp_path / "eop").write_text(text)
    with pytest.raises(InputError, match=message):
        read_iers(path)


def test_the_package_goes_on_from_c04_into_bulletin_a_and_its_predictions():
    lines = Path(IERS_A_FILE).read_text().splitlines()
    first = next(index for index, line in enumerate(lines) if line[16] == "P")
    lines, day = lines[first - 100 : first + 100], int(lines[first][7:12]) - 40587
    parameters = earth_parameters(epoch := Epoch(day, 0.0))
    time = epoch.elapsed(day + np.arange(-100, 100), np.zeros(200), "UTC")
    values = parameters.at(time)
    assert_allclose(np.degrees(values[:, 0]) * 3600, [float(line[18:27]) for line in lines], rtol=0, atol=1e-3)
    assert_allclose(values[:, 2] + time % 86400, [float(line[58:68]) for line in lines], rtol=0, atol=1e-3)
    assert not parameters.doubt(time[0], time[98])
    assert f"UT1 by {float(lines[150][68:78]):.2g} s" in parameters.doubt(time[0], time[150])
