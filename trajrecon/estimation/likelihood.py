"""The likelihood of the scales of noise, its gradient, and its information.

With the filter's innovations v, of variance S:    log L = -sum(v^2 / S + log S) / 2.

One backward pass gives the whole gradient (Koopman and Shephard 1992). For a row with partials h and gain K, and
then for the step, of transition F, that led to it:

    u = v / S - K'r,    D = 1 / S + K'N K,    r <- r + h u,    N <- (I - K h')'N (I - K h') + h h' / S;
    r <- F'r,    N <- F'N F.

Scaling the variance R of a row changes log L at the rate R (u^2 - D) / 2, and scaling that of a column g of process
noise at the rate ((g'r)^2 - g'N g) / 2. The first part of each is what the data show, and the second what is expected.

The average information is y'V^-1 y / 2, where V is the covariance of all the data, and y is the part of the data that
the smoother puts down to each scale's noise. Filtering the y of all scales together takes one forward pass.
"""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats, Integers, bundle
from trajrecon.estimation.linear import require_shapes
from trajrecon.estimation.scaled_noise import MarkovStates, Piece, Scaled, scaled, without_priors
from trajrecon.estimation.square_root import BackwardRecursion, FilterState, Gains, run_filter
from trajrecon.kernels import adjoint


@bundle
class Filtered:
    """One piece, filtered at some scales."""

    piece: Piece
    scaled: Scaled
    recursion: BackwardRecursion
    gains: Gains
    innovations: Floats
    """In sigmas, and zero for a row that is not used."""
    markov_rows: Floats
    """(k, g, n): the covariance of each Gauss-Markov state with the whole state, at the epoch before."""


@bundle
class _Adjoint:
    """What the backward pass leaves of one piece."""

    of_rows: Floats  # (2, m): u and D
    of_columns: Floats  # (2, k, q): g'r and g'N g
    markov_r: Floats  # (k, g): their elements of r
    markov_trace: Floats  # (k, g): their elements of the diagonal of N F P


@bundle
class Derivatives:
    """Those of log L by relative changes of the scales."""

    gradient: Floats
    information: Floats
    expected: Floats
    """For the scale of a variance: the part of the data's chi-square that it is expected to cause."""


def decaying_sums(decay: Floats, values: Floats) -> Floats:
    """Down each column:  sum[k] = decay[k] sum[k - 1] + values[k]."""
    sums = np.array(values, order="C")
    require_shapes((decay, sums.shape))
    adjoint.decay_and_add(np.ascontiguousarray(decay), sums)
    return sums


class Likelihood:
    """The filter's pass at the scales x."""

    def __init__(self, prior: FilterState, pieces: Sequence[Piece], markov: MarkovStates, x: Floats) -> None:
        self.x, self._markov, self.final = x, markov, without_priors(prior, markov)
        self.filtered, self.logarithm = list[Filtered](), 0.0
        before = np.zeros((1, len(markov.state), pieces[0].rows.partials.shape[1]))
        for piece in pieces:
            own, (k, na, n) = scaled(piece, markov, x), piece.steps.transition.shape
            gains = Gains.for_size(k, len(piece.use), na, n)
            recursion, estimates, innovations = run_filter(self.final, own.steps, own.rows, piece.use, gains=gains)
            innovations, weight = np.nan_to_num(innovations), gains.variances[:, 1]
            self.logarithm += float(np.log(weight[weight > 0]).sum() - innovations @ innovations) / 2
            after = np.concatenate([estimates.covariance[:, markov.state], gains.cross[:, markov.state]], axis=2)
            self.filtered.append(Filtered(piece, own, recursion, gains, innovations, np.vstack([before, after[:-1]])))
            before = after[-1:]

    def _backwards(self) -> list[_Adjoint]:
        watched, n, adjoints = self._markov.state, self.filtered[0].gains.gain.shape[1], []
        r, spread = np.zeros(n), np.zeros((n, n))
        for own in reversed(self.filtered):
            steps, gains, weight = own.scaled.steps, own.gains, np.ascontiguousarray(own.gains.variances[:, 1])
            innovation = own.innovations / np.sqrt(np.where(weight > 0, weight, 1))
            k, _, q = steps.noise.shape
            of_rows, of_columns = np.zeros((2, len(weight))), np.zeros((2, k, q))
            markov_r, markov_rows = np.zeros((k, len(watched))), np.zeros((k, len(watched), n))
            adjoint.backward(
                *(np.ascontiguousarray(steps.transition), steps.noise),
                own.scaled.rows.first,
                *(gains.partials, gains.gain, weight, innovation),
                watched,
                *(r, spread),
                *(of_rows, of_columns, markov_r, markov_rows),
            )
            adjoints.append(_Adjoint(of_rows, of_columns, markov_r, np.vecdot(markov_rows, own.markov_rows)))
        return adjoints[::-1]

    def _by_rates(self, adjoints: Sequence[_Adjoint]) -> tuple[Floats, Floats]:
        """The gradient by each Gauss-Markov state's rate, and (epochs, g) the pushes on that state which make its y.

        Between epochs that are `a` correlation times apart it has the covariance C = sigma^2 exp(-a), and scaling its
        rate changes that by -a C. The sums over earlier and over later epochs are each a recursion.
        """
        markov, (sigma, h) = self._markov, self._markov.at(self.x)
        decay, r = np.exp(-h), np.vstack([own.markov_r for own in adjoints])

        def next_of(values: Floats) -> Floats:
            return np.vstack([values[1:], 0 * values[:1]])

        def last_of(values: Floats) -> Floats:
            return np.vstack([0 * values[:1], values[:-1]])

        pull = r - next_of(decay * r)  # that of each epoch's own rows
        earlier = decaying_sums(decay, h * decay * last_of(decaying_sums(decay, pull)))
        later = decaying_sums(next_of(decay)[::-1], next_of(h * decay * r)[::-1])[::-1]
        path = -(sigma**2) * (earlier + later)

        of_noise = np.vstack([own.of_columns[1][:, markov.column] for own in adjoints])
        noise_share = 2 * h * decay**2 / np.maximum(-np.expm1(-2 * h), 1e-300)
        expected = noise_share * of_noise - 2 * h * decay * np.vstack([own.markov_trace for own in adjoints])
        return np.sum(pull * path - expected, axis=0) / 2, path - decay * last_of(path)

    def derivatives(self) -> Derivatives:
        adjoints, markov, p = self._backwards(), self._markov, len(self.x) + 1  # the last place takes the index -1
        by_rates, rate_pushes = self._by_rates(adjoints)
        (shown, expected), information = np.zeros((2, p)), np.zeros((p, p))
        error = np.zeros((self.filtered[0].gains.gain.shape[1], p))
        for own, back in zip(self.filtered, adjoints, strict=True):
            steps, rows, gains = own.scaled.steps, own.scaled.rows, own.gains
            (u, spread), (pull, column_spread), variance = back.of_rows, back.of_columns, rows.band[:, 0]
            row_scales, column_scales = own.piece.of_rows.scales % p, own.piece.of_columns.scales % p
            for scales, shares, seen, usual in (
                (row_scales, own.scaled.row_shares, variance * u**2, variance * spread),
                (column_scales, own.scaled.column_shares, pull**2, column_spread),
            ):
                shown += np.bincount(scales.ravel(), (shares * seen[..., None]).ravel(), p)
                expected += np.bincount(scales.ravel(), (shares * usual[..., None]).ravel(), p)

            in_rows = _spread_over(row_scales, own.scaled.row_shares * (variance * u)[:, None], p)
            pushes = steps.noise @ _spread_over(column_scales, own.scaled.column_shares * pull[..., None], p)
            pushes[:, markov.state, markov.rate_scale] += rate_pushes[own.piece.span]
            adjoint.innovations_of(
                np.ascontiguousarray(steps.transition), pushes, rows.first, gains.partials, gains.gain, error, in_rows
            )
            information += (in_rows.T * gains.variances[:, 1]) @ in_rows / 2

        gradient = (shown - expected) / 2
        gradient[markov.rate_scale] += by_rates
        # The average information grows with the noise that the data show. Less that, it is near Fisher's, with which
        # a variance that is far off is put right in one step.
        excess = np.sqrt(np.where((shown > 0) & (expected > 0), shown / np.maximum(expected, 1e-300), 1))
        excess[-1] = 1
        excess[markov.rate_scale] = excess[markov.variance_scale]
        return Derivatives(gradient[:-1], (information / np.outer(excess, excess))[:-1, :-1], expected[:-1])


def _spread_over(scales: Integers, values: Floats, count: int) -> Floats:
    """(..., count): each of the values (..., 3) in the place of its scale."""
    spread = np.zeros((*scales.shape[:-1], count))
    np.put_along_axis(spread, scales, values, axis=-1)
    return spread
