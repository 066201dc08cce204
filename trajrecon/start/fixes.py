"""The fixes of position from which a flight can start itself, and the first position and velocity that they give."""

import numpy as np

from trajrecon.core.arrays import Floats, bundle
from trajrecon.core.clock import TIME_TOLERANCE
from trajrecon.core.parameters import XYZ
from trajrecon.flight.layout import stated_values
from trajrecon.ingest.data import Data
from trajrecon.mission.initial import Position, Velocity
from trajrecon.mission.mission import Mission
from trajrecon.world.body import Body
from trajrecon.world.rotations import apply, cross

FEWEST, _MOST = 3, 30
# The start comes from data that the filter will use again. A prior this much wider than the fit's own sigmas
# counts them twice by only a part in a thousand.
_WIDENING = 30.0
_LEAST_SIGMAS = 1e3, 100.0  # m, m/s


@bundle
class Fixes:
    """Rough positions of a vehicle, taken straight from its sensors' rows."""

    time: Floats
    position: Floats  # (k, 3) inertial


def fixes_of(mission: Mission, data: Data, vehicle: str, since: float, until: float) -> dict[str, Fixes]:
    """By sensor. They are kept apart, as the biases between sensors would pass for velocity."""
    found, body = {}, mission.body
    for name, sensor in mission.settings.observers.items():
        if sensor.target == vehicle and name in data.observations:
            time, fixed = sensor.positions(data.observations[name], stated_values(mission, (name, vehicle)), body)
            if (own := (time >= since - TIME_TOLERANCE) & (time < until)).sum() >= FEWEST:
                found[name] = Fixes(time[own], apply(body.inertial_from_fixed(time[own]), fixed[own]))
    return found


def fit_start(fixes: Fixes, start: float, body: Body, is_falling: bool) -> tuple[Position, Velocity]:
    """A straight line through the first fixes, by medians, which a wild fix does not move. Of a vehicle that
    `is_falling`, gravity is taken out first."""
    time, position = fixes.time[: _MOST if is_falling else 2 * FEWEST], fixes.position
    # Over a tenth of a radian of orbit, gravity is near enough constant.
    reach = 0.1 * np.sqrt(np.median(np.linalg.norm(position[: len(time)], axis=1)) ** 3 / body.gm)
    count = max(int(np.sum(time < start + reach)), FEWEST)
    lapse, position = time[:count, None] - start, position[:count]
    position = position - is_falling * lapse**2 / 2 * body.gravitation(np.median(position[: count // 2 + 1], axis=0))
    early, late = np.triu_indices(count, 1)
    velocity = np.median((position[late] - position[early]) / (lapse[late] - lapse[early]), axis=0)
    origin = np.median(position - lapse * velocity, axis=0)

    misses = np.linalg.norm(position - origin - lapse * velocity, axis=1)
    scatter = 1.5 * np.median(misses) * np.sqrt(count / (count - 2))
    speed = float(np.linalg.norm(velocity - cross(body.spin, origin)))
    # Before the first fix, an unknown force may have made all of that speed.
    share = 0.25 if lapse[0, 0] < 1 else 1.0
    sigmas = (
        max(_WIDENING * scatter, _LEAST_SIGMAS[0], share * speed * float(lapse[-1, 0])),
        max(_WIDENING * scatter / float(lapse.std() * np.sqrt(count)), _LEAST_SIGMAS[1], share * speed),
    )

    def keys(vector: Floats, sigma: float, unit: str) -> dict[str, str]:
        components = {axis: f"{value} {unit}" for axis, value in zip(XYZ, vector, strict=True)}
        return {"frame": "inertial", "sigma": f"{sigma} {unit}", **components}

    return Position.model_validate(keys(origin, sigmas[0], "m")), Velocity.model_validate(
        keys(velocity, sigmas[1], "m/s")
    )
