"""A tracker's site that is wrong, and its rivals: fixes that are all displaced, and a wrong first state."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.diagnosis.causes.case import Case
from trajrecon.diagnosis.causes.hypothesis import Hypothesis, Sized, rounded, setting
from trajrecon.diagnosis.causes.trial import Trial
from trajrecon.diagnosis.causes.witness import offset_from_flight
from trajrecon.sensors.radar.sight import StationSite

_REACH = 2e3  # m
_SLIPS: dict[str, Callable[[float, float], tuple[float, float]]] = {
    "the sign of its longitude (east is positive)": lambda latitude, longitude: (latitude, -longitude),
    "the sign of its latitude (north is positive)": lambda latitude, longitude: (-latitude, longitude),
    "the order of its latitude and longitude": lambda latitude, longitude: (longitude, latitude),
}


def _site(case: Case, sensor: str) -> StationSite:
    site: StationSite = vars(case.mission.settings.sensors[sensor])["site"]
    return site


def _at(site: StationSite, geodetic: Floats) -> StationSite:
    return site.model_copy(update=dict(zip(("latitude", "longitude", "height"), map(float, geodetic), strict=True)))


@dataclass(frozen=True, eq=False, kw_only=True)
class WrongSite(Sized):
    """true site = origin + size,  along north, east and up there."""

    origin: StationSite
    is_alone: bool
    """Whether only the stated start says where the flight is."""

    def _true_site(self, case: Case) -> StationSite:
        body = case.mission.body
        return _at(self.origin, body.geodetic_from_fixed(self.origin.position(body, self.size[None])[0]))

    def mended(self, case: Case) -> Case:
        return case.with_keys(self.sensor, site=self._true_site(case))

    def departure(self, case: Case) -> Floats:
        """East, north and up."""
        stated = _site(case, self.sensor)
        true, given = case.mission.body.fixed_from_geodetic(np.array([self._true_site(case).geodetic, stated.geodetic]))
        return np.asarray((true - given) @ stated.fixed_from_local)

    def is_like(self, other: Hypothesis) -> bool:
        is_same = isinstance(other, WrongSite) and other.sensor == self.sensor
        return is_same or (self.is_alone and isinstance(other, WrongStart))

    def finding(self, case: Case) -> Finding:
        stated, true, apart = _site(case, self.sensor), self._true_site(case), self.departure(case)
        distance, doubt = np.linalg.norm(apart), 3 * self.sigma.max()
        if distance < 50e3:
            ways = (("west", "east"), ("south", "north"), ("lower", "higher"))
            parts = [(abs(own), way[int(own > 0)]) for own, way in zip(apart, ways, strict=True)]
            shown = [f"{size:.0f} m {way}" for size, way in parts if size > doubt or size == np.abs(apart).max()]
            message = f"its `site` is {distance:.0f} m out: the data fit if it stands {', '.join(shown)}"
        else:
            message = f"its `site` is {distance / 1e3:,.0f} km out"
            for slip, mend in _SLIPS.items():
                if np.allclose(mend(*stated.geodetic[:2]), true.geodetic[:2], atol=2e-4):
                    message += f", as with a slip in {slip}"
        message += ". The data cannot tell this from an error in the stated first position" * self.is_alone
        latitude, longitude = np.degrees(true.geodetic[:2])
        site = {
            "latitude": f"{latitude:.7f} deg",
            "longitude": f"{longitude:.7f} deg",
            "height": f"{true.height:.2f} m",
        }
        fix = f"Check its survey, or set {setting('site', site)}"
        if not any(p.free for p in case.mission.parameters if (p.owner, p.error) == (self.sensor, "survey")):
            fix += " and " + setting("errors.survey.sigma", f"{rounded(doubt):g} m")
        return Finding("wrong_site", message, fix)


@dataclass(frozen=True, eq=False)
class DisplacedFixes(Sized):
    """measured = true + size,  along north, east and down."""

    def mended(self, case: Case) -> Case:
        return case.with_error(self.sensor, self.error, 0, self.size)

    def finding(self, case: Case) -> None:
        """A steady offset has many causes, such as a datum, and it is not told which."""

    def claim(self, case: Case) -> str:
        return f"{self.sensor}, if all its fixes have a steady offset of {np.linalg.norm(self.size):.0f} m"


@dataclass(frozen=True, eq=False)
class WrongStart(Hypothesis):
    """The stated first position or velocity is far out. It belongs to no sensor."""

    def mended(self, case: Case) -> Case:
        return replace(case, doubts_start=True)

    def finding(self, case: Case) -> None:
        """`far_from_prior` says so already."""

    def claim(self, case: Case) -> str:
        return "the stated first position or velocity"


def places(case: Case, sensor: str, without: Mapping[str, Trial]) -> Iterator[Hypothesis]:
    kinds, body = case.mission.kinds[sensor], case.mission.body
    if "position_bias" in kinds:
        yield DisplacedFixes(sensor, "position_bias", np.zeros(3), _REACH)
    if "survey" not in kinds or not isinstance(vars(case.mission.settings.sensors[sensor]).get("site"), StationSite):
        return
    observers = case.mission.settings.observers
    is_alone = not any(own.LOCATES and own.type != "attitude" for name, own in observers.items() if name != sensor)
    stated = guess = _site(case, sensor)
    origins = [
        stated,
        *(_at(stated, np.array([*mend(*stated.geodetic[:2]), stated.height])) for mend in _SLIPS.values()),
    ]
    # Moving a site turns its axes, and with them its fixes, so the move is made again from where it leads.
    for _ in range(4 if sensor in without and without[sensor].fits else 0):
        move = offset_from_flight(case.with_keys(sensor, site=guess), sensor, without[sensor])
        guess = _at(stated, body.geodetic_from_fixed(body.fixed_from_geodetic(guess.geodetic) + move))
    for origin in origins + [guess] * (guess != stated):
        if abs(origin.latitude) <= np.pi / 2:
            yield WrongSite(sensor, "survey", np.zeros(3), _REACH, origin=origin, is_alone=is_alone)
