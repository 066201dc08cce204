"""The errors of one reconstruction, from the files that it wrote and those of its truth."""

import csv
import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from trajrecon.analysis.relative import SIGHT_AXES, resolving, sight_axes
from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.errors import InputError
from trajrecon.core.parameters import NED
from trajrecon.formats.store import stage_file
from trajrecon.formats.store.stage_file import Group
from trajrecon.problem.epochs import nearest
from trajrecon.simulation.flight import TRUE_PARAMETERS
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.orbit_axes import ORBIT_AXES
from trajrecon.world.rotations import apply

MOST_ROWS = 501
VEHICLES, RELATIVE, MANOEUVRES, PARAMETERS = "vehicles", "relative", "manoeuvres", "parameters"
VECTORS = ("position", "velocity")
AXES = {VEHICLES: NED, RELATIVE: ORBIT_AXES}
TIME = "time"
DERIVED = ("atmosphere", "aerodynamics")
"""A vehicle's further tables, by their keys in the summary."""

_UNITS = {"position": "m", "velocity": "m/s"}
# A smaller sigma counts as none. Rounding and the integrators leave errors below these.
_RESOLUTION = {"position": 1e-4, "velocity": 1e-5}
_COLUMN_RESOLUTION = 1e-6
_THINNEST = 1e-5
"""Of a covariance's longest axis. Below this its root is rounding."""
_NOT_EXACT = 10
"""Resolutions. An error this large is no rounding, and counts even along an axis that has no sigma."""
_TURNS = {"deg": 360.0, "rad": 2 * np.pi}


class Series(NamedTuple):
    """Names an array (rows, 4) of errors, sigmas, normalised squares and their degrees of freedom; or the times."""

    section: str
    table: str
    solution: str
    quantity: str
    unit: str


Errors = dict[Series, Floats]
_Columns = Mapping[str, Floats]
_Found = dict[tuple[str, str], Floats]
"""By quantity and unit."""


class _Table:
    """A CSV file of ours. Only the rows asked for are parsed."""

    def __init__(self, path: Path) -> None:
        header, *self._lines = (line for line in path.read_text(encoding="utf-8").splitlines() if line[:1] != "#")
        parts = (name.partition(" [") for name in next(csv.reader([header])))
        self.units = {name: unit.removesuffix("]") for name, _, unit in parts}
        self.time = np.array([line.partition(",")[0] for line in self._lines], float)

    def columns(self, rows: Integers) -> dict[str, Floats]:
        cells = [[cell or "nan" for cell in self._lines[row].split(",")] for row in rows.tolist()]
        return dict(zip(self.units, np.array(cells, float).T, strict=True))


def normalised_squares(error: Floats, covariance: Floats, resolution: float) -> tuple[Floats, Floats]:
    """The NEES of errors (k, n) with covariances (k, n, n) that may be singular, and its degrees of freedom."""
    known = np.isfinite(error.sum(axis=1) + covariance.sum(axis=(1, 2)))
    variance, axes = np.linalg.eigh(np.where(known[:, None, None], covariance, 0))
    squares = apply(axes.mT, np.where(known[:, None], error, 0)) ** 2
    least = np.maximum(resolution**2, _THINNEST**2 * variance[:, -1:])
    counts = (variance > least) | (squares > _NOT_EXACT**2 * least)
    return np.sum(counts * squares / np.maximum(variance, least), axis=1), counts.sum(axis=1).astype(float)


def _scalar(error: Floats, sigma: Floats, bias: Floats | float, resolution: float) -> Floats:
    squares = normalised_squares((error - bias)[:, None], sigma[:, None, None] ** 2, resolution)
    return np.column_stack([error, sigma, *squares])


def parts_of(vector: str, axes: Iterable[str]) -> list[str]:
    return [axis if vector == "position" else f"{vector}_{axis}" for axis in axes]


def _stack(columns: _Columns, names: Iterable[str], prefix: str = "") -> Floats:
    return np.column_stack([columns[prefix + name] for name in names])


def _six(columns: _Columns, axes: Iterable[str], prefix: str = "") -> Floats:
    return _stack(columns, (part for vector in VECTORS for part in parts_of(vector, axes)), prefix)


def _vectors(error: Floats, sigma: Floats, covariance: Floats, bias: Floats, axes: tuple[str, ...]) -> _Found:
    """Position and velocity (k, 6) along three axes: each as a whole, and then its parts."""
    found = {}
    for own, (name, unit) in zip((slice(3), slice(3, 6)), _UNITS.items(), strict=True):
        squares = normalised_squares((error - bias)[:, own], covariance[:, own, own], _RESOLUTION[name])
        found[name, unit] = np.column_stack([*np.linalg.norm([error[:, own], sigma[:, own]], axis=2), *squares])
        for part, column in zip(parts_of(name, axes), range(6)[own], strict=True):
            found[part, unit] = _scalar(error[:, column], sigma[:, column], bias[:, column], _RESOLUTION[name])
    return found


def _of_vehicle(estimate: _Columns, true: _Columns, stored: _Columns) -> _Found:
    """Velocities are differenced as vectors: the two places have different norths."""
    axes = AXES[VEHICLES]
    here, there = (fixed_from_ned(np.radians(_stack(own, ("latitude", "longitude")))) for own in (estimate, true))
    position = apply(here.mT, _stack(estimate, "xyz") - _stack(true, "xyz"))
    velocity = _stack(estimate, axes, "velocity_") - apply(here.mT @ there, _stack(true, axes, "velocity_"))
    sigma = _six(estimate, axes, "sigma_")
    return _vectors(np.hstack([position, velocity]), sigma, stored["covariance"], stored["bias"][:, :6], axes)


def _of_pair(estimate: _Columns, true: _Columns, stored: _Columns) -> _Found:
    """The truth's own axes are other than the estimate's, so the two are differenced in inertial ones."""
    axes, bias = AXES[RELATIVE], stored["bias"]
    error = apply(resolving(stored["axes"]), _six(estimate, "xyz", "inertial_") - _six(true, "xyz", "inertial_"))
    found = _vectors(error, _six(estimate, axes, "sigma_"), stored["covariance"], bias, axes)
    turn = resolving(sight_axes(_six(estimate, axes)))
    sigma, covariance = _six(estimate, SIGHT_AXES, "sigma_"), turn @ stored["covariance"] @ turn.mT
    along_sight = _vectors(apply(turn, error), sigma, covariance, apply(turn, bias), SIGHT_AXES)
    return found | {key: values for key, values in along_sight.items() if key not in found}


def _others(units: Mapping[str, str], estimate: _Columns, true: _Columns, biased: bool) -> _Found:
    """Of every column that has a sigma and a truth."""
    found = {}
    for name, unit in units.items():
        if f"sigma_{name}" in estimate and name in true:
            error = estimate[name] - true[name]
            if turn := _TURNS.get(unit):
                error -= turn * np.round(error / turn)
            # A stated mean biases this column too. If the file does not say how much, its NEES cannot be judged.
            bias = estimate.get(f"bias_{name}", np.nan if biased else 0.0)
            found[name, unit] = _scalar(error, estimate[f"sigma_{name}"], bias, _COLUMN_RESOLUTION)
    return found


def _compare(section: str, ours: _Table, truth: _Table, kept: Integers, budget: Group, biased: bool) -> _Found:
    """At the truth's `kept` rows. `budget` is the group of this table and solution."""
    rows = nearest(ours.time, truth.time[kept])
    if (absent := np.abs(ours.time[rows] - truth.time[kept]) > TIME_TOLERANCE).all():
        raise InputError("the reconstruction has no row at any time of the truth. Give both the same first time")
    estimate, true = ours.columns(rows), truth.columns(kept)
    distinct, again = np.unique(rows, return_inverse=True)
    some = slice(None) if len(distinct) == len(ours.time) else distinct
    stored = {name: budget[name][some][again] for name in ("covariance", "bias", "axes") if name in budget}
    found = (_of_vehicle if section == VEHICLES else _of_pair)(estimate, true, stored)
    found |= {key: own for key, own in _others(ours.units, estimate, true, biased).items() if key not in found}
    for values in found.values():
        values[absent] = np.nan
    return found


def _of_derived(simulated: Path, results: Path, file: str, time: Floats, biased: bool) -> _Found:
    """Of a vehicle's table of the air, or of its coefficients."""
    if not (path := simulated / f"truth_{file}").exists():
        return {}
    ours, truth = _Table(results / file), _Table(path)
    rows = nearest(ours.time, time)
    found = _others(ours.units, ours.columns(rows), truth.columns(nearest(truth.time, time)), biased)
    for values in found.values():
        values[np.abs(ours.time[rows] - time) > TIME_TOLERANCE] = np.nan
    return found


def _tables(summary: Mapping[str, Any]) -> Iterator[tuple[str, str, str, dict[str, str]]]:
    """Each table's section, name and group in budget.h5, and the stem of each solution's file."""
    for name in summary["vehicles"]:
        yield VEHICLES, name, f"vehicles/{name}", {"smoothed": f"trajectory_{name}", "filtered": f"filtered_{name}"}
    for name in summary.get("relative", ()):
        stems = {"smoothed": f"relative_{name}", "filtered": f"relative_filtered_{name}"}
        yield RELATIVE, f"relative_{name}", f"relative/{name}", stems


def _of_manoeuvres(summary: Mapping[str, Any]) -> Iterator[tuple[Series, Floats]]:
    """A simulation states each targeted manoeuvre as the true states called for it."""
    for name, own in summary.get("manoeuvres", {}).items():
        if own["solved"] is None:
            raise InputError(f"targeting found no solution for {name} from the estimate")
        for axis, sigma in own["sigma"].items():
            error, bias = own["solved"][axis] - own["stated"][axis], own.get("bias", {}).get(axis, 0.0)
            yield (
                Series(MANOEUVRES, name, "", axis, "m/s"),
                _scalar(np.array([error]), np.array([sigma]), bias, _RESOLUTION["velocity"]),
            )


def errors_of(simulated: Path, results: Path, summary: Mapping[str, Any]) -> Errors:
    """`simulated` is the folder of a simulation, and `results` that of its reconstruction."""
    errors = dict(_of_manoeuvres(summary))
    biased = any("bias" in own for own in summary["vehicles"].values())
    with stage_file.read(results / "budget.h5", "") as file:
        for section, name, group, stems in _tables(summary):
            if not (path := simulated / f"truth_{name}.csv").exists():
                continue
            truth = _Table(path)
            kept = np.linspace(0, len(truth.time) - 1, min(len(truth.time), MOST_ROWS)).round().astype(np.int64)
            errors[Series(section, name, "", TIME, "s")] = truth.time[kept]
            for solution, stem in stems.items():
                ours, budget = _Table(results / f"{stem}.csv"), file[f"{group}/{solution}"]
                for key, values in _compare(section, ours, truth, kept, budget, biased).items():
                    errors[Series(section, name, solution, *key)] = values
            for table in (table for table in DERIVED if section == VEHICLES and table in summary[section][name]):
                found = _of_derived(simulated, results, summary[section][name][table]["file"], truth.time[kept], biased)
                for key, values in found.items():
                    errors.setdefault(Series(section, name, "smoothed", *key), values)

    true = json.loads((simulated / TRUE_PARAMETERS).read_text(encoding="utf-8"))
    for name, own in summary["parameters"].items():
        if sigma := own["sigma"]:
            error = np.array([own["value"] - true.get(name, 0.0)])
            errors[Series(PARAMETERS, name, "", own["role"], own["unit"])] = _scalar(
                error, np.array([sigma]), own.get("bias", 0.0), resolution=0
            )
    return errors
