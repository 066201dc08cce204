"""The shaft angles at which a tracking pedestal holds a target (TRAM C.1), and how far its servos lag (C.3).

TRAM turns the target's direction into the boresight's axes at the measured shaft angles. Here the same chain of
rotations is solved for the shaft angles, so that residuals are of azimuth and elevation whatever was recorded.
"""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.parameters import ErrorValues
from trajrecon.core.settings import Elevation, SettingError, Settings, quantity
from trajrecon.sensors.radar.sight import direction, spherical, turned
from trajrecon.world.rotations import wrapped

PEDESTAL_ERRORS = ("mislevel", "non_orthogonality", "boresight", "droop")


def shaft_angles(
    azimuth: Floats, elevation: Floats, offsets: Floats, values: ErrorValues, side: Floats
) -> tuple[Floats, Floats]:
    """For a signal that arrives from (v, k) directions, and lies `offsets` (2, k) right of and above the boresight.

    To first order, for an upright pedestal and a signal from azimuth A and
    elevation E, all in rad:

        A_shaft = A - (boresight.traverse + right) / cos(E)
                    - (non_orthogonality + mislevel.north cos(A) + mislevel.east sin(A)) tan(E)
        E_shaft = E - (boresight.elevation + up) + droop cos(E) + mislevel.north sin(A) - mislevel.east cos(A)

    `right` and `up` are the offsets, which `boresight.skew` turns about the boresight.
    """
    # Droop lowers the beam in the vertical plane, so the antenna must aim that much higher.
    aim = elevation
    for _ in range(2):
        aim = elevation + values["droop"][:, 0] * np.cos(aim)
    about_north, about_east = values["mislevel"].T
    target = turned(direction(azimuth, aim), -np.stack([about_east, about_north, 0 * about_east])[:, None])

    # The target's direction in the axes of the elevation shaft: right, forward and up.
    traverse, tilt, skew = values["boresight"].T
    right, up = np.tan(offsets)
    right, up = right * np.cos(skew) + up * np.sin(skew), up * np.cos(skew) - right * np.sin(skew)
    forward, up = np.cos(tilt) - up * np.sin(tilt), np.sin(tilt) + up * np.cos(tilt)
    right, forward = (
        right * np.cos(traverse) + forward * np.sin(traverse),
        forward * np.cos(traverse) - right * np.sin(traverse),
    )
    right, forward, up = np.stack([right, forward, up]) / np.sqrt(right**2 + forward**2 + up**2)

    # The azimuth shaft leaves the height of that direction alone, which fixes the elevation.
    lean, reach = values["non_orthogonality"][:, 0], np.hypot(forward, up)
    raised = np.clip((target[2] + right * np.sin(lean)) / np.cos(lean), -reach, reach)
    ahead = np.sqrt(reach**2 - raised**2)
    aside = right * np.cos(lean) + raised * np.sin(lean)
    # There are two solutions. That of a plunged pedestal, whose `side` is -1, leans back over the zenith.
    shaft = np.pi / 2 - side * np.arctan2(ahead, raised) - np.arctan2(up, forward)
    return np.arctan2(target[0], target[1]) - np.arctan2(aside, side * ahead), shaft


class Coefficients(Settings):
    """The dynamic error coefficients of one servo (TRAM C.3, equation 8).

        lag = x' / k1 + x'' / k2 + x''' / k3

    x is the coordinate that it follows. k1, k2 and k3 are in 1/s, 1/s^2 and 1/s^3. One that is left out is infinite.
    """

    k1: Annotated[float, quantity("1/s", ">0")] = np.inf
    k2: Annotated[float, quantity("1/s^2")] = np.inf
    k3: Annotated[float, quantity("1/s^3")] = np.inf

    @model_validator(mode="after")
    def _lags_finitely(self) -> Self:
        for key in ("k2", "k3"):
            if getattr(self, key) == 0:
                raise SettingError("zero would mean an endless lag. Leave it out for none", key)
        return self

    def lag(self, rates: Floats, step: Floats) -> Floats:
        """From the coordinate's rate at three times `step` apart, along the first axis."""
        first, second = (rates[2] - rates[0]) / (2 * step), (rates[2] - 2 * rates[1] + rates[0]) / step**2
        lag: Floats = rates[1] / self.k1 + first / self.k2 + second / self.k3
        return lag


class Servo(Settings):
    """A tracker's four servos. Each encoder reads its coordinate less the lag that its `Coefficients` give.

    Above `elevation_limit`, the lag of azimuth is multiplied by cos(elevation_limit) / cos(elevation) (TRAM C.3).
    """

    range: Coefficients = Coefficients.model_construct()
    azimuth: Coefficients = Coefficients.model_construct()
    elevation: Coefficients = Coefficients.model_construct()
    range_rate: Coefficients = Coefficients.model_construct()
    elevation_limit: Elevation = np.pi / 2

    @model_validator(mode="after")
    def _has_a_lag(self) -> Self:
        if "elevation_limit" in self.model_fields_set and "azimuth" not in self.model_fields_set:
            raise SettingError("this acts only on the servo of `azimuth`. Add that, or remove this", "elevation_limit")
        return self

    def lags(self, position: Floats, velocity: Floats, acceleration: Floats, step: Floats) -> Floats:
        """(4, v, k): of range, azimuth, elevation and range rate, along a path of constant acceleration."""
        shift = np.arange(-2, 3)[:, None, None] * step
        path = position[:, None] + shift * (velocity[:, None] + shift / 2 * acceleration[:, None])
        _, _, elevation, *rates = spherical(path, velocity[:, None] + shift * acceleration[:, None])
        lags = [
            servo.lag(rate[1:4], step)
            for servo, rate in zip((self.range, self.azimuth, self.elevation), rates, strict=True)
        ]
        # Above its limit, the azimuth servo's gain no longer keeps up with the secant of the elevation.
        lags[1] *= np.maximum(np.cos(self.elevation_limit) / np.cos(elevation[2]), 1)
        return np.stack([*lags, self.range_rate.lag((rates[0][2:] - rates[0][:-2]) / (2 * step), step)])


def encoder(shaft: Floats, near: Floats, name: str, values: ErrorValues) -> Floats:
    """What an angle encoder reads, before its bias. The scale acts on the turn of the shaft that is `near`.

        reading = (1 + scale) x + sin1 sin(x) + cos1 cos(x) + sin2 sin(2x) + cos2 cos(2x)

    x is the shaft's angle, and sin1 to cos2 are the components of its nonlinearity, all in rad.
    """
    shaft = np.where(np.isnan(near), shaft, near + wrapped(shaft - near))
    reading: Floats = shaft * (1 + values[f"{name}_scale"][:, 0])
    if (terms := values[f"{name}_nonlinearity"]).any():
        for term, wave in zip(
            terms.T, (np.sin(shaft), np.cos(shaft), np.sin(2 * shaft), np.cos(2 * shaft)), strict=True
        ):
            reading += term * wave
    return reading
