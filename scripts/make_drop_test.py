"""Write missions/drop_test/profile.csv, by flying that mission's vehicle through its stated air.

A point mass holds commanded angles of attack, sideslip and bank, and feels the coefficients that head the mission file.
The Earth is taken as flat and still, which moves the lift by about 0.2 %.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator
from scipy.spatial.transform import Rotation

from trajrecon.core.arrays import Floats
from trajrecon.formats.delimited.writer import format_table
from trajrecon.mission.loading import load_mission

FOLDER = Path(__file__).parents[1] / "missions" / "drop_test"
MISSION = load_mission(FOLDER / "mission.yaml")
VEHICLE: Any = MISSION.settings.vehicles["glider"]
GRAVITY = 9.785  # m/s^2, at its latitude and height
TIME = np.arange(0, 60.1, 0.25)
BANK = PchipInterpolator([0, 8, 12, 48, 52, 61], np.radians([0, 0, 48, 48, 0, 0]))
TRIM = PchipInterpolator([0, 2, 8, 13, 48, 53, 61], np.radians([3, 3, 5, 8, 8, 5.5, 5.5]))


def sweep(time: float, start: float, end: float, period: float) -> Any:
    """A sine that swells and fades between two times."""
    return np.sin(2 * np.pi * (time - start) / period) * np.sin(np.pi * np.clip((time - start) / (end - start), 0, 1))


def fly(time: float, state: Floats) -> tuple[list[float], Floats]:
    """The rates of height and of velocity along north, east and down; and roll, pitch and heading."""
    place = VEHICLE.initial.position
    air = MISSION.body.air.at(np.array([place.latitude, place.longitude, state[0]]))
    north, east, down = airflow = state[1:] - air.wind
    attack = TRIM(time) + np.radians(3.5) * sweep(time, 2, 60, 5)
    sideslip = np.radians(3) * (sweep(time, 1, 13, 4) + sweep(time, 44, 60, 4))
    track = Rotation.from_euler("ZYX", [np.arctan2(east, north), np.arctan2(-down, np.hypot(north, east)), BANK(time)])
    body = track * Rotation.from_euler("ZY", [-sideslip, attack])

    lift, speed = 0.05 + 3.2 * attack, np.linalg.norm(airflow)
    force = body.apply([lift * np.sin(attack), 0, -lift * np.cos(attack)]) - (0.04 + 0.16 * lift**2) * airflow / speed
    # The side force is all that acts along body y, so what is added to it here is square to the airflow.
    across = track.apply([0, 1, 0])
    force += across * (-0.6 * sideslip - force @ body.apply([0, 1, 0])) / np.cos(sideslip)
    load = air.density * speed**2 / 2 * VEHICLE.aerodynamics.area / VEHICLE.aerodynamics.mass
    return [-state[3], *(load * force + [0, 0, GRAVITY])], body.as_euler("ZYX", degrees=True)[::-1]


def main() -> None:
    velocity = VEHICLE.initial.velocity
    first = [VEHICLE.initial.position.height, velocity.north, velocity.east, velocity.down]
    states = solve_ivp(lambda *now: fly(*now)[0], TIME[[0, -1]], first, t_eval=TIME, rtol=1e-9, atol=1e-9).y
    angles = np.unwrap([fly(*now)[1] for now in zip(TIME, states.T, strict=True)], period=360, axis=0).T
    headers = [f"velocity_{axis} [m/s]" for axis in ("north", "east", "down")]
    headers += [f"{angle} [deg]" for angle in ("roll", "pitch", "heading")]
    columns = {"time [s]": TIME} | dict(zip(headers, np.round([*states[1:], *angles], 4) + 0, strict=True))
    label = "Synthetic: made by scripts/make_drop_test.py."
    (FOLDER / "profile.csv").write_text("".join(format_table(columns, label)), encoding="utf-8")


if __name__ == "__main__":
    main()
