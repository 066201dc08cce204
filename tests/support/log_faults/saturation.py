"""An IMU that goes beyond its range: it clips, and the logger then disguises that; or it overflows."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi
from scipy.spatial.transform import Rotation

from tests.support.flights import AXES
from tests.support.rocket_logs import ACCELS, GYROS, IMU_STEP

TRIADS = {"gyro": GYROS, "accel": ACCELS}
UNITS = {"gyro": "deg/s", "accel": "m/s^2"}
NOISE = {"gyro": 0.01 / IMU_STEP**0.5, "accel": 0.02 / IMU_STEP**0.5}


@dataclass
class Exceeded:
    triad: str
    limit: float
    """In the unit of the columns."""
    beyond: np.ndarray
    """(rows, 3): where each of the file's axes was beyond it."""
    fixes: str = "all"


def _flat(random, values, limited, noise):
    return limited(values)


def _calibrated(random, values, limited, noise):
    matrix = np.eye(3) + random.normal(size=(3, 3)) * (0.008 + 0.012 * np.eye(3))
    bias = 2 * noise * random.normal(size=3)
    return limited((values - bias) @ np.linalg.inv(matrix).T) @ matrix.T + bias


def _rotated(random, values, limited, noise):
    board = Rotation.from_euler("xyz", random.uniform([-180, -25, -25], [180, 25, 25]), degrees=True)
    return board.inv().apply(limited(board.apply(values)))


def _filtered(random, values, limited, noise):
    """Read at 1 kHz, low-passed, and logged at the usual rate with the filter's delay taken out."""
    cutoff, rows = random.uniform(25, 45), np.arange(len(values))
    fast = np.arange(10 * len(values)) / 10 + 100 * 2**0.5 / (2 * np.pi * cutoff)
    read = limited(np.column_stack([np.interp(fast, rows, own) for own in values.T]))
    top, bottom = butter(2, cutoff, fs=1000)
    return lfilter(top, bottom, read, axis=0, zi=np.outer(lfilter_zi(top, bottom), read[0]))[0][::10]


DISGUISES = {"flat": _flat, "calibrated": _calibrated, "rotated": _rotated, "filtered": _filtered, "increments": _flat}


def exceed(logs, disguise=None, triad=None, wraps=False, fixes=None, share=None):
    """The range is a `share` of the flight's greatest value, and the IMU is mounted any way round."""
    random, imu = logs.random, logs.tables["imu.csv"]
    disguise, triad = disguise or random.choice(list(DISGUISES)), str(triad or random.choice(list(TRIADS)))
    values = np.column_stack([imu[name] for name in TRIADS[triad]])
    limit = round((share or random.uniform(0.45, 0.85)) * np.abs(values).max())

    def limited(raw):
        return (raw + limit) % (2 * limit) - limit if wraps else raw.clip(-limit, limit)

    imu |= dict(zip(TRIADS[triad], DISGUISES[disguise](random, values, limited, NOISE[triad]).T.round(3), strict=True))
    order = _remount(logs)
    if disguise == "increments":
        _as_increments(logs)
    fixes = str(fixes or random.choice(["all", "late", "none"]))
    keep_fixes(logs, fixes)
    return Exceeded(triad, limit, (np.abs(values) > limit)[:, order], fixes)


def _remount(logs):
    """Returns the body axis that each of the file's axes lies along."""
    imu, order, signs = logs.tables["imu.csv"], logs.random.permutation(3), logs.random.choice([-1, 1], 3)
    for names in TRIADS.values():
        imu |= {name: sign * imu[names[body]] for name, body, sign in zip(names, order, signs, strict=True)}
    logs.mission["sensors"]["imu"]["axes"] = ["-" * int(signs[own] < 0) + AXES[own] for own in np.argsort(order)]
    return order


def _as_increments(logs):
    """Over steps that vary by 2 %."""
    imu = logs.tables["imu.csv"]
    time = imu["time [s]"]
    tags = (time + IMU_STEP / 2 + 0.014 * IMU_STEP * logs.random.normal(size=len(time))).round(6)
    steps = np.diff(tags, prepend=tags[0] - IMU_STEP)
    names = [f"delta_{kind}_{axis} [{unit}]" for kind, unit in (("angle", "deg"), ("velocity", "m/s")) for axis in AXES]
    increments = {new: (imu[old] * steps).round(5) for new, old in zip(names, GYROS + ACCELS, strict=True)}
    logs.tables["imu.csv"] = {"time [s]": tags} | increments


def keep_fixes(logs, which):
    """`all`; or those before ignition, with the last three if `late`."""
    fixes = logs.tables["gnss.csv"]
    time = np.asarray(fixes["time [s]"])
    kept = (time < 0) | (which == "all") | ((which == "late") & (time >= time[-3]))
    logs.tables["gnss.csv"] = {name: np.asarray(values)[kept] for name, values in fixes.items()}


def _hidden(logs, triad, fixes):
    """Clipping under noise that is added after it, so that the values do not show it."""
    exceeded = exceed(logs, "flat", triad, fixes=fixes)
    imu = logs.tables["imu.csv"]
    for name, beyond in zip(TRIADS[exceeded.triad], exceeded.beyond.T, strict=True):
        imu[name] = imu[name] + beyond * NOISE[exceeded.triad] * logs.random.normal(size=len(beyond)).round(2)
    return exceeded


def flagged(logs, spelling=None, triad=None, fixes=None):
    exceeded = _hidden(logs, triad, fixes)
    name, beyond = f"{exceeded.triad}_clipping", exceeded.beyond
    spellings = {
        "mask": {name: beyond @ [1, 2, 4]},
        "words": {name: np.where(beyond.any(axis=1), "True", "False")},
        "count": {name: 10 * beyond.any(axis=1)},
        "totals": {f"{name}_{axis}": 7 + 10 * own.cumsum() for axis, own in zip(AXES, beyond.T, strict=True)},
        "either": {"clipping": 1 * beyond.any(axis=1)},
    }
    logs.tables["imu.csv"] |= spellings[spelling or logs.random.choice(list(spellings))]
    return exceeded


def stated(logs, triad=None, fixes=None):
    exceeded = _hidden(logs, triad, fixes)
    logs.mission["sensors"]["imu"]["full_scale"] = {exceeded.triad: f"{exceeded.limit} {UNITS[exceeded.triad]}"}
    return exceeded


FAULTS = {
    **{f"clipped_{disguise}": partial(exceed, disguise=disguise) for disguise in DISGUISES},
    "overflow": partial(exceed, wraps=True),
    "clipping_flagged": flagged,
    "clipping_stated": stated,
}
