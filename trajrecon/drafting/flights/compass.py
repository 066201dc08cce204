"""The magnetometer of a mission: the one that best follows the gyros, if any does."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.axes import names_of_axes
from trajrecon.core.parameters import NED
from trajrecon.drafting.flights.draft import data_of, seconds
from trajrecon.drafting.flights.field_fit import FEWEST_PAIRS, FieldFit, Pairs, Turns
from trajrecon.drafting.flights.motion import whole_rows
from trajrecon.drafting.logs.stream import Account, Block, Stream
from trajrecon.drafting.yaml_text import Noted
from trajrecon.world.geomagnetism import MODEL_SIGMA, main_field

_SOUND = np.radians(6)  # the most by which the heading of one row may scatter
_CLEARLY = 1.5  # times the best miss: axes that fit worse than this are ruled out
_SAME_UNIT = 1.25  # an uncalibrated part's scale is within this of 1
_UNDATED, _YEARS = 2022.0, 6.0  # the year that is taken for a log with no date, and its sigma
_STEP = 0.1  # s: its slow errors dominate, so more rows would only cost time


@dataclass(frozen=True)
class Compass:
    """A magnetometer that has proved sound."""

    stream: Stream
    fit: FieldFit
    field: Floats
    """The model's, in T north, east and down."""
    field_sigma: Floats


def _model(stream: Stream, places: Floats) -> tuple[Floats, Floats]:
    """The field at the places, and its sigma: the model's own, its spread over them, and its drift in unknown years."""
    along = main_field(stream.year or _UNDATED, places)
    drift = 0 if stream.year else main_field(_UNDATED + _YEARS, places[:1])[0] - along[0]
    return along.mean(axis=0), np.sqrt(MODEL_SIGMA**2 + along.var(axis=0) + drift**2)


def _tried(stream: Stream, imu: Stream, body_from_imu: Floats, turns: Turns, places: Floats) -> Compass | str:
    """Or why it cannot be used."""
    if stream.offset != imu.offset:
        return "it is not in the logger whose IMU is used"
    time, readings = whole_rows(stream.time, stream.vector("magnetic_field"))
    rows = (time >= turns.time[0]) & (time <= turns.time[-1])
    if not (rows.any() and np.ptp(readings[rows], axis=0).all()):
        return "it is dead in the flight, or one of its axes is"
    if (pairs := Pairs(time[rows], readings[rows], turns)).count < FEWEST_PAIRS:
        return "it has too few rows in the flight"
    field, sigma = _model(stream, places)
    fits = pairs.every_fit(field)
    rivals = [own for own in fits if own.miss < _CLEARLY * fits[0].miss]
    usual = [own for own in rivals if stream.has_imu_axes and (own.body_from_file == body_from_imu).all()]
    if not (fit := (usual or fits)[0]).miss < _SOUND:
        return "its field does not turn as the gyros do"
    # An axis that stays upright fits either way up, but one way takes twice the field's vertical part as hard iron.
    strength = np.linalg.norm(field)
    modest = [own for own in rivals if np.linalg.norm(own.hard_iron) < own.scale * strength]
    if rivals[1:] and not usual and not (len(modest) == 1 and modest[0] is fit):
        return "the vehicle turns too little to show how its axes lie"
    return Compass(stream, fit, field, sigma)


def find_compass(
    streams: Sequence[Stream], imu: Stream, body_from_imu: Floats, turns: Turns, places: Floats, account: Account
) -> Compass | None:
    """`places` are geodetic, along the flight."""
    tried = [(own, _tried(own, imu, body_from_imu, turns, places)) for own in streams if own.kind == "mag"]
    sound = [own for _, own in tried if isinstance(own, Compass)]
    if not sound:
        for stream, why in tried[:1]:
            account.found.append(f"{stream.path.name}: the magnetometer is left out, as {why}")
    elif tried[1:]:
        account.assumed.append(f"of {len(tried)} magnetometers, only the one that best follows the gyros is used")
    return min(sound, key=lambda own: own.fit.miss, default=None)


def _factor(scale: float) -> float:
    """What brings the readings to the model's strength: a power of ten if that will do, as between units."""
    power = 10.0 ** round(-np.log10(scale))
    return power if 1 / _SAME_UNIT < power * scale < _SAME_UNIT else float(f"{1 / scale:.3g}")


def _microtesla(value: float, digits: int = 2) -> str:
    return f"{float(f'{1e6 * value:.{digits}g}'):g} uT"


def magnetometer(compass: Compass, target: str, span: tuple[float, float], account: Account) -> Block:
    """Its errors are left to the run, with priors that are far wider than what the fit has shown."""
    stream, fit, name = compass.stream, compass.fit, compass.stream.path.name
    axes, factor, data = names_of_axes(fit.body_from_file), _factor(fit.scale), data_of(stream)
    how = f"to {np.degrees(fit.miss):.1f} deg, with its {axes[0]} forward and its {axes[2]} down"
    account.found.append(f"{name}: the magnetometer follows the gyros {how}")
    if factor != 1:
        data["factors"] = Noted({"magnetic_field": factor}, "to the strength of the Earth's field")
        account.assumed.append(f"{name}: the magnetometer is multiplied by {factor:g}, going by the Earth's field")
    if not stream.year:
        account.assumed.append(
            f"{name} has no date, so the Earth's field is that of {_UNDATED:.0f}, to {_YEARS:.0f} years"
        )
    iron = max(50e-6, 2 * factor * float(np.abs(fit.hard_iron).max()))
    errors: Block = {
        "hard_iron": {"sigma": _microtesla(iron)},
        "scale": {"sigma": "10 %"},
        "misalignment": Noted({"sigma": "3 deg"}, "and soft iron"),
        "field_bias": Noted({"sigma": [_microtesla(own) for own in compass.field_sigma]}, "the model's error"),
        "time_bias": {"sigma": "0.05 s"},
    }
    if "load" in stream.columns:
        each = _microtesla(10e-6 / np.nanmax(np.abs(stream.columns["load"])), 1)
        errors["interference"] = Noted({"sigma": each}, "for each ampere from the battery")
    steps = list(stream.conditioning)
    if np.median(np.diff(stream.time)) < _STEP / 2:
        steps.append({"step": "resample", "every": seconds(_STEP), "method": "linear", "channels": ["magnetic_field"]})
    noise = max(fit.miss, np.radians(0.5)) * np.hypot(*compass.field[:2])
    field = {axis: _microtesla(own, 5) for axis, own in zip(NED, compass.field, strict=True)}
    outside = [{"end": seconds(span[0])}] * bool(stream.time[0] < span[0] - 1)
    outside += [{"start": seconds(span[1])}] * bool(stream.time[-1] > span[1] + 1)
    return {
        "type": "magnetometer",
        "target": target,
        "data": data,
        "axes": Noted(axes, "as the gyros show"),
        "field": Noted(field, f"IGRF, there and in {int(stream.year or _UNDATED)}"),
        **({"conditioning": steps} if steps else {}),
        **({"exclude": Noted(outside, "where the attitude is not followed")} if outside else {}),
        "noise": {"magnetic_field": _microtesla(noise)},
        "errors": errors,
    }
