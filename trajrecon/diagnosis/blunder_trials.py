"""Whether an IMU's record would make more sense with other units or axes. This needs no first state.

Where there are fixes, short runs of the record are laid over them, which needs no attitude, as stated and with each
blunder mended. Where there are none, only the sizes of the signals can speak.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import accumulate, takewhile

import numpy as np

from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.units import STANDARD_GRAVITY
from trajrecon.dynamics.record import Record
from trajrecon.dynamics.strapdown import Strapdown
from trajrecon.dynamics.strapdown_imu import StrapdownImu
from trajrecon.flight.layout import stated_values
from trajrecon.ingest.data import Data
from trajrecon.mission.mission import Mission
from trajrecon.mission.schema import BODY
from trajrecon.start.fixes import Fixes
from trajrecon.start.levelling import Overlay, lay_over
from trajrecon.start.starting import LevellingError

_G = STANDARD_GRAVITY
_RUNS, _RUN_LENGTH, _FEWEST_FIXES, _MOST_FIXES = 5, 10.0, 6, 40
_FITS, FITS_NOISY = 0.02, 0.3  # of the path's bend
_CLEARLY_BETTER = 0.35  # of the stated misfit
_SCALE_STEPS = {18.0: "GPS time and UTC", 37.0: "TAI and UTC", 19.0: "TAI and GPS time"}  # s, since 2017
_FASTEST_TURN, _HARDEST_MEAN = 100.0, 500.0  # rad/s, m/s^2


def wrong_unit(what: str) -> Finding:
    return Finding("wrong_unit", what, "Correct the unit")


_DEGREES = wrong_unit("its angles are probably in degrees, not radians")
IN_G = wrong_unit("its specific force is probably in g, not m/s^2")
NOT_IN_G = wrong_unit("its specific force is probably in m/s^2, not g")
_BOTH_UNITS = Finding(
    "wrong_unit", "its data are probably in degrees and g, not radians and m/s^2", "Correct the units"
)
_INCREMENTS = Finding(
    "wrong_quantity", "its rows are probably increments, not rates", "Name them delta_angle and delta_velocity"
)
_RATES = Finding(
    "wrong_quantity", "its rows are probably rates, not increments", "Name them angular_rate and specific_force"
)
_NO_GRAVITY = Finding(
    "wrong_quantity",
    "gravity has probably been removed from its accelerations",
    "Use the raw specific force, 1 g at rest",
)
_MIRRORED = Finding(
    "wrong_axes",
    "its axes are probably left-handed, as when z alone points up",
    "Body axes are forward, right, down: set `axes`",
)
_OPPOSED = Finding(
    "wrong_axes", "its gyros probably turn the wrong way for its accelerometers", "Set `axes` for each triad"
)

Span = tuple[float, float]


@dataclass(frozen=True)
class _Blunder:
    """One possible mistake in an IMU's units, axes or clock, as the change to its record that would mend it."""

    finding: Finding | None = None
    gyro: float | tuple[int, ...] = 1.0
    accel: float | tuple[int, ...] = 1.0
    has_gravity: bool = True
    ahead: float = 0.0
    """Of the IMU's clock, over that of the fixes."""


_NONE = _Blunder()


def _blunders(record: Record) -> list[_Blunder]:
    per_step = 1 / record.usual_step if record.sampled else record.usual_step
    return [
        _Blunder(_DEGREES, gyro=np.pi / 180),
        _Blunder(wrong_unit("its angles are probably in radians, not degrees"), gyro=180 / np.pi),
        _Blunder(IN_G, accel=_G),
        _Blunder(NOT_IN_G, accel=1 / _G),
        _Blunder(wrong_unit("its specific force is probably in ft/s^2, not m/s^2"), accel=0.3048),
        _Blunder(_BOTH_UNITS, np.pi / 180, _G),
        _Blunder(_INCREMENTS if record.sampled else _RATES, per_step, per_step),
        _Blunder(_NO_GRAVITY, has_gravity=False),
        _Blunder(_MIRRORED, (1, 1, -1), (1, 1, -1)),
        _Blunder(_MIRRORED, accel=(1, 1, -1)),
        _Blunder(_OPPOSED, gyro=-1.0),
    ]


def runs_of(fixes: Sequence[Fixes], start: float, end: float) -> list[Fixes]:
    return [run for first in np.linspace(start, end, _RUNS + 1)[:-1] if (run := _run(fixes, first, end))]


def likely_blunder(mission: Mission, imu: str, record: Record, runs: Sequence[Fixes], span: Span) -> Finding | None:
    return _by_fit(mission, imu, record, runs, span) if runs else _by_size(record, span)


@contextmanager
def explaining_starts(mission: Mission, data: Data) -> Iterator[None]:
    """Give the likely cause in place of a bare failure to level a vehicle."""
    try:
        yield
    except LevellingError as error:
        runs = runs_of(error.fixes, *error.span)
        if blunder := likely_blunder(mission, error.imu, data.records[error.imu], runs, error.span):
            raise InputError(f"cannot be levelled by '{error.imu}': {blunder}", error.key) from error
        raise


def _run(fixes: Sequence[Fixes], start: float, end: float) -> Fixes | None:
    for own in fixes:
        first, stop = np.searchsorted(own.time, [start, min(start + _RUN_LENGTH, end)])
        if stop - first >= _FEWEST_FIXES and own.time[stop - 1] - own.time[first] > _RUN_LENGTH / 2:
            rows = slice(first, stop, (stop - first) // _MOST_FIXES + 1)
            return Fixes(own.time[rows], own.position[rows])
    return None


def overlay(mission: Mission, imu: str, record: Record, run: Fixes, blunder: _Blunder = _NONE) -> Overlay:
    offset = mission.clock(imu).bias + blunder.ahead
    part = record.excerpt(run.time[0] + offset, run.time[-1] + offset)
    scale = np.concatenate([np.broadcast_to(blunder.gyro, 3), np.broadcast_to(blunder.accel, 3)])
    mended = Record(part.time - offset, part.signal * scale, np.zeros((0, 4)))
    values = {error: np.zeros((1, len(kind.components))) for error, kind in StrapdownImu.ERRORS.items()}
    dynamics = Strapdown(mended, mission.body, np.zeros(6), np.zeros(3))
    return lay_over(
        dynamics, values | dict(stated_values(mission, (BODY,))), run.time[0], run, mission.body, blunder.has_gravity
    )


def _by_fit(mission: Mission, imu: str, record: Record, runs: Sequence[Fixes], span: Span) -> Finding | None:
    def overlays(blunder: _Blunder, chosen: Sequence[Fixes] = runs) -> list[Overlay]:
        return [overlay(mission, imu, record, run, blunder) for run in chosen]

    def misfit(fits: list[Overlay]) -> float:
        return float(np.nan_to_num(sum(fit.miss for fit in fits), nan=np.inf))

    stated = overlays(_NONE)
    if all(fit.miss < (FITS_NOISY if fit.is_noise else _FITS) * fit.bend for fit in stated):
        return None
    least, likeliest = _CLEARLY_BETTER * misfit(stated), None
    worst_first = [runs[index] for index in np.argsort([-fit.miss for fit in stated])]
    for blunder in _blunders(record):
        # A blunder is given up as soon as it has missed by more than the best so far.
        totals = list(takewhile(least.__gt__, accumulate(misfit(overlays(blunder, [run])) for run in worst_first)))
        if len(totals) == len(runs):
            least, likeliest = totals[-1], blunder.finding
    if likeliest:
        return likeliest
    first, last = mission.clock(imu).true_time(record.time[[0, -1]])
    gains = {0.0: _CLEARLY_BETTER}
    for ahead in (sign * step for step in _SCALE_STEPS for sign in (1, -1)):
        covered = [
            index for index, run in enumerate(runs) if first <= run.time[0] + ahead <= run.time[-1] + ahead <= last
        ]
        if len(covered) > 1 and 0 < (before := misfit([stated[index] for index in covered])) < np.inf:
            gains[ahead] = misfit(overlays(_Blunder(ahead=ahead), [runs[index] for index in covered])) / before
    if ahead := min(gains, key=gains.__getitem__):
        apart = f"{abs(ahead):g} s {'ahead of' if ahead > 0 else 'behind'}"
        message = f"its clock is probably {apart} that of the fixes, as between {_SCALE_STEPS[abs(ahead)]}"
        return Finding("clock_offset", message, "Correct `scale` or `offset` under `columns.time`")
    return _by_size(record, span, only_impossible=True)


def _by_size(record: Record, span: Span, only_impossible: bool = False) -> Finding | None:
    some = np.vstack([record.excerpt(time, time + 2).signal[:400] for time in (span[0], sum(span) / 2)])
    rate, force = np.linalg.norm(some.reshape(-1, 2, 3), axis=2).T
    usual = float(np.median(force))
    if usual > _HARDEST_MEAN and not record.sampled:
        return _RATES
    if np.quantile(rate, 0.9) > _FASTEST_TURN:
        return _DEGREES
    if only_impossible:
        return None
    if record.sampled and abs(usual / (_G * record.usual_step) - 1) < 0.15 and record.usual_step < 0.5:
        return _INCREMENTS
    return IN_G if abs(usual - 1) < 0.1 else None
