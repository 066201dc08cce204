"""A trajectory from elsewhere, to serve as the first nominal (TRAM 7.2.1 E)."""

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, Key
from trajrecon.core.findings import Finding, about
from trajrecon.core.parameters import NED, XYZ
from trajrecon.core.table import DataSource
from trajrecon.mission.mission import Mission
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.rotations import apply, matrix_from_euler, quaternion_from_matrix

_GROUPS = {
    "geodetic": {"latitude": "rad", "longitude": "rad", "height": "m"},
    "fixed": dict.fromkeys(XYZ, "m"),
    "velocity_ned": {f"velocity_{axis}": "m/s" for axis in NED},
    "velocity_fixed": {f"velocity_{axis}": "m/s" for axis in XYZ},
    "attitude": dict.fromkeys(("roll", "pitch", "heading"), "rad"),
}


def read_nominal(mission: Mission, vehicle: str, source: DataSource, findings: list[Finding] | None = None) -> Floats:
    return read_trajectory(mission, ("vehicles", vehicle, "nominal"), source, findings)


def read_trajectory(mission: Mission, key: Key, source: DataSource, findings: list[Finding] | None = None) -> Floats:
    """Rows of a time and an inertial state. The quaternion is NaN where there is no attitude.

    What the user should know about the file is added to `findings`.
    """
    body = mission.body
    table = mission.table(source, key, {name: unit for group in _GROUPS.values() for name, unit in group.items()})
    if findings is not None:
        findings += about(str(key[1]), table.findings)
    blank = np.full(len(table.time), np.nan)
    given = {name: np.column_stack([table.columns.get(c, blank) for c in group]) for name, group in _GROUPS.items()}
    position = np.where(np.isnan(given["fixed"]), body.fixed_from_geodetic(given["geodetic"]), given["fixed"])
    if (rows := np.isfinite(position.sum(axis=1))).sum() < 3:
        raise InputError(f"{table.file} needs three rows or more of latitude, longitude and height, or x, y and z", key)
    time, position, local = table.time[rows], position[rows], fixed_from_ned(body.geodetic_from_fixed(position[rows]))
    velocity = np.gradient(position, time, axis=0, edge_order=2)
    for stated in (given["velocity_fixed"][rows], apply(local, given["velocity_ned"][rows])):
        velocity = np.where(np.isnan(stated), velocity, stated)
    state = np.linalg.solve(body.fixed_from_inertial_state(time), np.hstack([position, velocity])[:, :, None])[:, :, 0]
    attitude = body.inertial_from_fixed(time) @ local @ matrix_from_euler(given["attitude"][rows])
    return np.column_stack([time, state, [quaternion_from_matrix(matrix) for matrix in attitude]])
