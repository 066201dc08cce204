"""Separations (TRAM 6.7) and impulsive manoeuvres, as events."""

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.errors import InputError, Key
from trajrecon.core.parameters import ErrorValues
from trajrecon.flight.arc import Arc
from trajrecon.flight.events import Event, Jump
from trajrecon.flight.layout import Layout
from trajrecon.mission.impulse_settings import Displacement, Impulse, Manoeuvre, Separation
from trajrecon.mission.initial import ATTITUDE_ERRORS
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, QUATERNION, RATE, VELOCITY, Motion, offset_of
from trajrecon.world.orbit_axes import orbit_axes, orbit_axes_turn
from trajrecon.world.rotations import skew

_BEFOREHAND = 1e-3  # s


def _errors(vector: Displacement | Impulse | None) -> list[tuple[str, Floats]]:
    """Each independent error of a vector: its name, and one sigma of it along the vector's own axes."""
    if vector is None:
        return []
    errors = [(name, sigma * axis) for name, sigma, axis in zip(vector.names, vector.sigma, np.eye(3), strict=True)]
    errors = [(name, error) for name, error in errors if error.any()]
    if isinstance(vector, Impulse):
        errors += [("magnitude", vector.sigma_magnitude * vector.components)] * bool(vector.sigma_magnitude)
        errors += [
            ("pointing", vector.sigma_pointing * row) for row in skew(vector.components) if vector.sigma_pointing
        ]
    return errors


def _sources(name: str, vector: Displacement | Impulse | None) -> list[str]:
    return [f"{name}.{error}" for error, _ in _errors(vector)]


@bundle
class _Resolved:
    """A stated vector, in inertial axes."""

    value: Floats
    by_motion: Floats  # (3, 12) of the vehicle whose axes it is in
    noise: Floats  # (3, errors)


def _resolve(vector: Displacement | Impulse | None, state: Floats, inertial_from_body: Floats) -> _Resolved:
    axes, turn = np.eye(3), np.zeros((3, MOTION_WIDTH))
    if vector is None:
        return _Resolved(np.zeros(3), turn, np.zeros((3, 0)))
    if vector.frame is None:
        axes, turn[:, :6] = orbit_axes(state), orbit_axes_turn(state)
    elif vector.frame == "body":
        axes, turn[:, ATTITUDE] = inertial_from_body, np.eye(3)
    value = axes @ vector.components
    return _Resolved(value, -skew(value) @ turn, axes @ np.reshape([error for _, error in _errors(vector)], (-1, 3)).T)


class Burn(Event):
    """An impulsive manoeuvre.

        v+ = v- + dv + dv' dt,    r+ = r- - dv dt
        dv = A ((1 + m) u + p x u + e)

    r (m) and v (m/s) are inertial. u is the stated `delta_v`, and A holds its axes: the orbit's, or inertial ones. The
    errors have zero mean: e of each component (m/s), m of magnitude, p of pointing (rad), and dt of lateness (s). dv'
    is the rate at which dv turns as the vehicle moves along its orbit.
    """

    def __init__(self, vehicle: str, name: str, key: Key, settings: Manoeuvre) -> None:
        self.vehicle, self.name, self.key, self.settings = vehicle, name, key, settings
        self.time, self.vehicles, self.pushed = settings.time, (vehicle,), (vehicle,)
        self.sources = _sources(f"{vehicle}.{name}", settings.delta_v)
        self.sources += [f"{vehicle}.{name}.time"] * bool(settings.sigma_time)

    @property
    def times(self) -> list[float]:
        """The instant before takes the last measurements, and targeting starts from the estimate then."""
        return [self.time - _BEFOREHAND, self.time]

    def with_components(self, components: Floats) -> "Burn":
        stated = self.settings.delta_v
        delta_v = stated.model_copy(update=dict(zip(stated.names, components.tolist(), strict=True)))
        return Burn(self.vehicle, self.name, self.key, self.settings.model_copy(update={"delta_v": delta_v}))

    def apply(self, layout: Layout, state: Floats, static: Floats) -> Jump:
        jump, (whole, rows) = self.no_change(layout, state), layout.part(self.vehicle, 6)
        impulse = _resolve(self.settings.delta_v, state[whole], np.eye(3))
        jump.state[whole][VELOCITY] += impulse.value
        jump.transition[rows, rows][VELOCITY] += impulse.by_motion[:, :6]
        jump.noise[rows][VELOCITY, : impulse.noise.shape[1]] = impulse.noise
        if sigma := self.settings.sigma_time:
            # A late impulse has carried the vehicle less far, and is along axes that have moved on.
            turned = impulse.by_motion[:, POSITION] @ state[whole][VELOCITY]
            jump.noise[rows, -1] = sigma * np.concatenate([-impulse.value, turned])
        return jump


class Release(Event):
    """A vehicle leaves its parent, whose state it takes, with all that is uncertain in it.

        r_new     = r + d
        v_new     = v + C (w x l) + (1 - k) dv
        v_parent+ = v - k dv,    k = mass / (mass + parent_mass)

    r (m) and v (m/s) are the parent's, in inertial axes. d is the `offset` and dv the `delta_v`, both turned to those
    axes, and dv has the errors of a `Burn`. The term in w, the parent's angular rate (rad/s), is there only for an
    offset l in body axes; C is inertial_from_body. Without masses k is zero. If an IMU drives the parent afterwards,
    its record holds the recoil, and none is added.
    """

    def __init__(self, vehicle: str, settings: Separation, arc: Arc, following: Arc | None, first: Arc) -> None:
        """The parent flies `arc` until then, and `following` from then on. `first` is the new vehicle's first."""
        self._vehicle, self._settings, self.time, self._first = vehicle, settings, settings.time, first
        if settings.sigma_time and first.imu:
            raise InputError(
                "this is for a vehicle that begins by coasting. Remove it, or start its IMU in a later phase",
                ("vehicles", vehicle, "separation", "sigma_time"),
            )
        self._arc = arc
        if (key := settings.needs_attitude()) and not arc.dynamics.knows_attitude:
            raise InputError(
                f"this needs the attitude of '{settings.parent}', which is unknown at {self.time:.12g} s. Give vectors "
                "along radial, along and cross, and an attitude in the first phase",
                ("vehicles", vehicle, "separation", key),
            )
        # An IMU that drives the parent from here on records the recoil itself.
        self._recoil = settings.recoil if following and not following.imu else 0.0
        self.pushed = (settings.parent,) * bool(self._recoil)
        self.vehicles = (vehicle, *self.pushed)

        name = f"{vehicle}.separation"
        own = _sources(f"{name}.offset", settings.offset) + _sources(f"{name}.delta_v", settings.delta_v)
        own += [f"{name}.{error}" for error in ATTITUDE_ERRORS if settings.attitude]
        self._own_columns = len(own)
        own += [f"{name}.time"] * bool(settings.sigma_time)
        self._true_columns = len(own)
        self.sources = own + [arc.noise_name] * arc.dynamics.readout_columns

    @property
    def times(self) -> list[float]:
        is_pushed_in_flight = self.pushed and self.time - _BEFOREHAND > self._arc.start
        return [self.time - _BEFOREHAND, self.time] if is_pushed_in_flight else [self.time]

    def apply(self, layout: Layout, state: Floats, static: Floats) -> Jump:
        values = layout.values(self._arc.owners, state[None, layout.whole_stochastic], static)
        return self._jump(layout, state, static, values)

    def happen(self, layout: Layout, state: Floats, static: Floats, random: "np.random.Generator") -> Floats:
        """The errors and noise of the parent's IMU are not in the truth."""
        values = layout.values(self._arc.owners, state[None, layout.whole_stochastic], static)
        jump = self._jump(layout, state, static, {e: value * (not self._arc.imu) for e, value in values.items()})
        draws, own = random.normal(size=len(self.sources)), slice(self._true_columns)
        return layout.corrected(jump.state, jump.noise[:, own] @ draws[own])

    def _jump(self, layout: Layout, state: Floats, static: Floats, values: ErrorValues) -> Jump:
        arc, jump = self._arc, self.no_change(layout, state)
        wanted, (whole, columns) = layout.wanted(arc.owners), layout.part(arc.vehicle, arc.dynamics.width)
        motion = arc.dynamics.motion(np.array([self.time]), state[None, whole], values, wanted)
        value, by_motion, noise = self._changes(motion)

        seen = min(arc.dynamics.width, 9)
        partials = np.zeros((len(by_motion), layout.size))
        partials[:, columns][:, :seen] = by_motion[:, :seen]
        by_error = {error: by_motion[:, RATE] @ by for error, by in motion.rate_partials.items()}
        layout.add_partials(partials[None], arc.owners, by_error)
        if sigma := self._settings.sigma_time:
            own_values = layout.values(self._first.owners, state[None, layout.whole_stochastic], static)
            noise = np.column_stack([noise, sigma * self._by_lateness(motion, value, by_motion, own_values)])
            jump.noise[columns][POSITION, self._own_columns] = -sigma * value[:3]
        noise = np.hstack([noise, by_motion @ motion.readout_noise[0]])

        width = 9 if self._settings.attitude else 6
        own, rows = layout.part(self._vehicle, width)
        jump.state[own], jump.transition[rows], jump.noise[rows] = value[3:], partials[3:][:width], noise[3:][:width]
        jump.state[whole][VELOCITY] += value[:3]
        jump.transition[columns][VELOCITY] += partials[:3]
        jump.noise[columns][VELOCITY] = noise[:3]
        return jump

    def _by_lateness(self, parent: Motion, value: Floats, by_motion: Floats, values: ErrorValues) -> Floats:
        """For each second that it leaves late, the vehicle moves with its parent in place of coasting (TRAM B.2)."""
        turning = parent.inertial_from_body[0] @ parent.angular_rate[0]
        change = by_motion @ np.r_[parent.velocity[0], parent.acceleration[0], turning, parent.angular_acceleration[0]]
        coasting = self._first.dynamics.motion(parent.time, value[None, 3:9], values, ())
        change[3:9] -= np.r_[coasting.velocity[0], coasting.acceleration[0]]
        return np.asarray(change)

    def _changes(self, parent: Motion) -> tuple[Floats, Floats, Floats]:
        """The parent's recoil and then the new vehicle's state: their values, their partials by the parent's motion,
        and their noise."""
        settings, state = self._settings, np.concatenate([parent.position[0], parent.velocity[0]])
        attitude = parent.inertial_from_body[0]
        offset, impulse = (_resolve(vector, state, attitude) for vector in (settings.offset, settings.delta_v))
        by_motion, noise = np.eye(9, MOTION_WIDTH), np.zeros((9, self._own_columns))
        of_offset = slice(offset.noise.shape[1])
        of_impulse = slice(of_offset.stop, of_offset.stop + impulse.noise.shape[1])
        if settings.offset and settings.offset.frame == "body":
            swung = offset_of(settings.offset.components[None], attitude[None], parent.angular_rate)
            state += swung.value[0]
            by_motion[:6, ATTITUDE], by_motion[:6, RATE] = swung.by_attitude[0], swung.by_rate[0]
            noise[:6, of_offset] = swung.by_arm[0] @ attitude.T @ offset.noise
        else:
            state[POSITION] += offset.value
            by_motion[POSITION] += offset.by_motion
            noise[POSITION, of_offset] = offset.noise

        kick = np.zeros((3, self._own_columns))
        kick[:, of_impulse] = impulse.noise
        share, recoil = 1 - settings.recoil, -self._recoil
        state[VELOCITY] += share * impulse.value
        by_motion[VELOCITY] += share * impulse.by_motion
        noise[VELOCITY] += share * kick
        if settings.attitude:
            state = np.pad(state, (0, 4))
            state[QUATERNION], axes = settings.attitude.in_inertial_axes(attitude)
            noise[ATTITUDE, -3:] = axes * settings.attitude.sigma
        return (
            np.concatenate([recoil * impulse.value, state]),
            np.vstack([recoil * impulse.by_motion, by_motion]),
            np.vstack([recoil * kick, noise]),
        )
