"""The results of a run or a plan, in the formats that other programs read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from trajrecon.analysis.trajectory import estimated_path
from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError, suggest
from trajrecon.core.parameters import NED
from trajrecon.core.settings import GeoidHeight
from trajrecon.core.table import DataSource, Table
from trajrecon.diagnosis.orientation import unmeasured_orientation
from trajrecon.formats.ccsds.oem import FIXED_FRAMES, both_halves
from trajrecon.formats.ccsds.oem_writer import Ephemeris, format_kvn, format_xml
from trajrecon.formats.kml_writer import Mark, format_kml
from trajrecon.formats.store.files import replacing
from trajrecon.formats.store.stage_file import Group
from trajrecon.formats.tables import read_table
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem
from trajrecon.results.drag_tables import drag_files
from trajrecon.stages.outputs import stored_summary
from trajrecon.stages.workspace import Workspace
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.geoid import sea_level_below
from trajrecon.world.rotations import apply

_ENDINGS = {"oem": ".oem", "oem-xml": ".oem.xml", "kml": ".kml"}
_DRAG = "drag"
_COLUMNS = {
    **{"latitude": "rad", "longitude": "rad", "height": "m", "x": "m", "y": "m", "z": "m"},
    **{f"velocity_{axis}": "m/s" for axis in NED},
    **{f"sigma_{axis}": "m" for axis in NED},
}
_ROWS_AT_ONCE = 2000
_NO_EPOCH = "an OEM has calendar times, and the mission has no `epoch`. Add one, as in `epoch: 2024-02-01T13:45:00Z`"
_NO_UT1 = (
    "this run's Earth turns steadily, with no `body.ut1_minus_utc`, so EME2000 is tied to it only to within 0.9 s "
    "(420 m at the equator), which the covariance leaves out. Run again with the IERS's tables, which are the "
    "default, or use --frame fixed"
)


@dataclass(frozen=True)
class Exported:
    """The files that an export wrote, its warnings, and whether the estimate had converged."""

    paths: list[Path]
    warnings: list[str]
    converged: bool


def export(
    workspace: Workspace, formats: Sequence[str], frame: str | None, geoid_height: GeoidHeight | None
) -> Exported:
    """With no `formats`: KML, and an OEM if the mission has an epoch."""
    mission = workspace.mission
    chosen, warnings = _formats(mission, formats), []
    has_oem = any(kind.startswith("oem") for kind in chosen)
    if not (formats or has_oem):
        warnings.append(f"only KML is written: {_NO_EPOCH}, and run again")
    if frame is not None and not has_oem:
        raise InputError("--frame is for an OEM, and none is to be written. Remove it")
    if geoid_height is not None and "kml" not in chosen:
        raise InputError("--geoid-height is for KML, and none is to be written. Remove it")
    if geoid_height == "egm96" and mission.body.name != "earth":
        raise InputError("--geoid-height: EGM96 is a model of the Earth. Give a length")
    is_fixed = _is_fixed(mission, frame)

    paths = {
        (vehicle, kind): workspace.folder / f"trajectory_{vehicle}{_ENDINGS[kind]}"
        for vehicle in mission.settings.vehicles
        for kind in chosen
        if kind in _ENDINGS
    }
    with workspace.read("budget") as budget:
        summary = _current_summary(workspace)
        if has_oem:
            mission = workspace.problem.mission  # whose Earth is the one that was solved with
            warnings += [] if is_fixed else _orientation_warnings(workspace.problem)
        drag = drag_files(summary) if _DRAG in chosen else {}
        written = [*paths.values(), *(workspace.folder / name for name in drag)]
        workspace.protect_inputs(written)
        workspace.hold()
        with replacing(*written) as drafts:
            for draft, whole in zip(drafts[len(paths) :], drag.values(), strict=True):
                draft.write_text(whole, encoding="utf-8", newline="")
            for (vehicle, kind), draft in zip(paths, drafts, strict=False):
                table = read_table(DataSource(file=str(workspace.folder / f"trajectory_{vehicle}.csv")), _COLUMNS)
                remarks = _remarks(mission, summary)
                if kind == "kml":
                    text = _kml(mission, vehicle, table, remarks, geoid_height)
                else:
                    covariance = budget[f"vehicles/{vehicle}/smoothed/covariance"]
                    jumps = _jumps(workspace, vehicle, summary["iterations"])
                    segments = _segments(mission, vehicle, table, covariance, jumps, remarks, is_fixed)
                    text = format_kvn(*segments) if kind == "oem" else format_xml(*segments)
                with draft.open("w", encoding="utf-8", newline="") as file:
                    file.writelines(text)
    return Exported(written, warnings + _cautions(summary), summary["converged"])


def _formats(mission: Mission, formats: Sequence[str]) -> list[str]:
    chosen = list(dict.fromkeys(kind.lower() for kind in formats)) or ["oem", "kml"][mission.epoch is None :]
    for kind in chosen:
        if kind not in (known := [*_ENDINGS, _DRAG]):
            raise InputError(f"--format {kind}: there is no such format. {suggest(kind, known)}")
        if kind.startswith("oem") and mission.epoch is None:
            raise InputError(f"{mission.path}: {_NO_EPOCH}, and run again")
    return chosen


def _is_fixed(mission: Mission, frame: str | None) -> bool:
    if frame is None:
        return mission.body.name != "earth"
    if frame.lower() not in ("eme2000", "fixed"):
        raise InputError(f"--frame {frame}: there is no such frame. The choices are: EME2000, fixed.")
    if frame.lower() == "eme2000" and mission.body.name == "moon":
        raise InputError(f"--frame {frame}: how {mission.body.name} is turned in it is not known. Use --frame fixed")
    return frame.lower() == "fixed"


def _orientation_warnings(problem: Problem) -> list[str]:
    body, stated = problem.mission.body, problem.mission.settings.body.model_fields_set
    if body.name == "earth" and not body.orientation and "ut1_minus_utc" not in stated:
        return [_NO_UT1]
    return [str(finding) for finding in unmeasured_orientation(problem)]


def _current_summary(workspace: Workspace) -> dict[str, Any]:
    iteration = workspace.current("filter").get("iteration", 0)
    if (summary := stored_summary(workspace, iteration)) is None:
        raise InputError(
            f"the results in {workspace.folder} are stale: they were changed or removed, or are not of the latest "
            f"pass. Run `trajrecon {workspace.command}` first"
        )
    return summary


def _cautions(summary: dict[str, Any]) -> list[str]:
    cautions = {
        "converged": "the estimate did not converge, so neither it nor its uncertainty can be trusted",
        "consistent": "the residuals disagree with the stated noise, so the uncertainty may be too small",
    }
    return [caution for key, caution in cautions.items() if summary.get(key) is False]


def _remarks(mission: Mission, summary: dict[str, Any]) -> list[str]:
    what = "The smoothed estimate from " + ("synthetic data" if summary["synthetic"] else "flight data")
    what = "A plan: the nominal path and its predicted uncertainty" if summary["planned"] else what
    zero = [f"Time zero is {mission.epoch.iso(np.zeros(1))[0]}."] if mission.epoch else []
    return [f"Mission: {mission.name}", f"{what}.", *(f"WARNING: {caution}." for caution in _cautions(summary)), *zero]


def _stack(table: Table, names: Sequence[str], prefix: str = "") -> Floats:
    return np.column_stack([table.columns[prefix + name] for name in names])


def _jumps(workspace: Workspace, vehicle: str, iteration: int) -> Floats:
    """(impulses, 2, 7): the time and the body-fixed state just before each impulse, and just after it."""
    problem = workspace.problem
    times = [event.times for event in problem.flight.events if vehicle in event.pushed and len(event.times) == 2]
    if not len(epochs := np.unique(nearest(problem.epochs, np.reshape(times, (-1, 2))), axis=0).ravel()):
        return np.zeros((0, 2, 7))
    with workspace.read("smooth", iteration) as smoothed:
        time, states = problem.epochs[epochs], np.array([smoothed["state"][epoch] for epoch in epochs.tolist()])
        path = estimated_path(problem.flight, vehicle, time, states, smoothed["static"][:])
    fixed = apply(problem.mission.body.fixed_from_inertial_state(time), path.state)
    return np.column_stack([time, fixed]).reshape(-1, 2, 7)


def _segments(
    mission: Mission, vehicle: str, table: Table, covariance: Group, jumps: Floats, remarks: list[str], is_fixed: bool
) -> Iterator[Ephemeris]:
    """One from each impulse to the next, so that no reader interpolates across a jump of velocity.

    The trajectory file and the budget have north, east and down, and velocity relative to the body.
    """
    body, geodetic = mission.body, _stack(table, ("latitude", "longitude", "height"))
    assert mission.epoch is not None
    comments = [*remarks, "Each covariance is that of the true error, with what neglected parameters add."]
    if not is_fixed and body.name == "mars":
        comments.append("Mars is turned by the IAU's pole and meridian of 2000. The covariance leaves out their error.")
    elif not is_fixed and body.orientation:
        used = body.orientation.parameters
        stated = "" if used.ut1_minus_utc is None else f", and UT1 - UTC = {used.ut1_minus_utc:g} s at time zero"
        comments.append(
            f"The Earth is turned by IAU 2006/2000A, with the pole and UT1 of {used.source}{stated}. The covariance "
            "leaves out the error of this."
        )
    elif not is_fixed:
        comments.append(
            f"The Earth is turned by IAU 2006/2000A at time zero, with UT1 - UTC = "
            f"{mission.settings.body.ut1_minus_utc:g} s and no polar motion, and steadily after that. The covariance "
            "leaves out the error of this."
        )

    def from_fixed(time: Floats) -> Floats:
        if is_fixed or body.inertial_from_eme2000 is None:
            return np.eye(6)
        return both_halves(body.inertial_from_eme2000.T) @ np.linalg.inv(body.fixed_from_inertial_state(time))

    def turned(rows: slice) -> Floats:
        turn = from_fixed(table.time[rows]) @ both_halves(fixed_from_ned(geodetic[rows]))
        return np.asarray(turn @ covariance[rows][:, :6, :6] @ turn.mT)

    velocity = apply(fixed_from_ned(geodetic), _stack(table, NED, "velocity_"))
    fixed, phases = (
        np.column_stack([table.time, _stack(table, "xyz"), velocity]),
        mission.settings.vehicles[vehicle].phases,
    )
    cuts = np.searchsorted(table.time, jumps[:, 1, 0] - TIME_TOLERANCE).tolist()
    for index, (start, stop) in enumerate(pairwise([0, *cuts, len(fixed)])):
        own, first, last = fixed[start:stop], jumps[:index, 1][-1:], jumps[index:, 0][:1]
        if len(own):
            first, last = (
                first[first[:, 0] < own[0, 0] - TIME_TOLERANCE],
                last[last[:, 0] > own[-1, 0] + TIME_TOLERANCE],
            )
        rows = np.vstack([first, own, last])
        yield Ephemeris(
            name=vehicle,
            centre=body.name.upper(),
            frame=FIXED_FRAMES[body.name] if is_fixed else "EME2000",
            # A longer polynomial would carry a change of thrust into the steps around it.
            degree=7 if [phase.dynamics for phase in phases] == ["coast"] else 3,
            comments=comments,
            times=[text.removesuffix("Z") for text in mission.epoch.iso(rows[:, 0])],
            states=np.vstack([apply(from_fixed(rows[run, 0]), rows[run, 1:]) for run in _runs(0, len(rows))]),
            covariances=map(turned, _runs(start, stop)),
            covered=slice(len(first), len(first) + len(own)),
        )


def _runs(start: int, stop: int) -> list[slice]:
    return [slice(first, min(first + _ROWS_AT_ONCE, stop)) for first in range(start, stop, _ROWS_AT_ONCE)]


def _kml(
    mission: Mission, vehicle: str, table: Table, remarks: list[str], geoid_height: GeoidHeight | None
) -> Iterator[str]:
    geodetic = _stack(table, ("latitude", "longitude", "height"))
    height = geodetic[:, 2] - sea_level_below(geoid_height or 0.0, geodetic)
    if geoid_height is None:
        datum = "Heights are above the ellipsoid. Viewers take them as above sea level, and so draw the path too high "
        datum += "by the height of the geoid, which on the Earth is -106 to 86 m."
    elif geoid_height == "egm96":
        datum = "Heights are above sea level, by the model EGM96."
    else:
        datum = f"Heights are above sea level, taken as {geoid_height:g} m above the ellipsoid all along the path."

    def mark(row: int) -> Mark:
        sigmas = ", ".join(f"{table.columns[f'sigma_{axis}'][row]:.3g} m {axis}" for axis in NED)
        when = mission.epoch.iso(table.time[[row]])[0] if mission.epoch else None
        return Mark(row, f"At {table.time[row]:.12g} s, height {height[row]:.1f} m. Sigma {sigmas}.", when)

    points = np.column_stack([np.degrees(_stack(table, ("longitude", "latitude"))), height])
    marks = {"Start": mark(0), "Highest": mark(int(height.argmax())), "End": mark(len(height) - 1)}
    return format_kml(vehicle, mission.body.name, [*remarks, datum], points, marks)
