"""Random-walk and Gauss-Markov parameters over a step, exactly, however long the step.

The dynamics hold a parameter constant over a step, at its mean over that step. That mean is jointly normal with
the values at the two ends, so it is a multiple of the first, plus a share of the noise that moves the second,
plus noise of its own.

    p' = -p / tau + w,    q = 2 sigma^2 / tau    Gauss-Markov
    p' = w,               q = walk^2             random walk, for which h tends to 0

    end  = exp(-h) p + sqrt(q T (1 - exp(-2h)) / (2h)) u,    h = T / tau
    mean = (p + end) tanh(h / 2) / h + sqrt(q T (h - 2 tanh(h / 2)) / h^3) v

p is the parameter less its `value`, in its SI unit. w is white, of spectral density q (that unit squared, per s). T is
the step's length (s), and u and v are standard normal.
"""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import Parameter


@bundle
class StochasticStep:
    """The coefficients that carry stochastic parameters over steps.

    Each is (steps, parameters). With p measured from the parameter's `value`, and u and v standard normal:

    end = decay p + end_noise u;  mean = mean_decay p + shared_noise u + own_noise v.
    """

    decay: Floats
    end_noise: Floats
    mean_decay: Floats
    shared_noise: Floats
    own_noise: Floats


def discretise(durations: Floats, parameters: Sequence[Parameter]) -> StochasticStep:
    """`durations` is (steps, parameters)."""
    rate = np.array([1 / p.tau if p.tau else 0.0 for p in parameters])
    density = np.array([2 * p.sigma**2 / p.tau if p.tau else p.walk**2 for p in parameters])
    return markov_step(durations, rate, density)


def markov_step(durations: Floats, rate: Floats | float, density: Floats | float) -> StochasticStep:
    """The `rate` is 1 / tau, and the `density` is q."""
    spread, h = durations * density, durations * rate
    safe, large = np.maximum(h, 1e-300), np.maximum(h, 1e-2)
    decay, weight = np.exp(-h), np.tanh(safe / 2) / safe
    end_noise = np.sqrt(spread * -np.expm1(-2 * safe) / (2 * safe))
    bridge = np.where(h < 1e-2, 1 / 12 - h**2 / 120, (large - 2 * np.tanh(large / 2)) / large**3)
    return StochasticStep(decay, end_noise, weight * (1 + decay), weight * end_noise, np.sqrt(spread * bridge))
