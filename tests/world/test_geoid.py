"""The geoid, against the test points that NGA publishes with EGM96."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.support.formats import read
from trajrecon import InputError
from trajrecon.world.geoid import geoid_height

POINTS = np.array(
    [
        [38.628155, 269.779155, -31.628],
        [-14.621217, 305.021114, -2.969],
        [46.874319, 102.448729, -43.575],
        [-23.617446, 133.874712, 15.871],
        [38.625473, 359.9995, 50.066],
        [-0.466744, 0.0023, 17.329],
    ]
)
WANTED = {"latitude": "rad", "longitude": "rad", "height": "m"}


def test_it_meets_the_published_points():
    assert_allclose(geoid_height(*np.radians(POINTS.T[:2])), POINTS[:, 2], atol=0.1)


def test_it_has_no_seam_at_the_date_line_or_the_poles():
    assert np.ptp(geoid_height(*np.radians([[10, 10], [179.9999, -179.9999]]))) < 0.01
    for pole in (-90, 90):
        assert np.ptp(geoid_height(*np.radians([[pole] * 3, [0, 100, -170]]))) < 0.01


def test_each_row_gets_the_geoid_of_its_place(tmp_path):
    rows = "".join(f"{time},{latitude},{longitude},100\n" for time, (latitude, longitude, _) in enumerate(POINTS))
    (path := tmp_path / "a.csv").write_text("time [s],latitude [deg],longitude [deg],height [m]\n" + rows + "9,,,100\n")
    heights = read(path, WANTED, geoid_height="EGM96").columns["height"]
    assert_allclose(heights - 100, [*POINTS[:, 2], POINTS[-1, 2]], atol=0.1)
    with pytest.raises(InputError, match="needs a latitude and longitude"):
        read(path, {"height": "m"}, geoid_height="egm96")
