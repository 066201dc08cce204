"""Sliding the traces of one log along those of another, to find where they agree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.drafting.flights.motion import at
from trajrecon.drafting.flights.traces import LIKENESSES, STEP, Likeness, Trace

_GUESSES = 3
_REACH = 3.0  # s: how far a guess may be from the best offset
_MOST_ROWS = 600
_LEAST_ACTION = 2.0  # s
_PARTS = 8
_ALIKE = 0.8
_HIGHEST_GROUND = 9000.0  # m
_GROUND = 15.0  # m: how far out the first heights of a log may be


@bundle
class Pair:
    """A trace of ours, and one of theirs. Our time = their time + offset."""

    ours: Trace
    theirs: Trace
    likeness: Likeness
    is_reversed: bool
    """Whether ours is the second of the two that the likeness names."""
    tolerance: float
    rests: tuple[Floats, Floats]
    """What each reads when nothing happens."""
    is_grounded: bool
    """Whether both begin at their lowest. Heights that do must agree there."""

    def _stirs(self, ours: Floats, theirs: Floats) -> tuple[Floats, Floats]:
        first, second = (
            np.linalg.norm(own - rest, axis=1) > 2 * self.tolerance
            for own, rest in zip((ours, theirs), self.rests, strict=True)
        )
        return first, second

    @property
    def action(self) -> float:
        """For how long, in s, the quieter of the two shows that something happens."""
        return min(self.actions)

    @property
    def actions(self) -> list[float]:
        return [STEP * own.sum() for own in self._stirs(self.ours.values, self.theirs.values)]

    def guesses(self) -> list[float]:
        """The offsets at which one tells most about the other:  -n log(1 - r^2), over the n rows in common."""
        x, y = (np.nan_to_num(own.values - np.nanmean(own.values, axis=0)) for own in (self.ours, self.theirs))
        has_x, has_y = (1.0 * np.isfinite(own.values[:, :1]) for own in (self.ours, self.theirs))
        size = len(x) + len(y) - 1
        padded = 1 << size.bit_length()

        def sums(ours: Floats, theirs: Floats) -> Floats:
            """Of their product, at every offset."""
            spectrum = np.fft.rfft(ours, padded, axis=0) * np.fft.rfft(theirs[::-1], padded, axis=0)
            return np.fft.irfft(spectrum, padded, axis=0)[:size]

        n, sum_x, sum_y = np.maximum(sums(has_x, has_y), 1), sums(x, has_y), sums(has_x, y)
        floor = n * (self.tolerance / 2) ** 2
        xx, yy = sums(x**2, has_y) - sum_x**2 / n + floor, sums(has_x, y**2) - sum_y**2 / n + floor
        r = (sums(x, y) - sum_x * sum_y / n).sum(axis=1) / np.sqrt(xx.sum(axis=1) * yy.sum(axis=1))
        told = np.pad(-n[:, 0] * np.log1p(-(np.clip(r, 0, 0.99999) ** 2)), 1)
        peaks = np.flatnonzero((told[1:-1] > told[:-2]) & (told[1:-1] >= told[2:]))
        best = peaks[np.argsort(-told[peaks + 1])[:_GUESSES]]
        return list(self.ours.start - self.theirs.start + STEP * (best - len(y) + 1))

    def rows(self, offset: float) -> Floats:
        """Our times at which both have a value, and either shows that something happens."""
        time, ours = self.ours.time, self.ours.values
        theirs = self._theirs_at(time - offset)
        time = time[np.isfinite(ours + theirs).all(axis=1) & np.logical_or(*self._stirs(ours, theirs))]
        return np.asarray(time)

    def _theirs_at(self, times: Floats) -> Floats:
        time = self.theirs.time
        return np.where(
            ((times >= time[0]) & (times <= time[-1]))[:, None], at(times, time, self.theirs.values), np.nan
        )

    def misses(self, times: Floats, offset: float) -> Floats:
        """In tolerances, after a robust fit of the constant and the factor that the likeness allows."""
        x, y = at(times, self.ours.time, self.ours.values), at(times - offset, self.theirs.time, self.theirs.values)
        x, y = (y, x) if self.is_reversed else (x, y)
        miss = y - x
        if self.likeness.bias and (has := np.isfinite(miss[:, 0])).any():
            miss[has, 0] = self._left(x[has, 0], y[has, 0])
        return np.asarray(np.nan_to_num(np.linalg.norm(miss, axis=1) / self.tolerance, nan=1.0))

    def _left(self, x: Floats, y: Floats) -> Floats:
        """y - (scale x + bias), with both counted from where x rests."""
        rest_x, rest_y = (float(own[0]) for own in self.rests[:: -1 if self.is_reversed else 1])
        x, y, weight, most = x - rest_x, y - rest_x, np.ones(len(x)), self.likeness.bias
        biases = (
            np.clip(rest_y - rest_x + _GROUND * np.array([-1, 1]), -most, most) if self.is_grounded else (-most, most)
        )
        for _ in range(6):
            mean_x, mean_y = weight @ x / weight.sum(), weight @ y / weight.sum()
            lever = weight * (x - mean_x)
            scale = np.clip(lever @ y / (lever @ x + 1e-9), *self.likeness.scales)
            bias = np.clip(mean_y - scale * mean_x, *biases)
            scale = np.clip(weight * x @ (y - bias) / (weight * x @ x + 1e-9), *self.likeness.scales)
            left = y - scale * x - bias
            weight = 1 / (1 + (2 * left / self.tolerance) ** 2)
        return np.asarray(left)

    def refined(self, guess: float) -> tuple[float, float]:
        """The offset near a guess with the least sum of log(1 + (2 miss)^2), and its sigma by the jackknife."""
        times = self.rows(guess)
        times = times[:: 1 + len(times) // _MOST_ROWS]
        if len(times) < _PARTS:
            return guess, np.inf
        sigma = 0.0
        for step, reach in ((2 * STEP, _REACH), (STEP / 4, 2 * STEP), (STEP / 20, STEP / 4)):
            offsets = guess + np.arange(-reach, reach + step / 2, step)
            costs = np.array([np.log1p((2 * self.misses(times, own)) ** 2) for own in offsets])
            parts = np.column_stack([own.sum(axis=1) for own in np.array_split(costs, _PARTS, axis=1)])
            guess = float(offsets[parts.sum(axis=1).argmin()])
            without = offsets[(parts.sum(axis=1, keepdims=True) - parts).argmin(axis=0)]
            spread = float(np.sqrt(_PARTS - 1) * without.std())
            sigma = max(sigma, spread if np.ptp(without) > 1.5 * step else 0)
        return guess, float(np.hypot(sigma, self.likeness.timing))

    def agreement(self, offset: float) -> float:
        """The share of the action in which they agree. Action that only one of them logged counts for a little."""
        if self.is_grounded and 0 < self.likeness.bias < abs(self.rests[0][0] - self.rests[1][0]):
            return 0.0
        times = self.rows(offset)
        agreed = STEP * np.sum(self.misses(times, offset) < 1) if len(times) else 0
        return float(agreed / max(STEP * len(times), self.action / 2, STEP))


@dataclass(frozen=True)
class Match:
    offset: float
    sigma: float
    agreement: float
    """From 0 to 1."""
    by: Likeness
    """What gave the offset."""


def _pair(ours: Trace, theirs: Trace, likeness: Likeness, is_reversed: bool) -> Pair | None:
    values = [own.values[np.isfinite(own.values).all(axis=1)] for own in (ours, theirs)]
    if min(map(len, values)) < _LEAST_ACTION / STEP:
        return None
    rests = [np.median(own[: round(0.3 / STEP)], axis=0) for own in values]
    if not (ours.has_datum and theirs.has_datum):
        likeness = replace(likeness, bias=max(likeness.bias, _HIGHEST_GROUND))
    if likeness.rests_at_zero:
        rests = [0 * own for own in rests]
    ranges = []
    for own, rest in zip(values, rests, strict=True):
        away = np.linalg.norm(own - rest, axis=1)
        away = away[away > 2 * likeness.floor]
        ranges.append(np.quantile(away, 0.95) if len(away) else 0)
    is_grounded = all(
        rest[0] - np.quantile(own[:, 0], 0.01) < _GROUND + 0.05 * size
        for own, rest, size in zip(values, rests, ranges, strict=True)
    )
    tolerance = likeness.floor + likeness.share * min(ranges)
    pair = Pair(ours, theirs, likeness, is_reversed, tolerance, (rests[0], rests[1]), is_grounded)
    # If only one of two like instruments stirs, that tells against them. Between others it tells nothing.
    return pair if (max if likeness.is_direct else min)(pair.actions) >= _LEAST_ACTION else None


def pairs_of(ours: Mapping[str, Trace], theirs: Mapping[str, Trace]) -> list[Pair]:
    """Those in which something happens. Instruments of different kinds are compared only if there are no others."""
    found = [
        _pair(ours[our_name], theirs[their_name], likeness, our_name != names[0])
        for names, likeness in LIKENESSES.items()
        for our_name, their_name in dict.fromkeys([names, names[::-1]])
        if our_name in ours and their_name in theirs
    ]
    pairs = [pair for pair in found if pair]
    return [pair for pair in pairs if pair.likeness.is_direct] or pairs


def agreement(pairs: list[Pair], offset: float) -> float:
    """The mean of theirs. Of like instruments some may differ, as by their lever arms, but not all."""
    shares = [pair.agreement(offset) for pair in pairs]
    return float(np.mean(shares)) * (max(shares) > _ALIKE or not pairs[0].likeness.is_direct)


def best_match(pairs: list[Pair], guesses: list[float]) -> Match:
    """Each pair's guesses are tried beside these, and the pair that times the best of them most sharply refines it."""
    tried: list[Match] = []
    for guess in [*guesses, *(own for pair in pairs for own in pair.guesses())]:
        if all(abs(guess - own.offset) > _REACH / 2 for own in tried):
            fits = [(*pair.refined(guess), pair.likeness) for pair in pairs]
            offset, sigma, by = min(fits, key=lambda fit: fit[1])
            tried.append(Match(offset, sigma, agreement(pairs, offset), by))
    return max(tried, key=lambda match: match.agreement)
