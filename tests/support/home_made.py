"""A simulated rocket's flight as home-made loggers write it: each seed draws other names, units and layouts."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from trajrecon.simulation.hobby_rocket.flight import fly
from trajrecon.simulation.hobby_rocket.launch import Launch
from trajrecon.simulation.hobby_rocket.telemega import measure
from trajrecon.world.geoid import geoid_height

G, FOOT = 9.80665, 0.3048
NAMES = {
    "time": ["t", "time", "Time", "timestamp", "ts", "elapsed", "uptime", "FlightTime"],
    "force": ["a{x}", "acc{X}", "accel_{x}", "Accel{X}", "a_{x}", "ACC_{X}", "{x}acc", "imu.accel.{x}", "Ac{X}"],
    "rate": ["g{x}", "gyro{X}", "gyro_{x}", "Gyro {X}", "w{x}", "GYR_{X}", "{x}gyro", "omega_{x}", "Gy{X}"],
    "axial": ["accel", "acceleration", "az", "acc_y", "axial_accel"],
    "pressure": ["p", "press", "pressure", "Pressure", "baro", "bmp_pres", "baro_pressure"],
    "altitude": ["alt", "baro_alt", "altitude", "AltAGL", "bmpAltitude"],
    "latitude": ["lat", "Latitude", "gps_lat", "GPS.Lat"],
    "longitude": ["lon", "lng", "Longitude", "gps_lon", "long"],
    "height": ["alt", "gps_alt", "Altitude", "height", "altGPS"],
}
UNITS = {
    "time": {"s": 1, "ms": 1e-3, "us": 1e-6},
    "force": {"g": G, "m/s^2": 1, "mg": G / 1000},
    "axial": {"g": G, "m/s^2": 1},
    "rate": {"deg/s": np.pi / 180, "rad/s": 1},
    "pressure": {"Pa": 1, "hPa": 100, "kPa": 1000},
    "altitude": {"m": 1, "ft": FOOT},
    "height": {"m": 1, "ft": FOOT},
}


@cache
def flown(seed):
    """The truth, and what the instruments read."""
    truth = fly(Launch.drawn(seed))
    return truth, measure(truth, seed)


def write_table(path, columns, delimiter=","):
    """NaN is a blank cell."""
    cells = [
        own if isinstance(own[0], str) else ["" if value != value else f"{value:.13g}" for value in own.tolist()]
        for own in map(np.asarray, columns.values())
    ]
    path.write_text("\n".join(map(delimiter.join, [columns, *zip(*cells, strict=True)])) + "\n")
    return path


def packed(degrees):
    """As NMEA's ddmm.mmmm, with a sign."""
    whole, part = np.divmod(np.abs(degrees), 1)
    return np.sign(degrees) * (100 * whole + 60 * part)


@dataclass
class HomeMade:
    """The files, and by kind of stream the times and columns that they hold, in SI units."""

    paths: list
    expected: dict


def home_made(folder, seed, flight=None, end=None):
    random = np.random.default_rng([seed, 7])
    truth, signals = flown(seed % 12 if flight is None else flight)
    boot, rows = random.choice([2, 37, 1520]), slice(0, end and int(100 * end), random.choice([1, 2, 5]))
    time, has_units = (truth.time[rows] + boot).round(2), random.random() < 0.3

    def pick(options):
        return options[random.integers(len(options))]

    def written(kind, values, name=None):
        unit, name = pick(list(UNITS[kind])), name or pick(NAMES[kind])
        name += pick([" [{}]", " ({})", "({})", "_{}"]).format(unit) * has_units
        scaled = np.round(values / UNITS[kind][unit], 6 if UNITS[kind][unit] > 0.05 else 2)
        if values.ndim == 1:
            return {name: scaled}
        return {name.format(x=axis, X=axis.upper()): own for axis, own in zip("xyz", scaled.T, strict=True)}

    turn = np.roll(np.eye(3), random.integers(3), axis=0) * pick([[1, 1, 1], [-1, -1, 1]])
    force, rate = signals.specific_force[rows] @ turn.T, signals.angular_rate[rows] @ turn.T
    inertial, expected = pick(["imu", "imu", "imu", "triad", "dead gyros", "lone", "lone less 1 g"]), {}
    if inertial == "imu":
        tables = [written("force", force), written("rate", rate)]
        expected["imu"] = time, {"specific_force_y": force[:, 1], "angular_rate_z": rate[:, 2]}
    elif "lone" in inertial:
        tables = [written("axial", pick([1, -1]) * (signals.axial_force[rows] - G * ("less" in inertial)))]
        expected["axial"] = time, {"axial_force": signals.axial_force[rows]}
    else:
        tables = [written("force", force) | (written("rate", 0 * rate) if "dead" in inertial else {})]
        expected["axial"] = time, {"axial_force": signals.specific_force[rows, 0]}

    pressure = signals.pressure[rows].round()
    altitude = 44330.8 * (1 - (pressure / 101325) ** 0.190263)
    altitude -= pick([0, altitude[0]])
    air, altitude_name = pick(["pressure", "both", "altitude"]), pick(NAMES["altitude"])
    tables.append({} if air == "altitude" else written("pressure", pressure))
    tables[-1] |= {} if air == "pressure" else written("altitude", altitude, altitude_name)
    expected["baro"] = time, {"pressure_altitude": altitude} if air == "altitude" else {"pressure": pressure}

    latest = np.searchsorted(signals.fix_time, truth.time[rows], "right") - 1
    fixes, is_new = signals.fixes[latest], np.diff(latest, prepend=-1) > 0
    degrees = np.degrees(fixes[:, :2])
    degrees[:, 1] = (degrees[:, 1] + 180) % 360 - 180
    angles = pick([degrees.round(7), degrees.round(6), (degrees * 1e7).round(), packed(degrees).round(5)])
    receiver = {pick(NAMES["latitude"]): angles[:, 0], pick(NAMES["longitude"]): angles[:, 1]}
    known = dict(zip(("latitude", "longitude"), np.radians(degrees[is_new]).T, strict=True))
    if random.random() < 0.8:
        names = [own for own in NAMES["height"] if own.lower() != altitude_name.lower()]
        receiver |= written("height", fixes[:, 2] - geoid_height(*fixes[:, :2].T), pick(names))
        known["height"] = fixes[is_new, 2]
    expected["gnss"] = time[is_new], known

    clock, layout = written("time", time), pick(["held", "blank", "files"])
    if layout == "files":
        tables = [clock | own for own in tables] + [{name: own[is_new] for name, own in (clock | receiver).items()}]
    else:
        receiver = {name: np.where(is_new | (layout == "held"), own, np.nan) for name, own in receiver.items()}
        tables = [{name: own for table in (clock, *tables, receiver) for name, own in table.items()}]
        tables[0]["temp"] = 30 - truth.time[rows].round() / 100
    delimiter = pick([",", ",", ", ", ";", "\t"])
    return HomeMade([write_table(folder / f"{i}.csv", own, delimiter) for i, own in enumerate(tables)], expected)


def assert_streams(logs, expected):
    """One stream of each kind, with those values at those times."""
    streams = [stream for log in logs for stream in log.streams]
    assert sorted(stream.kind for stream in streams) == sorted(expected)
    for stream in streams:
        time, columns = expected[stream.kind]
        rows = np.searchsorted(stream.time, time - 1e-6).clip(0, len(stream.time) - 1)
        np.testing.assert_allclose(stream.time[rows], time, atol=1e-6, rtol=0)
        assert stream.kind != "gnss" or ("height" in stream.columns) == ("height" in columns)
        for name, values in columns.items():
            tolerance = 2e-8 if name.endswith("itude") and "pressure" not in name else 0.01
            np.testing.assert_allclose(stream.columns[name][rows], values, atol=tolerance, rtol=0, err_msg=name)
