"""The airspeed indicator of a mission, if it agrees with the fixes in a steady wind.

    k reading / sqrt(density / that at sea level) = |ground velocity - wind|

k is the size of the reading's unit, times the probe's own error. It parts from the wind only if the aircraft turns.
"""

from collections.abc import Sequence

import numpy as np

from trajrecon.conditioning.series import runs
from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.units import unit_factor
from trajrecon.drafting.flights.draft import Draft, data_of, seconds
from trajrecon.drafting.flights.motion import means, size, whole_rows
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.vehicles.journey import Journey, Track
from trajrecon.drafting.yaml_text import Noted
from trajrecon.world.atmosphere import standard_atmosphere

_SLOWEST = 8.0  # m/s: 40 Pa, below which a cheap transducer shows mostly its own offset
_OVER, _EVERY, _STEP = 2.0, 0.5, 0.2  # s: of the means that are compared; between them; between the mission's rows
_SHORTEST = 10.0  # s of flight
_SOUND, _SHOWN, _SAME_UNIT = 0.15, 0.05, 1.2  # of the airspeed, left by the fit; the sigma of k over k; its range
_WIND = 10.0  # m/s, the sigma of each component
_UNITS = {unit: unit_factor(unit, "m/s") for unit in ("m/s", "kt", "mph", "km/h", "ft/s", "cm/s")}


def _fit(velocity: Floats, reading: Floats) -> tuple[float, float, float]:
    """k, its sigma, and the RMS of what is left in m/s. Gauss-Newton, with a gust counted as lasting five rows."""
    wind, k = np.zeros(3), float(np.median(size(velocity) / reading))
    for _ in range(8):
        airspeed = np.maximum(size(velocity - wind), 1e-3)
        left = airspeed - k * reading
        spread = max(float(np.sqrt(np.mean(left**2))), 0.1)
        design = np.column_stack([(velocity - wind)[:, :2] / airspeed[:, None], reading]) / (spread * 5**0.5)
        covariance = np.linalg.inv(design.T @ design + np.diag([_WIND**-2, _WIND**-2, 0]))
        step = covariance @ (design.T @ left / (spread * 5**0.5) - wind / _WIND**2)
        wind[:2], k = wind[:2] + step[:2], k + float(step[2])
    return k, float(covariance[2, 2] ** 0.5), spread


def _tried(stream: Stream, track: Track, times: Floats, height: Floats) -> tuple[str, Flags, float] | str:
    """Its unit, the times at which it is fast enough, and what the fit leaves. Or why it cannot be used."""
    time, readings = whole_rows(stream.time, stream.columns["indicated_airspeed"][:, None])
    reading, velocity = means(times, _OVER, time, readings)[:, 0], track.change(_OVER, times)
    density = standard_atmosphere(np.append(0.0, height)).density
    true = reading * np.sqrt(density[0] / density[1:])
    rows = (reading > 0.5 * np.quantile(reading, 0.9)) & (reading > 0)
    if rows.sum() * _EVERY < _SHORTEST or np.median(size(velocity[rows])) < _SLOWEST / 2:
        return "the vehicle is too slow for it"
    k, sigma, left = _fit(velocity[rows], true[rows])
    if not left < _SOUND * k * np.median(true[rows]) or np.std(reading[rows]) == 0:
        return "it does not agree with the fixes in any steady wind"
    # Knots and miles an hour differ by no more than a probe's error, so any unit but the stated one must be clear.
    fitting = [unit for unit, own in _UNITS.items() if abs(np.log(k / own)) < np.log(_SAME_UNIT)]
    if not fitting or (fitting != ["m/s"] and sigma > _SHOWN * k):
        return f"it reads {1 / k:.2g} times what the fixes give, and no unit is clearly the cause"
    unit = min(fitting, key=lambda own: abs(np.log(k / _UNITS[own])))
    is_fast = reading * _UNITS[unit] > _SLOWEST
    # What is left out reaches as far as the means that found it.
    is_fast = np.convolve(~is_fast, np.ones(2 * round(_OVER / _EVERY) + 1), "same") == 0
    return (unit, is_fast, left) if is_fast.sum() * _EVERY >= _SHORTEST else "the vehicle is too slow for it"


def add_pitot(
    draft: Draft, streams: Sequence[Stream], track: Track, journey: Journey, usual_height: float, account: Account
) -> None:
    """The first that is sound, with the wind that it makes known. `usual_height` is the median of the fixes'."""
    times = np.arange(journey.start + _OVER / 2, journey.end - _OVER / 2, _EVERY)
    height = usual_height + np.median(track.position[:, 2]) - np.interp(times, track.time, track.position[:, 2])
    for stream in (own for own in streams if own.kind == "pitot"):
        if isinstance(tried := _tried(stream, track, times, height), str):
            account.found.append(f"{stream.path.name}: the airspeed is left out, as {tried}")
            continue
        draft.add("pitot", _pitot(stream, draft.vehicle, times, *tried, account))
        wind = {"sigma": f"{_WIND:g} m/s", "walk": "0.05 m/s/sqrt(s)"}
        draft.errors |= {"wind.north": Noted(wind, "the mean wind, from the airspeed"), "wind.east": wind}
        sigma = {"wind": f"{_WIND:g} m/s", "vertical_wind": "1 m/s", "temperature": "15 K", "pressure": "2 %"}
        draft.rest["atmosphere"] = Noted({"geoid_height": "egm96", "sigma": sigma}, "the standard one")
        return


def _pitot(
    stream: Stream, target: str, times: Floats, unit: str, is_fast: Flags, left: float, account: Account
) -> Block:
    name, data, steps = stream.path.name, data_of(stream), list(stream.conditioning)
    account.found.append(f"{name}: the airspeed agrees with the fixes in a steady wind, to {left:.1f} m/s")
    if unit != "m/s":
        data["factors"] = Noted({"indicated_airspeed": round(_UNITS[unit], 5)}, f"from {unit}")
        account.assumed.append(f"{name}: the airspeed is in {unit}, going by the fixes")
    if np.median(np.diff(stream.time)) < _STEP / 2:
        steps.append({"step": "resample", "every": seconds(_STEP), "method": "linear"})
    slow = [
        ({"start": seconds(times[first])} if first else {})
        | ({"end": seconds(times[stop])} if stop < len(times) else {})
        for first, stop in zip(*runs(~is_fast), strict=True)
    ]
    gusts = {"sigma": f"{max(left, 0.5):.1f} m/s", "tau": "3 s"}
    return {
        "type": "pitot",
        "target": target,
        "data": data,
        **({"conditioning": steps} if steps else {}),
        **({"exclude": Noted(slow, f"slower than {_SLOWEST:g} m/s")} if slow else {}),
        "noise": {"indicated_airspeed": "0.3 m/s"},
        "errors": {
            "airspeed_scale": {"sigma": "10 %"},
            "airspeed_bias": Noted(gusts, "stands for the gusts, so that `wind` is the mean wind"),
        },
    }
