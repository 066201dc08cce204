"""Recognising degrees and minutes, such as NMEA's ddmm.mmmm, that the mission reads as decimal degrees."""

import json
from dataclasses import replace

import numpy as np

from trajrecon.conditioning.series import integral_of, middle
from trajrecon.conditioning.tracks import differences
from trajrecon.core.arrays import Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import DataSource, Table
from trajrecon.formats.delimited.packed_angles import Packing
from trajrecon.ingest.fixes.rounding import rounding_step
from trajrecon.ingest.fixes.start import StatedStart
from trajrecon.world.body import Body
from trajrecon.world.ellipsoid import fixed_from_ned
from trajrecon.world.rotations import apply

_NAMES, _LIMITS = ("latitude", "longitude"), (90, 360)
_READINGS = {"ddmm": Packing(1), "ddmmss": Packing(2), "dd.mm": Packing(1, 100), "dd.mmss": Packing(2, 1e4)}
_MOST_ROWS, _FEWEST = 2000, 10
_CLEARLY = 0.15  # the most that the better reading's misfit may be of the other's
_STRIDE, _LONGEST_STEP = 3.0, 1.5  # s
_NEAR = 1e3  # m
_WILD = 15.0  # times the stated noise. A minute that is read as a degree scatters 60 times as far


def with_minutes_unpacked(
    table: Table, source: DataSource, start: StatedStart | None, sigma: float | None, body: Body
) -> Table:
    """The table, read in degrees and minutes if the evidence says so. `sigma` is the stated horizontal noise."""
    stated = [source.columns[name].unit if name in source.columns else None for name in _NAMES]
    if not set(_NAMES) <= table.columns.keys() or any(map(Packing.of, stated)) or source.origin:
        return table
    numbers = np.degrees([table.columns[name] for name in _NAMES]).T
    rows = np.flatnonzero(np.isfinite(numbers.sum(axis=1)))
    if not len(rows):
        return table
    track, factor = None, _multiple(stated[0])
    for unit, packing in _READINGS.items():
        sample = numbers[rows[:: len(rows) // _MOST_ROWS + 1]]
        if (
            packing.is_impossible(sample).mean() > 0.01
            or (np.median(np.abs(packing.degrees(sample)), 0) > _LIMITS).any()
        ):
            continue
        track = track or _Track(table, rows[: _MOST_ROWS * 50], numbers, body)
        if evidence := track.evidence(packing, factor, start, sigma):
            degrees = np.where(packing.is_impossible(numbers), np.nan, packing.degrees(numbers))
            columns = table.columns | dict(zip(_NAMES, np.radians(degrees).T, strict=True))
            finding = _finding(table.file, source, unit, packing, factor, evidence, degrees[rows[0]])
            return replace(table, columns=columns, findings=(*table.findings, finding))
    return table


def _multiple(unit: str | None) -> float:
    """The factor in a unit such as `0.01 deg`."""
    *number, base = (unit or "deg").split(maxsplit=1)
    try:
        return abs(float(number[0])) if number and base == "deg" else 1.0
    except ValueError:
        return 1.0


class _Track:
    """The rows that have a latitude and a longitude, which are `numbers` of degrees as the mission reads them."""

    def __init__(self, table: Table, rows: np.ndarray, numbers: Floats, body: Body) -> None:
        self._time, self._numbers, self._body = table.time[rows], numbers[rows], body
        blank = np.full(len(table.time), np.nan)
        self._height = table.columns.get("height", blank)[rows]
        self._velocity = np.column_stack([table.columns.get(f"velocity_{a}", blank)[rows] for a in ("north", "east")])

    def evidence(self, packing: Packing, factor: float, start: StatedStart | None, sigma: float | None) -> str:
        """Why the numbers must be so packed, or nothing. Each test is heard only if those before it cannot tell."""
        plain, unpacked = self._numbers, packing.degrees(self._numbers)
        is_fractional = (np.abs(plain / factor - np.rint(plain / factor)) > 1e-6).any()
        is_too_large = np.median(np.abs(plain), axis=0).max() > 360
        if (misfits := self._velocity_misfits(plain, unpacked)) is not None:
            if misfits[1] < _CLEARLY * min(misfits[0], 1):
                return "only then do they move as the velocities say"
            if misfits[0] < _CLEARLY or misfits[1] > 2 * _CLEARLY:
                return ""
        if start is not None:
            as_read, mended = (self._distance(degrees, start) for degrees in (plain, unpacked))
            reach = _NEAR + start.reach(self._time[0])
            if mended < reach < _CLEARLY * as_read and not is_too_large:
                return f"as degrees they start {as_read / 1e3:,.0f} km from the stated place"
            if mended > reach or (as_read < mended and not is_too_large):
                return ""
        if is_too_large:
            return "they are too large for degrees" * bool(is_fractional or factor != 1)
        # Hundredths of a degree are logged as whole numbers, if at all.
        if is_fractional and np.isclose(factor * packing.factor, 1) and factor != 1:
            return f"the unit {factor:g} deg only moves the point, and no minutes pass 60"
        if sigma is not None and packing == Packing(1):
            as_read = self._scatter(plain)
            if as_read > _WILD * max(sigma, self._vertical_scatter()) and self._scatter(unpacked) < 3 * sigma:
                return f"as degrees they scatter by {as_read:,.0f} m, and the stated noise is {sigma:.3g} m"
        return ""

    def _moves(self, degrees: Floats, early: np.ndarray, late: np.ndarray) -> Floats:
        """North and east, from each early row to its late one."""
        place = np.column_stack([np.radians(degrees), np.nan_to_num(self._height)])
        moved = self._body.fixed_from_geodetic(place[late]) - self._body.fixed_from_geodetic(place[early])
        return apply((fixed_from_ned(place[early]) + fixed_from_ned(place[late])).mT / 2, moved)[:, :2]

    def _velocity_misfits(self, *readings: Floats) -> list[float] | None:
        """For each reading, |change in position - integral of velocity| as a share of the latter, where it moves."""
        rows = np.flatnonzero(np.isfinite(self._velocity.sum(axis=1)))
        if len(rows) < _FEWEST:
            return None
        time = self._time[rows]
        travel = np.column_stack([integral_of(time, velocity) for velocity in self._velocity[rows].T])
        marks = np.unique(np.floor(time / _STRIDE), return_index=True)[1]
        expected = np.diff(travel[marks], axis=0)
        length = np.linalg.norm(expected, axis=1)
        moving = (length > 0.3 * length.max(initial=0)) & (length > 10) & (np.diff(time[marks]) < 3 * _STRIDE)
        if moving.sum() < 3:
            return None
        early, late = rows[marks[:-1][moving]], rows[marks[1:][moving]]
        misses = (self._moves(degrees, early, late) - expected[moving] for degrees in readings)
        return [middle(np.linalg.norm(miss, axis=1) / length[moving]) for miss in misses]

    def _distance(self, degrees: Floats, start: StatedStart) -> float:
        first = np.append(np.radians(np.median(degrees[:5], axis=0)), start.place[2])
        return float(
            np.linalg.norm(self._body.fixed_from_geodetic(first) - self._body.fixed_from_geodetic(start.place))
        )

    def _fresh(self) -> np.ndarray:
        """The rows that do not repeat the fix before them."""
        return np.flatnonzero(np.diff(self._numbers, axis=0, prepend=np.nan).any(axis=1))[:_MOST_ROWS]

    def _scatter(self, degrees: Floats) -> float:
        """The noise along the direction that has least, in metres. Errors of timing add only along the track."""
        rows = self._fresh()
        if len(rows) < _FEWEST or middle(np.diff(self._time[rows])) > _LONGEST_STEP:
            return 0.0
        metres = np.radians(degrees[rows]) * self._body.radius * [1, np.cos(np.radians(degrees[rows[0], 0]))]
        noise = np.column_stack([differences(self._time[rows], own, 3) for own in metres.T])
        quietest = np.linalg.eigh(noise.T @ noise)[1][:, 0]
        scatter = 1.48 * middle(np.abs(noise @ quietest))
        # Coarse rounding scatters them too.
        is_rounded = (
            degrees is self._numbers and np.radians(rounding_step(degrees[rows, 0])) * self._body.radius > scatter
        )
        return 0.0 if is_rounded else scatter

    def _vertical_scatter(self) -> float:
        rows = self._fresh()
        rows = rows[~np.isnan(self._height[rows])]
        noise = differences(self._time[rows], self._height[rows], 3)
        return 1.48 * middle(np.abs(noise)) / 2 if len(noise) else 0.0  # heights have about twice the noise


def _finding(
    file: str, source: DataSource, unit: str, packing: Packing, factor: float, evidence: str, first: Floats
) -> Finding:
    form = "ddmm.mmmm" if packing.fields == 1 else "ddmmss.ss"
    message = (
        f"{file}: the latitude and longitude are in {packing.words} ({form}), not degrees: {evidence}. "
        f"They are so read, and the first fix is at {first[0]:.5f} deg, {first[1]:.5f} deg"
    )
    if factor != 1:
        multiple = factor * packing.factor
        unit = ("" if np.isclose(multiple, 1) else f"{multiple:g} ") + unit.replace(".", "")
    keys = []
    for name in _NAMES:
        column = source.columns.get(name)
        is_turned = column is not None and (column.unit or "").lstrip().startswith("-")
        own = ("-" if " " in unit else "-1 ") * is_turned + unit
        pick = json.dumps(column.source, ensure_ascii=False) if column else name
        keys.append(f"`data.columns.{name}: {{from: {pick}, unit: {own}}}`")
    return Finding("degrees_and_minutes", message, f"To confirm it, set {' and '.join(keys)}")
