"""Changes of state that take no time, where phases begin and end."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.base import Propagation
from trajrecon.dynamics.imu import Attitude, InertialPhase
from trajrecon.flight.arc import Arc
from trajrecon.flight.layout import Layout
from trajrecon.mission.initial import ATTITUDE_ERRORS
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import ATTITUDE, POSITION, QUATERNION


@bundle
class Jump:
    """What an event does to the whole dynamic state."""

    state: Floats
    transition: Floats  # (na, n)
    noise: Floats  # (na, sources)


class Event(ABC):
    """A change of state at one instant.

        x+ = f(x-, parameters),    dx+ = transition dx- + noise n

    x is the dynamic state. dx- is the deviation of the whole state, parameters included, and n is standard normal, with
    one entry for each of `sources`.
    """

    time: float
    vehicles: tuple[str, ...]
    """Those whose states it changes."""
    sources: Sequence[str]
    """Of each column of its noise."""
    pushed: tuple[str, ...] = ()
    """The vehicles whose velocity it changes in mid-flight."""

    @property
    def times(self) -> list[float]:
        """The epochs that it needs."""
        return [self.time]

    def no_change(self, layout: Layout, state: Floats) -> Jump:
        na = layout.dynamic_size
        return Jump(state.copy(), np.eye(na, layout.size), np.zeros((na, len(self.sources))))

    @abstractmethod
    def apply(self, layout: Layout, state: Floats, static: Floats) -> Jump: ...

    def happen(self, layout: Layout, state: Floats, static: Floats, random: "np.random.Generator") -> Floats:
        """The state after the event in a simulated flight, whose static parameters are `static`."""
        jump = self.apply(layout, state, static)
        return layout.corrected(jump.state, jump.noise @ random.normal(size=len(self.sources)))


class _PhaseEvent(Event):
    """An event that touches only the states of one phase's dynamics."""

    def __init__(self, arc: Arc, time: float, sources: Sequence[str]) -> None:
        self._arc, self.time, self.vehicles, self.sources = arc, time, (arc.vehicle,), sources

    @abstractmethod
    def _change(self, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Propagation | None: ...

    def apply(self, layout: Layout, state: Floats, static: Floats) -> Jump:
        arc = self._arc
        whole, rows = layout.part(arc.vehicle, arc.dynamics.width)
        jump = self.no_change(layout, state)
        values = layout.values(arc.owners, state[None, layout.whole_stochastic], static)
        if (change := self._change(state[None, whole], values, layout.wanted(arc.owners))) is not None:
            jump.state[whole], jump.transition[rows, rows], jump.noise[rows] = (
                change.state[0],
                change.transition[0],
                change.noise[0],
            )
            layout.add_partials(jump.transition[None, rows], arc.owners, change.partials)
        return jump

    def _unchanged(self, states: Floats) -> Propagation:
        width = self._arc.dynamics.width
        return Propagation(states.copy(), np.eye(width)[None], {}, np.zeros((1, width, len(self.sources))))


class _InstrumentEvent(_PhaseEvent):
    """An event that comes of an IMU, and not of the vehicle's motion.

    Its errors and noise are in the estimate, but not in a simulated flight's truth.
    """

    def happen(self, layout: Layout, state: Floats, static: Floats, random: "np.random.Generator") -> Floats:
        arc, state = self._arc, state.copy()
        whole = layout.part(arc.vehicle, arc.dynamics.width)[0]
        values = layout.values(arc.owners, state[None, layout.whole_stochastic], static)
        if change := self._change(state[None, whole], {error: 0 * value for error, value in values.items()}, set()):
            state[whole] = change.state[0]
        return state


class _Beginning(_InstrumentEvent):
    """An IMU comes into use, and its dynamics set up their states: a platform's axes, for one."""

    def _change(self, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Propagation | None:
        return self._arc.dynamics.begin(np.array([self.time]), states, values, wanted)


class _Readout(_InstrumentEvent):
    """Readout noise enters position and velocity:  dx+ = dx- + readout_noise n.

    Readout noise cancels from one leg to the next, but that of a phase's first and last instants stays.
    """

    def _change(self, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Propagation:
        change = self._unchanged(states)
        motion = self._arc.dynamics.motion(np.array([self.time]), states, values, ())
        change.noise[:, :6] = motion.readout_noise[:, :6]
        return change


class _NewAttitude(_PhaseEvent):
    """A phase states its own attitude, which replaces the one before and all that was known of it.

        C+ = exp(N Rz(heading) (sigma n)) N C(roll, pitch, heading)

    C+ is inertial_from_body, N is inertial_from_ned, and exp is the matrix of a rotation vector. n is standard normal,
    and each of its entries is scaled by its own sigma (rad).
    """

    def __init__(self, arc: Arc, attitude: Attitude, body: Body) -> None:
        super().__init__(arc, arc.start, [f"{arc.vehicle}.{name}" for name in ATTITUDE_ERRORS])
        self._attitude, self._body = attitude, body

    def _change(self, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Propagation:
        change, turn = self._unchanged(states), self._body.inertial_from_fixed(np.array(self.time))
        local = turn @ fixed_from_ned(self._body.geodetic_from_fixed(turn.T @ states[0, POSITION]))
        change.state[0, QUATERNION], axes = self._attitude.in_inertial_axes(local)
        change.transition[0, ATTITUDE], change.noise[0, ATTITUDE] = 0, axes * self._attitude.sigma
        return change


def phase_events(arcs: Sequence[Arc], body: Body) -> Iterator[Event]:
    """In the order in which they act, for one vehicle's arcs."""
    for before, arc in zip([None, *arcs], arcs, strict=False):
        dynamics, is_new = arc.dynamics, before is None or before.owners != arc.owners
        if is_new and before is not None and before.dynamics.readout_columns:
            yield _Readout(before, before.end, [before.noise_name] * before.dynamics.readout_columns)
        if isinstance(arc.phase, InertialPhase) and arc.phase.attitude:
            yield _NewAttitude(arc, arc.phase.attitude, body)
        if is_new and arc.imu:
            yield _Beginning(arc, arc.start, [arc.noise_name] * dynamics.start_columns)
        if is_new and dynamics.readout_columns:
            yield _Readout(arc, arc.start, [arc.noise_name] * dynamics.readout_columns)
