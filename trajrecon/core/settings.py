"""Building blocks for the validated parts of a mission file."""

import math
import re
from collections.abc import Collection
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationInfo, WrapValidator, model_validator

from trajrecon.core.errors import InputError, suggest
from trajrecon.core.units import require_si, to_si, to_si_each

_DATE = re.compile(r"\s*\d{4}-\d")
_CLOCK_OR_DATE = re.compile(r"\d:\d|\d[-/.]\w+[-/.]\d|\dT\d")


class SettingError(ValueError):
    """Raised by a validator. `key` leads from the value being validated to the part at fault."""

    def __init__(self, message: str, *key: str | int) -> None:
        super().__init__(message)
        self.key = key


class Settings(BaseModel):
    """A mapping in a mission file. Quantities are held in SI units and radians."""

    model_config = ConfigDict(frozen=True, defer_build=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in given:
                if key not in known:
                    raise SettingError(f"unknown key '{key}'. {suggest(key, known)}", key)
        return given

    def require_keys(self, kind: str, needed: Collection[str], optional: Collection[str] = ()) -> None:
        """For a block whose `type` decides which of the keys that default to nothing it has."""
        for key in (key for key, field in type(self).model_fields.items() if field.default is None):
            is_given = getattr(self, key) is not None
            if key in needed and not is_given:
                raise SettingError(f"{kind} needs `{key}`. Add it")
            if is_given and key not in (*needed, *optional):
                raise SettingError(f"{kind} has no use for this. Remove it", key)


class Quantity:
    """Converts what is written to SI units. Its attributes say what a key takes, for the mission reference."""

    def __init__(
        self, si_unit: str, sign: str = "", *, is_triple: bool = False, is_time: bool = False, is_tilt: bool = False
    ) -> None:
        require_si(si_unit, "a key")
        self.si_unit, self.sign = si_unit, sign
        self.is_triple, self.is_time, self.is_tilt = is_triple, is_time, is_tilt

    def validate(self, given: object, info: ValidationInfo) -> Any:
        try:
            if self.is_time and isinstance(given, str) and _DATE.match(given):
                return _seconds_from_epoch(given, info)
            if self.is_time and isinstance(given, str) and _CLOCK_OR_DATE.search(given):
                raise InputError(
                    f"cannot read the time '{given}'. Write it from time zero with a unit, as in 90 s or 1.5 min, or, "
                    "if the mission has an `epoch`, with its whole date, as in 2024-02-01T13:45:07Z"
                )
            values = to_si_each(given, self.si_unit, 3) if self.is_triple else (to_si(given, self.si_unit),)
        except InputError as error:
            raise SettingError(str(error)) from None
        if (self.sign == ">0" and min(values) <= 0) or (self.sign == ">=0" and min(values) < 0):
            raise SettingError("must be greater than zero" if self.sign == ">0" else "must not be negative")
        if self.is_tilt and abs(values[0]) > math.pi / 2 + 1e-12:
            raise SettingError(f"'{given}' must lie between -90 deg and 90 deg")
        return values if self.is_triple else values[0]


def _seconds_from_epoch(text: str, info: ValidationInfo) -> float:
    """The validation context's `epoch` is the mission's, if it has one."""
    if (epoch := (info.context or {}).get("epoch")) is None:
        raise InputError("a calendar time needs the mission's `epoch`. Add it, or give seconds from time zero")
    return float(epoch.seconds(text))


def quantity(si_unit: str, sign: str = "") -> BeforeValidator:
    """Annotates a float that is written with its unit. `sign` may be ">0" or ">=0"."""
    return BeforeValidator(Quantity(si_unit, sign).validate)


def triple(si_unit: str, sign: str = "") -> BeforeValidator:
    """Annotates three components, written as one quantity for all or as a list."""
    return BeforeValidator(Quantity(si_unit, sign, is_triple=True).validate)


def _model_or_length(given: Any, _: Any, info: ValidationInfo) -> Any:
    """One message for a wrong value, and not one for each kind that it might have been."""
    return "egm96" if str(given).lower() == "egm96" else Quantity("m").validate(given, info)


UnusedKey = tuple[str, str]
"""A dotted key that has nothing to act on, and the reason."""
Triple = tuple[float, float, float]
Time = Annotated[float, BeforeValidator(Quantity("s", is_time=True).validate)]
Duration = Annotated[float, quantity("s", ">0")]
Length = Annotated[float, quantity("m")]
GeoidHeight = Annotated[Length | Literal["egm96"], WrapValidator(_model_or_length)]
Speed = Annotated[float, quantity("m/s")]
Angle = Annotated[float, quantity("rad")]
Elevation = Annotated[float, BeforeValidator(Quantity("rad", is_tilt=True).validate)]
Offset = Annotated[Triple, triple("m")]
