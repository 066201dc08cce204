"""The units of a home-made table's pressures and heights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from trajrecon.conditioning.series import middle
from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.logs.answers import flag
from trajrecon.drafting.logs.evidence import Clue, Verdict, clue, weigh
from trajrecon.drafting.logs.receiver import COMPONENTS, pace, series
from trajrecon.drafting.logs.survey import Column, Survey
from trajrecon.formats.delimited.units import scaled_factor

_PRESSURES = {"Pa": 0.0, "hPa": 0.0, "kPa": 0.0, "bar": 1.0, "psi": 1.0, "inHg": 1.0, "10 Pa": 2.0, "0.01 Pa": 2.0}
_LENGTHS = {"m": 0.0, "ft": 0.5, "mm": 1.0, "cm": 1.5, "km": 2.0}
_GROUND = 93e3  # Pa: between the sea and the high deserts
_NOTABLE_CLIMB = 15.0  # m: beyond the wander of a receiver or a barometer
_IN_STEP = 0.97  # the correlation of two records of one height
_TOP, _COAST = 0.01, 0.15  # of the climb, below its top: between these a rocket is slow, and still in one piece
_FASTEST_CLIMB = 60.0  # m/s, of an aircraft
_HIGH_GROUND, _HIGHEST_GROUND = 250.0, 5000.0  # m


class Profile(NamedTuple):
    """Heights in order of time, without their spikes."""

    time: Floats
    height: Floats

    @classmethod
    def of(cls, time: Floats, height: Floats) -> "Profile":
        rows = np.flatnonzero(np.isfinite(height))
        rows = rows[np.diff(height[rows], prepend=np.nan) != 0]
        count = max(int(1.0 / middle(np.diff(time[rows]))), 5) | 1 if len(rows) > 10 else 1
        return cls(time[rows], median_filter(height[rows], count, mode="mirror"))

    @property
    def climb(self) -> float:
        return float(np.ptp(self.height))

    @property
    def has_top(self) -> bool:
        """Whether it shows the climb level off. A receiver may have had no fix until late in the descent."""
        top = self.time[self.height.argmax()]
        before = self.height[(self.time < top - 2) & (self.time > top - 5)]
        return bool(len(before) and before.min() > self.height.max() - self.climb / 3 and top < self.time[-1])

    def scale_by(self, other: "Profile") -> list[Clue]:
        """The size of its unit, from heights in metres: at the same times if they share a clock, or else by the top."""
        shared = (self.time >= other.time[0]) & (self.time <= other.time[-1])
        ours, theirs = self.height[shared], np.interp(self.time[shared], other.time, other.height)
        if shared.sum() > 10 and np.ptp(theirs) > _NOTABLE_CLIMB and np.ptp(ours):
            (variance, covariance), (_, of_theirs) = np.cov(ours, theirs)
            if covariance > _IN_STEP * np.sqrt(variance * of_theirs):
                return clue(covariance, variance, 0.1, "the heights of another instrument")
        if self.has_top and other.has_top and other.climb > _NOTABLE_CLIMB:
            return clue(other.climb, self.climb, 0.1 + 5 / other.climb, "the climb that another instrument shows")
        return []


def settle_pressure(survey: Survey, column: Column) -> None:
    """The highest pressure that lasts is the ground's."""
    if not column.unit:
        time, pressure = series(survey, column)
        clues = clue(_GROUND, float(Profile.of(time, pressure).height.max()), 0.12, "the pressure on the ground")
        survey.settle([column], weigh(_PRESSURES, "Pa", clues), list(_PRESSURES))


def settle_height(
    survey: Survey, column: Column, place: Sequence[Column], speed_unit: str | None, others: Sequence[Profile]
) -> None:
    """`others` are the heights in metres that any of the logs give, on whatever clock."""
    if column.unit:
        return
    time, height = series(survey, column, place[0] if place and column.ours == "height" else None)
    own = Profile.of(time, height)
    clues = _gravity_in_coast(own)
    if other := max(others, key=lambda other: other.climb, default=None):
        clues += own.scale_by(other)
        # The day's pressure moves a pressure altitude by 100 m or so.
        if column.ours == "height" and (ground := other.height.min()) > _HIGH_GROUND:
            clues += clue(ground, own.height.min(), 150 / ground, "the height of the ground by another instrument")
    for climb in survey.meaning("velocity_down")[:1]:
        if unit := climb.unit or speed_unit:
            for found in pace(time, height[:, None], *series(survey, climb), "the vertical speed"):
                spread = found.spread + 0.3 * (climb.unit is None)  # it need not be in the unit of the level speed
                clues.append(Clue(scaled_factor(unit, "m/s") / abs(found.size), spread, found.words))
    by_convention = _metres_by_convention(survey, column, own, speed_unit)
    survey.settle([column], weigh(_LENGTHS, "m", clues) if clues else by_convention, list(_LENGTHS))


def _metres_by_convention(survey: Survey, column: Column, own: Profile, speed_unit: str | None) -> Verdict | None:
    """Not beside other feet, and not for a rocket, whose altimeters count in feet as often as not."""
    has_feet = any("ft" in (unit or "") for unit in (speed_unit, *(other.unit for other in survey.columns)))
    is_rocket = np.abs(np.diff(own.height) / np.diff(own.time)).max(initial=0) > _FASTEST_CLIMB
    if has_feet or is_rocket or own.height.min() > _HIGHEST_GROUND:
        return None
    return Verdict("m", f"convention alone. If not, add {flag(survey.path, column.label, column.ours, 'ft')}")


def is_above_pad(survey: Survey, height: Column, place: Sequence[Column], others: Sequence[Profile]) -> bool:
    """Whether a receiver's heights have had the pad's taken off: they start from zero, where the ground is high."""
    first = middle(series(survey, height, place[0])[1][:3]) * height.factor
    return abs(first) < _NOTABLE_CLIMB and max((own.height.min() for own in others), default=0) > 2 * _HIGH_GROUND


def _gravity_in_coast(profile: Profile) -> list[Clue]:
    """Near the top of a rocket's climb, h = h0 - g (t - t0)^2 / 2, with a little drag.

    The top itself is left out, since an ejection charge blurs it. An aircraft may bend its path as sharply, but then
    has not come from the ground in the time of a fall from that height.
    """
    top = int(profile.height.argmax())
    time, below = profile.time[:top], (profile.height[top] - profile.height[:top]) / profile.climb
    rows = np.flatnonzero((below > _TOP) & (np.arange(top) >= np.append(0, np.flatnonzero(below > _COAST))[-1]))
    if len(rows) < 4 or not (below > 0.9).any():
        return []
    half, slope, last = np.polyfit(time[rows] - time[rows[-1]], profile.height[rows], 2)
    if half >= 0 or abs(last - slope**2 / half / 4 - profile.height[top]) > _COAST * profile.climb / 2:
        return []
    is_thrown = time[rows[-1]] - time[below > 0.9][-1] < 1.6 * np.sqrt(profile.climb / -half)
    return clue(1.1 * G, -2 * half, 0.15, "gravity in the coast") if is_thrown and -2 * half > G / 2 else []


def vertical_velocity(survey: Survey, height: Column, place: Sequence[Column]) -> list[Column]:
    """The receiver's, with its unit and its sign from the heights. One that changes between fixes is a barometer's."""
    for column in survey.meaning("velocity_down")[:1]:
        time, heights = series(survey, height, place[0])
        clues = pace(time, -heights[:, None] * height.factor, *series(survey, column), "the heights")
        is_fresh = np.diff(series(survey, column, place[0])[1]) != 0
        is_own = np.sum(is_fresh) <= 1.5 * np.sum(np.diff(heights) != 0) + 0.2 * len(heights)
        if not column.is_live or not is_own:
            survey.leave_out([column], "not the receiver's" if column.is_live else "dead")
        elif column.unit and (column.is_stated or survey.meaning("velocity_north")):
            return [column]
        elif verdict := weigh(
            {column.unit: 0.0} if column.unit else COMPONENTS,
            "m/s",
            [own._replace(size=abs(own.size)) for own in clues],
        ):
            column.sign = 1 if clues[0].size > 0 else -1
            column.unit = verdict.unit
            text = f"the speed {'down' if column.sign > 0 else 'up'} in {verdict.unit}, going by the heights"
            survey.say(survey.account.assumed, [column], text)
            return [column]
        else:
            survey.leave_out([column], "in no unit that the heights show")
    return []
