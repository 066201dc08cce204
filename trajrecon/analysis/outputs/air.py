"""The air where a vehicle was, and its errors together with the vehicle's own."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from trajrecon.analysis.air_data import JOINT, EstimatedAir, atmosphere_columns
from trajrecon.analysis.budget.accounts import Shares, View
from trajrecon.analysis.budget.views import rows_of, vehicle_view
from trajrecon.analysis.outputs.base import KINDS, SeriesOutput, Solved, runs_of_rows, write_table
from trajrecon.analysis.outputs.table_budget import TableBudget
from trajrecon.analysis.probes import out_of_flow, unseen_crosswind
from trajrecon.analysis.trajectory import estimated_path, local_partials
from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.core.findings import Finding, about
from trajrecon.formats.store.stage_file import MIXED, reserve
from trajrecon.mission.mission import Mission
from trajrecon.problem.epochs import nearest, output_times
from trajrecon.world.air_errors import AIR_ERRORS, NAMES, PRESSURE, TEMPERATURE, WIND, air_errors, listed, uncertain
from trajrecon.world.motion import POSITION, VELOCITY
from trajrecon.world.rotations import apply
from trajrecon.world.weather import Weather

TABLE = "atmosphere_{}.csv"
AIR, DENSITY, WIDTH = slice(9, JOINT), JOINT, JOINT + 1
"""The parts of the view, after the vehicle's nine errors along the local axes: those of the wind and of the logarithms
of the temperature and the pressure; and that of the logarithm of the density."""
_DOWN = 2
_SAMPLES = 200


def stored_air(solved: Solved, vehicle: str, kind: str, rows: slice) -> EstimatedAir | None:
    """At some output rows of one of the KINDS, once the budget is drawn up. None if the air is only as stated."""
    if (group := solved.file.get(f"air/{vehicle}/{kind}")) is None:
        return None
    return EstimatedAir(group["errors"][rows], group["covariance"][rows])


class AirOutput(SeriesOutput):
    """The air at one vehicle: the atmosphere's at its height, with the errors of the air that it lists."""

    def __init__(self, solved: Solved, vehicle: str) -> None:
        problem, self._vehicle = solved.problem, vehicle
        time = output_times(problem.flight, vehicle)
        super().__init__(solved, f"air/{vehicle}", time, problem.flight.span(vehicle)[1], {})
        self._air = {
            kind: [
                reserve(solved.file, f"{self.place}/{kind}/{name}", (len(time), *shape), MIXED)
                for name, shape in (("errors", (len(NAMES),)), ("covariance", (JOINT, JOINT)))
            ]
            for kind in KINDS
        }
        self._state = vehicle_view(problem, vehicle, self._epochs, solved.smoothed["state"], solved.static)
        self.view, self._budget = View(self._epochs, self.partials), TableBudget(problem)

    @classmethod
    def vehicles(cls, mission: Mission) -> list[str]:
        vehicles = mission.settings.vehicles if mission.body.atmosphere else {}
        return [name for name, own in vehicles.items() if own.finds_air or listed(mission.parameters, name).any()]

    @classmethod
    def tables(cls, mission: Mission) -> list[str]:
        return [TABLE.format(vehicle) for vehicle in cls.vehicles(mission)]

    @classmethod
    def all_of(cls, solved: Solved) -> Sequence[Self]:
        """Those whose air is found from drag are `DragAirOutput`s."""
        mission = solved.problem.mission
        return [cls(solved, name) for name in cls.vehicles(mission) if not mission.settings.vehicles[name].finds_air]

    def estimate(self, epochs: Integers, kind: str = "smoothed") -> tuple[Floats, Floats]:
        """The vehicle's latitude, longitude and height, and the errors (k, 5) of the air there."""
        layout, body, solution = self._problem.layout, self._problem.mission.body, self._solved.passes[kind]
        states = rows_of(solution["state"], epochs)
        static = self._solved.static if kind == "smoothed" else rows_of(solution["static"], epochs).T
        position = states[:, layout.whole[self._vehicle]][:, None, POSITION]
        fixed = (position @ body.inertial_from_fixed(self._problem.epochs[epochs]))[:, 0]
        errors = air_errors(layout.values((self._vehicle,), states[:, layout.whole_stochastic], static))
        return body.geodetic_from_fixed(fixed), np.broadcast_to(errors, (len(epochs), len(NAMES)))

    def partials(self, epochs: Integers) -> tuple[Floats, Mapping[str, Floats]]:
        """Those (k, WIDTH, n) of the view, and the noise that is not in the states."""
        layout, atmosphere = self._problem.layout, self._problem.mission.body.air
        (of_state, outside), (geodetic, errors) = self._state.partials(epochs), self.estimate(epochs)
        air, believed = atmosphere.at(geodetic, errors), rows_of(self._solved.smoothed["covariance"], epochs)
        # The slopes are means over the doubt in height, so that they follow no wrinkle of a sounding.
        variance = np.einsum("ki,kij,kj->k", of_state[:, _DOWN], believed, of_state[:, _DOWN])
        slope = atmosphere.slopes(geodetic, np.sqrt(3 * variance.clip(0.1)))

        by_state = np.tile(np.eye(WIDTH, 9), (len(epochs), 1, 1))
        by_state[:, AIR, _DOWN] = -np.column_stack(
            [slope.wind, slope.temperature / air.temperature, slope.pressure / air.pressure * (1 + errors[:, PRESSURE])]
        )
        matrix = np.zeros((len(epochs), WIDTH, layout.size))
        matrix[:, :, : layout.dynamic_size] = by_state @ of_state
        by_errors = np.split(_by_errors(air, errors), [TEMPERATURE, PRESSURE], axis=2)
        layout.add_partials(matrix[:, AIR], (self._vehicle,), dict(zip(AIR_ERRORS, by_errors, strict=True)))
        matrix[:, DENSITY] = matrix[:, AIR][:, PRESSURE] - matrix[:, AIR][:, TEMPERATURE]  # the gas law
        return matrix, {source: by_state @ noise @ by_state.mT for source, noise in outside.items()}

    def unlisted(self, geodetic: Floats, air: Weather) -> Floats:
        """(k, 5): the atmosphere's sigmas of the view's AIR, where the vehicle has none of its own."""
        mission = self._problem.mission
        sigma = mission.body.air.sigma(geodetic) * ~uncertain(mission.parameters, self._vehicle)
        sigma[:, TEMPERATURE] /= air.temperature
        return sigma

    def take(self, rows: slice, filtered: Shares, smoothed: Shares) -> None:
        rows = slice(rows.start, min(rows.stop, len(self._time)))
        if not (count := rows.stop - rows.start):
            return
        for kind, shares in zip(KINDS, (filtered, smoothed), strict=True):
            geodetic, errors = self.estimate(self._epochs[rows], kind)
            air = self._problem.mission.body.air.at(geodetic, errors)
            stated, covariance = self.unlisted(geodetic, air) ** 2, shares.covariance[:count, :JOINT, :JOINT].copy()
            covariance[:, AIR, AIR] += stated[:, None] * np.eye(len(NAMES))
            self._air[kind][0][rows], self._air[kind][1][rows] = errors, covariance
        stated = np.column_stack([stated, stated[:, TEMPERATURE] + stated[:, PRESSURE]])
        self._budget.add(
            variances_by_header(air, smoothed.variance[:count, :, AIR.start :]),
            variances_by_header(air, stated[:, None]),
        )

    def write(self, drafts: Mapping[str, Path]) -> None:
        write_table(drafts[TABLE.format(self._vehicle)], self._table())

    def _known(self) -> Flags:
        """With no `atmosphere`, nothing says how good the standard one is, and those sigmas are left blank."""
        return uncertain(self._problem.mission.parameters, self._vehicle) | bool(self._problem.mission.atmosphere)

    def _table(self) -> Iterator[dict[str, Floats]]:
        mission, known = self._problem.mission, self._known()
        for rows, epochs in runs_of_rows(self._problem, self._time):
            air = EstimatedAir(*(dataset[rows] for dataset in self._air["smoothed"]))
            columns = atmosphere_columns(mission.body.air, self.estimate(epochs)[0], air, known)
            yield {"time [s]": self._time[rows]} | columns

    def findings(self) -> list[Finding]:
        """Of the sensors that feel the flow, from a sample of the rows."""
        problem, body, rows = self._problem, self._problem.mission.body, np.s_[: -1 : len(self._time) // _SAMPLES + 1]
        probes = {
            own.name: own.observations.used_times
            for own in problem.sensors
            if own.model.FEELS_THE_FLOW and own.model.target == self._vehicle
        }
        if not any(map(len, probes.values())):
            return []
        epochs = self._epochs[rows]
        time, states = problem.epochs[epochs], rows_of(self._solved.smoothed["state"], epochs)
        path = estimated_path(problem.flight, self._vehicle, time, states, self._solved.static)
        local = local_partials(path, body)
        velocity, nose = apply(local[:, VELOCITY, :6], path.state), np.full((len(time), 3), np.nan)
        if path.inertial_from_body is not None:
            nose = apply(local[:, POSITION, POSITION], path.inertial_from_body[:, :, 0])
        airflow = velocity - body.air.at(*self.estimate(epochs)).wind
        found = about(self._vehicle, unseen_crosswind(airflow, self._air["smoothed"][1][:: rows.step]))
        for name, used in ((name, used) for name, used in probes.items() if len(used) > 1):
            is_used = np.abs(used[nearest(used, time)] - time) <= np.median(np.diff(used)) / 2
            found += about(name, out_of_flow(time, is_used, velocity, airflow, nose))
        return found

    def describe(self, summary: dict[str, Any]) -> None:
        summary["vehicles"][self._vehicle]["atmosphere"] = self._budget.described(TABLE.format(self._vehicle))


def _by_errors(air: Weather, errors: Floats) -> Floats:
    """(k, 5, 5): the partials of the wind and of the two logarithms, by the errors of the air."""
    scale = np.ones(errors.shape)
    scale[:, TEMPERATURE], scale[:, PRESSURE] = 1 / air.temperature, 1 / (1 + errors[:, PRESSURE])
    return scale[:, None] * np.eye(len(NAMES))


def variances_by_header(air: Weather, shares: Floats) -> dict[str, Floats]:
    """By header, (k, any): from shares (k, any, 6) of the wind and of the three logarithms."""
    north, east, down = np.moveaxis(shares[:, :, WIND], 2, 0)
    return {
        "wind_north [m/s]": north,
        "wind_east [m/s]": east,
        "wind_down [m/s]": down,
        "density [kg/m^3]": shares[:, :, -1] * air.density[:, None] ** 2,
        "pressure [Pa]": shares[:, :, PRESSURE] * air.pressure[:, None] ** 2,
        "temperature [K]": shares[:, :, TEMPERATURE] * air.temperature[:, None] ** 2,
    }
