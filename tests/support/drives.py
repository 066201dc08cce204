"""A simulated drive, with an IMU and a receiver, as the streams that `init` would read of it."""

from functools import cache
from pathlib import Path

import numpy as np
from scipy.special import ndtr

from tests.support.flights import Flight, derivative, imu_columns, noisy
from trajrecon.drafting.logs.stream import Log, Stream

END, IMU_STEP = 70.0, 0.04


@cache
def drive(seed):
    """It stands for 10 s, then speeds up, slows and turns to either side. Returns the flight, its IMU and its fixes."""
    random = np.random.default_rng(seed)
    site, bearing = (random.uniform(-60, 60), random.uniform(-179, 179), 400.0), random.uniform(0, 2 * np.pi)
    pace, bends = random.uniform(0.25, 0.5), random.uniform(50, 90, 2) * [1, 0.41]

    def along(way):
        across = 0.5 * bends[0] * np.sin(way / bends[0]) + 0.4 * bends[1] * np.sin(way / bends[1] + seed)
        return (way + 1j * across) * np.exp(1j * bearing)

    def way(t):
        return ndtr((t - 18) / 2.5) * (9 * (t - 10) + 3 * np.sin(pace * t) / pace)

    def path(t):
        return along(way(t)).real, along(way(t)).imag, 0 * t

    flight = Flight(site, path, lambda t: (np.angle(derivative(along)(way(t))), 0 * t, 0 * t))
    time = np.round(np.arange(0, END, IMU_STEP), 6)
    signal = noisy(flight.rates(time), IMU_STEP, 1e-3, 0.02, seed) + np.repeat([0.005, 0.1], 3) * random.normal(size=6)
    return flight, imu_columns(time, signal), flight.fixes(np.arange(0.5, END - 0.5, 0.5), noise=(0.1, 0.05), seed=seed)


def log_of(name, kind, table, late=0.0, rows=slice(None)):
    """From columns by header, in SI units or degrees. Its clock reads `late` more than the true time."""
    columns = {key.split()[0]: (np.radians(own) if "[deg" in key else own)[rows] for key, own in table.items()}
    return Log(Path(name), "a table", (Stream(kind, Path(name), columns.pop("time") + late, columns),))
