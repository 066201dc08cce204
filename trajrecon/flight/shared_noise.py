"""Parting the noise of a vehicle's IMUs into what they share and what is each one's own, window by window."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.noise import excess_spans
from trajrecon.dynamics.imu import Imu


@bundle
class NoiseParts:
    """The noise of a vehicle's IMUs, as a part that all share and a part for each.

    Where `noise` steps raise every IMU's noise, the shared part rises by the least of their factors. The rest
    of each IMU's stated noise is its own.
    """

    imus: Mapping[str, Imu]
    shared: Floats
    """The six spectral densities outside any window."""

    def density(self, name: str | None, time: Floats) -> Floats:
        """(k, 6): of an IMU's own noise, or for None of the shared."""
        shared = np.zeros((len(time), 6))
        if self.shared.any():
            shared = self.shared * np.min([imu.densities(time) / imu.noise.density for imu in self.imus.values()], 0)
        return shared if name is None else self.imus[name].densities(time) - shared

    def usual(self, name: str | None) -> Floats:
        return self.shared if name is None else self.imus[name].noise.density - self.shared

    def added(self, name: str | None) -> Floats:
        """Rows like those of `Record.added`, for what the windows add to the usual."""
        steps = [step for imu in self.imus.values() for step in imu.noise_steps]
        spans = excess_spans(steps, partial(self.density, name), self.usual(name))
        return spans[spans[:, 3] > 0]
