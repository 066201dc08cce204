"""Carlson's square-root filter with partitioned extrapolation (TRAM 6.2).

With the dynamic states a ahead of the static states c, the upper-triangular root of the covariance is

    | Sa  B Sc |
    | 0     Sc |

It is kept in those factors. Then a = B c + b + Sa z, where z, the whitened error, is standard normal and
independent of c. A time step touches Sa, B and b alone, and only they are stored for each epoch.

The filter also records how z at one epoch follows from z at the next: z[k-1] = G c + g + M z[k] + N u, where
u is standard normal and no later measurement depends on it. M and N come from the same orthogonal and
Carlson transformations that are applied to Sa. The smoother runs that relation backwards, so it inverts
nothing, and a singular covariance needs no special care.

Roots are stored transposed: root[j] is column j.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from trajrecon.core.arrays import Flags, Floats, Integers
from trajrecon.estimation.linear import Arrays, Rows, Steps, for_kernel, require_shapes
from trajrecon.kernels import forward


@dataclass
class FilterState:
    """What the filter knows at one moment."""

    root: Floats  # (na, na) Sa
    sensitivity: Floats  # (na, nc + 1) [B, b]
    static_root: Floats  # (nc, nc) Sc
    static_mean: Floats  # (nc,)

    @classmethod
    def from_prior(cls, mean: Floats, static_sigma: Floats, dynamic_sources: Floats) -> Self:
        """The state whose dynamic errors are `dynamic_sources` (na, any) times standard normal numbers."""
        na, sources = dynamic_sources.shape
        nc = len(static_sigma)
        filter_state = cls(np.zeros((na, na)), np.zeros((na, nc + 1)), np.diag(static_sigma), mean[na:].copy())
        arrival = Steps(np.zeros((1, na, na + nc)), dynamic_sources.reshape(1, na, sources), mean[None, :na])
        nothing = Rows(np.zeros(1, np.int64), np.zeros((0, na + nc)), np.zeros(0), np.zeros((0, 1)))
        run_filter(filter_state, arrival, nothing, np.zeros(0, bool))
        return filter_state

    @classmethod
    def from_root(cls, mean: Floats, root: Floats, na: int) -> Self:
        """The state whose errors are `root` (n, n) times standard normal numbers. It may be singular."""
        dynamic, static, sigma = root[:na], root[na:], np.linalg.norm(root[na:], axis=1)
        if not (dynamic[:, na:].any() or (static - sigma[:, None] * np.eye(len(root))[na:]).any()):
            return cls.from_prior(mean, sigma, dynamic[:, :na])
        # The static states' units differ by many orders, so the regression on them is made in their sigmas.
        scale = np.where(sigma > 0, sigma, 1)
        follows = dynamic @ np.linalg.pinv(static / scale[:, None], rtol=1e-6) / scale
        filter_state = cls.from_prior(mean, sigma, dynamic - follows @ static)
        filter_state.sensitivity[:] = np.column_stack([follows, mean[:na] - follows @ mean[na:]])
        if len(static):
            filter_state.static_root = cls.from_prior(mean[na:], np.zeros(0), static).root
        return filter_state

    def whole_root(self) -> Floats:
        below = np.zeros((len(self.static_root), len(self.root)))
        return np.block([[self.root.T, self.sensitivity[:, :-1] @ self.static_root.T], [below, self.static_root.T]])

    def covariance(self) -> Floats:
        """Of the whole state."""
        root = self.whole_root()
        return root @ root.T

    def reload(self, states: slice, sigma: Floats) -> None:
        """Forget what is believed of these dynamic states' errors, and believe them independent with these sigmas."""
        na = len(self.root)
        sources = np.hstack([self.root.T, np.eye(na)[:, states] * sigma])
        sources[states, :na] = 0
        self.root = self.from_prior(np.zeros(na), np.zeros(0), sources).root
        self.sensitivity[states, -1] += self.sensitivity[states, :-1] @ self.static_mean
        self.sensitivity[states, :-1] = 0

    def shift(self, dynamic: Floats) -> None:
        """Follow a reset of the nominal by `dynamic`, so that the whole estimate stays (TRAM equation 21)."""
        self.sensitivity[:, -1] -= dynamic


@dataclass
class Gate:
    """The test that turns away a row whose innovation exceeds its channel's width, in sigmas. The widths adapt."""

    least: float
    widths: Floats  # one for each channel, updated in place
    widest: Floats  # one for each channel
    channel: Integers  # (m,) the channel of each row


@dataclass
class BackwardRecursion(Arrays):
    """What the smoother needs from the filter at k epochs."""

    roots: Floats  # (k, na, 2 na) columns of [M; Sa]
    sensitivities: Floats  # (k, 2 na, nc + 1) [G, g; B, b]
    spare: Floats  # (k, q, na) columns of N


@dataclass
class Estimates(Arrays):
    """The filtered or smoothed deviation from the nominal at k epochs, with its covariance."""

    mean: Floats  # (k, n)
    covariance: Floats  # (k, na, na) of the dynamic states


@dataclass
class Gains:
    """The best gain for each scalar update, after decorrelation. Zero for a row that was not used."""

    gain: Floats  # (m, n)
    partials: Floats  # (m, n)
    variances: Floats  # (m, 2) that of the row's noise, and the inverse of its innovation's
    cross: Floats  # (k, na, nc) the covariance of the dynamic with the static states

    @classmethod
    def for_size(cls, k: int, m: int, na: int, n: int) -> Self:
        return cls(np.zeros((m, n)), np.zeros((m, n)), np.zeros((m, 2)), np.zeros((k, na, n - na)))


def run_filter(
    filter_state: FilterState,
    steps: Steps,
    rows: Rows,
    use: Flags,
    gate: Gate | None = None,
    gains: Gains | None = None,
    gain_change: Floats | None = None,
) -> tuple[BackwardRecursion, Estimates, Floats]:
    """Advance `filter_state` through the epochs. A row that the gate turns away is cleared in `use`.

    Also returns each row's innovation, in its own sigmas; NaN for one that was not used. With `gain_change`, the
    dynamic states' gain is (I + gain_change) times the best, and the covariance is the true one under that gain.
    """
    (k, na, n), q, m = steps.transition.shape, steps.noise.shape[2], len(use)
    gate = gate or Gate(0.0, np.zeros(0), np.zeros(0), np.zeros(m, np.int64))
    change = np.zeros((0, na)) if gain_change is None else gain_change
    require_shapes((change, (na * bool(len(change)), na)), (gate.channel, (m,)), (gate.widest, gate.widths.shape))
    require_shapes(
        (filter_state.root, (na, na)),
        (filter_state.sensitivity, (na, n - na + 1)),
        (filter_state.static_mean, (n - na,)),
    )
    gains = gains or Gains.for_size(0, 0, na, n)
    recursion = BackwardRecursion(
        np.empty((k, na, 2 * na)), np.empty((k, 2 * na, n - na + 1)), np.empty((k, q + len(change), na))
    )
    estimates = Estimates(np.empty((k, n)), np.empty((k, na, na)))
    innovations = np.full(m, np.nan)
    forward.run(
        *for_kernel(steps, rows, use),
        gate.channel,
        *(gate.widths, gate.widest),
        gate.least,
        *(change, filter_state.root, filter_state.sensitivity, filter_state.static_root, filter_state.static_mean),
        *(recursion.roots, recursion.sensitivities, recursion.spare, estimates.mean, estimates.covariance),
        *(innovations, gains.gain, gains.partials, gains.variances, gains.cross),
    )
    return recursion, estimates, innovations
