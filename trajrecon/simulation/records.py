"""What faultless IMUs would record: their data as given, or else the signal of a flight profile."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import XYZ
from trajrecon.dynamics.coast import VEHICLE_ERRORS, CoastPhase
from trajrecon.dynamics.imu import InertialPhase
from trajrecon.dynamics.record import Record
from trajrecon.flight.model import FlightModel
from trajrecon.flight.mounting import first_time, initial_of, mounting_of
from trajrecon.mission.initial import Initial
from trajrecon.mission.mission import Mission
from trajrecon.mission.vehicle import Vehicle, lineage
from trajrecon.simulation.aiding import add_ideal_aids, at_datum, sample_times
from trajrecon.simulation.autopilot import LONG_FLIGHT, OnProfile, Steered, unsteered
from trajrecon.simulation.profile import Profile
from trajrecon.simulation.truth import Truth, enters
from trajrecon.world.motion import POSITION, Motion

_COAST = "until.the.profile"  # no phase can have this name


def _having(mission: Mission, vehicles: Mapping[str, Vehicle]) -> Mission:
    return replace(mission, settings=mission.divisible().settings.model_copy(update={"vehicles": vehicles}))


def _coasting_from(vehicle: Vehicle, time: float) -> Vehicle:
    coast = CoastPhase.model_validate({"dynamics": "coast", "until": f"{time + 1} s", "name": _COAST})
    return vehicle.model_copy(
        update={
            "phases": [*(phase for phase in vehicle.phases if phase.until <= time), coast],
            "manoeuvres": [manoeuvre for manoeuvre in vehicle.manoeuvres if manoeuvre.time <= time],
        }
    )


def _started_at(mission: Mission, name: str, time: float, records: Mapping[str, Record]) -> Mission:
    """The mission with a vehicle that separates given an `initial` instead, from its nominal flight until then."""
    vehicles, parents = mission.settings.vehicles, lineage(mission.settings.vehicles, name)[1:]
    flown, kinds = {parent: vehicles[parent] for parent in parents}, dict(mission.kinds)
    for own, vehicle in vehicles.items():
        # Any other vehicle that leaves a parent matters only by its recoil.
        if (separation := vehicle.separation) and separation.parent in parents and own not in parents:
            plain = vehicle.model_copy(update={"separation": separation.model_copy(update={"attitude": None})})
            flown[own] = _coasting_from(plain, time if own == name else separation.time)
            kinds[f"{own}.{_COAST}"] = VEHICLE_ERRORS
    nominal = Truth(FlightModel(replace(_having(mission, flown), kinds=kinds), unsteered(records)), None)
    state = nominal.path(name, np.array([time])).state[0].tolist()
    parts = {
        part: {"frame": "inertial", "sigma": 0}
        | {axis: f"{value} {unit}" for axis, value in zip(XYZ, vector, strict=True)}
        for part, unit, vector in (("position", "m", state[:3]), ("velocity", "m/s", state[3:]))
    }
    initial = Initial.model_validate({"time": f"{time} s", **parts})
    return _having(mission, {name: vehicles[name].model_copy(update={"initial": initial, "separation": None})})


def _falling(mission: Mission, vehicle: str, imu: str, time: Floats) -> Record:
    """A record with no force. It stands in for that of an entry, which depends on all that each flight draws."""
    place = np.tile(initial_of(mission, vehicle).prior(mission.body).state[POSITION], (len(time), 1))
    motion = Motion.of_point(time, place, 0 * place, mission.body.gravitation(place))
    return mission.settings.imus[imu].ideal_record(motion, mounting_of(mission, vehicle, imu))


def ideal_records(mission: Mission, given: Mapping[str, Record]) -> dict[str, Record]:
    records = dict(given)
    vehicles = mission.settings.vehicles
    for name in sorted(vehicles, key=lambda name: len(lineage(vehicles, name))):
        vehicle, first, last = vehicles[name], first_time(mission, name), vehicles[name].bounds[-1]
        driven = [
            (start, p) for start, p in zip(vehicle.bounds, vehicle.phases, strict=False) if isinstance(p, InertialPhase)
        ]
        schedules = {p.imu: schedule for _, p in driven if (schedule := mission.settings.imus[p.imu].schedule)}
        if enters(mission, name):
            for imu, schedule in schedules.items():
                records[imu] = _falling(mission, name, imu, sample_times(imu, schedule, first, last))
        elif schedules and vehicle.profile is None:
            message = "needs a `profile` to fly, or a `drag_coefficient` under `aerodynamics`, as its IMU has no data"
            raise InputError(message, ("vehicles", name))
        if vehicle.profile is not None:
            if not schedules:
                raise InputError(
                    "only an IMU with a schedule flies a profile. Remove it", ("vehicles", name, "profile")
                )
            last = max(phase.until for _, phase in driven if phase.imu in schedules)
            if vehicle.separation:
                first = min(start for start, phase in driven if phase.imu in schedules)
            started = _started_at(mission, name, first, records) if vehicle.separation else mission
            profile = Profile(started, name, vehicle.profile, last)
            for imu, schedule in schedules.items():
                time = sample_times(imu, schedule, first, last)
                records[imu] = mission.settings.imus[imu].ideal_record(
                    at_datum(mission, name, profile.motion(time)), mounting_of(mission, name, imu)
                )
                if last - first > LONG_FLIGHT and mission.settings.imus[imu].NEEDS_ATTITUDE:
                    records[imu] = OnProfile(records[imu], profile.motion)
        for start, phase in driven:
            record = records[phase.imu]
            if max(record.time[0] - start, phase.until - record.time[-1]) > 1.5 * record.usual_step:
                message = f"must cover the flight, from {start:g} to {phase.until:g} s, to simulate it"
                raise InputError(message, ("sensors", phase.imu))
    add_ideal_aids(mission, records)
    return records


def fly(
    mission: Mission, ideal: Mapping[str, Record], seed: int | None, noise_scale: float = 1.0
) -> tuple[Truth, dict[str, Record]]:
    """One true flight, and what faultless IMUs record of it."""
    records = unsteered(ideal)
    truth = Truth(FlightModel(mission, records), seed, noise_scale)
    vehicles = mission.settings.vehicles
    entering = sorted((name for name in vehicles if enters(mission, name)), key=lambda v: len(lineage(vehicles, v)))
    for name in entering:
        from trajrecon.simulation.entry import entry_records

        # The same seed draws the same errors again.
        records = records | dict(entry_records(truth, name))
        add_ideal_aids(mission, records)
        truth = Truth(FlightModel(mission, records), seed, noise_scale)
    if any(isinstance(record, Steered) for record in records.values()):
        add_ideal_aids(mission, records)
    return truth, records
