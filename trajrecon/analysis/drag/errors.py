"""The errors of air that is found from drag.

Pressure is an integral along the path, so its error, and the temperature's, depend on how each source holds together
in time. An error of Cd, for one, is the same in density and pressure, and cancels in the temperature.

Each covariance here is (k, p + 1, p + 1): of a view whose last two are DENSITY and RISE, and then of the pressure.
"""

from collections.abc import Iterator

import numpy as np

from trajrecon.analysis.drag.column import DENSITY, RISE, Column
from trajrecon.core.arrays import Floats, bundle
from trajrecon.dynamics.record import RowSource
from trajrecon.estimation.running_sum import RunningSum, smoothed_covariance
from trajrecon.estimation.square_root import BackwardRecursion, FilterState, run_filter
from trajrecon.mission.correlations import correlation_root
from trajrecon.problem.problem import Problem
from trajrecon.solver.block import StoredBlocks

_DENSITY, _RISE, _PRESSURE = DENSITY - 3, RISE - 3, -1
"""Their places in a covariance."""


@bundle
class LastPass:
    """What the filter and the smoother left."""

    problem: Problem
    blocks: StoredBlocks
    final: FilterState
    states: RowSource
    static: Floats


def square(root: Floats) -> Floats:
    return root @ root.mT


def _with_sum(total: RunningSum, views: Floats) -> Floats:
    return np.concatenate([views, total.of(views)[:, None]], axis=1)


def _carried(column: Column) -> Floats:
    """(k,): the change of pressure for a unit of it at the top."""
    return np.asarray(np.cumprod(column.pressure_sum(2).carried), float)


def of_constants(column: Column, views: Floats) -> Floats:
    """(k, p + 1, m): the effects of m errors, each of which has one size throughout and these effects on the view."""
    whole = _with_sum(column.pressure_sum(views.shape[1]), views)
    at_top = column.top.by_density @ whole[:, _DENSITY] + column.top.by_rise @ whole[:, _RISE]
    whole[:, _PRESSURE] += np.outer(_carried(column), at_top)
    return whole


def of_the_top(column: Column, width: int) -> Floats:
    covariance = np.zeros((len(column.density), width + 1, width + 1))
    covariance[:, _PRESSURE, _PRESSURE] = (column.top.sigma * _carried(column)) ** 2
    return covariance


def of_white_noise(column: Column, width: int) -> Floats:
    """The IMU's noise in the drag itself. It is taken as a Markov chain from row to row that lasts for its `memory`."""
    rows, sigma, total = column.rows, column.noise, column.pressure_sum(2)
    step = np.diff(rows.time, prepend=-np.inf)
    kept = (2 * rows.memory / (rows.memory + step) - 1).clip(0)  # the correlation with the row before
    unit = np.column_stack([sigma, sigma * rows.weight])  # DENSITY and RISE for one sigma
    before, now = np.vecdot(total.before, np.roll(unit, 1, axis=0)), np.vecdot(total.now, unit)

    # The variance of the pressure, and its covariance with the row's own noise in sigmas.
    variance, shared = np.zeros((2, len(sigma)))
    for row in range(1, len(sigma)):
        carried = total.carried[row]
        earlier = carried * shared[row - 1] + before[row]
        shared[row] = kept[row] * earlier + now[row]
        variance[row] = carried**2 * variance[row - 1] + before[row] * (2 * carried * shared[row - 1] + before[row])
        variance[row] += now[row] * (2 * kept[row] * earlier + now[row])

    # The pressure at the top was found from the same noise.
    weights, nothing = np.vecdot(unit, np.column_stack([column.top.by_density, column.top.by_rise])), 0 * unit[:, :1]
    forwards, backwards = (
        RunningSum(factors, nothing, 1 + nothing).of(own[:, None, None])[:, 0]
        for factors, own in ((kept, weights), (np.roll(kept[::-1], 1), weights[::-1]))
    )
    with_top, carried = forwards + backwards[::-1] - weights, _carried(column)
    variance += carried * (2 * total.of((unit * with_top[:, None])[..., None])[:, 0] + carried * (weights @ with_top))

    root = np.zeros((len(sigma), width + 1, 1))
    root[:, _DENSITY:_PRESSURE, 0], root[:, _PRESSURE, 0] = unit, shared + carried * with_top
    covariance = square(root)
    covariance[:, _PRESSURE, _PRESSURE] = variance
    return covariance


def of_the_states_noise(
    solved: LastPass, column: Column, partials: Floats, sensitivity: Floats, true: Floats
) -> Floats:
    """All that is in the state and is not constant: the sensors' noise, process noise, and the wandering of errors.

    `true` (k, p, p) is the view's share of that, by the budget. How it holds together in time is the smoother's
    whole covariance, less the part of the constants. Where the budget has more than the smoother believes, as of a
    neglected error, the excess is taken to add up in the pressure as badly as it can, and to cancel nowhere.
    """
    problem, layout = solved.problem, solved.problem.layout

    def runs(backwards: bool) -> Iterator[tuple[range, BackwardRecursion]]:
        for block in solved.blocks(backwards):
            recursion = block.recursion
            if not len(recursion.roots):  # the retrograde smoother keeps none
                (rows, _, use), steps = block.updates(), problem.design.of(block.steps)
                recursion = run_filter(block.start, steps, rows, use, gain_change=problem.design.gain_change)[0]
            yield block.epochs, recursion

    # The layer that sets the pressure at the top is crossed so soon that it shares the first row's error.
    at_top = np.sum(column.top.by_density + column.top.by_rise * column.rows.weight)
    total = column.pressure_sum(true.shape[1], at_top)
    sigma = layout.prior_sigma * ([True] * layout.first_parameter + [p.role != "neglect" for p in layout.free])
    constants = _with_sum(total, sensitivity * sigma @ correlation_root(layout.prior_correlation))
    covariance = smoothed_covariance(total, partials, column.rows.epochs, runs, solved.final) - square(constants)

    excess = np.diagonal(true - covariance[:, :-1, :-1], axis1=1, axis2=2) * (not problem.knows_its_error)
    is_larger = excess[:, DENSITY - 2] >= 0
    covariance[is_larger, :-1, :-1] = true[is_larger]
    covariance[:, _PRESSURE, _PRESSURE] += total.of(np.sqrt(excess.clip(0))[..., None])[:, 0] ** 2
    return covariance
