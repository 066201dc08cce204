"""The rows in which drag does give the air, and what is said of those in which it does not."""

from collections.abc import Callable

import numpy as np

from trajrecon.analysis.drag.column import WIDEST, Column
from trajrecon.analysis.drag.rows import DragRows
from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.findings import Finding

FEWEST_ROWS = 5
_FAINT, _SURE, _CLEAR = 3.0, 5.0, 10.0  # sigmas
_JUMP, _JUMP_TIME, _LEAST_SCALE_HEIGHT = 0.25, 1.0, 2e3  # of ln(density); s; m
_CLIMB = 100.0  # m
_KNOWN_PRESSURE = 0.2  # the share of the top's sigma in it
_ODD_DENSITY, _THIN = 4.0, 1e-5  # a factor; kg/m^3, below which real air may differ by that much
_LEAST_ODD = 1.5  # times the stated density, whatever its sigma: the drag coefficient errs too
_NO_DRAG = Finding(
    "air_not_found",
    "its drag is nowhere clear of the accelerometer's bias and noise, so no air is found from it",
    "Check its `window`, and that the IMU's force opposes the velocity",
)


def usable_column(
    rows: DragRows, solve: Callable[[DragRows], Column], is_stated: bool
) -> tuple[Column | None, list[Finding]]:
    """The air along as much of the rows as can be used. `is_stated` says that they are the mission's `window`."""
    clearness, findings = np.nan_to_num(rows.load) * rows.is_measured / np.hypot(rows.noise, rows.bias).clip(1e-300), []
    if clearness.max() < _SURE:
        return None, [_NO_DRAG]
    first, stop = _above_the_bias(rows, clearness) if is_stated else _first_descent(rows, clearness)
    for lost in (own for own in (rows.time[:first], rows.time[stop:]) if is_stated and len(own)):
        message = (
            f"its drag is not measured, or is lost in the accelerometer's bias, from {lost[0]:.6g} to {lost[-1]:.6g} s"
        )
        fix = "The air is blank there. Keep that out of its `window`"
        findings.append(Finding("air_not_found", message, fix, span=(lost[0], lost[-1])))

    rows = rows[first:stop]
    count = _first(np.isnan(rows.load))
    if count >= FEWEST_ROWS:
        count = _first(_is_not_air(solve(rows[:count])))
    if count < len(rows.time) and is_stated:
        span = rows.time[count], rows.time[-1]
        message = f"from {span[0]:.6g} s its force is not what its stated drag can be, as under a parachute or thrust"
        fix = (
            "The air is blank from there on. End its `window` before that; or else check `epoch` and the IMU's `frame`"
        )
        findings.append(Finding("air_not_found", message, fix, span=span))
    if count < FEWEST_ROWS:
        return None, findings or [_NO_DRAG]
    column = solve(rows[:count])
    return column, findings + _doubts(column)


def _above_the_bias(rows: DragRows, clearness: Floats) -> tuple[int, int]:
    """The run around the clearest row. Where noise hides the drag, the stated air's profile stands in for it."""
    usual = rows.usual_density * np.median((rows.load / rows.usual_density)[clearness >= _SURE])
    is_lost, peak = np.fmax(usual, rows.load - _SURE * rows.noise) < _FAINT * rows.bias, int(clearness.argmax())
    # A hole at either end has nothing to be bridged from.
    is_lost |= (np.cumsum(rows.is_measured) == 0) | (np.cumsum(rows.is_measured[::-1])[::-1] == 0)
    return peak - _first(is_lost[:peak][::-1]), peak + _first(is_lost[peak:])


def _first_descent(rows: DragRows, clearness: Floats) -> tuple[int, int]:
    """After the greatest height: from where the drag is first clear, until it is faint again or the vehicle climbs."""
    highest = int(rows.place[:, 2].argmax())
    first = highest + _first(clearness[highest:] >= _CLEAR)
    return first, first + _first(((clearness < _FAINT) & rows.is_measured)[first:] | _climbs(rows.place[first:, 2]))


def _first(flags: Flags) -> int:
    """The place of the first that is set, or their count."""
    return int(np.append(flags, True).argmax())


def _climbs(height: Floats) -> Flags:
    return np.asarray(height > np.minimum.accumulate(height) + _CLIMB)


def _is_not_air(column: Column) -> Flags:
    """The rows from which density is about to jump as no air does, or that give a temperature that no air has."""
    rows, density, noise = column.rows, column.density, column.noise
    later = np.searchsorted(rows.time, rows.time + _JUMP_TIME).clip(max=len(density) - 1)
    allowed = np.expm1(_JUMP + np.minimum(np.abs(rows.place[later, 2] - rows.place[:, 2]) / _LEAST_SCALE_HEIGHT, 10))
    allowed *= np.minimum(np.abs(density), np.abs(density[later]))
    doubt = _SURE * np.hypot(noise, rows.bias / column.coefficient)
    jumps = np.abs(density[later] - density) > allowed + _SURE * np.hypot(noise, noise[later])
    usual = column.pressure / column.usual_theta
    is_odd = (density - doubt > WIDEST * usual) | (density + doubt < usual / WIDEST)
    is_known = column.top.sigma < _KNOWN_PRESSURE * np.abs(column.pressure)
    return np.asarray(jumps | (is_odd & is_known) | (density < -doubt))


def _doubts(column: Column) -> list[Finding]:
    time, findings = column.rows.time, []
    if len(climbing := time[_climbs(column.rows.place[:, 2])]):
        message = f"it climbs from about {climbing[0]:.6g} s, and there any error of pressure grows as the air thins"
        fix = "The sigmas leave out that the air differs from place to place. Keep its `window` to a descent"
        findings.append(Finding("air_in_doubt", message, fix, span=(climbing[0], climbing[-1])))
    ratios = (column.density / column.usual.density)[column.usual.density > _THIN]
    sigma = float(np.median(column.usual_sigma))
    most = np.clip(np.exp(4 * sigma), _LEAST_ODD, _ODD_DENSITY) if sigma else _ODD_DENSITY
    if len(ratios) and not 1 / most < (ratio := float(np.median(ratios))) < most:
        message = f"its drag gives {ratio:.2g} times the usual density"
        fix = "Check its mass, area and drag coefficient, its first state, and the IMU's unit and frame"
        findings.append(Finding("air_in_doubt", message, fix, span=(time[0], time[-1])))
    return findings
