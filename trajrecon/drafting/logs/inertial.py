"""The gyros and accelerometers of a home-made table, and their units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from trajrecon.conditioning.series import integral_of, middle, runs
from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.core.units import unit_factor
from trajrecon.drafting.logs.evidence import Clue, clue, weigh
from trajrecon.drafting.logs.survey import FEWEST_ROWS, Column, Survey

_FORCES = {"g": 0.0, "m/s^2": 0.0, "mg": 1.0, "ft/s^2": 2.0}
_COUNTS = {f"{2.0**-bits:.7g} g": 2.0 for bits in range(11, 15)}  # 16 bits, over 16 g down to 2 g
_RATES = ["deg/s", "rad/s"]
_COUNTED_RATES = ["0.061 deg/s", "0.07 deg/s"]  # two makers' counts, over a range of 2000 deg/s
BOOST = 2.5 * G  # m/s^2: nothing but a rocket keeps this up
_AS_IT_LIGHTS = 1.5 * G  # m/s^2: the first reading of a logger that the launch starts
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
        dead = [column for column in triad if not column.is_live]
        if not dead and len(Signal.of(survey, triad).time) >= FEWEST_ROWS:
            yield triad
        elif not dead:
            survey.leave_out(triad, "too seldom on one row")
        elif name == "specific_force":
            survey.leave_out(dead, "dead")
            for column in triad:
                column.ours = "axial_force"
        else:
            survey.leave_out(triad, "dead" if len(dead) == len(triad) else "dead in part")


def _shared_unit(triad: Sequence[Column]) -> bool:
    """A header or a flag may give the unit of one axis for all three."""
    unit = next((column.unit for column in triad if column.unit), None)
    for column in triad:
        column.unit = column.unit or unit
    return unit is not None


def settle_forces(survey: Survey, triad: Sequence[Column]) -> None:
    """A log starts at rest or as a motor lights, and what stands, cruises or hangs from a parachute feels 1 g."""
    if _shared_unit(triad):
        return
    signal = Signal.of(survey, triad)
    size = np.linalg.norm(signal.values, axis=1)
    smooth = uniform_filter1d(size, signal.rows_in(_STRETCH))
    early, late = (middle(own) for own in np.array_split(size[: 2 * signal.rows_in(_STRETCH / 2)], 2))
    if abs(late - early) < 0.1 * early:
        clues = clue(G, early, 0.08, "the 1 g at its start")
    else:
        clues = clue(_AS_IT_LIGHTS, middle(size[:3]), 0.4, "its first readings") + _usual_boost(smooth.max())
    if np.mean(np.abs(smooth - middle(smooth)) < 0.1 * middle(smooth)) > 0.3:
        clues += clue(G, middle(smooth), 0.05, "the 1 g that it mostly reads")
    units = _FORCES | (_COUNTS if _is_whole(signal.values) else {})
    survey.settle(triad, weigh(units, "m/s^2", clues), list(_FORCES))


def _usual_boost(seen: float) -> list[Clue]:
    return clue(8 * G, seen, 0.6, "the size of the boost")


def lacks_gravity(survey: Survey, triad: Sequence[Column]) -> bool:
    """Whether these are what a fusion chip calls linear accelerations: at rest they scatter about zero."""
    signal = Signal.of(survey, triad)
    start, size = signal.values[: max(signal.rows_in(0.1), 5)], np.linalg.norm(signal.values, axis=1)
    if all(column.unit for column in triad):
        return max(middle(size[: len(start)]), middle(size)) * abs(triad[0].factor) < G / 3
    return "lin" in triad[0].instrument and bool(np.linalg.norm(start.mean(axis=0)) < 3 * np.linalg.norm(start.std(0)))


def _is_whole(values: Floats) -> bool:
    return bool(np.allclose(values, np.rint(values), rtol=0, atol=1e-6))


def settle_rates(survey: Survey, triad: Sequence[Column], forces: Signal | None) -> None:
    """`forces` are in m/s^2. Counts have too many scales to choose among."""
    if _shared_unit(triad):
        return
    signal = Signal.of(survey, triad)
    peak = float(np.quantile(np.abs(signal.values).max(axis=1), 0.999))
    is_rocket = forces is not None and np.linalg.norm(forces.sustained(), axis=1).max() > BOOST
    clues = clue(np.radians(500 if is_rocket else 80), peak, 0.9, "the fastest turn")
    clues += clue(np.radians(0.15), _least_scatter(signal), 1.3, "the noise")
    clues += _turning_of_gravity(signal, forces) if forces else []
    units = {unit: 0.0 for unit in _RATES if peak * unit_factor(unit, "rad/s") < _FASTEST}
    examples = _RATES
    if _is_whole(signal.values) and (_least_scatter(signal) > 0.6 or not units):  # noise of whole counts
        units, examples = {}, _COUNTED_RATES
    survey.settle(triad, weigh(units, "rad/s", clues) if units else None, examples)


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


def boost_of(sustained: Floats) -> tuple[int, int, int]:
    """The row, the axis and the sign of the greatest force in the first stretch that stands far above the pad's.

    A tumble may give more, but comes later."""
    size = np.abs(sustained).max(axis=1)
    first, stop = runs(size >= min(max(0.3 * size.max(), BOOST / G * size[0]), 0.9 * size.max()))
    top = int(first[0] + size[first[0] : stop[0]].argmax())
    axis = int(np.abs(sustained[top]).argmax())
    return top, axis, 1 if sustained[top, axis] > 0 else -1


def along_nose(survey: Survey, columns: Sequence[Column]) -> tuple[Column, bool] | None:
    """The column that feels the boost most, with its sign and unit set; and whether 1 g has been taken off it.

    With a the reading and a0 that on the pad, the speed is the integral of a - a0, in any unit. When most of it is
    spent the rocket falls freely, and a - a0 = -1 g. That gives the unit.
    """
    if len((signal := Signal.of(survey, columns)).time) < FEWEST_ROWS:
        survey.leave_out(columns, "mostly blank")
        return None
    top, axis, sign = boost_of(smooth := signal.sustained())
    column, force, smooth = columns[axis], sign * signal.values[:, axis], sign * smooth[:, axis]
    lit = int(np.flatnonzero(smooth[: top + 1] <= smooth[0] + (smooth[top] - smooth[0]) / 4)[-1])
    on_pad = force[(signal.time > signal.time[lit] - 3) & (signal.time < signal.time[lit] - 0.1)]
    has_pad = len(on_pad) > 2 and middle(np.abs(on_pad - middle(on_pad))) < 0.01 * (smooth[top] - smooth[0])
    pad = middle(on_pad if has_pad else force[:3])
    speed = integral_of(signal.time[lit:], force[lit:] - pad)
    spent = speed < np.maximum.accumulate(speed) * np.array([[0.4], [0.1]])
    first, last = (np.append(np.flatnonzero(own[top - lit :]) + top, len(force))[0] for own in spent)
    falling = middle(force[first:last]) if last > first else np.nan
    if not column.unit:
        clues = _usual_boost(smooth[top] - pad)
        clues += clue(1.1 * G if has_pad else _AS_IT_LIGHTS, pad - falling, 0.15 if has_pad else 0.4, "the coast")
        clues += clue(G, pad, 0.08, "the 1 g on the pad") if has_pad and not pad < -falling else []
        survey.settle([column], weigh(_FORCES, "m/s^2", clues), list(_FORCES))
    size = abs(column.factor)
    if not column.is_stated and (smooth[top] - pad) * size < BOOST / 2 and smooth[top] * size < BOOST:
        survey.leave_out(columns, "without gyros or a boost")
        return None
    if not column.is_stated and len(columns) == 1 and force.min() >= 0:
        survey.leave_out(columns, "never negative, so a magnitude with no direction")
        return None
    is_less_1_g = bool(pad * size < G / 2 if has_pad or np.isnan(falling) else falling * size < -0.75 * G)
    column.ours, column.sign, column.unit = "axial_force", sign, (column.unit or "").removeprefix("-")
    text = f"the force {'along' if sign > 0 else 'against'} the nose{', less 1 g' * is_less_1_g}"
    survey.say(survey.account.assumed, [column], f"{text}, going by the boost and the pad")
    return column, is_less_1_g
