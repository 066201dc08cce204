"""The keys of a mission's `atmosphere`."""

from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, Field, StrictBool, model_validator

from trajrecon.core.errors import InputError, Key
from trajrecon.core.settings import Angle, Elevation, GeoidHeight, Length, SettingError, Settings, quantity
from trajrecon.core.table import DataSource

_HIGHEST_GEOID = {"earth": 120, "mars": 3000}  # m from the ellipsoid
_LISTED = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
_Speeds = Annotated[list[Annotated[float, quantity("m/s")]], _LISTED]
_Spreads = Annotated[list[Annotated[float, quantity("m/s", ">=0")]], _LISTED]
_Gradients = Annotated[list[Annotated[float, quantity("1/m")]], _LISTED]


class ByHeight(Settings):
    """Settings that may vary with height.

    Each quantity is one value for all heights, or a list with one for each of `heights`.
    """

    LIMITS: ClassVar[dict[str, tuple[float, str]]]
    """The quantities, each with the greatest size that makes sense, as a number and in words."""

    heights: list[Length] = Field(default_factory=list)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if any(high <= low for low, high in pairwise(self.heights)):
            raise SettingError("must rise from each to the next", "heights")
        for key, (most, words) in self.LIMITS.items():
            values = getattr(self, key)
            if not values or len(values) not in (1, len(self.heights)):
                message = f"has {len(values)} values for {len(self.heights)} `heights`. Give one, or one for each"
                raise SettingError(message, key)
            if max(map(abs, values)) > most:
                raise SettingError(f"cannot be over {words}. Check its unit", key)
        if self.heights and all(len(getattr(self, key)) == 1 for key in self.LIMITS):
            raise SettingError("nothing here changes with height. Give lists of values, or remove this", "heights")
        return self


class WindSettings(ByHeight):
    """The velocity of the air towards north and east."""

    LIMITS: ClassVar = dict.fromkeys(("north", "east"), (300.0, "300 m/s"))

    north: _Speeds
    east: _Speeds


class GradientSettings(ByHeight):
    """The fractional change of pressure with distance north and east of a stated place."""

    LIMITS: ClassVar = dict.fromkeys(("north", "east"), (1e-6, "0.1 %/km"))

    latitude: Elevation
    longitude: Angle
    north: _Gradients
    east: _Gradients


class SigmaSettings(ByHeight):
    """How well the wind, the temperature and the pressure are known."""

    LIMITS: ClassVar = {
        "wind": (300.0, "300 m/s"),
        "vertical_wind": (300.0, "300 m/s"),
        "temperature": (250.0, "250 K"),
        "pressure": (0.5, "50 %: it is a fraction of the pressure"),
    }

    wind: _Spreads
    vertical_wind: _Spreads
    temperature: Annotated[list[Annotated[float, quantity("K", ">=0")]], _LISTED]
    pressure: Annotated[list[Annotated[float, quantity("1", ">=0")]], _LISTED]


class SoundingSettings(DataSource):
    """The file of one sounding, and its weight among the others."""

    weight: Annotated[float, quantity("1", ">0")] = 1.0
    geopotential: StrictBool | None = None
    latitude: Elevation | None = None

    @model_validator(mode="after")
    def _has_no_key_of_a_flight(self) -> Self:
        of_flights = DataSource.model_fields.keys() - {"file", "columns", "where", "sheet"}
        for key in sorted(self.model_fields_set & of_flights):
            hint = "Its heights are above sea level, which `atmosphere.geoid_height` places. " * (key == "geoid_height")
            raise SettingError(f"a sounding has no use for this. {hint}Remove it", key)
        return self


class AtmosphereSettings(Settings):
    """The mission's `atmosphere` block: the air on the day, and how well it is known."""

    geoid_height: GeoidHeight
    sigma: SigmaSettings
    soundings: list[SoundingSettings] = Field(default_factory=list)
    wind: WindSettings | None = None
    pressure_gradient: GradientSettings | None = None

    @model_validator(mode="before")
    @classmethod
    def _say_what_is_missing(cls, given: Any) -> Any:
        needed = {
            "geoid_height": "Give the height of sea level above the ellipsoid, as in `geoid_height: -36 m`. "
            "On the Earth it may be `egm96`",
            "sigma": "Say how well the air is known, as in "
            "`sigma: {wind: 5 m/s, vertical_wind: 1 m/s, temperature: 2 K, pressure: 0.5 %}`",
        }
        if isinstance(given, dict) and given.keys() <= cls.model_fields.keys():
            for key in (key for key in needed if key not in given):
                raise SettingError(f"'{key}' is missing. {needed[key]}")
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.soundings) == 1 and "weight" in self.soundings[0].model_fields_set:
            raise SettingError("a weight needs a second sounding to weigh against. Remove it", "soundings", 0, "weight")
        return self

    def check_for(self, body: str) -> None:
        if body not in _HIGHEST_GEOID:
            raise InputError(f"{body} has no air. Remove this")
        if self.geoid_height != "egm96" and abs(self.geoid_height) > (most := _HIGHEST_GEOID[body]):
            message = f"must lie between -{most} m and {most} m. It is not the height of the ground"
            raise InputError(message, ("geoid_height",))
        if body != "earth" and self.geoid_height == "egm96":
            raise InputError(f"egm96 is a model of the Earth, not {body}. Give a height, as in 0 m", ("geoid_height",))
        for key in (key for key in ("soundings", "pressure_gradient") if body != "earth" and getattr(self, key)):
            raise InputError(f"this is only for earth, not {body}. Remove it", (key,))

    def files(self) -> dict[Key, str]:
        return {("soundings", index, "file"): each.file for index, each in enumerate(self.soundings)}
