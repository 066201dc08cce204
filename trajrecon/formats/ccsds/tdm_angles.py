"""The angles of a TDM. Those of an X-Y mount become azimuth and elevation."""

from dataclasses import replace

import numpy as np

from trajrecon.formats.ccsds.message import Segment
from trajrecon.formats.ccsds.tdm_segments import Points, UnusableError, is_corrected

X_Y = ("x_angle", "y_angle")
_ANGLES = {"AZEL": ("azimuth", "elevation"), "RADEC": ("right_ascension", "declination"), "XEYN": X_Y, "XSYE": X_Y}


def angle_channels(segment: Segment) -> tuple[str, str]:
    kind, frame = segment.word("ANGLE_TYPE", "not stated"), segment.word("REFERENCE_FRAME", "not stated")
    if kind not in _ANGLES:
        raise UnusableError(f"ANGLE_TYPE is {kind}, and only {', '.join(_ANGLES)} have a model")
    if kind == "RADEC" and frame not in ("EME2000", "ICRF", "GCRF"):
        raise UnusableError(f"REFERENCE_FRAME is {frame}, and only EME2000, ICRF and GCRF are read")
    aberrations = (segment.number(f"CORRECTION_ABERRATION_{cause}") for cause in ("YEARLY", "DIURNAL"))
    if any(aberrations) and not is_corrected(segment):
        raise UnusableError("their correction for aberration is not applied, and the file does not give its direction")
    return _ANGLES[kind]


def from_x_y(kind: str, x: Points, y: Points) -> list[Points]:
    """Azimuth and elevation at the times that have both angles. Both are zero at the zenith.

    X turns about a level axis, and Y tilts the beam towards that axis:

        XEYN:    east = sin X cos Y,     north = sin Y,    up = cos X cos Y
        XSYE:    south = sin X cos Y,    east = sin Y,     up = cos X cos Y
    """
    time, of_x, of_y = np.intersect1d(x.time, y.time, return_indices=True)
    lower, upper = np.radians(x.values[of_x]), np.radians(y.values[of_y])
    across, along, up = np.sin(lower) * np.cos(upper), np.sin(upper), np.cos(lower) * np.cos(upper)
    east, north = (across, along) if kind == "XEYN" else (along, -across)
    angles = {"azimuth": np.arctan2(east, north) % (2 * np.pi), "elevation": np.arctan2(up, np.hypot(east, north))}
    paired = replace(x, time=time, lines=x.lines[of_x])
    return [replace(paired, channel=name, values=np.degrees(angle)) for name, angle in angles.items()]
