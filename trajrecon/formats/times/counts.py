"""Times that are written as one running number, such as Unix time."""

import math

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.formats.times.cells import Rows
from trajrecon.world.dates import DAY, date_text
from trajrecon.world.time_scales import day_length

_PLAUSIBLE_DAYS = (-25567, 84006)  # 1900 to 2200


def from_count(numbers: Floats, factor: float, zero: int, scale: str, rows: Rows) -> tuple[Integers, Floats, list[str]]:
    """The day, its second and what was assumed, from a count that starts on day `zero` and gives each day 86400 s."""
    # Days are taken out in the file's own unit, which keeps a count of milliseconds or microseconds exact.
    per_day = DAY / factor
    whole, rest = np.divmod(numbers, round(per_day) if math.isclose(per_day, round(per_day)) else per_day)
    outside = (whole + zero < _PLAUSIBLE_DAYS[0]) | (whole + zero > _PLAUSIBLE_DAYS[1])
    rows.refuse(outside, "the time falls outside the years 1900 to 2200. Check its `unit` and `format`")
    day, second = whole.astype(np.int64) + zero, rest * factor
    # A float holds a count of seconds only to 0.2 us. If whole microseconds give the same floats, they were meant.
    if (np.abs(second.round(6) - second) <= np.spacing(np.abs(numbers)) * factor / 2 + 1e-10).all():
        second = second.round(6)
    days, assumed = np.arange(day.min() - 1, day.max() + 1), []
    for leap in days[day_length(days, scale) > DAY].tolist():
        after = (day - leap - 1) * DAY + second
        near, steps = np.abs(after) <= 1, np.diff(after)
        # In a file whose rows share times elsewhere too, a shared time here shows nothing.
        back = steps < 0 if ((steps == 0) & ~near[1:]).any() else steps <= 0
        rows.refuse(
            np.concatenate([[False], near[1:] & near[:-1] & back]),
            f"Unix time repeats here, in the leap second of {date_text(leap)}, which it cannot count. Give the "
            "times in GPS or ISO 8601 form, or remove the rows of the repeated second",
        )
        if after.min() < 0 <= after.max():
            assumed.append(f"Unix time does not count the leap second of {date_text(leap)}, so it is added")
    return day, second, assumed


def looks_like_clock(numbers: Floats) -> bool:
    """Whether these are more likely hhmmss than seconds: they skip from 59 to 100 at every minute, and no further."""
    steps = np.diff(numbers)
    if not (steps > 40).any() or numbers.min() < 0 or numbers.max() >= 240000:
        return False
    if (numbers % 100 >= 60).any() or (numbers % 10000 >= 6000).any():
        return False
    mended = np.diff(numbers - 40 * (numbers // 100) - 2400 * (numbers // 10000))
    skips = np.diff(numbers // 100) > 0
    return bool(skips.any() and not skips.all() and np.median(mended[skips]) <= 1.5 * mended[~skips].max() < 30)
