"""Putting the logs of one flight on the first one's clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError
from trajrecon.drafting.flights.matching import Match, best_match, pairs_of
from trajrecon.drafting.flights.motion import places_of
from trajrecon.drafting.flights.traces import Trace, traces_of
from trajrecon.drafting.logs.stream import AIDS, Account, Log, Stream

_AGREED = 0.6
"""Of the action. Logs of one real flight agree for 0.7 of it or more, and those of two flights for under 0.5."""
_CLOSE = 0.97
_DAY = 86400.0  # s: a time of day and a time of week differ by whole days
_LEAP = 18.0  # s: GPS time less UTC, since 2017
_TOGETHER = 3.0  # s: the files of one logger begin and end within this
_STATED_SIGMA = 0.3  # s, of an offset that the user gives
_DELAY = 1.0  # s: the most by which one logger's instruments of different kinds lag each other


@dataclass(frozen=True)
class _Placed:
    """A log, and what is added to its times."""

    log: Log
    traces: dict[str, Trace]
    offset: float = 0.0
    sigma: float = 0.0

    @property
    def span(self) -> Floats:
        streams = self.log.streams
        ends = min(own.time[0] for own in streams), max(own.time[-1] for own in streams)
        return np.add(ends, self.offset)

    @property
    def has_only_fixes(self) -> bool:
        return {stream.kind for stream in self.log.streams} - {*AIDS} == {"gnss"}

    def is_with(self, other: "_Placed") -> bool:
        """Whether they begin and end together, as the files of one logger do. A receiver's fixes may come later."""
        early, late = self.span - other.span
        is_later = (self.has_only_fixes and early > 0) or (other.has_only_fixes and early < 0)
        return bool(abs(late) < _TOGETHER and (abs(early) < _TOGETHER or is_later))

    def is_exported_with(self, other: "_Placed") -> bool:
        """A logger writes each kind of instrument in one file."""
        kinds = {stream.kind for stream in self.log.streams}
        return self.is_with(other) and kinds.isdisjoint(stream.kind for stream in other.log.streams)

    def is_within(self, other: "_Placed") -> bool:
        early, late = self.span - other.span
        return bool(early > -_TOGETHER and late < _TOGETHER)


def _on_clock_of(new: _Placed, other: _Placed) -> _Placed:
    """`new` if it shares the clock of the `other`, but for the day from which it counts and its time scale."""
    days = round(float(other.span.mean() - new.span.mean() - other.offset) / _DAY)
    leap = {("UTC", "GPS"): _LEAP, ("GPS", "UTC"): -_LEAP}.get((new.log.scale or "", other.log.scale or ""), 0.0)
    return replace(new, offset=other.offset + _DAY * days + leap, sigma=other.sigma)


def _match(new: _Placed, placed: Sequence[_Placed]) -> Match | None:
    """None if it has nothing to compare with them."""
    ours = {
        name: replace(trace, start=trace.start + own.offset)
        for own in reversed(placed)
        for name, trace in own.traces.items()
    }
    pairs = pairs_of(ours, new.traces)
    return best_match(pairs, [_on_clock_of(new, own).offset for own in placed]) if pairs else None


def _is_sure(new: _Placed, placed: Sequence[_Placed], match: Match) -> bool:
    """A weak match must be close, or else neither log may end in the air while the other goes on."""
    if not match.by.is_weak or not _AGREED <= match.agreement < _CLOSE:
        return match.agreement >= _AGREED
    logs = [*placed, replace(new, offset=match.offset)]
    ends = [max(own.span[1] for own in placed), logs[-1].span[1]]
    heights = [(own.offset, own.traces[name]) for own in logs for name in ("pressure", "height") if name in own.traces]
    offset, trace = heights[0]
    above = trace.values[:, 0] - np.nanmin(trace.values)
    last = above[np.isfinite(above) & (trace.time + offset <= min(ends))][-1:]
    return bool(np.ptp(ends) < _TOGETHER + 3 * match.sigma or (last < 0.05 * np.nanmax(above)).all())


def _shared(new: _Placed, placed: Sequence[_Placed], match: Match | None) -> tuple[_Placed, _Placed] | None:
    """`new` on a clock that it shares, and the log that has it. It shares one unless the data clearly say not."""
    options = [(_on_clock_of(new, other), other) for other in placed]
    for own, other in sorted(options, key=lambda pair: np.abs(pair[0].span - pair[1].span).sum()):
        if match is None:
            is_fitting = any(one.has_only_fixes and one.is_within(two) for one, two in ((own, other), (other, own)))
            if own.is_with(other) or is_fitting:
                return own, other
        elif own.is_exported_with(other):
            is_near = abs(match.offset - own.offset) < 3 * match.sigma + _DELAY * (not match.by.is_direct)
            if is_near if match.agreement >= _AGREED else not match.by.is_direct:
                return own, other
        elif (
            _is_sure(new, placed, match) and not match.by.is_direct and abs(match.offset - own.offset) < 2 * match.sigma
        ):
            return replace(own, sigma=max(own.sigma, match.sigma)), other
    return None


def _refusal(new: _Placed, placed: Sequence[_Placed], match: Match | None) -> InputError:
    names = f"{' with '.join(str(own.log.path) for own in placed)} and {new.log.path}"
    if match is None or match.agreement >= _AGREED:
        return InputError(
            f"{names} do not seem to be logs of one flight: they cover different stretches of time, and have too "
            f"little motion in common to align their clocks. If they are, add --offset {new.log.path.name}=SECONDS, "
            f"with what puts its times on the clock of {placed[0].log.path.name}"
        )
    return InputError(
        f"{names} are not logs of one flight: however their clocks are set, their {match.by.words} do not agree. "
        "Give only the logs of one flight"
    )


def _place(new: _Placed, placed: Sequence[_Placed], match: Match | None, account: Account) -> _Placed:
    name, first = new.log.path.name, placed[0].log.path.name
    if shared := _shared(new, placed, match):
        own, other = shared
        days = round((own.offset - other.offset) / _DAY)
        words = f"{name} shares the clock of {other.log.path.name}"
        words += f", but counts from {abs(days)} d {'later' if days > 0 else 'earlier'}" * bool(days)
        words += f", in {own.log.scale}" * bool(round(own.offset - other.offset - _DAY * days))
        if match and match.agreement >= _AGREED:
            account.found.append(f"{words}: their {match.by.words} agree")
        else:
            account.assumed.append(f"{words}, as their times cover the same stretch")
        return own
    if match is None or not _is_sure(new, placed, match):
        raise _refusal(new, placed, match)
    offset = round(match.offset, 3)
    usual = _DAY * round(offset / _DAY) + np.copysign(_LEAP, offset - _DAY * round(offset / _DAY))
    is_leap = not match.by.is_direct and abs(offset - usual) < 2 * match.sigma
    offset = float(usual) if is_leap else offset
    size = f"{abs(offset):.{2 if match.sigma < 0.1 else 1}f} s {'less' if offset > 0 else 'more'}"
    account.found.append(
        f"the clock of {name} reads {size} than that of {first}, to {match.sigma:.1g} s by their {match.by.words}"
        + ", as between GPS time and UTC" * bool(is_leap)
    )
    return replace(new, offset=offset, sigma=match.sigma)


def _stated(logs: Sequence[Log], offsets: Sequence[str]) -> dict[int, float]:
    """By the number of its log, each --offset."""
    stated = {}
    for text in offsets:
        name, _, number = text.rpartition("=")
        named = [i for i, log in enumerate(logs) if i and name.strip() in (log.path.name, str(log.path))]
        try:
            (index,), offset = named, float(number.strip().removesuffix("s"))
        except ValueError:
            index, offset = 0, np.nan
        if index in stated or not np.isfinite(offset):
            raise InputError(
                f'--offset "{text}" does not give one of the later logs, once, and the seconds to add to its times. '
                f"Write it as in --offset {logs[-1].path.name if logs[1:] else 'gnss.csv'}=-1.5"
            )
        stated[index] = offset
    return stated


def on_one_clock(logs: Sequence[Log], account: Account, offsets: Sequence[str] = ()) -> list[Stream]:
    """Every stream, in the order given.

    Next to be placed is a further file of a logger that has its place, or else the log that is timed most sharply.
    """
    stated = _stated(logs, offsets)
    if len(logs) == 1:
        return list(logs[0].streams)
    fixes = [places_of(stream)[:, :2] for log in logs for stream in log.streams if stream.kind == "gnss"]
    origin = np.nanmedian(fixes[0], axis=0) if fixes else np.zeros(2)
    waiting = {index: _Placed(log, traces_of(log.streams, origin)) for index, log in enumerate(logs)}
    placed = {0: waiting.pop(0)}
    for index, offset in stated.items():
        placed[index] = replace(waiting.pop(index), offset=offset, sigma=_STATED_SIGMA)
        account.assumed.append(f"{logs[index].path.name} is of this flight, with the clock that --offset gives it")
    while waiting:
        others = list(placed.values())
        exported = [i for i, new in waiting.items() if any(_on_clock_of(new, o).is_exported_with(o) for o in others)]
        matches = {index: _match(waiting[index], others) for index in exported or waiting}
        index = min(matches, key=lambda own: match.sigma if (match := matches[own]) else np.inf)
        placed[index] = _place(waiting.pop(index), others, matches[index], account)
    ordered = [placed[index] for index in sorted(placed)]
    return [stream.shifted(own.offset, own.sigma) for own in ordered for stream in own.log.streams]
