"""The statistics alone, on errors and files that are made here."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from tests.support.flights import write_csv
from tests.support.orbits import ORBIT_AXES
from trajrecon.ensembles.errors import Series, errors_of, normalised_squares
from trajrecon.ensembles.statistics import Assessment, Statistics, Tally
from trajrecon.formats.store.seal import LENGTH, seal
from trajrecon.formats.store.stage_file import FORMAT

TURN = Rotation.from_rotvec([0.3, -1, 0.5]).as_matrix()


@pytest.mark.parametrize(
    ("sigma", "error", "nees", "degrees"),
    [
        ([1, 2, 4], [1, 4, -2], 5.25, 3),
        ([1, 2, 0], [1, 4, 1e-7], 5, 2),
        ([0, 0, 0], [0, 1e-9, 0], 0, 0),
        ([1, 2, 0], [0, 0, 0.1], 1e6, 3),
        ([1, 2, 4], [1, np.nan, 1], 0, 0),
    ],
)
def test_nees_has_the_rank_of_the_covariance_and_misses_no_error_outside_it(sigma, error, nees, degrees):
    found = normalised_squares((TURN @ error)[None], (TURN * np.square(sigma) @ TURN.T)[None], 1e-4)
    assert_allclose(np.ravel(found), [nees, degrees])


def test_the_bounds_are_those_of_the_chi_square_table():
    # For 30 degrees of freedom, the 0.05 % and 99.95 % points are 10.804 and 62.162.
    ten_runs = Statistics(*np.array([[10.0], [0], [1], [1], [3], [3]]))
    assert_allclose(np.ravel(ten_runs.bounds()), [1.0804, 6.2162], atol=1e-4)


@pytest.mark.parametrize(("size", "faults", "notes"), [(1, 0, 0), (1.6, 1, 0), (0.5, 0, 1)])
def test_one_bad_row_among_hundreds_is_found_and_chance_is_not(size, faults, notes):
    tally, time = Tally(), np.arange(500.0)
    for error in np.random.default_rng(0).normal(size=(200, 500)) * np.where(time == 77, size, 1):
        values = np.column_stack([error, time**0, error**2, time**0])
        tally.add(
            {
                Series("relative", "pair", "", "time", "s"): time,
                Series("relative", "pair", "smoothed", "range", "m"): values,
            }
        )
    found = Assessment(tally)
    assert (len(found.faults), len(found.notes)) == (faults, notes)
    assert all("range of pair at 77 s" in finding for finding in found.faults + found.notes)


def six(prefix, axes, values):
    names = [f"{prefix}{axis} [m]" for axis in axes] + [f"{prefix}velocity_{axis} [m/s]" for axis in axes]
    return dict(zip(names, np.tile(values, (2, 1)).T, strict=True))


@pytest.fixture
def assessed(tmp_path):
    """The estimate has the last two of the truth's three rows. Its target is 100 m ahead, and out by 1 m up and 4 m
    ahead in its own axes, which the truth does not share."""
    (tmp_path / "true_parameters.json").write_text("{}")
    state, error, sigma = np.array([[0, 100, 0, 0, 0, 0], [1, 4, 0, 0, 0, 0.5], [1, 2, 3, 1, 1, 1]])
    inertial = np.kron(np.eye(2), TURN)
    with h5py.File(tmp_path / "budget.h5", "w", userblock_size=LENGTH) as file:
        file.attrs.update(stage="budget", format=FORMAT)
        for kind in ("smoothed", "filtered"):
            for name, values in {"covariance": np.diag(sigma**2), "bias": np.zeros(6), "axes": TURN}.items():
                file[f"relative/a_b/{kind}/{name}"] = [values, values]
    seal(tmp_path / "budget.h5", FORMAT)
    true = {name: [own[0]] * 3 for name, own in six("inertial_", "xyz", inertial @ (state - error)).items()}
    true |= {"radial [m]": [9, 9, 9], "bearing [deg]": [0, 359.5, 0.25], "mach [1]": [1, 2, 3], "lone [m]": [0, 0, 0]}
    write_csv(tmp_path / "truth_relative_a_b.csv", {"time [s]": [0, 1, 2], **true})
    ours = {"time [s]": [1, 2], **six("", ORBIT_AXES, state), **six("inertial_", "xyz", inertial @ state)}
    ours |= six("sigma_", ORBIT_AXES, sigma) | six("sigma_", ("sight", "in_plane", "out_of_plane"), [2, 1, 3, 1, 1, 1])
    ours |= {"bearing [deg]": [0.5, 359.75], "mach [1]": [np.nan, 3.5], "lone [m]": [1, 1], "other [m]": [1, 1]}
    ours |= {f"sigma_{name}": [0.5, 0.5] for name in ("bearing [deg]", "mach [1]", "other [m]")}
    for stem in ("relative", "relative_filtered"):
        write_csv(tmp_path / f"{stem}_a_b.csv", ours)
    burn = {"stated": {"x": 1, "y": 2}, "solved": {"x": 1.3, "y": 2.4}, "sigma": {"x": 0.3, "y": 0.04}}
    summary = {"vehicles": {}, "parameters": {}, "relative": {"a_b": {}}, "manoeuvres": {"b.burn": burn}}
    tally = Tally()
    tally.add(errors_of(tmp_path, tmp_path, summary))
    return Assessment(tally)


def test_any_column_with_a_sigma_and_a_truth_is_compared(assessed):
    assert assessed.sections["relative"]["relative_a_b"]["quantities"].keys() & {"mach", "lone", "other"} == {"mach"}
    table = assessed.tables["montecarlo_relative_a_b.csv"]
    assert_allclose(table["smoothed_mean_bearing [deg]"], [np.nan, 1, -0.5])
    assert_allclose(table["smoothed_rms_mach [1]"], [np.nan, np.nan, 0.5])


def test_a_relative_error_is_along_the_estimated_axes(assessed):
    table = assessed.tables["montecarlo_relative_a_b.csv"]
    means = [table[f"filtered_mean_{axis} [m]"][1] for axis in ("radial", "along", "sight", "in_plane")]
    assert_allclose(means, [1, 4, 4, -1], atol=1e-6)
    assert_allclose([table[f"smoothed_nees_{kind} [1]"][2] for kind in ("position", "velocity")], [5, 0.25], atol=1e-6)


def test_a_manoeuvre_solved_ten_sigmas_out_fails_the_check(assessed):
    burn = assessed.sections["manoeuvres"]["b.burn"]
    assert burn["rms"] == pytest.approx(0.5)
    assert [axis["verdict"] for axis in burn["axes"].values()] == ["inside", "above"]
    assert "10 times for the y part of the solution of b.burn" in assessed.faults[-1]
