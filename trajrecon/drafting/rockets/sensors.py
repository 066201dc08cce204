"""The receivers and barometers of a rocket's mission."""

import numpy as np

from trajrecon.drafting.flights.draft import Draft, data_of, seconds
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.rockets.doubts import first_trusted, located, pressure_spikes
from trajrecon.drafting.rockets.pad import Pad, reading_on_pad
from trajrecon.drafting.rockets.sketch import Sketch
from trajrecon.drafting.yaml_text import Noted

_BARO_STEP = 0.4  # s: its slow errors dominate, so more rows would only cost time
_ON_RAIL = 0.4  # s after ignition, in which the speed is still low
_LATENCY_SIGMA, _SAME_CLOCK = 0.3, 0.05  # s


def add_receiver(draft: Draft, stream: Stream, sketch: Sketch, end: float, account: Account) -> None:
    trusted, (time, place) = first_trusted(stream, sketch), located(stream)
    if np.count_nonzero((time > trusted) & (time < end)) < 3:
        account.found.append(f"{stream.path.name}: no fix in flight can be trusted, so none is used")
        return
    account.found.append(f"{stream.path.name}: the fixes are doubtful until {trusted:.1f} s, and are withheld")
    has_heights = bool(np.isfinite(place[:, 2]).any())
    channels = ["north", "east", "down"][: 2 + has_heights]
    least = {"step": "noise", "channels": channels, "sigma": "2 m"}
    wander = {"sigma": "3 m", "tau": "60 s"}
    errors: Block = {
        f"position_bias.{axis}": wander | {"sigma": "5 m"} if axis == "down" else wander for axis in channels
    }
    lag = {"value": seconds(stream.latency), "sigma": seconds(np.hypot(_LATENCY_SIGMA, stream.offset_sigma))}
    errors["time_bias"] = Noted(lag | {"role": "neglect"}, "a fix is logged late; a descent hardly shows by how much")
    receiver = {
        "type": "gnss",
        "target": draft.vehicle,
        "data": data_of(stream),
        "channels": channels,
        "conditioning": [*stream.conditioning, Noted(least, "not estimated: smoothed fixes look better than they are")],
        "withhold": Noted([{"end": seconds(trusted)}], "a receiver can claim lock in the boost, and be far out"),
        "noise": {"position": "2 m"},
        "errors": errors,
    }
    draft.add("gnss", receiver)


def add_barometer(draft: Draft, stream: Stream, sketch: Sketch, pad: Pad, end: float, account: Account) -> None:
    excluded = [_window(sketch.ignition + _ON_RAIL, sketch.still, "speed spoils the static pressure")]
    if spikes := pressure_spikes(stream, sketch.still, end):
        times = ", ".join(f"{start:.0f}" for start, _ in spikes)
        account.found.append(f"{stream.path.name}: spikes of pressure at {times} s are excluded")
        excluded += [_window(*own, "a spike") for own in spikes]
    steps = list(stream.conditioning)
    if np.median(np.diff(stream.time)) < _BARO_STEP / 2:
        steps.append({"step": "resample", "every": seconds(_BARO_STEP), "method": "linear"})
    is_pressure, walk = "pressure" in stream.columns, {"walk": "0.3 m/sqrt(s)"}
    # The day's pressure moves sea level by about 100 m, and the day's temperature a high pad by 4 % more.
    datum = Noted({"sigma": f"{np.hypot(100, 0.04 * pad.place[2]):.0f} m"} | walk, "the day's pressure")
    if not is_pressure:
        zero = reading_on_pad(stream, sketch) - pad.place[2]
        datum = Noted({"value": f"{zero:.0f} m", "sigma": "1 km"} | walk, "where its altitude counts from")
    errors = {
        "altitude_bias": datum,
        "temperature_offset": Noted({"sigma": "15 K"}, "the day's air; each kelvin is 0.35 % of the height"),
    }
    if stream.offset_sigma > _SAME_CLOCK:
        errors["time_bias"] = Noted({"sigma": seconds(stream.offset_sigma)}, "how well its clock was aligned")
    barometer = {
        "type": "barometer",
        "target": draft.vehicle,
        "data": data_of(stream),
        **({"channels": ["pressure"]} if is_pressure and "pressure_altitude" in stream.columns else {}),
        **({"conditioning": steps} if steps else {}),
        "exclude": excluded,
        "noise": {"pressure": "20 Pa"} if is_pressure else {"pressure_altitude": "2 m"},
        "reference_height": f"{pad.place[2]:.0f} m",
        "errors": errors,
    }
    draft.add("baro", barometer)


def _window(start: float, end: float, reason: str) -> Block:
    return {"start": seconds(start), "end": seconds(end), "reason": reason}
