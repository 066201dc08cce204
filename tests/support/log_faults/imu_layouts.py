"""Gyros and accelerometers that are logged at their own times."""

import numpy as np

from tests.support.flights import AXES
from tests.support.rocket_logs import ACCELS, GYROS, IMU_STEP, START

TIME = "time [s]"
_INCREMENTS = [f"delta_angle_{axis} [deg]" for axis in AXES], [f"delta_velocity_{axis} [m/s]" for axis in AXES]
_WALKS = (0.01, 0.02)


def triad_table(logs, triad, step, as_increments=False):
    """The gyros (0) or the accelerometers (1) measured anew, with their stated noise and the bias that they had."""
    headers, own, unit = (GYROS, ACCELS)[triad], slice(3 * triad, 3 * triad + 3), (180 / np.pi, 1)[triad]
    logged = logs.tables["imu.csv"]
    truth = unit * logs.flight.rates(logged[TIME])[:, own]
    bias = np.mean(np.column_stack([logged[header] for header in headers]) - truth, axis=0)
    time = np.round(np.arange(START - logs.random.uniform(0, step), logs.end + 0.5, step), 6)
    if as_increments:
        signal = logs.flight.increments(np.append(time[0] - step, time))[:, own] / step
    else:
        signal = logs.flight.rates(time)[:, own]
    signal = unit * signal + bias + _WALKS[triad] / np.sqrt(step) * logs.random.normal(size=signal.shape)
    headers, signal = (_INCREMENTS[triad], signal * step) if as_increments else (headers, signal)
    return {TIME: time} | dict(zip(headers, np.round(signal.T, 7), strict=True))


def _triads(logs, steps):
    as_increments = [(False, False), (False, False), (True, True), (True, False)][logs.random.integers(4)]
    return [triad_table(logs, triad, steps[triad], as_increments[triad]) for triad in (0, 1)]


def interleaved(first, second):
    """The rows of two tables in order of time."""
    order = np.argsort(np.append(first[TIME], second[TIME]), kind="stable")
    return {
        header: np.concatenate([own.get(header, np.nan * own[TIME]) for own in (first, second)])[order]
        for header in first | second
    }


def alternate_rows(logs):
    logs.tables["imu.csv"] = interleaved(*_triads(logs, IMU_STEP * logs.random.choice([1, 1, 0.5], 2)))


def separate_files(logs):
    steps = IMU_STEP / logs.random.choice([1, 1.04, 2, 4]), IMU_STEP / logs.random.choice([0.5, 0.8, 1, 2.5])
    logs.tables["gyro.csv"], logs.tables["accel.csv"] = _triads(logs, steps)
    del logs.tables["imu.csv"]
    logs.mission["sensors"]["imu"]["data"] = [
        {"file": str(own)} for own in logs.random.permutation(["gyro.csv", "accel.csv"])
    ]


FAULTS = {fault.__name__: fault for fault in (alternate_rows, separate_files)}
