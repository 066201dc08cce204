"""Choosing the next nominal where the estimate itself will not do.

A pass is a Gauss-Newton step, from a nominal x to an estimate x + f(x). That is the next nominal, unless:

- The cost at x is notably above that at the nominal before. The step between them is halved (a line search).
- Near the minimum, corrections are not dying away, as when each undoes the one before. The next nominal is then that
  mean of the latest estimates whose corrections, so weighted, cancel best (Anderson mixing). What those estimates
  agree on is not held back.

Neither moves a point where f = 0, and convergence is judged on the whole of f, however little of it is taken.
"""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.flight.layout import Layout
from trajrecon.solver.nominal import Nominal

REMEMBERED = 2  # earlier passes
MOST_HALVINGS = 3  # of one step; a rise that outlasts them is not the step's doing
_NOTABLE = 5.0  # sigmas of the cost
_SLOW = 0.3  # a correction over this share of the one before is not dying away
_FURTHEST = 4.0  # times the correction
_INDEPENDENT = 1e-3  # the least singular value that counts, over the largest


@bundle
class Iterate:
    """What is remembered of a pass."""

    iteration: int
    nominal: Nominal
    correction: Floats
    """f: of the dynamic states, epoch by epoch, then of the static ones."""
    misfit: Floats
    """What each point adds to the cost at the nominal. NaN for one that was not used."""
    departure: float
    """What the priors and the process noise add. It is the estimate's, as a nominal need not obey the dynamics."""


def has_risen(latest: Iterate, before: Iterate) -> bool:
    """Whether the cost rose by more than it would vary from one set of data to another. Only points in both count.

    A chi-square of N terms has a sigma of sqrt(2 N), times cost / N where the noise is more than stated.
    """
    common = np.isfinite(latest.misfit + before.misfit)
    if not (count := int(common.sum())):
        return False
    # Points that editing has taken back add to the departure too, which then tells nothing of the step.
    is_alike = np.array_equal(common, np.isfinite(latest.misfit))
    cost, earlier = (is_alike * each.departure + each.misfit[common].sum() for each in (latest, before))
    return bool(cost > earlier + _NOTABLE * (2 * count) ** 0.5 * max(earlier / count, 1))


def moved(layout: Layout, nominal: Nominal, step: Floats) -> tuple[Floats, Floats]:
    """The states and the static parameters at x + step."""
    dynamic, static = np.split(step, [len(step) - len(nominal.static)])
    return layout.corrected(nominal.states, dynamic.reshape(len(nominal.states), -1)), nominal.static + static


def _apart(layout: Layout, states: Floats, static: Floats, nominal: Nominal) -> Floats:
    """The step that leads from the nominal to these."""
    return np.append(layout.difference(states, nominal.states), static - nominal.static)


def halved_step(layout: Layout, before: Nominal, latest: Nominal) -> Floats:
    """From the nominal before, half way to the latest."""
    return _apart(layout, latest.states, latest.static, before) / 2


def mixed_step(layout: Layout, latest: Iterate, earlier: Sequence[Iterate], weight: Floats) -> Floats | None:
    """From the latest nominal, or None if its own correction will do. `weight` is one over each state's sigma."""
    # A pass that used other points was on its way to another minimum.
    alike = [each for each in earlier if np.array_equal(each.nominal.rejected, latest.nominal.rejected)]
    if not alike:
        return None
    leads = [_apart(layout, *moved(layout, each.nominal, each.correction), latest.nominal) for each in alike]
    corrections = [each.correction * weight for each in alike]
    shares = mix(latest.correction * weight, corrections, [lead * weight for lead in leads])
    return None if shares is None else latest.correction + shares @ (np.array(leads) - latest.correction)


def mix(correction: Floats, earlier: Sequence[Floats], leads: Sequence[Floats]) -> Floats | None:
    """The share g_i of each earlier estimate that minimises | f + sum g_i (f_i - f) |; None if there is no call to mix.

    f is the `correction` and f_i are the `earlier` ones. `leads` go from the latest nominal to their estimates.
    """
    size = np.linalg.norm(correction)
    if size <= _SLOW * np.linalg.norm(earlier[-1]):
        return None
    for oldest in range(len(earlier)):
        changes = np.column_stack(earlier[oldest:]) - correction[:, None]
        scale = np.maximum(np.linalg.norm(changes, axis=0), 1e-300)
        shares = np.linalg.lstsq(changes / scale, -correction, rcond=_INDEPENDENT)[0] / scale
        step = correction + (np.column_stack(leads[oldest:]) - correction[:, None]) @ shares
        # A step against f goes uphill, towards a saddle of the cost, where f is zero too.
        if step @ correction > 0 and np.linalg.norm(step) <= _FURTHEST * size:
            return np.append(np.zeros(oldest), shares)
    return None
