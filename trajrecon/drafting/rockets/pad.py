"""Where a rocket stood: from its fixes on the pad, or from what the user states."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.site import FORM, Site
from trajrecon.drafting.logs.stream import Account, Stream
from trajrecon.drafting.rockets.doubts import first_trusted, located
from trajrecon.drafting.rockets.heights import readings_of
from trajrecon.drafting.rockets.sketch import Sketch
from trajrecon.drafting.yaml_text import Noted
from trajrecon.world.ellipsoid import WGS84
from trajrecon.world.geoid import geoid_height

_BEFORE, _HELD = 30.0, 1.0  # s before ignition, and after it: a receiver is slow to notice the launch
_FIX_SIGMAS = 3.0, 5.0  # m, level and vertical
_SITE_SIGMA = 30.0  # m: a place that is read from a map
_UNKNOWN = 2000.0  # m: too wide to count
_ANY_DAY = 500.0  # m: no weather moves a pressure level further
_FAR = 20e3  # m


@dataclass(frozen=True)
class Pad:
    place: Floats
    """Latitude, longitude, and height above the ellipsoid."""
    sigmas: tuple[float, float]
    """Level, and vertical."""
    source: str

    def position(self) -> Noted:
        (latitude, longitude), (level, vertical) = np.degrees(self.place[:2]), self.sigmas
        place = {
            "latitude": f"{latitude:.6f} deg",
            "longitude": f"{longitude:.6f} deg",
            "height": f"{self.place[2]:.1f} m",
        }
        return Noted(place | {"sigma": [f"{own:g} m" for own in (level, level, vertical)]}, self.source)


def find_pad(sketch: Sketch, streams: Sequence[Stream], site: Site | None, account: Account) -> Pad:
    receivers = [own for own in streams if own.kind == "gnss"]
    standing, flying = [], []
    for own in receivers:
        time, place = located(own)
        standing.append(place[(time > sketch.ignition - _BEFORE) & (time < sketch.ignition + _HELD)])
        flying.append(place[time >= first_trusted(own, sketch)][:5])
    # Of several receivers, one that gives heights is preferred.
    on_pad, in_flight = (
        min(
            (np.sort(own, axis=0)[len(own) // 2] for own in some if len(own)),
            key=lambda p: np.isnan(p[2]),
            default=None,
        )
        for some in (standing, flying)
    )
    stated = None if site is None else np.array([site.latitude, site.longitude, site.height])
    seen = in_flight if on_pad is None else on_pad
    if stated is not None and seen is not None and (apart := _apart(stated, seen)) > _FAR:
        raise InputError(
            f"--site is {apart / 1e3:,.0f} km from the fixes of {receivers[0].path}. Correct it, or leave it out"
        )
    if on_pad is not None:
        place, level, source = on_pad, _FIX_SIGMAS[0], "the fixes on the pad"
    elif stated is not None:
        place, level, source = stated, _SITE_SIGMA, "--site"
    elif in_flight is not None:
        place, level, source = in_flight * [1, 1, np.nan], _UNKNOWN, "roughly, from the first fixes in flight"
        account.assumed.append("there is no fix on the pad, so its place is only roughly known. --site would state it")
    else:
        files = ", ".join(dict.fromkeys(str(own.path) for own in streams))
        raise InputError(f"there is no fix in {files} to say where the pad is. Add {FORM}")

    if on_pad is not None and np.isfinite(place[2]):
        if stated is not None:
            account.assumed.append("the fixes on the pad are better than --site, which is not used")
        return Pad(place, (level, _FIX_SIGMAS[1]), source)
    height = _height_by_pressure(sketch, streams, place)
    if stated is not None:
        if height is not None and abs(height - stated[2]) > _ANY_DAY + 0.1 * abs(height):
            raise InputError(
                f"--site puts the pad at {stated[2]:,.0f} m, but its pressure is that of about {height:,.0f} m. "
                "Give the height in metres"
            )
        source += "" if on_pad is None else "; its height from --site"
        return Pad(np.append(place[:2], stated[2]), (level, _SITE_SIGMA), source)
    if height is None and (in_flight is None or np.isnan(in_flight[2])):
        raise InputError(f"nothing in {receivers[0].path} or beside it gives the pad's height. Add {FORM}")
    if in_flight is None or np.isnan(in_flight[2]):
        account.assumed.append(
            "no fix has a height, so the pad's is from its pressure, to about 100 m. --site would state it"
        )
    return Pad(np.append(place[:2], height or 0.0), (level, _UNKNOWN), f"{source}; its height is left to the data")


def _apart(one: Floats, other: Floats) -> float:
    return float(np.linalg.norm(np.diff(WGS84.fixed_from_geodetic(np.nan_to_num([one, other]) * [1, 1, 0]), axis=0)))


def _height_by_pressure(sketch: Sketch, streams: Sequence[Stream], place: Floats) -> float | None:
    """A logger's own altitude will not do, as it may count from the pad."""
    for own in (own for own in streams if "pressure" in own.columns):
        return reading_on_pad(own, sketch) + float(geoid_height(place[:1], place[1:2])[0])
    return None


def reading_on_pad(baro: Stream, sketch: Sketch) -> float:
    """Its pressure altitude."""
    time, height = readings_of(baro)
    return float(np.median(height[: max(int(np.searchsorted(time, sketch.ignition)), 3)][-100:]))
