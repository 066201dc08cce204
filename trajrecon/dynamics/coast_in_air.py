"""A coast whose drag is in the vehicle's own air: its wind, and its errors of temperature and pressure."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues
from trajrecon.dynamics.base import Dynamics, Propagation
from trajrecon.world.air_errors import PRESSURE, air_errors
from trajrecon.world.body import Body
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.rotations import apply


class CoastInAir(Dynamics):
    """Each leg is flown through still air, in a frame that drifts with the wind W at its start.

        r(end) = r_still(end) + W (end - start)         from r_still = r and v_still = v - W
        1 + drag_scale_still = (1 + drag_scale) (1 + air_pressure) T / (T + air_temperature)

    T is the atmosphere's temperature there. The partials leave out the change of W and T with height.
    """

    width = 6

    def __init__(self, still: Dynamics, body: Body) -> None:
        self._still, self._body = still, body
        self.noise_columns, self.longest_step = still.noise_columns, still.longest_step
        self.rail_speed = still.rail_speed

    def _in_still_air(
        self, time: Floats, states: Floats, values: ErrorValues
    ) -> tuple[Floats, Floats, ErrorValues, dict[str, Floats]]:
        """The local axes and the wind, both inertial; the still air's errors, and the partials of its `drag_scale`."""
        (place, axes), errors = self._body.local_frame(time, states[:, POSITION]), air_errors(values)
        air, stated = self._body.air.at(place, errors), self._body.air.at(place)
        denser = air.density / stated.density
        scale = (1 + values["drag_scale"][:, 0]) * denser
        partials = {
            "drag_scale": denser,
            "air_temperature": -scale / air.temperature,
            "air_pressure": scale / (1 + errors[:, PRESSURE]),
        }
        return axes, apply(axes, air.wind), {**values, "drag_scale": scale[:, None] - 1}, partials

    def integrate(self, epochs: Floats, state: Floats, values: ErrorValues) -> Floats:
        states = np.tile(state, (len(epochs), 1))
        for leg in (slice(index, index + 1) for index in range(len(epochs) - 1)):
            own = {error: value[leg] for error, value in values.items()}
            states[1:][leg] = self.propagate(epochs[leg], epochs[1:][leg], states[leg], own, ()).state
        return states

    def propagate(
        self, start: Floats, end: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]
    ) -> Propagation:
        axes, wind, still, of_scale = self._in_still_air(start, states, values)
        flown = self._still.propagate(start, end, states - np.hstack([0 * wind, wind]), still, {*wanted, "drag_scale"})
        drift = np.concatenate([(end - start)[:, None, None] * axes, axes], axis=1)
        partials = flown.partials | {"wind": drift - flown.transition[:, :, VELOCITY] @ axes}
        partials |= {error: flown.partials["drag_scale"] * by[:, None, None] for error, by in of_scale.items()}
        partials = {error: by for error, by in partials.items() if error in wanted}
        return replace(flown, state=flown.state + apply(drift @ axes.mT, wind), partials=partials)

    def motion(self, time: Floats, states: Floats, values: ErrorValues, wanted: Collection[str]) -> Motion:
        _, wind, still, _ = self._in_still_air(time, states, values)
        drifting = self._still.motion(time, states - np.hstack([0 * wind, wind]), still, wanted)
        return replace(drifting, velocity=states[:, VELOCITY])
