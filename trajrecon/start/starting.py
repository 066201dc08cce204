"""Starting a flight that has no `initial`, from its `start` and its data."""

from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import bundle
from trajrecon.core.errors import InputError, MisfitError, under
from trajrecon.dynamics.imu import Mounting
from trajrecon.flight.layout import stated_values
from trajrecon.flight.mounting import can_hover
from trajrecon.ingest.data import Data
from trajrecon.mission.initial import Initial, Prior, Velocity
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.mission.start_settings import Start
from trajrecon.start.fixes import FEWEST, Fixes, fit_start, fixes_of
from trajrecon.start.levelling import Level, level_from_fixes, level_on_rail
from trajrecon.world.body import Body
from trajrecon.world.motion import ATTITUDE, QUATERNION
from trajrecon.world.rotations import (
    apply,
    cross,
    matrix_from_quaternion,
    quaternion_from_matrix,
    quaternion_from_vector,
)

ANY_TURN = np.pi / 3**0.5
"""The sigma of an angle of which nothing is known."""
_STILL = {"north": 0, "east": 0, "down": 0, "sigma": "0.1 m/s"}
_NO_FIXES = (
    f"no sensor gives {FEWEST} fixes of position in its first phase "
    "(from range, azimuth and elevation, or GNSS with a height)"
)


class LevellingError(MisfitError):
    """No attitude lays an IMU's record over the fixes of this span."""

    def __init__(self, reason: str, imu: str, span: tuple[float, float], fixes: list[Fixes]) -> None:
        advice = "Check the clocks, units and axes; or add `initial`, a `rest` sensor, or `start.rail`"
        super().__init__(f"cannot be levelled: {reason}. {advice}")
        self.imu, self.span, self.fixes = imu, span, fixes


@bundle
class _Alignment:
    """A vehicle's level, the turn about its axis, and whether the data gave that turn."""

    level: Level
    turn: float
    is_found: bool


class _Aligned(Initial):
    """A start whose attitude is the level, turned about its axis by what `heading_search` has found."""

    alignment: _Alignment | None = None
    found: tuple[str, ...] = ()

    def prior(self, body: Body, width: int = 9) -> Prior:
        prior, own = replace(super().prior(body, width), found=self.found), self.alignment
        if own is None:
            return prior
        axis = own.level.axis
        turn = matrix_from_quaternion(quaternion_from_vector(own.turn * axis))
        prior.state[QUATERNION] = quaternion_from_matrix(turn @ own.level.inertial_from_body)
        across = cross(axis, np.eye(3)[np.abs(axis).argmin()])
        across /= np.linalg.norm(across)
        prior.axes[ATTITUDE, ATTITUDE] = np.column_stack([across, cross(axis, across), axis])
        prior.sigma[ATTITUDE] = own.level.tilt_sigma, own.level.tilt_sigma, ANY_TURN
        return replace(prior, free_turn=axis if own.is_found else None)


def starts_itself(mission: Mission) -> list[str]:
    return [name for name, own in mission.settings.vehicles.items() if not (own.initial or own.separation)]


def with_starts(mission: Mission, data: Data) -> Mission:
    """The mission with an `initial` for every vehicle."""
    vehicles = dict(mission.settings.vehicles)
    for name in starts_itself(mission):
        with under("vehicles", name):
            vehicles[name] = vehicles[name].model_copy(update={"initial": _initial(mission, data, name)})
    return replace(mission, settings=mission.settings.model_copy(update={"vehicles": vehicles}))


def _require_one_clock(mission: Mission, data: Data, name: str, since: float, until: float) -> None:
    for sensor, own in fixes_of(mission, data, name, -np.inf, np.inf).items():
        if own.time[0] >= until or own.time[-1] < since:
            span = f"from {since:.12g} to {until:.12g} s" if np.isfinite(since) else f"until {until:.12g} s"
            raise MisfitError(
                f"has no `initial`, and its first phase runs {span}, but the fixes of '{sensor}' run from "
                f"{own.time[0]:.12g} to {own.time[-1]:.12g} s. Put them on the same clock, or add `initial`"
            )


def _initial(mission: Mission, data: Data, name: str) -> Initial:
    vehicle, body = mission.settings.vehicles[name], mission.body
    start, phase = vehicle.start or Start(), vehicle.phases[0]
    imu, since = phase.driver, -np.inf
    if imu is not None:
        if imu not in data.records:
            raise InputError("needs an `initial`, as its IMU has no data to start it from")
        since = mission.clock(imu).true_time(float(data.records[imu].time[0]))
    seen = fixes_of(mission, data, name, since if start.time is None else start.time, phase.until)
    fixes = min(seen.values(), key=lambda own: own.time[0], default=None)
    time = start.time
    if time is None:
        is_placed = imu is not None and (start.rail or start.position)
        first = since if is_placed or fixes is None else max(float(fixes.time[0]) - 0.999e-3, since)
        time = float(np.ceil(first * 1e3 - 1e-6) / 1e3)

    still_until = max(
        (s.still_until(time) for s in mission.settings.observers.values() if s.target == name), default=time
    )
    position, velocity = start.position, start.velocity
    if velocity is None and (start.rail or still_until > time):
        velocity = Velocity.model_validate(_STILL)
    if position is None or velocity is None:
        if fixes is None:
            _require_one_clock(mission, data, name, since if start.time is None else start.time, phase.until)
            raise MisfitError(f"has no `initial`, and {_NO_FIXES}. Add `initial`, or state more under `start`")
        is_held = phase.dynamics == "coast" and can_hover(mission, (name, f"{name}.{vehicle.phase_name(0)}"))
        fitted = fit_start(fixes, time, body, is_falling=imu is None and not is_held)
        position, velocity = position or fitted[0], velocity or fitted[1]
    if not np.isfinite(time):
        raise InputError("'time' is missing, and there are no fixes to give it. Add it", ("start",))
    found = (*(part for part in ("position", "velocity") if getattr(start, part) is None), "attitude")
    initial = _Aligned.model_construct(time=time, position=position, velocity=velocity, found=found)
    if imu is None or not mission.settings.first_strapdown(name):
        return initial

    place, local = initial.place(body)
    level = level_on_rail(start.rail, local) if start.rail else None
    if level is None:
        if still_until > time:
            times = np.linspace(time, still_until, 1000)
            fixed = body.inertial_from_fixed(np.array(time)).T @ place
            fixes = Fixes(times, apply(body.inertial_from_fixed(times), fixed))
        mounting = Mounting(body, time, local, mission.clock(imu))
        dynamics = mission.settings.imus[imu].dynamics(data.records[imu], mounting)
        level = level_from_fixes(dynamics, stated_values(mission, (imu, BODY)), time, fixes, body) if fixes else None
    if level is None:
        reason = "the specific force does not show in its first fixes" if fixes else _NO_FIXES
        raise LevellingError(reason, imu, (time, phase.until), list(seen.values()))
    turn, is_found = data.headings.get(name, (0, 0))
    return initial.model_copy(update={"alignment": _Alignment(level, float(turn), bool(is_found))})
