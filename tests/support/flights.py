"""Test flights that share no code with trajrecon.

A flight is a path and an attitude given as formulas in Earth-fixed axes. Its IMU data follow by differentiating
them, with Coriolis and centrifugal terms and the gradient of the gravity potential. trajrecon goes the other
way, and integrates in inertial axes.
"""

import re
from functools import cache, lru_cache

import numpy as np
import yaml
from scipy.spatial.transform import Rotation
from scipy.special import eval_legendre

RADIUS, FLATTENING, GM = 6378137.0, 1 / 298.257223563, 3.986004418e14
SPIN = np.array([0, 0, 7.292115e-5])
ZONALS = {2: 1.08262668e-3, 3: -2.53265649e-6, 4: -1.61962159e-6}
E2 = FLATTENING * (2 - FLATTENING)
AXES = ("x", "y", "z")
NED = ("north", "east", "down")


def ecef(latitude, longitude, height):
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    normal = RADIUS / np.sqrt(1 - E2 * np.sin(latitude) ** 2)
    flat = (normal + height) * np.cos(latitude)
    z = (normal * (1 - E2) + height) * np.sin(latitude)
    return np.stack([flat * np.cos(longitude), flat * np.sin(longitude), z], axis=-1)


def geodetic(position):
    x, y, z = position.T
    lifted = z
    for _ in range(12):
        sin = lifted / np.sqrt(x**2 + y**2 + lifted**2)
        normal = RADIUS / np.sqrt(1 - E2 * sin**2)
        lifted = z + normal * E2 * sin
    height = np.sqrt(x**2 + y**2 + lifted**2) - normal
    return np.degrees(np.arctan2(lifted, np.hypot(x, y))), np.degrees(np.arctan2(y, x)), height


def local_axes(latitude, longitude):
    return Rotation.from_euler("ZY", np.stack([longitude, -90 - np.asarray(latitude)], axis=-1), degrees=True)


def gravitation(position):
    def disturbance(r):
        distance = np.linalg.norm(r, axis=-1)
        terms = (j * (6378136.3 / distance) ** n * eval_legendre(n, r[..., 2] / distance) for n, j in ZONALS.items())
        return -GM / distance * sum(terms)

    slope = np.stack([disturbance(position + step) - disturbance(position - step) for step in 10 * np.eye(3)], -1) / 20
    return slope - GM * position / np.linalg.norm(position, axis=-1, keepdims=True) ** 3


def derivative(function, step=4e-3):
    def slope(t):
        near, far = function(t + step) - function(t - step), function(t + 2 * step) - function(t - 2 * step)
        return (8 * near - far) / (12 * step)

    return slope


class Flight:
    """`path(t)` is metres and `euler(t)` is heading, pitch and roll in radians, in the tangent axes at `origin`."""

    def __init__(self, origin, path, euler):
        self.origin, self.axes = ecef(*origin), local_axes(*origin[:2])
        self.path, self.euler = path, euler

    def attitude(self, t):
        return self.axes * Rotation.from_euler("ZYX", np.column_stack(np.broadcast_arrays(*self.euler(t), t)[:3]))

    def offset(self, arm):
        def at(t):
            path = np.column_stack(np.broadcast_arrays(*self.path(t), t)[:3]).astype(float)
            return self.axes.apply(path) + (self.attitude(t).apply(arm) if np.any(arm) else 0)

        return at

    def position(self, t, arm=(0, 0, 0)):
        return self.origin + self.offset(arm)(t)

    def velocity(self, t, arm=(0, 0, 0)):
        return derivative(self.offset(arm))(t)

    def rates(self, t, arm=(0, 0, 0)):
        return _remembered_rates(self, np.asarray(t, float).tobytes(), tuple(arm)).copy()

    def _rates(self, t, arm):
        back = self.attitude(t).inv()
        turning = derivative(lambda s: (back * self.attitude(s)).as_rotvec(), 5e-4)(t)
        position, velocity = self.position(t, arm), self.velocity(t, arm)
        force = derivative(derivative(self.offset(arm)))(t) - gravitation(position)
        force += np.cross(SPIN, 2 * velocity + np.cross(SPIN, position))
        return np.hstack([turning + back.apply(SPIN), back.apply(force)])

    def increments(self, edges, arm=(0, 0, 0)):
        half = np.diff(edges) / 2
        nodes = zip(*np.polynomial.legendre.leggauss(3), strict=True)
        return sum(weight * half[:, None] * self.rates(edges[:-1] + half * (1 + x), arm) for x, weight in nodes)

    def fixes(self, t, arm=(0, 0, 0), noise=(0, 0), seed=0):
        """Columns by header. Velocity is along the axes at the reported position."""
        random = np.random.default_rng(seed)
        place = geodetic(self.position(t, arm) + noise[0] * random.normal(size=(len(t), 3)))
        velocity = local_axes(*place[:2]).inv().apply(self.velocity(t, arm)) + noise[1] * random.normal(
            size=(len(t), 3)
        )
        headers = ["time [s]", "latitude [deg]", "longitude [deg]", "height [m]", *(f"velocity_{a} [m/s]" for a in NED)]
        return dict(zip(headers, [t.copy(), *place, *velocity.T], strict=True))

    def initial(self, t=0.0, sigma=("5 m", "0.5 m/s", "1 deg")):
        time = np.array([t])
        fix = [float(column[0]) for column in self.fixes(time).values()]
        local = (local_axes(fix[1], fix[2]).inv() * self.attitude(time)).as_euler(
            "ZYX", degrees=True, suppress_warnings=True
        )[0]
        position = {"latitude": f"{fix[1]!r} deg", "longitude": f"{fix[2]!r} deg", "height": f"{fix[3]!r} m"}
        return {
            "time": f"{t} s",
            "position": position | {"sigma": sigma[0]},
            "velocity": {a: f"{v!r} m/s" for a, v in zip(NED, fix[4:], strict=True)} | {"sigma": sigma[1]},
            "attitude": {a: f"{v} deg" for a, v in zip(("heading", "pitch", "roll"), local, strict=True)}
            | {"sigma": sigma[2]},
        }

    def errors(self, table):
        """A trajectory file's errors of position, velocity and rotation, along north, east and down."""
        t = table["time"]
        back = local_axes(table["latitude"], table["longitude"]).inv()
        position = back.apply(ecef(table["latitude"], table["longitude"], table["height"]) - self.position(t))
        velocity = stack(table, "velocity_{}") - back.apply(self.velocity(t))
        return position, velocity, (attitude_of(table) * (back * self.attitude(t)).inv()).as_rotvec(degrees=True)


@lru_cache(64)
def _remembered_rates(flight, times, arm):
    return flight._rates(np.frombuffer(times), arm)


@cache
def aerobatic(origin=(47.0, 11.0, 2000.0)):
    """Weaving on every axis, so that every error shows."""
    return Flight(
        origin,
        lambda t: (60 * t + 150 * np.sin(0.31 * t), 200 * np.sin(0.23 * t + 1), -60 * np.sin(0.43 * t)),
        lambda t: (0.5 + 1.5 * np.sin(0.29 * t), 0.7 * np.sin(0.53 * t + 0.4), 1.3 * np.sin(0.71 * t)),
    )


def imu_columns(time, signal, increments=False):
    kinds = ("delta_angle_{} [rad]", "delta_velocity_{} [m/s]")
    kinds = kinds if increments else ("angular_rate_{} [rad/s]", "specific_force_{} [m/s^2]")
    return {"time [s]": time} | dict(zip([kind.format(a) for kind in kinds for a in AXES], signal.T, strict=True))


def noisy(signal, step, gyro=2e-4, accel=2e-3, seed=1):
    """Rates with white noise of the densities that `write_mission` states."""
    return signal + np.repeat([gyro, accel], 3) / np.sqrt(step) * np.random.default_rng(seed).normal(size=signal.shape)


@lru_cache(128)
def _cells(kind, values):
    """Remembered, as many tests write the same columns."""
    return ["" if cell == "nan" else cell for cell in map(repr, np.frombuffer(values, kind).tolist())]


def write_csv(path, columns):
    cells = (_cells(column.dtype, column.tobytes()) for column in np.column_stack(list(columns.values())).T)
    path.write_text("\n".join([",".join(columns), *map(",".join, zip(*cells, strict=True))]) + "\n")


def read_csv(path):
    """Columns by name, without their units. A blank cell is NaN."""
    header, *rows = (line for line in path.read_text().splitlines() if not line.startswith("#"))
    rows = [re.sub(r"(?<=,)(?=,|$)", "nan", row) if ",," in row or row.endswith(",") else row for row in rows]
    return dict(
        zip([h.split(" [")[0] for h in header.split(",")], np.loadtxt(rows, delimiter=",", ndmin=2).T, strict=True)
    )


def stack(table, pattern, names=NED):
    return np.column_stack([table[pattern.format(name)] for name in names])


def attitude_of(table):
    return Rotation.from_euler("ZYX", stack(table, "{}", ("heading", "pitch", "roll")), degrees=True)


def rms(errors):
    return float(np.sqrt(np.mean(np.sum(np.reshape(errors, (len(errors), -1)) ** 2, axis=1))))


def write_mission(folder, initial, until, imu_data, gnss_data=None, imu=(), gnss=(), **top):
    """Write the data and a mission for a vehicle named `craft`. Returns the mission's path."""
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(folder / "imu.csv", imu_data)
    noise = {"gyro": "2e-4 rad/sqrt(s)", "accel": "2e-3 m/s/sqrt(s)"}
    sensors = {"imu": {"type": "strapdown_imu", "data": {"file": "imu.csv"}, "noise": noise, **dict(imu)}}
    if gnss_data is not None:
        write_csv(folder / "gnss.csv", gnss_data)
        noise = {"position": "1 m", "velocity": "0.05 m/s"}
        sensors["gnss"] = {
            "type": "gnss",
            "target": "craft",
            "data": {"file": "gnss.csv"},
            "noise": noise,
            **dict(gnss),
        }
    vehicle = {"initial": initial, "phases": [{"dynamics": "inertial", "imu": "imu", "until": f"{until} s"}]}
    mission = {"format": 1, "vehicles": {"craft": vehicle}, "sensors": sensors, "output": {"every": "1 s"}, **top}
    (folder / "mission.yaml").write_text(yaml.safe_dump(mission, sort_keys=False))
    return folder / "mission.yaml"
