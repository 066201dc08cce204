"""The phases of a rocket from its pad to its apogee, with the best instrument that each stretch has."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from trajrecon.conditioning.saturation.pinned import pinned_rows, plateau_rows
from trajrecon.conditioning.saturation.triad import ACCELEROMETERS
from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import XYZ
from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.flights.compass import magnetometer
from trajrecon.drafting.flights.draft import Draft, data_of, seconds
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.rockets.attitude import attitude_on_pad, compass_in_climb
from trajrecon.drafting.rockets.boost import Boost, forces_of
from trajrecon.drafting.rockets.pad import Pad
from trajrecon.drafting.rockets.sketch import Sketch
from trajrecon.drafting.yaml_text import Noted
from trajrecon.world.atmosphere import standard_atmosphere

_SHORTEST = 0.2  # s, of a phase
_PAST_APOGEE = 1.0  # s for which gyros are followed, if nothing upsets them
_LONG_REST = 2.0  # s: a shorter rest may be shaken throughout by the igniter
_LOST = 0.2  # s of clipping, after which a turn can no longer be guessed
_MOSTLY_MEASURED = 0.1  # of a boost: less clipping than this is left to the usual treatment of saturation
_PRESSURE_LAG = 0.3  # s
_SIDE_FORCE = "1 m/s/sqrt(s)"
_LEAN = Noted({"sigma": "8 deg"}, "of the rail, and into the wind")
_HELD_GYROS = {"step": "noise", "channels": ["angular_rate"], "sigma": "0.1 deg/sqrt(s)"}
_IMU_ERRORS = {
    "gyro_bias": {"sigma": "1 deg/s"},
    "gyro_scale": {"sigma": "1 %"},
    "gyro_misalignment": {"sigma": "1 deg"},
    "accel_bias": {"sigma": "50 mg"},
    "accel_scale": {"sigma": "2 %"},
}

Span = tuple[float, float]


def add_climb(draft: Draft, sketch: Sketch, pad: Pad, streams: Sequence[Stream], span: Span, account: Account) -> float:
    """Returns the time at which it ends."""
    (reached, end), boost = span, sketch.boosts[0] if sketch.boosts else None
    if boost and boost.stream.kind == "imu":
        top = min(sketch.apogee + _PAST_APOGEE, boost.upset(sketch.slowed) - _SHORTEST, end)
        lost = _clipped_from(boost.stream, [f"angular_rate_{axis}" for axis in XYZ], (reached, top)) - _SHORTEST
        if lost > boost.liftoff:
            axes = _inertial(draft, sketch, boost, (reached, reached := min(top, lost)), account)
            compass = compass_in_climb(boost, axes, (span[0], reached), pad, streams, account)
            draft.initial["attitude"] = attitude_on_pad(sketch, axes, reached, pad, streams, compass, account)
            if compass:
                draft.add("mag", magnetometer(compass, draft.vehicle, (span[0], reached), account))
        if lost >= top:
            return top
        account.found.append(f"the gyros clip from {lost + _SHORTEST:.1f} s, so the attitude is given up there")
        boost = next((own for own in sketch.boosts if own.stream.kind == "axial"), boost)
    thrust = _thrust_if_clipped(boost, sketch) if boost and boost.liftoff > reached else None
    lit = boost.liftoff if boost and thrust else sketch.ignition
    if lit > reached + _SHORTEST:
        draft.phases.append({"name": "pad", "dynamics": "ground", "until": seconds(reached := lit)})
    if boost is None:
        return _unmeasured(draft, sketch, pad, end, account)
    if thrust:
        account.found.append("the accelerometer clips in the boost, which is so taken as one steady push")
        draft.phases.append(_steady_push(thrust, reached := sketch.burnout))
    top = min(sketch.apogee, boost.upset(sketch.slowed) - _SHORTEST, end)
    if top > reached + _SHORTEST:
        _axial(draft, sketch, boost, (reached, reached := top), account)
    return reached


def _clipped_from(stream: Stream, names: Sequence[str], span: Span) -> float:
    """When these columns first reach the end of their range, if they stay there for long. Or else infinity."""
    rows = (stream.time >= span[0]) & (stream.time <= span[1])
    clipped = stream.time[rows & np.any([pinned_rows(stream.columns[name]) for name in names], axis=0)]
    return float(clipped[0] if len(clipped) * np.median(np.diff(stream.time[rows])) > _LOST else np.inf)


def _thrust_if_clipped(boost: Boost, sketch: Sketch) -> float | None:
    """The steady specific force that gives the speed which gravity and the measured drag take off by apogee."""
    along, _ = _nose(boost)
    burning = (boost.stream.time >= boost.liftoff) & (boost.stream.time <= sketch.burnout)
    is_clipped = plateau_rows(forces_of(boost.stream)[:, along], ACCELEROMETERS.least_range)[burning]
    if not sketch.heights or sketch.apogee > sketch.last or is_clipped.mean() < _MOSTLY_MEASURED:
        return None
    coasting = (boost.time > sketch.burnout) & (boost.time < sketch.apogee)
    speed = np.trapezoid(G - boost.force[coasting].clip(max=0), boost.time[coasting])
    return float(G + speed / (sketch.burnout - boost.liftoff))


def _steady_push(thrust: float, until: float) -> Block:
    """The noise stands for the shape of the thrust curve: a fifth of the thrust, for a second at a time."""
    return {
        "name": "boost",
        "dynamics": "ascent",
        "until": seconds(until),
        "noise": [f"{thrust / 5:.0f} m/s/sqrt(s)", _SIDE_FORCE, _SIDE_FORCE],
        "errors": {"thrust": {"value": f"{thrust:.0f} m/s^2", "sigma": f"{thrust / 2:.0f} m/s^2"}, "lean": _LEAN},
    }


def _only_during(stream: Stream, span: Span) -> Block:
    """What an IMU records outside its phase is not used, and would only earn warnings."""
    before = [{"end": seconds(span[0] - 1)}] * bool(stream.time[0] < span[0] - 2)
    after = [{"start": seconds(span[1] + _SHORTEST / 2)}] * bool(stream.time[-1] > span[1] + 1)
    return {"exclude": Noted(before + after, "outside its phase")} if before or after else {}


def _slack(sketch: Sketch, column: str, span: Span) -> list[Any]:
    """Small vents, or a logger's filter, delay the pressure by tenths of a second, and so the apogee that it shows.

    That is g times as much in speed. Unless the speed may give by so much, the whole climb is bent to fit.
    """
    if not sketch.heights or sketch.still > span[1]:
        return []
    start = max(sketch.still - 2, sketch.burnout + _SHORTEST)
    sigma = f"{G * _PRESSURE_LAG / (sketch.still - start) ** 0.5:.1f} m/s/sqrt(s)"
    step = {
        "step": "noise",
        "start": seconds(start),
        "end": seconds(sketch.still),
        "channels": [column],
        "sigma": sigma,
    }
    return [Noted(step, "lets the heights be late")]


def _nose(boost: Boost) -> tuple[int, int]:
    """The file's axis that is nearest to it, and its sign."""
    along = int(np.abs(boost.nose).argmax())
    return along, int(np.sign(boost.nose[along]))


def _inertial(draft: Draft, sketch: Sketch, boost: Boost, span: Span, account: Account) -> Floats:
    """Returns the matrix from the file's axes to the body's."""
    (along, sign), stream, data = _nose(boost), boost.stream, data_of(boost.stream)
    axes = ["-" * (sign < 0) + XYZ[along], "-" * (sign < 0) + XYZ[(along + 1) % 3], XYZ[(along + 2) % 3]]
    account.found.append(f"the nose is along the IMU's {axes[0]}")
    account.assumed.append("the IMU's axes are right-handed")
    column = f"specific_force_{XYZ[along]}"
    has_wider = any(own.stream.path == stream.path and own.stream.data.get("reader") for own in sketch.boosts[1:2])
    if has_wider and sign > 0 and sketch.boosts[1].stream.kind == "axial" and pinned_rows(stream.columns[column]).any():
        account.found.append("the IMU clips along the nose, so the accelerometer of wide range takes its place")
        data["columns"] = data.get("columns", {}) | {column: "axial.axial_force"}
    imu = {
        "type": "strapdown_imu",
        "data": data,
        "axes": Noted(axes, "the first is along the nose, as the boost shows"),
        "conditioning": [
            *stream.conditioning,
            Noted(_HELD_GYROS, "not estimated: a short climb cannot show it"),
            *_slack(sketch, column, span),
        ],
        **_only_during(stream, span),
        "noise": {"gyro": _HELD_GYROS["sigma"], "accel": "0.05 m/s/sqrt(s)"},
        "errors": Noted(_IMU_ERRORS, "usual for parts that nobody has calibrated"),
    }
    phase = {"name": "climb", "dynamics": "inertial", "imu": draft.add("imu", imu), "until": seconds(span[1])}
    draft.phases.append(Noted(phase, "the attitude is given up at its end"))

    rest = sketch.ignition - span[0]
    if rest > _SHORTEST:
        noise = {"velocity": "0.02 m/s"} | ({"angular_rate": "0.2 deg/s"} if rest > _LONG_REST else {})
        windows = [[seconds(span[0]), seconds(sketch.ignition)]]
        draft.add("pad", {"type": "rest", "target": draft.vehicle, "windows": windows, "noise": noise})
    return np.asarray(np.roll(np.eye(3), -along, axis=0) * [[sign], [sign], [1]])


def _axial(draft: Draft, sketch: Sketch, boost: Boost, span: Span, account: Account) -> None:
    stream, column = boost.stream, "axial_force"
    if stream.kind == "imu":
        column = f"specific_force_{XYZ[_nose(boost)[0]]}"
    noise = np.clip(_scatter(stream.time, stream.columns[column], span), 0.05, 2)
    account.assumed.append("with no gyros to say otherwise, the nose follows the velocity in the climb")
    steps = [own for own in stream.conditioning if "channels" not in own] + _slack(sketch, "axial_force", span)
    accelerometer = {
        "type": "axial_accelerometer",
        "data": _as_axial(stream, column, _nose(boost)[1]),
        **({"conditioning": steps} if steps else {}),
        **_only_during(stream, span),
        "noise": {"accel": f"{noise:.2g} m/s/sqrt(s)", "side_force": _SIDE_FORCE},
        "errors": {"accel_bias": {"sigma": "100 mg"}, "accel_scale": {"sigma": "4 %"}, "lean": _LEAN},
    }
    name, imu = "coast" if span[0] > boost.liftoff else "climb", draft.add("accel", accelerometer)
    draft.phases.append({"name": name, "dynamics": "inertial", "imu": imu, "until": seconds(span[1])})


def _as_axial(stream: Stream, column: str, sign: int) -> Block:
    """The `data` block that reads one column as the force along the nose."""
    blocks = data_of(stream) if stream.rest else [data_of(stream)]
    data: Block = next((own for own in blocks if column in own.get("columns", ())), blocks[0])
    columns, factors = data.pop("columns", {}), data.pop("factors", {})
    kept = {"time": columns.get("time"), "axial_force": columns.get(column, column != "axial_force" and column)}
    data |= {"columns": own} if (own := {name: source for name, source in kept.items() if source}) else {}
    factor = sign * factors.get(column, factors.get(column[:-2], 1))
    return data | ({"factors": {"axial_force": factor}} if factor != 1 else {})


def _scatter(time: Floats, signal: Floats, span: Span) -> float:
    """The white noise, as a random walk, that would make a signal scatter from row to row as this one does."""
    rows = (time >= span[0]) & (time <= span[1])
    if rows.sum() < 5:
        return 0.0
    return float(np.sqrt(np.mean(np.diff(signal[rows], 2) ** 2) / 6 * np.median(np.diff(time[rows]))))


def _unmeasured(draft: Draft, sketch: Sketch, pad: Pad, end: float, account: Account) -> float:
    assert sketch.fitted
    account.assumed.append("no accelerometer shows the boost, so it is taken as one steady push, fitted to the heights")
    top = min(sketch.apogee, end)
    draft.phases.append(_steady_push(sketch.fitted.thrust, min(sketch.burnout, top)))
    if top < sketch.burnout + _SHORTEST:
        return min(sketch.burnout, top)
    # At the terminal speed c the drag is the weight, so B = rho c^2 / (2 g).
    density = standard_atmosphere(pad.place[2:]).density[0]
    drag = {"ballistic_coefficient": f"{density * sketch.fitted.terminal_speed**2 / 2 / G:.0f} kg/m^2"}
    drag_error = Noted({"drag_scale": {"sigma": 0.7, "tau": "5 s"}}, "drag changes with Mach number")
    coast = {"name": "coast", "dynamics": "coast", "until": seconds(top), "noise": _SIDE_FORCE}
    draft.phases.append(coast | drag | {"errors": drag_error})
    return top
