"""Simulated noise that changes along the flight: by a figure of merit, or by a sensor's `noise` steps.

Throughout, `noisy` and `clean` are the same readings with the usual noise and with none.
"""

from collections.abc import Mapping

import numpy as np

from trajrecon.core import faults
from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.instrument import Schedule
from trajrecon.core.parameters import ErrorValues
from trajrecon.sensors.base import Sensor
from trajrecon.world.body import Body


def _rescaled(noisy: Floats, clean: Floats, unit: str, factor: Floats) -> Floats:
    noise = noisy - clean
    if unit == "rad":
        noise = (noise + np.pi) % (2 * np.pi) - np.pi
    return noisy + (factor - 1) * noise


def merit_of(schedule: Schedule | None, time: Floats) -> Floats | None:
    """Each row's figure of merit, if the schedule gives it one. Where windows overlap, the last holds."""
    own = [fault for fault in (schedule.faults if schedule else ()) if isinstance(fault, faults.Merit)]
    merit = np.ones(len(time))
    for fault in own:
        merit[fault.covers(time)] = fault.factor
    return merit if own else None


def with_merit(
    sensor: Sensor, noisy: Mapping[str, Floats], clean: Mapping[str, Floats], merit: Floats
) -> dict[str, Floats]:
    scaled = {name: _rescaled(noisy[name], clean[name], sensor.COLUMNS[name], merit) for name in sensor.signals(noisy)}
    return {**noisy, **scaled, faults.MERIT: merit}


def with_window_noise(
    sensor: Sensor,
    time: Floats,
    noisy: Mapping[str, Floats],
    clean: Mapping[str, Floats],
    body: Body,
    random: np.random.Generator,
) -> dict[str, Floats]:
    columns = dict(noisy)
    for name in sensor.signals(noisy):
        change = sensor.noise_schedule(sensor.channels_from(name) or list(sensor.CHANNELS)).at(time)
        scale, added = change.factor[:, 0], change.added[:, 0]
        if added.any() and not sensor.channels_from(name):
            raise InputError(f"a `sigma` cannot be simulated in {name}. Give a `factor`", ("conditioning",))
        fresh = np.sqrt(added) * random.standard_normal(len(time)) / np.abs(sensor.channel_unit(name, clean, body))
        columns[name] = _rescaled(noisy[name], clean[name], sensor.COLUMNS[name], scale) + fresh
    return columns


def with_correlated_noise(
    sensor: Sensor, readings: Mapping[str, Floats], values: ErrorValues, body: Body
) -> dict[str, Floats]:
    columns = dict(readings)
    for name in sensor.signals(readings):
        for error, partials in sensor.correlated_partials(sensor.channels_from(name)[:1]).items():
            columns[name] = columns[name] + values[error] @ partials.sum(axis=0) / sensor.channel_unit(
                name, readings, body
            )
    return columns
