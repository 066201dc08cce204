"""A vehicle whose increments come from several sources: its IMUs, and the knowledge that it is not turning.

Each source flies each leg by itself, with its own errors, lever arm and clock. The vehicle takes their mean, weighted
by the inverse of their noise. What is left of the data is the difference of each source from the mean of those before
it. Those differences are uncorrelated with one another and with the mean of all, so they serve as ordinary
measurements, and no noise is counted twice.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.base import Dynamics, Propagation
from trajrecon.dynamics.sensed import Reading, Sensed
from trajrecon.dynamics.strapdown import Strapdown
from trajrecon.world.body import Body
from trajrecon.world.disagreement import AidedMotion, Disagreement
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, QUATERNION, RATE, VELOCITY, corrected, difference
from trajrecon.world.rotations import apply, matrix_from_quaternion, multiply, quaternion_from_vector, skew

# A strapdown leg's columns of noise, and those among them that are the whole leg's increments.
_COLUMNS, _TURN, _PUSH = 15, slice(0, 3), slice(9, 12)
_TINY = 1e-30 * np.eye(3)  # for a leg of no length
_INCREMENTS = [6, 7, 8, 3, 4, 5]


@bundle
class Spans:
    """Spans of time, in order, that do not overlap."""

    start: Floats
    end: Floats

    @classmethod
    def union(cls, spans: Floats) -> "Spans":
        start, end = spans[np.argsort(spans[:, 0])].T
        end = np.maximum.accumulate(end)
        begins = np.concatenate([[True], start[1:] > end[:-1] + TIME_TOLERANCE])[: len(start)]
        return cls(start[begins], end[np.roll(begins, -1)])

    def touch(self, a: Floats, b: Floats) -> Flags:
        """Which legs have time in common with them."""
        early, late = np.minimum(a, b) + TIME_TOLERANCE, np.maximum(a, b) - TIME_TOLERANCE
        return np.searchsorted(self.start, late) > np.searchsorted(self.end, early)

    def edges(self, a: Floats, b: Floats) -> Integers:
        """How many of their ends fall in each leg."""
        early, late = np.minimum(a, b) + TIME_TOLERANCE, np.maximum(a, b) + TIME_TOLERANCE
        return np.asarray(sum(np.searchsorted(t, late) - np.searchsorted(t, early) for t in (self.start, self.end)))


class Source(ABC):
    """One source of a vehicle's changes of attitude and velocity over a leg."""

    name: str
    idle: Spans
    """When it takes no part in the mean."""
    senses_force = True

    @abstractmethod
    def fly(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation: ...

    def readout(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        """(k, 12, 3): as a Motion's."""
        return np.zeros((len(time), MOTION_WIDTH, 3))


@bundle
class ImuSource(Source):
    """An IMU as a source, flown with its own errors."""

    name: str
    idle: Spans
    dynamics: Dynamics
    density: Floats
    errors: Collection[str] = ()
    """Those that go by its name as well as their own, which tells them from the driving IMU's."""

    def _own(self, values: ErrorValues) -> ErrorValues:
        return {**values, **{error: values[f"{self.name}.{error}"] for error in self.errors}}

    def _known_as(self, error: str) -> str:
        return f"{self.name}.{error}" if error in self.errors else error

    def fly(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        own = {error for error in values if self._known_as(error) in wanted}
        flown = self.dynamics.propagate(start, end, states, self._own(values), own)
        noise = flown.noise if flown.noise.size else np.zeros((len(start), 9, _COLUMNS))
        return replace(flown, partials={self._known_as(e): by for e, by in flown.partials.items()}, noise=noise)

    def readout(self, time: Floats, states: Floats, values: ErrorValues) -> Floats:
        return self.dynamics.motion(time, states, self._own(values), ()).readout_noise


@bundle
class StillSource(Source):
    """Rest as a source: the vehicle turns with the body that it stands on.

        C(end) = exp(W T) C(start) exp(turned + noise),    var(noise) = density T

    C is inertial_from_body, W the body's spin (rad/s), T the leg's length (s), and exp the matrix of a rotation vector.
    `density` is in rad^2/s.
    """

    name: str
    idle: Spans
    body: Body
    density: float
    times: Floats
    turned: Floats
    """How far it has turned all the same, by each of the times."""
    senses_force = False

    def fly(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        carried = quaternion_from_vector((end - start)[:, None] * self.body.spin)
        own = np.column_stack([np.interp(end, self.times, t) - np.interp(start, self.times, t) for t in self.turned.T])
        state, transition = states[:, :10].copy(), np.tile(np.eye(9), (len(start), 1, 1))
        state[:, QUATERNION] = multiply(multiply(carried, states[:, QUATERNION]), quaternion_from_vector(own))
        transition[:, ATTITUDE, ATTITUDE] = matrix_from_quaternion(carried)
        noise = np.zeros((len(start), 9, _COLUMNS))
        noise[:, ATTITUDE, _TURN] = np.sqrt(self.density * np.abs(end - start))[:, None, None] * np.eye(3)
        return Propagation(state, transition, {}, noise)


def _precision(root: Floats) -> Floats:
    return np.asarray(np.linalg.inv(root @ root.mT + _TINY), np.float64)


def _shares(precisions: list[Floats]) -> Floats:
    return np.asarray(np.linalg.inv(sum(precisions)) @ np.array(precisions))


def _mean(sources: Sequence[Source], flown: Sequence[Propagation], active: Sequence[Flags]) -> Propagation:
    """The noise has each source's columns in turn."""
    turning, pushing = [], []
    for source, own, takes_part in zip(sources, flown, active, strict=True):
        turning.append(_precision(own.noise[:, ATTITUDE, _TURN]) * takes_part[:, None, None])
        pushing.append(_precision(own.noise[:, VELOCITY, _PUSH]) * (takes_part & source.senses_force)[:, None, None])
    weights = np.zeros((len(sources), len(active[0]), 9, 9))
    weights[..., ATTITUDE, ATTITUDE] = _shares(turning)
    weights[..., POSITION, POSITION] = weights[..., VELOCITY, VELOCITY] = _shares(pushing)
    # Each source's own error of attitude has tilted its force within the leg. That of the mean takes its place.
    first = flown[0].noise[:, :, _TURN]
    tilting = first[:, :6] @ first[:, ATTITUDE].mT @ turning[0]
    weights[..., :6, ATTITUDE] = tilting @ weights[..., ATTITUDE, ATTITUDE] - weights[..., :6, :6] @ tilting

    pairs = list(zip(weights, flown, strict=True))
    partials: dict[str, Floats] = {}
    for weight, own in pairs:
        for error, by in own.partials.items():
            partials[error] = partials.get(error, 0) + weight @ by
    shift = np.sum([apply(weight, difference(own.state, flown[0].state)) for weight, own in pairs], axis=0)
    transition = np.sum([weight @ own.transition for weight, own in pairs], axis=0)
    noise = np.concatenate([weight @ own.noise for weight, own in pairs], axis=2)
    return Propagation(corrected(flown[0].state, shift), transition, partials, noise)


def _with_arm(flown: Propagation, by_arm: Floats) -> Propagation:
    return replace(flown, partials={e: by_arm if e.endswith("lever_arm") else by for e, by in flown.partials.items()})


class Blend(Dynamics):
    """The dynamics of a vehicle that flies the weighted mean of its sources.

        d = sum(W_i d_i),    W_i = (sum(Q_j^-1))^-1 Q_i^-1,    cov(d) = (sum(Q_j^-1))^-1 + Q_shared

    d_i is source i's change of attitude (rad), or of velocity (m/s), over a leg, and Q_i is the covariance of its own
    noise in that. The two are weighted apart, and position takes the weights of velocity. The sums are over the sources
    that take part in the whole leg. Q_shared is of the noise that is the same in every IMU.
    """

    width = 9
    knows_attitude = True

    def __init__(self, driver: Strapdown, sources: Sequence[Source], shared: ImuSource | None, gaps: Spans) -> None:
        """The first source is the driving IMU, and `gaps` are its own. `shared` has the noise that is the same in
        every IMU, and the sources have the rest."""
        self.driver, self._sources, self._gaps = driver, sources, gaps
        self._imus = [source for source in sources if isinstance(source, ImuSource)]
        self._shared = [shared] if shared else []
        self.longest_step = driver.longest_step
        self.noise_owners = [source.name for source in (*sources, *self._shared) for _ in range(_COLUMNS)]
        self.noise_owners += [source.name for source in self._imus for _ in range(3)]
        self.noise_columns, self.readout_columns = len(self.noise_owners), 3 * len(self._imus + self._shared)

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        """The driving IMU's own flight, which is near enough for a nominal."""
        return self.driver.integrate(epochs, state, values)

    @staticmethod
    def _fly(
        sources: Sequence[Source],
        start: Floats,
        end: Floats,
        states: Floats,
        values: ErrorValues,
        wanted: Collection[str],
        by_arm: Floats | None = None,
    ) -> Propagation:
        active, flown = [~source.idle.touch(start, end) for source in sources], list[Propagation]()
        for source, takes_part in zip(sources, active, strict=True):
            flown.append(source.fly(start, end, states, values, wanted) if takes_part.any() else flown[0])
        return _mean(sources, flown if by_arm is None else [_with_arm(own, by_arm) for own in flown], active)

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        mean = self._fly(self._sources, start, end, states, values, wanted)
        shared = [source.fly(start, end, states, values, ()).noise for source in self._shared]
        # The noise of a rate, times a lever arm, leaves at the start of a leg only if the weights are as they were.
        changes = self._gaps.edges(start, end) + sum(source.idle.edges(start, end) for source in self._imus)
        left = np.zeros((len(start), 9, 3 * len(self._imus)))
        if changes.any() and len(self._imus) > 1:
            left = np.concatenate([source.readout(start, states, values)[:, :9] for source in self._imus], axis=2)
            left *= np.sqrt(changes)[:, None, None]
        return replace(mean, noise=np.concatenate([mean.noise, *shared, left], axis=2))

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> AidedMotion:
        """Rates and accelerations are the driving IMU's."""
        motion = self.driver.motion(time, states, values, wanted)
        readout = motion.readout_noise
        if len(self._imus) > 1:
            around = time - 2 * TIME_TOLERANCE, time + 2 * TIME_TOLERANCE
            precision = np.array([~source.idle.touch(*around) / source.density[3:].sum() for source in self._imus])
            roots = [source.readout(time, states, values) for source in self._imus + self._shared]
            for index, share in enumerate(precision / precision.sum(axis=0)):
                roots[index][:, :6] *= share[:, None, None]
                roots[index][:, RATE] *= index == 0
            readout = np.concatenate(roots, axis=2)
        disagreement = partial(self._disagreement, time, states, values, wanted)
        return AidedMotion(**vars(replace(motion, readout_noise=readout)), disagreement=disagreement)

    def read(self, time: Floats, values: ErrorValues, reach: float) -> Reading:
        return self.driver.read(time, values, reach)

    def sensed(self, time: Floats, states: Floats, values: ErrorValues, reading: Floats) -> Sensed:
        return self.driver.sensed(time, states, values, reading)

    def _disagreement(
        self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str], name: str, length: Floats
    ) -> Disagreement:
        """Gravity and the first state are the same for every source and drop out, so any nearby state will do."""
        index, start, end = [source.name for source in self._sources].index(name), time - length / 2, time + length / 2
        source, earlier = self._sources[index], self._sources[:index]
        own = source.fly(start, end, states, values, wanted)
        # Each IMU's own rate, in the partial by its lever arm, would pass its noise off as information.
        by_arm = np.zeros((len(time), 9, 3))
        for sign, at, state in ((1, start, states), (-1, end, own.state)):
            by_arm[:, VELOCITY] += (
                sign * matrix_from_quaternion(state[:, QUATERNION]) @ skew(self.driver.steady_rate(at, values))
            )
        own, others = _with_arm(own, by_arm), self._fly(earlier, start, end, states, values, wanted, by_arm)
        noise = [own.noise, others.noise]
        if isinstance(source, ImuSource):
            # Successive intervals share the noise of the rates at their ends, with opposite signs. To take it as
            # white overstates what adds up. The earlier IMUs have no more of it than the worst of them.
            for at in (start, end):
                roots = np.array([s.readout(at, states, values)[:, :9] for s in earlier if isinstance(s, ImuSource)])
                worst = np.sum(roots**2, axis=(2, 3)).argmax(axis=0)
                noise += [source.readout(at, states, values)[:, :9], roots[worst, np.arange(len(at))]]
        else:
            noise += [shared.fly(start, end, states, values, ()).noise for shared in self._shared]

        to_body = np.zeros((len(time), 6, 6))
        to_body[:, :3, :3] = to_body[:, 3:, 3:] = (
            matrix_from_quaternion(states[:, QUATERNION]).mT / length[:, None, None]
        )
        apart, root = difference(own.state, others.state)[:, _INCREMENTS], np.concatenate(noise, axis=2)[:, _INCREMENTS]
        # IMUs differ alike in any attitude. But how the body's spin falls on a still vehicle's axes depends on it.
        by_attitude = np.zeros((len(time), 6, 3))
        if not source.senses_force:
            by_attitude[:, :3] = (others.transition - own.transition)[:, ATTITUDE, ATTITUDE]
        by_error = {
            error: to_body @ np.asarray(others.partials.get(error, 0) - own.partials.get(error, 0))[:, _INCREMENTS]
            for error in own.partials.keys() | others.partials.keys()
        }
        return Disagreement(
            apply(to_body, apart), to_body @ root @ (to_body @ root).mT, to_body @ by_attitude, by_error
        )
