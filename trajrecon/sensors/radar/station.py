"""A tracking station on the ground: its settings, its errors, its data, and its partials."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from trajrecon.core.arrays import Flags, Floats
from trajrecon.core.clock import Clock
from trajrecon.core.errors import InputError
from trajrecon.core.findings import Finding
from trajrecon.core.instrument import Schedule
from trajrecon.core.parameters import ErrorKind, ErrorValues, Sigmas, difference_step
from trajrecon.core.settings import Elevation, SettingError, UnusedKey
from trajrecon.core.table import Table
from trajrecon.core.windows import Window
from trajrecon.sensors.base import PARTNER, TIME_BIAS, UNAFFECTED, Comparison, Observations, Status, is_compared
from trajrecon.sensors.counts import EARLIER, WEIGHT
from trajrecon.sensors.radar.data import Noise, condition, moduli, sound_elevation
from trajrecon.sensors.radar.link import UPLINK_ERRORS
from trajrecon.sensors.radar.pedestal import Servo
from trajrecon.sensors.radar.plunge import JUMPING, Plunge, as_normal, sides, unused_plunges
from trajrecon.sensors.radar.readings import AFFECTS, CHANNELS, CIRCULAR, OFFSETS, REFRACTED, SIGNAL, Readings, Tracker
from trajrecon.sensors.radar.receiver import Receiver
from trajrecon.sensors.radar.sight import LIGHT_SPEED, Sight, direction, sight_of
from trajrecon.world import refraction
from trajrecon.world.body import Body
from trajrecon.world.motion import MOTION_WIDTH, Motion
from trajrecon.world.rotations import wrapped
from trajrecon.world.sky import NEEDS_EPOCH

_BEAM = ("traverse", "elevation")
_WAVES = ("sin1", "cos1", "sin2", "cos2")
_SCALED = ("range", "azimuth", "elevation", "range_rate", "doppler")
_OFFSET_OF = {channel: f"{channel}_offset".replace("azimuth", "traverse") for channel in _SCALED}
_DRIVEN = {servo: [servo] for servo in ("range", "azimuth", "elevation")} | {"range_rate": ["range_rate", "doppler"]}
"""The channels that each servo makes lag."""
_LONGER_IN_COUNTS = 1e3  # a step in an error: each end of a count is a whole range, which rounds coarsely


class TrackingSchedule(Schedule):
    """When a tracker without data would measure, above which elevation, and whether it records offsets."""

    min_elevation: Elevation = 0.0
    sensing_elements: StrictBool = False


class Radar(Receiver):
    """A tracker at a fixed site: a radar, a Doppler station, a theodolite or an interferometer.

        z = h(sight at the true time t, errors) + v,    tag = (1 + time_drift) t + time_bias

    `radar.sight` gives the geometry with its light time, and `Readings` gives h for each channel. The noise v is white,
    and independent between channels.
    """

    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {
        **{f"{channel}_bias": ErrorKind(unit) for channel, unit in CHANNELS.items()},
        **{f"{channel}_scale": ErrorKind("1") for channel in _SCALED},
        "survey": ErrorKind("m", ("north", "east", "up"), may_vary=False),
        "deflection": ErrorKind("rad", ("north", "east"), may_vary=False),
        "time_bias": TIME_BIAS,
        "time_drift": ErrorKind("1", may_vary=False),
        "refraction_scale": ErrorKind("1"),
        "phase_front": ErrorKind("rad", ("azimuth", "elevation")),
        "mislevel": ErrorKind("rad", ("north", "east")),
        "non_orthogonality": ErrorKind("rad"),
        "boresight": ErrorKind("rad", (*_BEAM, "skew")),
        "droop": ErrorKind("rad"),
        "azimuth_nonlinearity": ErrorKind("rad", _WAVES),
        "elevation_nonlinearity": ErrorKind("rad", _WAVES),
        "doppler_lag": ErrorKind("s"),
        **{f"{channel}_offset_scale": ErrorKind("1") for channel in ("range", "range_rate", "doppler")},
        "angle_offset_scale": ErrorKind("1", _BEAM),
        "angle_offset_crosstalk": ErrorKind("1", _BEAM),
        "transponder_delay": ErrorKind("m", of_vehicle=True),
        "transponder_drift": ErrorKind("m/s", of_vehicle=True),
    }
    CHANNELS: ClassVar[Mapping[str, str]] = CHANNELS
    COLUMNS: ClassVar[Mapping[str, str]] = {
        **CHANNELS,
        **{f"sigma_{channel}": unit for channel, unit in CHANNELS.items()},
        **OFFSETS,
        **SIGNAL,
        "on_track": "1",
    }
    FIELDS: ClassVar[Mapping[str, str]] = {
        **COLUMNS,
        **refraction.UNITS,
        **{PARTNER + name: unit for name, unit in refraction.UNITS.items()},
    }
    AFFECTS: ClassVar[Mapping[str, Collection[str]]] = AFFECTS

    type: Literal["radar"]
    schedule: TrackingSchedule | None = None
    noise: Noise = Field(default_factory=Noise)
    servo: Servo | None = None
    plunged: list[Plunge] = Field(default_factory=list)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.noise.azimuth is not None and self.noise.traverse is not None:
            raise SettingError("traverse noise stands for that of azimuth. Give one of them", "noise", "traverse")
        if self.refraction is None and "refraction_scale" in self.errors:
            raise SettingError("there is no `refraction` to scale. Add a model", "errors", "refraction_scale")
        if self.servo is None and self.schedule and self.schedule.sensing_elements:
            raise SettingError("they sense only how far a `servo` lags. Add one", "schedule", "sensing_elements")
        return self

    def _require(self, channels: Collection[str], body: Body) -> None:
        if "doppler" in channels and self.frequency is None:
            raise InputError("Doppler in Hz needs the radar's `frequency`. Add it")
        if {"right_ascension", "declination"} & set(channels) and body.inertial_from_eme2000 is None:
            raise InputError(f"right ascension and declination are in EME2000. {NEEDS_EPOCH}")

    def prepare(self, table: Table, body: Body) -> Observations:
        blank = np.full(len(table.time), np.nan)
        measured = np.column_stack([table.columns.get(channel, blank) for channel in CHANNELS])
        status = self.statuses(table.time, ~np.isnan(measured))
        on_track = table.columns.get("on_track", blank) != 0
        if not on_track.any():
            raise InputError(
                f"on_track is 0 in every row of {table.file}, which leaves nothing to use. If 0 means on track there, "
                "rename the column and pick the rows with `where`. If the radar never locked on, remove it",
                ("data",),
            )
        status[~on_track[:, None] & (status != Status.ABSENT)] = Status.EXCLUDED
        fields = {name: table.columns[name] for name in (*OFFSETS, *SIGNAL, "on_track") if name in table.columns}
        for name in ("count_interval", "range_modulus"):
            table.refuse(fields.get(name, blank) < 0, f"{name} is negative. Correct it, or leave it blank")
        observations = self.observations(table.time, status, fields)
        self._require(observations.channels, body)

        used = np.where(is_compared(status), measured, np.nan)[:, list(CHANNELS).index("elevation")]
        elevation, normal = blank, as_normal(table, self.plunged, used)
        if self.noise.traverse is not None or "traverse_offset" in fields:
            elevation = sound_elevation(normal, on_track & ~self._excludes("elevation", table.time))
        for channel, codes in zip(observations.channels, observations.status.T, strict=True):
            sigma, gross = condition(normal, channel, is_compared(codes), self.noise, elevation)
            codes[gross[codes[gross] == Status.USED]] = Status.REJECTED
            fields[channel], fields[f"sigma_{channel}"] = table.columns[channel], sigma
        return observations

    def _excludes(self, channel: str, time: Floats) -> Flags:
        excluded = np.zeros(len(time), bool)
        for window in self.exclude:
            excluded |= window.covers(time) & (window.channels is None or channel in window.channels)
        return excluded

    def in_use(self, observations: Observations) -> set[str]:
        return {*observations.channels, *(name for name in OFFSETS if name in observations.fields)}

    def jumps(self, column: str) -> Sequence[Window]:
        return self.plunged if column in JUMPING else ()

    def review(self, observations: Observations, body: Body) -> Iterator[Finding]:
        yield from super().review(observations, body)
        yield from unused_plunges(self.plunged, observations.time, observations.channels)

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        yield from super().unused_keys(observations)
        if REFRACTED.isdisjoint(observations.channels):
            yield "refraction", UNAFFECTED
        if "doppler" not in observations.channels and not (self.refraction and self.refraction.ionosphere):
            yield "frequency", "there is neither `doppler` nor an ionosphere"
        compared = dict(zip(observations.channels, is_compared(observations.status).T, strict=True))
        for servo, driven in _DRIVEN.items():
            offsets = [(compared[c], observations.fields.get(_OFFSET_OF[c])) for c in driven if c in compared]
            if not offsets:
                yield f"servo.{servo}", UNAFFECTED
            elif not self.schedule and all(own is not None and np.isfinite(own[rows]).all() for rows, own in offsets):
                yield f"servo.{servo}", "every row has a sensing element's offset in place of the lag"

    def channels_with_noise(self) -> list[str]:
        return [name.replace("traverse", "azimuth") for name in self.noise.model_dump(exclude_none=True)]

    def positions(self, observations: Observations, values: ErrorValues, body: Body) -> tuple[Floats, Floats]:
        """At each time with both angles and a range on either side. Only the biases are taken out."""
        used = dict(zip(observations.channels, observations.status.T == Status.USED, strict=True))
        if not all(channel in used and used[channel].any() for channel in ("range", "azimuth", "elevation")):
            return super().positions(observations, values, body)
        time, ranged = observations.time, used["range"] & np.isinf(moduli(observations.fields, len(observations.time)))
        if self.link.ways == 3 or not ranged.any():
            return super().positions(observations, values, body)
        rows = used["azimuth"] & used["elevation"] & (time >= time[ranged][0]) & (time <= time[ranged][-1])
        distance, azimuth, elevation = (
            observations.fields[channel] - values[f"{channel}_bias"][0] for channel in ("range", "azimuth", "elevation")
        )
        distance = np.interp(time[rows], time[ranged], distance[ranged]) - values["transponder_delay"][0]
        local = distance * direction(azimuth[rows], elevation[rows])
        position = self.site.position(body, values["survey"]) + (self.site.fixed_from_local @ local).T
        return Clock.of(values).true_time(time[rows]), position

    def _model(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body
    ) -> tuple[Sight, Readings]:
        reception = Clock.of(values).true_time(observations.time) - observations.fields.get(EARLIER, 0.0)
        sight, sky = sight_of(self.site, values["survey"], reception, motion, body), None
        if {"right_ascension", "declination"} & set(observations.channels) and body.inertial_from_eme2000 is not None:
            sky = body.inertial_from_eme2000.T @ body.inertial_from_fixed(reception) @ self.site.fixed_from_local
        tracker = Tracker(
            observations.channels,
            self.site.latitude,
            -min(self.link.ways, 2) * (self.frequency or 0.0) / LIGHT_SPEED,
            self.servo,
            self._refraction_in(observations),
            observations.fields,
            sky,
            sides(self.plunged, observations.time),
            *self._legs(observations, sight, body),
        )
        return sight, Readings(tracker, sight, values)

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Sigmas
    ) -> Comparison:
        """Partials by the geometry, and by errors that are not plain biases, are differences (TRAM 6.4)."""
        channels, count = observations.channels, len(observations.time)
        sight, readings = self._model(observations, motion, values, body)

        def less(these: Floats, those: Floats) -> Floats:
            apart = these - those
            for index in (index for index, channel in enumerate(channels) if channel in CIRCULAR):
                apart[index] = wrapped(apart[index])
            return apart

        varied = 6 if self.servo or any(c.endswith("rate") or c == "doppler" for c in channels) else 3
        steps = np.repeat([1e-7 * np.linalg.norm(sight.state[:, :3], axis=1) + 1e-6, np.full(count, 1e-3)], 3, axis=0)
        read = readings(sight.state.T[:, None] + np.eye(6, varied + 1, 1)[:, :, None] * steps[:, None], values)
        by_sight = (less(read[:, 1:], read[:, :1]) / steps[:varied]).transpose(2, 0, 1)
        by_motion = np.zeros((count, len(channels), MOTION_WIDTH))
        by_motion[:, :, :6] = by_sight @ sight.by_motion[:, :varied]
        by_time = by_sight @ sight.by_time[:, :varied, None]
        if "right_ascension" in channels:
            by_time[:, channels.index("right_ascension")] += body.rate
        by_time /= -(1 + values["time_drift"][:, :, None])
        by_error = {
            "survey": by_sight @ sight.by_survey[:, :varied],
            "time_bias": by_time,
            "time_drift": by_time * Clock.of(values).true_time(observations.time)[:, None, None],
            **{
                f"{c}_bias": np.broadcast_to(np.eye(len(channels))[:, i, None], by_time.shape)
                for i, c in enumerate(channels)
            },
        }

        def by_difference(error: str, kind: ErrorKind) -> Floats:
            step = difference_step(wanted[error]) * (_LONGER_IN_COUNTS if EARLIER in observations.fields else 1)
            nudged = ({**values, error: values[error] + nudge} for nudge in step * np.eye(len(kind.components)))
            moved = (less(readings(sight.state.T[:, None], each), read[:, :1])[:, 0].T for each in nudged)
            return np.stack([each / step for each in moved], axis=2)

        for error, kind in {**self.ERRORS, **UPLINK_ERRORS}.items():
            if error in wanted and error not in by_error:
                by_error[error] = by_difference(error, kind)
        if self.partner and "survey" in wanted:  # it also moves the site from the transmitter's
            by_error["survey"] = by_error["survey"] + by_difference("survey", self.ERRORS["survey"])

        measured, sigma = (np.stack([observations.fields[kind + c] for c in channels]) for kind in ("", "sigma_"))
        covariance = sigma.T[:, :, None] ** 2 * np.eye(len(channels))
        residual = less(measured, read[:, 0])
        if "range_modulus" in observations.fields and "range" in channels:
            ranges, modulus = residual[channels.index("range")], moduli(observations.fields, count)
            ranges -= np.round(ranges / modulus) * np.nan_to_num(modulus)
        return Comparison(residual.T, covariance, by_motion, by_error)

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """A sensor with data keeps their channels, their blanks, their sigmas and their sensing-element outputs."""
        channels = blank.channels or self._scheduled_channels()
        self._require(channels, body)
        offsets = {name: field for name, field in blank.fields.items() if name in OFFSETS}
        signal = {name: field for name, field in blank.fields.items() if name in (*SIGNAL, EARLIER, WEIGHT)}

        def model(recorded: Mapping[str, Floats]) -> tuple[Sight, Readings]:
            rows = replace(blank, channels=(*channels, "elevation"), fields={**recorded, **signal})
            return self._model(rows, motion, values, body)

        sight, readings = model({})
        state = sight.state.T[:, None]
        if self.schedule and self.schedule.sensing_elements:
            sensed = readings.offsets(state, values)
            offsets = {_OFFSET_OF[c]: sensed[c] for c in channels if c in sensed}
        geometric = np.arctan2(sight.state[:, 2], np.hypot(sight.state[:, 0], sight.state[:, 1]))
        seen = geometric >= (self.schedule.min_elevation if self.schedule else -np.pi)
        seen &= blank.fields.get("on_track", 1) != 0

        *read, elevation = model(offsets)[1](state, values)[:, 0]
        kept = offsets | {name: signal[name] for name in SIGNAL if name in signal}
        columns, extras = {}, {name: np.where(seen, column, np.nan) for name, column in kept.items()}
        for index, (channel, reading) in enumerate(zip(channels, read, strict=True)):
            stated = self.noise.of(channel, elevation)
            sigma, present = blank.fields.get(f"sigma_{channel}", stated), seen
            if blank.channels:
                present = seen & (blank.status[:, index] != Status.ABSENT)
            if (own := present & (sigma > 0) & (sigma != stated)).any():
                extras[f"sigma_{channel}"] = np.where(own, sigma, np.nan)
            noisy = reading + sigma * random.standard_normal(len(reading))
            if channel in CIRCULAR:
                noisy %= 2 * np.pi
            if channel == "range":
                modulus = moduli(signal, len(noisy))
                np.mod(noisy, modulus, out=noisy, where=np.isfinite(modulus))
            if channel == "azimuth" and values["azimuth_scale"].any():
                # The scale acts on the turn that is recorded, which near north only the noise and the bias decide.
                noisy += wrapped(model({**offsets, "azimuth": noisy})[1](state, values)[index, 0] - reading)
            columns[channel] = np.where(present, noisy, np.nan)
        return columns | extras

    def _scheduled_channels(self) -> tuple[str, ...]:
        stated = self.channels_with_noise()
        if not stated:
            raise InputError("state the noise of each channel that is to be simulated", ("noise",))
        if silent := [channel for channel in self.channels or () if channel not in stated]:
            raise InputError(f"state the noise of {', '.join(silent)} too, or shorten `channels`", ("noise",))
        return tuple(channel for channel in stated if channel in (self.channels or CHANNELS))
