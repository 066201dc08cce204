"""A radar that is calibrated against a reference trajectory over a window (Hyper-X V.A.3).

Rows in the window are compared with the reference in place of the estimate, so they tell of the radar's errors and
say nothing directly of the vehicle. The other rows have the same parameters. The calibration thus reaches them with
its whole covariance, and each row is used once.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from trajrecon.core.arrays import Codes, Flags, Floats
from trajrecon.core.errors import InputError, Key, under
from trajrecon.core.instrument import TIME_TOLERANCE, Window
from trajrecon.core.parameters import NED, ErrorKind, ErrorValues
from trajrecon.core.settings import SettingError, Settings, UnusedKey
from trajrecon.core.table import DataSource, Table
from trajrecon.ingest.external import interpolate_nominal
from trajrecon.sensors.base import Comparison, Observations, Status, Surroundings
from trajrecon.sensors.radar.station import Radar
from trajrecon.world.body import Body, fixed_from_ned
from trajrecon.world.motion import POSITION, VELOCITY, Motion
from trajrecon.world.rotations import apply

_REFERENCE_ERRORS = {"reference_position": ErrorKind("m", NED), "reference_velocity": ErrorKind("m/s", NED)}
_LONGEST_STEP = 5.0  # usual steps of the reference
_STEP = 0.05  # s, either way, for its acceleration


class Calibration(Settings):
    reference: DataSource
    window: Window

    @model_validator(mode="after")
    def _is_one_span(self) -> Self:
        if self.window.channels is not None or not np.isfinite([self.window.start, self.window.end]).all():
            raise SettingError("give a start and an end, as in [0 s, 60 s]", "window")
        return self


class CalibratedRadar(Radar):
    ERRORS: ClassVar[Mapping[str, ErrorKind]] = {**Radar.ERRORS, **_REFERENCE_ERRORS}

    calibration: Calibration
    _reference: Floats = PrivateAttr()

    @model_validator(mode="after")
    def _states_the_reference_error(self) -> Self:
        self._require_error("reference_position", "2 m")
        if all(key.partition(".")[0] in _REFERENCE_ERRORS for key in self.errors):
            raise SettingError("there is nothing to calibrate. Give the radar's own errors their sigmas", "errors")
        return self

    def _require_error(self, error: str, example: str) -> None:
        if not any(key.partition(".")[0] == error for key in self.errors):
            raise SettingError(
                f"say how good the reference is under `errors`, as in `{error}: {{sigma: {example}, tau: 60 s}}`. "
                "A sigma of 0 makes it exact",
                "calibration",
            )

    def files(self) -> dict[Key, str]:
        return super().files() | {("calibration", "reference", "file"): self.calibration.reference.file}

    def situate(self, surroundings: Surroundings) -> None:
        key = ("sensors", surroundings.name)
        rows = surroundings.trajectory((*key, "calibration", "reference"), self.calibration.reference)
        with under(*key):
            self.refer_to(rows, *surroundings.span)

    def reference_window(self) -> Window:
        return self.calibration.window

    def refer_to(self, rows: Floats, first: float, last: float) -> None:
        """Take the reference, as rows of a time and an inertial state. The vehicle flies from `first` to `last`."""
        window, time = self.calibration.window, rows[:, 0]
        start, end = window.start + TIME_TOLERANCE, window.end - TIME_TOLERANCE
        for name, (earliest, latest) in {"flight": (first, last), "reference": (time[0], time[-1])}.items():
            if start < earliest or end > latest:
                message = f"the {name} runs from {earliest:.12g} to {latest:.12g} s. Keep the window within it"
                raise InputError(message, ("calibration", "window"))
        steps = np.diff(time)
        holes = (time[1:] > start) & (time[:-1] < end) & (steps > _LONGEST_STEP * np.median(steps))
        if holes.any():
            at = int(holes.argmax())
            message = f"the reference has no rows from {time[at]:.12g} to {time[at + 1]:.12g} s. Keep the window clear"
            raise InputError(message, ("calibration", "window"))
        self._reference = rows

    def statuses(self, time: Floats, present: Flags) -> Codes:
        """A check-only radar is still calibrated."""
        status = super().statuses(time, present)
        if self.check_only:
            status[self.calibration.window.covers(time)[:, None] & (status == Status.WITHHELD)] = Status.USED
        return status

    def _calibrated(self, observations: Observations) -> list[str]:
        """The channels that are in use in the window."""
        used = (observations.status[self.calibration.window.covers(observations.time)] == Status.USED).any(axis=0)
        return [channel for channel, is_used in zip(observations.channels, used, strict=True) if is_used]

    def _calibrates_a_rate(self, observations: Observations) -> bool:
        return any(channel.endswith("rate") or channel == "doppler" for channel in self._calibrated(observations))

    def prepare(self, table: Table, body: Body) -> Observations:
        observations = super().prepare(table, body)
        if not self._calibrated(observations):
            raise InputError(
                f"{table.file} has no row to use in this window. Check its times", ("calibration", "window")
            )
        return observations

    def unused_keys(self, observations: Observations) -> Iterator[UnusedKey]:
        yield from super().unused_keys(observations)
        if not (self.servo or self._calibrates_a_rate(observations)):
            yield "errors.reference_velocity", "no rate is in use in the window"

    def review(self, observations: Observations) -> Iterator[str]:
        if self._calibrates_a_rate(observations):
            try:
                self._require_error("reference_velocity", "0.1 m/s")
            except SettingError as error:
                raise InputError(str(error), error.key) from None
        return super().review(observations)

    def _referred(self, tags: Floats, motion: Motion, values: ErrorValues, body: Body) -> tuple[Motion, Flags, Floats]:
        """The motion with the reference in the window; which rows those are; and their inertial_from_ned."""
        inside = self.calibration.window.covers(tags)
        time, span = motion.time[inside], self._reference[[0, -1], 0]
        # A clock error or the light time may take a row a little beyond the reference's end.
        near = np.clip(time, span[0] + _STEP, span[1] - _STEP)
        before, state, after = (interpolate_nominal(self._reference, near + s)[1][:, :6] for s in (-_STEP, 0, _STEP))
        acceleration, beyond = (after - before)[:, VELOCITY] / (2 * _STEP), (time - near)[:, None]
        state += beyond * np.hstack([state[:, VELOCITY] + beyond / 2 * acceleration, acceleration])
        turn = body.inertial_from_fixed(time)
        axes = turn @ fixed_from_ned(body.geodetic_from_fixed(apply(turn.mT, state[:, POSITION])))
        parts = {name: getattr(motion, name).copy() for name in ("position", "velocity", "acceleration")}
        parts["position"][inside] = state[:, POSITION] + apply(axes, values["reference_position"][inside])
        parts["velocity"][inside] = state[:, VELOCITY] + apply(axes, values["reference_velocity"][inside])
        parts["acceleration"][inside] = acceleration
        return replace(motion, **parts), inside, axes

    def compare(
        self, observations: Observations, motion: Motion, values: ErrorValues, body: Body, wanted: Collection[str]
    ) -> Comparison:
        motion, inside, axes = self._referred(observations.time, motion, values, body)
        comparison = super().compare(observations, motion, values, body, set(wanted) - _REFERENCE_ERRORS.keys())
        by_error = {error: np.zeros((*comparison.residual.shape, 3)) for error in _REFERENCE_ERRORS}
        for by, part in zip(by_error.values(), (POSITION, VELOCITY), strict=True):
            by[inside] = comparison.by_motion[inside][:, :, part] @ axes
        comparison.by_motion[inside] = 0
        return replace(comparison, by_error={**comparison.by_error, **by_error})

    def simulate(
        self, blank: Observations, motion: Motion, values: ErrorValues, body: Body, random: "np.random.Generator"
    ) -> dict[str, Floats]:
        """In the window it sees the reference plus its error, so the same file serves the simulated data."""
        return super().simulate(blank, self._referred(blank.time, motion, values, body)[0], values, body, random)
