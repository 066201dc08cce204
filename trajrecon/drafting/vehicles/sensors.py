"""The sensors of an aircraft or a car. Their errors are the usual ones of parts that nobody has calibrated."""

import numpy as np

from trajrecon.conditioning.filters import noise_of
from trajrecon.drafting.flights.draft import data_of, seconds
from trajrecon.drafting.flights.motion import places_of, sensed, whole_rows
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.vehicles.axes import find_mounting
from trajrecon.drafting.vehicles.journey import Journey, Track
from trajrecon.drafting.yaml_text import Noted

VEHICLE = "vehicle"
_RTK = 0.1  # m: a receiver that claims less has fixed its carrier phases
_LAG, _MARGIN = 0.2, 0.5  # s
_CLIMB_NOISE, _SHAKEN = 0.15, 1.5  # m/s; m/s^2
_ASKEW = np.radians(15)


def has_heights(gnss: Stream) -> bool:
    return bool(np.isfinite(places_of(gnss)[:, 2]).any())


def is_rtk(gnss: Stream) -> bool:
    claimed = gnss.columns.get("sigma_north", gnss.columns.get("sigma_x"))
    return claimed is not None and bool(np.mean(claimed < _RTK) > 0.5)


def _steps(stream: Stream, *more: Noted) -> Block:
    return {"conditioning": [*stream.conditioning, *more]} if stream.conditioning or more else {}


def _only_during(stream: Stream, journey: Journey) -> Block:
    """What it records outside the flight is not used, and would only earn warnings."""
    start, end = journey.start - _MARGIN, journey.end + _MARGIN
    windows = [{"end": seconds(start, 1)}] * bool(journey.after and stream.time[0] < start - _MARGIN)
    windows += [{"start": seconds(end, 1)}] * bool(journey.before and stream.time[-1] > end + _MARGIN)
    return {"exclude": Noted(windows, "outside the flight")} if windows else {}


def _axes(imu: Stream, track: Track, journey: Journey, account: Account) -> Block:
    if imu.has_vehicle_axes:
        return {}
    found, name = find_mounting(imu, track, journey), imu.path.name
    forward, _, down = found.accel
    if found.is_forward_seen:
        account.found.append(f"{name}: the IMU's {down} points down, by gravity, and {forward} forward, by the motion")
    else:
        account.found.append(f"{name}: the IMU's {down} points down, by gravity")
        account.assumed.append(f"{name}: {forward} is forward, which the motion does not show. If not, change `axes`")
    if found.signs != (1, 1):
        mirrored = " and ".join(
            own for own, sign in zip(("gyros", "accelerometers"), found.signs, strict=True) if sign < 0
        )
        account.found.append(f"{name}: the {mirrored} are left-handed or reversed, as the fixes show")
    if found.askew > _ASKEW:
        account.assumed.append(
            f"the attitude is that of the IMU, which is about {np.degrees(found.askew):.0f} deg askew"
        )
    axes = found.accel if found.gyro == found.accel else {"gyro": found.gyro, "accel": found.accel}
    return {"axes": Noted(axes, "forward, right and down")}


def strapdown_imu(imu: Stream, gnss: Stream, track: Track, journey: Journey, account: Account) -> Block:
    errors: Block = {
        "gyro_bias": {"sigma": "1 deg/s", "walk": "0.001 deg/s/sqrt(s)"},
        "gyro_scale": {"sigma": "1 %"},
        "accel_bias": {"sigma": "30 mg", "walk": "0.001 m/s^2/sqrt(s)"},
    }
    # A plain receiver hardly shows a lever arm, and a multirotor's vibration would shake the antenna at the end of one.
    if is_rtk(gnss):
        errors["lever_arm"] = Noted({"sigma": "0.5 m"}, "from the antenna, whose path is the one reported")
    return {
        "type": "strapdown_imu",
        "data": data_of(imu),
        **_axes(imu, track, journey, account),
        **_steps(imu),
        **_only_during(imu, journey),
        "noise": {"gyro": "0.1 deg/sqrt(s)", "accel": "0.05 m/s/sqrt(s)"},
        "errors": errors,
    }


def _held_noise(gnss: Stream, imu: Stream | None) -> list[Noted]:
    """A plain receiver smooths its vertical velocity hardest, and lags a sudden climb.

    A burst of noise takes that up if the usual noise is small. Beside an IMU that is shaken hard it is not small, and
    one factor on all three channels would cost the level ones too much.
    """
    if not imu or imu.kind != "imu" or "velocity_down" not in gnss.columns or is_rtk(gnss):
        return []
    time, _, force = sensed(imu)
    if max(noise_of(time, own) for own in force.T) < _SHAKEN:
        return []
    time, down = whole_rows(gnss.time, gnss.columns["velocity_down"][:, None])
    step = {"step": "noise", "channels": ["velocity_down"], "sigma": f"{_CLIMB_NOISE:g} m/s"}
    return [Noted(step, "held, as the receiver smooths it")] * (noise_of(time, down[:, 0]) < _CLIMB_NOISE / 5)


def receiver(gnss: Stream, timed_by: Stream | None, journey: Journey, account: Account) -> Block:
    """`timed_by` is the stream whose clock the mission keeps, if that is another."""
    has_velocities = any(name.startswith("velocity_") for name in gnss.columns)
    claims = {name.removeprefix("sigma_").startswith("velocity") for name in gnss.columns if name.startswith("sigma_")}
    noise: Block = {"position": "0.1 m"} if False not in claims else {}
    noise |= {"velocity": "0.1 m/s"} if has_velocities and True not in claims else {}
    errors: Block = {}
    if is_rtk(gnss):
        account.found.append(f"{gnss.path.name}: the fixes claim centimetres, as an RTK receiver's do")
    else:
        account.assumed.append(f"{gnss.path.name}: a plain receiver, which is out by about 2 m for minutes on end")
        slow = {"sigma": ["2 m", "2 m", "4 m"], "tau": "5 min"}
        errors["position_bias"] = Noted(slow, "a plain receiver's slow error, which one log cannot show")
    if timed_by:
        sigma = np.linalg.norm([_LAG, gnss.offset_sigma, timed_by.offset_sigma])
        late = {"value": seconds(gnss.latency)} if gnss.latency else {}
        errors["time_bias"] = Noted(late | {"sigma": seconds(float(sigma), 1)}, "how late a fix is stamped")
    if has_velocities:
        errors["velocity_time_bias"] = Noted({"sigma": seconds(_LAG)}, "its velocities are often later still")
    block = {
        "type": "gnss",
        "target": VEHICLE,
        "data": data_of(gnss),
        **_steps(gnss, *_held_noise(gnss, timed_by)),
        **_only_during(gnss, journey),
    }
    block |= {"noise": noise, "errors": errors}
    return {key: own for key, own in block.items() if own}


def barometer(baro: Stream, height: float, first_reading: float) -> Block:
    """The vehicle starts at this height, where it gives that pressure altitude."""
    datum = {"value": f"{first_reading - height:.0f} m", "sigma": "300 m", "walk": "0.1 m/sqrt(s)"}
    return {
        "type": "barometer",
        "target": VEHICLE,
        "data": data_of(baro),
        **_steps(baro),
        "noise": {"pressure": "10 Pa"} if "pressure" in baro.columns else {"pressure_altitude": "1 m"},
        "reference_height": f"{height:.0f} m",
        "errors": {"altitude_bias": Noted(datum, "the day's pressure"), "temperature_offset": {"sigma": "15 K"}},
    }
