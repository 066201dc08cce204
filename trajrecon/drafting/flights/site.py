"""The place of a flight whose logs have no fix."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.errors import InputError

FORM = '--site "latitude, longitude, height", in degrees and in metres above the ellipsoid'
_HEIGHTS = -500.0, 9000.0  # m: no ground lies beyond these


@dataclass(frozen=True)
class Site:
    latitude: float  # rad
    longitude: float  # rad
    height: float  # m


def parse_site(text: str) -> Site:
    try:
        latitude, longitude, height = map(float, text.split(",") if "," in text else text.split())
    except ValueError:
        raise InputError(f'--site "{text}" is not three numbers. Give {FORM}, as in "39.39, -8.29, 215"') from None
    limits = {"latitude": (latitude, -90, 90), "longitude": (longitude, -180, 360), "height": (height, *_HEIGHTS)}
    for name, (value, least, most) in limits.items():
        if not least <= value <= most:
            raise InputError(f'--site "{text}" has a {name} that is not from {least:g} to {most:g}. Give {FORM}')
    return Site(float(np.radians(latitude)), float(np.radians(longitude)), height)
