"""Positions as receivers and people write them. Each fault returns words that its one message must hold."""

import numpy as np

from tests.support.flights import ecef, geodetic, local_axes
from tests.support.rocket_logs import rocket_logs

LATITUDE, LONGITUDE, HEIGHT = "latitude [deg]", "longitude [deg]", "height [m]"
_LETTERS = [("N", "S", "E", "W"), ("n", "s", "e", "w"), ("North", "South", "East", "West")]


def _pick(logs, choices):
    return choices[logs.random.integers(len(choices))]


def _gnss(logs):
    return logs.mission["sensors"]["gnss"]


def _move(logs, latitude, longitude):
    """The same kind of flight, from another site."""
    site = (latitude, longitude, logs.random.uniform(0, 1800))
    moved = rocket_logs(int(logs.random.integers(1 << 30)), logs.end, site)
    logs.flight, logs.mission, logs.tables = moved.flight, moved.mission, moved.tables


def positions_only(logs):
    logs.tables["gnss.csv"] = {name: own for name, own in logs.tables["gnss.csv"].items() if "velocity" not in name}
    _gnss(logs)["noise"].pop("velocity", None)


def without_first_state(logs):
    """On a rail, with an IMU whose noise is stated generously."""
    vehicle = logs.mission["vehicles"]["rocket"]
    vehicle["start"] = {"rail": {"elevation": vehicle.pop("initial")["attitude"]["pitch"], "sigma": "1 deg"}}
    logs.mission["sensors"]["imu"]["noise"] = {"gyro": "0.05 deg/sqrt(s)", "accel": "0.1 m/s/sqrt(s)"}


def _fixes(logs):
    """Half of the receivers log no velocities."""
    if logs.random.random() < 0.5:
        positions_only(logs)
    return logs.tables["gnss.csv"]


def _off_the_north_east(logs):
    signs = _pick(logs, [(-1, 1), (1, -1), (-1, -1)])
    _move(logs, signs[0] * logs.random.uniform(2, 65), signs[1] * logs.random.uniform(2, 179))


def _sides(logs, fixes):
    north, south, east, west = _pick(logs, _LETTERS)
    return np.where(fixes[LATITUDE] < 0, south, north), np.where(fixes[LONGITUDE] < 0, west, east)


def hemisphere_columns(logs):
    _off_the_north_east(logs)
    fixes = _fixes(logs)
    headers = _pick(logs, [("N/S", "E/W"), ("lat_dir", "lon_dir"), ("a", "b"), ("LatHemisphere", "LonHemisphere")])
    table, is_beside = {}, logs.random.random() < 0.5
    letters = dict(zip((LATITUDE, LONGITUDE), zip(headers, _sides(logs, fixes), strict=True), strict=True))
    for name, values in fixes.items():
        table[name] = np.abs(values) if name in letters else values
        table |= dict([letters[name]] if is_beside and name in letters else [])
    logs.tables["gnss.csv"] = table | dict(letters.values())
    return "hemisphere"


def _write(logs, form):
    fixes = _fixes(logs)
    for name, sides in zip((LATITUDE, LONGITUDE), _sides(logs, fixes), strict=True):
        fixes[name] = [form(abs(value), side) for value, side in zip(fixes[name], sides, strict=True)]


def hemisphere_in_cell(logs):
    _off_the_north_east(logs)
    _write(logs, _pick(logs, ["{:.7f}{}", "{:.7f} {}", "{1}{0:.7f}", "{1} {0:.7f}", "{:.7f}° {}"]).format)


def degrees_minutes_seconds(logs):
    forms = ["{}°{:02}'{:.3f}\"{}", "{} {} {:.3f} {}", "{}:{:02}:{:06.3f}{}", "{3}{0}-{1}-{2:.3f}", "{}d{}m{:.3f}s {}"]
    form = _pick(logs, forms)
    _write(logs, lambda value, side: form.format(int(value), int(value * 60 % 60), value * 3600 % 60, side))


def _as_minutes(logs, unit, shift=1):
    fixes = _fixes(logs)
    for name, header in ((LATITUDE, "lat"), (LONGITUDE, "lon")):
        whole, part = np.divmod(np.abs(fixes[name]), 1)
        fixes[header] = np.sign(fixes.pop(name)) * np.round(100 * whole + 60 * part, 5) / shift
    _gnss(logs)["data"]["columns"] = {
        "latitude": {"from": "lat", "unit": unit},
        "longitude": {"from": "lon", "unit": unit},
    }
    return "degrees and minutes"


def minutes_as_degrees(logs):
    return _as_minutes(logs, "deg")


def minutes_over_100(logs):
    return _as_minutes(logs, "0.01 deg")


def minutes_at_equator(logs):
    _move(logs, logs.random.uniform(-0.95, 0.95), logs.random.uniform(-3.5, 3.5))
    return _as_minutes(logs, "deg")


def minutes_after_the_point(logs):
    """The logger divided ddmm.mmmm by 100. Only velocities or a stated start can show it."""
    _move(
        logs,
        *(_pick(logs, [-1, 1]) * (logs.random.integers(top) + logs.random.uniform(0.4, 0.95)) for top in (65, 179)),
    )
    return _as_minutes(logs, "deg", 100)


def height_wraps(logs):
    fixes = _fixes(logs)
    (unit, size), is_signed = _pick(logs, [("m", 1), ("ft", 0.3048), ("dm", 0.1)]), logs.random.random() < 0.5
    counts = np.round(fixes[HEIGHT] / size)
    limit = 2 ** int(np.log2(counts.max() - 20 / size))
    period = limit * (1 + is_signed)
    wrapped = (counts + limit * is_signed) % period - limit * is_signed
    if unit == "dm":
        fixes[HEIGHT] = np.round(wrapped * size, 1)
    else:
        del fixes[HEIGHT]
        fixes[f"height [{unit}]"] = wrapped.astype(int)
    return f"wraps at {limit} {unit}"


def _local(logs, spellings):
    fixes, site = _fixes(logs), np.ravel(geodetic(logs.flight.origin[None]))
    place = ecef(*(fixes.pop(name) for name in (LATITUDE, LONGITUDE, HEIGHT)))
    north, east, down = local_axes(*site[:2]).inv().apply(place - logs.flight.origin).T
    along = {"n": north, "e": east, "d": down, "u": -down}
    names, axes = _pick(logs, spellings)
    fixes |= {f"{name} [m]": np.round(along[axis], 2) for name, axis in zip(names, axes, strict=True)}
    return "local coordinates"


def local_named(logs):
    return _local(logs, [(("east", "north", "up"), "enu"), (("North", "East", "Down"), "ned")])


def local_xyz(logs):
    return _local(logs, [("xyz", "enu"), ("xyz", "ned")])


def coarse_degrees(logs):
    fixes, step = _fixes(logs), _pick(logs, [1e-2, 1e-3, 1e-4, 1 / 3600, 1 / 600])
    for name in (LATITUDE, LONGITUDE):
        fixes[name] = np.round(np.round(fixes[name] / step) * step, 10)
    return f"rounded to {step:.3g} deg"


def coarse_heights(logs):
    fixes, step = _fixes(logs), _pick(logs, [10, 25, 30.48, 100])
    fixes[HEIGHT] = np.round(fixes[HEIGHT] / step) * step
    return f"rounded to {step:.3g} m"


def no_fix_rows(logs):
    fixes, start = _fixes(logs), logs.random.uniform(0.2, 8)
    time = fixes["time [s]"]
    lost = (time > start) & (time < start + logs.random.uniform(3, 0.6 * logs.end))
    last, kind = lost.argmax() - 1, _pick(logs, ["drifts", "held", "zero"])
    for name in list(fixes)[1:]:
        rate = (fixes[name][last] - fixes[name][last - 5]) * (kind == "drifts" and "velocity" not in name)
        fixes[name] = np.where(lost, (fixes[name][last] + rate * (time - time[last])) * (kind != "zero"), fixes[name])
    flags = [("fix_type", 0, 3), ("FixType", 1, 4), ("gps_quality", 0, 1), ("status", "V", "A"), ("numSV", 0, 11)]
    flags += [("valid", "false", "true"), ("Status", 1, 3), ("fix", "NO FIX", "3D"), ("gps_status", -1, 0)]
    header, without, fixed = _pick(logs, flags)
    fixes[header] = np.where(lost, without, fixed)
    return f"{lost.sum()} rows, from {time[lost][0]:g} to {time[lost][-1]:g} s, have no fix"


FAULTS = {
    fault.__name__: fault
    for fault in (
        *(hemisphere_columns, hemisphere_in_cell, degrees_minutes_seconds),
        *(minutes_as_degrees, minutes_over_100, minutes_at_equator, minutes_after_the_point),
        *(height_wraps, local_named, local_xyz, coarse_degrees, coarse_heights, no_fix_rows),
    )
}
