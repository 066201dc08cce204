"""What other programs call our columns. These names only shape suggestions and notes: no file is read by them."""

import re
from collections.abc import Iterable

from trajrecon.core.parameters import NED

_TIMES = (
    "time",
    r"time(?:stamp)?|t|ts",
    r"utc|gpst|tai|epoch|datetime|secs?|seconds",
    r"(?:gps)?tow|sow|(?:gps|utc|unix|flight|elapsed|mission)time|time(?:stamp)?(?:utc|gps)",
)
_UNIT_ENDING = re.compile(r"(.+?)[_ ](s|ms|us|ns|m|km|mm|ft|deg|rad|g|m_s|m_s2|mps|rad_s|deg_s|dps)", re.IGNORECASE)
_UNIT_WORDS = {"m_s": "m/s", "mps": "m/s", "m_s2": "m/s^2", "rad_s": "rad/s", "deg_s": "deg/s", "dps": "deg/s"}
_ALIASES = {
    "latitude": r"(?:gps|gnss)?lat(?:itude)?",
    "longitude": r"(?:gps|gnss)?(?:lon(?:g|gitude)?|lng)",
    "height": r"(?:gps|gnss)?(?:alt(?:itude)?|height|hgt|hae)(?:ellipsoid|a?msl)?",
    "range": r"(?:slant)?(?:range|rng)",
    "azimuth": r"az(?:im|imuth)?",
    "elevation": r"el(?:ev|evation)?",
    "range_rate": r"r(?:ange)?(?:rate|dot)",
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
_PX4_FIXES = {
    **{"lat": ("latitude", "1e-7 deg"), "lon": ("longitude", "1e-7 deg"), "alt_ellipsoid": ("height", "mm")},
    **{"latitude_deg": ("latitude", "deg"), "longitude_deg": ("longitude", "deg")},
    "altitude_ellipsoid_m": ("height", "m"),
    **{f"vel_{axis[0]}_m_s": (f"velocity_{axis}", "m/s") for axis in NED},
}
PX4_TOPICS = {
    "sensor_combined": {
        f"{field}[{index}]": (f"{ours}_{axis}", unit)
        for field, ours, unit in (
            ("gyro_rad", "angular_rate", "rad/s"),
            ("accelerometer_m_s2", "specific_force", "m/s^2"),
        )
        for index, axis in enumerate("xyz")
    },
    "vehicle_gps_position": _PX4_FIXES,
    "sensor_gps": _PX4_FIXES,
}
"""For each topic, the column and the unit of each field, from PX4's definitions of its messages."""


def split_unit(name: str) -> tuple[str, str | None]:
    """The letters and digits of a name, and the unit that it ends in, as `range_km` does."""
    match = _UNIT_ENDING.fullmatch(name.strip())
    stem, unit = (match[1], match[2].lower()) if match else (name, None)
    return re.sub(r"[^a-z0-9]", "", stem.lower()), _UNIT_WORDS.get(unit or "", unit)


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
