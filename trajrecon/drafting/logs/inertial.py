"""The gyros and accelerometers of a home-made table, and their units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from trajrecon.conditioning.series import integral_of, middle
from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.logs.evidence import Clue, clue, weigh
from trajrecon.drafting.logs.survey import Column, Survey

_FORCES = {"g": 0.0, "m/s^2": 0.0, "mg": 1.0, "ft/s^2": 2.0}
_COUNTS = {f"{2.0**-bits:.7g} g": 2.0 for bits in range(11, 15)}  # 16 bits, over 16 g down to 2 g
_RATES = {"deg/s": 0.0, "rad/s": 0.0, "0.001 deg/s": 2.5}
_BOOST = 2.5 * G  # m/s^2: nothing but a rocket keeps this up
_STRETCH = 0.5  # s: longer than a shock, and shorter than a burn
_FASTEST = np.radians(4500)  # rad/s: beyond any gyro's range


class Signal(NamedTuple):
    """The rows that some columns fill, in order of time."""

    time: Floats
    values: Floats  # (k, columns)

    @classmethod
    def of(cls, survey: Survey, columns: Sequence[Column]) -> "Signal":
        values = np.column_stack([column.values for column in columns])
        rows = np.flatnonzero(np.isfinite(values).all(axis=1) & (values.any(axis=1) | (len(columns) == 1)))
        rows = rows[np.unique(survey.time[rows], return_index=True)[1]]
        return cls(survey.time[rows], values[rows])

    def rows_in(self, span: float) -> int:
        """An odd number, and three at the least."""
        return min(max(int(span / middle(np.diff(self.time))), 3), len(self.time)) | 1

    def sustained(self) -> Floats:
        """Each column without its shocks."""
        return np.column_stack([median_filter(own, self.rows_in(_STRETCH), mode="nearest") for own in self.values.T])


def live_triads(survey: Survey, name: str) -> Iterator[list[Column]]:
    """A dead axis leaves the others of an accelerometer to serve alone."""
    for triad in survey.triads(name):
        if not (dead := [column for column in triad if not column.is_live]):
            yield triad
            continue
        survey.leave_out(dead if name == "specific_force" else triad, "dead" if len(dead) == 3 else "dead in part")
        for column in triad if name == "specific_force" else ():
            column.ours = "axial_force"


def _shared_unit(triad: Sequence[Column]) -> bool:
    """A header or a flag may give the unit of one axis for all three."""
    unit = next((column.unit for column in triad if column.unit), None)
    for column in triad:
        column.unit = column.unit or unit
    return unit is not None


def settle_forces(survey: Survey, triad: Sequence[Column]) -> None:
    """A log starts at rest, and a vehicle that stands, cruises or hangs from a parachute feels 1 g."""
    if _shared_unit(triad):
        return
    signal = Signal.of(survey, triad)
    size = np.linalg.norm(signal.values, axis=1)
    first = middle(size[: signal.rows_in(0.1)])
    size = uniform_filter1d(size, signal.rows_in(_STRETCH))
    is_usual = np.mean(np.abs(size / middle(size) - 1) < 0.1) > 0.3
    clues = clue(G, first, 0.08, "the 1 g at its start")
    clues += clue(G, middle(size), 0.05, "the 1 g that it mostly reads") if is_usual else []
    units = _FORCES | (_COUNTS if _is_whole(signal.values) else {})
    survey.settle(triad, weigh(units, "m/s^2", clues), list(_FORCES))


def _is_whole(values: Floats) -> bool:
    return bool(np.allclose(values, np.rint(values), rtol=0, atol=1e-6))


def settle_rates(survey: Survey, triad: Sequence[Column], forces: Signal | None) -> None:
    """`forces` are in m/s^2. Counts have too many scales to choose among."""
    if _shared_unit(triad):
        return
    signal = Signal.of(survey, triad)
    peak = float(np.quantile(np.abs(signal.values).max(axis=1), 0.999))
    is_rocket = forces is not None and np.linalg.norm(forces.sustained(), axis=1).max() > _BOOST
    clues = clue(np.radians(500 if is_rocket else 80), peak, 0.9, "the fastest turn")
    clues += clue(np.radians(0.15), _least_scatter(signal), 1.3, "the noise")
    clues += _turning_of_gravity(signal, forces) if forces else []
    units = {"deg/s": 0.0} | ({"rad/s": 0.0} if peak < _FASTEST else {})
    units = units if np.radians(peak) < _FASTEST else {}
    if _is_whole(signal.values):
        units = {"0.001 deg/s": 0.0} if peak > 2**15 else {}
    survey.settle(triad, weigh(units, "rad/s", clues) if units else None, list(_RATES))


def _least_scatter(signal: Signal) -> float:
    """Of one sample, in the quietest second."""
    steps = np.mean(np.diff(signal.values, axis=0) ** 2, axis=1) / 2
    scatter = uniform_filter1d(steps, max(signal.rows_in(1.0), 20))
    return float(np.sqrt(scatter[scatter > 1e-9 * scatter.max()].min(initial=np.inf)))


def _turning_of_gravity(rates: Signal, forces: Signal) -> list[Clue]:
    """While the force is gravity alone, its direction u turns against the body: du/dt = u x w."""
    count = rates.rows_in(_STRETCH)
    force = np.column_stack([np.interp(rates.time, forces.time, own) for own in forces.values.T])
    force = uniform_filter1d(force, count, axis=0)
    size = np.linalg.norm(force, axis=1).clip(1e-9)
    turning = np.cross(force / size[:, None], rates.values - np.median(rates.values, axis=0))
    turned = uniform_filter1d(np.column_stack([integral_of(rates.time, own) for own in turning.T]), count, axis=0)
    is_gravity = np.abs(size[::count] / G - 1) < 0.1
    kept = is_gravity[1:] & is_gravity[:-1]
    seen, expected = (np.diff(own[::count], axis=0)[kept].ravel() for own in (turned, force / size[:, None]))
    if kept.sum() < 10 or seen @ expected <= 0.7 * np.linalg.norm(seen) * np.linalg.norm(expected):
        return []
    return clue(float(seen @ expected), float(seen @ seen), 0.2, "the turning of gravity")


def along_nose(survey: Survey, columns: Sequence[Column]) -> tuple[Column, bool] | None:
    """The column that feels the boost most, with its sign and unit set; and whether 1 g has been taken off it.

    With a the reading and a0 that on the pad, the speed is the integral of a - a0, in any unit. When most of it is
    spent the rocket falls freely, and a - a0 = -1 g. That gives the unit.
    """
    signal = Signal.of(survey, columns)
    smooth = signal.sustained()
    top, axis = np.unravel_index(np.abs(smooth).argmax(), smooth.shape)
    column, sign = columns[int(axis)], 1 if smooth[top, axis] > 0 else -1
    force, smooth = sign * signal.values[:, axis], sign * smooth[:, axis]
    before = np.flatnonzero(smooth[: top + 1] <= smooth[0] + (smooth[top] - smooth[0]) / 4)[-1]
    lit = signal.time[before]
    on_pad = force[(signal.time > lit - 3) & (signal.time < lit - 0.3)]
    pad = middle(on_pad if len(on_pad) else force[:3])
    speed = integral_of(signal.time[before:], force[before:] - pad)
    spent = speed < np.maximum.accumulate(speed) * np.array([[0.4], [0.1]])
    first, last = (np.append(np.flatnonzero(own[top - before :]) + top, len(force))[0] for own in spent)
    drop = pad - middle(force[first:last]) if last > first else np.nan
    is_less_1_g = pad < drop / 2
    if not column.unit:
        clues = clue(1.1 * G, drop, 0.15, "the fall from the pad's reading to that of the coast")
        clues += [] if is_less_1_g else clue(G, pad, 0.08, "the 1 g on the pad")
        survey.settle([column], weigh(_FORCES, "m/s^2", clues), list(_FORCES))
    if smooth[top] * abs(column.factor) < _BOOST - G and not column.is_stated:
        survey.leave_out(columns, "without gyros or a boost")
        return None
    is_less_1_g = pad * abs(column.factor) < G / 2
    if len(columns) == 1 and force.min() >= 0 and not column.is_stated:
        survey.leave_out(columns, "never negative, so a magnitude with no direction")
        return None
    column.ours, column.sign = "axial_force", sign * (1 if column.factor * column.sign > 0 else -1)
    text = f"the force {'along' if sign > 0 else 'against'} the nose{', less 1 g' * bool(is_less_1_g)}"
    survey.say(survey.account.assumed, [column], f"{text}, going by the boost and the pad")
    return column, bool(is_less_1_g)
