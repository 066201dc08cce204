"""The units of a home-made table's pressures and heights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from trajrecon.conditioning.series import middle
from trajrecon.core.arrays import Floats
from trajrecon.core.units import STANDARD_GRAVITY as G
from trajrecon.drafting.logs.evidence import Clue, Verdict, clue, weigh
from trajrecon.drafting.logs.receiver import SPEEDS, pace, series
from trajrecon.drafting.logs.survey import Column, Survey
from trajrecon.formats.delimited.units import scaled_factor

_PRESSURES = {"Pa": 0.0, "hPa": 0.0, "kPa": 0.0, "1e5 Pa": 1.0, "10 Pa": 2.0, "0.01 Pa": 2.0}
_IMPERIAL = {"6894.757 Pa": "psi", "3386.389 Pa": "inHg"}
_LENGTHS = {"m": 0.0, "ft": 0.5, "mm": 1.0, "cm": 1.5, "km": 2.0}
_GROUND = 93e3  # Pa: between the sea and the high deserts
_NOTABLE_CLIMB = 15.0  # m: beyond the wander of a receiver or a barometer
_COAST = 3.0  # s
_HIGHEST_GROUND = 5000.0  # m


class Profile(NamedTuple):
    """Heights in order of time, without their spikes."""

    time: Floats
    height: Floats

    @classmethod
    def of(cls, time: Floats, height: Floats) -> "Profile":
        time, height = time[np.isfinite(height)], height[np.isfinite(height)]
        count = max(int(1.0 / middle(np.diff(time))), 5) | 1 if len(time) > 10 else 1
        return cls(time, median_filter(height, count, mode="mirror"))

    @property
    def climb(self) -> float:
        return float(np.ptp(self.height))


def settle_pressure(survey: Survey, column: Column) -> None:
    """The highest pressure that lasts is the ground's."""
    if not column.unit:
        time, pressure = series(survey, column)
        clues = clue(_GROUND, float(Profile.of(time, pressure).height.max()), 0.12, "the pressure on the ground")
        verdict = weigh(_PRESSURES | dict.fromkeys(_IMPERIAL, 1.0), "Pa", clues)
        survey.settle(
            [column], verdict and verdict._replace(unit=_IMPERIAL.get(verdict.unit, verdict.unit)), ["Pa", "hPa"]
        )


def settle_height(
    survey: Survey, column: Column, place: Sequence[Column], speed_unit: str | None, others: Sequence[Profile]
) -> None:
    """`others` are the heights in metres that any of the logs give, on whatever clock."""
    if column.unit:
        return
    time, height = series(survey, column, place[0] if place and column.ours == "height" else None)
    own = Profile.of(time, height)
    clues = _gravity_in_coast(time, height, own)
    if other := max(others, key=lambda other: other.climb, default=None):
        if other.climb > _NOTABLE_CLIMB:
            clues += clue(other.climb, own.climb, 0.1 + 5 / other.climb, "the climb that another instrument shows")
        # The day's pressure moves a pressure altitude by 100 m or so.
        if column.ours == "height" and (ground := other.height.min()) > 300:
            clues += clue(ground, own.height.min(), 150 / ground, "the height of the ground by another instrument")
    for climb in survey.meaning("velocity_down")[:1]:
        if unit := climb.unit or speed_unit:
            for found in pace(time, height[:, None], *series(survey, climb), "the vertical speed"):
                spread = found.spread + 0.3 * (climb.unit is None)  # it need not be in the unit of the level speed
                clues.append(Clue(scaled_factor(unit, "m/s") / abs(found.size), spread, found.words))
    is_metric = own.height.min() < _HIGHEST_GROUND and not any("ft" in (c.unit or "") for c in survey.columns)
    usual = Verdict("m", "convention alone") if is_metric and "ft" not in (speed_unit or "") else None
    survey.settle([column], weigh(_LENGTHS, "m", clues) if clues else usual, list(_LENGTHS))


def _gravity_in_coast(time: Floats, height: Floats, profile: Profile) -> list[Clue]:
    """In the last seconds of a rocket's climb, h = h0 - g (t - t0)^2 / 2. Times are tried back from the top, since a
    barometer's is blurred by the ejection charge. A parabola that bends alike in both halves is no manoeuvre."""
    top = profile.time[profile.height.argmax()]
    bends = []
    for end in top - 1 - _COAST * np.arange(2):
        rows = np.flatnonzero((time > end - 1.5 * _COAST) & (time <= end))
        rows = rows[np.diff(height[rows], prepend=np.nan) != 0]
        if len(rows) < 4:
            return []
        bends.append(-2 * np.polyfit(time[rows] - end, height[rows], 2)[0])
    is_steady = min(bends) > 0 and max(bends) < 1.6 * min(bends)
    # A coast of that length gains height by the same bend.
    is_coast = is_steady and profile.climb > bends[0] * (2.5 * _COAST) ** 2 / 2 and bends[0] > 0.7 * G
    return clue(1.08 * G, bends[0], 0.15, "gravity in the coast") if is_coast else []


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
            {column.unit: 0.0} if column.unit else {**SPEEDS, "fpm": 1.0},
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
