"""The sensors of a rocket's mission. Their errors are the usual ones of parts that nobody has calibrated."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import XYZ
from trajrecon.drafting.flights.draft import Noted, data_of, seconds
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.rockets.boost import Boost
from trajrecon.drafting.rockets.doubts import first_trusted, located, pressure_spikes
from trajrecon.drafting.rockets.pad import Pad, reading_on_pad
from trajrecon.drafting.rockets.sketch import Sketch

VEHICLE = "rocket"
LEAN = {"sigma": "8 deg"}
SIDE_FORCE = "1 m/s/sqrt(s)"
_BARO_STEP = 0.4  # s: its slow errors dominate, so more rows would only cost time
_ON_RAIL = 0.4  # s after ignition, in which the speed is still low

Span = tuple[float, float]


def _window(start: float, end: float, **more: str) -> Block:
    return {"start": seconds(start), "end": seconds(end), **more}


def _scatter(time: Floats, signal: Floats, span: Span) -> float:
    """The white noise, as a random walk, that would make a signal scatter from row to row as this one does."""
    rows = (time >= span[0]) & (time <= span[1]) & np.isfinite(signal)
    if rows.sum() < 5:
        return 0.0
    return float(np.sqrt(np.mean(np.diff(signal[rows], 2) ** 2) / 6 * np.median(np.diff(time[rows]))))


def _only_during(stream: Stream, span: Span, reason: str) -> Block:
    """What an IMU records outside its phase is not used, and would only earn warnings."""
    before = [{"end": seconds(span[0] - 1), "reason": "long before the launch"}] * bool(stream.time[0] < span[0] - 2)
    after = [{"start": seconds(span[1] + 0.1), "reason": reason}] * bool(stream.time[-1] > span[1] + 0.2)
    steps = {"conditioning": list(stream.conditioning)} if stream.conditioning else {}
    return steps | ({"exclude": before + after} if before or after else {})


def strapdown_imu(boost: Boost, span: Span, account: Account) -> Block:
    along = int(np.abs(boost.nose).argmax())
    sign = "-" * bool(boost.nose[along] < 0)
    axes = [sign + XYZ[along], sign + XYZ[(along + 1) % 3], XYZ[(along + 2) % 3]]
    account.found.append(f"the nose is along the IMU's {axes[0]}")
    account.assumed.append("the IMU's axes are right-handed")
    return {
        "type": "strapdown_imu",
        "data": data_of(boost.stream),
        "axes": Noted(axes, "the first is along the nose, as the boost shows"),
        **_only_during(boost.stream, span, "the attitude is given up from here"),
        "noise": {"gyro": "0.1 deg/sqrt(s)", "accel": "0.05 m/s/sqrt(s)"},
        "errors": {
            "gyro_bias": {"sigma": "1 deg/s"},
            "gyro_scale": {"sigma": "1 %"},
            "gyro_misalignment": {"sigma": "1 deg"},
            "accel_bias": {"sigma": "50 mg"},
            "accel_scale": {"sigma": "2 %"},
        },
    }


def axial_accelerometer(boost: Boost, span: Span) -> Block:
    stream = boost.stream
    noise = max(_scatter(stream.time, stream.columns["axial_force"], span), 0.05)
    return {
        "type": "axial_accelerometer",
        "data": data_of(stream) | ({"factors": {"axial_force": -1}} if boost.nose[0] < 0 else {}),
        **_only_during(stream, span, "the nose no longer leads"),
        "noise": {"accel": f"{noise:.2g} m/s/sqrt(s)", "side_force": SIDE_FORCE},
        "errors": {
            "accel_bias": {"sigma": "100 mg"},
            "accel_scale": {"sigma": "4 %"},
            "lean": Noted(LEAN, "of the rail, and into the wind"),
        },
    }


def receiver(stream: Stream, sketch: Sketch, span: Span, account: Account) -> Block | None:
    """None if it has no fix that can be trusted."""
    trusted, (time, place) = first_trusted(stream, sketch), located(stream)
    if np.count_nonzero((time > trusted) & (time < span[1])) < 3:
        account.found.append(f"{stream.path.name}: no fix in flight can be trusted, so only those on the pad are used")
        return None
    account.found.append(f"{stream.path.name}: the fixes are doubtful until {trusted:.1f} s, and are withheld")
    has_heights = np.isfinite(place[:, 2]).any()
    velocities = [name for name in stream.columns if name.startswith("velocity_")]
    channels = ["north", "east", "down"][: 2 + has_heights]
    least = {"step": "noise", "channels": channels, "sigma": "2 m"}
    lag = {"value": seconds(stream.latency), "sigma": "0.3 s"}
    return {
        "type": "gnss",
        "target": VEHICLE,
        "data": data_of(stream),
        **({"channels": channels} if velocities or not has_heights else {}),
        "conditioning": [
            *stream.conditioning,
            Noted(least, "not estimated: a receiver smooths its fixes, so they look far better than they are"),
        ],
        "withhold": Noted([{"end": seconds(trusted)}], "a receiver can claim lock in the boost, and be far out"),
        "noise": {"position": "2 m"},
        "errors": {
            "position_bias": Noted({"sigma": ["3 m", "3 m", "5 m"], "tau": "60 s"}, "what does not average out"),
            "time_bias": Noted(lag, "a fix is logged after it is taken"),
        },
    }


def barometer(stream: Stream, sketch: Sketch, pad: Pad, span: Span, is_first: bool, account: Account) -> Block:
    fast = [_window(sketch.ignition + _ON_RAIL, sketch.slowed, reason="speed spoils the static pressure")]
    spikes = pressure_spikes(stream, sketch.slowed, span[1])
    if spikes:
        times = ", ".join(f"{start:.1f}" for start, _ in spikes)
        account.found.append(f"{stream.path.name}: the pressure spikes at {times} s, which is excluded")
    excluded = fast + [_window(*own, reason="a spike") for own in spikes]
    is_pressure, is_dense = "pressure" in stream.columns, np.median(np.diff(stream.time)) < _BARO_STEP / 2
    day = Noted({"sigma": f"{np.hypot(100, 0.04 * pad.place[2]):.0f} m", "walk": "0.3 m/sqrt(s)"}, "the day's pressure")
    if not is_pressure:
        datum = reading_on_pad(stream, sketch) - pad.place[2]
        day = Noted(
            {"value": f"{datum:.0f} m", "sigma": "300 m", "walk": "0.3 m/sqrt(s)"}, "where its altitude counts from"
        )
    steps = [
        *stream.conditioning,
        *[{"step": "resample", "every": seconds(_BARO_STEP), "method": "linear"}] * bool(is_dense),
    ]
    return {
        "type": "barometer",
        "target": VEHICLE,
        "data": data_of(stream),
        **({"conditioning": steps} if steps else {}),
        **({"exclude": excluded} if excluded else {}),
        "noise": {"pressure": "20 Pa"} if is_pressure else {"pressure_altitude": "2 m"},
        "reference_height": f"{pad.place[2]:.0f} m",
        "errors": {
            "altitude_bias": day,
            "temperature_offset": Noted({"sigma": "15 K"}, "the day's air; each kelvin is 0.35 % of the height"),
        },
    }
