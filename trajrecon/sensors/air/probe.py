"""What the pitot, the vanes and the flush ports share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import numpy as np

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import ErrorKind, ErrorValues, Sigmas, difference_step
from trajrecon.sensors.air.flow import FLOW_STEPS, Flow, Station
from trajrecon.sensors.base import LEVER_ARM, TIME_BIAS, Comparison, Mounted, Observations, Status
from trajrecon.sensors.direct import Direct
from trajrecon.world.air_errors import AIR_ERRORS, NAMES, air_errors
from trajrecon.world.body import Body
from trajrecon.world.motion import Motion

SHARED_ERRORS: Mapping[str, ErrorKind] = {"lever_arm": LEVER_ARM, "time_bias": TIME_BIAS, **AIR_ERRORS}


class Probe(Direct, Mounted):
    """A sensor that states what it makes of the flow at its own place.

    Its partials by the flow and by its own errors are differences. The rest follows by the chain rule.
    """

    FEELS_THE_FLOW = True
    NEEDS_ESTIMATED: ClassVar[tuple[str, ...]]
    """The errors of the air that its own errors cannot stand for."""

    @abstractmethod
    def read(self, flow: Flow, values: ErrorValues) -> Floats:
        """(k, CHANNELS), with its own errors and without noise."""

    def idle_variance(self, flow: Flow) -> Floats:
        """(k,): what is added to each channel's noise where the flow is too slow for it."""
        return np.zeros(len(flow.pressure))

    def _station(self, motion: Motion, values: ErrorValues, body: Body) -> Station:
        return Station(motion, values["lever_arm"] + self.lever_arm, air_errors(values), body)

    def readings(self, rows: Observations, motion: Motion, values: ErrorValues, body: Body) -> Mapping[str, Floats]:
        return dict(zip(self.CHANNELS, self.read(self._station(motion, values, body).flow, values).T, strict=True))

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        station, kept = (
            self._station(motion, values, body),
            [list(self.CHANNELS).index(c) for c in observations.channels],
        )
        flow, (by_motion, by_shared) = station.flow, station.partials()

        def slopes(steps: Floats, read: Callable[[Floats], Floats]) -> Floats:
            rises = [self._wrapped(read(step)[:, kept] - read(-step)[:, kept], observations) for step in np.diag(steps)]
            return np.stack(rises, axis=2) / (2 * steps)

        def by_own(error: str) -> Floats:
            steps = np.full(values[error].shape[1], difference_step(wanted[error]))
            return slopes(steps, lambda step: self.read(flow, {**values, error: values[error] + step}))

        by_flow = slopes(FLOW_STEPS, lambda step: self.read(flow.moved(step), values))
        by_error = {e: by_flow @ by_shared[e] if e in by_shared else by_own(e) for e in self.ERRORS if e in wanted}
        residual = self._wrapped(observations.fields["measured"] - self.read(flow, values)[:, kept], observations)
        covariance = self.covariance(observations, motion, values, body)
        covariance += self.idle_variance(flow)[:, None, None] * np.eye(len(kept))
        return Comparison(residual, covariance, by_flow @ by_motion, by_error)

    def needs_estimated(self) -> tuple[str, ...]:
        return self.NEEDS_ESTIMATED

    def review_air(self, observations: Observations, body: Body, uncertain: Flags) -> Iterator[Finding]:
        exact = [name for name in self.needs_estimated() if not uncertain[NAMES.index(name)]]
        if exact and (observations.status == Status.USED).any():
            names = ", ".join(f"`{name}`" for name in exact)
            message = f"`atmosphere.sigma` does not reach a sensor, so this one takes {names} as zero"
            yield Finding("air_taken_as_exact", message, f"Give each a sigma under the `errors` of {self.target}")
