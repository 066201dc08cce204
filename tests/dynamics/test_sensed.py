"""A record at single instants: its values, their noise, and what the window smooths away."""

import numpy as np
import pytest

from trajrecon.dynamics.record import Record
from trajrecon.dynamics.sensed import REACH, read_at

NO_NOISE = np.zeros(6)


def record_of(time, signal):
    return Record(time, np.outer(signal, np.ones(6)), np.zeros((0, 4)))


@pytest.mark.parametrize("step", [0.002, 0.02, 1.0])
def test_a_parabola_is_read_exactly_between_uneven_samples_and_at_the_ends(step):
    time = step * np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, 300))
    tags = np.linspace(time[0], time[-1], 41)
    read = read_at(record_of(time, 3 + 2 * time - time**2), tags, NO_NOISE, REACH)
    assert np.allclose(read.values[:, 4], 3 + 2 * tags - tags**2)
    assert np.allclose(read.values[:, 7], 2 - 2 * tags)
    assert read.sigma.max() < 1e-6


@pytest.mark.parametrize("step", [0.002, 0.02, 0.1])
def test_the_sigmas_are_those_of_white_noise(step):
    time, density = step * np.arange(int(1000 * max(0.2 / step, 5))), 0.3**2
    record = record_of(time, np.sqrt(density / step) * np.random.default_rng(1).standard_normal(len(time)))
    record.guide = 0 * record.signal
    read = read_at(record, np.linspace(time[0], time[-1], 1000), np.full(6, density), REACH)
    assert np.std(read.values / read.sigma, axis=0) == pytest.approx(1, abs=0.08)  # 3.5 sigmas of 1,000 draws


@pytest.mark.parametrize("frequency", [0.5, 2, 4])
def test_the_sigma_holds_what_is_smoothed_away(frequency):
    time, tags, pace = np.arange(0, 10, 0.005), np.arange(1, 9, 0.013), 2 * np.pi * frequency
    read = read_at(record_of(time, np.sin(pace * time)), tags, NO_NOISE, REACH)
    missed = np.std(read.values[:, [0, 6]] - np.column_stack([np.sin(pace * tags), pace * np.cos(pace * tags)]), axis=0)
    sigma = np.sqrt(np.mean(read.sigma[:, [0, 6]] ** 2, axis=0))
    assert missed[0] < sigma[0]
    assert sigma[1] == pytest.approx(missed[1], rel=0.3)
