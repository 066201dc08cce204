"""Rows that a receiver logged without a fix, in which it repeats its last position, extrapolates it, or writes zero."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.findings import Finding
from trajrecon.core.table import Table, span_of
from trajrecon.formats.coordinates.cells import TextColumns

_OF = "(?:gps|gnss|gga|rmc|pos|position)"
_KINDS = {
    "satellites": rf"{_OF}?(?:n|num|no|nr|number)?(?:of)?(?:sat(?:ellite)?s?|svs?|siv)"
    "(?:count|num|used|inuse|visible|inview|tracked)?",
    "quality": rf"{_OF}?fixqual(?:ity)?|{_OF}qual(?:ity)?(?:indicator)?",
    "fix": rf"{_OF}?(?:has|is|3d)?fix(?:type|mode|status|state|ok|valid|3d)?|{_OF}(?:valid|ok|lock(?:ed)?)",
    "other": rf"{_OF}?(?:status|stat|mode|type)|(?:is)?valid(?:ity)?|lock(?:ed)?|quality"
    "|sol(?:ution)?(?:status|type)",
}
"""By their names. The last kind may be about something else, such as the phase of flight."""
_NO_FIX = re.compile(r"(?:gps|fix|type|status)*(?:nofix|nogps|nolock|nosolution|insufficientobs|timeonly)")
_NEGATIVE = re.compile(r"v|void|invalid|false|f|no|n|none|bad|lost|searching|dr|deadreckoning(?:only)?")
_FEWEST_SATELLITES = 3
_LEAP = 3.0  # times the sharpest bends of the track where it has a fix
_BEYOND_DRIFT = 10.0  # m: a navigator corrects itself by less when the fix returns
_BEYOND_ANY_FIX, _RADIUS = 50.0, 6.4e6  # m
_FEWEST_ROWS = 10
_MEASURED = re.compile(r"latitude|longitude|height|(?:velocity_)?(?:north|east|down|up|x|y|z)")
_POSITIONS = ("latitude", "longitude", "height", "x", "y", "z", "north", "east", "up", "down")
_VERTICAL = re.compile(r"height|(?:velocity_)?(?:down|up)")


class FixFlags:
    """Finds the columns that say whether a row has a fix."""

    def __init__(self, columns: TextColumns) -> None:
        self._columns = columns
        names = {index: "".join(columns.words(index)) for index in columns.spare}
        self._kinds = {i: kind for i, name in names.items() for kind in _KINDS if re.fullmatch(_KINDS[kind], name)}
        self.indices = list(self._kinds)

    def without_unfixed(self, table: Table) -> Table:
        """With no position or velocity in such rows, and no height in those of a two-dimensional fix."""
        for index in sorted(self._kinds, key=lambda index: self._kinds[index] in ("satellites", "other")):
            lost, flat = self._flagged(index, table)
            for rows, names, what in ((lost, _MEASURED, "no fix"), (flat, _VERTICAL, "only a 2-D fix")):
                if (rows := rows & _has_values(table, names)).any():
                    value = self._columns.cells[index][rows.argmax()].strip()
                    table = _blanked(table, rows, names, f"{what}, as {self._columns.layout.label(index)} is {value}")
        return table

    def _flagged(self, index: int, table: Table) -> tuple[Flags, Flags]:
        """The rows that this column says have no fix, and those with a 2-D one. None if it is not to be believed."""
        kind, codes, none = self._kinds[index], self._columns.numbers(index), np.zeros(len(table.time), bool)
        plain, negative = (self._matches(index, pattern) for pattern in (_NO_FIX, _NEGATIVE))
        if (codes % 1 > 0).any() or (codes < -2).any():  # a measure, and no code
            return none, none
        if self._matches(index, re.compile("a|v|")).all():  # NMEA RMC: A is valid, and V is void
            plain |= negative
        flat = self._matches(index, re.compile(r"(?:fix)?2d(?:fix)?"))
        if kind == "satellites":
            negative = codes < _FEWEST_SATELLITES
        elif (codes < 0).any():  # ROS: -1 is no fix, and 0 is a fix
            negative |= codes < 0
        elif kind == "quality":  # NMEA GGA: 0 is invalid, and 6 is dead reckoning
            negative |= (codes == 0) | (codes == 6)
        elif (codes == 3).any():  # u-blox, MAVLink and NMEA GSA: 2 is a 2-D fix, and 3 a 3-D one
            negative |= codes < 2
            flat |= (codes == 2) & (kind == "fix")
        else:
            negative |= codes == 0
        # A column that never shows a fix is not filled in by its logger.
        is_fixed = ~(plain | negative | flat) & _has_values(table, _MEASURED)
        # One that never shows it twice running marks each new fix among rows that repeat it.
        if np.sum(is_fixed[1:] & is_fixed[:-1]) <= is_fixed.sum() / 2:
            return none, none
        if kind in ("satellites", "other"):
            negative = _borne_out(table, negative, kind == "satellites")
        # Beside higher codes, 1 is a plain fix to NMEA and none to MAVLink. A change of grade makes only a small leap.
        ones = (codes == 1) & (codes > 1).any() & (kind in ("fix", "other"))
        return plain | negative | _borne_out(table, ones & ~negative, False, _BEYOND_ANY_FIX), flat

    def _matches(self, index: int, pattern: re.Pattern[str]) -> Flags:
        return self._columns.coded(index, lambda cell: bool(pattern.fullmatch(re.sub(r"[\W_]", "", cell.lower())))) > 0


def _measured(table: Table, names: re.Pattern[str]) -> Iterator[tuple[str, Floats]]:
    return ((name, values) for name, values in table.columns.items() if names.fullmatch(name))


def _has_values(table: Table, names: re.Pattern[str]) -> Flags:
    given = [~np.isnan(values) for _, values in _measured(table, names)]
    return np.asarray(np.any([np.zeros(len(table.time), bool), *given], axis=0))


def _borne_out(table: Table, flagged: Flags, is_of_receiver: bool, least: float = _BEYOND_DRIFT) -> Flags:
    """The runs of flagged rows at whose ends the track leaps by over `least` metres, or in which it has no noise.

    Some loggers count no satellites beside a good fix, and an inertial navigator rightly carries on without any.
    """
    run = np.cumsum(np.diff(flagged, prepend=False) & flagged) * flagged  # counted from 1
    is_stale = np.zeros(run.max() + 1, bool)
    for name in (name for name in _POSITIONS if name in table.columns and flagged.any()):
        # A leap from the zeros before a first fix is not the fault of the rows after it.
        rows = np.flatnonzero(~np.isnan(table.columns[name]) & (flagged | (table.columns[name] != 0)))
        rows = rows[np.unique(table.time[rows], return_index=True)[1]]
        if len(rows) < _FEWEST_ROWS:
            continue
        # The change of slope at each row, and the runs that it and its two neighbours are in.
        bend = np.abs(np.diff(np.diff(table.columns[name][rows]) / np.diff(table.time[rows])))
        runs = sliding_window_view(run[rows], 3)
        touched, is_end = runs.max(axis=1), np.ptp(runs, axis=1) > 0
        if len(usual := bend[touched == 0]) < _FEWEST_ROWS or not usual.any():
            continue
        # The rows about an end count too, or ignition would pass for a leap.
        nearby = sliding_window_view(np.pad(bend * ~is_end, 4), 9).max(axis=1)
        is_sharp = bend > _LEAP * np.maximum(nearby, np.quantile(usual, 0.99) or usual.max())
        leap = bend * np.diff(table.time[rows])[1:] * (_RADIUS if name.endswith("tude") else 1)
        is_stale[touched[is_end & is_sharp & (leap > least)]] = True
        if is_of_receiver:
            within, quiet = (
                np.bincount(touched, ~is_end & own, len(is_stale)) for own in (True, bend < 0.1 * np.median(usual))
            )
            is_stale |= (within >= _FEWEST_ROWS) & (quiet > 0.75 * within)
    return flagged & is_stale[run]


def without_zeros(table: Table) -> Table:
    """Latitude and longitude zero is no fix, unless the flight goes near that place."""
    away = np.maximum(np.abs(table.columns["latitude"]), np.abs(table.columns["longitude"]))
    if not (away == 0).any() or not (away > 0).any() or away[away > 0].min() < 0.01:
        return table
    return _blanked(table, away == 0, _MEASURED, "latitude and longitude 0, as a receiver writes with no lock")


def _blanked(table: Table, rows: Flags, names: re.Pattern[str], what: str) -> Table:
    first, last = span = span_of(table.time[rows])
    lost = "heights" if names is _VERTICAL else "positions and velocities"
    message = f"{table.file}: {rows.sum():,} rows, from {first:.12g} to {last:.12g} s, have {what}"
    finding = Finding("no_lock", f"{message}. Their {lost} are left out", span=span)
    blanked = {name: np.where(rows, np.nan, values) for name, values in _measured(table, names)}
    return replace(table, columns=table.columns | blanked, findings=(*table.findings, finding))
