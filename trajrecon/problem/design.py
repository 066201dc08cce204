"""What the filter believes, where that is not the truth, and how its gains differ from the best."""

from collections.abc import Sequence

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.estimation.linear import Steps
from trajrecon.estimation.square_root import FilterState
from trajrecon.flight.model import FlightModel
from trajrecon.mission.correlations import correlation_root
from trajrecon.mission.filter_settings import Load
from trajrecon.problem.epochs import nearest


def _sigmas(load: Load) -> Floats:
    return np.array([*load.position, *load.velocity], float)


class FilterDesign:
    """The filter's own model: the priors and noise that it assumes, and the states that it may correct."""

    def __init__(self, flight: FlightModel, noise_sources: Sequence[str], epochs: Floats) -> None:
        layout, settings = flight.layout, flight.mission.settings.estimator.filter
        self._layout, self._settings, na = layout, settings, layout.dynamic_size
        roles = np.array(["estimate"] * layout.first_parameter + [p.role for p in layout.free])
        self.is_onboard = settings.type != "optimum"
        """An onboard filter makes one pass, as it would in flight, and nothing smooths it."""
        self.held = np.flatnonzero(roles != "estimate")
        """The columns of the parameters that keep their prior values."""

        self._is_known = roles == "neglect"
        ignored = {p.name for p in layout.free if p.role == "neglect"}
        if settings.type == "apollo":
            self._is_known[: layout.first_parameter] = True
            ignored |= set(noise_sources) - {p.name for p in layout.free}
        self._noise = np.array([name not in ignored for name in noise_sources])
        self.are_true = not (self._is_known.any() or self.is_onboard)
        """Whether the filter's covariance is taken to be that of its error. An onboard filter's is worked out."""

        loads: list[tuple[float, Load]] = (
            [(time, settings.reload) for time in settings.reload.at] if settings.reload else []
        )
        self._active = layout.part(settings.active, 6)[1] if settings.load and settings.active else None
        self._has_separations = any(vehicle.separation for vehicle in flight.mission.settings.vehicles.values())
        if settings.load and (separation := flight.mission.settings.vehicles[str(settings.active)].separation):
            loads.insert(0, (separation.time, settings.load))
        self.reloads = {int(nearest(epochs, np.array(time))): load for time, load in loads}
        """What the Apollo filter's matrix becomes after the updates at these epochs."""

        change = -np.diag(roles[:na] == "consider").astype(float)
        if settings.type == "single_state" and settings.active and settings.target:
            # R-649 equation 25: the target stays, and the active vehicle takes the whole relative update.
            active, target = (layout.part(vehicle, 6)[1] for vehicle in (settings.active, settings.target))
            change[active, target] = change[target, target] = -np.eye(6)
        self.gain_change = change if change.any() else None

    def prior(self, mean: Floats, axes: Floats, neglecting: bool = True) -> FilterState:
        """From `Layout.prior_about`."""
        na, sigma = self._layout.dynamic_size, np.where(self._is_known & neglecting, 0, self._layout.prior_sigma)
        filter_state = FilterState.from_root(
            mean, (axes * sigma) @ correlation_root(self._layout.prior_correlation), na
        )
        self._load(filter_state, self._settings.load)
        return filter_state

    def reload(self, filter_state: FilterState, epoch: int) -> None:
        self._load(filter_state, self.reloads[epoch])

    def _load(self, filter_state: FilterState, load: Load | None) -> None:
        if load is not None and self._active:
            filter_state.reload(self._active, _sigmas(load))

    def of(self, steps: Steps) -> Steps:
        """The steps with only the noise that the filter knows of."""
        if self._active and self._has_separations:
            # The Apollo filter takes any other vehicle as known, even one that it has just released.
            others = np.setdiff1d(np.arange(self._layout.first_parameter), np.r_[self._active])
            steps = Steps(steps.transition.copy(), steps.noise, steps.offset)
            steps.transition[:, others, self._active] = 0
        return steps if self._noise.all() else Steps(steps.transition, steps.noise * self._noise, steps.offset)
