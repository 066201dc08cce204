"""Drag in bins of Mach number, the burns that are kept out of them, and the files that are exported."""

import numpy as np
import pytest

from trajrecon.analysis.aerodynamics.burns import unstated_burns, with_tails
from trajrecon.analysis.aerodynamics.drag_table import DragRows, drag_table
from trajrecon.analysis.aerodynamics.remarks import of_the_size
from trajrecon.core.errors import InputError
from trajrecon.results.drag_tables import drag_files

TIME, EVERY = np.arange(100.0), np.ones(100, bool)


def binned(drag, shared, noise):
    """Four bins of 25 rows."""
    rows = DragRows(
        TIME, 0.699 - TIME / 500, 0.01 * EVERY, drag * EVERY, (shared**2 + noise**2) * EVERY, noise**2 * EVERY
    )
    return drag_table(rows, EVERY)


def test_noise_averages_out_and_shared_errors_do_not():
    table = binned(0.5, 0.03, 0.2)
    assert [own["mach"] for own in table] == pytest.approx([0.525, 0.575, 0.625, 0.675])
    assert [own["sigma"] for own in table] == pytest.approx([0.05] * 4)


def test_rows_that_scatter_more_than_their_noise_widen_the_sigma_and_a_vague_bin_is_left_out():
    assert [own["sigma"] for own in binned(0.5 + 0.1 * (-1) ** TIME, 0, 1e-3)] == pytest.approx([0.02] * 4, rel=0.03)
    assert binned(0.5, 0.3, 0) == []


def test_a_burn_takes_its_tail_with_it_and_noise_about_zero_is_no_burn():
    time = np.arange(0, 20, 0.02)
    drag, thrust = 20 * np.exp(-np.abs(time - 4) / 5), 100 * np.exp(-np.maximum(time - 4, 0) / 0.2)
    is_burning = with_tails(unstated_burns(drag - thrust, 0.1 + 0 * time), drag - thrust)
    assert (thrust / drag)[~is_burning].max() < 0.005
    assert time[is_burning].max() < 6
    assert not unstated_burns(np.random.default_rng(0).standard_normal(10_000), np.ones(10_000)).any()


def test_the_exported_file_is_bare_and_a_run_without_drag_is_refused():
    summary = {"vehicles": {"one": {"aerodynamics": {"drag": {"power_off": binned(0.5, 0, 0.1)[:2]}}}, "two": {}}}
    assert drag_files(summary) == {"drag_power_off_one.csv": "mach,cd\n0.52500,0.5\n0.57500,0.5\n"}
    with pytest.raises(InputError, match="needs `aerodynamics`"):
        drag_files({"vehicles": {"two": {}}})


def test_a_drag_that_no_body_has_is_doubted_but_a_parachutes_is_not():
    assert [own.code for own in of_the_size(np.array([np.nan, 600, 650]))] == ["coefficients_in_doubt"]
    assert not list(of_the_size(np.repeat([0.5, 300], [20, 80])))
