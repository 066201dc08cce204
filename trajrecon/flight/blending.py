"""Building the dynamics of a strapdown phase that has aiding IMUs, rest, or a moving centre of mass."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import cast

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, under
from trajrecon.dynamics import centre
from trajrecon.dynamics.aiding_imu import AidingImu, with_noise
from trajrecon.dynamics.blend import Blend, ImuSource, Source, Spans, StillSource
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.strapdown import Strapdown
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.flight.arc import Arc
from trajrecon.flight.mounting import mounting_of
from trajrecon.flight.shared_noise import NoiseParts
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Status
from trajrecon.sensors.rest import AVERAGING, RATES, Rest

_CLOCK_SIGMAS = 3.0
_NEVER = Spans(np.zeros(0), np.zeros(0))


def strapdown_phases(mission: Mission, vehicle: str) -> Iterator[tuple[str, float, float]]:
    """The IMU, start and end of each."""
    settings = mission.settings.vehicles[vehicle]
    for start, phase in zip(settings.bounds, settings.phases, strict=False):
        if isinstance(mission.settings.imus.get(imu := phase.driver or ""), StrapdownImu):
            yield imu, start, phase.until


def _aids_of(mission: Mission, vehicle: str) -> dict[str, AidingImu]:
    return {name: imu for name, imu in mission.settings.aiding_imus.items() if imu.target == vehicle}


def centre_of(mission: Mission, vehicle: str) -> centre.Centre | None:
    settings, key = mission.settings.vehicles[vehicle], ("vehicles", vehicle, "centre_of_mass")
    if settings.centre_of_mass is None:
        return None
    table = mission.table(settings.centre_of_mass, key, centre.COLUMNS)
    phases = list(strapdown_phases(mission, vehicle))
    with under(*key):
        return centre.Centre(table, phases[0][1], phases[-1][2])


def noise_parts(mission: Mission, vehicle: str) -> NoiseParts:
    aids = _aids_of(mission, vehicle)
    imus = {name: mission.settings.imus[name] for name, _, _ in strapdown_phases(mission, vehicle)} | aids
    stated = {name: imu.shared_noise.density if imu.shared_noise else np.zeros(6) for name, imu in aids.items()}
    shared = next(iter(stated.values()), np.zeros(6))
    for name in (name for name, density in stated.items() if not np.allclose(density, shared, rtol=1e-6, atol=0)):
        message = f"`shared_noise` is common to all the IMUs of '{vehicle}'. State the same for each that aids"
        raise InputError(message, ("sensors", name))
    for name, imu in imus.items():
        if aids and (imu.noise.density <= shared).any():
            raise InputError(
                "IMUs are weighed by their noise. Make every axis's greater than zero, and than any `shared_noise`",
                ("sensors", name, "noise"),
            )
    return NoiseParts(imus, shared)


def unrecorded(mission: Mission, name: str, record: Record, with_gaps: bool = True) -> Floats:
    """(any, 2): the true times of which an IMU may have no data, for all that is known of its clock."""
    clock = mission.clock(name)
    ends = np.array([[-np.inf, record.time[0]], [record.time[-1], np.inf]])
    spans: Floats = np.vstack([ends, record.gap_spans()]) if with_gaps else ends
    return np.asarray(clock.true_time(spans) + _CLOCK_SIGMAS * clock.sigma * np.array([-1, 1]))


def withheld(mission: Mission, name: str) -> Floats:
    """(any, 2), in true time."""
    imu = mission.settings.aiding_imus[name]
    spans = [[-np.inf, np.inf]] if imu.check_only else [[window.start, window.end] for window in imu.withhold]
    return mission.clock(name).true_time(np.reshape(spans, (-1, 2)))


def _still(mission: Mission, name: str, rest: Rest) -> StillSource | None:
    table = mission.table(rest.data, ("sensors", name, "data"), rest.COLUMNS) if rest.data else None
    with under("sensors", name):
        rows = rest.prepare(table, mission.body)
    if RATES[0] not in rows.channels or rest.noise.angular_rate is None:
        return None
    length = rows.fields["length"][:, None]
    spans = rows.time[:, None] + length * [-0.5, 0.5]
    held = Spans.union(spans[rows.status[:, -1] == Status.USED])
    turns = length * rows.fields["measured"][:, 3:]
    turned = np.stack([turns.cumsum(axis=0) - turns, turns.cumsum(axis=0)], axis=1).reshape(-1, 3)
    idle = Spans(np.append(-np.inf, held.end), np.append(held.start, np.inf))
    density = rest.noise.angular_rate**2 * AVERAGING
    return StillSource(name, idle, mission.body, density, np.maximum.accumulate(spans.ravel()), turned)


def blended(mission: Mission, records: Mapping[str, Record], arc: Arc) -> Arc:
    vehicle, name, driver = arc.vehicle, arc.imu, arc.dynamics
    if name is None or not isinstance(driver, Strapdown):
        return arc
    driver.centre = centre_of(mission, vehicle)
    aids, parts = _aids_of(mission, vehicle), noise_parts(mission, vehicle)

    def source(own: str, record: Record, idle: Spans, is_shared: bool = False) -> ImuSource:
        imu, part = cast(StrapdownImu, mission.settings.imus[own]), None if is_shared else own
        density, record = parts.usual(part), record.with_noise(parts.added(part))
        dynamics = cast(Strapdown, with_noise(imu, density).dynamics(record, mounting_of(mission, vehicle, own)))
        dynamics.centre = driver.centre
        return ImuSource(own, idle, dynamics, density, imu.ERRORS if own in aids else ())

    record = records[name]
    sources: list[Source] = [source(name, record, _NEVER)]
    for own in aids:
        idle = Spans.union(np.vstack([unrecorded(mission, own, records[own]), withheld(mission, own)]))
        sources.append(source(own, records[own], idle))
    for own, sensor in mission.settings.observers.items():
        if isinstance(sensor, Rest) and sensor.target == vehicle and (still := _still(mission, own, sensor)):
            sources.append(still)
    if len(sources) == 1:
        return arc
    whole = Record(record.time, record.signal, record.gaps[:0], guide=record.guide)
    gaps = Spans.union(mission.clock(name).true_time(record.gap_spans()))
    blend = Blend(driver, sources, source(name, whole, _NEVER, is_shared=True) if parts.shared.any() else None, gaps)
    return replace(arc, owners=(*arc.owners, *aids), dynamics=blend)
