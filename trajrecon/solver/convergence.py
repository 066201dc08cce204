"""Whether a pass's corrections are small enough to stop (TRAM 7.2.5)."""

from dataclasses import dataclass

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.errors import InputError, suggest, under
from trajrecon.core.units import to_si
from trajrecon.problem.problem import Problem

# A state that is known almost exactly still moves by rounding. Corrections below these always pass.
_FLOORS = {"m": 1e-4, "m/s": 1e-6, "rad": 1e-9}
_PARAMETER_FLOOR = 1e-7  # of the prior sigma

_NEAR, _SLOWING = 5.0, 100.0
_WANDERING, _ROUGHNESS = 4, 12.5  # passes; times the default tolerance, which makes a quarter of a sigma
_SETTLED = 20.0  # sigmas; while corrections are larger, a change in editing is the nominal's doing


@dataclass(frozen=True, order=True)
class Correction:
    """The largest correction, as a multiple of its tolerance."""

    ratio: float
    state: str
    time: float


class Tolerances:
    """The largest correction to each state and parameter that still counts as converged."""

    def __init__(self, problem: Problem) -> None:
        layout, settings = problem.layout, problem.mission.settings.estimator.tolerance
        duration = problem.epochs[-1] - problem.epochs[0]
        self._layout = layout
        self._is_default = not settings.model_fields_set
        self.settled_ratio = _SETTLED / settings.sigmas
        self._columns = {vector: slice(3 * i, 3 * i + 3) for i, vector in enumerate(layout.vectors)}
        self._columns |= {name: slice(column, column + 1) for name, column in layout.column.items()}
        self._sigmas = dict.fromkeys(self._columns, settings.sigmas)
        self._floor = {vector: _FLOORS[layout.units[3 * i]] for i, vector in enumerate(layout.vectors)}
        self._floor |= {p.name: _PARAMETER_FLOOR * (p.sigma + p.walk * duration**0.5) for p in layout.free}

        for key in sorted(settings.states, key=len):
            with under("estimator", "tolerance", "states", key):
                names = [name for name in self._columns if name == key or name.rpartition(".")[0] == key]
                if not names or "." not in key:
                    raise InputError(f"no estimated state has this name. {suggest(key, self._columns)}")
                limit = to_si(settings.states[key], layout.units[self._columns[names[0]].start])
                if limit <= 0:
                    raise InputError("must be greater than zero")
                self._floor |= dict.fromkeys(names, limit)
                self._sigmas |= dict.fromkeys(names, 0.0)

    def are_met(self, ratio: float, earlier: Floats) -> bool:
        """By a pass whose largest correction is `ratio` times its tolerance, after passes with the `earlier` ratios.

        By default, a pass is not repeated merely to confirm it: a small correction will do if the next would be
        within tolerance even at a hundredth of the present rate of convergence. That rate is counted from the least
        of the earlier corrections, since to recover from a bad step shows nothing.
        """
        is_clear = self._is_default and len(earlier) > 0 and ratio <= _NEAR and _SLOWING * ratio**2 <= earlier.min()
        return bool(ratio <= 1 or is_clear)

    def clock_wanders(self, largest: Correction, earlier: Floats) -> bool:
        """Whether a clock error keeps moving by a small part of its sigma, and has stopped closing in.

        The cost is rough in a clock error, as measurements slide past the epochs and along a vibrating signal. Steps
        under a quarter of a sigma each gain less than 0.07 in chi-square, so they follow only that roughness.
        """
        ratios = np.append(earlier, largest.ratio)[-_WANDERING:]
        is_clock = largest.state.endswith(("time_bias", "time_drift"))
        is_level = len(ratios) == _WANDERING and ratios.max() <= _ROUGHNESS and ratios[-1] > max(ratios[0] / 2, 1)
        return bool(self._is_default and is_clock and is_level)

    def worst(self, time: Floats, correction: Floats, covariance: Floats, static_covariance: Floats) -> Correction:
        """Over some epochs. A vector is tested in its own error ellipsoid, so a thin one is no loophole."""
        na, corrections = self._layout.dynamic_size, []
        for name, own in self._columns.items():
            if own.start < na:
                step, spread = correction[:, own], covariance[:, own, own]
            else:
                step, spread = (
                    correction[-1:, own],
                    np.diag(static_covariance)[own.start - na].reshape(1, 1, 1),
                )
            allowed = self._sigmas[name] ** 2 * spread
            floor = self._floor[name] ** 2 + 1e-13 * np.trace(allowed, axis1=1, axis2=2)
            allowed += floor[:, None, None] * np.eye(step.shape[1])
            squared = np.sum(step * np.linalg.solve(allowed, step[:, :, None])[:, :, 0], axis=1)
            corrections.append(
                Correction(float(np.sqrt(squared.max())), name, float(time[-len(step) :][squared.argmax()]))
            )
        return max(corrections)
