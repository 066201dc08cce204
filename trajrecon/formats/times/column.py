"""What the time column of a table holds, and its conversion to seconds from the mission's epoch."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NoReturn

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.table import Column, DataSource
from trajrecon.formats.delimited.cells import is_calendar, is_number, quote
from trajrecon.formats.delimited.columns import locate
from trajrecon.formats.delimited.header import Heading
from trajrecon.formats.delimited.layout import Layout
from trajrecon.formats.times.cells import (
    PACKED_CLOCK,
    YEARLESS,
    Rows,
    read_date,
    read_dates,
    read_stamps,
    read_weeks,
    times_of_day,
    unpacked,
    with_years,
)
from trajrecon.formats.times.counters import wrapped_counter
from trajrecon.formats.times.counts import from_count, looks_like_clock
from trajrecon.formats.times.cycles import DAYS, WEEKS, Cycle, count_wraps, counted_on, first_cycle
from trajrecon.formats.times.fractions import may_be_unpadded, padding, shows_lost_zeros
from trajrecon.world.dates import DAY, SCALE_WORDS, date_text
from trajrecon.world.time_scales import NO_SUCH_SECOND, Epoch, past_end_of_day, to_nanosecond

_KEY = ("columns", "time")
_GPS_DAY_ZERO = WEEKS.origin
_ZERO_DAYS = {"unix": 0, "gps": _GPS_DAY_ZERO}
_ROLLOVER = 1024
_FAR = 30 * DAY
_SCALE_WORD = re.compile(r"\b(?:UTC|GMT|TAI|GPST?|TT|Z)\b", re.IGNORECASE)
_ZONE = re.compile(r"(?:UTC|GMT)\s*[-+\u2212]\s*[0:]*[1-9]", re.IGNORECASE)
_SCALE_IN_NAME = re.compile(r"(?<![a-z])(?:UTC|GMT|TAI|GPST)(?![a-z])", re.IGNORECASE)
_ONLY_A_FORM = re.compile(
    r"(?:iso[- ]?(?:8601)?|time|sec|doy|yy+|mm+|dd+|t?hh|ss+|ff+|\b[hms]\b|[:./,_ -])*+", re.IGNORECASE
)


class TimeColumn:
    """The time column at `index`. It is text if `first`, its first cell that is filled, is."""

    def __init__(self, source: DataSource, layout: Layout, index: int, first: str, epoch: Epoch | None) -> None:
        self._file, self._label, self._epoch = source.file, layout.label(index), epoch
        self._given = given = source.columns.get("time") or Column.model_validate("time")
        self._heading = layout.headings[index] if layout.headings else Heading("", "", None)
        self._row_word = layout.row_word
        self.findings: list[Finding] = []
        self.turn = 0.0
        """The seconds in one turn of the counter, if it has wrapped."""
        stated = given.scale or given.format or _SCALE_WORD.search(self._heading.unit or "")
        expects_numbers = is_number(first) if first else given.unit or given.format
        self._is_packed = given.unit == PACKED_CLOCK
        self.is_text = is_calendar(first) or bool(stated and not expects_numbers) or self._is_packed
        self.text_indices = [index] if self.is_text else []
        """The columns to be read as text: the time if it is text, then its date or week."""
        for key, pick in (("date_from", given.date_from), ("week_from", given.week_from)):
            if pick is not None:
                self.text_indices.append(locate(pick, layout, source.file, (*_KEY, key)))
        self._other_label = layout.label(self.text_indices[-1]) if self.text_indices else ""
        if self.is_text and ((given.unit and not self._is_packed) or given.format not in (None, "time_of_day")):
            raise self._error(
                f"{quote(first)} is not a number, so it takes no `unit`, `format` or `week_from`. Remove them"
            )
        if not self.is_text and not given.format and (given.scale or (stated and not given.unit)):
            raise self._error(
                "the times are numbers, so a time scale does not say what they count from. Give their `unit` and "
                "a `format`: unix, gps, time_of_week or time_of_day. For seconds from time zero, state no scale"
            )
        self._scale = self._stated_scale() if self.is_text or given.format else None

    def from_numbers(
        self,
        numbers: Floats,
        factor: float,
        texts: list[list[str]],
        lines: Integers,
        cells: Callable[[], list[str]] | None = None,
    ) -> Floats:
        """Seconds from the epoch. `numbers` are in the file's unit, which is `factor` seconds.

        `cells` reads them again as they are written, if the file is text.
        """
        given, rows = self._given, Rows(self._file, self._label, lines, self._row_word)
        numbers = self._padded(numbers, cells, rows)
        if factor == 1 and looks_like_clock(numbers):
            fix = f"If they are, state `unit: {PACKED_CLOCK}` and `format: time_of_day`"
            self._report("the times are read as seconds, but look like hhmmss", fix)
        if not given.format:
            time = self._unwrapped(numbers, factor, rows) * factor + given.offset
            self._report_unmarked_count(time[0])
            return time
        epoch = self._need_epoch()
        scale = self._scale or self._refuse_without_scale(rows, 0)
        if _ZONE.search(self._heading.unit or "") and not given.offset:
            raise self._error(
                f"the header gives the zone '{self._heading.unit}', which numbers do not carry. State the correction "
                "to UTC under `columns.time`, as in `offset: -2 h` for UTC+2"
            )
        if given.format in _ZERO_DAYS:
            day, second, assumed = from_count(numbers, factor, _ZERO_DAYS[given.format], scale, rows)
            for message in assumed:
                self._report(message, code="convention_assumed")
        else:
            day, second = self._from_cycle(numbers * factor, texts, epoch, scale, rows)
        return self._elapsed(epoch, day, second, scale)

    def from_text(self, texts: list[list[str]], lines: Integers) -> Floats:
        """Seconds from the epoch, from the cells at `text_indices`."""
        rows = Rows(self._file, self._label, lines, self._row_word)
        given, texts = self._given, [unpacked(texts[0]), *texts[1:]] if self._is_packed else texts
        if self._epoch is None and given.format == "time_of_day" and not (given.date_from or given.first_date):
            second = self._padded(times_of_day(texts[0], rows), lambda: texts[0], rows)
            return to_nanosecond(counted_on(second, DAYS) + given.offset)
        is_yearless = YEARLESS.match(texts[0][0]) and not self._given.format
        stamps = read_stamps(with_years(texts[0], self._need_epoch()) if is_yearless else texts[0], rows)
        epoch = self._need_epoch()
        days, seconds, scales, has_date, has_clock = zip(*stamps, strict=True)
        day, second, dated = np.array(days, dtype=np.int64), np.array(seconds), np.array(has_date)
        rows.refuse(
            ~np.array(has_clock),
            "this is a date with no time of day. If that is in another column, pick it with `from`, and this one "
            "with `date_from`",
        )
        rows.refuse(dated != dated[0], "some times have a date and some do not. Write them all in one form")
        second = self._padded(second, lambda: texts[0], rows)
        scale = self._scale_of_cells(scales, rows)
        if dated[0]:
            if self._given.format:
                raise self._error("the times have dates. Remove `format`, `date_from` and `first_date`")
        elif self._given.date_from is not None:
            day += read_dates(texts[1], replace(rows, label=self._other_label))
        else:
            day = self._undated(second, DAYS, epoch, scale, rows, int(day[0]))
        rows.refuse(past_end_of_day(day, second, scale), f"the time {NO_SUCH_SECOND}")
        return self._elapsed(epoch, day, second, scale)

    def _padded(self, numbers: Floats, cells: Callable[[], list[str]] | None, rows: Rows) -> Floats:
        """With the leading zeros that their fractions have lost, if they have."""
        if not may_be_unpadded(numbers):
            return numbers
        cause = "the fractions of a second have lost their leading zeros"
        written = cells() if cells else []
        if written and (found := padding(numbers, written)):
            change, width = found
            row = int(np.flatnonzero(change)[0])
            example = f"{quote(written[row].strip())} on {rows.word} {rows.lines[row]}"
            done = f"They are padded to {width} digits again, in {np.count_nonzero(change):,} rows"
            self._report(f"{cause}, as in {example}. {done}", code="clock_mended")
            return np.round(numbers + change, 9)
        if shows_lost_zeros(numbers):
            rows.refuse(
                np.append(False, np.diff(numbers) < 0),
                f"the time falls back here and in most seconds, as if {cause}, so that 21.030 reads 21.30. Use the "
                "text as the logger wrote it, which can be mended, or print the fractions with all their digits",
            )
        return numbers

    def _unwrapped(self, numbers: Floats, factor: float, rows: Rows) -> Floats:
        """Counted on past each wrap, if they come from a counter that wraps."""
        if (counter := wrapped_counter(numbers)) is None:
            return numbers
        self.turn, count = counter.period * factor, counter.turns.max()
        first = f"{rows.word} {rows.lines[np.argmax(counter.turns > 0)]}"
        self._report(
            f"the time is a counter of {counter.bits} bits, which wraps after 2^{counter.bits} counts, or "
            f"{self.turn:.12g} s. It does so {'once,' if count == 1 else f'{count} times, first'} on {first}, "
            "and is counted on from there",
            code="clock_mended",
        )
        return numbers + counter.period * counter.turns

    def _need_epoch(self) -> Epoch:
        if self._epoch is None:
            raise self._error(
                "these are calendar times, which need a time zero. Add `epoch` to the top level of the mission, "
                "as in `epoch: 2024-02-01T13:45:00Z`"
            )
        return self._epoch

    def _elapsed(self, epoch: Epoch, day: Integers, second: Floats, scale: str) -> Floats:
        time = to_nanosecond(epoch.elapsed(day, second, scale) + self._given.offset)
        if (nearest := np.abs(time).min()) > _FAR:
            self._report(f"no time is within {int(nearest / DAY)} days of the epoch; check `epoch` and `columns.time`")
        named = _SCALE_IN_NAME.search(self._heading.name)
        if named and SCALE_WORDS[named[0].upper()] != scale:
            self._report(f"the times are read as {scale}, although the name suggests {named[0].upper()}")
        return time

    def _error(self, message: str) -> InputError:
        mapped = self._given.model_fields_set != {"source"}
        return InputError(f"{self._file}, {self._label}: {message}", _KEY if mapped else ())

    def _report(self, message: str, fix: str = "", code: str = "time_in_doubt") -> None:
        self.findings.append(Finding(code, f"{self._file}, {self._label}: {message}", fix))

    def _stated_scale(self) -> str | None:
        brackets = self._heading.unit or ""
        word = _SCALE_WORD.search(brackets)
        in_header = SCALE_WORDS[word[0].upper()] if word else None
        if in_header and self._given.scale not in (None, in_header):
            raise self._error(
                f"the header gives the scale {in_header}, but the mission's `scale` or `format` gives "
                f"{self._given.scale}. Remove or correct the one that is wrong"
            )
        return self._given.scale or in_header

    def _refuse_without_scale(self, rows: Rows, row: int) -> NoReturn:
        raise rows.error(
            row,
            "the time scale is not stated. Give it under `columns`, as in `time: {from: NAME, scale: UTC}`, or in "
            "the header, as in 'time [UTC]'. The scales are UTC, TAI, GPS and TT",
        )

    def _report_unmarked_count(self, first: float) -> None:
        """A finding if times that are taken to count from the epoch would fall near it as Unix or GPS seconds."""
        for name, zero in _ZERO_DAYS.items():
            if self._epoch and abs(first) > 12 * _FAR > abs(first - (self._epoch.day - zero) * DAY):
                self._report(f"the times are read as seconds from the epoch, but look as if they need `format: {name}`")

    def _scale_of_cells(self, scales: tuple[str | None, ...], rows: Rows) -> str:
        found = dict.fromkeys(scales)
        if None in found:
            brackets = self._heading.unit or ""
            if not _ONLY_A_FORM.fullmatch(_SCALE_WORD.sub("", brackets)):
                raise self._error(
                    f"'{brackets}' in the header is not a known time scale. Write UTC, TAI, GPS or TT there. For "
                    "local time, state UTC and give the correction, as in `offset: 5 h`"
                )
            if self._scale is None:
                self._refuse_without_scale(rows, scales.index(None))
        scale = self._scale or str(scales[0])
        for stray in found:
            if stray not in (None, scale):
                raise rows.error(
                    scales.index(stray),
                    f"this time is marked as {stray}, but the column is in {scale}. Correct the one that is wrong",
                )
        return scale

    def _from_cycle(
        self, second: Floats, texts: list[list[str]], epoch: Epoch, scale: str, rows: Rows
    ) -> tuple[Integers, Floats]:
        """From seconds of the day or of the week. They may run on past its end."""
        cycle = DAYS if self._given.format == "time_of_day" else WEEKS
        outside = (second < 0) | (second >= 2 * cycle.seconds) | (second.min() >= cycle.seconds + 1)
        rows.refuse(outside, f"this is not a time of {cycle.name}, 0 to {cycle.seconds} s. Check `unit` and `format`")
        other = replace(rows, label=self._other_label)
        if self._given.date_from is not None:
            return read_dates(texts[0], other), second
        if self._given.week_from is None:
            return self._undated(second, cycle, epoch, scale, rows), second
        week = read_weeks(texts[0], other)
        rollovers = np.rint(((epoch.day - _GPS_DAY_ZERO) / 7 - week) / _ROLLOVER).astype(np.int64).clip(0)
        return _GPS_DAY_ZERO + 7 * (week + _ROLLOVER * rollovers * (week < _ROLLOVER)), second

    def _undated(self, second: Floats, cycle: Cycle, epoch: Epoch, scale: str, rows: Rows, carry: int = 0) -> Integers:
        """The day on which each row's day or week begins. `carry` is what the first row's UTC offset adds."""
        wraps, doubtful = count_wraps(second, cycle)
        column = "date_from" if cycle is DAYS else "week_from"
        rows.refuse(
            doubtful,
            f"the time jumps so far that its {cycle.name} cannot be told. Put the rows in order of time, or add a "
            f"column and pick it with `{column}`",
        )
        if (first_date := self._given.first_date) is not None:
            try:
                return cycle.start(read_date(first_date) + carry) + cycle.days * wraps
            except InputError as error:
                raise InputError(f"{quote(first_date)} {error}", (*_KEY, "first_date")) from None
        start = first_cycle(second[0], bool(wraps.any()), cycle, epoch, scale, self._given.offset)
        if start is None:
            raise rows.error(
                0,
                f"the epoch does not settle which {cycle.name} this time is in. Give its date under `columns.time`, "
                f"as in `first_date: {date_text(int(epoch.clock(np.zeros(1), scale)[0][0]))}`",
            )
        date = date_text(start + int(second[0] // DAY))
        self._report(f"going by the epoch, the first row is on {date} ({scale}); if it is not, give `first_date`")
        return start + cycle.days * wraps
