"""A triad of magnetometers, in the Earth's field or in one that the mission states."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from trajrecon.core.arrays import Floats
from trajrecon.core.axes import SignedAxes, matrix_of_axes
from trajrecon.core.errors import InputError, Key
from trajrecon.core.findings import Finding
from trajrecon.core.parameters import NED, OFF_DIAGONAL, XYZ, ErrorKind, ErrorValues, Sigmas
from trajrecon.core.settings import SettingError, Settings, Triple, UnusedKey, quantity, triple
from trajrecon.core.table import Table
from trajrecon.sensors.base import TIME_BIAS, Comparison, Observations
from trajrecon.sensors.direct import Direct
from trajrecon.world.body import Body
from trajrecon.world.geomagnetism import FIRST_YEAR, LAST_YEAR, MODEL_SIGMA, main_field, year_of
from trajrecon.world.motion import ATTITUDE, MOTION_WIDTH, POSITION, Motion
from trajrecon.world.rotations import apply, cross, skew

_CHANNELS = {f"magnetic_field_{axis}": "T" for axis in XYZ}
_SENSING, _SENSED = ([XYZ.index(pair[i]) for pair in OFF_DIAGONAL] for i in range(2))
_MOVES = np.vstack([np.zeros(3), np.eye(3)])  # m: the field's gradient is the difference over these
_EARTHLY = 15e-6, 100e-6  # T: the field at the ground is between 22 and 67 uT
Flux = Annotated[float, quantity("T")]


class Noise(Settings):
    """Along the file's axes."""

    magnetic_field: Annotated[Triple, triple("T", ">0")] | None = None


class StatedField(Settings):
    """The field along the local axes, taken as the same over the whole flight."""

    north: Flux
    east: Flux
    down: Flux

    @model_validator(mode="after")
    def _is_a_field(self) -> Self:
        if not (self.north or self.east or self.down):
            raise SettingError("a field of zero shows no attitude. State it, or leave `field` out to take IGRF's")
        return self


class Magnetometer(Direct):
    """Three magnetometers that are fixed in the vehicle.

        b = C^T (field + field_bias)
        z = A^T ((I + E) b + hard_iron + interference load) + v

    All are in T. The field is along north, east and down: `field`, or else IGRF's at the vehicle. C is ned_from_body. E
    has `scale` on its diagonal and `misalignment` off it, as for an IMU's triad, and so holds any soft iron. A is
    `axes`, from the file's axes to the body's: the channels are the file's, and the errors are along the body's.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        "hard_iron": ErrorKind("T", XYZ),
        "interference": ErrorKind("T", XYZ),
        "scale": ErrorKind("1", XYZ),
        "misalignment": ErrorKind("rad", OFF_DIAGONAL),
        "field_bias": ErrorKind("T", NED),
        "time_bias": TIME_BIAS,
    }
    CHANNELS: ClassVar[Mapping[str, str]] = _CHANNELS
    COLUMNS: ClassVar[Mapping[str, str]] = {**_CHANNELS, **{f"sigma_{name}": "T" for name in _CHANNELS}, "load": "1"}
    FIELDS: ClassVar[Mapping[str, str]] = {"measured": "T", "sigma": "T", "load": "1"}
    NOISE_KEYS: ClassVar[Mapping[str, tuple[str, ...]]] = {"magnetic_field": tuple(_CHANNELS)}
    DEPENDS_ON: ClassVar[Collection[str]] = ("position", "attitude")
    HAS_GAIN = False

    type: Literal["magnetometer"]
    noise: Noise = Field(default_factory=Noise)
    axes: SignedAxes = XYZ
    field: StatedField | None = None

    @model_validator(mode="before")
    @classmethod
    def _allows_for_the_model(cls, given: Any) -> Any:
        """IGRF is out by 0.3 deg or so, which no number of rows averages away. So it brings its own `field_bias`."""
        if isinstance(given, dict) and given.get("field") is None and isinstance(own := given.get("errors", {}), dict):
            return given | {"errors": {"field_bias": {"sigma": [f"{sigma} T" for sigma in MODEL_SIGMA]}} | own}
        return given

    @property
    def stated_noise(self) -> dict[str, float | None]:
        return dict(zip(_CHANNELS, self.noise.magnetic_field or (None,) * 3, strict=True))

    def tabulate(self, body: Body, files: Mapping[Key, Path]) -> dict[str, Floats]:
        state = "state `field: {north: ..., east: ..., down: ...}`"
        if self.field is None and body.name != "earth":
            raise InputError(f"there is a model of the magnetic field only for earth. For {body.name}, {state}")
        if self.field is None and body.epoch is None:
            raise InputError(
                f"the Earth's field needs a date. Give the mission one, as in `epoch: 2024-06-15T17:30:00Z`, or {state}"
            )
        return {}

    def prepare(self, table: Table, body: Body) -> Observations:
        """A load that is logged less often than the field is linear between its rows."""
        rows, load = super().prepare(table, body), table.columns.get("load", np.full(len(table.time), np.nan))
        if not (known := np.isfinite(load)).any():
            return rows
        return replace(rows, fields={**rows.fields, "load": np.interp(rows.time, table.time[known], load[known])})

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        yield from super().unused_keys(observations)
        if "load" not in observations.fields:
            yield "errors.interference", "there is no column `load`"

    def review(self, observations: Observations, body: Body) -> Iterator[Finding]:
        yield from super().review(observations, body)
        if self.field is None and body.epoch and len(observations.time):
            if not FIRST_YEAR <= (year := year_of(body.epoch, observations.time[-1])) <= LAST_YEAR:
                message = f"the flight is in {int(year)}, and IGRF covers only {FIRST_YEAR} to {LAST_YEAR}"
                yield Finding("field_in_doubt", message, "Check `epoch`; or state `field`, or widen `field_bias`")
        elif self.field and body.name == "earth":
            strength = np.linalg.norm([self.field.north, self.field.east, self.field.down])
            if not _EARTHLY[0] < strength < _EARTHLY[1]:
                message = f"`field` is {strength * 1e6:.3g} uT in size, and the Earth's is 22 to 67 uT near the ground"
                yield Finding("field_in_doubt", message, "Check its unit")

    def _field(self, time: Floats, position: Floats, bias: Floats, body: Body) -> tuple[Floats, Floats]:
        """The field in inertial axes at inertial positions, and the matrices inertial_from_ned."""
        place, inertial_from_ned = body.local_frame(time, position)
        if self.field:
            local = np.array([self.field.north, self.field.east, self.field.down])
        else:
            assert body.epoch
            local = main_field(year_of(body.epoch, time[0] if len(time) else 0), place)
        return apply(inertial_from_ned, local + bias), inertial_from_ned

    def _sensed(self, rows: Observations, in_body: Floats, values: ErrorValues) -> tuple[Floats, Floats, Floats]:
        """The reading in body axes; and the matrices I + E and the loads that went into it."""
        distortion = (1 + values["scale"])[:, None, :] * np.eye(3)
        distortion[:, _SENSING, _SENSED] = values["misalignment"]
        load = rows.fields.get("load", np.zeros(len(in_body)))[:, None]
        return apply(distortion, in_body) + values["hard_iron"] + values["interference"] * load, distortion, load

    def readings(self, rows: Observations, motion: Motion, values: ErrorValues, body: Body) -> Mapping[str, Floats]:
        field = self._field(motion.time, motion.position, values["field_bias"], body)[0]
        reading = self._sensed(rows, apply(motion.inertial_from_body.mT, field), values)[0]
        return dict(zip(_CHANNELS, (reading @ matrix_of_axes(self.axes)).T, strict=True))

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        """The partials are analytic, as a magnetometer often has as many rows as an IMU."""
        count, to_body = len(motion.time), motion.inertial_from_body.mT
        moved, bias = (motion.position + _MOVES[:, None]).reshape(-1, 3), np.tile(values["field_bias"], (4, 1))
        fields, inertial_from_ned = self._field(np.tile(motion.time, 4), moved, bias, body)
        field, *nearby = np.split(fields, 4)
        gradient = np.stack(nearby, axis=-1) - field[:, :, None]
        in_body = apply(to_body, field)
        reading, distortion, load = self._sensed(observations, in_body, values)
        pick = matrix_of_axes(self.axes).T[[list(_CHANNELS).index(name) for name in observations.channels]]
        by_field = pick @ distortion @ to_body

        by_motion = np.zeros((count, len(pick), MOTION_WIDTH))
        by_motion[:, :, POSITION], by_motion[:, :, ATTITUDE] = by_field @ gradient, by_field @ skew(field)
        # The vehicle turns in a field that turns with the planet, and moves through it.
        turning = apply(motion.inertial_from_body, motion.angular_rate) - body.spin
        change = apply(gradient, motion.velocity - cross(body.spin, motion.position)) - cross(turning, field)
        by_error = {
            "hard_iron": np.tile(pick, (count, 1, 1)),
            "interference": pick * load[:, None],
            "scale": pick * in_body[:, None],
            "misalignment": pick[:, _SENSING] * in_body[:, None, _SENSED],
            "field_bias": by_field @ inertial_from_ned[:count],
            "time_bias": -by_field @ change[:, :, None],
        }
        residual = observations.fields["measured"] - reading @ pick.T
        return Comparison(residual, self.covariance(observations, motion, values, body), by_motion, by_error)

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        columns = super().simulate(blank, motion, values, body, random)
        return columns | ({"load": blank.fields["load"]} if "load" in blank.fields else {})
