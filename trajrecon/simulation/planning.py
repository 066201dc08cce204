"""Covariance analysis before flight: the pipeline on the measurements that the nominal flight would give."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from trajrecon.core.errors import under
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table
from trajrecon.ingest.data import Data
from trajrecon.ingest.reading import add_implied_rows, read_data, with_tables
from trajrecon.mission.mission import Mission
from trajrecon.sensors.base import Observations
from trajrecon.simulation.measuring import observe, record_imu
from trajrecon.simulation.records import fly, ideal_records
from trajrecon.simulation.telemetry import Telemetry, planned_record
from trajrecon.simulation.truth import Truth
from trajrecon.stages.causes import explaining
from trajrecon.stages.run import run
from trajrecon.stages.workspace import PathLike, Workspace, open_workspace
from trajrecon.start.fixes import fixes_of
from trajrecon.start.starting import with_starts
from trajrecon.world.rotations import apply

_FAR, _FAR_SHARE = 100.0, 0.01  # m; of the distance from the start


def plan(
    mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = (), force: bool = False
) -> dict[str, Any]:
    """Predict the uncertainty from schedules and the nominal. Returns the contents of summary.json."""
    with open_workspace(mission, out, overrides, command="plan") as workspace:
        return plan_in(workspace, force)


def plan_in(workspace: Workspace, force: bool = False) -> dict[str, Any]:
    return run(workspace, force, planned_data)


def planned_data(mission: Mission) -> Data:
    """A sensor with data keeps its rows' times and sigmas. The values count for nothing."""
    data = read_data(mission)
    with explaining(mission, data):
        mission = with_starts(mission, data)
    data.records, data.nominals, data.is_planned = ideal_records(mission, data.records), {}, True
    add_implied_rows(mission, data)
    nominal, data.records = fly(mission, data.records, None)
    data.findings += [finding for vehicle in mission.settings.vehicles for finding in _strays(nominal, data, vehicle)]
    for name, imu in mission.settings.imus.items():
        if imu.schedule and (imu.schedule.is_spoilt or imu.exclude):
            ideal = data.records[name]
            data.records = data.records | {name: planned_record(nominal, name, ideal, record_imu(nominal, name, ideal))}
    for name, sensor in mission.settings.observers.items():
        if sensor.schedule is not None:
            columns = Telemetry(nominal, name, observe(nominal, name, data)).sound()
            if len(time := columns.pop("time")):
                with under("sensors", name):
                    rows = sensor.prepare(
                        Table(f"the schedule of {name}", time, columns, np.arange(len(time)) + 1), mission.body
                    )
                data.observations[name] = with_tables(mission, name, rows)
            else:
                data.observations[name] = Observations(time, (), np.zeros((0, 0), np.uint8), {})
                data.findings.append(Finding("target_unseen", f"{name} never sees its target", subject=name))
    return data


def _strays(nominal: Truth, data: Data, vehicle: str) -> Iterator[Finding]:
    """A warning if the flight that is planned is far from the one that a sensor recorded."""
    flight, body = nominal.flight, nominal.flight.mission.body
    for sensor, fixes in fixes_of(flight.mission, data, vehicle, *flight.span(vehicle)).items():
        time = np.append(flight.span(vehicle)[0], fixes.time[-5:])
        flown = nominal.path(vehicle, time).state[:, :3]
        fixed = apply(body.inertial_from_fixed(time).mT, flown)
        miss = np.median(np.linalg.norm(flown[1:] - fixes.position[-5:], axis=1))
        if miss > max(_FAR, _FAR_SHARE * np.linalg.norm(fixed[-1] - fixed[0])):
            apart = f"by {time[-1]:.6g} s it is {miss / 1e3:,.1f} km from the fixes of '{sensor}'"
            message = f"a plan flies unaided, and {apart}. Its sigmas and events are those of that path"
            yield Finding("plan_strays", message, "For the real flight use `what-if`").about(vehicle)
            return
