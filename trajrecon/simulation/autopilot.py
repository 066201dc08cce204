"""Keeping a long simulated flight near its profile, and one that is drawn about a run near the real flight.

Flown open loop, an error of height doubles every seven minutes, and within two hours takes the vehicle through the
ground. So a flight that has strayed is steered back, by a force that its IMU senses like any other.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from itertools import pairwise
from typing import Self

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.base import Dynamics
from trajrecon.dynamics.record import Record
from trajrecon.problem.epochs import nearest
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION, VELOCITY, Motion, corrected, difference
from trajrecon.world.rotations import apply, matrix_from_quaternion

LONG_FLIGHT = 900.0  # s
_LEG, _STRAYED = 100.0, 300.0  # s, m
_SHORT_LEG, _FEWEST_SAMPLES = 1.0, 10  # s; in a leg, when following a run
_FADING = 10.0  # s, of an offset of velocity from a run
_LEGS_TO_CLOSE = 4  # a miss of position is made up over so many, which is steady

Values = Callable[[Floats], ErrorValues]


class Steered(Record, ABC):
    """A strapdown IMU's faultless samples, which each flight may change."""

    def __init__(self, record: Record) -> None:
        self._samples = np.array(record.signal[:], float, order="C")
        super().__init__(record.time, self._samples, record.gaps)

    def afresh(self) -> Self:
        """With samples of its own."""
        fresh = copy(self)
        Steered.__init__(fresh, self)
        return fresh

    @abstractmethod
    def steer(self, dynamics: Dynamics, start: float, end: float, state: Floats, values: Values) -> None:
        """Change the samples in place, for the flight that has this state at the start."""


class OnProfile(Steered):
    """With the motion that the samples were made from."""

    def __init__(self, record: Record, intended: Callable[[Floats], Motion]) -> None:
        super().__init__(record)
        self.intended = intended

    def steer(self, dynamics: Dynamics, start: float, end: float, state: Floats, values: Values) -> None:
        """Each leg's force, which rises and falls smoothly, would end the miss in two."""
        for first in np.arange(start, end - _LEG, _LEG):
            grid = np.linspace(first, first + _LEG, 201)
            acting, intended = values(grid[1:]), self.intended(grid[:1])
            states = dynamics.integrate(grid, state, acting)
            miss, drift = intended.position[0] - state[POSITION], intended.velocity[0] - state[VELOCITY]
            if np.linalg.norm(miss) > _STRAYED:
                force = np.outer(2 * np.sin(np.linspace(0, np.pi, len(grid))) ** 2, miss / _LEG**2 + 1.5 * drift / _LEG)
                rows = slice(*np.searchsorted(self.time, grid[[0, -1]]))
                for axis, sensed in enumerate(apply(matrix_from_quaternion(states[:, QUATERNION]).mT, force).T):
                    self._samples[rows, 3 + axis] += np.interp(self.time[rows], grid, sensed)
                states = dynamics.integrate(grid, state, acting)
            state = states[-1]


class Following(Steered):
    """With the smoothed states of a real flight, from which its own record, flown unaided, would stray far.

    What steers it back is what the run found the IMU's errors and noise to be, with the sign changed.
    """

    def __init__(self, record: Record, epochs: Floats, states: Floats) -> None:
        super().__init__(record)
        self._epochs, self._states = epochs, states
        self._nodes = self.time if self.sampled else (self.time[:-1] + self.time[1:]) / 2

    def _edges(self, start: float, end: float) -> list[int]:
        """The epochs between legs. That at the end is left out, as its state is the one after any event."""
        first, last = nearest(self._epochs, np.array([start, end])).tolist()
        leg, edges = max(_SHORT_LEG, _FEWEST_SAMPLES * self.usual_step), [first]
        while (edge := int(np.searchsorted(self._epochs, self._epochs[edges[-1]] + leg))) < last:
            edges.append(edge)
        return edges

    def steer(self, dynamics: Dynamics, start: float, end: float, state: Floats, values: Values) -> None:
        """The flight keeps the offsets of position and attitude that it starts with. That of velocity fades."""
        edges = self._edges(start, end)
        time = self._epochs[edges]
        offset = np.tile(difference(state, self._states[edges[0]]), (len(edges), 1))
        left = np.exp((start - time[:, None]) / _FADING)
        offset[:, POSITION] += _FADING * (1 - left) * offset[:, VELOCITY]
        offset[:, VELOCITY] *= left
        for (first, last), aim in zip(pairwise(time), corrected(self._states[edges], offset)[1:], strict=True):
            # The first sample from an edge on acts before that edge too, so it belongs to the leg that ends there.
            rows = slice(*np.searchsorted(self._nodes, [first, last]) + 1)
            grid, span = np.concatenate([[first], self._nodes[rows][:-1], [last]]), last - first
            acting = values(grid[1:])
            states = dynamics.integrate(grid, state, acting)
            miss, to_body = difference(aim, states[-1]), matrix_from_quaternion(states[1:, QUATERNION]).mT
            self._samples[rows, :3] += to_body @ (miss[ATTITUDE] / span)
            self._samples[rows, 3:] += to_body @ ((miss[VELOCITY] + miss[POSITION] / (_LEGS_TO_CLOSE * span)) / span)
            state = dynamics.integrate(grid, state, acting)[-1]


def unsteered(records: Mapping[str, Record]) -> dict[str, Record]:
    """The records for one flight, which may steer them without touching these."""
    return {name: own.afresh() if isinstance(own, Steered) else own for name, own in records.items()}
