"""An entry that owes nothing to the product: SciPy flies it in air of one temperature, over a still, round Mars."""

from functools import cache

import numpy as np
import yaml
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import trajrecon
from tests.support.flights import read_csv

GM, RADIUS, TEMPERATURE, GAS = 4.2828374e13, 3396190.0, 180.0, 8314.32 / 43.49
MASS, AREA, END = 600.0, 5.5, 150.0
TABLE = {"mach": [2, 6, 20], "value": [1.3, 1.55, 1.7]}
QUATERNION = [f"quaternion_{part}" for part in "xyzw"]


def density(radius):
    return 0.012 * np.exp(GM / (GAS * TEMPERATURE) * (1 / radius - 1 / RADIUS))


def drag(position, velocity):
    speed = np.linalg.norm(velocity, axis=0)
    coefficient = np.interp(speed / np.sqrt(1.33 * GAS * TEMPERATURE), TABLE["mach"], TABLE["value"])
    return -density(np.linalg.norm(position, axis=0)) * coefficient * AREA * speed * velocity / (2 * MASS)


@cache
def flight():
    """Position and velocity (6, k) at any times. It starts over latitude and longitude zero."""

    def change(_, state):
        return [*state[3:], *(drag(state[:3], state[3:]) - GM * state[:3] / np.linalg.norm(state[:3]) ** 3)]

    start = [RADIUS + 100e3, 0, 0, -1100, 4000, 3000]
    return solve_ivp(change, (0, END + 1), start, rtol=1e-9, atol=1e-6, dense_output=True).sol


def deceleration(step=0.5):
    time = np.arange(0, END + 0.6, step)
    force = np.linalg.norm(drag(*np.split(flight()(time), 2)), axis=0)
    return {"type": "drag_accelerometer"}, {"time [s]": time, "deceleration [m/s^2]": force}


def attitude(time):
    """inertial_from_file, of a capsule that spins about its file's z."""
    return Rotation.from_rotvec([1.0, -0.6, 0.2]) * Rotation.from_rotvec(np.outer(0.7 * time, [0, 0, 1]))


def reported(frame="inertial"):
    """Rows come at 4 or 8 Hz by turns, and the quaternion's scalar is kept positive."""
    time = np.append(0, np.cumsum(np.resize([0.25] * 8 + [0.125] * 4, 730)))
    position, velocity = np.split(flight()(time), 2)
    turn = attitude(time)
    force = turn.inv().apply(drag(position, velocity).T)
    if frame == "NED":
        latitude, longitude = np.arcsin(position[2] / np.linalg.norm(position, axis=0)), np.arctan2(*position[1::-1])
        turn = Rotation.from_euler("ZY", np.column_stack([longitude, -latitude - np.pi / 2])).inv() * turn
    columns = {"time [s]": time, **dict(zip(QUATERNION, turn.as_quat(canonical=True).T, strict=True))}
    columns |= {f"specific_force_{axis} [m/s^2]": own for axis, own in zip("xyz", force.T, strict=True)}
    return {"type": "attitude_imu", "frame": frame, "axes": ["z", "x", "y"]}, columns


def write_entry(folder, sensor, columns):
    np.savetxt(
        folder / "imu.csv", np.transpose(list(columns.values())), "%.9g", ",", header=",".join(columns), comments=""
    )
    capsule = {
        "initial": {
            "time": "0 s",
            "position": {"latitude": 0, "longitude": 0, "height": "100 km", "sigma": "100 m"},
            "velocity": {"north": "3000 m/s", "east": "4000 m/s", "down": "1100 m/s", "sigma": "0.1 m/s"},
        },
        "phases": [{"dynamics": "inertial", "imu": "imu", "until": f"{END} s"}],
        "aerodynamics": {
            "mass": f"{MASS} kg",
            "area": f"{AREA} m^2",
            "drag_coefficient": TABLE,
            "window": ["20 s", "140 s"],
        },
        "errors": {"drag_coefficient": {"sigma": 0.03}, "wind": {"sigma": ["1 m/s", "1 m/s", 0]}},
    }
    imu = {
        "data": {"file": "imu.csv"},
        "noise": {"accel": "0.001 m/s/sqrt(s)"},
        "errors": {"accel_bias": {"sigma": "10 ug"}},
    }
    mission = {
        "body": {"name": "mars", "gravity": "point_mass", "flattening": 0, "rate": 0},
        "vehicles": {"capsule": capsule},
        "sensors": {"imu": imu | sensor},
        "output": {"every": "2 s"},
    }
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission))
    return folder / "mission.yaml"


def reconstruct(mission, *overrides, out=None):
    """The summary, the trajectory and the air."""
    out = out or mission.parent / "out"
    summary = trajrecon.run(mission, out, overrides=overrides)
    return summary, *(read_csv(out / f"{table}_capsule.csv") for table in ("trajectory", "atmosphere"))
