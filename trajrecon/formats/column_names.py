"""What other programs call our columns. They shape advice and what `init` writes, never what `run` reads."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from trajrecon.core.parameters import NED, XYZ

_TIMES = (
    "time",
    r"time(?:stamp)?|t|ts",
    r"utc|gpst|tai|epoch|datetime|secs?|seconds",
    r"(?:gps)?tow|sow|(?:gps|utc|unix|flight|elapsed|mission)time|time(?:stamp)?(?:utc|gps)",
    r"(?:unix|posix|irigb?)(?:time(?:stamp)?)?|time(?:stamp)?(?:unix|posix|irigb?)|rangetime",
    r"(?:millis|micros|milliseconds|microseconds|msec|usec|ms|us|elapsed|met|clock|ticks?)(?:since[a-z]+)?",
    r"itow|(?:gps|gnss)?(?:timeofweek|secondsofweek|weeksec(?:onds)?)|(?:seconds|secs?)(?:elapsed|since[a-z]+)"
    r"|(?!(?:loop|delta|cycle|step|d|fix|burn)time)[a-z]*time(?:stamp)?(?:since[a-z]+|boot|elapsed|[mun]?s|sec|iso)?"
    r"|t(?:[mun]?s|sec|rel|boot|utc|gps)",
)
_UNIT_WORDS: dict[str, str | None] = {
    **{word: word for word in ("s", "ms", "us", "ns", "m", "km", "mm", "ft", "yd", "nmi", "deg", "rad", "mrad", "g")},
    **{
        f"{top}{per}{bottom}": f"{top}/{bottom.replace('2', '^2')}"
        for top in ("m", "km", "ft", "deg", "rad")
        for per in ("_", "p", "_per_")
        for bottom in ("s", "s2")
    },
    **{"sec": "s", "secs": "s", "seconds": "s", "millis": "ms", "micros": "us", "nanos": "ns"},
    **{"msec": "ms", "usec": "us", "nsec": "ns", "feet": "ft", "yds": "yd", "yards": "yd", "degrees": "deg"},
    **{"kt": "kt", "kts": "kt", "knots": "kt", "fps": "ft/s", "fps2": "ft/s^2", "fpm": "ft/min", "dps": "deg/s"},
    **{"milliseconds": "ms", "microseconds": "us", "meters": "m", "metres": "m", "cm": "cm", "mg": "mg"},
    **{"m/s": "m/s", "m/s2": "m/s^2", "m/s^2": "m/s^2", "ms2": "m/s^2", "mss": "m/s^2", "ft/s": "ft/s"},
    **{"deg/s": "deg/s", "degs": "deg/s", "rad/s": "rad/s", "rads": "rad/s", "radps": "rad/s", "mdps": "0.001 deg/s"},
    **{"pa": "Pa", "hpa": "hPa", "kpa": "kPa", "mbar": "mbar", "mb": "mbar", "psi": "psi", "inhg": "inHg"},
    **{"e7": "1e-7 deg", "1e7": "1e-7 deg", "dege7": "1e-7 deg", "kmh": "km/h", "kph": "km/h", "mph": "mph"},
    **{"ut": "uT", "nt": "nT", "gauss": "gauss", "mgauss": "mgauss"},
    **dict.fromkeys(("mil", "mils", "nm", "rps")),
}
"""By how a name may end. None for a unit that has several sizes."""
# After a separator, or as a capitalised word. A lone capital is more often an axis.
_UNIT_ENDING = rf"(.+?)(?:[_ ]|(?<=[a-z])(?=[A-Z].))((?ai:{'|'.join(map(re.escape, _UNIT_WORDS))}))"
_OPPOSITES = {"up": "down", "west": "east", "south": "north"}
_UPWARD = re.compile(r"(?:gps|gnss)?v(?:el|elocity)?up|climbrate|rateofclimb")
_RECEIVER = r"(?:gps|gnss|gga|ublox|fix|pos(?:ition)?|location)\d?"
_BAROMETER = r"(?:bar(?:o|ometer|ometric)?|bm[pe]|ms56|mpl|lps|dps|altimeter)\d*"
_HEIGHT = r"(?:alt(?:itude)?|height|hgt)"
_DATUM = r"(?:(?:above)?(?:ellipsoid(?:al)?|ell|wgs84|hae|a?msl|asl|(?:mean)?sealevel))"
_ALIASES = {
    "latitude": rf"(?:{_RECEIVER})?lat(?:itude)?(?:{_RECEIVER}|dd)?",
    "longitude": rf"(?:{_RECEIVER})?(?:lon(?:g|gitude)?|lng)(?:{_RECEIVER}|dd)?",
    "height": rf"(?:{_RECEIVER})?(?:{_DATUM}?g?{_HEIGHT}(?:{_RECEIVER})?{_DATUM}?|h{_DATUM}|hae|a?msl)(?:{_RECEIVER})?"
    rf"|{_RECEIVER}h|h{_RECEIVER}",
    "pressure": rf"(?:{_BAROMETER}|air|atm(?:ospheric)?|static|abs|ambient|fluid|raw)?p(?:r|res|ress|ressure)?"
    rf"(?:{_BAROMETER}|static|abs|raw|\d)?|baro(?:meter)?\d?|h?pa|mbar",
    "pressure_altitude": rf"(?:{_BAROMETER}|p(?:res|ress|ressure)?|rel(?:ative)?|agl)(?:{_HEIGHT}|h)(?:agl|{_DATUM})?"
    rf"|(?:{_HEIGHT}|h)(?:{_BAROMETER}|p(?:res|ress|ressure)|rel(?:ative)?|agl|above(?:pad|ground))|agl",
    "axial_force": r"(?:axial|vert(?:ical)?|long(?:itudinal)?|highg)?(?:acc(?:el|eleration|elerometer)?|gforce)"
    r"(?:axial|vert(?:ical)?|long(?:itudinal)?)?|axial(?:force)?",
    "indicated_airspeed": r"[ic]as|(?:ind(?:icated)?|cal(?:ibrated)?|pitot)?(?:air(?:speed|spd)|aspd|arspd?)"
    r"(?:ind(?:icated)?|cal(?:ibrated)?|pitot)?|pitot(?:speed|spd)",
    "range": r"(?:slant)?(?:range|rng)",
    "azimuth": r"az(?:im|imuth)?",
    "elevation": r"el(?:ev|evation)?",
    "range_rate": r"r(?:ange)?(?:rate|dot)",
    "gyro_clipping": r"(?:gyro?|gyroscope|deltaangle)(?:clip(?:ping|ped|s|count|counter)?|saturated)",
    "accel_clipping": r"(?:acc(?:el|elerometer)?|deltavelocity)(?:clip(?:ping|ped|s|count|counter)?|saturated)",
    **{
        f"velocity_{axis}": rf"(?:{_RECEIVER})?(?:v(?:el|elocity)?{axis[0]}(?:{axis[1:]})?|{axis}vel(?:ocity)?)"
        for axis in NED
    },
}
_TRIADS = {
    "specific_force": r"acc(?:el(?:eration|erometer)?|l)?|specific force|g ?force|(?:high|low|hi|lo) ?g|ac|a|f",
    "angular_rate": r"gyr(?:o(?:scope)?)?|omega|(?:ang(?:ular)?|rot(?:ation)?) ?(?:rate|vel(?:ocity)?|speed)|rate"
    r"|gy|g|w",
    "magnetic_field": r"mag(?:n(?:et(?:ic|o|ometer)?)?)?(?: ?field)?|compass|m|h|b",
}
_AXES = {"x": "x", "y": "y", "z": "z", "roll": "x", "pitch": "y", "yaw": "z"}
_OTHER_AXES = [("0", "1", "2"), ("1", "2", "3"), ("r", "p", "y"), ("roll", "pitch", "yaw")]
_NO_READING = re.compile(
    r"\b(?:bias|offset|sigma|std|sd|var|cov|err|error|world|earth|ned|enu|gravity|angle|angular|delta|max|min|mag"
    r"|cmd|des|desired|setpoint|sp|target|clip|clipping)\b"
)


class Axis(NamedTuple):
    """One channel of an IMU or a magnetometer."""

    ours: str
    instrument: str
    """The other words of its name, which tell one triad from another."""


def split_unit(name: str) -> tuple[str, str | None]:
    """The letters and digits of a name, and the unit that it ends in, as `range_km` does."""
    match = re.fullmatch(_UNIT_ENDING, name.strip())
    stem, unit = (match[1], _UNIT_WORDS[match[2].lower()]) if match else (name, None)
    return re.sub(r"[^a-z0-9]", "", stem.lower()), unit


def words_of(name: str) -> list[str]:
    """The words of a name in lower case, without any unit that it ends in."""
    match = re.fullmatch(_UNIT_ENDING, name.strip())
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", match[1] if match else name).lower())


def time_rank(name: str) -> int | None:
    """Lower for a name that is more likely the time's. None if it is not like one."""
    return next((rank for rank, form in enumerate(_TIMES) if re.fullmatch(form, split_unit(name)[0])), None)


def _axis_of(name: str) -> Axis | None:
    """The channel of a triad that a name may stand for, as `ax`, `AccX`, `imu2_gyro_y` and `roll_rate` do."""
    stem = split_unit(name)[0]
    if stem in ("p", "q", "r"):
        return Axis(f"angular_rate_{XYZ['pqr'.index(stem)]}", "pqr")
    words = " ".join(words_of(re.sub(r"(?<=[A-Z\d])(?=[A-Z][a-z]{2})", " ", name)))
    for triad, family in _TRIADS.items():
        axes = "|".join(_AXES if triad == "angular_rate" else XYZ)
        forms = (
            rf"(?:{family})(?P<other>\d? ?|(?: \w+)+ )(?P<axis>{axes})",
            rf"(?P<axis>{axes}) ?(?:axis )?(?:{family})",
        )
        for found in filter(None, (re.search(rf"\b{form}(?![a-z])", words) for form in forms)):
            others = f"{words[: found.start()]} {found.groupdict().get('other', '')} {words[found.end() :]}"
            others += " ".join(re.findall(r"\b(?:hi|lo)(?=(?:gh|w)? ?g)", found[0]))
            if not _NO_READING.search(others):
                return Axis(f"{triad}_{_AXES[found['axis']]}", " ".join(others.split()))
    return None


def axes_of(names: Iterable[str]) -> dict[str, Axis]:
    """For each name that may be that of an IMU's channel. Three that differ only in 0, 1, 2 or the like are x, y, z."""
    words = {name: re.sub(r"(?<=[a-z])(?=\d$)", " ", " ".join(words_of(name))) for name in names}
    found = {}
    for name, own in words.items():
        stem, _, last = own.rpartition(" ")
        whole = (ends for ends in _OTHER_AXES if last in ends and all(f"{stem} {e}" in words.values() for e in ends))
        ends = next(whole, None)
        if axis := (ends and not _axis_of(stem) and _axis_of(f"{stem} {XYZ[ends.index(last)]}")) or _axis_of(name):
            found[name] = axis
    return found


def our_names(names: Iterable[str]) -> dict[str, str]:
    """Ours for each of a table's names that has one. An IMU's axes count only in threes, which tells the
    acceleration `az` from an azimuth, and the rate `p` from a pressure."""
    axes, found = axes_of(names := list(names)), {}
    for name in names:
        stem, axis = split_unit(name)[0], axes.get(name)
        if axis and all(axis._replace(ours=axis.ours[:-1] + own) in axes.values() for own in XYZ):
            found[name] = axis.ours
        elif ours := next((ours for ours, alias in _ALIASES.items() if re.fullmatch(alias, stem)), None):
            found[name] = ours
    return found


def opposite_names(names: Iterable[str]) -> dict[str, tuple[str, int]]:
    """For each name along up, west or south: the name along the opposite axis, and the sign that turns it to that.

    `vel_u` counts only beside a velocity to the north or east, as u is also a vehicle's forward axis."""
    names = list(names)
    is_local = not {"velocity_north", "velocity_east"}.isdisjoint(our_names(names).values())
    found = {}
    for name in names:
        stem, words = split_unit(name)[0], words_of(name)
        if _UPWARD.fullmatch(stem) or (is_local and _UPWARD.fullmatch(stem + "p")):
            found[name] = ("velocity_down", -1)
        elif turns := sum(word in _OPPOSITES for word in words):
            turned = "_".join(_OPPOSITES.get(word, word) for word in words)
            found[name] = (our_names([turned]).get(turned, turned), 1 if "sigma" in words else (-1) ** turns)
    return found
