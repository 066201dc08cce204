"""One trajectory less another, quantity by quantity."""

from collections.abc import Mapping

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.parameters import NED
from trajrecon.results.interpolation import interpolate
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.rotations import apply, euler_from_matrix, matrix_from_euler

GEODETIC, EULER = ("latitude", "longitude", "height"), ("roll", "pitch", "heading")
VELOCITY = tuple(f"velocity_{axis}" for axis in NED)
QUANTITIES = {
    **dict.fromkeys(NED, "m"),
    **dict.fromkeys(VELOCITY, "m/s"),
    **dict.fromkeys((*EULER, "attitude"), "rad"),
    **{f"acceleration_{axis}": "m/s^2" for axis in NED},
    "flight_path_angle": "rad",
    "mach": "1",
    "dynamic_pressure": "Pa",
    "true_airspeed": "m/s",
    "angle_of_attack": "rad",
    "sideslip": "rad",
}
"""What can be compared, with its SI unit. `attitude` is the angle of the one turn between two attitudes."""
_CIRCULAR = ("latitude", "longitude", *EULER, "angle_of_attack")


@bundle
class Series:
    """Columns by name, in SI units, with position as latitude, longitude and height. What is unknown is NaN."""

    time: Floats
    columns: Mapping[str, Floats]

    def stack(self, *names: str) -> Floats:
        return np.column_stack([self.columns.get(name, np.full(len(self.time), np.nan)) for name in names])

    def during(self, start: float, end: float) -> "Series":
        rows = (self.time >= start) & (self.time <= end)
        return Series(self.time[rows], {name: values[rows] for name, values in self.columns.items()})

    def at(self, time: Floats) -> "Series":
        columns = {}
        for name, values in self.columns.items():
            if name in _CIRCULAR:
                sin, cos = interpolate(self.time, np.column_stack([np.sin(values), np.cos(values)]), time).T
                columns[name] = np.arctan2(sin, cos)
            else:
                columns[name] = interpolate(self.time, values[:, None], time, not name.startswith("sigma"))[:, 0]
        # Angles jump at a pole, and with the nose vertical. The directions that they describe do not.
        if {"latitude", "longitude"} <= columns.keys():
            x, y, z = interpolate(self.time, -fixed_from_ned(self.stack(*GEODETIC))[:, :, 2], time).T
            _overlay(columns, GEODETIC[:2], np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)]))
        if set(EULER) <= columns.keys():
            _overlay(columns, EULER, euler_from_matrix(self.ned_from_body(time)))
        return Series(time, columns)

    def ned_from_body(self, time: Floats) -> Floats:
        matrix = interpolate(self.time, matrix_from_euler(self.stack(*EULER)).reshape(-1, 9), time).reshape(-1, 3, 3)
        known = np.isfinite(matrix).all(axis=(1, 2))
        left, _, right = np.linalg.svd(matrix[known])
        matrix[known] = left @ right
        return matrix

    def arm_motion(self, arm: Floats, time: Floats) -> tuple[Floats, Floats]:
        """Where a point fixed in the body is from its origin, along north, east and down, and how fast that moves."""
        step = float(np.median(np.diff(self.time))) / 100 if len(self.time) > 1 else 1.0
        earlier, now, later = (self.ned_from_body(time + shift) @ arm for shift in (-step, 0, step))
        behind, ahead = (now - earlier) / step, (later - now) / step
        return now, (np.where(np.isnan(behind), ahead, behind) + np.where(np.isnan(ahead), behind, ahead)) / 2


def _overlay(columns: dict[str, Floats], names: tuple[str, ...], values: Floats) -> None:
    for name, column in zip(names, values.T, strict=True):
        columns[name] = np.where(np.isnan(column), columns[name], column)


def subtract(first: Series, second: Series, body: Body) -> dict[str, Floats]:
    """Of two series at the same times. Position is along the second's north, east and down."""
    here, there = first.stack(*GEODETIC), second.stack(*GEODETIC)
    unknown = np.isnan(here + there)
    # A coordinate that either lacks is made the same in both. Without a latitude, metres east cannot be told.
    shared = np.fmax(here, there)
    unknown[:, 1] |= np.isnan(shared[:, 0])
    here, there = (np.where(unknown, np.nan_to_num(shared), place) for place in (here, there))
    offset = apply(fixed_from_ned(there).mT, body.fixed_from_geodetic(here) - body.fixed_from_geodetic(there))
    differences = dict(zip(NED, np.where(unknown, np.nan, offset).T, strict=True))

    for name, unit in QUANTITIES.items():
        if name in first.columns and name in second.columns:
            plain = first.columns[name] - second.columns[name]
            differences[name] = plain - 2 * np.pi * np.round(plain / (2 * np.pi)) if unit == "rad" else plain
    apart = matrix_from_euler(first.stack(*EULER)) - matrix_from_euler(second.stack(*EULER))
    differences["attitude"] = 2 * np.arcsin(np.minimum(np.linalg.norm(apart, axis=(1, 2)) / np.sqrt(8), 1))
    return {name: differences[name] for name in QUANTITIES if name in differences}


def combined_sigma(name: str, first: Series, second: Series) -> Floats:
    """Of the difference, if the two are independent. NaN where neither gives one."""
    sigma = np.sqrt(
        np.nansum(np.square([first.stack(f"sigma_{name}")[:, 0], second.stack(f"sigma_{name}")[:, 0]]), axis=0)
    )
    return np.where(sigma > 0, sigma, np.nan)


def statistics(time: Floats, difference: Floats, sigma: Floats) -> dict[str, float | None]:
    """Over the differences that are not NaN, of which there must be one."""
    known = np.isfinite(difference)
    time, difference, scaled = time[known], difference[known], (difference / sigma)[known]
    worst, scaled = np.abs(difference).argmax(), scaled[np.isfinite(scaled)]
    return {
        "count": len(difference),
        "mean": float(difference.mean()),
        "rms": float(np.sqrt(np.mean(difference**2))),
        "max": float(abs(difference[worst])),
        "time_of_max": float(time[worst]),
        "rms_sigmas": float(np.sqrt(np.mean(scaled**2))) if len(scaled) else None,
        "max_sigmas": float(np.abs(scaled).max()) if len(scaled) else None,
    }
