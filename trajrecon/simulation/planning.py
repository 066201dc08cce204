"""Covariance analysis before flight: the pipeline on the measurements that the nominal flight would give."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trajrecon.core.errors import under
from trajrecon.core.table import Table
from trajrecon.problem.aids import add_implied_rows
from trajrecon.problem.data import Data, read_data, tables_of
from trajrecon.problem.mission import Mission
from trajrecon.problem.starting import with_starts
from trajrecon.sensors.base import Observations
from trajrecon.simulation.measuring import observe, record_imu
from trajrecon.simulation.records import fly, ideal_records
from trajrecon.simulation.telemetry import Telemetry, planned_record
from trajrecon.stages.run import run
from trajrecon.stages.workspace import PathLike, Workspace, open_workspace


def plan(
    mission: PathLike, out: PathLike | None = None, *, overrides: Sequence[str] = (), force: bool = False
) -> dict[str, Any]:
    """Predict the uncertainty from schedules and the nominal. Returns the contents of summary.json."""
    with open_workspace(mission, out, overrides) as workspace:
        return plan_in(workspace, force)


def plan_in(workspace: Workspace, force: bool = False) -> dict[str, Any]:
    workspace.is_planning = True
    return run(workspace, force, planned_data)


def planned_data(mission: Mission) -> Data:
    """A sensor with data keeps its rows' times and sigmas. The values count for nothing."""
    data = read_data(mission)
    mission = with_starts(mission, data)
    data.records, data.nominals, data.is_planned = ideal_records(mission, data.records), {}, True
    add_implied_rows(mission, data)
    nominal, data.records = fly(mission, data.records, None)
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
                data.observations[name] = replace(rows, tables=tables_of(mission, name))
            else:
                data.observations[name] = Observations(time, (), np.zeros((0, 0), np.uint8), {})
                data.notes.append(f"{name} never sees its target")
    return data
