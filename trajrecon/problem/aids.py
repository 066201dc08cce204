"""Where the aids that need more than their own table join a mission. A mission without them imports none."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import Key
from trajrecon.core.table import DataSource
from trajrecon.dynamics.record import Record
from trajrecon.sensors.base import Surroundings

if TYPE_CHECKING:
    from trajrecon.flight.arc import Arc
    from trajrecon.ingest.data import Data
    from trajrecon.mission.mission import Mission


def with_aids(mission: "Mission") -> "Mission":
    """Give each aid what it needs of the rest of the mission."""
    if aiding := mission.settings.aiding_imus:
        # An arc feels the errors of all its IMUs, and errors of the same name would add up.
        kinds = {name: {f"{name}.{error}": kind for error, kind in mission.kinds[name].items()} for name in aiding}
        parameters = [replace(p, error=f"{p.owner}.{p.error}") if p.owner in aiding else p for p in mission.parameters]
        mission = replace(mission, kinds={**mission.kinds, **kinds}, parameters=parameters)
    for name, sensor in mission.settings.observers.items():
        first, *_, last = mission.settings.vehicles[sensor.target].bounds
        sensor.situate(Surroundings(name, (first, last), lambda: mission.atmosphere, partial(_trajectory, mission)))
    return mission


def _trajectory(mission: "Mission", key: Key, source: DataSource) -> Floats:
    from trajrecon.ingest.external import read_trajectory

    return read_trajectory(mission, key, source)


def has_aids(mission: "Mission") -> bool:
    """Whether its rows, or their checks, depend on its phases and its clocks as well as on its files."""
    settings = mission.settings
    return any(vehicle.centre_of_mass for vehicle in settings.vehicles.values()) or any(
        not sensor.NEEDS_DATA or sensor.reference_window() for sensor in settings.observers.values()
    )


def add_implied_rows(mission: "Mission", data: "Data") -> None:
    """The observations that no table holds, as far as the records in hand allow."""
    if has_aids(mission):
        from trajrecon.ingest.implied_rows import add_rows

        add_rows(mission, data)


def aided(mission: "Mission", records: Mapping[str, Record], arc: "Arc") -> "Arc":
    """An inertial arc, with the vehicle's centre of mass and its other sources of increments."""
    if not has_aids(mission):
        return arc
    from trajrecon.flight.blending import blended

    return blended(mission, records, arc)
