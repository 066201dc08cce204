"""A linear problem whose noise depends on p unknown scales, each of which is 1 as the problem was linearised.

A scale multiplies a variance, or the rate of decay of a Gauss-Markov state. The index -1 stands for no scale.
"""

from copy import deepcopy
from dataclasses import replace
from typing import Self

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers, bundle
from trajrecon.estimation.linear import Rows, Steps
from trajrecon.estimation.square_root import FilterState


@bundle
class Makeup:
    """What the variances of some noises are made of. Relative to the variance as linearised, each is

    rest + base_share x[base] x[burst] + extra_share x[extra],    where the three shares add up to 1.
    """

    scales: Integers  # (..., 3): base, burst, extra
    shares: Floats  # (..., 2): base, extra

    @classmethod
    def fixed(cls, *shape: int) -> Self:
        return cls(np.full((*shape, 3), -1), np.zeros((*shape, 2)))

    def take(self, which: slice | Integers) -> "Makeup":
        return Makeup(self.scales[which], self.shares[which])

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """The relative variances, and (..., 3) the share of each that each of its three scales now multiplies."""
        base, burst, extra = np.moveaxis(np.append(x, 1.0)[self.scales], -1, 0)
        of_base, of_extra = self.shares[..., 0] * base * burst, self.shares[..., 1] * extra
        variance = np.maximum(1 - self.shares.sum(axis=-1), 0) + of_base + of_extra
        return variance, np.stack([of_base, of_base, of_extra], axis=-1) / variance[..., None]


@bundle
class MarkovStates:
    """The g Gauss-Markov states that only measurements depend on:  p[k] = exp(-h[k]) p[k - 1] + noise."""

    state: Integers  # (g,) its place in the state
    column: Integers  # (g,) of its process noise
    sigma: Floats  # (g,)
    variance_scale: Integers  # (g,)
    rate_scale: Integers  # (g,)
    h: Floats  # (epochs, g): each step over the correlation time
    nominal: Floats  # (epochs, g): the nominal at the epoch before, from the process's mean

    def at(self, x: Floats) -> tuple[Floats, Floats]:
        """The sigmas, and h."""
        padded = np.append(x, 1.0)
        return self.sigma * np.sqrt(padded[self.variance_scale]), self.h * padded[self.rate_scale]


@bundle
class Piece:
    """A run of epochs. Its rows are taken as independent."""

    span: slice
    steps: Steps
    rows: Rows
    use: Flags
    of_columns: Makeup  # (k, q)
    of_rows: Makeup  # (m,)


@bundle
class Scaled:
    """A piece at some scales, with the shares (..., 3) that each scale then has in each variance."""

    steps: Steps
    rows: Rows
    column_shares: Floats
    row_shares: Floats


def scaled(piece: Piece, markov: MarkovStates, x: Floats) -> Scaled:
    (of_columns, column_shares), (of_rows, row_shares) = piece.of_columns.at(x), piece.of_rows.at(x)
    transition, offset = piece.steps.transition, piece.steps.offset
    noise = piece.steps.noise * np.sqrt(of_columns)[:, None]
    if len(own := markov.state):
        sigma, h = markov.at(x)
        decay, transition, offset = np.exp(-h[piece.span]), transition.copy(), offset.copy()
        offset[:, own] += (decay - transition[:, own, own]) * markov.nominal[piece.span]
        transition[:, own, own] = decay
        noise[:, own, markov.column] = sigma * np.sqrt(-np.expm1(-2 * h[piece.span]))
        if piece.span.start == 0:
            noise[0, own, markov.column] = sigma  # the prior, which `without_priors` took out
    rows = replace(piece.rows, band=piece.rows.band[:, :1] * of_rows[:, None])
    return Scaled(Steps(transition, noise, offset), rows, column_shares, row_shares)


def without_priors(prior: FilterState, markov: MarkovStates) -> FilterState:
    """A Gauss-Markov state's prior scales with its noise, so it is taken as the noise of the first step."""
    start = deepcopy(prior)
    start.root[:, markov.state] = 0
    return start
