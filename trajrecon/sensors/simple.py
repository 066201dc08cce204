"""The sensor that another package writes: its channels, its errors, and one function."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from inspect import isabstract
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationInfo, field_validator

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.declarations import declared_errors, plain_errors
from trajrecon.core.errors import InputError, suggest
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import ErrorValues, Sigmas
from trajrecon.core.registry import blaming
from trajrecon.core.settings import Quantity, SettingError
from trajrecon.core.units import require_si
from trajrecon.sensors.base import LEVER_ARM, TIME_BIAS, Comparison, Mounted, Observations, is_compared
from trajrecon.sensors.differenced import varied
from trajrecon.sensors.direct import Direct
from trajrecon.world.air_errors import AIR_ERRORS, air_errors
from trajrecon.world.body import Body
from trajrecon.world.motion import MOTION_WIDTH, Motion, fixed_state
from trajrecon.world.vehicle_state import DEPENDENCIES, VehicleState

_SAME = 1e-3  # of the noise, which leaves room for rounding


class SimpleSensor(Direct, Mounted):
    """A sensor that states `CHANNELS` and `ERRORS`, each with its SI unit, and `predict`.

    Its annotated attributes are its keys in a mission. It gets a `lever_arm` and a `time_bias` without asking.
    """

    CHANNELS: ClassVar[Mapping[str, str]] = {}
    ERRORS: ClassVar[Mapping[str, Any]] = {}

    noise: dict[str, Any] = Field(default_factory=dict)

    @abstractmethod
    def predict(self, vehicle: VehicleState, errors: Mapping[str, Floats]) -> Mapping[str, ArrayLike]:
        """What each channel reads, with these errors and no noise. No row may depend on another."""

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        if not (cls.CHANNELS or isabstract(cls)):
            raise TypeError("it has no CHANNELS")
        for name, unit in cls.CHANNELS.items():
            require_si(unit, name)
        for part in set(cls.DEPENDS_ON) - set(DEPENDENCIES):
            raise TypeError(f"DEPENDS_ON has '{part}'. One name needs a comma after it. {suggest(part, DEPENDENCIES)}")
        cls.ERRORS = declared_errors(cls, SimpleSensor, {"lever_arm": LEVER_ARM, "time_bias": TIME_BIAS})
        if "air" in cls.DEPENDS_ON:
            cls.ERRORS = cls.ERRORS | {name: kind for name, kind in AIR_ERRORS.items() if name not in cls.ERRORS}
        cls.COLUMNS = {prefix + name: unit for prefix in ("", "sigma_") for name, unit in cls.CHANNELS.items()}

    @field_validator("noise")
    @classmethod
    def _in_si_units(cls, given: dict[str, Any], info: ValidationInfo) -> dict[str, float]:
        noise = {}
        for channel, sigma in given.items():
            if channel not in cls.CHANNELS:
                raise SettingError(f"unknown channel '{channel}'. {suggest(channel, cls.CHANNELS)}", channel)
            try:
                noise[channel] = Quantity(cls.CHANNELS[channel], ">0").validate(sigma, info)
            except SettingError as error:
                raise SettingError(str(error), channel) from None
        return noise

    def review_air(self, observations: Observations, body: Body, uncertain: Flags) -> Iterator[Finding]:
        if "air" in self.DEPENDS_ON and not uncertain.any():
            message = "the air and the wind are taken as exact: `atmosphere.sigma` does not reach a sensor"
            yield Finding("air_taken_as_exact", message, "See that its own `errors`, or its vehicle's, allow for them")

    def readings(self, rows: Observations, motion: Motion, values: ErrorValues, body: Body) -> Mapping[str, Floats]:
        place = fixed_state(motion, values["lever_arm"] + self.lever_arm, body)
        # An error of the air that the model declares itself is its own to apply.
        applied = {name: values[name] for name, kind in AIR_ERRORS.items() if self.ERRORS.get(name) is kind}
        vehicle = VehicleState(motion, place, body, self.DEPENDS_ON, air_errors(applied))
        with blaming(f"'{self.type}'"):
            readings = self.predict(vehicle, plain_errors(values, self.ERRORS))
            if not isinstance(readings, Mapping) or set(readings) != set(self.CHANNELS):
                raise TypeError(f"predict must return a dict of its CHANNELS, which are {list(self.CHANNELS)}")
            for name in (name for name, reading in readings.items() if np.shape(reading) != motion.time.shape):
                raise TypeError(f"predict gave {name} the shape {np.shape(readings[name])}, not {motion.time.shape}")
            return {name: np.asarray(reading, float) for name, reading in readings.items()}

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        """A sum or a norm over the wrong axis mixes the rows, and would pass for an error of the sensor."""
        comparison, last = super().compare(observations, motion, values, body, wanted), np.array([len(motion.time) - 1])
        own = {error: value[last] for error, value in values.items()}
        alone = self.residuals(
            observations.take(last), varied(motion, last, np.zeros((1, MOTION_WIDTH)), np.zeros(1)), own, body
        )
        if (np.abs(alone - comparison.residual[last]) > _SAME * observations.fields["sigma"][last]).any():
            raise InputError(
                f"the plug-in '{self.type}' is broken: a row's prediction depends on other rows. Check each `axis`"
            )
        return comparison

    def residuals(self, observations: Observations, motion: Motion, values: ErrorValues, body: Body) -> Floats:
        residuals = super().residuals(observations, motion, values, body)
        for row, channel in np.argwhere(is_compared(observations.status) & ~np.isfinite(residuals))[:1]:
            raise InputError(
                f"the plug-in '{self.type}' predicts no {observations.channels[channel]} at "
                f"{observations.time[row]:.12g} s, where the data have one. Mend it, or `exclude` that time",
                ("sensors", observations.sensor),
            )
        return residuals
