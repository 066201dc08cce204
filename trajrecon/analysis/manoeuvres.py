"""How far a manoeuvre solved from the filter's estimate is from the one that the true states call for (R-649 II-18)."""

from typing import Any

import numpy as np

from trajrecon.analysis.budget.accounts import Shares, View
from trajrecon.core.arrays import Floats
from trajrecon.dynamics.record import RowSource
from trajrecon.flight.impulses import Burn
from trajrecon.flight.targeting import Guidance, NoSolutionError
from trajrecon.mission.impulse_settings import Targeting
from trajrecon.problem.epochs import nearest
from trajrecon.problem.problem import Problem


class Solution:
    """One manoeuvre, solved from the forward pass as it stood the instant before."""

    def __init__(self, problem: Problem, burn: Burn, aim: Targeting, states: RowSource) -> None:
        self.burn, self._aim, self._problem, layout = burn, aim, problem, problem.layout
        self.epoch = int(nearest(problem.epochs, np.array(burn.times[0])))
        whole, columns = zip(*(layout.part(vehicle, 6) for vehicle in (burn.vehicle, aim.target)), strict=True)
        state = states[self.epoch : self.epoch + 1][0][np.r_[whole]]
        self._partials = np.zeros((3, layout.dynamic_size))
        self.delta_v: Floats | None
        try:
            self.delta_v, self._partials[:, np.r_[columns]] = Guidance(problem.mission).linearise(
                burn.settings, problem.epochs[self.epoch], state
            )
        except NoSolutionError:
            self.delta_v = None
        self.view = View(np.array([self.epoch]), lambda _: (self._partials[None], {}))

    def describe(self, errors: Shares, believed: Floats) -> dict[str, Any]:
        """`errors` are of the view, and `believed` is the filter's own covariance at its epoch."""
        stated, sources = self.burn.settings.delta_v, self._problem.sources
        described = {"vehicle": self.burn.vehicle, "time": self.burn.time, "type": self._aim.type}

        def by_axis(vector: Floats) -> dict[str, float]:
            return dict(zip(stated.names, vector.tolist(), strict=True))

        if self.delta_v is None:
            return described | {"stated": by_axis(stated.components), "solved": None, "uncertainty": None}
        variance = errors.variance[0]
        shares = sorted(zip(np.sqrt(variance.sum(axis=1)).tolist(), sources.entries, strict=True), reverse=True)
        more: dict[str, Any] = {
            "stated": by_axis(stated.components),
            "solved": by_axis(self.delta_v),
            "difference": float(np.linalg.norm(self.delta_v - stated.components)),
            "sigma": by_axis(np.sqrt(variance.sum(axis=0))),
            "uncertainty": float(variance.sum()) ** 0.5,
        }
        if not self._problem.knows_its_error:
            more["believed_uncertainty"] = float(np.trace(self._partials @ believed @ self._partials.T).clip(0)) ** 0.5
        if sources.mean.any():
            more["bias"] = by_axis(errors.bias[0])
        return described | more | {"budget": {entry: size for size, entry in shares}}


def solutions(problem: Problem, states: RowSource) -> list[Solution]:
    burns = (event for event in problem.flight.events if isinstance(event, Burn))
    return [Solution(problem, burn, aim, states) for burn in burns if (aim := burn.settings.targeting)]
