"""The first forward pass, which has no nominal to start from, and no smoothed residuals to edit by."""

from collections.abc import Iterator

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.estimation.editing import ENOUGH_VOTES, GROSS
from trajrecon.estimation.square_root import Estimates, Gate
from trajrecon.problem.observations import witness_votes
from trajrecon.problem.problem import Problem
from trajrecon.problem.steps import fly
from trajrecon.sensors.base import Status
from trajrecon.solver.block import Block, join_blocks
from trajrecon.solver.nominal import Nominal
from trajrecon.solver.passes import ForwardPass
from trajrecon.world.ephemeris import interpolate_states
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION, VELOCITY
from trajrecon.world.rotations import cross

# Corrections up to these sizes count as small.
_SMALL_TURN, _SMALL_SHIFT, _SMALL_SPEED = 0.02, 100.0, 0.5  # rad, m, m/s
_SMALL_VEER = 0.2  # of the speed, where thrust follows the velocity off a pad
TOO_LARGE = 5.0  # times those: the block is done again in shorter pieces


class FirstPass(ForwardPass):
    """A forward pass that makes its nominal as it goes, and rejects points by their innovations."""

    def __init__(self, problem: Problem, nominal: Nominal) -> None:
        super().__init__(problem, nominal)
        estimator = problem.mission.settings.estimator
        self._least_gate = estimator.outlier_gate
        self._gates = np.full(problem.channel_count if problem.edits else 0, self._least_gate)
        self._votes, self._standing = witness_votes(problem.sensors), np.zeros(problem.channel_count)
        measured = np.zeros(len(problem.epochs), bool)
        for assigned in self._assignments:
            measured[assigned.epoch] = True
        self._measured = np.flatnonzero(measured)
        self._origin, self._block_length = nominal.states[0], 1
        self._shift = np.zeros(problem.layout.dynamic_size)
        self._probed = {own.model.target for own in problem.sensors if own.model.FEELS_THE_FLOW}

    def _subinterval(self, epochs: range) -> tuple[Block, Estimates]:
        return join_blocks(list(self._with_resets(epochs)))

    def _gate(self, channel: Integers) -> Gate | None:
        """A gate stops widening while witnesses that are in this block too have lately agreed with the filter."""
        present = np.bincount(channel, minlength=len(self._standing)) > 0
        is_outvoted = self._votes @ (present & (self._standing > 0)) >= ENOUGH_VOTES
        return Gate(self._least_gate, self._gates, np.where(is_outvoted, GROSS, np.inf)[: len(self._gates)], channel)

    def _with_resets(self, subinterval: range) -> Iterator[tuple[Block, Estimates]]:
        """Make the nominal block by block, resetting it to the estimate after each (TRAM 4.4).

        A block's length is counted in epochs that have measurements. It doubles while corrections stay small.
        """
        problem, layout, start = self._problem, self._problem.layout, subinterval.start
        while start < subinterval.stop:
            ahead = self._measured[np.searchsorted(self._measured, start) :][: self._block_length]
            ahead = ahead[ahead < subinterval.stop]
            epochs = range(start, int(ahead[-1]) + 1 if len(ahead) == self._block_length else subinterval.stop)
            static, gates = self._nominal.static + self.filter_state.static_mean, self._gates.copy()
            with np.errstate(all="ignore"):
                states = fly(problem, epochs, self._origin, static)
            is_external = self._take_external(problem.epochs[start : epochs.stop], states)
            block, estimates = self._filter(epochs, self._origin, states, static)

            free = [own for vehicle, own in layout.deviation.items() if vehicle not in is_external]
            size = max((correction_size(estimates.mean[:, own]) for own in free), default=0)
            size = max(size, _turn_of_thrust(problem, problem.epochs[start : epochs.stop], states, estimates.mean))
            size = max([size, *(self._change_of_flow(vehicle, states, estimates) for vehicle in self._probed)])
            if size > TOO_LARGE and len(ahead) > 1:
                self.filter_state, self._gates, self._block_length = block.start, gates, max(len(ahead) // 4, 1)
                continue
            self._block_length = max(len(ahead) // 2, 1) if size > 1 else max(2 * len(ahead), self._block_length)

            if problem.design.is_onboard and not problem.data.is_planned:
                self._block_length = 1
            offered = self.status[block.labels.point] == Status.USED
            seen, admitted = (np.bincount(block.labels.channel, w, len(self._standing)) for w in (offered, block.use))
            if len(self._gates):
                agrees = (admitted > 0.7 * seen) & (self._gates < 2 * self._least_gate)
                self._standing = np.where(seen > 0, agrees, self._standing)
            # The stored blocks make one linear problem, so the reset between two is part of the step that joins them.
            block.steps.offset[0] -= problem.design.of(block.steps).transition[0, :, : len(self._shift)] @ self._shift
            block.start.shift(-self._shift)
            if (start := epochs.stop) < len(problem.epochs):
                self._origin = layout.corrected(states[-1], estimates.mean[-1])
                self._take_external(problem.epochs[start - 1 : start], self._origin[None])
                self._shift = layout.difference(self._origin, states[-1])
                self.filter_state.shift(self._shift)
            yield block, estimates

    def _change_of_flow(self, vehicle: str, states: Floats, estimates: Estimates) -> float:
        """In multiples of a small one. An airspeed or a flow angle is linear only in a small part of the velocity."""
        whole, deviation = self._problem.layout.part(vehicle, 6)
        own, spin = states[:, whole], self._problem.mission.body.spin
        speed = np.linalg.norm(own[:, VELOCITY] - cross(spin, own[:, POSITION]), axis=1)
        change = np.linalg.norm(estimates.mean[:, deviation][:, VELOCITY], axis=1)
        return float(np.max(change / np.maximum(_SMALL_TURN * speed, _SMALL_SPEED)))

    def _take_external(self, times: Floats, states: Floats) -> set[str]:
        """Put the external nominals into `states` where they reach. Returns the vehicles that they cover wholly."""
        problem, covered = self._problem, set()
        for vehicle, rows in problem.data.nominals.items():
            own = states[:, problem.layout.whole[vehicle]]
            reached, given = interpolate_states(rows, np.clip(times, *problem.flight.span(vehicle)))
            own[reached, :6] = given[:, :6]
            # A platform's quaternion is not the vehicle's attitude.
            if all(s.imu and problem.mission.settings.imus[s.imu].NEEDS_ATTITUDE for s in problem.flight.of(vehicle)):
                if np.isnan(given).any():
                    continue
                own[reached, QUATERNION] = given[:, QUATERNION]
            covered |= {vehicle} if reached.all() else set()
        return covered


def correction_size(correction: Floats) -> float:
    """Of one vehicle's corrections, in multiples of a small one."""
    shift, turn = (float(np.abs(correction[:, part]).max(initial=0)) for part in (POSITION, ATTITUDE))
    return max(shift / _SMALL_SHIFT, turn / _SMALL_TURN)


def _turn_of_thrust(problem: Problem, times: Floats, states: Floats, correction: Floats) -> float:
    """As `correction_size`, for a vehicle that lifts off. A correction that turns its velocity turns its thrust."""
    size = 0.0
    for arc in (arc for arc in problem.arcs if arc.dynamics.rail_speed):
        whole, rows = problem.layout.part(arc.vehicle, 6)
        during = (times >= arc.start) & (times <= arc.end)
        state, change = states[during, whole], correction[during, rows][:, VELOCITY]
        speed = np.linalg.norm(state[:, VELOCITY] - cross(problem.mission.body.spin, state[:, POSITION]), axis=1)
        veer = np.linalg.norm(change, axis=1) / np.maximum(speed, arc.dynamics.rail_speed)
        size = max(size, float(veer.max(initial=0)) / _SMALL_VEER)
    return size
