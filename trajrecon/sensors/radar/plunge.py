"""A pedestal that tracks plunged: half a turn round in azimuth, and over the zenith in elevation (TRAM C.3).

The antenna is then upside down, which reverses some of its errors, and so tells them from the encoders' biases.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.settings import SettingError
from trajrecon.core.table import Table
from trajrecon.core.windows import Window

_SURELY_NORMAL = np.pi - 1.6
_REVERSED = ("elevation_rate", "traverse_offset", "elevation_offset")

JUMPING = ("azimuth", "elevation", *_REVERSED)
"""The columns that jump where a plunge begins or ends."""


def _for_every_channel(window: Window) -> Window:
    if window.channels is not None:
        raise SettingError("the whole pedestal is plunged. Remove this", "channels")
    return window


Plunge = Annotated[Window, AfterValidator(_for_every_channel)]


def sides(windows: Sequence[Plunge], tags: Floats) -> Floats:
    """-1 for each row that is plunged, and 1 for the rest."""
    side = np.ones(len(tags))
    for window in windows:
        side[window.covers(tags)] = -1
    return side


def as_normal(table: Table, windows: Sequence[Plunge], used: Floats) -> Table:
    """As an upright pedestal would read, so that noise and gross errors are judged along an unbroken track.

    `used` is the elevation of the rows that are compared, and NaN for the rest.
    """
    if not windows:
        return table
    for own in (window.covers(table.time) & ~np.isnan(used) for window in windows):
        if (normal := own & (used < _SURELY_NORMAL)).sum() > own.sum() / 2:
            table.refuse(normal, "elevation is under 90 deg in most rows of a `plunged` window. Check its times")
    side, columns = sides(windows, table.time), dict(table.columns)
    columns |= {name: side * columns[name] for name in _REVERSED if name in columns}
    for name, sign in (("azimuth", 1), ("elevation", -1)):
        if name in columns:
            columns[name] = np.where(side < 0, sign * (columns[name] - np.pi), columns[name])
    return replace(table, columns=columns)


def unused_plunges(windows: Sequence[Plunge], tags: Floats, channels: Sequence[str]) -> list[Finding]:
    if windows and {"azimuth", "elevation", "elevation_rate"}.isdisjoint(channels):
        return [Finding("unused_key", "`plunged` has no effect, as no angle of the pedestal is in use")]
    empty = (index for index, window in enumerate(windows) if not window.covers(tags).any())
    return [Finding("empty_window", f"`plunged.{index}` has no effect, as it covers no row") for index in empty]
