"""An aiding IMU as the estimator sees it: a sensor of how far it differs from the IMUs before it."""

from collections.abc import Mapping
from typing import ClassVar, cast

import numpy as np

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import XYZ, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.table import Table
from trajrecon.sensors.base import Comparison, Observations, Sensor
from trajrecon.world.body import Body
from trajrecon.world.disagreement import AidedMotion
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, Motion


def compare_increments(observations: Observations, motion: Motion) -> Comparison:
    """Three channels of angular rate, then three of specific force, over an interval about each row."""
    apart = cast(AidedMotion, motion).disagreement(observations.sensor, observations.fields["length"])
    by_motion = np.zeros((len(motion.time), 6, MOTION_WIDTH))
    by_motion[:, :, ATTITUDE] = apart.by_attitude
    return Comparison(apart.value, apart.covariance, by_motion, {}, apart.by_error)


class ImuComparison(Sensor):
    """The difference of an aiding IMU from the weighted mean of the IMUs before it, as a measurement.

        z = C^T (d - d_before) / T = H e + v

    d is the IMU's change of attitude (rad) and of velocity (m/s) over an interval T (s), in inertial axes and with its
    nominal errors removed. d_before is the same for the mean (see `dynamics.blend`), and C is inertial_from_body. So z
    is an angular rate (rad/s) and a specific force (m/s^2). The true motion drops out, which leaves e, the IMUs' errors
    less their nominal values, and v, the difference of their noise.

    No mission names it. Its rows are made from the IMUs' records, and are tagged with the true time.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {}
    CHANNELS: ClassVar[Mapping[str, str]] = {
        f"{kind}_{axis}": unit
        for kind, unit in (("angular_rate", "rad/s"), ("specific_force", "m/s^2"))
        for axis in XYZ
    }
    FIELDS: ClassVar[Mapping[str, str]] = {"length": "s"}
    LOCATES = False
    NOISE_KIND = "difference"
    NEEDS_DATA = False
    SENSES_INCREMENTS = True

    def channels_with_noise(self) -> list[str]:
        return list(self.CHANNELS)

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        return compare_increments(observations, motion)

    def prepare(self, table: Table, body: Body) -> Observations:
        raise TypeError("the table of an aiding IMU is prepared as an IMU's")

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        raise TypeError("an aiding IMU is simulated as an IMU")
