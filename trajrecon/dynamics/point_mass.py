"""The dynamics of a point mass whose partials are found by differences."""

from abc import abstractmethod
from collections.abc import Collection

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import ErrorValues, Sigmas, difference_step
from trajrecon.dynamics.base import Dynamics, Propagation
from trajrecon.world.orbit_axes import orbit_axes

NOISE_COLUMNS = 6
_STATE_STEPS = np.repeat([0.05, 1e-3], 3)  # m, m/s: as for a sensor's partials
_NOISE_STEP = 1e-3  # m/s^2


class PointMass(Dynamics):
    """Partials are central differences, and all the variations of all the legs are flown together.

    White acceleration enters each leg as its first two Legendre coefficients, which without other forces give position
    and velocity their exact covariance.
    """

    width = 6
    _sigmas: Sigmas
    """Of the errors that it depends on."""

    @abstractmethod
    def _fly(self, start: Floats, end: Floats, states: Floats, values: ErrorValues, noise: Floats) -> Floats:
        """The change of each state over its leg, which rounds less than the state does.

        `noise` (k, 2, 3) has the coefficients of a further acceleration, a0 + sqrt(3) (2 u - 1) a1, where u is the
        fraction of the leg that has been flown.
        """

    @abstractmethod
    def _walk(self, start: Floats, end: Floats) -> Floats:
        """(k, 3): the white acceleration in each leg, along the `_noise_axes`."""

    def _noise_axes(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        """(k, 3, 3): radial, along and cross."""
        return orbit_axes(states)

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        states = np.tile(state, (len(epochs), 1))
        for leg in (slice(index, index + 1) for index in range(len(epochs) - 1)):
            own = {error: value[leg] for error, value in values.items()}
            states[1:][leg] = states[leg] + self._fly(
                epochs[leg], epochs[1:][leg], states[leg], own, np.zeros((1, 2, 3))
            )
        return states

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        errors = [error for error in values if error in wanted and error in self._sigmas]
        widths = [6, self.noise_columns, *(values[error].shape[1] for error in errors)]
        error_steps = [difference_step(self._sigmas[error]) for error in errors]
        steps = np.concatenate([_STATE_STEPS, np.repeat([_NOISE_STEP, *error_steps], widths[1:])])
        nudges = np.repeat(np.vstack([0 * steps, np.diag(steps), -np.diag(steps)]), len(start), axis=0)
        leg, cuts = np.arange(len(nudges)) % len(start), np.cumsum(widths)[:-1]

        of_state, of_noise, *of_errors = np.split(nudges, cuts, axis=1)
        nudged = {error: value[leg] for error, value in values.items()}
        nudged |= {error: nudged[error] + nudge for error, nudge in zip(errors, of_errors, strict=True)}
        noise = np.pad(of_noise, ((0, 0), (0, NOISE_COLUMNS - self.noise_columns))).reshape(-1, 2, 3)
        noise = noise @ self._noise_axes(start, states, values)[leg].mT
        moved = self._fly(start[leg], end[leg], states[leg] + of_state, nudged, noise).reshape(-1, len(start), 6)

        partials = (moved[1 : 1 + len(steps)] - moved[1 + len(steps) :]).transpose(1, 2, 0) / (2 * steps)
        by_state, by_noise, *by_errors = np.split(partials, cuts, axis=2)
        # Over a leg of length T, each coefficient of white noise of density q^2 has the sigma q / sqrt(T).
        walk = np.tile(self._walk(start, end), 2)[:, None, : self.noise_columns]
        root = by_noise * walk / np.sqrt(np.maximum(np.abs(end - start), TIME_TOLERANCE))[:, None, None]
        return Propagation(states + moved[0], np.eye(6) + by_state, dict(zip(errors, by_errors, strict=True)), root)
