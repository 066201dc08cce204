"""What other programs call our columns. These names only shape suggestions and advice: no file is read by them."""

import re
from collections.abc import Iterable

from trajrecon.core.parameters import NED

_TIMES = (
    "time",
    r"time(?:stamp)?|t|ts",
    r"utc|gpst|tai|epoch|datetime|secs?|seconds",
    r"(?:gps)?tow|sow|(?:gps|utc|unix|flight|elapsed|mission)time|time(?:stamp)?(?:utc|gps)",
    r"(?:unix|posix|irigb?)(?:time(?:stamp)?)?|time(?:stamp)?(?:unix|posix|irigb?)|rangetime",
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
    **dict.fromkeys(("mil", "mils", "nm", "rps")),
}
"""By how a name may end. None for a unit that has several sizes."""
# After a separator, or as a capitalised word. A lone capital is more often an axis.
_UNIT_ENDING = rf"(.+?)(?:[_ ]|(?<=[a-z])(?=[A-Z].))((?ai:{'|'.join(_UNIT_WORDS)}))"
_OPPOSITES = {"up": "down", "west": "east", "south": "north"}
_UPWARD = re.compile(r"v(?:el|elocity)?up|climbrate|rateofclimb")
_ALIASES = {
    "latitude": r"(?:gps|gnss)?lat(?:itude)?",
    "longitude": r"(?:gps|gnss)?(?:lon(?:g|gitude)?|lng)",
    "height": r"(?:gps|gnss)?(?:alt(?:itude)?|height|hgt|hae)(?:ellipsoid|a?msl)?",
    "range": r"(?:slant)?(?:range|rng)",
    "azimuth": r"az(?:im|imuth)?",
    "elevation": r"el(?:ev|evation)?",
    "range_rate": r"r(?:ange)?(?:rate|dot)",
    "gyro_clipping": r"(?:gyro?|gyroscope|deltaangle)(?:clip(?:ping|ped|s|count|counter)?|saturated)",
    "accel_clipping": r"(?:acc(?:el|elerometer)?|deltavelocity)(?:clip(?:ping|ped|s|count|counter)?|saturated)",
    **{f"velocity_{axis}": rf"v(?:el|elocity)?{axis[0]}(?:{axis[1:]})?" for axis in NED},
    **{
        name: alias
        for number, (axis, rate) in enumerate(zip("xyz", "pqr", strict=True), 1)
        for name, alias in (
            (f"angular_rate_{axis}", rf"{rate}|[gw]{axis}|(?:gyro?|gyroscope|omega)[{axis}{number}]"),
            (f"specific_force_{axis}", rf"[af]{axis}|acc(?:el|eleration|elerometer)?[{axis}{number}]"),
        )
    },
}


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


def our_names(names: Iterable[str]) -> dict[str, str]:
    """Ours for each of a table's names that has one. An IMU's axes count only in threes, which tells the
    acceleration `az` from an azimuth, and the rate `p` from a pressure."""
    stems = {name: split_unit(name)[0] for name in names}
    fits = {name: [ours for ours, alias in _ALIASES.items() if re.fullmatch(alias, s)] for name, s in stems.items()}
    present = {ours for each in fits.values() for ours in each}
    found = {}
    for name, each in fits.items():
        axes = [ours for ours in each if all(ours[:-1] + axis in present for axis in "xyz")]
        if best := axes or [ours for ours in each if ours[-2] != "_"]:
            found[name] = best[0]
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
