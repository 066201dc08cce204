"""A strapdown IMU that drives no phase, and aids the one that does."""

from typing import Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from trajrecon.core.settings import Duration, SettingError
from trajrecon.core.windows import Window
from trajrecon.dynamics.imu import WhiteNoise
from trajrecon.dynamics.strapdown_imu import StrapdownImu


class AidingImu(StrapdownImu):
    """A further strapdown IMU on a `target` vehicle, blended with the driving one and compared with it."""

    AIDS = True

    target: str
    interval: Duration = 0.2
    shared_noise: WhiteNoise | None = None
    withhold: list[Window] = Field(default_factory=list)
    check_only: StrictBool = False

    @model_validator(mode="after")
    def _bridges_no_gap(self) -> Self:
        if self.gap_noise:
            raise SettingError("an aiding IMU is left out where it has a gap. Remove this", "gap_noise")
        return self

    @model_validator(mode="after")
    def _withholds_whole_rows(self) -> Self:
        for index, window in enumerate(self.withhold):
            if window.channels is not None:
                message = "an IMU's windows cover all its channels. Remove this key"
                raise SettingError(message, "withhold", index, "channels")
        if self.check_only and self.withhold:
            raise SettingError("`check_only` already withholds every row. Remove one", "withhold")
        return self


def with_noise(imu: StrapdownImu, density: np.ndarray) -> StrapdownImu:
    """The same IMU, with white noise of these six spectral densities throughout."""
    walks = np.sqrt(density).tolist()
    noise = imu.noise.model_copy(update={"gyro": walks[:3], "accel": walks[3:]})
    return imu.model_copy(update={"noise": noise, "conditioning": []})
