"""Faults that a column of time tags shows by itself, or beside its own values."""

import numpy as np

TIME = "time [s]"
SENSORS = ("imu", "gnss")


def some_sensors(logs):
    return [("imu",), ("gnss",), SENSORS][logs.random.integers(3)]


def keep_rows(logs, sensor, rows):
    table = logs.tables[f"{sensor}.csv"]
    table.update({header: np.asarray(column)[rows] for header, column in table.items()})


def rewrite_time(logs, sensor, cells, **keys):
    table = logs.tables[f"{sensor}.csv"]
    del table[TIME]
    table["stamp"] = cells
    logs.mission["sensors"][sensor]["data"]["columns"] = {"time": {"from": "stamp", **keys}}


def counter_wraps(logs):
    """The offset is the count at time zero, which may come before the first wrap or after it."""
    random = logs.random
    bits, unit, tick = [
        (16, "ms", 1e-3),
        (16, "0.1 ms", 1e-4),
        (24, "us", 1e-6),
        (31, "us", 1e-6),
        (32, "us", 1e-6),
        (32, "ns", 1e-9),
        (32, "ms", 1e-3),
    ][random.integers(7)]
    least = -(2 ** (bits - 1)) * int(random.integers(2))
    at_zero = (2**bits - int(random.uniform(-2, logs.end - 2) / tick)) % 2**bits
    sensors = some_sensors(logs)
    for sensor in sensors:
        count = at_zero + np.rint(logs.tables[f"{sensor}.csv"][TIME] / tick).astype(np.int64)
        rewrite_time(logs, sensor, count % 2**bits + least, unit=unit, offset=f"{-(at_zero + least) * tick:.9f} s")
    return {"sensors": sensors, "bits": bits}


def unpadded_fraction(logs):
    random = logs.random
    width, is_clock, sensors = int(random.choice([3, 6, 9])), random.random() < 0.4, some_sensors(logs)
    # The fixes come five times a second, and one of those is to fall in its first tenth.
    zero = int(random.integers(100, 80_000)) * 10**width + int(random.uniform(0.005, 0.095) * 10**width)
    for sensor in sensors:
        count = zero + np.rint(logs.tables[f"{sensor}.csv"][TIME] * 1000).astype(np.int64) * 10 ** (width - 3)
        parts = [divmod(own, 10**width) for own in count.tolist()]
        cells = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}.{f}" if is_clock else f"{s}.{f}" for s, f in parts]
        keys = {"scale": "UTC", "first_date": "2024-02-01"} if is_clock else {"unit": "s"}
        rewrite_time(logs, sensor, cells, offset=f"{-zero / 10**width!r} s", **keys)
    if is_clock:
        logs.mission["epoch"] = "2024-02-01T00:00:00Z"
    return {"sensors": sensors, "width": width}


def _batches(logs, apart):
    """Of one size or of many, sometimes with a whole batch lost."""
    random, sensor = logs.random, str(logs.random.choice(SENSORS, p=[0.7, 0.3]))
    time = logs.tables[f"{sensor}.csv"][TIME]
    largest = int(random.integers(2, 40 if sensor == "imu" else 7))
    sizes = random.integers(1 if random.random() < 0.5 else largest, largest + 1, len(time))
    batch = np.repeat(np.arange(len(time)), sizes)[: len(time)]
    first, last = np.searchsorted(batch, batch), np.searchsorted(batch, batch, "right") - 1
    logs.tables[f"{sensor}.csv"][TIME] = np.round(time[last] + apart * (np.arange(len(time)) - first), 6)
    lost = batch == (batch[np.searchsorted(time, random.uniform(12, logs.end - 4))] if random.random() < 0.5 else -1)
    keep_rows(logs, sensor, ~lost)
    return {"sensors": (sensor,), "size": np.bincount(batch[~lost]).max(), "times": time[~lost], "lost": time[lost]}


def batches_shared(logs):
    return _batches(logs, 0.0)


def batches_bunched(logs):
    return _batches(logs, logs.random.uniform(2e-6, 60e-6))


def repeated_stamps(logs):
    """Some rows have the stamp of the row before, and their own values. The mission may settle them."""
    sensor = str(logs.random.choice(SENSORS))
    time = logs.tables[f"{sensor}.csv"][TIME]
    rows = 3 * logs.random.choice(np.arange(2, len(time) // 3 - 2), len(time) // 50 + 6, replace=False)
    time[rows] = time[rows - 1]
    if is_settled := bool(logs.random.random() < 0.5):
        logs.mission["sensors"][sensor]["conditioning"] = [{"step": "repeated"}]
    return {"sensors": (sensor,), "count": len(rows), "is_settled": is_settled}


def set_clock(logs, sensors, at, size):
    for sensor in sensors:
        time = logs.tables[f"{sensor}.csv"][TIME]
        logs.tables[f"{sensor}.csv"][TIME] = np.round(time + size * (time > at), 6)
    return {"sensors": sensors, "at": at, "size": size}


def _clock_set(logs, sign):
    size = round(float(np.exp(logs.random.uniform(np.log(0.1), np.log(4000 if logs.random.random() < 0.3 else 5)))), 3)
    return set_clock(logs, some_sensors(logs), logs.random.uniform(1, logs.end - 3), sign * size)


def clock_set_forward(logs):
    return _clock_set(logs, 1)


def clock_set_back(logs):
    return _clock_set(logs, -1)


def logger_pauses(logs):
    """A real gap, which must not be taken for a clock that was set."""
    sensors, start = some_sensors(logs), logs.random.uniform(9, logs.end - 4)
    length = logs.random.uniform(0.2, 2)
    for sensor in sensors:
        time = logs.tables[f"{sensor}.csv"][TIME]
        keep_rows(logs, sensor, (time < start) | (time > start + length))
    return {"sensors": sensors, "start": start, "length": length}


FAULTS = {
    fault.__name__: fault
    for fault in (
        counter_wraps,
        unpadded_fraction,
        batches_shared,
        batches_bunched,
        repeated_stamps,
        clock_set_forward,
        clock_set_back,
        logger_pauses,
    )
}
