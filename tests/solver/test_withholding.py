"""The choice of stretches to withhold."""

import numpy as np
import pytest

from trajrecon.sensors.base import Status
from trajrecon.solver.withholding import choose_stretches


def chosen(time, status=None, length=None):
    status = np.full((len(time), 1), Status.USED) if status is None else status
    return [(time[own.rows], own.group) for own in choose_stretches(time, status, length)]


@pytest.mark.parametrize(
    ("step", "span", "count", "rows", "groups"),
    [(0.1, 300, 15, 100, 2), (1, 120, 12, 5, 2), (1, 7200, 24, 10, 1), (60, 86400, 24, 10, 1), (1, 10, 5, 1, 2)],
)
def test_they_suit_the_data_and_lie_apart(step, span, count, rows, groups):
    stretches = chosen(step * np.arange(round(span / step)))
    assert len(stretches) == count
    assert all(abs(len(time) - rows) <= (rows > 5) for time, _ in stretches)
    assert len({group for _, group in stretches}) == groups
    starts = np.array([time[0] for time, _ in stretches])
    assert np.diff(starts).min() >= 1.95 * rows * step
    assert (starts[groups:] - starts[:-groups]).min() >= 3.9 * rows * step
    assert starts[0] < span / count
    assert starts[-1] > span - 1.1 * span / count


def test_none_reaches_into_or_across_a_hole_or_a_window_that_is_left_out():
    time = np.concatenate([np.arange(300.0), np.arange(5000.0, 5300)])
    status = np.full((600, 2), Status.USED)
    status[50:90], status[200:202] = Status.WITHHELD, Status.EXCLUDED
    for length in (None, 17.0, 60.0):
        stretches = [own for own, _ in chosen(time, status, length)]
        assert not any(own[0] <= inside <= own[-1] for own in stretches for inside in (50, 89, 200, 201, 2000))
        assert abs(sum(own[0] > 2000 for own in stretches) - len(stretches) / 2) <= 1


@pytest.mark.parametrize(("time", "count"), [([], 0), ([3.0], 1), ([3.0, 3.0], 0), ([3.0, 4.0], 1)])
def test_hardly_any_data(time, count):
    assert len(chosen(np.array(time))) == count
