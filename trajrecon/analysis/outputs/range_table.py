"""range_<vehicle>.csv: downrange and crossrange, the launch frame, the impact point and each station's look angles."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from trajrecon.analysis.budget.accounts import Shares
from trajrecon.analysis.budget.views import rows_of
from trajrecon.analysis.impact import find_impacts
from trajrecon.analysis.outputs.base import Output, Solved, runs_of_rows, write_table
from trajrecon.analysis.trajectory import Path as Flown
from trajrecon.analysis.trajectory import estimated_path, ground_range
from trajrecon.core.arrays import Floats
from trajrecon.mission.mission import Mission
from trajrecon.mission.vehicle import lineage
from trajrecon.problem.epochs import output_times
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import apply

if TYPE_CHECKING:
    from trajrecon.analysis.launch_frame import LaunchFrame

_TABLE = "range_{}.csv"
_NEAR = 100e3  # m: beyond this, the body's spin bends a track away from its launch azimuth
_IMPACT = {
    "time": "impact_time [s]",
    "latitude": "impact_latitude [deg]",
    "longitude": "impact_longitude [deg]",
    "time_sigma": "sigma_impact_time [s]",
    **{f"sigma_{axis}": f"sigma_impact_{axis} [m]" for axis in ("north", "east", "major", "minor")},
    "major_azimuth": "impact_major_azimuth [deg]",
}


class RangeOutput(Output):
    """It takes its errors from those that the vehicle's own output has stored."""

    place, view = "range", None

    def __init__(self, solved: Solved, vehicle: str) -> None:
        self._solved, self._vehicle, self._mission = solved, vehicle, solved.problem.mission
        self._frame = self._launch_frame()

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        return [_TABLE.format(vehicle) for vehicle in mission.settings.vehicles if mission.settings.output.range]

    @classmethod
    def all_of(cls, solved: Solved) -> list[Self]:
        settings = solved.problem.mission.settings
        return [cls(solved, vehicle) for vehicle in settings.vehicles if settings.output.range]

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        """It has no view, so it is given none."""

    def _paths(self, vehicle: str) -> Iterator[tuple[slice, Flown, Floats]]:
        """Runs of output rows, the smoothed flight there, and its Earth-fixed states."""
        problem, solved = self._solved.problem, self._solved
        for rows, epochs in runs_of_rows(problem, output_times(problem.flight, vehicle)):
            states = rows_of(solved.smoothed["state"], epochs)
            path = estimated_path(problem.flight, vehicle, problem.epochs[epochs], states, solved.static)
            yield rows, path, apply(self._mission.body.fixed_from_inertial_state(path.time), path.state)

    def _launch_frame(self) -> "LaunchFrame":
        """What is not stated comes from the vehicle that first carried this one, so that its parts share a frame."""
        from trajrecon.analysis.launch_frame import LaunchFrame, bearing

        body, stated = self._mission.body, self._mission.settings.output
        carrier = lineage(self._mission.settings.vehicles, self._vehicle)[-1]
        geodetic = np.vstack([body.geodetic_from_fixed(fixed[:, POSITION]) for _, _, fixed in self._paths(carrier)])
        site = stated.launch_site.geodetic if stated.launch_site else geodetic[0]
        if stated.launch_azimuth is not None:
            return LaunchFrame(body, site, stated.launch_azimuth % (2 * np.pi))
        # Towards the first row beyond _NEAR, or else the furthest.
        row = np.minimum(ground_range(geodetic, site, body), _NEAR).argmax()
        return LaunchFrame(body, site, float(bearing(body, site, geodetic[row : row + 1])[0]))

    def write(self, drafts: Mapping[str, Path]) -> None:
        write_table(drafts[_TABLE.format(self._vehicle)], self._columns())

    def _columns(self) -> Iterator[dict[str, Floats]]:
        from trajrecon.analysis.launch_frame import look_columns

        solved, body, frame = self._solved, self._mission.body, self._frame
        stored, observers = solved.file[f"vehicles/{self._vehicle}"], self._mission.settings.observers
        sites = {name: site for name, sensor in observers.items() if (site := getattr(sensor, "site", None))}
        for rows, path, fixed in self._paths(self._vehicle):
            position, local = fixed[:, POSITION], stored["smoothed/covariance"][rows]
            axes = fixed_from_ned(body.geodetic_from_fixed(position))
            of_position, of_velocity = (axes @ local[:, part, part] @ axes.mT for part in (POSITION, VELOCITY))
            columns = {"time [s]": stored["time"][rows], **frame.ground_columns(position, of_position)}
            columns |= frame.vector_columns("launch", "m", position - body.fixed_from_geodetic(frame.site), of_position)
            columns |= frame.vector_columns("launch_velocity", "m/s", fixed[:, VELOCITY], of_velocity)
            impacts = find_impacts(body, solved.problem.layout, solved.static, path, local).figures()
            for key, header in _IMPACT.items():
                columns[header] = np.degrees(impacts[key]) if header.endswith("[deg]") else impacts[key]
            for name, site in sites.items():
                columns |= look_columns(name, body, site.geodetic, position, of_position)
            yield columns

    def describe(self, summary: dict[str, Any]) -> None:
        place = dict(zip(("latitude", "longitude", "height"), self._frame.site.tolist(), strict=True))
        summary["vehicles"][self._vehicle]["launch_frame"] = place | {"azimuth": self._frame.azimuth}
