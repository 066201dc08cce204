"""Mending a sensor's coordinates where the data leave no doubt, and refusing those that cannot be placed."""

import numpy as np

from trajrecon.core.errors import InputError, Key
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.tables import sea_level_of
from trajrecon.ingest.fixes.minutes import with_minutes_unpacked
from trajrecon.ingest.fixes.start import StatedStart
from trajrecon.sensors.base import Sensor
from trajrecon.world.body import Body

_HEIGHTS = ("height", "pressure_altitude")


def mended_fixes(
    model: Sensor, source: DataSource, table: Table, key: Key, start: StatedStart | None, body: Body
) -> Table:
    if "latitude" in model.COLUMNS and not {*NED, *XYZ}.isdisjoint(model.channels or NED):
        if fault := _unplaced(table, model, start, body):
            raise InputError(fault, key)
        sigma = getattr(getattr(model, "noise", None), "position", None)
        table = with_minutes_unpacked(table, source, start, max(sigma[:2]) if sigma else None, body)
    for name in (name for name in _HEIGHTS if name in table.columns):
        heights = table.columns[name][~np.isnan(table.columns[name])]
        # A wrap leaps across most of the range of the heights.
        if len(heights) > 1 and np.abs(np.diff(heights)).max() > np.ptp(heights) / 2:
            from trajrecon.ingest.fixes.height_wraps import with_heights_unwrapped

            table = with_heights_unwrapped(table, name, sea_level_of(table, source, body), start)
    return table


def _unplaced(table: Table, model: Sensor, start: StatedStart | None, body: Body) -> str:
    """Why the positions cannot be read, if they are measured from an origin that is not stated."""
    for finding in (finding for finding in table.findings if finding.code == "local_coordinates"):
        # A sensor that is stated to give only velocities can do without them.
        if "north" in model.channels_with_noise() or not any(name.startswith("velocity") for name in table.columns):
            return f"{finding.message}. {_origin_advice(start, '')}"
    given = [table.columns[axis] for axis in XYZ if axis in table.columns]
    if "latitude" in table.columns or len(given) < 2:
        return ""
    distance = np.linalg.norm(given, axis=0)
    if not len(distance := distance[distance > 0]):
        return ""
    # Without z, a place near a pole is near the axis too.
    is_polar = len(given) == 2 and (start is None or abs(start.place[0]) > np.radians(55) or "z" in table.columns)
    if is_polar or np.median(distance) > body.radius / 2:
        return ""
    if 0.98 < 1e3 * distance.min() / body.radius < 1.2:
        cause = f"x, y and z are body-fixed, but only {distance.min():,.0f} m from the centre"
        return f"{table.file}: {cause}. They are probably in km"
    is_down = "z" in table.columns and np.nanmean(table.columns["z"]) < 0
    axes, words = ("ned", "north, east and down") if is_down else ("enu", "east, north and up")
    return (
        f"{table.file}: x, y and z are read as body-fixed, but lie within {distance.max() / 1e3:,.1f} km of the "
        f"centre, so they are local coordinates, perhaps {words}. {_origin_advice(start, f', axes: {axes}')}"
    )


def _origin_advice(start: StatedStart | None, axes: str) -> str:
    if start is None:
        return f"State it beside `file`, as in origin: {{latitude: 47.1 deg, longitude: 11.2 deg, height: 600 m{axes}}}"
    latitude, longitude = np.degrees(start.place[:2])
    origin = f"latitude: {latitude:.8f} deg, longitude: {longitude:.8f} deg, height: {start.place[2]:.3f} m{axes}"
    advice = f"If their origin is the stated start, set `data.origin: {{{origin}}}`"
    # The error of the origin is that of the start again. A wider prior keeps it from counting twice.
    bias = f", and for its error `errors.position_bias.sigma: {3 * start.sigma:.3g} m`"
    return advice + bias * (start.sigma > 0)
