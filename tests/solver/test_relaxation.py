"""Aitken's relaxation, on iterations whose fixed point is known."""

import numpy as np
import pytest

from trajrecon.solver.relaxation import share_to_take


def test_an_overshooting_iteration_lands_on_its_fixed_point():
    first = np.array([1.0, -2.0])
    second = -0.9 * first
    assert first + share_to_take(-1.9 * first, -1.9 * first / -0.9, 1.0) * (second - first) == pytest.approx([0, 0])


@pytest.mark.parametrize("ratio", [0.8, 0.01, -0.1, 1.0])
def test_other_iterations_take_whole_steps(ratio):
    step = np.array([1.0, -2.0])
    assert share_to_take(ratio * step, step, 1.0) == 1
