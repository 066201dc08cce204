"""A vehicle's mass, thrust, inertia and reference area along its flight."""

from collections.abc import Mapping

import numpy as np

from trajrecon.conditioning.series import integral_of
from trajrecon.core.arrays import Floats
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError, under
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import ErrorValues
from trajrecon.core.table import Table
from trajrecon.formats.rasp import read_rasp
from trajrecon.mission.aerodynamics_settings import INERTIA_PARTS, NO_SUCH_BODY, inertia_tensor, is_impossible
from trajrecon.mission.mission import Mission

_INERTIA = [f"inertia_{part}" for part in INERTIA_PARTS]
COLUMNS: Mapping[str, str] = {"mass": "kg", "thrust": "N", **dict.fromkeys(_INERTIA, "kg*m^2")}


class Airframe:
    """What a vehicle's `aerodynamics` states. A table is linear between its rows, and level beyond them.

    Each method takes the vehicle's errors at the same times, and applies the one that scales its quantity.
    """

    def __init__(self, mission: Mission, vehicle: str) -> None:
        settings, key = mission.settings.vehicles[vehicle].aerodynamics, ("vehicles", vehicle, "aerodynamics")
        assert settings is not None
        self.settings, self._time, self._columns = settings, np.zeros(1), dict[str, Floats]()
        self.findings: tuple[Finding, ...] = ()
        """Of how its table was read."""
        if settings.data:
            table = mission.table(settings.data, (*key, "data"), COLUMNS)
            with under(*key):
                self._take_table(table)
                # A vehicle that starts itself has no first time yet.
                first, *_, last = mission.settings.vehicles[vehicle].bounds
                self._check_span(table.file, first if np.isfinite(first) else table.time[0], last)
            self.findings = table.findings
        if settings.motor:
            with under(*key, "motor", "file"):
                curve = read_rasp(mission.files()[*key, "motor", "file"])
            # The exhaust's speed is taken as constant, so the propellant goes as the impulse comes.
            impulse, self._time = integral_of(curve.time, curve.thrust), settings.motor.ignition + curve.time
            self._columns = {"thrust": curve.thrust, "mass": curve.propellant * (1 - impulse / impulse[-1])}
        stated = {"mass": settings.mass} if settings.mass else {}
        stated |= dict(zip(_INERTIA, settings.inertia.parts, strict=True)) if settings.inertia else {}
        for name, value in stated.items():
            self._columns[name] = self._columns.get(name, np.zeros(len(self._time))) + value
        self.has_thrust, self.has_inertia = "thrust" in self._columns, _INERTIA[0] in self._columns

    def _take_table(self, table: Table) -> None:
        self._time, self._columns, inertia = table.time, dict(table.columns), table.columns.keys() & set(_INERTIA)
        if not table.columns:
            message = "has none of mass [kg], thrust [N] and inertia_xx [kg*m^2]. Map other headers with `columns`"
            raise InputError(f"{table.file} {message}", ("data",))
        if self.settings.mass is None and "mass" not in table.columns:
            raise InputError(f"{table.file} lacks mass [kg]. Map it with `columns`, or state a `mass`", ("data",))
        for key, is_listed in (("mass", "mass" in table.columns), ("inertia", bool(inertia))):
            if is_listed and getattr(self.settings, key):
                raise InputError(f"{table.file} has this too. Remove it here, or `ignore` it there", (key,))
        with under("data"):
            if inertia and (missing := [name for name in _INERTIA[:3] if name not in inertia]):
                raise InputError(f"{table.file} lacks {', '.join(missing)}. Give all three moments of inertia")
            for name, column in table.columns.items():
                table.refuse(np.isnan(column), f"{name} is blank. Fill it, or remove the row")
            table.refuse(table.columns.get("mass", np.ones(1)) <= 0, "the mass must be greater than zero")
            if inertia:
                table.refuse(is_impossible(self._parts(table.time)), NO_SUCH_BODY)

    def _check_span(self, file: str, first: float, last: float) -> None:
        """Nothing changes before a motor lights or after it is out. Otherwise the table must say what does."""
        is_beyond = np.array([self._time[0] - first, last - self._time[-1]]) > TIME_TOLERANCE
        if (is_beyond & (self._columns.get("thrust", np.ones(1))[[0, -1]] != 0)).any():
            message = f"must cover the flight, from {first:g} to {last:g} s, or begin and end with no thrust. Add rows"
            raise InputError(f"{file} {message}", ("data",))

    def _at(self, name: str, time: Floats) -> Floats:
        return np.interp(time, self._time, self._columns[name]) if name in self._columns else np.zeros(len(time))

    def _parts(self, time: Floats) -> Floats:
        return np.column_stack([self._at(name, time) for name in _INERTIA])

    def mass(self, time: Floats, values: ErrorValues) -> Floats:
        return self._at("mass", time) * _factor(values, "mass_scale")[:, 0]

    def area(self, values: ErrorValues) -> Floats:
        return self.settings.area * _factor(values, "area_scale")[:, 0]

    def thrust(self, time: Floats, values: ErrorValues) -> Floats:
        """Along body x, through the centre of mass. Zero if none is stated."""
        return self._at("thrust", time) * _factor(values, "thrust_scale")[:, 0]

    def inertia(self, time: Floats, values: ErrorValues) -> Floats:
        """(k, 3, 3). Zero if none is stated."""
        return inertia_tensor(self._parts(time) * _factor(values, "inertia_scale"))


def _factor(values: ErrorValues, error: str) -> Floats:
    return 1 + values.get(error, np.zeros((1, 1)))
