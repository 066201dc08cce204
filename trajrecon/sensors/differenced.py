"""A sensor that states only its residuals. Its partials are central differences (TRAM 6.4)."""

from abc import abstractmethod
from itertools import pairwise

import numpy as np

from trajrecon.core.arrays import Floats, Integers
from trajrecon.core.parameters import ErrorValues, Sigmas, difference_step
from trajrecon.sensors.base import Comparison, Observations, Sensor
from trajrecon.world.body import Body
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, RATE, VELOCITY, Motion
from trajrecon.world.rotations import matrix_from_vector

_PARTS = {"position": POSITION, "velocity": VELOCITY, "attitude": ATTITUDE, "angular_rate": RATE}
# In m, m/s, rad and rad/s: far above the rounding of a planet-sized state, and far below any curvature in a reading.
_MOTION_STEPS = np.repeat([0.05, 0.01, 1e-4, 1e-3], 3)


def varied(motion: Motion, rows: Integers, deviation: Floats, later: Floats) -> Motion:
    """These rows of the motion, each moved by its deviation and followed for a short time."""
    deviation, centre = deviation + later[:, None] * motion.pace[rows], motion.centre[rows]
    centre[:, :2] += later[:, None, None] * centre[:, 1:]
    return Motion(
        time=motion.time[rows] + later,
        position=motion.position[rows] + deviation[:, POSITION],
        velocity=motion.velocity[rows] + deviation[:, VELOCITY],
        acceleration=motion.acceleration[rows],
        inertial_from_body=matrix_from_vector(deviation[:, ATTITUDE]) @ motion.inertial_from_body[rows],
        angular_rate=motion.angular_rate[rows] + deviation[:, RATE],
        angular_acceleration=motion.angular_acceleration[rows],
        rate_partials={},
        readout_noise=motion.readout_noise[:0],
        centre=centre,
    )


class Differenced(Sensor):
    """A sensor that gives only its residuals r. The partial of its prediction by x is (r(x - d) - r(x + d)) / 2d."""

    LOCATES = False

    @abstractmethod
    def residuals(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        """(k, channels): measured less predicted."""

    @abstractmethod
    def covariance(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        """(k, channels, channels): of the noise."""

    def _varied_parts(self, motion: Motion) -> list[slice]:
        """Away from the point that the trajectory describes, position follows the attitude, and velocity its rate."""
        parts = {"position", *self.DEPENDS_ON}
        if self.attitude_key() or motion.centre.any():
            parts |= {"attitude", "angular_rate"} if "velocity" in parts else {"attitude"}
        return [part for name, part in _PARTS.items() if name in parts]

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        """Every variation of every row goes through `residuals` at once."""
        errors = [error for error in self.ERRORS if error in wanted]
        ends = np.cumsum([MOTION_WIDTH, *(values[error].shape[1] for error in errors)])
        columns = {error: slice(*own) for error, own in zip(errors, pairwise(ends), strict=True)}
        error_steps = np.repeat([difference_step(wanted[error]) for error in errors], np.diff(ends))
        steps = np.concatenate([_MOTION_STEPS, error_steps])
        moving = np.r_[(*self._varied_parts(motion), slice(MOTION_WIDTH, ends[-1]))]
        nudges, count = np.diag(steps)[moving], len(motion.time)
        nudges = np.repeat(np.vstack([0 * steps, nudges, -nudges]), count, axis=0)
        rows = np.arange(len(nudges)) % count

        nudged = {e: own[rows] + (nudges[:, columns[e]] if e in columns else 0) for e, own in values.items()}
        later = -nudges[:, columns["time_bias"].start] if "time_bias" in columns else np.zeros(len(rows))
        moved = varied(motion, rows, nudges[:, :MOTION_WIDTH], later)
        found = self.residuals(observations.take(rows), moved, nudged, body).reshape(1 + 2 * len(moving), count, -1)
        residual, rise = found[0], found[1 + len(moving) :] - found[1 : 1 + len(moving)]
        # Across a step, the residual of an angle may pass half a turn.
        rise[(np.abs(rise) > 1) & [self.CHANNELS[channel] == "rad" for channel in observations.channels]] = 0
        partials = np.zeros((*residual.shape, len(steps)))
        partials[:, :, moving] = rise.transpose(1, 2, 0) / (2 * steps[moving])
        by_motion, by_error = (
            partials[:, :, :MOTION_WIDTH],
            {error: partials[:, :, own] for error, own in columns.items()},
        )
        return Comparison(residual, self.covariance(observations, motion, values, body), by_motion, by_error)
